"""Which column is the data, and which is its axis of time, lag or frequency."""

import re

import numpy as np

from ..._support.checks import Array, Integers
from ..checking.misfit import grows
from ..model import FEWEST_SAMPLES, Options, ReadError
from .calendars import ROW_BY_ROW, calendar_columns, in_time_order, unwrapped
from .row_order import by_its_clock, is_shuffled_clock, taking_turns
from .table import Column, Picked, Table

_UNITS = re.compile(r"\s*[(\[].*|[_ /](?:m?s|sec|us|ns|utc|no\.?|number)$")
_TIME = re.compile(
    r"date|time|date ?_?time|time ?_?stamp|year|month|day|week|hour|minute|second|quarter|epoch"
    r"|index|idx|id|row|unnamed: 0|decimal[ _]date"
    r"|x_value|datum|zeit|jahr|monat|tag|fecha|año|tiempo|année|temps|anno"
)
_AXIS = re.compile(r"freq\w*|f|w|ω|omega|nu|hz|lags?|tau|τ|k")
_PARTS = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("inphase", "quadrature"))
_AS_IQ = ("iq", True, "the two are I and Q")
_NOT_TIME = {
    "spectrum": re.compile(r"freq\w*|ω|omega|[kmg]?hz|f_[kmg]?hz"),
    "autocorrelation": re.compile("lags?"),
}


def _plain(column: Column) -> str:
    return _UNITS.sub("", column.name.lower())


def _steps(column: Column) -> Array:
    """Complex values have no order, and so no steps."""
    return np.diff(column.values[np.isfinite(column.values)]) if np.isrealobj(column.values) else np.empty(0)


def _evenly_spread(column: Column) -> bool:
    """Whether the values are evenly spaced once they are sorted."""
    values = column.values
    return bool(np.isrealobj(values) and not np.isinf(values).any() and _even(np.diff(np.sort(values))))


def _wanders(column: Column) -> bool:
    """Whether the first values already go both up and down, which spares a look at the rest."""
    head = column.values[:1000].real
    return bool((head[1:] > head[:-1]).any() and (head[1:] < head[:-1]).any())


def _monotonic(column: Column) -> bool:
    if _wanders(column):
        return False
    steps = _steps(column)
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _even(steps: Array, share: float = 0.9) -> bool:
    usual = np.median(steps) if steps.size else 0
    return bool(usual and np.mean(np.abs(steps - usual) <= 0.02 * abs(usual)) >= share)


def _counts_time(column: Column) -> bool:
    """Whether a column's values show it to be a time or an index, whatever it is called."""
    if column.kind == "date" or _wanders(column):
        return column.kind == "date"
    steps = _steps(column)
    rising = steps.size >= 15 and (steps >= 0).all() and np.mean(steps > 0) > 0.5
    return bool(rising) or (_monotonic(column) and (_even(steps) or steps.size >= 15))


def _is_surely_time(column: Column) -> bool:
    """A column that only rises might still be data. Even steps, or a time's heading as well, settle it."""
    return _monotonic(column) and (_even(_steps(column)) or bool(_TIME.fullmatch(_plain(column))))


def _usable(table: Table) -> list[Column]:
    found = [
        each
        for each in table.columns
        if each.kind == "number" and (each.fault or not np.isnan(each.values).all())
    ]
    if not found:
        raise ReadError("No column of numbers was found: the file holds only text or dates.")
    # A few numbers beside a full column are remarks on it.
    full = [
        each for each in found if each.fault or np.count_nonzero(~np.isnan(each.values)) > len(table) // 8
    ]
    return [
        each
        for each in found
        if each in full or not full or np.count_nonzero(~np.isnan(each.values)) >= FEWEST_SAMPLES
    ]


def _pair(candidates: list[Column], options: Options) -> list[Column]:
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


def _picked(table: Table, sources: list[Column], axis: Column | None) -> Picked:
    for column in sources:
        if column.fault:
            raise ReadError(column.fault)
    if len(sources) == 1:
        return Picked(sources[0].values, sources, axis, table.label(sources[0]), None, axis)
    label = f"{table.label(sources[0])} as I and {table.label(sources[1])} as Q"
    return Picked(sources[0].values + 1j * sources[1].values, sources, axis, label, None, axis)


def as_iq(first: Picked, second: Picked) -> Picked:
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


def _pick(table: Table, candidates: list[Column], options: Options) -> Column:
    wanted = options.column
    names = [column.name.lower() for column in table.columns]
    choices: list[tuple[str | float, str]] = [
        (column.name, column.name)
        if column.name and names.count(column.name.lower()) == 1
        else (at, f"column {at + 1}")
        for at, column in enumerate(table.columns)
        if column in candidates
    ]
    if wanted is None:
        if len(candidates) > 1:
            real = all(np.isrealobj(each.values) for each in candidates)
            pair = real and len(candidates) == 2 and options.kind != "spectrum" and options.iq is None
            wrapped = len(candidates) > 2 and options.kind == "series"
            others = [_AS_IQ] if pair else [("column", ROW_BY_ROW, "one series, row by row")] * wrapped
            raise ReadError("Several columns could be the data. Choose one.", "column", choices, others)
        chosen = candidates[0]
    else:
        matches = (
            [wanted]
            if isinstance(wanted, int)
            else [at for at, name in enumerate(names) if name == wanted.strip().lower()]
        )
        if len(matches) != 1 or matches[0] >= len(names):
            raise ReadError(f"The file has no single column {str(wanted)[:40]!r}.", "column", choices)
        chosen = table.columns[matches[0]]
        if chosen.kind != "number":
            raise ReadError(f"There are no numbers in {table.label(chosen)}.", "column", choices)
    if chosen.fault:
        raise ReadError(chosen.fault)
    return chosen


