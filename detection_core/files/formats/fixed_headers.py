"""Formats with a header of a few fields before plain samples: SDRangel, rtl_tcp, GNU Radio and SAC."""

import re
import struct
import zlib
from collections.abc import Generator, Iterator
from datetime import UTC, datetime

import numpy as np

from ..._support.messages import ReadError
from .container import MOST_SEARCHED, TO_THE_END, Container, partly_readable
from .files import Cursor
from .storage import SampleType

RTL_TCP_MARK = b"RTL0\0\0\0"


def _within_reason(value: float) -> float | None:
    """A rate or a frequency in Hz, unless the field was left empty or holds nonsense."""
    return float(value) if 1e-12 <= value <= 1e12 else None


def is_sdriq(head: bytes) -> bool:
    """SDRangel's header has no signature, but it ends in a checksum of itself."""
    checksum = struct.pack("<I", zlib.crc32(head[:28]))
    return head[20:24] in (b"\x10\0\0\0", b"\x18\0\0\0") and head[28:32] == checksum


class _Unsized(Container):
    """A header that states no length. If files were joined, the next header has to be searched for."""

    _header_size: int

    def _next_header(self, data: bytes) -> int:
        """Where the first whole header in these bytes starts, or −1."""
        raise NotImplementedError

    def _to_next_header(self) -> Generator[int, None, bool]:
        """The runs up to the next header, and whether there is one."""
        step = 2**15 if self.cursor.is_pipe else 2**18
        while self.cursor.is_pipe or self.cursor.position < MOST_SEARCHED:
            data = self.cursor.peek(step + self._header_size)
            if (at := self._next_header(data)) >= 0:
                yield at
                self._count_header()
                return True
            if len(data) < step + self._header_size:
                break
            yield step
        yield TO_THE_END
        return False


class Sdriq(_Unsized):
    """SDRangel's .sdriq: 32 bytes, and then I/Q of 16 bits, or of 24 bits in 32."""

    what = "an SDRangel recording"
    _header_size = 32

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        self._header = struct.unpack("<IQQI8x", cursor.read(32))
        rate, centre, stamp, bits = self._header
        self.type = SampleType.named("ci16" if bits == 16 else "ci32")
        self.sample_rate, self.centre = _within_reason(rate), _within_reason(centre)
        if clock := self._clock(stamp):
            self.time = datetime.fromtimestamp(clock[0], UTC).isoformat().replace("+00:00", "Z")

    @staticmethod
    def _clock(stamp: int) -> tuple[float, float] | None:
        """A starting time and its tolerance. Older releases count seconds, and newer ones milliseconds."""
        clock = (stamp / 1000, 0.1) if stamp > 1e11 else (stamp, 1)
        return clock if 1e9 < clock[0] < 1e10 else None

    def _next_header(self, data: bytes) -> int:
        words = np.frombuffer(data, "<u4", len(data) // 4)
        # The sixth word is the number of bits, the seventh is 0, and the eighth is the checksum.
        starts = np.flatnonzero((words[5:-2] | 8) == 24)
        starts = 4 * starts[(words[starts + 6] == 0) & (words[starts + 7] != 0)]
        return next((at for at in starts.tolist() if is_sdriq(data[at : at + 32])), -1)

    def runs(self) -> Iterator[int]:
        sample, (rate, centre, stamp, bits) = 0, self._header
        while bits == self._header[3]:
            self._tune(_within_reason(centre), sample)
            if self._keeps_rate(_within_reason(rate), sample) and rate and (clock := self._clock(stamp)):
                self._timeline.stamp(sample, clock[0], rate, clock[1])
            start = self.cursor.position
            if not (yield from self._to_next_header()):
                self.warnings += self._timeline.warnings()
                return
            sample += (self.cursor.position - start) // self.frame
            rate, centre, stamp, bits = struct.unpack("<IQQI8x", self.cursor.read(32))
        raise partly_readable()


class RtlTcp(_Unsized):
    """What an rtl_tcp server sends: 12 bytes that name the tuner, and then unsigned 8-bit I/Q."""

    what = "an rtl_tcp stream"
    type = SampleType.named("cu8")
    _header_size = 12

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        cursor.skip(12)

    def _next_header(self, data: bytes) -> int:
        return data.find(RTL_TCP_MARK, 0, max(len(data) - 12 + len(RTL_TCP_MARK), 0))

    def runs(self) -> Iterator[int]:
        while (yield from self._to_next_header()):
            self.cursor.skip(12)


# GNU Radio writes a dictionary: each key is a symbol, and each value a tag and a big-endian number.
_GNU_RADIO_FIXED_BYTES = 149
_GNU_RADIO_TAGS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_GNU_RADIO_TYPES = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}


def is_gnu_radio(head: bytes) -> bool:
    """Whether these bytes start a header of the File Meta Sink block."""
    return bool(re.match(rb"[\x07\x09]\x07\x02\0", head)) and b"\x04strt" in head[:_GNU_RADIO_FIXED_BYTES]


