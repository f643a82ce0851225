"""`detection-explorer scan`: from a recording or a pipe to a list of events, with no web code."""

from .running import main

__all__ = ["main"]
