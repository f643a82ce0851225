"""The test of noise alone against any member of a set of signals, on a finite record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from .._numerics.lockstep import Task, remembered, run, together
from .._support.checks import linear
from ..asymptotic.extremes import RuleUnderTest, search_degree
from ..asymptotic.members import Tolerance, lowest_members
from ..asymptotic.rules import Rule
from ..detectors import Detector, check_detector
from ..noise import Noise, check_noise
from ..signals import Signal
from ..signals.sets import AnyOf, KnownSignal, Scenario, check_signals, first_members
from .contour import Tail
from .hypothesis import FOR_A_PLOT, SAME_TRUTH, Calibration, HypothesisTest, ThresholdCriterion, Truth
from .toeplitz import THOROUGH, Effort

_PLOTTED = Tolerance(1e-4, 2 * FOR_A_PLOT)
# Between two points of a quick curve, at least this many of the worst members at each are tried again.
_FEWEST_KEPT = 4
# Log misses within this factor of the worst count as level with it.
_LEVEL = 1.05
# More members than this are first tried only at the two ends of the noise's level.
_MANY = 16
_member_test = lru_cache(maxsize=1024)(HypothesisTest.at)


class Misses(NamedTuple):
    """The miss and the worst noise level of each member tried, and the member whose miss is greatest."""

    worst: Signal
    tails: dict[Signal, Tail]
    factors: dict[Signal, float]

    @property
    def tail(self) -> Tail:
        """The worst miss. Its error allows for any other member that its own error leaves in doubt."""
        found = self.tails[self.worst]
        if found.log == -math.inf:
            return found
        return found._replace(error=max(each.log + each.error - found.log for each in self.tails.values()))


@dataclass(frozen=True, kw_only=True)
class CompositeTest(HypothesisTest):
    """A test whose misses are those of the worst of `signals`, each at the linear SNR `given_snr`.

    The inherited fields are those of one member. They serve for the threshold and the false alarms, which
    all members share. `assumed` is the noise that the filter was made for.
    """

    signals: AnyOf
    given_snr: float
    true_noise: Noise
    assumed: Noise

    def member(self, signal: Signal) -> HypothesisTest:
        point = signal, self.given_snr
        return _member_test(point, self.rule, self.true_noise, self.assumed, self.criterion, self.effort)

    @property
    def _grid(self) -> tuple[Signal, ...]:
        return first_members(self.signals, search_degree(self.rule), self.assumed._colour)

    @cached_property
    def likely(self) -> HypothesisTest:
        tested = RuleUnderTest(self.rule, self.signals, self.given_snr, self.true_noise, self.assumed)
        found = run(tested.misses() if self.criterion.false_alarm is None else tested.misses_at_noise_mean())
        return self.member(found[0].signal or self.source)

    def misses(self, n: int, effort: Effort) -> Misses:
        """The misses on n samples of the members that the search tried."""
        return run(self._search(run(self._calibrate(n, self.criterion.false_alarm, effort)), n, effort))

    def worst_member(self, n: int) -> HypothesisTest:
        return self.member(self.misses(n, self.effort).worst)

    def close_members(self, misses: Misses, depth: float) -> list[HypothesisTest]:
        """The members of the first grid whose log miss is within this depth of the worst."""
        tails, floor = misses.tails, misses.tail.log - depth
        return [self.member(each) for each in self._grid if tails[each].log > floor]

    def worst_truth(self, calibration: Calibration, n: int, beside: Sequence[Truth] = ()) -> Task[Truth]:
        hopeless = frozenset.intersection(*(each.hopeless for each in beside)) if beside else frozenset()
        found = yield from self._search(calibration, n, self.effort.within(FOR_A_PLOT), hopeless)
        tried = (each for each in self._grid if each in found.tails)
        ranked = sorted(tried, key=lambda each: -found.tails[each].log)
        hopeless |= frozenset(ranked[max(len(self._grid) // 8, _FEWEST_KEPT) :])
        return Truth(self.member(found.worst), found.factors[found.worst], hopeless)

    def _same(self, first: Truth, second: Truth) -> bool:
        apart = self.signals._distance(first.test.source, second.test.source)
        return apart <= SAME_TRUTH and super()._same(first, second)

    @property
    def _seeks_worst(self) -> bool:
        return True

    def _miss(self, calibration: Calibration, n: int, effort: Effort, enough: float) -> Task[Tail]:
        if enough < math.inf:
            found = yield from self.likely._miss(self.likely.adopt(calibration), n, effort, enough)
            if found.log - 5 * found.error > enough:
                return found
        return (yield from self._search(calibration, n, effort)).tail

    @remembered(64)
    def _search(
        self, calibration: Calibration, n: int, effort: Effort, hopeless: frozenset[Signal] | None = None
    ) -> Task[Misses]:
        """The member with most misses. Each is tried roughly, and closely only if it may be the worst.

        A search for a plot is coarser, and is given the members that are too `hopeless` to try.
        """
        tails: dict[Signal, Tail] = {}
        factors: dict[Signal, float] = {}
        exact = hopeless is None

        def measure(members: Sequence[Signal], effort: Effort, ends: bool) -> Task[None]:
            tests = map(self.member, members)
            found = yield from together(
                each._worst_miss(each.adopt(calibration), n, effort, ends=ends) for each in tests
            )
            for member, (factor, miss) in zip(members, found, strict=True):
                factors[member], tails[member] = factor, miss

        def objective(members: Sequence[Signal]) -> Task[list[float]]:
            close = [each for each in members if each not in tails and each not in (hopeless or ())]
            # A few members at a time are those beside one that is near the worst.
            if len(close) > (4 if tails else 2) and effort != effort.rough:
                yield from measure(close, effort.rough, ends := not exact or len(close) > _MANY)
                floor = max(each.log - 2 * each.error for each in tails.values()) - 0.05
                close = [each for each in close if tails[each].log + 2 * tails[each].error >= floor]
                if not (exact and ends):
                    close = [each for each in close if tails[each].error > effort.allowed(tails[each].log)]
            yield from measure(close, effort, not exact)
            easier = 1 - max(min(each.log for each in tails.values()), -1e200)
            return [-tails[each].log if each in tails else easier for each in members]

        tolerance = Tolerance(1e-3 * effort.allowance, effort.allowance) if exact else _PLOTTED
        search = partial(
            lowest_members, self.signals, objective, search_degree(self.rule), self.assumed._colour, tolerance
        )
        worst = (yield from search())[0]
        # A robust design leaves a range nearly level, with humps that only a finer grid can show.
        if exact and sum(-tails[each].log < _LEVEL * worst.value for each in self._grid) > 1:
            worst = min(worst, (yield from search(eager=True))[0], key=lambda each: each.value)
        return Misses(worst.signal if worst.signal in tails else next(iter(tails)), tails, factors)


def hypothesis_test_at(
    scenario: Scenario,
    detector: Detector,
    noise: Noise,
    criterion: ThresholdCriterion,
    effort: Effort,
    rule: Rule | None = None,
) -> HypothesisTest:
    """The test of a detector on a signal or a set. `rule` is the detector's there, if the caller has it."""
    (signals, snr), assumed = scenario, detector._assumed_noise(noise)
    rule = rule or detector._rule_for(signals, snr, noise)
    if isinstance(signals, Signal):
        return HypothesisTest.at((signals, snr), rule, noise, assumed, criterion, effort)
    first = HypothesisTest.at((signals.signals[0], snr), rule, noise, assumed, criterion, effort)
    return CompositeTest(**vars(first), signals=signals, given_snr=snr, true_noise=noise, assumed=assumed)


def hypothesis_test(
    signal: KnownSignal,
    snr_db: float,
    detector: Detector,
    criterion: ThresholdCriterion,
    effort: Effort = THOROUGH,
    noise: Noise | None = None,
    warn: bool = True,
) -> HypothesisTest:
    """The same from a caller's unchecked arguments."""
    scenario = check_signals(signal), linear(snr_db)
    return hypothesis_test_at(scenario, check_detector(detector), check_noise(noise), criterion, effort)
