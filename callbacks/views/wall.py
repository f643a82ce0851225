"""Samples needed against SNR, a few points at each step."""

from dataclasses import replace
from typing import NamedTuple

from detection_core import Detector, Problem, Ratio, Tuned, error_exponents
from layouts.controls.families import steps
from layouts.plotting import NAMES, Figure
from layouts.results import ByDetector, Criterion, Fields, Scenario
from layouts.views import wall
from layouts.views.worst_case import Walls

from ..dispatch.cache import cached
from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import exponents, samples, worst_case
from .steps import DAMAGED, Row, advance

_SPAN = (-20.0, 20.0)
# A wall may be infinite, which a token cannot carry. This far out it is off the plot too.
_FAR = 1000.0
# Each point of a worst-case curve is a search, so those curves have few. They bend most near 0 dB.
_EVEN, _FEW = tuple(steps(*_SPAN, 4)), (-20.0, -11.0, -4.0, 2.0, 9.0, 20.0)
# The count grows as the inverse square of the distance from a wall. A threshold that is set by a prior
# gives out a little above the wall.
_PAST_THE_WALL = {"false_alarm": (0.002, 0.12, 0.8, 2.8), "prior": (0.4, 0.9, 1.7, 3.5)}


def _levels(scenario: Scenario, edge: float | None, criterion: Criterion) -> list[float]:
    """The SNRs of a curve, which crowd towards its wall."""
    if not scenario.uncertain:
        return list(_EVEN)
    levels, offsets = list(_FEW), _PAST_THE_WALL["false_alarm" if criterion.false_alarm else "prior"]
    if edge is not None and edge + offsets[-1] >= _SPAN[0]:
        near = [round(edge + offset, 4) for offset in offsets]
        levels = near + [level for level in levels if level > near[-1] + 2]
    return list(filter(_is_drawn, levels))


def _is_drawn(snr_db: float) -> bool:
    return _SPAN[0] - 2 <= snr_db <= _SPAN[1]


@cached
def _count(
    problem: Problem, detector: Detector, levels: list[float], error: float, criterion: Criterion
) -> Fields:
    """The count at one of a curve's `levels`."""
    if isinstance(detector, Tuned | Ratio):  # These cost little more to design for a curve than for a point.
        designs = error_exponents(problem.nominal, levels, detector, noise=problem.noise)
        detector = designs.detector[levels.index(problem.snr_db)]
    return samples.count.function(problem, detector, error, criterion)


# For each detector, its wall in dB and its count at the sidebar's SNR. Either may be None.
Marks = dict[str, list[float | None]]


class WallPlot(NamedTuple):
    """The plot so far, and the token if there is more to come. Only the first step has `marked`."""

    figure: Figure
    python: str
    marked: tuple[Walls, ByDetector] | None
    next: list[Marks | list[Row]] | None


def _marked(scenario: Scenario, error: float, criterion: Criterion) -> tuple[Walls, ByDetector]:
    """Each detector's wall, and its count at the sidebar's SNR."""
    detectors = exponents.detectors(scenario, ratio=True)
    return worst_case.walls(scenario, detectors), samples.counts(scenario, detectors, error, criterion)


def _marks(walls: Walls, here: ByDetector) -> Marks:
    return {
        role: [None if edge is None else min(max(edge, -_FAR), _FAR), here[role]["value"]]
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


def plot(
    scenario: Scenario, error: float, criterion: Criterion, token: object, continues: bool = False
) -> WallPlot:
    """One more step of the plot. The first finds only what is marked on it, and what is already known."""
    so_far: object
    if token is None:
        marked = _marked(scenario, error, criterion)
        marks, so_far = _marks(*marked), None
    else:
        marked, (marks, so_far) = None, _resumed(token)
    problem, detectors = (
        scenario.problem,
        {role: exponents.detector(scenario, role) for role in NAMES if role in marks},
    )
    walls, here = ({role: marks[role][at] for role in detectors} for at in (0, 1))
    grids = {role: _levels(scenario, walls[role], criterion) for role in detectors}
    through = [scenario.snr_db] if scenario.uncertain and _is_drawn(scenario.snr_db) else []
    levels = {role: sorted({*grid, *through}) for role, grid in grids.items()}
    tasks = [(level, role) for role in detectors for level in levels[role]]

    def point(task: tuple[float, str]) -> tuple[Problem, Detector, list[float], float, Criterion]:
        return replace(problem, snr_db=task[0]), detectors[task[1]], grids[task[1]], error, criterion

    def count(task: tuple[float, str]) -> Row:
        return [here[task[1]] if task[0] == scenario.snr_db else _count(*point(task))["value"]]

    rows = advance(
        tasks,
        count,
        so_far,
        width=1,
        largest=10**9,
        is_quick=lambda task: task[0] == scenario.snr_db or _count.is_ready(*point(task)),
    )
    curves: wall.Curves = {}
    for role, x in levels.items():
        start = sum(len(each) for each, _ in curves.values())
        curves[role] = (x, [row[0] for row in rows[start : start + len(x)]])
    figure = wall.wall_figure(scenario, curves, walls, here, _SPAN)
    python = wall.python(scenario, curves, error, criterion, continues)
    return WallPlot(figure, python, marked, [marks, rows] if len(rows) < len(tasks) else None)


def view(controls: Controls, token: object) -> Answer:
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    found = plot(scenario, error, criterion, token, continues=True)
    parts = {}
    if found.marked:
        walls, here = found.marked
        known = {
            role: samples.count(scenario.nominal, exponents.detector(scenario, role), error, criterion)
            for role in here
        }
        parts["wall-reading"] = wall.reading(scenario, here, known, walls, criterion)
    return Answer({"wall": found.figure}, parts, found.python, next=found.next)
