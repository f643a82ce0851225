"""Design: which banded detector should I build? The view's layout."""

from dash import html
from dash.development.base_component import Component

from ...widgets import (
    box,
    button,
    card,
    control,
    file_button,
    lane,
    note,
    plot,
    slot,
    tabs,
)
from ..samples import criterion_controls
from . import mismatch
from .export import EXPORTS


def layout() -> list[Component]:
    downloads = [
        button(
            label,
            "primary",
            do="action",
            data_action="export",
            data_payload=kind,
            aria_label=f"Download {label}",
        )
        for kind, label in EXPORTS.items()
    ]
    return [
        tabs("task", "subtabs"),
        lane(
            "detector",
            box("pair tall", plot("symbol"), plot("rates")),
            box(
                "pair",
                card("The tuned detector", slot("detector-values")),
                card("The constraint g(ω) ≥ 0", slot("detector-constraint")),
            ),
            when="task=detector",
        ),
        lane(
            "bandwidth",
            slot("bandwidth-sentence", "sentence", live=True),
            box("toolbar", control("goal", "bandwidth-")),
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
        lane(
            "export",
            box(
                "pair uneven",
                card(
                    "Your detector",
                    box(
                        "fields",
                        control("use", "export-"),
                        control("variance"),
                        control("n", "export-"),
                        *criterion_controls("export-"),
                    ),
                    html.Hr(),
                    note("A saved JSON design restores the signal and every setting here."),
                    box("row", file_button("Load a saved design", "loadDesign", ".json,application/json")),
                ),
                card(
                    "Ready to implement", slot("export-summary"), box("row", *downloads), slot("export-code")
                ),
            ),
            when="task=export",
        ),
    ]
