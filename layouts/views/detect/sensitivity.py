"""How weak a signal would be found: measured detection rates over the prediction."""

import math
from collections.abc import Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.recordings import Sensitivity

from ... import formatting as fmt
from ...controls.detect import SCAN_DETECTORS
from ...plotting import Figure, Trace, axis, colour, dots, figure, line
from ...widgets import note
from .results import Search

TITLE = "How weak a signal would I find?"
_FEWEST_TRIALS = 20


def levels(search: Search) -> list[float]:
    """The SNRs to try. Longer blocks reach further down."""
    lowest = max(2 * round((search.snr_db - 12 - 5 * np.log10(search.n / 64)) / 2), -40)
    return [float(level) for level in range(lowest, round(max(search.snr_db, -5)) + 12, 2)]


def curves_figure(search: Search, curves: Mapping[str, Sensitivity], pending: list[str]) -> Figure:
    traces: list[Trace] = []
    for role, curve in curves.items():
        bars = {
            side: np.nan_to_num(100 * np.abs(end - curve.measured)).tolist()
            for side, end in (("array", curve.high), ("arrayminus", curve.low))
        }
        look = {"type": "data", "color": colour(role), "thickness": 1, "width": 0}
        name = search.name(role)
        traces += [
            line(role, f"{name}, predicted", curve.snr_db, 100 * curve.predicted, meta=name),
            dots(role, f"{name}, measured", curve.snr_db, 100 * curve.measured, 9, error_y=bars | look)
            | {"hoverinfo": "all"},
        ]
    tried = levels(search)
    return figure(
        TITLE,
        "Markers: your signal, weakened, in your noise. Lines: the prediction.",
        traces,
        axis("SNR (dB)", range=[tried[0] - 0.5, tried[-1] + 0.5]),
        axis("Blocks found (%)", range=[-3, 103]),
        pending=pending,
    )


def reading(search: Search, curves: Mapping[str, Sensitivity]) -> list[Component]:
    words: list[Component | str] = []
    for role, curve in curves.items():
        if (weakest := curve.weakest()) is not None:
            who = html.Strong(SCAN_DETECTORS[role].lower(), className=role)
            words += [", " if words else "", fmt.minus(f"{math.ceil(2 * weakest) / 2:g}\u00a0dB ("), who, ")"]
    first = next(iter(curves.values()))
    said = ["To find nine blocks in ten takes an SNR of about ", *words, "."] if words else []
    if first.trials < _FEWEST_TRIALS:
        said = ["There is too little quiet noise to say what SNR finds nine blocks in ten."]
    remark = f"Each marker is from {first.trials:,} blocks, with its 95 % interval. "
    if first.burst_snr_db < first.snr_db[-1]:
        remark += fmt.minus(f"None lies above the marked signal’s own {first.burst_snr_db:.1f} dB. ")
    if any(curve.low[0] > 2 * curve.predicted[0] for curve in curves.values()):
        remark += "Markers far over their line on the left are false alarms beyond the promise. "
    remark += (
        "The prediction is for the sidebar’s model, which the marked signal need not follow."
        if search.is_model
        else "The prediction is for a Gaussian signal; one of steady power does better near the top."
    )
    return [html.P(said or "No detector’s measured rate crosses nine blocks in ten here."), note(remark)]
