"""The law of yᵀQy for one detector and one truth, at any record length."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..batch import mesh_for
from ..checks import Array, read_only
from ..detectors import Rule, threshold_rate
from ..quadrature import Mesh
from ..signals import WHITE, Signal
from . import chain, toeplitz
from .contour import WeightedSum


@dataclass(frozen=True)
class Form:
    """yᵀQy, where Q comes from `rule` and y is noise plus `signal` at a linear `snr` (0 under H₀)."""

    rule: Rule
    signal: Signal = WHITE
    snr: float = 0.0

    @property
    def _matched(self) -> bool:
        return (self.signal, self.snr, None) == self.rule

    def symbol(self, omega: Array) -> Array:
        """The symbol of QΣ, whose values the eigenvalues follow as n grows."""
        return self.rule.symbol(omega) * (1 + self.snr * self.signal._spectrum(omega))

    @lru_cache(maxsize=32)  # noqa: B019  (Forms are values: equal ones share their entries.)
    def nodes(self) -> tuple[Mesh, Array]:
        """A mesh that suits the symbol, and the symbol on it."""
        points = [(self.signal, self.snr)] if self.snr else []
        points += [(WHITE, 0.0)] if self.rule.coefficients else [(self.rule.reference, self.rule.snr)]
        mesh = mesh_for(dict.fromkeys(points), self.rule.degree)
        return mesh, read_only(self.symbol(mesh.omega))

    @lru_cache(maxsize=512)  # noqa: B019
    def weights(self, n: int) -> Array:
        """The eigenvalues of QΣ for n samples."""
        reference, design_snr, coefficients = self.rule
        if coefficients is None and (self._matched or not self.snr):
            power = design_snr * toeplitz.correlation_eigenvalues(reference, n)
            return read_only(power if self.snr else power / (1 + power))
        if coefficients is None:
            powers = toeplitz.halves(design_snr * reference._autocorrelation(np.arange(n)))
            blocks = [np.linalg.solve(np.eye(len(power)) + power, power) for power in powers]
        elif len(coefficients) == 1:
            return read_only(
                coefficients[0] * (1 + self.snr * toeplitz.correlation_eigenvalues(self.signal, n))
            )
        else:
            blocks = toeplitz.halves(np.r_[coefficients, np.zeros(n)][:n])
        if self.snr:
            column = self.snr * self.signal._autocorrelation(np.arange(n)) + np.eye(1, n)[0]
            roots = map(np.linalg.cholesky, toeplitz.halves(column))
            blocks = [root.T @ block @ root for root, block in zip(roots, blocks, strict=True)]
        return read_only(np.concatenate([np.linalg.eigvalsh(block) for block in blocks]))

    def extended(self, n: int, level: int, mesh: Mesh, values: Array) -> WeightedSum:
        """The law at n, from exact weights for `level` samples and the symbol for the rest (Szegő)."""
        degrees = np.concatenate([np.ones(level), (n - level) * mesh.weights])
        return WeightedSum(np.concatenate([self.weights(level), values]), degrees)

    def sketch(self, n: int) -> WeightedSum:
        """A quick approximation to the law at n: its mean is about right, and so is its spread."""
        level = 4 * toeplitz.FIRST_LEVEL
        return (
            self.extended(n, level, *self.nodes()) if n > level else WeightedSum(self.weights(n), np.ones(n))
        )

    def memory(self) -> float:
        return max(toeplitz.memory(self.signal, self.snr), toeplitz.memory(*self.rule[:2]))

    def state_size(self) -> float:
        """The size of the state in `chain`."""
        rule, own = self.rule, self.signal._state_size()
        if rule.coefficients:
            return own + len(rule.coefficients)
        return rule.reference._state_size() + (0 if self._matched or not self.snr else own + 1)

    def chain(self) -> tuple[chain.Chain, bool]:
        """The chain for log det(I − t·QΣ), and whether its value also holds the rule's own log det."""
        reference, design_snr, coefficients = self.rule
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
        value, change = -logs[0].real / 2, -(logs - logs[0]) / 2
        rest = self.n - covered
        if holds_threshold:
            design = self.form.rule[:2]
            value += (toeplitz.chained_log_det(*design, self.n) - rest * threshold_rate(*design)) / 2
        if rest:
            each, each_change = self.limit.along(t, z)
            value, change = value + rest * each, change + rest * each_change
        return value, change
