"""WAV files (RIFF, RIFX and RF64): where the samples lie, and what they are."""

import io
import re
import struct
from dataclasses import dataclass, replace
from typing import IO, Literal

import numpy as np
from numpy.typing import NDArray

from ..reading.model import ReadError

_Order = Literal["little", "big"]
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CODECS = {2: "ADPCM", 6: "A-law", 7: "µ-law", 0x11: "ADPCM", 0x31: "GSM", 0x50: "MPEG", 0x55: "MP3"}
_MOST_CHUNKS = 4096
_LONGEST_CHUNK_READ = 2**16
# What programs put after the samples. The last three are tags that are no chunks at all.
TRAILERS = (b"LIST", b"id3 ", b"cue ", b"smpl", b"bext", b"iXML", b"JUNK", b"auxi", b"ID3", b"TAG", b"APET")


@dataclass(frozen=True)
class WavLayout:
    """`frames` frames of `channels` values each start at byte `offset`.

    A value takes `width` bytes. `dtype` is its type, except that 24-bit values, which have no type of
    their own, are given as 32-bit. `centre` is the tuned frequency in Hz, if the file has one.
    """

    offset: int
    dtype: np.dtype[np.generic]
    width: int
    channels: int
    frames: int
    rate: int
    centre: float | None = None
    notes: tuple[str, ...] = ()


def is_wav(start: bytes) -> bool:
    """Whether a file that starts with these 12 bytes is a WAV file."""
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _damaged(why: str) -> ReadError:
    return ReadError(f"This WAV file is damaged: {why}.")


