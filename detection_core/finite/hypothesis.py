"""A detector facing the truth: its threshold, and its errors for the worst signal and noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import Task, remembered, run, together
from .._support.checks import FALSE_ALARM, PRIOR
from .._support.messages import Message
from ..asymptotic.extremes import RuleUnderTest, search_degree
from ..asymptotic.members import Tolerance, closing_in, lowest_members
from ..asymptotic.rules import Rule
from ..detectors import Detector
from ..exponents import Sweep
from ..noise import Noise, whiten_signal
from ..signals.base import Point, Signal
from ..signals.paper import WHITE
from ..signals.sets import AnyOf, KnownSignal, Scenario, check_signals, first_members
from . import toeplitz
from .background import ZERO, Background, calibrate_diagonal, filtered_colour, quantile
from .contour import Tail
from .tails import QuadraticForm, Threshold, either_sign
from .toeplitz import THOROUGH, Effort

# The range of levels is first tried in steps of at most this many dB. Within ±1 dB it holds little of a hump.
_STEP, _NARROW = 2.0, 10**0.1
# Log misses within this factor of the worst count as level with it.
_LEVEL = 1.05
_PLOTTED = Tolerance(1e-4, 2e-3)
# The error in a log probability that will do for the bounds on ripple and on a fit's error, and for any
# colour that the filter leaves.
BOUND_ALLOWANCE = 1e-3
# A quick curve searches a whole set at every so many points.
_SEARCH_SPACING = 7


def _worst_level(
    miss: Callable[[float, Effort], Task[Tail]], spread: float, likely: int, effort: Effort, ends: bool
) -> Task[tuple[float, Tail]]:
    """The place from −1 to 1 where the miss is greatest, at the level spread^place, and that miss.

    `likely` is the end at which it usually lies. With `ends`, a narrow range is tried only at its ends.
    """
    steps = math.ceil(10 * math.log10(spread) / _STEP)
    ends = ends and spread <= _NARROW
    places = [likely * step / steps for step in range(steps, -steps - 1, -2 if ends else -1)]
    tails = yield from together(miss(each, effort if each == likely else effort.rough) for each in places)
    if _rises_to_the_first(tails):
        return places[0], tails[0]
    seen = dict(zip(places, tails, strict=True))
    wanted = [place for place in places[1:] if seen[place].error > effort.allowed(seen[place].log)]
    for _ in range(60):
        seen |= zip(wanted, (yield from together(map(miss, wanted, repeat(effort)))), strict=True)
        best, order = max(seen, key=lambda place: (seen[place].log, place == likely)), sorted(seen)
        at, top = order.index(best), seen[best]
        if ends or not -math.inf < top.log < -1e-5 * effort.allowance:  # No miss is more than certain.
            break
        if len(seen) == len(places) and _rises_to_the_first([*seen.values()][::-1]):
            break
        bracket = order[max(at - 1, 0)], best, order[min(at + 1, len(order) - 1)]
        line, enough = {x: -seen[x].log for x in bracket}, max(effort.allowed(top.log) / 10, top.error / 100)
        wanted = [x for x in closing_in(line, bracket, 1 / steps, enough) if bracket[0] < x < bracket[2]]
        if not wanted:
            break
    return best, top


def _rises_to_the_first(tails: list[Tail]) -> bool:
    """Whether the first is greatest, and the rise to it slackens too little to turn over."""
    if len(tails) == 2:
        return tails[0].log - tails[0].error > tails[1].log + tails[1].error
    top, second, third = tails[0].log, *tails[1:3]
    if not top > second.log > -math.inf or third.log == -math.inf:
        return False
    last, before = top - second.log - second.error, second.log - third.log + second.error + third.error
    return last > max(0.6 * before, 0) and all(each.log + each.error < top for each in tails[1:])


class Misses(NamedTuple):
    """The miss of each member that was tried, and the member whose miss is greatest."""

    worst: Signal
    tails: dict[Signal, Tail]

    @property
    def tail(self) -> Tail:
        """The worst miss. Its error allows for any other member that its own error leaves in doubt."""
        found = self.tails[self.worst]
        if found.log == -math.inf:
            return found
        return found._replace(error=max(each.log + each.error - found.log for each in self.tails.values()))

    def easiest(self, grid: Sequence[Signal]) -> frozenset[Signal]:
        """These members, but for the few that are missed most."""
        return frozenset(sorted(grid, key=lambda each: -self.tails[each].log)[2 + len(grid) // 10 :])


def _worst_member(
    miss: Callable[[Signal, Effort, bool], Task[Tail]],
    signals: KnownSignal,
    degree: int,
    colour: Signal | None,
    effort: Effort,
    hopeless: frozenset[Signal] | None,
) -> Task[Misses]:
    """The member with most misses. Each is tried roughly, and closely only if it may be the worst.

    `miss` takes a member, an effort, and whether the ends of the noise's level will do. A search for a plot
    is coarser, and is given the members that are too `hopeless` to try.
    """
    tails: dict[Signal, Tail] = {}
    exact = hopeless is None

    def measure(members: Sequence[Signal], effort: Effort, ends: bool) -> Task[None]:
        found = yield from together(miss(each, effort, ends) for each in members)
        tails.update(zip(members, found, strict=True))

    def objective(members: Sequence[Signal]) -> Task[list[float]]:
        close = [each for each in members if each not in tails and each not in (hopeless or ())]
        # A few members at a time are those beside one that is near the worst.
        if len(close) > 4 and effort != effort.rough:
            yield from measure(close, effort.rough, True)
            floor = max(each.log - 2 * each.error for each in tails.values()) - 0.05
            close = [each for each in close if tails[each].log + 2 * tails[each].error >= floor]
            close = [each for each in close if exact or tails[each].error > effort.allowed(tails[each].log)]
        yield from measure(close, effort, not exact)
        easier = 1 - max(min(each.log for each in tails.values()), -1e200)
        return [-tails[each].log if each in tails else easier for each in members]

    tolerance = Tolerance(1e-3 * effort.allowance, effort.allowance) if exact else _PLOTTED
    search = partial(lowest_members, signals, objective, degree, colour, tolerance)
    worst, grid = (yield from search())[0], first_members(signals, degree, colour)
    # A robust design leaves a range nearly level, with humps that only a finer grid can show.
    if exact and sum(-tails[each].log < _LEVEL * worst.value for each in grid) > 1:
        worst = min(worst, (yield from search(eager=True))[0], key=lambda each: each.value)
    return Misses(worst.signal if worst.signal in tails else next(iter(tails)), tails)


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

    @property
    def targeted(self) -> str:
        """The error that a target applies to."""
        return "average error" if self.false_alarm is None else "miss probability"

    def needless(self, error: float) -> Message | None:
        """That a target can be met without looking at the samples, if it can."""
        if self.false_alarm is not None:
            how, reached = "Answering at random", 1 - self.false_alarm
        else:
            how = f"Always answering {'noise' if self.prior <= 0.5 else 'signal'}"
            reached = min(self.prior, 1 - self.prior)
        text = f"{how} meets this target, with no detector. Ask for a smaller error."
        return Message("needs-no-test", text) if reached <= error else None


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


@dataclass(frozen=True)
class HypothesisTest:
    """A rule behind the filter for the `assumed` noise, facing `signals` at a linear `snr` in `true_noise`.

    Its misses are those of the worst member. The threshold and the false alarms, which all members share, are
    worked out for the first.
    """

    rule: Rule
    signals: KnownSignal
    snr: float
    true_noise: Noise
    assumed: Noise
    criterion: ThresholdCriterion
    effort: Effort

    @cached_property
    def grid(self) -> tuple[Signal, ...]:
        """The members to try first."""
        return first_members(self.signals, search_degree(self.rule), self.assumed._colour)

    @cached_property
    def seen(self) -> Point:
        """The first member and its power, behind the filter."""
        signal, gain = whiten_signal(self.grid[0], filtered_colour(self.assumed))
        return signal, gain * self.snr * (self.true_noise.variance / self.assumed.variance)

    @cached_property
    def noise(self) -> Background:
        return Background.behind(self.assumed, self.true_noise, self.rule.parts)

    @cached_property
    def guard(self) -> Background:
        """The noise over which a false-alarm rate is held: the assumed one, with the wider tolerances."""
        own = Background.behind(self.assumed, self.assumed, self.rule.parts)
        spread, ripple, misfit = map(max, own[2:5], self.noise[2:5])
        return Background(own.colour, own.power, spread, ripple, misfit, own.residual or self.noise.residual)

    @lru_cache(maxsize=1024)  # noqa: B019  (Tests are values: equal ones share their entries.)
    def member(self, signal: KnownSignal) -> "HypothesisTest":
        """The test of one of the signals, or of a few."""
        return replace(self, signals=signal)

    @cached_property
    def likely(self) -> "HypothesisTest":
        """The test of the member that is missed most often in a very long record."""
        if len(self.grid) == 1:
            return self
        tested = RuleUnderTest(self.rule, self.signals, self.snr, self.true_noise, self.assumed)
        found = run(tested.misses() if self.criterion.false_alarm is None else tested.misses_at_noise_mean())
        return self.member(found[0].signal or self.grid[0])

    def misses(self, n: int, effort: Effort) -> Misses:
        """The misses on n samples of the members that the search tried."""
        return run(self._search(run(self._calibrate(n, self.criterion.false_alarm, effort)), n, effort, None))

    def worst_member(self, n: int) -> "HypothesisTest":
        """The test of the member that is missed most often on n samples."""
        return self if len(self.grid) == 1 else self.member(self.misses(n, self.effort).worst)

    @cached_property
    def _centred(self) -> tuple[Rule, Signal]:
        """The rule and the signal. If they are even about one frequency, that is moved to 0.

        An even rule cannot tell a signal from its mirror image, so the two share their work.
        """
        (signal, turn), rule = self.seen[0]._centred(), self.rule
        reference, own = rule.reference._centred()
        turn = 0 if self.guard.residual else turn
        mirrored = turn < 0 and rule.even and self.noise.colour._even
        as_given = rule, self.seen[0]._mirrored() if mirrored else self.seen[0]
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
        truth = (self._centred[1], self.seen[1]) if present else ()
        return self.noise.form(rule or self._centred[0], factor, *truth)

    def _calibrate(self, n: int, rate: float | None, effort: Effort) -> Task[Calibration]:
        rule = self._centred[0]
        if rate is None:
            return Calibration(rule, ZERO if rule.scale_free else Threshold(self.criterion.offset))
        if rule.scale_free:
            # An error in b₀ is multiplied by the record's energy, which the signal raises.
            # A power of two lets the members of a set share the result.
            raised = 2 ** math.ceil(math.log2(min(1 + self.seen[1], 100)))
            finer = Effort(effort.dense, effort.states, effort.allowance / raised)
            rule, found = yield from calibrate_diagonal(rule, self.guard._replace(spread=1.0), n, rate, finer)
            slack = found.error / -found.slope if found.slope < 0 else 0.0
            return Calibration(rule, ZERO, slack * (1 + self.seen[1]), found)
        form, level = self.guard.form(rule)
        value, found = yield from quantile(form, n, rate, effort)
        value += self.guard.margin(form, n, value, 1, included=False)[0]
        loudest = level * (self.guard.spread if value > 0 else 1 / self.guard.spread)
        slack = loudest * found.error / max(-found.slope, 1e-300)
        return Calibration(rule, Threshold(loudest * value, False), slack, Tail(math.log(rate), 0.0, 0.0))

    @lru_cache(maxsize=256)  # noqa: B019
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
        if self.noise.spread == 1 or not (threshold.natural and min(threshold.offset, self.rule.snr) < 0):
            return self.noise.spread if threshold.offset >= 0 else 1 / self.noise.spread
        return self.noise.spread if self.threshold(n)[0] >= 0 else 1 / self.noise.spread

    def worst_factors(self, n: int) -> tuple[float, float]:
        """The levels that give most false alarms and most misses, at the detector's own threshold."""
        if self.noise.spread == 1:
            return 1.0, 1.0
        calibration = self.calibration(n)
        return self.alarm_factor(calibration, n), run(self._worst_miss(calibration, n, self.effort))[0]

    def span(self, n: int, present: bool, factor: float) -> tuple[float, float]:
        """Values of yᴴQy between which nearly all of its distribution lies, with room for its skew."""
        form, level = self.form(present, factor, self.calibration(n).rule)
        law = form.sketch(n, toeplitz.THOROUGH)
        mean, deviation = law.mean_and_deviation()
        low = mean - 5 * deviation if law.reaches(-1) else max(mean - 5 * deviation, 0)
        scale = level * self.rule.unit / self.rule.parts
        return scale * low, scale * (mean + 6 * (deviation or 1))

    def _worst_miss(
        self, calibration: Calibration, n: int, effort: Effort, ends: bool = False
    ) -> Task[tuple[float, Tail]]:
        """The level that gives the first member most misses, and that miss."""
        # The calibration may be that of another member, which moved the rule to another centre.
        rule, moved, spread = self._centred[0], calibration.rule.coefficients, self.noise.spread
        own = calibration._replace(
            rule=rule.with_diagonal(moved[0].real) if rule.scale_free and moved else rule
        )

        def at(place: float, effort: Effort) -> Task[Tail]:
            return self.tail(own, n, True, spread**place, effort)

        # By Anderson's inequality, more noise never lowers a definite form.
        if spread == 1 or not either_sign(self.rule):
            return 1 / spread, (yield from at(-1, effort))
        place, found = yield from _worst_level(at, spread, 1 if rule.scale_free else -1, effort, ends)
        return spread**place, found

    @remembered(64)
    def _search(
        self, calibration: Calibration, n: int, effort: Effort, hopeless: frozenset[Signal] | None
    ) -> Task[Misses]:
        def miss(signal: Signal, effort: Effort, ends: bool) -> Task[Tail]:
            return (yield from self.member(signal)._worst_miss(calibration, n, effort, ends))[1]

        degree = search_degree(self.rule)
        return _worst_member(miss, self.signals, degree, self.assumed._colour, effort, hopeless)

    def _alike(self, n: int) -> bool:
        """Whether all members have one law. One unfiltered sample shows only their power."""
        return len(self.grid) == 1 or (n == 1 and not self.assumed._colour)

    def _miss(
        self, calibration: Calibration, n: int, effort: Effort, hopeless: frozenset[Signal] | None = None
    ) -> Task[Tail]:
        if self._alike(n):
            return (yield from self._worst_miss(calibration, n, effort, hopeless is not None))[1]
        return (yield from self._search(calibration, n, effort, hopeless)).tail

    def errors(
        self, calibration: Calibration, n: int, effort: Effort, missing: Task[Tail] | None = None
    ) -> Task[LogErrors]:
        """The errors that this calibration gives, each in its own worst case. `missing` may find the miss."""
        noise, guard, missing = self.noise, self.guard, missing or self._miss(calibration, n, effort)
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

    def along(self, points: Sequence[tuple[Calibration, int]], quick: bool) -> Task[list[LogErrors]]:
        """The errors at each point of a curve, which is a calibration and a length.

        With `quick`, a set is searched at every few points. Those between try only the members that are near
        the worst on either side, or just the worst two if both lie on the grid.
        """
        misses = [self._miss(*each, self.effort, frozenset() if quick else None) for each in points]
        lengths = {at: n for at, (_, n) in enumerate(points) if not self._alike(n)}
        if quick and (order := sorted(lengths, key=lengths.__getitem__)):
            # The worst member moves most on short records, and may soon be back where it began.
            early = [2] if len(order) > 2 and lengths[order[2]] > lengths[order[0]] else []
            anchors = sorted({*early, *range(0, len(order), _SEARCH_SPACING), len(order) - 1})
            searches = (self._search(*points[order[at]], self.effort, frozenset()) for at in anchors)
            found = yield from together(searches)
            for (low, before), (high, after) in pairwise(zip(anchors, found, strict=True)):
                sides = {before.worst, after.worst}
                test = (
                    self.member(check_signals(AnyOf([before.worst, after.worst])))
                    if sides <= {*self.grid}
                    else self
                )
                hopeless = (before.easiest(self.grid) & after.easiest(self.grid)) - sides
                for at in order[low + 1 : high]:
                    misses[at] = test._miss(*points[at], self.effort, hopeless)
        pairs = zip(points, misses, strict=True)
        return (yield from together(self.errors(*point, self.effort, miss) for point, miss in pairs))

    def against(self, lengths: Sequence[int], quick: bool) -> Task[list[LogErrors]]:
        rate = self.criterion.false_alarm
        found = yield from together(self._calibrate(n, rate, self.effort) for n in lengths)
        return (yield from self.along(list(zip(found, lengths, strict=True)), quick))

    def targeted_error(self, n: int, effort: Effort) -> Task[tuple[float, float]]:
        """The log of what a target applies to, and its error: the miss at a fixed rate, or the average."""
        calibration = yield from self._calibrate(n, self.criterion.false_alarm, effort)
        if self.criterion.false_alarm is None:
            return (yield from self.errors(calibration, n, effort))[2:]
        return (yield from self._miss(calibration, n, effort))[:2]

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


