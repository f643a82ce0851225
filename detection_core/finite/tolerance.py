"""Moved to `statistic`."""

from .statistic import held_errors, ripple_tolerated

__all__ = ["held_errors", "ripple_tolerated"]
