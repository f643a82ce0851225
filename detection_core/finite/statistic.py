"""Applying a detector to observations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.sparse.linalg import LinearOperator, cg

from ..checks import NOISE_VARIANCE, SNR_DB, Array, read_only, real_array
from ..detectors import Detector, Rule, check_detector
from ..signals.base import Signal, check_signal
from .probabilities import Criterion

_LONGEST_LEVINSON = 4096


@dataclass(frozen=True, eq=False)
class Decision:
    """yᵀQy, its threshold, and whether it reached it. Arrays, for several records.

    `threshold_error` estimates the threshold's own error, which matters only for long records of a
    signal whose spectrum has a jump.
    """

    statistic: Any
    threshold: float
    signal_present: Any
    threshold_error: float


def running_terms(coefficients: tuple[float, ...], y: Array) -> Array:
    """What each sensor adds to yᵀQy, from its own reading and those of the m before it."""
    mix = coefficients[0] * y
    for lag, b in enumerate(coefficients[1 : y.shape[-1]], start=1):
        mix[..., lag:] += 2 * b * y[..., :-lag]
    return mix * y


def _first_column_of_inverse(column: Array) -> Array:
    """Σ⁻¹e₁ for a Toeplitz Σ: by Levinson's recursion, or by conjugate gradients for a long record."""
    n = column.size
    unit = np.eye(1, n)[0]
    if n <= _LONGEST_LEVINSON:
        return solve_toeplitz(column, unit)
    size = fft.next_fast_len(2 * n, real=True)
    exact = 2 * fft.rfft(column, size).real - column[0]
    # Tapering the lags keeps the preconditioner positive, with little leakage into spectral gaps.
    share = np.arange(n) / n
    taper = np.where(share < 0.5, 1 - 6 * share**2 * (1 - share), 2 * (1 - share) ** 3)
    smooth = np.maximum(2 * fft.rfft(column * taper, size).real - column[0], 1)

    def filtered(gain: Array) -> LinearOperator:
        return LinearOperator(
            (n, n), lambda x: fft.irfft(fft.rfft(x.ravel(), size) * gain, size)[:n], dtype=float
        )

    solution, status = cg(filtered(exact), unit, rtol=1e-13, maxiter=5000, M=filtered(1 / smooth))
    if status:
        raise ArithmeticError("The optimal detector's whitening filter did not converge for this record.")
    return solution


@lru_cache(maxsize=12)
def quadratic_form(rule: Rule, n: int) -> Callable[[Array], Array]:
    """A function that gives yᵀQy for each row of n observations, without forming Q."""
    if coefficients := rule.coefficients:
        return lambda y: running_terms(coefficients, y).sum(axis=-1)
    column = rule.snr * rule.reference._autocorrelation(np.arange(n))
    column[0] += 1
    # Gohberg–Semencul: Σ⁻¹ = (AAᵀ − BBᵀ)/x₀, with triangular Toeplitz A and B made from x = Σ⁻¹e₁.
    x, size = _first_column_of_inverse(column), fft.next_fast_len(2 * n, real=True)
    filters = fft.rfft([x, np.r_[0, x[:0:-1]]], size).conj()

    def optimal(y: Array) -> Array:
        spectrum = fft.rfft(y, size)
        a, b = (np.square(fft.irfft(spectrum * gain, size)[..., :n]).sum(axis=-1) for gain in filters)
        return np.square(y).sum(axis=-1) - (a - b) / x[0]

    return optimal


def detect(
    signal: Signal,
    snr_db: float,
    detector: Detector,
    observations: ArrayLike,
    *,
    noise_variance: float = 1.0,
    prior: float = 0.5,
    false_alarm: float | None = None,
) -> Decision:
    """Apply the detector for this signal and SNR to one record, or to each row of several.

    A banded detector costs O(nm) and the optimal one O(n log n), both in O(n) memory. The observations
    are divided by √noise_variance first. `prior` and `false_alarm` are as in `error_probabilities`.
    """
    rule = check_detector(detector)._rule(check_signal(signal), SNR_DB.check(snr_db))
    criterion, y = Criterion(prior, false_alarm), real_array("observations", observations)
    if y.ndim not in (1, 2) or not y.size:
        raise ValueError(f"observations must be one record, or one record in each row; got shape {y.shape}.")
    deviation = math.sqrt(NOISE_VARIANCE.check(noise_variance))
    if np.abs(y).max() > 1e100 * deviation:
        raise ValueError("observations must be at most 1e100 times the noise's standard deviation.")
    # The filters for a very long record are too large to keep.
    build = quadratic_form if y.shape[-1] <= 10**5 else quadratic_form.__wrapped__
    statistic = build(rule, y.shape[-1])(y / deviation)
    threshold, error = criterion.threshold(rule, y.shape[-1])
    if y.ndim == 1:
        return Decision(float(statistic), threshold, bool(statistic >= threshold), error)
    return Decision(read_only(statistic), threshold, read_only(statistic >= threshold), error)
