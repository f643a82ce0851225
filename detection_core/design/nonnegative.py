"""Maximising φ over u ≥ 0, for the points at which the free optimum breaks that constraint.

A trigonometric polynomial is nonnegative at every frequency exactly when its coefficients are the diagonal
sums of a positive semidefinite matrix X. The multiplier of that constraint is a positive semidefinite
Toeplitz matrix Z. A primal–dual interior-point method keeps both definite while their product, which
bounds the distance from the optimum, goes to zero. No frequency grid is involved.
"""

from functools import cache

import numpy as np

from .._numerics.edges import adjoint
from .._support.checks import Array
from .newton import Iterate, QuadraticModel

_MOST_STEPS = 120
_AIM, _ENOUGH = 1e-10, 1e-7


class _Cone:
    """The linear maps between a mesh's unknowns and matrices, which are Hermitian on the whole circle."""

    def __init__(self, degree: int, whole: bool) -> None:
        self.size = degree + 1
        index = np.arange(self.size)
        gap = (index[:, None] - index).reshape(-1, 1)
        self.lag = np.r_[index, index[1:]] if whole else index
        self._sums = (np.abs(gap) == index) * np.where(gap, 0.5, 1.0)
        angles = 2 * np.pi * np.arange(2 * degree + 1) / (2 * degree + 1)
        self._waves = np.exp(1j * np.outer(index, angles))
        self._analysis = self._waves.real / angles.size
        if whole:
            self._sums = np.hstack([self._sums, -1j * np.sign(gap) * self._sums[:, 1:]])
            self._analysis = np.vstack([self._analysis, self._waves.imag[1:] / angles.size])
        self._spreads = np.ascontiguousarray(adjoint(self._sums))

    def coefficients(self, matrices: Array) -> Array:
        """The diagonal sums of each matrix's Hermitian part."""
        return (matrices.reshape(len(matrices), -1) @ self._sums).real

    def toeplitz(self, multipliers: Array) -> Array:
        """The adjoint of `coefficients`."""
        return (multipliers @ self._spreads).reshape(-1, self.size, self.size)

    def compliance(self, x: Array, z_inverse: Array) -> Array:
        """The matrix of dz ↦ coefficients(X·toeplitz(dz)·Z⁻¹), in O(m³) through the Fourier basis."""
        back = self._waves.conj().T
        product = (back @ x @ self._waves) * (back @ z_inverse @ self._waves).conj()
        return self._analysis @ product.real @ self._analysis.T


_cone = cache(_Cone)


def _inverse_root(matrices: Array) -> Array:
    """W with WᴴW the inverse of each matrix."""
    try:
        return np.linalg.inv(np.linalg.cholesky(matrices))
    except np.linalg.LinAlgError:  # One of them is singular to rounding.
        values, vectors = np.linalg.eigh(matrices)
        return adjoint(vectors) / np.sqrt(np.maximum(values, 1e-16 * values[:, -1:]))[..., None]


class _Linearised:
    """One step's Newton system, which serves both the predictor and the corrector."""

    def __init__(self, cone: _Cone, point: Iterate, model: QuadraticModel, x: Array, z: Array) -> None:
        self.cone, self.point, self.model, self.x = cone, point, model, x
        self.roots = _inverse_root(np.concatenate([x, cone.toeplitz(z)]))
        z_root = self.roots[len(x) :]
        self.z_inverse = adjoint(z_root) @ z_root
        self.compliance = cone.compliance(x, self.z_inverse)
        self.system = np.eye(cone.lag.size) + self.compliance @ model.hessian
        self.residual = model.slope + z

    def direction(self, wanted: Array) -> tuple[Array, Array, Array, Array, Array]:
        """Steps in X, z, u and λ for dX + X·dZ·Z⁻¹ = wanted, and how many times they fit."""
        cone, model = self.cone, self.model
        sides = self.compliance @ np.stack([self.residual, model.cross], axis=2)
        sides[..., 0] += cone.coefficients(wanted)
        free, coupled = np.linalg.solve(self.system, sides).transpose(2, 0, 1)
        shift = model.balance_step(free, coupled)
        step = free - coupled * shift[:, None]
        dz = np.einsum("ijk,ik->ij", model.hessian, step) + model.cross * shift[:, None] - self.residual
        dz_matrix = cone.toeplitz(dz)
        dx = wanted - self.x @ dz_matrix @ self.z_inverse
        dx = (dx + adjoint(dx)) / 2
        # Rounding in Z⁻¹ makes dX drift from the step in u, so spread the difference over its diagonals.
        drift = (step - cone.coefficients(dx)) / (cone.size - cone.lag)
        dx += cone.toeplitz(drift * np.where(cone.lag, 2, 1))
        lowest = np.linalg.eigvalsh(self.roots @ np.concatenate([dx, dz_matrix]) @ adjoint(self.roots))[:, 0]
        return dx, dz, step, shift, 1 / np.maximum(-lowest.reshape(2, -1).min(axis=0), 1e-9)


