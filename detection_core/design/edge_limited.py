"""The robust design where an edge eigenvalue leaves a true miss exponent below what its formula promised.

The formula of minimax.py knows nothing of a record's ends. Here g, a τⱼ = 1/sⱼ for each case and a common
exponent e follow the central path of

    e + ε·Σ [log(Φⱼ − e) + log det(I − Mⱼ)],    Φⱼ = (B + τⱼ·Aⱼ)/(r + τⱼ)

as ε falls, with Mⱼ the loop gain of edges.py at g/τⱼ, and r the lean.
"""

import numpy as np
from scipy.optimize import brentq

from .._numerics import edges
from .._support.checks import Floats
from .minimax import Cases, Minimax, MinimaxPoint
from .objective import gram, project

_MOST_STEPS = 400
_AIM = 1e-7


class _PathPoint(MinimaxPoint):
    """One g with a tilt for each case. `barrier` is −∞ outside the domain."""

    def __init__(self, cases: Cases, variables: Floats) -> None:
        mesh, count = cases.mesh, len(cases.f)
        self.cases, self.variables, self.barrier = cases, variables, -np.inf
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
        v = self.tilts[:, None] * self.unknowns
        self.loops, blown = edges.loop_gain(mesh, mesh.coefficients(v), mesh.series(v), self.spectra.active)
        slack = 1 - np.linalg.eigvals(self.loops).real
        if not blown.any() and slack.min() > 0:
            self.barrier = float(np.log(slack).sum())

    def gaps(self, weight: float) -> Floats:
        """Φⱼ − e, at the best e for this point."""
        leads = (self.values - self.values.min()) / weight
        return weight * (leads + brentq(lambda gap: (1 / (leads + gap)).sum() - 1, 0.99, leads.size + 1))

    def merit(self, weight: float) -> float:
        if self.barrier == -np.inf:
            return -np.inf
        gaps = self.gaps(weight)
        return float(self.values[0] - gaps[0] + weight * (np.log(gaps).sum() + self.barrier))

    def newton(self, weight: float) -> tuple[Floats, float]:
        """A Newton step in g and the τ, and the gain that it promises."""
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
        point = _PathPoint(cases, np.r_[free.unknowns[0], 1 / tilts])
        weight, converged = 0.02 * float(np.abs(point.values).min()), False
        for _ in range(_MOST_STEPS):
            step, gain = point.newton(weight)
            if gain < 0.1 * weight:
                if converged := weight <= _AIM * point.values.min():
                    break
                weight /= 4
                continue
            for length in 0.5 ** np.arange(40):
                trial = _PathPoint(cases, point.variables + length * step)
                if trial.merit(weight) >= point.merit(weight) + 0.1 * length * gain:
                    point = trial
                    break
            else:
                converged = weight <= 30 * _AIM * point.values.min()
                break
    shares = weight / point.gaps(weight)
    return Minimax(
        point.unknowns, point.values.min(keepdims=True), np.array([converged]), shares, point.tilts
    ), point
