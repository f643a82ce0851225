"""From lines of text to a table. A workbook's sheet comes here too, as lines with tabs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest

import numpy as np

from ..._support.checks import Integers
from ..._support.messages import ReadError, counted
from ..formats.files import MAX_SAMPLES, too_long
from . import cells
from .cells import Row, classify, filled
from .layout import column_kinds, column_names, first_row, footer_length, overflows
from .options import Options
from .order import calendar_length
from .table import Column, Table
from .text import in_ascii, printed_array_as_rows, separated, split, spread

_COMMENT = re.compile(rf'[ \t"]*(?:(?!{cells.SPREADSHEET_ERROR})#|%|//)')
_CHUNK = 50_000
_LONGEST_PREAMBLE, _LONGEST_FOOTER, _LONGEST_ASIDE, _MOST_COMMENTS = 500, 40, 60, 200
_TITLE = "a title or a setting"


@dataclass(frozen=True)
class _Grid:
    """The lines that are neither blank nor comments. They are split a chunk at a time, to save memory."""

    rows: list[str]
    separator: str | None  # None for white space, in which an empty cell leaves no trace.
    lines: Integers  # Each row's number in the file.
    decimal: str  # The mark that goes with the separator.

    def peek(self, positions: Sequence[int]) -> list[Row]:
        rows = split([self.rows[at] for at in positions], self.separator)
        return [[cell.strip() for cell in row] for row in rows]


def _transposed(grid: _Grid, table: Table) -> _Grid:
    """With its long rows as columns, if the data runs along them or has a row for each month."""
    rows = grid.peek(range(len(grid.rows)))
    width = max(map(filled, rows))
    short = [row for row in rows if 2 * filled(row) <= width]
    long = [row[:width] for row in rows if 2 * filled(row) > width]
    long = [row for row in long if any(classify(row[at]) != "text" for at in spread(len(row), 9)[1:])]
    runs_along = 0 < len(long) <= len(rows) <= 12 and width > (1 if len(rows) == 1 else 3 * len(long))
    if any(calendar_length(row[1:13]) for row in rows) or any(classify(row[0]) == "number" for row in short):
        runs_along = False
    if not (runs_along or (width > 2 and calendar_length([row[0] for row in long[1:13]]))):
        return grid
    for row in short:
        table.skip(0, row, _TITLE)
    table.skipped, table.row_word = [row._replace(line=0) for row in table.skipped], "Entry"
    table.blanks = table.blanks[:0]
    turned = list(map("\t".join, zip_longest(*long, fillvalue="")))
    return replace(grid, rows=turned, separator="\t", lines=np.arange(1, len(turned) + 1))


def _by_column(grid: _Grid, chunk: range, table: Table, last: int) -> list[list[str]]:
    """These rows' cells. Few rows are alive at a time, or the garbage collector would double the cost."""
    columns: list[list[str]] = [[] for _ in table.columns]
    width = len(columns)
    for first in chunk[::200]:
        rows = split(grid.rows[first : min(first + 200, chunk.stop)], grid.separator)
        for at, row in enumerate(rows, first) if set(map(len, rows)) != {width} else ():
            # With white space between cells, a short row does not show which of them it lacks.
            if overflows(row, width) or (len(row) < width > 2 and not grid.separator and at != last):
                raise ReadError(
                    f"{table.row_word} {grid.lines[at]:,} has {filled(row)} values where the others have "
                    f"{width}. Give every line the same number, writing NaN for a gap.",
                    code="bad-cell",
                )
            row[:] = (row + [""] * width)[:width]
        for column, texts in zip(columns, zip(*rows, strict=True), strict=True):
            column += texts
    return columns


def _decimal_marks(grid: _Grid, rows: range, table: Table, options: Options) -> dict[int, str]:
    """The mark of each column of numbers, by its position. A column of complex ones is made complex."""
    sample, marks = grid.peek([rows[at] for at in spread(len(rows), 1000)]), {}
    for at, column in enumerate(table.columns):
        if column.kind == "number":
            texts = [row[at] for row in sample if at < len(row)]
            marks[at] = options.decimal or cells.decimal_mark(texts, grid.decimal)
            if 4 * sum(map(cells.is_complex, texts)) > len(texts):
                column.values = column.values.astype(complex)
    if "," in marks.values() and any("," in cell for row in sample for cell in row):
        table.notes.append("Commas were read as decimal marks.")
    return marks


def _fill_columns(grid: _Grid, rows: range, table: Table, options: Options) -> None:
    marks = _decimal_marks(grid, rows, table, options)
    for first in rows[::_CHUNK]:
        chunk = range(first, min(first + _CHUNK, rows.stop))
        for at, texts in enumerate(_by_column(grid, chunk, table, rows[-1])):
            column, part = table.columns[at], slice(first - rows.start, chunk.stop - rows.start)
            if column.kind == "date" and (first == rows.start or not np.isnan(column.values[0])):
                column.values[part] = cells.seconds(texts)
            elif column.kind == "number" and not column.error:
                if np.iscomplexobj(column.values):
                    column.values[part], bad = cells.complex_numbers(texts, marks[at])
                else:
                    column.values[part], bad = cells.numbers(texts, marks[at], options.kind == "spectrum")
                if bad is not None:
                    column.error = (
                        f"{table.row_word} {grid.lines[first + bad]:,} holds “{texts[bad].strip()[:40]}”, "
                        "which is not a finite number like the rest. Correct it, or empty it to mark a gap."
                    )


