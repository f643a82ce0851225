"""FLAC, MP3, Ogg, AIFF and the other audio formats that libsndfile reads, through `soundfile`.

libsndfile stops at the length that the first header states, or that it estimates from the first frame. So it
would read only part of files that were joined, and of one whose encoder could not go back to write a length.
Each stream of such a file is therefore given a header with which it is decoded to its end.
"""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._support.messages import Message, ReadError
from .container import CUT_SHORT, MOST_SEARCHED, WRONG_LENGTH, Container, partly_readable
from .files import MAX_BYTES, File, MemoryFile, too_large
from .storage import SampleType, Stored
from .wav import is_coded_wav, is_wav

if TYPE_CHECKING:
    from soundfile import SoundFile

_SIGNATURES = {
    "FLAC": rb"fLaC",
    "AIFF": rb"FORM.{4}AIF[FC]",
    "IFF": rb"FORM.{4}(8SVX|16SV)",
    "W64": rb"riff\x2e\x91\xcf\x11",
    "AU": rb"\.snd\0\0",
    "AU, little-endian": rb"dns\...\0\0",
    "CAF": rb"caff\0\x01",
    "Ogg": rb"OggS\0",
    "NIST Sphere": rb"NIST_1A\n",
    "AVR": rb"2BIT.{8}(\0\0|\xff\xff)",
    "PAF": rb"( paf|fap )\0{4}",
    "PVF": rb"PVF1\n\d+ \d+ \d+\n",
    "WVE": rb"ALawSoundFile",
    "VOC": rb"Creative Voice File",
    "IRCAM": rb"\x64\xa3[\x01-\x04]\0.{4}([\x01\x02]\0\0\0|\0\0\0[\x01\x02])",
    "MP3": rb"ID3[\x02-\x04]\0|\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{2,40}(Xing|Info|LAME)",
    "WAV": rb"RIFF.{4}WAVE",
}
# The codings that may lie in the file as plain numbers, with the types that they may then have.
_PLAIN = {
    "PCM_S8": ("i1",),
    "PCM_U8": ("u1",),
    "PCM_16": ("<i2", ">i2"),
    "PCM_24": ("<i4", ">i4"),
    "PCM_32": ("<i4", ">i4"),
    "FLOAT": ("<f4", ">f4"),
    "DOUBLE": ("<f8", ">f8"),
}
_LOSSY = ("VORBIS", "OPUS", "MPEG", "GSM", "G72", "IMA_", "MS_", "NMS_", "VOX_")
_BLOCK_FRAMES = 4096
_HOLE = Message("time-jump", "Some frames are damaged and were left out, so later times may be too early.")
_LOGGED_LENGTHS = r"(?im)^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)"
# What may follow the samples: padding, and then a tag, or the name and the size of a chunk.
_TRAILER = re.compile(rb"\0*(?:.{0,16}$|ID3[\x02-\x04]|TAG|APETAGEX|[ -~]{4}(.{4}))", re.DOTALL)
_FLAC_OPENING = rb"fLaC[\0\x80]\0\0\x22"
_MP3_HEADER = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xef].", re.DOTALL)
# Layer III's bit rates in kbit/s, in MPEG-1 and in the later versions.
_KBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_KBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)


class _CodedStream(NamedTuple):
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


def _mp3_start(data: bytes, start: int = 0) -> int:
    """Where three frames first follow one another, which chance does not bring about, or else −1."""
    for found in _MP3_HEADER.finditer(data, start):
        second = (first := found.start()) + _frame_size(data, first)
        places = (first, second, second + _frame_size(data, second))
        if all(_frame_size(data, at) and _coding(data, at) == _coding(data, first) for at in places):
            return first
    return -1


def _counted(frames: list[bytes]) -> _CodedStream:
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
    return _CodedStream(bytes(opening) + body, is_cut)


def _mp3_streams(data: bytes) -> Iterator[_CodedStream]:
    """Tags and other bytes between the frames are left out."""
    frames, at, end, has_hole = list[bytes](), _mp3_start(data), 0, False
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
        at = end if _frame_size(data, end) else _mp3_start(data, end)
    yield _counted(frames)._replace(has_hole=has_hole) if frames else _CodedStream(data)


