"""The Samples view: counts and error curves first, then the ROC and the lowest SNRs."""

import math
from collections.abc import Iterable

import numpy as np

from detection_core import ErrorProbabilities, Problem
from layouts.plotting import Figure
from layouts.results import Criterion, Scenario
from layouts.views import densities, samples

from ..dispatch.controls import Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import ask, ask_each, is_ready, mention, scripted

_LONGEST = 10**9
_CURVE_POINTS = 28
# The second step's token, unless the curves wait for that step too. It is then their last n.
_REST = "the rest"


def _lengths_to(scenario: Scenario, reach: float, log: bool = False) -> list[int]:
    """The record lengths of a curve, from 1 to a round length at or past `reach`."""
    unit = 10 ** math.floor(math.log10(max(reach, 10)))
    longest = min(next(size * unit for size in (1, 1.5, 2, 3, 4, 5, 7, 10) if size * unit >= reach), _LONGEST)
    if log:  # On this axis a curve bends sharply, so it always takes the full number of points.
        grid = np.geomspace(1, longest, _CURVE_POINTS)
    else:
        grid = 1 + (longest - 1) * np.linspace(0, 1, scenario.grid(_CURVE_POINTS, 12)) ** 2
    return np.unique(grid.round()).astype(int).tolist()


def decay_figure(scenario: Scenario, criterion: Criterion) -> Figure:
    """Errors against n, as far as the best detector needs to make them rare."""
    problem, detectors = scenario.problem, solving.detectors(scenario)
    point = {role: solving.as_built(problem, each, criterion) for role, each in detectors.items()}
    lengths = _lengths_to(
        scenario, 20 / (max(each.exponent for each in point.values()) or point["simple"].optimal)
    )
    curves = {
        role: ask(solving.performance(problem, each, criterion).against(lengths))
        for role, each in detectors.items()
    }
    return samples.errors_figure(scenario, criterion, lengths, curves, point)


def _lowest_false_alarm(errors: Iterable[ErrorProbabilities]) -> float:
    """The ROC reaches a little past the rarest false alarm in use, within reason."""
    rarest = min((each.log_false_alarm for each in errors if each.log_false_alarm > -math.inf), default=0)
    return 10.0 ** max(min(math.floor(rarest / math.log(10)) - 1, -12), -300)


@scripted
def view(controls: Controls, token: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    n, error, log_n = controls["n"], controls["error"], controls["n_scale"] == "log"
    problem, detectors = scenario.problem, solving.detectors(scenario, ratio=True)
    studies = {role: solving.performance(problem, each, criterion) for role, each in detectors.items()}
    errors = ask_each({role: each.at(n) for role, each in studies.items()})
    lowest, points = _lowest_false_alarm(errors.values()), scenario.grid(20, 12)
    # Neither an ROC nor a lowest SNR depends on all of the settings, so each is cached without the others.
    anywhere = Problem(problem.signal, 0, problem.noise)
    rocs = {
        role: solving.performance(problem, each, Criterion()).roc(n, lowest, points)
        for role, each in detectors.items()
    }
    snrs = {
        role: solving.performance(anywhere, each, criterion).snr_needed(n, error)
        for role, each in detectors.items()
    }
    figures, parts = {}, {}
    if token is None:
        needed = solving.counts(problem, detectors, error, criterion)
        reach = 1.1 * max(n, *(each.value or 0 for each in needed.values()))
    else:
        reach = min(max(token, 1), _LONGEST) if type(token) is int else 0
        figures["roc"] = samples.roc_figure(ask_each(rocs), errors, n, scenario.m)
    parts["samples-point"] = samples.point_table(
        errors, {} if token is None else ask_each(snrs), n, scenario.m
    )
    if not reach:
        return Answer(figures, parts)

    point = {role: solving.as_built(problem, each, criterion) for role, each in detectors.items()}
    lengths = _lengths_to(scenario, reach, log_n)
    calls = {role: each.against(lengths) for role, each in studies.items()}
    # Where each point is a search, the counts go first, with the lines that the exponents give.
    early = token is None and scenario.grid(False, not all(map(is_ready, calls.values())))
    curves = {} if early else ask_each(calls)
    figures["errors"] = samples.errors_figure(
        scenario, criterion, lengths, curves, point, log_n, (error, n, errors)
    )
    if token is not None:
        return Answer(figures, parts)
    mention(*calls.values(), *rocs.values(), *snrs.values())
    headline = samples.sentence(scenario, needed, criterion.goal(error))
    parts["samples-sentence"] = [*headline, *solving.notes(scenario, *point.values())]
    parts["samples-counts"] = samples.count_table(scenario, needed, point, error, criterion)
    return Answer(figures, parts, next=lengths[-1] if early else _REST)


@scripted
def statistic(controls: Controls, _: object) -> Answer:
    """One detector's densities and ROC. Moving the threshold only looks up another point of them."""
    scenario, criterion, n = controls.scenario(), controls.criterion(), controls["n"]
    detectors = solving.detectors(scenario, ratio=True)
    role = controls["studied"] if controls["studied"] in detectors else "banded"
    found = ask(solving.performance(scenario.problem, detectors[role], criterion).densities(n))
    at = int(np.abs(found.statistic - found.threshold - controls["shift"]).argmin())
    return Answer(
        figures={
            "densities": densities.density_figure(found, at, role),
            "detection": densities.detection_figure(found, at, role),
        },
        parts={"statistic-sentence": densities.sentence(scenario, found, at, role, controls["studied"], n)},
    )
