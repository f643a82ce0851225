"""Exact false-alarm and miss probabilities for a record of n samples."""

from dataclasses import dataclass
from decimal import Decimal

from .._numerics.lockstep import run
from .._support.checks import SAMPLES
from ..detectors import Detector
from ..noise import Noise
from ..signals.sets import KnownSignal
from .composite import hypothesis_test
from .hypothesis import Criterion, HypothesisTest
from .tiny import probability


@dataclass(frozen=True, repr=False)
class ErrorProbabilities:
    """The errors of "decide signal when yᴴQy ≥ threshold". Logs are natural.

    `log_error` estimates the error in the logs, cautiously. It is below 1e-6, or 1e-9 of a huge log,
    unless the spectrum has a jump or a very long memory of high order. The probabilities themselves are
    floats down to 1e-304 and `decimal.Decimal` below that; 0 means that the error cannot happen.
    `threshold_error` estimates the threshold's own error.
    """

    log_false_alarm: float
    log_miss: float
    log_average: float
    log_error: float
    threshold: float
    threshold_error: float = 0.0

    @property
    def false_alarm(self) -> float | Decimal:
        return probability(self.log_false_alarm)

    @property
    def miss(self) -> float | Decimal:
        return probability(self.log_miss)

    @property
    def average(self) -> float | Decimal:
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
    """The detector's exact error probabilities on n whitened samples (1 to 10⁹), however small they are.

    `prior` is the probability that the signal is present; it adds 2·log((1 − prior)/prior) to the
    threshold, or half of that for I/Q, and weights the average. With `false_alarm`, the threshold is
    instead the one that gives that false-alarm rate (Neyman–Pearson) at the worst noise level. False
    alarms and misses are each given at their own worst level, and the average weighs those two.
    """
    n = SAMPLES.count(n)
    return probabilities(
        hypothesis_test(signal, snr_db, detector, Criterion(prior, false_alarm), noise=noise), n
    )
