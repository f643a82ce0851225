"""The law of Y for one detector and one truth, at any record length.

Y is yᵀQy for real samples and 2·yᴴQy for I/Q: each eigenvalue of QΣ weighs a χ² variable with one degree
of freedom for each real number in a sample.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..checks import Array, read_only
from ..detectors import Rule, threshold_rate
from ..quadrature import Mesh
from ..signals import WHITE, Signal
from ..signals.base import mesh_for
from . import chain, toeplitz
from .contour import WeightedSum


@dataclass(frozen=True)
class Form:
    """Y, where Q comes from `rule` and y is noise plus `signal` at a linear `snr` (0 under H₀)."""

    rule: Rule
    signal: Signal = WHITE
    snr: float = 0.0

    @property
    def _matched(self) -> bool:
        return not self.rule.coefficients and (self.signal, self.snr) == self.rule.design

    @property
    def _even(self) -> bool:
        return self.rule.even and self.signal._even

    def symbol(self, omega: Array) -> Array:
        """The symbol of QΣ, whose values the eigenvalues follow as n grows."""
        return self.rule.symbol(omega) * (1 + self.snr * self.signal._spectrum(omega))

    @lru_cache(maxsize=32)  # noqa: B019  (Forms are values: equal ones share their entries.)
    def nodes(self) -> tuple[Mesh, Array]:
        """A mesh that suits the symbol, and the symbol on it."""
        points = [(self.signal, self.snr)] if self.snr else []
        points += [(WHITE, 0.0)] if self.rule.coefficients else [self.rule.design]
        mesh = mesh_for(dict.fromkeys(points), self.rule.degree, not self._even)
        return mesh, read_only(self.symbol(mesh.omega))

    @lru_cache(maxsize=512)  # noqa: B019
    def weights(self, n: int) -> Array:
        """The eigenvalues of QΣ for n samples."""
        (reference, design_snr), coefficients = self.rule.design, self.rule.coefficients
        whole = not self._even
        if coefficients is None and (self.signal == reference or not self.snr):
            values = toeplitz.correlation_eigenvalues(reference, n)
            power = design_snr * values
            return read_only(power if self._matched else power / (1 + power) * (1 + self.snr * values))
        if coefficients is None:
            powers = toeplitz.halves(design_snr * reference._autocorrelation(np.arange(n)), whole)
            blocks = [np.linalg.solve(np.eye(len(power)) + power, power) for power in powers]
        elif len(coefficients) == 1:
            values = toeplitz.correlation_eigenvalues(self.signal, n)
            return read_only(coefficients[0].real * (1 + self.snr * values))
        elif not self.snr:
            return read_only(coefficients[0].real + toeplitz.off_diagonal_eigenvalues(coefficients[1:], n))
        else:
            blocks = toeplitz.halves(np.r_[coefficients, np.zeros(n)][:n], whole)
        column = self.snr * self.signal._autocorrelation(np.arange(n)) + np.eye(1, n)[0]
        roots = map(np.linalg.cholesky, toeplitz.halves(column, whole))
        blocks = [root.T @ block @ root for root, block in zip(roots, blocks, strict=True)]
        return read_only(np.concatenate([np.linalg.eigvalsh(block) for block in blocks]))

    def law(self, weights: Array, shares: Array) -> WeightedSum:
        """The law that has these weights, each for this many samples."""
        return WeightedSum(weights, self.rule.parts * shares)

    def extended(self, n: int, level: int, mesh: Mesh, values: Array) -> WeightedSum:
        """The law at n, from exact weights for `level` samples and the symbol for the rest (Szegő)."""
        shares = np.concatenate([np.ones(level), (n - level) * mesh.weights])
        return self.law(np.concatenate([self.weights(level), values]), shares)

    def sketch(self, n: int) -> WeightedSum:
        """A quick approximation to the law at n: its mean is about right, and so is its spread."""
        level = 4 * toeplitz.FIRST_LEVEL
        return self.extended(n, level, *self.nodes()) if n > level else self.law(self.weights(n), np.ones(n))

    def memory(self) -> float:
        return max(toeplitz.memory(self.signal, self.snr), toeplitz.memory(*self.rule.design))

    def state_size(self) -> float:
        """The real numbers in the state of `chain`."""
        rule, own = self.rule, self.signal._state_size()
        if rule.coefficients:
            size = own + len(rule.coefficients)
        else:
            size = rule.reference._state_size() + (0 if self._matched or not self.snr else own + 1)
        return size * (1 if self._even else 2)

    def chain(self) -> tuple[chain.Chain, bool]:
        """The chain for log det(I − t·QΣ), and whether its value also holds the rule's own log det."""
        (reference, design_snr), coefficients = self.rule.design, self.rule.coefficients
        if coefficients:
            return chain.banded_chain(self.signal, self.snr, coefficients), False
        if self._matched:
            return chain.energy_chain(reference, design_snr), False
        if not self.snr:
            return chain.energy_chain(reference, design_snr, shift=1.0), True
        return chain.mismatched_chain(self.signal, self.snr, reference, design_snr), True


@dataclass
class ChainedLaw:
    """The exact law of a form with rational spectra. `limit` is its law for one sample as n → ∞."""

    form: Form
    n: int
    limit: WeightedSum
    reach: float

    @cached_property
    def _chain(self) -> tuple[chain.Chain, bool]:
        return self.form.chain()

    def bound(self, side: int) -> float:
        return self.reach

    def widen(self, side: int) -> None:
        """Move `reach` out to the true singularity, which lies further away while n is within the memory."""
        for digit in range(10):
            ratio = 2.0 ** (16.0**-digit)
            finite = self._chain[0].defined(side * self.reach * ratio ** np.arange(1, 17), self.n)
            self.reach *= ratio ** int(np.cumprod(finite).sum())

    def slopes(self, t: float) -> tuple[float, float]:
        # One complex step gives both derivatives. It is short beside the distance to any singularity.
        step = min(abs(t), self.reach - abs(t)) * min(0.1, 3 / math.sqrt(self.n))
        change = self.along(t, np.array([0, 1j * step]))[1][1]
        return change.imag / step, max(-2 * change.real / step**2, 0.0)

    def along(self, t: float, z: Array) -> tuple[float, Array]:
        links, holds_threshold = self._chain
        logs, covered = links.log_det(t + z, self.n)
        half = self.form.rule.parts / 2
        value, change = -logs[0].real * half, -(logs - logs[0]) * half
        rest = self.n - covered
        if holds_threshold:
            design = self.form.rule.design
            value += (toeplitz.chained_log_det(*design, self.n) - rest * threshold_rate(*design)) * half
        if rest:
            each, each_change = self.limit.along(t, z)
            value, change = value + rest * each, change + rest * each_change
        return value, change
