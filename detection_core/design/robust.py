"""Moved."""

# ruff: noqa: F401
from .banded import Robust
