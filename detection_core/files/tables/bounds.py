"""Where the table is among a file's rows: what each column holds, and its first and last row."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..._support.checks import Floats
from ..._support.messages import Message, ReadError
from ...reading.model import FEWEST_SAMPLES, MAX_COLUMNS, PreviewRow
from . import cells
from .cells import Row, filled
from .headings import is_numbered
from .table import Table

_EXTRA_ROWS = 5  # The most rows of bare numbers that may stand above or below a table.
_SIDE_ROWS = 60  # Settings beside the data end within this many rows.
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|suma|mean|average|avg|mittelwert|moyenne|median"
    r"|std|st\.? ?dev|min|max|minimum|maximum|count)[:.]?",
    re.IGNORECASE,
)


def _column_kind(everywhere: list[str], lower: list[str]) -> str:
    """What most of a column's cells hold. Those below the top of the file decide, if they are enough."""
    votes = Counter(map(cells.classify, lower))
    if not votes["number"] + votes["date"] >= FEWEST_SAMPLES // 2 > votes["text"]:
        votes = Counter(map(cells.classify, everywhere))
        # Titles and headings are text, and in a very short file they may outnumber the data.
        votes["text"] //= 4
    return max(("text", "number", "date"), key=votes.__getitem__)


def _cells_at(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row)]