def _note_surroundings(table: Table, grid: _Grid, body: range, headings: int, kinds: list[str]) -> None:
    """Record what stands above, beside and below the rows of data, as notes and as metadata."""
    above = range(body.start - headings, body.start)
    for rows, reason in ((range(above.start), _TITLE), (range(body.stop, len(grid.rows)), "below the data")):
        table.notes += [f"Skipped {counted(len(rows), 'line')}: {reason}."] if rows else []
        for at, row in zip(rows, grid.peek(rows), strict=True):
            table.skip(int(grid.lines[at]), row, reason)
    beside = [
        " ".join(cell for cell, kind in zip_longest(row[:300], kinds) if cell and kind in ("aside", None))
        for row in grid.peek(body[:_LONGEST_ASIDE])
    ]
    table.notes += ["Passed over the cells beside the data."] if any(beside) else []
    heads = [" ".join(row[:16]) for row in grid.peek(above) if len(kinds) == 1 or headings > 1]
    table.metadata = [
        line[:300] for line in (*(row.cells[0] for row in table.skipped), *beside, *heads) if line
    ]
    # Between the headings and the data, a row that ends in a number may be data with a spoilt first cell.
    for row in grid.peek(above[1:]):
        if classify(row[-1]) == "number" and any(map(str.isdigit, row[0])):
            line = f"{table.row_word} {grid.lines[above[1]]:,}"
            table.warn("bad-cell", f"{line} was left out: “{row[0][:40]}” is no number.")


def _read_grid(grid: _Grid, table: Table, comment: str, options: Options) -> None:
    """Fill the table. `comment` is the one just above the data, which may name the columns."""
    if (count := len(grid.rows)) > MAX_SAMPLES + _LONGEST_PREAMBLE:
        raise too_long()
    kinds = column_kinds(grid.peek(spread(count)), spread(count))
    head = grid.peek(range(min(count, _LONGEST_PREAMBLE)))
    start, width, delimited = first_row(head, kinds), len(kinds), grid.separator is not None
    tail = grid.peek(range(count - 1, max(start, count - 1 - _LONGEST_FOOTER), -1))
    if len(body := range(start, count - footer_length(tail, kinds))) > MAX_SAMPLES:
        raise too_long()
    names, headings = column_names(head[:start], grid.rows[:start], width, delimited)
    if comment and not any(names):
        commented = replace(grid, rows=[comment]).peek([0])
        if width > 1 or filled(commented[0]) == 1:
            names = column_names(commented, [comment], width, delimited)[0]
    table.columns = [
        Column("" if kind == "aside" else name, np.full(len(body), np.nan), kind.replace("aside", "text"))
        for name, kind in zip(names, kinds, strict=True)
    ]
    table.lines, table.cells_of_row = grid.lines[start : body.stop], lambda at: grid.peek([start + at])[0]
    blanks = np.searchsorted(table.lines, table.blanks)
    table.blanks = blanks[(blanks > 0) & (blanks < len(body))]
    _note_surroundings(table, grid, body, headings, kinds)
    _fill_columns(grid, body, table, options)


def read_text(text: str, options: Options, separator: str | None = None) -> Table:
    """The table in a text. The separator is found, unless one is given."""
    if (line_ends := text.count("\n")) > 2 * MAX_SAMPLES + 1000:
        raise too_long()
    lines = (in_ascii(text) if separator else printed_array_as_rows(in_ascii(text))).split("\n")
    blank = np.array([not line.strip(' \t,;"') for line in lines])
    if np.count_nonzero(kept := ~blank) > MAX_SAMPLES + 10_000:
        raise too_long()
    table = Table([], blanks=np.flatnonzero(blank) + 1, row_word="Line" if len(lines) > line_ends else "Row")
    marked = lines if any(mark in text for mark in ("#", "%", "//")) else []
    comments = [
        at for at, line in enumerate(marked) if line.lstrip(' \t"')[:1] in "#%/" and _COMMENT.match(line)
    ]
    table.notes += [f"Skipped {counted(len(comments), 'comment line')}."] if comments else []
    for at in comments[:_MOST_COMMENTS]:
        table.skip(at + 1, [lines[at][:300]], "a comment")
    kept[comments] = False
    if not (rows := list(compress(lines, kept))):
        raise ReadError("The file holds no data.", code="empty")
    comment = next((lines[at] for at in reversed(comments) if at < kept.argmax()), "").lstrip(" \t#%/")
    del lines, marked
    rows, separator = (rows, separator) if separator else separated(rows, comment, options.decimal)
    grid = _Grid(rows, separator, np.flatnonzero(kept) + 1, "," if separator == ";" else ".")
    _read_grid(_transposed(grid, table) if len(rows) <= 20 else grid, table, comment, options)
    return table
