"""One operating point, and the questions that can be asked of any detector there."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ._numerics.batch import as_list, whiten_points
from ._numerics.scoring import Exponents
from ._support.checks import (
    BANDWIDTH,
    LENGTH,
    SAMPLES,
    SEED,
    SNR_DB,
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
from .design import BandedDesign, Tuned
from .detectors import Banded, Detector, Rule, check_detector, threshold_rate
from .exponents import error_exponents
from .finite import rates
from .finite.hypothesis import Criterion, HypothesisTest
from .finite.performance import Performance
from .finite.simulation import TRIALS, check_budget, records
from .finite.statistic import Realisation, realise_test
from .finite.tally import Progress, Tally, run_tally
from .noise import Noise, check_noise
from .saving.design import Design
from .signals.base import Point, Signal, check_signal, mesh_for, wrapped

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

    signal: Signal
    snr_db: float
    noise: Noise | None = None
    _quiet = ("noise",)

    def __post_init__(self) -> None:
        self._set(signal=check_signal(self.signal), snr_db=SNR_DB.check(self.snr_db))
        self._point  # noqa: B018  (A bad combination is refused here, not at its first use.)

    @property
    def _noise(self) -> Noise:
        return check_noise(self.noise)

    @cached_property
    def _point(self) -> Point:
        return whiten_points([(self.signal, linear(self.snr_db))], self._noise)[0]

    def _rule(self, detector: Detector) -> Rule:
        return check_detector(detector)._rule(*self._point)

    def _trial(self, detector: Detector, criterion: Criterion) -> HypothesisTest:
        return HypothesisTest.of(self.signal, self.snr_db, detector, criterion, noise=self.noise)

    @property
    def whitened(self) -> Signal:
        """The signal's shape behind the filter that whitens the noise, which is what a detector sees."""
        return self._point[0]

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

    def rate_functions(self, detector: Detector, z: ArrayLike | None = None) -> RateFunctions:
        """The rate functions of the margin z, whose limits are T̄₀ and T̄₁ and whose threshold is 0.

        By default z runs from below T̄₀ to past T̄₁, most closely around the threshold.
        """
        test = self._trial(detector, Criterion())
        limits = [rates.margin_limit(test, present) for present in (False, True)]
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
            rates.margin_rates(test, bool(present), margins, np.where(margins > limit, 1.0, -1.0))
            for present, limit in enumerate(limits)
        ]
        curves = (np.where(each["converged"], each["rate"], np.nan) for each in found)
        return RateFunctions(level, *map(read_only, (margins.copy(), *curves)))

    def exponents(self, detectors: Iterable[Detector]) -> Exponents[Floats, Flags]:
        """The exponents of several detectors, as a curve with a point for each."""
        chosen = [check_detector(each) for each in as_list("detectors", detectors) or [detectors]]
        found = {
            each: error_exponents(self.signal, self.snr_db, each, noise=self.noise) for each in set(chosen)
        }
        names = [field.name for field in fields(Exponents)]
        return Exponents(
            *(read_only(np.array([getattr(found[each], name) for each in chosen])) for name in names)
        )

    def by_bandwidth(self, widest: int = 16, nonnegative: bool = True) -> Exponents[Floats, Flags]:
        """The exponents of the best banded detector for m = 0, 1, … `widest`."""
        return self.exponents(Tuned(m, nonnegative) for m in range(BANDWIDTH.count(widest) + 1))

    @keyword_alias("banded", "detector")
    def by_word_length(
        self, detector: Banded, bits: Iterable[int] = range(2, 17)
    ) -> Exponents[Floats, Flags]:
        """The exponents of a banded detector with its coefficients rounded to each number of bits."""
        if not isinstance(detector, Banded):
            raise ValueError(
                f"detector must be a Banded, such as a design's .detector; got {shown(detector)}."
            )
        return self.exponents(map(detector.rounded, bits))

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
        test = self._trial(detector, Criterion(prior, false_alarm))
        return realise_test(test, detector._assumed_noise(self._noise).taps, SAMPLES.count(n))

    def design(
        self,
        detector: Detector,
        n: int,
        *,
        prior: float = 0.5,
        false_alarm: float | None = None,
        bits: int | None = None,
    ) -> Design:
        """A banded detector for n whitened samples, to save or export. `bits` rounds its coefficients."""
        if self._rule(detector).coefficients is None:
            raise ValueError(
                "The optimal detector is not banded, so it cannot be saved. Tuned(m) comes close."
            )
        used, scores = detector, error_exponents(self.signal, self.snr_db, detector, noise=self.noise)
        if bits is not None:
            whole = scores.detector if isinstance(scores, BandedDesign) else detector
            if not isinstance(whole, Banded) or (false_alarm is not None and self._rule(whole).scale_free):
                raise ValueError(
                    "bits needs a Banded or Tuned detector, or a Ratio without a false-alarm rate."
                )
            used = whole.rounded(bits)
            scores = error_exponents(self.signal, self.snr_db, used, noise=self.noise)
        criterion, own = (
            Criterion(prior, false_alarm),
            self.realise(used, n, prior=prior, false_alarm=false_alarm),
        )
        made_for = self.signal, self.snr_db, self._noise, detector, bits
        return Design(
            own, *made_for, criterion.prior, criterion.false_alarm, scores.e0, scores.e1, scores.are
        )

    def draw(self, n: int, seed: int = 0, whitened: bool = False) -> tuple[Samples, Samples]:
        """One record of noise alone and one of signal and noise, each of n samples (up to 10⁶).

        They are raw, or with `whitened` as they leave the noise's filter.
        """
        taps = self._noise.taps if flag("whitened", whitened) else np.ones(1)
        length, snr = LENGTH.count(n) + taps.size - 1, linear(self.snr_db)
        drawn = next(records(self.signal, snr, length, 1, SEED.count(seed), noise=self._noise))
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
        built = [(self._trial(each, criterion), each._assumed_noise(self._noise).taps) for each in chosen]
        point, patience = (self.signal, linear(self.snr_db)), Range("seconds", 0, math.inf).check(seconds)
        return run_tally(point, self._noise, built, counts, trials, SEED.count(seed), resume, patience)