class Setup(NamedTuple):
    """A detector on a problem, with the way that its threshold is set. The arguments have been checked."""

    signals: KnownSignal
    snr_db: float
    noise: Noise
    detector: Detector
    criterion: ThresholdCriterion = ThresholdCriterion()
    effort: Effort = THOROUGH

    @property
    def scenario(self) -> Scenario:
        return self.signals, 10 ** (self.snr_db / 10)

    def test(self, rule: Rule | None = None) -> HypothesisTest:
        """The test of the detector's own rule, or of another behind its filter."""
        noise, effort, assumed = self.noise, self.effort, self.detector._assumed_noise(self.noise)
        rule = rule or self.detector._rule_for(*self.scenario, noise)
        for each in (noise, assumed):
            each._check_signals([self.signals])
        rippled = max(noise._ripple, assumed._ripple) > 1 and either_sign(rule)
        if (
            rippled
            or assumed.fitted_samples
            or noise.fitted_samples
            or filtered_colour(assumed) != assumed._colour
        ):
            effort = effort.within(BOUND_ALLOWANCE)
        return HypothesisTest(rule, *self.scenario, noise, assumed, self.criterion, effort)

    def obstacles(self) -> list[Message]:
        """What stops the detector on any record. A false-alarm rate replaces a threshold that fails."""
        sweep = Sweep((self.scenario,), False, self.noise, worst_case=True, stein=False)
        if sweep.exponents([self.detector])[0].exponent:
            return []
        (worst,) = sweep.assess(self.detector)
        replaced = "threshold-fails" if self.criterion.false_alarm else None
        return [each for each in run(worst.warnings()) if each.code != replaced]
