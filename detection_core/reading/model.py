"""What goes into reading and what comes out: options, errors, and the finished reading."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .._support.checks import Floats, Range, Samples, flag, shown
from .._support.messages import ReadError as ReadError
from .._support.messages import ReadWarning as ReadWarning
from ..signals import Signal
from ..signals.arma import MAX_ORDER

MAX_BYTES = 64 * 2**20
MAX_SAMPLES = 2_000_000
MAX_COLUMNS = 256
FEWEST_SAMPLES = 16
VARIED = 10  # With fewer distinct values than this, each of them is expected to repeat.

CHOICES: dict[str, tuple[str, ...]] = {
    "kind": ("series", "autocorrelation", "spectrum"),
    "decimal": (".", ","),
    "blank_rows": ("skip", "gap"),
    "scale": ("linear", "db", "amplitude"),
    "unit": ("rad", "cycles", "hz", "nyquist"),
    "suspects": ("drop", "keep"),
}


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
    suspects: str | None = None
    iq: bool | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            value = getattr(self, name)
            if value not in allowed and (value is not None or name == "kind"):
                raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}; got {shown(value)}.")
        flag("detrend", self.detrend)
        flag("repair", self.repair)
        flag("consecutive", self.consecutive)
        if self.iq is not None:
            object.__setattr__(self, "iq", flag("iq", self.iq))
        if not isinstance(self.sheet, str | None):
            raise ValueError(f"sheet must be a sheet's name; got {shown(self.sheet)}.")
        if not isinstance(self.column, str | None):
            object.__setattr__(self, "column", Range("column", 0, MAX_COLUMNS, whole=True).count(self.column))
        if self.order is not None:
            object.__setattr__(self, "order", Range("order", 0, MAX_ORDER, whole=True).count(self.order))
        if self.sample_rate is not None:
            Range("sample_rate", 1e-30, 1e30, unit="Hz").check(self.sample_rate)


class Suspect(NamedTuple):
    """Values that may not be samples: their lines in the file, why, and whether they were set aside."""

    lines: tuple[int, ...]
    message: str
    dropped: bool


class PreviewRow(NamedTuple):
    """A row as the file has it. `skipped` says why it is no part of the table, `doubt` why it is suspect."""

    line: int
    cells: tuple[str, ...]
    skipped: str = ""
    doubt: str = ""
    dropped: bool = False


class Preview(NamedTuple):
    """A file's first and last rows, with those that were left out. `chosen` and `axis` index `headings`."""

    place: str = "Line"
    headings: tuple[str, ...] = ()
    chosen: tuple[int, ...] = ()
    axis: int | None = None
    rows: tuple[PreviewRow, ...] = ()


class Recorded(NamedTuple):
    """A file's samples, evenly spaced and with NaN for gaps, and their rate in Hz if the file shows it."""

    values: Samples
    sample_rate: float | None
    notes: list[str]
    warnings: list[str]
    likely_rate: float | None = None  # If times without a unit are in seconds.


@dataclass(repr=False)
class Reading:
    """A signal, the data that it came from, and an account of the reading.

    `x` and `y` are the data as read. `spectrum` (ω, f) and `autocorrelation` are what the data
    itself shows, to set beside the model. `sample_rate` is a recording's, in Hz, if the file shows it.
    `two_sided` says that a spectrum had both sides, and so can be read as real or as I/Q.
    """

    signal: Signal
    model: str
    x: Floats
    y: Samples
    spectrum: tuple[Floats, Floats] | None
    autocorrelation: Samples | None
    notes: list[str]
    warnings: list[str]
    column: str = ""
    order: int | None = None
    time_skips: bool = False
    sample_rate: float | None = None
    suspects: tuple[Suspect, ...] = ()
    preview: Preview = Preview()  # noqa: RUF009  (It is a tuple.)
    two_sided: bool = False

    def __repr__(self) -> str:
        count = np.count_nonzero(~np.isnan(self.y))
        lines = [f"Reading of {count:,} values from {self.column}: {self.model}"]
        return "\n".join(lines + [f"  Warning: {warning}" for warning in self.warnings])
