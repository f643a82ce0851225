"""Cached exponents, for one point or a curve, which every view shares."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detection_core import Banded, Detector, Optimal, Signal, Simple, Tuned, error_exponents
from detection_core.design.studies import ends_limit_the_miss_exponent
from layouts.design import end_effect_warning
from layouts.families import FAMILIES
from layouts.results import ByDetector, Fields, Scenario
from layouts.widgets import unconverged

from .cache import cached


def detectors(scenario: Scenario) -> dict[str, Detector]:
    return {"optimal": Optimal(), "simple": Simple(), "banded": Tuned(scenario.m, scenario.nonnegative)}


def _fields(result: Any) -> Fields:
    return {name: np.asarray(value).tolist() for name, value in vars(result).items()}


@cached
def at_point(signal: Signal, snr_db: float, detector: Detector) -> Fields:
    return _fields(error_exponents(signal, snr_db, detector))


@cached
def curve(
    signals: Signal | tuple[str, Sequence[float]], snr_db: float | Sequence[float], detector: Detector
) -> Fields:
    """Over several SNRs, or over signals given as a family's name and the values of its parameter."""
    swept = (
        signals
        if isinstance(signals, Signal)
        else [FAMILIES[signals[0]].build(value) for value in signals[1]]
    )
    fields = _fields(error_exponents(swept, snr_db, detector))
    return {name: fields[name] for name in ("e0", "e1", "exponent", "optimal", "are", "converged")}


def with_optimal(results: ByDetector) -> ByDetector:
    """The optimal detector too, whose exponent every other result already holds."""
    other = next(iter(results.values()))
    best = dict.fromkeys(("e0", "e1", "exponent"), other["optimal"])
    ones = np.ones_like(other["optimal"]).tolist()
    return {"optimal": best | {"are": ones, "converged": other["converged"]}, **results}


def point(scenario: Scenario) -> ByDetector:
    return with_optimal(
        {"simple": at_point(scenario.signal, scenario.snr_db, Simple()), "banded": tuned(scenario)}
    )


def tuned(scenario: Scenario) -> Fields:
    return at_point(scenario.signal, scenario.snr_db, Tuned(scenario.m, scenario.nonnegative))


@cached
def _ends_limit(signal: Signal, snr_db: float, detector: Banded) -> bool:
    return ends_limit_the_miss_exponent(signal, snr_db, detector)


def end_effects(scenario: Scenario, coefficients: Sequence[float], whose: str) -> list[Any]:
    """A warning, if the formula for E₁ is too hopeful for these coefficients."""
    return (
        [end_effect_warning(whose)]
        if _ends_limit(scenario.signal, scenario.snr_db, Banded(coefficients))
        else []
    )


def cautions(*results: Fields, scenario: Scenario | None = None) -> list[Any]:
    """Warnings that belong beside these results, and beside the scenario's tuned design if it is on show."""
    notes = [] if all(np.all(result["converged"]) for result in results) else [unconverged()]
    if scenario and not scenario.nonnegative:
        notes += end_effects(scenario, tuned(scenario)["coefficients"], "The tuned")
    return notes
