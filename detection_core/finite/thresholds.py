"""The threshold, or the b₀, that gives a false-alarm rate."""

import math

from scipy.special import chdtri, gammaincinv, ndtri

from .._numerics.lockstep import Task, remembered
from .._support.messages import InputError
from ..asymptotic.rules import Rule
from .background import Background
from .contour import IMPOSSIBLE, Tail
from .forms import QuadraticForm
from .laws import WeightedSum
from .tails import Threshold, tail
from .toeplitz import SHORT, Effort

ZERO = Threshold(0.0, natural=False)
# With fewer degrees of freedom the density may be singular, and a last step must be checked.
_SMOOTH = 8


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
            left, last = math.inf, (shift, missed)
        moved = shift - (top - shift) * math.expm1(min(-missed / power, 50)) if power > 0 else math.nan
        if low <= moved <= high and left <= enough:
            return rule.with_diagonal(-moved), Tail(goal, found.error * (1 + abs(missed)) + left, found.slope)
        if abs(missed) <= enough:
            return rule.with_diagonal(-shift), Tail(goal, found.error + abs(missed), found.slope)
        shift = moved
    return rule.with_diagonal(-high), safe
