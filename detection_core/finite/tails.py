"""One tail of Y at any n, by the cheapest route that is accurate, with an estimate of its error."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics.lockstep import Task, remembered
from ..asymptotic.rules import Rule
from . import toeplitz
from .chained import chained_tail
from .contour import LONG_PATH, Saddle, Tail, exact_tail, find_saddle, integrate, out_of_reach, rarer_side
from .forms import QuadraticForm
from .laws import WeightedSum
from .szego import SzegoLaw, first_nodes, szego_law
from .toeplitz import FIRST_LEVEL, SHORT, Effort

# Chains up to this size cost less than further doublings of the dense matrix.
_CHEAP_STATES = 24


class Threshold(NamedTuple):
    """`offset`, plus the rule's own log determinant if `natural`, all over the true noise `level`."""

    offset: float
    natural: bool = True
    level: float = 1.0

    def given(self, rule: Rule, log_det: float) -> float:
        return (self.offset + rule.parts * log_det) / self.level


@remembered(1024)
def tail(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    """P(Y ≥ threshold) for side = 1, or P(Y < threshold) for side = −1."""
    if n <= SHORT:
        return _dense(form, n, threshold, side, effort)
    if form.rule.coefficients and not form.snr:
        return _idle_banded(form, n, threshold, side, effort)
    return _long(form, n, threshold, side, effort)


def _dense(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    x = threshold.given(
        form.rule, toeplitz.dense_log_det(*form.rule.design, n)[0] if threshold.natural else 0
    )
    doubt = toeplitz.rounding(*form.rule.design, n, effort)
    found = yield from exact_tail(form.exact(n), x, side, effort.allowance / 10)
    if form.snr:
        doubt += toeplitz.rounding(form.signal, form.snr, n, effort)
    elif form.rule.scale_free:  # A rare false alarm then rests on a weight that is a small difference.
        found = found.with_error(2e-15 * max(map(abs, form.exact(n).extremes)) * abs(found.slope) * n)
    return found.with_error(doubt * min(2 * abs(found.slope), 1))


def _idle_banded(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    """The signal's memory is then in the threshold alone."""
    log_det, doubt = toeplitz.log_det(*form.rule.design, n, effort) if threshold.natural else (0.0, 0.0)
    x = threshold.given(form.rule, log_det)
    if form.flat:
        found = yield from exact_tail(form.exact(n), x, side, effort.allowance / 10)
    else:
        bare = replace(form, rule=form.rule._replace(reference=form.signal, snr=0.0))
        found = yield from _long(bare, n, Threshold(x, natural=False), side, effort)
    return found.with_error(abs(found.slope) * form.rule.parts * doubt / threshold.level)


def _long(form: QuadraticForm, n: int, threshold: Threshold, side: int, effort: Effort) -> Task[Tail]:
    nodes, level, start = first_nodes(form), effort.first_level, None
    while True:
        szego = szego_law(nodes, level)
        law, x = szego.law(n), _at_level(form, threshold, n, level)
        if out_of_reach(law, x, rare := rarer_side(law, x)):
            return (yield from exact_tail(law, x, side))
        saddle = yield from find_saddle(law, x, rare, start)
        start, allowed = saddle.t, effort.allowed(law.cumulant(saddle.t) - saddle.t * x / 2)
        nodes, quadrature = nodes.resolving(saddle.t, (n - level) * form.rule.parts, allowed)
        if nodes is not szego.nodes:
            continue
        drift = szego.drift(saddle, _threshold_shift(form, threshold, level))
        doubt = _doubt(szego, n, law, x, saddle, drift)
        if doubt <= allowed:
            break
        # The level at which the drift may settle, if it dies away as fast as it has begun to.
        enough = 2 * level
        if level == 2 * FIRST_LEVEL and doubt > 100 * allowed:
            before = szego_law(nodes, level // 2).drift(saddle, _threshold_shift(form, threshold, level // 2))
            decay = min(drift / before, 1) if 0 < before < math.inf else 0
            while enough <= effort.dense and doubt * decay ** (2 * (enough / level - 1)) > 100 * allowed:
                enough *= 2
        states = max(form.state_size(), toeplitz.state_size(form.rule.reference) if threshold.natural else 0)
        last = level >= effort.dense
        if states <= effort.states and (last or (states <= _CHEAP_STATES and _chain_pays(states, enough, n))):
            exact = toeplitz.chained_log_det(*form.rule.design, n) if threshold.natural else 0
            x = threshold.given(form.rule, exact)
            return (yield from chained_tail(nodes, n, x, side, law, saddle, effort))
        if n <= min(2 * enough, effort.dense):
            return (yield from _dense(form, n, threshold, side, effort))
        if last:
            break
        level = min(enough, effort.dense)
    found = yield from integrate(law, x, saddle, effort.allowance / 10, length=LONG_PATH if n < 500 else 0.0)
    found = found.with_error(doubt + quadrature + _rounding_error(szego, saddle.t, effort))
    return found if rare == side else found.complement()


def _chain_pays(states: float, level: int, n: int) -> bool:
    """Whether a chain costs less than the eigenvalues for this level, or for the whole record."""
    return level > 256 and n > (256 if states <= 4 else 512)


def _at_level(form: QuadraticForm, threshold: Threshold, n: int, level: int) -> float:
    # The threshold is cut at the same level as the weights, so that their errors largely cancel.
    log_det = toeplitz.extended_log_det(*form.rule.design, n, level) if threshold.natural else 0
    return threshold.given(form.rule, log_det)


def _threshold_shift(form: QuadraticForm, threshold: Threshold, level: int) -> float:
    """How far the threshold moved in the last doubling of the level."""
    if not threshold.natural:
        return 0.0
    return _at_level(form, threshold, level, level) - _at_level(form, threshold, level, level // 2)


def _doubt(szego: SzegoLaw, n: int, law: WeightedSum, x: float, saddle: Saddle, drift: float) -> float:
    """How far the log of the tail may still move as the level goes on to n."""
    form, (t, width), rare = szego.nodes.form, saddle, 1 if saddle.t > 0 else -1
    # Near the symbol's pole, the memory is longer.
    span = max(form.memory(), form.rule.degree) / math.sqrt(min(1 - t * szego.nodes.extremes[t > 0], 1))
    doubt = toeplitz.remaining_drift(drift, szego.level, n, span)
    if law.bound(rare) - abs(t) < 5 * width:
        # The symbol's pole holds the saddle back, though the eigenvalues at n may stop short of it.
        shortfall = max(1 - rare * szego.own.extremes[t > 0] * law.bound(rare), 0)
        doubt += 3 * abs(t * x) * shortfall * min(1, 2 * szego.level / n)
    return doubt


def _rounding_error(szego: SzegoLaw, t: float, effort: Effort) -> float:
    (least, greatest), gains = szego.own.extremes, t / (1 - t * szego.own.weights)
    own = 1e-15 * max(greatest, -least) * math.sqrt(np.dot(gains, gains))
    return own + toeplitz.rounding(*szego.nodes.form.rule.design, szego.level, effort) * min(abs(t), 1)
