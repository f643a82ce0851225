"""Robust and ratio designs where an edge eigenvalue leaves a true miss exponent below its formula's.

The formulas know nothing of a record's ends. Here g and a common exponent e follow the central path of

    e + ε·[Σ log(value − e) + Σ log det(I − M)]

as ε falls, where the values are the exponents to be raised, and each case has a loop gain M of edges.py. The
determinant copes with several edge eigenvalues at once, which is the usual case at the optimum.
"""

from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import brentq

from .._numerics import edges
from .._numerics.legendre import upper_rate
from .._numerics.quadrature import Mesh
from .._support.checks import Floats
from ..asymptotic.batch import Batch, Columns, Solution
from .minimax import Cases, Minimax, MinimaxPoint
from .newton import gram, project
from .tuning import TOLERANCE

_MOST_STEPS = 400
_AIM = 5e-8
_MOST_STARTS, _MOST_MESHES = 4, 8
_ZERO = np.zeros(1)


class _Point:
    """A point near the central path. Its `barrier` is −∞ outside the domain."""

    values: Floats
    barrier = -np.inf

    def _set_barrier(self, mesh: Mesh, tilted: Floats, f: Floats) -> None:
        """From the unknowns of s·g and the spectrum in each case."""
        self.loops, blown = edges.loop_gain(mesh, mesh.coefficients(tilted), mesh.series(tilted), f)
        slack = 1 - np.linalg.eigvals(self.loops).real
        if not blown.any() and slack.min() > 0:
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

    def moved(self, step: Floats) -> Self:
        raise NotImplementedError

    def newton(self, weight: float) -> tuple[Floats, float]:
        """A Newton step, with each M taken as linear, and the gain that it promises."""
        raise NotImplementedError


Point = TypeVar("Point", bound=_Point)


def _climb(point: Point, weight: float) -> tuple[Point, float, bool]:
    """Follow the path from this ε. Gives the last point and ε, and whether that is the end."""
    for _ in range(_MOST_STEPS):
        step, gain = point.newton(weight)
        if gain < 0.05 * weight:
            if weight <= _AIM * point.values.min():
                return point, weight, True
            weight /= 5
            continue
        for length in 0.5 ** np.arange(40):
            if (trial := point.moved(length * step)).merit(weight) >= point.merit(
                weight
            ) + 0.1 * length * gain:
                point = trial
                break
        else:
            return point, weight, weight <= 30 * _AIM * point.values.min()
    return point, weight, False


class _RobustPoint(_Point, MinimaxPoint):
    """One g with a τⱼ = 1/sⱼ for each case, whose `values` are Φⱼ = (B + τⱼ·Aⱼ)/(r + τⱼ) for the lean r."""

    def __init__(self, cases: Cases, variables: Floats) -> None:
        mesh, count = cases.mesh, len(cases.f)
        self.cases, self.variables = cases, variables
        self.unknowns, self.tau = variables[None, :-count], variables[-count:]
        self.g = mesh.series(self.unknowns)
        if not (self.tau.min() > 0 and self.g.max() * cases.ripple < 1):
            return
        self.tilts, self.spectra, self.lean = 1 / self.tau, cases.against(self.unknowns), cases.lean
        self.x = self.spectra.active * self.g * self.tilts[:, None]
        if self.x.min() <= -1:
            return
        self.idle_logs, self.logs = np.log1p(-self.g * self.spectra.idle), np.log1p(self.x)
        self.idle, self.active = self.idle_logs @ mesh.weights / 2, self.logs @ mesh.weights / 2
        self.values = (self.idle + self.tau * self.active) / (self.lean + self.tau)
        self._set_barrier(mesh, self.tilts[:, None] * self.unknowns, self.spectra.active)

    def moved(self, step: Floats) -> Self:
        return type(self)(self.cases, self.variables + step)

    def newton(self, weight: float) -> tuple[Floats, float]:
        mesh, size, total = self.cases.mesh, self.unknowns.shape[1], self.variables.size
        degree, gaps = mesh.degree(self.unknowns), self.gaps(weight)
        pulls = np.r_[
            -self.spectra.idle / (1 - self.spectra.idle * self.g), self.spectra.active / (1 + self.x)
        ]
        pull_slopes, bends = project(mesh, pulls, degree) / 2, gram(mesh, pulls**2, degree) / 2
        lean, jumps = self.lean.item(), gram(mesh, self.spectra.spikes + 0 * self.g, degree)[0] / 2
        slopes, slope, hessian = np.zeros((gaps.size, total)), np.zeros(total), np.zeros((total, total))
        for case, (tau, share) in enumerate(zip(self.tau, weight / gaps, strict=True)):
            # How g/τ moves with the variables, times τ.
            chain = np.eye(size, total)
            chain[:, size + case] = -self.unknowns[0] / tau
            slopes[case] = pull_slopes[case + 1] @ chain
            slopes[case, :size] += pull_slopes[0]
            slopes[case, size + case] += self.active[case] - self.values[case]
            slopes[case] /= lean + tau
            push, wall = edges.barrier_slopes(
                mesh, self.unknowns / tau, self.spectra.active[[case]], self.loops[case], bends[case + 1]
            )
            slope += share * slopes[case] + weight / tau * push @ chain
            hessian += (
                chain.T @ (share / (lean * tau + tau**2) * bends[case + 1] + weight / tau**2 * wall) @ chain
            )
            hessian[:size, :size] += share / (lean + tau) * (bends[0] + (1 + self.cases.levels[case]) * jumps)
        stiffness = weight / gaps**2
        apart = slopes - stiffness @ slopes / stiffness.sum()
        hessian += apart.T @ (stiffness[:, None] * apart)
        scale = 1 / np.sqrt(np.diag(hessian))
        step = scale * np.linalg.solve(
            hessian * np.outer(scale, scale) + 1e-15 * np.eye(total), scale * slope
        )
        return step, float(step @ slope)


