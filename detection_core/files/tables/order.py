"""Putting values in order of time: by a calendar's columns or by a clock, with a gap where that skips."""

import re
from collections.abc import Sequence

import numpy as np

from ..._support.checks import Floats
from ..._support.messages import Message, ReadError, counted
from ..formats.files import MAX_SAMPLES
from .cells import is_numbered
from .table import Column, Data, Table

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
_TIME_HEADING = re.compile(
    r"(?:t|time|date|date ?_?time|time ?_?stamp|sample|zeit|temps|tiempo)(?:[ _]?[(\[].*|_\w+)?"
)
_SEASON = re.compile(r"(?:week ?_?)?day|dow|quarter|qtr|season|month|hour|period|shift|half", re.IGNORECASE)
_YEAR = re.compile(r"years?|yr|jahr|año|année|anno", re.IGNORECASE)
_DAY = 86_400
_MOST_SERIES = 6  # Seven labels that come round are the days of the week.


def _ask_if_one_series(reason: str) -> ReadError:
    choices = [(True, "read the rows as they stand, as one series in even steps")]
    return ReadError(reason, "consecutive", choices, code="uneven-times")


def calendar_length(names: Sequence[str]) -> int:
    """How many of these names, from the first, make up a year, a week or a day."""
    for calendar in _CALENDARS:
        if len(names) >= len(calendar) and all(map(re.match, calendar, map(str.lower, names))):
            return len(calendar)
    return 0


def _are_years(column: Column) -> bool:
    years = column.reals
    plausible = bool(years.size and ((years >= 1500) & (years <= 2500)).all())
    return plausible and not (years % 1).any() and np.unique(years).size == years.size


def calendar_columns(columns: list[Column]) -> list[Column]:
    """The columns that are the parts of each row's period, or none. An annual mean beside them is left."""
    columns = [column for column in columns if column.kind == "number"]
    names = [column.name for column in columns]
    for at in range(min(len(columns), 4)):
        if length := calendar_length(names[at:]):
            return columns[at : at + length]
    # A pivot table may put the months in any order, such as the alphabet's.
    months = [[each for each in columns if re.match(month, each.name.lower())] for month in _CALENDARS[0]]
    if all(len(found) == 1 for found in months):
        return [found[0] for found in months]
    counted = [name.lstrip("0") for name in names[1:13]] == [str(month) for month in range(1, 13)]
    if len(columns) in (13, 14) and _are_years(columns[0]) and (counted or not any(names)):
        return columns[1:13]
    return []


def row_by_row(table: Table, parts: list[Column], time: Column | None) -> Data:
    """The values row by row. A column of years puts the rows in order, and shows any that are missing."""
    values, rows = np.column_stack([part.values for part in parts]).ravel(), np.arange(len(table))
    label = f"{table.label(parts[0])} to {table.label(parts[-1])}, row by row"
    data = Data(table, values, parts, label, rows=np.repeat(rows, len(parts)))
    years = next((each for each in table.columns if each not in parts and _are_years(each)), None)
    if years and time in (None, years):
        months = years.reals[:, None] * len(parts) + np.arange(len(parts))
        time, data.axis_source, data.axis = years, years, Column(years.name, months.ravel())
    if time and np.isfinite(time.values).all():
        data.take(np.argsort(np.repeat(time.values, len(parts)), kind="stable"))
    # The first and last periods may be only partly filled.
    present = np.flatnonzero(~np.isnan(data.values))
    data.take(np.arange(present[0], present[-1] + 1))
    return data


def _is_clock(column: Column) -> bool:
    named = column.kind == "number" and bool(_TIME_HEADING.fullmatch(column.name.lower()))
    return (named or column.kind == "date") and not column.error and column.reals.size > 1


def is_shuffled_clock(column: Column) -> bool:
    """Whether a column of times goes both ways, and is evenly spaced, or nearly, once it is sorted."""
    steps = np.diff(column.reals) if _is_clock(column) else np.empty(0)
    # A clock that passes midnight, or a counter that wraps, goes back once.
    if min((steps > 0).sum(), (steps < 0).sum()) < 3 or not np.isfinite(steps).all():
        return False
    usual = np.median(steps := np.diff(np.sort(column.reals)))
    return bool(steps.all() and np.mean(np.abs(steps - usual) <= 0.11 * usual) >= 0.9)


def _sort_by_year(data: Data, years: Column, consecutive: bool) -> None:
    """Years that start again are put in order if each run is one month. Otherwise they are a question."""
    table, steps = data.table, np.diff(years.reals)
    if not (back := min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)).size:
        return
    starts = np.r_[0, back + 1]
    labels = zip(*map(table.cells, starts.tolist()), strict=False) if starts.size <= 24 else ()
    for names in labels if np.isfinite(steps).all() else ():
        runs = [Column(name, np.empty(0)) for name in names]
        parts = runs if is_numbered(list(names)) and len(runs) in (4, 12) else calendar_columns(runs)
        if len(parts) == len(runs):
            part = np.repeat([parts.index(run) for run in runs], np.diff(starts, append=len(table)))
            data.axis, data.axis_source = Column(years.name, years.reals * len(parts) + part), years
            table.notes.append(f"The rows were put in order of time, by {table.label(years)} first.")
            data.take(np.argsort(data.axis.values, kind="stable"))
            return
    if not consecutive:
        reason = f"The years start again {counted(back.size, 'time')}. Sort the rows, or keep one series."
        raise _ask_if_one_series(reason)


