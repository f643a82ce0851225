"""Cosine polynomials g(ω) = b₀ + 2 Σ bₗ cos lω: the symbols of banded matrices."""

import numpy as np
from numpy.polynomial import chebyshev

from .checks import Array


def _as_chebyshev(coefficients: Array) -> Array:
    return coefficients * np.where(np.arange(coefficients.shape[-1]), 2, 1)


def evaluate(coefficients: Array, omega: Array) -> Array:
    """g at each frequency, for one set of coefficients or a row for each of several."""
    return _as_chebyshev(coefficients) @ np.cos(np.outer(np.arange(coefficients.shape[-1]), omega))


def extremes(coefficients: Array) -> tuple[float, float]:
    """The least and greatest value of g over all frequencies, found at the roots of g′."""
    series = _as_chebyshev(coefficients)
    slope = chebyshev.chebder(series / (np.abs(series).max() or 1))
    roots = chebyshev.chebroots(chebyshev.chebtrim(slope, 1e-14))
    values = chebyshev.chebval(np.r_[-1, 1, np.clip(roots.real, -1, 1)], series)
    return float(values.min()), float(values.max())


def goes_negative(coefficients: Array) -> Array:
    """For each row, whether g falls below zero anywhere, by more than rounding."""
    degree = coefficients.shape[1] - 1
    intervals = 32 * degree + 1
    lowest = evaluate(coefficients, np.linspace(0, np.pi, intervals + 1)).min(axis=1)
    # Between grid points g dips by at most spacing²·max|g″|/8. Only close calls need the roots.
    dip = (np.pi / intervals) ** 2 / 4 * (np.abs(coefficients) @ np.arange(degree + 1) ** 2)
    for row in np.flatnonzero((lowest >= 0) & (lowest < dip)):
        lowest[row] = extremes(coefficients[row])[0]
    return lowest < -1e-14 * coefficients[:, 0]
