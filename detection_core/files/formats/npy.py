"""NumPy's npy files. Nothing is unpickled or run."""

import io
import math

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..._support.messages import ReadError
from .container import partly_readable
from .files import damage_reported


def npy_header(stream: io.BufferedIOBase, size: int) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    """The shape, whether the order is Fortran's, and the type, from the start of a file of this size."""
    with damage_reported("npy"):
        # Version 3 differs from 2 only in how the names of fields are spelled.
        read = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        shape, fortran, dtype = read(stream, max_header_size=2**16)
    if dtype.hasobject:
        reason = "This npy file holds pickled objects, which are never opened. Save an array of numbers."
        raise ReadError(reason, code="other-format")
    if min((*shape, dtype.itemsize)) < 1:
        raise ReadError(f"The array has shape {shape}, so it holds no samples.", code="empty")
    if size - stream.tell() > math.prod(shape) * dtype.itemsize:
        raise partly_readable("goes on after its array, as when numpy.save is called on it more than once")
    return shape, fortran, dtype


def decode_npy(data: bytes) -> NDArray[np.generic]:
    """A whole file's array."""
    shape, _, dtype = npy_header(stream := io.BytesIO(data), len(data))
    if stream.tell() + math.prod(shape) * dtype.itemsize > len(data):
        raise ReadError("This npy file is damaged: it is shorter than its header says.", code="damaged")
    with damage_reported("npy"):
        return npy.read_array(io.BytesIO(data), max_header_size=2**16)
