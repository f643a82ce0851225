"""The record length, or the SNR, from which a target error is met, or why there is none."""

import itertools
import math
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import Generic, Literal, NamedTuple, TypeVar

from scipy.optimize import fminbound

from .._numerics.lockstep import Task, run, together
from .._support.checks import SAMPLES, SNR_DB, AccuracyWarning, DesignWarning
from .._support.messages import InputError, Message, counted
from ..asymptotic.rates import hardest_members
from ..asymptotic.rules import Rule, threshold_rate
from ..design.banded import Designed
from ..detectors import Optimal
from ..signals import Signal
from ..signals.sets import AnyOf
from .background import Background
from .contour import WeightedSum, find_saddle, out_of_reach, rarer_side
from .hypothesis import BOUND_ALLOWANCE, HypothesisTest, Setup
from .toeplitz import THOROUGH, Effort

Place = TypeVar("Place", int, float)
_Targeted = Callable[[Place, Effort], Task[tuple[float, float]]]
_MOST = int(SAMPLES.high)
_SCAN_RATIO = 1.25
# The lengths past a crossing in which a resonance may take the error back over the target.
_WAVE = 5
# Past this length, or this far under the worst member in the log, a wave no longer matters.
_LONGEST_WAVERING, _DEEPEST_WAVE = 256, 0.3
# A search of a range can stop short by this many times its tolerance.
_SEARCH_MARGIN = 30
# A fit to this many times a detector's own samples about doubles them.
_AMPLE = 8
_STEP, _MOST_MEMBERS = 1.0, 100
_TOLERANCE, _QUICK_TOLERANCE = 1e-7, 1e-4
# What a step may gain, as a share of the way that the scan has come.
_WIDENING = 0.4


class Needed(NamedTuple):
    """A number of samples or an SNR that meets a target.

    Attributes
    ----------
    value : float or None
        The answer, or None if there is none in range. `cause` then says why.
    slack : float
        How far either way the true answer may lie.
    """

    value: float | None
    slack: float = 0.0

    @property
    def cause(self) -> Message | None:
        """Why there is no answer, and what would give one, or that the target can be met without a detector.

        The sentence's `code` is "beyond-wall", "cases-clash", "threshold-fails", "short-noise-fit",
        "out-of-reach" or "needs-no-test".
        """
        return getattr(self, "_cause", None)

    def warn(self, kind: Literal["count", "snr"]) -> None:
        """Give the cause as a DesignWarning, and a slack that would show as an AccuracyWarning.

        Parameters
        ----------
        kind : {"count", "snr"}
            What the value is.
        """
        value, slack = self.value or 0, self.slack
        if self.cause:
            warnings.warn(self.cause, DesignWarning, stacklevel=3)
        elif slack > (max(1e-6 * value, 0.5) if kind == "count" else 1e-4):
            text = (
                f"The count {value:,} is uncertain by {slack:,} samples."
                if kind == "count"
                else f"The SNR {value:.4f} dB is uncertain by {slack:.2g} dB."
            )
            warnings.warn(Message("uncertain-result", text), AccuracyWarning, stacklevel=3)


class Explained(Needed):
    """An answer with its cause, which still unpacks as a value and a slack."""

    _cause: Message

    @classmethod
    def of(cls, found: Needed, cause: Message | None) -> Needed:
        if cause is None:
            return found
        explained = cls(*found)
        explained._cause = cause
        return explained

    def __repr__(self) -> str:
        return f"Needed(value={self.value}, slack={self.slack}, cause={self.cause!r})"


class _Seen(NamedTuple):
    """An excess, its error, and the closest `within` that it answers, which is 0 after the full effort."""

    excess: float
    doubt: float
    within: float


