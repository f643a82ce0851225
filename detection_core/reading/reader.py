"""The way from a file to a signal: find the table, check its values, and estimate the signal."""

import os
import warnings
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._support.checks import Samples, shown
from .._support.messages import InputError, Message, ReadError, ReadWarning
from ..estimation.autocorrelation import fit_autocorrelation
from ..estimation.series import fit_series
from ..estimation.spectrum import fit_spectrum
from ..files.formats.limits import MAX_BYTES
from ..files.tables import metadata
from ..files.tables.columns import as_iq, curve_columns, series_columns, with_blank_rows
from ..files.tables.loading import load_table
from ..files.tables.preview import preview
from ..files.tables.table import ChosenData, Table, first_few
from ..files.tables.time_axis import on_even_grid, rate_of
from ..signals import Signal
from .checking import suspects
from .checking.dc_line import dc_line
from .checking.screening import Screened, screen_values
from .model import Options, Reading

_AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}


class TableValues(NamedTuple):
    """A table's data before any fit, with NaN for gaps, and the account of it so far."""

    values: Samples
    notes: list[str]
    warnings: list[Message]
    sample_rate: float | None  # In Hz.
    likely_rate: float | None = None  # The rate if times without a unit are in seconds.


def _real_if_meant(table: Table, selection: ChosenData, options: Options) -> ChosenData:
    """Complex values as real ones: on request, or where an inverse FFT left only rounding imaginary."""
    values = selection.values
    if np.isrealobj(values) or (options.iq and options.kind != "spectrum"):
        return selection
    if (np.abs(values.imag) > 1e-12 * np.nanmax(np.abs(values), initial=0)).any():
        if options.kind == "spectrum":
            reason = "The values are complex, and a spectrum is power. Save their squared magnitudes."
            raise ReadError(reason, code="bad-spectrum")
        if options.iq is None:
            return selection
        table.notes.append("Only the real part was used, as asked.")
    return selection._replace(values=values.real.copy())


def _screen(table: Table, selection: ChosenData, options: Options, is_recording: bool = False) -> Screened:
    """Find the suspect values, and drop those that should be."""
    selection, is_spectrum = _real_if_meant(table, selection, options), options.kind == "spectrum"
    if options.kind == "series" or is_recording:
        flagged = suspects.in_series(selection.values, metadata.missing_codes(table.metadata), is_recording)
    else:
        flagged = suspects.in_curve(selection.values, is_spectrum, has_axis=selection.axis is not None)
    if is_spectrum:
        flagged += dc_line(selection, flagged, table.metadata, options)
    keep_places = is_recording or (is_spectrum and selection.axis is None)
    return screen_values(table, selection, flagged, options, keep_places)


def _values(table: Table, selection: ChosenData, screening: Screened, options: Options) -> TableValues:
    has_axis = selection.axis is not None or selection.rows is not None
    values, blank_notes = with_blank_rows(
        screening.blanks, screening.selection.values, has_axis, options.blank_rows
    )
    axis = selection.axis_source
    notes = [f"Took the {_AXES[options.kind]} from {table.label(axis)}."] if axis else []
    others = [each for each in table.columns if each not in (*selection.sources, axis)]
    if unused := [table.label(each) for each in others if each.name or each.kind != "text"]:
        notes.append(f"Not used: {first_few(unused)}.")
    notes += table.notes + blank_notes
    rate = None
    if options.kind == "series":
        rate = (
            options.sample_rate or metadata.sample_rate(table.metadata) or rate_of(screening.selection.axis)
        )
    messages = [each.message for each in screening.suspects]
    if options.suspects == "keep":  # A user who has chosen to keep them needs no further warning.
        return TableValues(values, [*notes, *messages], table.warnings, rate)
    return TableValues(values, notes, table.warnings + messages, rate)


def read_samples(data: bytes, options: Options, quadrature: Options | None = None) -> TableValues:
    """A file's samples, evenly spaced, for a search. `quadrature` chooses a second column, as Q."""
    table = load_table(data, options)
    selection = series_columns(table, options)
    if quadrature is not None:
        selection = as_iq(selection, series_columns(table, quadrature))
        table.notes, table.warnings = [*dict.fromkeys(table.notes)], [*dict.fromkeys(table.warnings)]
    screening = _screen(table, selection, options, is_recording=True)
    found, time = _values(table, selection, screening, options), screening.selection.axis
    if time and not options.consecutive:
        values, skips = on_even_grid(found.values, time)
        found = found._replace(values=values, warnings=found.warnings + skips)
    likely = rate_of(time, guess=True)
    return found._replace(likely_rate=likely if likely and likely > 1 else None)


