"""Moved."""

# ruff: noqa: F401
from ..asymptotic.members import Tolerance, lowest_members, parabola_bottom
