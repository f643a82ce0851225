"""The spectrogram that the search works on, made as the samples arrive.

A *frame* is one transform, and frames overlap by half. A *cell* is the mean power of four frames in one bin.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ..._support.checks import Flags, Floats
from ...files.formats.storage import Values
from .blanking import blank_impulses

Powers = NDArray[np.float32]

FRAMES_PER_CELL = 4
# Cells that are transformed at once. They fit in the processor's cache, and since their bounds are fixed,
# rounding does not depend on how the input was cut.
TILE = 256


def _hann(size: int) -> Floats:
    """A periodic Hann window that keeps the level of white noise."""
    window = np.sin(np.pi * np.arange(size) / size) ** 2
    return window / np.linalg.norm(window)


@cache
def white_variance(cells: int, bins: int) -> float:
    """The variance of the mean power in a box, for white Gaussian noise of level 1."""
    window, frames, apart = _hann(64), cells * FRAMES_PER_CELL, np.arange(-3, 4)
    same, following = (
        np.abs(np.fft.fft(product, 64)[apart]) ** 2 for product in (window**2, window[:32] * window[32:])
    )
    pairs = np.maximum(bins - np.abs(apart), 0)
    return float(pairs @ (frames * same + 2 * (frames - 1) * following)) / (frames * bins) ** 2


def white_quantile(cells: int, bins: int, score: float) -> float:
    """The mean power in a box of such noise that lies `score` normal deviations up (Wilson and Hilferty)."""
    variance = white_variance(cells, bins)
    return (1 - variance / 9 + score * math.sqrt(variance) / 3) ** 3


@dataclass(frozen=True)
class Grid:
    """Transforms of `size` points, of which the bins from `first` up to `first + bins` are searched.

    Bins are numbered from zero frequency, so `first` is negative for I/Q samples.
    """

    size: int
    iq: bool
    first: int
    bins: int

    @property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return self.size // 2

    @property
    def cell(self) -> int:
        """The samples from one cell to the next."""
        return self.hop * FRAMES_PER_CELL

    @property
    def group(self) -> int:
        """Frames are kept as sums over this many bins, which spares memory and time at a radio's rates.

        They only time a burst's ends. The spectrum of sound is too steep to be summed so.
        """
        return max(1, self.size // 32) if self.iq else 1

    def sample(self, frame: int) -> int:
        """The first sample that is nearer to the middle of this frame than to that of the one before."""
        return frame * self.hop + self.hop // 2

    def frequency(self, edge: float) -> float:
        """In cycles a sample. The first bin that is searched lies between the edges 0 and 1."""
        return min(max((self.first + edge - 0.5) / self.size, -0.5), 0.5)


class History:
    """The latest part of the spectrogram. Its arrays are made once, for `capacity` cells.

    They hold the recording's cells from `first` up to `stop`. `cells` has a row for each bin. `missing` marks
    the cells that hold a sample which is no number, `silent` those whose samples lie on a line, and `clipped`
    those that reach the converter's limit. `opening` is the spectrum with which the recording begins.
    """

    def __init__(self, grid: Grid, capacity: int, frames_kept: int) -> None:
        bins, self._group = grid.bins, grid.group
        self.first = self.stop = 0
        self.opening = np.zeros(bins, np.float32)
        # Rows that lie a power of two apart would compete for the same lines of the processor's cache.
        self._cells = np.empty((bins, capacity + 16), np.float32)
        self._flags = np.empty((3, capacity), bool)
        # Frames are kept for fewer cells, in a ring.
        self._frames = np.empty((frames_kept * FRAMES_PER_CELL, -(-bins // grid.group)), np.float32)

    @property
    def cells(self) -> Powers:
        return self._cells[:, : self.stop - self.first]

    @property
    def missing(self) -> Flags:
        return self._flags[0, : self.stop - self.first]

    @property
    def silent(self) -> Flags:
        return self._flags[1, : self.stop - self.first]

    @property
    def clipped(self) -> Flags:
        return self._flags[2, : self.stop - self.first]

    def frames(self, start: int, stop: int, groups: slice = slice(None)) -> Powers:
        """The power of the recording's frames from `start` up to `stop`, by frame and group of bins."""
        size = len(self._frames)
        start, stop = start % size, start % size + stop - start
        if stop <= size:
            return self._frames[start:stop, groups]
        return np.concatenate([self._frames[start:, groups], self._frames[: stop - size, groups]])

    def add(self, squares: Powers, silent: Flags, clipped: Flags) -> None:
        """Take in a tile: a row for each frame, with the squares of each bin's real and imaginary parts."""
        by_cell = squares.reshape(silent.size, FRAMES_PER_CELL, -1)
        means = np.full(FRAMES_PER_CELL, 1 / FRAMES_PER_CELL, np.float32) @ by_cell
        cells = means[:, ::2] + means[:, 1::2]
        frames = self.frames(self.stop * FRAMES_PER_CELL, (self.stop + silent.size) * FRAMES_PER_CELL)
        if short := -squares.shape[1] % (2 * self._group):
            squares = np.pad(squares, ((0, 0), (0, short)))
        np.matmul(squares.reshape(frames.size, -1), np.ones(2 * self._group, np.float32), out=frames.ravel())
        missing = np.zeros_like(silent)
        if not np.isfinite(cells.max()):
            missing = ~np.isfinite(cells.sum(axis=1))
            cells[missing], frames[np.repeat(missing, FRAMES_PER_CELL)] = 0, 0
        if not self.stop:
            self.opening = cells[:16].mean(axis=0)
        place = slice(self.stop - self.first, self.stop - self.first + silent.size)
        self._cells[:, place], self._flags[:, place] = cells.T, (missing, silent, clipped)
        self.stop += silent.size

    def forget_before(self, cell: int) -> None:
        if (spent := cell - self.first) > 0:
            for row in (*self._cells, *self._flags):
                row[: self.stop - cell] = row[spent : self.stop - self.first]
            self.first = cell


