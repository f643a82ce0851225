"""Samples needed against SNR, a few points at each step."""

from dataclasses import replace
from typing import NamedTuple

from detection_core.studies import Needed
from layouts.calls import lazy
from layouts.controls.families import steps
from layouts.plotting import NAMES, Figure
from layouts.results import Criterion, Scenario
from layouts.views import wall
from layouts.views.worst_case import Walls

from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import ask, is_ready, mention, scripted
from .steps import DAMAGED, Row, advance

_SPAN = (-20.0, 20.0)
# A wall may be infinite, which a token cannot carry. This far out it is off the plot too.
_FAR = 1000.0
# The curves bend most near 0 dB.
_EVEN, _FEW = tuple(steps(*_SPAN, 4)), (-20.0, -11.0, -4.0, 2.0, 9.0, 20.0)
# The count grows as the inverse square of the distance from a wall. A threshold that is set by a prior
# gives out a little above the wall.
_PAST_THE_WALL = {"false_alarm": (0.002, 0.12, 0.8, 2.8), "average": (0.4, 0.9, 1.7, 3.5)}


def _levels(scenario: Scenario, edge: float | None, criterion: Criterion) -> list[float]:
    """The SNRs of a curve, which crowd towards its wall, and include the sidebar's if they are few."""
    levels, offsets = list(scenario.grid(_EVEN, _FEW)), _PAST_THE_WALL[criterion.name]
    if edge is not None and edge + offsets[-1] >= _SPAN[0]:
        near = [round(edge + offset, 4) for offset in offsets]
        levels = near + [level for level in levels if level > near[-1] + 2]
    levels += scenario.grid([], [scenario.snr_db])
    return sorted({level for level in levels if _SPAN[0] - 2 <= level <= _SPAN[1]})


# For each detector, its wall in dB and its count at the sidebar's SNR. Either may be None.
Marks = dict[str, list[float | None]]


class WallPlot(NamedTuple):
    """The plot so far, and the token if there is more to come. Only the first step has `marked`."""

    figure: Figure
    marked: tuple[Walls, dict[str, Needed]] | None
    next: list[Marks | list[Row]] | None


def _marks(walls: Walls, here: dict[str, Needed]) -> Marks:
    return {
        role: [None if edge is None else min(max(edge, -_FAR), _FAR), here[role].value]
        for role, edge in walls.items()
    }


def _resumed(token: object) -> tuple[Marks, object]:
    """A token's marks, which spare each step from finding them again, and its rows."""

    def is_mark(mark: object) -> bool:
        if not isinstance(mark, list) or len(mark) != 2:
            return False
        return all(x is None or (isinstance(x, int | float) and -_FAR <= x <= 10**9) for x in mark)

    match token:
        case [dict(marks), list(rows)] if marks.keys() <= NAMES.keys() and all(map(is_mark, marks.values())):
            return marks, rows
    raise BadInput(DAMAGED)


def plot(scenario: Scenario, error: float, criterion: Criterion, token: object) -> WallPlot:
    """One more step of the plot. The first finds only what is marked on it, and what is already known."""
    problem, marked = scenario.problem, None
    if token is None:
        detectors = solving.detectors(scenario, ratio=True)
        marked = solving.walls(problem, detectors), solving.counts(problem, detectors, error, criterion)
    marks, so_far = (_marks(*marked), None) if marked else _resumed(token)
    walls, here = ({role: marks[role][at] for role in NAMES if role in marks} for at in (0, 1))
    levels = {role: _levels(scenario, edge, criterion) for role, edge in walls.items()}
    calls = {
        (role, level): lazy(replace)(problem, snr_db=level)
        .performance(scenario.detector(role), **criterion.arguments, quick=True)
        .samples_needed(error)
        for role in levels
        for level in levels[role]
    }
    mention(*calls.values())

    def count(task: tuple[str, float]) -> Row:
        return [here[task[0]] if task[1] == scenario.snr_db else ask(calls[task]).value]

    def is_quick(task: tuple[str, float]) -> bool:
        return task[1] == scenario.snr_db or is_ready(calls[task])

    rows = advance(list(calls), count, so_far, 1, 10**9, is_quick)
    found = dict(zip(calls, rows, strict=False))
    curves = {
        role: (x, [found[role, at][0] for at in x if (role, at) in found]) for role, x in levels.items()
    }
    figure = wall.wall_figure(scenario, curves, walls, here, _SPAN)
    return WallPlot(figure, marked, [marks, rows] if len(rows) < len(calls) else None)


@scripted
def view(controls: Controls, token: object) -> Answer:
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    found, parts = plot(scenario, error, criterion, token), {}
    if found.marked:
        walls, here = found.marked
        known = solving.counts(
            scenario.nominal, {role: scenario.detector(role) for role in here}, error, criterion
        )
        parts["wall-reading"] = wall.reading(scenario, here, known, walls, criterion)
    return Answer({"wall": found.figure}, parts, next=found.next)
