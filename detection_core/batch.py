"""Operating points that share a mesh, and the loop that refines it until their integrals are right."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .checks import Array, linear, shown
from .quadrature import Mesh
from .signals.base import Signal, check_signal

# Points × nodes in one batch: enough to hide Python's overhead, small enough for the processor's cache.
_BATCH_SIZE = 60_000
_MOST_PANELS = 40_000
_BROAD = 2**-7

Point = tuple[Signal, float]
Columns = dict[str, Array]


def _listed(value: Any) -> list[Any] | None:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.ndim else None
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else None


def operating_points(signal: Any, snr_db: Any) -> tuple[list[Point], bool]:
    """Checked (signal, linear SNR) pairs, and whether the caller asked for a curve."""
    signals, levels = _listed(signal), _listed(snr_db)
    if signals == [] or levels == []:
        raise ValueError(f"{'signal' if signals == [] else 'snr_db'} must not be an empty sequence.")
    if signals and levels and len(signals) != len(levels):
        raise ValueError(
            f"signal and snr_db must be equally long when both are sequences; "
            f"got {len(signals)} signals and {shown(snr_db)}."
        )
    count = len(signals or levels or [None])
    checked = [check_signal(each) for each in signals] if signals else [check_signal(signal)] * count
    snrs = [linear(level) for level in levels] if levels else [linear(snr_db)] * count
    return list(zip(checked, snrs, strict=True)), bool(signals or levels)


def mesh_for(points: Iterable[Point], degree: int = 0) -> Mesh:
    """One mesh that suits all these points and a cosine polynomial of the given degree."""
    points = list(points)
    singularities = np.array([z for signal, snr in points for z in signal._singularities(snr)], dtype=complex)
    return Mesh.around(singularities, np.concatenate([signal._breaks() for signal, _ in points]), degree)


@dataclass
class Batch:
    """Operating points of one family on one mesh. Arrays have a row for each point."""

    signals: Sequence[Signal]
    snr: Array
    mesh: Mesh

    @cached_property
    def power(self) -> Array:
        """S·f at the nodes."""
        first = self.signals[0]
        same = all(signal is first for signal in self.signals)
        return self.snr[:, None] * first._spectra([first] if same else self.signals, self.mesh.omega)

    @cached_property
    def log_f1(self) -> Array:
        """log(1 + S·f) at the nodes."""
        return np.log1p(self.power)

    @cached_property
    def level(self) -> Array:
        """C = ½⟨log(1 + S·f)⟩, the limit of the likelihood-ratio threshold."""
        return self.log_f1 @ self.mesh.weights / 2

    def take(self, rows: Array, mesh: Mesh) -> "Batch":
        return Batch([self.signals[row] for row in rows], self.snr[rows], mesh)


class Solution(NamedTuple):
    """What a solver found on one mesh, each panel's error in it, and the total error allowed each point."""

    columns: Columns
    errors: Array
    allowed: Array


def _kind(signal: Signal, snr: float) -> tuple[Any, ...]:
    """Points of one kind lose little by sharing a mesh: their features coincide, or are about as broad."""
    features = signal._singularities(snr)
    narrowest = min(z.imag for z in features) if len(features) > 1 else 0
    shape = [math.frexp(narrowest)[1], "broad"] if narrowest > _BROAD else [z.real for z in features]
    return type(signal), signal._breaks().tobytes(), *shape


def batches(
    points: list[Point], degree: int = 0, also: Sequence[Point] = ()
) -> Iterator[tuple[Array, Batch]]:
    """Split the points into batches that share a mesh. Yields their indices with each."""
    loudest: dict[int, Point] = {}
    for signal, snr in points:
        if snr > loudest.get(id(signal), (signal, 0))[1]:
            loudest[id(signal)] = (signal, snr)
    kinds = {key: _kind(*point) for key, point in loudest.items()}
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row, (signal, _) in enumerate(points):
        groups.setdefault(kinds[id(signal)], []).append(row)
    for rows in groups.values():
        mesh = mesh_for([*(loudest[key] for key in {id(points[row][0]) for row in rows}), *also], degree)
        size = max(1, _BATCH_SIZE // max(mesh.omega.size, (degree + 1) ** 2))
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            snrs = np.array([points[row][1] for row in part])
            yield np.array(part), Batch([points[row][0] for row in part], snrs, mesh)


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
        excess = (errors[rough] / allowed[rough, None]).max(axis=0)
        # Panels with next to no error need no share of the allowance.
        excess *= 1.1 * np.count_nonzero(excess * excess.size > 0.05)
        rows, batch = rows[rough], batch.take(rough, batch.mesh.split(excess))
        found, errors, allowed = solve(batch, {name: all_[rows] for name, all_ in (given | columns).items()})
        for name, values in found.items():
            columns[name][rows] = values
    columns["converged"][rows[errors.sum(axis=1) > allowed]] = False
    return columns


def gathered(parts: Iterable[tuple[Array, Columns]]) -> Columns:
    """The columns of several batches, back in the caller's order."""
    rows, tables = zip(*parts, strict=True)
    order = np.argsort(np.concatenate(rows))
    return {name: np.concatenate([table[name] for table in tables])[order] for name in tables[0]}
