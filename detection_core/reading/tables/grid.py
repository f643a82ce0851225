"""From rows of text cells to a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Generic, TypeVar

import numpy as np

from ..._support.checks import Integers
from ..model import MAX_SAMPLES, Options, PreviewRow, ReadError, too_long
from . import cells
from .bounds import column_kinds, first_row, footer_length, on_the_clock, overflows
from .calendars import is_calendar
from .cells import Row, filled
from .headings import column_names
from .table import Column, Table

_CHUNK = 50_000
_LONGEST_PREAMBLE, _LONGEST_FOOTER, _LONGEST_ASIDE = 500, 40, 60

Unsplit = TypeVar("Unsplit", bound=Sequence[str])


@dataclass
class Grid(Generic[Unsplit]):
    """The rows of a file that are not blank. They are split into cells a chunk at a time, to save memory."""

    rows: Sequence[Unsplit]
    split: Callable[[Sequence[Unsplit]], list[Row]]
    lines: Integers  # Each row's line number in the file.
    blank_lines: Integers
    usual_decimal: str = "."
    aligned: bool = True  # False when white space separates cells, so that an empty cell leaves no trace.
    comments: list[PreviewRow] = field(default_factory=list)
    comment: Unsplit | None = None  # The comment just above the data, which may name the columns.
    place: str = "Line"

    def peek(self, positions: Sequence[int]) -> list[Row]:
        return [[cell.strip() for cell in row] for row in self.split([self.rows[at] for at in positions])]


def spread(count: int, most: int = 300) -> list[int]:
    """Positions from all through a file, to judge its layout by."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int)).tolist()


def _upright(grid: Grid[Unsplit]) -> Grid[Row] | None:
    """A few long rows as columns. So too a row for each month, under a row of years."""
    rows = grid.peek(range(len(grid.rows)))
    widest = max(map(filled, rows))
    long = [row[:widest] for row in rows if 2 * filled(row) > widest]
    long = [row for row in long if any(cells.classify(row[at]) != "text" for at in spread(len(row), 9)[1:])]
    by_month = is_calendar([row[0] for row in long[1:13]]) and widest > 2
    if not by_month and (
        not long
        or len(rows) > 12
        or widest <= (1 if len(rows) == 1 else 3 * len(long))
        or any(cells.classify(row[0]) == "number" for row in rows if 2 * filled(row) <= widest)
        or any(is_calendar(row[1:13]) for row in rows)
    ):
        return None
    turned = [list(row) for row in zip_longest(*long, fillvalue="")]
    titles = [
        PreviewRow(0, tuple(row[:8]), "a title or a setting") for row in rows if 2 * filled(row) <= widest
    ]
    numbers = np.arange(1, len(turned) + 1)
    comments = [PreviewRow(0, each.cells, each.skipped) for each in grid.comments] + titles
    return Grid(turned, list, numbers, numbers[:0], grid.usual_decimal, comments=comments, place="Entry")


def _text(row: Sequence[str]) -> str:
    return (row if isinstance(row, str) else "\t".join(row))[:2000]


def _columns(grid: Grid[Unsplit], rows: range, columns: list[Column], options: Options) -> bool:
    """Fills the columns from these rows, and tells whether commas were read as decimal marks."""
    sample = grid.peek([rows[at] for at in spread(len(rows), 1000)])
    marks = {}
    for at, column in enumerate(columns):
        if column.kind == "number":
            texts = [row[at] for row in sample if at < len(row)]
            marks[at] = options.decimal or cells.decimal_mark(texts, grid.usual_decimal)
            if 4 * sum(map(cells.is_complex, texts)) > len(texts):
                column.values = column.values.astype(complex)
    for first in rows[::_CHUNK]:
        chunk = range(first, min(first + _CHUNK, rows.stop))
        for at, texts in enumerate(_by_column(grid, chunk, len(columns), rows[-1])):
            column, part = columns[at], slice(first - rows.start, chunk.stop - rows.start)
            if column.kind == "date" and (first == rows.start or not np.isnan(column.values[0])):
                column.values[part] = cells.seconds(texts)
            elif column.kind == "number" and not column.fault:
                if np.iscomplexobj(column.values):
                    column.values[part], bad = cells.complex_numbers(texts, marks[at])
                else:
                    column.values[part], bad = cells.numbers(texts, marks[at], options.kind == "spectrum")
                if bad is not None:
                    column.fault = cells.complaint(texts[bad], f"{grid.place} {grid.lines[first + bad]:,}")
    return "," in marks.values() and any("," in cell for row in sample for cell in row)


