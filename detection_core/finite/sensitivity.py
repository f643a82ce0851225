"""The lowest SNR at which a record meets a target error."""

import math
from collections.abc import Iterable
from functools import lru_cache

from scipy.optimize import minimize_scalar

from .._numerics.lockstep import Task, run
from .._support.checks import SAMPLES, SNR_DB, TARGET_ERROR
from ..asymptotic.rates import hardest_members
from ..asymptotic.rules import Rule
from ..design.banded import Designed
from ..design.robust import Robust
from ..detectors import Detector, Optimal
from ..noise import Noise, check_noise
from ..signals import Signal
from ..signals.sets import KnownSignal
from .composite import hypothesis_test_at
from .hypothesis import HypothesisTest, ThresholdCriterion
from .search import LogEstimate, Needed, TargetExcess, crossing
from .toeplitz import THOROUGH, Effort

_STEP, _TOLERANCE, _MOST_MEMBERS = 1.0, 1e-7, 100
# What a step may gain, as a share of the way that the scan has come.
_WIDENING = 0.4


class _Sweep:
    """One detector's error on n samples, as the SNR in dB moves."""

    def __init__(
        self,
        signal: KnownSignal,
        detector: Detector,
        n: int,
        goal: float,
        criterion: ThresholdCriterion,
        effort: Effort,
        noise: Noise,
    ) -> None:
        self._signal, self._detector, self._n, self._goal = signal, detector, n, goal
        self._criterion, self._noise = criterion, noise
        self._rules: dict[float, Rule] = {}
        self._effort, self._member = effort, signal if isinstance(signal, Signal) else signal.signals[0]
        self.excess: TargetExcess[float] = TargetExcess(self._targeted_error, goal, effort)

    def _test(self, signals: KnownSignal, snr_db: float, effort: Effort) -> HypothesisTest:
        """The test, on these signals, of the detector that is built for the whole set."""
        snr = 10 ** (snr_db / 10)
        rule = self._rules.get(snr_db) or self._detector._rule_for(self._signal, snr, self._noise)
        return hypothesis_test_at((signals, snr), self._detector, self._noise, self._criterion, effort, rule)

    def _targeted_error(self, snr_db: float, effort: Effort, goal: float) -> Task[LogEstimate]:
        test = self._test(self._member, snr_db, effort)
        return test.targeted_error(self._n, test.effort, goal)

    def first_success(self, low: float) -> Needed:
        """The lowest SNR from `low` upwards that suits every member.

        One member is followed at a time. Where it first succeeds, the worst member takes over if it fails.
        """
        if isinstance(self._signal, Signal):
            return self._scanned(low)
        found, self._member = Needed(low), self._likely(low)
        for _ in range(_MOST_MEMBERS):
            self.excess = TargetExcess(self._targeted_error, self._goal, self._effort)
            if (found := self._scanned(found.value or 0.0)).value is None:
                break
            self.prepare([found.value])
            worst = self._test(self._signal, found.value, self._effort).worst_member(self._n)
            log, doubt, _ = run(worst.targeted_error(self._n, worst.effort))
            if worst.source == self._member or log <= self._goal + doubt + 1e-6:
                break
            self._member = worst.source
        return found

    def _likely(self, snr_db: float) -> Signal:
        self.prepare([snr_db])
        return self._test(self._signal, snr_db, self._effort).likely.source

    def prepare(self, levels: Iterable[float]) -> None:
        """Design the detector for these SNRs in one batch, which costs little more than one design."""
        detector, new = self._detector, [each for each in levels if each not in self._rules]
        if new and isinstance(detector, Designed | Robust):
            found = detector._build([(self._signal, 10 ** (each / 10)) for each in new], self._noise)
            # A design that did not converge is made again if it is reached, and warns then.
            self._rules |= {at: each.rule for at, each in zip(new, found, strict=True) if each.converged}

    def straightened(self) -> dict[float, float]:
        """The excess so far, on a scale where it is close to linear in dB, and never infinite."""
        depths = {snr_db: -self._goal - self.excess(snr_db) for snr_db in self.excess.seen}
        return {x: math.log(-self._goal) - math.log(min(max(y, 1e-300), 1e300)) for x, y in depths.items()}

    def _scanned(self, low: float) -> Needed:
        """The first success from `low` upwards, in steps and in any dip between them.

        A detector that is designed for each SNR has no narrow window of success, so its steps widen.
        """
        levels, widening = [low], _WIDENING if isinstance(self._detector, Designed | Robust) else 0
        while levels[-1] < SNR_DB.high:
            levels.append(min(levels[-1] + _STEP + widening * (levels[-1] - low), SNR_DB.high))
        for at, snr_db in enumerate(levels):
            if snr_db not in self.excess.seen:
                self.prepare(batch := levels[at : at + (3 if widening else 4 + at)])
                self.excess.look(batch)
            if self.excess(snr_db) <= 0:
                return self._between(levels[at - 1], snr_db) if at else Needed(low)
            if at > 1 and (dip := self._success_in_dip(levels[at - 2 : at + 1])) is not None:
                return self._between(levels[at - 2], dip)
        return Needed(None)

    def _success_in_dip(self, levels: list[float]) -> float | None:
        """An SNR that meets the target beside the middle of three that fail, if the error dips there."""
        before, middle, after = map(self.excess, levels)
        if not middle <= min(before, after) or 2 * middle > max(before, after):
            return None
        found = minimize_scalar(self.excess.exactly, bounds=(levels[0], levels[2]), options={"xatol": 1e-3})
        return float(found.x) if found.fun <= 0 else None

    def steady(self, guess: float) -> Needed:
        """The one crossing of an error that only falls."""
        low, high, step = -math.inf, math.inf, 3.0
        while high - low == math.inf:
            ahead = [min(max(guess + offset, SNR_DB.low), SNR_DB.high) for offset in (-step, 0, step)]
            self.excess.look(ahead)
            low = max([low, *(each for each in ahead if self.excess(each) > 0)])
            high = min([high, *(each for each in ahead if each > low and self.excess(each) <= 0)])
            if low == SNR_DB.high or high == SNR_DB.low:
                return Needed(None if low == SNR_DB.high else high)
            step *= 1.5
            guess = low + 2 * step if high == math.inf else high - 2 * step
        return self._between(low, high)

    def _between(self, low: float, high: float) -> Needed:
        """The crossing between a failure and a success. Each round tries either side of the best guess."""
        for attempt in range(200):
            guess, spread = crossing(self.straightened(), low, high)
            if attempt:
                ends = [self.excess(low), self.excess(high)]
                doubt, fall = max(map(self.excess.doubt, (low, high))), (ends[0] - ends[1]) / (high - low)
                settled = high - low < 0.05 and all(map(self.excess.is_close, (low, high)))
                slack = doubt / max(fall, 1e-300)
                if high - low <= _TOLERANCE or (settled and spread <= max(_TOLERANCE, 1e-3 * slack)):
                    break
            if attempt > 4 and attempt % 2:
                guess, spread = (low + high) / 2, 0.0
            reach = min(max(spread, 1e-3 * (high - low)), (high - low) / 4)
            pair = [max(guess - reach, (low + guess) / 2), min(guess + reach, (guess + high) / 2)]
            self.prepare(pair)
            self.excess.look(pair, within=0)
            high = min([high, *(each for each in pair if self.excess(each) <= 0)])
            low = max([low, *(each for each in pair if each < high and self.excess(each) > 0)])
        return Needed(guess, self._slack(guess, low, high))

    def _slack(self, found: float, low: float, high: float) -> float:
        # Points that are very close may differ by their errors alone, so the slope comes from a wider pair.
        others = sorted(self.excess.seen, key=lambda x: abs(x - found))
        wide = next((x for x in others if abs(x - found) >= 0.01), others[-1])
        fall = abs(self.excess(wide) / (wide - found))
        return max(map(self.excess.doubt, (low, high))) / max(fall, 1e-300)


