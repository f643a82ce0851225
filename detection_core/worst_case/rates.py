"""Moved."""

# ruff: noqa: F401
from ..asymptotic.rates import hardest_members
