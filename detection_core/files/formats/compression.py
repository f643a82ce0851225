"""gzip, bzip2 and xz, which are recognised by their first bytes and unpacked by the standard library."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable

from ..._support.messages import ReadError

SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_SIGNATURES = {
    "gzip": rb"\x1f\x8b\x08[\x00-\x1f]",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
}
_OPENERS: dict[str, Callable[..., io.BufferedIOBase]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_PIECE = 2**18


def compression_of(head: bytes) -> str | None:
    """The name of the compression of a file that starts with these bytes, if it has any."""
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, head)), None)


class Decompressor(io.BufferedIOBase):
    """The unpacked bytes of a stream. If the stream is cut short, they end there, and `is_cut` is set."""

    def __init__(self, stream: io.BufferedIOBase, compression: str) -> None:
        self.compression, self.is_cut = compression, False
        self._file = _OPENERS[compression](stream)

    def read1(self, size: int = _PIECE) -> bytes:
        try:
            return b"" if self.is_cut else self._file.read1(size)
        except EOFError:
            self.is_cut = True
            return b""
        except (OSError, zlib.error, lzma.LZMAError) as error:
            reason = f"This file is compressed with {self.compression}, and is damaged: {error}."
            raise ReadError(reason, code="damaged") from None


def read_up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    """All of a stream, or `limit` + 1 bytes of it if it is longer than `limit`."""
    whole = io.BytesIO()
    while whole.tell() <= limit and (piece := stream.read1(min(_PIECE, limit + 1 - whole.tell()))):
        whole.write(piece)
    return whole.getvalue()


def decompress(data: bytes, limit: int) -> bytes:
    """The unpacked file, or `limit` + 1 bytes of it. Data that is not compressed comes back as it is."""
    if not (compression := compression_of(data)):
        return data
    unpacked = read_up_to(stream := Decompressor(io.BytesIO(data), compression), limit)
    if stream.is_cut:
        raise ReadError(f"This {compression} file is damaged: it is cut short.", code="damaged")
    return unpacked