def maximise_nonnegative(free: Iterate) -> tuple[Array, Array, Array]:
    """The best nonnegative u and its balance, and whether they were found, given the free optimum."""
    cone = _cone(free.mesh.degree(free.coefficients), free.mesh.whole)
    count, size = len(free.balance), cone.size
    height = np.minimum(np.abs(free.u) @ free.mesh.weights, 0.9)
    x = np.eye(size) * (height / size)[:, None, None]
    z = np.eye(cone.lag.size)[0] * (free.value / height)[:, None]
    point = free.at(cone.coefficients(x), free.balance)
    coefficients, balance = point.coefficients.copy(), point.balance.copy()
    distance, idle, rows = np.full(count, np.inf), np.zeros(count), np.arange(count)
    for _ in range(_MOST_STEPS):
        model = point.model()
        gap, residual = np.vecdot(point.coefficients, z), model.slope + z
        unmet = np.vecdot(residual, np.linalg.solve(model.hessian, residual[..., None])[..., 0])
        bound = (np.abs(gap) + unmet + model.tilt**2 / model.stiffness) / np.maximum(point.value, 1e-100)
        idle[rows] = np.where(bound < distance[rows] / 2, 0, idle[rows] + 1)
        better = bound < distance[rows]
        distance[rows[better]] = bound[better]
        coefficients[rows[better]], balance[rows[better]] = point.coefficients[better], point.balance[better]
        going = (bound > _AIM) & ~((distance[rows] < _ENOUGH) & (idle[rows] >= 2))
        if not going.any():
            break
        if not going.all():
            point, model = point.take(going), QuadraticModel(*(part[going] for part in model))
            rows, x, z, gap = rows[going], x[going], z[going], gap[going]

        system = _Linearised(cone, point, model, x, z)
        dx, dz, step, shift, room = system.direction(-x)
        reach = np.minimum(1, room)
        predicted = np.vecdot(point.coefficients + reach[:, None] * step, z + reach[:, None] * dz)
        # The gap must not close while the quadratic model of φ is still far from the truth.
        unsettled = np.vecdot(step, np.einsum("ijk,ik->ij", model.hessian, step))
        aim = gap * np.clip(np.maximum((predicted / gap) ** 2, 0.1 * unsettled / gap), 0.01, 0.8)
        second_order = (reach**2)[:, None, None] * (dx @ cone.toeplitz(dz))
        wanted = ((aim / size)[:, None, None] * np.eye(size) - second_order) @ system.z_inverse - x
        dx, dz, step, shift, room = system.direction(wanted)
        length = np.minimum(1, np.minimum((0.9 + 0.08 * reach) * room, 0.7 * point.room(step, shift)))
        for _ in range(30):
            trial = point.moved(length, step, shift)
            if (inside := np.isfinite(trial.value)).all():
                break
            length = np.where(inside, length, length / 2)
        point, x, z = trial, x + length[:, None, None] * dx, z + length[:, None] * dz
    return coefficients, balance, distance < _ENOUGH
