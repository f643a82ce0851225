"""Tail probabilities from a cumulant generating function, by a contour integral through the saddle point.

Everything is in logs and nothing cancels, so the relative accuracy is the same in any tail.
"""

import math
import operator
from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, chdtrc

from .._numerics.lockstep import Task, ask
from .laws import Complexes, Law, WeightedSum

_LEAN = 0.4
_GOOD = 1e-8
_FASTEST_TURN = 1.6 * math.pi
# Where an error this large will do, a longer step is tried first. Its own estimate can then fall short.
_LONG_STEPS = {1e-3: 0.25, 1e-4: 0.2, 1e-5: 0.15}
# Up to this many degrees of freedom, SciPy's χ² tail is good to 1e-11 wherever it does not underflow.
_MOST_DEGREES = 2000
# Only a nearly normal law is done with the shortest path.
LONG_PATH = 4.0
# A path is carried on to the next of these lengths until its terms are negligible.
_LENGTHS = (3.0, 4.0, 5.6, 10.0, 25.0, 70.0)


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


def _chi_square_tail(law: WeightedSum, threshold: float, side: int) -> Tail | None:
    """The tail of one weight's law, where a closed form serves."""
    weight, half = law.extremes[0], law.degrees.item() / 2
    x = threshold / weight
    if 2 * half > _MOST_DEGREES or not x > 0:
        return None
    if not (chance := float((chdtrc if side * weight > 0 else chdtr)(2 * half, x))) > 1e-280:
        return None
    log = math.log(chance)
    hazard = math.exp(half * math.log(x / 2) - x / 2 - math.lgamma(half) - log) / abs(threshold)
    return Tail(log, 1e-11, -side * hazard)


def exact_tail(law: WeightedSum, threshold: float, side: int, good: float = _GOOD) -> Task[Tail]:
    """P(Y ≥ threshold) for side = 1, or P(Y < threshold) for side = −1, to an error of `good` in the log."""
    rare = rarer_side(law, threshold)
    if out_of_reach(law, threshold, rare):
        found = IMPOSSIBLE
    elif law.weights.size == 1 and (closed := _chi_square_tail(law, threshold, rare)):
        found = closed
    else:
        saddle = yield from find_saddle(law, threshold, rare)
        length = LONG_PATH if law.weights.size < 500 else 0.0
        found = yield from integrate(law, threshold, saddle, good, length=length)
    return found if rare == side else found.complement()
