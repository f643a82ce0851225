"""E₀, E₁ and the ARE of a given symbol on a batch, and the frozen result that carries them."""

import warnings
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from .._numerics import edges
from .._numerics.legendre import Rate, equalised, upper_rate
from .._numerics.lockstep import Task, at_once, run
from .._support.checks import AccuracyWarning, Array, Floats
from .._support.messages import Message
from .._support.printing import brief
from .._support.shapes import Number, Truth, as_field
from .batch import Batch, Columns, Solution, refined

SCORES = ("e0", "e1", "optimal", "limit0", "limit1")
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
        The smaller of the two, which is that of the average error. Under the false-alarm criterion it is
        `e1`, or 0 if a frozen detector cannot keep its false-alarm rate.
    are : float or ndarray
        The asymptotic relative efficiency: `exponent` over `optimal`.
    optimal : float or ndarray
        The exponent of the optimal detector that knows the signal and the noise, at the nominal level. For an
        `AnyOf` it is the least over the members. Under the false-alarm criterion it is Stein's exponent.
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


class AsymptoticRule(NamedTuple):
    """A detector as n → ∞, on a batch: g at the nodes, the level C, and the supremum of g if known.

    With no level, the best one is taken. `coefficients` are given if Q is banded and g may go negative.
    """

    symbol: Array
    level: Floats | None
    ceiling: float = -np.inf
    coefficients: Array | None = None


def optimal_rate(batch: Batch) -> tuple[Rate, Floats]:
    """The optimal detector's exponent, Chernoff's or Stein's, and each panel's error in it.

    Its `t` is the s of the miss side, and the false-alarm side has 1 − s.
    """
    mesh = batch.mesh
    if batch.stein:
        terms, ones = batch.log_f1 - batch.power / (1 + batch.power), np.ones(len(batch.snr))
        return Rate(terms @ mesh.weights / 2, ones, terms, ones > 0), mesh.errors(terms)
    best = upper_rate(-batch.power, mesh.weights, -batch.level, 1 / (2 + 2 * batch.level))
    return best, batch.level_errors + mesh.errors(best.logs)


def _score_optimal(batch: Batch, _: Columns) -> Solution:
    (best, errors), weights = optimal_rate(batch), batch.mesh.weights
    idle = (batch.power / (1 + batch.power)) @ weights / 2
    level = idle if batch.stein else batch.level
    columns = {name: best.value.copy() for name in ("e0", "e1", "optimal")}
    columns |= {"limit0": idle - level, "limit1": batch.power @ weights / 2 - level}
    return Solution(columns | {"s": best.t, "converged": best.converged}, errors, _TOLERANCE * best.value)


def score(batch: Batch, limit: AsymptoticRule, start: Columns) -> Solution:
    """Exponents of the detector with this limit. `start` holds the `baseline`, perhaps with better tilts."""
    mesh, weights, f1 = batch.mesh, batch.mesh.weights, 1 + batch.power
    active, tilts = limit.symbol * f1, [start["t"], start["s"]]
    idle = np.broadcast_to(limit.symbol, active.shape)
    low, high = idle @ weights / 2, active @ weights / 2
    # A constant symbol needs no quadrature under H₀.
    flat = limit.symbol.shape[1] == 1
    nodes = (idle[:, :1], np.ones(1)) if flat else (idle, weights)

    def rates(level: Floats) -> tuple[Rate, Rate, Floats]:
        false_alarm = upper_rate(*nodes, level, tilts[0], limit.ceiling)
        miss, errors = upper_rate(-active, weights, -level, tilts[1]), np.zeros((low.size, mesh.widths.size))
        if limit.coefficients is not None:
            miss, errors = edges.bounded(miss, mesh, limit.coefficients, limit.symbol, f1, level)
        tilts[:] = false_alarm.t, miss.t
        return false_alarm, miss, errors

    def slopes(level: Floats) -> Task[tuple[Floats, Floats, Floats, Floats]]:
        false_alarm, miss, _ = rates(level)
        return at_once((false_alarm.value, false_alarm.t, miss.value, miss.t))

    level = limit.level
    if batch.stein and (level is None or level.any()):
        level = low
    elif level is None:
        level = run(equalised(slopes, low, high, low + (high - low) / (1 + np.exp(batch.level))))
    false_alarm, miss, errors = rates(level)
    for rate in [miss] if flat or batch.stein else [miss, false_alarm]:
        # Next to the boundary where an exponent vanishes, rounding sets the attainable accuracy.
        terms = rate.t * np.abs(level) if level.all() else np.abs(rate.logs) @ weights
        scale = np.maximum(rate.value, 1e-6 * terms) + 1e-300
        errors += (mesh.errors(rate.logs) + (rate.t * (level != 0))[:, None] * batch.level_errors) / scale[
            :, None
        ]
    columns = {
        "e0": false_alarm.value,
        "e1": miss.value,
        "t": false_alarm.t.copy(),
        "s": miss.t.copy(),
        "limit0": low - level,
        "limit1": high - level,
        "optimal": start["optimal"].copy(),
        "converged": false_alarm.converged & miss.converged & start["found"],
    }
    return Solution(columns, errors, np.full(len(level), _TOLERANCE))


