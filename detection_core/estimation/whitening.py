"""The whitening filter on a stream.

Its tiles sit at fixed places in the recording, so no result depends on how the input was cut.
"""

import math
from collections.abc import Iterator
from numbers import Complex

import numpy as np

from .._numerics.convolution import aligned, filter_for
from .._support.checks import Samples, shown
from .._support.messages import InputError
from ..files.formats.storage import Values
from ..files.recording import CHUNK, Recording, as_recording
from . import faults
from .faults import OFFSET_SAMPLES, REACH, covering, gaps_in, real_view, runs_of

# The level and what is left of the offset are watched in this many samples of each tile.
_WATCHED = 256


def checked_offset(offset: complex | None, iq: bool) -> complex | None:
    if offset is None:
        return None
    if isinstance(offset, bool) or not isinstance(offset, Complex) or not math.isfinite(abs(offset)):
        raise InputError(f"offset must be a finite number, or None to estimate it; got {shown(offset)}.")
    if offset.imag and not iq:
        raise InputError(f"offset must be real, as the samples are; got {shown(offset)}.")
    return complex(offset) if iq else float(offset.real)


def powers(rows: Values) -> Values:
    """Σ|y|² along the last axis, which must be contiguous."""
    return np.vecdot(real_view(rows), real_view(rows))


class LevelMonitor:
    """The range of the whitened level, and the mean that remains, in which loud samples count for little."""

    def __init__(self) -> None:
        self._waiting: list[Values] = []
        self._levels, self._sums = (math.inf, 0.0), np.zeros(3, complex)

    def add(self, rows: Values) -> None:
        self._waiting.append(rows.copy())
        if len(self._waiting) >= 16:
            self._settle()

    def _settle(self) -> None:
        if self._waiting:
            rows, self._waiting = np.concatenate(self._waiting), []
            with np.errstate(all="ignore"):
                levels = powers(rows).astype(float) / _WATCHED
                means = rows @ np.full(_WATCHED, 1 / _WATCHED, rows.dtype)
            levels, means = levels[np.isfinite(levels)], means[np.isfinite(levels)]
            weights = 1 / np.maximum(levels, 1)
            self._sums += weights @ means, np.sum(np.abs(weights * means) ** 2), weights.sum()
            self._levels = levels.min(initial=self._levels[0]), levels.max(initial=self._levels[1])

    @property
    def levels(self) -> tuple[float, float]:
        self._settle()
        return self._levels

    @property
    def offset_db(self) -> float | None:
        """The power of the mean, if it stands out and is enough to matter."""
        self._settle()
        total, squares, weight = np.abs(self._sums)
        return 20 * math.log10(total / weight) if total**2 > max(20 * squares, 1e-3 * weight**2) else None


