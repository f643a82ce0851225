"""The whitening filter on a stream.

Its tiles sit at fixed places in the recording, so no result depends on how the input was cut.
"""

import math
from collections import deque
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

# The level and what is left of the offset are watched in this many samples of each of the latest tiles.
_WATCHED, _WATCHED_TILES = 256, 2**13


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


class Whitener:
    """lfilter(taps, 1, x − offset), with NaN wherever the filter is starting or holds a sample of a gap.

    `dtype` is that of the samples, and sets the precision. An `offset` of None is estimated at the start.
    A carrier at the centre looks the same until it stops, so if there seems to be an offset, the first
    `patience` samples are held and their quietest place decides. If the mean falls later, it is taken anew
    from the sample `fell`. If the noise is under one quantisation step, `rounding` is the whitened power of
    the rounding error.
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
        self._in_gap, self.fell = False, 0
        self._energies, self._sums = (deque[complex](maxlen=_WATCHED_TILES) for _ in range(2))
        # While an estimated offset is in doubt, the latest samples are kept.
        self._patience, self._is_doubted, self._recent = patience, False, list[Values]()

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
                self.offset, self.fell, self._is_doubted = faults.offset_in(x), self._done, False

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
        watched = y[: count - count % tile].reshape(-1, tile)[:, -_WATCHED:]
        with np.errstate(all="ignore"):
            self._energies += powers(watched).tolist()
            self._sums += watched.sum(axis=1).tolist()
        self._buffer[: lead + held - count] = self._buffer[count : lead + held]
        self._held, self._done = held - count, self._done + count
        return y

    def notes(self, needs_level: bool = False) -> tuple[str, ...]:
        """What was wrong with the samples so far, and what was done about it."""
        notes, watched = [], np.array([self._energies, self._sums])
        levels, means = watched[:, np.isfinite(watched[0])] / _WATCHED
        if abs(offset := self.offset or 0) > self._least_offset:
            notes.append(f"Removed a DC offset of {faults.offset_text(offset)}.")
        # Loud samples count for little in the mean, which must stand out and be enough to matter.
        weights = 1 / np.maximum(levels := levels.real, 1)
        left, scatter = abs(weights @ means), np.linalg.norm(weights * means)
        if self.fell:
            notes.append(
                "A carrier at the centre was on from the start, and passed for the offset until sample "
                f"{self.fell:,}. It is listed up to its end, from the start or from the event before that."
            )
        elif left**2 > max(20 * scatter**2, 1e-3 * weights.sum() ** 2):
            notes.append(
                "A DC offset or a carrier at the centre remains, at "
                f"{20 * math.log10(left / weights.sum()):.0f} dB against the whitened noise. It can raise "
                "false alarms or hide a signal. Give the mean of a quiet stretch as the offset."
            )
        notes += faults.fault_notes(self._gaps, self._missing, self._clipping.count, self.rounding > 0)
        nearest = np.clip(1, levels.min(), levels.max()) if levels.any() else 1
        if needs_level and not 0.25 <= nearest <= 4:
            notes.append(
                f"Everywhere the samples are at least {abs(10 * math.log10(nearest)):.0f} dB "
                f"{'above' if nearest > 1 else 'below'} the noise that the detector expects. Measure the "
                "noise on a quiet stretch."
            )
        return tuple(notes)


def whitened(x: Values, taps: Samples, offset: complex | None) -> Values:
    """A whole array at once."""
    whitener = Whitener(taps, x.dtype, offset)
    return np.concatenate([x[:0], *whitener.feed(as_recording(x)), *whitener.finish()])
