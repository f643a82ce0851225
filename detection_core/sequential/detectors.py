"""Wald's sequential test and the CUSUM change detector."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import (
    BANDWIDTH,
    FALSE_ALARM,
    SEED,
    TARGET_ERROR,
    Floats,
    Integers,
    Range,
    Samples,
    linear,
    read_only,
    real_tuple,
)
from .._support.messages import InputError
from ..exports.record import RunningRecord, Settings, to_pairs
from ..exports.saveable import Saveable
from ..noise import Noise
from ..signals.sets import KnownSignal
from .false_alarms import ripple_for_test, ripple_for_watch, thresholds
from .increment import Cases, Increment, design_increment
from .lengths import Case, RunLengths, SumPath, paths, slowest_case
from .running import Arithmetic, Limits, Run, Verdict, Watch

INTERVAL, _COUNT = Range("interval", 2, 1e15), Range("count", 1, 100, whole=True)
Chunks = ArrayLike | Iterable[ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class _Running(Saveable):
    signal: KnownSignal
    snr_db: float
    noise: Noise
    taps: Samples
    predictor: Samples
    offset: float
    information: float
    settings: Settings | None = field(default=None, kw_only=True)

    @property
    def m(self) -> int:
        """The number of lags."""
        return self.predictor.size - 1

    @property
    def _limits(self) -> Limits:
        raise NotImplementedError

    @property
    def _arithmetic(self) -> Arithmetic:
        return Arithmetic(self.taps, self.predictor, self.offset, self._limits, self.signal.iq)

    @cached_property
    def _increment(self) -> Increment:
        return Increment(Cases(self.signal, linear(self.snr_db), self.noise, self.m), self.predictor)

    def _slowest(self, limits: Limits, present: bool, start: int = 0) -> tuple[Case, RunLengths]:
        found = (
            (case, case.lengths(limits, start)) for case in slowest_case(self._increment, limits, present)
        )
        return max(found, key=lambda each: each[1].mean)

    def _shared(self, ripple_tolerated_db: float) -> RunningRecord:
        return {
            **self._common(self.taps, ripple_tolerated_db, ()),
            "kind": "change" if self._limits.lower is None else "sequential",
            "predictor": to_pairs(self.predictor),
            "offset": self.offset,
            "threshold": self._limits.upper,
            "information": self.information,
        }


@dataclass(frozen=True, eq=False, repr=False)
class SequentialTest(_Running):
    """Wald's test, which stops as soon as it is sure. `Problem.sequential_test` makes one.

    Each sample adds |u|² − |e|² − `offset` to a sum, where u is the samples filtered by `taps` and e is u
    filtered by `predictor`. Every promise holds for the worst signal and the worst noise.

    Attributes
    ----------
    signal : Signal or AnyOf
        The signal that it is for.
    snr_db : float
        The SNR that it is for, in dB.
    noise : Noise
        The noise that it is for.
    taps, predictor : ndarray
        The two filters. The first whitens the noise and scales it.
    offset : float
        What each sample takes off the sum, in nats.
    information : float
        The sum's mean climb with the signal, in nats a sample.
    upper, lower : float
        The sums at which it decides "signal" and "noise alone", in nats.
    error, false_alarm : float
        Its targets for misses and for false alarms.
    settings : mapping or None
        The page's settings, by their names in a link, if the page made it.
    """

    upper: float
    lower: float
    error: float
    false_alarm: float

    @property
    def _limits(self) -> Limits:
        return Limits(self.upper, self.lower)

    @cached_property
    def _worst(self) -> list[tuple[Case, RunLengths]]:
        return [self._slowest(self._limits, present, self.taps.size - 1) for present in (False, True)]

    @property
    def lengths(self) -> tuple[RunLengths, RunLengths]:
        """How the number of samples until a decision is distributed, without the signal and with it."""
        return self._worst[0][1], self._worst[1][1]

    @property
    def mean_samples(self) -> tuple[float, float]:
        """The mean number of samples until a decision, without the signal and with it, to about 2 %."""
        return self.lengths[0].mean, self.lengths[1].mean

    @cached_property
    def ripple_tolerated_db(self) -> float:
        """The ripple of the noise's spectrum, in ±dB up to 3, at which false alarms or misses can double."""
        return ripple_for_test(self._increment, self.upper, self.lower, self.error)

    def start(self) -> Run:
        """Begin a test on samples that are still to come.

        Returns
        -------
        Run
            Its `feed` takes each chunk, and gives the verdict so far.
        """
        return Run(self._arithmetic)

    def decide(self, samples: Chunks) -> Verdict:
        """Run the test from the first sample until it is sure.

        Parameters
        ----------
        samples : array_like, or iterable of array_like
            Raw samples, or chunks of them of any size. No chunk is asked for after the decision.

        Returns
        -------
        Verdict
            The decision, and the samples that it took.
        """
        return self.start().feed(samples)

    def sums(self, samples: Chunks) -> Floats:
        """Follow the sum until the test stops.

        Parameters
        ----------
        samples : array_like, or iterable of array_like
            As for `decide`.

        Returns
        -------
        ndarray
            The sum after each sample, but for those that start the whitening filter.
        """
        return np.concatenate([np.zeros(0), *self.start()._sums(samples)])

    def paths(self, count: int = 8, seed: int = 0) -> tuple[tuple[SumPath, ...], tuple[SumPath, ...]]:
        """Simulate some runs of the sum, in the cases that take longest.

        Parameters
        ----------
        count : int, default 8
            The number of runs under each hypothesis, from 1 to 100.
        seed : int, default 0
            From 0 to 2³² − 1. The same seed gives the same result.

        Returns
        -------
        tuple of tuple of SumPath
            The runs without the signal, and those with it.
        """
        rng, count = np.random.default_rng(SEED.count(seed)), _COUNT.count(count)
        idle, active = (
            paths([(case, math.ceil(1.5 * lengths.quantile(0.99)))], self._limits, count, rng)
            for case, lengths in self._worst
        )
        return idle, active

    def _record(self) -> RunningRecord:
        return {
            **self._shared(self.ripple_tolerated_db),
            "lower": self.lower,
            "false_alarm": self.false_alarm,
            "target": self.error,
            "mean_samples": [float(f"{each:.3g}") for each in self.mean_samples],
        }

    def __repr__(self) -> str:
        limits = f"lower={self.lower:.4g}, upper={self.upper:.4g}"
        return f"SequentialTest(for {self.signal!r} at {self.snr_db:g} dB, m={self.m}, {limits})"


