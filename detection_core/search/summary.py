"""Sums of lag products of a whitened recording, from which any banded detector is scored at once."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Range, Samples, read_only
from .._support.files import check_not_input, check_replaceable, replacing
from .._support.messages import InputError, ReadError
from ..estimation.faults import real_view, usual_offset
from ..estimation.whitening import Whitener
from ..files.formats.storage import Values
from ..files.recording import Recording, as_recording
from ..finite.statistic import Realisation
from ..noise import Noise, check_noise
from .scanning import BlockCutter, Scan, check_kind, check_realisation, lag_sums, real_rows, scores

_MAGIC = b"detection-explorer summary 1\n"
_LAGS = 16
_LONGEST = 2**14
_MOST_BLOCKS = 2**18
_SHORTEST = Range("shortest", _LAGS, _LONGEST, whole=True)


def _levels(rows: Values, shortest: int) -> Iterator[Values]:
    """The sums for blocks of `shortest`, of twice that, and so on, from rows that the longest would fill."""
    blocks = rows.reshape(-1, shortest)
    sums = lag_sums(blocks, _LAGS).astype(np.result_type(blocks, float))
    # The products that straddle each boundary, which two blocks gain when they are joined.
    across = np.zeros_like(sums[:, 1:])
    for lag in range(1, _LAGS + 1):
        across[lag] = np.vecdot(blocks[1:, :lag], blocks[:-1, -lag:])
    for _ in range((_LONGEST // shortest).bit_length()):
        yield real_rows(sums)
        pairs = sums.shape[1] // 2 * 2
        sums = sums[:, :pairs:2] + sums[:, 1:pairs:2] + across[:, :pairs:2]
        across = across[:, 1::2]


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Sums of lag products of a whitened recording, from which many detectors are scored at once.

    `Summary.of` reads the samples once. Its `scan` then gives what the function `scan` would, to rounding,
    in a time that is short enough for a slider.

    Attributes
    ----------
    samples : int
        The length of the recording.
    lengths : tuple of int
        The block lengths n that can be scored.
    lags : int
        The most lags m that can be scored.
    iq : bool
        Whether the samples are I/Q.
    taps : ndarray
        The whitening filter.
    sample_rate : float or None
        In Hz, if it is known.
    offset : complex
        The DC offset that was removed.
    notes : tuple of str
        Sentences on the offset, gaps and clipping.
    """

    samples: int
    lengths: tuple[int, ...]
    iq: bool
    taps: Samples
    sample_rate: float | None
    offset: complex
    notes: tuple[str, ...]
    # The blocks of each length in turn, along the second axis.
    _sums: Values
    lags: int = _LAGS
    _rounding: float = 0.0
    # The files of the recording, which `save` must not replace.
    _files: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        x: Recording | ArrayLike,
        noise: Noise | None = None,
        *,
        shortest: int | None = None,
        offset: complex | None = None,
    ) -> Self:
        """Whiten a recording and sum its lag products.

        Parameters
        ----------
        x : Recording or array_like
            Real or I/Q samples.
        noise : Noise, optional
            The noise to whiten. The default is white, with variance 1.
        shortest : int, optional
            The shortest block, a power of two from 16 to 16,384. The default is 16, 32 or 64, by the
            recording's length. For I/Q in single precision, the summary takes 264/shortest bytes a sample.
        offset : complex, optional
            The DC offset, as in `scan`.

        Returns
        -------
        Summary
            For every power of two from `shortest` to 16,384 that the recording can fill.

        Raises
        ------
        InputError
            If `x` is shorter than a block, or is real where the noise is I/Q.
        """
        x, taps = as_recording(x), check_noise(noise).taps
        if shortest is None:
            shortest = next((n for n in (16, 32) if len(x) <= n * _MOST_BLOCKS), 64)
        if (shortest := _SHORTEST.count(shortest)).bit_count() != 1:
            raise InputError(f"shortest must be a power of two; got {shortest}.")
        if len(x) < shortest:
            raise InputError(f"x has {len(x):,} samples, and one block takes {shortest}.")
        if np.iscomplexobj(taps) and not x.iq:
            raise InputError("The noise is I/Q and the samples are real. Fit it to the same recording.")
        lengths = tuple(shortest << step for step in range((min(len(x), _LONGEST) // shortest).bit_length()))
        offset = usual_offset(x) if offset is None else offset
        whitener, cutter = Whitener(taps, x[:1].dtype, offset), BlockCutter(_LONGEST)

        def pieces() -> Iterator[Values]:
            yield from whitener.feed(x)
            yield from whitener.finish()
            yield np.zeros(-len(x) % _LONGEST, x[:1].dtype)

        ends = np.cumsum([len(x) // n for n in lengths])
        sums = np.empty((1 + _LAGS * (1 + x.iq), ends[-1]), real_view(x[:1]).dtype)
        filled = np.r_[0, ends[:-1]]
        with np.errstate(all="ignore"):
            for rows in cutter.rows(pieces()):
                for at, level in zip(range(len(lengths)), _levels(rows, shortest), strict=False):
                    room = sums[:, filled[at] : ends[at]][:, : level.shape[1]]
                    room[:] = level[:, : room.shape[1]]
                    filled[at] += room.shape[1]
        facts = len(x), lengths, x.iq, taps, x.sample_rate, whitener.offset or 0.0, whitener.notes()
        return cls(*facts, read_only(sums), _rounding=whitener.rounding, _files=x.files)

    def scan(self, realisation: Realisation) -> Scan:
        """Score every block with one detector, without reading the samples.

        Parameters
        ----------
        realisation : Realisation
            A banded or ratio detector for this summary's noise, with n in `lengths` and m up to `lags`.

        Returns
        -------
        Scan
            The verdict on each block.

        Raises
        ------
        InputError
            For any other detector. The function `scan` takes those.
        """
        n, b = check_realisation(realisation).n, realisation.coefficients
        check_kind(realisation, self.iq)
        if b is None or len(b) > self.lags + 1:
            raise InputError(
                f"A summary scores banded and ratio detectors with m up to {self.lags}. Use scan."
            )
        if n not in self.lengths:
            raise InputError(
                f"n must be one of {', '.join(map(str, self.lengths))}; got {n:,}. Use scan for any other."
            )
        taps = realisation.taps
        if taps.shape != self.taps.shape or np.abs(taps - self.taps).max() > 1e-9 * np.abs(taps).max():
            raise InputError(
                "The detector is for another noise than the one that this summary was whitened for."
            )
        first = sum(self.samples // each for each in self.lengths if each < n)
        sums = self._sums[:, first : first + self.samples // n]
        statistic, level = scores(realisation, sums, self._rounding)
        return Scan(statistic, level, realisation, self.sample_rate, self.offset, self.notes, self._rounding)

    @property
    def size(self) -> int:
        """The bytes that the sums take, in memory or in a file."""
        return self._sums.nbytes

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the summary to a file, which appears whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        force : bool, default False
            Replace the file even if it is not an earlier summary.

        Raises
        ------
        InputError
            If the file is part of the recording, or holds something else than a summary.
        """
        check_not_input(path, self._files)
        check_replaceable(path, "a summary", lambda file: file.read(len(_MAGIC)) == _MAGIC, force)
        head = {name: getattr(self, name) for name in ("samples", "lengths", "iq", "sample_rate", "notes")}
        head["taps"] = self.taps.real.tolist(), self.taps.imag.tolist()
        head["offset"] = self.offset.real, self.offset.imag
        head |= {"rounding": self._rounding, "dtype": self._sums.dtype.str, "shape": self._sums.shape}
        text = _MAGIC + json.dumps(head).encode()
        with replacing(path) as file:
            file.write(text + b" " * (-(len(text) + 1) % 64) + b"\n")
            file.write(self._sums.data)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved summary. The file is mapped, so a scan reads only the sums that it needs.

        Parameters
        ----------
        path : str or path-like
            A file that `save` wrote.

        Returns
        -------
        Summary
            The summary as it was saved.

        Raises
        ------
        ReadError
            If the file is not a whole summary.
        """
        with open(path, "rb") as file:
            try:
                head = json.loads(file.readline(2**20) if file.read(len(_MAGIC)) == _MAGIC else b"")
                dtype = np.dtype(head["dtype"])
                if dtype.kind != "f":
                    raise ValueError
                sums = np.asarray(np.memmap(file, dtype, "r", file.tell(), tuple(head["shape"])))
                real, imaginary = np.array(head["taps"])
                taps = read_only(real + 1j * imaginary if imaginary.any() else real)
                offset = complex(*head["offset"]) if head["iq"] else head["offset"][0]
                facts = head["samples"], tuple(head["lengths"]), head["iq"], taps, head["sample_rate"]
                return cls(*facts, offset, tuple(head["notes"]), sums, _rounding=head.get("rounding", 0.0))
            except (ValueError, KeyError, TypeError):
                raise ReadError("This is not a saved summary, or it is cut short.", code="damaged") from None

    def __repr__(self) -> str:
        return (
            f"Summary({self.samples:,} samples, n from {self.lengths[0]} to {self.lengths[-1]:,}, "
            f"m up to {self.lags}, {self.size / 1e6:.3g} MB)"
        )
