"""A file's table, whatever its format, with the way back from each value to its line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ..._support.checks import Array, Integers
from ..model import PreviewRow


@dataclass(eq=False)
class Column:
    """One column's values, with NaN where there is none. Dates and times are in seconds."""

    name: str
    values: Array
    kind: str = "number"  # or "date" or "text"
    fault: str = ""  # The first cell that could not be read, as a message.


@dataclass
class Table:
    """A file's columns, and what stood around them."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The row positions before which an empty row stood.
    blanks: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    settings: list[str] = field(default_factory=list)  # Titles, comments and cells beside the data.
    skipped: list[PreviewRow] = field(default_factory=list)
    place: str = "Sample"  # What a message calls a row.
    lines: Integers | None = None  # Each row's number in the file. Without them, rows count from 1.
    written: Callable[[int], list[str]] | None = None  # The cells of the line with a given number.

    def __len__(self) -> int:
        return self.columns[0].values.size

    def label(self, column: Column) -> str:
        """How a message names the column."""
        return f"“{column.name}”" if column.name else f"column {self.columns.index(column) + 1}"

    def numbered(self, rows: Integers | Sequence[int]) -> list[int]:
        """The numbers in the file of the rows at these positions."""
        positions = np.asarray(rows, dtype=np.int64)
        return (positions + 1 if self.lines is None else self.lines[positions]).tolist()

    def cells(self, row: int) -> tuple[str, ...]:
        """A row as the file has it."""
        if self.written:
            return tuple(cell[:60] for cell in self.written(self.numbered([row])[0]))
        return tuple("" if each.kind == "text" else f"{each.values[row]:.8g}" for each in self.columns)

    def naming(self, rows: Integers | Sequence[int]) -> str:
        """Such as "Lines 52, 53 and 335"."""
        lines = np.unique(rows)
        words = [f"{line:,}" for line in self.numbered(lines[:10])]
        if lines.size == 1:
            return f"{self.place} {words[0]}"
        places = "Entries" if self.place == "Entry" else f"{self.place}s"
        if lines.size > 10 and np.ptp(lines) < lines.size:
            return f"{places} {words[0]} to {self.numbered(lines[-1:])[0]:,}"
        last = f"{lines.size - 10:,} more" if lines.size > 10 else words.pop()
        return f"{places} {', '.join(words)} and {last}"

    def between(self, start: int, stop: int) -> Self:
        """The same table with only these rows."""
        return replace(
            self,
            columns=[replace(each, values=each.values[start:stop]) for each in self.columns],
            blanks=self.blanks[(self.blanks > start) & (self.blanks < stop)] - start,
            lines=np.arange(start, stop) + 1 if self.lines is None else self.lines[start:stop],
        )


class Picked(NamedTuple):
    """The data in a table: the columns that it came from, and its time, lag or frequency if it has one."""

    values: Array
    sources: list[Column]
    axis: Column | None
    label: str
    rows: Integers | None = None  # The row of each value, where a row holds several.
    axis_source: Column | None = None  # The table's own column, from which `axis` may have been made.

    def rows_of(self, positions: Integers) -> Integers:
        return positions if self.rows is None else self.rows[positions]
