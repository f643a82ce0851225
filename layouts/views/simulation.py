"""What a simulation adds to the Samples view: points with intervals, histograms and a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from dash.development.base_component import Component

from detection_core.studies import Tally

from .. import formatting as fmt
from ..plotting import Figure, Trace, axis, colour, dots, figure, line, rule
from ..widgets import key, note, table

# A rate, and the ends of its interval.
Estimate = tuple[float, float, float]


def _on_decades(role: str, estimates: Sequence[Estimate]) -> tuple[list[float], dict[str, Any]]:
    """Positions and error bars on a log₁₀ axis. With no errors seen, the position is the upper bound."""
    places = [math.log10(rate or high) for rate, _, high in estimates]
    above = [math.log10(high) - at for at, (_, _, high) in zip(places, estimates, strict=True)]
    below = [at - math.log10(low) if low else 0 for at, (_, low, _) in zip(places, estimates, strict=True)]
    return places, {"array": above, "arrayminus": below, "color": colour(role), "thickness": 1.25, "width": 3}


def error_points(name: str, label: str, lengths: Sequence[int], estimates: Sequence[Estimate]) -> list[Trace]:
    traces = []
    for seen, symbol, words in (
        (True, "circle-open", "simulated"),
        (False, "triangle-down-open", "upper bound"),
    ):
        picked = [
            (n, estimate) for n, estimate in zip(lengths, estimates, strict=True) if bool(estimate[0]) == seen
        ]
        if picked:
            y, bars = _on_decades(name, [estimate for _, estimate in picked])
            traces.append(
                dots(
                    name,
                    f"{label}, {words}",
                    [n for n, _ in picked],
                    y,
                    9,
                    symbol,
                    error_y=bars,
                    cliponaxis=True,
                )
            )
    return traces


def roc_point(name: str, label: str, alarm: Estimate, miss: Estimate) -> Trace:
    (x, across), (y, upward) = _on_decades(name, [alarm]), _on_decades(name, [miss])
    symbol = {(True, True): "circle", (True, False): "triangle-down", (False, True): "triangle-left"}
    shape = symbol.get((bool(alarm[0]), bool(miss[0])), "triangle-sw") + "-open"
    words = "simulated" if alarm[0] and miss[0] else "upper bound"
    return dots(name, f"{label}, {words}", x, y, 13, shape, error_x=across, error_y=upward, cliponaxis=True)


def histogram_figure(tally: Tally, names: dict[str, str], iq: bool) -> Figure:
    traces = []
    for at, (name, label) in enumerate(names.items()):
        for present, words in enumerate(("noise alone", "with the signal")):
            bins = tally.edges[at, present]
            density = np.where(tally.histograms[at, present], tally.densities[at, present], np.nan)
            trace = line(
                name, f"{label}, {words}", (bins[1:] + bins[:-1]) / 2, density, 2.25 if present else 1.25
            )
            trace["line"]["shape"] = "hvh"
            traces.append(trace | {"showlegend": bool(present), "meta": label})
    reading = "Thin is noise alone and thick is with the signal. Errors lie across the threshold."
    x, y = (
        axis(f"Margin z = {'(yᴴQy − threshold)/n' if iq else '(yᵀQy − threshold)/2n'}"),
        axis("Probability density", True),
    )
    return figure(
        "The statistic under both hypotheses", reading, traces, x, y, shapes=[rule(x=0, text="threshold")]
    )


def result_table(
    rates: dict[str, tuple[Estimate, Estimate]], trials: int, n: int, names: dict[str, str], worst: str
) -> list[Component]:
    def text(estimate: Estimate) -> list[Component | str]:
        rate, low, high = estimate
        if not rate:
            return ["none seen", note(f"under {fmt.significant(high, 2)}")]
        return [fmt.significant(rate, 3), note(f"{fmt.significant(low, 2)} to {fmt.significant(high, 2)}")]

    rows = [[key(name, label), *map(text, rates[name])] for name, label in names.items()]
    return [
        table(["Detector", "False alarms", "Misses"], rows, "Simulated error rates"),
        note(
            f"{trials:,} records of {n:,} samples under each hypothesis{worst}, with 95 % intervals. "
            "In the plots above, rings are simulated rates, and triangles are upper bounds "
            "where no error was seen."
        ),
    ]
