"""The functions that describe long records: exponents, at a point or along a curve, and the SNR wall."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack, cast, overload

from .._support.checks import Flags, Floats
from .._support.messages import InputError
from ..asymptotic.report import warn_of_clash
from ..asymptotic.scoring import Exponents
from ..design import BandedDesign, Ratio, Robust, Tuned
from ..detectors import AnyExponents, Banded, Detector, check_detector, check_detectors
from ..exponents import Criterion, Signals, SnrsDb, Sweep, SweepOptions
from ..noise import Noise, check_noise
from ..signals.sets import KnownSignal, check_signals


@overload
def error_exponents(
    signal: KnownSignal, snr_db: float, detector: Tuned | Ratio | Robust, **options: Unpack[SweepOptions]
) -> BandedDesign[float, bool, Banded]: ...
@overload
def error_exponents(
    signal: KnownSignal, snr_db: float, detector: Detector, **options: Unpack[SweepOptions]
) -> Exponents[float, bool]: ...
@overload
def error_exponents(
    signal: Signals,
    snr_db: Iterable[float],
    detector: Tuned | Ratio | Robust,
    **options: Unpack[SweepOptions],
) -> BandedDesign[Floats, Flags, tuple[Banded, ...]]: ...
@overload
def error_exponents(
    signal: Iterable[KnownSignal], snr_db: SnrsDb, detector: Detector, **options: Unpack[SweepOptions]
) -> Exponents[Floats, Flags]: ...
@overload
def error_exponents(
    signal: Signals, snr_db: Iterable[float], detector: Detector, **options: Unpack[SweepOptions]
) -> Exponents[Floats, Flags]: ...
def error_exponents(
    signal: Signals,
    snr_db: SnrsDb,
    detector: Detector,
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
) -> AnyExponents:
    """How fast a detector's false-alarm and miss probabilities fall as the record grows.

    With g the detector's symbol and C the limit of its threshold over 2n (Sung, Tong and Poor, 2005)::

        E₀ = max over t ≥ 0 of  t·C + ½⟨log(1 − t·g)⟩
        E₁ = max over s ≥ 0 of −s·C + ½⟨log(1 + s·(1 + S·f)·g)⟩

    Where g goes negative, s stops at any edge eigenvalue. I/Q samples double both. They are accurate to 1e-9
    relative, 1e-7 for a range of signals, or 1e-5 with a ripple. A sequence of signals, of SNRs, or of both
    in pairs gives a curve, which is much faster than a loop.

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
    worst_case : bool, default True
        Whether to take each error at the worst level, ripple and fit that the noise allows. False gives the
        figures for the nominal noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, as in the paper, or only misses, at a fixed false-alarm rate.
        `Tuned`, `Ratio` and `Robust` are designed for the criterion, and any other detector moves its
        threshold.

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
    >>> worst = error_exponents(GaussMarkov(0.9), -10, Tuned(4), noise=noise)
    >>> print(f"{worst.exponent:.2e}")
    1.06e-04
    """
    sweep = Sweep.of(signal, snr_db, noise, worst_case, criterion)
    (found,) = sweep.exponents([check_detector(detector)])
    if isinstance(detector._given(sweep.signals, sweep.noise), Robust):
        warn_of_clash(sweep.assess(detector), stacklevel=2)
    return found


def compare_detectors(
    signal: Signals,
    snr_db: SnrsDb,
    detectors: Iterable[Detector],
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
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
    worst_case : bool, default True
        Whether to take each error at the worst level, ripple and fit that the noise allows. False gives the
        figures for the nominal noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, as in the paper, or only misses, at a fixed false-alarm rate.
        `Tuned`, `Ratio` and `Robust` are designed for the criterion, and any other detector moves its
        threshold.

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
    sweep = replace(Sweep.of(signal, snr_db, noise, worst_case, criterion), curve=True)
    return cast(list[Exponents[Floats, Flags]], sweep.exponents(check_detectors(detectors)))


def snr_wall(signal: KnownSignal, detector: Detector, noise: Noise | None = None) -> float | None:
    """The SNR below which no record is long enough, because the noise is not known exactly.

    Below it, the limits of the statistic with and without the signal overlap over the noises allowed (after
    Tandra and Sahai, 2008). With g the detector's symbol at that SNR, f the signal's spectrum and w the
    noise's, an uncertain level alone gives::

        S = (ρ − 1/ρ)·|⟨g⟩| / ⟨g·f/w⟩,    ρ = 10^(uncertainty_db/10)

    For `Robust` it is the SNR below which the cases clash, so no banded detector of as many lags has a lower
    one. A threshold that is not set by `false_alarm` can fail above the wall.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    detector : Detector
        A frozen one keeps the threshold for the noise that it was frozen with, and its wall allows for that.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    float or None
        The wall in dB. It is None if there is none, as in a known noise or for a ratio detector with no
        ripple or fit, and infinite if the signal never raises the statistic.

    Raises
    ------
    InputError
        If an argument is invalid, or the detector was frozen for noise of another shape.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise, Simple, snr_wall
    >>> print(f"{snr_wall(GaussMarkov(0.9), Simple(), Noise(uncertainty_db=0.5)):.2f}")
    -6.37
    """
    signals, detector, noise = check_signals(signal), check_detector(detector), check_noise(noise)
    if detector._assumed_noise(noise)._colour != noise._colour:
        raise InputError("The detector was frozen for noise of another shape. Its wall is not defined here.")
    return detector._wall(signals, noise)
