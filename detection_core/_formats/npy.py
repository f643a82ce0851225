"""NumPy's npy files, of versions 1 to 3: where the array lies. Nothing is unpickled or run."""

import ast
import io
import math
import re
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.lib.format import descr_to_dtype
from numpy.typing import NDArray

from ..reading.model import ReadError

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
    def is_cut(self) -> bool:
        """Whether the file is shorter than its header says."""
        return self.held < math.prod(self.shape) * self.dtype.itemsize


def _damaged(why: str) -> ReadError:
    return ReadError(f"This npy file is damaged: {why}.")


def npy_layout(stream: IO[bytes]) -> NpyLayout:
    """The layout of the file in a seekable stream."""
    end = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    start = stream.read(8)
    if not start.startswith(MAGIC):
        raise ReadError("This is not an npy file: it does not start as numpy.save starts one.")
    if len(start) < 8:
        raise _damaged("it ends inside its header")
    if (version := start[6]) not in (1, 2, 3):
        raise ReadError(f"This npy file is of version {version}. Versions 1 to 3 can be read.")
    length = int.from_bytes(stream.read(2 if version == 1 else 4), "little")
    if length > _LONGEST_HEADER:
        raise _damaged(f"its header claims {length:,} bytes")
    if len(header := stream.read(length)) < length or not length:
        raise _damaged("it ends inside its header")
    try:
        text = header.decode("utf-8" if version == 3 else "latin-1")
        # Python 2 wrote the numbers of a shape as 120L.
        text = re.sub(r"'shape': \([\dL, ]*\)", lambda shape: shape[0].replace("L", ""), text)
        fields = ast.literal_eval(text.strip())
        dtype, shape, fortran = descr_to_dtype(fields["descr"]), fields["shape"], fields["fortran_order"]
    except (SyntaxError, ValueError, TypeError, LookupError, MemoryError, RecursionError, OverflowError):
        raise _damaged("its header cannot be understood") from None
    if dtype.hasobject:
        raise ReadError(
            "This npy file holds pickled objects, which are never opened. Save an array of numbers."
        )
    sound = isinstance(shape, tuple) and all(type(size) is int and 0 <= size < 2**62 for size in shape)
    if not (sound and len(shape) <= 32 and isinstance(fortran, bool) and dtype.itemsize) or dtype.shape:
        raise _damaged("its header describes no array")
    return NpyLayout(stream.tell(), dtype, shape, fortran, end - stream.tell())


def decode_npy(data: bytes) -> NDArray[np.generic]:
    """A whole file's array, as a read-only view of `data`."""
    layout = npy_layout(io.BytesIO(data))
    if layout.is_cut:
        raise _damaged("it is shorter than its header says")
    if not (count := math.prod(layout.shape)):
        raise ReadError(f"The array has shape {layout.shape}, so it holds nothing.")
    values = np.frombuffer(data, layout.dtype, count, layout.offset)
    return values.reshape(layout.shape, order="F" if layout.fortran_order else "C")
