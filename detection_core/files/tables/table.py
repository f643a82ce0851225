"""A file's table, whatever its format, with the way back from each value to its line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ..._support.checks import Array, Integers
from ..._support.messages import Message
from ...reading.model import PreviewRow


@dataclass(eq=False)
class Column:
    """One column's values, with NaN where there is none. Dates and times are in seconds."""

    name: str
    values: Array
    kind: str = "number"  # or "date" or "text"
    error: str = ""  # A message about the first cell that could not be read.

    def count(self) -> int:
        """The number of values that are present."""
        return int(np.count_nonzero(~np.isnan(self.values)))


@dataclass
class Table:
    """A file's columns, and what stood around them."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    # The row positions before which an empty row stood.
    blanks: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    metadata: list[str] = field(default_factory=list)  # Titles, comments and cells beside the data.
    skipped: list[PreviewRow] = field(default_factory=list)
    row_word: str = "Sample"  # What a message calls a row.
    lines: Integers | None = None  # Each row's number in the file. Without them, rows count from 1.
    cells_of_line: Callable[[int], list[str]] | None = None

    def __len__(self) -> int:
        return self.columns[0].values.size

    def label(self, column: Column) -> str:
        """How a message names the column."""
        return f"“{column.name}”" if column.name else f"column {self.columns.index(column) + 1}"

    def line_of(self, row: int) -> int:
        """The number in the file of the row at this position."""
        return int(row + 1 if self.lines is None else self.lines[row])

    def cells(self, row: int) -> tuple[str, ...]:
        """A row as the file has it."""
        if self.cells_of_line:
            return tuple(cell[:60] for cell in self.cells_of_line(self.line_of(row)))
        return tuple("" if each.kind == "text" else f"{each.values[row]:.8g}" for each in self.columns)

    def name_rows(self, positions: Integers | Sequence[int]) -> str:
        """Such as "Lines 52, 53 and 335"."""
        rows = np.unique(positions)
        words = [f"{self.line_of(row):,}" for row in rows[:10]]
        if rows.size == 1:
            return f"{self.row_word} {words[0]}"
        plural = "Entries" if self.row_word == "Entry" else f"{self.row_word}s"
        if rows.size > 10 and np.ptp(rows) < rows.size:
            return f"{plural} {words[0]} to {self.line_of(rows[-1]):,}"
        last = f"{rows.size - 10:,} more" if rows.size > 10 else words.pop()
        return f"{plural} {', '.join(words)} and {last}"

    def sliced(self, start: int, stop: int) -> Self:
        """The same table with only these rows."""
        return replace(
            self,
            columns=[replace(each, values=each.values[start:stop]) for each in self.columns],
            blanks=self.blanks[(self.blanks > start) & (self.blanks < stop)] - start,
            lines=np.arange(start, stop) + 1 if self.lines is None else self.lines[start:stop],
        )


class ChosenData(NamedTuple):
    """The data in a table: the columns that it came from, and its time, lag or frequency if it has one."""

    values: Array
    sources: list[Column]
    axis: Column | None
    label: str
    rows: Integers | None = None  # The row of each value, where they are not one to a row and in order.
    axis_source: Column | None = None  # The table's own column, from which `axis` may have been made.

    def rows_of(self, positions: Integers) -> Integers:
        return positions if self.rows is None else self.rows[positions]


def first_few(names: Sequence[str]) -> str:
    """Up to eight names, for a note."""
    return ", ".join([*names[:8], "…"] if len(names) > 8 else names)