class Whitener:
    """lfilter(taps, 1, x − offset), with NaN wherever the filter is starting or holds a sample of a gap.

    `dtype` is that of the samples, and sets the precision. An `offset` of None is estimated at the start.
    A carrier at the centre looks the same until it stops, so if there seems to be an offset, the first
    `patience` samples are held and their quietest place decides. If the mean falls later, it is taken anew.
    If the noise is under one quantisation step, `rounding` is the whitened power of the rounding error.
    """

    def __init__(
        self, taps: Samples, dtype: np.dtype[np.generic], offset: complex | None, patience: int = 0
    ) -> None:
        self.offset, self._order = checked_offset(offset, dtype.kind == "c"), len(taps) - 1
        dtype = dtype if 1e-12 < np.abs(taps).max() < 1e12 else np.result_type(dtype, float)
        # A smaller offset lies 30 dB under the noise, and is not worth a word.
        self._least_offset = 0.03 / float(max(abs(taps[0]), abs(taps.sum())))
        self._filter = filter_for(taps, dtype)
        self._taps, self._started, self.rounding = taps, False, 0.0
        # The first samples settle the offset and whether zeros are gaps. The second takes fewer of them.
        self._first_look = OFFSET_SAMPLES if offset is None else 2 * self._filter.tile
        # The samples not yet filtered wait in the buffer, after `_lead` that were.
        self._lead, tile = self._filter.overlap + REACH, self._filter.tile
        self._buffer = aligned(self._lead + max(CHUNK, OFFSET_SAMPLES) + tile + REACH, dtype)
        self._buffer[:] = 1
        self._held = self._done = 0
        # No sample from this one on is infinite or NaN.
        self._finite_from = 0
        self._clipping, self._gaps, self._missing = faults.Clipping(), 0, 0
        self._in_gap, self.monitor = False, LevelMonitor()
        # While an estimated offset is in doubt: the latest samples, and where the mean was seen to fall.
        self._patience, self._is_doubted, self._recent, self._fell = patience, False, list[Values](), 0

    def _room(self) -> Values:
        """The mean is judged at fixed places, so the input is cut at those."""
        left = OFFSET_SAMPLES - (self._done + self._held) % OFFSET_SAMPLES
        return self._buffer[self._lead + self._held :][
            : left if self._is_doubted or not self._started else None
        ]

    def _follow(self) -> None:
        if self._recent and not (self._done + self._held) % OFFSET_SAMPLES:
            x, offset, self._recent = np.concatenate(self._recent), self.offset or 0, []
            with np.errstate(all="ignore"):
                is_lower = 2 * abs(mean := x.mean()) < abs(offset) and abs(mean - offset) > 0.1 * x.std()
            if is_lower and x.size == OFFSET_SAMPLES and gaps_in(x, self.rounding > 0) is None:
                self.offset, self._fell = faults.offset_in(x), self._done + self._held

    def feed(self, x: Recording) -> Iterator[Values]:
        """The whitened samples that these complete, and that no later input can change."""
        for room in x._read_into(self._room):
            self._held += room.size
            if not self._clipping.add(room):
                self._finite_from = self._done + self._held
            if self._is_doubted:
                self._recent.append(room.copy())
            while not self._started and self._held >= self._first_look:
                yield from self._start()
            count = max(self._held - REACH, 0) // self._filter.tile * self._filter.tile
            if count and self._started:
                yield self._advance(count)
            self._follow()

    def finish(self) -> Iterator[Values]:
        """The rest, at the end of the input."""
        while not self._started and self._held:
            yield from self._start()
        if self._held:
            yield self._advance(self._held)

    def _start(self) -> Iterator[Values]:
        """Looks at the first samples held, or passes over a gap with which they start."""
        first, tile = self._buffer[self._lead :][: min(self._held, self._first_look)], self._filter.tile
        with np.errstate(all="ignore"):
            variance = float(np.mean(np.abs(np.fft.fft(self._taps, 1024)) ** -2))
        step = faults.coarse_step(first, variance)
        gaps = gaps_in(first, step > 0)
        empty = 0 if gaps is None else int(np.r_[gaps, False].argmin())
        if count := max(empty - REACH, 0) // tile * tile:
            yield self._advance(count)
            return
        if self.offset is None:
            offset = faults.usual_offset(as_recording(first))
            if abs(offset) > self._least_offset and self._first_look < self._patience:
                self._first_look, held = self._patience, self._buffer
                self._buffer = aligned(held.size + self._patience, held.dtype)
                self._buffer[: held.size] = held
                return
            self.offset, self._is_doubted = offset, abs(offset) > self._least_offset
        self._started, self.rounding = True, faults.rounding_power(step, self._taps, np.iscomplexobj(first))

    def _advance(self, count: int) -> Values:
        lead, held, overlap, tile = self._lead, self._held, self._filter.overlap, self._filter.tile
        first = 0 if self._done else lead
        finite = self._finite_from <= max(self._done - lead, 0)
        gaps = gaps_in(self._buffer[first : lead + held], self.rounding > 0, finite)
        x = self._buffer[lead - overlap : lead + count]
        with np.errstate(all="ignore"):
            if self.offset or gaps is not None or not self._done:
                x = np.subtract(x, self.offset or 0)
            if gaps is not None:
                gaps = np.r_[np.zeros(first, bool), gaps][lead - overlap : lead + count]
                x[gaps] = 0
            if not self._done:
                x[:overlap] = 0
            x = np.concatenate([x, np.zeros(-count % tile, x.dtype)]) if count % tile else x
            y = self._filter(x)[:count]
        if gaps is not None:
            starts, stops = (edge - overlap for edge in runs_of(gaps))
            y[covering(starts, stops + self._order, count)] = np.nan
            # A gap that was under way in the last batch is not counted again.
            self._gaps += int(np.count_nonzero(starts >= self._in_gap))
            self._missing += int(gaps[overlap:].sum())
        self._in_gap = gaps is not None and bool(gaps[-1])
        if self._done < self._order:
            y[: self._order - self._done] = np.nan
        self.monitor.add(y[: count - count % tile].reshape(-1, tile)[:, -_WATCHED:])
        self._buffer[: lead + held - count] = self._buffer[count : lead + held]
        self._held, self._done = held - count, self._done + count
        return y

    @property
    def notes(self) -> tuple[str, ...]:
        """What was wrong with the samples so far, and what was done about it."""
        offset = self.offset or 0
        notes = []
        if abs(offset) > self._least_offset:
            notes.append(f"Removed a DC offset of {faults.offset_text(offset)}.")
        if self._fell:
            notes.append(
                f"A carrier at the centre was on from the start until shortly before sample {self._fell:,}. "
                "It passed for the offset, so only its end is listed."
            )
        elif (left := self.monitor.offset_db) is not None:
            notes.append(
                f"A DC offset or a carrier at the centre remains, at {left:.0f} dB against the whitened "
                "noise. It can raise false alarms or hide a signal. Give the mean of a quiet stretch as "
                "the offset."
            )
        return (
            *notes,
            *faults.fault_notes(self._gaps, self._missing, self._clipping.count, self.rounding > 0),
        )


def whitened(x: Values, taps: Samples, offset: complex | None) -> Values:
    """A whole array at once."""
    whitener = Whitener(taps, x.dtype, offset)
    return np.concatenate([x[:0], *whitener.feed(as_recording(x)), *whitener.finish()])


def lag_sums(blocks: Values, lags: int) -> Values:
    """Σ conj(y[i])·y[i − l] within each block, with a row for each l from 0 to `lags`."""
    sums = np.empty((lags + 1, len(blocks)), blocks.dtype)
    sums[0] = powers(blocks)
    for lag in range(1, lags + 1):
        np.vecdot(blocks[:, lag:], blocks[:, :-lag], out=sums[lag])
    return sums
