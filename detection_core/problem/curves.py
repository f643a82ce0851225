"""Two curves of one detector: the rates of its statistic, and the trade-off of its two exponents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from .._numerics.lockstep import Task, run, together
from .._support.checks import Floats, read_only
from .._support.printing import brief
from .._support.shapes import Number
from ..asymptotic.extremes import RuleUnderTest
from ..asymptotic.rates import CaseScore, rates_at
from ..asymptotic.report import Assessment
from ..design.banded import Designed, Robust, all_known
from ..detectors import Detector, Frozen, built_rule
from ..noise import Noise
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
    if (z > limits[1]).any():
        tested.check_upper_tail(cases[1])
    rates = worst.parts * rates_at(cases, z / scale)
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
        recipe = detector.detector if isinstance(detector, Frozen) else detector
        self.converged, self._designed = True, retune and isinstance(recipe, Designed)
        # A design for the nominal case is not the best in the worst one, so only each criterion's is tried.
        best = all_known([scenario[0]], noise) or isinstance(detector, Robust)
        self._retuned = self._designed and best and recipe is detector and not noise.fitted_samples
        self._leans = (0.0, 1.0) if self._designed else (1.0,)

    def _tests(self, leans: Sequence[float]) -> list[RuleUnderTest]:
        """The detector as it is designed for each ratio of E₀ to E₁."""
        detector, scenario, noise = self._detector, self._scenario, self._noise
        distinct = tuple(dict.fromkeys(leans))
        if self._retuned:
            built = detector._build([scenario] * len(distinct), noise, distinct)
        else:
            built = [built_rule(detector, scenario, noise, not lean) for lean in distinct]
        self.converged &= all(each.converged for each in built)
        tests = (RuleUnderTest(each.rule, *scenario, noise, detector._assumed_noise(noise)) for each in built)
        return list(map(dict(zip(distinct, tests, strict=True)).__getitem__, leans))

    def _worst(self, tested: RuleUnderTest) -> Task[tuple[CaseScore, CaseScore]]:
        """Noise alone, and the worst case with a signal. A rule of zeros finds nothing."""
        alarm, miss, *_ = yield from tested.worst()
        self.converged &= alarm.converged and miss.converged
        return alarm, miss if miss.margin > 0 else miss._replace(rate=0.0)

    def _miss_rates(self, e0: Floats, leans: Sequence[float]) -> Floats:
        def at(tested: RuleUnderTest, wanted: float) -> Task[float]:
            alarm, miss = yield from self._worst((yield from tested.with_alarm_rate(wanted)))
            # In a noise that it was not made for, a frozen detector may not keep its false alarms down.
            kept = alarm.rate >= wanted * (1 - 1e-5) and alarm.margin <= 1e-6 * miss.margin
            return miss.rate if kept or tested.assumed is tested.noise else 0.0

        return np.array(run(together(map(at, self._tests(leans), e0.tolist()))))

    def at(self, e0: Floats) -> Floats:
        """E₁ for each E₀."""
        if not self._retuned:
            return np.max([self._miss_rates(e0, [lean] * e0.size) for lean in self._leans], axis=0)
        e1, rows = np.zeros(e0.size), np.flatnonzero(e0)
        if rows.size < e0.size:
            e1[e0 == 0] = self._miss_rates(np.zeros(1), [0.0])
        # A design for nearly the right ratio, with its threshold moved, tells that ratio far more closely.
        leans = np.ones(rows.size)
        for _ in range(_MOST_ROUNDS):
            if not rows.size:
                break
            e1[rows] = np.maximum(e1[rows], self._miss_rates(e0[rows], leans.tolist()))
            better = e0[rows] / np.maximum(e1[rows], e0[rows] / _MOST_LEAN)
            going = np.abs(better / leans - 1) > 1e-5
            rows, leans = rows[going], better[going]
        return e1

    def whole(self) -> tuple[Floats, Floats]:
        """E₀ and E₁, from the end where the first is 0 to the end where the second is."""
        shares, stein = np.linspace(0, 1, _POINTS), self.at(np.zeros(1)).item()
        if not stein:
            return 0 * shares, 0 * shares
        leans = [*((shares / shares[::-1].clip(1e-9))[1:-1] ** 2).tolist(), _MOST_LEAN]
        tests = self._tests(leans if self._retuned else self._leans)
        ends = (each.moved(each.signal_mean()).alarm() for each in tests[-2:])
        most = max(each.rate for each in run(together(ends)))
        if self._retuned:
            inner = np.array(
                [(alarm.rate, miss.rate) for alarm, miss in run(together(map(self._worst, tests[:-1])))]
            ).T
        else:  # A strong signal's curve has a long, low tail, where the steps grow.
            e0 = stein * np.sinh(shares[1:-1] * np.arcsinh((most / stein) ** 0.5)) ** 2
            inner = np.array([e0, self.at(e0)])
        return np.r_[0, inner[0], most], np.r_[stein, inner[1], 0]
