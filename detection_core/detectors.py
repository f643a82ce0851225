"""Detectors. Each is a recipe for a matrix Q and a threshold: decide "signal" when yᴴQy reaches it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ._numerics import cosine
from ._numerics.lockstep import run, together
from ._support.checks import (
    BANDWIDTH,
    SNR_DB,
    Flags,
    Floats,
    Range,
    as_list,
    flag,
    linear,
    number_tuple,
    real_array,
    shown,
)
from ._support.messages import InputError
from ._support.printing import Printable
from .asymptotic.batch import Batch, Columns, Leans, refined
from .asymptotic.extremes import RuleUnderTest
from .asymptotic.rates import nominal_points
from .asymptotic.report import Assessment, BuiltRule, assessed
from .asymptotic.rules import Rule, levels
from .asymptotic.scoring import (
    AsymptoticRule,
    Exponents,
    baseline,
    exponent_fields,
    optimum,
    per_sample,
    score,
    warn_unless_converged,
)
from .asymptotic.wall import recipe_wall
from .noise import KNOWN_WHITE, Noise, check_noise, whiten_points
from .signals.base import Point, Signal
from .signals.paper import WHITE
from .signals.sets import KnownSignal, Scenario, check_signals

_LARGEST_COEFFICIENT = 1e12
_THRESHOLD = Range("threshold_per_sample", 1e-30, 100)
BITS = Range("bits", 2, 53, whole=True)

AnyExponents = Exponents[float | Floats, bool | Flags]


class MeshNeeds(NamedTuple):
    """The degree of g, any other operating points whose spectra shape it, and whether it is uneven."""

    degree: int = 0
    also: tuple[Point, ...] = ()
    whole: bool = False


class Detector(Printable):
    """The base class of the detectors, each of which decides "signal" when yᴴQy reaches a threshold.

    A detector is a recipe. Its threshold, and Q unless its coefficients are given, follow the signal, SNR,
    noise and record length of each call. For an `AnyOf` they follow its nominal signal, except in `Robust`.

    Examples
    --------
    >>> from detection_core import Detector, Tuned
    >>> isinstance(Tuned(1), Detector)
    True
    """

    # Whether it has no frequency of its own, so that it moves with the signal's spectrum.
    _follows: ClassVar[bool] = True

    def frozen_at(self, signal: KnownSignal, snr_db: float, noise: Noise | None = None) -> "Detector":
        """Hold the whitening filter, Q and the threshold at one design point, whatever the truth.

        Using the result with another signal, SNR or noise shows what a wrong assumption costs. Under the
        false-alarm criterion it is the detector that is best at the design point by that criterion.

        Parameters
        ----------
        signal : Signal or AnyOf
            The signal that the detector is built for.
        snr_db : float
            The signal's power over the noise's, from −40 to 80 dB.
        noise : Noise, optional
            The noise that it is built for. The default is white, with a known variance of 1.

        Returns
        -------
        Detector
            The frozen detector.

        Raises
        ------
        InputError
            If an argument is out of range, or the signal, the detector and the noise do not suit each other.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Tuned, error_exponents
        >>> held = Tuned(1).frozen_at(GaussMarkov(0.9), snr_db=10)
        >>> error_exponents(GaussMarkov(0.9), [0, 5, 10], held).are.round(3)
        array([0.055, 0.582, 0.995])
        """
        frozen = Frozen(self, check_signals(signal), SNR_DB.check(snr_db), check_noise(noise))
        frozen.rule  # noqa: B018  (A bad combination is refused here, not at its first use.)
        self._warn((frozen.signal, linear(snr_db)), frozen.noise)
        return frozen

    def _rule(self, signal: Signal, snr: float) -> Rule:
        """The recipe worked out for this signal at a linear SNR, in white noise of level 1."""
        raise NotImplementedError

    def _build(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans = None) -> list[BuiltRule]:
        """For each scenario, the one rule that serves its signal, or all the members of its set."""
        return [BuiltRule(self._rule(*point)) for point in self._design_points(scenarios, noise)]

    def _on(self, batch: Batch) -> Columns:
        """The scores of known signals in known noise, which take no search."""
        found = refined(batch, lambda part, start: score(part, self._limit(part), start), baseline(batch))
        return per_sample(batch, found)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        """The recipe for very long records, at every point of a batch."""
        raise NotImplementedError

    def _mesh_needs(self) -> MeshNeeds:
        return MeshNeeds()

    def _given(self, signals: Sequence[KnownSignal], noise: Noise) -> "Detector":
        """This detector, or a simpler one that is the same for these signals in this noise."""
        return self

    def _suits_batches(self, noise: Noise) -> bool:
        """Whether `_on` gives its scores at the nominal level of this noise."""
        return True

    def _design_points(self, scenarios: Sequence[Scenario], noise: Noise) -> list[Point]:
        """For each scenario, the point behind the filter that the detector is built for."""
        return whiten_points(nominal_points(scenarios, noise), noise)

    def _can_build(self, scenarios: Sequence[Scenario], noise: Noise) -> bool:
        """False for a ratio detector with no correlation to find."""
        return True

    def _vet(self, scenarios: Sequence[Scenario], noise: Noise) -> None:
        """An InputError if the detector makes no sense in any of these scenarios."""

    def _rule_for(self, signals: KnownSignal, snr: float, noise: Noise, stein: bool = False) -> Rule:
        """`_build` for one scenario, with its refusal and its warning."""
        built = built_rule(self, (signals, snr), noise, stein)
        warn_unless_converged(built.converged)
        return built.rule

    @lru_cache(maxsize=128)  # noqa: B019  (Detectors are small values.)
    def _assess(
        self, scenarios: tuple[Scenario, ...], noise: Noise, worst_case: bool = True, stein: bool = False
    ) -> list[Assessment]:
        """The detector at the worst member of each scenario, in the worst or the nominal noise."""
        noise._check_signals([signals for signals, _ in scenarios])
        truth, built = noise, self._build(scenarios, noise, stein_leans(stein, scenarios))
        if not worst_case and noise._nominal is not noise:
            truth, built = noise._nominal, [each._replace(misses=None) for each in built]
        tests = (
            RuleUnderTest(own.rule, *scenario, truth, self._assumed_noise(truth), level)
            for scenario, own, level in zip(
                scenarios, built, levels([each.rule for each in built]), strict=True
            )
        )
        return run(together(map(partial(assessed, stein=stein), built, tests)))

    def _design_columns(self, built: Sequence[BuiltRule]) -> Columns:
        """What `_on` gives beside the scores."""
        return {}

    def _result(self, columns: Columns, curve: bool, stein: bool) -> AnyExponents:
        return Exponents(**exponent_fields(columns, curve, stein))

    @lru_cache(maxsize=64)  # noqa: B019
    def _wall(self, signals: KnownSignal, noise: Noise) -> float | None:
        rules = partial(self._shapes, signals, noise)
        return recipe_wall(rules, signals, noise, self._assumed_noise(noise))

    def _shapes(self, signals: KnownSignal, noise: Noise, snr: float) -> list[Rule]:
        """The rules that it chooses from, with any threshold, since that makes no difference to a wall."""
        return [self._rule_for(signals, snr, noise)]

    def _warn(self, scenario: Scenario, noise: Noise) -> bool:
        """Give a DesignWarning if the detector cannot do here what it sets out to, and tell if so."""
        return False

    def _assumed_noise(self, noise: Noise) -> Noise:
        """The noise that sets the filter and the threshold, when `noise` is the true one."""
        return noise


def stein_leans(stein: bool, points: Sequence[object]) -> Leans:
    return (0.0,) * len(points) if stein else None


@lru_cache(maxsize=256)
def built_rule(detector: Detector, scenario: Scenario, noise: Noise, stein: bool) -> BuiltRule:
    detector._vet([scenario], noise)
    return detector._build([scenario], noise, stein_leans(stein, [scenario]))[0]


@dataclass(frozen=True, repr=False)
class Optimal(Detector):
    """The likelihood-ratio test: Q = I − (I + S·Rₙ)⁻¹, with the threshold log det(I + S·Rₙ).

    It is optimal only if the signal and the noise's level are known.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Optimal, error_exponents
    >>> error_exponents(GaussMarkov(0.9), 0, Optimal()).are
    1.0
    """

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(signal, snr, None, signal.iq)

    def _on(self, batch: Batch) -> Columns:
        return per_sample(batch, optimum(batch))


@dataclass(frozen=True, repr=False)
class Simple(Detector):
    """The energy detector, which is optimal for a white signal: Q = S/(1 + S)·I, with threshold n·log(1 + S).

    Examples
    --------
    >>> from detection_core import GaussMarkov, Simple, error_exponents
    >>> print(f"{error_exponents(GaussMarkov(0), 0, Simple()).are:.3f}")
    1.000
    """

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(WHITE, snr, (snr / (1 + snr),), signal.iq)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        return AsymptoticRule((batch.snr / (1 + batch.snr))[:, None], np.log1p(batch.snr) / 2)


def _banded_limit(
    batch: Batch, coefficients: Sequence[complex], level: float | Floats | None
) -> AsymptoticRule:
    b, each = np.array(coefficients), None if level is None else np.full(len(batch.snr), level)
    if batch.stein and each is not None and not each.any():
        b[0] = 0  # A false-alarm rate moves a ratio detector's b₀.
    return AsymptoticRule(
        batch.mesh.series(batch.mesh.unknowns(b))[None], each, cosine.extremes(b)[1], b[None]
    )


@dataclass(frozen=True, repr=False)
class Banded(Detector):
    """A detector whose Q is the banded Toeplitz matrix of the given coefficients.

    Parameters
    ----------
    coefficients : sequence of float or complex
        The entries b₀…b_m on and under the diagonal, up to 65 of them. For I/Q samples b₁…b_m may be
        complex. They apply to samples whose noise is whitened to a variance of 1.
    threshold_per_sample : float, optional
        The threshold on yᴴQy is n times this, from 1e-30 to 100. The default is the threshold that gives
        these coefficients their best worst-case exponent, for the signal, the SNR and the noise of each call,
        so their scale does not matter. A prior or a false-alarm rate moves any threshold.
    paper_threshold : bool, default False
        Whether to take the optimal detector's threshold instead, as the paper does and `Tuned` is scaled for.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import Banded
    >>> Banded([0.5, 0.125]).extremes()
    (0.25, 0.75)
    """

    coefficients: Sequence[complex]
    threshold_per_sample: float | None = None
    paper_threshold: bool = False
    _quiet, _follows = ("threshold_per_sample", "paper_threshold"), False

    def __post_init__(self) -> None:
        self._set(paper_threshold=flag("paper_threshold", self.paper_threshold))
        if self.threshold_per_sample is not None:
            if self.paper_threshold:
                raise InputError("Give either threshold_per_sample or paper_threshold, not both.")
            self._set(threshold_per_sample=_THRESHOLD.check(self.threshold_per_sample))
        values = number_tuple("coefficients", self.coefficients, int(BANDWIDTH.high) + 1)
        largest = max(map(abs, values))
        if largest > _LARGEST_COEFFICIENT or 0 < largest < 1e-100:
            raise InputError(
                f"coefficients must be all zero, or the largest must be from 1e-100 to "
                f"{_LARGEST_COEFFICIENT:g} in size; got {largest:g}."
            )
        if values[0].imag:
            raise InputError(f"coefficients must be real at lag 0; got {values[0]:g}.")
        self._set(coefficients=values if any(b.imag for b in values) else tuple(b.real for b in values))

    def symbol(self, omega: ArrayLike) -> Floats:
        """The weight of each frequency: g(ω) = b₀ + 2 Re Σ bₗ e^(−jlω).

        Parameters
        ----------
        omega : array_like
            Frequencies in rad/sample.

        Returns
        -------
        ndarray
            The symbol, in the shape of `omega`.
        """
        angle = real_array("omega", omega)
        return cosine.evaluate(np.array(self.coefficients), angle.ravel()).reshape(angle.shape)[()]

    def extremes(self) -> tuple[float, float]:
        """The range of the symbol g over all frequencies.

        Returns
        -------
        tuple of float
            The least and the greatest value.
        """
        return cosine.extremes(np.array(self.coefficients))

    def integers(self, bits: int) -> tuple[list[int], list[int], float]:
        """The coefficients as signed integers with a common step, with the largest at full scale.

        Parameters
        ----------
        bits : int
            The word length with the sign, from 2 to 53.

        Returns
        -------
        real, imaginary : list of int
            The two parts of each coefficient.
        step : float
            What the integer 1 stands for.
        """
        parts = [[b.real for b in self.coefficients], [b.imag for b in self.coefficients]]
        step = float(np.abs(parts).max()) / (2 ** (BITS.count(bits) - 1) - 1)
        real, imaginary = ([round(b / step) if step else 0 for b in part] for part in parts)
        return real, imaginary, step

    def rounded(self, bits: int) -> Self:
        """Round the coefficients to those that `integers` stands for.

        Parameters
        ----------
        bits : int
            The word length with the sign, from 2 to 53.

        Returns
        -------
        Banded
            A detector of the same kind, with the same threshold.
        """
        real, imaginary, step = self.integers(bits)
        return replace(
            self, coefficients=[complex(*pair) * step for pair in zip(real, imaginary, strict=True)]
        )

    def _coefficients_for(self, signal: Signal) -> tuple[complex, ...]:
        if isinstance(self.coefficients[0], complex) and not signal.iq:
            raise InputError("The coefficients are complex and the signal is real. Give it as IQ(signal).")
        return tuple(self.coefficients)

    @property
    def _seeks_threshold(self) -> bool:
        return self.threshold_per_sample is None and not self.paper_threshold and any(self.coefficients)

    def _rule(self, signal: Signal, snr: float) -> Rule:
        if self.threshold_per_sample is not None:
            return Rule.with_level(self.threshold_per_sample / 2, self._coefficients_for(signal), signal.iq)
        return Rule(signal, snr, self._coefficients_for(signal), signal.iq)

    def _build(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans = None) -> list[BuiltRule]:
        built = super()._build(scenarios, noise)
        if leans or not self._seeks_threshold:
            return built
        tests = (
            RuleUnderTest(own.rule, *each, noise, noise) for own, each in zip(built, scenarios, strict=True)
        )
        return list(map(BuiltRule, run(together(each.balanced() for each in tests))))

    def _shapes(self, signals: KnownSignal, noise: Noise, snr: float) -> list[Rule]:
        return [self._rule_for(signals, snr, noise, stein=True)]

    def _suits_batches(self, noise: Noise) -> bool:
        return not self._seeks_threshold or noise._nominal is noise

    def _limit(self, batch: Batch) -> AsymptoticRule:
        own = self.threshold_per_sample
        level = None if self._seeks_threshold else batch.level if own is None else own / 2
        return _banded_limit(batch, self._coefficients_for(batch.signals[0]), level)

    def _mesh_needs(self) -> MeshNeeds:
        return MeshNeeds(len(self.coefficients) - 1, (), isinstance(self.coefficients[0], complex))


class BandedRatio(Banded):
    """A banded detector with a threshold of 0, which needs no noise level.

    `Ratio` finds the best one. For a given false-alarm rate, b₀ moves and the threshold does not. A prior
    moves neither.

    Parameters
    ----------
    coefficients : sequence of float or complex
        The entries b₀…b_m, as for `Banded`.
    threshold_per_sample : None
        Leave this out, since the threshold is 0.
    paper_threshold : False
        Leave this out too.

    Examples
    --------
    >>> from detection_core import BandedRatio, GaussMarkov, detect
    >>> detect(GaussMarkov(0.9), 0, BandedRatio([-0.5, 0.5]), [1.0, 1.1, 0.9, 1.0]).signal_present
    True
    """

    _seeks_threshold = False

    def __post_init__(self) -> None:
        if self.threshold_per_sample is not None or self.paper_threshold:
            raise InputError("A ratio detector's threshold is 0. For another threshold, use Banded.")
        super().__post_init__()

    def _rule(self, signal: Signal, snr: float) -> Rule:
        return Rule(WHITE, 0.0, self._coefficients_for(signal), signal.iq)

    def _limit(self, batch: Batch) -> AsymptoticRule:
        return _banded_limit(batch, self._coefficients_for(batch.signals[0]), 0.0)


@dataclass(frozen=True, repr=False)
class Frozen(Detector):
    """What `frozen_at` returns: one rule behind one filter, whatever the true signal, SNR and noise."""

    detector: Detector
    signal: KnownSignal
    snr_db: float
    noise: Noise
    _follows = False

    @cached_property
    def rule(self) -> Rule:
        return self.detector._rule_for(self.signal, linear(self.snr_db), self.noise)

    def frozen_at(self, signal: KnownSignal, snr_db: float, noise: Noise | None = None) -> Detector:
        super().frozen_at(signal, snr_db, noise)
        return self

    def python(self) -> str:
        return self._written(self.detector.python(), self.signal.python(), self.noise.python())

    def __repr__(self) -> str:
        return self._written(repr(self.detector), repr(self.signal), repr(self.noise))

    def _written(self, detector: str, signal: str, noise: str) -> str:
        more = "" if self.noise == KNOWN_WHITE else f", noise={noise}"
        return f"{detector}.frozen_at({signal}, {self.snr_db!r}{more})"

    def _held(self, stein: bool, signal: KnownSignal) -> Rule:
        """The rule that is best at the design point by this criterion."""
        if signal.iq != self.rule.iq:
            built, given = ("real", "I/Q") if signal.iq else ("I/Q", "real")
            raise InputError(f"The detector was frozen for {built} samples, and this signal is {given}.")
        return self.detector._rule_for(self.signal, linear(self.snr_db), self.noise, stein)

    def _build(self, scenarios: Sequence[Scenario], noise: Noise, leans: Leans = None) -> list[BuiltRule]:
        noise._check_signals([signals for signals, _ in scenarios])
        stein = leans == stein_leans(True, scenarios)
        return [BuiltRule(self._held(stein, signals)) for signals, _ in scenarios]

    def _assumed_noise(self, noise: Noise) -> Noise:
        return self.noise

    def _suits_batches(self, noise: Noise) -> bool:
        own = self.noise
        return (own._colour, own.variance) == (noise._colour, noise.variance) and own._nominal is own

    def _limit(self, batch: Batch) -> AsymptoticRule:
        rule = self._held(batch.stein, batch.signals[0])
        if rule.coefficients:
            return _banded_limit(batch, rule.stated or rule.coefficients, rule.unit * rule.level)
        return AsymptoticRule(rule.symbol(batch.mesh.omega)[None], np.full(len(batch.snr), rule.level))

    def _mesh_needs(self) -> MeshNeeds:
        rule = self.rule
        return MeshNeeds(rule.degree, () if rule.coefficients else (rule.design,), not rule.even)


def check_detector(detector: object) -> Detector:
    """One detector, or an InputError."""
    if not isinstance(detector, Detector):
        raise InputError(
            f"detector must be Optimal(), Simple(), Banded([...]), Tuned(m), Ratio(m) or Robust(m); "
            f"got {shown(detector)}."
        )
    return detector


def check_detectors(detectors: object) -> list[Detector]:
    """A list of detectors, from one or several, or an InputError."""
    return [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
