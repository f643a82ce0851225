"""Tail probabilities from a cumulant generating function, by a contour integral through the saddle point.

Everything is in logs and nothing cancels, so the relative accuracy is the same in any tail.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..checks import Array

_LEAN = 0.4
_NEGLIGIBLE = 1e-13
_GOOD = 1e-8


class Law(Protocol):
    """The law of Y, through K(t) = log E[exp(t·Y/2)]."""

    def bound(self, side: int) -> float:
        """The |t| at which K becomes infinite, for t of this sign."""

    def slopes(self, t: float) -> tuple[float, float]:
        """K′(t) and K″(t)."""

    def along(self, t: float, z: Array) -> tuple[float, Array]:
        """K(t), and K(t + z) − K(t) along a path z that starts at 0."""


@dataclass(frozen=True)
class WeightedSum:
    """Y = Σ weightᵢ·χ²(degreesᵢ). Weights take either sign, and degrees need not be whole."""

    weights: Array
    degrees: Array

    @cached_property
    def _extremes(self) -> dict[int, float]:
        return {1: float(self.weights.max()), -1: -float(self.weights.min())}

    def mean_and_deviation(self) -> tuple[float, float]:
        half_mean, quarter_variance = self.slopes(0.0)
        return 2 * half_mean, 2 * math.sqrt(quarter_variance)

    def reaches(self, side: int) -> bool:
        """Whether Y can take this sign, by more than the rounding in the weights."""
        return self._extremes[side] > 1e-14 * max(self._extremes.values())

    def bound(self, side: int) -> float:
        return 1 / self._extremes[side] if self._extremes[side] > 0 else math.inf

    def slopes(self, t: float) -> tuple[float, float]:
        tilted = self.weights / (1 - t * self.weights)
        return float(tilted @ self.degrees) / 2, float((tilted * tilted) @ self.degrees) / 2

    def along(self, t: float, z: Array) -> tuple[float, Array]:
        tilted = self.weights / (1 - t * self.weights)
        real, imaginary = -z.real[:, None] * tilted, z.imag[:, None] * tilted
        # log(1 − z·tilted) by parts: NumPy's complex log1p loses small arguments.
        size = np.log1p(real * (2 + real) + imaginary * imaginary) @ self.degrees
        turn = np.arctan2(imaginary, 1 + real) @ self.degrees
        return -float(np.log1p(-t * self.weights) @ self.degrees) / 2, -size / 4 + 0.5j * turn


class Saddle(NamedTuple):
    """Where the contour crosses the real axis, and the integrand's width there."""

    t: float
    width: float


class Tail(NamedTuple):
    """A log probability, an estimate of its error, and its derivative in the threshold."""

    log: float
    error: float
    slope: float

    def complement(self) -> "Tail":
        rest = max(-math.expm1(self.log), 1e-300)
        odds = math.exp(self.log) / rest
        shift = math.exp(min(self.log + self.error, 0)) / rest - odds
        return Tail(
            math.log1p(-math.exp(self.log)) if rest > 0.5 else math.log(rest), shift, -odds * self.slope
        )


IMPOSSIBLE = Tail(-math.inf, 0.0, 0.0)


def find_saddle(law: Law, threshold: float, side: int, start: float | None = None) -> Saddle:
    """The minimum of K(t) − t·threshold/2 − log|t|, for t of the given sign."""
    low, high = 0.0, law.bound(side) * (1 - 1e-14)
    if start is None:
        mean, variance = law.slopes(0.0)
        excess = side * (threshold / 2 - mean)
        root = math.hypot(excess, 2 * math.sqrt(variance))
        start = min((excess + root) / (2 * variance) if excess > 0 else 2 / (root - excess), high / 2)
    size = abs(start) if abs(start) < high else 0.9 * high
    for _ in range(400):
        mean, variance = law.slopes(side * size)
        slope = side * (mean - threshold / 2) - 1 / size
        width = size / math.sqrt(variance * size * size + 1)
        low, high = (size, high) if slope < 0 else (low, size)
        if abs(slope) * width < 0.03 or high - low <= max(0.01 * width, 1e-14 * size):
            break
        size -= slope * width * width
        if not low < size < high:
            size = 0.2 * low + 0.8 * high if size >= high else (low + high) / 2
    return Saddle(side * size, width)


