"""Samples needed against SNR: each detector's wall, and what an uncertain noise level costs."""

from collections.abc import Mapping, Sequence

from dash import html
from dash.development.base_component import Component

from .. import formatting as fmt
from ..controls.settings import UNCERTAIN
from ..plotting import Figure, axis, detector_names, dots, figure, line, rule
from ..results import ByDetector, Criterion, Scenario
from ..snippets import recipe, snippet, values
from ..widgets import box, button, key, lane, note, plot, slot, table
from . import worst_case
from .worst_case import Walls

TITLE = "Samples needed against SNR"
# For each detector, the SNRs along its curve and the counts found so far, with None for "no n is enough".
Curves = dict[str, tuple[Sequence[float], Sequence[float | None]]]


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
        TITLE,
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


def _advice(scenario: Scenario, here: ByDetector) -> worst_case.Words:
    opening = (
        ""
        if scenario.uncertain
        else (
            "The noise level is known, so there is no SNR wall. Set an uncertainty under Receiver to "
            "see one. "
        )
    )
    # The optimal detector is not one that a receiver would run.
    counts = {role: found["value"] for role, found in here.items() if role != "optimal" and found["value"]}
    if not counts:
        return [f"{opening}No banded detector with this m meets the target. Narrow a range, or raise m."]
    best = min(counts, key=counts.__getitem__)
    pick = html.Strong(f"pick the {worst_case.name(best)} detector", className=best)
    return [
        f"{opening}At m\xa0=\xa0{scenario.m}, ",
        pick,
        f": it needs {fmt.samples(here[best])} samples, the fewest of those that are cheap to run.",
    ]


def reading(
    scenario: Scenario, here: ByDetector, known: ByDetector, walls: Walls, criterion: Criterion
) -> list[Component]:
    """`here` holds the headline's counts, and `known` those for the nominal signal at a known level."""
    rows = [
        [
            key(role, label),
            worst_case.wall_text(walls[role]),
            fmt.samples(here[role]),
            _cost(here[role]["value"], known[role]["value"]),
        ]
        for role, label in detector_names(scenario.m, here).items()
    ]
    every_m = button("Compare every m", to={"view": "design", "task": "target"})
    parts = [
        html.P(_advice(scenario, here)),
        table(["Detector", "Wall", "Samples", "Cost"], rows, "Walls, and the samples needed"),
        note(
            "The cost compares the samples with those needed when nothing is uncertain. “Never” "
            "means not within 10⁹."
        ),
    ]
    if "ratio" not in here:
        parts.append(note("There is no ratio detector here: the signal has no correlation for it to use."))
    if criterion.false_alarm is not None or not scenario.uncertain:
        return [*parts, box("row", every_m)]
    words = (
        "A threshold that is set by a prior can fail above the wall. One set by a false-alarm rate "
        "works right down to it."
    )
    return [
        *parts,
        note(words),
        box("row", button("Use a false-alarm rate", to={"rule": "false_alarm"}), every_m),
    ]


def python(scenario: Scenario, curves: Curves, error: float, criterion: Criterion, continues: bool) -> str:
    grids = "\n".join(values(f"snrs[{recipe(scenario, name)}]", tuple(x)) for name, (x, _) in curves.items())
    body = f"""
snrs = {{}}
{grids}


def needed(level, detector):
    there = Problem(signal, level, noise=noise)
    performance = there.performance(detector, {criterion.python}, quick=True)
    return performance.samples_needed({error!r}).value


curves = plots[{TITLE!r}] = {{}}
for detector, levels in snrs.items():
    print(detector, "wall", snr_wall(signal, detector, noise=noise), "samples", needed(snr_db, detector))
    curves[f"{{detector}}, SNR"] = levels
    curves[str(detector)] = [needed(level, detector) for level in levels]
"""
    return snippet(body, scenario, continues)
