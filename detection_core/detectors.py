"""Detectors. Each is a recipe for a matrix Q and a threshold: decide "signal" when yᴴQy reaches it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ._numerics import cosine
from ._numerics.batch import Batch, whiten_points
from ._support.checks import BANDWIDTH, SNR_DB, Array, Floats, Range, linear, number_tuple, real_array, shown
from ._support.printing import Printable
from .noise import KNOWN_WHITE, Noise, check_noise
from .signals.base import Point, Signal, check_signal, mesh_at
from .signals.paper import WHITE

_LARGEST_COEFFICIENT = 1e12
BITS = Range("bits", 2, 53, whole=True)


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

    def symbol(self, omega: Array) -> Array:
        """g, the symbol of Q, at frequencies in [−π, π]."""
        if self.coefficients:
            return cosine.evaluate(np.array(self.coefficients), omega)
        power = self.snr * self.reference._spectrum(omega)
        return power / (1 + power)


class AsymptoticRule(NamedTuple):
    """A detector as n → ∞, on a batch: g at the nodes, the level C, and the supremum of g if known.

    `coefficients` are given if Q is banded and g may go negative.
    """

    symbol: Array
    level: Array
    ceiling: float = -np.inf
    coefficients: Array | None = None


class MeshNeeds(NamedTuple):
    """The degree of g, any other operating points whose spectra shape it, and whether it is uneven."""

    degree: int = 0
    also: Sequence[Point] = ()
    whole: bool = False


@lru_cache(maxsize=256)
def threshold_rate(signal: Signal, snr: float) -> float:
    """⟨log(1 + snr·f)⟩: what each further sample adds to log det(I + snr·Rₙ) in the long run."""

    def log_f1(omega: Array) -> Array:
        return np.log1p(snr * signal._spectrum(omega))

    mesh, _ = mesh_at(((signal, snr),), 0, False).resolving(log_f1, 1e-13)
    return float(log_f1(mesh.omega) @ mesh.weights)


class Detector(Printable, ABC):
    """A quadratic detector. Its threshold follows the signal, SNR, noise and n that it is used with."""

    def frozen_at(self, signal: Signal, snr_db: float, noise: Noise | None = None) -> "Detector":
        """This detector with its filter, Q and threshold held at one design point, whatever the truth."""
        frozen = Frozen(self, check_signal(signal), SNR_DB.check(snr_db), check_noise(noise))
        frozen.rule  # noqa: B018  (A bad combination is refused here, not at its first use.)
        return frozen

    @abstractmethod
    def _rule(self, signal: Signal, snr: float) -> Rule:
        """The recipe worked out for this signal at a linear SNR, in white noise of level 1."""

    def _assumed_noise(self, noise: Noise) -> Noise:
        """The noise that sets the filter and the threshold, when `noise` is the true one."""
        return noise


class FixedShape(Detector):
    """A detector whose symbol needs no optimisation, so that a whole batch has it at once."""

    @abstractmethod
    def _limit(self, batch: Batch) -> AsymptoticRule: ...

    def _mesh_needs(self) -> MeshNeeds:
        return MeshNeeds()


@dataclass(frozen=True, repr=False)
class Optimal(FixedShape):
    """The likelihood-ratio test: Q = I − (I + S·Rₙ)⁻¹, with threshold log det(I + S·Rₙ)."""

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(signal, snr, None, signal.iq)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        return AsymptoticRule(batch.power / (1 + batch.power), batch.level)


@dataclass(frozen=True, repr=False)
class Simple(FixedShape):
    """The test that would be optimal for a white signal: Q = S/(1 + S)·I, with threshold n·log(1 + S)."""

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(WHITE, snr, (snr / (1 + snr),), signal.iq)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        return AsymptoticRule((batch.snr / (1 + batch.snr))[:, None], np.log1p(batch.snr) / 2)


def _banded_limit(batch: Batch, coefficients: Sequence[complex], level: Array) -> AsymptoticRule:
    b = np.array(coefficients)
    return AsymptoticRule(
        batch.mesh.series(batch.mesh.unknowns(b))[None], level, cosine.extremes(b)[1], b[None]
    )


@dataclass(frozen=True, repr=False)
class Banded(FixedShape):
    """A banded Toeplitz Q with b₀…b_m on and under its diagonal (m ≤ 64), and the optimal threshold.

    For I/Q samples b₁…b_m may be complex. They apply to whitened samples of unit noise variance.
    """

    coefficients: Sequence[complex]

    def __post_init__(self) -> None:
        values = number_tuple("coefficients", self.coefficients, int(BANDWIDTH.high) + 1)
        largest = max(map(abs, values))
        if largest > _LARGEST_COEFFICIENT or 0 < largest < 1e-100:
            raise ValueError(
                f"coefficients must be all zero, or the largest must be from 1e-100 to "
                f"{_LARGEST_COEFFICIENT:g} in size; got {largest:g}."
            )
        if values[0].imag:
            raise ValueError(f"coefficients must be real at lag 0; got {values[0]:g}.")
        self._set(coefficients=values if any(b.imag for b in values) else tuple(b.real for b in values))

    def symbol(self, omega: ArrayLike) -> Floats:
        """g(ω) = b₀ + 2 Re Σ bₗ e^(−jlω), the weight of each frequency in rad/sample."""
        angle = real_array("omega", omega)
        return cosine.evaluate(np.array(self.coefficients), angle.ravel()).reshape(angle.shape)[()]

    def extremes(self) -> tuple[float, float]:
        """The least and the greatest value of g."""
        return cosine.extremes(np.array(self.coefficients))

    def integers(self, bits: int) -> tuple[list[int], list[int], float]:
        """The real and imaginary parts as signed integers of this many bits, and their common step.

        The largest is at full scale.
        """
        parts = [[b.real for b in self.coefficients], [b.imag for b in self.coefficients]]
        step = float(np.abs(parts).max()) / (2 ** (BITS.count(bits) - 1) - 1)
        real, imaginary = ([round(b / step) if step else 0 for b in part] for part in parts)
        return real, imaginary, step

    def rounded(self, bits: int) -> Self:
        """This detector with the coefficients that `integers` stands for."""
        real, imaginary, step = self.integers(bits)
        return type(self)([complex(*pair) * step for pair in zip(real, imaginary, strict=True)])

    def _check(self, signal: Signal) -> tuple[complex, ...]:
        if isinstance(self.coefficients[0], complex) and not signal.iq:
            raise ValueError("The coefficients are complex and the signal is real. Give it as IQ(signal).")
        return tuple(self.coefficients)

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(signal, snr, self._check(signal), signal.iq)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        return _banded_limit(batch, self._check(batch.signals[0]), batch.level)

    def _mesh_needs(self) -> MeshNeeds:
        return MeshNeeds(len(self.coefficients) - 1, (), isinstance(self.coefficients[0], complex))


class BandedRatio(Banded):
    """A banded Q with a threshold of 0, which needs no noise level. `Ratio(m)` finds the best one.

    For a given false-alarm rate, b₀ moves and the threshold does not. A prior moves neither.
    """

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(WHITE, 0.0, self._check(signal), signal.iq)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        return _banded_limit(batch, self._check(batch.signals[0]), np.zeros(len(batch.snr)))


@dataclass(frozen=True, repr=False)
class Frozen(FixedShape):
    """What `frozen_at` returns: one rule behind one filter, whatever the true signal, SNR and noise."""

    detector: Detector
    signal: Signal
    snr_db: float
    noise: Noise

    @cached_property
    def rule(self) -> Rule:
        return self.detector._rule(*whiten_points([(self.signal, linear(self.snr_db))], self.noise)[0])

    def frozen_at(self, signal: Signal, snr_db: float, noise: Noise | None = None) -> Detector:
        super().frozen_at(signal, snr_db, noise)
        return self

    def python(self) -> str:
        return self._written(self.detector.python(), self.signal.python(), self.noise.python())

    def __repr__(self) -> str:
        return self._written(repr(self.detector), repr(self.signal), repr(self.noise))

    def _written(self, detector: str, signal: str, noise: str) -> str:
        more = "" if self.noise == KNOWN_WHITE else f", noise={noise}"
        return f"{detector}.frozen_at({signal}, {self.snr_db!r}{more})"

    def _rule(self, signal: Signal, snr: float) -> Rule:
        if signal.iq != self.rule.iq:
            built, given = ("real", "I/Q") if signal.iq else ("I/Q", "real")
            raise ValueError(f"The detector was frozen for {built} samples, and this signal is {given}.")
        return self.rule

    def _assumed_noise(self, noise: Noise) -> Noise:
        return self.noise

    def _limit(self, batch: Batch) -> AsymptoticRule:
        rule = self._rule(batch.signals[0], 0.0)
        level = np.full(len(batch.snr), threshold_rate(*rule.design) / 2)
        if rule.coefficients:
            return _banded_limit(batch, rule.coefficients, level)
        return AsymptoticRule(rule.symbol(batch.mesh.omega)[None], level)

    def _mesh_needs(self) -> MeshNeeds:
        rule = self.rule
        return MeshNeeds(rule.degree, () if rule.coefficients else [rule.design], not rule.even)


def check_detector(detector: object) -> Detector:
    """One detector, or a ValueError."""
    if not isinstance(detector, Detector):
        raise ValueError(
            f"detector must be Optimal(), Simple(), Banded([...]), Tuned(m) or Ratio(m); "
            f"got {shown(detector)}."
        )
    return detector
