"""Values and roots of a filter's polynomials, right even where their terms cancel.

A narrow filter's denominator can fall to 10⁻¹⁵ of its terms. The coefficients still define it exactly.
"""

import numpy as np
from numpy.polynomial import polynomial

from .._support.checks import Floats, Inexact

_LONG_EPSILON = float(np.finfo(np.longdouble).eps)


def _exact_sum(a: Inexact, b: Inexact) -> tuple[Inexact, Inexact]:
    """a + b rounded, and what the rounding lost (Knuth)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def _exact_product(a: Inexact, b: Inexact) -> tuple[Inexact, Inexact]:
    """a·b rounded, and what the rounding lost, for a complex a and a real b (Dekker)."""
    (a_high, a_low), (b_high, b_low) = (
        (high := 134217729.0 * x - (134217729.0 * x - x), x - high) for x in (a, b)
    )
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def compensated(coefficients: Inexact, z: Inexact) -> Inexact:
    """Σ cₖ zᵏ by Horner's rule with its rounding errors carried along, as if in twice the precision."""
    value, lost = np.zeros_like(z), np.zeros_like(z)
    for coefficient in coefficients[::-1]:
        (along, first), (across, second) = _exact_product(value, z.real), _exact_product(1j * value, z.imag)
        product, third = _exact_sum(along, across)
        value, fourth = _exact_sum(product, coefficient)
        lost = lost * z + (first + second + third + fourth)
    return value + lost


def power(coefficients: Inexact, omega: Floats) -> Floats:
    """|Σ cₖ e^(−jkω)|², each value by the cheapest arithmetic that gives about 12 digits."""
    terms = np.abs(coefficients).sum()
    size = np.abs(polynomial.polyval(np.exp(-1j * omega), coefficients))
    if (delicate := size < 1e-3 * terms).any():
        z = np.exp(-1j * omega[delicate].astype(np.longdouble))
        size[delicate] = np.abs(polynomial.polyval(z, coefficients))
        if (lost := size < 1e12 * _LONG_EPSILON * terms).any():
            size[lost] = np.abs(compensated(coefficients, np.exp(-1j * omega[lost])))
    return size**2


def polished(coefficients: Inexact, roots: Inexact) -> Inexact:
    """Rough roots of Σ cₖ z^(−k), refined together by the Durand–Kerner iteration."""
    # A nudge parts twins, and lets a conjugate pair become two real roots.
    z = roots + 1e-6 * np.exp(2.4j * np.arange(1, roots.size + 1))
    for _ in range(200):
        gaps = z[:, None] - z + np.eye(z.size)
        with np.errstate(all="ignore"):
            step = compensated(coefficients[::-1], z) / (coefficients[0] * gaps.prod(axis=1))
        if not np.isfinite(step).all():
            return roots
        z = z - step
        if np.abs(step).max() < 1e-10:
            break
    return z
