"""Cached exponents, for one point or a curve, which every view shares."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from dash import html
from numpy.typing import NDArray

from detection_core import Detector, Exponents, Noise, Optimal, Ratio, Signal, Simple, Tuned, error_exponents
from detection_core.studies import compare_detectors
from layouts.controls.families import FAMILIES
from layouts.results import ByDetector, Fields, Receiver, Scenario, Sweep
from layouts.widgets import unconverged

from ..dispatch.cache import cached

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
_CURVE_FIELDS = ("e0", "e1", "exponent", "optimal", "are", "converged")


@lru_cache(maxsize=64)
def _digest(values: tuple[float, ...]) -> str:
    """A short stand-in for a hundred floats, whose repr would be much of a request's time."""
    return hashlib.sha256(repr(values).encode()).hexdigest()


class SweptSignals(NamedTuple):
    """Signals given by a family's name, the values of its parameter, and their centre if they are I/Q."""

    name: str
    values: tuple[float, ...]
    centre: float | None

    def __repr__(self) -> str:
        return f"SweptSignals({self.name}, {_digest(self.values)}, {self.centre})"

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


def as_fields(result: Exponents[float | Floats, bool | Flags], at: int | tuple[()] = ()) -> Fields:
    """One point as plain data: the result itself, or its point `at` a position of a curve."""
    found = {name: np.asarray(values)[at] for name, values in vars(result).items()}
    if np.iscomplexobj(b := found.get("coefficients", 0)):
        found |= {"coefficients": np.real(b), "imaginary": np.imag(b)}
    return {name: values.tolist() for name, values in found.items()}


@cached
def at_point(signal: Signal, snr_db: float, detector: Detector, noise: Noise | None) -> Fields:
    return as_fields(error_exponents(signal, snr_db, detector, noise=noise))


def at(scenario: Scenario, detector: Detector) -> Fields:
    return at_point(scenario.signal, scenario.snr_db, detector, scenario.receiver.nominal)


def _as_curve(found: Exponents[Floats, Flags], count: int | None = None) -> Fields:
    return {name: getattr(found, name)[:count].tolist() for name in _CURVE_FIELDS}


@cached
def curve(
    signals: Signal | SweptSignals, snr_db: float | Sequence[float], detector: Detector, noise: Noise | None
) -> Fields:
    """Over several SNRs, or over a family of signals."""
    swept = signals.signals() if isinstance(signals, SweptSignals) else signals
    return _as_curve(compare_detectors(swept, snr_db, [detector], noise=noise)[0])


def with_marked_point(
    scenario: Scenario, sweep: Sweep, chosen: Mapping[str, Detector]
) -> tuple[ByDetector, ByDetector]:
    """The detectors' curves, and their values at the marked point. What is new is solved in one pass."""
    (signals, levels), noise = along(scenario, sweep), scenario.receiver.nominal
    here = scenario.signal, scenario.snr_db
    curves = {
        name: found for name, each in chosen.items() if (found := curve.peek(signals, levels, each, noise))
    }
    points = {name: found for name, each in chosen.items() if (found := at_point.peek(*here, each, noise))}
    if new := [name for name in chosen if name not in curves]:
        if isinstance(signals, SweptSignals):
            solved = compare_detectors(
                [*signals.signals(), here[0]], here[1], map(chosen.__getitem__, new), noise=noise
            )
        else:
            solved = compare_detectors(
                signals, [*sweep.values, here[1]], map(chosen.__getitem__, new), noise=noise
            )
        for name, result in zip(new, solved, strict=True):
            curves[name] = curve.keep(_as_curve(result, -1), signals, levels, chosen[name], noise)
            points[name] = at_point.keep(as_fields(result, -1), *here, chosen[name], noise)
    if new := [name for name in chosen if name not in points]:
        for name, result in zip(
            new, compare_detectors(*here, map(chosen.__getitem__, new), noise=noise), strict=True
        ):
            points[name] = at_point.keep(as_fields(result, 0), *here, chosen[name], noise)
    return {name: curves[name] for name in chosen}, {name: points[name] for name in chosen}


def along(scenario: Scenario, sweep: Sweep) -> tuple[Signal | SweptSignals, float | Sequence[float]]:
    """The signals and SNRs of a curve. The position along its x axis is not part of that."""
    if sweep.setting == "snr":
        return scenario.signal, sweep.values
    return SweptSignals(scenario.family_name, tuple(sweep.values), scenario.receiver.centre), scenario.snr_db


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
