"""The error exponent of one rule in each of many cases: members of a set, at some level of the noise."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from .._numerics import edges
from .._numerics.legendre import Rate, first_tilt, upper_rate
from .._numerics.lockstep import Task, ask, run, together
from .._numerics.quadrature import Mesh
from .._support.checks import Floats, Inexact, Integers
from ..noise import Noise
from ..noise.strays import Strays
from ..signals import Signal
from ..signals.base import Point
from ..signals.sets import AnyOf, KnownSignal, Scenario, SignalRange, with_parameters
from .batch import Batch, Columns, Solution, refined, sharing_meshes
from .members import Tolerance, lowest_members
from .rules import Rule
from .scoring import optimal_rate

# Applied to an error estimate that is itself cautious.
_QUADRATURE = 1e-9
_BATCH_SIZE = 100_000
# The test for edge eigenvalues is dear, so on the first meshes it skips the rows that need a finer one.
_PASSES_BEFORE_EDGES = 3
_SEARCH = Tolerance(1e-8)


class RateQuery(NamedTuple):
    """The rate at which a rule's statistic over 2n falls below `threshold`, or with a `side` of −1 passes it.

    The noise is at `level` times its nominal power, which is `power` times what the filter is made for. The
    signal has a linear `snr` over that nominal power. The filter is made for noise of this `colour`, and
    `tint` holds the true colour if that is another. The noise `strays` in the way that gives the lowest rate.
    With no rule, the query is for the optimal detector's exponent, which is Stein's with `stein`.
    """

    rule: Rule | None
    threshold: float
    snr: float
    level: float = 1.0
    side: int = 1
    power: float = 1.0
    colour: Signal | None = None
    tint: Signal | None = None
    strays: Strays = Strays()
    stein: bool = False


class CaseScore(NamedTuple):
    """The answer to a query for one signal, which counts for nothing if the query's SNR is 0.

    The `margin` is the limit of the statistic over 2n less its threshold. It and the `rate` are for each real
    number in a sample. The `tilt` is how fast the rate grows as the threshold moves away from that limit.
    """

    query: RateQuery
    signal: Signal
    rate: float
    margin: float
    tilt: float
    converged: bool
    at_edge: bool

    @property
    def level(self) -> float:
        return self.query.level

    @property
    def merit(self) -> float:
        """The rate or, where that is 0, minus how far the limit lies on the wrong side."""
        return self.rate or -abs(self.margin)


_Case = tuple[RateQuery, Signal]


def case_rates(query: RateQuery, signals: Sequence[Signal]) -> Task[list[CaseScore]]:
    rule = query.rule
    kind = None if rule is None else (rule.coefficients is None, rule.degree, rule.even)
    return ask(_rates_together, (query, signals), (kind, *query[5:]))


def _rates_together(questions: Sequence[tuple[RateQuery, Sequence[Signal]]]) -> list[list[CaseScore]]:
    """The answers to queries that differ only in their numbers."""
    cases = [(query, signal) for query, signals in questions for signal in signals]
    found: dict[int, CaseScore] = {}
    for places, mesh in _batches(cases):
        columns = _solve(part := [cases[at] for at in places], mesh, np.arange(len(places)), {})
        fields = *zip(*part, strict=True), *(columns[name].tolist() for name in CaseScore._fields[2:])
        found.update(zip(places, map(CaseScore, *fields), strict=True))
    answers = map(found.__getitem__, range(len(cases)))
    return [list(islice(answers, len(signals))) for _, signals in questions]


def rates_at(scores: Sequence[CaseScore], margins: Floats) -> Floats:
    """For each of these cases of one rule, the rate of each margin, or NaN if the solver fell short."""
    cases, sides = [each[:2] for each in scores], np.sign([each.margin - margins for each in scores])
    rates, thresholds = np.zeros(sides.shape), scores[0].query.threshold + margins
    for places, mesh in _batches(cases):
        wanted = np.array([(at, z) for at in places for z in np.flatnonzero(sides[at])], int).reshape(-1, 2)
        for start in range(0, len(wanted), size := max(_BATCH_SIZE // mesh.omega.size, 1)):
            picks, z = wanted[start : start + size].T
            found = _solve(cases, mesh, picks, {"threshold": thresholds[z], "side": sides[picks, z]})
            rates[picks, z] = np.where(found["converged"], found["rate"], np.nan)
    return rates


def _batches(cases: list[_Case]) -> Iterator[tuple[list[int], Mesh]]:
    """The places of the cases that are to be solved together, each with their mesh."""
    # The optimal detector's symbol has features of its own, which its rows' mesh must resolve too.
    alike: dict[tuple[int, int], tuple[list[int], list[Point]]] = {}
    for at, (query, signal) in enumerate(cases):
        rule = None if query.rule is None or query.rule.coefficients else query.rule
        places, points = alike.setdefault(
            (id(signal), id(rule)), ([], [(signal, 0.0)] + ([rule.design] if rule else []))
        )
        places.append(at)
        points[0] = signal, max(points[0][1], query.snr / query.level)
    first, (places_of, points_of) = cases[0][0], zip(*alike.values(), strict=True)
    degree, whole = (first.rule.degree, not first.rule.even) if first.rule else (0, False)
    for group, mesh in sharing_meshes(
        points_of, [first.colour, first.tint], first.strays.degree(degree), whole
    ):
        places = [at for item in group for at in places_of[item]]
        size = max(_BATCH_SIZE // mesh.omega.size, 1)
        for start in range(0, len(places), size):
            yield places[start : start + size], mesh


def _solve(cases: list[_Case], mesh: Mesh, picks: Integers, changes: Columns) -> Columns:
    """The fields of `CaseScore` for each pick of a case, with `changes` to its threshold or its side."""
    first, passes = cases[0][0], count()
    threshold, snr, level, side = np.array([query[1:5] for query, _ in cases])[picks].T
    signals, lean = [cases[at][1] for at in picks.tolist()], 0 * snr if first.stein else None
    batch = Batch(signals, first.power * snr, mesh, lean, mixed=True, colour=first.colour)
    rules = {id(query.rule): query.rule for query, _ in cases if query.rule}
    if not rules:
        return refined(batch, _optimal, {})
    places = dict(zip(rules, count()))
    rule = np.array([places[id(query.rule)] for query, _ in cases])[picks]

    def solve(batch: Batch, given: Columns) -> Solution:
        return _rates(batch, first, list(rules.values()), given, next(passes) >= _PASSES_BEFORE_EDGES)

    return refined(
        batch, solve, {"rule": rule, "threshold": threshold, "level": level, "side": side} | changes
    )


def _optimal(batch: Batch, _: Columns) -> Solution:
    best, errors = optimal_rate(batch)
    return _solution(best, 0 * best.t, best.t, errors, _QUADRATURE * best.value)


def _symbols(mesh: Mesh, rules: list[Rule]) -> tuple[Floats, Inexact | None]:
    """g at the nodes for each rule, and the coefficients if Q is banded."""
    if rules[0].coefficients:
        b = np.array([rule.coefficients for rule in rules])
        return mesh.series(mesh.unknowns(b)), b
    powers = np.array([rule.snr * rule.reference._at(mesh.omega) for rule in rules])
    return powers / (1 + powers), None


def _rates(batch: Batch, first: RateQuery, rules: list[Rule], given: Columns, always_edges: bool) -> Solution:
    mesh, strays, rule, side = batch.mesh, first.strays, given["rule"], given["side"][:, None]
    g, b = _symbols(mesh, rules)
    floor = first.power * given["level"][:, None]
    if first.tint is not None:
        floor = floor * first.tint._at(mesh.omega) / (first.colour._at(mesh.omega) if first.colour else 1)
    f1 = smooth = floor * strays.top + batch.power
    if not strays.flat:
        low, high = (np.broadcast_to(each, g.shape)[rule] for each in strays.worst(mesh, b)[:2])
        f1 = floor * np.where(side > 0, low, high) + batch.power
    # A false alarm is a fall of the negated statistic.
    g, threshold = side * g[rule], given["side"] * given["threshold"]
    rising = -g * f1
    rate = upper_rate(rising, mesh.weights, -threshold, first_tilt(rising, mesh.weights, -threshold))
    lead = -(rising @ mesh.weights) / 2 - threshold
    if strays.fit:
        at_rest, tilted = strays.fit.margins(mesh, -rising, g * floor, threshold, rate.t)
        lead, threshold = lead - at_rest, threshold + np.where(np.isinf(rate.value), 0, tilted)
        rate = upper_rate(rising, mesh.weights, -threshold, rate.t)
    # A ripple's jumps are no error, so the mesh is judged on the noise's top, which is nearest to the pole.
    smooth = f1 if b is None else smooth
    gauged = rising if smooth is f1 else -g * smooth
    wanted, errors, allowed = rate.t, *_quadrature(mesh, rate, gauged, smooth is f1)
    ready = always_edges | (errors.sum(axis=1) <= allowed)
    if b is not None and (rows := np.flatnonzero(ready & ((batch.snr > 0) | (first.tint is not None)))).size:
        free, signed = Rate(*(each[rows] for each in rate)), side[rows] * b[rule[rows]]
        limited, relative = edges.bounded(
            free, mesh, signed, g[rows], f1[rows], threshold[rows], smooth[rows]
        )
        if limited is not free:
            rate = Rate(*(each.copy() for each in rate))
            rate.value[rows], rate.t[rows], rate.logs[rows] = limited[:3]
            errors, allowed = _quadrature(mesh, rate, gauged, smooth is f1)
            errors[rows] += relative * np.where(np.isinf(limited.value), 0, limited.value)[:, None]
    return _solution(rate, given["side"] * lead, wanted, errors, allowed)


def _quadrature(mesh: Mesh, rate: Rate, x: Floats, own: bool) -> tuple[Floats, Floats]:
    """Each panel's error and the error allowed, in the rate or, where that is 0, in the mean of x.

    Unless x is the rate's `own`, its logarithms are worked out afresh.
    """
    logs = rate.logs if own else np.log1p(np.maximum(-rate.t[:, None] * x, 1e-15 - 1))
    values = np.where((rate.t > 0)[:, None], logs, x)
    # Next to the boundary where a rate vanishes, rounding sets the attainable accuracy.
    terms = np.where(rate.t > 0, 1e-6, 1) * (np.abs(values) @ mesh.weights)
    return mesh.errors(values), _QUADRATURE * np.maximum(rate.value, terms) + 1e-300


def _solution(rate: Rate, margin: Floats, wanted: Floats, errors: Floats, allowed: Floats) -> Solution:
    columns: Columns = {"rate": rate.value.copy(), "margin": margin, "tilt": rate.t.copy()}
    return Solution(
        columns | {"converged": rate.converged.copy(), "at_edge": rate.t < wanted}, errors, allowed
    )


def lowest_cases(
    query: RateQuery,
    signals: KnownSignal,
    degree: int,
    also_under: float = -math.inf,
    near: Sequence[Signal] = (),
) -> Task[list[CaseScore]]:
    """`lowest_members` by the merit of their answers to this query."""
    scores: dict[Signal, CaseScore] = {}

    def merits(members: Sequence[Signal]) -> Task[list[float]]:
        found = yield from case_rates(query, members)
        scores.update(zip(members, found, strict=True))
        return [each.merit for each in found]

    lowest = yield from lowest_members(signals, merits, degree, query.colour, _SEARCH, also_under, True, near)
    return [scores[each.signal] for each in lowest]


def _hardest(scenario: Scenario, colour: Signal | None, stein: bool) -> Task[CaseScore]:
    signals, snr = scenario
    if colour is None and isinstance(signals, SignalRange) and (ends := signals.ranges.get("centre")):
        # In white noise the centre makes no difference, so the middle one stands for all.
        middle = {"centre": round(sum(ends) / 2, 14)}
        signals = SignalRange([with_parameters(each, middle) for each in signals.signals])
    query = RateQuery(None, 0.0, snr, colour=colour, stein=stein)
    return (yield from lowest_cases(query, signals, 0))[0]


@lru_cache(maxsize=64)
def hardest_members(
    scenarios: tuple[Scenario, ...], colour: Signal | None, stein: bool = False
) -> list[CaseScore]:
    """In each scenario the member with the least optimal exponent, in noise of this colour."""
    return run(together(_hardest(each, colour, stein) for each in scenarios))


def nominal_points(scenarios: Sequence[Scenario], noise: Noise) -> list[Point]:
    """For each scenario, the one signal that a detector is built for if it is not robust."""
    given = [(each.nominal if isinstance(each, AnyOf) else each) for each, _ in scenarios]
    if not all(given):
        noise._check_signals([signals for signals, _ in scenarios])
        hardest = hardest_members(tuple(scenarios), noise._colour, False)
        given = [own or other.signal for own, other in zip(given, hardest, strict=True)]
    return [(signal, snr) for signal, (_, snr) in zip(given, scenarios, strict=True) if signal]
