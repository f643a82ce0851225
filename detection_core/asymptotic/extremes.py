"""The cases in which one rule has its lowest false-alarm and miss exponents.

For a given rule, the spectra f₁ with E₁ ≥ E form a convex set, because τ·log(1 + f₁·g/τ) is jointly concave
in f₁ and τ. So the worst level of the noise is at an end of its range. Only an edge eigenvalue can break
that, and then the levels between are tried too.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from .._numerics.legendre import equalised
from .._numerics.lockstep import Task, at_once, run, together
from .._support.checks import Floats
from .._support.messages import InputError
from ..noise import Noise, whiten_signal
from ..signals import WHITE, Signal
from ..signals.sets import KnownSignal
from .members import Minimum, Tolerance, lowest_members
from .rates import CaseScore, RateQuery, case_rates, lowest_cases
from .rules import Rule

# The optimal detector's symbol has no degree. Its search starts on the grid for this one.
_OPTIMAL_DEGREE = 4
_LEVELS_BETWEEN = 7


def search_degree(rule: Rule) -> int:
    return rule.degree if rule.coefficients else _OPTIMAL_DEGREE


def lowest(
    signals: KnownSignal,
    value: Callable[[Signal], float],
    degree: int,
    colour: Signal | None,
    tolerance: float = 1e-10,
    also_under: float = 0.0,
) -> list[Minimum]:
    """The members at which a value that is worked out for one at a time is lowest, or locally so."""

    def values(members: Sequence[Signal]) -> Task[list[float]]:
        return at_once(list(map(value, members)))

    return run(lowest_members(signals, values, degree, colour, Tolerance(tolerance), also_under))


@lru_cache(maxsize=64)
def least_gain(rule: Rule, signals: KnownSignal, colour: Signal | None) -> float:
    """The least that a member adds to the statistic for each sample, at an SNR of 1 before the filter."""

    def gain(member: Signal) -> float:
        shape, power = whiten_signal(member, colour)
        return power * rule.mean(shape)

    return lowest(signals, gain, search_degree(rule), colour)[0].value


class RuleUnderTest:
    """A rule behind the filter for the `assumed` noise, facing these signals in the true `noise`.

    Its threshold is 2n times `level`, which is by default its own.
    """

    def __init__(
        self,
        rule: Rule,
        signals: KnownSignal,
        snr: float,
        noise: Noise,
        assumed: Noise,
        level: float | None = None,
    ) -> None:
        self.signals, self.noise, self.assumed, self.spread = signals, noise, assumed, noise._spread
        self.rule, self.snr, self.strays = rule, snr, noise._strays(rule.parts)
        tint = None if noise._colour == assumed._colour else noise._colour or WHITE
        truth = noise.variance / assumed.variance, assumed._colour, tint, self.strays
        self.query = RateQuery(rule, rule.level if level is None else level, snr, 1.0, 1, *truth)

    def moved(self, threshold: float) -> Self:
        """The same with the threshold at 2n times this. A ratio rule has b₀ = −2·threshold instead."""
        other = copy.copy(self)
        if self.rule.scale_free:
            other.rule = self.rule.with_diagonal(-2 * threshold)
            other.query = self.query._replace(rule=other.rule)
        else:
            other.query = self.query._replace(threshold=threshold)
        return other

    @cached_property
    def _guarded(self) -> "RuleUnderTest":
        """The rule in the noise that its threshold guards against: the assumed one, with all the doubts."""
        noise = self.noise._with_doubts_of(self.assumed)
        noise = replace(noise, uncertainty_db=0) if self.rule.scale_free else noise
        return RuleUnderTest(self.rule, WHITE, 0.0, noise, noise, 0.0)

    def noise_mean(self) -> float:
        """The threshold of `moved` that noise alone reaches on average, at its worst."""
        strays, spread = self._guarded.strays, self._guarded.spread
        if self.rule.scale_free:
            return -self.rule.levelled(strays).mean() / 2
        mean = self.rule.noise_means(strays)[1] / 2
        return max(mean * spread, mean / spread)

    def signal_mean(self) -> float:
        """The threshold of `moved` that the worst case with a signal reaches on average."""

        def mean(rule: Rule) -> float:
            noise = rule.noise_means(self.strays)[0]
            added = least_gain(rule, self.signals, self.assumed._colour)
            return self.query.power * (self.snr * added + min(noise * self.spread, noise / self.spread))

        return (-self.rule.diagonal_where(mean) if self.rule.scale_free else mean(self.rule)) / 2

    def with_alarm_rate(self, rate: float) -> Task[Self]:
        """The same with the lowest threshold at which false alarms fall at this rate for each real number."""
        low = np.array([self.noise_mean()])
        size = math.hypot(*map(abs, self.rule.coefficients)) if self.rule.coefficients else low.item()
        if not (rate and size):
            return self.moved(low.item())

        def rates(x: Floats) -> Task[tuple[Floats, Floats, Floats, Floats]]:
            found = yield from self._guarded.moved(x.item()).alarm()
            return tuple(np.array([[found.rate], [found.tilt], [rate], [0]]))

        return self.moved((yield from equalised(rates, low, low + np.inf, low + size * rate**0.5)).item())

    def balanced(self) -> Task[Rule]:
        """The banded rule with the threshold that is best for the average error.

        It is scaled so that its two tilts sum to 1, as those of a log-likelihood ratio do, so that a prior
        moves the threshold by the right amount. If no threshold serves, it lies midway between the means.
        """
        low, high, b = self.noise_mean(), self.signal_mean(), self.rule.coefficients or ()
        tilts = [0.0]

        def rates(x: Floats) -> Task[tuple[Floats, Floats, Floats, Floats]]:
            alarm, miss, *_ = yield from self.moved(x.item()).worst()
            tilts.append(alarm.tilt + miss.tilt)
            return tuple(np.array([[alarm.rate], [alarm.tilt], [miss.rate], [miss.tilt]]))

        # A strong signal spreads the statistic more than the noise does, so the start is nearer the noise.
        start = low + (high - low) / (1 + math.sqrt(1 + max(high - low, 0) / max(map(abs, b))))
        level = (yield from equalised(rates, *np.array([[low], [high], [start]]))).item()
        scale = tilts[-1] or 1 / (max(map(abs, b)) + abs(level))
        return Rule.with_level(level, b, self.rule.iq, float(scale))._replace(stated=b)

    def check_upper_tail(self, case: CaseScore | None = None) -> None:
        """An InputError unless the rate of large values is known, for noise alone or in this case."""
        other = (
            case is not None and whiten_signal(case.signal, self.assumed._colour)[0] != self.rule.reference
        )
        if (other or self.query.tint is not None) and not self.rule.coefficients:
            raise InputError(
                "The rate of large values is not available for an optimal detector that is held under "
                "another spectrum. error_probabilities gives its exact errors at any n."
            )

    def alarm(self) -> Task[CaseScore]:
        """Noise alone, at the level with most false alarms. The noise only scales the statistic."""
        self.check_upper_tail()
        level = self.spread if self.query.threshold >= 0 else 1 / self.spread
        return (yield from case_rates(self.query._replace(snr=0.0, level=level, side=-1), [WHITE]))[0]

    def worst(self) -> Task[list[CaseScore]]:
        """`alarm`, followed by `misses`."""

        def idle() -> Task[list[CaseScore]]:
            return [(yield from self.alarm())]

        alarm, misses = yield from together([idle(), self.misses()])
        return alarm + misses

    def misses(self, also_under: float = -math.inf, near: Sequence[Signal] = ()) -> Task[list[CaseScore]]:
        """The cases with a signal that are worst, or locally so, with the worst first."""
        levels = (
            [1 / self.spread, self.spread] if self.spread > 1 and self.rule.indefinite else [1 / self.spread]
        )
        found = yield from self._at_levels(levels, also_under, near)
        if len(levels) > 1 and any(each.at_edge for each in found if each.rate <= 1.1 * found[0].rate):
            between = self.spread ** np.linspace(-1, 1, _LEVELS_BETWEEN + 2)[1:-1]
            found += yield from self._at_levels(between.tolist(), -math.inf, near)
        return sorted(found, key=lambda each: each.merit)

    def misses_at_noise_mean(self) -> Task[list[CaseScore]]:
        """`misses` with the threshold where a false-alarm rate puts it in a very long record."""
        return self.moved(self.noise_mean()).misses()

    def _at_levels(
        self, levels: list[float], also_under: float, near: Sequence[Signal]
    ) -> Task[list[CaseScore]]:
        queries, degree = (self.query._replace(level=each) for each in levels), search_degree(self.rule)
        found = yield from together(
            lowest_cases(each, self.signals, degree, also_under, near) for each in queries
        )
        return sorted((case for cases in found for case in cases), key=lambda each: each.merit)
