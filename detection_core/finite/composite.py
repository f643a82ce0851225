"""The test of noise alone against any member of a set of signals, on a finite record."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from .._numerics.lockstep import Task, run, together
from .._support.checks import linear
from ..detectors import Detector, Rule, check_detector
from ..noise import Noise, check_noise
from ..signals import Signal
from ..signals.sets import AnyOf, KnownSignal, Scenario, check_signals, first_members
from ..worst_case.extremes import RuleUnderTest, search_degree
from ..worst_case.members import Tolerance, lowest_members
from .contour import Tail
from .hypothesis import Calibration, Criterion, HypothesisTest, LogErrors
from .thresholds import with_diagonal
from .toeplitz import THOROUGH, Effort

# A quick curve first searches every so many points, to this tolerance in the log. Members of a range that lie
# within this share of it count as the same.
_SEARCH_SPACING, _FOR_A_PLOT, _SAME_MEMBER = 7, Tolerance(1e-4, 2e-3), 0.02
_member_test = lru_cache(maxsize=1024)(HypothesisTest.at)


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

    @cached_property
    def likely(self) -> HypothesisTest:
        """The member that is worst in a very long record."""
        tested = RuleUnderTest(
            self.rule, self.signals, self.given_snr, self.true_noise, self.assumed, self.spread
        )
        found = run(tested.misses() if self.criterion.false_alarm is None else tested.misses_at_noise_mean())
        return self.member(found[0].signal or self.source)

    @lru_cache(maxsize=256)  # noqa: B019  (Tests are values: equal ones share their entries.)
    def misses(self, n: int) -> Misses:
        """The misses on n samples of the members that the search tried."""
        return run(self._search(self.calibration(n), n, self.effort))

    def worst_member(self, n: int) -> HypothesisTest:
        return self.member(self.misses(n).worst)

    def close_members(self, n: int, floor: float) -> list[HypothesisTest]:
        """The members of the first grid whose log miss on n samples is over this floor."""
        tails = self.misses(n).tails
        members = first_members(self.signals, search_degree(self.rule), self.assumed._colour)
        return [self.member(each) for each in members if tails[each].log > floor]

    def along(self, points: Sequence[tuple[Calibration, int]], quick: bool) -> Task[list[LogErrors]]:
        """With `quick`, a point between two that have the same worst member is not searched itself."""
        if not quick:
            return (yield from super().along(points, quick))
        order = sorted(range(len(points)), key=lambda at: points[at][1])
        worst: dict[int, Signal] = {}
        places = sorted({*range(0, len(order), _SEARCH_SPACING), len(order) - 1})
        while places:
            searches = (self._search(*points[order[at]], self.effort.rough, _FOR_A_PLOT) for at in places)
            worst |= zip(places, (each.worst for each in (yield from together(searches))), strict=True)
            places = [
                (low + high) // 2
                for low, high in pairwise(sorted(worst))
                if high - low > 1 and self.signals._distance(worst[low], worst[high]) > _SAME_MEMBER
            ]
        searched, tasks = sorted(worst), {}
        for place, at in enumerate(order):
            beside = searched[bisect_right(searched, place) - 1], searched[bisect_left(searched, place)]
            tasks[at] = replace(self, signals=AnyOf([worst[each] for each in beside])).errors(
                *points[at], self.effort
            )
        return (yield from together(tasks[at] for at in range(len(points))))

    @property
    def _may_stop_early(self) -> bool:
        return True

    def _miss(self, calibration: Calibration, n: int, effort: Effort, enough: float) -> Task[Tail]:
        if enough < math.inf:
            found = yield from _miss_of(self.likely, calibration, n, effort, enough)
            if found.log - 5 * found.error > enough:
                return found
        return (yield from self._search(calibration, n, effort)).tail

    def _search(
        self, calibration: Calibration, n: int, effort: Effort, tolerance: Tolerance | None = None
    ) -> Task[Misses]:
        """The member with most misses. Each is tried roughly, and closely only if it may be the worst."""
        tails: dict[Signal, Tail] = {}

        def measure(members: Sequence[Signal], effort: Effort) -> Task[None]:
            tasks = (_miss_of(self.member(each), calibration, n, effort) for each in members)
            tails.update(zip(members, (yield from together(tasks)), strict=True))

        def objective(members: Sequence[Signal]) -> Task[list[float]]:
            # After the grid, the search only looks beside members that are near the worst.
            if not tails and len(members) > 2 and effort != effort.rough:
                yield from measure(members, effort.rough)
                floor = max(each.log - 2 * each.error for each in tails.values()) - 0.05
                close = [
                    signal
                    for signal, found in tails.items()
                    if found.log + 2 * found.error >= floor and found.error > effort.allowed(found.log)
                ]
                yield from measure(close, effort)
            else:
                yield from measure(members, effort)
            return [-tails[each].log for each in members]

        tolerance = tolerance or Tolerance(1e-3 * effort.allowance, effort.allowance)
        degree, colour = search_degree(self.rule), self.assumed._colour
        worst = (yield from lowest_members(self.signals, objective, degree, colour, tolerance))[0].signal
        return Misses(worst, tails)


def _miss_of(
    member: HypothesisTest, calibration: Calibration, n: int, effort: Effort, enough: float = math.inf
) -> Task[Tail]:
    """A member's miss under another's calibration. Each may have moved the rule to a centre of its own."""
    rule, moved = member._centred[0], calibration.rule.coefficients
    if rule.scale_free and moved:
        rule = with_diagonal(rule, moved[0].real)
    return member._miss(calibration._replace(rule=rule), n, effort, enough)


def hypothesis_test_at(
    scenario: Scenario,
    detector: Detector,
    noise: Noise,
    criterion: Criterion,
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
    criterion: Criterion,
    effort: Effort = THOROUGH,
    noise: Noise | None = None,
    warn: bool = True,
) -> HypothesisTest:
    """The same from a caller's unchecked arguments. With `warn`, the design may give a DesignWarning."""
    detector, scenario, noise = (
        check_detector(detector),
        (check_signals(signal), linear(snr_db)),
        check_noise(noise),
    )
    test = hypothesis_test_at(scenario, detector, noise, criterion, effort)
    if warn:
        detector._warn(scenario, noise)
    return test
