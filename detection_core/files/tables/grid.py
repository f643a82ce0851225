"""From lines of text to a table: what each column holds, its first and last row, its names and its numbers.

A workbook's sheet comes here too, as lines with tabs.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest

import numpy as np

from ..._support.checks import Integers
from ..._support.messages import Message, ReadError, counted
from ..formats.files import MAX_SAMPLES, too_long
from . import cells
from .cells import Row, classify, filled, is_numbered, numbers
from .order import calendar_length
from .table import FEWEST_SAMPLES, MAX_COLUMNS, Column, Options, Table
from .text import in_ascii, printed_array_as_rows, separated, split, spread

_BRACKETED = r"(?:\([^()]*(?:\([^()]*\)[^()]*)?\)|\[[^\[\]]*\])"
_UNIT = r"(?:in|/|[kMGm]?Hz|dB\S*|m?s|rad\S*|cycles\S*)(?!\S)"
# From the surest sign of where one heading ends to the weakest.
_SPLITS = (
    lambda text: re.split(r" *[\t,;|] *", text),
    lambda text: re.split(r"\s{2,}|\t", text),
    lambda text: re.findall(rf"[^\s(\[]+(?: *{_BRACKETED}| +{_UNIT})*", text),
    lambda text: re.findall(rf"\S[^(\[]*?(?:(?: *{_BRACKETED}| +{_UNIT})+|$)", text),
)
_EXTRA_ROWS = 5  # The most rows of bare numbers that may stand above or below a table.
_SIDE_ROWS = 60  # Settings beside the data end within this many rows.
_AXIS_NAME = re.compile("time|date|freq|year|lag", re.IGNORECASE)  # It starts a row of names, not of units.
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|suma|mean|average|avg|mittelwert|moyenne|median"
    r"|std|st\.? ?dev|min|max|minimum|maximum|count)[:.]?",
    re.IGNORECASE,
)
_COMMENT = re.compile(rf'[ \t"]*(?:(?!{cells.SPREADSHEET_ERROR})#|%|//)')
_CHUNK = 50_000
_LONGEST_PREAMBLE, _LONGEST_FOOTER, _LONGEST_ASIDE, _MOST_COMMENTS = 500, 40, 60, 200
_TITLE = "a title or a setting"


def _column_kind(everywhere: list[str], lower: list[str]) -> str:
    """What most of a column's cells hold. Those below the top of the file decide, if they are enough."""
    votes = Counter(map(classify, lower))
    if not votes["number"] + votes["date"] >= FEWEST_SAMPLES // 2 > votes["text"]:
        votes = Counter(map(classify, everywhere))
        # Titles and headings are text, and in a very short file they may outnumber the data.
        votes["text"] //= 4
    return max(("text", "number", "date"), key=votes.__getitem__)


def _cells_at(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row)]


def _column_kinds(sample: list[Row], positions: Sequence[int]) -> list[str]:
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
            if labelled or [*map(classify, everywhere)].count("number") < fewest_numbers:
                kinds.append("aside")
                continue
        kinds.append(_column_kind(everywhere, below))
    return kinds if {"number", "date"} & set(kinds) else [kind.replace("aside", "text") for kind in kinds]


def _in_data(row: Row, kinds: list[str]) -> list[str]:
    """The row's cells in the columns of numbers and dates."""
    return [cell for cell, kind in zip(row, kinds, strict=False) if kind in ("number", "date")]


def _overflows(row: Row, width: int) -> bool:
    """Whether a row has values past the table's last column. A remark or a labelled setting there is none."""
    extra = next((cell.strip() for cell in row[width:] if cell.strip()), None)
    return extra is not None and classify(extra) != "text"


