"""The one door: `Problem`, and the documented functions that call it."""

from .point import Problem

__all__ = ["Problem"]
