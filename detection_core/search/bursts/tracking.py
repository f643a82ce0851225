"""The search along a whole recording: which stretch is next, and which bursts have ended."""

import numpy as np

from ...files.formats.storage import Values
from .cells import FRAMES_PER_CELL, TILE, Grid, History, Transform
from .floor import estimate_floor
from .grouping import Group, bursts
from .pieces import Piece, merged
from .search import search_stretch
from .settings import LONGEST_BURST, Request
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
        self._ended: list[Group] = []
        self._released = 0
        self._under = np.full(grid.bins, np.inf, np.float32)

    @property
    def clicks(self) -> int:
        """The events that were left out for being too short."""
        return self._too_short + self._transform.impulses

    @property
    def cost_db(self) -> float:
        """What the noise's roughness has cost, on average."""
        return self._cost_db / max(self.searched, 1)

    def feed(self, samples: Values) -> list[Group]:
        """The bursts that are now complete."""
        ended = []
        for _ in self._transform.feed(samples):
            if self._history.stop == self.done + 2 * self.horizon:
                self._search(self.done + self.horizon)
                self._history.forget_before(self.done - self.horizon)
                ended += self._release(self.done * FRAMES_PER_CELL)
        return ended

    def finish(self) -> list[Group]:
        """The bursts that are left."""
        self._transform.finish()
        self._search(self._history.stop)
        return self._release(None)

    def _search(self, stop: int) -> None:
        grid, start, self.done = self.grid, self.done, stop
        medium = self.request.medium(grid)
        sound = medium.name == "sound"
        if floor := estimate_floor(
            self._history, self._transform.rounding, self.horizon, grid, sound, self._under
        ):
            rate = self.request.false_per_cell(grid)
            found = search_stretch(self._history, floor, start, stop, grid, medium, rate)
            last = (stop - 1 - self._history.first) // floor.block
            steady = floor.steady[:, last]
            self._under = np.where(steady > 4, floor.level[:, last] / steady, np.float32(np.inf))
            self._add_pulses(found.pieces)
            self._add_carriers(found.carriers)
            self.searched += found.searched
            self._cost_db += found.cost_db * found.searched

    def _add_pulses(self, pieces: list[Piece]) -> None:
        """A pulse that was cut in two, where one search ended and the next began, is made whole."""
        ends = {pulse.stop for pulse in self._open + pieces}
        for piece in pieces:
            if piece.start in ends and piece.start % (TILE * FRAMES_PER_CELL) == 0:
                same = [each for each in self._open if each.stop == piece.start and each.shares_band(piece)]
                self._open = [each for each in self._open if each not in same] + [merged([*same, piece])]
            else:
                self._open.append(piece)

    def _add_carriers(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            same = [
                each
                for each in self.carriers
                if each.gap(piece) <= self.horizon * FRAMES_PER_CELL // 16 and each.shares_band(piece)
            ]
            self.carriers = [*(each for each in self.carriers if each not in same), merged([*same, piece])]

    def _end_messages(self, now: int | None) -> list[Piece]:
        """A steady signal that was seen to start and to stop is a burst. Those that yet may are returned."""
        horizon, end = self.horizon * FRAMES_PER_CELL, self.done * FRAMES_PER_CELL
        # What ends just where a stretch does has only become part of the spectrum.
        begun = [
            each for each in self.carriers if each.start % horizon and each.length <= LONGEST_BURST * horizon
        ]
        stopped = [each for each in begun if each.stop % horizon and each.stop < end]
        self._open += stopped
        self.carriers = [each for each in self.carriers if each not in stopped]
        return [each for each in begun if each.stop == now]

    def _release(self, now: int | None) -> list[Group]:
        """The bursts that nothing after frame `now` can join, nor come before. None is the end."""
        request, grid, horizon = self.request, self.grid, self.horizon * FRAMES_PER_CELL
        gap = None if request.longest_gap is None else request.longest_gap / grid.hop
        watched = self._released, self.done * FRAMES_PER_CELL
        waiting = self._end_messages(now)
        groups, self._open = bursts(self._open, watched, request.medium(grid), gap, grid.first), []
        for group in groups:
            whole = group.whole
            recent = now is not None and now - whole.stop <= (horizon / 4 if gap is None else gap)
            if recent and whole.length <= LONGEST_BURST * horizon:
                self._open += group.parts + group.fringe + group.copies
            elif request.is_too_short(whole, grid):
                self._too_short += 1
            else:
                self._ended.append(group)
        earliest = min((piece.start for piece in self._open + waiting), default=watched[1])
        self._ended.sort(key=lambda group: (group.whole.start, group.whole.low))
        ready = [group for group in self._ended if group.whole.start < earliest]
        self._ended = self._ended[len(ready) :]
        self._released = max([self._released, *(min(group.whole.stop, earliest) for group in ready)])
        return ready
