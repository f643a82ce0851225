"""One operating point, and the questions that can be asked of any detector there."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import cast, overload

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
    linear,
    read_only,
    real_array,
    shown,
)
from .._support.messages import InputError
from .._support.printing import Printable
from .._support.shapes import as_field
from ..asymptotic.rates import nominal_points
from ..asymptotic.report import WorstCase
from ..asymptotic.rules import Rule
from ..asymptotic.scoring import Exponents, warn_unless_converged
from ..design import BandedDesign, Ratio, Robust, Tuned
from ..design.banded import all_known, best_banded
from ..detectors import BITS, AnyExponents, Banded, Detector, Simple, check_detector, check_detectors
from ..exponents import Criterion, Sweep
from ..finite.hypothesis import Setup, ThresholdCriterion
from ..finite.performance import Performance
from ..finite.search import Needed
from ..finite.simulation import TRIALS, Progress, Tally, records, run_tally
from ..finite.statistic import Realisation, realise_test
from ..finite.toeplitz import QUICK
from ..noise import Noise, check_noise, whiten_signal
from ..saving.design import Design
from ..sequential import detectors as running
from ..signals.base import Signal, mesh_for, wrapped
from ..signals.sets import KnownSignal, Scenario, check_signals
from .curves import RateFunctions, TradeOff, Trader, rate_functions
from .planning import Option, Plan, narrowed, resumed

_LAGS = Range("lags", 0, 1024, whole=True)
_SECONDS, _E0 = Range("seconds", 0, math.inf), Range("e0", 0, 1e8)
_WIDEST = 16  # The most lags that a plan tries.


@dataclass(frozen=True)
class Narrowing:
    """What knowing one thing better would win. `Problem.narrowing` makes it.

    Attributes
    ----------
    name : str
        "level" or "ripple" for the noise's, a parameter such as "a" or "centre", or "signal" for a list of
        signals.
    halved : Problem
        The problem with that range halved, and the others as they were.
    known : Problem
        The problem with that range closed to one value.
    halved_exponent : float
        The detector's worst-case exponent on `halved`, in nats a sample.
    known_exponent : float
        The same on `known`.
    """

    name: str
    halved: "Problem"
    known: "Problem"
    halved_exponent: float
    known_exponent: float


@dataclass(frozen=True, repr=False)
class Problem(Printable):
    """One operating point: a signal at an SNR, in a noise.

    What is not known belongs to the problem: a set of signals, and the noise's level and ripple. Every result
    is for the worst case. The methods give the data of every plot on the page, and raise an InputError for an
    invalid argument.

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

    def _setup(self, detector: Detector, prior: float, false_alarm: float | None) -> Setup:
        criterion = ThresholdCriterion(prior, false_alarm)
        return Setup(self.signal, self.snr_db, self._noise, check_detector(detector), criterion)

    def _warning_of(self, detector: Detector) -> "Problem":
        """This problem, after any DesignWarning that the detector cannot do here what it sets out to."""
        check_detector(detector)._warn(self._scenario, self._noise)
        return self

    def _sweep(self, worst_case: bool = True, criterion: Criterion = "average") -> Sweep:
        return Sweep.of(self.signal, self.snr_db, self.noise, worst_case, criterion)

    def _can_build(self, detector: Detector) -> bool:
        return detector._can_build([self._scenario], self._noise)

    @property
    def uncertain(self) -> bool:
        """Whether there is more than one case: a set of signals, an uncertain level, or a ripple."""
        return not all_known([self.signal], self._noise)

    def best_banded(self, m: int, nonnegative: bool = True) -> Tuned | Robust:
        """The best banded detector for what is known.

        Parameters
        ----------
        m : int
            The number of lags, from 0 to 64.
        nonnegative : bool, default True
            Whether a tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.

        Returns
        -------
        Tuned or Robust
            `Robust` if the problem is `uncertain`, and otherwise `Tuned`.
        """
        return best_banded(self._sweep(), m, nonnegative)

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
        rule = self._rule(detector)
        return rule.unit * rule.symbol(angle.ravel()).reshape(angle.shape)[()]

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
            weights = np.r_[rule.stated or rule.coefficients, np.zeros(lags)][: lags + 1]
        else:
            mesh = mesh_for([rule.design], lags).resolving(rule.symbol, 1e-12)[0]
            weights = mesh.fourier(rule.symbol(mesh.omega), lags)
        return weights.astype(complex if rule.iq else float)

    def rate_functions(
        self, detector: Detector, z: ArrayLike | None = None, *, worst_case: bool = True
    ) -> RateFunctions:
        """The large-deviation rates of the margin z, whose limits are T̄₀ and T̄₁ and whose threshold is 0.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        z : array_like, optional
            The margins. By default they run from below T̄₀ to past T̄₁, most closely around the threshold.
        worst_case : bool, default True
            Whether to take each error in the worst noise that is allowed, or in the nominal noise.

        Returns
        -------
        RateFunctions
            For the cases that give `e0` and `e1`.
        """
        (worst,) = self._sweep(worst_case).assess(check_detector(detector))
        self._rule(detector)  # A detector that makes no sense here is refused.
        return rate_functions(worst, None if z is None else real_array("z", z).ravel())

    @overload
    def trade_off(self, detector: Detector, e0: float, retune: bool = True) -> TradeOff[float]: ...
    @overload
    def trade_off(
        self, detector: Detector, e0: Iterable[float] | None = None, retune: bool = True
    ) -> TradeOff[Floats]: ...
    def trade_off(
        self, detector: Detector, e0: float | Iterable[float] | None = None, retune: bool = True
    ) -> TradeOff[float | Floats]:
        """The best miss exponent E₁ that a detector has for each false-alarm exponent E₀, in the worst case.

        At E₀ = 0 the false-alarm rate is fixed, and the optimal detector has Stein's exponent. Its whole
        curve is Hoeffding's.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`. Its threshold moves along the curve, or for a ratio detector
            its b₀.
        e0 : float or iterable of float, optional
            In nats a sample, from 0 to 10⁸. The default is 33 values from 0 to where E₁ is 0.
        retune : bool, default True
            Whether `Tuned`, `Ratio` and `Robust` are designed afresh for each E₀. If not, they keep the
            coefficients that they have on finite records. A frozen one, and `Tuned` and `Ratio` if the
            problem is `uncertain`, take the better of their designs for the two criteria.

        Returns
        -------
        TradeOff
            Numbers for one E₀, and otherwise arrays.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Problem, Tuned
        >>> Problem(GaussMarkov(0.9), 10).trade_off(Tuned(2, nonnegative=False), e0=[0, 0.033]).e1.round(4)
        array([0.3302, 0.2319])
        """
        check_detector(detector)._vet([self._scenario], self._noise)
        trader = Trader(detector, self._scenario, self._noise, flag("retune", retune))
        parts = 2 if self.signal.iq else 1
        several = as_list("e0", e0)
        wanted = np.array([_E0.check(each) for each in several or [0 if e0 is None else e0]]) / parts
        found = trader.whole() if e0 is None else (wanted, trader.at(wanted))
        warn_unless_converged(trader.converged)
        return TradeOff(*(as_field(parts * each, e0 is None or bool(several)) for each in found))

    @overload
    def exponents(
        self, detectors: Tuned | Ratio | Robust, *, worst_case: bool = ..., criterion: Criterion = ...
    ) -> BandedDesign: ...
    @overload
    def exponents(
        self, detectors: Detector, *, worst_case: bool = ..., criterion: Criterion = ...
    ) -> Exponents: ...
    @overload
    def exponents(
        self, detectors: Iterable[Detector], *, worst_case: bool = ..., criterion: Criterion = ...
    ) -> Exponents[Floats, Flags]: ...
    def exponents(
        self,
        detectors: Detector | Iterable[Detector],
        *,
        worst_case: bool = True,
        criterion: Criterion = "average",
    ) -> AnyExponents:
        """The exponents of one detector, or of several.

        Parameters
        ----------
        detectors : Detector or iterable of Detector
            Such as `[Optimal(), Tuned(4)]`.
        worst_case : bool, default True
            Whether to take each error in the worst noise that is allowed, or in the nominal noise.
        criterion : {"average", "false_alarm"}, default "average"
            Whether both errors are to fall, or only misses at a fixed false-alarm rate.

        Returns
        -------
        Exponents
            For one detector, what `error_exponents` gives. For several, arrays with an entry for each.
        """
        found = self._sweep(worst_case, criterion).exponents(check_detectors(detectors))
        if isinstance(detectors, Detector):
            return found[0]
        columns = ([getattr(each, field.name) for each in found] for field in fields(Exponents))
        return Exponents(*(read_only(np.array(column)) for column in columns))

    def simple_loss(self) -> tuple[float, float]:
        """Split the efficiency that the simple detector loses, 1 − ARE, into its two causes.

        Returns
        -------
        threshold : float
            What its best threshold would win back. It is the ARE of `Banded([1])` less that of `Simple()`.
        correlation : float
            What is left, and only more lags can win back.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Problem
        >>> np.round(Problem(GaussMarkov(0.9), 10).simple_loss(), 2)
        array([0.35, 0.07])
        """
        simple, best = self.exponents([Simple(), Banded([1])]).are.tolist()
        return max(best - simple, 0.0), 1 - best

    def by_bandwidth(
        self,
        widest: int = 16,
        nonnegative: bool = True,
        *,
        worst_case: bool = True,
        criterion: Criterion = "average",
    ) -> Exponents[Floats, Flags]:
        """The exponents of the best banded detector for each number of lags m.

        Parameters
        ----------
        widest : int, default 16
            The greatest m, from 0 to 64.
        nonnegative : bool, default True
            Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
        worst_case : bool, default True
            Whether to use `best_banded` in the worst case, or `Tuned` in the nominal noise.
        criterion : {"average", "false_alarm"}, default "average"
            Whether both errors are to fall, or only misses at a fixed false-alarm rate.

        Returns
        -------
        Exponents
            Arrays with an entry for each m from 0 to `widest`.
        """
        sweep = self._sweep(worst_case)
        best = [best_banded(sweep, m, nonnegative) for m in range(BANDWIDTH.count(widest) + 1)]
        return self.exponents(best, worst_case=worst_case, criterion=criterion)

    def by_word_length(
        self,
        detector: Banded,
        bits: Iterable[int] = range(2, 17),
        *,
        worst_case: bool = True,
        criterion: Criterion = "average",
    ) -> Exponents[Floats, Flags]:
        """The exponents of a banded detector with its coefficients rounded.

        Parameters
        ----------
        detector : Banded
            Such as a design's `detector`.
        bits : iterable of int, default 2 to 16
            The word lengths, each from 2 to 53.
        worst_case : bool, default True
            Whether to take each error in the worst noise that is allowed, or in the nominal noise.
        criterion : {"average", "false_alarm"}, default "average"
            Whether both errors are to fall, or only misses at a fixed false-alarm rate.

        Returns
        -------
        Exponents
            Arrays with an entry for each word length.
        """
        if not isinstance(detector, Banded):
            raise InputError(
                f"detector must be a Banded, such as a design's .detector; got {shown(detector)}."
            )
        rounded = [detector.rounded(BITS.count(each)) for each in as_list("bits", bits) or [bits]]
        return self.exponents(rounded, worst_case=worst_case, criterion=criterion)

    def worst_case(self, detector: Detector, *, criterion: Criterion = "average") -> WorstCase:
        """Find the signal and the noise level at which a detector does worst.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        criterion : {"average", "false_alarm"}, default "average"
            Whether both errors are to fall, or only misses at a fixed false-alarm rate.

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
        sweep = self._sweep(True, criterion)
        (scores,), (found,) = sweep.exponents([check_detector(detector)]), sweep.assess(detector)
        causes = () if scores.exponent else run(found.warnings())
        return WorstCase(cast(Exponents, scores), found.cases(), bool(scores.exponent), causes)

    def worst_noise(self, detector: Detector, omega: ArrayLike) -> tuple[Floats, Floats]:
        """The two noises, within the level's range and the ripple, that give a detector's worst exponents.

        Alone, the worst noise is strong where the symbol is positive and weak elsewhere. With the signal it
        is the other way round.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        omega : array_like
            Frequencies in rad/sample.

        Returns
        -------
        idle : ndarray
            The noise's spectrum without the signal, in dB over the nominal one.
        active : ndarray
            The same with the signal.
        """
        ripple = np.where(self.symbol(detector, omega) < -1e-15, -1.0, 1.0) * self._noise.ripple_db
        (found,) = self._sweep().assess(detector)
        return 10 * np.log10(found.alarm.level) + ripple, 10 * np.log10(found.misses[0].level) - ripple

    def narrowing(self, detector: Detector, *, criterion: Criterion = "average") -> tuple[Narrowing, ...]:
        """Work out what knowing the noise's level, its ripple or a parameter of the signal better would win.

        Each range in turn is halved, and then closed, about its nominal value, or its middle if there is no
        nominal signal. A list of signals is treated likewise, by position. Unless it is frozen, the detector
        is built afresh.

        Parameters
        ----------
        detector : Detector
            Such as `Optimal()` or `Tuned(4)`.
        criterion : {"average", "false_alarm"}, default "average"
            Whether both errors are to fall, or only misses at a fixed false-alarm rate.

        Returns
        -------
        tuple of Narrowing
            One for each range. It is empty if everything is known.
        """
        found, detector = [], check_detector(detector)
        for name, remaining in narrowed(self.signal, self._noise):
            halved, known = (Problem(signals, self.snr_db, noise) for signals, noise in remaining)
            exponents = (
                each.exponents(detector, criterion=criterion).exponent if each._can_build(detector) else 0.0
                for each in (halved, known)
            )
            found.append(Narrowing(name, halved, known, *exponents))
        return tuple(found)

    def candidates(self) -> list[Detector]:
        """The detectors that a plan tries.

        Returns
        -------
        list of Detector
            For each m from 0 to 16: `Tuned` with no constraint on its sign, `Ratio` if the signal gives it
            something to find, and `Robust` if the problem is `uncertain`.
        """
        (signal, _), *_ = Ratio(_WIDEST)._design_points([self._scenario], self._noise)
        found: list[Detector] = []
        for m in range(_WIDEST + 1):
            found += [Tuned(m, nonnegative=False), *([Ratio(m)] if m and Ratio(m)._sees(signal) else [])]
            found += [Robust(m)] if self.uncertain else []
        return found

    def plan(
        self,
        error: float,
        detectors: Iterable[Detector] | None = None,
        *,
        prior: float = 0.5,
        false_alarm: float | None = None,
        quick: bool = False,
        resume: Sequence[Sequence[float | None]] | None = None,
        seconds: float = math.inf,
    ) -> Plan:
        """Count the samples that each of several detectors needs to meet a target, and recommend one.

        Parameters
        ----------
        error : float
            The target, from 1e-300 to 0.999: for the miss probability with `false_alarm`, and otherwise for
            the average error.
        detectors : iterable of Detector, optional
            The default is `candidates()`.
        prior : float, default 0.5
            The probability p that the signal is present, from 1e-9 to 0.999999. It weights the average error,
            and adds 2·log((1 − p)/p) to the threshold, or half of that for I/Q.
        false_alarm : float, optional
            Set the threshold for this false-alarm rate at the worst noise level instead (Neyman–Pearson).
            From 1e-300 to 0.999.
        quick : bool, default False
            Whether to stop at smaller matrices, as the page does. Each result carries the error that this
            leaves.
        resume : list, optional
            The `progress` of an earlier call with the same arguments, to carry on from.
        seconds : float, optional
            Hand back after about this long, and at least one more count. By default it runs to the end.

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
        error = TARGET_ERROR.check(error)
        chosen = check_detectors(self.candidates() if detectors is None else detectors)
        options, deadline = resumed(chosen, resume), time.monotonic() + _SECONDS.check(seconds)
        for detector in chosen[len(options) :]:
            performance = self.performance(detector, prior=prior, false_alarm=false_alarm, quick=quick)
            found = performance.samples_needed(error) if self._can_build(detector) else Needed(None)
            count = None if found.value is None else int(found.value)
            options.append(Option(detector, count, found.slack, found.cause))
            if time.monotonic() >= deadline:
                break
        return Plan(tuple(options), len(chosen) - len(options))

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
        setup = self._setup(detector, prior, false_alarm)
        return Performance(setup._replace(effort=QUICK) if flag("quick", quick) else setup)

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
        setup = self._warning_of(detector)._setup(detector, prior, false_alarm)
        return realise_test(setup.test(), SAMPLES.count(n))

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
        target = error if error is None else TARGET_ERROR.check(error)
        used, scores = detector, self.exponents(detector)
        if bits is not None:
            whole = scores.detector if isinstance(scores, BandedDesign) else detector
            if not isinstance(whole, Banded) or (false_alarm is not None and self._rule(whole).scale_free):
                raise InputError(
                    "bits needs a Banded, Tuned or Robust detector, or a Ratio without a false-alarm rate."
                )
            used = whole.rounded(bits)
            scores = self.exponents(used)
        setup = self._setup(used, prior, false_alarm)
        own = realise_test(setup.test(), SAMPLES.count(n))
        recipe = detector, bits, setup.criterion.prior, setup.criterion.false_alarm
        figures = scores.e0, scores.e1, scores.are
        return Design(own, self.signal, self.snr_db, self._noise, *recipe, *figures, error=target)

    def sequential_test(
        self, m: int = 4, error: float = 0.01, *, false_alarm: float | None = None
    ) -> running.SequentialTest:
        """Design Wald's test, which stops as soon as it is sure.

        Parameters
        ----------
        m : int, default 4
            The number of lags, from 0 to 64.
        error : float, default 0.01
            The most that the miss probability may be, from 1e-300 to 0.999.
        false_alarm : float, optional
            The same for false alarms. The default is `error`.

        Returns
        -------
        SequentialTest
            Its promises hold in the worst case.

        Raises
        ------
        InputError
            If the signal is under its SNR wall.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Problem
        >>> test = Problem(GaussMarkov(0.9), -10).sequential_test(m=4, error=0.01, false_alarm=1e-3)
        >>> round(test.mean_samples[1], -2)
        700.0
        """
        return running.sequential_test(self.signal, self.snr_db, self._noise, m, error, false_alarm)

    def change_detector(self, m: int = 4, interval: float = 1e5) -> running.ChangeDetector:
        """Design a CUSUM, which alarms soon after the signal begins.

        Parameters
        ----------
        m : int, default 4
            The number of lags, from 0 to 64.
        interval : float, default 1e5
            The mean samples between false alarms, from 2(m + 1) to 10¹⁵.

        Returns
        -------
        ChangeDetector
            Its promises hold in the worst case.

        Raises
        ------
        InputError
            If the signal is under its SNR wall.

        Examples
        --------
        >>> from detection_core import GaussMarkov, Problem
        >>> print(f"{Problem(GaussMarkov(0.9), -10).change_detector(m=4, interval=1e5).information:.4f}")
        0.0106
        """
        return running.change_detector(self.signal, self.snr_db, self._noise, m, interval)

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
        trials, seed, seconds = TRIALS.count(trials), SEED.count(seed), _SECONDS.check(seconds)
        tests = [self._setup(each, prior, false_alarm).test() for each in check_detectors(detectors)]
        return run_tally(tests, counts, trials, seed, resume, seconds)
