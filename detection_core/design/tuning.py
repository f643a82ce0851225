"""The best banded detector for a known noise level, on one mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._support.checks import Array, Flags, Floats
from ..asymptotic.batch import Batch, Columns, Solution
from .newton import maximise, starting_point, toward
from .nonnegative import maximise_nonnegative
from .objective import Iterate

# The quadrature error allowed while tuning. Scoring has its own, tighter allowance.
TOLERANCE = 3e-8
# Points × nodes from which the arithmetic, and not Python's overhead, sets the time.
_WORTH_THINNING = 2000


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
    """The optimum for a quarter of the nodes, if those are enough.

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
    mesh, (free, best, constrained, converged) = batch.mesh, found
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
    errors = best.errors() + mesh.errors(batch.log_f1) * scale[:, None]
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
