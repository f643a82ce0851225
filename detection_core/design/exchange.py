"""The robust design for a whole set: solve for a few cases, then add the worst until none is worse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._numerics.lockstep import Task, ask
from .._numerics.quadrature import Mesh
from .._support.checks import Floats, Inexact
from ..asymptotic.batch import Batch, finer, sharing_meshes
from ..asymptotic.extremes import RuleUnderTest
from ..asymptotic.rates import CaseScore
from ..asymptotic.report import TIED, BuiltRule
from ..asymptotic.rules import Rule
from ..asymptotic.wall import separation
from ..noise import Noise
from ..signals import WHITE, Signal
from ..signals.sets import KnownSignal, SignalRange, first_members, parameters, with_parameters
from .edge_limited import maximise_within_edges
from .minimax import Cases, MinimaxPoint, best_deflection, maximise_least, starting_unknowns
from .newton import project

_MOST_ROUNDS, _MOST_MESHES, _MOST_PANELS = 80, 30, 4000
_FIRST_MEMBERS, _LARGE_GRID = 12, 300
_BATCH_SIZE = 150_000
# How far the worst of all cases may lie below the worst of those in hand, and the quadrature error allowed.
_GAP, _QUADRATURE = 1e-6, 3e-8
_AS_GOOD_AS_REAL = 1e-8
# The lean that stands for 0. It costs Stein's exponent about twice its square root, in proportion.
_LEAST_LEAN = 1e-12

# A signal, and the noise's level over its nominal one.
CaseKey = tuple[Signal, float]


class _Subproblem(NamedTuple):
    """A few cases, with their weights and the coefficients from the round before, if there was one."""

    weights: dict[CaseKey, float]
    start: Inexact | None
    snr: float
    lean: float
    noise: Noise
    m: int
    whole: bool
    edges: bool

    def after(self, best: "_Optimum") -> "_Subproblem":
        weights = dict(zip(self.weights, best.weights.tolist(), strict=True))
        return self._replace(weights=weights, start=best.coefficients)


class _Optimum(NamedTuple):
    """In the scale of minimax.py, the coefficients (None for a clash), exponent and threshold.

    `tilt` is the weighted mean of the tilts s, and `values` holds Φ for each case.
    """

    coefficients: Inexact | None
    weights: Floats
    value: float = 0.0
    threshold: float = 0.0
    tilt: float = 1.0
    values: Sequence[float] = ()
    converged: bool = True


def design_robust(signals: KnownSignal, snr: float, noise: Noise, m: int, lean: float) -> Task[BuiltRule]:
    """The rule of m lags with the best worst-case exponent, or the energy detector if the cases clash."""
    centred, turn = signals._centred() if noise._colour is None else (signals, 0.0)
    design = yield from _exchange(centred, snr, noise, m, max(lean, _LEAST_LEAN))
    if not turn or design.weights is None:
        return design
    b = cosine.shift_frequency(np.array(design.rule.coefficients), turn)
    centre = {"centre": parameters(first_members(signals)[0])["centre"]}
    weights = {(with_parameters(signal, centre), level): w for (signal, level), w in design.weights.items()}
    misses = design.misses and [
        each._replace(signal=with_parameters(each.signal, centre)) for each in design.misses
    ]
    rule = design.rule._replace(coefficients=tuple(b.tolist()))
    return design._replace(rule=rule, weights=weights, misses=misses)


def _first_subproblem(signals: KnownSignal, snr: float, noise: Noise, m: int, lean: float) -> _Subproblem:
    members, levels = first_members(signals, m, noise._colour), sorted({1 / noise._spread, noise._spread})
    whole = not all(each._even for each in (*members, noise._colour or WHITE))
    chosen = np.unique(np.linspace(0, len(members) - 1, _FIRST_MEMBERS).round().astype(int))
    keys = [(members[at], level) for at in chosen for level in levels]
    return _Subproblem(dict.fromkeys(keys, 1 / len(keys)), None, snr, lean, noise, m, whole, False)


def _as_rule(best: _Optimum, noise: Noise, iq: bool) -> Rule:
    """On the scale where the tilts of the two errors sum to 1, as they do for a log-likelihood ratio."""
    assert best.coefficients is not None
    b = best.coefficients / noise._spread
    # A set that is its own mirror image has an even design, which costs less on a finite record.
    even = np.abs(b.imag).max() < _AS_GOOD_AS_REAL * np.abs(b).max()
    return Rule.with_level(max(best.threshold, 0), (b.real if even else b).tolist(), iq, 1 + best.tilt)


def _worse_cases(
    tested: RuleUnderTest, value: float, weights: dict[CaseKey, float]
) -> Task[tuple[list[CaseScore], dict[CaseKey, CaseScore]]]:
    """The worst cases that a search finds, and those of them that are under the design's `value`."""
    signals, rule = tested.signals, tested.rule
    enough = value * (1 - _GAP) - 1e-14 * sum(map(abs, rule.coefficients or ()))
    # A large grid is searched only when nothing worse lies near the cases that bind.
    binding = list(dict.fromkeys(signal for (signal, _), weight in weights.items() if weight > 1e-6))
    large = len(first_members(signals, rule.degree, tested.noise._colour)) > _LARGE_GRID
    for near in (binding, []) if large and isinstance(signals, SignalRange) else ([],):
        found = yield from tested.misses(value * (1 + TIED), near)
        worse = {(each.signal, each.level): each for each in found if each.rate < enough}
        if worse.keys() - weights.keys():
            break
    return found, worse


