"""Error exponents of any detector, at one point or along a curve."""

from collections.abc import Iterable, Sequence
from typing import cast, overload

from .._support.checks import Array, Flags, Floats, flag
from .._support.shapes import Signals, SnrsDb
from ..asymptotic.batch import (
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
from ..asymptotic.report import assess, exponent_columns, warn_of_clash
from ..asymptotic.scoring import Exponents, baseline, exponent_fields, optimum, per_sample, score
from ..design.banded import BandedDesign, Designed, Ratio, Tuned, as_design, shift_designs
from ..design.best import design_exponents
from ..design.robust import Robust
from ..detectors import Banded, Detector, FixedShape, Optimal, Simple, check_detector
from ..noise import Noise, check_noise
from ..signals.base import Point
from ..signals.sets import KnownSignal, Scenario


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
    signal: Signals,
    snr_db: Iterable[float],
    detector: Tuned | Ratio | Robust,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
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
    """How fast a detector's false-alarm and miss probabilities fall as the record grows.

    With g the detector's symbol and C the limit of its threshold over 2n (Sung, Tong and Poor, 2005)::

        E₀ = max over t ≥ 0 of  t·C + ½⟨log(1 − t·g)⟩
        E₁ = max over s ≥ 0 of −s·C + ½⟨log(1 + s·(1 + S·f)·g)⟩

    Where g goes negative, s stops at any edge eigenvalue. I/Q samples double both. They are accurate to 1e-9
    relative, or 1e-7 for a range of signals. A sequence of signals, of SNRs, or of both in pairs gives a
    curve, which is much faster than a loop.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each point of a curve. The result for a set is that of its worst member.
    snr_db : float or sequence of float
        The signal's power over the noise's, from −40 to 80 dB, or one for each point of a curve.
    detector : Detector
        Such as `Optimal()` or `Tuned(4)`.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default False
        Whether to take each error at its worst noise level, rather than at the nominal one.

    Returns
    -------
    Exponents
        Numbers for one point, and arrays for a curve. For `Tuned`, `Ratio` and `Robust` it is a
        `BandedDesign`, which also holds the coefficients.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Warns
    -----
    AccuracyWarning
        If a solver fell short.
    DesignWarning
        If `Robust` cannot separate the cases.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise, Simple, Tuned, error_exponents
    >>> error_exponents(GaussMarkov(0.9), [0, 10], Simple()).are.round(2)
    array([0.43, 0.57])
    >>> noise = Noise(uncertainty_db=0.5)
    >>> worst = error_exponents(GaussMarkov(0.9), -10, Tuned(4), noise=noise, worst_case=True)
    >>> print(f"{worst.exponent:.2e}")
    1.06e-04
    """
    detector, noise = check_detector(detector), check_noise(noise)
    scenarios, curve = checked_scenarios(signal, snr_db)
    found = exponents_at(scenarios, curve, detector, noise, worst_case)
    if isinstance(detector := detector._given([signals for signals, _ in scenarios], noise), Robust):
        warn_of_clash(assess(tuple(scenarios), detector, noise, bool(worst_case and noise.uncertainty_db)), 2)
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
    """The exponents of several detectors along one curve, in less time than a call for each.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each point of a curve. The result for a set is that of its worst member.
    snr_db : float or sequence of float
        The signal's power over the noise's, from −40 to 80 dB, or one for each point of a curve.
    detectors : iterable of Detector
        Such as `[Optimal(), Tuned(4)]`.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default False
        Whether to take each error at its worst noise level, rather than at the nominal one.

    Returns
    -------
    list of Exponents
        What `error_exponents` gives for each detector. They hold arrays even for one point.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Optimal, Tuned
    >>> from detection_core.studies import compare_detectors
    >>> optimal, tuned = compare_detectors(GaussMarkov(0.9), [0, 10], [Optimal(), Tuned(1)])
    >>> tuned.are.round(3)
    array([0.865, 0.995])
    """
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
