"""The streams of an MP3, FLAC or Ogg file, each made so that libsndfile decodes it to its end.

libsndfile stops at the length that the first header states, or that it estimates from the first frame. So it
would read only part of files that were joined, and of one whose encoder could not go back to write a length.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

FLAC_OPENING = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_MP3_HEADER = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xef].", re.DOTALL)
# Layer III's bit rates in kbit/s, in MPEG-1 and in the later versions.
_KBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_KBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)


class CodedStream(NamedTuple):
    """`stated` is the number of samples that its header gave, or 0 if that is not to be compared."""

    data: bytes
    is_cut: bool = False
    stated: int = 0
    has_hole: bool = False  # Bytes between its frames are neither frames nor a tag.


def _frame_size(data: bytes, at: int) -> int:
    """The bytes in the MP3 frame that starts here, or 0 if none does."""
    if not _MP3_HEADER.match(data, at) or (third := data[at + 2]) & 12 == 12:
        return 0
    halvings = (2, 0, 1, 0)[data[at + 1] >> 3 & 3]
    rate = (44100, 48000, 32000)[third >> 2 & 3] >> halvings
    kbits = (_LOW_KBITS if halvings else _KBITS)[(third >> 4) - 1]
    return (72_000 if halvings else 144_000) * kbits // rate + (third >> 1 & 1)


def _coding(data: bytes, at: int) -> tuple[int, int, bool]:
    """The version and the rate of the frame that starts here, and whether it is mono."""
    return data[at + 1] >> 3 & 3, data[at + 2] & 12, data[at + 3] >= 0xC0


def mp3_start(data: bytes, start: int = 0) -> int:
    """Where three frames first follow one another, which chance does not bring about, or else −1."""
    for found in _MP3_HEADER.finditer(data, start):
        second = (first := found.start()) + _frame_size(data, first)
        places = (first, second, second + _frame_size(data, second))
        if all(_frame_size(data, at) and _coding(data, at) == _coding(data, first) for at in places):
            return first
    return -1


def _counted(frames: list[bytes]) -> CodedStream:
    """The frames, after a Xing frame that gives their true number."""
    first, is_cut = frames[0], len(frames[-1]) < _frame_size(frames[-1], 0)
    frames = frames[:-1] if is_cut else frames
    if tag := re.search(rb"(?:Xing|Info)\0\0\0([\1\3\5\7\x09\x0b\x0d\x0f])", first[:48]):
        opening, at, has_size, frames = bytearray(first), tag.end(), tag[1][0] & 2, frames[1:]
        is_cut |= int.from_bytes(first[at : at + 4]) > len(frames) + 1
    else:
        version, rate, mono = _coding(first, 0)
        side = ((17, 9), (32, 17))[version == 3][mono]
        header = bytes([0xFF, first[1] | 1, 0x90 | rate, first[3]]) + bytes(side) + b"Xing\0\0\0\1"
        opening, at, has_size = bytearray(header.ljust(_frame_size(header, 0), b"\0")), len(header), 0
    body = b"".join(frames)
    opening[at : at + 4] = len(frames).to_bytes(4)
    if has_size:
        opening[at + 4 : at + 8] = (len(opening) + len(body)).to_bytes(4)
    return CodedStream(bytes(opening) + body, is_cut)


def _mp3_streams(data: bytes) -> Iterator[CodedStream]:
    """Tags and other bytes between the frames are left out."""
    frames, at, end, has_hole = list[bytes](), mp3_start(data), 0, False
    while at >= 0:
        frame = data[at : at + _frame_size(data, at)]
        if frames and (_coding(frame, 0) != _coding(frames[0], 0) or re.search(b"Xing\0|Info\0", frame[:48])):
            yield _counted(frames)
            frames = []
        has_hole |= (
            bool(frames) and at > end and not data.startswith((b"ID3", b"TAG", b"APE", b"LYRICS"), end)
        )
        frames.append(frame)
        end = at + len(frame)
        at = end if _frame_size(data, end) else mp3_start(data, end)
    yield _counted(frames)._replace(has_hole=has_hole) if frames else CodedStream(data)


def without_flac_length(stream: bytes) -> CodedStream:
    """A FLAC stream, or its start, whose header says that the length is not known."""
    stated = (field := int.from_bytes(stream[21:26])) % 2**36
    return CodedStream(stream[:21] + (field - stated).to_bytes(5) + stream[26:], stated=stated)


def streams_of(data: bytes, form: str) -> Iterator[CodedStream]:
    """The streams of a file whose format libsndfile calls `form`."""
    if form == "MP3":
        yield from _mp3_streams(data)
    elif form == "FLAC":
        yield from map(without_flac_length, re.split(b"(?=%b)" % FLAC_OPENING.pattern, data)[1:] or [data])
    elif form == "OGG":
        for stream in re.split(rb"(?=OggS\0\x02)", data)[1:] or [data]:
            # The last page of a whole stream has a flag that says so.
            yield CodedStream(stream, not re.match(rb"[\4\5]", stream.rpartition(b"OggS\0")[2]))
    else:
        yield CodedStream(data)
