"""Telling a file's format from its content, and opening the binary ones. Nothing is unpickled or run."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np

from ..._support.checks import Array
from ..._support.messages import Message, ReadError
from ...reading.model import MAX_COLUMNS, Options
from ..formats import npy
from ..formats.audio import audio_format, open_audio
from ..formats.compression import decompress
from ..formats.files import MemoryFile
from ..formats.limits import MAX_BYTES, MAX_SAMPLES, too_large, too_long
from ..formats.matlab import is_mat, mat_variables
from ..formats.signatures import refuse_unread
from ..formats.wav import decode_wav, is_wav
from ..formats.workbook import MAX_CELLS, Workbook, main_part
from .arrays import column_of, columns_of, table_of
from .cells import Row, classify
from .grid import CellGrid, to_table
from .table import Table
from .text import read_text

_PICKLE = "This is a pickle, which is never opened. Save the data as npy or CSV."
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "This is an old-style or password-protected Excel file. "
    "Save it as plain xlsx or CSV.",
    b"\x89HDF": "This is an HDF5 file. Save the samples as npy, mat (-v7) or CSV.",
    **{bytes([0x80, protocol]): _PICKLE for protocol in range(2, 6)},
}


@contextmanager
def _damage_reported(what: str) -> Iterator[None]:
    """Parsers fail on a damaged file in many ways; all of them mean the same to the user."""
    try:
        yield
    except ReadError:
        raise
    except Exception as error:
        cause = str(error)[:100] or "it ends too soon"
        raise ReadError(
            f"This {what} file is damaged or of a kind that cannot be read: {cause}", code="damaged"
        ) from None


def load_table(data: bytes, options: Options) -> Table:
    """The table in a file of any supported format."""
    if len(data) > MAX_BYTES:
        raise too_large()
    if len(data := decompress(data, MAX_BYTES)) > MAX_BYTES:
        raise too_large("Once decompressed, the file")
    for magic, advice in _UNREAD.items():
        if data.startswith(magic):
            raise ReadError(advice, code="other-format")
    if data.startswith(npy.MAGIC):
        with _damage_reported("npy"):
            return Table(columns_of("", npy.decode_npy(data), options))
    if audio_format(data[:4096]):
        return _read_audio(data, options)
    if is_wav(data[:12]):
        return _read_wav(data, options)
    if data.startswith(b"PK\x03\x04"):
        return _read_archive(data, options)
    if is_mat(data):
        with _damage_reported("MATLAB"):
            return table_of(mat_variables(data), options)
    refuse_unread(data[:4096])
    return read_text(data, options)


def _read_wav(data: bytes, options: Options) -> Table:
    samples, wav = decode_wav(data)
    if len(samples) > MAX_SAMPLES:
        raise too_long()
    return _channel_table(samples.T[:MAX_COLUMNS], wav.sample_rate, [*wav.notes, *wav.warnings], options)


def _read_audio(data: bytes, options: Options) -> Table:
    stored, rate, notes, warnings = open_audio(MemoryFile("", data), MAX_BYTES)
    if len(stored) > MAX_SAMPLES:
        raise too_long()
    if len(stored) * stored.channels * stored.type.size > MAX_BYTES:
        raise too_large("Once decoded, the file")
    channels = [
        replace(stored, channel=at).read(0, len(stored)) for at in range(stored.channels)[:MAX_COLUMNS]
    ]
    return _channel_table(np.array(channels), rate, [*notes, *warnings], options)


def _channel_table(channels: Array, rate: float | None, notes: list[str], options: Options) -> Table:
    if len(channels) > 1 and (channels == channels[0]).all():
        channels, notes = channels[:1], [*notes, "Its channels are identical."]
    columns = [column_of(f"channel {at}", values, options) for at, values in enumerate(channels, start=1)]
    return Table(columns, notes, metadata=[f"sample rate {rate or 0:.0f} Hz"])


def _read_archive(data: bytes, options: Options) -> Table:
    with _damage_reported("xlsx or npz"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large("Once decompressed, the file")
        if all(name.endswith(".npy") for name in archive.namelist()):
            return _read_npz(archive, options)
        if (path := main_part(archive)) is None:
            raise ReadError(
                "This is a zip or ods archive. Save the data by itself as CSV, xlsx or npy.",
                code="other-format",
            )
        grid = _read_sheet(Workbook(archive, path), options.sheet)
    return to_table(grid, options)


def _chosen_sheet(book: Workbook, wanted: str | None) -> str:
    """The named sheet, or the only one that holds numbers."""

    def has_numbers(title: str) -> bool:
        head = islice(book.rows(title), 1000)
        return any(classify(cell.strip()) == "number" for _, row in head for cell in row if cell)

    titles = list(filter(has_numbers, islice(book.sheets, 256)))
    if not titles:
        raise ReadError("The workbook holds no numbers.", code="no-data")
    if wanted in titles or (wanted is None and len(titles) == 1):
        return wanted or titles[0]
    reason = (
        "The workbook has several sheets."
        if wanted is None
        else f"There is no data on a sheet “{wanted[:40]}”."
    )
    raise ReadError(reason, "sheet", [(title, title) for title in titles], code="which-sheet")


def _read_sheet(book: Workbook, wanted: str | None) -> CellGrid[tuple[str, ...]]:
    numbers, rows = [], []
    for number, row in book.rows(_chosen_sheet(book, wanted)):
        numbers.append(number)
        rows.append(row)
    width = max(map(len, rows))
    if max(numbers) > 2 * MAX_SAMPLES or width * len(rows) > 4 * MAX_CELLS:
        raise too_long()
    blank = np.ones(max(numbers) + 1, dtype=bool)
    blank[[0, *numbers]] = False

    def padded(part: Sequence[tuple[str, ...]]) -> list[Row]:
        return [[*row, *[""] * (width - len(row))] for row in part]

    return CellGrid(rows, padded, np.array(numbers), np.flatnonzero(blank))


def _read_npz(archive: zipfile.ZipFile, options: Options) -> Table:
    arrays: dict[str, Array] = {}
    refused: dict[str, ReadError] = {}
    for name in archive.namelist()[: 4 * MAX_COLUMNS]:
        try:
            arrays[name.removesuffix(".npy")] = npy.decode_npy(archive.read(name))
        except ReadError as error:
            refused[name.removesuffix(".npy")[:80]] = error
    if refused and all(array.size < 2 for array in arrays.values()):
        raise next(iter(refused.values()))
    table = table_of(arrays, options)
    table.warnings += [
        Message("array-skipped", f"“{name}” was passed over. {error}")
        for name, error in list(refused.items())[:3]
    ]
    return table
