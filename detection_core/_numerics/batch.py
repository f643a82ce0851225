"""Moved."""

# ruff: noqa: F401
from .._support.checks import as_list
from ..asymptotic.batch import Batch, Columns, Solution, refined, whiten_points