@np.errstate(all="ignore")
def _check_it_is_one_series(data: Data) -> None:
    """Ask if a few labels come round, or each time is given as often, and the values take turns likewise."""
    y, table, counts = data.values[:5000], data.table, {}
    rows = zip(*map(table.cells, range(min(len(table), 5 * _MOST_SERIES))), strict=False)
    for column, labels in zip(table.columns, rows, strict=False):
        count = len(set(labels))
        takes_turns = count <= min(_MOST_SERIES, len(labels) // 4) and labels[count:] == labels[:-count]
        are_seasons = _SEASON.fullmatch(column.name) or labels[0].lower() == "am" or calendar_length(labels)
        if takes_turns and not are_seasons and column not in data.sources:
            counts[count] = column
    if data.axis and (ticks := np.flatnonzero(np.diff(data.axis.reals[:5000]))).size > 8:
        counts.setdefault(int(np.median(np.diff(ticks))), data.axis)
    for count, column in counts.items():
        near, own = (np.nansum(np.abs(y[lag:] - y[:-lag]) ** 2) / (y.size - lag) for lag in (1, count))
        if own < 0.8 * near:
            reason = f"By {table.label(column)}, the rows seem to be {count} series in turn."
            raise _ask_if_one_series(f"{reason} Give each a column of its own.")


def put_in_order(data: Data, consecutive: bool) -> None:
    """Sort the rows by a column that is headed as their year or their time, if they stand otherwise."""
    table = data.table
    others = [each for each in table.columns if each not in data.sources and not each.error]
    if years := next((each for each in others if _YEAR.fullmatch(each.name)), None):
        _sort_by_year(data, years, consecutive)
    if data.rows is None and len(clocks := list(filter(_is_clock, others))) == 1:
        if is_shuffled_clock(clock := clocks[0]):
            data.axis = data.axis_source = clock
            data.take(np.argsort(clock.values))
            text = f"The rows were out of order, and were sorted by {table.label(clock)}."
            table.warnings.append(Message("uneven-times", text))
        # A clock that repeats or starts again is still the clock.
        elif data.axis is None and np.mean((steps := np.diff(clock.reals)) >= 0) > 0.98 and steps.any():
            data.axis = data.axis_source = clock
    if data.rows is None and others and not consecutive:
        _check_it_is_one_series(data)


def _on_linear_scale(column: Column) -> Floats:
    """A column's times. Numbers such as 19580329 and 195803 are dates, and become days."""
    values = column.reals
    if column.kind == "date" and values.max() < 0 and np.ptp(values) < _DAY:
        return np.unwrap(values, period=_DAY)  # Times of day, which are put in 1900, may pass midnight.
    for unit in (100, 1) if column.kind == "number" and values.min() > 150_000 else ():
        years, months = np.divmod(values // unit, 100)
        days = values % unit if unit > 1 else np.ones_like(values)
        valid = (years > 1500) & (years < 2500) & (months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)
        if valid.all() and not (values % 1).any():
            starts = ((years - 1970) * 12 + months - 1).astype(int).astype("datetime64[M]")
            return starts.astype("datetime64[D]").astype(float) + days
    return values


def put_on_even_grid(data: Data, time: Column, consecutive: bool, may_ask: bool) -> None:
    """Leave a gap wherever the time column skips, unless the rows are to be taken as `consecutive`."""
    if np.isnan(time.values).any():
        text = "Some times are absent or in a form that is not read, so skipped rows could not be looked for."
        data.table.warnings.append(Message("uneven-times", text))
        return
    if np.sign(steps := np.diff(times := _on_linear_scale(time))).sum() < -1:
        # Read backwards, a recording would have the wrong times, and an I/Q signal a mirrored spectrum.
        data.take(np.arange(times.size)[::-1])
        times, steps = times[::-1], -steps[::-1]
        data.table.notes.append("The latest row came first, so the order was reversed.")
    ratios = steps / np.quantile(steps, 0.4, method="lower") if (steps > 0).all() else np.zeros(1)
    counts = np.round(ratios / np.mean(ratios[ratios < 1.5])) if ratios.any() else ratios
    if (counts < 1).any() or np.mean(np.abs(ratios - counts) > 0.25) > 0.05:
        # Times that are only rounded or stamped late keep near a straight line.
        stray = np.ptp(times - np.linspace(times[0], times[-1], times.size)) > 2 * steps.max()
        if may_ask and not consecutive and ((ratios.any() and stray) or -steps.min() > np.ptp(times) / 4):
            raise _ask_if_one_series(f"The times {'are far from even' if ratios.any() else 'start again'}.")
        text = "The times repeat, go back or are unevenly spaced. The rows were taken as even steps in time."
        data.table.warnings.append(Message("uneven-times", text))
        return
    if not (skips := np.count_nonzero(counts > 1)):
        return
    data.time_skips, size = True, int(counts.sum()) + 1
    text = f"The time column skips {counted(size - data.values.size, 'sample')} in {counted(skips, 'place')}."
    fate = "The rows were taken as consecutive, as asked." if consecutive else "They were left as gaps."
    data.table.warnings.append(Message("missing-values", f"{text} {fate}"))
    if not consecutive:
        if size > MAX_SAMPLES:
            raise ReadError(f"{text} That makes more than {MAX_SAMPLES:,} in all.", code="too-large")
        values, data.values = data.values, np.full_like(data.values, np.nan, shape=size)
        data.values[np.r_[0, np.cumsum(counts)].astype(int)] = values
