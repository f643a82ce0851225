"""Signals from users' files: a series, an autocorrelation or a spectrum."""

import os
import warnings

from ._support.checks import shown
from ._support.messages import InputError, ReadError, ReadWarning
from .estimation.autocorrelation import fit_autocorrelation
from .estimation.result import Reading
from .estimation.series import fit_series
from .estimation.spectrum import fit_spectrum
from .files.formats.files import MAX_BYTES, File, MemoryFile, read_up_to
from .files.tables.table import Options
from .files.tables.values import read_values
from .signals import Signal

__all__ = ["Options", "ReadError", "ReadWarning", "Reading", "read_bytes", "read_signal"]

_FITS = {"series": fit_series, "autocorrelation": fit_autocorrelation, "spectrum": fit_spectrum}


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
    found = read_values(MemoryFile("", data), options)
    reading, table = _FITS[options.kind](found, options), found.table
    if (rate := found.sample_rate) and rate >= 1:
        table.notes.append(f"Sampled at {rate:,.10g} Hz, so 0.5 cycles/sample is {rate / 2:,.10g} Hz.")
    reading.notes, reading.warnings, reading.suspects = table.notes, table.warnings, tuple(found.suspects)
    reading.column, reading.preview, reading.sample_rate = found.label, found.preview(), rate
    reading.time_skips, reading._detrend = found.time_skips, options.detrend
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

    The file gives only the signal's shape, not its SNR. It may be text such as CSV, or Excel, npy, npz, mat,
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
        dB if the file says so, and power unless the heading or the values leave that in doubt.
    unit : {"rad", "cycles", "nyquist", "hz"}, optional
        The unit of a spectrum's frequencies: rad/sample, cycles/sample, ×π rad/sample or Hz. By default it
        is taken from the file's headings or from the range of the frequencies.
    sample_rate : float, optional
        The sample rate in Hz, from 1e-30 to 1e30. A spectrum in Hz needs it, unless the file states it.
    consecutive : bool, default False
        Take the rows as consecutive samples even where the time column skips, as at weekends, or they seem
        to be several series.
    suspects : {"drop", "keep"}, optional
        What to do with values that may not be data, such as −9999, a total, or the bins that a spectral
        estimator distorts. By default the reader asks.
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
        For gaps, a trend, a repair, or data that the model does not fit.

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
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file; got {shown(path)}.")
    with File(os.fspath(path)).open() as stream:
        reading = read_bytes(read_up_to(stream, MAX_BYTES), options)
    for warning in reading.warnings:
        warnings.warn(warning, ReadWarning, stacklevel=2)
    return reading.signal
