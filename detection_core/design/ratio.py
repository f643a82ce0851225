"""The best banded detector with a threshold of 0, on one mesh.

It is the tuned detector for telling f₁/κ from white noise, at the level κ where that detector's best
threshold is 0. The threshold falls as κ rises, so a safeguarded secant iteration in log κ
finds the crossing. That is usually between the geometric and the arithmetic mean of f₁, but where the
first m lags hold little of the correlation, only f₁'s own range bounds it.
"""

import numpy as np

from .._numerics import edges
from .._support.checks import Floats
from ..asymptotic.batch import Batch, Columns, Solution
from .newton import first_balance, maximise, starting_point, toward
from .objective import Iterate
from .tuning import TOLERANCE

_MOST_STEPS, _MOST_FAILURES = 60, 5


def _relative(power: Floats, log_level: Floats) -> Floats:
    """f₁/κ − 1, in a form that does not cancel at low SNR."""
    return (power - np.expm1(log_level)[:, None]) * np.exp(-log_level)[:, None]


def tune_ratio(batch: Batch, last: Columns, m: int) -> Solution:
    """The same columns as `tune`."""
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