def score_energy(batch: Batch, start: Columns) -> Solution:
    """`score` for the best constant g, which is among its columns. It is scaled for the optimal threshold.

    A tilt s of the miss side gives the threshold c for g = 1 that it suits, and both exponents.
    """
    f1, weights, found = 1 + batch.power, batch.mesh.weights, dict[str, Floats]()

    def rates(s: Floats) -> Task[tuple[Floats, Floats, Floats, Floats]]:
        x = s[:, None] * f1
        tilted, logs = f1 / (1 + x), np.log1p(x)
        c, bend = tilted @ weights, (tilted * tilted) @ weights / 2
        over = np.maximum(c - 1, 0)
        found.update(e0=(over - np.log1p(over)) / 2, e1=(logs @ weights - s * c) / 2, c=c, s=s, logs=logs)
        return at_once((found["e1"], s * bend, found["e0"], over / c * bend))

    zeros = 0 * batch.snr
    run(rates(run(equalised(rates, zeros, zeros + 1, -np.expm1(-2 * batch.level) * start["s"]))))
    level, e0, e1, b = batch.level, found["e0"], found["e1"], 2 * batch.level / found["c"]
    columns = {"e0": e0, "e1": e1, "limit0": b / 2 - level, "limit1": b * (f1 @ weights) / 2 - level}
    columns |= {
        "optimal": start["optimal"].copy(),
        "converged": start["found"] & (abs(e0 / e1 - 1) < 1e-6),
    }
    errors = batch.mesh.errors(found["logs"]) + (found["s"] / b)[:, None] * batch.level_errors
    return Solution(columns | {"coefficients": b[:, None]}, errors, _TOLERANCE * e1)


def optimum(batch: Batch) -> Columns:
    """The optimal detector's columns, which every other detector on the batch is measured against."""
    if batch.optimal is None:
        batch.optimal = refined(batch, _score_optimal, {})
    return batch.optimal


def baseline(batch: Batch) -> Columns:
    """What `score` needs of the optimal detector: its exponent, and its tilts to start from."""
    best = optimum(batch)
    return {"optimal": best["optimal"], "found": best["converged"], "t": 1 - best["s"], "s": best["s"]}


def per_sample(batch: Batch, columns: Columns) -> Columns:
    """The columns of `score`, which are for each real number, for a whole sample."""
    return {name: batch.parts * columns[name] for name in SCORES} | {"converged": columns["converged"]}


def exponent_fields(columns: Columns, curve: bool, stein: bool) -> Columns:
    """The fields of `Exponents`. Warns of any point that did not converge."""
    if failures := np.count_nonzero(~columns["converged"]):
        text = f"The solver did not converge at {failures} of {columns['e0'].size} points; see `.converged`."
        warnings.warn(Message("not-converged", text), AccuracyWarning, stacklevel=3)
    fields = {name: columns[name] for name in (*SCORES, "converged")}
    if stein:
        # The threshold is at the mean of noise alone, but for rounding, unless the detector is frozen.
        level = np.abs(columns["limit0"]) <= 1e-6 * np.abs(columns["limit1"])
        fields |= {name: np.where(level, 0.0, columns[name]) for name in ("e0", "limit0")}
    exponent = (
        np.where(fields["limit0"] > 0, 0.0, fields["e1"]) if stein else np.minimum(fields["e0"], fields["e1"])
    )
    # No detector beats the optimal one, so any excess over 1 is rounding.
    fields |= {"exponent": exponent, "are": np.minimum(exponent / columns["optimal"], 1.0)}
    return {name: as_field(column, curve) for name, column in fields.items()}


def warn_unless_converged(converged: bool) -> None:
    if not converged:
        text = "The solver did not converge, so a slightly better detector may exist."
        warnings.warn(Message("not-converged", text), AccuracyWarning, stacklevel=4)
