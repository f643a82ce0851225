"""Formats with a header of a few fields before plain samples: SDRangel, rtl_tcp, GNU Radio and SAC."""

import re
import struct
import zlib
from collections.abc import Callable, Generator, Iterator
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


def _to_next_header(cursor: Cursor, find: Callable[[bytes], int]) -> Generator[int, None, bool]:
    """The runs up to the header of a file that was joined on, and whether there is one.

    Where a format states no length, that has to be searched for. `find` gives its place in some bytes, or −1.
    """
    step = 2**15 if cursor.is_pipe else 2**18
    while cursor.is_pipe or cursor.position < MOST_SEARCHED:
        if (at := find(data := cursor.peek(step + 32))) >= 0:
            yield at
            return True
        if len(data) < step + 32:
            break
        yield step
    yield TO_THE_END
    return False


def _find_sdriq(data: bytes) -> int:
    words = np.frombuffer(data, "<u4", len(data) // 4)
    # The sixth word is the number of bits, the seventh is 0, and the eighth is the checksum.
    starts = np.flatnonzero((words[5:-2] | 8) == 24)
    starts = 4 * starts[(words[starts + 6] == 0) & (words[starts + 7] != 0)]
    return next((at for at in starts.tolist() if is_sdriq(data[at : at + 32])), -1)


class Sdriq(Container):
    """SDRangel's .sdriq: 32 bytes, and then I/Q of 16 bits, or of 24 bits in 32."""

    what = "an SDRangel recording"

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        self.sample_rate, self.centre, (seconds, _), self.type = self._first = self._read_header()
        self.time = (
            datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z") if seconds else None
        )

    def _read_header(self) -> tuple[float | None, float | None, tuple[float, float], SampleType]:
        """The rate, the centre, the starting time (or 0) with its tolerance, and the type."""
        self._count_header()
        rate, centre, stamp, bits = struct.unpack("<IQQI8x", self.cursor.read(32))
        # Older releases count seconds, and newer ones milliseconds.
        clock = (stamp / 1000, 0.1) if 1e12 < stamp < 1e13 else (stamp * (1e9 < stamp < 1e10), 1)
        kind = SampleType.named("ci16" if bits == 16 else "ci32")
        return _within_reason(rate), _within_reason(centre), clock, kind

    def runs(self) -> Iterator[int]:
        sample, (rate, centre, clock, kind) = 0, self._first
        while kind == self.type:
            start = self.cursor.position
            if self._follow(sample, rate, centre) and rate and clock[0]:
                self.timeline.stamp(sample, clock[0], rate, clock[1])
            if not (yield from _to_next_header(self.cursor, _find_sdriq)):
                return
            sample += (self.cursor.position - start) // self.frame
            rate, centre, clock, kind = self._read_header()
        raise partly_readable()


class RtlTcp(Container):
    """What an rtl_tcp server sends: 12 bytes that name the tuner, and then unsigned 8-bit I/Q."""

    what = "an rtl_tcp stream"
    type = SampleType.named("cu8")

    def runs(self) -> Iterator[int]:
        while self.cursor.skip(12) and (
            yield from _to_next_header(self.cursor, lambda data: data.find(RTL_TCP_MARK))
        ):
            self._count_header()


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
                "This GNU Radio file has 64-bit integers. Save it as floats.", code="other-format"
            )
        self.type = SampleType.named(("c" if _entry(self._header, b"cplx")[:1] == b"\0" else "r") + name)
        self._item_size = self.type.size
        self.sample_rate = _within_reason(_number(self._header, b"rx_rate"))
        self.centre = _within_reason(_number(self._header, b"rx_freq"))
        if is_gnu_radio(after := cursor.peek(_GNU_RADIO_FIXED_BYTES)) or not after:
            rate = f", at {self.sample_rate:.10g} S/s" if self.sample_rate else ""
            reason = f"This is a detached GNU Radio header, for samples of {self.type}{rate}."
            raise ReadError(f"{reason} Open the file of the same name without .hdr.", code="metadata-only")

    def _read_header(self) -> bytes:
        self._count_header()
        length = _number(self.cursor.peek(_GNU_RADIO_FIXED_BYTES), b"strt")
        if not _GNU_RADIO_FIXED_BYTES <= length <= 2**20:
            raise ReadError("This GNU Radio file is damaged: a header has no valid length.", code="damaged")
        return self.cursor.read(int(length))

    def runs(self) -> Iterator[int]:
        held, header = 0, self._header
        while True:
            start, size = self.cursor.position, _number(header, b"bytes")
            if 0 < size < TO_THE_END:
                rate, centre = (_within_reason(_number(header, key)) for key in (b"rx_rate", b"rx_freq"))
                seconds = sum(struct.unpack(">6xQxd", _entry(header, b"rx_time")[:23].ljust(23, b"\0")))
                # Without a clock, every header of an old release says 0.
                if self._follow(sample := held // self.frame, rate, centre) and rate and seconds:
                    # The block's clock counts items, of which two may have been paired as I and Q.
                    rate *= self._item_size / self.frame
                    self.timeline.stamp(sample, seconds, rate, 1e-6 + 2 / rate)
                yield from self._run(int(size))
            if not is_gnu_radio(self.cursor.peek(_GNU_RADIO_FIXED_BYTES)):
                # A flowgraph that is killed leaves the size of its last segment at 0.
                yield TO_THE_END
                return
            held += self.cursor.position - start
            header = self._read_header()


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
            reason = "This SAC file holds a spectrum or uneven samples. Save an evenly sampled time series."
            raise ReadError(reason, code="other-format")
        self._count = count
        # The step has single precision, in which 0.01 is 0.0099999998.
        self.sample_rate = _within_reason(float(f"{1 / step:.7g}")) if step > 0 else None

    def runs(self) -> Iterator[int]:
        yield from self._run(4 * self._count)
        if any(self.cursor.peek(4096)[_SAC_FOOTER:]):
            raise partly_readable("goes on after its seismogram, as when files are joined")
