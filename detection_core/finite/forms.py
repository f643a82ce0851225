"""The law of Y for one detector and one truth, at any record length.

Y is yᵀQy for real samples and 2·yᴴQy for I/Q: each eigenvalue of QΣ weighs a χ² variable with one degree
of freedom for each real number in a sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._numerics import cosine
from .._numerics.quadrature import Mesh
from .._support.checks import Floats, read_only
from ..asymptotic.rules import Rule
from ..signals import WHITE, Signal
from ..signals.base import mesh_at
from . import chain, toeplitz
from .contour import WeightedSum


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


@dataclass(frozen=True)
class QuadraticForm:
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
        return replace(self, negative=None)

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
        return (
            not self.snr or self.flat or (not self.rule.coefficients and self.signal == self.rule.reference)
        )

    def symbol(self, omega: Floats) -> Floats:
        """The symbol of QΣ, whose values the eigenvalues follow as n grows."""
        if self.negative:
            return self._joined(lambda form: form.symbol(omega))
        return self.rule.symbol(omega) * (1 + self.snr * self.signal._spectrum(omega))

    def symbol_on(self, mesh: Mesh) -> Floats:
        """The same at a mesh's nodes, where its table of cosines serves."""
        if self.negative:
            return self._joined(lambda form: form.symbol_on(mesh))
        b = self.rule.coefficients
        g = mesh.series(mesh.unknowns(np.array(b))) if b else self.rule.symbol(mesh.omega)
        return g * (1 + self.snr * self.signal._spectrum(mesh.omega)) if self.snr else g

    @lru_cache(maxsize=32)  # noqa: B019  (Forms are values: equal ones share their entries.)
    def nodes(self) -> tuple[Mesh, Floats]:
        """A mesh that suits the symbol, and the symbol on it."""
        points = [(self.signal, self.snr)] if self.snr else []
        points += [(WHITE, 0.0)] if self.rule.coefficients else [self.rule.design]
        mesh = mesh_at(points, self.rule.degree, not self._even)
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
        weights = np.concatenate(
            [part for each in both for part in (each.weights(level), each.symbol_on(mesh))]
        )
        shares = np.concatenate([np.ones(level), (n - level) * mesh.weights])
        return self.law(np.minimum(weights, 0), np.concatenate([shares, -shares]))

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
