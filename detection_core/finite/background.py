"""The noise behind a detector's filter, the worst that it can do, and the thresholds that withstand it.

Its level is for the caller to search. Ripple is bounded by a form with a `negative` part, and the error of a
fit by a margin on the threshold. docs/finite-records.md derives both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, gammaincinv, ndtri

from .._numerics.lockstep import Task, remembered
from .._support.checks import Floats, Integers, Samples
from .._support.messages import InputError
from ..asymptotic.rules import Rule, threshold_rate
from ..noise import Noise, _whitener, whiten_signal
from ..noise.strays import FitError
from ..signals import WHITE, Signal
from ..signals.base import mesh_for
from ..signals.derived import Excess
from .contour import IMPOSSIBLE, Tail, WeightedSum, out_of_reach
from .tails import QuadraticForm, Threshold, either_sign, tail
from .toeplitz import SHORT, THOROUGH, Effort

# A filter that leaves the spectrum closer to flat than this, root mean square, counts as exact.
_FLAT = 1e-3
ZERO = Threshold(0.0, natural=False)
# With fewer degrees of freedom the density may be singular, and a last step must be checked.
_SMOOTH = 8


@dataclass(frozen=True, repr=False)
class _Predicted(Signal):
    """The noise that the filter for `shape` would whiten exactly, which has the same first lags."""

    shape: Signal

    @property
    def iq(self) -> bool:
        return self.shape.iq

    @property
    def _even(self) -> bool:
        return self.shape._even

    def _autoregression(self) -> Samples:
        return _whitener(self.shape)[0]

    def _spectrum(self, omega: Floats) -> Floats:
        return np.abs(np.polyval(self._autoregression()[::-1], np.exp(-1j * omega))) ** -2

    def _autocorrelation(self, lags: Integers) -> Samples:
        raise TypeError("Only the spectrum of this noise is needed.")

    def _singularities(self, snr: float) -> Sequence[complex]:
        # The filter's response has no poles, but a mesh must follow its ripples.
        order = self._autoregression().size
        return (np.linspace(-np.pi, np.pi, order) + 4j / order).tolist()


def filtered_colour(assumed: Noise) -> Signal | None:
    """The colour that the filter for this noise takes out."""
    colour = assumed._colour
    return _Predicted(colour) if colour and _whitener(colour)[1] > _FLAT else colour


@lru_cache(maxsize=32)
def _under(colour: Signal) -> float:
    """A level that lies under this spectrum at every frequency."""
    return float(colour._spectrum(mesh_for([(colour, 1e6)]).omega).min()) / 2


class Background(NamedTuple):
    """Noise of this `colour` and `power`, whose level lies within a factor `spread` of that.

    At each frequency it may also stray by a factor `ripple`. A fit leaves a relative error in the spectrum.
    Along any one direction, that is within `misfit` of the one whose lags from 1 are `residual`.
    """

    colour: Signal = WHITE
    power: float = 1.0
    spread: float = 1.0
    ripple: float = 1.0
    misfit: float = 0.0
    residual: tuple[complex, ...] = ()

    @staticmethod
    def behind(assumed: Noise, noise: Noise, parts: int) -> "Background":
        """The true `noise` behind the filter for the `assumed` one, with `parts` real numbers in a sample."""
        removed, colour, power = filtered_colour(assumed), WHITE, noise.variance / assumed.variance
        if removed != noise._colour:
            colour, gain = whiten_signal(noise._colour or WHITE, removed)
            power *= gain
        residual = noise.residual if noise.fitted_samples and noise.residual else ()
        return Background(colour, power, noise._spread, noise._ripple, noise._misfit(parts), residual)

    def measured(self, omega: Floats, lags: int) -> Floats:
        """The relative error that the fit's own samples show in the spectrum, as far as this lag."""
        return 2 * np.polyval([*self.residual[:lags][::-1], 0], np.exp(-1j * omega)).real

    def _steady(self, rule: Rule, factor: float, signal: Signal, snr: float) -> tuple[QuadraticForm, float]:
        level = self.power * factor
        if self.colour == WHITE:
            return QuadraticForm(rule, signal, snr / level), level
        terms = ((self.colour, level), (signal, snr)) if snr else ((self.colour, level),)
        excess = Excess(terms, level * _under(self.colour))
        return QuadraticForm(rule, excess, excess.power / excess.floor), excess.floor

    def form(
        self, rule: Rule, factor: float = 1.0, signal: Signal = WHITE, snr: float = 0.0
    ) -> tuple[QuadraticForm, float]:
        """Y as a form over white noise of level 1, and what to multiply that by, at `factor` times the power.

        Of all that the ripple allows, it is the highest Y for noise alone, and the lowest with a signal.
        """
        towards = 1 / self.ripple if snr else self.ripple
        form, level = self._steady(rule, factor * towards, signal, snr)
        if self.ripple == 1 or not either_sign(rule):
            return form, level
        other, its_level = self._steady(rule, factor / towards, signal, snr)
        return QuadraticForm(rule, form.signal, form.snr, (other, its_level / level)), level

    def strays(self, g: Floats, present: bool) -> Floats:
        """Nearly the worst spectrum over the nominal one, given the symbol at even steps of frequency."""
        towards = (-1 if present else 1) * g / (math.sqrt(np.mean(g * g)) or 1)
        return self.ripple ** np.sign(towards) * np.maximum(1 + self.misfit * towards, 0)

    def margin(
        self, form: QuadraticForm, n: int, x: float, side: int, included: bool = True
    ) -> tuple[float, float]:
        """How far a fit's error can move Y towards the tail beyond x, which has that move `included` or not.

        To first order the move is the error's mean, weighted by the noise's symbol as tilted to reach x.
        Also gives how fast the move grows as the threshold goes further into the tail.
        """
        # No error in the noise's spectrum can change the sign of an eigenvalue.
        if not self.misfit or out_of_reach(form.sketch(n, THOROUGH.rough), x, side):
            return 0.0, 0.0
        # Of the record's n products at lag l, only n − l exist.
        fit = FitError(self.misfit, tuple(r * max(1 - lag / n, 0) for lag, r in enumerate(self.residual, 1)))
        mesh, values = form.nodes(fit.degree)
        degrees, own = n * form.rule.parts, values
        if side < 0:
            alone = self._steady(form.rule, 1.0, WHITE, 0.0)[0]
            own = alone.symbol_on(mesh) * np.where(values < 0, self.ripple**2, 1)

        def moves(tilt: float) -> tuple[float, float]:
            gains = 1 / (1 - side * tilt * values)
            move = float(fit.moves(mesh, side * own * gains, tilt))
            return side * degrees * float((values * gains) @ mesh.weights), degrees * move

        def short(tilt: float) -> float:
            mean, margin = moves(tilt)
            return side * x - mean - included * margin

        furthest = (side * values).max()
        most = (1 - 1e-12) / furthest if furthest > 0 else 1e12 / (np.abs(values).max() or 1)
        if short(0) <= 0 or short(most) >= 0:
            return moves(0 if short(0) <= 0 else most)[1], 0.0
        tilt = brentq(short, 0, most, xtol=1e-300, rtol=1e-7)
        (mean, margin), (lower, narrower) = moves(tilt), moves(tilt * (1 - 1e-4))
        return margin, max((margin - narrower) / (mean - lower), -0.9) if mean > lower else 0.0

    def tail(
        self, form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort
    ) -> Task[Tail]:
        """The tail of one of its forms, with the threshold moved for the error of a fit."""
        if not self.misfit:
            return (yield from tail(form, n, threshold, side, effort))
        x = threshold.given(form.rule, n * threshold_rate(*form.rule.design) if threshold.natural else 0)
        margin, growth = self.margin(form, n, x, side)
        moved = threshold._replace(offset=threshold.offset - side * threshold.level * margin)
        found = yield from tail(form, n, moved, side, effort)
        return found._replace(slope=found.slope / (1 + growth))


