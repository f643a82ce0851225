"""The search along a whole recording: which stretch is next, and which bursts have ended."""

from collections.abc import Iterable

from ..._formats.storage import Values
from .cells import FRAMES_PER_CELL, TILE, Grid, Tile, Transform
from .joining import grouped
from .pieces import Piece, united
from .search import Context, search
from .settings import Request


class Tracker:
    """Searches a recording a *horizon* at a time, with one horizon before and one after to show the floor.

    The stretches are fixed by the samples' numbers alone, so nothing depends on how the input is cut.
    """

    def __init__(self, request: Request, grid: Grid, opening: Values) -> None:
        self.request, self.grid, self.horizon = request, grid, request.horizon(grid)
        self.carriers: list[Piece] = []
        # Counts of cells: all that were made, those searched so far, and those of them that were no gap.
        self.cells = self.done = self.searched = 0
        self.clicks = 0
        self._cost_db = 0.0
        self._transform = Transform(grid, opening)
        self._tiles: list[Tile] = []
        self._first = 0
        self._open: list[Piece] = []
        self._ended: list[tuple[Piece, int]] = []
        self._released = 0

    @property
    def cost_db(self) -> float:
        """What the noise's roughness has cost, on average."""
        return self._cost_db / max(self.searched, 1)

    def feed(self, samples: Values) -> list[tuple[Piece, int]]:
        """The bursts that are now complete, each with its number of pulses."""
        return self._add(self._transform.feed(samples))

    def finish(self) -> list[tuple[Piece, int]]:
        """The bursts that are left."""
        bursts = self._add(self._transform.finish())
        self._search(self.cells)
        return bursts + self._release(None)

    def _add(self, tiles: Iterable[Tile]) -> list[tuple[Piece, int]]:
        bursts = []
        for tile in tiles:
            self._tiles.append(tile)
            self.cells += tile.cells.shape[1]
            if self.cells == self.done + 2 * self.horizon:
                self._search(self.done + self.horizon)
                bursts += self._release(self.done * FRAMES_PER_CELL)
        return bursts

    def _search(self, stop: int) -> None:
        found = search(
            Context(self._first, self._tiles),
            self.done,
            stop,
            rounding=self._transform.rounding,
            horizon=self.horizon,
            iq=self.grid.iq,
            false_per_cell=self.request.false_per_cell(self.grid),
        )
        self._open += found.pieces
        self._add_carriers(found.carriers)
        self.done, self.searched = stop, self.searched + found.searched
        self._cost_db += found.cost_db * found.searched
        spent = max(0, stop - self.horizon - self._first) // TILE
        self._tiles, self._first = self._tiles[spent:], self._first + spent * TILE

    def _add_carriers(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            same = [
                each
                for each in self.carriers
                if each.gap(piece) <= self.horizon * FRAMES_PER_CELL // 16 and each.shares_band(piece)
            ]
            self.carriers = [*(each for each in self.carriers if each not in same), united([*same, piece])]

    def _release(self, now: int | None) -> list[tuple[Piece, int]]:
        """The bursts that nothing after frame `now` can join, nor come before. None is the end."""
        horizon, gap = self.horizon * FRAMES_PER_CELL, self.request.longest_gap
        gap = None if gap is None else gap / self.grid.hop
        groups = grouped(
            self._open, self._released, self.done * FRAMES_PER_CELL, gap, self.request.pause(self.grid)
        )
        self._open = []
        for parts in groups:
            whole = united(parts, pulses=True)
            length = whole.stop - whole.start
            recent = now is not None and now - whole.stop <= (horizon / 4 if gap is None else gap)
            if length > horizon and len(parts) == 1 and not whole.quieting:
                self._add_carriers(parts)
            elif recent and length <= 4 * horizon:  # An endless train is cut, to keep the memory flat.
                self._open += parts
            elif self.request.is_too_short(whole, self.grid):
                self.clicks += 1
            else:
                self._ended.append((whole, len(parts)))
        earliest = min((piece.start for piece in self._open), default=self.done * FRAMES_PER_CELL)
        self._ended.sort(key=lambda burst: (burst[0].start, burst[0].low))
        ready = [burst for burst in self._ended if burst[0].start < earliest]
        self._ended = self._ended[len(ready) :]
        self._released = max([self._released, *(min(piece.stop, earliest) for piece, _ in ready)])
        return ready
