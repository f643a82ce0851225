"""Samples needed against SNR, a few points at each step."""

from dataclasses import replace
from typing import NamedTuple

from detection_core import Detector, Problem
from layouts.controls.families import steps
from layouts.plotting import Figure
from layouts.results import ByDetector, Criterion, Scenario
from layouts.views import wall
from layouts.views.worst_case import Walls

from ..dispatch.controls import Controls
from ..dispatch.lanes import Answer
from . import exponents, samples, worst_case
from .steps import Row, advance

_SPAN = (-20.0, 20.0)
# Each point of a worst-case curve is a search, so those curves have few. They bend most near 0 dB.
_EVEN, _FEW = tuple(steps(*_SPAN, 4)), (-20.0, -11.0, -4.0, 2.0, 9.0, 20.0)
# The count grows as the inverse square of the distance from a wall. A threshold that is set by a prior
# gives out a little above the wall.
_PAST_THE_WALL = {"false_alarm": (0.002, 0.12, 0.8, 2.8), "prior": (0.4, 0.9, 1.7, 3.5)}


def _levels(scenario: Scenario, edge: float | None, criterion: Criterion) -> list[float]:
    """The SNRs of a curve. They crowd towards its wall, and include the marked one."""
    if not scenario.uncertain:
        return list(_EVEN)
    levels, offsets = list(_FEW), _PAST_THE_WALL["false_alarm" if criterion.false_alarm else "prior"]
    if edge is not None and edge + offsets[-1] >= _SPAN[0]:
        near = [round(edge + offset, 4) for offset in offsets]
        levels = near + [level for level in levels if level > near[-1] + 2]
    return sorted({level for level in (*levels, scenario.snr_db) if _SPAN[0] - 2 <= level <= _SPAN[1]})


class WallPlot(NamedTuple):
    """The plot so far. `here` holds the counts at the sidebar's SNR, and `next` any token."""

    figure: Figure
    python: str
    walls: Walls
    here: ByDetector
    next: list[Row] | None


def plot(
    scenario: Scenario, error: float, criterion: Criterion, token: object, continues: bool = False
) -> WallPlot:
    """One more step of the plot. The first finds only what is marked on it, and what is already known."""
    problem, detectors = scenario.problem, exponents.detectors(scenario, ratio=True)
    walls, here = worst_case.walls(scenario, detectors), samples.counts(scenario, detectors, error, criterion)
    levels = {role: _levels(scenario, walls[role], criterion) for role in detectors}
    tasks = [(level, detectors[role]) for role in detectors for level in levels[role]]

    def point(task: tuple[float, Detector]) -> tuple[Problem, Detector, float, Criterion]:
        return replace(problem, snr_db=task[0]), task[1], error, criterion

    rows = advance(
        tasks,
        lambda task: [samples.count(*point(task))["value"]],
        token,
        width=1,
        largest=10**9,
        is_quick=lambda task: samples.count.is_ready(*point(task)),
    )
    curves: wall.Curves = {}
    for role, x in levels.items():
        start = sum(len(each) for each, _ in curves.values())
        curves[role] = (x, [row[0] for row in rows[start : start + len(x)]])
    figure = wall.wall_figure(scenario, curves, walls, here, _SPAN)
    python = wall.python(scenario, curves, error, criterion, continues)
    return WallPlot(figure, python, walls, here, rows if len(rows) < len(tasks) else None)


def view(controls: Controls, token: object) -> Answer:
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    found = plot(scenario, error, criterion, token, continues=True)
    if token is not None:
        return Answer({"wall": found.figure}, {}, found.python, next=found.next)
    known = {
        role: samples.count(scenario.nominal, exponents.detector(scenario, role), error, criterion)
        for role in found.here
    }
    reading = wall.reading(scenario, found.here, known, found.walls, criterion)
    return Answer({"wall": found.figure}, {"wall-reading": reading}, found.python, next=found.next)
