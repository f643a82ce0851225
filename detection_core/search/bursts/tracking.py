"""The search along a whole recording: its settings, which stretch is next, and which bursts have ended."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._support.messages import InputError
from ...files.formats.storage import Values
from ..hourly import ASSUMED_RATE
from .boxes import LONGEST_BOX, Thresholds, damped, set_thresholds, take_weak
from .cells import FRAMES_PER_CELL, TILE, Grid, Spectrogram, quantiles, runs
from .floor import INTERFERENCE, Floor, estimate_floor
from .grouping import Group, Medium, Stretch, bursts
from .pieces import CLICK, Piece, measured, merged
from .quieting import quietings
from .regions import Region, take_strong

# An endless burst is cut after this many horizons, to keep the memory flat.
_LONGEST_BURST = 8
# The cells that are searched at once, so that they stay in the processor's cache.
_PART = 4096


class Request(NamedTuple):
    """What the user asked for. Times are in samples, and frequencies in cycles a sample."""

    sample_rate: float | None
    false_per_hour: float
    band: tuple[float, float] | None
    shortest: float | None
    longest_gap: float | None

    def check_shortest(self, limit: int, reason: str) -> None:
        """Refuse a length that would leave out every burst, as one given in the wrong unit does."""
        if self.shortest and self.shortest > limit:
            rate, unit = (self.sample_rate, "s") if self.sample_rate else (1, "samples")
            given = self.shortest / rate
            hint = f" For {given:g} samples, give {given / rate:.3g} s." if self.sample_rate else ""
            raise InputError(f"shortest is {given:g} {unit}, but {reason} {limit / rate:g} {unit}.{hint}")

    def grid(self, opening: Values) -> Grid:
        """The spectrogram for a recording that opens with these samples."""
        iq, rate, (low, high) = np.iscomplexobj(opening), self.sample_rate or 1, self.band or (-1, 1)
        if high <= -0.5 * iq or low >= 0.5:
            unit = ("Hz" if self.sample_rate else "cycles/sample") + " from the centre" * iq
            raise InputError(
                f"band must overlap the recording's, which is {-rate / 2 if iq else 0:g} to {rate / 2:g} "
                f"{unit}; got {low * rate:g} to {high * rate:g}."
            )
        # The floor needs a few hundred cells. Ground motion has events of a few dozen samples.
        most = min(opening.size / 512, 32 if 1 < rate < 1000 else 128, (self.shortest or math.inf) / 2)
        brief = iq and self.shortest is None and self.band is None and _is_brief_traffic(opening)
        size = 8 if brief else 2 ** int(math.log2(max(most, 16)))
        # For real samples, the bins at zero and at half the sample rate hold offsets and half the freedom.
        first, last = np.round(np.clip([low * size, high * size], -size // 2 if iq else 1, size // 2 - 1))
        return Grid(size, iq, int(first), int(last - first) + 1)


def _is_brief_traffic(opening: Values) -> bool:
    """Whether what stands out is mostly wideband bursts of 48 to 320 samples, such as transponders' replies.

    The pulses of a keyed carrier are brief too, but narrow, and they are better seen as a whole.
    """
    if not 0 < (peak := np.abs(opening.real).max() + np.abs(opening.imag).max()) < np.inf:
        return False
    steps = ((opening - opening.mean()) * (1 / peak))[: opening.size // 8 * 8].reshape(-1, 8)
    power = np.convolve(np.vecdot(steps, steps).real, [0.5, 0.5], "same").astype(np.float32)
    # Noise never passes the lower threshold, and a burst has to pass the higher one on average.
    low, high = quantiles(power, 0.1)[0] * np.array([4, 10])
    found = [steps[a:b].ravel() for a, b in runs(power > low) if power[a:b].sum() > high * (b - a)]
    brief = [burst for burst in found if 48 <= burst.size <= 320]
    mostly = len(brief) >= 8 and 2 * sum(map(len, brief)) >= sum(map(len, found))
    return bool(mostly and np.median([abs(np.vdot(x[:-1], x[1:]) / np.vdot(x, x)) for x in brief]) < 0.7)


def _carriers(floor: Floor, first: int) -> Iterator[Piece]:
    """The steady lines and lasting interference in a floor that begins at the recording's cell `first`."""
    raised = floor.steady > 2
    for rows, blocks in ndimage.find_objects(ndimage.label(raised)[0]) if raised.any() else []:
        ends = (min(block * floor.block, floor.gaps.size) for block in (blocks.start, blocks.stop))
        start, stop = ((first + cell) * FRAMES_PER_CELL for cell in ends)
        level, steady, energy = floor.level[:, blocks], floor.steady[:, blocks], np.zeros(len(raised))
        noise = (level / steady).mean(axis=1, dtype=float) * (stop - start)
        energy[rows] = level[rows].mean(axis=1, dtype=float) * (stop - start) - noise[rows]
        yield Piece(start, stop, stop - start, energy, noise, float(steady[rows].max()) / 2)


