"""The smooth objective whose maximum is the best banded exponent, and the Newton iteration that finds it.

With a trigonometric polynomial u, a balance λ in (0, 1) and μ = 1 − λ:

    φ(u, λ) = ½[λ·A + μ·B],    A = ⟨log(1 + μ·f₁·u)⟩,    B = ⟨log(1 − λ·u)⟩

The detector g = u/k, with k = (A − B)/2C, has E₀ ≥ φ at t = λk and E₁ ≥ φ at s = μk, with equality at
the maximum. φ is concave in u. Without a limit on the degree the best u is S·f/f₁ whatever λ is, so
the two variables barely interact, and Newton's method converges in a few steps.

For a detector with E₀ = r·E₁, where r is its lean, E₁ is the maximum of φ/(λ + r·μ), and 2kC is
(r·A − B)/(λ + r·μ). As r falls to 0 so does λ, which leaves Stein's ½⟨log(1 + f₁·u) − u⟩.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._numerics.quadrature import Mesh
from .._support.checks import Array, Floats

_MOST_STEPS = 150


class _Layout(NamedTuple):
    """Each unknown's factor in u, and for each pair the two moments, with factors, whose sum it needs."""

    scale: Array
    places: Array
    factors: Array


@cache
def _layout(degree: int, whole: bool) -> _Layout:
    lag = np.r_[np.arange(degree + 1), np.arange(1, degree + 1 if whole else 0)]
    sine, scale = np.arange(lag.size) > degree, np.where(lag, 2.0, 1.0)
    gap, mixed, both = lag[:, None] - lag, sine[:, None] != sine, sine[:, None] & sine
    # The product formulas for cosines and sines. The sines' moments follow the 2m + 1 cosines'.
    places = np.array([np.abs(gap), lag[:, None] + lag]) + 2 * degree * mixed
    signs = [np.where(mixed, np.sign(gap) * np.where(sine, -1, 1), 1), np.where(both, -1, 1)]
    return _Layout(scale, places, np.array(signs) * np.outer(scale, scale) / 2)


def project(mesh: Mesh, values: Array, degree: int) -> Array:
    """⟨values · ∂u/∂uₗ⟩ for each unknown uₗ."""
    return mesh.moments(values, degree) * _layout(degree, mesh.whole).scale


def gram(mesh: Mesh, values: Array, degree: int) -> Array:
    """⟨values · ∂u/∂uₖ · ∂u/∂uₗ⟩: Toeplitz plus Hankel in the moments up to 2m."""
    scale, places, factors = _layout(degree, mesh.whole)
    moments, index = mesh.moments(values, 2 * degree), np.arange(scale.size)
    matrix = np.einsum("rpij,pij->rij", moments.take(places, axis=1), factors)
    # A peak of enormous weight can leave the matrix singular to rounding.
    matrix[:, index, index] *= 1 + 1e-15
    return matrix


class QuadraticModel(NamedTuple):
    """φ to second order: its slopes in u and λ, and minus its second derivatives in uu, uλ and λλ."""

    slope: Array
    tilt: Array
    hessian: Array
    cross: Array
    stiffness: Array

    def balance_step(self, free: Array, coupled: Array) -> Array:
        """The Newton step in λ, when u's step is free − coupled·(that step)."""
        remaining = np.maximum(self.stiffness - np.vecdot(self.cross, coupled), 0.2 * self.stiffness)
        return (self.tilt - np.vecdot(self.cross, free)) / remaining


