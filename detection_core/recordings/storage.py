"""How samples are stored: their type, and where in a file they lie.

Files are read by position and never mapped, since mapped pages count as the process's memory, and a
mapped file that shrinks kills the process.
"""

import re
from bisect import bisect_right
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..checks import shown
from ..reading.model import ReadError
from ..reading.wav import widened

# Samples keep single precision when that holds the stored values exactly.
Values = NDArray[np.float32 | np.float64 | np.complex64 | np.complex128]

_SPELLING = re.compile(r"([cr]?)(?:([isu])(8|16|32)|(f)(32|64))(?:_([lb])e)?")
COMMON_TYPES = {
    "cu8": "unsigned 8-bit I/Q, as from rtl_sdr",
    "cs8": "signed 8-bit I/Q, as from HackRF",
    "cs16": "16-bit I/Q",
    "cf32": "floating-point I/Q, as from GNU Radio",
    "rs16": "real 16-bit samples",
    "rf32": "real floating-point samples",
}


@dataclass(frozen=True)
class SampleType:
    """A sample is one value of `dtype`, or two if `iq`. Integers are scaled to ±1 if `scaled`."""

    dtype: np.dtype[np.generic]
    iq: bool
    packed: bool = False  # 24 bits in three bytes.
    scaled: bool = True

    @classmethod
    def named(cls, name: object) -> "SampleType":
        """From SigMF's spelling (ci16_le) or that of SDR programs (cs16). Little-endian unless it says."""
        parts = _SPELLING.fullmatch(name.lower()) if isinstance(name, str) else None
        if not parts:
            raise ReadError(f"{shown(name)} is not a sample type.", "datatype", [*COMMON_TYPES.items()])
        kind, bits = (parts[2] or parts[4]).replace("s", "i"), int(parts[3] or parts[5])
        return cls(np.dtype(f"{'>' if parts[6] == 'b' else '<'}{kind}{bits // 8}"), parts[1] == "c")

    def __str__(self) -> str:
        order = {"<": "_le", ">": "_be", "|": ""}[self.dtype.str[0]]
        return f"{'c' if self.iq else 'r'}{self.dtype.kind}{8 * self.width}{order}"

    @property
    def width(self) -> int:
        """The bytes in one value."""
        return 3 if self.packed else self.dtype.itemsize

    @property
    def size(self) -> int:
        """The bytes in one sample."""
        return self.width * (1 + self.iq)

    def decode(self, data: bytes | NDArray[np.uint8], channels: int = 1, channel: int = 0) -> Values:
        """One channel's samples from whole frames."""
        raw = np.frombuffer(data, np.uint8)
        stored = widened(raw.reshape(-1, 3), self.dtype) if self.packed else raw.view(self.dtype)
        if channels > 1:
            stored = stored.reshape(-1, channels, 1 + self.iq)[:, channel]
        single = self.width <= (4 if self.dtype.kind == "f" else 3)
        with np.errstate(invalid="ignore", over="ignore"):
            values: Values = stored.astype("f4" if single else "f8", order="C").ravel()
        if self.scaled and self.dtype.kind in "iu":
            np.multiply(values, 2.0 ** (1 - 8 * self.width), out=values)
            if self.dtype.kind == "u":
                np.subtract(values, 1, out=values)
        return values.view(np.complex64 if single else np.complex128) if self.iq else values


def read_at(path: str, offset: int, count: int) -> bytes:
    """Up to `count` bytes of a file. It is opened each time, so threads and processes can share it."""
    try:
        with open(path, "rb") as file:
            file.seek(offset)
            return file.read(count)
    except OSError as error:
        raise ReadError(f"Cannot read the recording: {error.strerror}.") from None


class Source(Protocol):
    """Samples that can be fetched by position."""

    def __len__(self) -> int: ...

    def read(self, start: int, stop: int) -> Values: ...


@dataclass(frozen=True)
class Stored:
    """Interleaved samples in a file. The piece that starts at sample `starts[i]` is at byte `offsets[i]`."""

    path: str
    type: SampleType
    count: int
    offsets: tuple[int, ...] = (0,)
    starts: tuple[int, ...] = (0,)
    channels: int = 1
    channel: int = 0

    def __len__(self) -> int:
        return self.count

    def raw(self, start: int, stop: int) -> bytes:
        """The bytes of these frames."""
        frame, parts = self.type.size * self.channels, []
        while start < stop:
            piece = bisect_right(self.starts, start) - 1
            end = min(stop, self.starts[piece + 1]) if piece + 1 < len(self.starts) else stop
            offset = self.offsets[piece] + (start - self.starts[piece]) * frame
            parts.append(read_at(self.path, offset, (end - start) * frame))
            if len(parts[-1]) < (end - start) * frame:
                raise ReadError("The recording's file has become shorter since it was opened.")
            start = end
        return b"".join(parts)

    def read(self, start: int, stop: int) -> Values:
        step = max(1, 2**24 // (self.type.size * self.channels))
        parts = [
            self.type.decode(self.raw(at, min(at + step, stop)), self.channels, self.channel)
            for at in range(start, max(stop, start + 1), step)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


@dataclass(frozen=True)
class Paired:
    """I and Q that are stored apart."""

    i: Source
    q: Source

    def __len__(self) -> int:
        return len(self.i)

    def read(self, start: int, stop: int) -> Values:
        pairs = np.stack([self.i.read(start, stop), self.q.read(start, stop)], axis=-1)
        return pairs.view(np.result_type(pairs, np.complex64))[:, 0]


@dataclass(frozen=True, eq=False)
class Loaded:
    """Samples in memory, or in an array that the user has mapped."""

    array: NDArray[np.generic]

    def __len__(self) -> int:
        return len(self.array)

    def read(self, start: int, stop: int) -> Values:
        return self.array[start:stop].astype(np.result_type(self.array, np.float32))
