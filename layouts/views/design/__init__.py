"""Design: which banded detector should I build? It has a module for each tab."""

from dash.development.base_component import Component

from ...widgets import box, control, tabs
from . import detector, export, lags, mismatch
from . import map as design_map


def layout() -> list[Component]:
    others = (each.layout() for each in (detector, design_map, mismatch, export))
    # Target and Export have the criterion among their own settings.
    shown = "task=detector|bandwidth|map|coefficients or task=mismatch&drift=snr|correlation"
    heading = box("toolbar spread", tabs("task", "subtabs"), control("rule", "design-", when=shown))
    return [heading, lags.lags_layout(), lags.target_layout(), detector.coefficients_layout(), *others]