@dataclass(frozen=True, eq=False, repr=False)
class ChangeDetector(_Running):
    """Page's CUSUM, which alarms soon after a signal begins. `Problem.change_detector` makes one.

    Each sample adds |u|² − |e|² − `offset` to a sum that is held at 0 or above, where u is the samples
    filtered by `taps` and e is u filtered by `predictor`. Every promise holds for the worst signal and the
    worst noise.

    Attributes
    ----------
    signal : Signal or AnyOf
        The signal that it is for.
    snr_db : float
        The SNR that it is for, in dB.
    noise : Noise
        The noise that it is for.
    taps, predictor : ndarray
        The two filters. The first whitens the noise and scales it.
    offset : float
        What each sample takes off the sum, in nats.
    information : float
        The sum's mean climb with the signal, in nats a sample.
    threshold : float
        The sum at which it alarms, in nats.
    interval : float
        Its target for the mean number of samples between false alarms.
    settings : mapping or None
        The page's settings, by their names in a link, if the page made it.
    """

    threshold: float
    interval: float

    @property
    def _limits(self) -> Limits:
        return Limits(self.threshold, None)

    @cached_property
    def _worst(self) -> tuple[Case, RunLengths]:
        return self._slowest(self._limits, True)

    @property
    def delays(self) -> RunLengths:
        """How the number of samples from the onset to the alarm is distributed, if the sum was at 0."""
        return self._worst[1]

    @property
    def delay(self) -> float:
        """The mean number of samples from the onset to the alarm, to about 2 %, if the sum was at 0."""
        return self.delays.mean

    @cached_property
    def ripple_tolerated_db(self) -> float:
        """The ripple of the noise's spectrum, in ±dB up to 3, at which false alarms can double."""
        return ripple_for_watch(self._increment, self.interval)

    def delay_curve(self, intervals: ArrayLike) -> Floats:
        """The mean delay of the same sum, with its threshold set for other intervals.

        Parameters
        ----------
        intervals : array_like
            From 1 to 100 mean numbers of samples between false alarms, each up to 10¹⁵.

        Returns
        -------
        ndarray
            The mean delay for each, in the case that is slowest at this detector's own interval.
        """
        wanted = [_interval(each, self.m) for each in real_tuple("intervals", intervals, 100)]
        threshold, case = thresholds(self._increment, max(wanted)), self._worst[0]
        return np.array([case.lengths(Limits(threshold(each), None)).mean for each in wanted])

    def start(self) -> Watch:
        """Begin to watch samples that are still to come.

        Returns
        -------
        Watch
            Its `feed` takes each chunk, and gives the alarms in it.
        """
        return Watch(self._arithmetic)

    def alarms(self, samples: Chunks) -> Integers:
        """Find where the sum reaches its threshold. It starts afresh after each alarm.

        Parameters
        ----------
        samples : array_like, or iterable of array_like
            Raw samples, or chunks of them of any size.

        Returns
        -------
        ndarray of int
            The numbers of the samples that alarm, from 0.
        """
        return self.start().feed(samples)

    def sums(self, samples: Chunks) -> Floats:
        """Follow the sum, which starts afresh after each alarm.

        Parameters
        ----------
        samples : array_like, or iterable of array_like
            As for `alarms`.

        Returns
        -------
        ndarray
            The sum after each sample, but for those that start the whitening filter.
        """
        return self._limits.held(np.concatenate([np.zeros(0), *self.start()._sums(samples)]))

    def paths(self, count: int = 8, seed: int = 0) -> tuple[SumPath, ...]:
        """Simulate some runs of the sum, from one mean delay before the onset until the alarm.

        Parameters
        ----------
        count : int, default 8
            The number of runs, from 1 to 100.
        seed : int, default 0
            From 0 to 2³² − 1. The same seed gives the same result.

        Returns
        -------
        tuple of SumPath
            The runs, in the case that takes longest.
        """
        case, delays = self._worst
        stages = (
            (replace(case, member=None), math.ceil(delays.mean)),
            (case, math.ceil(1.5 * delays.quantile(0.99))),
        )
        return paths(stages, self._limits, _COUNT.count(count), np.random.default_rng(SEED.count(seed)))

    def _record(self) -> RunningRecord:
        delay = float(f"{self.delay:.3g}")
        return {**self._shared(self.ripple_tolerated_db), "interval": self.interval, "delay": delay}

    def __repr__(self) -> str:
        limits = f"threshold={self.threshold:.4g}, interval={self.interval:g}"
        return f"ChangeDetector(for {self.signal!r} at {self.snr_db:g} dB, m={self.m}, {limits})"


