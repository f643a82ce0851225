"""Design: which banded detector should I build? The view's layout."""

from dash import html
from dash.development.base_component import Component

from ...controls.settings import UNCERTAIN
from ...widgets import (
    box,
    card,
    control,
    lane,
    plot,
    slot,
    tabs,
)
from . import export, mismatch, target


def layout() -> list[Component]:
    return [
        tabs("task", "subtabs", export=export.tab_buttons()),
        lane(
            "detector",
            slot("detector-sentence", "sentence", live=True),
            box("pair tall", plot("symbol"), plot("rates")),
            box(
                "pair",
                card("The cases that bind", slot("detector-cases", "cases")),
                card("What narrowing each range would win", slot("detector-narrowing")),
                when=UNCERTAIN,
            ),
            box(
                "pair",
                box(
                    "card",
                    box("", html.H2("The tuned detector"), when=f"not {UNCERTAIN}"),
                    box("", html.H2("In the worst case"), when=UNCERTAIN),
                    slot("detector-values", "tight"),
                ),
                card("The constraint g(ω) ≥ 0", slot("detector-constraint")),
            ),
            when="task=detector",
        ),
        lane(
            "bandwidth",
            slot("bandwidth-sentence", "sentence", live=True),
            box("toolbar", control("goal", "bandwidth-"), slot("bandwidth-progress")),
            box(
                "pair",
                plot("by-bandwidth", "large"),
                card("What each m costs", slot("bandwidth-table", "compact"), class_name="scrolls"),
            ),
            when="task=bandwidth",
        ),
        lane(
            "map",
            box("toolbar", control("map"), control("goal", "map-", when="map=m"), slot("map-progress")),
            plot("map", "large"),
            when="task=map",
        ),
        lane(
            "coefficients",
            box("toolbar wide", control("typed", long=True), control("bits")),
            card("Scores", slot("coefficients-scores")),
            box("pair tall", plot("typed-symbol"), plot("by-bits")),
            when="task=coefficients",
        ),
        mismatch.layout(),
        target.layout(),
        export.layout(),
    ]
