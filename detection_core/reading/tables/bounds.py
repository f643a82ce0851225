"""Where the table is among a file's rows: what each column holds, and its first and last row."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..model import FEWEST_SAMPLES, MAX_COLUMNS, PreviewRow, ReadError
from . import cells
from .cells import Row, filled
from .headings import is_numbered
from .table import Table

_STRAYS = 5  # The most rows of bare numbers that may stand above or below a table.
_SIDE_ROWS = 60  # Settings beside the data end within this many rows.
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|suma|mean|average|avg|mittelwert|moyenne|median"
    r"|std|st\.? ?dev|min|max|minimum|maximum|count)[:.]?",
    re.IGNORECASE,
)


def column_kinds(sample: list[Row], positions: Sequence[int]) -> list[str]:
    """For each column "number", "date", "text", or "aside" if it holds only settings near the top."""
    body = sample[len(sample) // 2 :]
    width = Counter(map(len, body[:-1] or body)).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise ReadError(f"The file has {width:,} columns, and the limit is {MAX_COLUMNS}.")
    top = max(_SIDE_ROWS, positions[-1] // 20) if positions[-1] > 2 * _SIDE_ROWS else positions[-1] // 2
    lower = [row for row, at in zip(sample, positions, strict=True) if at > top]
    kinds: list[str] = []
    for at in range(width):
        found = Counter(cells.classify(row[at]) for row in sample if at < len(row))
        # Titles and headings are text, and in a very short file they may outnumber the data.
        found["text"] = found["text"] // 4
        below = Counter(cells.classify(row[at]) for row in lower if at < len(row))
        ends_early = len(lower) >= FEWEST_SAMPLES // 2 and not any(row[at] for row in lower if at < len(row))
        few = found["number"] < (FEWEST_SAMPLES if top < _SIDE_ROWS else 2)
        labelled = at > 0 and kinds[-1] == "aside" and any(row[at - 1] for row in sample if at < len(row))
        if ends_early and below.total() and (few or labelled):
            kinds.append("aside")
            continue
        votes = below if below["number"] + below["date"] >= FEWEST_SAMPLES // 2 > below["text"] else found
        kinds.append(max(("text", "number", "date"), key=votes.__getitem__))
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


def _is_count_of_columns(head: list[Row], kinds: list[str]) -> bool:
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
        raise ReadError(f"No column of numbers was found. The file starts with “{' '.join(head[0])[:60]}”.")
    start, width, strays = is_data.index(True), len(_in_data(kinds, kinds)), []
    # Settings can pass for data. They are known by the headings that follow before the table is under way.
    for at, row in enumerate(head[start:-2], start):
        data = _in_data(row, kinds)
        if is_data[at] and not any(cell for cell, kind in zip(row, kinds, strict=False) if kind == "aside"):
            strays += data
            if len(strays) > _STRAYS * width:
                break
        elif len(data) == width and all(cells.classify(cell) == "text" for cell in data):
            below = [cell for each in head[at + 1 : at + 9] for cell in _in_data(each, kinds)]
            whole = all(map(str.isdigit, strays)) and not all(cell.lstrip("-").isdigit() for cell in below)
            if (width > 1 or not strays or whole) and any(is_data[at:]):
                start = is_data.index(True, at)
    return start + _is_count_of_columns(head[start:], kinds)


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


def on_the_clock(table: Table) -> Table:
    """The table without rows at either end that its rising first column does not run through."""
    data = [each for each in table.columns if each.kind != "text"]
    size = len(table)
    if len(data) < 2 or size < FEWEST_SAMPLES + _STRAYS or data[0].fault or np.iscomplexobj(data[0].values):
        return table
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(data[0].values)
        inner = steps[_STRAYS:-_STRAYS]
        # A number by itself lands in the first column, and would open a long gap.
        for end in (0, -1):
            if all(np.isnan(each.values[end]) for each in data[1:]) and steps[end] > 1.5 * inner.max():
                steps[end] = -1
        if not (inner > 0).all() or (steps > 0).all():
            return table
    broken = np.flatnonzero(~(steps > 0))
    start = int(broken[broken < _STRAYS].max(initial=-1)) + 1
    stop = int(broken[broken >= _STRAYS].min(initial=size - 1)) + 1
    # A repeated time, or a step in a spectrum, is the data's own affair. So is a clock that starts again.
    start *= bool((steps[:start] != 0).all() and (start < 3 or not (steps[: start - 1] > 0).all()))
    if not (steps[stop - 1 :] != 0).all() or (size - stop > 2 and (steps[stop:] > 0).all()):
        stop = size
    outside = [*range(start), *range(stop, size)]
    if not outside:
        return table
    reason = f"out of step with {table.label(data[0])}"
    table.skipped += [PreviewRow(table.numbered([at])[0], table.cells(at), reason) for at in outside]
    table.warnings.append(
        f"{table.naming(outside)} {'was' if len(outside) == 1 else 'were'} left out: {reason}, "
        "as a total or a setting would be."
    )
    return table.between(start, stop)
