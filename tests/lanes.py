"""Asking the server as the page does."""

from benchmarks.harness import lanes
from benchmarks.harness.lanes import PATH, PATIENCE, envelope, fetch, text

__all__ = ["PATH", "PATIENCE", "Lanes", "envelope", "fetch", "text"]


class Lanes(lanes.Lanes):
    """Its answers hold their “Copy Python”, which the page asks for only when that is pressed."""

    def ask(self, lane, state, token=None):
        return self.post(PATH, envelope(lane, state, token) | {"script": True})