@lru_cache(maxsize=32)
def _best_possible(
    signal: Signal, n: int, goal: float, criterion: ThresholdCriterion, effort: Effort, noise: Noise
) -> Needed:
    # A white signal's exponent is about log²(1 + S)/16 for each real number.
    guess = 10 * math.log10(math.expm1(min(math.sqrt(-16 * goal / n / (2 if signal.iq else 1)), 20)))
    return _Sweep(signal, Optimal(), n, goal, criterion, effort, noise).steady(guess)


def lowest_snr(
    signal: KnownSignal,
    detector: Detector,
    n: int,
    error: float,
    criterion: ThresholdCriterion,
    effort: Effort = THOROUGH,
    noise: Noise | None = None,
) -> Needed:
    """The lowest SNR in dB at which n samples meet the target."""
    goal, n = math.log(TARGET_ERROR.check(error)), SAMPLES.count(n)
    noise = check_noise(noise)
    detector = detector._given([signal], noise)
    # A bad combination is refused before any search.
    if isinstance(detector, Designed):
        detector._check(detector._design_points([(signal, 1.0)], noise))
    elif not isinstance(detector, Robust):
        detector._rule_for(signal, 1.0, noise)
    # No detector that keeps its false-alarm rate succeeds below the SNR of the optimal one that knows the
    # level. Above it, a fixed detector may succeed only in a window.
    known, low = Noise(noise.shape, noise.variance), SNR_DB.low
    if criterion.false_alarm is None or detector._assumed_noise(noise) == noise:
        member = (
            signal
            if isinstance(signal, Signal)
            else hardest_members(((signal, 1.0),), noise._colour)[0].signal
        )
        best = _best_possible(member, n, goal, criterion, effort, known)
        if best.value is None or (signal, detector, noise) == (member, Optimal(), known):
            return best
        low = max(best.value - 1e-6, low)
    found = _Sweep(signal, detector, n, goal, criterion, effort, noise).first_success(low)
    # A detector that succeeds at once is as good as the optimal one, and as uncertain.
    return Needed(low, best.slack) if found.value == low > SNR_DB.low else found
