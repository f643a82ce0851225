"""One detector's errors on finite records: at one n, against n, and as its threshold moves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._numerics.batch import as_list
from .._numerics.lockstep import run
from .._support.checks import FALSE_ALARM, SAMPLES, Floats, Integers, Range, keyword_alias, read_only
from .._support.printing import brief
from ..detectors import Detector
from ..noise import Noise
from ..signals import Signal
from ..signals.sets import KnownSignal
from .composite import hypothesis_test
from .counts import Needed, count_samples
from .hypothesis import HypothesisTest, LogErrors, ThresholdCriterion
from .probabilities import ErrorProbabilities, probabilities
from .sensitivity import lowest_snr
from .toeplitz import QUICK, QUICK_CURVES, THOROUGH

_POINTS = Range("points", 6, 10_000, whole=True)
_LOWEST = replace(FALSE_ALARM, name="lowest", high=0.01)


@dataclass(frozen=True, eq=False, repr=False)
class ErrorCurve:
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
    at, against, roc : method
        The errors at one record length, at several, and as the threshold moves.
    samples_needed, snr_needed : method
        What it takes to meet a target.
    """

    _signal: KnownSignal
    _snr_db: float
    _noise: Noise
    _detector: Detector
    _criterion: ThresholdCriterion
    _quick: bool

    def __repr__(self) -> str:
        rate, prior = self._criterion.false_alarm, self._criterion.prior
        criterion = f"prior={prior:g}" if rate is None else f"false_alarm={rate:g}"
        return f"Performance({self._detector!r} on {self._signal!r} at {self._snr_db:g} dB, {criterion})"

    @cached_property
    def _for_numbers(self) -> HypothesisTest:
        effort = QUICK if self._quick else THOROUGH
        return hypothesis_test(
            self._signal, self._snr_db, self._detector, self._criterion, effort, self._noise, warn=False
        )

    @cached_property
    def _for_curves(self) -> HypothesisTest:
        return replace(self._for_numbers, effort=QUICK_CURVES) if self._quick else self._for_numbers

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
        return probabilities(self._for_numbers, SAMPLES.count(n))

    @keyword_alias("lengths", "n")
    def against(self, n: Iterable[int]) -> ErrorCurve:
        """The errors at each of several record lengths.

        Parameters
        ----------
        n : iterable of int
            The lengths, each from 1 to 10⁹. The keyword `lengths` means the same.

        Returns
        -------
        ErrorCurve
            A point for each length.
        """
        lengths = [SAMPLES.count(each) for each in as_list("n", n) or [n]]
        return _curve(lengths, run(self._for_curves.against(lengths, self._quick)))

    def roc(self, n: int, lowest: float = 1e-12, points: int = 20) -> ErrorCurve:
        """The receiver operating characteristic: the errors as the threshold falls.

        Parameters
        ----------
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.
        lowest : float, default 1e-12
            The first false-alarm rate, from 1e-300 to 0.01. The last is 0.5. With `quick`, both are met to
            within about 3 %.
        points : int, default 20
            The number of thresholds, from 6 to 10,000.

        Returns
        -------
        ErrorCurve
            A point for each threshold.
        """
        n, points = SAMPLES.count(n), _POINTS.count(points)
        return _curve([n] * points, run(self._for_curves.roc(n, _LOWEST.check(lowest), points, self._quick)))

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
        return self._for_numbers.worst_member(SAMPLES.count(n)).source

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
            What the function `samples_needed` gives, with its uncertainty in place of a warning.
        """
        return count_samples(self._for_numbers, error)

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
            What the function `snr_needed` gives, with its uncertainty in place of a warning.
        """
        effort = QUICK_CURVES if self._quick else THOROUGH
        return lowest_snr(self._signal, self._detector, n, error, self._criterion, effort, self._noise)