def _exchange(signals: KnownSignal, snr: float, noise: Noise, m: int, lean: float) -> Task[BuiltRule]:
    problem = _first_subproblem(signals, snr, noise, m, lean)
    for _ in range(_MOST_ROUNDS):
        best = yield from ask(_solve_all, problem, (m, problem.whole, noise, problem.edges))
        weights = (problem := problem.after(best)).weights
        if best.coefficients is None:
            rule = Rule(WHITE, snr, (snr / (1 + snr), *[0.0] * m), signals.iq)
            return BuiltRule(rule, weights=weights, separable=False)
        rule = _as_rule(best, noise, signals.iq)
        found, worse = yield from _worse_cases(
            RuleUnderTest(rule, signals, snr, noise, noise), best.value, weights
        )
        new = [key for key in worse if key not in weights][: 2 * m + _FIRST_MEMBERS]
        edges = problem.edges or any(each.at_edge for each in worse.values())
        if not new and edges == problem.edges:
            converged = best.converged and found[0].rate > best.value * (1 - 30 * _GAP)
            return BuiltRule(rule, converged, weights=weights, misses=found)
        # A case that is well clear of the worst can go. The search brings it back if it matters again.
        clear = best.value + (1 if edges else 10) * (best.value - found[0].rate)
        kept = {
            key: weight
            for (key, weight), value in zip(weights.items(), best.values, strict=True)
            if weight > 1e-6 or value < clear or (edges and key in worse)
        }
        problem = problem._replace(weights=kept | dict.fromkeys(new, 0.0), edges=edges)
    return BuiltRule(rule, False, weights=weights)


