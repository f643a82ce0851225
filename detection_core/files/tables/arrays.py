"""Tables from arrays: one alone, or several by name with the settings saved beside them."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..._support.checks import Array
from ..._support.messages import ReadError
from ...reading.model import FEWEST_SAMPLES, MAX_COLUMNS, Options
from ..formats.limits import MAX_SAMPLES, too_long
from .table import Column, Table, first_few


def column_of(name: str, values: Array, options: Options) -> Column:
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


def columns_of(name: str, stored: Array, options: Options) -> list[Column]:
    """An array's fields, or its columns along its longer side."""
    if max(stored.shape, default=0) > MAX_SAMPLES:
        raise too_long()
    array = np.atleast_1d(stored.squeeze())
    if array.dtype.names and array.ndim == 1:
        return [column_of(field[:80], array[field], options) for field in array.dtype.names[:MAX_COLUMNS]]
    if array.ndim > 2 or not array.size or (array.ndim == 2 and min(array.shape) > MAX_COLUMNS):
        raise ReadError(
            f"The array has shape {stored.shape}. It must be one record, or up to {MAX_COLUMNS} columns.",
            code="array-shape",
        )
    if array.ndim == 1:
        return [column_of(name, array, options)]
    lines = array if len(array) < array.shape[1] else array.T
    return [column_of(name and f"{name} {at}", each, options) for at, each in enumerate(lines, start=1)]


def _chosen_group(groups: Iterable[list[Column]], wanted: str | int | None) -> list[Column]:
    """Of several groups of columns, each of one length, the one that holds the data."""
    numeric = [group for group in groups if any(each.kind == "number" for each in group)]
    if not numeric:
        raise ReadError(
            f"The file holds no array of numbers that is one record, or up to {MAX_COLUMNS} columns. "
            "Save the samples as a plain vector.",
            code="no-data",
        )
    fewest = min(FEWEST_SAMPLES, max(group[0].values.size for group in numeric))
    long = [group for group in numeric if group[0].values.size >= fewest]
    if len(long) == 1:
        return long[0]
    named = [group for group in long if str(wanted).strip().lower() in (each.name.lower() for each in group)]
    if len(named) == 1:
        return named[0]
    choices = [(each.name, each.name) for group in long for each in group if each.kind == "number"]
    reason = "Several arrays could be the data. Choose one."
    raise ReadError(reason, "column", choices[:MAX_COLUMNS], code="which-column")


def table_of(variables: Mapping[str, Array | str], options: Options) -> Table:
    """Arrays of one length are the columns. Single numbers and texts are the metadata."""
    metadata, unused = [], []
    by_length: dict[int, list[Column]] = {}
    for name, value in variables.items():
        if isinstance(value, str) or value.size == 1:
            metadata.append(f"{name} = {value if isinstance(value, str) else value.item()}"[:300])
        elif np.squeeze(value).ndim > 2 or sorted((1, *value.shape))[-2] > MAX_COLUMNS or not value.size:
            unused.append(name)
        else:
            columns = columns_of(name[:80], value, options)
            by_length.setdefault(columns[0].values.size, []).extend(columns)
    chosen = _chosen_group(by_length.values(), options.column)
    unused += [each.name for group in by_length.values() if group is not chosen for each in group]
    notes = [f"Passed over {first_few(unused)}."] if unused else []
    return Table(chosen[:MAX_COLUMNS], notes, metadata=metadata)
