"""Error exponents of any detector, at one point or along a curve."""

from collections.abc import Iterable

from .batch import Batch, Columns, Solution, batches, gathered, operating_points, refined
from .design import Tuned, design_banded
from .detectors import Detector, FixedShape, Optimal, check_detector
from .scoring import Exponents, baseline, exponent_fields, score, score_optimal
from .signals import Signal


def error_exponents(
    signal: Signal | Iterable[Signal], snr_db: float | Iterable[float], detector: Detector
) -> Exponents:
    """How fast the detector's false-alarm and miss probabilities fall with n, to 1e-9 relative.

        E₀ = max over t ≥ 0 of  t·C + ½⟨log(1 − t·g)⟩
        E₁ = max over s ≥ 0 of −s·C + ½⟨log(1 + s·(1 + S·f)·g)⟩

    g is the detector's symbol and C the limit of its threshold over 2n (Sung, Tong and Poor, 2005).
    `snr_db` is from −40 to 80. A sequence of signals, of SNRs, or of both in pairs, gives a curve.
    """
    detector = check_detector(detector)
    if isinstance(detector, Tuned):
        return design_banded(signal, snr_db, detector.m, detector.nonnegative)
    assert isinstance(detector, FixedShape)
    points, curve = operating_points(signal, snr_db)
    parts = ((rows, scored(batch, detector)) for rows, batch in batches(points, *detector._mesh_needs()))
    return Exponents(**exponent_fields(gathered(parts), curve))


def scored(batch: Batch, detector: FixedShape) -> Columns:
    """The columns of `score` for this detector, on a mesh refined until they are right."""
    optimal = refined(batch, score_optimal, {})
    if isinstance(detector, Optimal):
        return optimal

    def solve(batch: Batch, start: Columns) -> Solution:
        return score(batch, detector._limit(batch), start)

    return refined(batch, solve, baseline(optimal))
