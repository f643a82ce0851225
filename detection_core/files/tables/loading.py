"""The table in a file of any format. Nothing is unpickled or run."""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.messages import ReadError
from ..formats.audio import Audio
from ..formats.container import Container
from ..formats.files import (
    HEAD_BYTES,
    MAX_BYTES,
    MAX_SAMPLES,
    Cursor,
    File,
    damage_reported,
    too_large,
    too_long,
    unpack,
)
from ..formats.matlab import mat_variables
from ..formats.npy import decode_npy
from ..formats.signatures import format_of, unread
from .cells import classify
from .grid import read_text
from .table import FEWEST_SAMPLES, MAX_COLUMNS, Column, Options, Table, first_few
from .text import decoded

_MOST_CELLS = 4 * MAX_SAMPLES


def _column(name: str, values: NDArray[Any], options: Options) -> Column:
    if values.ndim == 1 and values.dtype.kind in "Mm":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic") and values.dtype.kind == "m":
            # Months and years have no length in seconds, but their count still shows a gap.
            return Column(name, np.where(np.isnat(values), np.nan, values.astype(np.int64)), "date")
        elapsed = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
        return Column(name, elapsed / np.timedelta64(1, "s"), "date")
    if values.dtype.kind not in "iufbc" or values.ndim != 1:
        return Column(name, np.full(len(values), np.nan), "text")
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real  # Such as the times, in one array with complex samples.
    with np.errstate(all="ignore"):
        values = values.astype(complex if values.dtype.kind == "c" else float)
    infinite = np.flatnonzero(np.isinf(values))
    if options.kind == "spectrum":
        infinite = infinite[values[infinite] != -np.inf]
    return Column(name, values, error=f"Sample {infinite[0] + 1:,} is infinite." if infinite.size else "")


def _columns(name: str, stored: NDArray[np.generic], options: Options) -> list[Column]:
    """An array's fields, or its columns along its longer side. It has none if it has another shape."""
    array = np.atleast_1d(stored.squeeze())
    if array.ndim > 2 or not array.size or (array.ndim == 2 and min(array.shape) > MAX_COLUMNS):
        return []
    if max(array.shape) > MAX_SAMPLES:
        raise too_long()
    if array.ndim == 2:
        lines = array if len(array) < array.shape[1] else array.T
        return [_column(name and f"{name} {at}", each, options) for at, each in enumerate(lines, start=1)]
    if array.dtype.names:
        return [_column(field[:80], array[field], options) for field in array.dtype.names[:MAX_COLUMNS]]
    return [_column(name, array, options)]


def _length_of_data(columns: list[Column], unused: list[str], wanted: str | int | None) -> int:
    """Of columns of several lengths, that of the one that is wanted, or of all that are not short."""
    if not (numeric := [each for each in columns if each.kind == "number"]):
        reason = f"The file holds no array of numbers that is one record, or up to {MAX_COLUMNS} columns."
        advice = f" It has {first_few(unused)}." * bool(unused)
        raise ReadError(reason + advice, code="other-format" if unused else "empty")
    fewest = min(FEWEST_SAMPLES, max(each.values.size for each in numeric))
    long = [each for each in numeric if each.values.size >= fewest]
    named = [each for each in long if each.name.lower() == str(wanted).strip().lower()]
    if len(lengths := {each.values.size for each in named or long}) > 1:
        choices = [(each.name, each.name) for each in long[:MAX_COLUMNS]]
        raise ReadError("Several arrays could be the data.", "column", choices, code="which-column")
    return lengths.pop()


def _of_arrays(variables: Mapping[str, NDArray[np.generic] | str], options: Options) -> Table:
    """Arrays of one length are the columns. Single numbers and texts are the metadata."""
    metadata, unused, by_length = [], [], dict[int, list[Column]]()
    for name, value in variables.items():
        if isinstance(value, str) or value.size == 1:
            metadata.append(f"{name} = {value if isinstance(value, str) else value.item()}"[:300])
        elif columns := _columns(name[:80], value, options):
            by_length.setdefault(columns[0].values.size, []).extend(columns)
        else:
            unused.append(f"{name or 'the array'} of shape {value.shape}")
    chosen = by_length.pop(_length_of_data([*chain(*by_length.values())], unused, options.column))
    unused += [each.name for group in by_length.values() for each in group]
    return Table(
        chosen[:MAX_COLUMNS], [f"Passed over {first_few(unused)}."] * bool(unused), metadata=metadata
    )