def _left_over(missed: float, probability: float, degrees: int) -> float:
    """A bound on what a Newton step leaves of a miss in the log probability."""
    return 2 * missed * missed / (1 - probability) if degrees >= _SMOOTH else math.inf


def _close_enough(found: Tail, probability: float, effort: Effort) -> float:
    """The miss in the log probability that may be left. Near 1 it is the complement that must be right."""
    wanted = effort.allowance / (10 if effort.allowance > 1e-6 else 100) * min(2 - 2 * probability, 1)
    return max(wanted, 1e-3 * found.error) if found.error < math.inf else 0.0


def _fitted_quantile(law: WeightedSum, probability: float) -> float:
    """That of the scaled and shifted χ² with the same first three moments (Pearson), moved for the fourth."""
    (mean, second, third, fourth), z = map(law.power_sum, (1, 2, 3, 4)), -float(ndtri(probability))
    if not 1e-6 * second < abs(third) / math.sqrt(second) < math.inf:
        return mean + math.sqrt(2 * second) * z
    scale = third / second
    degrees = second / scale / scale
    point = chdtri(degrees, probability) if scale > 0 else 2 * gammaincinv(degrees / 2, probability)
    # Cornish and Fisher's term for the kurtosis that the χ² lacks, in standard deviations.
    bent = (fourth / second - scale * scale) / second * z * (z * z - 3) / 2
    return mean + scale * (float(point) - degrees) + (math.sqrt(2 * second) * bent if abs(bent) < 0.1 else 0)


