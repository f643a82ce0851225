"""A table's data, ready to be fitted or searched: one column in order, with NaN for each gap."""

import numpy as np

from ..._support.messages import ReadError, counted
from ..formats.files import File
from . import metadata
from .columns import curve_data, series_data
from .loading import load_table
from .options import Options
from .order import put_on_even_grid
from .suspects import settle_suspects
from .table import Data, first_few

AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}


def _make_real_if_meant(data: Data, options: Options) -> None:
    """Complex values become real on request, or where an inverse FFT left only rounding imaginary."""
    if np.isrealobj(data.values) or (options.iq and options.kind != "spectrum"):
        return
    if (np.abs(data.values.imag) > 1e-12 * np.nanmax(np.abs(data.values), initial=0)).any():
        if options.kind == "spectrum":
            reason = "The values are complex, and a spectrum is power. Save their squared magnitudes."
            raise ReadError(reason, code="bad-values")
        if options.iq is None:
            return
        data.table.notes.append("Only the real part was used, as asked.")
    data.values = data.values.real.copy()


@np.errstate(over="ignore")
def _blank_declared(data: Data) -> None:
    """The number that the file gives for a missing value makes a gap."""
    for code in metadata.missing_codes(data.table.metadata):
        # An array may have been saved in single precision, and its code in double.
        codes = [code, float(np.float32(code))]
        held = np.isin(data.values.real, codes) | (
            np.iscomplexobj(data.values) & np.isin(data.values.imag, codes)
        )
        if held.any():
            data.values = np.where(held, np.nan, data.values)
            rows = data.table.name_rows(np.unique(data.rows_of(np.flatnonzero(held))))
            data.table.warn("missing-values", f"{rows}: the file declares {code:.10g} to mark a gap.")


def _settle_blank_rows(data: Data, choice: str | None) -> None:
    """Empty rows are spacing if an axis or their regularity shows it. Otherwise the user says."""
    if not (blanks := data.table.blanks).size:
        return
    double_spaced = choice is None and np.array_equal(blanks, np.arange(1, data.values.size))
    if data.axis or data.rows is not None or double_spaced or choice == "skip":
        data.table.notes.append(f"Skipped {counted(blanks.size, 'empty row')}.")
    elif choice == "gap":
        data.rows = np.insert(np.arange(data.values.size), blanks, blanks)
        data.values = np.insert(data.values, blanks, np.nan)
    else:
        raise ReadError(
            f"The data has {counted(blanks.size, 'empty row')}, the first after value {blanks[0]:,}, "
            "and no time column to show whether samples are missing there.",
            "blank_rows",
            [("skip", "they are only spacing"), ("gap", "they are missing samples")],
            code="blank-rows",
        )


def read_values(
    file: File, options: Options, is_recording: bool = False, quadrature: str | int | None = None
) -> Data:
    """The data in a file. `quadrature` names a second column, as Q."""
    table, is_series = load_table(file, options), options.kind == "series" or is_recording
    data = series_data(table, options, quadrature) if is_series else curve_data(table, options)
    others = [each for each in table.columns if each not in (*data.sources, data.axis_source)]
    if unused := [table.label(each) for each in others if each.name or each.kind != "text"]:
        table.notes.insert(0, f"Not used: {first_few(unused)}.")
    if data.axis_source:
        table.notes.insert(0, f"Took the {AXES[options.kind]} from {table.label(data.axis_source)}.")
    _make_real_if_meant(data, options)
    _blank_declared(data)
    _settle_blank_rows(data, options.blank_rows)
    settle_suspects(data, options, is_recording)
    if is_series:
        data.sample_rate = (
            options.sample_rate or metadata.sample_rate(table.metadata) or metadata.rate_of(data.axis)
        )
        if data.axis and data.values.size > 1:
            likely = metadata.rate_of(data.axis, guess=True) or 0
            data.likely_rate = likely if likely > 1 else None
            put_on_even_grid(data, data.axis, options.consecutive)
    return data
