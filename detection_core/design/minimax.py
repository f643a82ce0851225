"""The banded detector with the best worst-case exponent over a few cases, for many problems at once.

Spectra are measured against the loudest noise, so noise alone is white with level 1 and case j has the
spectrum fⱼ. Scale g so that the tilt of the false-alarm exponent is 1. With

    B = ½⟨log(1 − g)⟩,    Aⱼ(s) = ½⟨log(1 + s·fⱼ·g)⟩,    Φⱼ = max over s of (Aⱼ(s) + s·B)/(1 + s)

the threshold C = E − B gives both errors an exponent of at least E in case j exactly when Φⱼ ≥ E. The set of
such g is convex, so the least Φⱼ has one maximum. Sequential quadratic programming finds it, and its
multipliers tell which cases bind.

For E₀ = r·E₁, where r is the lean, the divisor is 1 + r·s and C = r·E − B. With a ripple, noise alone is at
its top where g is positive and at its bottom elsewhere, and the noise in each fⱼ is the other way round.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._numerics.legendre import first_tilt, upper_rate
from .._numerics.quadrature import Mesh
from .._support.checks import Flags, Floats, Integers
from ..asymptotic.wall import nearest_in_hull, nearest_to_last_axis
from ..noise.strays import Strays
from .newton import gram, project

_MOST_STEPS, _MOST_HALVINGS = 200, 30
_AIM, _ROUGH = 1e-8, 1e-2
# The share of the value under which the way that a mesh holds a ripple's jumps can hide a gain.
_JUMPS = 2e-7


@dataclass
class Cases:
    """The spectra of the cases at the nodes. Those of one problem are adjacent, and have one `owner`.

    Each spectrum holds noise at one of the `levels`, before that `strays`. Each problem has a `lean`.
    """

    mesh: Mesh
    f: Floats
    owner: Integers
    levels: Floats
    lean: Floats
    strays: Strays

    @cached_property
    def starts(self) -> Integers:
        return self.owner.searchsorted(np.arange(self.owner[-1] + 1))

    @cached_property
    def spans(self) -> list[slice]:
        """Each problem's rows."""
        starts = self.starts.tolist()
        return list(map(slice, starts, [*starts[1:], len(self.owner)]))

    def take(self, problems: Flags) -> "Cases":
        if problems.all():
            return self
        kept = problems[self.owner]
        owner = (np.cumsum(problems) - 1)[self.owner[kept]]
        return Cases(self.mesh, self.f[kept], owner, self.levels[kept], self.lean[problems], self.strays)

    def against(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """The worst spectrum of noise alone for each problem's g, that of each case, and their curvature."""
        low, high, bend = self.strays.worst(self.mesh, self.mesh.coefficients(unknowns))
        f = self.f if self.strays.flat else self.f + self.levels[:, None] * (low[self.owner] - 1)
        return high, f, bend


class MinimaxPoint:
    """A g for each problem, with Φⱼ for each case. `guess` is near the least Φⱼ, and `tilts` near each s.

    Each Φⱼ is right to about the square of `doubt`, in proportion.
    """

    def __init__(
        self, cases: Cases, unknowns: Floats, guess: Floats, tilts: Floats | None = None, doubt: float = 0.0
    ) -> None:
        mesh, owner = cases.mesh, cases.owner
        self.cases, self.unknowns, self.g = cases, unknowns, mesh.series(unknowns)
        (self.alone, self.f, self.bend), self.lean = cases.against(unknowns), cases.lean[owner]
        self.idle_logs = np.log1p(-self.g * self.alone)
        self.idle = self.idle_logs @ mesh.weights / 2
        # The tilt that is best for the guess gives Φⱼ to second order, and never overstates it.
        self.x = self.f * self.g[owner]
        x, level = -self.x, np.minimum(self.idle[owner] - self.lean * guess[owner], -1e-300)
        if tilts is None:
            tilts = first_tilt(x, mesh.weights, level)
        elif not (usable := (tilts > 0) & (tilts * x.max(axis=1) < 1)).all():
            tilts = np.where(usable, tilts, first_tilt(x, mesh.weights, level))
        rate = upper_rate(x, mesh.weights, level, tilts, last_step=max(doubt**0.5, 1e-3))
        self.tilts, self.logs = rate.t, rate.logs
        self.values = (rate.logs @ mesh.weights / 2 + rate.t * self.idle[owner]) / (1 + self.lean * rate.t)
        self.value = np.minimum.reduceat(self.values, cases.starts)

    def errors(self) -> tuple[Floats, Floats]:
        """Each panel's error in B and in each Aⱼ, judged on the noise's top, which has no jumps."""
        cases, idle, active = self.cases, self.idle_logs, self.logs
        if not cases.strays.flat:
            idle = np.log1p(-self.g * cases.strays.top)
            top = cases.f + (cases.strays.top - 1) * cases.levels[:, None]
            active = np.log1p(np.maximum(self.tilts[:, None] * top * self.g[cases.owner], 1e-15 - 1))
        return cases.mesh.errors(idle), cases.mesh.errors(active)

    @property
    def leverage(self) -> Floats:
        """For each problem, at most how much an error in B moves its value."""
        return np.maximum.reduceat(
            np.maximum(self.tilts / (1 + self.lean * self.tilts), 1), self.cases.starts
        )

    @property
    def terms(self) -> Floats:
        """The size of the terms that cancel in each problem's value, which sets its rounding."""
        return self.leverage * (np.abs(self.idle_logs) @ self.cases.mesh.weights)

    def step(self, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The step that a quadratic model favours, its gain, its multipliers, and about what it leaves."""
        mesh, f, owner, starts = self.cases.mesh, self.f, self.cases.owner, self.cases.starts
        s = self.tilts
        degree, share = mesh.degree(self.unknowns), s / (1 + self.lean * s)
        idle, active = self.alone / (1 - self.alone * self.g), f / (1 + s[:, None] * self.x)
        slopes = project(mesh, active - idle[owner], degree) / 2
        unmet = (active * self.g[owner]) @ mesh.weights / 2 + self.idle[owner] - self.lean * self.values
        # Each case's tilt follows g, which takes away the part of its curvature that lies along g.
        active *= active
        pulls = project(mesh, active * self.g[owner], degree)
        along = np.maximum(np.einsum("ij,ij->i", pulls, self.unknowns[owner]), 1e-300)
        # The model allows for a Newton step to each best tilt. Along g, Φⱼ can be so flat that the least
        # error there would swamp the step.
        slopes = share[:, None] * (slopes - (unmet / along)[:, None] * pulls)
        values = self.values + unmet**2 / along / (1 + self.lean * s)
        own = weights * share * s
        total = np.add.reduceat(own[:, None] * active, starts)
        total += np.add.reduceat(weights * share, starts)[:, None] * idle**2
        if not self.cases.strays.flat:
            jumps = np.add.reduceat(weights * share * (1 + self.cases.levels), starts)
            total += jumps[:, None] * self.bend
        relief = np.add.reduceat((own / along)[:, None, None] * pulls[:, :, None] * pulls[:, None], starts)
        sizes, axes = np.linalg.eigh((gram(mesh, total, degree) - relief) / 2)
        roots = axes / np.sqrt(np.maximum(sizes, 1e-15 * sizes[:, -1:]))[:, None]
        steps, multipliers = np.empty_like(self.unknowns), np.empty(len(s))
        gains, left = np.empty((2, len(starts)))
        for at, (rows, value) in enumerate(zip(self.cases.spans, self.value.tolist(), strict=True)):
            unit = math.sqrt(value)
            step, gain, multipliers[rows] = _best_step(
                slopes[rows] @ roots[at] / unit, values[rows] / value - 1
            )
            steps[at], gains[at] = unit * (roots[at] @ step), gain * value
            # The step also levels the cases that bind, which it does to second order in its length.
            left[at] = max(step @ step, abs(gain) / 100) * value
        return steps, gains, multipliers, left

    def room(self, steps: Floats) -> Floats:
        """How many times each step fits before B is infinite."""
        return 1 / np.maximum(
            (self.cases.mesh.series(steps) / (1 / self.cases.strays.top - self.g)).max(axis=1), 1e-9
        )


def _best_step(slopes: Floats, leads: Floats) -> tuple[Floats, float, Floats]:
    """The d and e that maximise e − ½|d|² − ½ε·e² with e ≤ leads + slopes·d, and the multipliers.

    The small ε makes this a least-distance problem, which nonnegative least squares solves (Lawson and
    Hanson). It does not move the fixed point, where e = 0.
    """
    reach = 3.0  # 1/√ε
    matrix = np.empty((slopes.shape[1] + 2, len(leads)))
    matrix[:-2], matrix[-2], matrix[-1] = slopes.T, -reach, reach - leads / reach
    # Columns of one size keep the solver's tolerances meaningful.
    sizes = np.sqrt((matrix * matrix).sum(axis=0))
    found = nearest_to_last_axis(matrix / sizes) / sizes
    multipliers = found * reach / (1 - matrix[-1] @ found)
    step = multipliers @ slopes
    return step, float((leads + slopes @ step).min()), multipliers / multipliers.sum()


def best_deflection(excess: Floats) -> Floats:
    """The unknowns of the g whose least rise in the mean is greatest for its size: best at a low SNR."""
    norms = np.sqrt(np.where(np.arange(excess.shape[1]), 2, 1))
    return nearest_in_hull(excess / norms / np.abs(excess).max(axis=1).min())[0] / norms


def starting_unknowns(cases: Cases, directions: list[Floats]) -> tuple[Floats, Floats]:
    """For each problem, the best of several directions, scaled to its best size, and about its least Φⱼ."""
    mesh, count, stacked = cases.mesh, len(directions[0]), np.concatenate(directions)
    owner = np.concatenate([cases.owner + count * at for at in range(len(directions))])
    f, levels, lean = (
        np.concatenate([each] * len(directions)) for each in (cases.f, cases.levels, cases.lean)
    )
    copies, g = Cases(mesh, f, owner, levels, lean, cases.strays), mesh.series(stacked)
    # The tilt for false alarms if the statistic were Gaussian, with its threshold where E₀ = lean·E₁.
    noise, spectra, _ = copies.against(stacked)
    x, alone = spectra * g[owner], noise * g
    idle, spread = alone @ mesh.weights, np.sqrt(lean * ((alone * alone) @ mesh.weights))
    apart = (x @ mesh.weights - idle[owner]) / (spread[owner] + np.sqrt((x * x) @ mesh.weights))
    level = (idle + spread * np.minimum.reduceat(apart, copies.starts)) / 2
    unknowns = first_tilt(alone, mesh.weights, level)[:, None] * stacked
    values = MinimaxPoint(copies, unknowns, np.zeros(len(unknowns)), doubt=_ROUGH).value.reshape(-1, count)
    return unknowns[values.argmax(axis=0) * count + np.arange(count)], values.max(axis=0)


class Minimax(NamedTuple):
    """For each problem the unknowns of g, its exponent and whether that is best; each case's weight and s.

    The exponent and the tilts may be those from before a last, short step.
    """

    unknowns: Floats
    value: Floats
    converged: Flags
    weights: Floats
    tilts: Floats


def maximise_least(cases: Cases, unknowns: Floats, guess: Floats, weights: Floats) -> Minimax:
    """The g with the greatest least Φⱼ, from one whose least is positive and near `guess`."""
    count, point = len(unknowns), MinimaxPoint(cases, unknowns, np.maximum(guess, 0))
    found = Minimax(
        unknowns.copy(), point.value.copy(), np.zeros(count, bool), weights.copy(), point.tilts.copy()
    )
    problems, rows, going = np.arange(count), np.arange(len(weights)), point.value > 0
    record = point.value.copy()
    for _ in range(_MOST_STEPS):
        if not going.any():
            break
        if not going.all():
            kept = going[point.cases.owner]
            point = MinimaxPoint(
                point.cases.take(going), point.unknowns[going], point.value[going], point.tilts[kept]
            )
            problems, rows, weights = problems[going], rows[kept], weights[kept]
        steps, gains, weights, left = point.step(weights)
        room = point.room(steps)
        # A small gain proves little beside a wall of the domain, so the step must also be short.
        rounding = 1e-14 * point.terms + (0 if cases.strays.flat else _JUMPS * point.value)
        last = (left <= _AIM * point.value) & (room > 20)
        done = last | (np.abs(gains) <= rounding)
        found.unknowns[problems], found.value[problems] = point.unknowns + last[:, None] * steps, point.value
        found.converged[problems], found.weights[rows], found.tilts[rows] = done, weights, point.tilts
        if done.all():
            break
        lengths = np.where(done, 0, np.minimum(1, 0.9 * room))
        # The cases bend differently, so a good step may lower the least of them while it raises their
        # weighted mean. Lest that cycle, only a point that is the best so far may take such a step.
        record[problems] = np.maximum(record[problems], point.value)
        enough = np.where(point.value < record[problems], np.inf, 0.25 * left)
        point, moved = _take_step(point, steps, lengths, gains, weights, enough, rounding)
        # The jumps can also feign a small gain, which the step then fails to bring.
        done |= (gains < 50 * rounding) & (point.value < found.value[problems] + rounding)
        found.converged[problems] = done
        going = moved & ~done
    return found


def _take_step(
    point: MinimaxPoint,
    steps: Floats,
    lengths: Floats,
    gains: Floats,
    weights: Floats,
    enough: Floats,
    rounding: Floats,
) -> tuple[MinimaxPoint, Flags]:
    # The values need only be right to a small part of the next step's gain.
    doubt = min(_ROUGH, 0.1 * float((gains / point.value)[lengths > 0].min(initial=1).clip(0)))
    for _ in range(_MOST_HALVINGS):
        guess = point.value + lengths * np.clip(gains, 0, 0.5 * point.value)
        trial = MinimaxPoint(
            point.cases, point.unknowns + lengths[:, None] * steps, guess, point.tilts, doubt
        )
        accepted = trial.value >= point.value + 0.05 * lengths * gains - rounding
        weighted = np.add.reduceat(weights * (trial.values - point.values), point.cases.starts)
        accepted |= (weighted / np.maximum(lengths, 1e-300) >= enough) & (trial.value > 0.9 * point.value)
        if (accepted | (lengths == 0)).all():
            break
        lengths = np.where(accepted, lengths, lengths / 2)
    return trial, accepted
