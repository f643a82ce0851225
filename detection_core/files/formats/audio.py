"""FLAC, AIFF, W64, Ogg and the other audio formats that libsndfile reads, through `soundfile`."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..._support.messages import ReadError
from .container import CUT_SHORT, WRONG_LENGTH, Container, partly_readable
from .files import HEAD_BYTES, MAX_BYTES, File, MemoryFile, too_large
from .storage import SampleType, Stored
from .streams import FLAC_OPENING, mp3_start, streams_of, without_flac_length
from .wav import is_coded_wav, is_wav

if TYPE_CHECKING:
    from soundfile import SoundFile

_SIGNATURES = {
    "FLAC": rb"fLaC",
    "AIFF": rb"FORM.{4}AIF[FC]",
    "IFF": rb"FORM.{4}(8SVX|16SV)",
    "W64": rb"riff\x2e\x91\xcf\x11",
    "AU": rb"\.snd\0\0|dns\...\0\0",
    "CAF": rb"caff\0\x01",
    "Ogg": rb"OggS\0",
    "NIST Sphere": rb"NIST_1A\n",
    "AVR": rb"2BIT.{8}(\0\0|\xff\xff)",
    "PAF": rb"( paf|fap )\0{4}",
    "PVF": rb"PVF1\n",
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
_LOGGED_LENGTHS = r"(?im)^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)"
# What may follow the samples: padding, and then a tag, or the name and the size of a chunk.
_TRAILER = re.compile(rb"\0*(?:.{0,16}$|ID3[\x02-\x04]|TAG|APETAGEX|[ -~]{4}(.{4}))", re.DOTALL)


def _signature(head: bytes) -> bytes | None:
    return next((mark for mark in _SIGNATURES.values() if re.match(mark, head, re.DOTALL)), None)


def is_audio(head: bytes, name: str = "") -> bool:
    """Whether a file that starts with these bytes is one for libsndfile."""
    if is_wav(head):
        return is_coded_wav(head)
    # MP3 frames may come after any number of other bytes.
    is_mp3 = mp3_start(head) >= 0 or (name.lower().endswith(".mp3") and head[:1] in b"\0\xff")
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
        raise ReadError(
            "This audio format needs the libsndfile library. Install it, or convert the file to WAV.",
            code="other-format",
        ) from None

    class Sequential(soundfile.SoundFile):
        def seekable(self) -> bool:
            """Stops `read` from seeking after each block, which fails in a FLAC file of unknown length."""
            return False

    try:
        with Sequential(_Unfailing(stream, head), "r") as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise ReadError(
            f"This audio file is damaged, or has a coding that cannot be read: {error.error_string} "
            "ffmpeg may convert it: ffmpeg -i FILE out.wav",
            code="damaged",
        ) from None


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

    @property
    def is_decoded(self) -> bool:
        return True

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        with self.coded.open() as stream, _sound_file(stream) as sound:
            yield _DecodedStream(sound)


@np.errstate(invalid="ignore")
def _in_place(file: File) -> Stored | None:
    """Where the samples lie, if they are plain numbers. libsndfile shows that by where it seeks to."""
    with file.open() as stream, _sound_file(stream) as sound:
        if sound.subtype not in _PLAIN or not sound.frames:
            return None
        sound.seek(0)
        offset, count, channels = stream.tell(), sound.frames, sound.channels
        block, expected = min(count, _BLOCK_FRAMES), {}
        for start in (0, (count - block) // 2, count - block):
            sound.seek(start)
            expected[start] = sound.read(block, "float64", always_2d=True)[:, 0]
    kinds = (SampleType(np.dtype(each), False, sound.subtype == "PCM_24") for each in _PLAIN[sound.subtype])
    candidates = (Stored(file, kind, count, (offset,), (0,), channels) for kind in kinds)
    matches = [
        stored
        for stored in candidates
        if offset + count * channels * stored.type.size <= file.size
        and all(np.array_equal(stored.read(at, at + block), values) for at, values in expected.items())
    ]
    # Silence reads alike in both byte orders, and so does not tell which is right.
    return _within_nist_count(_without_w64_metadata(matches[0])) if len(matches) == 1 else None


def _without_w64_metadata(stored: Stored) -> Stored:
    """libsndfile takes all that follows a W64 header for samples, even later chunks."""
    (offset,), frame = stored.offsets, stored.type.size * stored.channels
    head = stored.file.read(0, offset)
    if not re.match(_SIGNATURES["W64"], head):
        return stored
    # Writing to a pipe, SoX repeats the header before the samples and after them.
    if stored.file.read(offset, 16) == head[:16]:
        count = (stored.file.size - 3 * offset) // frame
        return replace(stored, offsets=(2 * offset,), count=max(count, 0))
    size = int.from_bytes(head[-8:], "little") - 24
    end = offset + (size + 7) // 8 * 8
    if size <= 0 or end > stored.file.size:
        return stored
    # The length is believed if the file ends there, or a chunk follows whose own size fits.
    left = stored.file.size - end
    is_true = not left or 24 <= int.from_bytes(stored.file.read(end + 16, 8), "little") <= left
    return replace(stored, count=size // frame) if is_true else stored


def _within_nist_count(stored: Stored) -> Stored:
    """libsndfile ignores a NIST Sphere header's count. It is believed if another header follows there."""
    (offset,), frame = stored.offsets, stored.type.size * stored.channels
    stated = re.match(
        rb"NIST_1A\n.*?\nsample_count -i (\d{1,15})", stored.file.read(0, HEAD_BYTES), re.DOTALL
    )
    count = min(int(stated[1]), len(stored)) if stated else len(stored)
    is_true = stated and stored.file.read(offset + count * frame, 8) == b"NIST_1A\n"
    return replace(stored, count=count) if is_true else stored


