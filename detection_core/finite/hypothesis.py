"""A detector facing the truth: its threshold, and its errors at the worst level of the noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import Task, run, together
from .._support.checks import FALSE_ALARM, PRIOR
from ..asymptotic.members import parabola_bottom
from ..asymptotic.rules import Rule
from ..noise import Noise, whiten_signal
from ..signals.base import Point, Signal
from ..signals.paper import WHITE
from . import toeplitz
from .background import Background, filtered_colour
from .contour import Tail
from .forms import QuadraticForm, either_sign
from .search import LogEstimate
from .tails import Threshold
from .thresholds import ZERO, calibrate_diagonal, quantile
from .toeplitz import Effort

# A quick curve first seeks the worst case at every so many points. Two cases count as the same if they lie
# within this share of each range.
_SEARCH_SPACING, SAME_TRUTH = 7, 0.02
# The error in a log miss that will do while a quick curve seeks the worst case.
FOR_A_PLOT = 1e-3
# That which will do for the bound on ripple, whose kinks are slow to settle, and for colour that is left.
BOUND_ALLOWANCE = 1e-3
# The range of levels is first tried in steps of at most this many dB.
_STEP = 2.0
_NARROW = 10**0.1
_GOLDEN = (3 - math.sqrt(5)) / 2


@dataclass(frozen=True)
class ThresholdCriterion:
    """How the threshold is set: by the prior probability of a signal, or for a false-alarm rate."""

    prior: float = 0.5
    false_alarm: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", PRIOR.check(self.prior))
        if self.false_alarm is not None:
            object.__setattr__(self, "false_alarm", FALSE_ALARM.check(self.false_alarm))

    @property
    def offset(self) -> float:
        """What the prior adds to the threshold on Y."""
        return 2 * math.log((1 - self.prior) / self.prior)


class Calibration(NamedTuple):
    """A rule and its threshold on Y for one n.

    For a false-alarm rate, `slack` is the threshold's error, and `promised` the rate that is reached.
    """

    rule: Rule
    threshold: Threshold
    slack: float = 0.0
    promised: Tail | None = None


class LogErrors(NamedTuple):
    """The logs of the three error probabilities, and an estimate of their error."""

    false_alarm: float
    miss: float
    average: float
    error: float


class Truth(NamedTuple):
    """The test of one signal, the noise's power over its nominal one, and signals that are far easier."""

    test: "HypothesisTest"
    factor: float
    hopeless: frozenset[Signal] = frozenset()


