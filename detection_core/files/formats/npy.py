"""NumPy's npy files, of versions 1 to 3: where the array lies. Nothing is unpickled or run."""

import io
import math
import re
import struct
from dataclasses import dataclass

import numpy as np
from numpy.lib.format import read_array_header_2_0, read_magic
from numpy.typing import NDArray

from ..._support.messages import ReadError
from .container import partly_readable

MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class NpyLayout:
    """An array of `shape` and `dtype` starts at byte `offset`. The file has `held` bytes from there on."""

    offset: int
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    fortran_order: bool
    held: int

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def is_cut(self) -> bool:
        """Whether the file is shorter than its header says."""
        return self.held < self.nbytes


def _damaged(why: str) -> ReadError:
    return ReadError(f"This npy file is damaged: {why}.", code="damaged")


def _header(stream: io.BufferedIOBase) -> bytes:
    """The header as version 2 has it, which is the latest that NumPy has a public reader for."""
    try:
        version, _ = read_magic(stream)
    except ValueError:
        raise _damaged("it ends inside its header") from None
    if version not in (1, 2, 3):
        raise _damaged(f"its version is {version}, and only 1 to 3 exist")
    length = int.from_bytes(stream.read(2 if version == 1 else 4), "little")
    if length > _LONGEST_HEADER:
        raise _damaged(f"its header claims {length:,} bytes")
    if len(text := stream.read(length)) < length or not length:
        raise _damaged("it ends inside its header")
    if version == 3:  # It differs only in that the names of fields are UTF-8.
        text = text.decode(errors="replace").encode("latin-1", "backslashreplace")
    # Python 2 wrote the numbers of a shape as 120L, of which NumPy would warn.
    text = re.sub(rb"'shape': \([\dL, ]*\)", lambda shape: shape[0].replace(b"L", b""), text)
    return struct.pack("<I", len(text)) + text


def npy_layout(stream: io.BufferedIOBase) -> NpyLayout:
    """The layout of the npy file in a seekable stream."""
    end = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    header = _header(stream)
    try:
        shape, fortran, dtype = read_array_header_2_0(io.BytesIO(header), max_header_size=len(header))
    except Exception:  # NumPy lets through whatever Python's tokenizer and parser raise.
        raise _damaged("its header cannot be understood") from None
    if dtype.hasobject:
        raise ReadError(
            "This npy file holds pickled objects, which are never opened. Save an array of numbers.",
            code="other-format",
        )
    if not (len(shape) <= 32 and all(0 <= size < 2**62 for size in shape) and dtype.itemsize) or dtype.shape:
        raise _damaged("its header describes no array")
    layout = NpyLayout(stream.tell(), dtype, tuple(map(int, shape)), fortran, end - stream.tell())
    if not layout.nbytes:
        raise ReadError(f"The array has shape {shape}, so it holds no samples.", code="empty")
    if layout.held > layout.nbytes:
        raise partly_readable("goes on after its array, as when numpy.save is called on it more than once")
    return layout


def decode_npy(data: bytes) -> NDArray[np.generic]:
    """A whole file's array, as a read-only view of `data`."""
    layout = npy_layout(io.BytesIO(data))
    if layout.is_cut:
        raise _damaged("it is shorter than its header says")
    values = np.frombuffer(data, layout.dtype, offset=layout.offset)
    return values.reshape(layout.shape, order="F" if layout.fortran_order else "C")
