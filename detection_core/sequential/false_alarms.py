"""The change detector's threshold for an interval between false alarms, and the ripple that a sum bears.

The sum runs in cycles, each from 0 until it returns there or alarms. The interval is a cycle's mean length
over its chance of alarming. That chance is simulated under a tilted noise, in which alarms are common.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from .._support.checks import Floats, Integers, Samples
from ..noise import RIPPLE, prediction_filter
from ..signals.paths import white
from .increment import OMEGA, Increment, largest_tilt
from .running import power

_CYCLES, _MOST_BATCHES, _LEVELS = 2**15, 16, 256
# The simulation's standard error, and a margin in favour of fewer false alarms.
_ERROR, _MARGIN = 0.012, 1.04


class IdleSum:
    """The sum in one noise."""

    def __init__(self, increment: Increment, spectrum: Floats) -> None:
        self.increment, self.spectrum, self.values = increment, spectrum, increment.g * spectrum
        self.half, self.offset = increment.cases.half, increment.offset
        self.drift, self.deviation = increment.drift(spectrum), math.sqrt(self.half * np.mean(self.values**2))
        self.root = largest_tilt(self._log_mean, 1 / max(self.values.max(), 1e-300))
        self.order = increment.cases.m if increment.cases.is_flat else 2 * increment.cases.m + 8

    def _log_mean(self, t: float) -> float:
        x = t * self.values
        return t * self.drift - self.half * float(np.mean(x + np.log1p(-x)))

    def _tilted_drift(self, t: float) -> float:
        return self.half * float(np.mean(self.values / (1 - t * self.values))) - self.offset

    def brownian_interval(self, level: float) -> float:
        """The interval of a Brownian motion with this root θ: (eˣ − x − 1)/(θ·|drift|), where x = θ·level."""
        x = min(self.root * level, 700)
        return (math.expm1(x) - x) / (self.root * -self.drift) if x > 1e-6 else (level / self.deviation) ** 2

    def brownian_level(self, interval: float) -> float:
        """The inverse of `brownian_interval`."""
        target = interval * self.root * -self.drift
        high = 2 * math.log1p(target) + 2 * math.sqrt(min(target, 1))
        return brentq(lambda x: math.expm1(x) - x - target, 0, high) / self.root

    def _lags(self, t: float) -> Samples:
        lags = np.arange(self.order + 1)
        found = np.fft.ifft(self.spectrum / (1 - t * self.values))[lags] * np.exp(1j * OMEGA[0] * lags)
        return found if self.increment.cases.signals.iq else found.real

    def _steps(
        self, rng: np.random.Generator, past: Samples, t: float, levels: Floats
    ) -> Iterator[tuple[Integers, Integers, Floats, Samples]]:
        """Run a cycle from each column of past samples, in the noise tilted by t, up to the last level.

        At each step, it gives for the cycles that still run how many levels they had passed and have now, and
        their log likelihood ratios. With no tilt, it also gives the last samples of those that end there.
        """
        true, drawn = prediction_filter(self._lags(0)), prediction_filter(self._lags(t))
        a = np.r_[self.increment.predictor, np.zeros(self.order)][: self.order + 1]
        # One product takes a shock and the past to the sample, its prediction error and its true shock.
        sample = np.r_[1, -drawn[1:]] / drawn[0]
        filters = np.array([sample, *(each[0] * sample + np.r_[0, each[1:]] for each in (a, true))])
        state, gain = np.vstack([np.zeros(past.shape[1]), past]), 2 * math.log(abs(true[0] / drawn[0]))
        (total, log_weight), passed = np.zeros((2, past.shape[1])), np.zeros(past.shape[1], np.int64)
        while total.size:
            state[0] = white(rng, total.shape, self.increment.cases.signals.iq)
            own, error, shock = power(outputs := filters @ state)
            total += self.half * (own - error) - self.offset
            log_weight += self.half * (power(state[0]) - shock + gain)
            state[0] = outputs[0]
            places = np.minimum((total - levels[0]) / (levels[1] - levels[0]) + 1, levels.size)
            reached, going = np.maximum(places, passed).astype(np.int64), (total > 0) & (places < levels.size)
            yield passed, reached, log_weight, past if t else state[:-1].compress(~going, axis=1)
            kept = going.nonzero()[0]
            total, log_weight, passed, last = total[kept], log_weight[kept], reached[kept], state[:-1]
            state = np.empty((len(state), kept.size), state.dtype)
            last.take(kept, axis=1, out=state[1:], mode="clip")

    def _chances(self, rng: np.random.Generator, past: Samples, t: float, levels: Floats) -> Floats:
        """For a threshold at each level, the total weight, and squared weight, of the cycles that alarm."""
        rises = []
        for passed, reached, log_weight, _ in self._steps(rng, past, t, levels):
            rose = (reached > passed).nonzero()[0]
            rises.append((passed[rose], reached[rose], np.exp(log_weight[rose])))
        low, high, weight = map(np.concatenate, zip(*rises, strict=True))
        count = partial(np.bincount, minlength=_LEVELS + 1)
        sums = np.array([count(high, each) - count(low, each) for each in (weight, weight**2)])
        # Summed from the top, so that the tiny chances there are not lost in rounding.
        return np.cumsum(sums[:, :0:-1], axis=1)[:, ::-1]

    def thresholds(self, longest: float) -> Callable[[float], float]:
        """The threshold as a function of the interval, up to the longest."""
        rng, iq, m = np.random.default_rng(0), self.increment.cases.signals.iq, self.increment.cases.m
        wanted = self.brownian_level(longest * _MARGIN) + min(self.deviation, 1)
        # A strong signal would overshoot the threshold at once, so the tilt stops short of it.
        climb = min(self._tilted_drift(self.root), max(wanted, 1 + self.drift))
        t = brentq(lambda t: self._tilted_drift(t) - climb, 0, self.root, xtol=1e-14)
        # A weak one climbs too slowly, and is followed only until Brownian motion describes it.
        reach = 150 + 4 * m
        top = min(wanted, self.deviation * math.sqrt(reach) + 0.3 * reach * climb)
        levels = np.linspace(self.drift - self.deviation, top, _LEVELS)
        values, vectors = np.linalg.eigh(toeplitz(self._lags(0)).T[1:, 1:])
        past = (vectors * np.sqrt(np.maximum(values, 0))) @ white(rng, (self.order, _CYCLES), iq)
        for _ in range(2 + m // 16):  # A cycle starts where the last one ended, so the first only warm up.
            early = islice(self._steps(rng, past, 0, levels), 4 * self.order + 32)
            past = np.hstack([ended for *_, ended in early])
        counts = (
            np.bincount(passed, minlength=_LEVELS)
            for passed, *_ in self._steps(rng, np.tile(past, 2), 0, levels)
        )
        lengths = np.cumsum(sum(counts)) / (2 * past.shape[1])
        sums, batches, more = np.zeros((2, _LEVELS)), 0, 1
        while more > 0:  # Most steps are those of a few long cycles, so several batches run together.
            sums, batches = sums + self._chances(rng, np.tile(past, more), t, levels), batches + more
            chance, square = np.maximum(sums / (batches * past.shape[1]), 1e-300)
            intervals = np.maximum.accumulate(lengths / chance)
            at = min(np.searchsorted(intervals, longest), _LEVELS - 1)
            needed = (square[at] / chance[at] / chance[at] - 1) / _ERROR**2 / past.shape[1]
            more = min(math.ceil(min(needed, _MOST_BATCHES)) - batches, 4)

        def threshold(interval: float) -> float:
            if (interval := interval * _MARGIN) <= intervals[-1]:
                return float(np.interp(math.log(interval), np.log(intervals), levels))
            return top + self.brownian_level(interval) - self.brownian_level(intervals[-1])

        return threshold


def thresholds(increment: Increment, longest: float) -> Callable[[float], float]:
    """The threshold for each mean interval between false alarms up to the longest, in the worst noise."""
    return max(_idle(increment, 1), key=lambda each: each.brownian_level(longest)).thresholds(longest)


def _idle(increment: Increment, more_ripple: float) -> list[IdleSum]:
    return [IdleSum(increment, each * more_ripple ** np.sign(increment.g)) for each in increment.loud]


def _doubling(increment: Increment, log_excess: Callable[[float], float]) -> float:
    """The ripple in dB, up to 3, at which errors are twice their target, given a factor of further ripple."""
    own = increment.cases.noise.ripple_db

    def over(more_db: float) -> float:
        return log_excess(10 ** (more_db / 10)) - math.log(2)

    if over(0) >= 0:
        return 0.0
    room = RIPPLE.high - own
    return own + brentq(over, 0, room, rtol=1e-4) if over(room) > 0 else RIPPLE.high


def ripple_for_test(increment: Increment, upper: float, lower: float, error: float) -> float:
    """The ripple at which Wald's bound on false alarms, or that on misses, doubles."""
    members = {increment.weakest[0].signal, increment.hardest.signal}

    def log_excess(more: float) -> float:
        alarms = (upper * (1 - each.root) for each in _idle(increment, more))
        return max(*alarms, *(lower * increment.miss_tilt(each, more) - math.log(error) for each in members))

    return _doubling(increment, log_excess)


def ripple_for_watch(increment: Increment, interval: float) -> float:
    """The ripple that halves the interval between false alarms, for a Brownian motion with that interval."""
    level = max(each.brownian_level(interval) for each in _idle(increment, 1))
    return _doubling(
        increment,
        lambda more: math.log(
            interval / min(each.brownian_interval(level) for each in _idle(increment, more))
        ),
    )