def _carry_on(known: list[Piece], piece: Piece, gap: int) -> None:
    """Add a piece to those that are known, as one with any that it continues within so many frames."""
    same = [each for each in known if each.gap(piece) <= gap and each.shares_band(piece)]
    known[:] = [*(each for each in known if each not in same), merged([*same, piece])]


class Tracker:
    """Searches a recording a *horizon* at a time, with one horizon before and one after to show the floor.

    The stretches are fixed by the samples' numbers alone, so nothing depends on how the input is cut. It
    counts the cells that are `done`, those of them that were `searched`, being no gap, the `clicks` that
    were left out, and the `cost` of the noise's roughness, in decibels times cells.
    """

    def __init__(self, request: Request, opening: Values, length: int) -> None:
        grid = request.grid(opening)
        self.hop, self.medium = grid.size // 2, Medium.of(request.sample_rate, grid)
        # Brief traffic comes as quickly as the pulses of a message, so none of it is joined.
        self.request = request._replace(longest_gap=request.longest_gap or 0) if grid.size == 8 else request
        # The cells for which a signal must last to count as steady: 4 s, within the bounds of memory.
        self.horizon = int(min(max((request.sample_rate or math.inf) / self.hop, 4096), 15000)) // TILE * TILE
        longest = _LONGEST_BURST * self.horizon * FRAMES_PER_CELL * self.hop
        request.check_shortest(longest, "no burst lasts over")
        self.fewest_frames = FRAMES_PER_CELL if request.shortest is None else request.shortest / self.hop
        # With a short transform, or a shortest burst of the user's, an impulse may be what is sought.
        blank = request.shortest is None and grid.size >= 64
        self.spectrogram = Spectrogram(grid, opening, self.horizon, blank, length)
        self.done, self.searched, self.clicks, self.cost, self._released = 0, 0, 0, 0.0, 0
        self.carriers, self._open, self._ended = list[Piece](), list[Piece](), list[Group]()
        self._under = np.full(grid.bins, np.inf, np.float32)

    def feed(self, samples: Values) -> Iterator[Group]:
        """The bursts that are now complete."""
        for _ in self.spectrogram.feed(samples):
            if self.spectrogram.stop == self.done + 2 * self.horizon:
                self._search(self.done + self.horizon)
                self.spectrogram.forget_before(self.done - self.horizon)
                yield from self._release(last=False)

    def finish(self) -> list[Group]:
        """The bursts that are left."""
        self.spectrogram.flush()
        self._search(self.spectrogram.stop)
        return self._release(last=True)

    @np.errstate()
    def _search(self, cell: int) -> None:
        """Find the pulses and the carriers up to this cell of the recording."""
        np.setbufsize(1024)  # As in `Spectrogram.flush`.
        cells, first, request = self.spectrogram.cells, self.spectrogram.first, self.request
        start, stop, self.done = self.done - first, cell - first, cell
        floor = estimate_floor(self.spectrogram, self.horizon, self.medium.name == "sound", self._under)
        if floor is None:
            return
        own, per_second = floor.within(start, stop), request.sample_rate or ASSUMED_RATE
        self._under = np.where(own.steady > INTERFERENCE, own.level / own.steady, np.float32(np.inf))[:, -1]
        for carrier in _carriers(own, first + start):
            _carry_on(self.carriers, carrier, self.horizon * FRAMES_PER_CELL // 16)
        false_per_cell = request.false_per_hour * FRAMES_PER_CELL * self.hop / (3600 * per_second)
        thresholds = set_thresholds(cells, floor, start, stop, false_per_cell)
        searched = int(np.count_nonzero(~own.gaps))
        self.searched, self.cost = self.searched + searched, self.cost + thresholds.cost_db * searched
        for part in pairwise([*range(start, max(stop - _PART // 2, start + 1), _PART), stop]):
            begin, end = ((first + each) * FRAMES_PER_CELL for each in part)
            for pulse in self._pulses(floor, thresholds, *part):
                if pulse.start < begin < pulse.stop:  # The last part cut it in two.
                    _carry_on(self._open, pulse.between(begin, end), 0)
                elif begin <= pulse.start < end:
                    self._open.append(pulse.between(begin, end))

    def _pulses(self, floor: Floor, thresholds: Thresholds, start: int, stop: int) -> list[Piece]:
        """The pulses in these columns, and a little past both ends, so that one across an end is whole."""
        spectrogram, start, stop = self.spectrogram, max(0, start - LONGEST_BOX), stop + LONGEST_BOX
        cells, floor = spectrogram.cells[:, start:stop], floor.within(start, stop)
        rest = damped(floor.whitened(cells), fading := thresholds.fading[1])
        regions = [*take_strong(rest, floor, thresholds.limits[1, 1], fading, self.medium.name == "radio")]
        regions += take_weak(rest, thresholds)
        falls = () if spectrogram.grid.iq else quietings(cells, floor.level, floor.block, floor.gaps)
        for begin, end, margin in falls:
            whitened = cells[:, begin:end] / floor.raised[:, [begin // floor.block]]
            regions.append(Region(0, begin, whitened, margin, (0, 0), quieting=True))
        first = spectrogram.first + start
        pieces = [each for each in measured(regions, spectrogram, floor, first) if each.power > floor.flicker]
        return Stretch(pieces, spectrogram, floor, first, self.medium).pulses()

    def _messages(self, now: int) -> list[Piece]:
        """A steady signal that was seen to start and to stop is a burst. Those that yet may are returned."""
        horizon = self.horizon * FRAMES_PER_CELL
        begun = [c for c in self.carriers if c.start % horizon and c.length <= _LONGEST_BURST * horizon]
        stopped = [each for each in begun if each.stop % horizon and each.stop < now]
        self._open, self.carriers = self._open + stopped, [c for c in self.carriers if c not in stopped]
        return [each for each in begun if each.stop == now]

    def _release(self, last: bool) -> list[Group]:
        """The bursts that nothing further can join, nor come before."""
        request, horizon, now = self.request, self.horizon * FRAMES_PER_CELL, self.done * FRAMES_PER_CELL
        waiting, gap = self._messages(now), request.longest_gap and request.longest_gap / self.hop
        groups, self._open = bursts(self._open, (self._released, now), self.medium, gap), []
        # In sound, a click's echo spreads it over a frame or so more.
        click = (request.shortest is None) * (3.5 if self.medium.name == "sound" else CLICK)
        for group in groups:
            recent = not last and now - group.whole.stop <= (horizon / 4 if gap is None else gap)
            if recent and group.whole.length <= _LONGEST_BURST * horizon:
                self._open += group.parts + group.fringe + group.copies
            elif group.whole.spread < click or group.whole.length < self.fewest_frames:
                self.clicks += 1
            else:
                self._ended.append(group)
        earliest = now if last else min((piece.start for piece in self._open + waiting), default=now)
        self._ended.sort(key=lambda group: (group.whole.start, group.whole.low))
        ready = [group for group in self._ended if group.whole.start < earliest]
        self._ended = self._ended[len(ready) :]
        self._released = max([self._released, *(min(group.whole.stop, earliest) for group in ready)])
        return ready
