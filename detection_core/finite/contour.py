"""The law of a statistic Y, through K(t) = log E[exp(t·Y/2)], and its tails by a contour integral.

The contour passes through the saddle point. Everything is in logs and nothing cancels, so the relative
accuracy is the same in any tail.
"""

import math
import operator
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from functools import cache
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from .._numerics.lockstep import Task, ask
from .._support.checks import Floats

Complexes = NDArray[np.complex128]

# Elements in one array of terms: few enough for the processor's cache.
_BLOCK = 12_000
# Among many weights, those with |z·tilted| under the radius are summed as one power series in z.
_MANY, _RADIUS, _TERMS = 256, 0.4, 28
_LEAN = 0.4
_GOOD = 1e-8
_FASTEST_TURN = 1.6 * math.pi
# Where an error this large will do, a longer step is tried first. Its own estimate can then fall short.
_LONG_STEPS = {1e-3: 0.25, 1e-4: 0.2, 1e-5: 0.15}
# Only a nearly normal law is done with the shortest path.
LONG_PATH = 4.0
# A path is carried on to the next of these lengths until its terms are negligible.
_LENGTHS = (3.0, 4.0, 5.6, 10.0, 25.0, 70.0)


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
            count = max(_BLOCK // (widest * (1 if widest > _MANY else z.shape[1])), 1)
            rows, order = order[-count:], order[:-count]
            weights, degrees = np.zeros((2, len(rows), widest))
            for place, row in enumerate(rows):
                weights[place, : sizes[row]] = laws[row].weights
                degrees[place, : sizes[row]] = laws[row].degrees
            at = np.array(rows)
            value[at], change[at] = cls._along_rows(weights, degrees, t[at], z[at], known)
        return value, change

    @staticmethod
    def _along_rows(
        weights: Floats, degrees: Floats, t: Floats, z: Complexes, known: int
    ) -> tuple[Floats, Complexes]:
        scaled = -t[:, None] * weights
        value, tilted = np.vecdot(np.log1p(scaled), degrees) / -2, weights / (1 + scaled)
        return value, (_split if weights.shape[1] > _MANY else _direct)(tilted, degrees, z[:, known:])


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


class Saddle(NamedTuple):
    """Where the contour crosses the real axis, and the integrand's width there."""

    t: float
    width: float


class Tail(NamedTuple):
    """A log probability, an estimate of its error, and its derivative in the threshold."""

    log: float
    error: float
    slope: float

    def with_error(self, more: float) -> "Tail":
        return Tail(self.log, self.error + more, self.slope)

    def complement(self) -> "Tail":
        rest = max(-math.expm1(self.log), 1e-300)
        odds = math.exp(self.log) / rest
        shift = math.exp(min(self.log + self.error, 0)) / rest - odds
        return Tail(
            math.log1p(-math.exp(self.log)) if rest > 0.5 else math.log(rest), shift, -odds * self.slope
        )


IMPOSSIBLE = Tail(-math.inf, 0.0, 0.0)
_FAILED = Tail(0.0, math.inf, 0.0)


class _Path(NamedTuple):
    """One attempt at an integral, at least `length` long. `noise` is the rounding error in the law's K.

    The path ends at the first term that is `negligible`.
    """

    law: Law
    threshold: float
    saddle: Saddle
    lean: float
    step: float
    length: float
    noise: float
    negligible: float


class _Terms(NamedTuple):
    """Along a path, the terms of the tail and of the density, and the size and the phase of the first."""

    tail: list[float]
    density: list[float]
    sizes: list[float]
    phases: list[float]


def find_saddle(law: Law, threshold: float, side: int, start: float | None = None) -> Task[Saddle]:
    """The minimum of K(t) − t·threshold/2 − log|t|, for t of the given sign."""
    low, high = 0.0, law.bound(side) * (1 - 1e-14)
    # With weights of one sign 1/K′ is nearly straight, and exactly so if they are equal.
    definite = math.inf in (high, law.bound(-side))
    if start is None:
        mean, variance = yield from law.slopes(0.0)
        excess = side * (threshold / 2 - mean)
        root = math.hypot(excess, 2 * math.sqrt(variance))
        start = (excess + root) / (2 * variance) if excess > 0 else 2 / (root - excess)
        if definite and mean * (wanted := threshold / 2 + side / start) > 0:
            start *= mean / wanted
        start = min(start, 0.7 * high)
    size = abs(start) if abs(start) < high else 0.9 * high
    for _ in range(400):
        mean, variance = yield from law.slopes(side * size)
        wanted = threshold / 2 + side / size
        slope = side * (mean - wanted)
        width = size / math.sqrt(variance * size * size + 1)
        low, high = (size, high) if slope < 0 else (low, size)
        if abs(slope) * width < 0.03 or high - low <= max(0.01 * width, 1e-14 * size):
            break
        nearly = abs(slope) * width < (0.5 if high - size > 3 * width else 0.15) and high - size > 0.5 * width
        stretch = mean / wanted if definite and mean * wanted > 0 and width < 0.7 * size else 1.0
        size -= slope * width * width * min(stretch, 100.0)
        if not low < size < high:
            size = 0.2 * low + 0.8 * high if size >= high else (low + high) / 2
        elif nearly:  # So short a step needs no check.
            break
    return Saddle(side * size, width)


def integrate(
    law: Law, threshold: float, saddle: Saddle, good: float = _GOOD, noise: float = 1e-15, length: float = 0.0
) -> Task[Tail]:
    """P(Y > threshold) if the saddle is positive, or P(Y < threshold) if it is negative.

    An error of `good` in the log will do. `noise` is the rounding error in the law's K, which matters if
    the integrand cancels. `length` is how long the path is expected to be.
    """
    # Leaning towards the side where exp(−t·threshold) decays makes even one weight converge quickly.
    # With weights of both signs and very different sizes that can backfire, hence the other attempts.
    lean, best = math.copysign(_LEAN, threshold or saddle.t), _FAILED
    long = [(lean if threshold else 0.0, step) for least, step in _LONG_STEPS.items() if good > 0.9 * least]
    usual = (lean, 0.1), (lean, 0.0625), (lean, 0.04), (-lean, 0.04), (0.0, 0.02), (lean / 4, 0.005)
    for slant, step in (*long[:1], *usual):
        if step == 0.0625 and best.error > 1e-5:  # A little finer helps only after a near miss.
            continue
        path = _Path(law, threshold, saddle, slant, step, length, noise, 1e-5 * good)
        found = yield from ask(_trapezoids, path, (type(law), law.shape, slant, step, length))
        found = found.with_error(0.15 * good) if step > 0.1 else found
        best = found if found.error < best.error else best
        if best.error <= good + 100 * noise + 1e-10 * abs(best.log):
            break
    return best


@cache
def _hyperbola(step: float, length: float, lean: float) -> tuple[Complexes, Complexes]:
    """The points of a path for a width of 1, and its derivative there."""
    u = step * np.arange(2 * round(length / step / 2) + 1)
    return 1j * np.sinh(u) + lean * (np.cosh(u) - 1), 1j * np.cosh(u) + lean * np.sinh(u)


def _trapezoids(paths: list[_Path]) -> list[Tail]:
    """The trapezoid rule on hyperbolas through the saddles, for laws of one shape and paths of one kind."""
    found, first = [_FAILED] * len(paths), paths[0]
    rows, known = list(range(len(paths))), 0
    terms = [_Terms([], [], [], []) for _ in paths]
    for length in _LENGTHS[bisect_left(_LENGTHS, first.length) :]:
        places, turns = _hyperbola(first.step, length, first.lean)
        given = np.array([(*paths[row].saddle, paths[row].threshold) for row in rows])
        t, width, threshold = given.T[..., None]
        z = width * places
        with np.errstate(all="ignore"):
            values, change = first.law.along([paths[row].law for row in rows], t[:, 0], z, known)
            z = z[:, known:]
            logs = change - z * (threshold / 2)
            density = np.exp(logs) * turns[known:]
            tail = density / (1 + z / t)
            more = np.array([tail.imag, density.imag, np.abs(tail), logs.imag]).swapaxes(0, 1).tolist()
        unfinished = []
        for row, value, added in zip(rows, values.tolist(), more, strict=True):
            for own, new in zip(terms[row], added, strict=True):
                own += new
            if summed := _summed(paths[row], value, terms[row], length == _LENGTHS[-1]):
                found[row] = summed
            else:
                unfinished.append(row)
        if not (rows := unfinished):
            break
        known = places.size
    return found


def _summed(path: _Path, value: float, terms: _Terms, longest: bool) -> Tail | None:
    """The tail, from K at the saddle and the terms, or None if the path must be carried on."""
    (t, width), sizes, negligible = path.saddle, terms.sizes, path.negligible
    if (peak := value - t * path.threshold / 2) < -1e13:
        # The integral is below the rounding of the exponent.
        return Tail(peak, 1e-11 * -peak, -t / 2)
    ends = (at for at, size in enumerate(sizes) if not negligible < size < 1e12)
    if (end := next(ends, len(sizes) - 1 if longest else None)) is None:
        return None
    # The term at u = 0 is 1, and has half weight.
    fine, coarse = sum(terms.tail[:end]) - 0.5, 2 * sum(terms.tail[:end:2]) - 1
    total, last = sum(sizes[:end]), sizes[end]
    if not (fine > 0 and last < 1):
        return _FAILED
    # Terms that turn nearly a full circle in one step can deceive both sums alike.
    turning = map(operator.sub, terms.phases[1:end], terms.phases)
    aliased = sum(size for size, turn in zip(sizes[1:end], turning, strict=True) if abs(turn) > _FASTEST_TURN)
    # Halving the step about squares the error; the power 1.5 leaves a margin.
    error = (
        total * min(abs(fine - coarse) / total, 1) ** 1.5 + total * path.noise + 10 * last + aliased
    ) / fine
    log = peak + math.log(fine * path.step * width / (math.pi * abs(t)))
    rounding = 4e-16 * (abs(value) + abs(t * path.threshold))
    return Tail(min(log, 0.0), error + rounding, -t / 2 * (sum(terms.density[:end]) - 0.5) / fine)


def rarer_side(law: WeightedSum, threshold: float) -> int:
    """The side of the threshold away from the mean."""
    return 1 if threshold > law.weights.dot(law.degrees) else -1


def out_of_reach(law: WeightedSum, threshold: float, side: int) -> bool:
    return side * threshold >= 0 and not law.reaches(side)


def exact_tail(law: WeightedSum, threshold: float, side: int, good: float = _GOOD) -> Task[Tail]:
    """P(Y ≥ threshold) for side = 1, or P(Y < threshold) for side = −1, to an error of `good` in the log."""
    rare = rarer_side(law, threshold)
    if out_of_reach(law, threshold, rare):
        found = IMPOSSIBLE
    else:
        saddle = yield from find_saddle(law, threshold, rare)
        length = LONG_PATH if law.weights.size < 500 else 0.0
        found = yield from integrate(law, threshold, saddle, good, length=length)
    return found if rare == side else found.complement()
