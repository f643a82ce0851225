"""Means over ω in [0, π], on Gauss–Legendre panels that keep clear of the integrand's singularities."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from .checks import Array

ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(ORDER)

# Rows that turn a panel's values into its Legendre coefficients of degree 6, 7, 14 and 15.
_DEGREES = np.array([6, 7, 14, 15])
_PROBES = legendre.legvander(_NODES, ORDER - 1)[:, _DEGREES] * _WEIGHTS[:, None] * (_DEGREES + 0.5)

# Singularities stay outside each panel's Bernstein ellipse of this radius, so the error is about 3.2^−32.
_ELLIPSE = (3.2 + 1 / 3.2) / 2
_NARROWEST = 2e-15


class Mesh:
    """Panels on [0, π], with nodes `omega` and `weights` that sum to 1."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self.widths = np.diff(edges)
        half = self.widths[:, None] / 2
        self.omega = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        self.weights = (half * (_WEIGHTS / np.pi)).ravel()
        self._cosines = np.ones((1, self.omega.size))

    @classmethod
    def around(cls, singularities: Array, breaks: Array, degree: int = 0) -> "Mesh":
        """The fewest panels that avoid the complex `singularities` and have an edge at each break.

        They are also narrow enough for a cosine polynomial of the given degree.
        """
        widest = min(np.pi / 2, 6 / (degree + 1))
        edges = [0.0]
        for stop in np.union1d(breaks[(breaks > 0) & (breaks < np.pi)], [np.pi]).tolist():
            while edges[-1] < stop:
                offset = singularities - edges[-1]
                clear = (_ELLIPSE * np.abs(offset) - offset.real).min(initial=np.inf)
                width = min(widest, max(2 * clear / (_ELLIPSE**2 - 1), _NARROWEST))
                edges.append(min(edges[-1] + width, stop))
        return cls(np.array(edges))

    @cached_property
    def _splittable(self) -> Array:
        return self.widths > 4 * _NARROWEST

    def cosines(self, degree: int) -> Array:
        """cos(lω) for l = 0…degree, one row for each l."""
        if len(self._cosines) <= degree:
            # Repeated rotation is several times faster than cos, and as accurate at these degrees.
            table = np.empty((degree + 1, self.omega.size))
            turn = np.exp(1j * self.omega)
            phase = np.ones_like(turn)
            for row in table:
                row[:] = phase.real
                phase *= turn
            self._cosines = table
        return self._cosines[: degree + 1]

    def series(self, coefficients: Array) -> Array:
        """b₀ + 2 Σ bₗ cos lω at the nodes, for each row of coefficients."""
        doubled = 2 * coefficients
        doubled[..., 0] = coefficients[..., 0]
        return doubled @ self.cosines(coefficients.shape[-1] - 1)

    def moments(self, values: Array, degree: int) -> Array:
        """⟨values · cos lω⟩ for l = 0…degree, for each row of values."""
        return (values * self.weights) @ self.cosines(degree).T

    def errors(self, values: Array) -> Array:
        """An estimate of each panel's error in the mean of each row of values.

        The Legendre coefficients' decay from degree 7 to 15 is carried on to degree 23. The rule is
        exact to degree 31, which leaves a wide margin.
        """
        probes = np.abs(values.reshape(-1, ORDER) @ _PROBES)
        middle, tail = probes[:, 0] + probes[:, 1], probes[:, 2] + probes[:, 3]
        errors = tail * (tail / (np.maximum(middle, tail) + 1e-300))
        return errors.reshape(*values.shape[:-1], -1) * (self.widths * self._splittable / np.pi)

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