def read_bytes(data: bytes, options: Options) -> Reading:
    r"""The signal in a file's bytes, with the data and a full account of how it was read.

    This is `read_signal` for a file that is already in memory. It lists its warnings in the result and
    does not raise them.

    Parameters
    ----------
    data : bytes
        The content of any file that `read_signal` reads.
    options : Options
        The keyword arguments of `read_signal`.

    Returns
    -------
    Reading
        The `signal`, the data, and the notes and warnings.

    Raises
    ------
    ReadError
        If the file cannot be read, or is ambiguous. Its `option` then names the option that settles it.

    Examples
    --------
    >>> from detection_core.reading import Options, read_bytes
    >>> reading = read_bytes(b"lag,r\n0,4\n1,2\n2,1\n", Options(kind="autocorrelation"))
    >>> reading.model
    'AR(1), the continuation of greatest entropy'
    >>> print(reading.signal.autocorrelation(3).round(3))
    0.125
    """
    table = load_table(data, options)
    selection = (series_columns if options.kind == "series" else curve_columns)(table, options)
    screening = _screen(table, selection, options)
    found, axis = _values(table, selection, screening, options), screening.selection.axis
    if options.kind == "series":
        reading = fit_series(found.values, axis, options)
    elif options.kind == "autocorrelation":
        reading = fit_autocorrelation(found.values, axis, options)
    else:
        reading = fit_spectrum(found.values.real, selection.sources[0].name, axis, table.metadata, options)
    if (rate := found.sample_rate) and rate >= 1:
        found.notes.append(f"Sampled at {rate:,.10g} Hz, so 0.5 cycles/sample is {rate / 2:,.10g} Hz.")
    reading.sample_rate, reading.column, reading.suspects = rate, selection.label, tuple(screening.suspects)
    reading.notes[:0], reading.warnings[:0] = found.notes, found.warnings
    reading.preview = preview(table, screening.selection, screening.rows)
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
    """A signal model from a file that holds a series, an autocorrelation or a spectrum.

    The file gives only the signal's shape, not its SNR. It may be text such as CSV, or xlsx, npy, npz, mat,
    or audio such as WAV or FLAC, and may be packed with gzip, bzip2 or xz. Its format is told from its
    content. The limits are 64 MB and 2 million samples, after decompression.

    Most files need no argument but `kind`. Where a file is ambiguous, a `ReadError` names the argument
    that settles the matter.

    Parameters
    ----------
    path : str or os.PathLike
        The file.
    kind : {"series", "autocorrelation", "spectrum"}, default "series"
        What the file holds. An autoregressive (AR) model is fitted to a series, which needs at least 16
        samples. An autocorrelation is continued past its last lag. The points of a spectrum are joined by
        straight lines.
    column : str or int, optional
        The column or array that holds the data, by its heading or by its position from 0. "*" reads all the
        columns, row by row, as one series. By default it is the only one that could be the data.
    sheet : str, optional
        The sheet of a workbook. By default it is the only one that holds numbers.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which 1,234 could be read either way.
    blank_rows : {"skip", "gap"}, optional
        Whether empty rows are only spacing or are missing samples, where no time column tells.
    detrend : bool, default False
        Remove a straight line from a series. Its mean is always removed.
    order : int, optional
        The order of the AR model of a series, from 0 to 256 and at most half the number of samples. By
        default the Bayesian information criterion chooses one up to 64.
    repair : bool, default False
        Add the least white noise that makes an impossible autocorrelation possible, or take a spectrum as
        zero outside the frequencies of its table.
    scale : {"linear", "db", "amplitude"}, optional
        The scale of a spectrum: power, power in dB, or amplitudes that are to be squared. By default it is
        dB if the file says so, and otherwise power.
    unit : {"rad", "cycles", "nyquist", "hz"}, optional
        The unit of a spectrum's frequencies: rad/sample, cycles/sample, ×π rad/sample or Hz. By default it
        is taken from the file's headings or from the range of the frequencies.
    sample_rate : float, optional
        The sample rate in Hz, from 1e-30 to 1e30. A spectrum in Hz needs it, unless the file states it.
    consecutive : bool, default False
        Take the rows of a series as consecutive samples even where the time column skips, as at weekends.
    suspects : {"drop", "keep"}, optional
        What to do with all values that may not be samples, such as −9999 or a total. By default those that
        surely are not samples are dropped, and the others are kept.
    iq : bool, optional
        True gives an I/Q signal, and takes two real columns as I and Q. False gives a real one. By default
        the signal is I/Q for complex data, and for a spectrum whose two sides differ.

    Returns
    -------
    Signal
        A model of unit variance: an `ARMA`, a `Correlated` or a `Tabulated`.

    Raises
    ------
    ReadError
        If the file cannot be read, is too large, or is ambiguous.
    InputError
        If an argument has a value that it cannot take.

    Warns
    -----
    ReadWarning
        For gaps, a trend, a repair, suspect values, or data that the model does not fit.

    See Also
    --------
    read_recording : The samples themselves, from a file of any size.

    Examples
    --------
    >>> from detection_core import GaussMarkov, read_signal
    >>> np.savetxt("series.csv", GaussMarkov(0.8).draw(20_000, seed=0))
    >>> signal = read_signal("series.csv")
    >>> print(signal.autocorrelation(1).round(1))
    0.8
    """
    options = Options(
        kind=kind,
        column=column,
        sheet=sheet,
        decimal=decimal,
        blank_rows=blank_rows,
        detrend=detrend,
        order=order,
        repair=repair,
        scale=scale,
        unit=unit,
        sample_rate=sample_rate,
        consecutive=consecutive,
        suspects=suspects,
        iq=iq,
    )
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file; got {shown(path)}.")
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
        warnings.warn(warning.reworded(warning + advice.get(warning, "")), ReadWarning, stacklevel=2)
    return reading.signal
