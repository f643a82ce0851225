"""The whitening filter on a stream, by overlap-save.

Transforms sit at fixed places in the recording, so no result depends on how the input was cut.
"""

import math
from collections.abc import Iterator
from numbers import Complex

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..checks import Samples, shown
from .faults import (
    OFFSET_SAMPLES,
    REACH,
    Clipping,
    covering,
    fault_notes,
    gaps_in,
    offset_in,
    offset_text,
    parts,
    runs_of,
)
from .storage import Values

_BATCH = 2**15
# A transform's rounding is spread over all its samples. Where its input, at the filter's greatest gain,
# has this many times the power of its quietest output, it is done again in double precision.
_SINGLE_RANGE = 1e5
_QUIET_RUN = 32


def checked_offset(offset: complex | None, iq: bool) -> complex | None:
    if offset is None:
        return None
    if isinstance(offset, bool) or not isinstance(offset, Complex) or not math.isfinite(abs(offset)):
        raise ValueError(f"offset must be a finite number, or None to estimate it; got {shown(offset)}.")
    if offset.imag and not iq:
        raise ValueError(f"offset must be real, as the samples are; got {shown(offset)}.")
    return complex(offset) if iq else float(offset.real)


def powers(rows: Values) -> Values:
    """Σ|y|² along the last axis, which must be contiguous."""
    return np.vecdot(parts(rows), parts(rows))


