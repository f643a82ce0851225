"""Samples needed against SNR: each detector's wall, and what an uncertain noise level costs."""

from collections.abc import Mapping, Sequence

from dash import html
from dash.development.base_component import Component

from detection_core.studies import Needed

from .. import formatting as fmt
from ..controls.settings import UNCERTAIN
from ..plotting import Figure, axis, detector_names, dots, figure, line, rule
from ..results import Criterion, Scenario
from ..widgets import box, button, key, lane, note, plot, slot, table
from . import worst_case
from .worst_case import Walls

# For each detector, the SNRs along its curve and the counts found so far, with None for "no n is enough".
Curves = Mapping[str, tuple[Sequence[float], Sequence[float | None]]]


def layout() -> html.Div:
    reading = box(
        "card",
        html.H2("What the uncertainty costs"),
        slot("wall-reading", "tight", live=True),
    )
    return lane(
        "wall", box("pair wide-first", plot("wall", "large"), reading), when=f"{UNCERTAIN} or walls=true"
    )


def wall_figure(
    scenario: Scenario,
    curves: Curves,
    walls: Walls,
    here: Mapping[str, float | None],
    span: tuple[float, float],
) -> Figure:
    """`here` holds each detector's count at the sidebar's SNR."""
    names = detector_names(scenario.m, curves)
    finished = [name for name, (x, y) in curves.items() if len(x) == len(y)]
    traces = [line(name, names[name], *curves[name]) for name in finished]
    for trace in traces:  # The points are few.
        trace["line"] |= {"shape": "spline", "smoothing": 0.8}
    traces += [
        dots(name, f"{names[name]}, marked SNR", [scenario.snr_db], [found], cliponaxis=True)
        for name, found in here.items()
    ]
    shapes = [
        rule(x=wall, role=name)
        for name, wall in walls.items()
        if wall is not None and span[0] <= wall <= span[1]
    ]
    reading = "Lower is better."
    if shapes:
        reading += " Each thin upright line is an SNR wall: left of it, no record is long enough."
    return figure(
        "Samples needed against SNR",
        reading,
        traces,
        axis("SNR (dB)", range=span),
        axis("Samples needed", True, range=[0, 8]) | {"dtick": 1, "minexponent": 0},
        click={"x": "snr"},
        pending=[name for name in curves if name not in finished],
        shapes=shapes,
    )


def _cost(now: float | None, known: float | None) -> str:
    return f"×{fmt.factor(now / known)}" if now and known else "–"


def _advice(m: int, here: Mapping[str, Needed]) -> worst_case.Words:
    # The optimal detector is not one that a receiver would run.
    counts = {role: found.value for role, found in here.items() if role != "optimal" and found.value}
    if not counts:
        return ["No banded detector with this m meets the target. Tighten a tolerance, or raise m."]
    best = min(counts, key=counts.__getitem__)
    return [
        f"At m\xa0=\xa0{m}, ",
        html.Strong(f"pick the {worst_case.name(best)} detector", className=best),
        f": it needs {fmt.needed(here[best])} samples, the fewest of those that are cheap to run.",
    ]


def reading(
    scenario: Scenario,
    here: Mapping[str, Needed],
    known: Mapping[str, Needed],
    walls: Walls,
    criterion: Criterion,
) -> list[Component]:
    """`here` holds the headline's counts, and `known` those for the nominal signal in a known noise."""
    rows = [
        [
            key(role, label),
            worst_case.wall_text(walls[role]),
            fmt.needed(here[role]),
            _cost(here[role].value, known[role].value),
        ]
        for role, label in detector_names(scenario.m, here).items()
    ]
    words = ["The cost compares the samples with those needed when nothing is uncertain."]
    buttons = [button("Compare every m", to={"view": "design", "task": "target"})]
    if "ratio" not in here:
        words.append("There is no ratio detector here: the signal has no correlation for it to use.")
    if all(wall is None for wall in walls.values()):
        words.append(
            "The noise is known, so there is no SNR wall. Set an uncertainty under Receiver to see one."
        )
    elif criterion.false_alarm is None:
        words.append("Equal errors can fail above the wall. Fixed false alarms work right down to it.")
        buttons.insert(0, button("Fix the false alarms", to={"rule": "false_alarm"}))
    return [
        html.P(_advice(scenario.m, here)),
        table(["Detector", "Wall", "Samples", "Cost"], rows, "Walls, and the samples needed"),
        note(" ".join(words)),
        box("row", *buttons),
    ]
