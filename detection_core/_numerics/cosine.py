"""Symbols of banded Hermitian matrices: g(ω) = b₀ + 2 Re Σ bₗ e^(−jlω), a cosine series if b is real."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._support.checks import Array, Floats, Inexact, Integers


def _two_sided(coefficients: Array) -> Array:
    return coefficients * np.where(np.arange(coefficients.shape[-1]), 2, 1)


def evaluate(coefficients: Array, omega: Array) -> Array:
    """g at each frequency, for one set of coefficients or a row for each of several."""
    angles, doubled = np.outer(np.arange(coefficients.shape[-1]), omega), _two_sided(coefficients)
    even = doubled.real @ np.cos(angles)
    return even + doubled.imag @ np.sin(angles) if np.iscomplexobj(coefficients) else even


def shift_frequency(coefficients: Array, angle: float | Array) -> Array:
    """The coefficients of g(ω − angle), with an angle for each row."""
    return coefficients * np.exp(1j * np.multiply.outer(angle, np.arange(coefficients.shape[-1])))


def extremes(coefficients: Array) -> tuple[float, float]:
    """The least and greatest value of g over all frequencies, found at the roots of g′."""
    scaled = coefficients / (np.abs(coefficients).max() or 1)
    if np.iscomplexobj(coefficients):
        slope = (scaled * np.arange(scaled.size))[1:]
        slope = np.where(np.abs(slope) > 1e-14, slope, 0)
        roots: Array = np.roots(np.r_[slope[::-1].conj(), 0, -slope])
        values = evaluate(coefficients, np.r_[0, np.angle(roots)])
    else:
        roots = chebyshev.chebroots(chebyshev.chebtrim(chebyshev.chebder(_two_sided(scaled)), 1e-14))
        values = np.asarray(
            chebyshev.chebval(np.r_[-1, 1, np.clip(roots.real, -1, 1)], _two_sided(coefficients))
        )
    return float(values.min()), float(values.max())


def goes_negative(coefficients: Array) -> Array:
    """For each row, whether g falls below zero anywhere, by more than rounding."""
    degree, b0, sizes = coefficients.shape[1] - 1, coefficients[:, 0].real, np.abs(coefficients[:, 1:])
    # The sizes of the coefficients often settle it.
    if ((surely := b0 < sizes.max(axis=1, initial=0)) | (b0 >= 2 * sizes.sum(axis=1))).all():
        return surely
    intervals = 32 * degree + 1
    steps = np.arange(-intervals if np.iscomplexobj(coefficients) else 0, intervals + 1)
    lowest = evaluate(coefficients, steps * (np.pi / intervals)).min(axis=1)
    # Between grid points g dips by at most spacing²·max|g″|/8. Only close calls need the roots.
    dip = (np.pi / intervals) ** 2 / 4 * (np.abs(coefficients) @ np.arange(degree + 1) ** 2)
    for row in np.flatnonzero((lowest >= 0) & (lowest < dip)):
        lowest[row] = extremes(coefficients[row])[0]
    return lowest < -1e-14 * np.abs(coefficients[:, 0])


class Zeros(NamedTuple):
    """Where each of several symbols changes sign: the row, the frequency and g′ of every such place.

    `first` is each row's sign at −π.
    """

    rows: Integers
    omega: Floats
    slopes: Floats
    first: Floats


@lru_cache(maxsize=8)
def _scan(degree: int) -> tuple[Floats, Inexact]:
    """An even grid on the circle, so fine that a lobe between two points adds nothing, and e^(−jlω) on it."""
    omega = np.linspace(-np.pi, np.pi, 96 * degree + 2)
    return omega, np.exp(-1j * np.outer(np.arange(degree + 1), omega))


def zeros(coefficients: Inexact) -> Zeros:
    """The sign changes in [−π, π], for one set of coefficients or a row for each of several."""
    doubled = _two_sided(np.atleast_2d(coefficients))
    lags = np.arange(doubled.shape[1])
    grid, waves = _scan(lags.size - 1)
    # A symbol that only touches zero, as a tuned one does, keeps its sign.
    values = (doubled @ waves).real + 1e-14 * np.abs(doubled[:, :1])
    positive = values >= 0
    rows, cells = np.nonzero(positive[:, 1:] != positive[:, :-1])
    before, width = values[rows, cells], grid[1] - grid[0]
    slopes = (values[rows, cells + 1] - before) / width
    omega = grid[cells] - before / slopes
    missed = (doubled[rows] * np.exp(-1j * omega[:, None] * lags)).real.sum(axis=1)
    omega = np.minimum(np.maximum(omega - missed / slopes, grid[cells]), grid[cells + 1])
    return Zeros(rows, omega, slopes, np.where(positive[:, 0], 1.0, -1.0))


def sign_moments(coefficients: Inexact) -> Inexact:
    """⟨sign(g)·e^(jlω)⟩ for l = 0…m."""
    found, lags = zeros(coefficients), np.arange(1, coefficients.size)
    steps = np.sign(found.slopes) / np.pi
    waves = np.exp(1j * np.outer(lags, found.omega)) @ steps
    return np.r_[found.first + steps @ (np.pi - found.omega), 1j * waves / lags]


def mean_size(coefficients: Inexact) -> float:
    """⟨|g|⟩."""
    return float(np.vdot(sign_moments(coefficients), _two_sided(coefficients)).real)
