"""Samples needed against SNR, a few points at each step. The counts so far travel in the token."""

import time
from dataclasses import replace
from typing import NamedTuple

from detection_core import Detector, Noise, Signal, snr_wall
from layouts.controls.families import steps
from layouts.plotting import Figure
from layouts.results import ByDetector, Criterion, Scenario
from layouts.views import wall

from ..dispatch.cache import cached
from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import STEP_SECONDS, Answer
from . import exponents, samples

_SPAN = (-20.0, 20.0)
# The count grows as the inverse square of the distance from a wall.
_PAST_THE_WALL = (0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 3.5)


@cached
def _wall(signal: Signal, detector: Detector, noise: Noise | None) -> list[float | None]:
    return [snr_wall(signal, detector, noise)]


def _levels(edge: float | None) -> list[float]:
    even = steps(*_SPAN, 4)
    if edge is None or edge + _PAST_THE_WALL[-1] < _SPAN[0]:
        return even
    near = [round(edge + offset, 4) for offset in _PAST_THE_WALL]
    return [level for level in near if _SPAN[0] - 2 <= level <= _SPAN[1]] + [
        level for level in even if level > near[-1] + 1
    ]


def _counts_so_far(token: object) -> list[float | None]:
    if token is None:
        return []
    if not isinstance(token, list) or not all(
        x is None or (type(x) is int and 0 < x <= 10**9) for x in token
    ):
        raise BadInput("The curves’ progress is damaged.")
    return token


class WallPlot(NamedTuple):
    figure: Figure
    python: str
    walls: wall.Walls
    here: ByDetector
    next: list[float | None] | None


def advance(
    scenario: Scenario, alpha: float, error: float, token: object, continues: bool = False
) -> WallPlot:
    """One more step of the plot. The first finds only what is marked on it, and what is already known."""
    problem, detectors, criterion = (
        scenario.problem,
        exponents.with_ratio(scenario),
        Criterion(false_alarm=alpha),
    )
    walls = {name: _wall(problem.signal, each, problem.noise)[0] for name, each in detectors.items()}
    here = {name: samples.count(problem, each, error, criterion) for name, each in detectors.items()}
    levels = {name: _levels(walls[name]) for name in detectors}
    work = [(replace(problem, snr_db=level), detectors[name]) for name in detectors for level in levels[name]]
    counts, deadline = _counts_so_far(token)[: len(work)], time.monotonic() + STEP_SECONDS
    for point in work[len(counts) :]:
        if token is None and not samples.count.is_ready(*point, error, criterion):
            break
        counts.append(samples.count(*point, error, criterion)["value"])
        if time.monotonic() > deadline:
            break
    curves: wall.Curves = {}
    for name, x in levels.items():
        start = sum(len(each) for each, _ in curves.values())
        curves[name] = (x, counts[start : start + len(x)])
    figure, python = (
        wall.wall_figure(scenario, curves, walls, here, _SPAN),
        wall.python(scenario, curves, (alpha, error), continues),
    )
    return WallPlot(figure, python, walls, here, counts if len(counts) < len(work) else None)


def view(controls: Controls, token: object) -> Answer:
    scenario, alpha, error = controls.scenario(), controls["alpha"], controls["error"]
    found, criterion = advance(scenario, alpha, error, token, continues=True), Criterion(false_alarm=alpha)
    detectors = exponents.with_ratio(scenario)
    known = {
        name: samples.count(scenario.nominal, each, error, criterion) for name, each in detectors.items()
    }
    reading = wall.reading(
        scenario, found.here, known, found.walls, (alpha, error), controls["rule"] == "prior"
    )
    return Answer({"wall": found.figure}, {"wall-reading": reading}, found.python, next=found.next)
