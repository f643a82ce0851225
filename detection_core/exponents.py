"""Error exponents of any detector, at one point or along a curve."""

from collections.abc import Iterable
from typing import cast, overload

import numpy as np

from ._numerics.batch import (
    Batch,
    Columns,
    Solution,
    as_list,
    batches,
    centre_points,
    checked_points,
    join_columns,
    refined,
    whiten_points,
)
from ._numerics.scoring import Exponents, baseline, exponent_fields, optimum, per_sample, score
from ._support.checks import Array, Flags, Floats
from ._support.shapes import Signals, SnrsDb
from .design.banded import BandedDesign, Designed, Ratio, Tuned, as_design, shift_designs
from .detectors import Banded, Detector, FixedShape, Optimal, Simple, check_detector
from .finite.hypothesis import Criterion, HypothesisTest
from .finite.rates import exponents_of
from .noise import Noise, check_noise
from .signals.base import Point, Signal


@overload
def error_exponents(
    signal: Signal, snr_db: float, detector: Tuned | Ratio, *, noise: Noise | None = None
) -> BandedDesign[float, bool, Banded]: ...
@overload
def error_exponents(
    signal: Signal, snr_db: float, detector: Detector, *, noise: Noise | None = None
) -> Exponents[float, bool]: ...
@overload
def error_exponents(
    signal: Iterable[Signal], snr_db: SnrsDb, detector: Detector, *, noise: Noise | None = None
) -> Exponents[Floats, Flags]: ...
@overload
def error_exponents(
    signal: Signals, snr_db: Iterable[float], detector: Detector, *, noise: Noise | None = None
) -> Exponents[Floats, Flags]: ...
def error_exponents(
    signal: Signals, snr_db: SnrsDb, detector: Detector, *, noise: Noise | None = None
) -> Exponents[float | Floats, bool | Flags]:
    """How fast the detector's false-alarm and miss probabilities fall with n, to 1e-9 relative.

        E₀ = max over t ≥ 0 of  t·C + ½⟨log(1 − t·g)⟩
        E₁ = max over s ≥ 0 of −s·C + ½⟨log(1 + s·(1 + S·f)·g)⟩

    g is the detector's symbol and C the limit of its threshold over 2n (Sung, Tong and Poor, 2005). Where g
    goes negative, s stops at any edge eigenvalue. I/Q doubles both. The noise is at its nominal level.
    `snr_db` is from −40 to 80. A sequence of signals, of SNRs, or of both in pairs, gives a curve.
    For `Tuned` and `Ratio` the result is a `BandedDesign`, which also holds the coefficients.
    """
    detector, noise = check_detector(detector), check_noise(noise)
    given, curve = checked_points(signal, snr_db)
    points, built = whiten_points(given, noise), detector._assumed_noise(noise)
    if isinstance(detector, Designed):
        columns = detector._columns(points)
        return as_design(columns, exponent_fields(columns, curve), curve, detector._result_class)
    assert isinstance(detector, FixedShape)
    if (built._colour, built.variance) == (noise._colour, noise.variance):
        columns = _columns(points, detector)
    else:
        columns = _columns(points, Optimal())
        held = [exponents_of(HypothesisTest.at(point, detector, noise, Criterion())) for point in given]
        found = {name: np.array([each[name] for each in held]) for name in held[0]}
        columns |= found | {"converged": found["converged"] & columns["converged"]}
    return Exponents(**exponent_fields(columns, curve))


def compare_detectors(
    signal: Signals, snr_db: SnrsDb, detectors: Iterable[Detector], *, noise: Noise | None = None
) -> list[Exponents[Floats, Flags]]:
    """`error_exponents` of several detectors along one curve, in less time than a call for each.

    The results are curves even for one point.
    """
    chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
    signals, levels = as_list("signal", signal), as_list("snr_db", snr_db)
    given = signals or signal, levels or (snr_db if signals else [snr_db])
    points = whiten_points(checked_points(*given)[0], check_noise(noise))
    even, turns = centre_points(points)
    # These have no frequency of their own, so they can share the centred spectra, the mesh and the optimum.
    parts: dict[Optimal | Simple | Tuned, list[tuple[Array, Columns]]] = {
        each: [] for each in chosen if isinstance(each, Optimal | Simple | Tuned)
    }
    for rows, batch in batches(even, max((each.m for each in parts if isinstance(each, Tuned)), default=0)):
        for each, found in parts.items():
            found.append(
                (
                    rows,
                    each._on(batch)
                    if isinstance(each, Tuned)
                    else per_sample(batch, score_detector(batch, each)),
                )
            )

    def result(detector: Detector) -> Exponents[float | Floats, bool | Flags]:
        if not isinstance(detector, Optimal | Simple | Tuned):
            return error_exponents(cast(Signal, given[0]), cast(list[float], given[1]), detector, noise=noise)
        scores = exponent_fields(columns := join_columns(parts[detector]), True)
        if isinstance(detector, Tuned):
            return as_design(shift_designs(columns, points, turns), scores, True, Banded)
        return Exponents(**scores)

    return cast(list[Exponents[Floats, Flags]], [result(each) for each in chosen])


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
