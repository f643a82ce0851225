"""One operating point, and the questions that can be asked of any detector there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ._numerics.batch import as_list
from ._numerics.lockstep import run
from ._numerics.scoring import Exponents
from ._support.checks import (
    BANDWIDTH,
    LENGTH,
    SAMPLES,
    SEED,
    SNR_DB,
    TARGET_ERROR,
    Flags,
    Floats,
    Range,
    Samples,
    flag,
    keyword_alias,
    linear,
    read_only,
    real_array,
    shown,
)
from ._support.printing import Printable, brief
from .design import BandedDesign, Ratio, Robust, Tuned
from .detectors import Banded, Detector, Rule, check_detector, threshold_rate
from .exponents import exponents_at
from .finite import rates
from .finite.composite import CompositeTest, hypothesis_test
from .finite.hypothesis import Criterion, HypothesisTest
from .finite.performance import Performance
from .finite.simulation import TRIALS, check_budget, records
from .finite.statistic import Realisation, realise_test
from .finite.tally import Progress, Tally, run_tally
from .noise import Noise, check_noise, whiten_signal
from .planning import Narrowing, Option, Plan, narrowed, usual_detectors
from .saving.design import Design, is_for_ranges
from .signals.base import Signal, mesh_for, wrapped
from .signals.sets import AnyOf, KnownSignal, Scenario, check_signals
from .worst_case.rates import nominal_points
from .worst_case.report import Assessment, WorstCase, assess

_LAGS = Range("lags", 0, 1024, whole=True)


@dataclass(frozen=True, eq=False, repr=False)
class RateFunctions:
    """The margin z is found near a value with a probability of about exp(−n·I(z)).

    `idle` is I₀, for noise alone, and `active` is I₁, with the signal; NaN where a solver fell short.
    `level` is the threshold's own limit C, so 1 + z/C is the statistic over its threshold.
    """

    level: float
    z: Floats
    idle: Floats
    active: Floats

    def __repr__(self) -> str:
        curves = f"idle={brief(self.idle)}, active={brief(self.active)} nats/sample"
        return f"RateFunctions(z={brief(self.z)}, {curves})"


@dataclass(frozen=True, repr=False)
class Problem(Printable):
    """A signal at an SNR in dB, in a noise. Its methods give the data of every plot on the page."""

    signal: KnownSignal
    snr_db: float
    noise: Noise | None = None
    _quiet = ("noise",)

    def __post_init__(self) -> None:
        self._set(signal=check_signals(self.signal), snr_db=SNR_DB.check(self.snr_db))
        self._noise._check_signals([self.signal])

    @property
    def _noise(self) -> Noise:
        return check_noise(self.noise)

    @property
    def _scenario(self) -> Scenario:
        return self.signal, linear(self.snr_db)

    def _rule(self, detector: Detector) -> Rule:
        return check_detector(detector)._rule_for(*self._scenario, self._noise)

    def _test(self, detector: Detector, criterion: Criterion, warn: bool = False) -> HypothesisTest:
        return hypothesis_test(self.signal, self.snr_db, detector, criterion, noise=self.noise, warn=warn)

    def _scores(self, detector: Detector, worst_case: bool) -> Exponents:
        found = exponents_at([self._scenario], False, check_detector(detector), self._noise, worst_case)
        return cast(Exponents, found)

    def _assess(self, detector: Detector, worst_case: bool) -> Assessment:
        worst_level = flag("worst_case", worst_case) and bool(self._noise.uncertainty_db)
        return assess(
            (self._scenario,), detector._given([self.signal], self._noise), self._noise, worst_level
        )[0]

    @cached_property
    def nominal(self) -> Signal:
        """The signal itself or, of an `AnyOf`, the one that detectors other than `Robust` are built for."""
        return nominal_points([self._scenario], self._noise)[0][0]

    @cached_property
    def whitened(self) -> Signal:
        """The nominal signal's shape behind the filter that whitens the noise, as a detector sees it."""
        return whiten_signal(self.nominal, self._noise._colour)[0]

    def symbol(self, detector: Detector, omega: ArrayLike) -> Floats:
        """g, the weight that the detector gives each frequency in rad/sample, behind the filter."""
        angle = wrapped(real_array("omega", omega))
        return self._rule(detector).symbol(angle.ravel()).reshape(angle.shape)[()]

    def lag_weights(self, detector: Detector, lags: int) -> Samples:
        """The weight that Q gives to samples 0, 1, … `lags` apart, in the middle of a long record."""
        rule, lags = self._rule(detector), _LAGS.count(lags)
        if rule.coefficients:
            weights = np.r_[rule.coefficients, np.zeros(lags)][: lags + 1]
        else:
            mesh = mesh_for([rule.design], lags).resolving(rule.symbol, 1e-12)[0]
            weights = mesh.fourier(rule.symbol(mesh.omega), lags)
        return weights.astype(complex if rule.iq else float)

    def rate_functions(
        self, detector: Detector, z: ArrayLike | None = None, *, worst_case: bool = False
    ) -> RateFunctions:
        """The rate functions of the margin z, whose limits are T̄₀ and T̄₁ and whose threshold is 0.

        By default z runs from below T̄₀ to past T̄₁, most closely around the threshold.
        """
        test, factors = self._test(detector, Criterion()), [1.0, 1.0]
        if flag("worst_case", worst_case) or isinstance(test, CompositeTest):
            worst = self._assess(detector, worst_case)
            factors = [worst.alarm.level, worst.misses[0].level]
            if isinstance(test, CompositeTest):
                test = test.member(worst.misses[0].signal or test.source)
        limits = [rates.margin_limit(test, bool(present), factor) for present, factor in enumerate(factors)]
        level = test.rule.parts * threshold_rate(*test.rule.design) / 2
        if z is None and level and min(limits) > -level:
            low, high = np.log1p(np.array([min(0, *limits), max(0, *limits)]) / level)
            z = np.union1d(level * np.expm1(np.linspace(1.7 * low, high - 0.7 * low, 97)), [0, *limits])
        elif z is None:
            near = min(map(abs, limits)) or max(map(abs, limits)) or 1.0
            low, high = np.arcsinh(1.7 * np.array([min(0, *limits), max(0, *limits)]) / near)
            z = np.union1d(near * np.sinh(np.linspace(low, high, 97)), [0, *limits])
        margins = real_array("z", z).ravel()
        found = [
            rates.margin_rates(
                test, bool(present), factors[present], margins, np.where(margins > limit, 1.0, -1.0)
            )
            for present, limit in enumerate(limits)
        ]
        curves = (np.where(each["converged"], each["rate"], np.nan) for each in found)
        return RateFunctions(level, *map(read_only, (margins.copy(), *curves)))

    def exponents(
        self, detectors: Iterable[Detector], *, worst_case: bool = False
    ) -> Exponents[Floats, Flags]:
        """The exponents of several detectors, as a curve with a point for each."""
        chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
        found = {each: self._scores(each, worst_case) for each in set(chosen)}
        names = [field.name for field in fields(Exponents)]
        return Exponents(
            *(read_only(np.array([getattr(found[each], name) for each in chosen])) for name in names)
        )

    def by_bandwidth(
        self, widest: int = 16, nonnegative: bool = True, *, worst_case: bool = False
    ) -> Exponents[Floats, Flags]:
        """The exponents of the best banded detector for m = 0, 1, … `widest`."""
        best = (
            Robust(m) if worst_case else Tuned(m, nonnegative) for m in range(BANDWIDTH.count(widest) + 1)
        )
        return self.exponents(best, worst_case=worst_case)

    @keyword_alias("banded", "detector")
    def by_word_length(
        self, detector: Banded, bits: Iterable[int] = range(2, 17), *, worst_case: bool = False
    ) -> Exponents[Floats, Flags]:
        """The exponents of a banded detector with its coefficients rounded to each number of bits."""
        if not isinstance(detector, Banded):
            raise ValueError(
                f"detector must be a Banded, such as a design's .detector; got {shown(detector)}."
            )
        return self.exponents(map(detector.rounded, bits), worst_case=worst_case)

    def worst_case(self, detector: Detector) -> WorstCase:
        """DOC"""
        scores, found = self._scores(detector, True), self._assess(detector, True)
        return WorstCase(scores, found.cases(), scores.exponent > 0, run(found.warnings()))

    def narrowing(self, detector: Detector) -> tuple[Narrowing, ...]:
        """DOC"""
        found, detector = [], check_detector(detector)
        for name, remaining in narrowed(self.signal, self._noise):
            halved, known = (Problem(signals, self.snr_db, noise) for signals, noise in remaining)
            exponents = (
                each._scores(detector, True).exponent if each._can_build(detector) else 0.0
                for each in (halved, known)
            )
            found.append(Narrowing(name, halved, known, *exponents))
        return tuple(found)

    def _can_build(self, detector: Detector) -> bool:
        """False for a ratio detector with no correlation to find."""
        if not isinstance(detector, Ratio):
            return True
        return detector._sees(detector._design_points([self._scenario], self._noise)[0][0])

    def plan(
        self,
        error: float,
        detectors: Iterable[Detector] | None = None,
        *,
        prior: float = 0.5,
        false_alarm: float | None = None,
        quick: bool = False,
    ) -> Plan:
        """DOC"""
        if detectors is None:
            detectors = usual_detectors(isinstance(self.signal, AnyOf) or bool(self._noise.uncertainty_db))
        options, error = [], TARGET_ERROR.check(error)
        for detector in map(check_detector, as_list("detectors", detectors) or [detectors]):
            performance = self.performance(detector, prior=prior, false_alarm=false_alarm, quick=quick)
            count, slack = performance.samples_needed(error) if self._can_build(detector) else (None, 0.0)
            options.append(Option(detector, None if count is None else int(count), slack))
        return Plan(tuple(options))

    def performance(
        self, detector: Detector, *, prior: float = 0.5, false_alarm: float | None = None, quick: bool = False
    ) -> Performance:
        """The detector's errors on finite records, with the criteria of `error_probabilities`.

        `quick` stops at smaller matrices, as the page does. Each result carries the error that this leaves.
        """
        criterion, quick = Criterion(prior, false_alarm), flag("quick", quick)
        return Performance(self.signal, self.snr_db, self._noise, check_detector(detector), criterion, quick)

    def realise(
        self, detector: Detector, n: int, *, prior: float = 0.5, false_alarm: float | None = None
    ) -> Realisation:
        """The filter, coefficients and threshold for records of n whitened samples."""
        test = self._test(detector, Criterion(prior, false_alarm), warn=True)
        return realise_test(test, detector._assumed_noise(self._noise).taps, SAMPLES.count(n))

    def design(
        self,
        detector: Detector,
        n: int,
        *,
        prior: float = 0.5,
        false_alarm: float | None = None,
        bits: int | None = None,
        error: float | None = None,
    ) -> Design:
        """A banded detector for n whitened samples, to save or export. `bits` rounds its coefficients."""
        if self._rule(detector).coefficients is None:
            raise ValueError(
                "The optimal detector is not banded, so it cannot be saved. Tuned(m) comes close."
            )
        criterion, target = (
            Criterion(prior, false_alarm),
            None if error is None else TARGET_ERROR.check(error),
        )
        worst_case = is_for_ranges(self.signal, detector)
        used, scores = detector, self._scores(detector, worst_case)
        if bits is not None:
            whole = scores.detector if isinstance(scores, BandedDesign) else detector
            if not isinstance(whole, Banded) or (false_alarm is not None and self._rule(whole).scale_free):
                raise ValueError(
                    "bits needs a Banded, Tuned or Robust detector, or a Ratio without a false-alarm rate."
                )
            used = whole.rounded(bits)
            scores = self._scores(used, worst_case)
        taps = used._assumed_noise(self._noise).taps
        own = realise_test(self._test(used, criterion), taps, SAMPLES.count(n))
        made_for = (
            self.signal,
            self.snr_db,
            self._noise,
            detector,
            bits,
            criterion.prior,
            criterion.false_alarm,
        )
        return Design(own, *made_for, scores.e0, scores.e1, scores.are, error=target)

    def draw(self, n: int, seed: int = 0, whitened: bool = False) -> tuple[Samples, Samples]:
        """One record of noise alone and one of signal and noise, each of n samples (up to 10⁶).

        They are raw, or with `whitened` as they leave the noise's filter.
        """
        taps = self._noise.taps if flag("whitened", whitened) else np.ones(1)
        length, snr = LENGTH.count(n) + taps.size - 1, linear(self.snr_db)
        drawn = next(records(self.nominal, snr, length, 1, SEED.count(seed), noise=self._noise))
        idle, active = (np.convolve(each, taps, "valid") for each in drawn[:, 0])
        return idle, active

    def tally(
        self,
        detectors: Iterable[Detector],
        lengths: Iterable[int],
        trials: int,
        seed: int = 0,
        *,
        prior: float = 0.5,
        false_alarm: float | None = None,
        resume: Progress | None = None,
        seconds: float = math.inf,
    ) -> Tally:
        """Simulate several detectors on the same records, at several lengths, as `simulate` does for one.

        It hands back after about `seconds`. Pass the result's `progress` as `resume` to carry on.
        """
        counts = [LENGTH.count(each) for each in as_list("lengths", lengths) or [lengths]]
        trials, criterion = TRIALS.count(trials), Criterion(prior, false_alarm)
        check_budget(max(counts), trials)
        chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
        built = [(self._test(each, criterion), each._assumed_noise(self._noise).taps) for each in chosen]
        snr, patience = linear(self.snr_db), Range("seconds", 0, math.inf).check(seconds)
        return run_tally(snr, self._noise, built, counts, trials, SEED.count(seed), resume, patience)