def _solve_all(problems: list[_Subproblem]) -> list[_Optimum]:
    first = problems[0]
    found: dict[int, _Optimum] = {}
    items = [[(signal, each.snr / level) for signal, level in each.weights] for each in problems]
    degree = first.noise._strays(1).degree(first.m)
    for group, mesh in sharing_meshes(items, [first.noise._colour], degree, first.whole):
        most = max(len(items[at]) for at in group)
        size = 1 if first.edges else max(_BATCH_SIZE // (most * mesh.omega.size), 1)
        for start in range(0, len(group), size):
            part = group[start : start + size]
            found.update(zip(part, _solve_and_refine([problems[at] for at in part], mesh), strict=True))
    return [found[at] for at in range(len(problems))]


def _cases(problems: list[_Subproblem], mesh: Mesh) -> tuple[Cases, Floats]:
    """The cases on a mesh, and in each the signal's spectrum over the loudest noise."""
    keys, noise = [key for each in problems for key in each.weights], problems[0].noise
    owner = np.repeat(np.arange(len(problems)), [len(each.weights) for each in problems])
    snrs = np.array([each.snr for each in problems])[owner] / noise._spread
    power = Batch([signal for signal, _ in keys], snrs, mesh, mixed=True, colour=noise._colour).power
    levels = np.array([level for _, level in keys]) / noise._spread
    lean = np.array([each.lean for each in problems])
    return Cases(mesh, power + levels[:, None], owner, levels, lean, noise._strays(1)), power


def _solve_and_refine(problems: list[_Subproblem], mesh: Mesh, tries: int = _MOST_MESHES) -> list[_Optimum]:
    """Solve on this mesh, and again on a finer one for the problems whose quadrature error is too large."""
    optima, excess = _solve_on(problems, mesh)
    rough = np.flatnonzero(excess.sum(axis=1) > 1).tolist()
    found = [optima[at]._replace(converged=False) for at in rough]
    if rough and tries > 1 and mesh.widths.size <= _MOST_PANELS:
        again = [problems[at].after(optima[at]) for at in rough]
        found = _solve_and_refine(again, finer(mesh, excess[rough]), tries - 1)
    for at, best in zip(rough, found, strict=True):
        optima[at] = best
    return optima


def _solve_on(problems: list[_Subproblem], mesh: Mesh) -> tuple[list[_Optimum], Floats]:
    """The optimum of each problem on this mesh, and each panel's error in it over the error allowed."""
    (cases, power), m = _cases(problems, mesh), problems[0].m
    excess, means, spans = project(mesh, power, m), power @ mesh.weights, cases.spans
    directions, mixes = zip(
        *(separation(excess[rows], cases.levels[rows], cases.strays, m, []) for rows in spans), strict=True
    )
    excess[:, 0] += cases.levels - 1
    optima = [_Optimum(None, mix) for mix in mixes]
    # Whether cases clash rests on the means of their spectra alone.
    errors = np.maximum.reduceat(mesh.errors(power) / means[:, None], cases.starts) / _QUADRATURE
    separable = np.array([each is not None for each in directions])
    if not separable.any():
        return optima, errors
    places, cases = np.flatnonzero(separable).tolist(), cases.take(separable)
    weights = np.array([weight for at in places for weight in problems[at].weights.values()])
    start, guess = _warm_start(
        cases,
        [problems[at] for at in places],
        [directions[at] for at in places],
        [excess[spans[at]] for at in places],
    )
    if problems[0].edges:
        best, point = maximise_within_edges(cases, start)
    else:
        best = maximise_least(cases, start, guess, weights)
        point = MinimaxPoint(cases, best.unknowns, np.maximum(best.value, 0), best.tilts)
        best = best._replace(value=point.value)
    allowed = _QUADRATURE * np.maximum(best.value, 1e-6 * point.terms)
    # A case that is far from the worst needs less accuracy.
    leads = np.maximum(point.values - best.value[cases.owner], 0)
    idle, own = point.errors()
    own /= (allowed[cases.owner] + 0.01 * leads)[:, None]
    errors[places] += np.maximum.reduceat(own, cases.starts) + idle * (point.leverage / allowed)[:, None]
    for row, at in enumerate(places):
        rows = cases.owner == row
        optima[at] = _Optimum(
            mesh.coefficients(best.unknowns[row]),
            best.weights[rows],
            float(best.value[row]),
            float(cases.lean[row] * best.value[row] - point.idle[row]),
            float(best.weights[rows] @ point.tilts[rows]),
            point.values[rows].tolist(),
            bool(best.converged[row]),
        )
    return optima, errors


def _warm_start(
    cases: Cases, problems: list[_Subproblem], separating: list[Floats], excess: list[Floats]
) -> tuple[Floats, Floats]:
    """Unknowns that separate the cases, and about their least Φⱼ: the last round's, if they still do well."""
    mesh, energy = cases.mesh, np.eye(excess[0].shape[1])[[0] * len(problems)]
    directions = [np.array(separating), np.array(list(map(best_deflection, excess))), energy]
    if any(each.start is None for each in problems):
        return starting_unknowns(cases, directions)
    before = mesh.unknowns(np.array([each.start for each in problems]))
    # A finer mesh may show that g passed 1 between the old nodes.
    top = mesh.series(before).max(axis=1) * cases.strays.top
    before *= np.where(top < 1, 1, 0.999 / np.maximum(top, 1))[:, None]
    values = MinimaxPoint(cases, before, np.zeros(len(before))).values
    least = np.minimum.reduceat(values, cases.starts)
    lost = least <= 0.01 * np.minimum.reduceat(
        np.where(
            [weight > 0 for each in problems for weight in each.weights.values()], np.abs(values), np.inf
        ),
        cases.starts,
    )
    if lost.any():
        before[lost], least[lost] = starting_unknowns(cases.take(lost), [each[lost] for each in directions])
    return before, least
