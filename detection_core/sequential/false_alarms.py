"""The change detector's threshold for a mean interval between false alarms.

The sum runs in cycles, each from 0 until it returns there or alarms. The interval is a cycle's mean length
over its chance of alarming. That chance is simulated under a tilted noise, in which alarms are common.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from .._support.checks import Floats, Samples
from ..noise import prediction_filter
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

    def _cycles(
        self, rng: np.random.Generator, past: Samples, t: float, levels: Floats
    ) -> tuple[Floats, Floats, Samples]:
        """Run a cycle from each column of past samples, in the noise tilted by t, up to the last level.

        It gives the mean cycle's length and its chance of an alarm, for a threshold at each level and with
        the chance's standard error in a second row, and the samples on which the cycles ended.
        """
        true, drawn = prediction_filter(self._lags(0)), prediction_filter(self._lags(t))
        a = np.r_[self.increment.predictor, np.zeros(self.order)][: self.order + 1]
        filters, gain = np.array([drawn, true, a])[:, 1:], 2 * self.half * math.log(abs(true[0] / drawn[0]))
        count, iq = past.shape[1], np.iscomplexobj(past)
        total, log_weight, passed = np.zeros(count), np.zeros(count), np.zeros(count, np.intp)
        steps, chances, ends = np.zeros(levels.size + 1), np.zeros((2, levels.size + 1)), []
        while total.size:
            shock, sums = white(rng, total.shape, iq), filters @ past
            u = (shock - sums[0]) / drawn[0]
            total += self.half * (power(u) - power(a[0] * u + sums[2])) - self.offset
            # Each cycle has passed some number of the levels, and runs on for the thresholds above those.
            reached = np.clip((total - levels[0]) / (levels[1] - levels[0]) + 1, 0, levels.size).astype(
                np.intp
            )
            if t:
                log_weight += self.half * (power(shock) - power(true[0] * u + sums[1])) + gain
                rose = np.flatnonzero(reached > passed)
                weight = np.exp(log_weight[rose])
                for row, each in zip(chances, (weight, weight**2), strict=True):
                    row += np.bincount(reached[rose], each, row.size) - np.bincount(
                        passed[rose], each, row.size
                    )
            else:
                steps += np.bincount(passed, minlength=steps.size)
            past, going = np.vstack([u, past])[: self.order], (total > 0) & (reached < levels.size)
            if not t:
                ends.append(past.compress(~going, axis=1))
            total, log_weight, past = total[going], log_weight[going], past.compress(going, axis=1)
            passed = np.maximum(passed, reached)[going]
        # Summed from the top, so that the tiny chances there are not lost in rounding.
        mean, square = np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1] / count
        error = np.sqrt(np.maximum(square - mean**2, 0) / count)
        return steps.cumsum()[:-1] / count, np.array([mean, error]), np.hstack(ends) if ends else past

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
        cycles = partial(self._cycles, rng, levels=levels)
        rounds = []
        for _ in range(3 + m // 16):  # A cycle starts where the last one ended, so the first only warm up.
            length, _chances, past = cycles(past, 0)
            rounds.append(length)
        lengths = np.mean(rounds[-2:], axis=0)
        batches: list[Floats] = []
        while len(batches) < _MOST_BATCHES:
            batches.append(cycles(past, t)[1])
            chance, error = np.maximum(np.mean(batches, axis=0), 1e-300)
            intervals = np.maximum.accumulate(lengths / chance)
            at = min(np.searchsorted(intervals, longest), _LEVELS - 1)
            if error[at] / chance[at] < _ERROR * math.sqrt(len(batches)):
                break

        def threshold(interval: float) -> float:
            if (interval := interval * _MARGIN) <= intervals[-1]:
                return float(np.interp(math.log(interval), np.log(intervals), levels))
            return top + self.brownian_level(interval) - self.brownian_level(intervals[-1])

        return threshold


def thresholds(increment: Increment, longest: float) -> Callable[[float], float]:
    """The threshold for each mean interval between false alarms up to the longest, in the worst noise."""
    sums = [IdleSum(increment, each) for each in increment.loud]
    return max(sums, key=lambda each: each.brownian_level(longest)).thresholds(longest)
