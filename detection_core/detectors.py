"""Detectors. Each is a recipe for a matrix Q and a threshold: decide "signal" when yᵀQy reaches it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import cosine
from .batch import Batch, Point, mesh_for
from .checks import BANDWIDTH, SNR_DB, Array, linear, real_tuple, shown
from .signals.base import Signal, check_signal
from .signals.paper import WHITE

_LARGEST_COEFFICIENT = 1e12


class Rule(NamedTuple):
    """A recipe worked out at one design point, for any record length n.

    The threshold is log det(I + snr·Rₙ), with Rₙ the correlation matrix of `reference`. Q is the banded
    matrix of `coefficients` or, if there are none, I − (I + snr·Rₙ)⁻¹.
    """

    reference: Signal
    snr: float
    coefficients: tuple[float, ...] | None

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1 if self.coefficients else 0

    def symbol(self, omega: Array) -> Array:
        """g, the symbol of Q, at frequencies in [0, π]."""
        if self.coefficients:
            return cosine.evaluate(np.array(self.coefficients), omega)
        power = self.snr * self.reference._spectrum(omega)
        return power / (1 + power)


class Limit(NamedTuple):
    """A detector as n → ∞, on a batch: g at the nodes, the level C, and the supremum of g if known."""

    symbol: Array
    level: Array
    ceiling: float = -np.inf


@lru_cache(maxsize=256)
def threshold_rate(signal: Signal, snr: float) -> float:
    """⟨log(1 + snr·f)⟩: what each further sample adds to log det(I + snr·Rₙ) in the long run."""

    def log_f1(omega: Array) -> Array:
        return np.log1p(snr * signal._spectrum(omega))

    mesh, _ = mesh_for([(signal, snr)]).resolving(log_f1, 1e-13)
    return float(log_f1(mesh.omega) @ mesh.weights)


class Detector(ABC):
    """A quadratic detector. Its threshold follows the signal, SNR and n that it is used with."""

    def frozen_at(self, signal: Signal, snr_db: float) -> "Detector":
        """This detector with Q and threshold held at one design point, whatever the true signal and SNR."""
        return Frozen(self._rule(check_signal(signal), SNR_DB.check(snr_db)))

    @abstractmethod
    def _rule(self, signal: Signal, snr_db: float) -> Rule:
        """The recipe worked out for this signal and SNR."""


class FixedShape(Detector):
    """A detector whose symbol needs no optimisation, so that a whole batch has it at once."""

    @abstractmethod
    def _limit(self, batch: Batch) -> Limit: ...

    def _mesh_needs(self) -> tuple[int, Sequence[Point]]:
        """The degree of g, and any other operating points whose spectra shape it."""
        return 0, ()


@dataclass(frozen=True)
class Optimal(FixedShape):
    """The likelihood-ratio test: Q = I − (I + S·Rₙ)⁻¹, with threshold log det(I + S·Rₙ)."""

    def _rule(self, signal: Signal, snr_db: float) -> Rule:
        return Rule(signal, linear(snr_db), None)

    def _limit(self, batch: Batch) -> Limit:
        return Limit(batch.power / (1 + batch.power), batch.level)


@dataclass(frozen=True)
class Simple(FixedShape):
    """The test that would be optimal for a white signal: Q = S/(1 + S)·I, with threshold n·log(1 + S)."""

    def _rule(self, signal: Signal, snr_db: float) -> Rule:
        snr = linear(snr_db)
        return Rule(WHITE, snr, (snr / (1 + snr),))

    def _limit(self, batch: Batch) -> Limit:
        return Limit((batch.snr / (1 + batch.snr))[:, None], np.log1p(batch.snr) / 2)


@dataclass(frozen=True)
class Banded(FixedShape):
    """A banded Toeplitz Q with diagonals b₀…b_m (m ≤ 64), and the optimal detector's threshold."""

    coefficients: Sequence[float]

    def __post_init__(self) -> None:
        values = real_tuple("coefficients", self.coefficients, int(BANDWIDTH.high) + 1)
        largest = max(map(abs, values))
        if largest > _LARGEST_COEFFICIENT or 0 < largest < 1e-100:
            raise ValueError(
                f"coefficients must be all zero, or the largest must be from 1e-100 to "
                f"{_LARGEST_COEFFICIENT:g} in size; got {largest:g}."
            )
        object.__setattr__(self, "coefficients", values)

    def _rule(self, signal: Signal, snr_db: float) -> Rule:
        return Rule(signal, linear(snr_db), tuple(self.coefficients))

    def _limit(self, batch: Batch) -> Limit:
        b = np.array(self.coefficients)
        return Limit(batch.mesh.series(b)[None], batch.level, cosine.extremes(b)[1])

    def _mesh_needs(self) -> tuple[int, Sequence[Point]]:
        return len(self.coefficients) - 1, ()


@dataclass(frozen=True)
class Frozen(FixedShape):
    """What `frozen_at` returns: one rule, whatever the true signal and SNR."""

    rule: Rule

    def _rule(self, signal: Signal, snr_db: float) -> Rule:
        return self.rule

    def _limit(self, batch: Batch) -> Limit:
        rule = self.rule
        level = np.full(len(batch.snr), threshold_rate(rule.reference, rule.snr) / 2)
        ceiling = cosine.extremes(np.array(rule.coefficients))[1] if rule.coefficients else -np.inf
        return Limit(rule.symbol(batch.mesh.omega)[None], level, ceiling)

    def _mesh_needs(self) -> tuple[int, Sequence[Point]]:
        return self.rule.degree, () if self.rule.coefficients else [(self.rule.reference, self.rule.snr)]


def check_detector(detector: Any) -> Detector:
    """One detector, or a ValueError."""
    if not isinstance(detector, Detector):
        raise ValueError(
            f"detector must be Optimal(), Simple(), Banded([...]) or Tuned(m); got {shown(detector)}."
        )
    return detector
