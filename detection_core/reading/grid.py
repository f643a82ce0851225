"""From rows of text cells to a table: where the data starts and ends, its headings, and its columns."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ..checks import Array
from . import cells
from .model import MAX_COLUMNS, MAX_SAMPLES, Column, ReadError, Table, too_long

_CHUNK = 50_000
_LONGEST_PREAMBLE, _LONGEST_FOOTER = 500, 10

Row = list[str]


@dataclass
class Grid:
    """The rows of a file that are not blank. They are split into cells a chunk at a time, to save memory."""

    rows: Sequence[Any]
    split: Callable[[Sequence[Any]], list[Row]]
    lines: Array  # Each row's line number in the file.
    blank_lines: Array
    usual_decimal: str = "."
    aligned: bool = True  # False when white space separates cells, so that an empty cell leaves no trace.
    comment: Row | None = None  # The comment just above the data, which may name the columns.

    def peek(self, positions: Sequence[int]) -> list[Row]:
        return [[cell.strip() for cell in row] for row in self.split([self.rows[at] for at in positions])]


def spread(count: int, most: int = 300) -> list[int]:
    """Positions from all through a file, to judge its layout by."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int)).tolist()


def _filled(row: Sequence[str]) -> int:
    """The length of a row without its empty cells at the end."""
    length = len(row)
    while length and not row[length - 1].strip():
        length -= 1
    return length


def _upright(grid: Grid) -> Grid:
    """Turn a few long rows into columns."""
    rows = grid.peek(range(len(grid.rows)))
    widest = max(map(_filled, rows))
    long = [row[:widest] for row in rows if 2 * _filled(row) > widest]
    long = [row for row in long if any(cells.classify(row[at]) != "text" for at in spread(len(row), 9)[1:])]
    if (
        not long
        or widest <= (1 if len(rows) == 1 else 3 * len(long))
        or any(cells.classify(row[0]) == "number" for row in rows if 2 * _filled(row) <= widest)
    ):
        return grid
    turned = [list(row) for row in zip_longest(*long, fillvalue="")]
    return Grid(turned, list, np.arange(1, len(turned) + 1), np.empty(0), grid.usual_decimal)


