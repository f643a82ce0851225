"""E₀, E₁ and the ARE of a given symbol on a batch, and the frozen result that carries them."""

import warnings
from dataclasses import dataclass
from typing import Generic

import numpy as np

from .._numerics import edges
from .._numerics.legendre import Rate, upper_rate
from .._support.checks import AccuracyWarning
from .._support.messages import Message
from .._support.printing import brief
from .._support.shapes import Number, Truth, as_field
from .batch import Batch, Columns, Solution, refined
from .rules import AsymptoticRule

# Applied to an error estimate that is itself cautious; the promise is 1e-9.
_TOLERANCE = 2e-10


@dataclass(frozen=True, eq=False, repr=False)
class Exponents(Generic[Number, Truth]):
    """Error exponents in nats a sample: an error probability falls as exp(−n·exponent).

    The fields are numbers for one point, and arrays for a curve.

    Attributes
    ----------
    e0 : float or ndarray
        The false-alarm exponent. It is infinite if a false alarm cannot happen.
    e1 : float or ndarray
        The miss exponent. For an `AnyOf` it is that of the worst member.
    exponent : float or ndarray
        The smaller of the two, which is that of the average error.
    are : float or ndarray
        The asymptotic relative efficiency: `exponent` over `optimal`.
    optimal : float or ndarray
        The exponent of the optimal detector that knows the signal and the noise, at the nominal level. For an
        `AnyOf` it is the least over the members.
    limit0, limit1 : float or ndarray
        The paper's T̄₀ and T̄₁: the limits of (yᵀQy − threshold)/2n, or of (yᴴQy − threshold)/n for I/Q, in
        the cases that give `e0` and `e1`. The exponent is 0 unless T̄₀ < 0 < T̄₁.
    converged : bool or ndarray
        False where a solver fell short, which also gives an `AccuracyWarning`.
    """

    e0: Number
    e1: Number
    exponent: Number
    are: Number
    optimal: Number
    limit0: Number
    limit1: Number
    converged: Truth

    def _facts(self) -> list[str]:
        return [f"e0={brief(self.e0)}", f"e1={brief(self.e1)} nats/sample", f"are={brief(self.are, 4)}"]

    def __repr__(self) -> str:
        doubt = [] if np.all(self.converged) else ["not converged"]
        return f"{type(self).__name__}({', '.join(self._facts() + doubt)})"


def chernoff(batch: Batch) -> Rate:
    """The optimal detector's exponent. Its `t` is the s of the miss side; the false-alarm side has 1 − s."""
    return upper_rate(-batch.power, batch.mesh.weights, -batch.level, 1 / (2 + 2 * batch.level))


def score(batch: Batch, limit: AsymptoticRule | None, start: Columns) -> Solution:
    """Exponents of the detector with this limit, or of the optimal detector if it is None."""
    mesh, weights = batch.mesh, batch.mesh.weights
    if limit is None:
        best = false_alarm = miss = chernoff(batch)
        level, idle, active = batch.level, batch.power / (1 + batch.power), batch.power
        errors = (mesh.errors(batch.log_f1) + mesh.errors(best.logs)) / best.value[:, None]
        optimal, converged = best.value, best.converged
    else:
        level, active = limit.level, limit.symbol * (1 + batch.power)
        idle = np.broadcast_to(limit.symbol, active.shape)
        # A constant symbol needs no quadrature under H₀.
        flat = limit.symbol.shape[1] == 1
        nodes = (limit.symbol, np.ones(1)) if flat else (idle, weights)
        false_alarm = upper_rate(*nodes, level, start.get("t"), limit.ceiling)
        miss = upper_rate(-active, weights, -level, start.get("s"))
        errors, in_level = np.zeros((len(level), mesh.widths.size)), mesh.errors(batch.log_f1)
        if limit.coefficients is not None:
            miss, errors = edges.bounded(miss, mesh, limit.coefficients, limit.symbol, 1 + batch.power, level)
        optimal, converged = start["optimal"], false_alarm.converged & miss.converged & start["found"]
        for rate in [miss] if flat else [miss, false_alarm]:
            # Next to the boundary where an exponent vanishes, rounding sets the attainable accuracy.
            terms = rate.t * level if level.all() else np.abs(rate.logs) @ weights
            scale = np.maximum(rate.value, 1e-6 * terms) + 1e-300
            errors += (mesh.errors(rate.logs) + (rate.t * (level != 0))[:, None] * in_level) / scale[:, None]
    columns = {
        "e0": false_alarm.value.copy(),
        "e1": miss.value.copy(),
        "t": false_alarm.t.copy(),
        "s": miss.t.copy(),
        "limit0": idle @ weights / 2 - level,
        "limit1": active @ weights / 2 - level,
        "optimal": optimal.copy(),
        "converged": converged.copy(),
    }
    return Solution(columns, errors, np.full(len(level), _TOLERANCE))


def optimum(batch: Batch) -> Columns:
    """The optimal detector's columns, which every other detector on the batch is measured against."""
    if batch.optimal is None:
        batch.optimal = refined(batch, lambda batch, start: score(batch, None, start), {})
    return batch.optimal


def baseline(optimal: Columns) -> Columns:
    """What `score` needs to know of the optimal detector, from that detector's own columns."""
    return {"optimal": optimal["optimal"], "found": optimal["converged"]}


def per_sample(batch: Batch, columns: Columns) -> Columns:
    """The columns of `score`, which are for each real number, for a whole sample."""
    return columns | {
        name: batch.parts * columns[name] for name in ("e0", "e1", "optimal", "limit0", "limit1")
    }


def exponent_fields(columns: Columns, curve: bool) -> Columns:
    """The fields of `Exponents`. Warns of any point that did not converge."""
    if failures := np.count_nonzero(~columns["converged"]):
        text = f"The solver did not converge at {failures} of {columns['e0'].size} points; see `.converged`."
        warnings.warn(Message("not-converged", text), AccuracyWarning, stacklevel=3)
    exponent = np.minimum(columns["e0"], columns["e1"])
    # No detector beats the Chernoff information, so any excess over 1 is rounding.
    fields = {"exponent": exponent, "are": np.minimum(exponent / columns["optimal"], 1.0)}
    fields |= {name: columns[name] for name in ("e0", "e1", "optimal", "limit0", "limit1", "converged")}
    return {name: as_field(column, curve) for name, column in fields.items()}
