"""A detector worked out at one design point: its matrix Q and its threshold."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._support.checks import Array
from ..signals.base import Point, Signal, mesh_at


class Rule(NamedTuple):
    """A recipe worked out at one design point, for any record length n.

    The threshold is log det(I + snr·Rₙ), with Rₙ the correlation matrix of `reference`. Q is the banded
    matrix of `coefficients` or, if there are none, I − (I + snr·Rₙ)⁻¹. With no SNR the threshold is 0,
    and it stays there, so that the rule is free of the noise's level.
    """

    reference: Signal
    snr: float
    coefficients: tuple[complex, ...] | None
    iq: bool = False
    stated: tuple[complex, ...] | None = None

    @property
    def unit(self) -> float:
        """What Q and the threshold are multiplied by to give the user's own `stated` coefficients."""
        if not (self.stated and self.coefficients):
            return 1.0
        return max(map(abs, self.stated)) / max(map(abs, self.coefficients))

    @property
    def design(self) -> Point:
        return self.reference, self.snr

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1 if self.coefficients else 0

    @property
    def parts(self) -> int:
        """The real numbers in a sample, and so the degrees of freedom of each eigenvalue."""
        return 2 if self.iq else 1

    @property
    def scale_free(self) -> bool:
        return not self.snr

    @property
    def even(self) -> bool:
        return not isinstance(self.coefficients[0], complex) if self.coefficients else self.reference._even

    @property
    def indefinite(self) -> bool:
        """Whether g goes negative, so that more power can lower the statistic."""
        return self.coefficients is not None and _goes_negative(self.coefficients)

    def symbol(self, omega: Array) -> Array:
        """g, the symbol of Q, at frequencies in [−π, π]."""
        if self.coefficients:
            return cosine.evaluate(np.array(self.coefficients), omega)
        power = self.snr * self.reference._spectrum(omega)
        return power / (1 + power)


@lru_cache(maxsize=256)
def _goes_negative(coefficients: tuple[complex, ...]) -> bool:
    return bool(cosine.goes_negative(np.array([coefficients]))[0])


class AsymptoticRule(NamedTuple):
    """A detector as n → ∞, on a batch: g at the nodes, the level C, and the supremum of g if known.

    `coefficients` are given if Q is banded and g may go negative.
    """

    symbol: Array
    level: Array
    ceiling: float = -np.inf
    coefficients: Array | None = None


@lru_cache(maxsize=256)
def threshold_rate(signal: Signal, snr: float) -> float:
    """⟨log(1 + snr·f)⟩: what each further sample adds to log det(I + snr·Rₙ) in the long run."""

    def log_f1(omega: Array) -> Array:
        return np.log1p(snr * signal._spectrum(omega))

    mesh, _ = mesh_at(((signal, snr),), 0, False).resolving(log_f1, 1e-13)
    return float(log_f1(mesh.omega) @ mesh.weights)
