"""Which column is the data, and which is its axis of time, lag or frequency."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..._support.checks import Floats
from ..._support.messages import ReadError
from .order import calendar_columns, is_shuffled_clock, put_in_order, row_by_row
from .table import FEWEST_SAMPLES, Column, Data, Options, Table

_ROW_BY_ROW = "*"
_UNITS = re.compile(r"\s*[(\[].*|[_ /](?:m?s|sec|us|ns|utc|no\.?|number)$")
_TIME = re.compile(
    r"date|time|date ?_?time|time ?_?stamp|year|month|day|week|hour|minute|second|quarter|epoch"
    r"|index|idx|id|row|unnamed: 0|decimal[ _]date"
    r"|x_value|datum|zeit|jahr|monat|tag|fecha|año|tiempo|année|temps|anno"
)
_AXIS = re.compile(r"freq\w*|f|w|ω|omega|nu|hz|lags?|tau|τ|k")
_PARTS = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("inphase", "quadrature"))
_NOT_TIME = {
    "spectrum": re.compile(r"freq\w*|ω|omega|[kmg]?hz|f_[kmg]?hz"),
    "autocorrelation": re.compile("lags?"),
}

Others = Sequence[tuple[str, str | float, str]]


def _is_headed(column: Column, heading: re.Pattern[str]) -> bool:
    """Whether the column's name, less any unit, is one of these."""
    return bool(heading.fullmatch(_UNITS.sub("", column.name.lower())))


def _steps(column: Column) -> Floats:
    """None at all if the first values already go up and down often, which spares a look at the rest."""
    head = column.reals[:1000]
    wanders = min(np.count_nonzero(head[1:] > head[:-1]), np.count_nonzero(head[1:] < head[:-1])) > 5
    return np.empty(0) if wanders else np.diff(column.reals[np.isfinite(column.reals)])


def _even(steps: Floats) -> bool:
    usual = np.median(steps) if steps.size else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) >= 0.9)


def _evenly_spread(column: Column) -> bool:
    """Whether the values are evenly spaced once they are sorted."""
    return not np.isinf(column.values).any() and _even(np.diff(np.sort(column.reals)))


def _monotonic(column: Column) -> bool:
    steps = _steps(column)
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _counts_time(column: Column) -> bool:
    """Whether a column's values show it to be a time or an index, but for a few rows at either end."""
    steps = _steps(column)
    inner = steps[5:-5] if steps.size >= 25 and _even(steps[:1000]) else steps
    rising = inner.size >= 15 and (inner >= 0).all() and np.mean(inner > 0) > 0.5
    return bool(rising) or (_monotonic(column) and (_even(steps) or steps.size >= 15))


def _is_surely_time(column: Column) -> bool:
    """A column that only rises might still be data. Even steps, or a time's heading as well, settle it."""
    return _monotonic(column) and (_even(_steps(column)) or _is_headed(column, _TIME))


