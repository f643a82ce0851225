"""The Samples view: counts and error curves first, then the ROC and the lowest SNRs."""

import math
from collections.abc import Mapping

import numpy as np

from detection_core import AnyOf, Detector, Noise, Problem, Signal
from detection_core.studies import ErrorCurve, Performance
from layouts.plotting import Figure
from layouts.results import ByDetector, Criterion, Fields, Scenario
from layouts.views import samples

from ..dispatch.cache import cached
from ..dispatch.controls import Controls
from ..dispatch.lanes import Answer
from . import exponents, worst_case

_LONGEST = 10**9
# The points of a curve and of an ROC. In a worst case each point is a search, so there are fewer.
_CURVE_POINTS, _ROC_POINTS = {False: 28, True: 12}, {False: 20, True: 12}
# The last step's token. Before it, a worst case has a step for the curves, whose token is their last n.
_REST = "the rest"


def _performance(problem: Problem, detector: Detector, criterion: Criterion) -> Performance:
    return problem.performance(detector, **criterion.arguments, quick=True)


def _listed(curve: ErrorCurve) -> Fields:
    return {name: values.tolist() for name, values in vars(curve).items()}


@cached
def count(problem: Problem, detector: Detector, error: float, criterion: Criterion) -> Fields:
    return _performance(problem, detector, criterion).samples_needed(error)._asdict()


def counts(
    scenario: Scenario, detectors: Mapping[str, Detector], error: float, criterion: Criterion
) -> ByDetector:
    """The samples that each detector needs, in the worst case if anything is uncertain."""
    problem = scenario.problem
    return {role: count(problem, each, error, criterion) for role, each in detectors.items()}


@cached
def errors_at(problem: Problem, detector: Detector, n: int, criterion: Criterion) -> Fields:
    return dict(vars(_performance(problem, detector, criterion).at(n)))


@cached
def _curve(problem: Problem, detector: Detector, lengths: tuple[int, ...], criterion: Criterion) -> Fields:
    found = _listed(_performance(problem, detector, criterion).against(lengths))
    return {"n": found["n"], "log": found[criterion.judged], "error": found["log_error"]}


@cached
def _roc(problem: Problem, detector: Detector, n: int, lowest: float, points: int) -> Fields:
    return _listed(_performance(problem, detector, Criterion()).roc(n, lowest, points))


@cached
def _lowest(
    signal: Signal | AnyOf,
    noise: Noise | None,
    detector: Detector,
    n: int,
    error: float,
    criterion: Criterion,
) -> Fields:
    return _performance(Problem(signal, 0, noise), detector, criterion).snr_needed(n, error)._asdict()


def shown_detectors(controls: Controls, scenario: Scenario) -> dict[str, Detector]:
    return exponents.detectors(scenario, ratio=scenario.uncertain or controls["walls"])


def lengths_to(scenario: Scenario, reach: float, log: bool = False) -> tuple[int, ...]:
    """The record lengths of a curve, from 1 to a round length at or past `reach`."""
    unit, points = 10 ** math.floor(math.log10(max(reach, 10))), _CURVE_POINTS[scenario.uncertain]
    longest = min(next(size * unit for size in (1, 1.5, 2, 3, 4, 5, 7, 10) if size * unit >= reach), _LONGEST)
    if log:  # On this axis a curve bends sharply, so it always takes the full number of points.
        grid = np.geomspace(1, longest, _CURVE_POINTS[False])
    else:
        grid = 1 + (longest - 1) * np.linspace(0, 1, points) ** 2
    return tuple(np.unique(grid.round()).astype(int).tolist())


def error_curves(
    problem: Problem, detectors: Mapping[str, Detector], lengths: tuple[int, ...], criterion: Criterion
) -> ByDetector:
    return {name: _curve(problem, each, lengths, criterion) for name, each in detectors.items()}


def _lowest_false_alarm(errors: ByDetector) -> float:
    """The ROC reaches a little past the rarest false alarm in use, within reason."""
    rarest = min((log for each in errors.values() if (log := each["log_false_alarm"]) > -math.inf), default=0)
    return 10.0 ** max(min(math.floor(rarest / math.log(10)) - 1, -12), -300)


def view(controls: Controls, token: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    n, error, log_n = controls["n"], controls["error"], controls["n_scale"] == "log"
    problem, m, detectors = scenario.problem, scenario.m, shown_detectors(controls, scenario)
    errors = {name: errors_at(problem, each, n, criterion) for name, each in detectors.items()}
    roc = _lowest_false_alarm(errors), _ROC_POINTS[scenario.uncertain]
    if token is not None and type(token) is not int:
        curves = {name: _roc(problem, each, n, *roc) for name, each in detectors.items()}
        snrs = {
            name: _lowest(problem.signal, problem.noise, each, n, error, criterion)
            for name, each in detectors.items()
        }
        return Answer(
            {"roc": samples.roc_figure(curves, errors, n, m)},
            {"samples-point": samples.point_table(errors, snrs, n, m)},
        )

    point = exponents.point(scenario, "ratio" in detectors)
    here = (n, {name: each[criterion.judged] for name, each in errors.items()})

    def drawn(lengths: tuple[int, ...], early: bool) -> dict[str, Figure]:
        curves = {} if early else error_curves(problem, detectors, lengths, criterion)
        judged = samples.judged_name(criterion)
        return {"errors": samples.errors_figure(lengths, curves, point, m, judged, log_n, error, here)}

    if isinstance(token, int):
        return Answer(drawn(lengths_to(scenario, min(token, _LONGEST), log_n), early=False), next=_REST)
    needed = counts(scenario, detectors, error, criterion)
    lengths = lengths_to(scenario, 1.1 * max(n, *(each["value"] or 0 for each in needed.values())), log_n)
    # In a worst case the counts go first, with the lines that the exponents give.
    early = scenario.uncertain and not _curve.is_ready(problem, detectors["robust"], lengths, criterion)
    failures = worst_case.shortfalls(scenario, needed, criterion)
    headline = samples.sentence(scenario, needed, failures, criterion.goal(error))
    return Answer(
        figures=drawn(lengths, early),
        parts={
            "samples-sentence": headline + worst_case.notes(scenario) + exponents.cautions(*point.values()),
            "samples-counts": samples.count_table(scenario, needed, point, error, criterion),
            "samples-point": samples.point_table(errors, {}, n, m),
        },
        python=samples.python(scenario, detectors, lengths, n, error, criterion, roc),
        next=lengths[-1] if early else _REST,
    )
