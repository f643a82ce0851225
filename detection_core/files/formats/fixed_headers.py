"""Formats with a header of a few fields before plain samples: SDRangel, rtl_tcp, GNU Radio and SAC."""

import re
import struct
import zlib
from collections.abc import Generator, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ..._support.messages import ReadError
from .container import FIRST_OF_SEVERAL, TO_THE_END, Container, Timeline, rate_changes
from .files import Cursor
from .storage import SampleType

_RTL_TCP_MARK = b"RTL0\0\0\0"
# A file is searched this far for the headers of others that were joined to it, so that opening stays quick.
_MOST_SEARCHED = 2**28


def _within_reason(value: float) -> float | None:
    """A rate or a frequency in Hz, unless the field was left empty or holds nonsense."""
    return float(value) if 1e-12 <= value <= 1e12 else None


def is_sdriq(head: bytes) -> bool:
    """SDRangel's header has no signature, but it ends in a checksum of itself."""
    return head[20:24] in (b"\x10\0\0\0", b"\x18\0\0\0") and head[28:32] == struct.pack(
        "<I", zlib.crc32(head[:28])
    )


class _Unsized(Container):
    """A header that states no length. If files were joined, the next header has to be searched for."""

    _header_size: int

    def _next_header(self, data: bytes) -> int:
        """Where the first whole header in these bytes starts, or −1."""
        raise NotImplementedError

    def _to_next_header(self) -> Generator[int, None, bool]:
        """The runs up to the next header, and whether there is one."""
        step = 2**15 if self.cursor.is_pipe else 2**18
        while self.cursor.is_pipe or self.cursor.position < _MOST_SEARCHED:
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


class _SdriqHeader(NamedTuple):
    """`seconds` is the starting time, which is good to `tolerance`."""

    rate: float | None
    centre: float | None
    bits: int
    seconds: float | None
    tolerance: float


def _sdriq_header(head: bytes) -> _SdriqHeader:
    rate, centre, stamp, bits = struct.unpack("<IQQI8x", head)
    # Older releases count seconds, and newer ones milliseconds.
    seconds, tolerance = (stamp / 1000, 0.1) if stamp > 1e11 else (stamp, 1)
    return _SdriqHeader(
        _within_reason(rate),
        _within_reason(centre),
        bits,
        seconds if 1e9 < seconds < 1e10 else None,
        tolerance,
    )


class Sdriq(_Unsized):
    """SDRangel's .sdriq: 32 bytes, and then I/Q of 16 bits, or of 24 bits in 32."""

    what = "an SDRangel recording"
    _header_size = 32

    def __init__(self, cursor: Cursor) -> None:
        self._first = first = _sdriq_header(cursor.read(32))
        super().__init__(cursor, SampleType.named("ci16" if first.bits == 16 else "ci32"))
        self.sample_rate, self.centre = first.rate, first.centre
        if first.seconds:
            self.time = datetime.fromtimestamp(first.seconds, UTC).isoformat().replace("+00:00", "Z")

    def _next_header(self, data: bytes) -> int:
        words = np.frombuffer(data, "<u4", len(data) // 4)
        # The sixth word is the number of bits, the seventh is 0, and the eighth is the checksum.
        starts = np.flatnonzero((words[5:-2] | 8) == 24)
        starts = 4 * starts[(words[starts + 6] == 0) & (words[starts + 7] != 0)]
        return next((at for at in starts.tolist() if is_sdriq(data[at : at + 32])), -1)

    def runs(self) -> Iterator[int]:
        timeline, header, sample, tuned = Timeline(), self._first, 0, self.centre
        while True:
            if header.centre:
                timeline.tune(header.centre)
                if header.centre != tuned:
                    self.tunings.append((sample, tuned := header.centre))
            if header.rate != self.sample_rate:
                self._warn_once(rate_changes(sample))
            elif header.rate and header.seconds:
                timeline.stamp(sample, header.seconds, header.rate, header.tolerance)
            start = self.cursor.position
            if not (yield from self._to_next_header()):
                break
            sample += (self.cursor.position - start) // self.frame
            if (header := _sdriq_header(self.cursor.read(32))).bits != self._first.bits:
                self.warnings.append(FIRST_OF_SEVERAL)
                break
        self.warnings += timeline.warnings()


def is_rtl_tcp(head: bytes) -> bool:
    return head.startswith(_RTL_TCP_MARK)


class RtlTcp(_Unsized):
    """What an rtl_tcp server sends: 12 bytes that name the tuner, and then unsigned 8-bit I/Q."""

    what = "an rtl_tcp stream"
    _header_size = 12

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor, SampleType.named("cu8"))
        cursor.skip(12)

    def _next_header(self, data: bytes) -> int:
        return data.find(_RTL_TCP_MARK, 0, max(len(data) - 12 + len(_RTL_TCP_MARK), 0))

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
        super().__init__(cursor, SampleType.named("ru8"))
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

    def _follow(self, timeline: Timeline, held: int) -> None:
        """Note what has changed by the current header, which comes after `held` bytes of samples."""
        sample = held // self.frame
        if centre := _within_reason(_number(self._header, b"rx_freq")):
            timeline.tune(centre)
            if centre != (self.tunings[-1][1] if self.tunings else self.centre):
                self.tunings.append((sample, centre))
        if _within_reason(_number(self._header, b"rx_rate")) != self.sample_rate:
            self._warn_once(rate_changes(sample))
        elif self.sample_rate and len(stamp := _entry(self._header, b"rx_time")) >= 23:
            whole, fraction = struct.unpack_from(">6xQxd", stamp)
            # Without a clock, every header of an old release says 0.
            if whole or fraction:
                # The block's clock counts items, of which two may have been paired as I and Q.
                rate = self.sample_rate * self._item_size / self.frame
                timeline.stamp(sample, whole + fraction, rate, 1e-6 + 2 / rate)

    def runs(self) -> Iterator[int]:
        timeline, held = Timeline(), 0
        while True:
            start, size = self.cursor.position, _number(self._header, b"bytes")
            if 0 < size < TO_THE_END:
                self._follow(timeline, held)
                yield from self._run(int(size))
            if not is_gnu_radio(self.cursor.peek(_GNU_RADIO_FIXED_BYTES)):
                # A flowgraph that is killed leaves the size of its last segment at 0.
                yield TO_THE_END
                break
            held += self.cursor.position - start
            self._header = self._read_header()
        self.warnings += timeline.warnings()


# Version 7 repeats some fields after the samples, in double precision.
_SAC_FOOTER = 176


def _sac_order(head: bytes) -> str | None:
    """SAC has no signature, but it has a version, and marks each unused field with −12345."""
    for order in "<>" if len(head) >= 632 else ():
        if (
            struct.unpack_from(order + "i", head, 304)[0] in (6, 7)
            and struct.pack(order + "f", -12345) in head
        ):
            return order
    return None


def is_sac(head: bytes) -> bool:
    return _sac_order(head) is not None


class Sac(Container):
    """A seismogram in SAC's binary format: 632 bytes, and then floats."""

    what = "a SAC seismogram"

    def __init__(self, cursor: Cursor) -> None:
        order = _sac_order(head := cursor.read(632)) or "<"
        super().__init__(cursor, SampleType(np.dtype(order + "f4"), False))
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
        after = self.cursor.peek(_SAC_FOOTER + 632)
        if is_sac(after) or is_sac(after[_SAC_FOOTER:]):
            self.warnings.append(FIRST_OF_SEVERAL)
