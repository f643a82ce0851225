"""Monte Carlo: draw sample paths, apply the detectors and count their mistakes.

The noise is drawn in its true colour and at its worst level, and is filtered as a receiver would filter it.
Only the threshold and that level come from the exact route. No probability does.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from .._support.checks import LENGTH, SEED, Array, Range, linear
from .._support.messages import InputError
from ..detectors import Detector
from ..noise import KNOWN_WHITE, Noise, check_noise
from ..signals import IQ, Signal
from ..signals.paths import path_sampler, white
from ..signals.sets import KnownSignal
from .composite import hypothesis_test
from .hypothesis import HypothesisTest, ThresholdCriterion
from .statistic import Realisation, apply_taps, realise_test

TRIALS = Range("trials", 1, 10**9, whole=True)
BUDGET = 10**10
_BLOCK = 2**17


@dataclass(frozen=True, repr=False)
class Simulation:
    """The errors that a simulation counted.

    Attributes
    ----------
    false_alarms : int
        The records of noise alone in which the detector decided "signal".
    misses : int
        The records with the signal in which it did not.
    trials : int
        The number of records under each hypothesis.
    """

    false_alarms: int
    misses: int
    trials: int

    @property
    def false_alarm(self) -> float:
        """The measured false-alarm rate."""
        return self.false_alarms / self.trials

    @property
    def miss(self) -> float:
        """The measured miss rate."""
        return self.misses / self.trials

    @property
    def false_alarm_interval(self) -> tuple[float, float]:
        """The 95 % Clopper–Pearson interval for the false-alarm probability."""
        return binomial_interval(self.false_alarms, self.trials)

    @property
    def miss_interval(self) -> tuple[float, float]:
        """The 95 % Clopper–Pearson interval for the miss probability."""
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
    lengths: Mapping[Signal, int], snr: float, noise: Noise, trials: int, seed: int, done: int = 0
) -> Iterator[tuple[Array, dict[Signal, Array]]]:
    """Blocks of raw samples in bounded memory: noise of shape (2, count, n), and paths of each signal.

    Each block has its own random stream, so a run can resume, anywhere, after `done` trials.
    """
    samplers = {signal: path_sampler(signal, length) for signal, length in lengths.items()}
    n, iq, cost = max(lengths.values()), next(iter(lengths)).iq, max(cost for _, cost in samplers.values())
    colour, deviation = noise._colour, math.sqrt(noise.variance)
    if colour is not None:
        draw_noise, noise_cost = path_sampler(IQ(colour) if iq else colour, n)
        cost = max(cost, noise_cost)
    block, amplitude = max(1, _BLOCK // cost), deviation * math.sqrt(snr)
    for start in range(done, trials, block):
        rng, count = np.random.default_rng([seed, start]), min(block, trials - start)
        w = white(rng, (2, count, n), iq) if colour is None else draw_noise(rng, 2 * count)
        paths = {signal: amplitude * draw(rng, count) for signal, (draw, _) in samplers.items()}
        yield deviation * w.reshape(2, count, n), paths


def records(
    signal: Signal, snr: float, n: int, trials: int, seed: int, done: int = 0, noise: Noise = KNOWN_WHITE
) -> Iterator[Array]:
    """Raw records at the nominal level, in blocks of shape (2, count, n): noise, then with the signal."""
    for y, paths in draw_components({signal: n}, snr, noise, trials, seed, done):
        y[1] += paths[signal]
        yield y


@dataclass(frozen=True)
class SimulatedDetector:
    """A detector with its `test` on the worst signal, and for each hypothesis the noise's worst deviation."""

    realisation: Realisation
    test: HypothesisTest
    deviations: Array

    @classmethod
    def of(cls, test: HypothesisTest, taps: Array, n: int) -> "SimulatedDetector":
        worst = test.worst_member(n)
        calibration = worst.calibration(n)
        factors = [worst.alarm_factor(calibration, n), worst.miss_factor(calibration, n)]
        return cls(realise_test(test, taps, n), worst, np.sqrt(factors)[:, None, None])

    @property
    def raw_length(self) -> int:
        return self.realisation.n + self.realisation.taps.size - 1

    def margins(self, w: Array, paths: Mapping[Signal, Array]) -> Array:
        """The statistic less its threshold, on the start of each record, for each hypothesis."""
        own = self.realisation
        y = w[..., : self.raw_length] * self.deviations
        y[1] += paths[self.test.source][:, : self.raw_length]
        return own.statistic(apply_taps(own.taps, y)) - own.threshold


def check_budget(n: int, trials: int) -> None:
    if n * trials > BUDGET:
        raise InputError(
            f"n·trials must be at most {BUDGET:,}; at n = {n:,}, use {BUDGET // n:,} trials or fewer."
        )


def simulate(
    signal: KnownSignal,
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
    """Count a detector's errors on simulated records, at the worst signal and noise level.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    detector : Detector
        Such as `Optimal()` or `Tuned(4)`.
    n : int
        The number of whitened samples in a record, from 1 to 10⁶.
    trials : int, default 100,000
        The number of records under each hypothesis. n·trials is at most 10¹⁰.
    seed : int, default 0
        From 0 to 2³² − 1. The same seed gives the same result.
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
    Simulation
        The counts, the rates and their intervals.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Simple, simulate
    >>> found = simulate(GaussMarkov(0.5), 0, Simple(), n=20, trials=2000, false_alarm=0.1)
    >>> low, high = found.false_alarm_interval
    >>> low < 0.1 < high
    True
    """
    n, trials, seed = LENGTH.count(n), TRIALS.count(trials), SEED.count(seed)
    check_budget(n, trials)
    noise = check_noise(noise)
    test = hypothesis_test(signal, snr_db, detector, ThresholdCriterion(prior, false_alarm), noise=noise)
    taps = detector._assumed_noise(noise).taps
    simulated, false_alarms, misses = SimulatedDetector.of(test, taps, n), 0, 0
    for block in draw_components(
        {simulated.test.source: simulated.raw_length}, linear(snr_db), noise, trials, seed
    ):
        idle, active = simulated.margins(*block)
        false_alarms += int(np.count_nonzero(idle >= 0))
        misses += int(np.count_nonzero(active < 0))
    return Simulation(false_alarms, misses, trials)
