"""The search along a whole recording: which stretch is next, and which bursts have ended."""

from ...files.formats.storage import Values
from .cells import FRAMES_PER_CELL, Grid, History, Transform
from .floor import estimate_floor
from .joining import grouped
from .pieces import Piece, merged
from .search import search_stretch
from .settings import Request
from .thresholds import LONGEST_BOX


class Tracker:
    """Searches a recording a *horizon* at a time, with one horizon before and one after to show the floor.

    The stretches are fixed by the samples' numbers alone, so nothing depends on how the input is cut.
    """

    def __init__(self, request: Request, grid: Grid, opening: Values) -> None:
        self.request, self.grid, self.horizon = request, grid, request.horizon(grid)
        self.carriers: list[Piece] = []
        # The cells that have been searched so far, and those of them that were no gap.
        self.done = self.searched = 0
        self._too_short = 0
        self._cost_db = 0.0
        self._history = History(grid, 3 * self.horizon, 2 * self.horizon + LONGEST_BOX)
        # With a short transform, or a shortest burst of the user's, an impulse may be what is sought.
        self._transform = Transform(
            grid, opening, self._history, request.shortest is None and grid.size >= 64
        )
        self._open: list[Piece] = []
        self._ended: list[Piece] = []
        self._released = 0

    @property
    def clicks(self) -> int:
        """The events that were left out for being too short."""
        return self._too_short + self._transform.impulses

    @property
    def cost_db(self) -> float:
        """What the noise's roughness has cost, on average."""
        return self._cost_db / max(self.searched, 1)

    def feed(self, samples: Values) -> list[Piece]:
        """The bursts that are now complete."""
        bursts = []
        for _ in self._transform.feed(samples):
            if self._history.stop == self.done + 2 * self.horizon:
                self._search(self.done + self.horizon)
                self._history.forget_before(self.done - self.horizon)
                bursts += self._release(self.done * FRAMES_PER_CELL)
        return bursts

    def finish(self) -> list[Piece]:
        """The bursts that are left."""
        self._transform.finish()
        self._search(self._history.stop)
        return self._release(None)

    def _search(self, stop: int) -> None:
        grid, start, self.done = self.grid, self.done, stop
        sound = self.request.is_sound(grid)
        if floor := estimate_floor(self._history, self._transform.rounding, self.horizon, grid, sound):
            found = search_stretch(self._history, floor, start, stop, grid, self.request.false_per_cell(grid))
            self._open += found.pieces
            self._add_carriers(found.carriers)
            self.searched += found.searched
            self._cost_db += found.cost_db * found.searched

    def _add_carriers(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            same = [
                each
                for each in self.carriers
                if each.gap(piece) <= self.horizon * FRAMES_PER_CELL // 16 and each.shares_band(piece)
            ]
            self.carriers = [*(each for each in self.carriers if each not in same), merged([*same, piece])]

    def _release(self, now: int | None) -> list[Piece]:
        """The bursts that nothing after frame `now` can join, nor come before. None is the end."""
        horizon, rules = self.horizon * FRAMES_PER_CELL, self.request.joining(self.grid)
        gap = rules.longest_gap
        groups = grouped(self._open, self._released, self.done * FRAMES_PER_CELL, rules)
        self._open = []
        for parts in groups:
            whole = merged(parts, pulses=True)
            length = whole.stop - whole.start
            recent = now is not None and now - whole.stop <= (horizon / 4 if gap is None else gap)
            if length > horizon and len(parts) == 1 and not whole.quieting:
                self._add_carriers(parts)
            elif recent and length <= 4 * horizon:  # An endless train is cut, to keep the memory flat.
                self._open += parts
            elif self.request.is_too_short(whole, self.grid):
                self._too_short += 1
            else:
                self._ended.append(whole)
        earliest = min((piece.start for piece in self._open), default=self.done * FRAMES_PER_CELL)
        self._ended.sort(key=lambda burst: (burst.start, burst.low))
        ready = [burst for burst in self._ended if burst.start < earliest]
        self._ended = self._ended[len(ready) :]
        self._released = max([self._released, *(min(piece.stop, earliest) for piece in ready)])
        return ready
