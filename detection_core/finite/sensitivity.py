"""The lowest SNR at which a record meets a target error."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from scipy.optimize import minimize_scalar

from .._numerics.lockstep import Task, run, together
from .._support.checks import SAMPLES, SNR_DB, TARGET_ERROR
from .._support.messages import Message, counted
from ..asymptotic.rates import hardest_members
from ..asymptotic.rules import Rule
from ..design.banded import Designed
from ..detectors import Detector, Optimal
from ..noise import Noise
from ..signals import Signal
from ..signals.sets import AnyOf, KnownSignal, first_members
from .hypothesis import HypothesisTest, ThresholdCriterion, hypothesis_test_at
from .search import Needed, TargetExcess, crossing
from .toeplitz import THOROUGH, Effort

_STEP, _MOST_MEMBERS = 1.0, 100
_TOLERANCE, _QUICK_TOLERANCE, _ROUGH_TOLERANCE = 1e-7, 1e-4, 0.02
# What a step may gain, as a share of the way that the scan has come.
_WIDENING = 0.4


@dataclass
class _Sweep:
    """One detector's error on n samples, as the SNR in dB moves. Of a set, it follows the worst members."""

    _signal: KnownSignal
    _detector: Detector
    _n: int
    _goal: float
    _criterion: ThresholdCriterion
    _effort: Effort
    _noise: Noise

    def __post_init__(self) -> None:
        self._tolerance = _TOLERANCE if self._effort == THOROUGH else _QUICK_TOLERANCE
        self._rules: dict[float, Rule] = {}
        self._members = list(first_members(self._signal)[:1])
        self.excess: TargetExcess[float] = TargetExcess(self._targeted_error, self._goal, self._effort)

    def _test(self, signals: KnownSignal, snr_db: float, effort: Effort) -> HypothesisTest:
        """The test, on these signals, of the detector that is built for the whole set."""
        snr = 10 ** (snr_db / 10)
        rule = self._rules.get(snr_db) or self._detector._rule_for(self._signal, snr, self._noise)
        return hypothesis_test_at((signals, snr), self._detector, self._noise, self._criterion, effort, rule)

    def _targeted_error(self, snr_db: float, effort: Effort) -> Task[tuple[float, float]]:
        tests = (self._test(each, snr_db, effort) for each in self._members)
        found = yield from together(each.targeted_error(self._n, each.effort) for each in tests)
        return max(found)[0], max(error for _, error in found)

    def _follows_another(self, snr_db: float) -> bool:
        """Whether a member that was not followed fails at this SNR. It is followed from now on."""
        worst = self._test(self._signal, snr_db, self._effort).worst_member(self._n)
        if worst.grid[0] in self._members or len(self._members) >= _MOST_MEMBERS:
            return False
        log, doubt = run(worst.targeted_error(self._n, worst.effort))
        if log <= self._goal + doubt + 1e-6:
            return False
        self._members.append(worst.grid[0])
        self.excess = TargetExcess(self._targeted_error, self._goal, self._effort)
        return True

    def first_success(self, low: float, widening: float) -> Needed:
        """The lowest SNR from `low` upwards that suits every member."""
        self._members = [self._test(self._signal, low, self._effort).likely.grid[0]]
        while bracket := self._scanned(low, widening):
            # A design costs more than a search of the set, so that is searched before closing in, too.
            for tolerance in (_ROUGH_TOLERANCE, self._tolerance):
                found, bracket = self._between(*bracket, tolerance)
                low = bracket[1] if tolerance == _ROUGH_TOLERANCE else found.value or 0.0
                if self._follows_another(low):
                    break
            else:
                return found
        return Needed(None)

    def prepare(self, levels: Iterable[float]) -> None:
        """Build the detector for these SNRs in one batch, which costs little more than for one."""
        if new := [each for each in levels if each not in self._rules]:
            found = self._detector._build([(self._signal, 10 ** (each / 10)) for each in new], self._noise)
            # A design that did not converge is made again if it is reached, and warns then.
            self._rules |= {at: each.rule for at, each in zip(new, found, strict=True) if each.converged}

    def straightened(self) -> dict[float, float]:
        """The excess so far, on a scale where it is close to linear in dB, and never infinite."""
        depths = {snr_db: -self._goal - self.excess(snr_db) for snr_db in self.excess.seen}
        return {x: math.log(-self._goal) - math.log(min(max(y, 1e-300), 1e300)) for x, y in depths.items()}

    def _scanned(self, low: float, widening: float) -> tuple[float, float] | None:
        """A failure and the first success from `low` upwards, in steps and in any dip between them."""
        levels = [low]
        while levels[-1] < SNR_DB.high:
            levels.append(min(levels[-1] + _STEP + widening * (levels[-1] - low), SNR_DB.high))
        for at, snr_db in enumerate(levels):
            if snr_db not in self.excess.seen:
                self.prepare(batch := levels[at : at + (3 if widening else 4 + at)])
                self.excess.look(batch)
            if self.excess(snr_db) <= 0:
                return levels[max(at - 1, 0)], snr_db
            if at > 1 and (dip := self._success_in_dip(levels[at - 2 : at + 1])) is not None:
                return levels[at - 2], dip
        return None

    def _success_in_dip(self, levels: list[float]) -> float | None:
        """An SNR that meets the target beside the middle of three that fail, if the error dips there."""
        before, middle, after = map(self.excess, levels)
        if not middle <= min(before, after) or 2 * middle > max(before, after):
            return None
        found = minimize_scalar(self.excess.exactly, bounds=(levels[0], levels[2]), options={"xatol": 1e-3})
        return float(found.x) if found.fun <= 0 else None

    def _between(self, low: float, high: float, tolerance: float) -> tuple[Needed, tuple[float, float]]:
        """The crossing between a failure and a success, and the nearest of each that were tried.

        Each round tries either side of the best guess.
        """
        if low == high:
            return Needed(low), (low, high)
        for attempt in range(200):
            guess, spread = crossing(self.straightened(), low, high)
            doubt, drop = max(map(self.excess.doubt, (low, high))), self.excess(low) - self.excess(high)
            settled = high - low < 0.05 and all(map(self.excess.is_close, (low, high)))
            slack = doubt * (high - low) / max(drop, 1e-300)
            if high - low <= tolerance or (settled and spread <= max(tolerance, 1e-3 * slack)):
                break
            if attempt > 4 and attempt % 2:
                guess, spread = (low + high) / 2, 0.0
            reach = min(max(spread, 1e-3 * (high - low)), (high - low) / 4)
            pair = [max(guess - reach, (low + guess) / 2), min(guess + reach, (guess + high) / 2)]
            self.prepare(pair)
            self.excess.look(pair, within=0)
            high = min([high, *(each for each in pair if self.excess(each) <= 0)])
            low = max([low, *(each for each in pair if each < high and self.excess(each) > 0)])
        # The error jumps where the detector turns to another nominal signal, and only `high` is then sure.
        guess = high if drop > 1e3 * (high - low) * (1 - self._goal) else guess
        return Needed(guess, self._slack(guess, low, high)), (low, high)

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
    return _Sweep(signal, Optimal(), n, goal, criterion, effort, noise).first_success(SNR_DB.low, _WIDENING)


