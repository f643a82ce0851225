"""A tail of Y from the state-space recursion, which is exact however long the memory."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._numerics.lockstep import Task, ask
from .._support.checks import Floats
from ..asymptotic.rules import threshold_rate
from . import toeplitz
from .chain import log_dets
from .contour import LONG_PATH, Saddle, Tail, find_saddle, integrate
from .forms import QuadraticForm
from .laws import Complexes, WeightedSum
from .szego import Nodes
from .toeplitz import SHORT, Effort

_PLACES = np.arange(1, 17)


@dataclass
class ChainedLaw:
    """The exact law of a form with rational spectra. K is finite as far as `reach`, on the side in use.

    `width` is the integrand's, where it was last measured.
    """

    form: QuadraticForm
    n: int
    nodes: Nodes
    reach: float
    width: float

    def __post_init__(self) -> None:
        self.links, self.holds_threshold = self.form.chain()
        self.flat = (
            self.form.rule.coefficients[0].real if self.form.rule.coefficients and self.form.flat else 0
        )
        # A weight that the chain leaves out, and that may bound K.
        self.outer = self.correction(self.n).extremes[0] if self.form.negative else self.flat

    def correction(self, n: int, level: int = SHORT) -> WeightedSum:
        return self.form.correction(n, level, self.nodes.mesh)

    @property
    def shape(self) -> Hashable:
        return self.links.size

    def bound(self, side: int) -> float:
        return self.reach

    def slopes(self, t: float) -> Task[tuple[float, float]]:
        # One complex step gives both derivatives. It must be short beside the integrand's width and the
        # distance to any singularity, but not so short that rounding hides the curvature.
        longest = 0.1 * min(abs(t), self.reach - abs(t))
        for _ in range(8):
            step = min(longest, 0.3 * self.width)
            change = yield from ask(_stepped, (self, t, step), self.shape)
            variance = max(-2 * change.real / step**2, 0.0)
            self.width = min(abs(t) / math.sqrt(variance * t * t + 1), 1000 * step)
            if step < self.width and step >= min(longest, 0.003 * self.width):
                break
        return change.imag / step, variance

    def finite(self, t: Floats) -> Task[int]:
        """How many of these t, which move away from 0, come before K is infinite."""
        return (yield from ask(_finite, (self, t), (self.shape, t.size)))

    def widen(self, side: int, resolution: float) -> Task[None]:
        """Move `reach` out to the true singularity, to this relative resolution."""
        for digit in range(12):
            ratio = 2.0 ** (16.0**-digit)
            self.reach *= ratio ** (yield from self.finite(side * self.reach * ratio**_PLACES))
            if ratio - 1 < resolution:
                break

    def _rest(self, covered: int) -> WeightedSum | None:
        """What the chain leaves out: the samples past those that it covered, a flat Q's noise, and ripple."""
        weights, shares = [], []
        if covered < self.n:
            weights, shares = [self.nodes.values], [(self.n - covered) * self.nodes.mesh.weights]
        if self.flat:
            weights, shares = [*weights, np.array([self.flat])], [*shares, np.array([covered])]
        if self.form.negative:
            more = self.correction(covered)
            weights, shares = [*weights, more.weights], [*shares, more.degrees / self.form.rule.parts]
        return self.form.law(np.concatenate(weights), np.concatenate(shares)) if weights else None

    @classmethod
    def along(cls, laws: Sequence[Self], t: Floats, z: Complexes, known: int = 0) -> tuple[Floats, Complexes]:
        lengths, halves = (
            np.array([law.n for law in laws]),
            np.array([law.form.rule.parts / 2 for law in laws]),
        )
        logs, covered = log_dets([law.links for law in laws], t[:, None] + z, lengths)
        value, change = -logs[:, 0].real * halves, (logs[:, :1] - logs[:, known:]) * halves[:, None]
        rests = {}
        for row, (law, count) in enumerate(zip(laws, covered.tolist(), strict=True)):
            if law.holds_threshold:
                design = law.form.rule.design
                own = toeplitz.chained_log_det(*design, law.n) - (law.n - count) * threshold_rate(*design)
                value[row] += own * halves[row]
            if rest := law._rest(count):
                rests[row] = rest
        if rows := list(rests):
            more, more_change = WeightedSum.along(list(rests.values()), t[rows], z[rows], known)
            value[rows] += more
            change[rows] += more_change
        return value, change.astype(complex, copy=False)


