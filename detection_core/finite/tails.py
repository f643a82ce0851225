"""The law of Y for one detector and one truth, and its tails at any n, with an estimate of their error.

Y is yᵀQy for real samples and 2·yᴴQy for I/Q: each eigenvalue of QΣ weighs a χ² variable with one degree
of freedom for each real number in a sample. A short record has its own eigenvalues. A long one has those of
its first samples, and the symbol for the rest (Szegő). If the memory is too long for that, the state-space
recursion is exact.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import Task, ask, remembered, run
from .._numerics.quadrature import Mesh
from .._support.checks import Floats, read_only
from ..asymptotic.rules import Rule, threshold_rate
from ..signals import WHITE, Signal
from ..signals.base import mesh_at
from . import chain, contour, toeplitz
from .chain import log_dets
from .contour import LONG_PATH, Complexes, Saddle, Tail, WeightedSum, exact_tail, find_saddle, integrate
from .toeplitz import FIRST_LEVEL, SHORT, Effort

_MOST_PANELS = 20_000
# A law with more nodes than this is too large to keep.
_MOST_KEPT = 20_000
_PLACES = np.arange(1, 17)
# Chains up to this size cost less than further doublings of the dense matrix.
_CHEAP_STATES = 24


def _blocks(rule: Rule, n: int, whole: bool) -> list[Floats]:
    """Q for n samples, as `toeplitz.halves` gives it."""
    if rule.coefficients:
        return toeplitz.halves(toeplitz.banded_column(rule.coefficients, n), whole)
    powers = toeplitz.halves(toeplitz.correlations(rule.reference, n, rule.snr), whole)
    return [np.linalg.solve(np.eye(len(power)) + power, power).astype(float) for power in powers]


# The members of a set, and the levels of the noise, all meet the same Q.
_kept_blocks = lru_cache(maxsize=16)(_blocks)


def either_sign(rule: Rule) -> bool:
    """Whether more noise can lower the statistic. A ratio detector's b₀ may yet move."""
    return rule.scale_free or rule.indefinite