def to_table(grid: Grid[Unsplit], options: Options) -> Table:
    """The table that a grid holds."""
    if not grid.rows:
        raise ReadError("The file holds no data.")
    if len(grid.rows) <= 20 and grid.place != "Entry" and (turned := _upright(grid)):
        return to_table(turned, options)
    count = len(grid.rows)
    if count > MAX_SAMPLES + _LONGEST_PREAMBLE:
        raise too_long()
    kinds = column_kinds(grid.peek(spread(count)), spread(count))
    head = grid.peek(range(min(count, _LONGEST_PREAMBLE)))
    start, width = first_row(head, kinds), len(kinds)
    tail = grid.peek(range(count - 1, max(start, count - 1 - _LONGEST_FOOTER), -1))
    stop = count - footer_length(tail, kinds)
    if stop - start > MAX_SAMPLES:
        raise too_long()

    names, headings = column_names(head[:start], [*map(_text, grid.rows[:start])], width, grid.aligned)
    if not any(names) and grid.comment is not None:
        commented = [cell.strip() for cell in grid.split([grid.comment])[0]]
        if width > 1 or len(commented) == 1:
            names = column_names([commented], [_text(grid.comment)], width, grid.aligned)[0]
    columns = [
        Column(name * (kind != "aside"), np.full(stop - start, np.nan), kind.replace("aside", "text"))
        for name, kind in zip(names, kinds, strict=True)
    ]
    commas = _columns(grid, range(start, stop), columns, options)

    def skipped(positions: range, reason: str) -> list[PreviewRow]:
        rows = zip(positions, grid.peek(positions), strict=True)
        return [
            PreviewRow(int(grid.lines[at]), tuple(cell[:200] for cell in row[:16]), reason)
            for at, row in rows
        ]

    titles = skipped(range(start - headings), "a title or a setting")
    footer = skipped(range(stop, count), "below the data")
    beside = [
        " ".join(cell for cell, kind in zip_longest(row[:300], kinds) if cell and kind in ("aside", None))
        for row in head[start : start + _LONGEST_ASIDE]
    ]
    notes = [f"Skipped {len(titles)} line(s) of titles above the data."] * bool(titles)
    notes += ["Passed over the cells beside the data."] * any(beside)
    if footer:
        words = " ".join(footer[0].cells).strip()[:40]
        notes.append(f"Skipped {len(footer)} line(s) below the data, from “{words}”.")
    notes += ["Commas were read as decimal marks."] * commas
    around = [" ".join(row.cells) for row in (*grid.comments, *titles, *footer)]
    around += beside + [
        " ".join(row[:16]) for row in head[start - headings : start] if width == 1 or headings > 1
    ]
    blanks = np.searchsorted(grid.lines[start:stop], grid.blank_lines)
    table = Table(
        columns,
        notes,
        blanks=blanks[(blanks > 0) & (blanks < stop - start)],
        settings=[line[:300] for line in around if line],
        skipped=[*grid.comments, *titles, *footer],
        place=grid.place,
        lines=grid.lines[start:stop],
        written=lambda line: grid.peek([int(np.searchsorted(grid.lines, line))])[0][:width],
    )
    # Between the headings and the data, a row that ends in numbers may be data with a spoilt first cell.
    if headings == 2 and cells.classify(head[start - 1][-1]) == "number":
        (row,) = skipped(range(start - 1, start), "not a row of numbers")
        table.skipped.append(row)
        if any(map(str.isdigit, row.cells[0])):
            table.warnings.append(
                f"{grid.place} {row.line:,} was left out: “{row.cells[0][:40]}” is no number."
            )
    return on_the_clock(table)


def _by_column(grid: Grid[Unsplit], chunk: range, width: int, last: int) -> list[list[str]]:
    """These rows' cells. Few rows are alive at a time, or the garbage collector would double the cost."""
    columns: list[list[str]] = [[] for _ in range(width)]
    for first in chunk[::200]:
        rows = grid.split(grid.rows[first : min(first + 200, chunk.stop)])
        if set(map(len, rows)) != {width}:
            rows = [_fitted(row, width, grid, at, at == last) for at, row in enumerate(rows, first)]
        for column, texts in zip(columns, zip(*rows, strict=True), strict=True):
            column += texts
    return columns


def _fitted(row: Row, width: int, grid: Grid[Unsplit], position: int, is_last: bool) -> Row:
    # With white space between cells, a short row does not show which of them it lacks.
    unsure = len(row) < width and width > 2 and not grid.aligned and not is_last
    if unsure or (len(row) > width and overflows(row, width)):
        raise ReadError(
            f"{grid.place} {grid.lines[position]:,} has {filled(row)} values where the others have {width}. "
            "Give every line the same number, writing NaN for a gap."
        )
    return (row + [""] * width)[:width]
