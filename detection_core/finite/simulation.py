"""Monte Carlo: draw sample paths, apply the detectors and count their mistakes.

Only the threshold comes from the exact route. No probability does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from ..checks import SNR_DB, Array, Range, linear
from ..detectors import Detector, check_detector
from ..signals.base import Signal, check_signal
from .paths import path_sampler
from .probabilities import Criterion
from .statistic import quadratic_form

LENGTH = Range("n", 1, 10**6, whole=True)
TRIALS = Range("trials", 1, 10**9, whole=True)
SEED = Range("seed", 0, 2**32 - 1, whole=True)
BUDGET = 10**10
_BLOCK = 2**17


@dataclass(frozen=True)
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


def binomial_interval(count: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """The Clopper–Pearson interval for a probability."""
    outside = (1 - confidence) / 2
    low = betaincinv(count, trials - count + 1, outside) if count else 0.0
    high = betaincinv(count + 1, trials - count, 1 - outside) if count < trials else 1.0
    return float(low), float(high)


def records(signal: Signal, snr: float, n: int, trials: int, seed: int, done: int = 0) -> Iterator[Array]:
    """Blocks of records in bounded memory. Each has shape (2, count, n): noise alone, then with the signal.

    Each block has its own random stream, so a run can resume, anywhere, after `done` trials.
    """
    draw, cost = path_sampler(signal, n)
    block = max(1, _BLOCK // cost)
    for start in range(done, trials, block):
        rng, count = np.random.default_rng([seed, start]), min(block, trials - start)
        y = rng.standard_normal((2, count, n))
        y[1] += math.sqrt(snr) * draw(rng, count)
        yield y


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
) -> Simulation:
    """Count the detector's errors on `trials` simulated records of n samples under each hypothesis.

    n is at most 10⁶ and n·trials at most 10¹⁰. The same seed gives the same result. `prior` and
    `false_alarm` set the threshold as in `error_probabilities`.
    """
    n, trials, seed = LENGTH.count(n), TRIALS.count(trials), SEED.count(seed)
    if n * trials > BUDGET:
        raise ValueError(
            f"n·trials must be at most {BUDGET:,}; at n = {n:,}, use {BUDGET // n:,} trials or fewer."
        )
    rule = check_detector(detector)._rule(check_signal(signal), SNR_DB.check(snr_db))
    threshold, _ = Criterion(prior, false_alarm).threshold(rule, n)
    false_alarms = misses = 0
    for idle, active in map(quadratic_form(rule, n), records(signal, linear(snr_db), n, trials, seed)):
        false_alarms += int(np.count_nonzero(idle >= threshold))
        misses += int(np.count_nonzero(active < threshold))
    return Simulation(false_alarms, misses, trials)
