"""Samples needed against SNR, a few points at each step."""

from dataclasses import replace

from layouts.calls import lazy
from layouts.plotting import Figure
from layouts.results import Criterion, Scenario
from layouts.views import samples
from layouts.views.worst_case import Walls

from ..dispatch.controls import Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import Row, each_in_steps

_SPAN = (-20.0, 20.0)
# The curves bend most near 0 dB.
_MANY, _FEW = (-20.0, -14.0, -8.0, -3.0, 3.0, 10.0, 20.0), (-20.0, -10.0, -1.0, 8.0, 20.0)
# The count grows as the inverse square of the distance from a wall. A threshold that is set by a prior
# gives out a little above the wall.
_PAST_THE_WALL = {"false_alarm": (0.002, 0.12, 0.8, 2.8), "average": (0.4, 0.9, 1.7, 3.5)}


def _levels(scenario: Scenario, edge: float | None, criterion: Criterion) -> list[float]:
    """The SNRs of a curve, which crowd towards its wall, and include the sidebar's."""
    levels, offsets = list(scenario.grid(_MANY, _FEW)), _PAST_THE_WALL[criterion.name]
    if edge is not None and edge + offsets[-1] >= _SPAN[0]:
        near = [round(edge + offset, 4) for offset in offsets]
        levels = near + [level for level in levels if level > near[-1] + 3]
    return sorted({level for level in (*levels, scenario.snr_db) if _SPAN[0] - 2 <= level <= _SPAN[1]})


def plot(
    scenario: Scenario, error: float, criterion: Criterion, token: object
) -> tuple[Figure, Walls, list[Row] | None]:
    """The plot after one more step, the walls, and any next token. The first step counts nothing new."""
    problem, detectors = scenario.problem, solving.detectors(scenario, ratio=True)
    walls = solving.walls(problem, detectors)
    levels = {role: _levels(scenario, edge, criterion) for role, edge in walls.items()}
    places = [(role, level) for role in levels for level in levels[role]]
    calls = [
        lazy(replace)(problem, snr_db=level)
        .performance(detectors[role], **criterion.arguments, quick=True)
        .samples_needed(error)
        for role, level in places
    ]
    rows = each_in_steps(calls, lambda needed: [needed.value], token, 1, 10**9, eager=False)
    counts = {place: count for place, (count,) in zip(places, rows, strict=False)}
    return (
        samples.wall_figure(scenario, levels, counts, walls, _SPAN),
        walls,
        rows if len(rows) < len(calls) else None,
    )


def view(controls: Controls, token: object) -> Answer:
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    (figure, walls, rows), parts = plot(scenario, error, criterion, token), {}
    if token is None:
        detectors = {role: scenario.detector(role) for role in walls}
        here, known = (
            solving.counts(each, detectors, error, criterion) for each in (scenario.problem, scenario.nominal)
        )
        parts["wall-reading"] = samples.wall_reading(scenario, here, known, walls, criterion)
    return Answer({"wall": figure}, parts, next=rows)
