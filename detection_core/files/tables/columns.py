"""Which column is the data, and which is its axis of time, lag or frequency."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..._support.checks import Array, Integers
from ..._support.messages import ReadError, counted
from ...reading.checking.misfit import grows
from ...reading.model import FEWEST_SAMPLES, Options
from .calendars import ROW_BY_ROW, calendar_columns, row_by_row
from .row_order import interleaving_warnings, is_shuffled_time, sort_by_time, sort_by_year
from .table import ChosenData, Column, Table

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
    return bool(heading.fullmatch(_bare_name(column)))


def _bare_name(column: Column) -> str:
    return _UNITS.sub("", column.name.lower())


def _steps(column: Column) -> Array:
    """Complex values have no order, and so no steps."""
    return np.diff(column.values[np.isfinite(column.values)]) if np.isrealobj(column.values) else np.empty(0)


def _evenly_spread(column: Column) -> bool:
    """Whether the values are evenly spaced once they are sorted."""
    values = column.values
    return bool(np.isrealobj(values) and not np.isinf(values).any() and _even(np.diff(np.sort(values))))


def _rises_and_falls(column: Column) -> bool:
    """Whether the first values already go both up and down, which spares a look at the rest."""
    head = column.values[:1000].real
    return bool((head[1:] > head[:-1]).any() and (head[1:] < head[:-1]).any())


def _monotonic(column: Column) -> bool:
    if _rises_and_falls(column):
        return False
    steps = _steps(column)
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _even(steps: Array) -> bool:
    usual = np.median(steps) if steps.size else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) >= 0.9)


def _counts_time(column: Column) -> bool:
    """Whether a column's values show it to be a time or an index, whatever it is called."""
    if column.kind == "date" or _rises_and_falls(column):
        return column.kind == "date"
    steps = _steps(column)
    rising = steps.size >= 15 and (steps >= 0).all() and np.mean(steps > 0) > 0.5
    return bool(rising) or (_monotonic(column) and (_even(steps) or steps.size >= 15))


def _is_surely_time(column: Column) -> bool:
    """A column that only rises might still be data. Even steps, or a time's heading as well, settle it."""
    return _monotonic(column) and (_even(_steps(column)) or _is_headed(column, _TIME))


def _usable(table: Table) -> list[Column]:
    """The columns of numbers. A few numbers beside a full column are only remarks on it."""
    found = [each for each in table.columns if each.kind == "number" and (each.error or each.count())]
    if not found:
        raise ReadError("No column of numbers was found: the file holds only text or dates.", code="no-data")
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


def _select(table: Table, sources: list[Column], axis: Column | None) -> ChosenData:
    _check_cells(sources)
    first, *rest = (ChosenData(each.values, [each], axis, table.label(each), None, axis) for each in sources)
    return as_iq(first, rest[0]) if rest else first


def as_iq(first: ChosenData, second: ChosenData) -> ChosenData:
    """Two columns that were chosen one by one, as I and Q."""
    if first.values.size != second.values.size:
        raise ReadError(
            f"I has {first.values.size:,} samples and Q has {second.values.size:,}.", code="not-iq"
        )
    if np.iscomplexobj(first.values) or np.iscomplexobj(second.values):
        raise ReadError("I and Q must each be a real column. Name a complex column by itself.", code="not-iq")
    return first._replace(
        values=first.values + 1j * second.values,
        sources=first.sources + second.sources,
        label=f"{first.label} as I and {second.label} as Q",
    )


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
        _check_cells(candidates)
        return candidates
    others: Others = ()
    two_real = len(candidates) == 2 and all(np.isrealobj(each.values) for each in candidates)
    if two_real and options.kind != "spectrum" and options.iq is None:
        others = [("iq", True, "the two are I and Q")]
    elif len(candidates) > 2 and options.kind == "series":
        others = [("column", ROW_BY_ROW, "one series, row by row")]
    raise _ask_column("Several columns could be the data. Choose one.", table, candidates, others)


def _check_it_is_a_series(columns: list[Column]) -> None:
    for column in columns:
        kind = next((kind for kind, heading in _NOT_TIME.items() if _is_headed(column, heading)), None)
        if kind and (_monotonic(column) or _evenly_spread(column)):
            reason = f"The column “{column.name}” suggests that this file is not a recording."
            meaning = f"read it as {'a' if kind == 'spectrum' else 'an'} {kind}"
            raise ReadError(reason, "kind", [(kind, meaning)], code="which-kind")


def _signal_candidates(usable: list[Column], times: list[Column]) -> list[Column]:
    """The columns that are no time or index. Failing those, any that rise ever faster, as no clock does."""
    untimed = [
        each for each in usable if not (each in times or is_shuffled_time(each) or _is_headed(each, _TIME))
    ]
    return untimed or [each for each in usable if not _is_surely_time(each) and grows(each.values)]