def maximise_within_edges(cases: Cases, unknowns: Floats) -> tuple[Minimax, MinimaxPoint]:
    """The best g for one problem, from one that separates its cases, and the point that it stands for."""
    with np.errstate(all="ignore"):
        free = MinimaxPoint(cases, unknowns * 0.98, np.zeros(1))
        free = MinimaxPoint(cases, free.unknowns, np.maximum(free.value, 0), free.tilts)
        b = np.repeat(cases.mesh.coefficients(free.unknowns), len(cases.f), axis=0)
        g = np.broadcast_to(free.g, cases.f.shape)
        tilts = 0.8 * edges.allowed_tilt(
            cases.mesh, b, g, free.spectra.active, np.maximum(free.tilts, 1e-9 / cases.f.max(axis=1))
        )
        start = _RobustPoint(cases, np.r_[free.unknowns[0], 1 / tilts])
        point, weight, converged = _climb(start, 0.02 * float(np.abs(start.values).min()))
    least, shares = point.values.min(keepdims=True), weight / point.gaps(weight)
    return Minimax(point.unknowns, least, np.array([converged]), shares, point.tilts), point


class _RatioPoint(_Point):
    """One v = s·g of a ratio detector, whose `values` are E₀(v)/r and ½⟨log(1 + f₁·v)⟩.

    With a lean r of 0, b₀ stays at 0 and E₀ drops out.
    """

    def __init__(
        self, mesh: Mesh, f1: Floats, lean: float, unknowns: Floats, start: Floats | None = None
    ) -> None:
        self.mesh, self.f1, self.lean, self.unknowns = mesh, f1, lean, unknowns
        self.v = mesh.series(unknowns[None])
        if (f1 * self.v).min() <= -1 or self.v.max() <= 0:
            return
        self._set_barrier(mesh, unknowns[None], f1)
        if self.barrier > -np.inf:
            self.alarm = upper_rate(self.v, mesh.weights, _ZERO, start)
            miss = np.log1p(f1 * self.v) @ mesh.weights / 2
            self.values = np.r_[self.alarm.value / lean if lean else miss, miss]

    def moved(self, step: Floats) -> Self:
        return type(self)(self.mesh, self.f1, self.lean, self.unknowns + step, self.alarm.t)

    @cached_property
    def _derivatives(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        mesh, v, c = self.mesh, self.v, self.alarm.t[0]
        degree, idle = mesh.degree(self.unknowns), 1 / (1 - c * v)
        pulls = np.r_[-c * idle, self.f1 / (1 + self.f1 * v)]
        slopes, bends = project(mesh, pulls, degree) / 2, gram(mesh, pulls**2, degree) / 2
        # E₀ bends less than that, since its own tilt c follows v.
        relief = project(mesh, idle**2, degree)[0] / np.sqrt(2 * ((v * idle) ** 2 @ mesh.weights))
        if self.lean:
            slopes[0], bends[0], relief = slopes[0] / self.lean, bends[0] / self.lean, relief / self.lean**0.5
        else:
            slopes[0], bends[0], relief = slopes[1], bends[1], 0 * relief
        push, wall = edges.barrier_slopes(
            mesh, self.unknowns[None], self.f1, self.loops[0], bends.sum(axis=0)
        )
        return slopes, bends, relief, push, wall

    def newton(self, weight: float) -> tuple[Floats, float]:
        (slopes, bends, relief, push, wall), gaps = self._derivatives, self.gaps(weight)
        shares, apart = weight / gaps, slopes[0] - slopes[1]
        slope = shares @ slopes + weight * push
        bend = np.tensordot(shares, bends, 1) + weight * (wall + np.outer(apart, apart) / (gaps @ gaps))
        if not self.lean:
            slope[0] = bend[0, 1:] = bend[1:, 0] = 0
        try:
            step = cho_solve(cho_factor(bend - shares[0] * np.outer(relief, relief)), slope)
        except LinAlgError:
            step = np.linalg.solve(bend, slope)
        return step, float(step @ slope)


def retune(batch: Batch, last: Columns) -> Solution:
    """Better unknowns for a batch of one point, from those of g and the s that gives its true E₁."""
    mesh, f1, given = batch.mesh, 1 + batch.power, last["unknowns"][0] * last["s"][0]
    meshes, lean = last.get("meshes", _ZERO) + 1, 1.0 if batch.lean is None else batch.lean.item()
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STARTS):
            starts = (_RatioPoint(mesh, f1, lean, given * 0.9**power) for power in range(1, 60))
            place = next(each for each in starts if each.barrier > -np.inf)
            place, _, settled = _climb(place, 0.1 * place.values.max())
            # At the optimum the two exponents are equal. If they are not, the path was left too early.
            given, settled = place.unknowns, settled and np.ptp(place.values) < 1e-6 * place.values.min()
            if settled:
                break
    logs, h = edges.integrands(place.v, f1)
    errors = (mesh.errors(place.alarm.logs) + mesh.errors(logs)) / place.values.min()
    errors += mesh.errors(h) / (h @ mesh.weights)
    # g is scaled as the other ratio designs are, so that t is near ½ or, with a lean of 0, s is 1.
    c = place.alarm.t if lean else np.full(1, 0.5)
    columns = {"unknowns": 2 * c * place.unknowns[None], "t": np.full(1, 0.5), "s": 0.5 / c, "meshes": meshes}
    last_chance = meshes[0] >= _MOST_MESHES
    converged = np.array([settled and not (last_chance and errors.sum() > TOLERANCE)])
    return Solution(
        columns | {"converged": converged}, errors, np.array([np.inf if last_chance else TOLERANCE])
    )