def _entry(header: bytes, key: bytes) -> bytes:
    return header.partition(b"\x02" + struct.pack(">H", len(key)) + key)[2]


def _number(header: bytes, key: bytes) -> float:
    """The value of a key, or 0 if it has none."""
    entry = _entry(header, key)
    layout = _GNU_RADIO_TAGS.get(entry[:1])
    return struct.unpack_from(layout, entry, 1)[0] if layout and len(entry) > struct.calcsize(layout) else 0


class GnuRadio(Container):
    """The File Meta Sink's file: a header before each segment, which by default is a million samples."""

    what = "a GNU Radio file with metadata"
    may_interleave = True

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        self._header = self._read_header()
        # A receiver's first tags close the opening segment while it is still empty.
        while is_gnu_radio(cursor.peek(_GNU_RADIO_FIXED_BYTES)) and not _number(self._header, b"bytes"):
            self._header = self._read_header()
        name = _GNU_RADIO_TYPES.get(int(np.nan_to_num(_number(self._header, b"type"))))
        if name is None:
            raise ReadError(
                "This GNU Radio file holds 64-bit integers. Save it as floats.", code="other-format"
            )
        self.type = SampleType.named(("c" if _entry(self._header, b"cplx")[:1] == b"\0" else "r") + name)
        self._item_size = self.type.size
        self.sample_rate = _within_reason(_number(self._header, b"rx_rate"))
        self.centre = _within_reason(_number(self._header, b"rx_freq"))
        if is_gnu_radio(after := cursor.peek(_GNU_RADIO_FIXED_BYTES)) or not after:
            rate = f", at {self.sample_rate:.10g} S/s" if self.sample_rate else ""
            raise ReadError(
                f"This is a detached GNU Radio header. Open the file of the same name without .hdr, whose "
                f"samples are {self.type}{rate}.",
                code="metadata-only",
            )

    def _read_header(self) -> bytes:
        self._count_header()
        length = _number(self.cursor.peek(_GNU_RADIO_FIXED_BYTES), b"strt")
        if not _GNU_RADIO_FIXED_BYTES <= length <= 2**20:
            raise ReadError("This GNU Radio file is damaged: a header has no valid length.", code="damaged")
        return self.cursor.read(int(length))

    def _follow(self, sample: int) -> None:
        """Note what has changed by the current header, which comes before this sample."""
        self._tune(_within_reason(_number(self._header, b"rx_freq")), sample)
        is_steady = self._keeps_rate(_within_reason(_number(self._header, b"rx_rate")), sample)
        if is_steady and self.sample_rate and len(stamp := _entry(self._header, b"rx_time")) >= 23:
            whole, fraction = struct.unpack_from(">6xQxd", stamp)
            # Without a clock, every header of an old release says 0.
            if whole or fraction:
                # The block's clock counts items, of which two may have been paired as I and Q.
                rate = self.sample_rate * self._item_size / self.frame
                self._timeline.stamp(sample, whole + fraction, rate, 1e-6 + 2 / rate)

    def runs(self) -> Iterator[int]:
        held = 0
        while True:
            start, size = self.cursor.position, _number(self._header, b"bytes")
            if 0 < size < TO_THE_END:
                self._follow(held // self.frame)
                yield from self._run(int(size))
            if not is_gnu_radio(self.cursor.peek(_GNU_RADIO_FIXED_BYTES)):
                # A flowgraph that is killed leaves the size of its last segment at 0.
                yield TO_THE_END
                break
            held += self.cursor.position - start
            self._header = self._read_header()
        self.warnings += self._timeline.warnings()


# Version 7 repeats some fields after the samples, in double precision.
_SAC_FOOTER = 176


def sac_order(head: bytes) -> str | None:
    """SAC has no signature, but it has a version, and marks each unused field with −12345."""
    for order in "<>" if len(head) >= 632 else ():
        (version,) = struct.unpack_from(order + "i", head, 304)
        if version in (6, 7) and struct.pack(order + "f", -12345) in head:
            return order
    return None


class Sac(Container):
    """A seismogram in SAC's binary format: 632 bytes, and then floats."""

    what = "a SAC seismogram"

    def __init__(self, cursor: Cursor) -> None:
        order = sac_order(head := cursor.read(632)) or "<"
        super().__init__(cursor)
        self.type = SampleType(np.dtype(order + "f4"), False)
        step, count, content, is_even = struct.unpack_from(order + "f312xi20xi76xi", head)
        if content != 1 or not is_even or count < 0:
            raise ReadError(
                "This SAC file holds a spectrum or uneven samples. Save an evenly sampled time series.",
                code="other-format",
            )
        self._count = count
        # The step has single precision, in which 0.01 is 0.0099999998.
        self.sample_rate = _within_reason(float(f"{1 / step:.7g}")) if step > 0 else None

    def runs(self) -> Iterator[int]:
        yield from self._run(4 * self._count)
        if any(self.cursor.peek(4096)[_SAC_FOOTER:]):
            raise partly_readable("goes on after its seismogram, as when files are joined")
