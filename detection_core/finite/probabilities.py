"""Exact false-alarm and miss probabilities for a record of n samples."""

from dataclasses import dataclass
from decimal import Decimal

from .._numerics.lockstep import run
from .._support.checks import SAMPLES
from ..detectors import Detector
from ..noise import Noise
from ..signals.sets import KnownSignal
from .composite import hypothesis_test
from .hypothesis import HypothesisTest, ThresholdCriterion
from .tiny import probability


@dataclass(frozen=True, repr=False)
class ErrorProbabilities:
    """The errors of deciding "signal" when yᴴQy reaches the threshold.

    The properties `false_alarm`, `miss` and `average` are floats down to 1e-304, and 0 means that the error
    cannot happen. A smaller probability is a `decimal.Decimal` that does arithmetic with floats. NumPy's
    arrays cannot hold one, so use the logs for those.

    Attributes
    ----------
    log_false_alarm, log_miss, log_average : float
        The natural logs of the three probabilities.
    log_error : float
        A cautious estimate of the error in those logs. It is below 1e-6, or 1e-9 of a huge log, unless the
        spectrum has a jump or a very long memory of high order.
    threshold : float
        The threshold on yᴴQy.
    threshold_error : float
        An estimate of the threshold's own error.
    """

    log_false_alarm: float
    log_miss: float
    log_average: float
    log_error: float
    threshold: float
    threshold_error: float = 0.0

    @property
    def false_alarm(self) -> float | Decimal:
        """The probability of deciding "signal" on noise alone."""
        return probability(self.log_false_alarm)

    @property
    def miss(self) -> float | Decimal:
        """The probability of deciding "noise" when the signal is present."""
        return probability(self.log_miss)

    @property
    def average(self) -> float | Decimal:
        """The two errors, weighted by the prior."""
        return probability(self.log_average)

    def __repr__(self) -> str:
        doubt = f", each within a factor e^{self.log_error:.1g}" if self.log_error > 1e-4 else ""
        return (
            f"ErrorProbabilities(false_alarm={self.false_alarm:.4g}, miss={self.miss:.4g}, "
            f"average={self.average:.4g}{doubt}, threshold={self.threshold:.7g})"
        )


def probabilities(test: HypothesisTest, n: int) -> ErrorProbabilities:
    logs = run(test.errors(test.calibration(n), n, test.effort))
    return ErrorProbabilities(*logs, *map(float, test.threshold(n)))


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
