"""Moved to callbacks/routing.py."""

from ..routing import LANES as LANES
