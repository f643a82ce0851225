"""The statistic on n samples: its exact densities with a threshold to drag, and what a simulation adds."""

import math
from collections.abc import Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.studies import Densities, Tally

from .. import formatting as fmt
from ..plotting import Figure, Trace, Values, axis, colour, dots, figure, line, rule
from ..results import Scenario
from ..widgets import box, button, control, key, lane, note, plot, say, slot, strong, table
from . import worst_case

# Errors that are rarer than this have areas too small to see.
_LOG_VISIBLE = -5.0
# A rate, and the ends of its interval.
Estimate = tuple[float, float, float]


def layout() -> html.Div:
    reset = button("Back to its own threshold", "quiet", to={"shift": 0}, data_when="shift!=0")
    heading = html.H2("Move the threshold")
    return lane(
        "statistic",
        box(
            "card slim",
            box("toolbar", heading, control("studied", menu=True), control("shift"), reset),
            slot("statistic-sentence", live=True),
        ),
        box("pair tall", plot("densities"), plot("detection")),
    )


def sentence(scenario: Scenario, found: Densities, at: int, role: str, asked: str, n: int) -> list[html.P]:
    """`at` is the threshold's place among the values of the statistic."""
    alarm, miss = (
        fmt.probability(float(logs[at]), digits=3) for logs in (found.log_false_alarm, found.log_miss)
    )
    words = (
        f"With n = {n:,} and a threshold of {fmt.significant(found.statistic[at], 4)}{scenario.worst}, the "
        f"{worst_case.name(role)} detector’s false alarms have probability {strong(alarm)}, and its misses "
        f"{strong(miss, role)}. "
    )
    own = abs(found.statistic - found.threshold).argmin()
    is_unseen = max(found.log_false_alarm[own], found.log_miss[own]) < _LOG_VISIBLE
    example = [button("Try a weak signal", to={"snr": -5, "n": 50, "shift": 0})] * bool(is_unseen)
    absent = [note(f"There is no {worst_case.name(asked)} detector for these settings.")] * (role != asked)
    return [say(words, *example), *absent]


def density_figure(found: Densities, at: int, role: str) -> Figure:
    x = found.statistic - found.threshold

    def area(tint: str, name: str, part: slice, y: list[float]) -> Trace:
        shade = line(tint, name, x[part], y[part], 0.01, "solid", hoverinfo="skip", legendgroup=name)
        return shade | {"fill": "tozeroy", "fillcolor": colour(f"{tint}tint"), "showlegend": False}

    traces = [
        area("muted", "False alarms", slice(at, None), found.idle.tolist()),
        area(role, "Misses", slice(at + 1), found.active.tolist()),
        line("muted", "Noise alone", x, found.idle),
        line(role, "With the signal", x, found.active, 2.25, "solid"),
    ]
    return figure(
        "The statistic’s densities",
        "Drag the threshold. False alarms are shaded to its right, and misses to its left.",
        traces,
        axis("Statistic, less the detector’s own threshold", range=[float(x[0]), float(x[-1])]),
        axis("Probability density", rangemode="tozero"),
        drag="shift",
        shapes=[rule(x=float(x[at]), text="threshold", role="ink")],
    )


def detection_figure(found: Densities, at: int, role: str) -> Figure:
    traces = [
        line("muted", "Guessing", [0, 1], [0, 1], 1, "dot", hoverinfo="skip"),
        line(role, fmt.capital(worst_case.name(role)), found.false_alarm, found.detection),
        dots(role, "This threshold", found.false_alarm[at : at + 1], found.detection[at : at + 1], 13),
    ]
    x, y = (axis(f"{what} probability", range=[-0.02, 1.02]) for what in ("False-alarm", "Detection"))
    reading = "The threshold slides along this curve. Upper left is better."
    return figure("Receiver operating characteristic", reading, traces, x, y)


def error_bars(role: str, above: Sequence[float]) -> dict[str, object]:
    return {"array": above, "color": colour(role), "thickness": 1.25, "width": 3}


def _on_decades(role: str, estimates: Sequence[Estimate]) -> tuple[list[float], dict[str, object]]:
    """Positions and error bars on a log₁₀ axis. With no errors seen, the position is the upper bound."""
    places = [math.log10(rate or high) for rate, _, high in estimates]
    above = [math.log10(high) - at for at, (_, _, high) in zip(places, estimates, strict=True)]
    below = [at - math.log10(low) if low else 0 for at, (_, low, _) in zip(places, estimates, strict=True)]
    return places, error_bars(role, above) | {"arrayminus": below}


def _marks(
    role: str, name: str, x: Values, y: Values, size: int, seen: tuple[bool, bool], **bars: object
) -> Trace:
    """Rings, or triangles that point along each axis on which no error was `seen`."""
    shape = ("triangle-sw", "triangle-left", "triangle-down", "circle")[2 * seen[0] + seen[1]]
    words = "simulated" if all(seen) else "upper bound"
    return dots(role, f"{name}, {words}", x, y, size, f"{shape}-open", cliponaxis=True) | bars


def overlays(tally: Tally, names: dict[str, str], lengths: Sequence[int]) -> dict[str, list[Trace]]:
    """The simulated rates, as marks on the plots of errors against n and of the ROC."""
    errors, roc = [], []
    for row, (role, name) in enumerate(names.items()):
        judged = {n: tally.judged(row, at) for at, n in enumerate(lengths)}
        for seen in (True, False):
            if picked := {n: each for n, each in judged.items() if bool(each[0]) == seen}:
                y, upward = _on_decades(role, list(picked.values()))
                errors.append(_marks(role, name, list(picked), y, 9, (True, seen), error_y=upward))
        alarm, miss = tally.rate(row, -1, 0), tally.rate(row, -1, 1)
        (x, across), (y, upward) = _on_decades(role, [alarm]), _on_decades(role, [miss])
        roc.append(_marks(role, name, x, y, 13, (alarm[0] > 0, miss[0] > 0), error_x=across, error_y=upward))
    return {"errors": errors, "roc": roc}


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
    x = axis(f"Margin z = {'(yᴴQy − threshold)/n' if iq else '(yᵀQy − threshold)/2n'}")
    y, shapes = axis("Probability density", True), [rule(x=0, text="threshold")]
    return figure("The statistic under both hypotheses", reading, traces, x, y, shapes=shapes)


def result_table(tally: Tally, n: int, names: dict[str, str], worst: str) -> list[Component]:
    def text(estimate: Estimate) -> list[Component | str]:
        rate, low, high = estimate
        if not rate:
            return ["none seen", note(f"under {fmt.significant(high, 2)}")]
        return [fmt.significant(rate, 3), note(f"{fmt.significant(low, 2)} to {fmt.significant(high, 2)}")]

    rows = [
        [key(role, name), text(tally.rate(row, -1, 0)), text(tally.rate(row, -1, 1))]
        for row, (role, name) in enumerate(names.items())
    ]
    return [
        table(["Detector", "False alarms", "Misses"], rows, "Simulated error rates"),
        note(
            f"{tally.done:,} records of {n:,} samples under each hypothesis{worst}, with 95 % intervals. "
            "In the plots above, rings are simulated rates, and triangles are upper bounds "
            "where no error was seen."
        ),
    ]
