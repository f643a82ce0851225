"""The whole path from a file to a signal."""

import os
import warnings
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._support.checks import Samples, shown
from ..signals import Signal
from .checking import suspects
from .checking.dc_line import line_at_zero
from .checking.screening import Screened, screened
from .checking.suspects import Finding
from .estimation.autocorrelation import fit_sequence
from .estimation.series import fit_series
from .estimation.spectrum import fit_density
from .model import MAX_BYTES, Options, ReadError, Reading, ReadWarning, Recorded
from .tables import metadata as stated
from .tables.columns import as_iq, curve_columns, series_columns, with_blank_rows
from .tables.loading import read_table
from .tables.preview import preview
from .tables.table import Picked, Table
from .tables.time_axis import on_even_grid, rate_of

_AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}


class _Data(NamedTuple):
    """A file's data before any fit, with the account of it so far."""

    table: Table
    screening: Screened
    values: Samples
    notes: list[str]
    warnings: list[str]


def _real_if_meant(table: Table, picked: Picked, options: Options) -> Picked:
    """Complex values as real ones: on request, or where an inverse FFT left only rounding imaginary."""
    values = picked.values
    if np.isrealobj(values) or (options.iq and options.kind != "spectrum"):
        return picked
    if (np.abs(values.imag) > 1e-12 * np.nanmax(np.abs(values), initial=0)).any():
        if options.kind == "spectrum":
            raise ReadError("The values are complex, and a spectrum is power. Save their squared magnitudes.")
        if options.iq is None:
            return picked
        table.notes.append("Only the real part was used, as asked.")
    return picked._replace(values=values.real.copy())


def _screened(
    table: Table, picked: Picked, found: list[Finding], options: Options, keep_places: bool
) -> _Data:
    screening = screened(table, picked, found, options, keep_places)
    kept, has_axis = screening.picked.values, picked.axis is not None or picked.rows is not None
    values, blank_notes = with_blank_rows(screening.blanks, kept, has_axis, options.blank_rows)
    axis = picked.axis_source
    unused = [
        table.label(each)
        for each in table.columns
        if each not in (*picked.sources, axis) and (each.name or each.kind != "text")
    ]
    notes = [f"Took the {_AXES[options.kind]} from {table.label(axis)}."] if axis else []
    notes += [f"Not used: {', '.join(unused[:8])}{', …' * (len(unused) > 8)}."] if unused else []
    # A user who has chosen to keep the suspects needs no further warning of them.
    told = [each.message for each in screening.suspects]
    asked = options.suspects == "keep"
    notes += table.notes + blank_notes + told * asked
    return _Data(table, screening, values, notes, table.warnings + told * (not asked))


def _sample_rate(data: _Data, options: Options) -> float | None:
    return (
        options.sample_rate or stated.sample_rate(data.table.settings) or rate_of(data.screening.picked.axis)
    )


def read_samples(data: bytes, options: Options, quadrature: Options | None = None) -> Recorded:
    """A file's samples as they stand, for a search. `quadrature` chooses a second column, as Q."""
    table = read_table(data, options)
    picked = series_columns(table, options)
    if quadrature is not None:
        picked = as_iq(picked, series_columns(table, quadrature))
        table.notes, table.warnings = [*dict.fromkeys(table.notes)], [*dict.fromkeys(table.warnings)]
    picked = _real_if_meant(table, picked, options)
    doubts = suspects.in_recording(picked.values, stated.missing_codes(table.settings))
    found = _screened(table, picked, doubts, options, keep_places=True)
    values, time, skips = found.values, found.screening.picked.axis, list[str]()
    if time and not options.consecutive:
        values, skips = on_even_grid(values, time)
    likely = rate if (rate := rate_of(time, guess=True)) and rate > 1 else None
    return Recorded(values, _sample_rate(found, options), found.notes, found.warnings + skips, likely)


def read_bytes(data: bytes, options: Options) -> Reading:
    """A file's signal, with the data and a full account of how it was read."""
    table = read_table(data, options)
    picked = (series_columns if options.kind == "series" else curve_columns)(table, options)
    picked = _real_if_meant(table, picked, options)
    if options.kind == "series":
        doubts = suspects.in_series(picked.values, stated.missing_codes(table.settings))
    else:
        doubts = suspects.in_curve(picked.values, options.kind == "spectrum", picked.axis is not None)
    if options.kind == "spectrum":
        doubts += line_at_zero(picked, doubts, table.settings, options)
    found = _screened(table, picked, doubts, options, options.kind == "spectrum" and picked.axis is None)
    picked = found.screening.picked
    if options.kind == "series":
        reading = fit_series(found.values, picked.axis, options)
        if rate := _sample_rate(found, options):
            reading.sample_rate = rate
            if rate >= 1:
                found.notes.append(
                    f"Sampled at {rate:,.10g} Hz, so 0.5 cycles/sample is {rate / 2:,.10g} Hz."
                )
    elif options.kind == "autocorrelation":
        reading = fit_sequence(found.values, picked.axis, options)
    else:
        reading = fit_density(found.values.real, picked.sources[0].name, picked.axis, table.settings, options)
    reading.column, reading.suspects = picked.label, tuple(found.screening.suspects)
    reading.notes[:0], reading.warnings[:0] = found.notes, found.warnings
    reading.preview = preview(table, picked, found.screening.rows)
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
    suspects: str | None = None,
    iq: bool | None = None,
) -> Signal:
    """A signal from a text, xlsx, npy, npz, mat or WAV file of up to 64 MB and 2 million samples.

    `kind` is "series" (a recording, to which an AR model is fitted), "autocorrelation" or "spectrum".
    `column` is a heading, or a position from 0. The file gives only the signal's shape, not its SNR.
    Where the file is ambiguous, a ReadError names the option that settles it. Gaps, trends, repairs and
    suspect values raise a ReadWarning; `suspects` is "drop" or "keep" to settle the last. Complex data and
    a spectrum whose sides differ give an I/Q signal, unless `iq` says otherwise.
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
        suspects,
        iq,
    )
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file; got {shown(path)}.")
    try:
        with open(path, "rb") as file:
            data = b"".join(islice(iter(lambda: file.read(2**20), b""), (MAX_BYTES >> 20) + 1))
    except OSError as error:
        raise ReadError(f"Cannot open {os.fspath(path)!r}: {error.strerror}.", code="cannot-open") from None
    reading = read_bytes(data, options)
    advice = {
        each.message: f" Pass suspects={'keep' if each.dropped else 'drop'!r} to change that."
        for each in reading.suspects
        if suspects is None
    }
    for warning in reading.warnings:
        warnings.warn(warning + advice.get(warning, ""), ReadWarning, stacklevel=2)
    return reading.signal
