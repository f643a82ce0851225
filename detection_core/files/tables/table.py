"""A file's table, the way back from each value to its line, and the user's answers to what it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np

from ..._support.checks import Floats, Integers, Range, Samples, flag, shown
from ..._support.messages import InputError, Message
from ...signals.arma import MAX_ORDER
from ..formats.files import MAX_BYTES, MAX_SAMPLES

MAX_COLUMNS = 256
FEWEST_SAMPLES = 16

_CHOICES: dict[str, tuple[str, ...]] = {
    "kind": ("series", "autocorrelation", "spectrum"),
    "decimal": (".", ","),
    "blank_rows": ("skip", "gap"),
    "scale": ("linear", "db", "amplitude"),
    "unit": ("rad", "cycles", "hz", "nyquist"),
    "suspects": ("drop", "keep"),
}
_RUNS_SHOWN, _COLUMNS_SHOWN = 6, 14


@dataclass(frozen=True)
class Options:
    """How `read_bytes` is to read a file: the keyword arguments of `read_signal`, checked.

    An option that is None is left to the reader, which asks if the file does not settle it.

    Parameters
    ----------
    kind, column, sheet, decimal, blank_rows : optional
        What the file holds and where, as in `read_signal`.
    detrend, order, repair : optional
        How the model is fitted, as in `read_signal`.
    scale, unit, sample_rate : optional
        The units of the values and of their axis, as in `read_signal`.
    consecutive, suspects, iq : optional
        What to do with skipped times, suspect values and complex data, as in `read_signal`.

    Attributes
    ----------
    KINDS : tuple of str
        The values of `kind`.
    MAX_BYTES, MAX_SAMPLES : int
        The largest file that is read, after decompression: 64 MB and 2 million samples.
    MAX_ORDER : int
        The highest `order`, 256.

    Raises
    ------
    InputError
        If an option has a value that it cannot take.

    Examples
    --------
    >>> from detection_core.reading import Options
    >>> Options(kind="spectrum", scale="db").scale
    'db'
    """

    KINDS: ClassVar[tuple[str, ...]] = _CHOICES["kind"]
    MAX_BYTES: ClassVar[int] = MAX_BYTES
    MAX_SAMPLES: ClassVar[int] = MAX_SAMPLES
    MAX_ORDER: ClassVar[int] = MAX_ORDER

    kind: str = "series"
    column: str | int | None = None
    sheet: str | None = None
    decimal: str | None = None
    blank_rows: str | None = None
    detrend: bool = False
    order: int | None = None
    repair: bool = False
    scale: str | None = None
    unit: str | None = None
    sample_rate: float | None = None
    consecutive: bool = False
    suspects: str | None = None
    iq: bool | None = None

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            value = getattr(self, name)
            if value not in allowed and (value is not None or name == "kind"):
                raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}; got {shown(value)}.")
        for name in ("detrend", "repair", "consecutive"):
            flag(name, getattr(self, name))
        if self.iq is not None:
            object.__setattr__(self, "iq", flag("iq", self.iq))
        if not isinstance(self.sheet, str | None):
            raise InputError(f"sheet must be a sheet's name; got {shown(self.sheet)}.")
        if not isinstance(self.column, str | None):
            object.__setattr__(self, "column", Range("column", 0, MAX_COLUMNS, whole=True).count(self.column))
        if self.order is not None:
            object.__setattr__(self, "order", Range("order", 0, MAX_ORDER, whole=True).count(self.order))
        if self.sample_rate is not None:
            Range("sample_rate", 1e-30, 1e30, unit="Hz").check(self.sample_rate)


class Suspect(NamedTuple):
    """Values that may not be samples: their lines in the file, why, and whether they were dropped."""

    lines: tuple[int, ...]
    message: Message
    dropped: bool


class PreviewRow(NamedTuple):
    """A row as the file has it. If it was left out, its cells are joined into one, and `skipped` says why."""

    line: int
    cells: tuple[str, ...]
    skipped: str = ""


class Preview(NamedTuple):
    """A file's first and last rows, with those that were left out. `chosen` and `axis` index `headings`."""

    place: str = "Line"
    headings: tuple[str, ...] = ()
    chosen: tuple[int, ...] = ()
    axis: int | None = None
    rows: tuple[PreviewRow, ...] = ()


