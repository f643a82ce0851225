"""NumPy's npy files, of versions 1 to 3: where the array lies. Nothing is unpickled or run."""

import io
import math
import re
from typing import NamedTuple

import numpy as np
from numpy.lib.format import read_array_header_2_0
from numpy.typing import NDArray

from ..._support.messages import ReadError
from .container import partly_readable

MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 2**16


class NpyLayout(NamedTuple):
    """An array of `shape` and `dtype` starts at byte `offset`. The file has `held` bytes from there on."""

    offset: int
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    fortran_order: bool
    held: int
    is_cut: bool


def _damaged(why: str) -> ReadError:
    return ReadError(f"This npy file is damaged: {why}.", code="damaged")


def npy_layout(stream: io.BufferedIOBase) -> NpyLayout:
    """The layout of the npy file in a seekable stream."""
    end = stream.seek(0, io.SEEK_END)
    stream.seek(len(MAGIC))
    version = stream.read(2)[:1]
    length = int.from_bytes(stream.read(2 if version == b"\1" else 4), "little")
    if not length or len(text := stream.read(min(length, _LONGEST_HEADER))) < length:
        raise _damaged("it ends inside its header")
    # NumPy has a public reader only up to version 2. In version 3, the names of fields are UTF-8.
    text = text.decode(errors="replace").encode("latin-1", "backslashreplace") if version == b"\3" else text
    # Python 2 wrote the numbers of a shape as 120L, of which NumPy would warn.
    text = re.sub(rb"'shape': \([\dL, ]*\)", lambda shape: shape[0].replace(b"L", b""), text)
    try:
        header = io.BytesIO(len(text).to_bytes(4, "little") + text)
        shape, fortran, dtype = read_array_header_2_0(header, max_header_size=len(text))
    except Exception:  # NumPy lets through whatever Python's tokenizer and parser raise.
        raise _damaged("its header cannot be understood") from None
    if dtype.hasobject:
        reason = "This npy file holds pickled objects, which are never opened. Save an array of numbers."
        raise ReadError(reason, code="other-format")
    if not (len(shape) <= 32 and all(0 <= size < 2**62 for size in shape) and dtype.itemsize) or dtype.shape:
        raise _damaged("its header describes no array")
    if not (needed := math.prod(shape) * dtype.itemsize):
        raise ReadError(f"The array has shape {shape}, so it holds no samples.", code="empty")
    if (held := end - stream.tell()) > needed:
        raise partly_readable("goes on after its array, as when numpy.save is called on it more than once")
    return NpyLayout(stream.tell(), dtype, tuple(map(int, shape)), fortran, held, held < needed)


def decode_npy(data: bytes) -> NDArray[np.generic]:
    """A whole file's array, as a read-only view of `data`."""
    layout = npy_layout(io.BytesIO(data))
    if layout.is_cut:
        raise _damaged("it is shorter than its header says")
    values = np.frombuffer(data, layout.dtype, offset=layout.offset)
    return values.reshape(layout.shape, order="F" if layout.fortran_order else "C")
