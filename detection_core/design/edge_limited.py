"""Robust and ratio designs where an edge eigenvalue leaves a true miss exponent below its formula's.

The formulas know nothing of a record's ends. Here g and a common exponent e follow the central path of

    e + ε·[Σ log(value − e) + Σ log det(I − M)]

as ε falls, where the values are the exponents to be raised, and each case has a loop gain M of edges.py. The
determinant copes with several edge eigenvalues at once, which is the usual case at the optimum.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._numerics import edges
from .._numerics.legendre import upper_rate
from .._support.checks import Floats
from ..asymptotic.batch import Batch, Columns, Solution
from ..noise.strays import Strays
from .minimax import Cases, Minimax, MinimaxPoint
from .newton import gram, project
from .tuning import TOLERANCE

_MOST_STEPS, _MOST_MESHES = 400, 8
_AIM = 5e-8
_ZERO, _ONE = np.zeros(1), np.ones(1)


class _Goal(NamedTuple):
    """Each value is (α·B + τ·A)/(α·r + τ), with α from `alone`, for the case in a row of `own`.

    B, A, τ = 1/s and the lean r are those of minimax.py. A robust design has α = 1 for each case. A ratio
    design's two errors share no threshold, so it has one value with no case and one with α = 0. The
    variables that are `held` do not move.
    """

    cases: Cases
    alone: Floats
    own: Floats
    held: tuple[int, ...] = ()


class _Point(MinimaxPoint):
    """The unknowns of one g, followed by a τ for each case. Its `barrier` is −∞ outside the domain."""

    barrier = -np.inf

    def __init__(self, goal: _Goal, variables: Floats) -> None:
        cases, mesh, count = goal.cases, goal.cases.mesh, len(goal.cases.f)
        self.goal, self.cases, self.variables, self.lean = goal, cases, variables, cases.lean
        self.unknowns, self.tau = variables[None, :-count], variables[-count:]
        self.tilts = 1 / self.tau
        self.g, (self.alone, self.f, self.bend) = mesh.series(self.unknowns), cases.against(self.unknowns)
        self.x, tilted = self.f * self.g * self.tilts[:, None], self.tilts[:, None] * self.unknowns
        if not (self.tau.min() > 0 and self.g.max() * cases.strays.top < 1 and self.x.min() > -1):
            return
        self.idle_logs, self.logs = np.log1p(-self.g * self.alone), np.log1p(self.x)
        self.idle, self.active = self.idle_logs @ mesh.weights / 2, self.logs @ mesh.weights / 2
        self.divisors = goal.alone * self.lean + goal.own @ self.tau
        self.values = (goal.alone * self.idle + goal.own @ (self.tau * self.active)) / self.divisors
        self.loops, blown = edges.loop_gain(mesh, mesh.coefficients(tilted), mesh.series(tilted), self.f)
        if not blown.any() and (slack := 1 - np.linalg.eigvals(self.loops).real).min() > 0:
            self.barrier = float(np.log(slack).sum())

    def gaps(self, weight: float) -> Floats:
        """Each value less e, at the best e for this point."""
        leads = (self.values - self.values.min()) / weight
        return weight * (leads + brentq(lambda gap: (1 / (leads + gap)).sum() - 1, 0.99, leads.size + 1))

    def merit(self, weight: float) -> float:
        if self.barrier == -np.inf:
            return -np.inf
        gaps = self.gaps(weight)
        return float(self.values[0] - gaps[0] + weight * (np.log(gaps).sum() + self.barrier))

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, list[tuple[Floats, Floats]]]:
        """The slopes and curvatures of B and each A, and those of each case's barrier."""
        mesh, degree = self.cases.mesh, self.cases.mesh.degree(self.unknowns)
        pulls = np.r_[-self.alone / (1 - self.alone * self.g), self.f / (1 + self.x)]
        rises, bends = project(mesh, pulls, degree) / 2, gram(mesh, pulls**2, degree) / 2
        # B's curvature is added since a band's own says nothing of g outside the band.
        walls = [
            edges.barrier_slopes(mesh, s * self.unknowns, f[None], loop, bend + bends[0] / s**2)
            for s, f, loop, bend in zip(self.tilts, self.f, self.loops, bends[1:], strict=True)
        ]
        return rises, bends, walls

    def newton(self, weight: float) -> tuple[Floats, float]:
        """A Newton step, with each M taken as linear, and the gain that it promises."""
        (cases, alone, own, held), size, total = self.goal, self.unknowns.shape[1], self.variables.size
        mesh, degree, gaps = cases.mesh, cases.mesh.degree(self.unknowns), self.gaps(weight)
        rises, bends, walls = self._derivatives
        # The slopes of each value, and how much the merit owes to B and to each τ·A.
        along = self.active - self.tilts * (rises[1:] @ self.unknowns[0]) - self.values[:, None]
        slopes = np.c_[np.c_[alone, own] @ rises, own * along] / self.divisors[:, None]
        idle, *shares = (weight / gaps / self.divisors) @ np.c_[alone, own]
        slope, stiffness = (weight / gaps) @ slopes, weight / gaps**2
        apart = slopes - stiffness @ slopes / stiffness.sum()
        hessian = apart.T @ (stiffness[:, None] * apart)
        jumps = gram(mesh, self.bend + 0 * self.g, degree)[0] / 2
        hessian[:size, :size] += idle * bends[0] + (idle + cases.levels @ shares) * jumps
        for case, (s, share, (push, wall)) in enumerate(zip(self.tilts, shares, walls, strict=True)):
            chain = s * np.eye(size, total)  # How s·g moves with the variables.
            chain[:, size + case] = -s * s * self.unknowns[0]
            slope += weight * push @ chain
            hessian += chain.T @ (share / s * bends[case + 1] + weight * wall) @ chain
        scale = 1 / np.sqrt(np.diag(hessian))
        scale[list(held)] = 0
        step = scale * np.linalg.solve(
            hessian * np.outer(scale, scale) + 1e-15 * np.eye(total), scale * slope
        )
        return step, float(step @ slope)


