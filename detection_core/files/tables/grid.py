"""From rows of text cells to a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Generic, TypeVar

import numpy as np

from ..._support.checks import Integers
from ..._support.messages import Message, ReadError, counted
from ...reading.model import Options, PreviewRow
from ..formats.limits import MAX_SAMPLES, too_long
from . import cells, dates
from .bounds import column_kinds, first_row, footer_length, overflows, trim_to_axis
from .calendars import is_calendar
from .cells import Row, filled
from .headings import column_names
from .table import Column, Table

_CHUNK = 50_000
_LONGEST_PREAMBLE, _LONGEST_FOOTER, _LONGEST_ASIDE = 500, 40, 60

_TITLE = "a title or a setting"

Unsplit = TypeVar("Unsplit", bound=Sequence[str])


@dataclass
class CellGrid(Generic[Unsplit]):
    """The rows of a file that are not blank. They are split into cells a chunk at a time, to save memory."""

    rows: Sequence[Unsplit]
    split: Callable[[Sequence[Unsplit]], list[Row]]
    lines: Integers  # Each row's line number in the file.
    blank_lines: Integers
    usual_decimal: str = "."
    delimited: bool = True  # False when white space separates cells, so that an empty cell leaves no trace.
    comments: list[PreviewRow] = field(default_factory=list)
    comment: Unsplit | None = None  # The comment just above the data, which may name the columns.
    row_word: str = "Line"

    def peek(self, positions: Sequence[int]) -> list[Row]:
        return [[cell.strip() for cell in row] for row in self.split([self.rows[at] for at in positions])]

    def skipped(self, positions: range, reason: str) -> list[PreviewRow]:
        """These rows, as a preview shows them when they are no part of the table."""
        return [
            PreviewRow(int(self.lines[at]), tuple(cell[:200] for cell in row[:16]), reason)
            for at, row in zip(positions, self.peek(positions), strict=True)
        ]


def spread(count: int, most: int = 300) -> list[int]:
    """Positions from all through a file, to judge its layout by."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int)).tolist()


def _lies_in_rows(rows: list[Row], long: list[Row], short: list[Row]) -> bool:
    """Whether the data runs along a few long rows, or has a row for each month under a row of years."""
    width = max(map(filled, rows))
    if is_calendar([row[0] for row in long[1:13]]) and width > 2:
        return True
    return (
        0 < len(long) <= len(rows) <= 12
        and width > (1 if len(rows) == 1 else 3 * len(long))
        and not any(cells.classify(row[0]) == "number" for row in short)
        and not any(is_calendar(row[1:13]) for row in rows)
    )


def _transposed(grid: CellGrid[Unsplit]) -> CellGrid[Row] | None:
    """The long rows as columns, if the data runs along them."""
    rows = grid.peek(range(len(grid.rows)))
    width = max(map(filled, rows))
    short = [row for row in rows if 2 * filled(row) <= width]
    long = [row[:width] for row in rows if 2 * filled(row) > width]
    long = [row for row in long if any(cells.classify(row[at]) != "text" for at in spread(len(row), 9)[1:])]
    if not _lies_in_rows(rows, long, short):
        return None
    turned = [list(row) for row in zip_longest(*long, fillvalue="")]
    numbers = np.arange(1, len(turned) + 1)
    comments = [each._replace(line=0) for each in grid.comments]
    comments += [PreviewRow(0, tuple(row[:8]), _TITLE) for row in short]
    return CellGrid(
        turned, list, numbers, numbers[:0], grid.usual_decimal, comments=comments, row_word="Entry"
    )


def _text(row: Sequence[str]) -> str:
    return (row if isinstance(row, str) else "\t".join(row))[:2000]


def _fill_columns(grid: CellGrid[Unsplit], rows: range, columns: list[Column], options: Options) -> bool:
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
                column.values[part] = dates.seconds(texts)
            elif column.kind == "number" and not column.error:
                if np.iscomplexobj(column.values):
                    column.values[part], bad = cells.complex_numbers(texts, marks[at])
                else:
                    column.values[part], bad = cells.numbers(texts, marks[at], options.kind == "spectrum")
                if bad is not None:
                    column.error = cells.cell_error(
                        texts[bad], f"{grid.row_word} {grid.lines[first + bad]:,}"
                    )
    return "," in marks.values() and any("," in cell for row in sample for cell in row)


def _names(grid: CellGrid[Unsplit], above: list[Row], width: int) -> tuple[list[str], int]:
    """The columns' names and the number of rows that they take. A comment may stand in for those rows."""
    names, headings = column_names(above, [*map(_text, grid.rows[: len(above)])], width, grid.delimited)
    if not any(names) and grid.comment is not None:
        commented = [cell.strip() for cell in grid.split([grid.comment])[0]]
        if width > 1 or len(commented) == 1:
            names = column_names([commented], [_text(grid.comment)], width, grid.delimited)[0]
    return names, headings


