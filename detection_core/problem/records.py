"""The functions that describe records of n samples. Each is a short call of `Problem`."""

import math
from collections.abc import Sequence
from typing import TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from .._support.checks import NOISE_VARIANCE, Flags, Floats
from .._support.messages import InputError
from ..detectors import Detector, check_detector
from ..finite.performance import ErrorProbabilities
from ..finite.simulation import Simulation
from ..finite.statistic import Decision, raw_records
from ..noise import Noise
from ..signals.sets import KnownSignal
from .point import Problem


def error_probabilities(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    n: int,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> ErrorProbabilities:
    """A detector's exact error probabilities on a record, however small they are.

    False alarms are given at their worst noise level, and misses at their own worst level and signal. The
    average weighs those two.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    detector : Detector
        Such as `Optimal()` or `Tuned(4)`.
    n : int
        The number of whitened samples in a record, from 1 to 10⁹.
    prior : float, default 0.5
        The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error, and
        adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
    false_alarm : float, optional
        Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson). From
        1e-300 to 0.999.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    ErrorProbabilities
        The probabilities, their logs and the threshold.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Warns
    -----
    DesignWarning
        If `Robust` cannot separate the cases.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Tuned, error_probabilities
    >>> print(f"{error_probabilities(GaussMarkov(0.9), 10, Tuned(1), n=200).miss:.3e}")
    5.685e-15
    """
    problem = Problem(signal, snr_db, noise)._warning_of(detector)
    return problem.performance(detector, prior=prior, false_alarm=false_alarm).at(n)


def samples_needed(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    error: float,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> int | None:
    """The record length from which the error stays at or under a target, in the worst case.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    detector : Detector
        Such as `Optimal()` or `Tuned(4)`.
    error : float
        The target, from 1e-300 to 0.999: for the miss probability with `false_alarm`, and otherwise for the
        average error.
    prior : float, default 0.5
        The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error, and
        adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
    false_alarm : float, optional
        Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson). From
        1e-300 to 0.999.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    int or None
        The number of whitened samples, or None if no number up to 10⁹ will do, as below `snr_wall`.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Warns
    -----
    AccuracyWarning
        If the count is uncertain by more than a millionth of itself.
    DesignWarning
        If `Robust` cannot separate the cases.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise, Robust, samples_needed
    >>> noise = Noise(uncertainty_db=0.5)
    >>> samples_needed(GaussMarkov(0.9), -10, Robust(4), error=0.01, false_alarm=1e-3, noise=noise)
    2346
    """
    problem = Problem(signal, snr_db, noise)
    found = problem.performance(detector, prior=prior, false_alarm=false_alarm).samples_needed(error)
    if not detector._warn(problem._scenario, problem._noise):
        found.warn("count")
    return None if found.value is None else int(found.value)


def snr_needed(
    signal: KnownSignal,
    detector: Detector,
    n: int,
    error: float,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> float | None:
    """The lowest SNR at which a record meets a target error, in the worst case.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    detector : Detector
        It is built afresh for each SNR, unless it is frozen. `Banded` keeps its coefficients.
    n : int
        The number of whitened samples in a record, from 1 to 10⁹.
    error : float
        The target, from 1e-300 to 0.999: for the miss probability with `false_alarm`, and otherwise for the
        average error.
    prior : float, default 0.5
        The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error, and
        adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
    false_alarm : float, optional
        Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson). From
        1e-300 to 0.999.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    float or None
        The SNR in dB, or None if none from −40 to 80 will do.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Warns
    -----
    AccuracyWarning
        If the SNR is uncertain by more than 0.0001 dB.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Tuned, snr_needed
    >>> print(f"{snr_needed(GaussMarkov(0.9), Tuned(1), n=50, error=1e-6):.2f}")
    12.77
    """
    performance = Problem(signal, 0, noise).performance(detector, prior=prior, false_alarm=false_alarm)
    found = performance.snr_needed(n, error)
    found.warn("snr")
    return found.value


def simulate(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    n: int,
    trials: int = 100_000,
    seed: int = 0,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> Simulation:
    """Count a detector's errors on simulated records, at the worst signal and noise level.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    detector : Detector
        Such as `Optimal()` or `Tuned(4)`.
    n : int
        The number of whitened samples in a record, from 1 to 10⁶.
    trials : int, default 100,000
        The number of records under each hypothesis. n·trials is at most 10¹⁰.
    seed : int, default 0
        From 0 to 2³² − 1. The same seed gives the same result.
    prior : float, default 0.5
        The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error, and
        adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
    false_alarm : float, optional
        Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson). From
        1e-300 to 0.999.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    Simulation
        The counts, the rates and their intervals.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Simple, simulate
    >>> found = simulate(GaussMarkov(0.5), 0, Simple(), n=20, trials=2000, false_alarm=0.1)
    >>> low, high = found.false_alarm_interval
    >>> low < 0.1 < high
    True
    """
    problem = Problem(signal, snr_db, noise)._warning_of(detector)
    return problem.tally([detector], [n], trials, seed, prior=prior, false_alarm=false_alarm).simulation()


class _DetectOptions(TypedDict, total=False):
    noise_variance: float
    prior: float
    false_alarm: float | None
    noise: Noise | None


@overload
def detect(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    observations: Sequence[complex],
    **options: Unpack[_DetectOptions],
) -> Decision[float, bool]: ...
@overload
def detect(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    observations: ArrayLike,
    **options: Unpack[_DetectOptions],
) -> Decision[float | Floats, bool | Flags]: ...
def detect(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    observations: ArrayLike,
    *,
    noise_variance: float = 1.0,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> Decision[float | Floats, bool | Flags]:
    """Apply a detector to one record, or to each of several.

    A banded detector takes O(nm) time and the optimal one O(n log n), both in O(n) memory.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal to look for.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    detector : Detector
        Such as `Optimal()` or `Tuned(4)`.
    observations : array_like
        One record of raw samples, which may be a column, or a record in each row. They are complex for an I/Q
        signal. With p + 1 taps in `noise.taps`, the first p samples only start the filter.
    noise_variance : float, default 1
        The variance of the noise, if `noise` does not give it.
    prior : float, default 0.5
        The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error, and
        adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
    false_alarm : float, optional
        Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson). From
        1e-300 to 0.999.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    Decision
        Numbers for one record, and arrays for several.

    Raises
    ------
    InputError
        If an argument is invalid, or the observations are too short, not finite or of the wrong kind.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Tuned, detect
    >>> detect(GaussMarkov(0.9), 10, Tuned(1), np.full(50, 3.0)).signal_present
    True
    """
    problem, variance = Problem(signal, snr_db, noise), NOISE_VARIANCE.check(noise_variance)
    if variance != 1 and problem._noise.variance != 1:
        raise InputError("noise_variance must be left out when the noise has a variance of its own.")
    y, n = raw_records(observations, check_detector(detector)._assumed_noise(problem._noise).taps, signal.iq)
    realisation = problem.realise(detector, n, prior=prior, false_alarm=false_alarm)
    return realisation.decide(y if variance == 1 else y / math.sqrt(variance))
