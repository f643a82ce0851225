"""Two curves of one detector: the rates of its statistic, and the trade-off of its two exponents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from .._numerics.lockstep import Task, run, together
from .._support.checks import Floats, read_only
from .._support.printing import brief
from .._support.shapes import Number
from ..asymptotic.extremes import CaseScore, RuleUnderTest
from ..asymptotic.rates import rates_together
from ..asymptotic.report import Assessment
from ..asymptotic.scoring import warn_unless_converged
from ..design.banded import Designed
from ..detectors import Detector
from ..noise import Noise
from ..signals import WHITE
from ..signals.sets import Scenario

# The points of a whole trade-off, and the greatest E₀/E₁ that a detector is designed for.
_POINTS, _MOST_LEAN = 33, 1e4
_MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False, repr=False)
class RateFunctions:
    """Large-deviation rates: the margin is near z with a probability of about exp(−n·I(z)).

    The margin is (yᵀQy − threshold)/2n, or (yᴴQy − threshold)/n for I/Q samples.

    Attributes
    ----------
    level : float
        The threshold's own limit C, so that 1 + z/C is the statistic over its threshold.
    z : ndarray
        The margins.
    idle, active : ndarray
        I₀ for noise alone and I₁ with the signal, in nats a sample. They are NaN where a solver fell short.
    """

    level: float
    z: Floats
    idle: Floats
    active: Floats

    def __repr__(self) -> str:
        curves = f"idle={brief(self.idle)}, active={brief(self.active)} nats/sample"
        return f"RateFunctions(z={brief(self.z)}, {curves})"


def rate_functions(worst: Assessment, z: Floats | None) -> RateFunctions:
    """The rates in the cases that give E₀ and E₁, at these margins or at ones that show both limits."""
    tested, cases, scale = worst.tested, (worst.alarm, worst.misses[0]), worst.parts * worst.built.rule.unit
    level, limits = scale * tested.query.threshold, [scale * each.margin for each in cases]
    if z is None and level > 0 and min(limits) > -level:
        low, high = np.log1p(np.array([min(0, *limits), max(0, *limits)]) / level)
        z = np.union1d(level * np.expm1(np.linspace(1.7 * low, high - 0.7 * low, 97)), [0, *limits])
    elif z is None:
        near = min(map(abs, limits)) or max(map(abs, limits)) or 1.0
        low, high = np.arcsinh(1.7 * np.array([min(0, *limits), max(0, *limits)]) / near)
        z = np.union1d(near * np.sinh(np.linspace(low, high, 97)), [0, *limits])
    rates = np.zeros((2, z.size))
    for curve, case, limit in zip(rates, cases, limits, strict=True):
        query = tested.query._replace(
            snr=tested.query.snr if case.signal else 0.0, level=tested.query.level * case.level
        )
        for above, chosen in ((True, z > limit), (False, z < limit)):
            if chosen.any():
                if above:
                    tested.check_upper_tail(case.signal)
                levels = (query.threshold + z[chosen] / scale).tolist()
                found = rates_together(
                    [(query._replace(threshold=x, alarm=above), [case.signal or WHITE]) for x in levels]
                )
                curve[chosen] = [worst.parts * each.rate if each.converged else np.nan for (each,) in found]
    return RateFunctions(level, *map(read_only, (z.copy(), *rates)))


@dataclass(frozen=True, eq=False, repr=False)
class TradeOff(Generic[Number]):
    """The best miss exponent for each false-alarm exponent, in nats a sample. `Problem.trade_off` makes it.

    Attributes
    ----------
    e0 : float or ndarray
        The false-alarm exponents. At 0 the false-alarm rate is fixed.
    e1 : float or ndarray
        The miss exponents, in the worst case. They are 0 where the detector cannot reach `e0` and find the
        signal.
    """

    e0: Number
    e1: Number

    def __repr__(self) -> str:
        return f"TradeOff(e0={brief(self.e0)}, e1={brief(self.e1)} nats/sample)"


class Trader:
    """Finds points of one detector's trade-off. All exponents here are for each real number in a sample."""

    def __init__(self, detector: Detector, scenario: Scenario, noise: Noise, retune: bool) -> None:
        self._detector, self._scenario, self._noise = detector, scenario, noise
        self._retuned = retune and isinstance(detector, Designed)
        self._converged = True

    def _tests(self, leans: Sequence[float]) -> list[RuleUnderTest]:
        """The detector for each ratio of E₀ to E₁. Unless it is designed afresh, that is one rule."""
        detector, scenario, noise = self._detector, self._scenario, self._noise
        if self._retuned and leans:
            built = detector._build([scenario] * len(leans), noise, tuple(leans))
            self._converged &= all(each.converged for each in built)
            rules = [each.rule for each in built]
        else:
            rules = [detector._rule_for(*scenario, noise)] * len(leans)
        return [RuleUnderTest(rule, *scenario, noise, detector._assumed_noise(noise)) for rule in rules]

    def _rates(self, tested: RuleUnderTest) -> Task[tuple[CaseScore, float]]:
        """Noise alone, and E₁. A rule with no coefficients but 0 finds nothing."""
        alarm, miss = (yield from tested.alarm()), (yield from tested.misses())[0]
        self._converged &= alarm.converged and miss.converged
        return alarm, miss.rate if miss.margin > 0 else 0.0

    def _miss_rates(self, e0: Floats, leans: Sequence[float]) -> Floats:
        def at(tested: RuleUnderTest, wanted: float) -> Task[float]:
            alarm, rate = yield from self._rates((yield from tested.with_alarm_rate(wanted)))
            # In a noise that it was not made for, a frozen detector may not keep its false alarms down.
            kept = alarm.rate >= wanted * (1 - 1e-5) and alarm.margin <= 1e-6 * abs(tested.rule.level + rate)
            return rate if kept or tested.assumed is tested.noise else 0.0

        return np.array(run(together(map(at, self._tests(leans), e0.tolist()))))

    def at(self, e0: Floats) -> Floats:
        """E₁ for each E₀."""
        e1, rows = np.zeros(e0.size), np.flatnonzero(e0)
        if rows.size < e0.size:
            e1[e0 == 0] = self._miss_rates(np.zeros(1), [0.0])
        # A design for nearly the right ratio, with its threshold moved, tells that ratio far more closely.
        leans = np.ones(rows.size)
        for _ in range(_MOST_ROUNDS if self._retuned else 1):
            e1[rows] = np.maximum(e1[rows], self._miss_rates(e0[rows], leans.tolist()))
            better = e0[rows] / np.maximum(e1[rows], e0[rows] / _MOST_LEAN)
            going = np.abs(better / leans - 1) > 1e-5
            rows, leans = rows[going], better[going]
        warn_unless_converged(self._converged)
        return e1

    def whole(self) -> tuple[Floats, Floats]:
        """E₀ and E₁, from the end where the first is 0 to the end where the second is."""
        shares = np.linspace(0, 1, _POINTS)[1:]
        (first,), tests = (
            self._tests([0.0]),
            self._tests(np.minimum((shares / (1 + 1e-9 - shares)) ** 2, _MOST_LEAN).tolist()),
        )
        low, high = first.noise_mean(), tests[-1].signal_mean()
        if not self._retuned:
            # Even steps in the threshold would crowd the points at one end when the signal is strong.
            ratio = high / low if high > low > 0 else 1.0
            steps = np.expm1(shares * np.log(ratio)) / (ratio - 1) if ratio > 2 else shares
            tests = [first.moved(low + step * (high - low)) for step in steps.tolist()]
        found = run(together(map(self._rates, [first.moved(low), *tests[:-1], tests[-1].moved(high)])))
        e0, e1 = np.array([(alarm.rate if found[0][1] else 0.0, rate) for alarm, rate in found]).T
        e0[0] = e1[-1] = 0
        warn_unless_converged(self._converged)
        return e0, e1
