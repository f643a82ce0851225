"""The Samples view: counts and error curves first, then the ROC and the lowest SNRs."""

import math
from collections.abc import Mapping

import numpy as np

from detection_core import AnyOf, Detector, Noise, Problem, Signal
from detection_core.studies import ErrorCurve, Performance
from layouts.results import ByDetector, Criterion, Fields, Scenario
from layouts.views import samples

from ..dispatch.cache import cached
from ..dispatch.controls import Controls
from ..dispatch.lanes import Answer
from . import exponents, worst_case

_CURVE_POINTS, _LONGEST = 28, 10**9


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
def _roc(problem: Problem, detector: Detector, n: int, lowest: float) -> Fields:
    return _listed(_performance(problem, detector, Criterion()).roc(n, lowest))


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


def error_curves(
    problem: Problem, detectors: dict[str, Detector], criterion: Criterion, reach: float, log: bool = False
) -> ByDetector:
    """Each detector's error from n = 1 to a round length at or past `reach`."""
    unit = 10 ** math.floor(math.log10(max(reach, 10)))
    longest = min(next(size * unit for size in (1, 1.5, 2, 3, 4, 5, 7, 10) if size * unit >= reach), _LONGEST)
    grid = (
        np.geomspace(1, longest, _CURVE_POINTS)
        if log
        else 1 + (longest - 1) * np.linspace(0, 1, _CURVE_POINTS) ** 2
    )
    lengths = tuple(np.unique(grid.round()).astype(int).tolist())
    return {name: _curve(problem, each, lengths, criterion) for name, each in detectors.items()}


def view(controls: Controls, token: object) -> Answer:
    scenario, criterion, n, error = (
        controls.scenario(),
        controls.criterion(),
        controls["n"],
        controls["error"],
    )
    problem, m, detectors = scenario.problem, scenario.m, shown_detectors(controls, scenario)
    log_n = controls["n_scale"] == "log"
    errors = {name: errors_at(problem, each, n, criterion) for name, each in detectors.items()}
    # The ROC reaches a little past the rarest false alarm in use, within reason.
    rarest = min((log for each in errors.values() if (log := each["log_false_alarm"]) > -math.inf), default=0)
    lowest = 10.0 ** max(min(math.floor(rarest / math.log(10)) - 1, -12), -300)
    if token is not None:
        curves = {name: _roc(problem, each, n, lowest) for name, each in detectors.items()}
        snrs = {
            name: _lowest(problem.signal, problem.noise, each, n, error, criterion)
            for name, each in detectors.items()
        }
        return Answer(
            {"roc": samples.roc_figure(curves, errors, n, m)},
            {"samples-point": samples.point_table(errors, snrs, n, m)},
        )

    point, needed = (
        exponents.point(scenario, "ratio" in detectors),
        counts(scenario, detectors, error, criterion),
    )
    reach = 1.1 * max(n, *(each["value"] or 0 for each in needed.values()))
    curves = error_curves(problem, detectors, criterion, reach, log_n)
    here = (n, {name: each[criterion.judged] for name, each in errors.items()})
    return Answer(
        figures={
            "errors": samples.errors_figure(
                curves, point, m, samples.judged_name(criterion), log_n, error, here
            )
        },
        parts={
            "samples-sentence": [
                *samples.sentence(
                    scenario,
                    needed,
                    worst_case.shortfalls(scenario, needed, criterion),
                    criterion.goal(error),
                ),
                *worst_case.notes(scenario),
                *exponents.cautions(*point.values()),
            ],
            "samples-counts": samples.count_table(scenario, needed, point, error, criterion),
            "samples-point": samples.point_table(errors, {}, n, m),
        },
        python=samples.python(scenario, curves, n, error, criterion, lowest),
        next="the rest",
    )
