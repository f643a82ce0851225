"""Access to bytes: by position in a file, or from start to end in a file or a pipe.

Files are read by position and never mapped, since mapped pages count as the process's memory, and a
mapped file that shrinks kills the process.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..._support.messages import ReadError

# Enough of a file's start to tell its format.
HEAD_BYTES = 4096
_PIECE = 2**18


@dataclass(frozen=True)
class File:
    """A file on disk. It is opened for each use, so that threads and processes can share a recording."""

    path: str

    @property
    def is_decoded(self) -> bool:
        """Whether the bytes come from an audio codec, and so cannot be found in the file at `path`."""
        return False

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
    """The content of a pipe, or of the file at `path` once `compression` is undone."""

    content: bytes = field(repr=False)
    compression: str | None = None

    @property
    def is_decoded(self) -> bool:
        return self.compression == "audio"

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
