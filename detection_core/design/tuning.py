"""The best tuned and ratio detectors for a known signal and noise, on one mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics import cosine, edges
from .._support.checks import Array, Flags, Floats
from ..asymptotic.batch import Batch, Columns, Solution
from .newton import Iterate, first_balance, maximise, starting_point, toward
from .nonnegative import maximise_nonnegative

# The quadrature error allowed while tuning. Scoring has its own, tighter allowance.
TOLERANCE = 3e-8
# Points × nodes from which the arithmetic, and not Python's overhead, sets the time.
_WORTH_THINNING = 2000
_MOST_STEPS, _MOST_FAILURES = 60, 5


class _Tuned(NamedTuple):
    """The best u with no constraint, the best point, whether g ≥ 0 changed that, and whether it was found."""

    free: Floats
    best: Iterate
    constrained: Flags
    converged: Flags


def _solve(batch: Batch, last: Columns, m: int, nonnegative: bool) -> _Tuned:
    start = starting_point(batch.mesh, batch.power, last["balance"], m, batch.lean)
    if "free" in last:
        start = toward(start, last["free"], 0.999)
    free, balance, converged = maximise(start)
    u, constrained = free.copy(), cosine.goes_negative(batch.mesh.coefficients(free)) & nonnegative
    if constrained.any():
        broken = start.at(free, balance).take(constrained)
        solve = _pinned_at_an_end if free.shape[1] == 2 else maximise_nonnegative
        u[constrained], balance[constrained], converged[constrained] = solve(broken)
    return _Tuned(free, start.at(u, balance), constrained, converged)


def _solve_thinly(batch: Batch, last: Columns, m: int, nonnegative: bool) -> _Tuned | None:
    """The optimum on a thinned mesh, if that is enough.

    An error in the means costs the design only its square, so they need be right to no more than 1e-4.
    """
    if "free" in last or batch.mesh.widths.size < max(4 * m, 8) or batch.power.size < _WORTH_THINNING:
        return None
    found = _solve(replace(batch, mesh=batch.mesh.thinned()), last, m, nonnegative)
    best = replace(found.best, mesh=batch.mesh, power=batch.power)
    close = np.abs(best.value - found.best.value) < 1e-4 * best.value
    return found._replace(best=best) if (close & found.converged).all() else None


def tune(batch: Batch, last: Columns, m: int, nonnegative: bool) -> Solution:
    """The unknowns of g, the tilts t and s that give its exponents, and what a finer mesh can start from."""
    found = _solve_thinly(batch, last, m, nonnegative) or _solve(batch, last, m, nonnegative)
    free, best, constrained, converged = found
    u, balance = best.coefficients, best.balance
    scale = best.threshold / (2 * batch.level)
    columns = {
        "unknowns": u / scale[:, None],
        "t": balance * scale,
        "s": (1 - balance) * scale,
        "value": best.value,
        "free": free,
        "balance": balance,
        "constrained": constrained,
        "converged": converged,
    }
    errors = best.errors() + batch.level_errors * scale[:, None]
    return Solution(columns, errors, TOLERANCE * best.larger)


def _pinned_at_an_end(free: Iterate) -> tuple[Array, Array, Array]:
    """For a real b₁ the constraint is b₀ ≥ 2|b₁|, so the optimum has g = 0 at the end that went negative."""
    sign, ones = np.sign(free.coefficients[:, 1]), np.ones(len(free.balance))
    peak = free.coefficients[:, 0] + 2 * np.abs(free.coefficients[:, 1])
    start = np.stack([ones / 2, sign / 4], axis=1) * np.minimum(peak, 0.99 / free.balance)[:, None]
    normal = np.stack([ones, -2 * sign], axis=1)
    u, balance, converged = maximise(free.at(start, free.balance), normal)
    u[:, 1] = sign * u[:, 0] / 2
    return u, balance, converged


def _relative(power: Floats, log_level: Floats) -> Floats:
    """f₁/κ − 1, in a form that does not cancel at low SNR."""
    return (power - np.expm1(log_level)[:, None]) * np.exp(-log_level)[:, None]


def tune_ratio(batch: Batch, last: Columns, m: int) -> Solution:
    """The columns of `tune`, for the best banded detector with a threshold of 0.

    It is the tuned detector for telling f₁/κ from white noise, at the level κ where that detector's best
    threshold is 0. The threshold falls as κ rises, so a safeguarded secant iteration in log κ
    finds the crossing. That is usually between the geometric and the arithmetic mean of f₁, but where the
    first m lags hold little of the correlation, only f₁'s own range bounds it.
    """
    mesh, power, lean, count = batch.mesh, batch.power, batch.lean, len(batch.snr)
    low, high = 2 * batch.level, np.log1p(power @ mesh.weights)
    x = last["log_level"].copy() if "log_level" in last else (low + high) / 2
    low, high = batch.log_f1.min(axis=1), batch.log_f1.max(axis=1)
    balance = last["balance"].copy() if "log_level" in last else first_balance(np.full(count, 0.5), lean)
    u = (
        last["free"].copy()
        if "free" in last
        else starting_point(mesh, _relative(power, x), balance, m, lean).coefficients
    )
    converged, failures, rows = np.zeros(count, dtype=bool), np.zeros(count), np.arange(count)
    before: tuple[Floats, Floats] | None = None
    for step in range(_MOST_STEPS):
        relative, own = _relative(power[rows], x[rows]), None if lean is None else lean[rows]
        inside = Iterate(mesh, relative, np.zeros_like(u[rows]), balance[rows], own)
        u[rows], balance[rows], solved = maximise(toward(inside, u[rows], 0.999))
        best = inside.at(u[rows], balance[rows])
        gap, here = best.threshold, x[rows]
        low[rows], high[rows] = np.where(gap > 0, here, low[rows]), np.where(gap > 0, high[rows], here)
        with np.errstate(divide="ignore", invalid="ignore"):
            move = gap if before is None else gap * (here - before[0]) / (before[1] - gap)
        done = (np.abs(gap) <= 1e-5 * best.value) | (np.abs(gap) <= 1e-14 * here)
        converged[rows] = done & solved
        # One failure may only mean that κ is far off. Several mean a coarse mesh, or an edge eigenvalue.
        failures[rows] += ~solved
        done |= failures[rows] >= _MOST_FAILURES
        if done.all() or step == _MOST_STEPS - 1:
            break
        move = np.clip(move, -2, 2)
        within = (here + move > low[rows]) & (here + move < high[rows])
        x[rows] = np.where(done, here, np.where(within, here + move, (low[rows] + high[rows]) / 2))
        rows, before = rows[~done], (here[~done], gap[~done])

    # What is left of the gap goes into b₀, at a cost of second order. Its slope there is 1.
    best = Iterate(mesh, _relative(power, x), u, balance, lean)
    unknowns = u.copy()
    unknowns[:, 0] -= unknowns[:, 0] if batch.stein else np.where(converged, best.threshold, 0)
    columns = {
        "unknowns": unknowns,
        "t": balance.copy(),
        "s": (1 - balance) * np.exp(-x),
        "value": best.value,
        "free": u,
        "balance": balance,
        "log_level": x,
        "constrained": np.zeros(count, dtype=bool),
        "converged": converged,
    }
    errors, allowed = best.errors(), TOLERANCE * best.larger
    # A design that an edge eigenvalue spoils will be tuned again, so a finer mesh would be wasted on it.
    if "log_level" in last and (rough := np.flatnonzero(errors.sum(axis=1) > allowed)).size:
        tilted = columns["s"][rough, None] * (1 + power[rough]) * (1 - 1e-3)
        errors[rough[edges.headroom(mesh, mesh.coefficients(u[rough]), best.u[rough], tilted) < 0]] = 0
    return Solution(columns, errors, allowed)