class TargetExcess(Generic[Place]):
    """How far the log error is over its goal, at each place that has been tried.

    A place far from the goal needs little accuracy, so each is tried roughly first, then as closely as its
    sign seems to need, and only then with the full effort. Its sign is as sure as the full effort makes it.
    """

    def __init__(self, targeted_error: _Targeted[Place], goal: float, effort: Effort) -> None:
        self._targeted_error: _Targeted[Place] = targeted_error
        self._goal, self._effort = goal, effort
        # Once an error is far over its allowance, as at a jump in the spectrum, half measures are wasted.
        self._hard = False
        self.seen: dict[Place, _Seen] = {}

    def _try(self, place: Place, within: float) -> Task[None]:
        full = self._effort
        effort = full.rough if within == math.inf else full if self._hard else full.within(within)
        while True:
            log, doubt = yield from self._targeted_error(place, effort)
            excess, close = log - self._goal, effort == full or doubt <= full.allowed(log)
            self.seen[place] = _Seen(excess, doubt, 0.0 if close else doubt)
            if close or (abs(excess) > 4 * doubt and doubt <= within):
                return
            self._hard |= doubt > 5 * effort.allowed(log)
            finer = full.within(min(abs(excess), doubt, within, effort.allowance) / 10)
            effort = full if self._hard else finer

    def look(self, places: Iterable[Place], within: float = math.inf) -> None:
        """Try these places together, to this error in the log. An error of 0 asks for the full effort."""
        new = {each for each in places if each not in self.seen or self.seen[each].within > within}
        run(together(self._try(each, within) for each in sorted(new)))

    def __call__(self, place: Place) -> float:
        if place not in self.seen:
            self.look([place])
        return self.seen[place].excess

    def exactly(self, place: Place) -> float:
        self.look([place], within=0)
        return self(place)

    def doubt(self, place: Place) -> float:
        return self.seen[place].doubt


def crossing(values: Mapping[Place, float], low: Place, high: Place) -> tuple[float, float]:
    """Where a smooth function that falls from `low` to `high` is 0, and roughly how far out that may be.

    The place is interpolated as a polynomial in the value, through the known points nearest to 0.
    """
    width, drop = high - low, values[low] - values[high]
    if not 0 < drop < math.inf:
        return (low + high) / 2, width / 2
    straight = low + width * values[low] / drop
    # Only points that carry on the fall can belong to the same branch.
    branch = [low, high]
    for x in sorted(values, key=lambda x: abs(x - straight)):
        if math.isfinite(values[x]) and all(
            (x - other) * (values[x] - values[other]) < 0 for other in branch
        ):
            branch.append(x)
    chosen = sorted(branch, key=lambda x: abs(values[x]))[:4]
    heights, table = [values[x] for x in chosen], [float(x) for x in chosen]
    guess, spread = straight, width / 4
    for order in range(1, len(chosen)):  # Neville's scheme.
        table = [
            near + (near - far) * heights[at] / (heights[at + order] - heights[at])
            for at, (near, far) in enumerate(itertools.pairwise(table))
        ]
        if low <= table[0] <= high:
            guess, spread = table[0], abs(table[0] - guess) if order > 1 else spread
    return guess, spread


@lru_cache(maxsize=64)
def _count(test: HypothesisTest, goal: float) -> Needed:
    @cache
    def excess_of(member: HypothesisTest) -> TargetExcess[int]:
        return TargetExcess(member.targeted_error, goal, test.effort)

    # The count for a set is the greatest of any member. One is counted only if it fails at the count so far.
    counts: dict[HypothesisTest, Needed] = {}
    member: HypothesisTest | None = test.likely
    while member is not None:
        counts[member] = _count_for_one(member, excess_of(member), goal)
        if counts[member].value is None or len(test.grid) == 1:
            return counts[member]
        member = _failing_member(test, int(max(counts.values()).value or 1), excess_of, counts.keys())
    return max(counts.values())


def _failing_member(
    test: HypothesisTest,
    n: int,
    excess_of: Callable[[HypothesisTest], TargetExcess[int]],
    counted: Collection[HypothesisTest],
) -> HypothesisTest | None:
    """A member, not yet counted, that fails the target on n samples or in a wave just past them."""
    # The search for the worst member need only be accurate beside the room that is left under the target.
    room, effort = -max(excess_of(each)(n) for each in counted), None
    while effort != (effort := test.effort.within(room / _SEARCH_MARGIN)):
        misses = test.misses(n, effort)
        worst = test.member(misses.worst)
        if worst not in counted and excess_of(worst)(n) > 0:
            return worst
        room = min(room, -excess_of(worst)(n))
    if n < _LONGEST_WAVERING:
        floor = misses.tail.log - _DEEPEST_WAVE
        for member in (test.member(each) for each in test.grid if misses.tails[each].log > floor):
            if member not in counted:
                excess_of(member).look(later := range(n + 1, n + 1 + _WAVE))
                if max(map(excess_of(member), later)) > 0:
                    return member
    return None


