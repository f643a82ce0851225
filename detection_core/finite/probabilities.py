"""Exact false-alarm and miss probabilities for a record of n samples."""

from .._support.checks import SAMPLES
from ..detectors import Detector
from ..noise import Noise
from ..signals.sets import KnownSignal
from .composite import hypothesis_test
from .hypothesis import ThresholdCriterion
from .performance import ErrorProbabilities, probabilities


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
    n = SAMPLES.count(n)
    return probabilities(
        hypothesis_test(signal, snr_db, detector, ThresholdCriterion(prior, false_alarm), noise=noise), n
    )
