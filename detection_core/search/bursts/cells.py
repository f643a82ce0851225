"""The spectrogram that the search works on, made as the samples arrive, and small operations on it.

A *frame* is one transform, and frames overlap by half. A *cell* is the mean power of four frames in one bin.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ..._support.checks import Flags, Floats
from ...files.formats.storage import Values

Powers = NDArray[np.float32]
_Scalar = TypeVar("_Scalar", np.bool_, np.float32)

FRAMES_PER_CELL = 4
# Cells are made this many at once, within fixed bounds, so rounding does not depend on how the input was cut.
TILE = 512


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    padded = np.zeros(flags.size + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def best_run(values: Floats) -> tuple[int, int]:
    """The start and stop of the run, of one value or more, whose sum is greatest."""
    sums = np.zeros(values.size + 1)
    np.add.accumulate(values, out=sums[1:])
    stop = 1 + int((sums[1:] - np.minimum.accumulate(sums[:-1])).argmax())
    return int(sums[:stop].argmin()), stop


def widened(values: NDArray[_Scalar], axis: int = -1) -> NDArray[_Scalar]:
    """The greatest of each value and its two neighbours."""
    result = values.copy()
    before, after = values.swapaxes(axis, 0), result.swapaxes(axis, 0)
    np.maximum(after[1:], before[:-1], out=after[1:])
    np.maximum(after[:-1], before[1:], out=after[:-1])
    return result


def quantiles(values: Powers, *levels: float) -> Powers:
    """A row for each level, over a vector or each row. Sorting is far quicker than `np.quantile`."""
    return np.sort(values).T[[round(level * (values.shape[-1] - 1)) for level in levels]]


def block_means(cells: Powers, block: int) -> Powers:
    """Each row's means over whole blocks of this many values."""
    count = cells.shape[1] // block
    return cells[:, : count * block].reshape(len(cells), count, block) @ np.full(block, 1 / block, np.float32)


