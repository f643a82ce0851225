"""One detector's errors on finite records: at one n, against n, and as its threshold moves."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._numerics.lockstep import run, together
from .._support.checks import FALSE_ALARM, SAMPLES, TARGET_ERROR, Floats, Integers, Range, as_list, read_only
from .._support.printing import brief
from ..signals import Signal
from .hypothesis import Calibration, HypothesisTest, LogErrors, Setup
from .search import Needed, samples_needed, snr_needed
from .tails import Threshold
from .toeplitz import QUICK, QUICK_CURVES

_POINTS = Range("points", 6, 10_000, whole=True)
_LOWEST = replace(FALSE_ALARM, name="lowest", high=0.01)
_HIGHEST = replace(FALSE_ALARM, name="highest", low=0.1)


@dataclass(frozen=True, repr=False)
class ErrorProbabilities:
    """The errors of deciding "signal" when yᴴQy reaches the threshold.

    The properties `false_alarm`, `miss` and `average` are floats, so they are 0 under about 1e-308. The logs
    hold any probability, and are −∞ only if the error cannot happen.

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
    def false_alarm(self) -> float:
        """The probability of deciding "signal" on noise alone."""
        return math.exp(self.log_false_alarm)

    @property
    def miss(self) -> float:
        """The probability of deciding "noise" when the signal is present."""
        return math.exp(self.log_miss)

    @property
    def average(self) -> float:
        """The two errors, weighted by the prior."""
        return math.exp(self.log_average)

    def __repr__(self) -> str:
        doubt = f", each within a factor e^{self.log_error:.1g}" if self.log_error > 1e-4 else ""
        alarm, miss, average = map(_written, (self.log_false_alarm, self.log_miss, self.log_average))
        return (
            f"ErrorProbabilities(false_alarm={alarm}, miss={miss}, average={average}{doubt}, "
            f"threshold={self.threshold:.7g})"
        )


def _written(log: float) -> str:
    """A probability to four digits, even if it is too small for a float."""
    if not -math.inf < log < -700:
        return f"{math.exp(log):.4g}"
    exponent, fraction = divmod(log / math.log(10), 1)
    return f"{10**fraction:.4g}e{exponent:.0f}"


def probabilities(test: HypothesisTest, n: int) -> ErrorProbabilities:
    logs = run(test.errors(test.calibration(n), n, test.effort))
    return ErrorProbabilities(*logs, *map(float, test.threshold(n)))


class _Plain:
    """The probabilities themselves, of a result that holds arrays of their logs."""

    log_false_alarm: Floats
    log_miss: Floats

    @property
    def false_alarm(self) -> Floats:
        """The probability of deciding "signal" on noise alone, at each point."""
        return np.exp(self.log_false_alarm)

    @property
    def detection(self) -> Floats:
        """The probability of deciding "signal" when it is present, at each point."""
        return -np.expm1(self.log_miss)


@dataclass(frozen=True, eq=False, repr=False)
class Densities(_Plain):
    """The exact distribution of the statistic yᴴQy on a record, without the signal and with it.

    Attributes
    ----------
    threshold : float
        The detector's own threshold.
    statistic : ndarray
        Rising values that span both distributions. One of them is `threshold`.
    idle, active : ndarray
        The probability densities there, for noise alone and with the signal.
    log_false_alarm, log_miss : ndarray
        The natural logs of the two errors, if the threshold stood at each value.
    """

    threshold: float
    statistic: Floats
    idle: Floats
    active: Floats
    log_false_alarm: Floats
    log_miss: Floats

    def __repr__(self) -> str:
        return f"Densities(statistic={brief(self.statistic)}, threshold={self.threshold:.7g})"


@dataclass(frozen=True, eq=False, repr=False)
class ErrorCurve(_Plain):
    """Error probabilities along a curve, as natural logs.

    Attributes
    ----------
    n : ndarray of int
        The record length at each point.
    log_false_alarm, log_miss, log_average : ndarray
        The logs of the three probabilities.
    log_error : ndarray
        A cautious estimate of the error in them.
    """

    n: Integers
    log_false_alarm: Floats
    log_miss: Floats
    log_average: Floats
    log_error: Floats

    def __repr__(self) -> str:
        logs = f"log_false_alarm={brief(self.log_false_alarm)}, log_miss={brief(self.log_miss)}"
        return f"ErrorCurve(n={brief(self.n)} samples, {logs})"


def _curve(lengths: list[int], logs: list[LogErrors]) -> ErrorCurve:
    return ErrorCurve(read_only(np.array(lengths)), *read_only(np.array(logs).T))


