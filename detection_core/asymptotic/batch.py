"""Operating points that share a mesh, and the loop that refines it until their integrals are right."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from .._numerics.quadrature import Mesh
from .._support.checks import Array, Floats
from ..signals.base import Point, Signal, mesh_at, mesh_for

# Points × nodes in one batch: enough to hide Python's overhead, small enough for the processor's cache.
_BATCH_SIZE = 60_000
_MOST_PANELS = 40_000

Columns = dict[str, Array]
# For each point, the ratio of E₀ to E₁ that a detector is built for. None means 1 throughout.
Leans = tuple[float, ...] | None
# A feature of this half-width, in rad/sample, needs few panels of its own.
_BROAD = 0.03
_PANELS_FOR_A_PEAK, _MOST_NARROW, _MOST_SIGNALS = 3, 24, 64


def centre_points(points: list[Point]) -> tuple[list[Point], Floats | None]:
    """Each shifted even spectrum moved back to zero, which halves the work, and any I/Q shifts' angles."""
    if not any(signal.iq for signal, _ in points):
        return points, None
    moved = {key: signal._centred() for key, signal in {id(each): each for each, _ in points}.items()}
    turns = np.array([moved[id(signal)][1] for signal, _ in points])
    return [(moved[id(signal)][0], snr) for signal, snr in points], turns


@dataclass
class Batch:
    """Operating points on one mesh. Arrays have a row for each point.

    A detector is to have E₀ = `lean`·E₁. None stands for the paper's 1, and 0 for a fixed false-alarm rate.
    The signals are of one kind unless `mixed`, and are given before the filter for noise of this `colour`.
    """

    signals: Sequence[Signal]
    snr: Array
    mesh: Mesh
    lean: Floats | None = None
    mixed: bool = False
    colour: Signal | None = None
    optimal: Columns | None = None  # Kept here once it is known.

    @cached_property
    def power(self) -> Array:
        """S·f at the nodes."""
        omega, distinct = self.mesh.omega, {id(each): each for each in self.signals}
        signals, rows = list(distinct.values()), dict(zip(distinct, count()))
        spectra = (
            np.array([each._at(omega) for each in signals])
            if self.mixed
            else signals[0]._spectra(signals, omega)
        )
        if self.colour is not None:
            spectra /= self.colour._at(omega)
        return self.snr[:, None] * spectra[[rows[id(each)] for each in self.signals]]

    @cached_property
    def log_f1(self) -> Array:
        """log(1 + S·f) at the nodes."""
        return np.log1p(self.power)

    @cached_property
    def level(self) -> Array:
        """C = ½⟨log(1 + S·f)⟩, the limit of the likelihood-ratio threshold."""
        return self.log_f1 @ self.mesh.weights / 2

    @cached_property
    def level_errors(self) -> Floats:
        """Each panel's error in 2C."""
        return self.mesh.errors(self.log_f1)

    @property
    def parts(self) -> int:
        """The real numbers in a sample. Every exponent is this many times the real formula's."""
        return 2 if self.signals[0].iq else 1

    @property
    def stein(self) -> bool:
        """Whether the false-alarm rate is fixed, so that only E₁ counts."""
        return self.lean is not None and not self.lean.any()

    def take(self, rows: Array | list[int], mesh: Mesh) -> "Batch":
        signals, lean = [self.signals[row] for row in rows], None if self.lean is None else self.lean[rows]
        return replace(self, signals=signals, snr=self.snr[rows], mesh=mesh, lean=lean, optimal=None)


class Solution(NamedTuple):
    """What a solver found on one mesh, each panel's error in it, and the total error allowed each point."""

    columns: Columns
    errors: Array
    allowed: Array


def batches(
    points: Sequence[Point], leans: Leans, degree: int = 0, also: Sequence[Point] = (), whole: bool = False
) -> Iterator[tuple[Array, Batch]]:
    """Split the points into batches that share a mesh. Yields their indices with each."""
    loudest: dict[int, Point] = {}
    for signal, snr in points:
        if snr > loudest.get(id(signal), (signal, 0))[1]:
            loudest[id(signal)] = (signal, snr)
    kinds = {key: signal._kind(snr) for key, (signal, snr) in loudest.items()}
    groups: dict[Hashable, list[int]] = {}
    for row, (signal, _) in enumerate(points):
        groups.setdefault(kinds[id(signal)], []).append(row)
    for rows in groups.values():
        members = [loudest[key] for key in {id(points[row][0]) for row in rows}]
        meshes = {math.inf: mesh_for([*members, *also], degree, whole)}
        size = max(1, _BATCH_SIZE // max(meshes[math.inf].omega.size, (degree + 1) ** 2))
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            snrs = np.array([points[row][1] for row in part])
            # The faint end of a long curve needs fewer panels than its loudest point.
            faint = len(rows) > size and 10 * snrs.max() < max(snr for _, snr in members)
            if (top := 10.0 ** math.ceil(math.log10(snrs.max())) if faint else math.inf) not in meshes:
                meshes[top] = mesh_for(
                    [*((each, min(snr, top)) for each, snr in members), *also], degree, whole
                )
            mesh = meshes[top]
            lean = np.array(leans)[part] if leans else None
            yield np.array(part), Batch([points[row][0] for row in part], snrs, mesh, lean)


def finer(mesh: Mesh, errors: Floats) -> Mesh:
    """A mesh on which each row of errors should sum to under 1. Panels with next to none need no share."""
    worst = errors.max(axis=0)
    return mesh.split(1.1 * worst * np.count_nonzero(worst * worst.size > 0.05))


def refined(batch: Batch, solve: Callable[[Batch, Columns], Solution], given: Columns) -> Columns:
    """Solve, then refine the mesh and solve again for the points whose quadrature error is too large.

    `solve` receives the `given` columns, overlaid on later rounds with its own last answer. The answer's
    "converged" column is cleared for any point that the finest mesh still does not resolve.
    """
    rows = np.arange(len(batch.signals))
    columns, errors, allowed = solve(batch, given)
    for _ in range(60):
        rough = np.flatnonzero(errors.sum(axis=1) > allowed)
        if not rough.size:
            return columns
        if errors.shape[1] > _MOST_PANELS:
            break
        rows, batch = rows[rough], batch.take(rough, finer(batch.mesh, errors[rough] / allowed[rough, None]))
        found, errors, allowed = solve(batch, {name: all_[rows] for name, all_ in (given | columns).items()})
        for name, values in found.items():
            columns[name][rows] = values
    columns["converged"][rows[errors.sum(axis=1) > allowed]] = False
    return columns


def join_columns(parts: Iterable[tuple[Array, Columns]]) -> Columns:
    """The columns of several batches, back in the caller's order."""
    rows, tables = zip(*parts, strict=True)
    if len(tables) == 1:
        return dict(tables[0])
    order = np.argsort(np.concatenate(rows))
    return {name: np.concatenate([table[name] for table in tables])[order] for name in tables[0]}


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
