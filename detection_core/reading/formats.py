"""Telling a file's format from its content, and reading the binary ones. Nothing is unpickled or run."""

import gzip
import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.lib import format as npy
from scipy.io import wavfile

from ..checks import Array
from .grid import to_table
from .model import MAX_BYTES, MAX_COLUMNS, MAX_SAMPLES, Column, Options, ReadError, Table, too_large, too_long
from .text import read_text
from .workbook import Workbook

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "This is an old-style or password-protected Excel file. "
    "Save it as plain xlsx or CSV.",
    b"MATLAB ": "This is a MATLAB .mat file. Write the data with writematrix, and read that.",
    b"\x80\x02": "This is a pickle, which is never opened. Save the data as npy or CSV.",
    b"\x80\x04": "This is a pickle, which is never opened. Save the data as npy or CSV.",
    b"\x80\x05": "This is a pickle, which is never opened. Save the data as npy or CSV.",
}


@contextmanager
def _damage_reported(what: str) -> Iterator[None]:
    """Parsers fail on a damaged file in many ways; all of them mean the same to the user."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ReadError:
        raise
    except Exception as error:
        raise ReadError(
            f"This {what} file is damaged or of a kind that cannot be read: {str(error)[:100]}"
        ) from None


def read_table(data: bytes, options: Options) -> Table:
    """The table in a file of any supported format."""
    if len(data) > MAX_BYTES:
        raise too_large()
    if data.startswith(b"\x1f\x8b"):
        with _damage_reported("gzip"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise too_large("Once decompressed, the file")
    for magic, advice in _UNREAD.items():
        if data.startswith(magic):
            raise ReadError(advice)
    if data.startswith(npy.MAGIC_PREFIX):
        return _read_npy(data)
    if data[:4] in (b"RIFF", b"RIFX", b"RF64") and data[8:12] == b"WAVE":
        return _read_wav(data)
    if data.startswith(b"PK\x03\x04"):
        return _read_xlsx(data, options)
    return read_text(data, options.decimal)


def _column(name: str, values: Array) -> Column:
    if values.dtype.kind == "M":
        return Column(name, (values - np.datetime64(0, "s")) / np.timedelta64(1, "s"), "date")
    if values.dtype.kind == "c":
        return Column(name, np.abs(values), fault="The array is complex. The data must be real.")
    if values.dtype.kind not in "iufb" or values.ndim != 1:
        return Column(name, np.full(len(values), np.nan), "text")
    infinite = np.flatnonzero(np.isinf(values := values.astype(float)))
    return Column(name, values, fault=f"Sample {infinite[0] + 1:,} is infinite." if infinite.size else "")


def _read_npy(data: bytes) -> Table:
    with _damage_reported("npy"):
        stream = io.BytesIO(data)
        header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(stream)
        if dtype.hasobject:
            raise ReadError(
                "This npy file holds pickled objects, which are never opened. Save an array of numbers."
            )
        if max(shape, default=0) > MAX_SAMPLES:
            raise too_long()
        if math.prod(shape) * dtype.itemsize > len(data):
            raise ValueError("it is shorter than its header says")
        array = np.atleast_1d(np.load(io.BytesIO(data), allow_pickle=False).squeeze())
        if dtype.names and array.ndim == 1:
            return Table([_column(name[:80], array[name]) for name in dtype.names[:MAX_COLUMNS]])
        if array.ndim > 2 or not array.size or (array.ndim == 2 and min(array.shape) > MAX_COLUMNS):
            raise ReadError(
                f"The array has shape {shape}. It must be one record, or up to {MAX_COLUMNS} columns."
            )
        array = np.atleast_2d(array)
        return Table([_column("", values) for values in (array if len(array) < array.shape[1] else array.T)])


def _read_wav(data: bytes) -> Table:
    with _damage_reported("WAV"):
        rate, samples = wavfile.read(io.BytesIO(data))
    if len(samples) > MAX_SAMPLES:
        raise too_long()
    channels = np.atleast_2d(samples.T)[:MAX_COLUMNS]
    notes = [f"Sampled at {rate:,} Hz, so 0.5 cycles/sample is {rate / 2:,g} Hz."]
    if data[:4] == b"RIFF" and len(data) + 1 < int.from_bytes(data[4:8], "little") + 8 < 2**31:
        notes.append("The file is shorter than its header says; the samples that it holds were read.")
    if len(channels) > 1 and (channels == channels[0]).all():
        channels, notes = channels[:1], [*notes, "Its channels are identical."]
    return Table(
        [_column(f"channel {number}", values) for number, values in enumerate(channels, start=1)], notes
    )


def _read_xlsx(data: bytes, options: Options) -> Table:
    with _damage_reported("xlsx"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large("Once decompressed, the file")
        if "xl/workbook.xml" not in archive.namelist():
            raise ReadError("This is a zip, npz or ods archive. Save the data by itself as CSV, xlsx or npy.")
        grid = Workbook(archive).grid(options.sheet)
    return to_table(grid, options.decimal)