@dataclass(frozen=True)
class HypothesisTest:
    """Behind the detector's filter, the truth is `signal` with power `snr`, in `noise`.

    A false-alarm rate is held over `guard`. `source` is the signal as it is before the filter.
    """

    rule: Rule
    signal: Signal
    snr: float
    criterion: ThresholdCriterion
    effort: Effort
    noise: Background
    guard: Background
    source: Signal

    @staticmethod
    def at(
        point: Point, rule: Rule, noise: Noise, assumed: Noise, criterion: ThresholdCriterion, effort: Effort
    ) -> "HypothesisTest":
        """The test of a rule behind the filter for the `assumed` noise, when `noise` is the true one."""
        for each in (noise, assumed):
            each._check_signals([point[0]])
        truth, guard = (Background.behind(assumed, each, rule.parts) for each in (noise, assumed))
        guard = Background(
            guard.colour, guard.power, *map(max, guard[2:], truth[2:])
        )  # The wider tolerances.
        if guard.colour != WHITE or (guard.ripple > 1 and either_sign(rule)):
            effort = effort.within(BOUND_ALLOWANCE)
        signal, gain = whiten_signal(point[0], filtered_colour(assumed))
        snr = gain * point[1] * (noise.variance / assumed.variance)
        return HypothesisTest(rule, signal, snr, criterion, effort, truth, guard, point[0])

    @property
    def spread(self) -> float:
        """The factor within which the noise's level lies."""
        return self.noise.spread

    def member(self, signal: Signal) -> "HypothesisTest":
        """The test of one of the signals that this test is for."""
        return self

    @property
    def likely(self) -> "HypothesisTest":
        """The test of the signal that is missed most often in a very long record."""
        return self

    def worst_member(self, n: int) -> "HypothesisTest":
        """The test of the one signal that is missed most often on n samples."""
        return self

    @cached_property
    def _centred(self) -> tuple[Rule, Signal]:
        """The rule and the signal. If they are even about one frequency, that is moved to 0.

        An even rule cannot tell a signal from its mirror image, so the two share their work.
        """
        (signal, turn), rule = self.signal._centred(), self.rule
        reference, own = rule.reference._centred()
        mirrored = turn < 0 and rule.even and self.noise.colour._even
        as_given = rule, self.signal._mirrored() if mirrored else self.signal
        if not turn or self.noise.colour != WHITE or (own != turn and reference != WHITE):
            return as_given
        if not rule.coefficients:
            return rule._replace(reference=reference), signal
        b = cosine.shift_frequency(np.array(rule.coefficients), -turn)
        if np.abs(b.imag).max() > 1e-15 * np.abs(b).max():
            return as_given
        return rule._replace(reference=reference, coefficients=tuple(b.real.tolist())), signal

    def form(
        self, present: bool, factor: float = 1.0, rule: Rule | None = None
    ) -> tuple[QuadraticForm, float]:
        """Y as a form over white noise of level 1, and what to multiply that by, with the noise's power
        `factor` times the nominal one.
        """
        truth = (self._centred[1], self.snr) if present else ()
        return self.noise.form(rule or self._centred[0], factor, *truth)

    def _calibrate(self, n: int, rate: float | None, effort: Effort) -> Task[Calibration]:
        rule = self._centred[0]
        if rate is None:
            return Calibration(rule, ZERO if rule.scale_free else Threshold(self.criterion.offset))
        if rule.scale_free:
            # An error in b₀ is multiplied by the record's energy, which the signal raises.
            # A power of two lets the members of a set share the result.
            raised = 2 ** math.ceil(math.log2(min(1 + self.snr, 100)))
            finer = Effort(effort.dense, effort.states, effort.allowance / raised)
            rule, found = yield from calibrate_diagonal(rule, self.guard._replace(spread=1.0), n, rate, finer)
            slack = found.error / -found.slope if found.slope < 0 else 0.0
            return Calibration(rule, ZERO, slack * (1 + self.snr), found)
        form, level = self.guard.form(rule)
        value, found = yield from quantile(form, n, rate, effort)
        value += self.guard.margin(form, n, value, 1, included=False)[0]
        loudest = level * (self.guard.spread if value > 0 else 1 / self.guard.spread)
        slack = loudest * found.error / max(-found.slope, 1e-300)
        return Calibration(rule, Threshold(loudest * value, False), slack, Tail(math.log(rate), 0.0, 0.0))

    @lru_cache(maxsize=256)  # noqa: B019  (Tests are values: equal ones share their entries.)
    def calibration(self, n: int) -> Calibration:
        return run(self._calibrate(n, self.criterion.false_alarm, self.effort))

    def threshold(self, n: int) -> tuple[float, float]:
        """The threshold on yᴴQy, with Q at the scale that the user gave it, and an estimate of its error."""
        rule, threshold, slack, _ = self.calibration(n)
        value, error = toeplitz.log_det(*rule.design, n, self.effort) if threshold.natural else (0.0, 0.0)
        error += 0 if rule.scale_free else slack / rule.parts
        return rule.unit * (value + threshold.offset / rule.parts), rule.unit * error

    def tail(
        self, calibration: Calibration, n: int, present: bool, factor: float, effort: Effort
    ) -> Task[Tail]:
        form, level = self.form(present, factor, calibration.rule)
        threshold = Threshold(*calibration.threshold[:2], level)
        found = yield from self.noise.tail(form, n, threshold, -1 if present else 1, effort)
        slope = found.slope / level
        return Tail(found.log, found.error + 2 * abs(slope) * calibration.slack, slope)

    def alarm_factor(self, calibration: Calibration, n: int) -> float:
        """The level that gives most false alarms. Noise scales Y, so it is at an end of the range."""
        threshold = calibration.threshold
        if self.spread == 1 or not (threshold.natural and min(threshold.offset, self.rule.snr) < 0):
            return self.spread if threshold.offset >= 0 else 1 / self.spread
        return self.spread if self.threshold(n)[0] >= 0 else 1 / self.spread

    def worst_factors(self, n: int) -> tuple[float, float]:
        """The levels that give most false alarms and most misses, at the detector's own threshold."""
        calibration = self.calibration(n)
        search = self._worst_miss(calibration, n, self.effort)
        return self.alarm_factor(calibration, n), run(search)[0] if self._must_search else 1 / self.spread

    def span(self, n: int, present: bool, factor: float) -> tuple[float, float]:
        """Values of yᴴQy between which nearly all of its distribution lies, with room for its skew."""
        form, level = self.form(present, factor, self.calibration(n).rule)
        law = form.sketch(n, toeplitz.THOROUGH)
        mean, deviation = law.mean_and_deviation()
        low = mean - 5 * deviation if law.reaches(-1) else max(mean - 5 * deviation, 0)
        scale = level * self.rule.unit / self.rule.parts
        return scale * low, scale * (mean + 6 * (deviation or 1))

    def adopt(self, calibration: Calibration) -> Calibration:
        """The calibration of a test of another signal, which may have moved the rule to another centre."""
        rule, moved = self._centred[0], calibration.rule.coefficients
        rule = rule.with_diagonal(moved[0].real) if rule.scale_free and moved else rule
        return calibration._replace(rule=rule)

    @property
    def _must_search(self) -> bool:
        # By Anderson's inequality, more noise never lowers a definite form.
        return self.spread > 1 and either_sign(self.rule)

    @property
    def _seeks_worst(self) -> bool:
        """Whether the worst miss takes a search, which may stop at a miss that is over `enough`."""
        return self._must_search

    def _worst_miss(
        self, calibration: Calibration, n: int, effort: Effort, enough: float = math.inf, ends: bool = False
    ) -> Task[tuple[float, Tail]]:
        def at(place: float, effort: Effort) -> Task[Tail]:
            return self.tail(calibration, n, True, self.spread**place, effort)

        if not self._must_search:
            return 1 / self.spread, (yield from self.tail(calibration, n, True, 1 / self.spread, effort))
        likely = 1 if calibration.rule.scale_free else -1
        place, found = yield from _worst_level(at, self.spread, likely, effort, enough, ends)
        return self.spread**place, found

    def _miss(self, calibration: Calibration, n: int, effort: Effort, enough: float) -> Task[Tail]:
        return (yield from self._worst_miss(calibration, n, effort, enough))[1]

    def errors(
        self, calibration: Calibration, n: int, effort: Effort, enough: float = math.inf
    ) -> Task[LogErrors]:
        """The errors that this calibration gives, each at its own worst level.

        The search for the worst level may stop at a log miss that is over `enough`.
        """
        return self._errors_with(self._miss(calibration, n, effort, enough), calibration, n, effort)

    def _errors_with(
        self, missing: Task[Tail], calibration: Calibration, n: int, effort: Effort
    ) -> Task[LogErrors]:
        noise, guard = self.noise, self.guard
        if self.rule.scale_free:
            noise = noise._replace(power=guard.power, spread=guard.spread)
        if calibration.promised is not None and noise == guard:
            alarm, miss = calibration.promised, (yield from missing)
        else:
            idle = self.tail(calibration, n, False, self.alarm_factor(calibration, n), effort)
            alarm, miss = yield from together([idle, missing])
        prior = self.criterion.prior
        average = float(np.logaddexp(math.log1p(-prior) + alarm.log, math.log(prior) + miss.log))
        return LogErrors(
            float(alarm.log), float(miss.log), min(average, 0.0), float(max(alarm.error, miss.error))
        )

    def worst_truth(self, calibration: Calibration, n: int, beside: Sequence[Truth] = ()) -> Task[Truth]:
        """Roughly the signal and the level that give most misses, given those on either side in a curve."""
        found = yield from self._worst_miss(calibration, n, self.effort.within(FOR_A_PLOT), ends=True)
        return Truth(self, found[0])

    def _same(self, first: Truth, second: Truth) -> bool:
        return abs(math.log(first.factor / second.factor)) <= 2 * SAME_TRUTH * math.log(self.spread)

    def _worst_truths(self, points: Sequence[tuple[Calibration, int]]) -> Task[dict[int, Truth]]:
        """The worst case at every few points of a curve, and by bisection wherever it changes."""
        worst: dict[int, Truth] = {}
        # The worst case moves most on short records, and may be back where it began by the seventh length.
        early = [at for at in (1, 3) if at < len(points) and points[at][1] > points[0][1]]
        first = (*early, *range(0, len(points), _SEARCH_SPACING), len(points) - 1)
        places: dict[int, list[Truth]] = {at: [] for at in first}

        while places:
            found = yield from together(self.worst_truth(*points[at], places[at]) for at in places)
            worst |= zip(places, found, strict=True)
            gaps = ((low, high) for low, high in pairwise(sorted(worst)) if high - low > 1)
            sides = {(low + high) // 2: [worst[low], worst[high]] for low, high in gaps}
            places = {at: pair for at, pair in sides.items() if not self._same(*pair)}
        return worst

    def along(self, points: Sequence[tuple[Calibration, int]], quick: bool) -> Task[list[LogErrors]]:
        """The errors at each point of a curve, which is a calibration and a length.

        With `quick`, a point between two that have the same worst case takes that case without a search.
        """
        if not (quick and self._seeks_worst):
            return (yield from together(self.errors(*each, self.effort) for each in points))
        order = sorted(range(len(points)), key=lambda at: points[at][1])
        worst, tasks = (yield from self._worst_truths([points[at] for at in order])), {}
        for place, at in enumerate(order):
            _, nearest = min((abs(each - place), each) for each in worst)
            (test, factor, _), (calibration, n) = worst[nearest], points[at]
            missing = test.tail(test.adopt(calibration), n, True, factor, self.effort)
            tasks[at] = self._errors_with(missing, calibration, n, self.effort)
        return (yield from together(tasks[at] for at in range(len(points))))

    def against(self, lengths: Sequence[int], quick: bool) -> Task[list[LogErrors]]:
        rate = self.criterion.false_alarm
        found = yield from together(self._calibrate(n, rate, self.effort) for n in lengths)
        return (yield from self.along(list(zip(found, lengths, strict=True)), quick))

    def targeted_error(self, n: int, effort: Effort, goal: float = math.inf) -> Task[LogEstimate]:
        """What a target applies to: the miss if false alarms are fixed, else the average.

        Once its log is known to be over `goal`, the search for the worst level may stop.
        """
        calibration = yield from self._calibrate(n, self.criterion.false_alarm, effort)
        if self.criterion.false_alarm is None:
            enough = goal - math.log(self.criterion.prior)
            _, miss, log, error = yield from self.errors(calibration, n, effort, enough)
        else:
            log, error, _ = yield from self._miss(calibration, n, effort, goal)
            miss, enough = log, goal
        return LogEstimate(log, error, not (self._seeks_worst and miss > enough))

    def roc(self, n: int, rates: tuple[float, float], points: int, quick: bool) -> Task[list[LogErrors]]:
        """The errors as the threshold falls, from one false-alarm rate to another."""
        effort = self.effort.rough if quick else self.effort
        ends = yield from together(self._calibrate(n, rate, effort) for rate in (rates[0], 0.05, rates[1]))
        rule = ends[0].rule
        high, middle, low = (
            each.rule.coefficients[0].real
            if rule.scale_free and each.rule.coefficients
            else each.threshold.offset
            for each in ends
        )
        values = np.concatenate([np.linspace(high, middle, points - 4), np.linspace(middle, low, 5)[1:]])
        calibrations = (
            Calibration(rule.with_diagonal(value), ZERO)
            if rule.scale_free
            else Calibration(rule, Threshold(value, False))
            for value in values.tolist()
        )
        return (yield from self.along([(each, n) for each in calibrations], quick))


def _worst_level(
    miss: Callable[[float, Effort], Task[Tail]],
    spread: float,
    likely: int,
    effort: Effort,
    enough: float = math.inf,
    ends: bool = False,
) -> Task[tuple[float, Tail]]:
    """The place from −1 to 1 where the miss is greatest, at the level spread^place, and that miss.

    `likely` is the end at which it usually lies. If the log there is surely over `enough`, no other is tried.
    With `ends`, a range too narrow to hold much of a hump is tried only at its ends.
    """
    if ends and spread <= _NARROW:
        both = yield from together(miss(each, effort) for each in (likely, -likely))
        return max(zip((likely, -likely), both, strict=True), key=lambda pair: pair[1].log)
    steps = math.ceil(10 * math.log10(spread) / _STEP)
    places = [likely * step / steps for step in range(steps, -steps - 1, -1)]
    tails = [(yield from miss(likely, effort))] if enough < math.inf else []
    if tails and tails[0].log - 5 * tails[0].error > enough:
        return likely, tails[0]
    tails += yield from together(
        miss(each, effort if each == likely else effort.rough) for each in places[len(tails) :]
    )
    if _rises_to_the_first(tails):
        return places[0], tails[0]
    at = max(range(len(tails)), key=lambda at: tails[at].log)
    if tails[at].log - tails[at].error > -1e-5 * effort.allowance:  # No miss is more than certain.
        return places[at], tails[at].with_error(-tails[at].log)
    if _rises_to_the_first(tails[::-1], 3 * tails[-1].error):
        if tails[-1].error > effort.allowed(tails[-1].log):
            tails[-1] = yield from miss(places[-1], effort)
        return places[-1], tails[-1]
    unsure = [at for at, each in enumerate(tails) if at and each.error > effort.allowed(each.log)]
    for at, found in zip(
        unsure, (yield from together(miss(places[at], effort) for at in unsure)), strict=True
    ):
        tails[at] = found
    if _rises_to_the_first(tails[::-1]):
        return places[-1], tails[-1]
    return (yield from _refine(miss, dict(zip(places, tails, strict=True)), likely, steps, effort))


def _refine(
    miss: Callable[[float, Effort], Task[Tail]],
    seen: dict[float, Tail],
    likely: int,
    steps: int,
    effort: Effort,
) -> Task[tuple[float, Tail]]:
    """Close in on the greatest miss, from the places `seen` on a grid of 2·steps intervals."""
    for _ in range(60):
        order = sorted(seen)
        best = max(order, key=lambda place: (seen[place].log, place == likely))
        at, top = order.index(best), seen[best]
        near = order[max(at - 1, 0) : at + 2]
        enough = max(effort.allowed(top.log) / 10, top.error / 100)
        if not -math.inf < top.log < -enough / 100:
            break
        if len(near) == 2:  # Unless the misses still rise at an end of the range, the worst lies inside it.
            inner = near[0] + near[1] - best
            if abs(inner - best) < 2e-4 / steps:
                break
            place = best - math.copysign(1e-4 / steps, best)
        else:
            place, gain = _next_place(near, [seen[each].log for each in near])
            if gain <= enough and near[2] - near[0] < 0.1 / steps:
                break
        seen[place] = yield from miss(place, effort)
    return best, top


def _rises_to_the_first(tails: list[Tail], doubt: float = 0.0) -> bool:
    """Whether the first, less `doubt`, is greatest, and the rise to it slackens too little to turn over."""
    top, second, third = tails[0].log - doubt, *tails[1:3]
    if not top > second.log > -math.inf or third.log == -math.inf:
        return False
    last, before = top - second.log - second.error, second.log - third.log + second.error + third.error
    return last > max(0.6 * before, 0) and all(each.log + each.error < top for each in tails[1:])


def _next_place(places: list[float], logs: list[float]) -> tuple[float, float]:
    """The next place to try between three whose middle is highest, and what a parabola says is left."""
    (low, middle, high), left, right = places, logs[1] - logs[0], logs[1] - logs[2]
    wider = high - middle if high - middle > middle - low else low - middle
    move, gain = parabola_bottom(middle - low, high - middle, left, right)
    if not 0 < left + right < math.inf:
        return middle + _GOLDEN * wider, gain
    # A parabola's steps can creep, so a move that is short beside the wider side goes into that side.
    step = move if abs(move) > 0.03 * abs(wider) else 0.03 * wider
    return middle + step, gain