def integrate(law: Law, threshold: float, saddle: Saddle, noise: float = 1e-15) -> Tail:
    """P(Y > threshold) if the saddle is positive, or P(Y < threshold) if it is negative.

    `noise` is the rounding error in the law's K, which matters if the integrand cancels.
    """
    # Leaning towards the side where exp(−t·threshold) decays makes even one weight converge quickly.
    # With weights of both signs and very different sizes that can backfire, hence the other attempts.
    lean = math.copysign(_LEAN, threshold)
    best = Tail(0.0, math.inf, 0.0)
    for attempt in ((lean, 0.1), (lean, 0.04), (-lean, 0.04), (0.0, 0.02), (lean / 4, 0.005)):
        best = min(best, _trapezoid(law, threshold, saddle, *attempt, noise), key=lambda tail: tail.error)
        if best.error <= _GOOD + 100 * noise + 1e-10 * abs(best.log):
            break
    return best


def _trapezoid(law: Law, threshold: float, saddle: Saddle, lean: float, step: float, noise: float) -> Tail:
    t, width = saddle
    for length in (3.0, 4.8, 9.6, 25.0, 70.0):
        u = step * np.arange(2 * round(length / step / 2) + 1)
        z = width * (1j * np.sinh(u) + lean * (np.cosh(u) - 1))
        with np.errstate(all="ignore"):
            value, change = law.along(t, z)
            peak = value - t * threshold / 2
            if peak < -1e13:  # The integral is below the rounding of the exponent.
                return Tail(peak, 1e-11 * -peak, -t / 2)
            density = np.exp(change - z * (threshold / 2)) * (1j * np.cosh(u) + lean * np.sinh(u))
            terms = density / (1 + z / t)
        sizes = np.abs(terms)
        stops = np.flatnonzero(~((sizes > _NEGLIGIBLE) & (sizes < 1e12)))
        if stops.size:
            break
    end = stops[0] if stops.size else u.size - 1
    # The term at u = 0 is 1, and has half weight.
    fine, coarse = terms.imag[:end].sum() - 0.5, 2 * terms.imag[:end:2].sum() - 1
    if not (fine > 0 and sizes[end] < 1):
        return Tail(0.0, math.inf, 0.0)
    total = sizes[:end].sum()
    # Halving the step about squares the error; the power 1.5 leaves a margin.
    error = (total * min(abs(fine - coarse) / total, 1) ** 1.5 + total * noise + 10 * sizes[end]) / fine
    log = peak + math.log(fine * step * width / (math.pi * abs(t)))
    slope = -t / 2 * (density.imag[:end].sum() - 0.5) / fine
    return Tail(min(log, 0.0), float(error + 4e-16 * (abs(value) + abs(t * threshold))), float(slope))


def rarer_side(law: WeightedSum, threshold: float) -> int | None:
    """The side of the threshold away from the mean, or None if Y cannot get there."""
    side = 1 if threshold > 2 * law.slopes(0.0)[0] else -1
    return None if side * threshold >= 0 and not law.reaches(side) else side


def weighted_tail(law: WeightedSum, threshold: float, side: int) -> Tail:
    """P(Y ≥ threshold) for side = 1, or P(Y < threshold) for side = −1."""
    rare = rarer_side(law, threshold)
    if rare is None:
        return IMPOSSIBLE if (threshold > 2 * law.slopes(0.0)[0]) == (side > 0) else IMPOSSIBLE.complement()
    tail = integrate(law, threshold, find_saddle(law, threshold, rare))
    return tail if rare == side else tail.complement()
