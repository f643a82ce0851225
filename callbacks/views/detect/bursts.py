"""Moved to views.py."""

from .views import bursts as view

__all__ = ["view"]
