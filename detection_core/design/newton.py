"""The damped Newton iteration that maximises φ, for a whole batch at once."""

import numpy as np

from .._numerics.quadrature import Mesh
from .._support.checks import Array, Floats
from .objective import Iterate, dot, gram, project

_MOST_STEPS = 150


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
            unit = normal[0] / dot(sides[2], normal[0])[:, None]
            free, coupled = (part - unit * dot(sides[2], part)[:, None] for part in (free, coupled))
        shift = model.balance_step(free, coupled)
        step = free - coupled * shift[:, None]
        gain = dot(model.slope, step) + model.tilt * shift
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
