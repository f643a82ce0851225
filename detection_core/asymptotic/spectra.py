"""Signals of any families on one mesh, as a detector sees them behind its whitening filter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._numerics.quadrature import Mesh
from .._support.checks import Floats
from ..signals import Signal
from ..signals.base import Point, mesh_at
from .batch import Batch

# A feature of this half-width, in rad/sample, needs few panels of its own.
_BROAD = 0.03
_PANELS_FOR_A_PEAK, _MOST_NARROW, _MOST_SIGNALS = 3, 24, 64


@dataclass
class MixedBatch(Batch):
    """A batch whose signals are given as they are before the filter that whitens noise of this `colour`."""

    colour: Signal | None = None

    @cached_property
    def power(self) -> Floats:
        omega, distinct = self.mesh.omega, {id(each): each for each in self.signals}
        spectra = np.array([each._at(omega) for each in distinct.values()])
        if self.colour is not None:
            spectra /= self.colour._at(omega)
        rows = {key: row for row, key in enumerate(distinct)}
        return self.snr[:, None] * spectra[[rows[id(each)] for each in self.signals]]


@lru_cache(maxsize=4096)
def _narrow_features(signal: Signal) -> frozenset[tuple[float, int]]:
    """Each frequency at which this signal makes a mesh finer, repeated if it takes several panels."""
    singularities, breaks = signal._features(10.0, False)
    peaks = [(z.real, panel) for z in singularities if z.imag < _BROAD for panel in range(_PANELS_FOR_A_PEAK)]
    return frozenset(peaks + [(each, 0) for each in breaks.tolist()])


def sharing_meshes(
    items: Sequence[Sequence[Point]], others: Sequence[Signal | None], degree: int, whole: bool
) -> Iterator[tuple[list[int], Mesh]]:
    """Groups of items that lose little by sharing a mesh, as indices, each with that mesh.

    An item is the points that must be on one mesh. Every mesh also suits the `others` that are given.
    """
    features = [frozenset().union(*(_narrow_features(signal) for signal, _ in item)) for item in items]
    groups: list[tuple[list[int], set[tuple[float, int]], dict[Signal, float]]] = []
    for at in sorted(range(len(items)), key=lambda at: sorted(features[at])):
        if groups:
            _, narrow, loudest = groups[-1]
            limit = max(_MOST_NARROW, 1.5 * len(features[at]))
            crowded = len(loudest) >= _MOST_SIGNALS and any(signal not in loudest for signal, _ in items[at])
        if not groups or crowded or len(narrow | features[at]) > limit:
            groups.append(([], set(), {}))
        indices, narrow, loudest = groups[-1]
        indices.append(at)
        narrow |= features[at]
        for signal, snr in items[at]:
            loudest[signal] = max(snr, loudest.get(signal, 1.0))
    for indices, _, loudest in groups:
        # With the SNRs rounded up, the meshes that are remembered serve many calls.
        points = [(signal, 4.0 ** math.ceil(math.log(snr, 4))) for signal, snr in loudest.items()]
        points += [(each, 1e6) for each in others if each is not None]
        yield indices, mesh_at(tuple(points), degree, whole)
