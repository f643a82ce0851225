"""Moved."""

# ruff: noqa: F401
from ..asymptotic.extremes import RuleUnderTest, search_degree