@dataclass(eq=False)
class Column:
    """One column's values, with NaN where there is none. Dates and times are in seconds."""

    name: str
    values: Samples
    kind: str = "number"  # or "date" or "text"
    error: str = ""  # A message about the first cell that could not be read.

    @property
    def reals(self) -> Floats:
        """The values if they are real. Complex ones have no order, and so make no axis."""
        return np.empty(0) if np.iscomplexobj(self.values) else self.values.real

    def count(self) -> int:
        """The number of values that are present."""
        return int(np.count_nonzero(~np.isnan(self.values)))


@dataclass
class Table:
    """A file's columns, what stood around them, and the account of how they were read."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    # The row positions before which an empty row stood.
    blanks: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    metadata: list[str] = field(default_factory=list)  # Titles, comments and cells beside the data.
    skipped: list[PreviewRow] = field(default_factory=list)
    row_word: str = "Sample"  # What a message calls a row.
    lines: Integers | None = None  # Each row's number in the file. Without them, rows count from 1.
    cells_of_row: Callable[[int], list[str]] | None = None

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
        if self.cells_of_row:
            return tuple(cell[:60] for cell in self.cells_of_row(row))
        return tuple("" if each.kind == "text" else f"{each.values[row]:.8g}" for each in self.columns)

    def name_rows(self, rows: Integers) -> str:
        """Such as "Line 7" or "Lines 52, 53, 335"."""
        plural = "Entries" if self.row_word == "Entry" else f"{self.row_word}s"
        numbers = first_few([str(self.line_of(row)) for row in rows[:9]])
        return f"{self.row_word if rows.size == 1 else plural} {numbers}"

    def skip(self, line: int, cells: Sequence[str], reason: str) -> None:
        """Note a row that is left out, for the preview."""
        self.skipped.append(PreviewRow(line, (" ".join(" ".join(cells[:16]).split())[:300],), reason))


@dataclass(eq=False)
class Data:
    """The data in a table: the columns that it came from, and its time, lag or frequency if it has one."""

    table: Table
    values: Samples
    sources: list[Column]
    label: str
    axis: Column | None = None
    axis_source: Column | None = None  # The table's own column, from which `axis` may have been made.
    rows: Integers | None = None  # The row of each value, where they are not one to a row and in order.
    suspects: list[Suspect] = field(default_factory=list)
    time_skips: bool = False
    sample_rate: float | None = None  # In Hz.
    likely_rate: float | None = None  # The rate if times without a unit are in seconds.

    def rows_of(self, positions: Integers) -> Integers:
        return positions if self.rows is None else self.rows[positions]

    def take(self, positions: Integers) -> None:
        """Keep only these values, in this order."""
        self.values, self.rows = self.values[positions], self.rows_of(positions)
        self.axis = self.axis and replace(self.axis, values=self.axis.values[positions])

    def preview(self) -> Preview:
        """The first and last rows of the data, among the ends of each run of rows that were left out."""
        table, left_out = self.table, sorted(self.table.skipped)
        used = range(len(table)) if self.rows is None else np.unique(self.rows)
        rows = {table.line_of(at): table.cells(at) for at in [*used[:3], *used[-2:]]}
        chosen = [table.columns.index(column) for column in self.sources]
        axis = [table.columns.index(self.axis_source)] if self.axis_source else []
        filled = [at for at, column in enumerate(table.columns) if column.name or column.kind != "text"]
        shown = sorted(
            [*dict.fromkeys(axis + chosen + filled)][: min(max(len(chosen) + 2, 7), _COLUMNS_SHOWN)]
        )
        listed = {
            line: PreviewRow(line, tuple(cells[at] if at < len(cells) else "" for at in shown))
            for line, cells in rows.items()
        }
        runs = [list(run) for _, run in groupby(left_out, lambda row: row.skipped)][-_RUNS_SHOWN:]
        listed |= {row.line: row for run in runs for row in run[:2] + run[-2:]}
        return Preview(
            table.row_word,
            tuple(table.columns[at].name or f"Column {at + 1}" for at in shown),
            tuple(shown.index(at) for at in chosen if at in shown),
            shown.index(axis[0]) if axis else None,
            tuple(sorted(listed.values())),
        )


def first_few(names: Sequence[str]) -> str:
    """Up to eight names, for a note."""
    return ", ".join([*names[:8], "…"] if len(names) > 8 else names)
