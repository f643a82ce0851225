"""Cached exponents, for one point or a curve, which every view shares."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from dash import html
from numpy.typing import NDArray

from detection_core import (
    AnyOf,
    BandedDesign,
    Detector,
    Exponents,
    Noise,
    Optimal,
    Ratio,
    Robust,
    Signal,
    Simple,
    Tuned,
    error_exponents,
)
from detection_core.studies import compare_detectors
from layouts.controls.families import FAMILIES
from layouts.plotting import DETECTORS
from layouts.results import ByDetector, Fields, Receiver, Scenario, Span, Sweep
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
    """What the signal may be, at each of several nominal values of a family's parameter."""

    family_name: str
    values: tuple[float, ...]
    centre: float | None
    ranges: tuple[Span, ...]

    def __repr__(self) -> str:
        return f"SweptSignals({self.family_name}, {_digest(self.values)}, {self.centre}, {self.ranges})"

    @lru_cache(maxsize=16)  # noqa: B019  (Equal tuples share their entry.)
    def signals(self) -> list[Signal | AnyOf]:
        first, receiver = self.values[:1], Receiver(self.centre)
        model = FAMILIES[self.family_name].build(*first)
        start = Scenario(self.family_name, first, model, 0, 0, True, receiver, self.ranges)
        return [start.moved_to(value).signals for value in self.values]


def detector(scenario: Scenario, role: str) -> Detector:
    match role:
        case "banded":
            return Tuned(scenario.m, scenario.nonnegative)
        case "ratio":
            return Ratio(max(scenario.m, 1))
        case "robust":
            return Robust(scenario.m)
    return Optimal() if role == "optimal" else Simple()


def _has_correlation(scenario: Scenario) -> bool:
    """Whether the nominal signal gives the ratio detector anything to use."""
    try:
        lags = 1 if scenario.uncertain else max(scenario.m, 1)  # Otherwise this design is wanted anyway.
        at_point(scenario.signal, scenario.snr_db, Ratio(lags), scenario.receiver.nominal, False)
    except ValueError:
        return False
    return True


def detectors(scenario: Scenario, ratio: bool = False) -> dict[str, Detector]:
    """The detectors to show, by role: the paper's three, and in a worst case the ratio and robust ones.

    `ratio` asks for the ratio detector in any case. It is left out if the signal is white.
    """
    roles = list(DETECTORS)
    if (ratio or scenario.uncertain) and _has_correlation(scenario):
        roles.append("ratio")
    if scenario.uncertain:
        roles.append("robust")
    return {role: detector(scenario, role) for role in roles}


def banded_roles(scenario: Scenario) -> list[str]:
    """The detectors that have lags to choose."""
    return [role for role in detectors(scenario, ratio=True) if role not in ("optimal", "simple")]


def as_fields(
    result: Exponents[float | Floats, bool | Flags], at: int | tuple[()] = (), own_threshold: bool = True
) -> Fields:
    """One point as plain data: the result itself, or its point `at` a position of a curve.

    Reading a design's threshold builds every detector of its curve, so say if it has no `own_threshold`.
    """
    found = {name: np.asarray(values)[at] for name, values in vars(result).items() if name[0] != "_"}
    if np.iscomplexobj(b := found.get("coefficients", 0)):
        found |= {"coefficients": np.real(b), "imaginary": np.imag(b)}
    fields = {name: values.tolist() for name, values in found.items()}
    if isinstance(result, BandedDesign) and not own_threshold:
        fields["threshold_per_sample"] = None
    elif isinstance(result, BandedDesign):
        banded = result.detector if isinstance(at, tuple) else result.detector[at]
        fields["threshold_per_sample"] = banded.threshold_per_sample
    return fields


@cached
def at_point(
    signal: Signal | AnyOf, snr_db: float, detector: Detector, noise: Noise | None, worst_case: bool
) -> Fields:
    if worst_case:  # The page reports a design's faults itself, and this call does not warn of them.
        return as_fields(compare_detectors(signal, snr_db, [detector], noise=noise, worst_case=True)[0], 0)
    return as_fields(error_exponents(signal, snr_db, detector, noise=noise))


def at(scenario: Scenario, detector: Detector) -> Fields:
    """A detector's exponents, in the worst case if anything is uncertain."""
    return at_point(scenario.signals, scenario.snr_db, detector, scenario.receiver.noise, scenario.uncertain)


def _as_curve(found: Exponents[Floats, Flags], count: int | None = None) -> Fields:
    return {name: getattr(found, name)[:count].tolist() for name in _CURVE_FIELDS}


