"""Rows that are not one series in order of time: sorted by something else, or several series in turn."""

import re

import numpy as np

from .calendars import calendar_columns
from .table import Column, Picked, Table

_CLOCK = re.compile(
    r"(?:t|time|date|date ?_?time|time ?_?stamp|sample|zeit|temps|tiempo)(?:[ _]?[(\[].*|_\w+)?"
)
_SEASON = re.compile(r"(?:week ?_?)?day|dow|quarter|qtr|season|month|hour|period|shift|half", re.IGNORECASE)
_MOST_SERIES = 6  # Seven labels that come round are the days of the week.
_LOOKED_AT = 5000


def _shuffled_grid(column: Column) -> bool:
    """Whether the values go both ways, and are evenly spaced, or nearly, once they are sorted."""
    steps = np.diff(column.values)
    # A clock that passes midnight, or a counter that wraps, goes back once.
    if min((steps > 0).sum(), (steps < 0).sum()) < 3 or not np.isfinite(steps).all():
        return False
    steps = np.diff(np.sort(column.values))
    usual = np.median(steps)
    return bool(steps.all() and np.mean(np.abs(steps - usual) <= 0.11 * usual) >= 0.9)


def _is_clock(column: Column) -> bool:
    named = column.kind == "number" and bool(_CLOCK.fullmatch(column.name.lower()))
    return (named or column.kind == "date") and not (column.fault or np.iscomplexobj(column.values))


def is_shuffled_clock(column: Column) -> bool:
    return _is_clock(column) and _shuffled_grid(column)


def by_its_clock(table: Table, picked: Picked) -> Picked:
    """The rows in the order of a column that is headed as their time, if they stand in another."""
    if picked.rows is not None:
        return picked
    clocks = [each for each in table.columns if _is_clock(each) and each not in picked.sources]
    if len(clocks) != 1:
        return picked
    if _shuffled_grid(clock := clocks[0]):
        order = np.argsort(clock.values)
        table.warnings.append(f"The rows were out of order, and were sorted by {table.label(clock)}.")
        axis = Column(clock.name, clock.values[order], clock.kind)
        return picked._replace(values=picked.values[order], axis=axis, rows=order, axis_source=clock)
    # A clock that repeats or starts again is still the clock, and `on_even_grid` warns of it.
    if picked.axis is None and np.mean((steps := np.diff(clock.values)) >= 0) > 0.98 and steps.any():
        return picked._replace(axis=clock, axis_source=clock)
    return picked


def _turns(labels: list[str]) -> int | None:
    """The number of labels, if a few come round in the same order."""
    count = len(set(labels))
    if not 2 <= count <= min(_MOST_SERIES, len(labels) // 4) or labels[count:] != labels[:-count]:
        return None
    names = [Column(each, np.empty(0)) for each in labels[:count]]
    return None if labels[0].lower() in ("am", "pm") or calendar_columns(names) else count


def taking_turns(table: Table, picked: Picked) -> list[str]:
    """A warning if labels come round, and the values under each resemble one another most."""
    y = picked.values[:_LOOKED_AT]
    if picked.rows is not None or len(table.columns) < 2 or np.count_nonzero(np.isfinite(y)) < 16:
        return []
    rows = [table.cells(row) for row in range(min(len(table), 5 * _MOST_SERIES))]
    for at, column in enumerate(table.columns):
        labels = [row[at].strip() if at < len(row) else "" for row in rows]
        if column in picked.sources or _SEASON.fullmatch(column.name) or not (count := _turns(labels)):
            continue
        with np.errstate(all="ignore"):
            near, own = (np.nanmean(np.abs(y[lag:] - y[:-lag]) ** 2) for lag in (1, count))
        if own < 0.8 * near:
            names = ", ".join(f"“{each[:20]}”" for each in labels[:count])
            return [
                f"The rows take {names} in turn, in {table.label(column)}, and seem to be {count} series. "
                "They were read as one: give each a column of its own."
            ]
    return []
