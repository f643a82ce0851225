"""A long record as exact eigenvalues for its first samples, and the symbol for the rest (Szegő)."""

import math
from functools import cached_property, lru_cache

import numpy as np

from .._numerics.quadrature import Mesh
from .._support.checks import Floats
from .contour import Saddle
from .forms import QuadraticForm
from .laws import WeightedSum

_MOST_PANELS = 20_000
# A law with more nodes than this is too large to keep.
_MOST_KEPT = 20_000


class Nodes:
    """A form's symbol on a mesh."""

    def __init__(self, form: QuadraticForm, mesh: Mesh, values: Floats) -> None:
        self.form, self.mesh, self.values = form, mesh, values
        self.extremes = float(values.min()), float(values.max())

    def resolving(self, t: float, degrees: float, allowed: float) -> tuple["Nodes", float]:
        """Nodes that give degrees·⟨log(1 − t·symbol)⟩ to the error allowed, and the error that is left.

        It stops early, with an error of 0, at nodes that show t to lie past the symbol's pole.
        """
        nodes = self
        while t * nodes.extremes[t > 0] < 1:
            errors = nodes.mesh.errors(np.log1p(-t * nodes.values))
            if (total := degrees * float(errors.sum())) <= allowed or errors.size >= _MOST_PANELS:
                return nodes, total
            mesh = nodes.mesh.split(errors * (degrees * errors.size / allowed))
            nodes = (_kept_nodes if mesh.omega.size <= _MOST_KEPT else _nodes)(
                self.form, mesh.edges.tobytes()
            )
        return nodes, 0.0


def _nodes(form: QuadraticForm, edges: bytes) -> Nodes:
    mesh = Mesh(np.frombuffer(edges))
    return Nodes(form, mesh, form.symbol(mesh.omega))


_kept_nodes = lru_cache(maxsize=16)(_nodes)


@lru_cache(maxsize=32)
def first_nodes(form: QuadraticForm) -> Nodes:
    return Nodes(form, *form.nodes())


class SzegoLaw:
    """The eigenvalues for `level` samples beside the symbol, which make the law at any longer n."""

    def __init__(self, nodes: Nodes, level: int) -> None:
        self.nodes, self.level, self.own = nodes, level, nodes.form.exact(level)
        least, greatest = self.own.extremes
        self._weights = np.concatenate([self.own.weights, nodes.values])
        self._extremes = min(least, nodes.extremes[0]), max(greatest, nodes.extremes[1])
        self._shares = nodes.form.rule.parts * nodes.mesh.weights

    def law(self, n: int) -> WeightedSum:
        degrees = np.concatenate([self.own.degrees, (n - self.level) * self._shares])
        return WeightedSum(self._weights, degrees, self._extremes)

    @cached_property
    def _last_doubling(self) -> WeightedSum:
        """This law less the one at half the level."""
        half = self.nodes.form.exact(self.level // 2)
        degrees = np.concatenate([-half.degrees, self.own.degrees, -self.level / 2 * self._shares])
        return WeightedSum(np.concatenate([half.weights, self._weights]), degrees)

    def drift(self, saddle: Saddle, shift: float) -> float:
        """How far the log of the integrand moved, at and near the saddle, in the last doubling of the level.

        `shift` is how far the threshold moved.
        """
        (t, width), change = saddle, self._last_doubling
        if t * change.extremes[t > 0] >= 1:
            return math.inf
        scaled = -t * change.weights
        at = -(np.log1p(scaled).dot(change.degrees) + t * shift) / 2
        aside = 2 * width * change.weights / (1 + scaled)
        size, turn = np.log1p(aside * aside).dot(change.degrees), np.arctan(aside).dot(change.degrees)
        return max(abs(float(at)), math.hypot(at - size / 4, turn / 2 - width * shift))


_kept_law = lru_cache(maxsize=32)(SzegoLaw)


def szego_law(nodes: Nodes, level: int) -> SzegoLaw:
    return (_kept_law if nodes.values.size <= _MOST_KEPT else SzegoLaw)(nodes, level)
