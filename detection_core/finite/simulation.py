"""Monte Carlo: draw sample paths, apply the detectors and count their mistakes.

The noise is drawn in its true colour, is filtered as a receiver would filter it, and is given its worst
level and ripple. Only the threshold and that level come from the exact route. No probability does.
"""

import itertools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import betaincinv

from .._support.checks import Floats, Integers, Range, Samples, read_only, real_array
from .._support.messages import InputError
from ..noise import KNOWN_WHITE, Noise
from ..signals import IQ, Signal
from ..signals.paths import path_sampler, white
from .hypothesis import HypothesisTest, ThresholdCriterion
from .statistic import apply_taps, realise_test

TRIALS = Range("trials", 1, 10**9, whole=True)
BUDGET = 10**10
_BLOCK = 2**17
BINS = 48

Estimate = tuple[float, float, float]
Progress = tuple[int, list[list[list[int]]], list[list[list[int]]]]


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
        form = "{:.3g} (95 %: {:.2g} to {:.2g})".format
        alarm, miss = form(self.false_alarm, *self.false_alarm_interval), form(self.miss, *self.miss_interval)
        return f"Simulation(false_alarm={alarm}, miss={miss}, trials={self.trials})"


def binomial_interval(count: int, trials: int, confidence: float = 0.95) -> tuple[float, float]:
    """The Clopper–Pearson interval for a probability."""
    outside = (1 - confidence) / 2
    low = betaincinv(count, trials - count + 1, outside) if count else 0.0
    high = betaincinv(count + 1, trials - count, 1 - outside) if count < trials else 1.0
    return float(low), float(high)


def draw_components(
    lengths: Mapping[Signal, int], snr: float, noise: Noise, trials: int, seed: int, done: int = 0
) -> Iterator[tuple[Samples, dict[Signal, Samples]]]:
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
        paths = {signal: np.multiply(amplitude, draw(rng, count)) for signal, (draw, _) in samplers.items()}
        yield np.multiply(deviation, w.reshape(2, count, n)), paths


def records(
    signal: Signal, snr: float, n: int, trials: int, seed: int, noise: Noise = KNOWN_WHITE
) -> Iterator[Samples]:
    """Raw records at the nominal level, in blocks of shape (2, count, n): noise, then with the signal."""
    for y, paths in draw_components({signal: n}, snr, noise, trials, seed):
        y[1] += paths[signal]
        yield y