class QuadraticForm(NamedTuple):
    """Y, where Q comes from `rule` and y is noise plus `signal` at a linear `snr` (0 under H₀).

    With `negative`, the negative eigenvalues are instead those of that other form, times a factor.
    """

    rule: Rule
    signal: Signal = WHITE
    snr: float = 0.0
    negative: "tuple[QuadraticForm, float] | None" = None

    @property
    def plain(self) -> "QuadraticForm":
        """The form with its own negative eigenvalues."""
        return self._replace(negative=None)

    def _joined(self, of: Callable[["QuadraticForm"], Floats]) -> Floats:
        """The positive part of what `of` gives for the plain form, and the negative part for the other."""
        assert self.negative
        other, factor = self.negative
        return np.maximum(of(self.plain), 0) + factor * np.minimum(of(other), 0)

    @property
    def _matched(self) -> bool:
        return not self.rule.coefficients and (self.signal, self.snr) == self.rule.design

    @property
    def _even(self) -> bool:
        return self.rule.even and self.signal._even

    @property
    def flat(self) -> bool:
        """Whether Q is a multiple of I."""
        return self.rule.coefficients is not None and len(self.rule.coefficients) == 1

    @property
    def confined(self) -> bool:
        """Whether the eigenvalues stay within the symbol's range, as those of one Toeplitz matrix do."""
        own = not self.rule.coefficients and self.signal == self.rule.reference
        return not self.snr or self.flat or own

    def symbol_on(self, mesh: Mesh) -> Floats:
        """The symbol of QΣ at a mesh's nodes. The eigenvalues follow its values as n grows."""
        if self.negative:
            return self._joined(lambda form: form.symbol_on(mesh))
        b = self.rule.coefficients
        g = mesh.series(mesh.unknowns(np.array(b))) if b else self.rule.symbol(mesh.omega)
        return g * (1 + self.snr * self.signal._spectrum(mesh.omega)) if self.snr else g

    @lru_cache(maxsize=32)  # noqa: B019  (Forms are values: equal ones share their entries.)
    def nodes(self, degree: int = 0) -> tuple[Mesh, Floats]:
        """A mesh that suits the symbol and any polynomial of this degree, and the symbol on it."""
        points = [(self.signal, self.snr)] if self.snr else []
        points += [(WHITE, 0.0)] if self.rule.coefficients else [self.rule.design]
        mesh = mesh_at(points, max(self.rule.degree, degree), not self._even)
        if self.negative:  # The symbol then has a kink wherever it changes sign.
            kinks = cosine.zeros(np.array(self.rule.coefficients)).omega
            mesh = Mesh(np.union1d(mesh.edges, kinks[kinks > mesh.edges[0]]))
        return mesh, read_only(self.symbol_on(mesh))

    @lru_cache(maxsize=512)  # noqa: B019
    def weights(self, n: int) -> Floats:
        """The eigenvalues of QΣ for n samples."""
        if self.negative:
            return read_only(self._joined(lambda form: np.sort(form.weights(n))))
        (reference, design_snr), coefficients = self.rule.design, self.rule.coefficients
        whole = not self._even
        if coefficients is None and (self.signal == reference or not self.snr):
            values = toeplitz.correlation_eigenvalues(reference, n)
            power = design_snr * values
            return read_only(power if self._matched else power / (1 + power) * (1 + self.snr * values))
        if coefficients and self.flat:
            values = toeplitz.correlation_eigenvalues(self.signal, n)
            return read_only(coefficients[0].real * (1 + self.snr * values))
        if coefficients and not self.snr:
            return read_only(coefficients[0].real + toeplitz.off_diagonal_eigenvalues(coefficients[1:], n))
        blocks = (_kept_blocks if n <= toeplitz.SHORT else _blocks)(self.rule, n, whole)
        column = toeplitz.correlations(self.signal, n, self.snr)
        column[0] += 1
        return read_only(toeplitz.product_eigenvalues(blocks, toeplitz.halves(column, whole)))

    def law(self, weights: Floats, shares: Floats) -> WeightedSum:
        """The law that has these weights, each for this many samples."""
        return WeightedSum(weights, self.rule.parts * shares)

    @lru_cache(maxsize=64)  # noqa: B019
    def exact(self, n: int) -> WeightedSum:
        """The law at n, from the eigenvalues."""
        if self.flat and not self.snr:
            return self.law(self.weights(1), np.array([float(n)]))
        return self.law(self.weights(n), np.ones(n))

    def sketch(self, n: int, effort: toeplitz.Effort) -> WeightedSum:
        """A quick approximation to the law at n: its mean is about right, and so is its spread."""
        level = effort.first_level
        if n <= toeplitz.SHORT or (self.flat and not self.snr):
            return self.exact(n)
        mesh, values = self.nodes()
        shares = np.concatenate([np.ones(level), (n - level) * mesh.weights])
        return self.law(np.concatenate([self.weights(level), values]), shares)

    def correction(self, n: int, level: int, mesh: Mesh) -> WeightedSum:
        """What `negative` adds to the plain form's law at n, from the eigenvalues for `level` samples."""
        level, both = min(level, n), (self, self.plain)
        weights = [part for each in both for part in (each.weights(level), each.symbol_on(mesh))]
        shares = np.concatenate([np.ones(level), (n - level) * mesh.weights])
        return self.law(np.minimum(np.concatenate(weights), 0), np.concatenate([shares, -shares]))

    def memory(self) -> float:
        return max(toeplitz.memory(self.signal, self.snr), toeplitz.memory(*self.rule.design))

    def state_size(self) -> float:
        """The real numbers in the state of `chain`."""
        rule, own = self.rule, self.signal._state_size()
        if rule.coefficients:
            size = own + (0 if self.flat else len(rule.coefficients))
        else:
            size = rule.reference._state_size() + (0 if self._matched or not self.snr else own + 1)
        return size * (1 if self._even else 2)

    @lru_cache(maxsize=32)  # noqa: B019
    def chain(self) -> tuple[chain.Chain, bool]:
        """The chain for log det(I − t·QΣ), and whether its value also holds the rule's own log det.

        It is that of the plain form. If Q is flat, the chain leaves out the noise's own share.
        """
        (reference, design_snr), coefficients = self.rule.design, self.rule.coefficients
        if coefficients and self.flat:
            return chain.energy_chain(self.signal, self.snr, flat=coefficients[0].real), False
        if coefficients:
            return chain.banded_chain(self.signal, self.snr, coefficients), False
        if self._matched:
            return chain.energy_chain(reference, design_snr), False
        if not self.snr:
            return chain.energy_chain(reference, design_snr, shift=1.0), True
        return chain.mismatched_chain(self.signal, self.snr, reference, design_snr), True


class Nodes:
    """A form's symbol on a mesh."""

    def __init__(self, form: QuadraticForm, mesh: Mesh, values: Floats) -> None:
        self.form, self.mesh, self.values = form, mesh, values
        self.extremes = float(values.min()), float(values.max())

    def resolving(self, t: float, degrees: float, allowed: float) -> tuple["Nodes", float]:
        """Nodes that give degrees·⟨log(1 − t·symbol)⟩ to the error allowed, and the error that is left.

        It stops early, with an error of 0, at nodes that show t to lie past the symbol's pole.
        """
        nodes = self
        while t * nodes.extremes[t > 0] < 1:
            errors = nodes.mesh.errors(np.log1p(-t * nodes.values))
            if (total := degrees * float(errors.sum())) <= allowed or errors.size >= _MOST_PANELS:
                return nodes, total
            mesh = nodes.mesh.split(errors * (degrees * errors.size / allowed))
            nodes = Nodes(self.form, mesh, self.form.symbol_on(mesh))
        return nodes, 0.0


