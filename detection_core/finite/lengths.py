"""The record length from which a target error stays met, or why there is none."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache

from scipy.optimize import minimize_scalar

from .._numerics.lockstep import run
from .._support.checks import SAMPLES, TARGET_ERROR
from .._support.messages import InputError, Message
from ..asymptotic.rules import threshold_rate
from ..detectors import Detector
from ..noise import Noise
from .background import Background
from .contour import find_saddle, out_of_reach, rarer_side
from .hypothesis import BOUND_ALLOWANCE, HypothesisTest
from .laws import WeightedSum
from .search import Needed, TargetExcess, crossing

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


def count_samples(test: HypothesisTest, error: float) -> Needed:
    """The n from which the error stays at or under the target."""
    goal = math.log(TARGET_ERROR.check(error))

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

    def falls(first: int, second: int) -> bool:
        """Whether the target is met at the first length, and no less well at the second."""
        pair = first, second
        if excess(first) <= 0 and abs(excess(first) - excess(second)) < sum(map(excess.doubt, pair)):
            excess.look([first, second], within=0)
        return 0 >= excess(first) >= excess(second)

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
                search = minimize_scalar(
                    lambda x: -excess.exactly(round(x)), bounds=(n, above), options={"xatol": 0.5}
                )
                if excess(peak := round(search.x)) > 0:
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
        # In a short record the guess is seldom out by a sample.
        pair = [n, n + 1] if guess >= n and (met < 256 or probes > 2) else [n]
        # So near the crossing, a rough try would seldom tell the sign.
        excess.look(pair, within=(excess(failed) - excess(met)) / (met - failed) / 10)
        failed = max([failed, *(n for n in pair if n < met and excess(n) > 0)])
        met = min([met, *(n for n in pair if n > failed and excess(n) <= 0)])
    return failed, met


def _short_fit(noise: Noise, test_in: Callable[[Noise], HypothesisTest], error: float) -> Message | None:
    """How much noise to record, if the fit's own error is all that stands in the way."""
    if not noise.fitted_samples:
        return None
    if not (known := count_samples(test_in(replace(noise, fitted_samples=None)), error).value):
        return None
    wanted = max(_AMPLE * known, 2 * noise.fitted_samples)
    while wanted < 1e14:
        unit = 10 ** max(math.floor(math.log10(wanted)) - 1, 0)
        wanted = math.ceil(wanted / unit) * unit
        count = count_samples(test_in(replace(noise, fitted_samples=wanted)), error).value
        if count and count <= 3 * known:
            return Message(
                "short-noise-fit",
                f"The noise was fitted to {noise.fitted_samples:,} samples, which leaves too much error for "
                f"this target. Record {wanted:,} samples of noise, and the detector will need {count:,}.",
            )
        wanted *= 2
    return None


def no_count(
    detector: Detector, noise: Noise, test_in: Callable[[Noise], HypothesisTest], error: float
) -> Message:
    """Why no record meets the target. `test_in` gives the detector's test in any noise."""
    test = test_in(noise)
    # An optimal detector that is held under another colour of noise has no exponents to ask.
    with suppress(InputError):
        (worst,) = detector._given([test.signals], noise)._assess(((test.signals, test.snr),), noise)
        for found in run(worst.warnings()):
            # A false-alarm rate replaces the detector's own threshold.
            if found.code != "threshold-fails" or test.criterion.false_alarm is None:
                return found
    text = f"This detector needs more than {_MOST:,} samples. Raise the SNR, or allow a larger error."
    return _short_fit(noise, test_in, error) or Message("out-of-reach", text)
