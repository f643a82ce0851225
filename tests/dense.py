"""A receiver's errors from dense matrices: the raw covariance, through the filter's taps, into Q."""

import math

import mpmath
import numpy as np
from scipy.linalg import convolution_matrix, toeplitz
from scipy.optimize import minimize_scalar

from detection_core import (
    ARMA,
    IQ,
    Banded,
    GaussMarkov,
    Noise,
    Optimal,
    Ratio,
    Resonance,
    Simple,
    Triangular,
    Tuned,
)
from tests.routes import log_upper_tail


def log_tail(weights, x, iq):
    """log P(Σ wᵢ|zᵢ|² > x) for standard normal zᵢ, real or complex. It needs a few dozen real ones."""
    if x >= 0 >= weights.max():
        return -math.inf
    if x < weights.sum():
        return math.log1p(-math.exp(log_tail(-weights, -x, iq)))
    return log_upper_tail(np.repeat(weights, 2), 2 * x) if iq else log_upper_tail(weights, x)


def log_exponential_tail(weights, x):
    """The same for a few complex zᵢ with distinct weights, by partial fractions."""
    with mpmath.workdps(200):
        w, side = [mpmath.mpf(each) for each in weights], 1 if x >= 0 else -1
        total = sum(
            mpmath.exp(-x / a) * mpmath.fprod(a / (a - b) for b in w if b != a) for a in w if side * a > 0
        )
        return float(mpmath.log(total if side > 0 else 1 - total))


class Receiver:
    """The library gives the taps, the coefficients and the threshold, and nothing else."""

    def __init__(self, problem, detector, n, tail=None, **criterion):
        built, signal = problem.realise(detector, n, **criterion), problem.signal
        through = convolution_matrix(built.taps, n + built.taps.size - 1, "valid")
        raw = toeplitz(signal.autocorrelation(np.arange(through.shape[1])))
        self.added = 10 ** (problem.snr_db / 10) * through @ raw @ through.conj().T
        if built.coefficients is None:
            self.q = np.eye(n) - np.linalg.inv(np.eye(n) + self.added)
        else:
            self.q = toeplitz(np.r_[built.coefficients, np.zeros(n)][:n])
        self.threshold, self.uncertainty_db = built.threshold, (problem.noise or Noise()).uncertainty_db
        self.tail = tail or (lambda weights, x: log_tail(weights, x, signal.iq))

    def log_false_alarm(self):
        weights, ends = np.linalg.eigvalsh(self.q), {self.uncertainty_db, -self.uncertainty_db}
        return max(self.tail(weights * 10 ** (end / 10), self.threshold) for end in ends)

    def log_miss_at(self, level_db):
        root = np.linalg.cholesky(10 ** (level_db / 10) * np.eye(len(self.q)) + self.added)
        return self.tail(-np.linalg.eigvalsh(root.conj().T @ self.q @ root), -self.threshold)

    def worst_level(self):
        """In dB, from a grid and then a search beside its highest point."""
        if not self.uncertainty_db:
            return 0.0
        grid = np.linspace(-self.uncertainty_db, self.uncertainty_db, 9 + 2 * int(self.uncertainty_db))
        at = np.argmax([self.log_miss_at(each) for each in grid])
        near = grid[max(at - 1, 0)], grid[min(at + 1, grid.size - 1)]
        search = minimize_scalar(lambda x: -self.log_miss_at(x), bounds=near, options={"xatol": 1e-4})
        return max(grid[at], search.x, key=self.log_miss_at)

    def logs(self):
        return [self.log_false_alarm(), self.log_miss_at(self.worst_level())]


def random_case(rng, iq=None):
    """A signal, a noise's shape, and a detector."""
    iq = rng.random() < 0.5 if iq is None else iq
    radius, turn = 1 - 10 ** rng.uniform(-3, -0.3), np.exp(2j * np.pi * rng.random(3))
    signals = [GaussMarkov(radius), Resonance(rng.uniform(0.02, 0.48), radius), Triangular(rng.uniform(2, 6))]
    shapes = [None, None, GaussMarkov(rng.uniform(-0.7, 0.7)), Resonance(0.3, 0.6)]
    lags = rng.uniform(-0.3, 0.3, 2)
    if iq:
        signals = [IQ(each, rng.uniform(-0.5, 0.5)) for each in signals]
        signals.append(ARMA([1, 0.5 * turn[0]], [1, -radius * turn[1]]))
        shapes.append(ARMA([1], [1, 0.5 * turn[2]]))
        lags = lags * turn[:2]
    detectors = [
        Optimal(),
        Simple(),
        Tuned(1),
        Tuned(3, False),
        Ratio(1),
        Ratio(3),
        Banded([0.3, *lags], paper_threshold=True),
    ]
    return [each[rng.integers(len(each))] for each in (signals, shapes, detectors)]