def _is_data(row: Row, kinds: list[str]) -> bool:
    """Whether a row near the top is data. A bad cell beside a good first one is, so that it gets reported."""
    data = _in_data(row, kinds)
    found = [classify(cell) for cell in data]
    if len(kinds) == 1:
        remarked = len(row) > 2 and not row[1]
        return (filled(row) == 1 or remarked) and found not in ([], ["text"])
    if len(row) == len(kinds) and all(cell.lower() in ("nan", "-nan", "na") for cell in row):
        return True
    # A date above a column of numbers is a title.
    wanted = _in_data(kinds, kinds)
    found = ["text" if pair == ("date", "number") else pair[0] for pair in zip(found, wanted, strict=False)]
    short = len(data) < len(wanted) and 2 * filled(row) <= len(kinds)
    # pandas heads unnamed columns 0, 1, …
    numbered = classify(row[0]) in ("text", "missing") and row[1:] == [*map(str, range(len(kinds) - 1))]
    worded = any(
        kind == "text" and not re.search(r"\d", cell) for cell, kind in zip(data, found, strict=True)
    )
    has_values = bool({"number", "date"} & set(found)) and found[0] != "text"
    return has_values and not (short or numbered or worded or _overflows(row, len(kinds)))


def _is_numbered_heading(head: list[Row], kinds: list[str]) -> bool:
    """Whether a first row of 0, 1, … heads the columns, since no column goes on from it in even steps."""
    if len(kinds) < 2 or len(head) < 4 or set(kinds) != {"number"} or not is_numbered(head[0]):
        return False
    columns = [numbers(list(column), ".")[0] for column in zip(*head[:4], strict=False)]
    steady = any(np.ptp(np.diff(column)) <= 0.02 * abs(column[1] - column[0]) for column in columns)
    return not steady and not all(cell.lstrip("-").isdigit() for row in head[1:4] for cell in row)


def _first_row(head: list[Row], kinds: list[str]) -> int:
    """The position of the first row of data, given the first rows of the file."""
    is_data = [_is_data(row, kinds) for row in head]
    if not any(is_data):
        opening = " ".join(head[0])[:60]
        raise ReadError(f"No column of numbers was found. The file starts with “{opening}”.", code="empty")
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
        elif len(data) == width and all(classify(cell) == "text" for cell in data):
            below = [cell for each in head[at + 1 : at + 9] for cell in _in_data(each, kinds)]
            whole = all(map(str.isdigit, passed)) and not all(cell.lstrip("-").isdigit() for cell in below)
            # Headings that come a second time join two files, and the first of them was data.
            if (not passed or ((width > 1 or whole) and row not in head[:at])) and any(is_data[at:]):
                start = is_data.index(True, at)
    return start


def _footer_length(tail: list[Row], kinds: list[str]) -> int:
    """How many of a file's last rows, given last first, are not data but such as a total or a credit."""

    def is_summary(row: Row) -> bool:
        beside = [*kinds, *["text"] * len(row)]
        return any(
            kind != "aside" and _SUMMARY.fullmatch(cell) for cell, kind in zip(row, beside, strict=False)
        )

    def is_data(row: Row) -> bool:
        found = [classify(cell) for cell in _in_data(row, kinds)]
        if not found or (is_summary(row) and not labelled):
            return False
        return (found[0] in ("number", "date") or "text" not in found) and filled(row) > 0

    # A column may say "mean" on every row.
    labelled = sum(map(is_summary, tail)) > 10
    length = next((at for at, row in enumerate(tail) if is_data(row)), len(tail))
    # A block of settings below the data may hold a bare number or two.
    wide = [at for at, row in enumerate(tail[length : length + 3], length) if 2 * len(row) > len(kinds)]
    return wide[0] if wide and length and len(kinds) > 2 else length


def _heading_row(row: Row, text: str, width: int, delimited: bool) -> Row | None:
    """The row as one name for each column, or None if it is no heading. `text` is the row unsplit."""
    if delimited:
        badly_split = filled(row) == 1 < width - 1 or len(row) == 1
    else:
        parted_from_unit = any(cell[:1] in "([" for cell in row[1:]) and row[0][:1] not in "(["
        badly_split = filled(row) != width or parted_from_unit
    parts = (split(text.strip()[:2000]) for split in _SPLITS if badly_split)
    row = next((each for each in parts if len(each) == width and all(each)), row)
    fits = len(row) > 1 and width - 1 <= max(filled(row), 1) <= width + delimited
    return row if fits and _holds_names(row, width) else None