def _format(body: bytes, order: _Order) -> WavLayout:
    mark = "<" if order == "little" else ">"
    if len(body) < 16:
        raise _damaged("its format chunk is cut short")
    tag, channels, rate, _, frame, bits = struct.unpack(mark + "HHIIHH", body[:16])
    if tag == _EXTENSIBLE:
        if len(body) < 28:
            raise _damaged("its format chunk is cut short")
        # Big-endian writers differ on whether the tag fills two bytes of the identifier or four.
        tag = int.from_bytes(body[24:26], order) or int.from_bytes(body[26:28], order)
    if tag not in (_PCM, _FLOAT):
        codec = _CODECS.get(tag, f"format {tag:#06x}")
        raise ReadError(f"This WAV file is compressed ({codec}). Save it as PCM or floating point.")
    if not channels:
        raise _damaged("its header gives no channels")
    width = -(-bits // 8)
    # 24 bits may sit in 4 bytes. A frame size that cannot hold the bits is the field that is wrong.
    if frame % channels == 0 and width < frame // channels <= 4:
        width = frame // channels
    if width not in ((1, 2, 3, 4, 8) if tag == _PCM else (4, 8)):
        raise _damaged(f"its header gives {bits}-bit {'integers' if tag == _PCM else 'floats'}")
    kind = "f" if tag == _FLOAT else "u" if width == 1 else "i"
    return WavLayout(0, np.dtype(f"{mark}{kind}{4 if width == 3 else width}"), width, channels, 0, rate)


def _centre(body: bytes, order: _Order) -> float | None:
    """The frequency in an auxi chunk: two times and then 32 bits of Hz, or SDR Console's XML."""
    text = body.replace(b"\0", b"")
    if b"<" in text[:4] and b"xml" in text[:16].lower():
        found = re.search(rb'RadioCenterFreq="(\d{1,15}(?:\.\d+)?)"', text)
        return (float(found[1]) or None) if found else None
    return (float(int.from_bytes(body[32:36], order)) or None) if len(body) >= 36 else None


def _skip(stream: IO[bytes], count: int) -> None:
    if stream.seekable():
        stream.seek(count, io.SEEK_CUR)
        return
    while count and (piece := stream.read(min(count, 2**20))):
        count -= len(piece)


def wav_head(stream: IO[bytes]) -> tuple[WavLayout, int]:
    """Reads forward to the first sample, so a pipe will do: the layout, and the bytes of samples claimed."""
    start = stream.read(12)
    if not is_wav(start):
        raise ReadError("This is not a WAV file: it does not start with a RIFF header.")
    order: _Order = "big" if start.startswith(b"RIFX") else "little"
    layout, centre, long_size, at = None, None, None, 12
    for _ in range(_MOST_CHUNKS):
        head = stream.read(8)
        if len(head) == 8 and head[0] == 0:  # The pad byte after a chunk of odd size, which some omit.
            head, at = head[1:] + stream.read(1), at + 1
        if len(head) < 8:
            break
        name, size, at = head[:4], int.from_bytes(head[4:], order), at + 8
        if name == b"data":
            if layout is None:
                raise _damaged("its samples come before their format is given")
            claimed = long_size if long_size is not None and size == 0xFFFFFFFF else size
            return replace(layout, offset=at, centre=centre, frames=claimed // _frame(layout)), claimed
        body = stream.read(min(size, _LONGEST_CHUNK_READ))
        _skip(stream, size - len(body))
        at += size
        if name == b"fmt ":
            layout = _format(body, order)
        elif name == b"auxi":
            centre = _centre(body, order)
        elif name == b"ds64" and len(body) >= 16:
            long_size = int.from_bytes(body[8:16], order)
    raise _damaged("it ends before its samples begin")


def _frame(layout: WavLayout) -> int:
    return layout.width * layout.channels


def _trailer(stream: IO[bytes], at: int, end: int, order: _Order) -> dict[bytes, bytes] | None:
    """The chunks from `at` to the end of the file, or None if what lies there is more samples."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        stream.seek(at)
        head = stream.read(9)
        if head[:1] == b"\0" and at % 2:
            head, at = head[1:], at + 1
        name, size = head[:4], int.from_bytes(head[4:8], order)
        if at >= end:
            return chunks
        if len(head) < 8 or not re.fullmatch(rb"[ -~]{4}", name) or at + 8 + size > end:
            known = head.startswith(TRAILERS) or any(each.startswith(TRAILERS) for each in chunks)
            return chunks if known else None
        stream.seek(at + 8)
        chunks[name] = stream.read(min(size, _LONGEST_CHUNK_READ)) if name == b"auxi" else b""
        at += 8 + size
    return None


def wav_layout(stream: IO[bytes]) -> WavLayout:
    """The layout of the file in a seekable stream, by what it holds and not by what its header claims.

    A recorder that is killed, or that writes to a pipe or past 4 GB, leaves a wrong length behind.
    """
    end = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    order: _Order = "big" if stream.read(4) == b"RIFX" else "little"
    stream.seek(0)
    layout, claimed = wav_head(stream)
    frame, held, centre, notes = _frame(layout), end - layout.offset, layout.centre, []
    for size in range(claimed, held + 1, 2**32):
        if (chunks := _trailer(stream, layout.offset + size, end, order)) is not None:
            held, centre = size, centre or _centre(chunks.get(b"auxi", b""), order)
            break
    if claimed // frame > held // frame and claimed < 0x7FFF0000:
        notes.append("The file is shorter than its header says; the samples that it holds were read.")
    elif claimed // frame != held // frame:
        notes.append("The length in the file's header is wrong; the samples that it holds were read.")
    if held < frame:
        raise ReadError("This WAV file has a header and no samples.")
    if held % frame:
        notes.append("The file ends in the middle of a sample, which was left out.")
    return replace(layout, frames=held // frame, centre=centre, notes=tuple(notes))


def widened(triples: NDArray[np.uint8], dtype: np.dtype[np.generic]) -> NDArray[np.int32]:
    """24-bit integers, given as bytes along the last axis in the byte order of `dtype`."""
    padded = np.zeros((*triples.shape[:-1], 4), np.uint8)
    first = 0 if dtype.str.startswith(">") else 1
    padded[..., first : first + 3] = triples
    return padded.view(dtype)[..., 0].astype(np.int32) >> 8


def decode_wav(data: bytes) -> tuple[NDArray[np.generic], WavLayout]:
    """A whole file's values as they are stored, with a row for each frame, and its layout."""
    layout = wav_layout(io.BytesIO(data))
    shape, count = (layout.frames, layout.channels), layout.frames * layout.channels
    if layout.width == 3:
        triples = np.frombuffer(data, np.uint8, 3 * count, layout.offset)
        return widened(triples.reshape(*shape, 3), layout.dtype), layout
    return np.frombuffer(data, layout.dtype, count, layout.offset).reshape(shape), layout