def _only_times_error(table: Table, usable: list[Column]) -> ReadError:
    doubtful = [each for each in usable if not _is_surely_time(each)]
    _check_cells(doubtful[-1:])
    reason = "There is no signal to read: the columns are empty, text, or look like a time or an index."
    choices = [(table.columns.index(each), table.label(each)) for each in doubtful]
    return ReadError(reason, "column", choices, code="only-an-axis")


def _best_time(times: list[Column]) -> Column | None:
    """A real clock shows skipped rows where a row counter does not. After that, dates and headings decide."""

    def rank(column: Column) -> tuple[bool, bool]:
        return not _is_counter(column), column.kind == "date" or bool(_TIME.match(_bare_name(column)))

    return max(times, key=rank, default=None)


def _wrapped_columns(table: Table, fallback: list[Column], options: Options) -> list[Column]:
    """The columns over which one series is wrapped, such as twelve months, or none if it is not."""
    if options.column not in (None, ROW_BY_ROW):
        return []
    parts = calendar_columns([each for each in table.columns if each.kind == "number"])
    return fallback if options.column == ROW_BY_ROW and not parts else parts


def series_columns(table: Table, options: Options) -> ChosenData:
    """The series, and its time column if it has one."""
    usable = _usable(table)
    if options.column is None:
        _check_it_is_a_series(usable)
    times = [each for each in table.columns if each.kind == "date" or (each in usable and _counts_time(each))]
    candidates = _signal_candidates(usable, times)
    parts = _wrapped_columns(table, candidates or usable, options)
    _check_cells(parts)
    if any(each in usable for each in parts):
        return row_by_row(table, parts, next((each for each in times if each not in parts), None))
    if not candidates and options.column in (None, ROW_BY_ROW):
        raise _only_times_error(table, usable)
    chosen = _choose(table, candidates, options)
    if _is_surely_time(chosen[0]):
        reason = (
            f"The values in {table.label(chosen[0])} run one way: it is a time or an index, not a signal."
        )
        raise ReadError(reason, code="only-an-axis")
    selection = _select(table, chosen, _best_time([each for each in times if each not in chosen]))
    selection = sort_by_time(table, sort_by_year(table, selection))
    table.warnings += interleaving_warnings(table, selection)
    return selection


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
    rising = np.isrealobj(usable[0].values) and (_steps(usable[0]) >= 0).all()
    return next(filter(_evenly_spread, usable), usable[0] if rising else None)


def curve_columns(table: Table, options: Options) -> ChosenData:
    """A tabulated function's values, and its column of lags or frequencies if it has one."""
    usable = _usable(table)
    numbered = len(usable) > 2 and _is_counter(usable[0]) and not _is_headed(usable[0], _AXIS)
    if numbered and (_evenly_spread(usable[1]) or _is_headed(usable[1], _AXIS)):
        usable = usable[1:]
    axis = _curve_axis(usable) if len(usable) > 1 else None
    chosen = _choose(table, [each for each in usable if each is not axis], options)
    if axis is None and options.column is None and _is_an_axis(chosen[0]):
        reason = f"There is only {table.label(chosen[0])}, which looks like the lags or frequencies."
        choices = [(table.columns.index(chosen[0]), "take it as the data")]
        raise ReadError(reason, "column", choices, code="only-an-axis")
    if axis and axis in chosen:
        reason = f"The values in {table.label(axis)} are the lags or frequencies, not the data."
        raise ReadError(reason, code="only-an-axis")
    if axis and (axis.error or np.isinf(axis.values).any()):
        raise ReadError(axis.error or f"A frequency in {table.label(axis)} is infinite.", code="bad-cell")
    return _select(table, chosen, axis)


def with_blank_rows(
    blanks: Integers, values: Array, has_axis: bool, choice: str | None
) -> tuple[Array, list[str]]:
    """The values with the file's empty rows skipped or kept as gaps, and a note on that."""
    if not blanks.size:
        return values, []
    double_spaced = np.array_equal(blanks, np.arange(1, values.size))
    if has_axis or choice == "skip" or (choice is None and double_spaced):
        return values, [f"Skipped {counted(blanks.size, 'empty row')}."]
    if choice == "gap":
        return np.insert(values, blanks, np.nan), []
    raise ReadError(
        f"The data has {counted(blanks.size, 'empty row')}, the first after value {blanks[0]:,}, "
        "and no time column to show whether samples are missing there.",
        "blank_rows",
        [("skip", "they are only spacing"), ("gap", "they are missing samples")],
        code="blank-rows",
    )
