"""The search of one stretch of a recording, with the cells before and after it to show the floor."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .arrays import widened
from .cells import FRAMES_PER_CELL, TILE, Powers, Tile, white_variance
from .floor import Floor, estimate_floor
from .pieces import Piece, Searched
from .quieting import quietings
from .regions import Region
from .strong import take_strong
from .thresholds import LONGEST_BOX, line_damping, set_thresholds
from .weak import take_weak

# The thresholds are measured on up to this many quiet cells.
_CALIBRATION = 2048


@dataclass(frozen=True)
class Findings:
    """The pieces of bursts and of carriers in a stretch, and what the noise's roughness cost there."""

    pieces: list[Piece]
    carriers: list[Piece]
    cost_db: float
    searched: int


@dataclass(frozen=True)
class Context:
    """Consecutive tiles, of which the first begins at the recording's cell `first`."""

    first: int
    tiles: list[Tile]

    def frames(self, start: int, stop: int, bins: slice) -> Powers:
        """The power of the recording's frames from `start` to `stop` − 1."""
        size, origin = TILE * FRAMES_PER_CELL, self.first * FRAMES_PER_CELL
        start, stop = start - origin, stop - origin
        return np.concatenate(
            [
                self.tiles[at].frames[max(0, start - at * size) : stop - at * size, bins]
                for at in range(start // size, (stop - 1) // size + 1)
            ]
        )


def _whitened(cells: Powers, noise: Powers, raised: Powers, block: int) -> Powers:
    """Power over the floor. Where the floor has been raised, the power is too, so that noise stays at 1."""
    whitened = np.repeat(1 / raised, block, axis=1)[:, : cells.shape[1]]
    whitened *= cells
    if (rows := np.flatnonzero((raised > noise).any(axis=1))).size:
        whitened[rows] += np.repeat(1 - noise[rows] / raised[rows], block, axis=1)[:, : cells.shape[1]]
    return whitened


def _quiet_cells(cells: Powers, floor: Floor, raised: Powers) -> Powers:
    """Whitened cells from quiet blocks, taken evenly from all of them."""
    blocks = np.flatnonzero(floor.quiet)
    blocks = blocks[
        np.linspace(0, blocks.size - 1, min(blocks.size, _CALIBRATION // floor.block)).astype(int)
    ]
    columns = (blocks[:, None] * floor.block + np.arange(floor.block)).ravel()
    quiet = _whitened(cells[:, columns], floor.level[:, blocks], raised[:, blocks], floor.block)
    # In a crowded recording even the quietest blocks hold bursts, which are no roughness of the noise.
    means = quiet.reshape(-1, floor.block) @ np.full(floor.block, 1 / floor.block, np.float32)
    limit = max(4, 1 + 10 * white_variance(floor.block, 1) ** 0.5)
    quiet.reshape(len(quiet), -1, floor.block)[widened(means.reshape(len(quiet), -1) > limit, 0)] = 1
    return quiet


def _carriers(floor: Floor, first: int, start: int, stop: int) -> list[Piece]:
    """The steady lines and lasting interference between two cells of a context that begins at `first`."""
    blocks = slice(start // floor.block, -(-stop // floor.block))
    steady, level = floor.steady[:, blocks], floor.level[:, blocks]
    found = []
    for rows, columns in ndimage.find_objects(ndimage.label(steady > 2)[0]):
        ends = (min(start + block * floor.block, stop) for block in (columns.start, columns.stop))
        begin, end = ((first + cell) * FRAMES_PER_CELL for cell in ends)
        noise = (level[:, columns] / steady[:, columns]).mean(axis=1, dtype=float) * (end - begin)
        energy = np.zeros_like(noise)
        energy[rows] = level[rows, columns].mean(axis=1, dtype=float) * (end - begin) - noise[rows]
        found.append(Piece(begin, end, end - begin, energy, noise, 1))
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


def search(
    context: Context, start: int, stop: int, *, rounding: float, horizon: int, iq: bool, false_per_cell: float
) -> Findings:
    """What lies between the recording's cells `start` and `stop`."""
    cells = np.concatenate([tile.cells for tile in context.tiles], axis=1)
    missing = np.concatenate([tile.missing for tile in context.tiles])
    silent = np.concatenate([tile.silent for tile in context.tiles])
    floor = estimate_floor(cells, missing, silent, rounding=rounding, horizon=horizon, iq=iq)
    if floor is None:
        return Findings([], [], 0, 0)

    # The search reaches past both ends, so that a burst across an end is judged whole.
    first = max(0, start - context.first - LONGEST_BOX)
    last = min(cells.shape[1], stop - context.first + LONGEST_BOX)
    blocks = slice(first // floor.block, -(-last // floor.block))
    raised = np.maximum(floor.level, floor.least[:, None])
    whitened = _whitened(cells[:, first:last], floor.level[:, blocks], raised[:, blocks], floor.block)
    whitened[:, floor.gaps[first:last]] = 1
    damping = line_damping(whitened, raised[:, blocks].mean(axis=1))
    known_from = int(np.count_nonzero(floor.quiet)) * floor.block
    thresholds = set_thresholds(_quiet_cells(cells, floor, raised), damping, known_from, false_per_cell)

    searched = Searched(
        context.first + first,
        whitened,
        *(
            np.repeat(each[:, blocks], floor.block, axis=1)[:, : last - first]
            for each in (raised, floor.level)
        ),
        context.frames,
    )
    rest = whitened.copy()
    regions = take_strong(rest, searched.floor, thresholds) + take_weak(rest, thresholds)
    pieces = [searched.measure(region) for region in regions]
    if not iq:
        for begin, end in quietings(whitened).tolist():
            change = whitened[:, begin:end]
            depth = 1 / (4 * float(np.quantile(change.mean(axis=1), 0.1)))
            pieces.append(searched.measure(Region(0, begin, change, depth), quieting=True))
    # Noise under one step of the converter flips it now and then, which is no burst.
    least = rounding * len(cells) / 2 if np.median(floor.level[:, blocks].mean(axis=1)) < rounding else 0
    tidied = searched.tidied([piece for piece in pieces if piece and piece.power > least])
    inside = (_clipped(piece, start * FRAMES_PER_CELL, stop * FRAMES_PER_CELL) for piece in tidied)
    own = slice(start - context.first, stop - context.first)
    return Findings(
        [piece for piece in inside if piece],
        _carriers(floor, context.first, own.start, own.stop),
        thresholds.cost_db,
        int(np.count_nonzero(~floor.gaps[own])),
    )
