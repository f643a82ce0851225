"""The test of noise alone against any member of a set of signals, on a finite record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from .._numerics.lockstep import Task, run, together
from .._support.checks import linear
from ..detectors import Detector, Rule, check_detector
from ..noise import Noise, check_noise
from ..signals import Signal
from ..signals.sets import AnyOf, KnownSignal, Scenario, check_signals
from ..worst_case.extremes import RuleUnderTest, search_degree
from ..worst_case.members import Tolerance, lowest_members
from .contour import Tail
from .hypothesis import Calibration, Criterion, HypothesisTest
from .thresholds import with_diagonal
from .toeplitz import THOROUGH, Effort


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

    @lru_cache(maxsize=1024)  # noqa: B019  (Tests are values: equal ones share their entries.)
    def member(self, signal: Signal) -> HypothesisTest:
        point = signal, self.given_snr
        return HypothesisTest.at(point, self.rule, self.true_noise, self.assumed, self.criterion, self.effort)

    @cached_property
    def likely(self) -> HypothesisTest:
        """The member that is worst in a very long record."""
        tested = RuleUnderTest(
            self.rule, self.signals, self.given_snr, self.true_noise, self.assumed, self.spread
        )
        found = run(tested.misses() if self.criterion.false_alarm is None else tested.misses_at_noise_mean())
        return self.member(found[0].signal or self.source)

    @lru_cache(maxsize=256)  # noqa: B019
    def worst_member(self, n: int) -> HypothesisTest:
        return self.member(run(self._search(self.calibration(n), n, self.effort))[0])

    @property
    def _may_stop_early(self) -> bool:
        return True

    def _miss(self, calibration: Calibration, n: int, effort: Effort, enough: float) -> Task[Tail]:
        if enough < math.inf:
            found = yield from _miss_of(self.likely, calibration, n, effort, enough)
            if found.log - 5 * found.error > enough:
                return found
        return (yield from self._search(calibration, n, effort))[1]

    def _search(self, calibration: Calibration, n: int, effort: Effort) -> Task[tuple[Signal, Tail]]:
        """The member with most misses. Each is tried roughly, and closely only if it may be the worst."""
        tails: dict[Signal, Tail] = {}

        def measure(members: Sequence[Signal], effort: Effort) -> Task[None]:
            tasks = (_miss_of(self.member(each), calibration, n, effort) for each in members)
            tails.update(zip(members, (yield from together(tasks)), strict=True))

        def objective(members: Sequence[Signal]) -> Task[list[float]]:
            # After the grid, the search only looks beside members that are near the worst.
            if not tails and effort != effort.rough:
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

        tolerance = Tolerance(1e-3 * effort.allowance, effort.allowance)
        degree, colour = search_degree(self.rule), self.assumed._colour
        worst = (yield from lowest_members(self.signals, objective, degree, colour, tolerance))[0].signal
        # Another member's error may leave it in doubt which is worst.
        found = tails[worst]
        reach = (
            max(each.log + each.error - found.log for each in tails.values()) if found.log > -math.inf else 0
        )
        return worst, found._replace(error=max(found.error, reach))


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