@np.errstate(all="ignore")
def _climb(goal: _Goal, unknowns: Floats, f: Floats, tilts: Floats) -> tuple[_Point, Floats, bool]:
    """Follow the path from one g and its cases' free tilts, to a point, its values' weights and success."""
    mesh = goal.cases.mesh
    b, g = mesh.coefficients(unknowns).repeat(len(f), axis=0), mesh.series(unknowns).repeat(len(f), axis=0)
    tilts = 0.8 * edges.allowed_tilt(mesh, b, g, f, np.maximum(tilts, 1e-9 / f.max(axis=1)))
    point = _Point(goal, np.r_[unknowns[0], 1 / tilts])
    weight, centred = 0.0, False
    for _ in range(_MOST_STEPS):
        if not centred:  # A weight that fell behind the rising values would let the point jam against a wall.
            weight = max(weight, 0.1 * float(np.abs(point.values).min()))
        (step, gain), merit = point.newton(weight), point.merit(weight)
        if gain < 0.05 * weight:
            if weight <= _AIM * point.values.min():
                break
            weight, centred = weight / 10, True
            continue
        for length in 0.5 ** np.arange(40):
            if (trial := _Point(goal, point.variables + length * step)).merit(
                weight
            ) >= merit + 0.1 * length * gain:
                point = trial
                break
        else:
            break
    return point, weight / point.gaps(weight), weight <= 30 * _AIM * point.values.min()


def maximise_within_edges(cases: Cases, unknowns: Floats) -> tuple[Minimax, MinimaxPoint]:
    """The best g for one robust problem, from one that separates its cases, and its point."""
    free, count = MinimaxPoint(cases, unknowns * 0.98, _ZERO), len(cases.f)
    free = MinimaxPoint(cases, free.unknowns, np.maximum(free.value, 0), free.tilts)
    point, shares, found = _climb(
        _Goal(cases, np.ones(count), np.eye(count)), free.unknowns, free.f, free.tilts
    )
    return Minimax(
        point.unknowns, point.values.min(keepdims=True), np.array([found]), shares, point.tilts
    ), point


def retune(batch: Batch, last: Columns) -> Solution:
    """Better unknowns for the ratio detector of a batch of one point."""
    mesh, f1, g = batch.mesh, 1 + batch.power, batch.mesh.series(last["unknowns"])
    cases = Cases(mesh, f1, np.zeros(1, int), _ONE, _ONE if batch.lean is None else batch.lean, Strays())
    if cases.lean.item():
        goal, t = _Goal(cases, np.r_[1.0, 0], np.c_[[0, 1.0]]), upper_rate(g, mesh.weights, _ZERO).t
    else:  # At a fixed false-alarm rate b₀ stays at 0, and the scale of g is idle.
        goal, t = _Goal(cases, _ZERO, np.eye(1), (0, -1)), 0.01 / g.max(axis=1)
    s = upper_rate(-t * g * f1, mesh.weights, _ZERO).t
    point, _, settled = _climb(goal, t * last["unknowns"], f1, s)
    h, meshes = edges.integrands(point.g, point.tilts * f1)[1], last.get("meshes", _ZERO) + 1
    errors = sum(point.errors()) / point.values.min() + mesh.errors(h) / (h @ mesh.weights)
    # g is scaled as the other ratio designs are, so that t is near ½ or, with a lean of 0, s is 1.
    scale = 2.0 if cases.lean.item() else point.tilts
    columns = {"unknowns": scale * point.unknowns, "t": _ONE / 2, "s": point.tilts / scale, "meshes": meshes}
    last_chance = meshes >= _MOST_MESHES
    converged = settled & ~(last_chance & (errors.sum() > TOLERANCE))
    return Solution(columns | {"converged": converged}, errors, np.where(last_chance, np.inf, TOLERANCE))
