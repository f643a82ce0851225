"""From regions to pieces: the power of each is measured, and its ends are found to the frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._support.checks import Flags, Floats
from .arrays import best_run
from .cells import FRAMES_PER_CELL, Grid, Powers
from .pieces import ALIKE, Piece
from .regions import VALLEY, Region


def _best_weights(powers: Floats, floors: Powers, group: int) -> tuple[Powers, Floats]:
    """For each row of a burst's power by bin, the optimal detector's weight for each group of bins.

    With them come the levels that the bursts then reach, where noise reaches 1.
    """
    starts = np.arange(0, floors.shape[1], group)
    noise = np.add.reduceat(floors, starts, axis=1)
    excess = np.maximum(np.add.reduceat(powers, starts, axis=1), 0) / noise
    weights = excess / (1 + excess) + 1e-30
    weights /= weights.sum(axis=1, keepdims=True)
    return (weights / noise).astype(np.float32), 1 + np.vecdot(excess, weights)


@dataclass(frozen=True)
class Searched:
    """The cells that are being searched, from the recording's cell `first` on.

    `whitened` is their power over `floor`, and `noise` is the true floor, where `floor` has been raised. Both
    have a column for each `block` cells.
    `frames` gives the power of the recording's frames from one number to another, in some groups of bins.
    """

    first: int
    whitened: Powers
    floor: Powers
    noise: Powers
    block: int
    grid: Grid
    clipped: Flags
    frames: Callable[[int, int, slice], Powers]

    def cells(self, start: float, stop: float) -> slice:
        """The columns of `whitened` that hold these frames."""
        first, last = (int(frame) // FRAMES_PER_CELL - self.first for frame in (start, stop - 1))
        return slice(max(first, 0), last + 1)

    def envelope(self, piece: Piece, start: int, stop: int) -> Floats:
        """The power of these frames in the piece's strongest bins."""
        first, last = (cell * FRAMES_PER_CELL for cell in (self.first, self.first + self.whitened.shape[1]))
        groups = np.unique(np.flatnonzero(piece.energy > piece.energy.max() / 4) // self.grid.group)
        return self.frames(max(start, first), min(stop, last), slice(None))[:, groups].sum(
            axis=1, dtype=float
        )

    def measure(self, regions: list[Region]) -> list[Piece]:
        """Those of the regions that hold power, as pieces, with their ends found to the frame."""
        lengths = np.array([region.excess.shape[1] for region in regions], np.int64)
        middles = (np.array([region.start for region in regions], np.int64) + lengths // 2) // self.block
        floors, noises = self.floor.T[middles], self.noise.T[middles].astype(float)
        energies = np.zeros(floors.shape)
        for energy, region in zip(energies, regions, strict=True):
            energy[region.rows] = region.excess.sum(axis=1)
        energies *= floors * FRAMES_PER_CELL
        weights, levels = _best_weights(
            energies / lengths[:, None] / FRAMES_PER_CELL, floors, self.grid.group
        )
        pieces = []
        for at in np.flatnonzero(energies.max(axis=1) > 0).tolist():
            region = regions[at]
            start, stop, *shape = self._ends(region, weights[at], levels.item(at))
            noise = noises[at] * (stop - start)
            pieces.append(
                Piece(start, stop, stop - start, energies[at], noise, region.margin, region.quieting, *shape)
            )
        return pieces

    def _ends(self, region: Region, weights: Powers, level: float) -> tuple[int, int, float, bool]:
        """The most likely first and last frames, the frames that the energy fills, and whether it is even.

        `weights` sum a frame's groups of bins, so that noise comes to 1 and the burst to about `level`.
        """
        columns, margin = region.columns, 0 if region.quieting else 1
        first = (self.first + max(columns.start - margin, 0)) * FRAMES_PER_CELL
        last = (self.first + min(columns.stop + margin, self.whitened.shape[1])) * FRAMES_PER_CELL
        if region.quieting:
            return first, last, math.inf, True
        envelope = (self.frames(first, last, slice(None)) @ weights).astype(float)
        level = max(min(level, ALIKE), np.sort(envelope).item(envelope.size // 2), 1.01)
        crossing = max(math.log(level) / (1 - 1 / level), level / VALLEY)
        start, stop = best_run(envelope - crossing)
        above = np.minimum(envelope[start:stop], VALLEY * level) - 1
        sums = above.cumsum()
        fifths = [sums.item((above.size * fifth - 1) // 5) for fifth in range(1, 6)]
        fifths = [after - before for before, after in pairwise([0, *fifths])]
        spread = sums.item(-1) ** 2 / float(above @ above + 1e-30)
        return first + start, first + stop, spread, max(fifths) < 2.5 * min(fifths)
