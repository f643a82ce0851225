"""How samples are stored: their type, and where in a file they lie."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from io import BufferedIOBase
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import shown
from ..._support.messages import Message, ReadError
from .files import File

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
            reason = f"{shown(name)} is not a sample type."
            raise ReadError(reason, "datatype", [*COMMON_TYPES.items()], code="which-datatype")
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

    @property
    def decoded(self) -> np.dtype[np.generic]:
        """The type of the samples once they are read: of single precision where that is exact."""
        size = 4 if self.width <= (4 if self.dtype.kind == "f" else 3) else 8
        return np.dtype(f"c{2 * size}" if self.iq else f"f{size}")

    def stored_values(self, data: bytes | memoryview) -> NDArray[np.generic]:
        """The numbers in these bytes, as they are stored."""
        if not self.packed:
            return np.frombuffer(data, self.dtype)
        padded = np.zeros((len(data) // 3, 4), np.uint8)
        first = 0 if self.dtype.str.startswith(">") else 1
        padded[:, first : first + 3] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return padded.view(self.dtype)[:, 0].astype(np.int32) >> 8

    def decode(
        self, data: bytes | memoryview, channels: int = 1, channel: int = 0, out: Values | None = None
    ) -> Values:
        """One channel's samples from the whole frames, in a new array or at the start of `out`."""
        count = len(data) // (self.size * channels)
        stored = self.stored_values(data[: count * self.size * channels])
        samples = cast(Values, np.empty(count, self.decoded)) if out is None else out[:count]
        values = samples.view(samples.real.dtype).reshape(count, 1 + self.iq)
        values[:] = stored.reshape(count, channels, 1 + self.iq)[:, channel]
        if self.scaled and self.dtype.kind in "iu":
            np.multiply(values, 2.0 ** (1 - 8 * self.width), out=values)
            if self.dtype.kind == "u":
                np.subtract(values, 1, out=values)
        return samples


def whole_frames(held: int, frame: int) -> tuple[int, list[Message]]:
    """How many frames these bytes hold, and a warning if the last is cut."""
    if held <= 0:
        raise ReadError("The recording is empty: it holds no samples.", code="empty")
    if held < frame:
        reason = f"The recording is cut short: it holds {held} of the {frame:,} bytes of one sample."
        raise ReadError(reason, code="cut-short")
    cut = Message("cut-short", "The file is cut in the middle of its last sample, which was left out.")
    return held // frame, [cut] if held % frame else []


def ask_channel(reason: str, channels: int, may_be_iq: bool = True) -> ReadError:
    choices = [(at, f"channel {at}") for at in range(min(channels, 64))]
    others = [("iq", True, "both, as I and Q" if channels == 2 else "pairs, as I and Q")] if may_be_iq else []
    return ReadError(f"{reason} Which is to be read?", "channel", choices, others, code="which-channel")


@dataclass(frozen=True)
class Stored:
    """Interleaved samples in a file. The piece that starts at sample `starts[i]` is at byte `offsets[i]`."""

    file: File
    type: SampleType
    count: int
    offsets: tuple[int, ...] = (0,)
    starts: tuple[int, ...] = (0,)
    channels: int = 1
    channel: int = 0
    is_only_channel: bool = False  # The other of two seemed to be a copy or silence, and must stay so.

    def __len__(self) -> int:
        return self.count

    @property
    def frame(self) -> int:
        """The bytes in one frame."""
        return self.type.size * self.channels

    def decode(self, data: bytes | memoryview, out: Values | None = None) -> Values:
        """The channel's samples in these frames, in a new array or at the start of `out`."""
        samples = self.type.decode(data, self.channels, self.channel, out)
        if self.is_only_channel:
            other = self.type.decode(data, 2, 1 - self.channel)
            if ((other != samples) & (np.abs(other) > 0)).any():
                raise ask_channel("The two channels seemed to be one, but in places they differ.", 2)
        return samples

    def part(self, start: int, stop: int) -> "Stored":
        """Samples `start` to `stop` − 1, numbered from 0."""
        first, last = bisect_right(self.starts, start) - 1, bisect_right(self.starts, stop - 1)
        offset = self.offsets[first] + (start - self.starts[first]) * self.frame
        offsets = (offset, *self.offsets[first + 1 : last])
        starts = (0, *(each - start for each in self.starts[first + 1 : last]))
        return replace(self, count=stop - start, offsets=offsets, starts=starts)

    def _fill(self, file: BufferedIOBase, start: int, stop: int, room: memoryview) -> memoryview:
        """The bytes of these frames, put at the start of `room`."""
        frame, at = self.frame, start
        while at < stop:
            piece = bisect_right(self.starts, at) - 1
            end = min(stop, self.starts[piece + 1]) if piece + 1 < len(self.starts) else stop
            file.seek(self.offsets[piece] + (at - self.starts[piece]) * frame)
            if file.readinto(room[(at - start) * frame : (end - start) * frame]) < (end - at) * frame:
                raise ReadError("The file has become shorter since it was opened.", code="cut-short")
            at = end
        return room[: (stop - start) * frame]

    def raw(self, start: int, stop: int) -> bytes:
        room = np.empty((stop - start) * self.frame, np.uint8).data
        with self.file.open() as file:
            return bytes(self._fill(file, start, stop, room))

    def read(self, start: int, stop: int) -> Values:
        samples = cast(Values, np.empty(stop - start, self.type.decoded))
        step = min(2**16, 2**24 // self.frame)
        rooms = (samples[at : at + step] for at in range(0, samples.size, step))
        deque(self.read_into(rooms.__next__, start, stop), maxlen=0)
        return samples

    def read_into(self, room: Callable[[], Values], start: int, stop: int) -> Iterator[Values]:
        """The samples, each piece decoded straight into the start of the array that `room` gives."""
        most = min(stop - start, 2**16, 2**24 // self.frame)
        raw = np.empty(most * self.frame, np.uint8).data
        with self.file.open() as file:
            while start < stop:
                out = room()
                data = self._fill(file, start, min(start + min(most, out.size), stop), raw)
                start += len(data) // self.frame
                yield self.decode(data, out)


@dataclass(frozen=True)
class Paired:
    """I and Q that are stored apart."""

    i: Stored
    q: Stored

    def __len__(self) -> int:
        return len(self.i)

    def part(self, start: int, stop: int) -> "Paired":
        return Paired(self.i.part(start, stop), self.q.part(start, stop))

    def read(self, start: int, stop: int) -> Values:
        pairs = np.stack([self.i.read(start, stop), self.q.read(start, stop)], axis=-1)
        return pairs.view(np.result_type(pairs, np.complex64))[:, 0]


@dataclass(frozen=True, eq=False)
class Loaded:
    """Samples in memory, or in an array that the user has mapped."""

    array: NDArray[np.generic]

    def __len__(self) -> int:
        return len(self.array)

    def part(self, start: int, stop: int) -> "Loaded":
        return Loaded(self.array[start:stop])

    def read(self, start: int, stop: int) -> Values:
        return self.array[start:stop].astype(np.result_type(self.array, np.float32))


# Samples that can be fetched by position.
Source = Stored | Paired | Loaded
