"""Formats with a header of a few fields before plain samples: SDRangel, rtl_tcp, GNU Radio and SAC."""

import re
import struct
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from .._support.messages import Message, ReadError
from .container import TO_THE_END, Container, Timeline
from .files import Cursor
from .storage import SampleType


def _within_reason(value: float) -> float | None:
    """A rate or a frequency in Hz, unless the field was left empty or holds nonsense."""
    return float(value) if 1e-12 <= value <= 1e12 else None


def is_sdriq(head: bytes) -> bool:
    """SDRangel's header has no signature, but it ends in a checksum of itself."""
    return head[20:24] in (b"\x10\0\0\0", b"\x18\0\0\0") and head[28:32] == struct.pack(
        "<I", zlib.crc32(head[:28])
    )


class Sdriq(Container):
    """SDRangel's .sdriq: 32 bytes, and then I/Q of 16 bits, or of 24 bits in 32."""

    what = "an SDRangel recording"

    def __init__(self, cursor: Cursor) -> None:
        rate, centre, stamp, bits = struct.unpack("<IQQI8x", cursor.read(32))
        super().__init__(cursor, SampleType.named("ci16" if bits == 16 else "ci32"))
        self.sample_rate, self.centre = _within_reason(rate), _within_reason(centre)
        # Older releases count seconds, and newer ones milliseconds.
        if 1e9 < (seconds := stamp / 1000 if stamp > 1e11 else stamp) < 1e10:
            self.time = datetime.fromtimestamp(seconds, UTC).isoformat().replace("+00:00", "Z")


def is_rtl_tcp(head: bytes) -> bool:
    return head.startswith(b"RTL0\0\0\0")


class RtlTcp(Container):
    """What an rtl_tcp server sends: 12 bytes that name the tuner, and then unsigned 8-bit I/Q."""

    what = "an rtl_tcp stream"

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor, SampleType.named("cu8"))
        cursor.skip(12)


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
            if not any(each.code == "rate-changes" for each in self.warnings):
                text = (
                    f"The sample rate changes at sample {sample:,}. Times and frequencies use the first rate."
                )
                self.warnings.append(Message("rate-changes", text))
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
        return self._run(4 * self._count)
