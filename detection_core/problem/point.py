"""One operating point, and the questions that can be asked of any detector there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.lockstep import run
from .._support.checks import (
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
    as_list,
    flag,
    keyword_alias,
    linear,
    read_only,
    real_array,
    shown,
)
from .._support.messages import InputError
from .._support.printing import Printable, brief
from ..asymptotic.rates import nominal_points
from ..asymptotic.report import Assessment, WorstCase, assess
from ..asymptotic.scoring import Exponents
from ..design import BandedDesign, Ratio, Robust, Tuned
from ..detectors import Banded, Detector, Rule, check_detector, threshold_rate
from ..finite import rates
from ..finite.composite import CompositeTest, hypothesis_test
from ..finite.hypothesis import HypothesisTest, ThresholdCriterion
from ..finite.performance import Performance
from ..finite.simulation import TRIALS, check_budget, records
from ..finite.statistic import Realisation, realise_test
from ..finite.tally import Progress, Tally, run_tally
from ..noise import Noise, check_noise, whiten_signal
from ..saving.design import Design, is_for_ranges
from ..signals.base import Signal, mesh_for, wrapped
from ..signals.sets import AnyOf, KnownSignal, Scenario, check_signals
from .exponents import exponents_at
from .planning import Narrowing, Option, Plan, narrowed, usual_detectors

_LAGS = Range("lags", 0, 1024, whole=True)


@dataclass(frozen=True, eq=False, repr=False)
class RateFunctions:
    """Large-deviation rates: the margin is near z with a probability of about exp(−n·I(z)).

    The margin is (yᵀQy − threshold)/2n, or (yᴴQy − threshold)/n for I/Q samples.

    Attributes
    ----------
    level : float
        The threshold's own limit C, so that 1 + z/C is the statistic over its threshold.
    z : ndarray
        The margins.
    idle, active : ndarray
        I₀ for noise alone and I₁ with the signal, in nats a sample. They are NaN where a solver fell short.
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
    """One operating point: a signal at an SNR, in a noise.

    Its methods give the data of every plot on the page. They raise an InputError for an invalid argument.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Problem
    >>> Problem(GaussMarkov(0.9), snr_db=0).by_bandwidth(widest=3).are.round(3)
    array([0.624, 0.865, 0.951, 0.982])
    """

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

    def _test(self, detector: Detector, criterion: ThresholdCriterion, warn: bool = False) -> HypothesisTest:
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
        """The weight g that a detector gives each frequency, behind the whitening filter.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        omega : array_like
            Frequencies in rad/sample.

        Returns
        -------
        ndarray
            The symbol, in the shape of `omega`.
        """
        angle = wrapped(real_array("omega", omega))
        return self._rule(detector).symbol(angle.ravel()).reshape(angle.shape)[()]

    def lag_weights(self, detector: Detector, lags: int) -> Samples:
        """The weight that Q gives to pairs of samples, in the middle of a long record.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        lags : int
            The greatest distance between the two samples, from 0 to 1,024.

        Returns
        -------
        ndarray
            A weight for each distance from 0 to `lags`.
        """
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
        """The large-deviation rates of the margin z, whose limits are T̄₀ and T̄₁ and whose threshold is 0.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        z : array_like, optional
            The margins. By default they run from below T̄₀ to past T̄₁, most closely around the threshold.
        worst_case : bool, default False
            Whether to take each error at its worst noise level, rather than at the nominal one.

        Returns
        -------
        RateFunctions
            For the cases that give `e0` and `e1`.
        """
        test, factors = self._test(detector, ThresholdCriterion()), [1.0, 1.0]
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
        """The exponents of several detectors.

        Parameters
        ----------
        detectors : iterable of Detector
            Such as `[Optimal(), Tuned(4)]`.
        worst_case : bool, default False
            Whether to take each error at its worst noise level, rather than at the nominal one.

        Returns
        -------
        Exponents
            Arrays with an entry for each detector.
        """
        chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
        found = {each: self._scores(each, worst_case) for each in set(chosen)}
        names = [field.name for field in fields(Exponents)]
        return Exponents(
            *(read_only(np.array([getattr(found[each], name) for each in chosen])) for name in names)
        )

    def by_bandwidth(
        self, widest: int = 16, nonnegative: bool = True, *, worst_case: bool = False
    ) -> Exponents[Floats, Flags]:
        """The exponents of the best banded detector for each number of lags m.

        Parameters
        ----------
        widest : int, default 16
            The greatest m, from 0 to 64.
        nonnegative : bool, default True
            Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
        worst_case : bool, default False
            Whether to use `Robust` at its worst noise level, rather than `Tuned` at the nominal one.

        Returns
        -------
        Exponents
            Arrays with an entry for each m from 0 to `widest`.
        """
        best = (
            Robust(m) if worst_case else Tuned(m, nonnegative) for m in range(BANDWIDTH.count(widest) + 1)
        )
        return self.exponents(best, worst_case=worst_case)

    @keyword_alias("banded", "detector")
    def by_word_length(
        self, detector: Banded, bits: Iterable[int] = range(2, 17), *, worst_case: bool = False
    ) -> Exponents[Floats, Flags]:
        """The exponents of a banded detector with its coefficients rounded.

        Parameters
        ----------
        detector : Banded
            Such as a design's `detector`. The keyword `banded` means the same.
        bits : iterable of int, default 2 to 16
            The word lengths, each from 2 to 53.
        worst_case : bool, default False
            Whether to take each error at its worst noise level, rather than at the nominal one.

        Returns
        -------
        Exponents
            Arrays with an entry for each word length.
        """
        if not isinstance(detector, Banded):
            raise InputError(
                f"detector must be a Banded, such as a design's .detector; got {shown(detector)}."
            )
        return self.exponents(map(detector.rounded, bits), worst_case=worst_case)

    def worst_case(self, detector: Detector) -> WorstCase:
        """Find the signal and the noise level at which a detector does worst.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.

        Returns
        -------
        WorstCase
            The exponents there, the cases that bind or clash, and any warnings.

        Examples
        --------
        >>> from detection_core import AnyOf, GaussMarkov, Problem, Robust
        >>> problem = Problem(AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95)), 10)
        >>> [str(case) for case in problem.worst_case(Robust(1)).cases]
        ['noise alone', 'GaussMarkov(a=0.95)']
        """
        scores, found = self._scores(detector, True), self._assess(detector, True)
        return WorstCase(scores, found.cases(), scores.exponent > 0, run(found.warnings()))

    def narrowing(self, detector: Detector) -> tuple[Narrowing, ...]:
        """Work out what knowing the noise's level, or each parameter of the signal, better would win.

        Each range in turn is halved, and then closed, about its nominal value, or its middle if there is no
        nominal signal. A list of signals is treated likewise, by position. Unless it is frozen, the detector
        is built afresh.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.

        Returns
        -------
        tuple of Narrowing
            One for each range. It is empty if everything is known.
        """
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
        """Count the samples that each of several detectors needs to meet a target, and recommend one.

        Parameters
        ----------
        error : float
            The target, from 1e-300 to 0.999: for the miss probability with `false_alarm`, and otherwise for
            the average error.
        detectors : iterable of Detector, optional
            The default is `Simple`, and for m from 1 to 8 `Tuned`, `Ratio` and, if anything is uncertain,
            `Robust`.
        prior : float, default 0.5
            The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error,
            and adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
        false_alarm : float, optional
            Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson).
            From 1e-300 to 0.999.
        quick : bool, default False
            Whether to stop at smaller matrices, as the page does. Each result carries the error that this
            leaves.

        Returns
        -------
        Plan
            The worst-case counts, and the recommendation.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Noise, Problem, Robust, Tuned
        >>> problem = Problem(GaussMarkov(0.9), -10, Noise(uncertainty_db=0.5))
        >>> problem.plan(0.01, [Tuned(4), Robust(4)], false_alarm=1e-3).recommended
        Option(detector=Robust(m=4), samples=2346, slack=0.0)
        """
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
        """Study a detector's errors on finite records, at the worst signal and noise level.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        prior : float, default 0.5
            The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error,
            and adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
        false_alarm : float, optional
            Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson).
            From 1e-300 to 0.999.
        quick : bool, default False
            Whether to stop at smaller matrices, as the page does. Each result carries the error that this
            leaves. A curve then also seeks the worst case only every few points, and wherever it changes.

        Returns
        -------
        Performance
            Its methods give the errors, and what it takes to meet a target.
        """
        criterion, quick = ThresholdCriterion(prior, false_alarm), flag("quick", quick)
        return Performance(self.signal, self.snr_db, self._noise, check_detector(detector), criterion, quick)

    def realise(
        self, detector: Detector, n: int, *, prior: float = 0.5, false_alarm: float | None = None
    ) -> Realisation:
        """Work out a detector's filter, coefficients and threshold for one record length.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.
        prior : float, default 0.5
            The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error,
            and adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
        false_alarm : float, optional
            Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson).
            From 1e-300 to 0.999.

        Returns
        -------
        Realisation
            All that a receiver needs.

        Warns
        -----
        DesignWarning
            If `Robust` cannot separate the cases.
        """
        test = self._test(detector, ThresholdCriterion(prior, false_alarm), warn=True)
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
        """Make a banded detector ready to save or export.

        Parameters
        ----------
        detector : Detector
            Any but `Optimal`, which is not banded.
        n : int
            The number of whitened samples in a record, from 1 to 10⁹.
        prior : float, default 0.5
            The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error,
            and adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
        false_alarm : float, optional
            Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson).
            From 1e-300 to 0.999.
        bits : int, optional
            Round the coefficients to this word length, from 2 to 53.
        error : float, optional
            The target, as for `samples_needed`. The design keeps it, and tells whether it meets it.

        Returns
        -------
        Design
            The detector, with what it was made for.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Problem, Tuned
        >>> design = Problem(GaussMarkov(0.9), 0).design(Tuned(1), n=20, error=0.01)
        >>> design.meets_target, design.warnings[0].code
        (False, 'misses-target')
        """
        if self._rule(detector).coefficients is None:
            raise InputError(
                "The optimal detector is not banded, so it cannot be saved. Tuned(m) comes close."
            )
        criterion, target = (
            ThresholdCriterion(prior, false_alarm),
            None if error is None else TARGET_ERROR.check(error),
        )
        worst_case = is_for_ranges(self.signal, detector)
        used, scores = detector, self._scores(detector, worst_case)
        if bits is not None:
            whole = scores.detector if isinstance(scores, BandedDesign) else detector
            if not isinstance(whole, Banded) or (false_alarm is not None and self._rule(whole).scale_free):
                raise InputError(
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
        """Draw one record of noise alone, and one of the nominal signal in noise, at the nominal level.

        Parameters
        ----------
        n : int
            The number of samples, from 1 to 10⁶.
        seed : int, default 0
            From 0 to 2³² − 1. The same seed gives the same result.
        whitened : bool, default False
            Whether to give the samples as they leave the noise's filter, rather than raw.

        Returns
        -------
        tuple of ndarray
            The two records.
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
        """Simulate several detectors on the same noise, at several record lengths, in steps that can resume.

        Each detector meets its own worst signal and noise level, as in `simulate`.

        Parameters
        ----------
        detectors : iterable of Detector
            Such as `[Optimal(), Tuned(4)]`.
        lengths : iterable of int
            The record lengths, each from 1 to 10⁶.
        trials : int
            The number of records under each hypothesis. Times the longest length, it is at most 10¹⁰.
        seed : int, default 0
            From 0 to 2³² − 1. The same seed gives the same result.
        prior : float, default 0.5
            The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error,
            and adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
        false_alarm : float, optional
            Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson).
            From 1e-300 to 0.999.
        resume : tuple, optional
            The `progress` of an earlier call with the same arguments, to carry on from.
        seconds : float, optional
            Hand back after about this long. By default it runs to the end.

        Returns
        -------
        Tally
            The counts so far.
        """
        counts = [LENGTH.count(each) for each in as_list("lengths", lengths) or [lengths]]
        trials, criterion = TRIALS.count(trials), ThresholdCriterion(prior, false_alarm)
        check_budget(max(counts), trials)
        chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
        built = [(self._test(each, criterion), each._assumed_noise(self._noise).taps) for each in chosen]
        snr, patience = linear(self.snr_db), Range("seconds", 0, math.inf).check(seconds)
        return run_tally(snr, self._noise, built, counts, trials, SEED.count(seed), resume, patience)