def _holds_names(row: Row, width: int) -> bool:
    """Whether a row is no setting with its value. Names may count up, or be years."""
    is_setting = re.search(r"(?i)[:=]$|\bunits?$", row[0]) and not row[-1].endswith(":")
    counts = [cell for cell in row[:width] if classify(cell) == "number"]
    are_names = is_numbered(counts) or (len(counts) > 2 and all(map(str.isdigit, counts)))
    return are_names and not is_setting and classify(row[0]) != "date"


def _column_names(above: list[Row], texts: list[str], width: int, delimited: bool) -> tuple[list[str], int]:
    """The names, and how many of the last rows above the data they took. `texts` are those rows unsplit."""
    if width == 1:
        name = " ".join(" ".join(above[-1]).split())[:80] if above else ""
        is_setting = re.search(r"[:=,;] ?[-+.]?\d| [-+]?\d[\d.]{2}", name)
        return ([name], 1) if name and not is_setting else ([""], 0)
    rows = [_heading_row(*each, width, delimited) for each in zip(above[-2:], texts[-2:], strict=True)]
    match rows:
        case [list(first), list(units)] if filled(first) == width and not _AXIS_NAME.match(units[0]):
            pairs = zip_longest(first[:width], units[:width], fillvalue="")
            names, used = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs], 2
        case [*_, list(last)]:
            names, used = [""] * (width - len(last)) + last[:width], 1
        case [list(first), None]:
            names, used = [""] * (width - len(first)) + first[:width], 2
        case _:
            names, used = [""] * width, 0
    return [" ".join(name.split())[:80] for name in names], used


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
    """These rows' cells."""
    lines, width, mark = grid.rows[chunk.start : chunk.stop], len(table.columns), grid.separator or " "
    # One split of them all is far quicker, and an extra cell between the rows shows that none is ragged.
    text, size = f"{mark}\0{mark}".join(lines), (width + 1) * len(lines) - 1
    flat = [] if '"' in text else text.split(grid.separator, size)
    if len(flat) != size or set(flat[width :: width + 1]) != {"\0"}:
        flat = []
        for at, row in zip(chunk, split(lines, grid.separator), strict=True):
            # With white space between cells, a short row does not show which of them it lacks.
            is_short = len(row) < width > 2 and not grid.separator and at != last
            if is_short or (len(row) > width and _overflows(row, width)):
                reason = f"{table.row_word} {grid.lines[at]:,} has {filled(row)} values, and not {width}."
                raise ReadError(f"{reason} Fill every line, with NaN for a gap.", code="bad-cell")
            flat += row[:width] + [""] * max(width + 1 - len(row), 1)
    return [flat[at :: width + 1] for at in range(width)]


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
            table.warnings.append(Message("bad-cell", f"{line} was left out: “{row[0][:40]}” is no number."))


def _read_grid(grid: _Grid, table: Table, comment: str, options: Options) -> None:
    """Fill the table. `comment` is the one just above the data, which may name the columns."""
    if (count := len(grid.rows)) > MAX_SAMPLES + _LONGEST_PREAMBLE:
        raise too_long()
    kinds = _column_kinds(grid.peek(spread(count)), spread(count))
    head = grid.peek(range(min(count, _LONGEST_PREAMBLE)))
    start, width, delimited = _first_row(head, kinds), len(kinds), grid.separator is not None
    tail = grid.peek(range(count - 1, max(start, count - 1 - _LONGEST_FOOTER), -1))
    if len(body := range(start, count - _footer_length(tail, kinds))) > MAX_SAMPLES:
        raise too_long()
    names, headings = _column_names(head[:start], grid.rows[:start], width, delimited)
    if comment and not any(names):
        commented = replace(grid, rows=[comment]).peek([0])
        if width > 1 or filled(commented[0]) == 1:
            names = _column_names(commented, [comment], width, delimited)[0]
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
