"""What the stages of reading hand to each other: options, tables, and the finished reading."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..checks import Array, Range, Samples, flag, shown
from ..signals import Signal
from ..signals.arma import MAX_ORDER

MAX_BYTES = 64 * 2**20
MAX_SAMPLES = 2_000_000
MAX_COLUMNS = 256

CHOICES: dict[str, tuple[str, ...]] = {
    "kind": ("series", "autocorrelation", "spectrum"),
    "decimal": (".", ","),
    "blank_rows": ("skip", "gap"),
    "scale": ("linear", "db", "amplitude"),
    "unit": ("rad", "cycles", "hz"),
}


class ReadError(ValueError):
    """A file cannot be read as it stands.

    If an option would settle the matter, `option` names it and `choices` lists (value, meaning) pairs.
    `reason` is the message without the advice on how to pass that option.
    """

    def __init__(
        self, reason: str, option: str | None = None, choices: Sequence[tuple[Any, str]] = ()
    ) -> None:
        ways = [
            f"{option}={value!r}" + (f" ({meaning})" if meaning != value else "")
            for value, meaning in choices
        ]
        super().__init__(f"{reason} Pass {' or '.join(ways[:12])}." if ways else reason)
        self.reason, self.option, self.choices = reason, option, tuple(choices)


class ReadWarning(UserWarning):
    """A file was read, but something in it deserves a look: gaps, a trend, a repair."""


def too_large(what: str = "The file") -> ReadError:
    return ReadError(
        f"{what} is larger than {MAX_BYTES >> 20} MB, which is the limit. Use a shorter part of it."
    )


def too_long() -> ReadError:
    return ReadError(
        f"The file holds more than {MAX_SAMPLES:,} samples, which is the limit. Use a part of it."
    )


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_signal`, checked. None leaves the matter to the reader."""

    KINDS: ClassVar[tuple[str, ...]] = CHOICES["kind"]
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

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            value = getattr(self, name)
            if value not in allowed and (value is not None or name == "kind"):
                raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}; got {shown(value)}.")
        flag("detrend", self.detrend)
        flag("repair", self.repair)
        flag("consecutive", self.consecutive)
        if not isinstance(self.sheet, str | None):
            raise ValueError(f"sheet must be a sheet's name; got {shown(self.sheet)}.")
        if not isinstance(self.column, str | None):
            object.__setattr__(self, "column", Range("column", 0, MAX_COLUMNS, whole=True).count(self.column))
        if self.order is not None:
            object.__setattr__(self, "order", Range("order", 0, MAX_ORDER, whole=True).count(self.order))
        if self.sample_rate is not None:
            Range("sample_rate", 1e-30, 1e30, unit="Hz").check(self.sample_rate)


@dataclass
class Column:
    """One column's values, with NaN where there is none. Dates and times are in seconds."""

    name: str
    values: Array
    kind: str = "number"  # or "date" or "text"
    fault: str = ""  # The first cell that could not be read, as a message.


@dataclass
class Table:
    """A file's columns. `blanks` holds the row positions before which an empty row stood."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    blanks: Array = field(default_factory=lambda: np.empty(0, dtype=int))

    def label(self, column: Column) -> str:
        """How a message names the column."""
        position = next(at for at, each in enumerate(self.columns, start=1) if each is column)
        return f"“{column.name}”" if column.name else f"column {position}"


class Recorded(NamedTuple):
    """A file's samples, evenly spaced and with NaN for gaps, and their rate in Hz if the file shows it."""

    values: Samples
    sample_rate: float | None
    notes: list[str]
    warnings: list[str]


@dataclass
class Reading:
    """A signal, the data that it came from, and an account of the reading.

    `x` and `y` are the data as read. `spectrum` (ω, f) and `autocorrelation` are what the data
    itself shows, to set beside the model.
    """

    signal: Signal
    model: str
    x: Array
    y: Array
    spectrum: tuple[Array, Array] | None
    autocorrelation: Array | None
    notes: list[str]
    warnings: list[str]
    column: str = ""
    order: int | None = None
    time_skips: bool = False