def _of_channels(file: File, form: type[Container], options: Options) -> Table:
    """Each channel is a column. Integers that lie in the file as such keep their values."""
    with file.open() as stream:
        stored = (container := form(Cursor(stream, file.size))).samples(file)
    if len(stored) > MAX_SAMPLES:
        raise too_long()
    if len(stored) * stored.frame > MAX_BYTES:
        raise too_large("Once decoded, the file")
    stored = replace(stored, type=replace(stored.type, scaled=form is Audio))
    channels = [
        replace(stored, channel=at).read(0, len(stored)) for at in range(stored.channels)[:MAX_COLUMNS]
    ]
    notes = [*container.notes, container.rate_note] if container.rate_note else container.notes
    if len(channels) > 1 and all(np.array_equal(each, channels[0]) for each in channels[1:]):
        channels, notes = channels[:1], [*notes, "Its channels are identical."]
    columns = [_column(f"channel {at}", values, options) for at, values in enumerate(channels, start=1)]
    return Table(columns, notes, container.warnings, metadata=[f"sample rate {container.sample_rate} Hz"])


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(getattr(cell, "value", cell)).replace('"', "").split())[:200]


def _of_workbook(data: bytes, options: Options) -> Table:
    """The named sheet, or the only one that holds numbers. A formula gives its saved value."""
    from python_calamine import CalamineWorkbook

    texts = {}
    with damage_reported("Excel"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in book.sheet_names[:256]:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            head = (cell for row in sheet.to_python(nrows=1000) for cell in row if cell != "")
            if not any(classify(_cell_text(cell)) == "number" for cell in head):
                continue
            texts[title] = ""
            if options.sheet == title or (options.sheet is None and len(texts) == 1):
                rows = sheet.iter_rows(preserve_errors=True)
                texts[title] = "\n".join(["\t".join(map(_cell_text, row)) for row in rows])
    if not texts:
        raise ReadError("The workbook holds no numbers.", code="empty")
    if not (text := max(texts.values())) or (options.sheet is None and len(texts) > 1):
        reason = "The workbook has several sheets." if text else "The named sheet holds no numbers."
        raise ReadError(reason, "sheet", [(title, title) for title in texts], code="which-sheet")
    return read_text(text, options, "\t")


def _check_extent(part: bytes) -> None:
    """calamine builds the rectangle around a sheet's cells, which takes gigabytes for one far-off cell."""
    letters = set(re.findall(rb"""r=["']([A-Z]{1,3})\d""", part))
    width = max(
        (sum((code - 64) * 26**at for at, code in enumerate(each[::-1])) for each in letters), default=0
    )
    # No sheet has more than 2²⁰ rows, so a narrow one is never too large.
    rows = re.findall(rb"""r=["'][A-Z]*(\d{1,9})""", part) if width * 2**20 > _MOST_CELLS else [b"0"]
    if width * max(map(int, rows)) > _MOST_CELLS:
        reason = f"A sheet spans more than {_MOST_CELLS:,} cells, which is the limit. Clear any stray ones."
        raise ReadError(reason, code="too-large")


def _of_archive(data: bytes, options: Options) -> Table:
    with damage_reported("xlsx or npz"):
        names = (archive := zipfile.ZipFile(io.BytesIO(data))).namelist()
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large("Once decompressed, the file")
        if all(name.endswith(".npy") for name in names):
            arrays, refusal = {}, None
            for name in names[: 4 * MAX_COLUMNS]:
                try:
                    arrays[name.removesuffix(".npy")] = decode_npy(archive.read(name))
                except ReadError as error:
                    arrays[name.removesuffix(".npy")], refusal = np.empty(0), error
            if refusal and all(array.size < 2 for array in arrays.values()):
                raise refusal
            return _of_arrays(arrays, options)
        if not any(name.endswith(".xml.rels") for name in names):
            raise unread("a zip archive, or an ods or xlsb workbook", "Save it as xlsx or CSV, or unzip it")
        for name in names:
            _check_extent(archive.read(name))
    return _of_workbook(data, options)


def load_table(file: File, options: Options) -> Table:
    """The table in a file, which may be compressed."""
    if file.size > MAX_BYTES:
        raise too_large()
    file, cut = unpack(file, MAX_BYTES, "Use a shorter part of it.")
    if cut:
        raise ReadError("This compressed file is cut short.", code="cut-short")
    if not isinstance(form := format_of(file.read(0, HEAD_BYTES)), str):
        return _of_channels(file, form, options)
    data = file.read(0, file.size)
    if form == "npy":
        return _of_arrays({"": decode_npy(data)}, options)
    if form == "mat":
        with damage_reported("MATLAB"):
            return _of_arrays(mat_variables(data), options)
    if form in ("zip", "xls"):
        return (_of_archive if form == "zip" else _of_workbook)(data, options)
    return read_text(decoded(data), options)
