"""A detector facing the truth: its threshold, and its errors at the worst level of the noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import Task, run, together
from .._support.checks import FALSE_ALARM, PRIOR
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
from .worst_level import worst_level

# A quick curve first seeks the worst case at every so many points. Two cases count as the same if they lie
# within this share of each range.
_SEARCH_SPACING, SAME_TRUTH = 7, 0.02
# The error in a log miss that will do while a quick curve seeks the worst case.
FOR_A_PLOT = 1e-3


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
        signal, gain = whiten_signal(point[0], filtered_colour(assumed))
        snr, effort = gain * point[1] * (noise.variance / assumed.variance), truth.effort(rule, effort)
        return HypothesisTest(
            rule, signal, snr, criterion, effort, truth, guard.as_uncertain_as(truth), point[0]
        )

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
        value += self.guard.margin(form, n, value, 1, included=False).size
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
        (form, level), (offset, natural, _) = (
            self.form(present, factor, calibration.rule),
            calibration.threshold,
        )
        found = yield from self.noise.tail(
            form, n, Threshold(offset, natural, level), -1 if present else 1, effort
        )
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
        missed = (
            run(self._worst_miss(calibration, n, self.effort))[0] if self._must_search else 1 / self.spread
        )
        return self.alarm_factor(calibration, n), missed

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
        return calibration._replace(
            rule=rule.with_diagonal(moved[0].real) if rule.scale_free and moved else rule
        )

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
        place, found = yield from worst_level(at, self.spread, likely, effort, enough, ends)
        return self.spread**place, found

    def _miss(self, calibration: Calibration, n: int, effort: Effort, enough: float) -> Task[Tail]:
        if self._must_search:
            return (yield from self._worst_miss(calibration, n, effort, enough))[1]
        return (yield from self.tail(calibration, n, True, 1 / self.spread, effort))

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
        unscaled = self.noise._replace(power=self.guard.power, spread=self.guard.spread)
        if (
            calibration.promised is not None
            and (unscaled if self.rule.scale_free else self.noise) == self.guard
        ):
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

    def _same_member(self, first: "HypothesisTest", second: "HypothesisTest") -> bool:
        return True

    def _worst_truths(self, points: Sequence[tuple[Calibration, int]]) -> Task[dict[int, Truth]]:
        """The worst case at every few points of a curve, and by bisection wherever it changes."""
        worst: dict[int, Truth] = {}
        # The worst case moves most on short records, and may be back where it began by the seventh length.
        early = [at for at in (1, 3) if at < len(points) and points[at][1] > points[0][1]]
        places: dict[int, list[Truth]] = {
            at: [] for at in (*early, *range(0, len(points), _SEARCH_SPACING), len(points) - 1)
        }

        def same(first: Truth, second: Truth) -> bool:
            close = abs(math.log(first.factor / second.factor)) <= 2 * SAME_TRUTH * math.log(self.spread)
            return close and self._same_member(first.test, second.test)

        while places:
            found = yield from together(self.worst_truth(*points[at], places[at]) for at in places)
            worst |= zip(places, found, strict=True)
            gaps = ((low, high) for low, high in pairwise(sorted(worst)) if high - low > 1)
            places = {
                (low + high) // 2: [worst[low], worst[high]]
                for low, high in gaps
                if not same(worst[low], worst[high])
            }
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
        found = yield from together(
            self._calibrate(n, self.criterion.false_alarm, self.effort) for n in lengths
        )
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
