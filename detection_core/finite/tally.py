"""A simulation of several detectors that can stop and resume: its whole state is a few counts."""

import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.checks import Floats, Integers, Samples, read_only, real_array
from .._support.messages import InputError
from ..noise import Noise
from ..signals import Signal
from .hypothesis import HypothesisTest, ThresholdCriterion
from .simulation import SimulatedDetector, binomial_interval, draw_components
from .toeplitz import THOROUGH

BINS = 48

Estimate = tuple[float, float, float]
Progress = tuple[int, list[list[list[int]]], list[list[list[int]]]]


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


def _edges(simulated: SimulatedDetector) -> Floats:
    """Bins for the margin z = (Y − threshold)/2n under each hypothesis, wide enough for its skew."""
    edges, n, test = [], simulated.realisation.n, simulated.test
    for present, factor in enumerate(simulated.deviations.ravel() ** 2):
        form, level = test.form(bool(present), factor, test.calibration(n).rule)
        law = form.sketch(n, THOROUGH)
        mean, deviation = law.mean_and_deviation()
        low = mean - 5 * deviation if law.reaches(-1) else max(mean - 5 * deviation, 0)
        bins = level * np.linspace(low, mean + 6 * (deviation or 1), BINS + 1)
        edges.append((bins - test.rule.parts * simulated.realisation.threshold) / (2 * n))
    return np.array(edges)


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
    snr: float,
    noise: Noise,
    built: Sequence[tuple[HypothesisTest, Samples]],
    lengths: Sequence[int],
    trials: int,
    seed: int,
    progress: object,
    seconds: float,
) -> Tally:
    """Simulate each test behind its taps. Shorter lengths use the start of each record."""
    done, mistakes, histograms = _resumed(progress, len(built), len(lengths), trials)
    simulations = [[SimulatedDetector.of(test, taps, length) for length in lengths] for test, taps in built]
    edges, deadline = np.array([_edges(row[-1]) for row in simulations]), time.monotonic() + seconds
    # Each detector has its own worst signal at each length.
    raw: dict[Signal, int] = {}
    for each in itertools.chain(*simulations):
        raw[each.test.source] = max(each.raw_length, raw.get(each.test.source, 0))
    to_z = built[0][0].rule.parts / (2 * lengths[-1])
    for w, paths in draw_components(raw, snr, noise, trials, seed, done):
        for row, at_each_length in enumerate(simulations):
            for at, simulated in enumerate(at_each_length):
                margins = simulated.margins(w, paths)
                mistakes[row, at] += [np.count_nonzero(margins[0] >= 0), np.count_nonzero(margins[1] < 0)]
            for present, bins in enumerate(edges[row]):
                histograms[row, present] += np.histogram(margins[present] * to_z, BINS, (bins[0], bins[-1]))[
                    0
                ]
        done += w.shape[1]
        if time.monotonic() > deadline:
            break
    return Tally(
        done, trials, read_only(mistakes), read_only(histograms), read_only(edges), built[0][0].criterion
    )