def _add_surroundings(
    table: Table, grid: CellGrid[Unsplit], body: range, headings: int, beside: list[str]
) -> None:
    """Record what stands above, beside and below the rows of data, as notes and as metadata."""
    titles = grid.skipped(range(body.start - headings), _TITLE)
    footer = grid.skipped(range(body.stop, len(grid.rows)), "below the data")
    if titles:
        table.notes.append(f"Skipped {counted(len(titles), 'line')} of titles above the data.")
    if any(beside):
        table.notes.append("Passed over the cells beside the data.")
    if footer:
        words = " ".join(footer[0].cells).strip()[:40]
        table.notes.append(f"Skipped {counted(len(footer), 'line')} below the data, from “{words}”.")
    table.skipped = [*grid.comments, *titles, *footer]
    around = [" ".join(row.cells) for row in table.skipped] + beside
    if len(table.columns) == 1 or headings > 1:
        around += [" ".join(row[:16]) for row in grid.peek(range(body.start - headings, body.start))]
    table.metadata = [line[:300] for line in around if line]
    # Between the headings and the data, a row that ends in numbers may be data with a spoilt first cell.
    if headings == 2 and cells.classify(grid.peek([body.start - 1])[0][-1]) == "number":
        (row,) = grid.skipped(range(body.start - 1, body.start), "not a row of numbers")
        table.skipped.append(row)
        if any(map(str.isdigit, row.cells[0])):
            warning = f"{grid.row_word} {row.line:,} was left out: “{row.cells[0][:40]}” is no number."
            table.warnings.append(Message("rows-left-out", warning))


def to_table(grid: CellGrid[Unsplit], options: Options) -> Table:
    """The table that a grid holds."""
    if not (count := len(grid.rows)):
        raise ReadError("The file holds no data.", code="no-data")
    if count <= 20 and grid.row_word != "Entry" and (transposed := _transposed(grid)):
        return to_table(transposed, options)
    if count > MAX_SAMPLES + _LONGEST_PREAMBLE:
        raise too_long()
    kinds = column_kinds(grid.peek(spread(count)), spread(count))
    head = grid.peek(range(min(count, _LONGEST_PREAMBLE)))
    start, width = first_row(head, kinds), len(kinds)
    tail = grid.peek(range(count - 1, max(start, count - 1 - _LONGEST_FOOTER), -1))
    body = range(start, count - footer_length(tail, kinds))
    if len(body) > MAX_SAMPLES:
        raise too_long()

    names, headings = _names(grid, head[:start], width)
    columns = [
        Column("" if kind == "aside" else name, np.full(len(body), np.nan), kind.replace("aside", "text"))
        for name, kind in zip(names, kinds, strict=True)
    ]
    has_decimal_commas = _fill_columns(grid, body, columns, options)
    lines = grid.lines[start : body.stop]
    blanks = np.searchsorted(lines, grid.blank_lines)
    table = Table(
        columns,
        blanks=blanks[(blanks > 0) & (blanks < len(body))],
        row_word=grid.row_word,
        lines=lines,
        cells_of_line=lambda line: grid.peek([int(np.searchsorted(grid.lines, line))])[0][:width],
    )
    beside = [
        " ".join(cell for cell, kind in zip_longest(row[:300], kinds) if cell and kind in ("aside", None))
        for row in head[start : start + _LONGEST_ASIDE]
    ]
    _add_surroundings(table, grid, body, headings, beside)
    if has_decimal_commas:
        table.notes.append("Commas were read as decimal marks.")
    return trim_to_axis(table)


def _by_column(grid: CellGrid[Unsplit], chunk: range, width: int, last: int) -> list[list[str]]:
    """These rows' cells. Few rows are alive at a time, or the garbage collector would double the cost."""
    columns: list[list[str]] = [[] for _ in range(width)]
    for first in chunk[::200]:
        rows = grid.split(grid.rows[first : min(first + 200, chunk.stop)])
        if set(map(len, rows)) != {width}:
            rows = [_to_width(row, width, grid, at, at == last) for at, row in enumerate(rows, first)]
        for column, texts in zip(columns, zip(*rows, strict=True), strict=True):
            column += texts
    return columns


def _to_width(row: Row, width: int, grid: CellGrid[Unsplit], position: int, is_last: bool) -> Row:
    # With white space between cells, a short row does not show which of them it lacks.
    unsure = len(row) < width and width > 2 and not grid.delimited and not is_last
    if unsure or (len(row) > width and overflows(row, width)):
        raise ReadError(
            f"{grid.row_word} {grid.lines[position]:,} has {filled(row)} values where the others have "
            f"{width}. Give every line the same number, writing NaN for a gap.",
            code="uneven-rows",
        )
    return (row + [""] * width)[:width]