def _count_for_one(test: HypothesisTest, excess: TargetExcess[int], goal: float) -> Needed:
    # The likelihood-ratio test can always ignore a sample, so its error never rises.
    matched = not test.rule.coefficients and test.rule.design == test.seen
    monotone = matched and test.noise == test.guard == Background()
    top = _safe_length(excess, max(math.ceil(min(_chernoff_length(test, goal), _MOST)), 4), monotone)
    if top is None:
        return Needed(None)
    failed, met = _last_failure(excess, top, monotone)
    while met - failed > 1:
        failed, met = _neighbours(excess, failed, met)
        if not monotone and _may_waver(test, excess, met):
            excess.look(ahead := range(met + 1, min(met + 1 + _WAVE, top)))
            if later := [n for n in ahead if excess(n) > 0]:
                failed, met = later[-1], min(n for n in excess.seen if n > later[-1])
    if not failed or all(excess.doubt(n) < abs(excess(n)) for n in (failed, met)):
        return Needed(met)
    step = max(1, met // 100)
    excess.look([failed, met, max(met - step, 1)], within=0)
    doubt, fall = max(map(excess.doubt, (failed, met))), (excess(max(met - step, 1)) - excess(met)) / step
    slack = math.ceil(min(doubt / max(fall, 1e-300), _MOST))
    # Where the effort was eased on purpose and has been met, the count is rounded up to be safe.
    eased = test.effort.allowance >= BOUND_ALLOWANCE and doubt <= 3 * test.effort.allowed(goal)
    return Needed(min(met + slack, _MOST)) if eased else Needed(met, slack)


def _may_waver(test: HypothesisTest, excess: TargetExcess[int], met: int) -> bool:
    """Whether a resonance may take the error back over the target, just past a crossing."""
    if met > _LONGEST_WAVERING and met > 50 * max(test.form(True)[0].memory(), test.rule.degree):
        return False  # The ends of the record are independent.
    far = [n for n in excess.seen if 0.08 * met + _WAVE < abs(n - met) < 0.6 * met]
    if not far:
        return True
    # A wave that could undo the fall would show in two steps running, beside the trend.
    other = min(far, key=lambda n: abs(n - met))
    trend = (excess(other) - excess(met)) / (other - met)
    excess.look([met - 1, met, met + 1], within=-trend / 50 if trend < 0 else math.inf)
    return not all(abs(excess(n + 1) - excess(n) - trend) < -0.1 * trend for n in (met - 1, met))


def _rate(law: WeightedSum, level: float, side: int) -> float:
    """How fast the chance of lying beyond this level falls with n, given the law of one sample."""
    if rarer_side(law, level) != side:
        return 0.0
    if out_of_reach(law, level, side):
        return math.inf
    long = WeightedSum(law.weights, _MOST * law.degrees, law.extremes)
    t = run(find_saddle(long, _MOST * level, side)).t
    return t * level / 2 - law.cumulant(t)


def _chernoff_length(test: HypothesisTest, goal: float) -> float:
    """Roughly the n from which Chernoff's bound meets the target, at the ends of the noise's range."""
    rule, rate = test.rule, test.criterion.false_alarm

    def limits(present: bool) -> list[WeightedSum]:
        forms = [test.form(present, factor) for factor in {test.noise.spread, 1 / test.noise.spread}]
        return [form.law(level * form.nodes()[1], form.nodes()[0].weights) for form, level in forms]

    idle, active = limits(False), limits(True)
    reach = 1 - goal + abs(test.criterion.offset) / 2

    def lengths(level: float) -> tuple[float, float]:
        alarm, miss = (
            min(max(min(_rate(law, level, side) for law in laws), 1e-100), 1e100)
            for side, laws in ((1, idle), (-1, active))
        )
        return (reach if rate is None else -math.log(rate)) / alarm, reach / miss

    if rate is None or rule.scale_free:
        alarm, miss = lengths(rule.parts * threshold_rate(*rule.design))
        if rate is not None and miss > 4 * alarm and rule.degree:
            # b₀ was meant for another signal, and the rate will move it. The lags alone are a better guide.
            lags_alone = rule.with_diagonal(0.0)._replace(snr=1.0)
            return min(miss, _chernoff_length(replace(test, rule=lags_alone), goal))
        return max(alarm, miss)
    # The threshold then follows the statistic's mean under H₀, so any level between the limits serves.
    # The best one makes the two lengths equal.
    low, high = max(law.power_sum(1) for law in idle), min(law.power_sum(1) for law in active)
    best, odds = math.inf, 2 / 3
    for _ in range(8):
        alarm, miss = lengths(low + (high - low) * odds / (1 + odds))
        best, odds = min(best, max(alarm, miss)), odds * min(max(math.sqrt(alarm / miss), 0.05), 20)
        if 0.7 < alarm / miss < 1.4 or high <= low:
            break
    return best


def _longer(n: int) -> int:
    return min(math.ceil(n * _SCAN_RATIO), _MOST)


def _shorter(n: int, monotone: bool) -> int:
    return max(1, n - 1 if n <= 24 and not monotone else int(n / (1.5 if monotone else _SCAN_RATIO)))


def _safe_length(excess: TargetExcess[int], top: int, monotone: bool) -> int | None:
    """An n past which the error only falls and is under the target, or None if it fails at the largest n."""

    def falls(*pair: int) -> bool:
        """Whether the target is met at the first length, and no less well at the second."""
        first, second = map(excess, pair)
        if first <= 0 and abs(first - second) < sum(map(excess.doubt, pair)):
            first, second = map(excess.exactly, pair)
        return 0 >= first >= second

    while top < _MOST:
        excess.look([top, below := _shorter(top, monotone)])
        if excess(top) <= 0 and (monotone or falls(below, top) or falls(top, _longer(top))):
            break
        top = min(2 * top, _MOST)
    return top if excess(top) <= 0 else None


def _last_failure(excess: TargetExcess[int], top: int, monotone: bool) -> tuple[int, int]:
    """Scan down from `top` for a length that fails (0 if none does), and the next scanned one above it."""
    above, met = top, top
    while met > 1:
        if (n := _shorter(met, monotone)) not in excess.seen:
            # The lengths down to where a straight line meets the target are tried together.
            ahead, fall = [n], (excess(met) - excess(above)) / max(above - met, 1)
            while len(ahead) < 8 and excess(met) + fall * (met - ahead[-1]) < 0:
                ahead.append(_shorter(ahead[-1], monotone))
            excess.look(ahead)
        if excess(n) > 0:
            return n, met
        if above > met > n + 1 and excess(met) > -0.2:
            excess.look([n, met, above], within=0)
            # A hump that comes close to the target may cross it between scanned lengths.
            if excess(met) > max(excess(n), excess(above), -0.1):
                peak = fminbound(lambda x: -excess.exactly(round(x)), n, above, xtol=0.5)
                if excess(peak := round(peak)) > 0:
                    return peak, above
        above, met = met, n
    return 0, 1


def _neighbours(excess: TargetExcess[int], failed: int, met: int) -> tuple[int, int]:
    """Neighbouring lengths that fail and meet the target. The log error is nearly linear in n."""
    probes = 0
    while met - failed > 1:
        probes += 1
        guess = crossing({n: excess(n) for n in excess.seen}, failed, met)[0]
        if probes > 6 and probes % 2:
            guess = (failed + met) / 2
        n = min(max(math.floor(guess), failed + 1), met - 1)
        # In a short record, or after one probe, the guess is seldom out by a sample.
        pair = [n, n + 1] if guess >= n and (met < 256 or probes > 1) else [n]
        # So near the crossing, a rough try would seldom tell the sign.
        excess.look(pair, within=(excess(failed) - excess(met)) / (met - failed) / 10)
        failed = max([failed, *(n for n in pair if n < met and excess(n) > 0)])
        met = min([met, *(n for n in pair if n > failed and excess(n) <= 0)])
    return failed, met


def _short_fit(setup: Setup, error: float) -> Message | None:
    """How much noise to record, if the fit's own error is all that stands in the way."""

    def count_with(fitted: int | None) -> float | None:
        noise = replace(setup.noise, fitted_samples=fitted, residual=None)
        return _count(setup._replace(noise=noise).test(), math.log(error)).value

    if not (fitted := setup.noise.fitted_samples) or not (known := count_with(None)):
        return None
    wanted = max(_AMPLE * known, 2 * fitted)
    while wanted < 1e14:
        unit = 10 ** max(math.floor(math.log10(wanted)) - 1, 0)
        wanted = math.ceil(wanted / unit) * unit
        if (count := count_with(wanted)) and count <= 3 * known:
            return Message(
                "short-noise-fit",
                f"The noise was fitted to {fitted:,} samples, which leaves too much error for this target. "
                f"Record {wanted:,} samples of noise, and the detector will need {count:,}.",
            )
        wanted *= 2
    return None


def samples_needed(setup: Setup, error: float) -> Needed:
    """The n from which the error stays at or under the target, or why there is none."""
    if (found := _count(setup.test(), math.log(error))).value is not None:
        return Explained.of(found, setup.criterion.needless(error))
    cause = _short_fit(setup, error)
    # An optimal detector that is held under another colour of noise has no exponents to ask.
    with suppress(InputError):
        cause = cause or next(iter(setup.obstacles()), None)
    text = f"This detector needs more than {_MOST:,} samples. Raise the SNR, or allow a larger error."
    return Explained.of(found, cause or Message("out-of-reach", text))


class _Sweep:
    """One detector's error on n samples, as the SNR in dB moves. Of a set, it follows the worst members."""

    def __init__(self, setup: Setup, n: int, goal: float) -> None:
        self._setup, self._n, self._goal = setup, n, goal
        self._rules: dict[float, Rule] = {}
        self._members = [setup.signals] if isinstance(setup.signals, Signal) else []
        self.excess: TargetExcess[float] = TargetExcess(self._targeted_error, goal, setup.effort)

    def _test(self, snr_db: float, effort: Effort) -> HypothesisTest:
        return self._setup._replace(snr_db=snr_db, effort=effort).test(self._rules.get(snr_db))

    def _targeted_error(self, snr_db: float, effort: Effort) -> Task[tuple[float, float]]:
        tests = map(self._test(snr_db, effort).member, self._members)
        found = yield from together(each.targeted_error(self._n, each.effort) for each in tests)
        return max(found)[0], max(error for _, error in found)

    def _follows_another(self, snr_db: float) -> bool:
        """Whether a member that was not followed fails at this SNR. It is followed from now on."""
        if self._members == [self._setup.signals] or len(self._members) >= _MOST_MEMBERS:
            return False
        worst = self._test(snr_db, self._setup.effort).worst_member(self._n)
        if worst.grid[0] in self._members:
            return False
        log, doubt = run(worst.targeted_error(self._n, worst.effort))
        if log <= self._goal + doubt + 1e-6:
            return False
        self._members.append(worst.grid[0])
        self.excess = TargetExcess(self._targeted_error, self._goal, self._setup.effort)
        return True

    def first_success(self, low: float, widening: float) -> Needed:
        """The lowest SNR from `low` upwards that suits every member."""
        while bracket := self._scanned(low, widening):
            found = self._between(*bracket)
            if not self._follows_another(low := found.value or 0.0):
                return found
        return Needed(None)

    def prepare(self, levels: Iterable[float]) -> None:
        """Build the detector for these SNRs in one batch, which costs little more than for one."""
        if new := [each for each in levels if each not in self._rules]:
            scenarios = [self._setup._replace(snr_db=each).scenario for each in new]
            found = self._setup.detector._build(scenarios, self._setup.noise)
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
                self.prepare(batch := levels[at : at + (3 if widening else 4) + at])
                self._members = self._members or [self._test(low, self._setup.effort).likely.grid[0]]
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
        found = float(fminbound(self.excess.exactly, levels[0], levels[2], xtol=1e-3))
        return found if self.excess(found) <= 0 else None

    def _between(self, low: float, high: float) -> Needed:
        """The crossing between a failure and a success. Each round tries either side of the best guess."""
        if low == high:
            return Needed(low)
        tolerance = _TOLERANCE if self._setup.effort == THOROUGH else _QUICK_TOLERANCE
        for attempt in range(200):
            guess, spread = crossing(self.straightened(), low, high)
            doubt, drop = max(map(self.excess.doubt, (low, high))), self.excess(low) - self.excess(high)
            settled = high - low < 0.05 and not any(self.excess.seen[x].within for x in (low, high))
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
        return Needed(guess, self._slack(guess, low, high))

    def _slack(self, found: float, low: float, high: float) -> float:
        # Points that are very close may differ by their errors alone, so the slope comes from a wider pair.
        others = sorted(self.excess.seen, key=lambda x: abs(x - found))
        wide = next((x for x in others if abs(x - found) >= 0.01), others[-1])
        fall = abs(self.excess(wide) / (wide - found))
        return max(map(self.excess.doubt, (low, high))) / max(fall, 1e-300)


@lru_cache(maxsize=32)
def _best_possible(optimal: Setup, n: int, goal: float) -> Needed:
    # A white signal's exponent is about log²(1 + S)/16 for each real number, which tells where to begin.
    degrees, sweep = n * (2 if optimal.signals.iq else 1), _Sweep(optimal, n, goal)
    guess = 10 * math.log10(math.expm1(min(math.sqrt(-16 * goal / degrees), 18))) - 2
    while guess > SNR_DB.low and sweep.excess(guess) <= 0:
        guess -= 5
    return sweep.first_success(max(guess, SNR_DB.low), 1.0)


def _lowest_snr(setup: Setup, n: int, goal: float) -> Needed:
    signals, noise, low = setup.signals, setup.noise, SNR_DB.low
    setup = setup._replace(snr_db=0.0, detector=(detector := setup.detector._given([signals], noise)))
    detector._vet([setup.scenario], noise)  # A bad combination is refused before any search.
    # No detector that keeps its false-alarm rate succeeds below the SNR of the optimal one that knows the
    # level. Above it, a fixed detector may succeed only in a window.
    if setup.criterion.false_alarm is None or detector._assumed_noise(noise) == noise:
        if isinstance(signals, AnyOf):
            signals = hardest_members((setup.scenario,), noise._colour)[0].signal
        optimal = setup._replace(signals=signals, noise=noise._nominal, detector=Optimal())
        if (best := _best_possible(optimal, n, goal)).value is None or setup == optimal:
            return best
        low = max(best.value - 1e-6, low)
    # A detector that is designed for each SNR has no narrow window of success, so its steps widen.
    found = _Sweep(setup, n, goal).first_success(low, _WIDENING if isinstance(detector, Designed) else 0)
    # A detector that succeeds at once is as good as the optimal one, and as uncertain.
    return Needed(low, best.slack) if found.value == low > SNR_DB.low else found


def snr_needed(setup: Setup, n: int, error: float) -> Needed:
    """The lowest SNR in dB at which n samples meet the target, or why there is none."""
    if (found := _lowest_snr(setup, n, math.log(error))).value is not None:
        return Explained.of(found, setup.criterion.needless(error))
    loudest = setup._replace(snr_db=SNR_DB.high).test()
    log = run(loudest.targeted_error(n, loudest.effort.rough))[0]
    blind = "A ratio detector ignores the record's power, so a stronger signal soon stops helping it. "
    text = (
        f"No SNR up to {SNR_DB.high:g} dB meets the target of {error:g} on {counted(n, 'sample')}: there the "
        f"{setup.criterion.targeted} is still {math.exp(log):.2g}. {blind * loudest.rule.scale_free}"
        "Use a longer record, or another detector."
    )
    return Explained.of(found, Message("out-of-reach", text))