def _column_kinds(sample: list[Row]) -> list[str]:
    width = Counter(map(len, sample[len(sample) // 4 :])).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise ReadError(f"The file has {width:,} columns, and the limit is {MAX_COLUMNS}.")
    kinds = []
    for at in range(width):
        found = Counter(cells.classify(row[at]) for row in sample if at < len(row))
        # Titles and headings are text, and in a very short file they may outnumber the data.
        found["text"] = found["text"] // 4
        del found["missing"]
        kinds.append(max(("text", "number", "date"), key=found.__getitem__))
    return kinds


def _cell_kinds(row: Row, kinds: list[str]) -> list[str]:
    """What the row holds in the columns that are not text."""
    return [cells.classify(cell) for cell, kind in zip(row, kinds, strict=False) if kind != "text"]


def _could_start(row: Row, kinds: list[str]) -> bool:
    """Whether the data may start here. One value is enough, so that a bad cell beside it is reported."""
    found = _cell_kinds(row, kinds)
    if len(kinds) == 1:
        return _filled(row) == 1 and found not in ([], ["text"])
    # pandas heads unnamed columns 0, 1, …
    numbered = cells.classify(row[0]) in ("text", "missing") and row[1:] == [*map(str, range(len(kinds) - 1))]
    return _filled(row) <= len(kinds) and not numbered and bool({"number", "date"} & set(found))


def _could_end(row: Row, kinds: list[str]) -> bool:
    """Whether this is data and not a footer, such as a total or a credit."""
    found = _cell_kinds(row, kinds)
    return bool(found) and (found[0] in ("number", "date") or "text" not in found) and _filled(row) > 0


def _extent(grid: Grid, kinds: list[str]) -> tuple[list[Row], int]:
    """The rows before the data, and the position after its last row."""
    count = len(grid.rows)
    head = grid.peek(range(min(count, _LONGEST_PREAMBLE)))
    start = next((at for at, row in enumerate(head) if _could_start(row, kinds)), None)
    if start is None:
        raise ReadError(f"No column of numbers was found. The file starts with “{' '.join(head[0])[:60]}”.")
    # Lines like "Sample rate, 1000" are not data if headings follow before the first clean row.
    for at, row in enumerate(head[start:] if len(kinds) > 1 else [], start):
        found = set(_cell_kinds(row, kinds))
        if _filled(row) == len(kinds) and "text" not in found:
            break
        if _filled(row) == len(kinds) and found <= {"text", "missing"}:
            start = at + 1
    tail = grid.peek(range(count - 1, max(start, count - 1 - _LONGEST_FOOTER), -1))
    footer = next((at for at, row in enumerate(tail) if _could_end(row, kinds)), len(tail))
    return head[:start], count - footer


def _names(preamble: list[Row], comment: Row | None, width: int) -> list[str]:
    candidates = [
        row for row in preamble[-2:] if width - 1 <= max(_filled(row), 1) <= width and len(row) > (width > 1)
    ]
    if len(candidates) == 2 and width > 1 and _filled(candidates[0]) == width:
        # Names with a row of units below them.
        pairs = zip_longest(candidates[0][:width], candidates[1][:width], fillvalue="")
        names = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
    elif candidates or (preamble and width == 1):
        names = (candidates or preamble)[-1]
        names = [" ".join(names).strip()] if width == 1 else [""] * (width - len(names)) + names[:width]
    else:
        names = [cell.strip() for cell in comment] if comment and len(comment) == width else [""] * width
    return [" ".join(name.split())[:80] for name in names]


def to_table(grid: Grid, decimal: str | None) -> Table:
    """The table that a grid holds."""
    if not grid.rows:
        raise ReadError("The file holds no data.")
    place = "Line"
    if len(grid.rows) <= 12 and (turned := _upright(grid)) is not grid:
        grid, place = turned, "Entry"
    if len(grid.rows) > MAX_SAMPLES + _LONGEST_PREAMBLE:
        raise too_long()
    kinds = _column_kinds(grid.peek(spread(len(grid.rows))))
    preamble, stop = _extent(grid, kinds)
    start, width = len(preamble), len(kinds)
    if stop - start > MAX_SAMPLES:
        raise too_long()
    names = _names(preamble, grid.comment, width)
    sample = grid.peek([start + at for at in spread(stop - start, 1000)])
    columns = [
        Column(name, np.full(stop - start, np.nan), kind) for name, kind in zip(names, kinds, strict=True)
    ]
    marks = {
        at: decimal or cells.decimal_mark([row[at] for row in sample if at < len(row)], grid.usual_decimal)
        for at, kind in enumerate(kinds)
        if kind == "number"
    }
    for first in range(start, stop, _CHUNK):
        for at, texts in enumerate(_by_column(grid, first, min(first + _CHUNK, stop), width)):
            column, part = columns[at], slice(first - start, first - start + len(texts))
            if column.kind == "date" and (first == start or not np.isnan(column.values[0])):
                column.values[part] = cells.seconds(texts)
            elif column.kind == "number" and not column.fault:
                column.values[part], bad = cells.numbers(texts, marks[at])
                if bad is not None:
                    column.fault = cells.complaint(texts[bad], f"{place} {grid.lines[first + bad]:,}")

    notes = []
    if titles := start - any(names):
        notes += [f"Skipped {titles} line(s) of titles above the data."] if titles > 0 else []
    if stop < len(grid.rows):
        footer = " ".join(grid.peek([stop])[0]).strip()[:40]
        notes.append(f"Skipped {len(grid.rows) - stop} line(s) below the data, from “{footer}”.")
    if "," in marks.values() and any("," in cell for row in sample for cell in row):
        notes.append("Commas were read as decimal marks.")
    blanks = np.searchsorted(grid.lines[start:stop], grid.blank_lines)
    return Table(columns, notes, blanks[(blanks > 0) & (blanks < stop - start)])


def _by_column(grid: Grid, start: int, stop: int, width: int) -> list[list[str]]:
    """These rows' cells. Few rows are alive at a time, or the garbage collector would double the cost."""
    columns: list[list[str]] = [[] for _ in range(width)]
    for first in range(start, stop, 200):
        rows = grid.split(grid.rows[first : min(first + 200, stop)])
        if set(map(len, rows)) != {width}:
            rows = [_fitted(row, width, grid, first + at) for at, row in enumerate(rows)]
        for column, texts in zip(columns, zip(*rows, strict=True), strict=True):
            column += texts
    return columns


def _fitted(row: Row, width: int, grid: Grid, position: int) -> Row:
    if _filled(row) > width or (len(row) < width and width > 2 and not grid.aligned):
        raise ReadError(
            f"Line {grid.lines[position]:,} has {_filled(row)} values where the others have {width}. "
            "Give every line the same number, writing NaN for a gap."
        )
    return (row + [""] * width)[:width]
