"""The law of a statistic Y, through K(t) = log E[exp(t·Y/2)], and the commonest one: a weighted sum of χ²."""

import math
from collections.abc import Hashable, Sequence
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from .._numerics.lockstep import Task
from .._support.checks import Floats

Complexes = NDArray[np.complex128]

# Elements in one array of terms: few enough for the processor's cache.
_BLOCK = 12_000
# Among many weights, those with |z·tilted| under the radius are summed as one power series in z.
_MANY, _RADIUS, _TERMS = 256, 0.4, 28
# This many factors are multiplied before a logarithm is taken.
_GROUP = 8


class Law(Protocol):
    """What a contour integral needs of a law."""

    @property
    def shape(self) -> Hashable:
        """Laws of one shape can go to `along` together."""

    def bound(self, side: int) -> float:
        """The |t| at which K becomes infinite, for t of this sign."""

    def slopes(self, t: float) -> Task[tuple[float, float]]:
        """K′(t) and K″(t)."""

    @classmethod
    def along(cls, laws: Sequence[Self], t: Floats, z: Complexes, known: int = 0) -> tuple[Floats, Complexes]:
        """For each law, K(t), and K(t + z) − K(t) along a path z from 0, without its first `known` points."""


class WeightedSum:
    """Y = Σ weightᵢ·χ²(degreesᵢ). Weights take either sign, and degrees need not be whole.

    `extremes` are the least and the greatest weight, if the caller has them.
    """

    __slots__ = ("degrees", "extremes", "weights")
    _block = _BLOCK

    def __init__(self, weights: Floats, degrees: Floats, extremes: tuple[float, float] | None = None) -> None:
        self.weights, self.degrees = weights, degrees
        self.extremes = extremes or (weights.item(weights.argmin()), weights.item(weights.argmax()))

    @property
    def shape(self) -> Hashable:
        return max(self.weights.size // _MANY, 1).bit_length() if self.weights.size > _MANY else 0

    def power_sum(self, power: int) -> float:
        """Σ degreesᵢ·weightᵢ^power. The cumulant of that order is 2^(power − 1)·(power − 1)! times it."""
        terms = self.degrees
        for _ in range(power - 1):  # NumPy's own powers are much slower past the square.
            terms = terms * self.weights
        return float(terms.dot(self.weights))

    def mean_and_deviation(self) -> tuple[float, float]:
        return self.power_sum(1), math.sqrt(2 * self.power_sum(2))

    def reaches(self, side: int) -> bool:
        """Whether Y can take this sign, by more than the rounding in the weights."""
        least, greatest = self.extremes
        return side * self.extremes[side > 0] > 1e-14 * max(greatest, -least)

    def bound(self, side: int) -> float:
        furthest = side * self.extremes[side > 0]
        return 1 / furthest if furthest > 0 else math.inf

    def cumulant(self, t: float) -> float:
        """K(t)."""
        return float(np.log1p(-t * self.weights).dot(self.degrees)) / -2

    def slopes(self, t: float) -> Task[tuple[float, float]]:
        yield from ()  # This is too little work to gain from waiting for others.
        tilted = self.weights / (1.0 - t * self.weights) if t else self.weights
        return float(tilted.dot(self.degrees)) / 2, float((tilted * tilted).dot(self.degrees)) / 2

    @classmethod
    def along(cls, laws: Sequence[Self], t: Floats, z: Complexes, known: int = 0) -> tuple[Floats, Complexes]:
        if len(laws) == 1:
            return cls._along_rows(laws[0].weights[None], laws[0].degrees[None], t, z, known)
        value, change = np.empty(len(laws)), np.empty((len(laws), z.shape[1] - known), complex)
        sizes = [law.weights.size for law in laws]
        order = sorted(range(len(laws)), key=sizes.__getitem__)
        while order:
            widest = sizes[order[-1]]
            count = max(cls._block // (widest * (1 if widest > _MANY else z.shape[1])), 1)
            rows, order = order[-count:], order[:-count]
            weights, degrees = np.zeros((2, len(rows), widest))
            for place, row in enumerate(rows):
                weights[place, : sizes[row]] = laws[row].weights
                degrees[place, : sizes[row]] = laws[row].degrees
            at = np.array(rows)
            value[at], change[at] = cls._along_rows(weights, degrees, t[at], z[at], known)
        return value, change

    @classmethod
    def _along_rows(
        cls, weights: Floats, degrees: Floats, t: Floats, z: Complexes, known: int
    ) -> tuple[Floats, Complexes]:
        scaled = -t[:, None] * weights
        value, tilted = np.vecdot(np.log1p(scaled), degrees) / -2, weights / (1 + scaled)
        if weights.shape[1] > _MANY:
            return value, _split(tilted, degrees, z[:, known:])
        return value, cls._few_changes(tilted, degrees, z, known)

    @staticmethod
    def _few_changes(tilted: Floats, degrees: Floats, z: Complexes, known: int) -> Complexes:
        return _direct(tilted, degrees, z[:, known:])


class EigenvalueSum(WeightedSum):
    """A record's own law, in which every weight has the same one or two degrees of freedom."""

    __slots__ = ()
    _block = 3 * _BLOCK

    @staticmethod
    def _few_changes(tilted: Floats, degrees: Floats, z: Complexes, known: int) -> Complexes:
        # Products cost far less than logarithms, so the factors are first multiplied in groups.
        factors = (-tilted).astype(complex)[..., None] * z[:, None]
        factors += 1
        products = np.multiply.reduceat(factors, np.arange(0, tilted.shape[1], _GROUP), axis=1)
        change = np.log(np.abs(products)).sum(axis=1).astype(complex)
        # A group turns by less than π from one point of a path to the next, which fixes the log's branch.
        change.imag[:, 1:] = np.angle(products[..., 1:] / products[..., :-1]).sum(axis=1).cumsum(axis=1)
        return change[:, known:] * (degrees[:, :1] / -2)


def _direct(tilted: Floats, degrees: Floats, z: Complexes) -> Complexes:
    """−½ Σ degreesᵢ·log(1 − z·tiltedᵢ) for each row, by parts: complex log1p loses small arguments."""
    # Each part is a polynomial in the weight, so matrix products make them in one pass.
    powers = np.empty((len(z), 3, tilted.shape[1]))
    powers[:, 0], powers[:, 1], powers[:, 2] = 1, tilted, tilted * tilted
    factors = np.zeros((3, *z.shape, 3))
    factors[0, ..., 1], factors[0, ..., 2] = -2 * z.real, z.real * z.real + z.imag * z.imag
    factors[1, ..., 0], factors[1, ..., 1], factors[2, ..., 1] = 1, -z.real, z.imag
    parts = factors @ powers
    np.log1p(parts[0], out=parts[0])
    if parts[1].min() > 0:  # The plain arctangent takes half the time.
        np.arctan(parts[2] / parts[1], out=parts[1])
    else:
        np.arctan2(parts[2], parts[1], out=parts[1])
    size, turn = (parts[:2] @ degrees[..., None])[..., 0]
    return size * -0.25 + 0.5j * turn


def _split(tilted: Floats, degrees: Floats, z: Complexes) -> Complexes:
    """The same sum for many weights, most of which are small in a long record."""
    furthest = np.abs(z[:, -1:])
    scaled = tilted * furthest
    large = (np.abs(scaled) > _RADIUS).any(axis=0)
    change, columns = np.zeros(z.shape, complex), np.flatnonzero(large)
    step = max(2 * _BLOCK // z.size, 1)
    for start in range(0, columns.size, step):
        part = columns[start : start + step]
        change += _direct(tilted[:, part], degrees[:, part], z)
    if columns.size < large.size:
        scaled[:, columns] = 0
        # Terms past this one are under 1e-11 of the second, even where the path ends.
        count = min(3 + int(-25 / math.log(max(np.abs(scaled).max(), 1e-9))), _TERMS)
        series, term = np.empty((len(z), count, 1)), degrees.copy()
        for power in range(count):
            series[:, power, 0] = np.vecdot(term, scaled) / (2 * power + 2)
            term *= scaled
        powers = np.broadcast_to((z / furthest)[..., None], (*z.shape, count)).cumprod(axis=2)
        change += (powers @ series)[..., 0]
    return change
