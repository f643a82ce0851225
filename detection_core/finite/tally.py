"""A simulation of several detectors that can stop and resume: its whole state is a few counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .probabilities import Criterion, Trial
from .simulation import binomial_interval, records
from .statistic import quadratic_form

BINS = 48

Estimate = tuple[float, float, float]


def histogram_edges(trial: Trial, n: int, threshold: float) -> Array:
    """Bins for z = (yᵀQy − threshold)/2n under each hypothesis, wide enough for its skew."""
    edges = []
    for form in trial.forms:
        law = form.sketch(n)
        mean, deviation = law.mean_and_deviation()
        low = mean - 5 * deviation if law.reaches(-1) else max(mean - 5 * deviation, 0)
        edges.append((np.linspace(low, mean + 6 * deviation, BINS + 1) - threshold) / (2 * n))
    return np.array(edges)


@dataclass
class Tally:
    """`mistakes` is indexed by detector, length and hypothesis; `histograms` by detector,
    hypothesis and bin.
    """

    done: int
    mistakes: Array
    histograms: Array

    def advance(
        self,
        trials: Sequence[Trial],
        lengths: Sequence[int],
        thresholds: Array,
        edges: Array,
        total: int,
        seed: int,
        pause: Callable[[], bool],
    ) -> None:
        """Run blocks until `total` records are done, or `pause`.

        Shorter lengths use the start of each record.
        """
        n = lengths[-1]
        for y in records(trials[0].signal, trials[0].snr, n, total, seed, self.done):
            for row, trial in enumerate(trials):
                for at, length in enumerate(lengths):
                    margin = quadratic_form(trial.rule, length)(y[..., :length]) - thresholds[row, at]
                    self.mistakes[row, at] += [
                        np.count_nonzero(margin[0] >= 0),
                        np.count_nonzero(margin[1] < 0),
                    ]
                for present, bins in enumerate(edges[row]):
                    self.histograms[row, present] += np.histogram(
                        margin[present] / (2 * n), BINS, (bins[0], bins[-1])
                    )[0]
            self.done += y.shape[1]
            if pause():
                return

    def rate(self, row: int, at: int, present: int, confidence: float = 0.95) -> Estimate:
        """An error rate, and the ends of its interval."""
        count = int(self.mistakes[row, at, present])
        return count / self.done, *binomial_interval(count, self.done, confidence)

    def judged(self, row: int, at: int, criterion: Criterion) -> Estimate:
        """The rate that a target applies to. Two 97.5 % intervals give at least 95 % for their average."""
        if criterion.false_alarm is not None:
            return self.rate(row, at, 1)
        pairs = zip(self.rate(row, at, 0, 0.975), self.rate(row, at, 1, 0.975), strict=True)
        rate, low, high = ((1 - criterion.prior) * alarm + criterion.prior * miss for alarm, miss in pairs)
        return rate, low, high
