"""The error exponent of one rule in each of many cases: members of a set, at some level of the noise."""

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
from ..noise import Noise, ripple_parts
from ..signals import Signal
from ..signals.base import Point
from ..signals.sets import AnyOf, Scenario, SignalRange, with_parameters
from .batch import Batch, Columns, MixedBatch, Solution, refined, sharing_meshes
from .members import Minimum, Tolerance, lowest_members
from .rules import FitError, Rule
from .scoring import optimal_rate

# Applied to an error estimate that is itself cautious.
_QUADRATURE = 1e-9
_BATCH_SIZE = 100_000
# The test for edge eigenvalues is dear, so on the first meshes it skips the rows that need a finer one.
_PASSES_BEFORE_EDGES = 3
SEARCH = Tolerance(1e-8)


class RateQuery(NamedTuple):
    """The rate at which a rule's statistic over 2n falls below `threshold`, or with `alarm` rises above it.

    The spectrum is that of each signal at a linear `snr`, plus noise at this `level`. The filter is made
    for noise of this `colour`, and `tint` holds the true colour if that is another. The noise strays by the
    factor `ripple` at each frequency, and by the error of a `fit`, in the way that gives the lowest
    rate. With no rule, the query is for the optimal detector's exponent, which is Stein's with `stein`.
    """

    rule: Rule | None
    threshold: float
    snr: float
    level: float
    colour: Signal | None
    tint: Signal | None = None
    ripple: float = 1.0
    fit: FitError | None = None
    alarm: bool = False
    stein: bool = False


class CaseRate(NamedTuple):
    """A rate, and the limit of the statistic over 2n less its threshold, both for each real number.

    The `tilt` is how fast the rate grows as the threshold moves away from that limit.
    """

    rate: float
    margin: float
    tilt: float
    converged: bool
    at_edge: bool


def case_rates(query: RateQuery, signals: Sequence[Signal]) -> Task[list[CaseRate]]:
    rule = query.rule
    kind = None if rule is None else (rule.coefficients is None, rule.degree, rule.even)
    return ask(rates_together, (query, signals), (kind, *query[4:]))


def rates_together(questions: Sequence[tuple[RateQuery, Sequence[Signal]]]) -> list[list[CaseRate]]:
    """The answers to queries that differ only in their numbers."""
    rows = [(query, signal) for query, signals in questions for signal in signals]
    found: dict[int, CaseRate] = {}
    for places, mesh in _batches(rows):
        queries, signals = zip(*(rows[at] for at in places), strict=True)
        columns = _solve(queries, signals, mesh, np.arange(len(places)), 0.0)
        rates = map(CaseRate, *(columns[name].tolist() for name in CaseRate._fields))
        found.update(zip(places, rates, strict=True))
    answers = map(found.__getitem__, range(len(rows)))
    return [list(islice(answers, len(signals))) for _, signals in questions]