class SzegoLaw:
    """The eigenvalues for `level` samples beside the symbol, which make the law at any longer n."""

    def __init__(self, nodes: Nodes, level: int) -> None:
        self.nodes, self.level, self.own = nodes, level, nodes.form.exact(level)
        least, greatest = self.own.extremes
        self._weights = np.concatenate([self.own.weights, nodes.values])
        self._extremes = min(least, nodes.extremes[0]), max(greatest, nodes.extremes[1])
        self._shares = nodes.form.rule.parts * nodes.mesh.weights

    def law(self, n: int) -> WeightedSum:
        degrees = np.concatenate([self.own.degrees, (n - self.level) * self._shares])
        return WeightedSum(self._weights, degrees, self._extremes)

    @cached_property
    def _last_doubling(self) -> WeightedSum:
        """This law less the one at half the level."""
        half = self.nodes.form.exact(self.level // 2)
        degrees = np.concatenate([-half.degrees, self.own.degrees, -self.level / 2 * self._shares])
        return WeightedSum(np.concatenate([half.weights, self._weights]), degrees)

    def drift(self, saddle: Saddle, shift: float) -> float:
        """How far the log of the integrand moved, at and near the saddle, in the last doubling of the level.

        `shift` is how far the threshold moved.
        """
        (t, width), change = saddle, self._last_doubling
        if t * change.extremes[t > 0] >= 1:
            return math.inf
        scaled = -t * change.weights
        at = -(np.log1p(scaled).dot(change.degrees) + t * shift) / 2
        aside = 2 * width * change.weights / (1 + scaled)
        size, turn = np.log1p(aside * aside).dot(change.degrees), np.arctan(aside).dot(change.degrees)
        return max(abs(float(at)), math.hypot(at - size / 4, turn / 2 - width * shift))


_kept_law = lru_cache(maxsize=32)(SzegoLaw)
_first_nodes = lru_cache(maxsize=32)(lambda form: Nodes(form, *form.nodes()))


def szego_law(nodes: Nodes, level: int) -> SzegoLaw:
    return (_kept_law if nodes.values.size <= _MOST_KEPT else SzegoLaw)(nodes, level)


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
        b = self.form.rule.coefficients
        self.flat = b[0].real if b and self.form.flat else 0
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
        lengths = np.array([law.n for law in laws])
        halves = np.array([law.form.rule.parts / 2 for law in laws])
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


class Threshold(NamedTuple):
    """`offset`, plus the rule's own log determinant if `natural`, all over the true noise `level`."""

    offset: float
    natural: bool = True
    level: float = 1.0

    def given(self, rule: Rule, log_det: float) -> float:
        return (self.offset + rule.parts * log_det) / self.level


@remembered(1024)
def tail(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    """P(Y ≥ threshold) for side = 1, or P(Y < threshold) for side = −1."""
    if n <= 2 * effort.first_level:
        return _dense(form, n, threshold, side, effort)
    if form.rule.coefficients and not form.snr:
        return _idle_banded(form, n, threshold, side, effort)
    return _long(form, n, threshold, side, effort)


def _dense(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    x = threshold.given(
        form.rule, toeplitz.dense_log_det(*form.rule.design, n)[0] if threshold.natural else 0
    )
    doubt = toeplitz.rounding(*form.rule.design, n, effort)
    found = yield from exact_tail(form.exact(n), x, side, effort.allowance / 10)
    if form.snr:
        doubt += toeplitz.rounding(form.signal, form.snr, n, effort)
    elif form.rule.scale_free:  # A rare false alarm then rests on a weight that is a small difference.
        found = found.with_error(2e-15 * max(map(abs, form.exact(n).extremes)) * abs(found.slope) * n)
    return found.with_error(doubt * min(2 * abs(found.slope), 1))


def _idle_banded(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    """The signal's memory is then in the threshold alone."""
    log_det, doubt = toeplitz.log_det(*form.rule.design, n, effort) if threshold.natural else (0.0, 0.0)
    x = threshold.given(form.rule, log_det)
    if form.flat:
        found = yield from exact_tail(form.exact(n), x, side, effort.allowance / 10)
    else:
        bare = form._replace(rule=form.rule._replace(reference=form.signal, snr=0.0))
        found = yield from _long(bare, n, Threshold(x, natural=False), side, effort)
    return found.with_error(abs(found.slope) * form.rule.parts * doubt / threshold.level)


def _long(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    nodes, level, start = _first_nodes(form), effort.first_level, None
    while True:
        szego = szego_law(nodes, level)
        law, x = szego.law(n), _at_level(form, threshold, n, level)
        if contour.out_of_reach(law, x, rare := contour.rarer_side(law, x)):
            return (yield from exact_tail(law, x, side))
        saddle = yield from find_saddle(law, x, rare, start)
        start, allowed = saddle.t, effort.allowed(law.cumulant(saddle.t) - saddle.t * x / 2)
        nodes, quadrature = nodes.resolving(saddle.t, (n - level) * form.rule.parts, allowed)
        if nodes is not szego.nodes:
            continue
        drift = szego.drift(saddle, _threshold_shift(form, threshold, level))
        doubt = _doubt(szego, n, law, x, saddle, drift)
        if doubt <= allowed:
            break
        # The level at which the drift may settle, if it dies away as fast as it has begun to.
        enough = 2 * level
        if level == 2 * FIRST_LEVEL and doubt > 100 * allowed:
            before = szego_law(nodes, level // 2).drift(saddle, _threshold_shift(form, threshold, level // 2))
            decay = min(drift / before, 1) if 0 < before < math.inf else 0
            while enough <= effort.dense and doubt * decay ** (2 * (enough / level - 1)) > 100 * allowed:
                enough *= 2
        states = max(form.state_size(), toeplitz.state_size(form.rule.reference) if threshold.natural else 0)
        last = level >= effort.dense
        if states <= effort.states and (last or (states <= _CHEAP_STATES and _chain_pays(states, enough, n))):
            exact = toeplitz.chained_log_det(*form.rule.design, n) if threshold.natural else 0
            x = threshold.given(form.rule, exact)
            return (yield from chained_tail(nodes, n, x, side, law, saddle, effort))
        if n <= min(2 * enough, effort.dense):
            return (yield from _dense(form, n, threshold, side, effort))
        if last:
            break
        level = min(enough, effort.dense)
    found = yield from integrate(law, x, saddle, effort.allowance / 10, length=LONG_PATH if n < 500 else 0.0)
    found = found.with_error(doubt + quadrature + _rounding_error(szego, saddle.t, effort))
    return found if rare == side else found.complement()


def _chain_pays(states: float, level: int, n: int) -> bool:
    """Whether a chain costs less than the eigenvalues for this level, or for the whole record."""
    return level > 256 and n > (256 if states <= 4 else 512)


def _at_level(form: QuadraticForm, threshold: Threshold, n: int, level: int) -> float:
    # The threshold is cut at the same level as the weights, so that their errors largely cancel.
    log_det = toeplitz.extended_log_det(*form.rule.design, n, level) if threshold.natural else 0
    return threshold.given(form.rule, log_det)


def _threshold_shift(form: QuadraticForm, threshold: Threshold, level: int) -> float:
    """How far the threshold moved in the last doubling of the level."""
    if not threshold.natural:
        return 0.0
    return _at_level(form, threshold, level, level) - _at_level(form, threshold, level, level // 2)


def _doubt(szego: SzegoLaw, n: int, law: WeightedSum, x: float, saddle: Saddle, drift: float) -> float:
    """How far the log of the tail may still move as the level goes on to n."""
    form, (t, width), rare = szego.nodes.form, saddle, 1 if saddle.t > 0 else -1
    # Near the symbol's pole, the memory is longer.
    span = max(form.memory(), form.rule.degree) / math.sqrt(min(1 - t * szego.nodes.extremes[t > 0], 1))
    doubt = toeplitz.remaining_drift(drift, szego.level, n, span)
    if law.bound(rare) - abs(t) < 5 * width:
        # The symbol's pole holds the saddle back, though the eigenvalues at n may stop short of it.
        shortfall = max(1 - rare * szego.own.extremes[t > 0] * law.bound(rare), 0)
        held = 3 * abs(t * x) * shortfall * min(1, 2 * szego.level / n)
        # They reach at least as far as those of the level do, which bounds what the pole can have added.
        short = WeightedSum(np.clip(law.weights, *szego.own.extremes), law.degrees)
        if held > 1 and not contour.out_of_reach(short, x, rare):
            free = run(find_saddle(short, x, rare)).t
            held = min(held, 3 * abs(law.cumulant(t) - short.cumulant(free) - (t - free) * x / 2))
        doubt += held
    return doubt


def _rounding_error(szego: SzegoLaw, t: float, effort: Effort) -> float:
    (least, greatest), gains = szego.own.extremes, t / (1 - t * szego.own.weights)
    own = 1e-15 * max(greatest, -least) * math.sqrt(np.dot(gains, gains))
    return own + toeplitz.rounding(*szego.nodes.form.rule.design, szego.level, effort) * min(abs(t), 1)
