"""Tables from arrays: one alone, or several by name with the settings saved beside them."""

from collections.abc import Mapping

import numpy as np

from ..._support.checks import Array
from ..model import FEWEST_SAMPLES, MAX_COLUMNS, MAX_SAMPLES, Options, ReadError, too_long
from .table import Column, Table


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
    return Column(name, values, fault=f"Sample {infinite[0] + 1:,} is infinite." if infinite.size else "")


def columns_of(name: str, stored: Array, options: Options) -> list[Column]:
    """An array's fields, or its columns along its longer side."""
    if max(stored.shape, default=0) > MAX_SAMPLES:
        raise too_long()
    array = np.atleast_1d(stored.squeeze())
    if array.dtype.names and array.ndim == 1:
        return [column_of(field[:80], array[field], options) for field in array.dtype.names[:MAX_COLUMNS]]
    if array.ndim > 2 or not array.size or (array.ndim == 2 and min(array.shape) > MAX_COLUMNS):
        raise ReadError(
            f"The array has shape {stored.shape}. It must be one record, or up to {MAX_COLUMNS} columns."
        )
    if array.ndim == 1:
        return [column_of(name, array, options)]
    lines = array if len(array) < array.shape[1] else array.T
    return [column_of(name and f"{name} {at}", each, options) for at, each in enumerate(lines, start=1)]


def table_of(variables: Mapping[str, Array | str], options: Options) -> Table:
    """Arrays of one length are the columns. Single numbers and texts are the settings."""
    settings, passed = [], []
    groups: dict[int, list[Column]] = {}
    for name, value in variables.items():
        if isinstance(value, str) or value.size == 1:
            settings.append(f"{name} = {value if isinstance(value, str) else value.item()}"[:300])
        elif np.squeeze(value).ndim > 2 or sorted((1, *value.shape))[-2] > MAX_COLUMNS or not value.size:
            passed.append(name)
        else:
            columns = columns_of(name[:80], value, options)
            groups.setdefault(columns[0].values.size, []).extend(columns)
    numeric = {size: group for size, group in groups.items() if any(each.kind == "number" for each in group)}
    if not numeric:
        raise ReadError(
            f"The file holds no array of numbers that is one record, or up to {MAX_COLUMNS} columns. "
            "Save the samples as a plain vector."
        )
    fewest = min(FEWEST_SAMPLES, max(numeric))
    found = [group for size, group in numeric.items() if size >= fewest]
    if len(found) > 1:
        wanted = str(options.column).strip().lower()
        choices = [(each.name, each.name) for group in found for each in group if each.kind == "number"]
        found = [group for group in found if any(each.name.lower() == wanted for each in group)]
        if len(found) != 1:
            raise ReadError("Several arrays could be the data. Choose one.", "column", choices[:MAX_COLUMNS])
    passed += [each.name for group in groups.values() if group is not found[0] for each in group]
    notes = [f"Passed over {', '.join(passed[:8])}{', …' * (len(passed) > 8)}."] if passed else []
    return Table(found[0][:MAX_COLUMNS], notes, settings=settings)