def moved_rates(cases: list[tuple[RateQuery, Signal]], picks: Integers, moves: Floats) -> Floats:
    """For each pick of a case, its rate with the threshold moved, or NaN if the solver fell short."""
    rates, (queries, signals) = np.empty(picks.size), zip(*cases, strict=True)
    for places, mesh in _batches(cases):
        rows = np.flatnonzero(np.isin(picks, places))
        for part in np.array_split(rows, 1 + rows.size * mesh.omega.size // _BATCH_SIZE):
            if part.size:
                found = _solve(queries, signals, mesh, picks[part], moves[part])
                rates[part] = np.where(found["converged"], found["rate"], np.nan)
    return rates


def _batches(rows: list[tuple[RateQuery, Signal]]) -> Iterator[tuple[list[int], Mesh]]:
    """The places of the rows that are to be solved together, each with their mesh."""
    # The optimal detector's symbol has features of its own, which its rows' mesh must resolve too.
    alike: dict[tuple[int, int], tuple[list[int], list[Point]]] = {}
    for at, (query, signal) in enumerate(rows):
        rule = None if query.rule is None or query.rule.coefficients else query.rule
        places, points = alike.setdefault(
            (id(signal), id(rule)), ([], [(signal, 0.0)] + ([rule.design] if rule else []))
        )
        places.append(at)
        points[0] = signal, max(points[0][1], query.snr / query.level)
    first, (places_of, points_of) = rows[0][0], zip(*alike.values(), strict=True)
    degree, whole = (first.rule.degree, not first.rule.even) if first.rule else (0, False)
    # The jumps of a ripple are placed by interpolation, which needs narrower panels than a mean does.
    degree *= 1 if first.ripple == 1 else 2
    degree = max(degree, first.fit.degree if first.fit else 0)
    for group, mesh in sharing_meshes(points_of, [first.colour, first.tint], degree, whole):
        places = [at for item in group for at in places_of[item]]
        size = max(_BATCH_SIZE // mesh.omega.size, 1)
        for start in range(0, len(places), size):
            yield places[start : start + size], mesh


def _solve(
    queries: Sequence[RateQuery],
    signals: Sequence[Signal],
    mesh: Mesh,
    picks: Integers,
    moves: Floats | float,
) -> Columns:
    """The fields of `CaseRate` for each pick of a query and its signal, with its threshold moved."""
    first, passes, rows = queries[0], count(), picks.tolist()
    threshold, snr, level = np.array([each[1:4] for each in queries])[picks].T
    lean, rules = 0 * snr if first.stein else None, [each.rule for each in queries if each.rule]
    batch = MixedBatch([signals[at] for at in rows], snr, mesh, lean, colour=first.colour)

    def solve(batch: Batch, given: Columns) -> Solution:
        return _rates(batch, first, rules, given, next(passes) >= _PASSES_BEFORE_EDGES)

    return refined(batch, solve, {"pick": picks, "threshold": threshold + moves, "level": level})


def _symbols(mesh: Mesh, rules: list[Rule], picks: Integers) -> tuple[Floats, Inexact | None]:
    """g at the nodes for each pick of a rule, and the coefficients if Q is banded."""
    distinct = {id(rule): rule for rule in rules}
    places = {key: at for at, key in enumerate(distinct)}
    rows = np.array([places[id(rule)] for rule in rules])[picks]
    if rules[0].coefficients:
        b = np.array([rule.coefficients for rule in distinct.values()])
        return mesh.series(mesh.unknowns(b))[rows], b[rows]
    powers = np.array([rule.snr * rule.reference._at(mesh.omega) for rule in distinct.values()])
    return (powers / (1 + powers))[rows], None


def _rates(batch: Batch, first: RateQuery, rules: list[Rule], given: Columns, always_edges: bool) -> Solution:
    mesh, threshold, level = batch.mesh, given["threshold"], given["level"]
    if first.rule is None:
        best, errors = optimal_rate(batch)
        return _solution(best, 0 * level, best.t, errors, _QUADRATURE * best.value)
    g, b = _symbols(mesh, rules, given["pick"])
    floor = 1.0 if first.tint is None else first.tint._at(mesh.omega)
    if first.tint is not None and first.colour is not None:
        floor = floor / first.colour._at(mesh.omega)
    # A false alarm is a fall of the negated statistic.
    sign, floor = -1 if first.alarm else 1, level[:, None] * floor
    g, threshold = sign * g, sign * threshold
    f1 = smooth = floor + batch.power
    if first.ripple != 1:
        # The statistic falls most if the noise is weak where g is positive, and strong where it is negative.
        middle, reach = ripple_parts(first.ripple)
        signs = sign if b is None else mesh.signs(sign * b).signs
        f1 = floor * (middle - reach * signs) + batch.power
        smooth = floor * first.ripple + batch.power
    x = g * f1
    rate = upper_rate(-x, mesh.weights, -threshold, first_tilt(-x, mesh.weights, -threshold))
    lead = x @ mesh.weights / 2 - threshold
    if first.fit:
        at_rest, tilted = _fit_margins(first.fit, mesh, x, g * floor, threshold, rate.t)
        lead, threshold = lead - at_rest, threshold + np.where(np.isinf(rate.value), 0, tilted)
        rate = upper_rate(-x, mesh.weights, -threshold, rate.t)
    gauged = x if smooth is f1 else g * smooth
    wanted, errors, allowed = rate.t, *_quadrature(mesh, rate, gauged, gauged is x)
    rows = np.flatnonzero(always_edges | (errors.sum(axis=1) <= allowed))
    if b is not None and rows.size and (first.tint is not None or batch.snr.any()):
        free = Rate(*(each[rows] for each in rate))
        limited, relative = edges.bounded(
            free, mesh, sign * b[rows], g[rows], f1[rows], threshold[rows], smooth[rows]
        )
        if limited is not free:
            rate = Rate(*(each.copy() for each in rate))
            rate.value[rows], rate.t[rows], rate.logs[rows] = limited[:3]
            errors, allowed = _quadrature(mesh, rate, gauged, gauged is x)
            errors[rows] += relative * np.where(np.isinf(limited.value), 0, limited.value)[:, None]
    return _solution(rate, sign * lead, wanted, errors, allowed)


def _fit_margins(
    fit: FitError, mesh: Mesh, x: Floats, noise: Floats, threshold: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """How far a fit's error lowers the mean of x: with no tilt, and with the one that reaches the threshold.

    `noise` is the noise's part of x. Without the error, that tilt would be `most`.
    """

    def leads(tilts: Floats, rows: Integers) -> tuple[Floats, Floats]:
        gains = 1 / (1 + tilts[:, None] * x[rows])
        margin = fit.moves(mesh, -noise[rows] * gains, tilts) / 2
        return (x[rows] * gains) @ mesh.weights / 2 - margin - threshold[rows], margin

    def room(shares: Floats, rows: Integers) -> Floats:
        return leads(shares * most[rows], rows)[0] / first[rows]

    every, pole = np.arange(len(x)), 1 / np.maximum(-x.min(axis=1), 1e-12 * np.abs(x).max(axis=1) + 1e-300)
    first, at_rest = leads(0 * most, every)
    for _ in range(40):  # A residual may help the detector, and then the tilt is greater.
        if not (short := ((last := leads(most, every)[0]) > 0) & (first > 0)).any():
            break
        most = np.where(short, np.minimum(2 * most + 1e-9 * pole, (most + pole) / 2), most)
    tilts = np.where(first > 0, most, 0)
    if (rows := np.flatnonzero((first > 0) & (last < 0))).size:
        tilts[rows] *= edges.shares_at_zero(room, rows, last[rows] / first[rows])
    return at_rest, leads(tilts, every)[1]


def _quadrature(mesh: Mesh, rate: Rate, x: Floats, own: bool) -> tuple[Floats, Floats]:
    """Each panel's error and the error allowed, in the rate or, where that is 0, in the mean of x.

    Unless x is the rate's `own`, it is that without the jumps of a ripple, which are no error.
    """
    logs = rate.logs if own else np.log1p(np.maximum(rate.t[:, None] * x, 1e-15 - 1))
    values = np.where((rate.t > 0)[:, None], logs, x)
    # Next to the boundary where a rate vanishes, rounding sets the attainable accuracy.
    terms = np.where(rate.t > 0, 1e-6, 1) * (np.abs(values) @ mesh.weights)
    return mesh.errors(values), _QUADRATURE * np.maximum(rate.value, terms) + 1e-300


def _solution(rate: Rate, margin: Floats, wanted: Floats, errors: Floats, allowed: Floats) -> Solution:
    columns: Columns = {"rate": rate.value.copy(), "margin": margin, "tilt": rate.t.copy()}
    return Solution(
        columns | {"converged": rate.converged.copy(), "at_edge": rate.t < wanted}, errors, allowed
    )


class Hardest(NamedTuple):
    """The member for which the optimal detector has the least exponent, and that for each real number."""

    signal: Signal
    exponent: float
    converged: bool


def _hardest(scenario: Scenario, colour: Signal | None, stein: bool) -> Task[Hardest]:
    signals, snr = scenario
    if colour is None and isinstance(signals, SignalRange) and (ends := signals.ranges.get("centre")):
        # In white noise the centre makes no difference, so the middle one stands for all.
        middle = {"centre": round(sum(ends) / 2, 14)}
        signals = SignalRange([with_parameters(each, middle) for each in signals.signals])
    doubts: list[CaseRate] = []

    def exponents(members: Sequence[Signal]) -> Task[list[float]]:
        found = yield from case_rates(RateQuery(None, 0.0, snr, 1.0, colour, stein=stein), members)
        doubts.extend(each for each in found if not each.converged)
        return [each.rate for each in found]

    lowest: list[Minimum] = yield from lowest_members(signals, exponents, 0, colour, SEARCH, eager=True)
    return Hardest(lowest[0].signal, lowest[0].value, not doubts)


@lru_cache(maxsize=64)
def hardest_members(
    scenarios: tuple[Scenario, ...], colour: Signal | None, stein: bool = False
) -> list[Hardest]:
    """The hardest member in each scenario, in noise of this colour at its nominal level."""
    return run(together(_hardest(each, colour, stein) for each in scenarios))


def nominal_points(scenarios: Sequence[Scenario], noise: Noise) -> list[Point]:
    """For each scenario, the one signal that a detector is built for if it is not robust."""
    given = [(each.nominal if isinstance(each, AnyOf) else each) for each, _ in scenarios]
    if not all(given):
        noise._check_signals([signals for signals, _ in scenarios])
        hardest = hardest_members(tuple(scenarios), noise._colour, False)
        given = [own or other.signal for own, other in zip(given, hardest, strict=True)]
    return [(signal, snr) for signal, (_, snr) in zip(given, scenarios, strict=True) if signal]
