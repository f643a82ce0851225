"""From regions to pieces: each is measured, and what a stronger burst explains is left out."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._support.checks import Floats
from .arrays import best_run
from .cells import FRAMES_PER_CELL, Grid, Powers
from .pieces import ALIKE, Piece, is_tail, merged
from .regions import VALLEY, Region

# Two or three bursts may start and stop together by design, as in neighbouring channels. More are one signal.
_COMB = 4
# Pieces further apart than this many frames are not tried as fragments of one burst.
_LONGEST_FADE = 64 * FRAMES_PER_CELL


def _merge_combs(pieces: list[Piece]) -> list[Piece]:
    """Several pieces that start and stop together are the harmonics or the subcarriers of one signal."""
    groups: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda each: each.start):
        slack = FRAMES_PER_CELL + piece.length // 20
        recent = groups[bisect_left(groups, piece.start - slack, key=lambda group: group[0].start) :]
        if group := next((each for each in recent if abs(each[0].stop - piece.stop) <= slack), None):
            group.append(piece)
        else:
            groups.append([piece])
    return [piece for group in groups for piece in ([merged(group)] if len(group) >= _COMB else group)]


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
    frames: Callable[[int, int, slice], Powers]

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
            start, stop, spread = self._ends(region, weights[at], levels.item(at))
            length, quieting = stop - start, region.quieting
            pieces.append(
                Piece(
                    start, stop, length, energies[at], noises[at] * length, region.margin, quieting, 1, spread
                )
            )
        return pieces

    def _ends(self, region: Region, weights: Powers, level: float) -> tuple[int, int, float]:
        """The most likely first and last frames, and the frames over which the energy is spread.

        `weights` sum a frame's groups of bins, so that noise comes to 1 and the burst to about `level`.
        """
        columns, margin = region.columns, 0 if region.quieting else 1
        first = (self.first + max(columns.start - margin, 0)) * FRAMES_PER_CELL
        last = (self.first + min(columns.stop + margin, self.whitened.shape[1])) * FRAMES_PER_CELL
        if region.quieting:
            return first, last, math.inf
        envelope = (self.frames(first, last, slice(None)) @ weights).astype(float)
        level = max(min(level, ALIKE), np.sort(envelope).item(envelope.size // 2), 1.01)
        crossing = max(math.log(level) / (1 - 1 / level), level / VALLEY)
        start, stop = best_run(envelope - crossing)
        above = np.minimum(envelope[start:stop], VALLEY * level) - 1
        return first + start, first + stop, float(above.sum() ** 2 / (above @ above + 1e-30))

    def _cells(self, piece: Piece) -> slice:
        first, last = (frame // FRAMES_PER_CELL - self.first for frame in (piece.start, piece.stop - 1))
        return slice(first, last + 1)

    def _alternate(self, one: Piece, other: Piece) -> bool:
        """Whether two alike pieces at one time take turns, as the tones of frequency-shift keying do."""
        if -one.gap(other) < max(32, 0.7 * max(one.length, other.length)) or one.power > ALIKE * other.power:
            return False
        start, stop = max(one.start, other.start), min(one.stop, other.stop)
        first, second = (
            self.frames(start, stop, slice(at, at + 1))[:, 0].astype(float)
            for at in (int(each.energy.argmax()) // self.grid.group for each in (one, other))
        )
        first, second = first - first.mean(), second - second.mean()
        return bool(first @ second < -0.5 * np.sqrt((first @ first) * (second @ second)))

    def _is_spur(self, piece: Piece, host: Piece) -> bool:
        """Whether a stronger piece at the same time explains this one.

        It does if the piece is its other part across the band's edge. So does a far stronger one, unless the
        piece's band is clear for the rest of that time.
        """
        circular = self.grid.iq and self.grid.bins == self.grid.size
        wraps = circular and min(piece.low, host.low) < 1 and max(piece.high, host.high) > len(self.floor) - 1
        if host.quieting or (wraps and -piece.gap(host) > 0.7 * host.length):
            return True
        if host.power < VALLEY * piece.power:
            return False
        own, whole = self._cells(piece), self._cells(host)
        envelope = self.whitened[int(piece.low) : int(piece.high) + 1, whole].mean(axis=0) - 1
        others = np.ones(envelope.size, bool)
        others[max(0, own.start - 1 - whole.start) : own.stop + 1 - whole.start] = False
        if others.mean() < 0.25:
            return True
        elsewhere = envelope[others].mean()
        return bool(elsewhere > 1 or envelope[~others].mean() < ALIKE * elsewhere)

    def _is_explained(self, piece: Piece, stronger: list[Piece]) -> bool:
        """Whether the piece is only a tail, a skirt or a spur of these stronger ones of the same time."""
        covered = 0
        for other in stronger:
            if is_tail(piece, other, -piece.length / 2):
                return True
            if self._is_spur(piece, other):
                covered += FRAMES_PER_CELL - piece.gap(other)
        return covered >= 0.7 * piece.length

    def tidied(self, pieces: list[Piece]) -> list[Piece]:
        """The pieces, with fragments of one burst united, and without what a stronger burst explains."""
        kept: list[Piece] = []
        spans = np.zeros((2, len(pieces)), np.int64)
        for piece in sorted(pieces, key=lambda each: (not each.quieting, -each.power)):
            starts, stops = spans[:, : len(kept)]
            gaps = np.maximum(starts - piece.stop, piece.start - stops)
            near, during = ((gaps < gap).nonzero()[0].tolist() for gap in (_LONGEST_FADE, 0))
            place = next(
                (
                    at
                    for at in near
                    if kept[at].continues(piece) or (at in during and self._alternate(kept[at], piece))
                ),
                None,
            )
            if place is not None:
                kept[place] = merged([kept[place], piece])
            elif self._is_explained(piece, [kept[at] for at in during]):
                continue
            else:
                place = len(kept)
                kept.append(piece)
            spans[:, place] = kept[place].start, kept[place].stop
        return _merge_combs(kept)
