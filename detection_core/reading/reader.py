"""The whole path from a file to a signal."""

import os
import warnings
from itertools import islice

from ..checks import shown
from ..signals import Signal
from .columns import curve_columns, series_columns, with_blank_rows
from .density import fit_density
from .formats import read_table
from .model import MAX_BYTES, Options, ReadError, Reading, ReadWarning, Recorded
from .sequence import fit_sequence
from .series import _on_even_grid, fit_series


def samples_in(data: bytes, options: Options) -> Recorded:
    """A file's recording as it stands, without a fit."""
    table = read_table(data, options)
    column, axis = series_columns(table, options)
    values, notes = with_blank_rows(table, column.values, axis is not None, options.blank_rows)
    values, warned = _on_even_grid(values, axis) if axis and not options.consecutive else (values, [])
    return Recorded(values, options.sample_rate, table.notes + notes, warned)


def read_bytes(data: bytes, options: Options) -> Reading:
    """A file's signal, with the data and a full account of how it was read."""
    table = read_table(data, options)
    column, axis = (series_columns if options.kind == "series" else curve_columns)(table, options)
    values, blank_notes = with_blank_rows(table, column.values, axis is not None, options.blank_rows)
    if options.kind == "series":
        reading = fit_series(values, axis, options)
    elif options.kind == "autocorrelation":
        reading = fit_sequence(values, axis, options)
    else:
        reading = fit_density(values, column.name, axis, options)
    role = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}[options.kind]
    unused = [
        table.label(each)
        for each in table.columns
        if each is not column and each is not axis and (each.name or each.kind != "text")
    ]
    notes = [f"Took the {role} from {table.label(axis)}."] if axis else []
    notes += [f"Not used: {', '.join(unused[:8])}{', …' * (len(unused) > 8)}."] if unused else []
    reading.column, reading.notes = table.label(column), notes + table.notes + blank_notes + reading.notes
    return reading


def read_signal(
    path: str | os.PathLike[str],
    kind: str = "series",
    column: str | int | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    blank_rows: str | None = None,
    detrend: bool = False,
    order: int | None = None,
    repair: bool = False,
    scale: str | None = None,
    unit: str | None = None,
    sample_rate: float | None = None,
    consecutive: bool = False,
) -> Signal:
    """A signal from a CSV, TSV, text, xlsx, npy or WAV file of up to 64 MB and 2 million samples.

    `kind` is "series" (a recording, to which an AR model is fitted), "autocorrelation" or "spectrum".
    `column` is a heading, or a position from 0. The file gives only the signal's shape, not its SNR.
    Where the file is ambiguous, a ReadError names the option that settles it. Gaps, trends and
    repairs raise a ReadWarning.
    """
    options = Options(
        kind,
        column,
        sheet,
        decimal,
        blank_rows,
        detrend,
        order,
        repair,
        scale,
        unit,
        sample_rate,
        consecutive,
    )
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file; got {shown(path)}.")
    try:
        with open(path, "rb") as file:
            data = b"".join(islice(iter(lambda: file.read(2**20), b""), (MAX_BYTES >> 20) + 1))
    except OSError as error:
        raise ReadError(f"Cannot open {os.fspath(path)!r}: {error.strerror}.") from None
    reading = read_bytes(data, options)
    for warning in reading.warnings:
        warnings.warn(warning, ReadWarning, stacklevel=2)
    return reading.signal
