"""One tail of Y at any n, by the cheapest route that is accurate, with an estimate of its error."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..checks import Array
from ..detectors import Rule
from ..quadrature import Mesh
from . import toeplitz
from .contour import IMPOSSIBLE, Saddle, Tail, find_saddle, integrate, rarer_side, weighted_tail
from .forms import ChainedLaw, Form
from .toeplitz import FIRST_LEVEL, Effort

# Chains up to this size cost less than further doublings of the dense matrix.
_CHEAP_STATES = 24


class Threshold(NamedTuple):
    """`offset`, plus the rule's own log determinant if `natural`, all over the true noise `level`."""

    offset: float
    natural: bool = True
    level: float = 1.0

    def given(self, rule: Rule, log_det: float) -> float:
        return (self.offset + rule.parts * log_det) / self.level


def _allowance(log: float) -> float:
    return 1e-7 + 1e-10 * abs(log)


def tail(form: Form, n: int, threshold: Threshold, side: int, effort: Effort) -> Tail:
    """P(Y ≥ threshold) for side = 1, or P(Y < threshold) for side = −1."""
    if n <= 4 * FIRST_LEVEL:
        return _dense(form, n, threshold, side)
    states = max(form.state_size(), toeplitz.state_size(form.rule.reference) if threshold.natural else 0)
    mesh, values = form.nodes()
    level, start = 2 * FIRST_LEVEL, None
    while True:
        law, x = form.extended(n, level, mesh, values), _at_level(form, threshold, n, level)
        rare = rarer_side(law, x)
        if rare is None:
            return weighted_tail(law, x, side)
        saddle = find_saddle(law, x, rare, start)
        start, logs = saddle.t, np.log1p(-saddle.t * values)
        allowed = _allowance(law.along(saddle.t, np.zeros(1))[0] - saddle.t * x / 2)
        errors = mesh.errors(logs) * (n - level) * form.rule.parts
        if errors.sum() > allowed and errors.size < 20_000:
            mesh = mesh.split(errors * (errors.size / allowed))
            values = form.symbol(mesh.omega)
            continue
        drift = _drift(form, threshold, level, saddle, mesh, values)
        # Near the symbol's pole, the memory is longer.
        span = max(form.memory(), form.rule.degree) * math.exp(-min(logs.min(), 0) / 2)
        doubt = toeplitz.still_to_come(drift, level, n, span)
        if law.bound(rare) - abs(saddle.t) < 5 * saddle.width:
            # The symbol's pole holds the saddle back, though the eigenvalues at n may stop short of it.
            shortfall = 1 - float((rare * form.weights(level)).max()) * law.bound(rare)
            doubt += 3 * abs(saddle.t * x) * shortfall * min(1, 2 * level / n)
        if doubt <= allowed:
            break
        last = level >= effort.dense
        if states <= effort.states and (last or (states <= _CHEAP_STATES and level >= 256 and n > 512)):
            exact = ChainedLaw(form, n, form.law(values, mesh.weights), law.bound(rare))
            return _chained(exact, threshold, saddle, side)
        if n <= min(4 * level, effort.dense):
            return _dense(form, n, threshold, side)
        if last:
            break
        level *= 2
    found = integrate(law, x, saddle)
    doubt += float(errors.sum()) + _rounding(form, level, saddle.t)
    found = found._replace(error=found.error + doubt)
    return found if rare == side else found.complement()


def _at_level(form: Form, threshold: Threshold, n: int, level: int) -> float:
    # The threshold is cut at the same level as the weights, so that their errors largely cancel.
    log_det = toeplitz.extended_log_det(*form.rule.design, n, level) if threshold.natural else 0
    return threshold.given(form.rule, log_det)


def _rounding(form: Form, level: int, t: float) -> float:
    weights = form.weights(level)
    own = 1e-15 * float(np.abs(weights).max() * np.linalg.norm(t / (1 - t * weights)))
    return own + toeplitz.rounding(*form.rule.design, level) * min(abs(t), 1)


def _dense(form: Form, n: int, threshold: Threshold, side: int) -> Tail:
    found = weighted_tail(form.law(form.weights(n), np.ones(n)), _at_level(form, threshold, n, n), side)
    doubt = toeplitz.rounding(*form.rule.design, n) + toeplitz.rounding(form.signal, form.snr, n)
    return found._replace(error=found.error + doubt * min(2 * abs(found.slope), 1))