def _check_it_is_a_recording(columns: list[Column]) -> None:
    for column in columns:
        kind = next((kind for kind, heading in _NOT_TIME.items() if heading.fullmatch(_plain(column))), None)
        if kind and (_monotonic(column) or _evenly_spread(column)):
            reason = f"The column “{column.name}” suggests that this file is not a recording."
            raise ReadError(
                reason, "kind", [(kind, f"read it as {'a' if kind == 'spectrum' else 'an'} {kind}")]
            )


def series_columns(table: Table, options: Options) -> Picked:
    """The recording, and its time column if it has one."""
    usable = _usable(table)
    if options.column is None:
        _check_it_is_a_recording(usable)
    times = [each for each in table.columns if (each.kind == "date" or each in usable) and _counts_time(each)]
    untimed = [each for each in usable if each not in times and not is_shuffled_clock(each)]
    candidates = [each for each in untimed if not _TIME.fullmatch(_plain(each))]
    doubtful = [] if candidates else [each for each in usable if not _is_surely_time(each)]
    # No clock runs ever faster.
    candidates = candidates or [each for each in doubtful if grows(each.values)]
    parts = calendar_columns([each for each in table.columns if each.kind == "number"])
    if options.column == ROW_BY_ROW or (parts and options.column is None):
        parts = parts or candidates or usable
        if fault := next((each.fault for each in parts if each.fault), ""):
            raise ReadError(fault)
        if any(each in usable for each in parts):
            return unwrapped(table, parts, next((each for each in times if each not in parts), None))
    if not candidates and options.column in (None, ROW_BY_ROW):
        if doubtful and doubtful[-1].fault:
            raise ReadError(doubtful[-1].fault)
        raise ReadError(
            "There is no signal to read: the columns are empty, text, or look like a time or an index.",
            "column",
            [(at, table.label(each)) for at, each in enumerate(table.columns) if each in doubtful],
        )
    chosen = _pair(candidates, options) or [_pick(table, candidates, options)]
    if _is_surely_time(chosen[0]):
        raise ReadError(
            f"The values in {table.label(chosen[0])} run one way: it is a time or an index, not a signal."
        )
    # A real clock shows skipped rows where a row counter does not.
    times = sorted(
        (each for each in times if each not in chosen),
        key=lambda each: each.kind != "date" and not _TIME.match(_plain(each)),
    )
    time = max(times, key=lambda each: not _is_counter(each), default=None)
    picked = by_its_clock(table, in_time_order(table, _picked(table, chosen, time)))
    table.warnings += taking_turns(table, picked)
    return picked


def _is_counter(column: Column) -> bool:
    return bool(column.values[0] in (0, 1) and (column.values[1:] == column.values[:-1] + 1).all())


def _is_an_axis(column: Column) -> bool:
    named = column.values[0] == 0 or bool(_AXIS.fullmatch(_plain(column)))
    return named and column.values.size > 3 and _monotonic(column) and _evenly_spread(column)


def curve_columns(table: Table, options: Options) -> Picked:
    """A tabulated function's values, and its column of lags or frequencies if it has one."""
    usable = _usable(table)
    if len(usable) > 2 and _is_counter(usable[0]) and not _AXIS.fullmatch(_plain(usable[0])):
        following = usable[1]
        if _evenly_spread(following) or _AXIS.fullmatch(_plain(following)):
            usable = usable[1:]
    axis = None
    if len(usable) > 1:
        tests = (
            lambda each: _AXIS.fullmatch(_plain(each)) and (_monotonic(each) or _evenly_spread(each)),
            lambda each: _evenly_spread(each),
            lambda each: each is usable[0] and np.isrealobj(each.values) and (_steps(each) >= 0).all(),
        )
        axis = next((each for test in tests for each in usable if test(each)), None)
    candidates = [each for each in usable if each is not axis]
    chosen = _pair(candidates, options) or [_pick(table, candidates, options)]
    if axis is None and options.column is None and _is_an_axis(chosen[0]):
        reason = f"There is only {table.label(chosen[0])}, which looks like the lags or frequencies."
        raise ReadError(reason, "column", [(table.columns.index(chosen[0]), "take it as the data")])
    if axis and axis in chosen:
        raise ReadError(f"The values in {table.label(axis)} are the lags or frequencies, not the data.")
    if axis and (axis.fault or np.isinf(axis.values).any()):
        raise ReadError(axis.fault or f"A frequency in {table.label(axis)} is infinite.")
    return _picked(table, chosen, axis)


def with_blank_rows(
    blanks: Integers, values: Array, has_axis: bool, choice: str | None
) -> tuple[Array, list[str]]:
    """The values with the file's empty rows skipped or kept as gaps, and a note on that."""
    if not blanks.size:
        return values, []
    double_spaced = np.array_equal(blanks, np.arange(1, values.size))
    if has_axis or choice == "skip" or (choice is None and double_spaced):
        return values, [f"Skipped {blanks.size:,} empty row(s)."]
    if choice == "gap":
        return np.insert(values, blanks, np.nan), []
    raise ReadError(
        f"There are {blanks.size:,} empty row(s) among the values, the first after value {blanks[0]:,}, "
        "and no time column to show whether samples are missing there.",
        "blank_rows",
        [("skip", "they are only spacing"), ("gap", "they are missing samples")],
    )