def lowest_snr(
    signal: KnownSignal,
    detector: Detector,
    n: int,
    error: float,
    criterion: ThresholdCriterion,
    effort: Effort,
    noise: Noise,
) -> Needed:
    """The lowest SNR in dB at which n samples meet the target."""
    goal, n = math.log(TARGET_ERROR.check(error)), SAMPLES.count(n)
    detector = detector._given([signal], noise)
    # A bad combination is refused before any search.
    detector._vet([(signal, 1.0)], noise)
    # No detector that keeps its false-alarm rate succeeds below the SNR of the optimal one that knows the
    # level. Above it, a fixed detector may succeed only in a window.
    known, low = Noise(noise.shape, noise.variance), SNR_DB.low
    if criterion.false_alarm is None or detector._assumed_noise(noise) == noise:
        member = signal
        if isinstance(member, AnyOf):
            member = hardest_members(((signal, 1.0),), noise._colour)[0].signal
        best = _best_possible(member, n, goal, criterion, effort, known)
        if best.value is None or (signal, detector, noise) == (member, Optimal(), known):
            return best
        low = max(best.value - 1e-6, low)
    # A detector that is designed for each SNR has no narrow window of success, so its steps widen.
    widening = _WIDENING if isinstance(detector, Designed) else 0
    found = _Sweep(signal, detector, n, goal, criterion, effort, noise).first_success(low, widening)
    # A detector that succeeds at once is as good as the optimal one, and as uncertain.
    return Needed(low, best.slack) if found.value == low > SNR_DB.low else found


def no_snr(loudest: HypothesisTest, n: int, error: float) -> Message:
    """Why no SNR meets the target on n samples, given the test at the highest SNR."""
    log = run(loudest.targeted_error(n, loudest.effort.rough))[0]
    what = "average error" if loudest.criterion.false_alarm is None else "miss probability"
    why = (
        "A ratio detector ignores the record's power, so a stronger signal soon stops helping it. "
        if loudest.rule.scale_free
        else ""
    )
    return Message(
        "out-of-reach",
        f"No SNR up to {SNR_DB.high:g} dB meets the target of {error:g} on {counted(n, 'sample')}: there the "
        f"{what} is still {math.exp(log):.2g}. {why}Use a longer record, or another detector.",
    )
