"""Asking the server as the page does."""

from benchmarks.harness.lanes import PATH, Lanes, envelope, fetch, text

__all__ = ["PATH", "Lanes", "envelope", "fetch", "text"]