@dataclass
class Iterate:
    """A trial (u, λ) for each row of `power` = S·f. With no `lean`, E₀ is to equal E₁."""

    mesh: Mesh
    power: Array
    coefficients: Array
    balance: Array
    lean: Floats | None = None

    def __post_init__(self) -> None:
        self.u = self.mesh.series(self.coefficients)
        self.f1u = self.u + self.power * self.u
        self.rise = (1 - self.balance[:, None]) * self.f1u
        self.fall = -self.balance[:, None] * self.u

    @cached_property
    def logs(self) -> tuple[Array, Array]:
        """The integrands of A and B; NaN or −∞ outside the domain."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.log1p(self.rise), np.log1p(self.fall)

    @cached_property
    def means(self) -> tuple[Array, Array]:
        """A and B."""
        return self.logs[0] @ self.mesh.weights, self.logs[1] @ self.mesh.weights

    @cached_property
    def value(self) -> Array:
        return (self.balance * self.means[0] + (1 - self.balance) * self.means[1]) / self._divisor / 2

    @property
    def _divisor(self) -> Floats | float:
        return 1.0 if self.lean is None else self.balance + self.lean * (1 - self.balance)

    @property
    def threshold(self) -> Floats:
        """The best threshold for u itself, for each sample."""
        return ((1 if self.lean is None else self.lean) * self.means[0] - self.means[1]) / self._divisor

    @cached_property
    def _slack(self) -> tuple[Array, Array]:
        """f₁/(1 + μ·f₁·u) and 1/(1 − λ·u)."""
        return (1 + self.power) / (1 + self.rise), 1 / (1 + self.fall)

    def errors(self) -> Floats:
        """Each panel's error in the value, at most."""
        active, idle = (self.mesh.errors(each) for each in self.logs)
        return active + idle / np.reshape(np.minimum(self._divisor, 1), (-1, 1))

    @property
    def larger(self) -> Floats:
        """The larger of E₀ and E₁, against which errors are judged."""
        return np.abs(self.value) * (1 if self.lean is None else np.maximum(self.lean, 1))

    def take(self, rows: Array) -> "Iterate":
        lean = None if self.lean is None else self.lean[rows]
        return Iterate(self.mesh, self.power[rows], self.coefficients[rows], self.balance[rows], lean)

    def at(self, coefficients: Floats, balance: Floats) -> "Iterate":
        return Iterate(self.mesh, self.power, coefficients, balance, self.lean)

    def moved(self, length: Array, step: Array, shift: Array) -> "Iterate":
        return self.at(self.coefficients + length[:, None] * step, self.balance + length * shift)

    def model(self) -> QuadraticModel:
        mesh, degree = self.mesh, self.mesh.degree(self.coefficients)
        lam, mu, c = self.balance, 1 - self.balance, self.coefficients
        a, b = self._slack
        # This is a − b, in a form that does not cancel at low SNR.
        residual = project(mesh, (self.power - self.f1u) * b / (1 + self.rise), degree)
        gram_a, gram_b = gram(mesh, a * a, degree), gram(mesh, b * b, degree)
        pull_a, pull_b = np.einsum("ijk,ik->ij", gram_a, c), np.einsum("ijk,ik->ij", gram_b, c)
        along, both = np.vecdot(residual, c), lam * mu / 2
        tilt = (self.means[0] - self.means[1] - (self.u * b) @ mesh.weights - lam * along) / 2
        bend = (lam * np.vecdot(pull_a, c) + mu * np.vecdot(pull_b, c)) / 2
        model = QuadraticModel(
            slope=both[:, None] * residual,
            tilt=tilt,
            hessian=(both * mu)[:, None, None] * gram_a + (both * lam)[:, None, None] * gram_b,
            cross=((lam - mu) / 2)[:, None] * residual - both[:, None] * (pull_a - pull_b),
            stiffness=bend + np.maximum(along, 0),
        )
        if self.lean is None:
            return model
        # The same for the quotient. With a lean of 0, λ stays where it is: next to 0.
        share, growth, free = 1 / (lam + self.lean * mu), 1 - self.lean, self.lean > 0
        slope = model.slope * share[:, None]
        return QuadraticModel(
            slope=slope,
            tilt=free * share * (tilt - growth * self.value),
            hessian=model.hessian * share[:, None, None],
            cross=(free * share)[:, None] * (model.cross + growth[:, None] * slope),
            stiffness=share * model.stiffness,
        )

    def room(self, step: Array, shift: Array) -> Array:
        """How many times this step fits before it leaves the domain, to first order in the change of λ."""
        lam, turn = self.balance[:, None], shift[:, None]
        du, (a, b) = self.mesh.series(step), self._slack
        drift = turn * self.u
        closing = np.maximum(a * (drift - (1 - lam) * du), b * (drift + lam * du)).max(axis=1)
        closing = np.maximum(closing, 2 * np.maximum(shift / (1 - self.balance), -shift / self.balance))
        return 1 / np.maximum(closing, 1e-9)


