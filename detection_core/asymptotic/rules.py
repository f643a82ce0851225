"""A detector worked out at one design point: its matrix Q and its threshold."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._numerics import cosine
from .._numerics.quadrature import Mesh
from .._support.checks import Array, Floats
from ..noise import Noise
from ..noise.strays import Strays
from ..signals import WHITE
from ..signals.base import Point, Signal, mesh_at
from .batch import Batch, Columns, Solution, batches, centre_points, join_columns, refined

_HIGHEST_LEVEL, _FEW = 50, 4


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
    def with_level(level: float, coefficients: Sequence[complex], iq: bool, scale: float = 1.0) -> "Rule":
        """The banded rule whose threshold is 2n·level, all times `scale`, or less if that would overflow."""
        scale = min(scale, _HIGHEST_LEVEL / abs(level or 1e-30))
        return Rule(WHITE, math.expm1(2 * scale * level or 1e-30), tuple(scale * b for b in coefficients), iq)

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

    def noise_means(self, strays: Strays) -> tuple[float, float]:
        """The least and the greatest ⟨g·u⟩ over the spectra u that the noise may have at a level of 1."""

        def nodes(degree: int) -> tuple[Mesh, Floats]:
            mesh = mesh_at(
                () if self.coefficients else (self.design,), max(2 * self.degree, degree), not self.even
            )
            return mesh, self.symbol(mesh.omega)

        return strays.means(self.mean(), np.array(self.coefficients) if self.coefficients else None, nodes)

    def with_diagonal(self, value: float) -> "Rule":
        """The banded rule with this b₀."""
        assert self.coefficients
        return self._replace(coefficients=(0 * self.coefficients[0] + value, *self.coefficients[1:]))

    def offsetting(self, noise: Noise) -> "Rule":
        """The banded rule that cancels what the correlation left by a fit is known to add to its mean."""
        if not (noise.fitted_samples and noise.residual and (b := self.coefficients)):
            return self
        shift = 2 * sum(
            (r.conjugate() * weight).real for r, weight in zip(noise.residual, b[1:], strict=False)
        )
        if self.scale_free or self.indefinite:
            return self.with_diagonal(b[0].real - shift)
        # Scaling g moves the threshold as well, and keeps g ≥ 0.
        return self._replace(coefficients=tuple(x / max(1 + shift / (2 * self.level), 0.1) for x in b))

    def levelled(self, strays: Strays) -> "Rule":
        """A ratio rule with the b₀ at which noise alone, at its worst, gives a mean of 0."""
        plain = strays == Strays()
        return self.with_diagonal(
            0.0 if plain else self.diagonal_where(lambda rule: rule.noise_means(strays)[1])
        )

    def diagonal_where(self, mean: Callable[["Rule"], float]) -> float:
        """The b₀ at which a mean that rises with it is 0, as far as the statistic still has both signs."""
        assert self.coefficients

        def at(b: float) -> float:
            return mean(self.with_diagonal(b))

        reach = 2 * sum(map(abs, self.coefficients[1:]))
        if at(-reach) >= 0:
            return -reach
        return reach if at(reach) <= 0 else brentq(at, -reach, reach, xtol=1e-14 * reach)


def levels(rules: Sequence[Rule]) -> list[float]:
    """The `level` of each rule. Along a curve, whole batches of them are worked out at once."""

    def solve(batch: Batch, _: Columns) -> Solution:
        columns = {"level": batch.level, "converged": batch.level > 0}
        return Solution(columns, batch.level_errors, 1e-12 * batch.level)

    points, found = list({rule.design: 0 for rule in rules if rule.reference is not WHITE}), {}
    if len(points) > _FEW:
        parts = ((rows, refined(batch, solve, {})) for rows, batch in batches(centre_points(points)[0], None))
        found = dict(zip(points, join_columns(parts)["level"].tolist(), strict=True))
    return [found.get(rule.design) or rule.level for rule in rules]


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
