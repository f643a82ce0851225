"""The Samples view: counts and error curves first, then the ROC and the lowest SNRs."""

import math
from typing import Any

import numpy as np

from detection_core import Detector, Signal
from detection_core.checks import SAMPLES
from detection_core.finite.counts import count_samples, lowest_snr
from detection_core.finite.probabilities import Criterion, Trial
from detection_core.finite.toeplitz import THOROUGH, Effort
from layouts import samples
from layouts.results import ByDetector, Fields, Scenario

from . import exponents
from .cache import cached
from .controls import Controls
from .lanes import Answer

# The page gives up sooner than the library does, and shows the error estimate that is left.
_FOR_NUMBERS, _FOR_CURVES = Effort(dense=1024, states=32), Effort(dense=512, states=6)
_CURVE_POINTS, _ROC_POINTS = 28, 20


@cached
def threshold(
    signal: Signal, snr_db: float, detector: Detector, n: int, criterion: Criterion, thorough: bool = False
) -> list[float]:
    """The threshold and its error."""
    found = criterion.threshold(detector._rule(signal, snr_db), n, THOROUGH if thorough else _FOR_NUMBERS)
    return [float(each) for each in found]


@cached
def count(signal: Signal, snr_db: float, detector: Detector, error: float, criterion: Criterion) -> Fields:
    return count_samples(Trial.of(signal, snr_db, detector, criterion, _FOR_NUMBERS), error)._asdict()


@cached
def errors_at(signal: Signal, snr_db: float, detector: Detector, n: int, criterion: Criterion) -> Fields:
    trial = Trial.of(signal, snr_db, detector, criterion, _FOR_NUMBERS)
    return vars(trial.probabilities(n)) | {
        "threshold_error": float(criterion.threshold(trial.rule, n, _FOR_NUMBERS)[1])
    }


@cached
def _curve(
    signal: Signal, snr_db: float, detector: Detector, lengths: tuple[int, ...], criterion: Criterion
) -> Fields:
    logs, errors = zip(
        *map(Trial.of(signal, snr_db, detector, criterion, _FOR_CURVES).judged, lengths), strict=True
    )
    return {"n": list(lengths), "log": list(logs), "error": list(errors)}


@cached
def _roc(signal: Signal, snr_db: float, detector: Detector, n: int, lowest: float) -> Fields:
    return {
        "points": Trial.of(signal, snr_db, detector, Criterion(), _FOR_CURVES).roc(n, lowest, _ROC_POINTS)
    }


@cached
def _lowest(signal: Signal, detector: Detector, n: int, error: float, criterion: Criterion) -> Fields:
    return lowest_snr(signal, detector, n, error, criterion, _FOR_CURVES)._asdict()


def error_curves(scenario: Scenario, criterion: Criterion, reach: float, log: bool = False) -> ByDetector:
    """Each detector's error from n = 1 to a round length at or past `reach`."""
    unit = 10 ** math.floor(math.log10(max(reach, 10)))
    longest = min(
        next(size * unit for size in (1, 1.5, 2, 3, 4, 5, 7, 10) if size * unit >= reach), SAMPLES.high
    )
    grid = (
        np.geomspace(1, longest, _CURVE_POINTS)
        if log
        else 1 + (longest - 1) * np.linspace(0, 1, _CURVE_POINTS) ** 2
    )
    lengths = tuple(np.unique(grid.round()).astype(int).tolist())
    detectors = exponents.detectors(scenario).items()
    return {
        name: _curve(scenario.signal, scenario.snr_db, each, lengths, criterion) for name, each in detectors
    }


def view(controls: Controls, token: Any) -> Answer:
    scenario, criterion, n, error = (
        controls.scenario(),
        controls.criterion(),
        controls["n"],
        controls["error"],
    )
    signal, snr_db, m, detectors = scenario.signal, scenario.snr_db, scenario.m, exponents.detectors(scenario)
    log_n = controls["n_scale"] == "log"
    errors = {name: errors_at(signal, snr_db, each, n, criterion) for name, each in detectors.items()}
    if token is not None:
        # Reach a little past the rarest false alarm in use, within reason.
        rarest = min(each["log_false_alarm"] for each in errors.values()) / math.log(10)
        lowest = 10.0 ** max(min(math.floor(rarest) - 1, -12), -300)
        curves = {name: _roc(signal, snr_db, each, n, lowest) for name, each in detectors.items()}
        snrs = {name: _lowest(signal, each, n, error, criterion) for name, each in detectors.items()}
        return Answer(
            {"roc": samples.roc_figure(curves, errors, n, m)},
            {"samples-point": samples.point_table(errors, snrs, n, m)},
        )

    point = exponents.point(scenario)
    counts = {name: count(signal, snr_db, each, error, criterion) for name, each in detectors.items()}
    curves = error_curves(
        scenario, criterion, 1.1 * max(n, *(each["value"] or 0 for each in counts.values())), log_n
    )
    field = "log_average" if criterion.false_alarm is None else "log_miss"
    here = (n, {name: each[field] for name, each in errors.items()})
    return Answer(
        figures={
            "errors": samples.errors_figure(
                curves, point, m, samples.judged_name(criterion), log_n, error, here
            )
        },
        parts={
            "samples-sentence": [
                samples.sentence(counts, error, criterion, m),
                *exponents.cautions(*point.values(), scenario=scenario),
            ],
            "samples-counts": samples.count_table(counts, point, error, criterion, m),
            "samples-point": samples.point_table(errors, {}, n, m),
        },
        python=samples.python(scenario, n, error, criterion),
        next="the rest",
    )
