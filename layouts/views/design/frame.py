"""Design: which banded detector should I build? The view's layout."""

from dash.development.base_component import Component

from ...widgets import tabs
from . import coefficients, detector, export, lags, mismatch, target
from . import map as design_map


def layout() -> list[Component]:
    modules = (detector, lags, design_map, coefficients, mismatch, target, export)
    return [tabs("task", "subtabs"), *(each.layout() for each in modules)]