@remembered(256)
def quantile(form: QuadraticForm, n: int, probability: float, effort: Effort) -> Task[tuple[float, Tail]]:
    """The threshold that Y reaches with this probability, and the tail found there."""
    rough = form.sketch(n, effort)
    if not (spread := rough.mean_and_deviation()[1]):
        raise InputError("false_alarm cannot be set for this detector: its statistic is always 0.")
    low, high = (-math.inf if rough.reaches(-1) else 0.0), (math.inf if rough.reaches(1) else 0.0)
    x, goal = _fitted_quantile(rough, probability), math.log(probability)
    for attempt in range(1200):
        if not low < x < high:
            jump = spread * 2.0 ** min(attempt, 60)
            x = low + jump if high == math.inf else high - jump if low == -math.inf else (low + high) / 2
            x = x if math.isfinite(x) else 0.0
        at, found = x, (yield from tail(form, n, Threshold(x, natural=False), 1, effort))
        missed, enough = found.log - goal, _close_enough(found, probability, effort)
        low, high = (x, high) if missed > 0 else (low, x)
        if abs(missed) <= min(enough, 1e-9) or high - low <= 4e-16 * abs(x):
            break
        x = x - missed / found.slope if found.slope < 0 else math.nan
        if low <= x <= high and (left := _left_over(missed, probability, n * form.rule.parts)) <= enough:
            return x, Tail(goal, found.error * (1 + abs(missed)) + left, found.slope)
        if abs(missed) <= enough:
            break
    return at, found.with_error(abs(missed))


def _fitted_shift(law: WeightedSum, degrees: int, probability: float) -> float:
    """The quantile of Y over the energy, for weights that sum to 0, from four moments (Cornish–Fisher)."""
    if degrees == 2:  # The ratio is then the cosine of a uniform angle.
        return law.extremes[1] * math.cos(math.pi * probability)
    second, third, fourth = map(law.power_sum, (2, 3, 4))
    # The ratio is independent of the energy, so its moments are those of Y over those of a χ².
    scale = degrees * (degrees + 2.0)
    variance, z = 2 * second / scale, -float(ndtri(probability))
    if z * z > degrees / 2 or not variance > 1e-100:
        return z * math.sqrt(variance / (1 + z * z / degrees))
    skew = 8 * third / (scale * (degrees + 4)) / variance**1.5
    peaked = (48 * fourth + 12 * second**2) / (scale * (degrees + 4) * (degrees + 6)) / variance**2 - 3
    bent = skew * (z * z - 1) / 6 + peaked * z * (z * z - 3) / 24 - skew**2 * z * (2 * z * z - 5) / 36
    return math.sqrt(variance) * (z + bent)


@remembered(256)
def calibrate_diagonal(
    rule: Rule, noise: Background, n: int, probability: float, effort: Effort
) -> Task[tuple[Rule, Tail]]:
    """A rule with a threshold of 0, with b₀ moved so that the noise passes with this probability.

    On a very short record, rounding may leave no such b₀. The tail is then the smaller one that is reached.
    """
    assert rule.coefficients
    rough, goal = QuadraticForm(rule.with_diagonal(0.0)).sketch(n, effort), math.log(probability)
    if not any(rough.extremes):  # No lag of the rule fits in the record.
        return rule.with_diagonal(-1.0), IMPOSSIBLE
    degrees, bound = n * rule.parts, 2 * sum(map(abs, rule.coefficients[1:]))
    top = rough.extremes[1] if n <= SHORT else 2 * bound
    low, high, safe = -bound, top, IMPOSSIBLE
    worst, level = noise.form(rule.with_diagonal(0.0))
    mesh, values = worst.nodes()
    raised = level * (float(values @ mesh.weights) + noise.margin(worst, n, 0.0, 1)[0] / degrees)
    shift, last = _fitted_shift(rough, degrees, probability) + raised, None
    while high - low > 1e-15 * bound:
        shift = min(shift, top * (1 - 5e-16))
        shift = shift if low < shift < high else (low + high) / 2
        found = yield from noise.tail(noise.form(rule.with_diagonal(-shift))[0], n, ZERO, 1, effort)
        missed, enough = found.log - goal, _close_enough(found, probability, effort)
        low, high, safe = (shift, high, safe) if missed > 0 else (low, shift, found)
        # Moving b₀ moves Y by that much times the energy, whose mean in white noise is degrees − 2 where
        # Y = 0. Towards the greatest eigenvalue, the probability falls as a power of the room that is left.
        power = -found.slope * (degrees - 2) * (top - shift) if degrees > 2 else 0.5
        left = _left_over(missed, probability, degrees)
        if noise != Background():  # Only the last step can then tell the power.
            stride = math.log((top - shift) / (top - last[0])) if last and shift < top else 0
            power = (missed - last[1]) / stride if last and stride else power
            # A secant step leaves the product of its two misses, where Newton's leaves a square.
            left = left * abs(last[1] / missed) if last and stride and missed else math.inf
            last = shift, missed
        moved = shift - (top - shift) * math.expm1(min(-missed / power, 50)) if power > 0 else math.nan
        if low <= moved <= high and left <= enough:
            return rule.with_diagonal(-moved), Tail(goal, found.error * (1 + abs(missed)) + left, found.slope)
        if abs(missed) <= enough:
            return rule.with_diagonal(-shift), Tail(goal, found.error + abs(missed), found.slope)
        shift = moved
    return rule.with_diagonal(-high), safe