class _Simulated:
    """A detector on n samples, with its `test` on the worst signal, and the worst levels of the noise."""

    def __init__(self, test: HypothesisTest, n: int) -> None:
        self.realisation, self.test = realise_test(test, n), test.worst_member(n)
        self.factors, self.raw_length = self.test.worst_factors(n), n + test.assumed.taps.size - 1

    def margins(self, w: Samples, paths: Mapping[Signal, Samples]) -> Floats:
        """The statistic less its threshold, on the start of each record, for each hypothesis."""
        own = self.realisation
        y = apply_taps(own.taps, w[..., : self.raw_length]) * np.sqrt(self.factors)[:, None, None]
        if self.test.noise.ripple > 1 or self.test.noise.misfit:
            g, noise = own._rule.symbol(omega := 2 * np.pi * fft.fftfreq(own.n)), self.test.noise
            seen = np.maximum(1 + g * (g @ noise.measured(omega, own.n // 2)) / (g @ g or 1), 0)
            gains = np.sqrt([[seen * noise.strays(g, present)] for present in (False, True)])
            y = fft.ifft(fft.fft(y) * gains)
            y = y if own.iq else y.real
        y[1] += apply_taps(own.taps, paths[self.test.grid[0]][:, : self.raw_length])
        return own.statistic(y) - own.threshold

    def edges(self) -> Floats:
        """Bins for the margin z = (Y − threshold)/2n under each hypothesis."""
        own = self.realisation
        spans = (self.test.span(own.n, bool(at), each) for at, each in enumerate(self.factors))
        bins = np.array([np.linspace(low, high, BINS + 1) for low, high in spans])
        return (bins - own.threshold) * self.test.rule.parts / (2 * own.n)


@dataclass(frozen=True, eq=False, repr=False)
class Tally:
    """The counts of a simulation of several detectors. `Problem.tally` makes it.

    Hypothesis 0 is noise alone, and hypothesis 1 has the signal.

    Attributes
    ----------
    done : int
        The records simulated so far under each hypothesis.
    trials : int
        The records that were asked for.
    mistakes : ndarray of int
        The errors, by detector, length and hypothesis.
    histograms : ndarray of int
        Counts of the margin z at the last length, by detector, hypothesis and bin.
    edges : ndarray
        The edges of those bins.
    """

    done: int
    trials: int
    mistakes: Integers
    histograms: Integers
    edges: Floats
    _criterion: ThresholdCriterion

    def __repr__(self) -> str:
        detectors, lengths, _ = self.mistakes.shape
        return f"Tally({self.done:,} of {self.trials:,} trials, {detectors} detectors, {lengths} lengths)"

    @property
    def progress(self) -> Progress:
        """Plain data from which a run with the same arguments can resume."""
        return self.done, self.mistakes.tolist(), self.histograms.tolist()

    @property
    def densities(self) -> Floats:
        """The histograms as probability densities."""
        return self.histograms / (self.done * np.diff(self.edges))

    def rate(self, detector: int, length: int, hypothesis: int, confidence: float = 0.95) -> Estimate:
        """One measured error rate, with its Clopper–Pearson interval.

        Parameters
        ----------
        detector, length, hypothesis : int
            The position in `mistakes`.
        confidence : float, default 0.95
            The interval's confidence level.

        Returns
        -------
        tuple of float
            The rate, and the two ends of the interval.
        """
        count = int(self.mistakes[detector, length, hypothesis])
        return count / self.done, *binomial_interval(count, self.done, confidence)

    def simulation(self, detector: int = 0, length: int = 0) -> Simulation:
        """The counts of one detector at one record length.

        Parameters
        ----------
        detector, length : int, default 0
            The position in `mistakes`.

        Returns
        -------
        Simulation
            As `simulate` gives them.
        """
        false_alarms, misses = self.mistakes[detector, length].tolist()
        return Simulation(false_alarms, misses, self.done)

    def judged(self, detector: int, length: int) -> Estimate:
        """The measured rate that a target applies to: the miss with `false_alarm`, or else the average.

        Parameters
        ----------
        detector, length : int
            The position in `mistakes`.

        Returns
        -------
        tuple of float
            The rate, and the two ends of an interval of at least 95 %.
        """
        if self._criterion.false_alarm is not None:
            return self.rate(detector, length, 1)
        # Two 97.5 % intervals give at least 95 % for their average.
        pairs = zip(self.rate(detector, length, 0, 0.975), self.rate(detector, length, 1, 0.975), strict=True)
        prior = self._criterion.prior
        rate, low, high = ((1 - prior) * alarm + prior * miss for alarm, miss in pairs)
        return rate, low, high


def _resumed(progress: object, detectors: int, lengths: int, trials: int) -> tuple[int, Integers, Integers]:
    shapes = ((), (detectors, lengths, 2), (detectors, 2, BINS))
    if progress is None:
        return 0, np.zeros(shapes[1], dtype=int), np.zeros(shapes[2], dtype=int)
    given = progress[:4] if isinstance(progress, list | tuple) else []
    parts = [real_array("The simulation’s progress", part) for part in given]
    if (
        tuple(part.shape for part in parts) != shapes
        or not 0 <= parts[0] < trials
        or any(((part < 0) | (part > parts[0])).any() for part in parts)
    ):
        raise InputError("The simulation’s progress is damaged.")
    return int(parts[0]), parts[1].astype(int), parts[2].astype(int)


def run_tally(
    tests: Sequence[HypothesisTest],
    lengths: Sequence[int],
    trials: int,
    seed: int,
    progress: object,
    seconds: float,
) -> Tally:
    """Simulate tests that face one truth. Shorter lengths use the start of each record."""
    if (n := max(lengths)) * trials > BUDGET:
        raise InputError(
            f"n·trials must be at most {BUDGET:,}; at n = {n:,}, use {BUDGET // n:,} trials or fewer."
        )
    done, mistakes, histograms = _resumed(progress, len(tests), len(lengths), trials)
    simulations = [[_Simulated(test, length) for length in lengths] for test in tests]
    edges, deadline = np.array([row[-1].edges() for row in simulations]), time.monotonic() + seconds
    # Each detector has its own worst signal at each length.
    raw: dict[Signal, int] = {}
    for each in itertools.chain(*simulations):
        raw[each.test.grid[0]] = max(each.raw_length, raw.get(each.test.grid[0], 0))
    to_z = tests[0].rule.parts / (2 * lengths[-1])
    for w, paths in draw_components(raw, tests[0].snr, tests[0].true_noise, trials, seed, done):
        for row, at_each_length in enumerate(simulations):
            for at, simulated in enumerate(at_each_length):
                margins = simulated.margins(w, paths)
                mistakes[row, at] += [np.count_nonzero(margins[0] >= 0), np.count_nonzero(margins[1] < 0)]
            for present, bins in enumerate(edges[row]):
                counts, _ = np.histogram(margins[present] * to_z, BINS, (bins[0], bins[-1]))
                histograms[row, present] += counts
        done += w.shape[1]
        if time.monotonic() > deadline:
            break
    criterion = tests[0].criterion
    return Tally(done, trials, read_only(mistakes), read_only(histograms), read_only(edges), criterion)
