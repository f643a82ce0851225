"""Asking the server as the page does."""

from benchmarks.harness.lanes import PATH, PATIENCE, Lanes, envelope, fetch, text

__all__ = ["PATH", "PATIENCE", "Lanes", "envelope", "fetch", "text"]