@cached
def _curve(
    signals: Signal | AnyOf | SweptSignals,
    snr_db: float | Sequence[float],
    detector: Detector,
    noise: Noise | None,
    worst_case: bool,
) -> Fields:
    swept = signals.signals() if isinstance(signals, SweptSignals) else signals
    return _as_curve(compare_detectors(swept, snr_db, [detector], noise=noise, worst_case=worst_case)[0])


def curve(scenario: Scenario, sweep: Sweep, detector: Detector) -> Fields:
    """A detector's exponents along an axis of SNRs, or of the family's parameter."""
    arguments = *_along(scenario, sweep), detector, scenario.receiver.noise, scenario.uncertain
    return _curve(*arguments) | {"x": sweep.values}


def has_curve(scenario: Scenario, sweep: Sweep, detector: Detector) -> bool:
    """Whether `curve` is cached."""
    return _curve.is_ready(*_along(scenario, sweep), detector, scenario.receiver.noise, scenario.uncertain)


def with_marked_point(
    scenario: Scenario, sweep: Sweep, chosen: Mapping[str, Detector]
) -> tuple[ByDetector, ByDetector]:
    """The detectors' curves, and their values at the marked point. What is new is solved in one pass."""
    (signals, levels), here = _along(scenario, sweep), (scenario.signals, scenario.snr_db)
    noise, worst_case = scenario.receiver.noise, scenario.uncertain

    def solved(
        names: list[str], signal: Signal | AnyOf | list[Signal | AnyOf], snr_db: float | list[float]
    ) -> Iterable[tuple[str, Exponents[Floats, Flags]]]:
        wanted = [chosen[name] for name in names]
        found = compare_detectors(signal, snr_db, wanted, noise=noise, worst_case=worst_case) if names else []
        return zip(names, found, strict=True)

    curves = _cached(chosen, lambda each: _curve.peek(signals, levels, each, noise, worst_case))
    points = _cached(chosen, lambda each: at_point.peek(*here, each, noise, worst_case))
    new = [name for name in chosen if name not in curves]
    if isinstance(signals, SweptSignals):
        results = solved(new, [*signals.signals(), here[0]], here[1])
    else:
        results = solved(new, signals, [*sweep.values, here[1]])
    for name, result in results:
        curves[name] = _curve.keep(_as_curve(result, -1), signals, levels, chosen[name], noise, worst_case)
        if name not in points:
            marked = as_fields(result, -1, own_threshold=isinstance(chosen[name], Robust))
            points[name] = at_point.keep(marked, *here, chosen[name], noise, worst_case)
    for name, result in solved([name for name in chosen if name not in points], *here):
        points[name] = at_point.keep(as_fields(result, 0), *here, chosen[name], noise, worst_case)
    return {name: curves[name] | {"x": sweep.values} for name in chosen}, {
        name: points[name] for name in chosen
    }


def _cached(chosen: Mapping[str, Detector], peek: Callable[[Detector], Fields | None]) -> ByDetector:
    return {name: found for name, each in chosen.items() if (found := peek(each))}


def _along(scenario: Scenario, sweep: Sweep) -> tuple[Signal | AnyOf | SweptSignals, float | Sequence[float]]:
    """The signals and SNRs of a curve. The position along its x axis is not part of that."""
    if sweep.setting == "snr":
        return scenario.signals, sweep.values
    return SweptSignals(
        scenario.family_name, tuple(sweep.values), scenario.receiver.centre, scenario.ranges
    ), scenario.snr_db


def with_optimal(scenario: Scenario, results: ByDetector) -> ByDetector:
    """The optimal detector too. Where all is known, every other result already holds its exponent."""
    if scenario.uncertain:
        return results
    other = next(iter(results.values()))
    best = dict.fromkeys(("e0", "e1", "exponent"), other["optimal"])
    ones = [1.0] * len(other["optimal"]) if isinstance(other["optimal"], list) else 1.0
    return {"optimal": other | best | {"are": ones}, **results}


def point(scenario: Scenario, ratio: bool = False) -> ByDetector:
    """The exponents of each of `detectors`."""
    shown = detectors(scenario, ratio)
    needed = [role for role in shown if role != "optimal" or scenario.uncertain]
    return with_optimal(scenario, {role: at(scenario, shown[role]) for role in needed})


def lead(scenario: Scenario) -> Fields:
    """The tuned detector's design, or in a worst case the robust one's."""
    return at(scenario, detector(scenario, scenario.lead))


def buildable_role(scenario: Scenario) -> str:
    """The lead detector, unless the cases clash, so that there are no robust coefficients."""
    return scenario.lead if lead(scenario)["exponent"] else "banded"


def cautions(*results: Fields) -> list[html.P]:
    """Warnings that belong beside these results."""
    flags = (each["converged"] for each in results)
    return [] if all(all(each) if isinstance(each, list) else each for each in flags) else [unconverged()]
