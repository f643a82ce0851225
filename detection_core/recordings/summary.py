"""Sums of lag products of a whitened recording, from which any banded detector is scored at once."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._formats.storage import Values
from .._support.checks import Range, Samples, read_only
from .._support.files import replacing
from ..finite.statistic import Realisation
from ..noise import Noise, check_noise
from ..reading.model import ReadError
from .recording import Recording, as_recording
from .scanning import Blocks, Scan, check_kind, check_realisation, finished
from .whitening import Whitener, lag_sums, parts

_MAGIC = b"detection-explorer summary 1\n"
_LAGS = 16
_LONGEST = 2**14
_MOST_BLOCKS = 2**18
_SHORTEST = Range("shortest", _LAGS, _LONGEST, whole=True)

Sums = NDArray[np.float32 | np.float64]


def _levels(rows: Values, shortest: int) -> Iterator[Sums]:
    """The sums for blocks of `shortest`, of twice that, and so on, from rows that the longest would fill.

    Each has a row for the energy, and then for each lag one row, or two for I/Q: real and imaginary.
    """
    blocks = rows.reshape(-1, shortest)
    sums = lag_sums(blocks, _LAGS).astype(np.result_type(blocks, float))
    # The products that straddle each boundary, which two blocks gain when they are joined.
    across = np.zeros_like(sums[:, 1:])
    for lag in range(1, _LAGS + 1):
        across[lag] = np.vecdot(blocks[1:, :lag], blocks[:-1, -lag:])
    for _ in range((_LONGEST // shortest).bit_length()):
        split = np.stack([sums.real, sums.imag], axis=1) if np.iscomplexobj(sums) else sums[:, None]
        yield np.concatenate([split[0, :1], *split[1:]], dtype=parts(rows).dtype)
        pairs = sums.shape[1] // 2 * 2
        sums = sums[:, :pairs:2] + sums[:, 1:pairs:2] + across[:, :pairs:2]
        across = across[:, 1::2]


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A recording, whitened once for one noise, and ready for any n in `lengths` and any m up to `lags`.

    It is for sliders: `scan` gives what the function `scan` would, to rounding, without the samples.
    """

    samples: int
    lengths: tuple[int, ...]
    iq: bool
    taps: Samples
    sample_rate: float | None
    offset: complex
    notes: tuple[str, ...]
    # The blocks of each length in turn, along the second axis.
    _sums: Sums
    lags: int = _LAGS

    @classmethod
    def of(
        cls,
        x: Recording | ArrayLike,
        noise: Noise | None = None,
        *,
        shortest: int | None = None,
        offset: complex | None = None,
    ) -> Self:
        """The lengths are the powers of two from `shortest` to 16,384 that the recording can fill.

        `shortest` is 16, 32 or 64 by default, by the recording's length. For I/Q in single precision the
        summary takes 264/shortest bytes a sample. `offset` is as in `scan`.
        """
        x, taps = as_recording(x), check_noise(noise).taps
        if shortest is None:
            shortest = next((n for n in (16, 32) if len(x) <= n * _MOST_BLOCKS), 64)
        if (shortest := _SHORTEST.count(shortest)).bit_count() != 1:
            raise ValueError(f"shortest must be a power of two; got {shortest}.")
        if len(x) < shortest:
            raise ValueError(f"x has {len(x):,} samples, and one block takes {shortest}.")
        if np.iscomplexobj(taps) and not x.iq:
            raise ValueError("The noise is I/Q and the samples are real. Fit it to the same recording.")
        lengths = tuple(shortest << step for step in range((min(len(x), _LONGEST) // shortest).bit_length()))
        whitener, cutter = Whitener(taps, x[:1].dtype, offset), Blocks(_LONGEST)

        def pieces() -> Iterator[Values]:
            yield from whitener.feed(x)
            yield from whitener.finish()
            yield np.zeros(-len(x) % _LONGEST, x[:1].dtype)

        ends = np.cumsum([len(x) // n for n in lengths])
        sums, filled = np.empty((1 + _LAGS * (1 + x.iq), ends[-1]), parts(x[:1]).dtype), np.r_[0, ends[:-1]]
        with np.errstate(all="ignore"):
            for rows in cutter.rows(pieces()):
                for at, level in zip(range(len(lengths)), _levels(rows, shortest), strict=False):
                    room = sums[:, filled[at] : ends[at]][:, : level.shape[1]]
                    room[:] = level[:, : room.shape[1]]
                    filled[at] += room.shape[1]
        return cls(
            len(x),
            lengths,
            x.iq,
            taps,
            x.sample_rate,
            whitener.offset or 0.0,
            whitener.notes,
            read_only(sums),
        )

    def scan(self, realisation: Realisation) -> Scan:
        """The scan by a banded or ratio detector that was realised for this summary's noise."""
        n, b = check_realisation(realisation).n, realisation.coefficients
        check_kind(realisation, self.iq)
        if b is None or len(b) > self.lags + 1:
            raise ValueError(
                f"A summary scores banded and ratio detectors with m up to {self.lags}. Use scan."
            )
        if n not in self.lengths:
            raise ValueError(
                f"n must be one of {', '.join(map(str, self.lengths))}; got {n:,}. Use scan for any other."
            )
        taps = realisation.taps
        if taps.shape != self.taps.shape or np.abs(taps - self.taps).max() > 1e-9 * np.abs(taps).max():
            raise ValueError(
                "The detector is for another noise than the one that this summary was whitened for."
            )
        first = sum(self.samples // each for each in self.lengths if each < n)
        sums = self._sums[:, first : first + self.samples // n]
        rest = 2 * np.conj(b[1:])
        weights = np.r_[b[0].real, np.c_[rest.real, rest.imag].ravel() if self.iq else rest.real]
        with np.errstate(all="ignore"):
            statistic = np.einsum("i,ij->j", weights, sums[: weights.size])
        statistic, level = finished(realisation, statistic, sums[0])
        return Scan(statistic, level, realisation, self.sample_rate, self.offset, self.notes)

    @property
    def size(self) -> int:
        """The bytes that the sums take, in memory or in a file."""
        return self._sums.nbytes

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it to a file, which appears whole or not at all."""
        head = {
            "samples": self.samples,
            "lengths": self.lengths,
            "iq": self.iq,
            "taps": [self.taps.real.tolist(), self.taps.imag.tolist()],
            "sample_rate": self.sample_rate,
            "offset": [self.offset.real, self.offset.imag],
            "notes": self.notes,
            "dtype": self._sums.dtype.str,
            "shape": self._sums.shape,
        }
        text = _MAGIC + json.dumps(head).encode()
        with replacing(path) as file:
            file.write(text + b" " * (-(len(text) + 1) % 64) + b"\n")
            file.write(self._sums.data)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Maps a saved summary, so that a scan reads only the sums that it needs."""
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
                return cls(*facts, offset, tuple(head["notes"]), sums)
            except (ValueError, KeyError, TypeError):
                raise ReadError("This is not a saved summary, or it is cut short.") from None

    def __repr__(self) -> str:
        return (
            f"Summary({self.samples:,} samples, n from {self.lengths[0]} to {self.lengths[-1]:,}, "
            f"m up to {self.lags}, {self.size / 1e6:.3g} MB)"
        )