def _without_flac_length(stream: bytes) -> _CodedStream:
    """A FLAC stream, or its start, whose header says that the length is not known."""
    stated = (field := int.from_bytes(stream[21:26])) % 2**36
    return _CodedStream(stream[:21] + (field - stated).to_bytes(5) + stream[26:], stated=stated)


def _streams_of(data: bytes, form: str) -> Iterator[_CodedStream]:
    """The streams of a file whose format libsndfile calls `form`."""
    if form == "MP3":
        yield from _mp3_streams(data)
    elif form == "FLAC":
        yield from map(_without_flac_length, re.split(b"(?=%b)" % _FLAC_OPENING, data)[1:] or [data])
    elif form == "OGG":
        for stream in re.split(rb"(?=OggS\0\x02)", data)[1:] or [data]:
            # The last page of a whole stream has a flag that says so.
            yield _CodedStream(stream, not re.match(rb"[\4\5]", stream.rpartition(b"OggS\0")[2]))
    else:
        yield _CodedStream(data)


def _signature(head: bytes) -> bytes | None:
    return next((mark for mark in _SIGNATURES.values() if re.match(mark, head, re.DOTALL)), None)


def is_audio(head: bytes, name: str = "") -> bool:
    """Whether a file that starts with these bytes is one for libsndfile."""
    if is_wav(head):
        return is_coded_wav(head)
    # MP3 frames may come after any number of other bytes.
    is_mp3 = _mp3_start(head) >= 0 or (name.lower().endswith(".mp3") and head[:1] in b"\0\xff")
    return is_mp3 or _signature(head) is not None


class _Unfailing:
    """A stream for libsndfile, which a damaged header can send to a place that does not exist.

    An exception in its callback would be printed and lost, so a seek that fails goes to the end instead.
    `head` is read in place of the stream's first bytes.
    """

    def __init__(self, stream: io.BufferedIOBase, head: bytes) -> None:
        self._stream, self._head, self.tell = stream, head, stream.tell

    def readinto(self, buffer: memoryview) -> int:
        start, count = self.tell(), self._stream.readinto(buffer)
        if patch := self._head[start : start + count]:
            buffer[: len(patch)] = patch
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._stream.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return self._stream.seek(0, io.SEEK_END)


@contextmanager
def _sound_file(stream: io.BufferedIOBase, head: bytes = b"") -> Iterator["SoundFile"]:
    try:
        import soundfile
    except OSError:
        reason = "This audio format needs the libsndfile library. Install it, or convert the file to WAV."
        raise ReadError(reason, code="other-format") from None

    class Sequential(soundfile.SoundFile):
        def seekable(self) -> bool:
            """Stops `read` from seeking after each block, which fails in a FLAC file of unknown length."""
            return False

    try:
        with Sequential(_Unfailing(stream, head), "r") as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        reason = f"This audio file is damaged, or has a coding that cannot be read: {error.error_string}"
        raise ReadError(f"{reason} ffmpeg may convert it: ffmpeg -i FILE out.wav", code="damaged") from None


def _decoded_type(coding: str) -> np.dtype[np.generic]:
    """The smallest type that holds the decoded values exactly."""
    if coding in ("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW", "ALAC_16"):
        return np.dtype("int16")
    return np.dtype({"PCM_32": "int32", "ALAC_32": "int32", "DOUBLE": "float64"}.get(coding, "float32"))


