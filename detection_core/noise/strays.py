"""The worst that a noise can do to a detector by straying from its nominal shape.

The solvers for long records ask a `Strays` and name no tolerance, so a new one needs no change in them.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._numerics import cosine
from .._numerics.legendre import shares_at_zero
from .._numerics.quadrature import Mesh
from .._support.checks import Floats, Inexact, Integers


class FitError(NamedTuple):
    """What a fit leaves in the whitened spectrum: along any direction, within `misfit` of the `residual`."""

    misfit: float
    residual: tuple[complex, ...]

    @property
    def degree(self) -> int:
        """A panel's nodes are accurate enough here for four times the degree that its mesh is made for."""
        return len(self.residual) // 4

    @lru_cache(maxsize=8)  # noqa: B019  (A search asks many times on one mesh.)
    def _measured(self, mesh: Mesh) -> Floats:
        """The residual's spectrum at the nodes, times their weights."""
        return mesh.series(mesh.unknowns(np.array([0.0, *self.residual]))) * mesh.weights

    def moves(self, mesh: Mesh, h: Floats, tilt: Floats | float) -> Floats:
        """How far the error can raise the mean of each row of h, the noise's symbol as tilted by `tilt`."""
        size = np.sqrt(h * h @ mesh.weights)
        if not self.residual:
            return self.misfit * size
        unit = h / (size[..., None] + 1e-300)
        found = unit @ self._measured(mesh)
        # Colour left out of the model may be stronger than it looks, and a fit then scatters more.
        worst, shares = (found + self.misfit)[..., None] * unit, unit * unit * mesh.weights
        scatter = self.misfit * np.sqrt(np.maximum(np.vecdot((1 + worst) ** 2, shares), 1))
        return size * (found + scatter + tilt * size * np.vecdot(worst * worst, shares) / 2)

    def margins(
        self, mesh: Mesh, x: Floats, noise: Floats, threshold: Floats, most: Floats
    ) -> tuple[Floats, Floats]:
        """How far the error lowers the mean of x: with no tilt, and with the one that reaches the threshold.

        `noise` is the noise's part of x. Without the error, that tilt would be `most`.
        """

        def leads(tilts: Floats, rows: Integers) -> tuple[Floats, Floats]:
            gains = 1 / (1 + tilts[:, None] * x[rows])
            margin = self.moves(mesh, -noise[rows] * gains, tilts) / 2
            return (x[rows] * gains) @ mesh.weights / 2 - margin - threshold[rows], margin

        def room(shares: Floats, rows: Integers) -> Floats:
            return leads(shares * most[rows], rows)[0] / first[rows]

        every = np.arange(len(x))
        pole = 1 / np.maximum(-x.min(axis=1), 1e-12 * np.abs(x).max(axis=1) + 1e-300)
        first, at_rest = leads(0 * most, every)
        for _ in range(40):  # A residual may help the detector, and then the tilt is greater.
            if not (short := ((last := leads(most, every)[0]) > 0) & (first > 0)).any():
                break
            most = np.where(short, np.minimum(2 * most + 1e-9 * pole, (most + pole) / 2), most)
        tilts = np.where(first > 0, most, 0)
        if (rows := np.flatnonzero((first > 0) & (last < 0))).size:
            tilts[rows] *= shares_at_zero(room, rows, last[rows] / first[rows])
        return at_rest, leads(tilts, every)[1]


class Strays(NamedTuple):
    """The spectra u that whitened noise may have at a level of 1.

    At each frequency u lies within the factor `top` of 1, which is the ripple. The error of a `fit` has no
    one worst spectrum, and counts as a margin on the threshold.
    """

    top: float = 1.0
    fit: FitError | None = None

    @property
    def flat(self) -> bool:
        """Whether `worst` is 1 for every symbol."""
        return self.top == 1

    @property
    def _band(self) -> tuple[float, float]:
        """The middle of the ripple, and how far it reaches from there."""
        return (self.top + 1 / self.top) / 2, (self.top - 1 / self.top) / 2

    def degree(self, m: int) -> int:
        """What to make a mesh for. Jumps are placed by interpolation, which needs narrower panels."""
        return max(m if self.flat else 2 * m, self.fit.degree if self.fit else 0)

    def worst(self, mesh: Mesh, coefficients: Inexact | None) -> tuple[Floats, Floats, Floats]:
        """At the nodes, for each row of coefficients, the u that lowers ⟨g·u⟩ most and the u that raises it.

        With no coefficients, g is positive. Also gives the curvature that comes of u's following g.
        """
        signs, spikes = np.ones((1, 1)), np.zeros((1, 1))
        if coefficients is not None and not self.flat:
            signs, spikes = mesh.signs(coefficients)
        middle, reach = self._band
        return middle - reach * signs, middle + reach * signs, reach * spikes

    def slopes(self, coefficients: Inexact) -> tuple[Inexact, Inexact]:
        """⟨u·e^(jlω)⟩ for l = 0…m, for the two spectra that are `worst` for one symbol."""
        (middle, reach), white = self._band, np.eye(1, coefficients.size)[0]
        signs = cosine.sign_moments(coefficients) if reach else 0
        return middle * white - reach * signs, middle * white + reach * signs

    def means(
        self, mean: float, coefficients: Inexact | None, nodes: Callable[[int], tuple[Mesh, Floats]]
    ) -> tuple[float, float]:
        """The least and the greatest ⟨g·u⟩, given ⟨g⟩, and g on a mesh that also suits a given degree."""
        (middle, reach), down, up = self._band, 0.0, 0.0
        size = mean if self.flat or coefficients is None else cosine.mean_size(coefficients)
        if self.fit:
            mesh, g = nodes(self.fit.degree)
            down, up = self.fit.moves(mesh, np.outer([-1, 1], g), 0.0).tolist()
        return middle * mean - reach * size - down, middle * mean + reach * size + up
