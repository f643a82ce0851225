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
def _scan(degree: int) -> Inexact:
    """e^(−jlω) at the ends and middles of even cells from −π to π."""
    return np.exp(-1j * np.outer(np.arange(degree + 1), np.linspace(-np.pi, np.pi, 192 * degree + 3)))


def zeros(coefficients: Inexact) -> Zeros:
    """The sign changes in [−π, π], for one set of coefficients or a row for each of several.

    They are those of a parabola in each narrow cell. So a lobe grows from nothing as g sinks through zero,
    and a design's objective has no step at which its solver would stick.
    """
    doubled = _two_sided(np.atleast_2d(coefficients))
    values = (doubled @ _scan(doubled.shape[1] - 1)).real
    left, right, width = values[:, :-1:2], values[:, 2::2], 4 * np.pi / (values.shape[1] - 1)
    slope = 4 * values[:, 1::2] - 3 * left - right
    bend = right - left - slope
    square, starts, ends = slope * slope - 4 * bend * left, left >= 0, right >= 0
    lobe = (starts == ends) & (starts == (slope < 0)) & (square > 0) & (slope * (slope + 2 * bend) < 0)
    falls, rows, cells = np.nonzero([lobe | (starts < ends), lobe | (starts > ends)])
    left, slope, bend, square = (each[rows, cells] for each in (left, slope, bend, square))
    rise = (1 - 2 * falls) * np.sqrt(np.maximum(square, 1e-300))
    # Of the two forms of a root, this takes the one that does not cancel.
    near = slope * rise >= 0
    x = np.where(near, -2 * left, rise - slope) / np.where(near, slope + rise, 2 * bend)
    return Zeros(rows, (cells + x) * width - np.pi, rise / width, np.where(starts[:, 0], 1.0, -1.0))


def sign_moments(coefficients: Inexact) -> Inexact:
    """⟨sign(g)·e^(jlω)⟩ for l = 0…m."""
    found, lags = zeros(coefficients), np.arange(1, coefficients.size)
    steps = np.sign(found.slopes) / np.pi
    waves = np.exp(1j * np.outer(lags, found.omega)) @ steps
    return np.r_[found.first + steps @ (np.pi - found.omega), 1j * waves / lags]


def mean_size(coefficients: Inexact) -> float:
    """⟨|g|⟩."""
    return float(np.vdot(sign_moments(coefficients), _two_sided(coefficients)).real)