@dataclass(frozen=True, repr=False)
class Performance:
    """One detector's worst-case errors on finite records. `Problem.performance` makes it.

    Attributes
    ----------
    at, against, roc, densities : method
        The errors at one record length, at several and as the threshold moves, and the statistic's densities.
    samples_needed, snr_needed : method
        What it takes to meet a target.
    """

    _setup: Setup

    def __repr__(self) -> str:
        signal, snr_db, _, detector, criterion, _ = self._setup
        rule = (
            f"false_alarm={criterion.false_alarm:g}"
            if criterion.false_alarm
            else f"prior={criterion.prior:g}"
        )
        return f"Performance({detector!r} on {signal!r} at {snr_db:g} dB, {rule})"

    @property
    def _quick(self) -> bool:
        return self._setup.effort == QUICK

    @property
    def _for_curves(self) -> Setup:
        return self._setup._replace(effort=QUICK_CURVES) if self._quick else self._setup

    def at(self, n: int) -> ErrorProbabilities:
        """The errors at one record length.

        Parameters
        ----------
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.

        Returns
        -------
        ErrorProbabilities
            As `error_probabilities` gives them.
        """
        return probabilities(self._setup.test(), SAMPLES.count(n))

    def against(self, n: Iterable[int]) -> ErrorCurve:
        """The errors at each of several record lengths.

        Parameters
        ----------
        n : iterable of int
            The lengths, each from 1 to 10⁹.

        Returns
        -------
        ErrorCurve
            A point for each length.
        """
        lengths = [SAMPLES.count(each) for each in as_list("n", n) or [n]]
        return _curve(lengths, run(self._for_curves.test().against(lengths, self._quick)))

    def roc(self, n: int, lowest: float = 1e-12, points: int = 20, highest: float = 0.5) -> ErrorCurve:
        """The receiver operating characteristic: the errors as the threshold falls.

        Parameters
        ----------
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.
        lowest : float, default 1e-12
            The first false-alarm rate, from 1e-300 to 0.01. With `quick`, it is met to within about 3 %.
        points : int, default 20
            The number of thresholds, from 6 to 10,000.
        highest : float, default 0.5
            The last false-alarm rate, from 0.1 to 0.999.

        Returns
        -------
        ErrorCurve
            A point for each threshold.
        """
        n, points = SAMPLES.count(n), _POINTS.count(points)
        ends = _LOWEST.check(lowest), _HIGHEST.check(highest)
        return _curve([n] * points, run(self._for_curves.test().roc(n, ends, points, self._quick)))

    def densities(self, n: int, points: int = 161) -> Densities:
        """The exact densities of the statistic, and both errors wherever the threshold may stand.

        They are for the noise and the signal that are worst at the detector's own threshold.

        Parameters
        ----------
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.
        points : int, default 161
            About how many values of the statistic to take, from 6 to 10,000.

        Returns
        -------
        Densities
            Its `detection` against its `false_alarm` is the whole receiver operating characteristic.
        """
        n, points = SAMPLES.count(n), _POINTS.count(points)
        test = self._setup.test().worst_member(n)
        calibration, threshold = test.calibration(n), test.threshold(n)[0]
        factors, scale = test.worst_factors(n), test.rule.parts / test.rule.unit
        spans = [test.span(n, bool(present), factor) for present, factor in enumerate(factors)]
        # Even steps leave no gap between the two humps or before the threshold, and each hump has its own.
        spans.append((min(*spans[0], *spans[1], threshold), max(*spans[0], *spans[1], threshold)))
        grid = np.union1d([np.linspace(*each, points // 3) for each in spans], [threshold])
        moved = [Calibration(calibration.rule, Threshold(scale * x, natural=False)) for x in grid.tolist()]
        idle, active = (
            np.array(run(together(test.tail(each, n, bool(present), factor, test.effort) for each in moved)))
            for present, factor in enumerate(factors)
        )
        densities = (scale * np.exp(each[:, 0]) * np.abs(each[:, 2]) for each in (idle, active))
        return Densities(threshold, *map(read_only, (grid, *densities, idle[:, 0], active[:, 0])))

    def worst_signal(self, n: int) -> Signal:
        """The member of an `AnyOf` that is missed most often.

        Parameters
        ----------
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.

        Returns
        -------
        Signal
            That member or, if there is only one signal, the signal itself.
        """
        return self._setup.test().worst_member(SAMPLES.count(n)).grid[0]

    def samples_needed(self, error: float) -> Needed:
        """The record length from which the error stays at or under a target.

        Parameters
        ----------
        error : float
            The target, from 1e-300 to 0.999: for the miss probability with `false_alarm`, and otherwise for
            the average error.

        Returns
        -------
        Needed
            What the function `samples_needed` gives, with its uncertainty and its cause in place of warnings.
        """
        return samples_needed(self._setup, TARGET_ERROR.check(error))

    def snr_needed(self, n: int, error: float) -> Needed:
        """The lowest SNR in dB at which a record meets a target.

        Parameters
        ----------
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.
        error : float
            The target, from 1e-300 to 0.999: for the miss probability with `false_alarm`, and otherwise for
            the average error.

        Returns
        -------
        Needed
            What the function `snr_needed` gives, with its uncertainty and its cause in place of warnings.
        """
        return snr_needed(self._for_curves, SAMPLES.count(n), TARGET_ERROR.check(error))
