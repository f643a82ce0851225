"""Exact false-alarm and miss probabilities for a record of n samples."""

import math
from dataclasses import dataclass
from decimal import MIN_EMIN, Context, Decimal

import numpy as np

from ..checks import FALSE_ALARM, PRIOR, SAMPLES, SNR_DB, linear
from ..detectors import Detector, Rule, check_detector
from ..signals.base import Signal, check_signal
from . import toeplitz
from .forms import Form
from .tails import Threshold, quantile, tail
from .toeplitz import THOROUGH, Effort


def _probability(log: float) -> float | Decimal:
    """e^log. Below the range of a float it is a Decimal, so that a tiny probability is never a false zero."""
    if log > -700 or log == -math.inf:
        return math.exp(log)
    return Context(prec=7, Emin=MIN_EMIN).exp(Decimal(max(log, -2e18)))


@dataclass(frozen=True)
class ErrorProbabilities:
    """The errors of "decide signal when yᵀQy ≥ threshold". Logs are natural.

    `log_error` estimates the error in the logs, cautiously. It is below 1e-6, or 1e-9 of a huge log,
    unless the spectrum has a jump or a very long memory of high order. The probabilities themselves are
    floats down to 1e-304 and `decimal.Decimal` below that; 0 means that the error cannot happen.
    """

    log_false_alarm: float
    log_miss: float
    log_average: float
    log_error: float
    threshold: float

    @property
    def false_alarm(self) -> float | Decimal:
        return _probability(self.log_false_alarm)

    @property
    def miss(self) -> float | Decimal:
        return _probability(self.log_miss)

    @property
    def average(self) -> float | Decimal:
        return _probability(self.log_average)


@dataclass(frozen=True)
class Criterion:
    """How the threshold is set: by the prior probability of a signal, or for a false-alarm rate."""

    prior: float = 0.5
    false_alarm: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", PRIOR.check(self.prior))
        if self.false_alarm is not None:
            object.__setattr__(self, "false_alarm", FALSE_ALARM.check(self.false_alarm))

    @property
    def offset(self) -> float:
        """What the prior adds to the threshold on yᵀQy."""
        return 2 * math.log((1 - self.prior) / self.prior)

    def threshold(self, rule: Rule, n: int, effort: Effort = THOROUGH) -> tuple[float, float]:
        """The threshold on yᵀQy for unit noise variance, and an estimate of its error."""
        if self.false_alarm is None:
            value, error = toeplitz.log_det(rule.reference, rule.snr, n, effort)
            return value + self.offset, error
        value, found = quantile(Form(rule), n, self.false_alarm, effort)
        return value, found.error / max(-found.slope, 1e-300)


@dataclass(frozen=True)
class Trial:
    """A detector facing a true signal and SNR."""

    rule: Rule
    signal: Signal
    snr: float
    criterion: Criterion
    effort: Effort

    @classmethod
    def of(
        cls,
        signal: Signal,
        snr_db: float,
        detector: Detector,
        criterion: Criterion,
        effort: Effort = THOROUGH,
    ) -> "Trial":
        rule = check_detector(detector)._rule(check_signal(signal), SNR_DB.check(snr_db))
        return cls(rule, signal, linear(snr_db), criterion, effort)

    @property
    def forms(self) -> tuple[Form, Form]:
        """The statistic under H₀ and under H₁."""
        return Form(self.rule), Form(self.rule, self.signal, self.snr)

    def logs(self, n: int) -> tuple[float, float, float, float]:
        """The logs of the false-alarm, miss and average probabilities, and an estimate of their error."""
        (idle, active), criterion = self.forms, self.criterion
        if criterion.false_alarm is None:
            threshold = Threshold(criterion.offset)
            alarm = tail(idle, n, threshold, 1, self.effort)
            miss = tail(active, n, threshold, -1, self.effort)
            log_alarm, error = alarm.log, max(alarm.error, miss.error)
        else:
            value, slack = criterion.threshold(self.rule, n, self.effort)
            miss = tail(active, n, Threshold(value, natural=False), -1, self.effort)
            log_alarm, error = math.log(criterion.false_alarm), miss.error + 2 * abs(miss.slope) * slack
        average = np.logaddexp(math.log1p(-criterion.prior) + log_alarm, math.log(criterion.prior) + miss.log)
        return float(log_alarm), float(miss.log), min(float(average), 0.0), float(error)

    def judged(self, n: int) -> tuple[float, float]:
        """The log of what a target applies to, with its error: the miss if false alarms are fixed,
        else the average.
        """
        _, miss, average, error = self.logs(n)
        return (average if self.criterion.false_alarm is None else miss), error

    def probabilities(self, n: int) -> ErrorProbabilities:
        return ErrorProbabilities(*self.logs(n), self.criterion.threshold(self.rule, n, self.effort)[0])

    def roc(self, n: int, lowest: float, points: int) -> list[tuple[float, float, float]]:
        """(log false alarm, log miss, error) as the threshold falls, for false-alarm rates from
        `lowest` to 0.5.
        """
        idle, active = self.forms
        high, middle, low = (quantile(idle, n, rate, self.effort)[0] for rate in (lowest, 0.05, 0.5))
        curve = []
        for value in np.r_[np.linspace(high, middle, points - 4), np.linspace(middle, low, 5)[1:]].tolist():
            threshold = Threshold(value, natural=False)
            alarm, miss = (
                tail(idle, n, threshold, 1, self.effort),
                tail(active, n, threshold, -1, self.effort),
            )
            curve.append((alarm.log, miss.log, max(alarm.error, miss.error)))
        return curve


def error_probabilities(
    signal: Signal,
    snr_db: float,
    detector: Detector,
    n: int,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
) -> ErrorProbabilities:
    """The detector's exact error probabilities on n samples (1 to 10⁹), however small they are.

    `prior` is the probability that the signal is present; it adds 2·log((1 − prior)/prior) to the
    threshold and weights the average. With `false_alarm`, the threshold is instead the one that gives
    that false-alarm rate (Neyman–Pearson).
    """
    n = SAMPLES.count(n)
    return Trial.of(signal, snr_db, detector, Criterion(prior, false_alarm)).probabilities(n)
