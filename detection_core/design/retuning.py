"""Tuning a ratio detector again, where an edge eigenvalue leaves its true E₁ below what φ promised.

φ knows nothing of the record's ends. Here v = s·g and a common exponent e follow the central path of

    e + ε·[log(E₀(v)/r − e) + log(½⟨log(1 + f₁·v)⟩ − e) + log det(I − M(v))]

as ε falls, with M the loop gain of edges.py and r the lean. The determinant copes with several edge
eigenvalues at once, which is the usual case at the optimum. With a lean of 0, b₀ stays at 0 and E₀ drops out.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from .._numerics import edges
from .._numerics.legendre import upper_rate
from .._numerics.quadrature import Mesh
from .._support.checks import Floats
from ..asymptotic.batch import Batch, Columns, Solution
from .objective import gram, project
from .tuning import TOLERANCE

_MOST_STEPS, _MOST_STARTS, _MOST_MESHES = 250, 4, 8
_AIM = 2e-8
_ZERO = np.zeros(1)


class _BarrierPoint:
    """One v, with the two exponents' values there. `barrier` is −∞ if v is outside the domain."""

    def __init__(
        self, mesh: Mesh, f1: Floats, lean: float, unknowns: Floats, start: Floats | None = None
    ) -> None:
        self.mesh, self.f1, self.lean, self.unknowns = mesh, f1, lean, unknowns
        self.v = mesh.series(unknowns[None])
        self.values, self.barrier = np.zeros(2), -np.inf
        if (f1 * self.v).min() <= -1 or self.v.max() <= 0:
            return
        loop, blown = edges.loop_gain(mesh, mesh.coefficients(unknowns[None]), self.v, f1)
        slack = 1 - np.linalg.eigvals(loop[0]).real
        if not blown[0] and slack.min() > 0:
            self.alarm, self.loop = upper_rate(self.v, mesh.weights, _ZERO, start), loop[0]
            miss = np.log1p(f1 * self.v) @ mesh.weights / 2
            self.values = np.r_[self.alarm.value / lean if lean else miss, miss]
            self.barrier = float(np.log(slack).sum())

    def common(self, weight: float) -> float:
        """The best e for this v."""
        return float(self.values.mean() - weight - np.hypot(np.ptp(self.values) / 2, weight))

    def merit(self, weight: float) -> float:
        if self.barrier == -np.inf or self.values.min() <= 0:
            return -np.inf
        e = self.common(weight)
        return e + weight * (float(np.log(self.values - e).sum()) + self.barrier)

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
        return (
            slopes,
            bends,
            relief,
            *edges.barrier_slopes(mesh, self.unknowns[None], self.f1, self.loop, bends.sum(axis=0)),
        )

    def step(self, weight: float) -> tuple[Floats, float]:
        """A Newton step, with M taken as linear, and the gain that it promises."""
        slopes, bends, relief, push, wall = self._derivatives
        gaps = self.values - self.common(weight)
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


def _climb(place: _BarrierPoint, weight: float) -> tuple[_BarrierPoint, bool]:
    for _ in range(_MOST_STEPS):
        step, gain = place.step(weight)
        if gain < 0.05 * weight:
            if weight <= _AIM * place.values.min():
                return place, True
            weight /= 5
            continue
        for length in 0.5 ** np.arange(30):
            trial = _BarrierPoint(
                place.mesh, place.f1, place.lean, place.unknowns + length * step, place.alarm.t
            )
            if trial.merit(weight) >= place.merit(weight) + 0.1 * length * gain:
                place = trial
                break
        else:
            break
    return place, False


def retune(batch: Batch, last: Columns) -> Solution:
    """Better unknowns for a batch of one point, from those of g and the s that gives its true E₁."""
    mesh, f1, given = batch.mesh, 1 + batch.power, last["unknowns"][0] * last["s"][0]
    meshes, lean = last.get("meshes", _ZERO) + 1, 1.0 if batch.lean is None else batch.lean.item()
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STARTS):
            starts = (_BarrierPoint(mesh, f1, lean, given * 0.9**power) for power in range(1, 60))
            place = next(each for each in starts if each.barrier > -np.inf)
            place, settled = _climb(place, 0.1 * place.values.max())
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
