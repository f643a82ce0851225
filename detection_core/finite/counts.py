"""The samples, or the SNR, needed to meet a target error."""

from ..detectors import Detector, check_detector
from ..noise import Noise, check_noise
from ..signals.sets import KnownSignal, check_signals
from .hypothesis import ThresholdCriterion
from .performance import Performance
from .search import Needed

__all__ = ["Needed", "samples_needed", "snr_needed"]


def _performance(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    prior: float,
    false_alarm: float | None,
    noise: Noise | None,
) -> Performance:
    criterion = ThresholdCriterion(prior, false_alarm)
    return Performance(
        check_signals(signal), snr_db, check_noise(noise), check_detector(detector), criterion, False
    )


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
    found = _performance(signal, snr_db, detector, prior, false_alarm, noise).samples_needed(error)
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
    found = _performance(signal, 0, detector, prior, false_alarm, noise).snr_needed(n, error)
    found.warn("snr")
    return found.value
