"""The error exponent of one rule in each of many cases: members of a set, at some level of the noise."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._numerics import edges
from .._numerics.batch import Batch, Columns, Solution, refined
from .._numerics.legendre import Rate, first_tilt, upper_rate
from .._numerics.lockstep import Task, ask, run, together
from .._support.checks import Floats, Inexact
from ..noise import Noise
from ..signals import Signal
from ..signals.base import Point
from ..signals.sets import AnyOf, Scenario
from .members import Minimum, Tolerance, lowest_members
from .spectra import MixedBatch, sharing_meshes

if TYPE_CHECKING:
    from ..detectors import Rule

# Applied to an error estimate that is itself cautious.
_QUADRATURE = 1e-9
_BATCH_SIZE = 100_000
SEARCH = Tolerance(1e-8)


class RateQuery(NamedTuple):
    """The rate at which a rule's statistic over 2n falls below `threshold`, or with `alarm` rises above it.

    The spectrum is that of each signal at a linear `snr`, plus noise at this `level`. The filter is made
    for noise of this `colour`, and `tint` holds the true colour if that is another. With no rule, the
    query is for the optimal detector's exponent.
    """

    rule: "Rule | None"
    threshold: float
    snr: float
    level: float
    colour: Signal | None
    tint: Signal | None = None
    alarm: bool = False


class CaseRate(NamedTuple):
    """A rate, and the limit of the statistic over 2n less its threshold, both for each real number."""

    rate: float
    margin: float
    converged: bool
    at_edge: bool


def case_rates(query: RateQuery, signals: Sequence[Signal]) -> Task[list[CaseRate]]:
    rule = query.rule
    kind = None if rule is None else (rule.coefficients is None, rule.degree, rule.even)
    return ask(_answer, (query, signals), (kind, query.colour, query.tint, query.alarm))


def _answer(questions: list[tuple[RateQuery, Sequence[Signal]]]) -> list[list[CaseRate]]:
    queries = [query for query, signals in questions for _ in signals]
    signals = [signal for _, signals in questions for signal in signals]
    first = queries[0]
    # Rows that need the same spectra on their mesh form one item.
    items: dict[tuple[int, int], list[int]] = {}
    for row, (query, signal) in enumerate(zip(queries, signals, strict=True)):
        shaped = query.rule is not None and not query.rule.coefficients
        items.setdefault((id(signal), id(query.rule) if shaped else 0), []).append(row)
    rows_of, points = list(items.values()), []
    for rows in rows_of:
        rule = queries[rows[0]].rule
        own = (signals[rows[0]], max(queries[row].snr / queries[row].level for row in rows))
        points.append([own, rule.design] if rule and not rule.coefficients else [own])
    degree, whole = (first.rule.degree, not first.rule.even) if first.rule else (0, False)
    found: dict[int, CaseRate] = {}
    for group, mesh in sharing_meshes(points, [first.colour, first.tint], degree, whole):
        rows, size = [row for at in group for row in rows_of[at]], max(_BATCH_SIZE // mesh.omega.size, 1)
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            snrs = np.array([queries[row].snr for row in part])
            batch = MixedBatch([signals[row] for row in part], snrs, mesh, colour=first.colour)
            columns = refined(
                batch,
                lambda batch, given: _rates(batch, [queries[row] for row in given["row"].tolist()]),
                {"row": np.array(part)},
            )
            values = (columns[name].tolist() for name in CaseRate._fields)
            found.update(zip(part, map(CaseRate, *values), strict=True))
    answers = (found[row] for row in range(len(queries)))
    return [[next(answers) for _ in signals] for _, signals in questions]


def _symbols(batch: Batch, rules: list["Rule"]) -> tuple[Floats, Inexact | None]:
    """g at the nodes for each row, and the coefficients if Q is banded."""
    mesh, distinct = batch.mesh, {id(rule): rule for rule in rules}
    places = {key: at for at, key in enumerate(distinct)}
    rows = [places[id(rule)] for rule in rules]
    if rules[0].coefficients:
        b = np.array([rule.coefficients for rule in distinct.values()])
        return mesh.series(mesh.unknowns(b))[rows], b[rows]
    powers = np.array([rule.snr * rule.reference._at(mesh.omega) for rule in distinct.values()])
    return (powers / (1 + powers))[rows], None


def _rates(batch: Batch, queries: list[RateQuery]) -> Solution:
    mesh, first = batch.mesh, queries[0]
    if first.rule is None:
        best = upper_rate(-batch.power, mesh.weights, -batch.level, 1 / (2 + 2 * batch.level))
        errors = mesh.errors(best.logs) + mesh.errors(batch.log_f1)
        return _solution(best, np.zeros(len(queries)), best.t, errors, _QUADRATURE * best.value)
    g, b = _symbols(batch, [query.rule for query in queries if query.rule])
    threshold, level = np.array([(each.threshold, each.level) for each in queries]).T
    floor = 1.0 if first.tint is None else first.tint._at(mesh.omega)
    if first.tint is not None and first.colour is not None:
        floor = floor / first.colour._at(mesh.omega)
    # A false alarm is a fall of the negated statistic.
    sign, f1 = -1 if first.alarm else 1, level[:, None] * floor + batch.power
    g, threshold = sign * g, sign * threshold
    x = g * f1
    rate = upper_rate(-x, mesh.weights, -threshold, first_tilt(-x, mesh.weights, -threshold))
    wanted, errors = rate.t, mesh.errors(x) * (rate.t == 0)[:, None]
    if b is not None and (first.tint is not None or not first.alarm):
        rate, relative = edges.bounded(rate, mesh, sign * b, g, f1, threshold)
        errors += relative * np.where(np.isinf(rate.value), 0, rate.value)[:, None]
    # Next to the boundary where a rate vanishes, rounding sets the attainable accuracy.
    terms = np.where(rate.t > 0, 1e-6 * np.abs(rate.logs) @ mesh.weights, np.abs(x) @ mesh.weights)
    allowed = _QUADRATURE * np.maximum(rate.value, terms) + 1e-300
    margin = sign * (x @ mesh.weights / 2 - threshold)
    return _solution(rate, margin, wanted, errors + mesh.errors(rate.logs), allowed)


def _solution(rate: Rate, margin: Floats, wanted: Floats, errors: Floats, allowed: Floats) -> Solution:
    columns: Columns = {"rate": rate.value.copy(), "margin": margin, "converged": rate.converged.copy()}
    return Solution(columns | {"at_edge": rate.t < wanted}, errors, allowed)


class Hardest(NamedTuple):
    """The member for which the optimal detector has the least exponent, and that for each real number."""

    signal: Signal
    exponent: float
    converged: bool


def _hardest(scenario: Scenario, colour: Signal | None) -> Task[Hardest]:
    signals, snr = scenario
    doubts: list[CaseRate] = []

    def exponents(members: Sequence[Signal]) -> Task[list[float]]:
        found = yield from case_rates(RateQuery(None, 0.0, snr, 1.0, colour), members)
        doubts.extend(each for each in found if not each.converged)
        return [each.rate for each in found]

    lowest: list[Minimum] = yield from lowest_members(signals, exponents, 0, colour, SEARCH, eager=True)
    return Hardest(lowest[0].signal, lowest[0].value, not doubts)


@lru_cache(maxsize=64)
def hardest_members(scenarios: tuple[Scenario, ...], colour: Signal | None) -> list[Hardest]:
    """The hardest member in each scenario, in noise of this colour at its nominal level."""
    return run(together(_hardest(each, colour) for each in scenarios))


def nominal_points(scenarios: Sequence[Scenario], noise: Noise) -> list[Point]:
    """For each scenario, the one signal that a detector is built for if it is not robust."""
    given = [(each.nominal if isinstance(each, AnyOf) else each) for each, _ in scenarios]
    if not all(given):
        noise._check_signals([signals for signals, _ in scenarios])
        hardest = hardest_members(tuple(scenarios), noise._colour)
        given = [own or other.signal for own, other in zip(given, hardest, strict=True)]
    return [(signal, snr) for signal, (_, snr) in zip(given, scenarios, strict=True) if signal]