def _usable(table: Table) -> list[Column]:
    """The columns of numbers. A few numbers beside a full column are only remarks on it."""
    found = [each for each in table.columns if each.kind == "number" and (each.error or each.count())]
    if not found:
        raise ReadError("No column of numbers was found: the file holds only text or dates.", code="empty")
    full = [each for each in found if each.error or each.count() > len(table) // 8]
    return [each for each in found if each in full or not full or each.count() >= FEWEST_SAMPLES]


def _check_cells(columns: Iterable[Column]) -> None:
    for column in columns:
        if column.error:
            raise ReadError(column.error, code="bad-cell")


def _iq_pair(candidates: list[Column], options: Options) -> list[Column]:
    """The real and imaginary parts of complex data: by their headings, or because the user says so."""
    real = [each for each in candidates if np.isrealobj(each.values)]
    if options.column is not None or options.iq is False or options.kind == "spectrum":
        return []
    words = {
        tuple(re.findall(r"[^\W_]+", each.name.lower().replace("in-phase", "inphase"))): each for each in real
    }
    pairs = [
        [column, words[other]]
        for name, column in words.items()
        for first, second in _PARTS
        if first in name and (other := tuple(second if word == first else word for word in name)) in words
    ]
    if len(pairs) == 1:
        return pairs[0]
    return real if options.iq and len(real) == len(candidates) == 2 else []


def _data(table: Table, sources: list[Column], axis: Column | None) -> Data:
    """One column, or two as I and Q."""
    _check_cells(sources)
    if len(sources) == 1:
        return Data(table, sources[0].values, sources, table.label(sources[0]), axis, axis)
    if not all(each.reals.size for each in sources):
        reason = "I and Q must each be a real column. Name a complex column by itself."
        raise ReadError(reason, code="which-column")
    label = f"{table.label(sources[0])} as I and {table.label(sources[1])} as Q"
    return Data(table, sources[0].values + 1j * sources[1].values, sources, label, axis, axis)


def _ask_column(reason: str, table: Table, candidates: list[Column], others: Others = ()) -> ReadError:
    names = [column.name.lower() for column in table.columns]
    choices: list[tuple[str | float, str]] = [
        (column.name, column.name) if name and names.count(name) == 1 else (at, f"column {at + 1}")
        for at, (column, name) in enumerate(zip(table.columns, names, strict=True))
        if column in candidates
    ]
    return ReadError(reason, "column", choices, others, code="which-column")


def _named_column(table: Table, candidates: list[Column], wanted: str | int) -> Column:
    if isinstance(wanted, int):
        matches = table.columns[wanted : wanted + 1]
    else:
        matches = [each for each in table.columns if each.name.lower() == wanted.strip().lower()]
    if len(matches) != 1:
        raise _ask_column(f"The file has no single column {str(wanted)[:40]!r}.", table, candidates)
    if matches[0].kind != "number":
        raise _ask_column(f"There are no numbers in {table.label(matches[0])}.", table, candidates)
    return matches[0]


def _choose(table: Table, candidates: list[Column], options: Options) -> list[Column]:
    """The column that holds the data, or the two that hold I and Q."""
    if pair := _iq_pair(candidates, options):
        return pair
    if options.column is not None:
        candidates = [_named_column(table, candidates, options.column)]
    if len(candidates) == 1:
        return candidates
    others: Others = ()
    two_real = len(candidates) == 2 and all(np.isrealobj(each.values) for each in candidates)
    if two_real and options.kind != "spectrum" and options.iq is None:
        others = [("iq", True, "the two are I and Q")]
    elif len(candidates) > 2 and options.kind == "series":
        others = [("column", _ROW_BY_ROW, "one series, row by row")]
    raise _ask_column("Several columns could be the data. Choose one.", table, candidates, others)


def _check_it_is_a_series(columns: list[Column], options: Options) -> None:
    for column in columns if options.column is None else ():
        kind = next((kind for kind, heading in _NOT_TIME.items() if _is_headed(column, heading)), None)
        if kind and (_monotonic(column) or _evenly_spread(column)):
            reason = f"The column “{column.name}” suggests that this file is not a recording."
            meaning = f"read it as {'a' if kind == 'spectrum' else 'an'} {kind}"
            raise ReadError(reason, "kind", [(kind, meaning)], code="which-kind")


def _is_named_time(column: Column) -> bool:
    return is_shuffled_clock(column) or _is_headed(column, _TIME)


def _best_time(times: list[Column]) -> Column | None:
    """A real clock shows skipped rows where a row counter does not. After that, dates and headings decide."""

    def rank(column: Column) -> tuple[bool, bool]:
        return not _is_counter(column), column.kind == "date" or bool(_TIME.match(column.name.lower()))

    return max(times, key=rank, default=None)


def _only_times(table: Table, usable: list[Column]) -> ReadError:
    doubtful = [each for each in usable if not _is_surely_time(each)]
    _check_cells(doubtful[-1:])
    reason = "There is no signal to read: the columns are empty, text, or look like a time or an index."
    return _ask_column(reason, table, doubtful)


def series_data(table: Table, options: Options, quadrature: str | int | None = None) -> Data:
    """The series in order, with its time if it has one. `quadrature` names a second column, as Q."""
    usable = _usable(table)
    _check_it_is_a_series(usable, options)
    times = [each for each in table.columns if each.kind == "date" or (each in usable and _counts_time(each))]
    candidates = [each for each in usable if each not in times and not _is_named_time(each)]
    if options.column in (None, _ROW_BY_ROW):
        _check_cells(
            parts := calendar_columns(table.columns) or ((candidates or usable) if options.column else [])
        )
        if set(parts) & set(usable):
            return row_by_row(table, parts, next((each for each in times if each not in parts), None))
        if not candidates:
            raise _only_times(table, usable)
    chosen = _choose(table, candidates, options)
    chosen += [] if quadrature is None else [_named_column(table, candidates, quadrature)]
    if clock := next(filter(_is_surely_time, chosen), None):
        reason = f"The values in {table.label(clock)} run one way: it is a time or an index, not a signal."
        raise _ask_column(reason, table, candidates)
    data = _data(table, chosen, _best_time([each for each in times if each not in chosen]))
    put_in_order(data, options.consecutive)
    return data


def _is_counter(column: Column) -> bool:
    return bool(column.values[0] in (0, 1) and (column.values[1:] == column.values[:-1] + 1).all())


def _is_an_axis(column: Column) -> bool:
    named = column.values[0] == 0 or _is_headed(column, _AXIS)
    return named and column.values.size > 3 and _monotonic(column) and _evenly_spread(column)


def _curve_axis(usable: list[Column]) -> Column | None:
    """The lags or frequencies: a column headed as such, an evenly spaced one, or a rising first one."""
    for column in usable:
        if _is_headed(column, _AXIS) and (_monotonic(column) or _evenly_spread(column)):
            return column
    rising = (steps := _steps(usable[0])).size and (steps >= 0).all()
    return next(filter(_evenly_spread, usable), usable[0] if rising else None)


def curve_data(table: Table, options: Options) -> Data:
    """A tabulated function's values, and its column of lags or frequencies if it has one."""
    usable = _usable(table)
    numbered = len(usable) > 2 and _is_counter(usable[0]) and not _is_headed(usable[0], _AXIS)
    if numbered and (_evenly_spread(usable[1]) or _is_headed(usable[1], _AXIS)):
        usable = usable[1:]
    axis = _curve_axis(usable) if len(usable) > 1 else None
    chosen = _choose(table, [each for each in usable if each is not axis], options)
    if axis is None and options.column is None and _is_an_axis(chosen[0]):
        reason = f"There is only {table.label(chosen[0])}, which looks like the lags or frequencies."
        raise _ask_column(reason, table, chosen)
    if axis and axis in chosen:
        reason = f"The values in {table.label(axis)} are the lags or frequencies, not the data."
        raise ReadError(reason, code="which-column")
    if axis and (axis.error or np.isinf(axis.values).any()):
        raise ReadError(axis.error or f"A frequency in {table.label(axis)} is infinite.", code="bad-cell")
    return _data(table, chosen, axis)