class _DecodedStream(io.BufferedIOBase):
    """The decoded frames of an open sound file, as bytes."""

    def __init__(self, sound: "SoundFile") -> None:
        self._sound, self._dtype, self._at = sound, _decoded_type(sound.subtype), 0
        self._frame = self._dtype.itemsize * sound.channels

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            return int(self._sound.frames) * self._frame
        if offset != self._at:
            self._at = self._sound.seek(offset // self._frame) * self._frame
        return self._at

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        count: int = self._sound.buffer_read_into(buffer, self._dtype.name) * self._frame
        self._at += count
        return count


@dataclass(frozen=True)
class _DecodedFile(File):
    """A losslessly compressed file, of which only the part that is asked for is decoded."""

    coded: File
    compression: str | None = "audio"

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        with self.coded.open() as stream, _sound_file(stream) as sound:
            yield _DecodedStream(sound)


@np.errstate(invalid="ignore")
def _in_place(file: File, sound: "SoundFile", offset: int) -> Stored | None:
    """The samples as plain numbers from this byte on, if that is what libsndfile decodes."""
    count, block, expected = sound.frames, min(sound.frames, _BLOCK_FRAMES), {}
    for start in (0, (count - block) // 2, count - block):
        sound.seek(start)
        expected[start] = sound.read(block, "float64", always_2d=True)[:, 0]
    kinds = (SampleType(np.dtype(each), False, sound.subtype == "PCM_24") for each in _PLAIN[sound.subtype])
    matches = [
        stored
        for stored in (Stored(file, kind, count, (offset,), (0,), sound.channels) for kind in kinds)
        if offset + count * stored.frame <= file.size
        and all(np.array_equal(stored.read(at, at + block), values) for at, values in expected.items())
    ]
    # Silence reads alike in both byte orders, and so does not tell which is right.
    if len(matches) != 1:
        return None
    return _within_w64_length(matches[0]) if sound.format == "W64" else matches[0]


def _within_w64_length(stored: Stored) -> Stored:
    """libsndfile takes all that follows a W64 header for samples."""
    file, (offset,) = stored.file, stored.offsets
    head = file.read(0, min(offset, 2**16))
    # Writing to a pipe, SoX repeats the header before the samples and after them.
    if file.read(offset, 16) == head[:16]:
        return replace(stored, offsets=(2 * offset,), count=max((file.size - 3 * offset) // stored.frame, 0))
    # The length is believed if the file ends there, or a chunk follows whose own size fits.
    size = int.from_bytes(head[-8:], "little") - 24
    left = file.size - (end := offset + (size + 7) // 8 * 8)
    is_true = size > 0 and (not left or 24 <= left >= int.from_bytes(file.read(end + 16, 8), "little") >= 24)
    return replace(stored, count=size // stored.frame) if is_true else stored


def _places(file: File, mark: bytes, start: int, stop: int) -> set[int]:
    """Where this pattern, of at most 64 bytes, starts in the file."""
    pieces = ((at, file.read(at, 2**22 + 64)) for at in range(start, stop, 2**22))
    return {at + found.start() for at, piece in pieces for found in re.finditer(mark, piece, re.DOTALL)}


def _check_is_whole(file: File, start: int, end: int) -> None:
    """Refuse a file that holds more than a header and the samples that libsndfile reads, `start` to `end`."""
    size, mark = file.size, _signature(head := file.read(0, 64))
    # In most formats it reads on to the end, and takes the header of a file that was joined on for samples.
    first = end if size - end > 16 or head.startswith((b"FORM", b"caff", b"RIFF")) else start
    headers = _places(file, mark, first, min(size, first + MOST_SEARCHED)) if mark else set()
    # SoX may repeat a header after the samples, with none of its own.
    if any(0 < at < size - start for at in headers):
        raise partly_readable()
    if not headers and mark != _SIGNATURES["W64"]:
        found, left = _TRAILER.match(after := file.read(end, 2**16)), size - end
        chunk = min(int.from_bytes(found[1]), int.from_bytes(found[1], "little")) if found and found[1] else 0
        if not found or chunk > left or (left > len(after) and not any(after)):
            raise partly_readable("holds more samples than its header says")


def _is_whole_flac(file: File, count: int) -> bool:
    """Whether the file is one stream, and has no sample after the `count` that its header states."""
    if len(openings := _places(file, _FLAC_OPENING, 0, file.size)) != 1:
        return False
    head = file.read(0, min(openings)) + _without_flac_length(file.read(min(openings), 26)).data
    with file.open() as stream, _sound_file(stream, head) as sound, suppress(RuntimeError):
        sound.seek(count - 1)
        return len(sound.read(1)) + len(sound.read(1)) == 1
    return True  # What follows is no frame, but such as a tag.


def _by_position(file: File, sound: "SoundFile", stream: io.BufferedIOBase) -> Stored | None:
    """The samples of a lossless file, if its length is true and it can be read from any place."""
    if sound.subtype not in (*_PLAIN, "ULAW", "ALAW") or not 0 < (count := sound.frames) < 2**48:
        return None
    with suppress(RuntimeError):  # A file that is cut fails at its end.
        sound.seek(0)
        start, is_flac = stream.tell(), sound.format == "FLAC"
        if sound.subtype in _PLAIN and not is_flac and (stored := _in_place(file, sound, start)) is not None:
            _check_is_whole(file, stored.offsets[0], stored.offsets[0] + len(stored) * stored.frame)
            return stored
        sound.seek(count - 1)
        if len(sound.read(1)) and (not is_flac or _is_whole_flac(file, count)):
            if not is_flac:
                _check_is_whole(file, start, stream.tell())
            kind = SampleType(_decoded_type(sound.subtype), False)
            return Stored(_DecodedFile(file.path, file), kind, count, channels=sound.channels)
    return None


class Audio(Container):
    """A file for libsndfile. One that cannot be read from any place is decoded into memory, to its end."""

    what = "an audio file"

    def samples(self, file: File) -> Stored:
        # libsndfile would not look past stray bytes for the first MP3 frame.
        form, stored, head = "MP3", None, file.read(0, 64)
        if not head.startswith(b"\xff") and (is_wav(head) or _signature(head)):
            with file.open() as stream, _sound_file(stream) as sound:
                form = "MP3" if sound.subtype == "MPEG_LAYER_III" else sound.format
                self.sample_rate, stored = float(sound.samplerate) or None, _by_position(file, sound, stream)
                # It shortens a length that runs past the end of the file, and says so only in its log.
                lengths = re.findall(_LOGGED_LENGTHS, sound.extra_info)
                self.warnings += [
                    CUT_SHORT for said, held in lengths if int(held) + 8 < int(said) < 0x7F000000
                ]
        if not (stored := self._decoded(file, form) if stored is None else stored):
            raise ReadError("This audio file has a header and no samples.", code="empty")
        stated = form == "NIST" and re.search(rb"\nsample_count -i (\d{1,15})", file.read(0, 1024))
        self.warnings += [CUT_SHORT] if stated and int(stated[1]) > len(stored) else []
        self.warnings = list(dict.fromkeys(self.warnings))
        return stored

    def _decoded(self, file: File, form: str) -> Stored:
        decoded, codings = io.BytesIO(), set()
        refusal = too_large("Once decoded, the file", "WAV may have any size: ffmpeg -i FILE out.wav")
        if file.size > MAX_BYTES:
            raise refusal
        for data, is_cut, stated, has_hole in _streams_of(file.read(0, file.size), form):
            self.warnings += [_HOLE] if has_hole else []
            with _sound_file(stream := io.BytesIO(data)) as sound:
                start, dtype, count, failed = stream.tell(), _decoded_type(sound.subtype), 0, False
                try:
                    while decoded.tell() <= MAX_BYTES and len(block := sound.read(_BLOCK_FRAMES, dtype.name)):
                        count += len(block)
                        decoded.write(block.tobytes())
                except RuntimeError:
                    failed = True
                if decoded.tell() > MAX_BYTES:
                    raise refusal
                codings.add((dtype, channels := sound.channels, rate := sound.samplerate))
                if sound.subtype.startswith(_LOSSY):
                    name = sound.subtype_info
                    self.notes = [f"The coding, {name}, is lossy: it changes the noise and weak signals."]
                if form not in ("MP3", "FLAC", "OGG"):
                    _check_is_whole(file, start, file.size if failed else stream.tell())
                if is_cut or count < stated or (failed and not stated):
                    self.warnings.append(CUT_SHORT)
                elif 0 < stated < count:
                    self.warnings.append(WRONG_LENGTH)
        if len(codings) > 1:
            raise partly_readable("holds several recordings that differ in rate, channels or bits")
        self.sample_rate, size = float(rate) or None, dtype.itemsize * channels
        content = MemoryFile(file.path, decoded.getvalue(), "audio")
        return Stored(content, SampleType(dtype, False), decoded.tell() // size, channels=channels)
