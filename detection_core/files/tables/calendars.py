"""One series wrapped over several columns, such as a row for each year and a column for each month."""

import re
from collections.abc import Sequence

import numpy as np

from .table import ChosenData, Column, Table

ROW_BY_ROW = "*"

# The starts of each name in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = "jan|jän|ene|gen f[eé][bv] m[aä]r|mrz|mrt|maa|mae a[pbv]r ma[yigi]|mei jun|juin|giu jul|juil|lug "
_MONTHS += "aug|ao[uû]|ago se[pt] o[ckut]t nov d[eéi][cz]"
_CALENDARS = (
    # A water year or a financial one starts in another month.
    *(_MONTHS.split()[first:] + _MONTHS.split()[:first] for first in range(12)),
    [f"{letter}$" for letter in "jfmamjjasond"],
    [rf"(?:q|qtr|quarter|t) ?{number}$" for number in range(1, 5)],
    ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
    ["sun", "mon", "tue", "wed", "thu", "fri", "sat"],
    [rf"(?:m|month)[ _]?0?{number}$" for number in range(1, 13)],
    *(
        [rf"(?:(?:h|hr|hour)[ _]?0?{hour}|0?{hour}(?::00|h))$" for hour in range(at, at + 24)]
        for at in (0, 1)
    ),
)


def _calendar_length(names: Sequence[str]) -> int:
    """How many of these names, from the first, make up a year, a week or a day."""
    for calendar in _CALENDARS:
        if len(names) >= len(calendar) and all(map(re.match, calendar, map(str.lower, names))):
            return len(calendar)
    return 0


def is_calendar(names: Sequence[str]) -> bool:
    return _calendar_length(names) > 0


def _are_years(column: Column) -> bool:
    years = column.values
    plausible = np.isrealobj(years) and bool(((years >= 1500) & (years <= 2500)).all())
    return plausible and not (years % 1).any() and np.unique(years).size == years.size


def calendar_columns(columns: list[Column]) -> list[Column]:
    """The columns that are the parts of each row's period, or none. An annual mean beside them is left."""
    names = [column.name for column in columns]
    for at in range(min(len(columns), 4)):
        if length := _calendar_length(names[at:]):
            return columns[at : at + length]
    # A pivot table may put the months in any order, such as the alphabet's.
    months = [[each for each in columns if re.match(month, each.name.lower())] for month in _CALENDARS[0]]
    if all(len(found) == 1 for found in months):
        return [found[0] for found in months]
    counted = [name.lstrip("0") for name in names[1:13]] == [str(month) for month in range(1, 13)]
    if len(columns) in (13, 14) and _are_years(columns[0]) and (counted or not any(names)):
        return columns[1:13]
    return []


def row_by_row(table: Table, parts: list[Column], time: Column | None) -> ChosenData:
    """The values row by row. A column of years puts the rows in order, and shows any that are missing."""
    years = next((each for each in table.columns if each not in parts and _are_years(each)), None)
    order, axis = np.arange(len(table)), None
    if years and (time is None or time is years):
        order = np.argsort(years.values)
        axis = Column(years.name, (years.values[order, None] * len(parts) + np.arange(len(parts))).ravel())
    elif time and len(table) > 2 and np.isfinite(time.values).all():
        order = np.argsort(time.values, kind="stable")
    values = np.column_stack([part.values for part in parts])[order].ravel()
    # The first and last periods may be only partly filled.
    present = np.flatnonzero(~np.isnan(values))
    span = slice(present[0], present[-1] + 1)
    label = f"{table.label(parts[0])} to {table.label(parts[-1])}, row by row"
    axis = axis and Column(axis.name, axis.values[span])
    return ChosenData(
        values[span], parts, axis, label, np.repeat(order, len(parts))[span], years if axis else None
    )
