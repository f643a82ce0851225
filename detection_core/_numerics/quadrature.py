"""Means over frequency, on Gauss–Legendre panels that keep clear of the integrand's singularities."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy.special import spherical_jn

from .._support.checks import Array, Floats, Inexact
from . import cosine

ORDER = 16
_RULES = {order: legendre.leggauss(order) for order in (6, ORDER)}
_NODES, _WEIGHTS = _RULES[ORDER]

# Turns a panel's values into its Legendre coefficients. Those of degree 6, 7, 14 and 15 show the error.
ANALYSIS = legendre.legvander(_NODES, ORDER - 1) * _WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)
_PROBES = np.ascontiguousarray(ANALYSIS[:, [6, 7, 14, 15]])
_PROBES -= _PROBES.mean(axis=0)  # So that a constant shows no error, however the nodes were rounded.

# Singularities stay outside each panel's Bernstein ellipse of this radius, so the error is about 3.2^−32.
_ELLIPSE = (3.2 + 1 / 3.2) / 2
_NARROWEST = 2e-15


def _steps_and_spikes() -> Inexact:
    """Chebyshev series in ξ for the nodal values that integrate as a unit step at ξ, and as δ(x − ξ)."""
    xi, spikes = chebyshev.chebpts1(ORDER + 1), ANALYSIS.T / _WEIGHTS
    values = [-legendre.legval(xi, legendre.legint(spikes, lbnd=1)), legendre.legval(xi, spikes)]
    return chebyshev.chebfit(xi, np.vstack(values).T, ORDER)


_STEPS_AND_SPIKES = _steps_and_spikes()


class Mesh:
    """Panels with nodes `omega`, and `weights` that sum to 1.

    They cover [0, π] for even integrands, or else the `whole` circle, [−π, π]. A real trigonometric
    polynomial is a vector of real unknowns: b₀…b_m, followed on the whole circle by the imaginary parts
    of b₁…b_m. So the solvers are the same on both.
    """

    def __init__(self, edges: Array, order: int = ORDER) -> None:
        self.edges, self.whole = edges, bool(edges[0] < 0)
        self.widths = np.diff(edges)
        self.span = 2 * np.pi if self.whole else np.pi
        half, (nodes, weights) = self.widths[:, None] / 2, _RULES[order]
        self.omega = (edges[:-1, None] + half * (1 + nodes)).ravel()
        self.weights = (half * (weights / self.span)).ravel()
        self._bases: dict[int, Array] = {}

    @classmethod
    def around(cls, singularities: Array, breaks: Array, degree: int = 0, whole: bool = False) -> "Mesh":
        """The fewest panels that avoid the complex `singularities` and have an edge at each break.

        They are also narrow enough for a trigonometric polynomial of the given degree.
        """
        widest = min(np.pi / 2, 6 / (degree + 1))
        edges = [-np.pi if whole else 0.0]
        if whole:
            singularities = np.add.outer(singularities, [-2 * np.pi, 0, 2 * np.pi]).ravel()
        # The panel from x whose ellipse passes through z is |z − x|·reach − (Re z − x)·shift wide.
        shift = 2 / (_ELLIPSE**2 - 1)
        singularities = np.append(singularities, 100j)
        centres, reach = singularities.real / _ELLIPSE, shift * _ELLIPSE
        for stop in sorted({*breaks[(breaks > edges[0]) & (breaks < np.pi)].tolist(), np.pi}):
            while (x := edges[-1]) < stop:
                clear = np.abs(singularities - x) - centres
                width = reach * clear.item(clear.argmin()) + shift * x
                edges.append(min(x + min(widest, max(width, _NARROWEST)), stop))
        return cls(np.array(edges))

    @cached_property
    def _splittable(self) -> Array:
        return self.widths > 4 * _NARROWEST

    def thinned(self) -> "Mesh":
        """The same panels with 6 nodes each in place of 16. It has no estimate of its errors."""
        return Mesh(self.edges, 6)

    def degree(self, unknowns: Array) -> int:
        """The degree of the polynomials in these rows."""
        return (unknowns.shape[-1] - 1) // (2 if self.whole else 1)

    def unknowns(self, coefficients: Array) -> Array:
        """The real unknowns that stand for each row of coefficients."""
        parts = [coefficients.real, coefficients.imag[..., 1:]]
        return np.concatenate(parts, axis=-1) if self.whole else parts[0]

    def coefficients(self, unknowns: Array) -> Array:
        """The inverse of `unknowns`."""
        if not self.whole:
            return unknowns
        size = self.degree(unknowns) + 1
        coefficients = unknowns[..., :size].astype(complex)
        coefficients[..., 1:] += 1j * unknowns[..., size:]
        return coefficients

    @cached_property
    def _turn(self) -> NDArray[np.complex128]:
        """e^(jω), from the tangent, which NumPy vectorises where it does not the sine."""
        tangent = np.tan(self.omega / 2)
        return (1 + 1j * tangent) ** 2 * (1 / (1 + tangent * tangent))

    def _basis(self, degree: int) -> Array:
        """cos lω for l = 0…degree, and on the whole circle sin lω for l = 1…degree, as rows."""
        if degree not in self._bases:
            # Repeated rotation is several times faster than cos, and as accurate at these degrees.
            table = np.empty((1 + degree * (2 if self.whole else 1), self.omega.size))
            table[0], phase = 1, self._turn.copy()
            for lag in range(1, degree + 1):
                table[lag] = phase.real
                if self.whole:
                    table[degree + lag] = phase.imag
                phase *= self._turn
            self._bases[degree] = table
        return self._bases[degree]

    def series(self, unknowns: Array) -> Array:
        """b₀ + 2 Re Σ bₗ e^(−jlω) at the nodes, for each row of unknowns."""
        doubled = 2 * unknowns
        doubled[..., 0] = unknowns[..., 0]
        return doubled @ self._basis(self.degree(unknowns))

    def moments(self, values: Array, degree: int) -> Array:
        """The mean of each row of values times each function of the basis."""
        return (values * self.weights) @ self._basis(degree).T

    def fourier(self, values: Array, degree: int) -> Array:
        """⟨values · e^(jlω)⟩ for l = 0…degree, for each row of values."""
        return self.coefficients(self.moments(values, degree))

    def transform(self, series: Array, lags: Array) -> Array:
        """⟨f·e^(jkω)⟩ for a column of lags k, however long, from f's Legendre series on each panel."""
        half = self.widths / 2
        # ∫ Pₙ(x) e^(jκx) dx = 2 jⁿ jₙ(κ), with jₙ a spherical Bessel function.
        local = sum(1j**order * series[:, order] * spherical_jn(order, lags * half) for order in range(ORDER))
        total = (local * np.exp(1j * lags * (self.edges[:-1] + half))) @ self.widths / self.span
        return total if self.whole else total.real

    def signs(self, coefficients: Inexact) -> tuple[Floats, Floats]:
        """For each row, values at the nodes that integrate against a smooth function as sign(g) and 2δ(g) do.

        They let a mesh serve a noise that jumps where g changes sign, with no edge of a panel there.
        """
        rows, omega, slopes, first = cosine.zeros(coefficients)
        # Place 0 takes the zeros that lie before the mesh, and place p + 1 those in panel p.
        places = np.minimum(self.edges.searchsorted(omega), self.widths.size)
        jumps, width = 2 * np.sign(slopes), self.widths[places - 1]
        xi = np.minimum(np.maximum(2 * (omega - self.edges[places - 1]) / width - 1, -1), 1)
        local = np.cos(np.arccos(xi)[:, None] * np.arange(ORDER + 1)) @ _STEPS_AND_SPIKES
        local[:, :ORDER] = (local[:, :ORDER] - 1) * jumps[:, None]
        local[:, ORDER:] *= (4 / (width * np.abs(slopes)))[:, None]
        within = np.zeros((first.size, self.edges.size, 2 * ORDER))
        after = np.zeros((first.size, self.edges.size))
        np.add.at(within, (rows, places), local)
        np.add.at(after, (rows, places), jumps)
        signs = within[:, 1:, :ORDER] + (first[:, None] + after.cumsum(axis=1))[:, 1:, None]
        return signs.reshape(first.size, -1), within[:, 1:, ORDER:].reshape(first.size, -1)

    def errors(self, values: Array) -> Array:
        """An estimate of each panel's error in the mean of each row of values.

        The Legendre coefficients' decay from degree 7 to 15 is carried on to degree 23. The rule is
        exact to degree 31, which leaves a wide margin.
        """
        probes = np.abs(values.reshape(-1, ORDER) @ _PROBES)
        middle, tail = probes[:, 0] + probes[:, 1], probes[:, 2] + probes[:, 3]
        errors = tail * (tail / (np.maximum(middle, tail) + 1e-300))
        return errors.reshape(*values.shape[:-1], -1) * (self.widths * self._splittable / self.span)

    def split(self, excess: Array) -> "Mesh":
        """Panels whose error is over their allowance (excess > 1) halved, or quartered if far over."""
        starts = self.edges[:-1]
        halves = (starts + self.widths / 2)[excess > 1]
        quarters = [(starts + self.widths * part)[excess > 1e4] for part in (0.25, 0.75)]
        return Mesh(np.unique(np.concatenate([self.edges, halves, *quarters])))

    def resolving(self, function: Callable[[Array], Array], tolerance: float) -> tuple["Mesh", bool]:
        """A refinement on which ⟨function⟩ is within `tolerance` of ⟨|function|⟩, and whether it is."""
        mesh = self
        while mesh.widths.size < 20_000:
            values = function(mesh.omega)
            errors = mesh.errors(values)
            allowed = tolerance * (np.abs(values) @ mesh.weights)
            if errors.sum() <= allowed:
                return mesh, True
            mesh = mesh.split(errors * (errors.size / allowed))
        return mesh, False
