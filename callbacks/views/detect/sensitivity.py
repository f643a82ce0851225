"""Moved to views.py."""

from .views import weak as view

__all__ = ["view"]