class Transform:
    """Turns samples into cells. `opening` are the first samples, which give the DC offset and the scale.

    If it is to `blank` impulses, it counts them in `impulses`.
    """

    def __init__(self, grid: Grid, opening: Values, history: History, blank: bool) -> None:
        self.grid, self._history, self._blank, self.impulses = grid, history, blank, 0
        known = opening[:: opening.size // 8192 | 1]
        known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1, opening.dtype)
        values = known.astype(complex)
        # A carrier at the centre is no offset, so that is taken from a part whose mean is among the least.
        parts = np.array_split(values, min(16, values.size))
        middles = np.array([np.median(part.real) + 1j * np.median(part.imag) for part in parts])
        middles = middles[np.abs(middles).argsort()[: len(parts) // 4 + 1]]
        middle = middles.mean() if abs(middles.mean()) > 4 * middles.std() else 0j
        self._offset = np.asarray(middle if grid.iq else middle.real, opening.dtype)
        # Powers are kept in single precision, so samples in any unit are brought near 1.
        self._scale = 1 / (float(np.abs(values - middle).max()) or 1)
        window = _hann(grid.size) * self._scale
        # Alternating signs put zero frequency in the middle. Each value is there twice, for I and for Q.
        window = np.repeat(window * (-1) ** np.arange(grid.size), 2) if grid.iq else window
        self._window = window.astype(opening.real.dtype)
        self._samples, self._filled = np.empty(TILE * grid.cell + grid.hop, opening.dtype), 0
        # The overlapping frames are a view of the samples.
        self._frames = sliding_window_view(self._samples, grid.size)[:: grid.hop].view(self._window.dtype)
        self._tapered = np.empty(self._frames.shape, self._window.dtype)
        self._step = np.inf

    @property
    def rounding(self) -> float:
        """The power of samples that flip between neighbouring steps of the converter, in a cell's units."""
        return (self._step * self._scale) ** 2 / 4 * (1 + self.grid.iq) if self._step < np.inf else 0.0

    def feed(self, samples: Values) -> Iterator[None]:
        """Add the tiles that these samples complete to the history, pausing after each."""
        while samples.size:
            room = self._samples[self._filled :][: samples.size]
            np.subtract(samples[: room.size], self._offset, out=room)
            samples, self._filled = samples[room.size :], self._filled + room.size
            if self._filled == self._samples.size:
                self._add(TILE)
                self._samples[: self.grid.hop], self._filled = self._samples[-self.grid.hop :], self.grid.hop
                yield

    def finish(self) -> None:
        """Add the whole cells that are left."""
        if (cells := (self._filled - self.grid.hop) // self.grid.cell) > 0:
            self._add(cells)

    def _add(self, cells: int) -> None:
        grid = self.grid
        samples = self._samples[: cells * grid.cell + grid.hop]
        first = grid.first + grid.hop if grid.iq else grid.first
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.abs(np.diff(samples.real[:1024]))
            self._step = min(self._step, float(steps.min(initial=np.inf, where=steps > 0)))
            clipped = _clipped(samples[: -grid.hop].view(self._window.dtype).reshape(cells, -1), 1 + grid.iq)
            if self._blank:
                self.impulses += blank_impulses(samples.view(self._window.dtype), self._step)
            frames = slice(cells * FRAMES_PER_CELL)
            tapered = np.multiply(self._frames[frames], self._window, out=self._tapered[frames])
            rows = tapered.view(samples.dtype)
            squares = (fft.fft(rows, overwrite_x=True) if grid.iq else fft.rfft(rows)).view(tapered.dtype)
            np.square(squares, out=squares)
            searched = squares[:, 2 * first : 2 * (first + grid.bins)]
            silent = _straight(
                samples, grid, self._step if self._step < np.inf else 0, float(abs(self._offset))
            )
            self._history.add(searched.astype(np.float32, copy=False), silent, clipped)


def _clipped(rows: NDArray[np.floating], apart: int) -> Flags:
    """Which rows reach the greatest value of all, if several do. Values of one kind lie `apart`."""
    values = rows[:, :: 3 * apart]
    peaks = values.max(axis=1)
    top = peaks == np.fmax.reduce(peaks)
    return top & (np.count_nonzero(top) > 2)


def _straight(samples: Values, grid: Grid, step: float, offset: float) -> Flags:
    """Which cells hold a constant, or a line that was drawn across a gap, to within their rounding."""
    rows = samples[grid.hop // 2 : -grid.hop // 2].reshape(-1, grid.cell)
    ends = np.maximum(np.abs(rows[:, 0]), np.abs(rows[:, -1]))
    # A line may have been rounded to the converter's steps, or to single precision.
    slack = np.where(rows[:, 0] == rows[:, -1], 0, 1.01 * step + 4e-7 * (ends + offset))
    same = np.abs(rows[:, 0] - 2 * rows[:, 3] + rows[:, 6]) <= slack
    if same.any():
        lines = np.linspace(rows[same, 0], rows[same, -1], grid.cell, axis=1)
        same[same] = np.abs(rows[same] - lines).max(axis=1) <= slack[same]
    return same