def band_means(values: Powers, bands: int = 16) -> Powers:
    """The means over up to this many equal bands, none of which is under two bins wide."""
    return _averaging(len(values), max(1, min(bands, len(values) // 2))) @ values


@cache
def _averaging(bins: int, bands: int) -> Powers:
    members = np.arange(bins) * bands // bins == np.arange(bands)[:, None]
    return (members / members.sum(axis=1, keepdims=True)).astype(np.float32)


def _hann(size: int) -> Floats:
    """A periodic Hann window that keeps the level of white noise."""
    return np.sin(np.pi * np.arange(size) / size) ** 2 / np.sqrt(3 * size / 8)


@cache
def white_variance(cells: int, bins: int) -> float:
    """The variance of the mean power in a box, for white Gaussian noise of level 1."""
    window, frames, apart = _hann(64), cells * FRAMES_PER_CELL, np.arange(-3, 4)
    same, following = np.abs(np.fft.fft([window**2, window * np.pad(window[32:], (0, 32))])[:, apart]) ** 2
    pairs = np.maximum(bins - np.abs(apart), 0)
    return float(pairs @ (frames * same + 2 * (frames - 1) * following)) / (frames * bins) ** 2


def white_quantile(cells: int, bins: int, score: float) -> float:
    """The mean power in a box of such noise that lies `score` normal deviations up (Wilson and Hilferty)."""
    variance = white_variance(cells, bins)
    return float(1 - variance / 9 + score * variance**0.5 / 3) ** 3


class Grid(NamedTuple):
    """Transforms of `size` points, of which the bins from `first` up to `first + bins` are searched.

    Bins are numbered from zero frequency, so `first` is negative for I/Q samples.
    """

    size: int
    iq: bool
    first: int
    bins: int

    def frequency(self, edge: float) -> float:
        """In cycles a sample. The first bin that is searched lies between the edges 0 and 1."""
        return min(max((self.first + edge - 0.5) / self.size, -0.5), 0.5)


def blank_impulses(values: NDArray[np.floating], step: float) -> int:
    """Zero brief impulses, before a transform can spread them over the band, and count them.

    The values may be I and Q in turn. A flip of the converter by a `step` or two is noise, and no impulse.
    """
    rows = values[: values.size // 128 * 128].reshape(-1, 128)
    totals = np.vecdot(rows, rows)
    # Only rows that stand out from one near them are looked at, which spares the inside of a pulsed message.
    near = np.concatenate([totals[-2:], totals, totals[:2]])
    lowest = np.minimum(np.minimum(near[:-4], near[1:-3]), np.minimum(near[3:-1], near[4:]))
    if len(rows) < 2 or not (places := np.flatnonzero(totals > 2 * lowest)).size:
        return 0
    # An impulse fills under a quarter of its row, and is five standard deviations high. Narrowband noise
    # fades deeply, so those are taken from the usual row too.
    middle, upper, top = quantiles(rows[places] ** 2, 0.5, 0.75, 1)
    limit = np.maximum(55 * middle, max(50 * quantiles(totals, 0.5)[0] / 128, (3 * step) ** 2))
    if not (found := (top > limit) & (upper <= limit / 4)).any():
        return 0
    before = rows[places := places[found]]
    after = before * (before**2 <= limit[found, None] / 4)
    # Cutting the top off a smooth pulse, such as a plosive in speech, would make a click.
    rough = [(np.diff(each.reshape(-1, 64, 2), 4, axis=1) ** 2).sum(axis=(1, 2)) for each in (before, after)]
    rows[places[rough[1] < rough[0]]] = after[rough[1] < rough[0]]
    return int(np.count_nonzero(np.diff(places[rough[1] < rough[0]], prepend=-2) > 1))


class Spectrogram:
    """The latest cells of a recording, from `first` up to `stop`, in arrays that are made once.

    `opening` are the first samples, which give the DC offset and the scale. If it is to `blank` impulses, it
    counts them. Frames are kept too, in a ring, as sums over each `group` of bins.
    """

    def __init__(self, grid: Grid, opening: Values, horizon: int, blank: bool, length: int) -> None:
        self.grid, self._blank, self.first, self.stop, self.impulses = grid, blank, 0, 0, 0
        # Frames only time a burst's ends. The spectrum of sound is too steep to be summed for that.
        self.hop, self.group = grid.size // 2, max(1, grid.size // 32) if grid.iq else 1
        # No more room is taken than a recording of a known `length` can fill.
        most = (length // (TILE * FRAMES_PER_CELL * self.hop) + 1) * TILE if length else 3 * horizon
        cells, groups = min(3 * horizon, most), -(-grid.bins // self.group)
        # Rows that lie a power of two apart would compete for the same lines of the processor's cache.
        self._cells, self._flags = np.empty((grid.bins, cells + 16), np.float32), np.empty((3, cells), bool)
        self._frames = np.empty((min(2 * horizon + TILE, most) * FRAMES_PER_CELL, groups), np.float32)
        self.first_spectrum = np.zeros(grid.bins, np.float32)
        known = np.nan_to_num(opening[:: opening.size // 8192 | 1], posinf=0, neginf=0).astype(complex)
        # A carrier at the centre is no offset, so that is taken from the parts in which it is least.
        middles = np.median(known[: known.size // 16 * 16].view(float).reshape(16, -1, 2), axis=1) @ [1, 1j]
        least = np.array(sorted(filter(None, middles), key=abs)[:5] or [0j])
        middle = least.mean() if abs(least.mean()) > 4 * least.std() else 0j
        self._offset = np.asarray(middle if grid.iq else middle.real, opening.dtype)
        # Powers are kept in single precision, so samples in any unit are brought near 1.
        self._scale, self._step = 1 / (float(np.abs(known - middle).max()) or 1), 0.0
        window = _hann(grid.size) * self._scale
        # Alternating signs put zero frequency in the middle. Each value is there twice, for I and for Q.
        window = np.repeat(window * (-1) ** np.arange(grid.size), 2) if grid.iq else window
        self._window = window.astype(opening.real.dtype)
        self._samples, self._filled = np.empty((TILE * FRAMES_PER_CELL + 1) * self.hop, opening.dtype), 0
        overlapping = sliding_window_view(self._samples, grid.size)[:: self.hop]
        self._overlapping = overlapping.view(self._window.dtype)
        self._tapered = np.empty(self._overlapping.shape, self._window.dtype)

    @property
    def cells(self) -> Powers:
        """A row for each bin."""
        return self._cells[:, : self.stop - self.first]

    @property
    def flags(self) -> Flags:
        """A row each for the cells with a sample that is no number, those on a line, and the clipped ones."""
        return self._flags[:, : self.stop - self.first]

    @property
    def rounding(self) -> float:
        """The power of samples that flip between neighbouring steps of the converter, in a cell's units."""
        return (self._step * self._scale) ** 2 / 4 * (1 + self.grid.iq)

    def frames(self, start: int, stop: int) -> Powers:
        """The power of the recording's frames from `start` up to `stop`, by frame and group of bins."""
        start, stop = start % len(self._frames), start % len(self._frames) + stop - start
        if stop <= len(self._frames):
            return self._frames[start:stop]
        return np.concatenate([self._frames[start:], self._frames[: stop - len(self._frames)]])

    def forget_before(self, cell: int) -> None:
        if (spent := cell - self.first) > 0:
            for row in (*self._cells, *self._flags):
                row[: self.stop - cell] = row[spent : self.stop - self.first]
            self.first = cell

    def feed(self, samples: Values) -> Iterator[None]:
        """Add the tiles that these samples complete, pausing after each."""
        while samples.size:
            room = self._samples[self._filled :][: samples.size]
            np.subtract(samples[: room.size], self._offset, out=room)
            samples, self._filled = samples[room.size :], self._filled + room.size
            if self._filled == self._samples.size:
                self.flush()
                self._samples[: self.hop], self._filled = self._samples[-self.hop :], self.hop
                yield

    @np.errstate(invalid="ignore", over="ignore")
    def flush(self) -> None:
        """Add the whole cells that have been fed."""
        grid, count = self.grid, (self._filled // self.hop - 1) // FRAMES_PER_CELL
        if (frames := count * FRAMES_PER_CELL) <= 0:
            return
        np.setbufsize(1024)  # Long rows are then not copied to a buffer. `errstate` restores the size.
        samples = self._samples[: (frames + 1) * self.hop]
        steps = np.abs(np.diff(samples.real[:1024]))
        step = float(steps.min(initial=self._step or np.inf, where=steps > 0))
        self._step = step if step < np.inf else 0
        silent, clipped = self._faults(samples[self.hop // 2 : -self.hop // 2].reshape(count, -1))
        self.impulses += blank_impulses(samples.view(self._window.dtype), self._step) if self._blank else 0
        rows = np.multiply(self._overlapping[:frames], self._window, out=self._tapered[:frames])
        rows = fft.fft(rows.view(samples.dtype), overwrite_x=True) if grid.iq else fft.rfft(rows)
        first = grid.first + self.hop * grid.iq
        # Each row now holds the squares of each bin's real and imaginary parts.
        squares = np.square(parts := rows.view(self._window.dtype), out=parts)
        squares = squares[:, 2 * first : 2 * (first + grid.bins)].astype(np.float32, copy=False)
        means = np.full(FRAMES_PER_CELL, 1 / FRAMES_PER_CELL, np.float32) @ squares.reshape(count, 4, -1)
        place = slice(self.stop - self.first, self.stop - self.first + count)
        cells, missing = means[:, ::2] + means[:, 1::2], np.zeros(count, bool)
        if not np.isfinite(cells.max()):
            missing = ~np.isfinite(cells.sum(axis=1))
            cells[missing], squares[np.repeat(missing, FRAMES_PER_CELL)] = 0, 0
        if short := -squares.shape[1] % (2 * self.group):
            squares = np.pad(squares, ((0, 0), (0, short)))
        ring = self.frames(self.stop * FRAMES_PER_CELL, self.stop * FRAMES_PER_CELL + frames).ravel()
        np.matmul(squares.reshape(ring.size, -1), np.ones(2 * self.group, np.float32), out=ring)
        self.first_spectrum = self.first_spectrum if self.stop else cells[:16].mean(axis=0)
        self._cells[:, place], self._flags[:, place] = cells.T, (missing, silent, clipped)
        self.stop += count

    def _faults(self, rows: Values) -> tuple[Flags, Flags]:
        """Which rows are constant or a line across a gap, and which reach one same greatest value."""
        some = np.ascontiguousarray(rows.real[:, :: rows.shape[1] // 12 | 1].T)  # These rule out most rows.
        peaks = some.max(axis=0)
        # A line may have been rounded to the converter's steps, or to single precision.
        slack = 1.01 * self._step + 1e-6 * (np.abs(some[0]) + np.abs(some[-1]) + np.abs(self._offset))
        least, most = (steps := some[1:] - some[:-1]).min(axis=0), steps.max(axis=0)
        if (straight := (most - least <= slack) & (least * np.sign(most) >= 0)).any():
            rises = rows[straight] - rows[straight, :1]
            errors = np.abs(rises - rises[:, -1:] * np.linspace(0, 1, rows.shape[1], dtype=some.dtype))
            straight[straight] = errors.max(axis=1) <= slack[straight] * (rises[:, -1] != 0)
        top = peaks == np.fmax.reduce(peaks)
        return straight, top & (np.count_nonzero(top) > 2)
