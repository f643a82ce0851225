"""FLAC, AIFF, W64, Ogg and the other audio formats that libsndfile reads, through `soundfile`."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.messages import Message, ReadError
from .container import CUT_SHORT, FIRST_OF_SEVERAL
from .files import HEAD_BYTES, File, MemoryFile
from .storage import SampleType, Stored
from .wav import is_coded_wav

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
# What each stream of a compressed format starts with: FLAC's block of facts, and Ogg's first page.
_STREAM_OPENINGS = {b"fLaC": rb"fLaC[\0\x80]\0\0\x22", b"OggS": rb"OggS\0\x02"}


def audio_format(head: bytes, name: str = "") -> str | None:
    """The name of the format, if a file that starts with these bytes is one for libsndfile."""
    if is_coded_wav(head):
        return "WAV"
    # An MP3 file without tags starts with too few fixed bits to tell it from samples.
    if name.lower().endswith(".mp3") and head.startswith(b"\xff"):
        return "MP3"
    return next((what for what, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)


class _Unfailing:
    """A stream for libsndfile, which a damaged header can send to a place that does not exist.

    An exception in its callback would be printed and lost, so a seek that fails goes to the end instead.
    """

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream, self.tell, self.readinto = stream, stream.tell, stream.readinto

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._stream.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return self._stream.seek(0, io.SEEK_END)


@contextmanager
def _sound_file(stream: io.BufferedIOBase) -> Iterator["SoundFile"]:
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
        with Sequential(_Unfailing(stream), "r") as sound:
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


class Audio(NamedTuple):
    """The samples of an audio file, with a channel for each of its own."""

    stored: Stored
    sample_rate: float
    notes: list[str]
    warnings: list[Message]


@np.errstate(invalid="ignore")
def _in_place(file: File) -> Stored | None:
    """Where the samples lie, if they are plain numbers. libsndfile shows that by where it seeks to."""
    with file.open() as stream, _sound_file(stream) as sound:
        if sound.subtype not in _PLAIN or sound.format == "FLAC" or not sound.frames:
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


def _by_seeking(file: File) -> Stored | None:
    """The samples of a lossless file, if its length is true and it can be decoded from any place."""
    with file.open() as stream, _sound_file(stream) as sound:
        if sound.subtype not in (*_PLAIN, "ULAW", "ALAW") or not 0 < sound.frames < 2**48:
            return None
        kind = SampleType(_decoded_type(sound.subtype), False)
        stored = Stored(_DecodedFile(file.path, file), kind, sound.frames, channels=sound.channels)
    try:
        stored.read(len(stored) - 1, len(stored))
    except ReadError:
        return None
    return stored


def _decode(file: File, limit: int) -> tuple[NDArray[np.generic], bool]:
    """The frames up to the end, the first damage or just over `limit` bytes, and whether any are missing."""
    with file.open() as stream, _sound_file(stream) as sound:
        dtype, decoded, is_cut = _decoded_type(sound.subtype), io.BytesIO(), False
        try:
            while decoded.tell() <= limit and len(block := sound.read(_BLOCK_FRAMES, dtype.name)):
                decoded.write(block.tobytes())
        except RuntimeError:
            is_cut = True
        values = np.frombuffer(decoded.getvalue(), dtype).reshape(-1, sound.channels)
        # The length of an MP3 file is only an estimate.
        return values, is_cut or (len(values) < sound.frames < 2**48 and sound.format != "MP3")


def _claims_more(log: str) -> bool:
    """libsndfile shortens a length that runs past the end of the file, and says so only in its log."""
    found = re.findall(r"(?im)^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", log)
    return any(int(held) + 8 < int(claimed) < 0x7F000000 for claimed, held in found)


def _holds_another(file: File, stored: Stored, limit: int) -> bool:
    """Whether a second recording follows the first, as when files are joined. libsndfile ignores it."""
    head = file.read(0, HEAD_BYTES)
    if opening := _STREAM_OPENINGS.get(head[:4]):
        return len(re.findall(opening, file.read(0, min(file.size, limit)))) > 1
    if stored.file is not file or not (mark := _SIGNATURES.get(audio_format(head) or "")):
        return False
    after = file.read(stored.offsets[0] + len(stored) * stored.type.size * stored.channels, 2**16)
    found = re.search(mark, after, re.DOTALL)
    # SoX may repeat a header after the samples, with none of its own.
    return found is not None and len(after) - found.start() > 2 * stored.offsets[0]


def open_audio(file: File, limit: int) -> Audio:
    """A file that cannot be read from any place is decoded into memory, up to `limit` bytes."""
    with file.open() as stream, _sound_file(stream) as sound:
        rate, is_cut, notes = float(sound.samplerate), _claims_more(sound.extra_info), []
        if sound.subtype.startswith(_LOSSY):
            notes.append(
                f"The coding, {sound.subtype_info}, is lossy: it changes the noise and weak signals."
            )
    if (stored := _in_place(file) or _by_seeking(file)) is None:
        values, is_cut = _decode(file, limit)
        if values.nbytes > limit:
            raise ReadError(
                f"Once decoded, the file is larger than {limit >> 20} MB, which is the limit. Convert it to "
                "WAV, which may have any size: ffmpeg -i FILE out.wav",
                code="too-large",
            )
        content = MemoryFile(file.path, values.tobytes(), "audio")
        stored = Stored(content, SampleType(values.dtype, False), len(values), channels=values.shape[1])
    if not len(stored):
        raise ReadError("This audio file has a header and no samples.", code="empty")
    warnings = [CUT_SHORT] if is_cut else []
    if _holds_another(file, stored, limit):
        warnings.append(FIRST_OF_SEVERAL)
    return Audio(stored, rate, notes, warnings)
