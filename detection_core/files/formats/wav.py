"""WAV files (RIFF, RIFX and RF64): where the samples lie, and what the other chunks say about them.

libsndfile reads no samples from the file that a killed recorder leaves, only the first of KiwiSDR's chunks,
and neither a receiver's centre frequency nor a bat detector's time expansion. So we parse WAV ourselves.
"""

import re
import struct
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ..._support.messages import ReadError
from .container import WRONG_LENGTH, Container, which_rate
from .files import Cursor
from .storage import SampleType

_Order = Literal["little", "big"]
_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_LONGEST_CHUNK_READ = 2**16
_METADATA = re.compile(rb"LIST|id3 |ID3 |cue |smpl|bext|iXML|JUNK|junk|auxi|guan|wamd|_PMX")
_CHUNKS = re.compile(b"|".join([b"data|kiwi", *_MARKS, _METADATA.pattern]))
# Tags that programs append, and that are no chunks.
_TAGS = re.compile(rb"ID3[\x02-\x04]\0|TAG[ -~\0]{5}|APETAGEX")


def is_wav(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a WAV file."""
    return head[:4] in _MARKS and head[8:12] == b"WAVE"


def is_coded_wav(head: bytes) -> bool:
    """Whether it is a WAV file whose samples need a codec, such as µ-law or ADPCM."""
    at = head.find(b"fmt ") + 8
    return is_wav(head) and at > 8 and _tag(head[at:], _order(head)) not in (0, _PCM, _FLOAT)


def _order(head: bytes) -> _Order:
    return "big" if head.startswith(b"RIFX") else "little"


def _is_placeholder(size: int) -> bool:
    """A program that cannot go back to fill in the length, as on a pipe, writes about 2 GB or 4 GB."""
    return abs(size - 2**31) <= 2**16 or 2**32 - 2**16 <= size < 2**32


def _damaged(why: str) -> ReadError:
    return ReadError(f"This WAV file is damaged: {why}.", code="damaged")


def _tag(body: bytes, order: _Order) -> int:
    if (tag := int.from_bytes(body[:2], order)) != _EXTENSIBLE:
        return tag
    # Big-endian writers differ on whether the tag fills two bytes of the identifier or four.
    return int.from_bytes(body[24:26], order) or int.from_bytes(body[26:28], order)


def _format(body: bytes, order: _Order) -> tuple[SampleType, int, int]:
    """The type, the channels and the rate in a format chunk."""
    mark, extensible = "<" if order == "little" else ">", int.from_bytes(body[:2], order) == _EXTENSIBLE
    if len(body) < (28 if extensible else 16):
        raise _damaged("its format chunk is cut short")
    channels, rate, byte_rate, frame, bits = struct.unpack(mark + "HIIHH", body[2:16])
    if (tag := _tag(body, order)) not in (_PCM, _FLOAT):
        raise ReadError(
            f"This WAV file has coding {tag:#06x}. Save it as PCM or floats.", code="other-format"
        )
    if not channels:
        raise _damaged("its header gives no channels")
    width = -(-bits // 8)
    # The header states the size of a frame three times. One field that disagrees is outvoted.
    if frame != width * channels and byte_rate == rate * frame > 0:
        if width != 3 or frame != 4 * channels:
            raise _damaged(f"its header gives {channels} × {bits} bits, but frames of {frame} bytes")
        width = 4
    if width not in ((1, 2, 3, 4, 8) if tag == _PCM else (4, 8)):
        raise _damaged(f"its header gives {bits}-bit {'integers' if tag == _PCM else 'floats'}")
    kind = "f" if tag == _FLOAT else "u" if width == 1 else "i"
    dtype = np.dtype(f"{mark}{kind}{4 if width == 3 else width}")
    return SampleType(dtype, False, packed=width == 3), channels, rate


def _auxi_centre(body: bytes, order: _Order) -> float | None:
    """The frequency in an auxi chunk: two times and then 32 bits of Hz, or SDR Console's XML."""
    text = body.replace(b"\0", b"")
    if b"<" in text[:4] and b"xml" in text[:16].lower():
        found = re.search(rb'RadioCenterFreq="(\d{1,15}(?:\.\d+)?)"', text)
        return (float(found[1]) or None) if found else None
    return (float(int.from_bytes(body[32:36], order)) or None) if len(body) >= 36 else None


def _guano_number(body: bytes, key: bytes) -> float:
    found = re.search(rb"^[ \t]*" + key + rb"[ \t]*:[ \t]*(\d{1,9}(?:\.\d+)?)", body, re.MULTILINE)
    return float(found[1]) if found else 0


class Wav(Container):
    """A WAV file, read by what it holds and not by the lengths that its header claims.

    A recorder that is killed, or that writes to a pipe or past 4 GB, leaves a wrong length behind. KiwiSDR
    writes many data chunks, each after a chunk with its time.
    """

    what = "a WAV file"
    _stated_rate: int
    _first_size: int

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        self._order = _order(head := cursor.read(12))
        self._riff_size = int.from_bytes(head[4:8], self._order)
        self._format: tuple[SampleType, int, int] | None = None
        self._long_size: int | None = None
        # What a bat detector says: by how much it slowed the sound down, and its true rate.
        self._expansion = self._true_rate = 0.0
        self._frames, self._open_ended = 0, False
        if (size := self._next_data()) is None:
            raise _damaged("it ends before its samples begin")
        if self._format is None:
            raise _damaged("its samples come before their format is given")
        self._first_size = size
        self.type, self.channels, self._stated_rate = self._format
        self.sample_rate = float(self._stated_rate) or None
        self._undo_time_expansion()

    def _next_data(self) -> int | None:
        """Pass the chunks up to the next samples, and return the size that these claim, if there are any."""
        while True:
            self._count_header()
            # The pad byte after a chunk of odd size, which some omit.
            if self.cursor.peek(1) == b"\0":
                self.cursor.read(1)
            if len(head := self.cursor.read(8)) < 8 or not any(head) or _TAGS.match(head):
                return None
            name, size = head[:4], int.from_bytes(head[4:], self._order)
            if name == b"data":
                return self._long_size if self._long_size is not None and size == 0xFFFFFFFF else size
            # Where files were joined end to end, the next one's chunks follow its first 12 bytes.
            size = 4 if name in _MARKS else size
            self._take(name, body := self.cursor.read(min(size, _LONGEST_CHUNK_READ)))
            self.cursor.skip(size - len(body))

    def _take(self, name: bytes, body: bytes) -> None:
        """Keep what a chunk says about the samples."""
        if name == b"fmt ":
            earlier, self._format = self._format, _format(body, self._order)
            if self._frames and earlier != self._format:
                raise _damaged("it is several files joined, whose samples differ in type or rate")
        elif name == b"ds64" and len(body) >= 16:
            self._riff_size, self._long_size = struct.unpack_from("<QQ", body)
        elif name == b"auxi":
            self.centre, self.is_radio = self.centre or _auxi_centre(body, self._order), True
        elif name == b"guan":
            self._expansion, self._true_rate = _guano_number(body, b"TE"), _guano_number(body, b"Samplerate")
        elif name == b"wamd" and (found := re.search(rb"\x0f\0\x02\0\0\0([\x01-\x40])\0", body)):
            self._expansion = self._expansion or found[1][0]
        elif name == b"kiwi" and len(body) == 10:
            self._take_gps_time(*struct.unpack("<BxII", body))

    def _take_gps_time(self, age: int, seconds: int, nanoseconds: int) -> None:
        self.is_radio = True
        # The first stamps may be stale, and those without a recent GPS fix mean nothing. The seconds count
        # from the start of the GPS week, and the stamp at which they wrap is not compared.
        if self._frames > 1024 and self.sample_rate and age < 252 and seconds:
            tolerance = 256 / self.sample_rate if seconds > 1 else np.inf
            self.timeline.stamp(self._frames, seconds + nanoseconds / 1e9, self.sample_rate, tolerance)

    def _undo_time_expansion(self) -> None:
        stated, factor = self._stated_rate, self._expansion
        if stated and self._true_rate >= 1.5 * stated:
            factor = self._true_rate / stated
        if factor <= 1 or not stated or self.sample_rate != stated:
            return
        if self._true_rate == stated:
            reason = f"The file says that time is expanded {factor:g} times, but also that its rate is true."
            self.question = which_rate(reason, [stated, stated * factor])
        else:
            self.sample_rate = float(stated * factor)
            self.rate_note = (
                f"The file is time-expanded {factor:g} times, so the true rate of {self.sample_rate:,.0f} "
                "S/s was used for times and frequencies."
            )

    def _samples_follow(self, pad: int) -> bool:
        """Whether the cursor is at more samples, though the header's length has been reached."""
        head = self.cursor.peek(8 + pad)
        head = head[1:] if pad and head[:1] == b"\0" else head
        if not head or _CHUNKS.match(head) or _TAGS.match(head):
            return False
        size = int.from_bytes(head[4:8], self._order)
        room = 0 if _is_placeholder(self._riff_size) else self._riff_size + 8 - self.cursor.position
        if re.match(rb"[ -~]{4}", head) and (size < 2**20 or size < room):
            return False
        if any(head):
            return True
        # Some recorders fill their last block with zeros.
        rest = self.cursor.peek(_LONGEST_CHUNK_READ)
        return len(rest) == _LONGEST_CHUNK_READ or any(rest)

    def _data_runs(self, size: int) -> Iterator[int]:
        """The runs of one data chunk that claims this size."""
        start = self.cursor.position
        if _is_placeholder(size):
            self._open_ended = True
            yield size
            if self.cursor.position < start + size:
                self.notes.append("The header gives no true length, so the file was read to its end.")
                return
        elif size:
            yield from self._run(size)
        is_wrong = False
        while self._samples_follow(size % 2):
            # The length has 32 bits, so that of a longer file has wrapped round.
            self._open_ended = is_wrong = True
            yield 2**32
        self._open_ended = is_wrong and (self.cursor.position - start - size) % 2**32 > 0
        # On a pipe, a length of 0 is another way to say that it is not known.
        if is_wrong and not (self.cursor.is_pipe and (size == 0 or _is_placeholder(size))):
            self.warnings.append(WRONG_LENGTH)

    def runs(self) -> Iterator[int]:
        size: int | None = self._first_size
        while size is not None:
            start = self.cursor.position
            yield from self._data_runs(size)
            self._frames += (self.cursor.position - start) // self.frame
            size = self._next_data()
        self._undo_time_expansion()

    def trailer_size(self, last: bytes) -> int:
        for found in _METADATA.finditer(last) if self._open_ended else ():
            at = found.start()
            while _METADATA.match(last, at):
                size = int.from_bytes(last[at + 4 : at + 8], self._order)
                at += 8 + size + size % 2
            if at == len(last):
                return at - found.start()
        return 0
