"""Access to bytes: by position in a file, or from start to end in a file or a pipe, compressed or not.

Files are read by position and never mapped, since mapped pages count as the process's memory, and a
mapped file that shrinks kills the process.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..._support.messages import Message, ReadError

# Enough of a file's start to tell its format.
HEAD_BYTES = 4096
# The limits of what is held in memory whole.
MAX_BYTES, MAX_SAMPLES = 64 * 2**20, 2_000_000
SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b\x08[\x00-\x1f]", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_PIECE = 2**18


def too_large(what: str = "The file", advice: str = "Use a shorter part of it.") -> ReadError:
    reason = f"{what} is larger than {MAX_BYTES >> 20} MB, which is the limit. {advice}"
    return ReadError(reason, code="too-large")


def too_long() -> ReadError:
    reason = f"The file holds more than {MAX_SAMPLES:,} samples, which is the limit. Use a part of it."
    return ReadError(reason, code="too-large")


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """Parsers fail on a damaged file in many ways; all of them mean the same to the user."""
    try:
        yield
    except ReadError:
        raise
    except Exception as error:
        reason = f"This {what} file is damaged, or of a kind that cannot be read"
        raise ReadError(f"{reason}: {str(error)[:100] or 'it ends too soon'}", code="damaged") from None


@dataclass(frozen=True)
class File:
    """A file on disk. It is opened for each use, so that threads and processes can share a recording."""

    path: str

    @property
    def size(self) -> int:
        with self.open() as stream:
            return stream.seek(0, io.SEEK_END)

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        try:
            with open(self.path, "rb") as stream:
                yield stream
        except OSError as error:
            name = os.path.basename(self.path)
            raise ReadError(f"Cannot open {name!r}: {error.strerror}.", code="cannot-open") from None

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes."""
        with self.open() as stream:
            stream.seek(offset)
            return stream.read(count)


@dataclass(frozen=True)
class MemoryFile(File):
    """The content of a pipe, or of the file at `path` once `compression` or an "audio" codec is undone."""

    content: bytes = field(repr=False)
    compression: str | None = None

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        yield io.BytesIO(self.content)


class Cursor(io.BufferedIOBase):
    """Reads a file or a pipe forwards, and can look ahead. Closing it leaves the stream open.

    `size` is that of a file, in which skipping is a seek. It is None for a pipe.
    """

    def __init__(self, stream: io.BufferedIOBase, size: int | None = None) -> None:
        self._stream, self._size, self._ahead, self.position = stream, size, bytearray(), 0
        # An unbuffered pipe has no read1, and its read gives what has arrived.
        self._arrived = getattr(stream, "read1", stream.read)

    @property
    def is_pipe(self) -> bool:
        return self._size is None

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, or fewer at the end, without passing them."""
        while len(self._ahead) < count and (piece := self._arrived(min(count - len(self._ahead), _PIECE))):
            self._ahead += piece
        return bytes(self._ahead[:count])

    def read(self, count: int | None = HEAD_BYTES) -> bytes:
        data = self.peek(count or 0)
        del self._ahead[: len(data)]
        self.position += len(data)
        return data

    def read1(self, count: int = _PIECE) -> bytes:
        """What has arrived, up to `count` bytes. It is empty only at the end."""
        if self._ahead:
            return self.read(min(count, len(self._ahead), _PIECE))
        data: bytes = self._arrived(min(count, _PIECE))
        self.position += len(data)
        return data

    def skip(self, count: int) -> int:
        """Pass up to `count` bytes, and return how many there were."""
        start = self.position
        if self._size is None:
            while self.position < start + count and self.read1(start + count - self.position):
                pass
        else:
            self.position = self._stream.seek(min(start + count, self._size))
            self._ahead.clear()
        return self.position - start


def compression_of(head: bytes) -> str | None:
    """The name of the compression of a file that starts with these bytes, if it has any."""
    return next((name for name, (mark, _) in _COMPRESSIONS.items() if re.match(mark, head)), None)


class Decompressor(io.BufferedIOBase):
    """The unpacked bytes of a stream. If the stream is cut short, they end there, with a warning."""

    def __init__(self, stream: io.BufferedIOBase, compression: str) -> None:
        self._name, self._file = compression, _COMPRESSIONS[compression][1](stream)
        self.warnings: list[Message] = []

    def read1(self, size: int = _PIECE) -> bytes:
        try:
            return b"" if self.warnings else self._file.read1(size)
        except EOFError:
            text = f"The {self._name} file is cut short; the samples that it holds were read."
            self.warnings.append(Message("cut-short", text))
            return b""
        except (OSError, zlib.error, lzma.LZMAError) as error:
            reason = f"This file is compressed with {self._name}, and is damaged: {error}."
            raise ReadError(reason, code="damaged") from None


def read_up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    """All of a stream, or `limit` + 1 bytes of it if it is longer than `limit`."""
    whole = io.BytesIO()
    while whole.tell() <= limit and (piece := stream.read1(min(_PIECE, limit + 1 - whole.tell()))):
        whole.write(piece)
    return whole.getvalue()


def unpack(file: File, limit: int, advice: str) -> tuple[File, list[Message]]:
    """The file itself, or its content in memory if it is compressed, with a warning if that is cut short."""
    if not (compression := compression_of(file.read(0, 16))):
        return file, []
    with file.open() as stream:
        content = read_up_to(unpacked := Decompressor(stream, compression), limit)
    if len(content) > limit:
        raise too_large("Once decompressed, the file", advice)
    if unpacked.warnings and not content:
        raise ReadError(f"This {compression} file is cut short, and holds no samples.", code="cut-short")
    return MemoryFile(file.path, content, compression), unpacked.warnings