def _interval(value: object, m: int) -> float:
    if (interval := INTERVAL.check(value)) < 2 * (m + 1):
        raise InputError(
            f"interval must be at least {2 * (m + 1)} samples, twice the span of {m} lags; got {interval:g}."
        )
    return interval


def _designed(
    signal: KnownSignal, snr_db: float, noise: Noise, m: int
) -> tuple[Increment, tuple[KnownSignal, float, Noise, Samples, Samples, float, float]]:
    increment = design_increment(cases := Cases(signal, linear(snr_db), noise, m))
    taps = read_only(noise.taps * math.sqrt(cases.half / cases.top))
    predictor = read_only(increment.predictor)
    return increment, (signal, snr_db, noise, taps, predictor, increment.offset, increment.information)


def sequential_test(
    signal: KnownSignal, snr_db: float, noise: Noise, m: int, error: float, false_alarm: float | None
) -> SequentialTest:
    error = TARGET_ERROR.check(error)
    false_alarm = error if false_alarm is None else FALSE_ALARM.check(false_alarm)
    if error + false_alarm >= 1:
        raise InputError("error and false_alarm must add up to less than 1, or a guess would meet them.")
    increment, parts = _designed(signal, snr_db, noise, BANDWIDTH.count(m))
    lower = math.log(error) / increment.hardest.value
    return SequentialTest(*parts, -math.log(false_alarm), lower, error, false_alarm)


def change_detector(
    signal: KnownSignal, snr_db: float, noise: Noise, m: int, interval: float
) -> ChangeDetector:
    interval = _interval(interval, m := BANDWIDTH.count(m))
    increment, parts = _designed(signal, snr_db, noise, m)
    return ChangeDetector(*parts, thresholds(increment, interval)(interval), interval)
