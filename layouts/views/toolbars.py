"""Rows of controls that several views share."""

from functools import partial

from dash import html

from ..widgets import box, button, control

EXPORTS = {"json": "JSON", "csv": "CSV", "py": "Python", "m": "MATLAB / Octave", "c": "C"}


def criterion_controls(place: str) -> list[html.Div]:
    return [
        control("rule", place),
        control("prior", place, when="rule=prior"),
        control("alpha", place, when="rule=false_alarm"),
    ]


def downloads(prefix: str = "") -> html.Div:
    """A button for each kind of exported file. `prefix` names a test that ends by itself."""
    download = partial(button, class_name="primary", do="action", data_action="export")
    buttons = (
        download(label, data_payload=prefix + kind, aria_label=f"Download {label}")
        for kind, label in EXPORTS.items()
    )
    return box("row exports", *buttons)
