"""A detector worked out at one design point: its matrix Q and its threshold."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._numerics import cosine
from .._support.checks import Array, Floats
from ..noise import ripple_parts
from ..signals import WHITE
from ..signals.base import Point, Signal, mesh_at


class Rule(NamedTuple):
    """A recipe worked out at one design point, for any record length n.

    The threshold is log det(I + snr·Rₙ), with Rₙ the correlation matrix of `reference`. Q is the banded
    matrix of `coefficients` or, if there are none, I − (I + snr·Rₙ)⁻¹. With no SNR the threshold is 0,
    and it stays there, so that the rule is free of the noise's level. If the user's own coefficients were
    rescaled to those of a log-likelihood ratio, they are kept as `stated`.
    """

    reference: Signal
    snr: float
    coefficients: tuple[complex, ...] | None
    iq: bool = False
    stated: tuple[complex, ...] | None = None

    @staticmethod
    def with_level(level: float, coefficients: Sequence[complex], iq: bool) -> "Rule":
        """The banded rule whose threshold is 2n·level."""
        return Rule(WHITE, math.expm1(2 * level or 1e-30), tuple(coefficients), iq)

    @property
    def level(self) -> float:
        """C, the limit of the threshold over 2n."""
        return (math.log1p(self.snr) if self.reference is WHITE else threshold_rate(*self.design)) / 2

    @property
    def unit(self) -> float:
        """What Q and the threshold are multiplied by to be on the scale of the `stated` coefficients."""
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

    def mean(self, shape: Signal = WHITE) -> float:
        """⟨g·f⟩: what a signal of this shape and unit power adds to the statistic for each sample."""
        if b := self.coefficients:
            return b[0].real + 2 * float(np.vdot(shape._autocorrelation(np.arange(1, len(b))), b[1:]).real)

        def product(omega: Floats) -> Floats:
            return self.symbol(omega) * shape._at(omega)

        mesh = mesh_at((self.design, (shape, 1.0)), 0, False).resolving(product, 1e-12)[0]
        return float(product(mesh.omega) @ mesh.weights)

    def noise_means(self, ripple: float) -> tuple[float, float]:
        """The least and the greatest ⟨g·u⟩ over all spectra u from 1/ripple to ripple."""
        mean, (middle, reach) = self.mean(), ripple_parts(ripple)
        size = cosine.mean_size(np.array(self.coefficients)) if reach and self.coefficients else mean
        return middle * mean - reach * size, middle * mean + reach * size

    def with_diagonal(self, value: float) -> "Rule":
        """The banded rule with this b₀."""
        assert self.coefficients
        return self._replace(coefficients=(0 * self.coefficients[0] + value, *self.coefficients[1:]))

    def levelled(self, ripple: float) -> "Rule":
        """A ratio rule with the b₀ at which noise alone, at its worst, gives a mean of 0."""
        assert self.coefficients
        if ripple == 1 or not (reach := 2 * sum(map(abs, self.coefficients[1:]))):
            return self.with_diagonal(0.0)
        return self.with_diagonal(
            brentq(lambda b: self.with_diagonal(b).noise_means(ripple)[1], -reach, 0, xtol=1e-14 * reach)
        )


@lru_cache(maxsize=256)
def _goes_negative(coefficients: tuple[complex, ...]) -> bool:
    return bool(cosine.goes_negative(np.array([coefficients]))[0])


@lru_cache(maxsize=256)
def threshold_rate(signal: Signal, snr: float) -> float:
    """⟨log(1 + snr·f)⟩: what each further sample adds to log det(I + snr·Rₙ) in the long run."""

    def log_f1(omega: Array) -> Array:
        return np.log1p(snr * signal._spectrum(omega))

    mesh, _ = mesh_at(((signal, snr),), 0, False).resolving(log_f1, 1e-13)
    return float(log_f1(mesh.omega) @ mesh.weights)
