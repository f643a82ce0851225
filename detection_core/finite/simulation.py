"""Monte Carlo: draw sample paths, apply the detectors and count their mistakes.

The noise is drawn in its true colour and at its worst level, and is filtered as a receiver would filter it.
Only the threshold and that level come from the exact route. No probability does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from .._support.checks import LENGTH, SEED, Array, Range, linear
from ..detectors import Detector
from ..noise import KNOWN_WHITE, Noise, check_noise
from ..signals import IQ, Signal
from ..signals.paths import path_sampler, white
from .hypothesis import Criterion, HypothesisTest
from .statistic import Realisation, apply_taps, realise_test

TRIALS = Range("trials", 1, 10**9, whole=True)
BUDGET = 10**10
_BLOCK = 2**17


@dataclass(frozen=True, repr=False)
class Simulation:
    """Error rates over `trials` records under each hypothesis, with exact 95 % binomial intervals."""

    false_alarms: int
    misses: int
    trials: int

    @property
    def false_alarm(self) -> float:
        return self.false_alarms / self.trials

    @property
    def miss(self) -> float:
        return self.misses / self.trials

    @property
    def false_alarm_interval(self) -> tuple[float, float]:
        return binomial_interval(self.false_alarms, self.trials)

    @property
    def miss_interval(self) -> tuple[float, float]:
        return binomial_interval(self.misses, self.trials)

    def __repr__(self) -> str:
        alarm, miss = (
            f"{rate:.3g} (95 %: {low:.2g} to {high:.2g})"
            for rate, (low, high) in (
                (self.false_alarm, self.false_alarm_interval),
                (self.miss, self.miss_interval),
            )
        )
        return f"Simulation(false_alarm={alarm}, miss={miss}, trials={self.trials})"


def binomial_interval(count: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """The Clopper–Pearson interval for a probability."""
    outside = (1 - confidence) / 2
    low = betaincinv(count, trials - count + 1, outside) if count else 0.0
    high = betaincinv(count + 1, trials - count, 1 - outside) if count < trials else 1.0
    return float(low), float(high)


def draw_components(
    signal: Signal, snr: float, noise: Noise, n: int, trials: int, seed: int, done: int = 0
) -> Iterator[tuple[Array, Array]]:
    """Blocks of raw samples in bounded memory: noise of shape (2, count, n), and signal of shape (count, n).

    Each block has its own random stream, so a run can resume, anywhere, after `done` trials.
    """
    (draw, cost), colour, deviation = path_sampler(signal, n), noise._colour, math.sqrt(noise.variance)
    if colour is not None:
        draw_noise, noise_cost = path_sampler(IQ(colour) if signal.iq else colour, n)
        cost = max(cost, noise_cost)
    block = max(1, _BLOCK // cost)
    for start in range(done, trials, block):
        rng, count = np.random.default_rng([seed, start]), min(block, trials - start)
        w = white(rng, (2, count, n), signal.iq) if colour is None else draw_noise(rng, 2 * count)
        yield deviation * w.reshape(2, count, n), deviation * math.sqrt(snr) * draw(rng, count)


def records(
    signal: Signal, snr: float, n: int, trials: int, seed: int, done: int = 0, noise: Noise = KNOWN_WHITE
) -> Iterator[Array]:
    """Raw records at the nominal level, in blocks of shape (2, count, n): noise, then with the signal."""
    for y, s in draw_components(signal, snr, noise, n, trials, seed, done):
        y[1] += s
        yield y


@dataclass(frozen=True)
class SimulatedDetector:
    """A detector under test, and the noise's deviation, over the nominal one, for each hypothesis."""

    realisation: Realisation
    deviations: Array

    @classmethod
    def of(cls, test: HypothesisTest, taps: Array, n: int) -> "SimulatedDetector":
        calibration = test.calibration(n)
        factors = [test.alarm_factor(calibration, n), test.miss_factor(calibration, n)]
        return cls(realise_test(test, taps, n), np.sqrt(factors)[:, None, None])

    def margins(self, w: Array, s: Array) -> Array:
        """The statistic less its threshold, on the start of each record, for each hypothesis."""
        own = self.realisation
        length = own.n + own.taps.size - 1
        y = w[..., :length] * self.deviations
        y[1] += s[:, :length]
        return own.statistic(apply_taps(own.taps, y)) - own.threshold


def check_budget(n: int, trials: int) -> None:
    if n * trials > BUDGET:
        raise ValueError(
            f"n·trials must be at most {BUDGET:,}; at n = {n:,}, use {BUDGET // n:,} trials or fewer."
        )


def simulate(
    signal: Signal,
    snr_db: float,
    detector: Detector,
    n: int,
    trials: int = 100_000,
    seed: int = 0,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
) -> Simulation:
    """Count the detector's errors on `trials` simulated records of n samples under each hypothesis.

    n is at most 10⁶ and n·trials at most 10¹⁰. The same seed gives the same result. `prior`,
    `false_alarm` and `noise` are as in `error_probabilities`.
    """
    n, trials, seed = LENGTH.count(n), TRIALS.count(trials), SEED.count(seed)
    check_budget(n, trials)
    noise = check_noise(noise)
    test = HypothesisTest.of(signal, snr_db, detector, Criterion(prior, false_alarm), noise=noise)
    taps = detector._assumed_noise(noise).taps
    simulated, false_alarms, misses = SimulatedDetector.of(test, taps, n), 0, 0
    for block in draw_components(signal, linear(snr_db), noise, n + taps.size - 1, trials, seed):
        idle, active = simulated.margins(*block)
        false_alarms += int(np.count_nonzero(idle >= 0))
        misses += int(np.count_nonzero(active < 0))
    return Simulation(false_alarms, misses, trials)
