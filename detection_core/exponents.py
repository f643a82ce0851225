"""Error exponents of any detector, at one point or along a curve."""

from collections.abc import Iterable, Sequence
from typing import cast, overload

from ._numerics.batch import (
    Batch,
    Columns,
    Solution,
    as_list,
    batches,
    centre_points,
    checked_scenarios,
    join_columns,
    refined,
    single_signals,
    whiten_points,
)
from ._numerics.scoring import Exponents, baseline, exponent_fields, optimum, per_sample, score
from ._support.checks import Array, Flags, Floats, flag
from ._support.shapes import Signals, SnrsDb
from .design.banded import BandedDesign, Designed, Ratio, Tuned, as_design, shift_designs
from .design.best import design_exponents
from .design.robust import Robust
from .detectors import Banded, Detector, FixedShape, Optimal, Simple, check_detector
from .noise import Noise, check_noise
from .signals.base import Point
from .signals.sets import KnownSignal, Scenario
from .worst_case.report import assess, exponent_columns, warn_of_design


@overload
def error_exponents(
    signal: KnownSignal,
    snr_db: float,
    detector: Tuned | Ratio | Robust,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> BandedDesign[float, bool, Banded]: ...
@overload
def error_exponents(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> Exponents[float, bool]: ...
@overload
def error_exponents(
    signal: Iterable[KnownSignal],
    snr_db: SnrsDb,
    detector: Detector,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> Exponents[Floats, Flags]: ...
@overload
def error_exponents(
    signal: Signals,
    snr_db: Iterable[float],
    detector: Detector,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> Exponents[Floats, Flags]: ...
def error_exponents(
    signal: Signals,
    snr_db: SnrsDb,
    detector: Detector,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> Exponents[float | Floats, bool | Flags]:
    """DOC"""
    detector, noise = check_detector(detector), check_noise(noise)
    scenarios, curve = checked_scenarios(signal, snr_db)
    found = exponents_at(scenarios, curve, detector, noise, worst_case)
    uncertain = bool(noise.uncertainty_db)
    if not single_signals(scenarios) or (uncertain and (worst_case or isinstance(detector, Robust))):
        warn_of_design(scenarios, detector, noise, bool(worst_case) and uncertain, stacklevel=2)
    return found


def exponents_at(
    scenarios: Sequence[Scenario], curve: bool, detector: Detector, noise: Noise, worst_case: bool
) -> Exponents[float | Floats, bool | Flags]:
    """`error_exponents` of checked arguments, with no DesignWarning."""
    worst_level = flag("worst_case", worst_case) and bool(noise.uncertainty_db)
    detector = detector._given([signals for signals, _ in scenarios], noise)
    if isinstance(detector, Designed | Robust):
        return design_exponents(scenarios, curve, detector, noise, worst_level)
    assert isinstance(detector, FixedShape)
    points, assumed = single_signals(scenarios), detector._assumed_noise(noise)
    if points and not worst_level and (assumed._colour, assumed.variance) == (noise._colour, noise.variance):
        columns = _columns(whiten_points(points, noise), detector)
    else:
        columns = exponent_columns(assess(tuple(scenarios), detector, noise, worst_level))
    return Exponents(**exponent_fields(columns, curve))


def compare_detectors(
    signal: Signals,
    snr_db: SnrsDb,
    detectors: Iterable[Detector],
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> list[Exponents[Floats, Flags]]:
    """DOC"""
    chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
    scenarios, noise = checked_scenarios(signal, snr_db)[0], check_noise(noise)
    points, worst_level = single_signals(scenarios), flag("worst_case", worst_case) and noise.uncertainty_db
    shared = _on_shared_batches(whiten_points(points, noise), chosen) if points and not worst_level else {}
    found = [shared.get(each) or exponents_at(scenarios, True, each, noise, worst_case) for each in chosen]
    return cast(list[Exponents[Floats, Flags]], found)


def _on_shared_batches(
    points: list[Point], detectors: list[Detector]
) -> dict[Detector, Exponents[float | Floats, bool | Flags]]:
    """Detectors with no frequency of their own can share the centred spectra, the mesh and the optimum."""
    even, turns = centre_points(points)
    parts: dict[Optimal | Simple | Tuned, list[tuple[Array, Columns]]] = {
        each: [] for each in detectors if isinstance(each, Optimal | Simple | Tuned)
    }
    for rows, batch in batches(even, max((each.m for each in parts if isinstance(each, Tuned)), default=0)):
        for each, found in parts.items():
            own = (
                each._on(batch) if isinstance(each, Tuned) else per_sample(batch, score_detector(batch, each))
            )
            found.append((rows, own))

    def result(detector: Optimal | Simple | Tuned) -> Exponents[float | Floats, bool | Flags]:
        scores = exponent_fields(columns := join_columns(parts[detector]), True)
        if isinstance(detector, Tuned):
            return as_design(shift_designs(columns, points, turns), scores, True, Banded)
        return Exponents(**scores)

    return {each: result(each) for each in parts}


def _columns(points: list[Point], detector: FixedShape) -> Columns:
    if isinstance(detector, Optimal | Simple):
        points = centre_points(points)[0]
    found = batches(points, *detector._mesh_needs())
    return join_columns((rows, per_sample(batch, score_detector(batch, detector))) for rows, batch in found)


def score_detector(batch: Batch, detector: FixedShape) -> Columns:
    """The columns of `score` for this detector, on a mesh refined until they are right."""
    optimal = optimum(batch)
    if isinstance(detector, Optimal):
        return optimal

    def solve(batch: Batch, start: Columns) -> Solution:
        return score(batch, detector._limit(batch), start)

    return refined(batch, solve, baseline(optimal))