def column_kinds(sample: list[Row], positions: Sequence[int]) -> list[str]:
    """For each column "number", "date", "text", or "aside" if it holds only settings near the top."""
    body = sample[len(sample) // 2 :]
    width = Counter(map(len, body[:-1] or body)).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise ReadError(f"The file has {width:,} columns, and the limit is {MAX_COLUMNS}.", code="too-large")
    top = max(_SIDE_ROWS, positions[-1] // 20) if positions[-1] > 2 * _SIDE_ROWS else positions[-1] // 2
    lower = [row for row, at in zip(sample, positions, strict=True) if at > top]
    fewest_numbers = FEWEST_SAMPLES if top < _SIDE_ROWS else 2
    kinds: list[str] = []
    for at in range(width):
        everywhere, below = _cells_at(sample, at), _cells_at(lower, at)
        if len(lower) >= FEWEST_SAMPLES // 2 and below and not any(below):
            labelled = kinds[-1:] == ["aside"] and any(row[at - 1] for row in sample if at < len(row))
            if labelled or [*map(cells.classify, everywhere)].count("number") < fewest_numbers:
                kinds.append("aside")
                continue
        kinds.append(_column_kind(everywhere, below))
    return kinds if {"number", "date"} & set(kinds) else [kind.replace("aside", "text") for kind in kinds]


def _in_data(row: Row, kinds: list[str]) -> list[str]:
    """The row's cells in the columns of numbers and dates."""
    return [cell for cell, kind in zip(row, kinds, strict=False) if kind in ("number", "date")]


def overflows(row: Row, width: int) -> bool:
    """Whether a row has values past the table's last column. A remark or a labelled setting there is none."""
    extra = next((cell.strip() for cell in row[width:] if cell.strip()), None)
    return extra is not None and cells.classify(extra) != "text"


def _is_data(row: Row, kinds: list[str]) -> bool:
    """Whether a row near the top is data. A bad cell beside a good first one is, so that it gets reported."""
    data = _in_data(row, kinds)
    found = [cells.classify(cell) for cell in data]
    if len(kinds) == 1:
        remarked = len(row) > 2 and not row[1]
        return (filled(row) == 1 or remarked) and found not in ([], ["text"])
    if len(row) == len(kinds) and all(cell.lower() in ("nan", "-nan", "na") for cell in row):
        return True
    # A date above a column of numbers is a title.
    wanted = _in_data(kinds, kinds)
    found = [
        "text" if (one, other) == ("date", "number") else one
        for one, other in zip(found, wanted, strict=False)
    ]
    short = len(data) < len(wanted) and 2 * filled(row) <= len(kinds)
    # pandas heads unnamed columns 0, 1, …
    numbered = cells.classify(row[0]) in ("text", "missing") and row[1:] == [*map(str, range(len(kinds) - 1))]
    worded = any(
        kind == "text" and not re.search(r"\d", cell) for cell, kind in zip(data, found, strict=True)
    )
    return (
        bool({"number", "date"} & set(found))
        and found[0] != "text"
        and not (short or numbered or worded or overflows(row, len(kinds)))
    )


def _is_numbered_heading(head: list[Row], kinds: list[str]) -> bool:
    """Whether a first row of 0, 1, … heads the columns, since no column goes on from it in even steps."""
    if len(kinds) < 2 or len(head) < 4 or set(kinds) != {"number"} or not is_numbered(head[0]):
        return False
    columns = [cells.numbers(list(column), ".")[0] for column in zip(*head[:4], strict=False)]
    steady = any(np.ptp(np.diff(column)) <= 0.02 * abs(column[1] - column[0]) for column in columns)
    return not steady and not all(cell.lstrip("-").isdigit() for row in head[1:4] for cell in row)


def first_row(head: list[Row], kinds: list[str]) -> int:
    """The position of the first row of data, given the first rows of the file."""
    is_data = [_is_data(row, kinds) for row in head]
    if not any(is_data):
        raise ReadError(
            f"No column of numbers was found. The file starts with “{' '.join(head[0])[:60]}”.",
            code="no-data",
        )
    start = _below_settings(head, kinds, is_data)
    return start + 1 if _is_numbered_heading(head[start:], kinds) else start


def _below_settings(head: list[Row], kinds: list[str], is_data: list[bool]) -> int:
    """Settings can pass for data. They are known by headings that follow before the table is under way."""
    start, width, passed = is_data.index(True), len(_in_data(kinds, kinds)), []
    for at, row in enumerate(head[start:-2], start):
        data = _in_data(row, kinds)
        if is_data[at] and not any(cell for cell, kind in zip(row, kinds, strict=False) if kind == "aside"):
            passed += data
            if len(passed) > _EXTRA_ROWS * width:
                break
        elif len(data) == width and all(cells.classify(cell) == "text" for cell in data):
            below = [cell for each in head[at + 1 : at + 9] for cell in _in_data(each, kinds)]
            whole = all(map(str.isdigit, passed)) and not all(cell.lstrip("-").isdigit() for cell in below)
            if (width > 1 or not passed or whole) and any(is_data[at:]):
                start = is_data.index(True, at)
    return start


def footer_length(tail: list[Row], kinds: list[str]) -> int:
    """How many of a file's last rows, given last first, are not data but such as a total or a credit."""

    def is_summary(row: Row) -> bool:
        beside = [*kinds, *["text"] * len(row)]
        return any(
            kind != "aside" and _SUMMARY.fullmatch(cell) for cell, kind in zip(row, beside, strict=False)
        )

    def is_data(row: Row) -> bool:
        found = [cells.classify(cell) for cell in _in_data(row, kinds)]
        if not found or (is_summary(row) and not labelled):
            return False
        return (found[0] in ("number", "date") or "text" not in found) and filled(row) > 0

    # A column may say "mean" on every row.
    labelled = sum(map(is_summary, tail)) > 10
    length = next((at for at, row in enumerate(tail) if is_data(row)), len(tail))
    # A block of settings below the data may hold a bare number or two.
    wide = [at for at, row in enumerate(tail[length : length + 3], length) if 2 * len(row) > len(kinds)]
    return wide[0] if wide and length and len(kinds) > 2 else length


def _rising_span(steps: Floats) -> tuple[int, int]:
    """The rows that a column with these steps runs through, where only the steps near its ends may fall."""
    size, falls = steps.size + 1, np.flatnonzero(~(steps > 0))
    start = int(falls[falls < _EXTRA_ROWS].max(initial=-1)) + 1
    stop = int(falls[falls >= _EXTRA_ROWS].min(initial=size - 1)) + 1
    # A repeated time, a step in a spectrum, and a clock that starts again all belong to the data.
    if (steps[:start] == 0).any() or (start >= 3 and (steps[: start - 1] > 0).all()):
        start = 0
    if (steps[stop - 1 :] == 0).any() or (size - stop > 2 and (steps[stop:] > 0).all()):
        stop = size
    return start, stop


def trim_to_axis(table: Table) -> Table:
    """The table without rows at either end that its rising first column does not run through."""
    data = [each for each in table.columns if each.kind != "text"]
    size = len(table)
    if (
        len(data) < 2
        or size < FEWEST_SAMPLES + _EXTRA_ROWS
        or data[0].error
        or np.iscomplexobj(data[0].values)
    ):
        return table
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(data[0].values)
        inner = steps[_EXTRA_ROWS:-_EXTRA_ROWS]
        # A number by itself lands in the first column, and would open a long gap.
        for end in (0, -1):
            if all(np.isnan(each.values[end]) for each in data[1:]) and steps[end] > 1.5 * inner.max():
                steps[end] = -1
        if not (inner > 0).all():
            return table
    start, stop = _rising_span(steps)
    if not (outside := [*range(start), *range(stop, size)]):
        return table
    reason = f"out of step with {table.label(data[0])}"
    table.skipped += [PreviewRow(table.line_of(at), table.cells(at), reason) for at in outside]
    left_out = f"{table.name_rows(outside)} {'was' if len(outside) == 1 else 'were'} left out"
    table.warnings.append(
        Message("rows-left-out", f"{left_out}: {reason}, as a total or a setting would be.")
    )
    return table.sliced(start, stop)
