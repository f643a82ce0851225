"""The arrays of numbers in a MATLAB file, of versions 4 to 7.

From version 5 on, scipy.io.loadmat trusts the sizes and types in a file, inflates without bound and can
crash the process, none of which suits a server that reads uploads.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..._support.checks import Samples
from ..._support.messages import InputError, ReadError
from .files import MAX_BYTES, MAX_SAMPLES, too_large, too_long

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _TEXT, _NUMERIC = 1, 2, 4, range(6, 16)
_DEEPEST, _MOST_ARRAYS = 4, 1024

Variables = Iterator[tuple[str, Samples | str]]


def is_mat(data: bytes) -> bool:
    return (data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")) or _is_version4(data)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # A small element lies within its own tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            size = 0
        elif at + 8 + size > len(data):
            raise InputError("it is cut short")
        else:
            yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _field_labels(name: str, size: int, parts: Iterator[tuple[int, memoryview]], order: str) -> list[str]:
    """Such as "run.x" or "run(2).x", for each field of each element of a struct array."""
    (length,) = struct.unpack_from(order + "i", next(parts)[1])
    names = bytes(next(parts)[1][: 256 * length])
    fields = [names[at : at + length].split(b"\0")[0].decode() for at in range(0, len(names), length)]
    elements = [name] if size == 1 else [f"{name}({at + 1})" for at in range(size)]
    return [f"{element}.{field}" for element in elements for field in fields]


def _matrix(body: memoryview, order: str, name: str = "", depth: int = 0) -> Variables:
    """An array, or the arrays within a struct or a cell array."""
    parts = _elements(body, order)
    if not len(body) or depth > _DEEPEST:
        return
    (flags,) = struct.unpack_from(order + "I", next(parts)[1])
    if (kind := flags & 0xFF) not in (_CELL, _STRUCT, _TEXT, *_NUMERIC):
        return
    shape = np.frombuffer(next(parts)[1], order + "i4")[:32].tolist()
    own = bytes(next(parts)[1][:64]).decode("latin-1")
    if not (name := name or own) or not (size := math.prod(shape)):
        return  # The nameless array holds the insides of MATLAB's objects.
    if kind in _NUMERIC:
        if max(shape) > MAX_SAMPLES or size > 8 * MAX_SAMPLES:
            raise too_long()
        real, *imaginary = (np.frombuffer(part, order + _TYPES[code]) for code, part in parts)
        yield name, (real + 1j * imaginary[0] if flags & 0x800 else real).reshape(shape, order="F")
    elif kind == _TEXT:
        yield name, bytes(next(parts)[1][:200]).replace(b"\0", b"").decode(errors="replace")
    elif size <= 64:
        if kind == _STRUCT:
            labels = _field_labels(name, size, parts, order)
        else:
            labels = [f"{name}{{{at + 1}}}" for at in range(size)]
        for label, (_, part) in zip(labels, parts, strict=False):
            yield from _matrix(part, order, label, depth + 1)


def _is_version4(data: bytes) -> bool:
    """Whether this starts as a version 4 matrix does, in either byte order: it has no other signature."""
    for machine, order in enumerate("<>") if len(data) > 22 else ():
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5I", data)
        code = kind - 1000 * machine
        if 0 <= code < 60 and code % 10 < 2 and rows * columns and imaginary < 2 and 1 < length < 65:
            return bool(re.fullmatch(rb"[ -~]+\0", data[20 : 20 + length]))
    return False


def _version4_variables(data: bytes) -> Variables:
    """SciPy reads this version in plain Python, and inflates nothing."""
    from scipy.io import loadmat

    return (each for each in loadmat(io.BytesIO(data)).items() if np.asarray(each[1]).dtype.kind in "iufc")


def _variables(data: bytes) -> Variables:
    order, room = "<" if data[126:128] == b"IM" else ">", MAX_BYTES
    if struct.unpack_from(order + "H", data, 124)[0] != 0x100:
        raise ReadError(
            "This MATLAB file is of version 7.3, which is HDF5. Save it again with the -v7 flag.",
            code="other-format",
        )
    for kind, body in islice(_elements(memoryview(data)[128:], order), _MOST_ARRAYS):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, room + 1)
            if (room := room - len(inflated)) < 0:
                raise too_large("Once decompressed, the file")
            kind, body = next(_elements(memoryview(inflated), order))
        if kind == _MATRIX:
            yield from _matrix(body, order)


def mat_variables(data: bytes) -> dict[str, Samples | str]:
    """Each array of numbers and each text, by name."""
    found = _variables(data) if data.startswith(b"MATLAB ") else _version4_variables(data)
    return dict(islice(found, _MOST_ARRAYS))