def _stepped(questions: list[tuple[ChainedLaw, float, float]]) -> list[complex]:
    laws, t, steps = zip(*questions, strict=True)
    with np.errstate(all="ignore"):
        return ChainedLaw.along(laws, np.array(t), np.outer(steps, [0, 1j]), 1)[1][:, 0].tolist()


def _finite(questions: list[tuple[ChainedLaw, Floats]]) -> list[int]:
    laws, t = [law for law, _ in questions], np.array([row for _, row in questions])
    logs, _ = log_dets([law.links for law in laws], t, np.array([law.n for law in laws]), watch=True)
    below = t * np.array([[law.outer] for law in laws]) < 1
    return np.logical_and.accumulate((logs == 0) & below, axis=1).sum(axis=1).tolist()


def chained_tail(
    nodes: Nodes, n: int, x: float, side: int, rough: WeightedSum, guess: Saddle, effort: Effort
) -> Task[Tail]:
    """The tail beyond x, given a `rough` law and its saddle."""
    form = nodes.form
    rare, mean = 1 if guess.t > 0 else -1, rough.power_sum(1)
    if rare * (x - mean) < -4 / abs(guess.t):  # The rough threshold was on the other side of the mean.
        rare = -rare
    law, start = ChainedLaw(form, n, nodes, rough.bound(rare), guess.width), abs(guess.t)
    if rare * law.outer > 0:
        law.reach = min(law.reach, 1 / abs(law.outer))
    if law.reach < math.inf and not form.confined:
        # An edge eigenvalue may lie beyond the rough law's weights, so the reach must be tried.
        law.reach = min(law.reach * (1 - 1e-3), 2 * start + 10 * guess.width)
        if not (yield from law.finite(np.array([rare * law.reach]))):
            law.reach *= 2.0**-15
            yield from law.widen(rare, 0.05)
    saddle = yield from find_saddle(law, x, rare, min(start, law.reach * (1 - 1e-3)))
    if law.reach - abs(saddle.t) < 0.3 * saddle.width:
        # The true singularity lies further out while n is within the memory. The saddle stays clear of it
        # by at least the reciprocal of all that the other weights and the threshold can add to K′.
        pull = abs(x) + float(np.abs(rough.weights).dot(rough.degrees))
        yield from law.widen(rare, 0.02 / (law.reach * pull))
        saddle = yield from find_saddle(law, x, rare, saddle.t)
    allowed = effort.allowed(rough.cumulant(guess.t) - guess.t * x / 2)
    law.nodes, doubt = nodes.resolving(saddle.t, n * form.rule.parts, allowed)
    if form.negative:
        drift = law.correction(n).cumulant(saddle.t) - law.correction(n, SHORT // 2).cumulant(saddle.t)
        doubt += toeplitz.remaining_drift(abs(drift), SHORT, n, 0)
    noise = 1e-15 * form.state_size() * min(n, 100 * form.memory())
    # The recursion cannot carry a path on, so it starts with a long one unless the law is nearly normal.
    length = 0.0 if saddle.width < 0.04 * min(abs(saddle.t), law.reach - abs(saddle.t)) else LONG_PATH
    found = yield from integrate(law, x, saddle, effort.allowance / 10, noise, length)
    found = found.with_error(1e-8 + 1e-10 * abs(found.log) + doubt)
    return found if rare == side else found.complement()