def _check_ends_at(file: File, start: int, end: int) -> None:
    """Refuse a file whose samples go on past byte `end`, where libsndfile stops. They begin at `start`."""
    mark, after = _signature(file.read(0, 64)), file.read(end, 2**16)
    if found := mark and re.search(mark, after, re.DOTALL):
        # SoX may repeat a header after the samples, with none of its own.
        if len(after) - found.start() > 2 * start:
            raise partly_readable()
    elif mark != _SIGNATURES["W64"]:
        found, left = _TRAILER.match(after), file.size - end
        size = min(int.from_bytes(found[1]), int.from_bytes(found[1], "little")) if found and found[1] else 0
        if not found or size > left or (left > len(after) and not any(after)):
            raise partly_readable("holds more samples than its header says")


def _is_whole_flac(file: File, count: int) -> bool:
    """Whether the file is one stream, and has no sample after the `count` that its header states."""
    pieces = (file.read(at, 2**22 + 7) for at in range(1, file.size, 2**22))
    head = file.read(0, 2**20)
    openings = sum(len(FLAC_OPENING.findall(piece)) for piece in pieces) + head.startswith(b"fLaC")
    if openings != 1 or not (found := FLAC_OPENING.search(head)):
        return False
    head = head[: found.start()] + without_flac_length(head[found.start() :][:26]).data
    with file.open() as stream, _sound_file(stream, head) as sound, suppress(RuntimeError):
        sound.seek(count - 1)
        return len(sound.read(1)) + len(sound.read(1)) == 1
    return True  # What follows is no frame, but such as a tag.


def _by_seeking(file: File, form: str) -> Stored | None:
    """The samples of a lossless file, if its length is true and it can be decoded from any place."""
    with file.open() as stream, _sound_file(stream) as sound:
        if sound.subtype not in (*_PLAIN, "ULAW", "ALAW") or not 0 < sound.frames < 2**48:
            return None
        start, count, kind = stream.tell(), sound.frames, SampleType(_decoded_type(sound.subtype), False)
        with suppress(RuntimeError):
            sound.seek(count - 1)
            if form != "FLAC" and len(sound.read(1)):
                _check_ends_at(file, start, stream.tell())
            elif not (len(sound.read(1)) and _is_whole_flac(file, count)):
                return None
            return Stored(_DecodedFile(file.path, file), kind, count, channels=sound.channels)
    return None


class Audio(Container):
    """A file for libsndfile. One that cannot be read from any place is decoded into memory, to its end."""

    what = "an audio file"

    def samples(self, file: File) -> Stored:
        form = self._form(file)
        stored = None if form in ("MP3", "FLAC", "OGG") else _in_place(file)
        if stored is not None:
            (start,) = stored.offsets
            _check_ends_at(file, start, start + len(stored) * stored.type.size * stored.channels)
        stored = stored or (form != "MP3" and _by_seeking(file, form)) or self._decoded(file, form)
        if not stored:
            raise ReadError("This audio file has a header and no samples.", code="empty")
        self.warnings = list(dict.fromkeys(self.warnings))
        return stored

    def _form(self, file: File) -> str:
        """libsndfile's name for the format, once the header has been noted."""
        if (head := file.read(0, 64)).startswith(b"\xff") or not (is_wav(head) or _signature(head)):
            return "MP3"  # It would not look past stray bytes for the first frame.
        with file.open() as stream, _sound_file(stream) as sound:
            self.sample_rate = float(sound.samplerate) or None
            # It shortens a length that runs past the end of the file, and says so only in its log.
            lengths = re.findall(_LOGGED_LENGTHS, sound.extra_info)
            if any(int(held) + 8 < int(claimed) < 0x7F000000 for claimed, held in lengths):
                self.warnings.append(CUT_SHORT)
            return "MP3" if sound.subtype == "MPEG_LAYER_III" else str(sound.format)

    def _decoded(self, file: File, form: str) -> Stored:
        decoded, codings = io.BytesIO(), set()
        refusal = too_large("Once decoded, the file", "WAV may have any size: ffmpeg -i FILE out.wav")
        if file.size > MAX_BYTES:
            raise refusal
        for data, is_cut, stated in streams_of(file.read(0, file.size), form):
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
                if is_cut or count < stated or (failed and not stated):
                    self.warnings.append(CUT_SHORT)
                elif 0 < stated < count:
                    self.warnings.append(WRONG_LENGTH)
                elif form not in ("MP3", "FLAC", "OGG"):
                    _check_ends_at(file, start, stream.tell())
        if len(codings) > 1:
            raise partly_readable("holds several recordings that differ in rate, channels or bits")
        self.sample_rate, size = float(rate) or None, dtype.itemsize * channels
        content = MemoryFile(file.path, decoded.getvalue(), "audio")
        return Stored(content, SampleType(dtype, False), decoded.tell() // size, channels=channels)
