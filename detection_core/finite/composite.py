"""Moved to `hypothesis`."""

from .hypothesis import hypothesis_test

__all__ = ["hypothesis_test"]
