"""The cases in which one rule has its lowest false-alarm and miss exponents.

For a given rule, the spectra f₁ with E₁ ≥ E form a convex set, because τ·log(1 + f₁·g/τ) is jointly concave
in f₁ and τ. So the worst level of the noise is at an end of its range. Only an edge eigenvalue can break
that, and then the levels between are tried too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.lockstep import Task, together
from .._support.messages import InputError
from ..noise import Noise
from ..signals import WHITE, Signal
from ..signals.sets import KnownSignal
from .members import lowest_members
from .rates import SEARCH, CaseRate, RateQuery, case_rates
from .rules import Rule, threshold_rate

# The optimal detector's symbol has no degree. Its search starts on the grid for this one.
_OPTIMAL_DEGREE = 4
_LEVELS_BETWEEN = 7


class CaseScore(NamedTuple):
    """How a rule fares on one signal, or on noise alone, with the noise at `level` times its nominal power.

    `rate` and `margin` are for each real number in a sample.
    """

    signal: Signal | None
    level: float
    rate: float
    margin: float
    converged: bool
    at_edge: bool

    @property
    def merit(self) -> float:
        """The rate or, where that is 0, minus how far the limit lies on the wrong side."""
        return self.rate or -abs(self.margin)


def search_degree(rule: Rule) -> int:
    return rule.degree if rule.coefficients else _OPTIMAL_DEGREE


class RuleUnderTest:
    """A rule behind the filter for the `assumed` noise, facing these signals in the true `noise`.

    The level of the noise lies within a factor `spread` of its nominal one.
    """

    def __init__(
        self, rule: Rule, signals: KnownSignal, snr: float, noise: Noise, assumed: Noise, spread: float
    ) -> None:
        self.rule, self.signals, self.spread = rule, signals, spread
        self._louder = noise.variance / assumed.variance
        tint = None if noise._colour == assumed._colour else noise._colour or WHITE
        threshold = math.log1p(rule.snr) if rule.reference is WHITE else threshold_rate(*rule.design)
        self.query = RateQuery(rule, threshold / 2, snr * self._louder, self._louder, assumed._colour, tint)

    def alarm(self) -> Task[CaseScore]:
        """Noise alone, at the level with most false alarms. The noise only scales the statistic."""
        if self.query.tint is not None and not self.rule.coefficients:
            raise InputError(
                "The rate of large values is not available for an optimal detector that is held under "
                "another spectrum. error_probabilities gives its exact errors at any n."
            )
        query = self.query._replace(snr=0.0, level=self._louder * self.spread, alarm=True)
        (found,) = yield from case_rates(query, [WHITE])
        return CaseScore(None, self.spread, *found)

    def misses(self, query: RateQuery | None = None, also_under: float = -math.inf) -> Task[list[CaseScore]]:
        """The cases with a signal that are worst, or locally so, with the worst first."""
        query = query or self.query
        levels = (
            {1 / self.spread, self.spread} if self.spread > 1 and self.rule.indefinite else {1 / self.spread}
        )
        found = yield from self._at_levels(query, sorted(levels), also_under)
        if len(levels) > 1 and any(each.at_edge for each in found if each.rate <= 1.1 * found[0].rate):
            between = self.spread ** np.linspace(-1, 1, _LEVELS_BETWEEN + 2)[1:-1]
            found += yield from self._at_levels(query, between.tolist(), -math.inf)
        return sorted(found, key=lambda each: each.merit)

    def noise_mean(self) -> Task[tuple[float, float]]:
        """The highest limit of the statistic over 2n for noise alone, and the level that gives it."""
        if (b := self.rule.coefficients) and self.query.tint is None:
            mean = self._louder * b[0].real / 2
        else:
            mean = (yield from case_rates(self.query._replace(snr=0.0, threshold=0.0), [WHITE]))[0].margin
        level = self.spread if mean >= 0 else 1 / self.spread
        return mean * level, level

    def misses_at_noise_mean(self) -> Task[list[CaseScore]]:
        """`misses` with the threshold where a false-alarm rate puts it in a very long record."""
        if self.rule.scale_free and (b := self.rule.coefficients):
            return (
                yield from self.misses(
                    self.query._replace(rule=self.rule._replace(coefficients=(0 * b[0], *b[1:])))
                )
            )
        return (yield from self.misses(self.query._replace(threshold=(yield from self.noise_mean())[0])))

    def _at_levels(self, query: RateQuery, levels: list[float], also_under: float) -> Task[list[CaseScore]]:
        def search(level: float) -> Task[list[CaseScore]]:
            scores: dict[Signal | None, CaseScore] = {}

            def merits(members: Sequence[Signal]) -> Task[list[float]]:
                found: list[CaseRate] = yield from case_rates(
                    query._replace(level=self._louder * level), members
                )
                cases = [CaseScore(member, level, *each) for member, each in zip(members, found, strict=True)]
                scores.update((each.signal, each) for each in cases)
                return [each.merit for each in cases]

            degree = search_degree(self.rule)
            lowest = yield from lowest_members(
                self.signals, merits, degree, query.colour, SEARCH, also_under, eager=True
            )
            return [scores[each.signal] for each in lowest]

        found = yield from together(map(search, levels))
        return sorted((case for cases in found for case in cases), key=lambda each: each.merit)
