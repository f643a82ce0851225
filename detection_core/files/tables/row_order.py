"""Rows that are not one series in order of time: sorted by something else, or several series in turn."""

import re

import numpy as np

from ..._support.messages import Message, counted
from .calendars import calendar_columns
from .headings import is_numbered
from .table import ChosenData, Column, Table

_TIME_HEADING = re.compile(
    r"(?:t|time|date|date ?_?time|time ?_?stamp|sample|zeit|temps|tiempo)(?:[ _]?[(\[].*|_\w+)?"
)
_SEASON = re.compile(r"(?:week ?_?)?day|dow|quarter|qtr|season|month|hour|period|shift|half", re.IGNORECASE)
_YEAR = re.compile(r"years?|yr|jahr|año|année|anno", re.IGNORECASE)
_MOST_SERIES = 6  # Seven labels that come round are the days of the week.
_LOOKED_AT = 5000


def _is_shuffled_grid(column: Column) -> bool:
    """Whether the values go both ways, and are evenly spaced, or nearly, once they are sorted."""
    steps = np.diff(column.values)
    # A clock that passes midnight, or a counter that wraps, goes back once.
    if min((steps > 0).sum(), (steps < 0).sum()) < 3 or not np.isfinite(steps).all():
        return False
    steps = np.diff(np.sort(column.values))
    usual = np.median(steps)
    return bool(steps.all() and np.mean(np.abs(steps - usual) <= 0.11 * usual) >= 0.9)


def _is_named_time(column: Column) -> bool:
    named = column.kind == "number" and bool(_TIME_HEADING.fullmatch(column.name.lower()))
    return (named or column.kind == "date") and not (column.error or np.iscomplexobj(column.values))


def is_shuffled_time(column: Column) -> bool:
    return _is_named_time(column) and _is_shuffled_grid(column)


def sort_by_time(table: Table, selection: ChosenData) -> ChosenData:
    """The rows in the order of a column that is headed as their time, if they stand in another."""
    if selection.rows is not None:
        return selection
    clocks = [each for each in table.columns if _is_named_time(each) and each not in selection.sources]
    if len(clocks) != 1:
        return selection
    if _is_shuffled_grid(clock := clocks[0]):
        order = np.argsort(clock.values)
        table.warnings.append(
            Message("rows-sorted", f"The rows were out of order, and were sorted by {table.label(clock)}.")
        )
        axis = Column(clock.name, clock.values[order], clock.kind)
        return selection._replace(values=selection.values[order], axis=axis, rows=order, axis_source=clock)
    # A clock that repeats or starts again is still the clock, and `on_even_grid` warns of it.
    if selection.axis is None and np.mean((steps := np.diff(clock.values)) >= 0) > 0.98 and steps.any():
        return selection._replace(axis=clock, axis_source=clock)
    return selection


def sort_by_year(table: Table, selection: ChosenData) -> ChosenData:
    """Data whose years start again: put in order if each run is one month, and otherwise warned of."""
    years = next((each for each in table.columns if _YEAR.fullmatch(each.name) and not each.error), None)
    if years is None or years in selection.sources or np.iscomplexobj(years.values):
        return selection
    steps = np.diff(years.values)
    back = min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)
    if not back.size:
        return selection
    starts = np.r_[0, back + 1]
    labels = zip(*map(table.cells, starts.tolist()), strict=False) if starts.size <= 24 else ()
    for names in labels if np.isfinite(years.values).all() else ():
        runs = [Column(name, np.empty(0)) for name in names]
        parts = runs if is_numbered(list(names)) and len(runs) in (4, 12) else calendar_columns(runs)
        if len(parts) == len(runs):
            part = np.repeat([parts.index(run) for run in runs], np.diff(starts, append=len(table)))
            time = years.values * len(parts) + part
            order = np.argsort(time, kind="stable")
            table.notes.append(f"The rows were put in order of time, by {table.label(years)} first.")
            axis = Column(years.name, time[order])
            return selection._replace(
                values=selection.values[order], axis=axis, rows=order, axis_source=years
            )
    table.warnings.append(
        Message(
            "several-series",
            f"The years in {table.label(years)} start again {counted(back.size, 'time')}, so the rows are "
            "several series, or are out of order. They were read as they stand: sort them, or keep "
            "one series.",
        )
    )
    return selection


def _cycle_length(labels: list[str]) -> int | None:
    """The number of labels, if a few come round in the same order."""
    count = len(set(labels))
    if not 2 <= count <= min(_MOST_SERIES, len(labels) // 4) or labels[count:] != labels[:-count]:
        return None
    names = [Column(each, np.empty(0)) for each in labels[:count]]
    return None if labels[0].lower() in ("am", "pm") or calendar_columns(names) else count


def interleaving_warnings(table: Table, selection: ChosenData) -> list[Message]:
    """A warning if labels come round, and the values under each resemble one another most."""
    y = selection.values[:_LOOKED_AT]
    if selection.rows is not None or len(table.columns) < 2 or np.count_nonzero(np.isfinite(y)) < 16:
        return []
    rows = [table.cells(row) for row in range(min(len(table), 5 * _MOST_SERIES))]
    for at, column in enumerate(table.columns):
        labels = [row[at].strip() if at < len(row) else "" for row in rows]
        if (
            column in selection.sources
            or _SEASON.fullmatch(column.name)
            or not (count := _cycle_length(labels))
        ):
            continue
        with np.errstate(all="ignore"):
            near, own = (np.nanmean(np.abs(y[lag:] - y[:-lag]) ** 2) for lag in (1, count))
        if own < 0.8 * near:
            names = ", ".join(f"“{each[:20]}”" for each in labels[:count])
            return [
                Message(
                    "several-series",
                    f"The rows take {names} in turn, in {table.label(column)}, and seem to be {count} "
                    "series. They were read as one: give each a column of its own.",
                )
            ]
    return []