def starting_point(mesh: Mesh, power: Array, balance: Array, degree: int, lean: Floats | None) -> Iterate:
    """The optimal detector's symbol, fitted by least squares in the metric of φ's Hessian there."""
    f1 = 1 + power
    weight = (f1 / (1 + (1 - balance[:, None]) * power)) ** 2
    target = project(mesh, weight * power / f1, degree)
    fit = np.linalg.solve(gram(mesh, weight, degree), target[..., None])[..., 0]
    flat = np.zeros_like(fit)
    if power.min() >= 0:  # Otherwise only zero is sure to be inside the domain.
        flat[:, 0] = target[:, 0] / (weight @ mesh.weights)
    return toward(Iterate(mesh, power, flat, balance, lean), fit, 0.9)


def first_balance(even: Floats, lean: Floats | None) -> Floats:
    """A start for λ, from the one that suits E₀ = E₁. At a low SNR, λ/μ grows as the root of the lean."""
    if lean is None:
        return even
    odds = np.sqrt(lean) * even / (1 - even)
    return np.maximum(odds / (1 + odds), 1e-30)


def toward(inside: Iterate, coefficients: Array, reach: float) -> Iterate:
    """The given coefficients, drawn back towards a point inside the domain if they leave it."""
    step, still = coefficients - inside.coefficients, np.zeros(len(coefficients))
    return inside.moved(np.minimum(1, reach * inside.room(step, still)), step, still)


def maximise(point: Iterate, pinned: Array | None = None) -> tuple[Array, Array, Array]:
    """The best coefficients and balance for each row, and whether the iteration converged.

    With `pinned`, each row of coefficients stays orthogonal to that row, as it must be at the start.
    """
    coefficients, balance = point.coefficients.copy(), point.balance.copy()
    converged = np.zeros(len(balance), dtype=bool)
    rows = np.arange(len(balance))
    for _ in range(_MOST_STEPS):
        model = point.model()
        sides = [model.slope, model.cross] + ([] if pinned is None else [pinned[rows]])
        free, coupled, *normal = np.linalg.solve(model.hessian, np.stack(sides, axis=2)).transpose(2, 0, 1)
        if normal:
            unit = normal[0] / np.vecdot(sides[2], normal[0])[:, None]
            free, coupled = (part - unit * np.vecdot(sides[2], part)[:, None] for part in (free, coupled))
        shift = model.balance_step(free, coupled)
        step = free - coupled * shift[:, None]
        gain = np.vecdot(model.slope, step) + model.tilt * shift
        room = point.room(step, shift)

        # A small gain proves little beside a wall of the domain, so the step must also be short.
        done = (np.abs(gain) <= 1e-9 * point.value) & (room > 20) | (np.abs(gain) <= 1e-15 * point.value)
        last = np.where(done, np.minimum(1, room / 2), 0)
        coefficients[rows] = point.coefficients + last[:, None] * step
        balance[rows] = point.balance + last * shift
        converged[rows] = done
        if done.all():
            break
        length = np.where(done, 0, np.minimum(1, 0.9 * room))
        if 3 * np.count_nonzero(done) > done.size:
            point = point.take(~done)
            rows, length, step, shift, gain = (each[~done] for each in (rows, length, step, shift, gain))
        point = _line_search(point, length, step, shift, gain)
    return coefficients, balance, converged


def _line_search(point: Iterate, length: Array, step: Array, shift: Array, gain: Array) -> Iterate:
    rounding = 1e-14 * np.abs(point.means[0])
    for _ in range(30):
        trial = point.moved(length, step, shift)
        accepted = trial.value >= point.value + 0.05 * length * gain - rounding
        if accepted.all():
            return trial
        length = np.where(accepted, length, length / 2)
    return point.moved(length * accepted, step, shift)
