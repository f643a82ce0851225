"""One tail of 1,000 given weights, against gx2, and the cost of a long record."""

import math
import warnings
from functools import partial

import gx2
import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from detection_core import GaussMarkov, Optimal, Simple, Tuned, error_probabilities
from detection_core._numerics.lockstep import run
from detection_core.finite.contour import Tail, WeightedSum, exact_tail

from .harness.reference import log_upper_tail
from .timing import heading, row, seconds


def weighted_tail(law: WeightedSum, threshold: float, side: int) -> Tail:
    return run(exact_tail(law, threshold, side))


def main() -> None:
    signal, ones = GaussMarkov(0.9), np.ones(1000)
    weights = np.linalg.eigvalsh(np.eye(1000) + 10 * toeplitz(signal.autocorrelation(np.arange(1000))))

    def ours(x: float) -> float:
        return math.exp(weighted_tail(WeightedSum(weights, ones), x, 1).log)

    def theirs(x: float) -> float:
        with warnings.catch_warnings(action="ignore"):
            return float(np.ravel(gx2.cdf(x, weights, ones, 0 * ones, 0, 0, side="upper"))[0])

    heading("Upper tail", "gx2.cdf", "Ours", "Ratio", "gx2's relative error", "Our relative error")
    for tail in (1e-3, 1e-12, 1e-50):
        x = brentq(lambda x, tail=tail: log_upper_tail(weights, x) - math.log(tail), 12_000, 80_000)
        slow, fast = seconds(partial(theirs, x)), seconds(partial(ours, x), 25)
        errors = (f"{abs(route(x) / tail - 1):.0e}" for route in (theirs, ours))
        row(f"{tail:g}", f"{1e3 * slow:.1f} ms", f"{1e3 * fast:.1f} ms", f"{slow / fast:.0f}×", *errors)

    heading("error_probabilities at a = 0.9, 10 dB", "n = 10⁴", "n = 10⁷", "Ratio")
    for detector in (Optimal(), Simple(), Tuned(1)):
        short, long = (
            seconds(partial(error_probabilities, signal, 10, detector, n), 15) for n in (10**4, 10**7)
        )
        row(detector, f"{1e3 * short:.1f} ms", f"{1e3 * long:.1f} ms", f"{long / short:.2f}×")
