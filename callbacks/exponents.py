"""Cached exponents, for one point or a curve, which every view shares."""

from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from dash import html

from detection_core import Detector, Exponents, Noise, Optimal, Ratio, Signal, Simple, Tuned, error_exponents
from layouts.families import FAMILIES
from layouts.results import ByDetector, Fields, Receiver, Scenario, Sweep
from layouts.widgets import unconverged

from .cache import cached


class Family(NamedTuple):
    """Signals given by a family's name, the values of its parameter, and their centre if they are I/Q."""

    name: str
    values: tuple[float, ...]
    centre: float | None

    @lru_cache(maxsize=16)  # noqa: B019  (Equal tuples share their entry.)
    def signals(self) -> list[Signal]:
        return [Receiver(self.centre).tuned_to(FAMILIES[self.name].build(value)) for value in self.values]


def detectors(scenario: Scenario) -> dict[str, Detector]:
    return {"optimal": Optimal(), "simple": Simple(), "banded": Tuned(scenario.m, scenario.nonnegative)}


def ratio(scenario: Scenario) -> Ratio:
    return Ratio(max(scenario.m, 1))


def with_ratio(scenario: Scenario) -> dict[str, Detector]:
    """The three detectors, and the ratio detector if the signal has a correlation for it to use."""
    try:
        at(scenario, ratio(scenario))
    except ValueError:
        return detectors(scenario)
    return detectors(scenario) | {"ratio": ratio(scenario)}


def as_fields(result: Exponents[float | np.ndarray, bool | np.ndarray]) -> Fields:
    found = {each.name: np.asarray(getattr(result, each.name)) for each in fields(result)}
    if np.iscomplexobj(b := found.get("coefficients", 0)):
        found |= {"coefficients": np.real(b), "imaginary": np.imag(b)}
    return {name: values.tolist() for name, values in found.items()}


@cached
def at_point(signal: Signal, snr_db: float, detector: Detector, noise: Noise | None) -> Fields:
    return as_fields(error_exponents(signal, snr_db, detector, noise=noise))


def at(scenario: Scenario, detector: Detector) -> Fields:
    return at_point(scenario.signal, scenario.snr_db, detector, scenario.receiver.nominal)


@cached
def curve(
    signals: Signal | Family, snr_db: float | Sequence[float], detector: Detector, noise: Noise | None
) -> Fields:
    """Over several SNRs, or over a family of signals."""
    if isinstance(signals, Family):
        found = error_exponents(signals.signals(), snr_db, detector, noise=noise)
    else:
        found = error_exponents(signals, np.atleast_1d(snr_db), detector, noise=noise)
    return {
        name: getattr(found, name).tolist()
        for name in ("e0", "e1", "exponent", "optimal", "are", "converged")
    }


def along(scenario: Scenario, sweep: Sweep) -> tuple[Signal | Family, float | Sequence[float]]:
    """The signals and SNRs of a curve. The position along its x axis is not part of that."""
    if sweep.setting == "snr":
        return scenario.signal, sweep.values
    return Family(scenario.family_name, tuple(sweep.values), scenario.receiver.centre), scenario.snr_db


def with_optimal(results: ByDetector) -> ByDetector:
    """The optimal detector too, whose exponent every other result already holds."""
    other = next(iter(results.values()))
    best = dict.fromkeys(("e0", "e1", "exponent"), other["optimal"])
    ones = [1.0] * len(other["optimal"]) if isinstance(other["optimal"], list) else 1.0
    return {"optimal": best | {"are": ones, "converged": other["converged"]}, **results}


def point(scenario: Scenario) -> ByDetector:
    return with_optimal({"simple": at(scenario, Simple()), "banded": tuned(scenario)})


def tuned(scenario: Scenario) -> Fields:
    return at(scenario, Tuned(scenario.m, scenario.nonnegative))


def cautions(*results: Fields) -> list[html.P]:
    """Warnings that belong beside these results."""
    flags = (each["converged"] for each in results)
    return [] if all(all(each) if isinstance(each, list) else each for each in flags) else [unconverged()]
