"""One detector's statistic on n samples: its two densities, a threshold to drag, and its ROC."""

from dash import html

from detection_core.studies import Densities

from .. import formatting as fmt
from ..plotting import Figure, Trace, axis, colour, dots, figure, line, rule
from ..results import Scenario
from ..widgets import box, button, control, lane, note, plot, slot
from . import worst_case

# Errors that are rarer than this have areas too small to see.
_LOG_VISIBLE = -5.0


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
    words: worst_case.Words = [
        f"With n = {n:,} and a threshold of {fmt.significant(found.statistic[at], 4)}{scenario.worst}, the "
        f"{worst_case.name(role)} detector’s false alarms have probability ",
        html.Strong(alarm, className="yours"),
        ", and its misses ",
        html.Strong(miss, className=role),
        ". ",
    ]
    own = abs(found.statistic - found.threshold).argmin()
    if max(found.log_false_alarm[own], found.log_miss[own]) < _LOG_VISIBLE:
        words.append(button("Try a weak signal", to={"snr": -5, "n": 50, "shift": 0}))
    absent = (
        [] if role == asked else [note(f"There is no {worst_case.name(asked)} detector for these settings.")]
    )
    return [html.P(words), *absent]


def density_figure(found: Densities, at: int, role: str) -> Figure:
    x = found.statistic - found.threshold

    def area(tint: str, name: str, part: slice, y: list[float]) -> Trace:
        shade = line(tint, name, x[part], y[part], 0.01, "solid", hoverinfo="skip", legendgroup=name)
        return shade | {"fill": "tozeroy", "fillcolor": colour(tint), "opacity": 0.35, "showlegend": False}

    traces = [
        area("yours", "False alarms", slice(at, None), found.idle.tolist()),
        area(role, "Misses", slice(at + 1), found.active.tolist()),
        line("yours", "Noise alone", x, found.idle, dash="solid"),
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