class Whitener:
    """lfilter(taps, 1, x − offset), with NaN wherever the filter is starting or holds a sample of a gap.

    `dtype` is that of the samples, and sets the precision. An `offset` of None is estimated at the start.
    """

    def __init__(self, taps: Samples, dtype: np.dtype[np.generic], offset: complex | None) -> None:
        self._iq, self._order = dtype.kind == "c", len(taps) - 1
        self.offset = checked_offset(offset, self._iq)
        self._size = max(1024, 1 << (8 * self._order).bit_length())
        self._hop = (self._size - self._order) // _QUIET_RUN * _QUIET_RUN
        self._tap, self._exact = taps[0].item(), (fft.fft if self._iq else fft.rfft)(taps, self._size)
        self._peak = float(np.abs(self._exact).max()) ** 2
        self._dtype = dtype if 1e-24 < self._peak < 1e24 else np.result_type(dtype, float)
        self._response = self._exact.astype(np.result_type(self._dtype, np.complex64))
        # The samples not yet filtered wait in the buffer, after `_lead` that were.
        self._lead = self._size - self._hop + REACH
        self._batch = max(1, _BATCH // self._hop) * self._hop
        self._buffer = np.ones(self._lead + max(self._batch, OFFSET_SAMPLES) + REACH, self._dtype)
        self._held = self._done = 0
        self._clipping, self._gaps, self._missing = Clipping(), 0, 0
        self._residue = np.zeros(3, complex)
        # The least and the greatest whitened power of any transform.
        self.levels = math.inf, 0.0

    def feed(self, samples: Values) -> Iterator[Values]:
        """The whitened samples that these complete."""
        while samples.size:
            room = self._buffer[self._lead + self._held :][: samples.size]
            room[:], samples = samples[: room.size], samples[room.size :]
            self._held += room.size
            self._clipping.add(room)
            count = max(self._held - REACH, 0) // self._hop * self._hop
            if count and (self.offset is not None or self._held >= OFFSET_SAMPLES):
                yield self._advance(count)

    def finish(self) -> Iterator[Values]:
        """The rest, at the end of the input."""
        if self._held:
            yield self._advance(self._held)

    def _advance(self, count: int) -> Values:
        lead, held = self._lead, self._held
        if self.offset is None:
            self.offset = offset_in(self._buffer[lead : lead + min(held, OFFSET_SAMPLES)])
        # A transform starts `overlap` samples before its first output.
        overlap, first = self._size - self._hop, 0 if self._done else lead
        gaps = gaps_in(self._buffer[first : lead + held])
        x = self._buffer[lead - overlap : lead + count]
        with np.errstate(all="ignore"):
            if self.offset or gaps is not None or not self._done:
                x = x - self.offset
            if gaps is not None:
                gaps = np.r_[np.zeros(first, bool), gaps][lead - overlap : lead + count]
                x[gaps] = 0
            if not self._done:
                x[:overlap] = 0
            y = self._filtered(x, count)
        if gaps is not None:
            starts, stops = (edge - overlap for edge in runs_of(gaps))
            y[covering(starts, stops + self._order, count)] = np.nan
            self._gaps += int(np.count_nonzero(starts >= 0))
            self._missing += int(gaps[overlap:].sum())
        y[: max(self._order - self._done, 0)] = np.nan
        self._buffer[: lead + held - count] = self._buffer[count : lead + held]
        self._held, self._done = held - count, self._done + count
        return y

    def _filtered(self, x: Values, count: int) -> Values:
        if short := -count % self._hop:
            x = np.concatenate([x, np.zeros(short, x.dtype)])
        rows = sliding_window_view(x, self._size)[:: self._hop]
        if not self._order:
            y = rows * self._tap
            self._watch(y.sum(axis=1), powers(y))
            return y.ravel()[:count]
        y, sums = self._convolved(rows, self._response)
        if parts(y).itemsize < 8:
            reach = powers(rows) * (self._peak / self._size)
            # Whitened noise has power 1, so only loud transforms can have quiet samples at risk.
            if (loud := ~(reach < _SINGLE_RANGE / 10)).any():
                quietest = powers(y.reshape(len(y), -1, _QUIET_RUN)).min(axis=1) / _QUIET_RUN
                if (again := loud & ~(reach < _SINGLE_RANGE * quietest)).any():
                    y[again] = self._convolved(rows[again].astype(np.result_type(x, float)), self._exact)[0]
        self._watch(sums, powers(y))
        return y.ravel()[:count]

    def _convolved(self, rows: Values, response: Values) -> tuple[Values, Values]:
        """Each row's outputs, and its component at zero frequency."""
        spectra = fft.fft(rows) if self._iq else fft.rfft(rows)
        spectra *= response
        sums = spectra[:, 0].copy()
        y = fft.ifft(spectra, overwrite_x=True) if self._iq else fft.irfft(spectra, self._size)
        return np.ascontiguousarray(y[:, self._size - self._hop :]), sums

    def _watch(self, sums: Values, energies: Values) -> None:
        """Averages what is left at zero frequency, giving loud transforms little weight."""
        levels = energies.astype(float) / self._hop
        weights = 1 / np.maximum(levels, 1)
        terms = weights * sums / self._size
        if np.isfinite(total := terms.sum()):
            self._residue += total, np.vdot(terms, terms), weights.sum()
            self.levels = min(self.levels[0], levels.min()), max(self.levels[1], levels.max())

    @property
    def notes(self) -> tuple[str, ...]:
        """What was wrong with the samples so far, and what was done about it."""
        notes = [f"Removed a DC offset of {offset_text(self.offset)}."] if self.offset else []
        total, squares, weight = self._residue
        if abs(total) ** 2 > max(25 * squares.real, 1e-3 * weight.real**2):
            notes.append(
                "A DC offset or a carrier at the centre remains, at "
                f"{20 * math.log10(abs(total / weight)):.0f} dB "
                "against the whitened noise, and may raise false alarms. Give the mean of a quiet stretch "
                "as the offset."
            )
        return (*notes, *fault_notes(self._gaps, self._missing, self._clipping.count))


def whitened(x: Values, taps: Samples, offset: complex | None) -> Values:
    """A whole array at once."""
    whitener = Whitener(taps, x.dtype, offset)
    return np.concatenate([x[:0], *whitener.feed(x), *whitener.finish()])


def lag_sums(blocks: Values, lags: int) -> Iterator[Values]:
    """Σ conj(y[i])·y[i − l] within each row, for l = 0 to `lags`."""
    yield powers(blocks)
    for lag in range(1, lags + 1):
        yield np.vecdot(blocks[:, lag:], blocks[:, :-lag])
