"""Moved."""

# ruff: noqa: F401
from ..asymptotic.report import assess
