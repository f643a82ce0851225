"""The spectrogram that the search works on, made as the samples arrive.

A *frame* is one transform, and frames overlap by half. A *cell* is the mean power of four frames in one bin.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ..._formats.storage import Values
from ..._support.checks import Flags, Floats

Powers = NDArray[np.float32]

FRAMES_PER_CELL = 4
# Cells that are transformed at once. They fit in the processor's cache, and since their bounds are fixed,
# rounding does not depend on how the input was cut.
TILE = 128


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

    def sample(self, frame: int) -> int:
        """The first sample that is nearer to the middle of this frame than to that of the one before."""
        return frame * self.hop + self.hop // 2

    def frequency(self, edge: float) -> float:
        """In cycles a sample. The first bin that is searched lies between the edges 0 and 1."""
        return min(max((self.first + edge - 0.5) / self.size, -0.5), 0.5)


@dataclass(frozen=True)
class Tile:
    """Consecutive cells. `frames` has a row for each frame, and `cells` a row for each bin.

    `missing` marks the cells that hold a sample which is no number, and `silent` those whose samples are
    all the same.
    """

    frames: Powers
    cells: Powers
    missing: Flags
    silent: Flags


class Transform:
    """Turns samples into tiles. `opening` are the first samples, which give the DC offset and the scale."""

    def __init__(self, grid: Grid, opening: Values) -> None:
        self.grid, self._waiting = grid, opening[:0]
        known = opening[:: opening.size // 8192 | 1]
        known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1, opening.dtype)
        middle = np.median(known.real) + 1j * np.median(known.imag) if grid.iq else np.median(known)
        self._offset = opening.dtype.type(middle)
        # Powers are kept in single precision, so samples in any unit are brought near 1.
        self._scale = 1 / (float(np.abs(known - self._offset).max()) or 1)
        window = _hann(grid.size) * self._scale
        # Alternating signs put zero frequency in the middle. Each value is there twice, for I and for Q.
        window = np.repeat(window * (-1) ** np.arange(grid.size), 2) if grid.iq else window
        self._window = window.astype(opening.real.dtype)
        self._step = np.inf

    @property
    def rounding(self) -> float:
        """The power of samples that flip between neighbouring steps of the converter, in a cell's units."""
        return (self._step * self._scale) ** 2 / 4 * (1 + self.grid.iq) if self._step < np.inf else 0.0

    def feed(self, samples: Values) -> Iterator[Tile]:
        """The tiles that these samples complete."""
        step, overlap = TILE * self.grid.cell, self.grid.hop
        samples = np.concatenate([self._waiting, samples], dtype=self._waiting.dtype)
        starts = range(0, samples.size - step - overlap + 1, step)
        self._waiting = samples[len(starts) * step :].copy()
        for start in starts:
            yield self._tile(samples[start : start + step + overlap])

    def finish(self) -> Iterator[Tile]:
        """The whole cells that are left, if there are any."""
        if (cells := (self._waiting.size - self.grid.hop) // self.grid.cell) > 0:
            yield self._tile(self._waiting[: cells * self.grid.cell + self.grid.hop])

    def _tile(self, samples: Values) -> Tile:
        grid = self.grid
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.abs(np.diff(samples.real[:1024]))
            self._step = min(self._step, float(steps.min(initial=np.inf, where=steps > 0)))
            values, size = (samples - self._offset).view(self._window.dtype), self._window.size
            tapered = sliding_window_view(values, size)[:: size // 2] * self._window
            if grid.iq:
                spectra, first = fft.fft(tapered.view(samples.dtype), overwrite_x=True), grid.first + grid.hop
            else:
                spectra, first = fft.rfft(tapered), grid.first
            frames = np.abs(spectra[:, first : first + grid.bins]).astype(np.float32, copy=False)
            frames *= frames
            pairs = frames[::2] + frames[1::2]
            cells = pairs[::2] + pairs[1::2]
            cells *= np.float32(1 / FRAMES_PER_CELL)
            missing = ~np.isfinite(cells.sum(axis=1))
        if missing.any():
            cells[missing], frames[np.repeat(missing, FRAMES_PER_CELL)] = 0, 0
        return Tile(frames, np.ascontiguousarray(cells.T), missing, _constant(samples, grid))


def _constant(samples: Values, grid: Grid) -> Flags:
    """Which cells hold one value throughout."""
    rows = samples[grid.hop // 2 : -grid.hop // 2].reshape(-1, grid.cell)
    same = (rows[:, 0] == rows[:, 1]) & (rows[:, 0] == rows[:, -1])
    if same.any():
        same[same] = (rows[same] == rows[same, :1]).all(axis=1)
    return same
