"""The search of one stretch of a recording, with the cells before and after it to show the floor."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Integers
from .arrays import widened
from .cells import FRAMES_PER_CELL, Grid, History, Powers, white_variance
from .damping import SteepBins, damp, line_damping
from .floor import Floor
from .grouping import Medium, pulses
from .measuring import Searched
from .pieces import Piece
from .quieting import quietings
from .regions import Region, cut_at_hops
from .strong import take_strong
from .thresholds import LONGEST_BOX, Thresholds, box_lengths, set_thresholds
from .weak import take_weak

# The thresholds are measured on up to this many quiet cells.
_CALIBRATION = 2048
# The cells that are searched at once, so that they stay in the processor's cache.
_PART = 4096


@dataclass(frozen=True)
class Findings:
    """The pieces of bursts and of carriers in a stretch, and what the noise's roughness cost there."""

    pieces: list[Piece]
    carriers: list[Piece]
    cost_db: float
    searched: int


def _whitened(
    cells: Powers, floor: Floor, blocks: slice | Integers, bins: slice | Flags = slice(None)
) -> Powers:
    """Power over the floor. Where the floor has been raised, the power is too, so that noise stays at 1."""
    level, raised = floor.level[bins][:, blocks], floor.raised[bins][:, blocks]
    whitened = np.repeat(np.reciprocal(raised), floor.block, axis=1)[:, : cells.shape[1]]
    whitened *= cells
    if (rows := np.flatnonzero((raised > level).any(axis=1))).size:
        whitened[rows] += np.repeat(1 - level[rows] / raised[rows], floor.block, axis=1)[:, : cells.shape[1]]
    return whitened


def _quiet_cells(cells: Powers, floor: Floor) -> Powers:
    """Whitened cells from quiet blocks, taken evenly from all of them."""
    blocks, block = np.flatnonzero(floor.quiet), floor.block
    blocks = blocks[np.linspace(0, blocks.size - 1, min(blocks.size, _CALIBRATION // block)).astype(int)]
    taken = cells[:, : cells.shape[1] // block * block].reshape(len(cells), -1, block)[:, blocks]
    quiet = _whitened(taken.reshape(len(cells), -1), floor, blocks).reshape(taken.shape)
    # In a crowded recording even the quietest blocks hold bursts, which are no roughness of the noise.
    means = quiet @ np.full(block, 1 / block, np.float32)
    quiet[widened(means > max(4, 1 + 10 * white_variance(block, 1) ** 0.5), 0)] = 1
    return quiet.reshape(len(cells), -1)


def _thresholds(cells: Powers, floor: Floor, start: int, stop: int, false_per_cell: float) -> Thresholds:
    """The thresholds for the cells from `start` up to `stop`."""
    blocks = floor.blocks(start, stop)
    steep = SteepBins.of(floor.raised[:, blocks].mean(axis=1))
    whitened = _whitened(cells[steep.where, start:stop], floor, blocks, steep.where)
    whitened[:, floor.gaps[start:stop]] = 1
    known_from = int(np.count_nonzero(floor.quiet)) * floor.block
    damping = line_damping(whitened, steep, box_lengths(stop - start))
    return set_thresholds(_quiet_cells(cells, floor), damping, known_from, false_per_cell)


def _carriers(floor: Floor, first: int, start: int, stop: int) -> list[Piece]:
    """The steady lines and lasting interference between two cells of a context that begins at `first`."""
    blocks = floor.blocks(start, stop)
    steady, level = floor.steady[:, blocks], floor.level[:, blocks]
    found, raised = [], steady > 2
    for rows, columns in ndimage.find_objects(ndimage.label(raised)[0]) if raised.any() else []:
        ends = (min(start + block * floor.block, stop) for block in (columns.start, columns.stop))
        begin, end = ((first + cell) * FRAMES_PER_CELL for cell in ends)
        noise = (level[:, columns] / steady[:, columns]).mean(axis=1, dtype=float) * (end - begin)
        energy = np.zeros_like(noise)
        energy[rows] = level[rows, columns].mean(axis=1, dtype=float) * (end - begin) - noise[rows]
        found.append(Piece(begin, end, end - begin, energy, noise, float(steady[rows, columns].max()) / 2))
    return found


def _clipped(piece: Piece, start: int, stop: int) -> Piece | None:
    """The part of a piece between two frames."""
    start, stop = max(start, piece.start), min(stop, piece.stop)
    if start >= stop:
        return None
    if (share := (stop - start) / (piece.stop - piece.start)) == 1:
        return piece
    frames = max(1, round(piece.frames * share))
    return replace(
        piece, start=start, stop=stop, frames=frames, energy=piece.energy * share, noise=piece.noise * share
    )


def _pieces(
    history: History, floor: Floor, thresholds: Thresholds, start: int, stop: int, grid: Grid, medium: Medium
) -> list[Piece]:
    """The pieces of bursts between two of the history's cells."""
    # The search reaches past both ends, so that a burst across an end is judged whole.
    first, last = max(0, start - LONGEST_BOX), min(history.cells.shape[1], stop + LONGEST_BOX)
    blocks = floor.blocks(first, last)
    whitened = _whitened(history.cells[:, first:last], floor, blocks)
    whitened[:, floor.gaps[first:last]] = 1
    searched = Searched(
        history.first + first,
        whitened,
        floor.raised[:, blocks],
        floor.level[:, blocks],
        floor.block,
        grid,
        history.clipped[first:last],
        history.frames,
    )
    rest = damp(whitened.copy(), thresholds.damping[1])
    regions = take_strong(rest, searched.floor, floor.block, thresholds)
    if medium.name == "radio":
        regions = [part for region in regions for part in cut_at_hops(region)]
    regions += take_weak(rest, thresholds)
    for begin, end in (
        []
        if grid.iq
        else quietings(history.cells[:, first:last], searched.noise, floor.block, floor.gaps[first:last])
    ):
        change = whitened[:, begin:end]
        depth = 1 / (4 * float(np.quantile(change.mean(axis=1), 0.1)))
        regions.append(Region(0, begin, change, depth, quieting=True))
    pieces = pulses(
        searched, [each for each in searched.measure(regions) if each.power > floor.flicker], medium
    )
    own = [(history.first + cell) * FRAMES_PER_CELL for cell in (start, stop)]
    return [part for piece in pieces if (part := _clipped(piece, *own))]


def search_stretch(
    history: History, floor: Floor, start: int, stop: int, grid: Grid, medium: Medium, false_per_cell: float
) -> Findings:
    """What lies between the recording's cells `start` and `stop`, over the floor of this history."""
    start, stop = start - history.first, stop - history.first
    thresholds = _thresholds(history.cells, floor, start, stop, false_per_cell)
    count = max(1, round((stop - start) / _PART))
    bounds = [*range(start, start + count * _PART, _PART), stop]
    return Findings(
        [
            piece
            for part in pairwise(bounds)
            for piece in _pieces(history, floor, thresholds, *part, grid, medium)
        ],
        _carriers(floor, history.first, start, stop),
        thresholds.cost_db,
        int(np.count_nonzero(~floor.gaps[start:stop])),
    )