def _drift(form: Form, threshold: Threshold, level: int, saddle: Saddle, mesh: Mesh, values: Array) -> float:
    """How far the log of the integrand moved, at and near the saddle, in the last doubling of the level."""
    weights = np.concatenate([form.weights(level), form.weights(level // 2), values])
    if (saddle.t * weights).max() >= 1:
        return math.inf
    degrees = np.concatenate([np.ones(level), -np.ones(level // 2), -level / 2 * mesh.weights])
    shift = _at_level(form, threshold, level, level) - _at_level(form, threshold, level, level // 2)
    z = np.array([0, 2j * saddle.width])
    value, change = form.law(weights, degrees).along(saddle.t, z)
    return float(np.abs(value + change - (saddle.t + z) * shift / 2).max())


def _chained(law: ChainedLaw, threshold: Threshold, guess: Saddle, side: int) -> Tail:
    rule = law.form.rule
    x = threshold.given(rule, toeplitz.chained_log_det(*rule.design, law.n) if threshold.natural else 0)
    mean = law.n * float(law.limit.weights @ law.limit.degrees)
    rare = 1 if guess.t > 0 else -1
    if rare * (x - mean) < -4 / abs(guess.t):  # The approximate threshold was on the other side of the mean.
        rare, law.reach = -rare, law.limit.bound(-rare)
    saddle = find_saddle(law, x, rare, min(abs(guess.t), law.reach * (1 - 1e-3)))
    if law.reach - abs(saddle.t) < 0.3 * saddle.width:
        law.widen(rare)
        saddle = find_saddle(law, x, rare, saddle.t)
    noise = 1e-15 * law.form.state_size() * min(law.n, 100 * law.form.memory())
    found = integrate(law, x, saddle, noise)
    found = found._replace(error=found.error + 1e-8 + 1e-10 * abs(found.log))
    return found if rare == side else found.complement()


@lru_cache(maxsize=256)
def quantile(form: Form, n: int, probability: float, effort: Effort) -> tuple[float, Tail]:
    """The threshold that Y reaches with this probability, and the tail found there."""
    rough = form.sketch(n)
    mean, spread = rough.mean_and_deviation()
    if not spread:
        raise ValueError("false_alarm cannot be set for this detector: its statistic is always 0.")
    low, high = (-math.inf if rough.reaches(-1) else 0.0), (math.inf if rough.reaches(1) else 0.0)
    x, goal = mean - spread * float(ndtri(probability)), math.log(probability)
    for attempt in range(1200):
        if not low < x < high:
            jump = spread * 2.0 ** min(attempt, 60)
            x = low + jump if high == math.inf else high - jump if low == -math.inf else (low + high) / 2
        at, found = x, tail(form, n, Threshold(x, natural=False), 1, effort)
        missed = found.log - goal
        low, high = (x, high) if missed > 0 else (low, x)
        if abs(missed) <= max(1e-9, 1e-3 * found.error) or high - low <= 4e-16 * abs(x):
            break
        x = x - missed / found.slope if found.slope < 0 else math.nan
    return at, found._replace(error=found.error + abs(missed))


@lru_cache(maxsize=256)
def balanced(rule: Rule, n: int, probability: float, effort: Effort) -> tuple[Rule, Tail]:
    """A rule with a threshold of 0, with b₀ moved so that noise passes with this probability.

    On a very short record, rounding may leave no such b₀. The tail is then the smaller one that is reached.
    """
    assert rule.coefficients
    others, zero, goal = rule.coefficients[1:], Threshold(0.0, natural=False), math.log(probability)

    def moved(shift: float) -> Rule:
        return rule._replace(coefficients=tuple(np.r_[-shift, others].tolist()))

    rough = Form(moved(0.0)).sketch(n)
    if not (spread := rough.mean_and_deviation()[1]):  # No lag of the rule fits in the record.
        return moved(1.0), IMPOSSIBLE
    degrees, bound = n * rule.parts, 2 * sum(map(abs, others))
    low, high, safe = -bound, bound, IMPOSSIBLE
    shift = -spread * float(ndtri(probability)) / degrees
    while high - low > 1e-15 * bound:
        shift = shift if low < shift < high else (low + high) / 2
        found = tail(Form(moved(shift)), n, zero, 1, effort)
        missed = found.log - goal
        if abs(missed) <= max(1e-9, 1e-3 * found.error) and found.error < math.inf:
            return moved(shift), found._replace(log=goal, error=found.error + abs(missed))
        low, high, safe = (shift, high, safe) if missed > 0 else (low, shift, found)
        # Moving b₀ moves Y by that much times the energy, whose mean is degrees − 2 where Y = 0.
        shift = shift - missed / (found.slope * max(degrees - 2, 1)) if found.slope < 0 else math.nan
    return moved(high), safe
