"""What goes into reading and what comes out: the options, and the finished reading."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .._support.checks import Floats, Range, Samples, flag, shown
from .._support.messages import InputError, Message
from ..files.formats.limits import MAX_BYTES, MAX_SAMPLES
from ..signals import Signal
from ..signals.arma import MAX_ORDER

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
                raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}; got {shown(value)}.")
        flag("detrend", self.detrend)
        flag("repair", self.repair)
        flag("consecutive", self.consecutive)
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


@dataclass(repr=False)
class Reading:
    """A signal, the data that it came from, and an account of how the file was read.

    Attributes
    ----------
    signal : Signal
        The fitted model, of unit variance.
    model : str
        The model in words.
    x, y : ndarray
        The data as read. `x` holds sample numbers from 1, lags or the file's frequencies. `y` is in the
        file's unit, with NaN for gaps.
    spectrum : tuple of ndarray or None
        The spectrum of the data itself, to set beside the model's: frequencies in rad/sample, and power
        of mean 1. None for an autocorrelation.
    autocorrelation : ndarray or None
        The autocorrelation of the data itself, from lag 0, where it is 1. None for a spectrum.
    notes : list of str
        The choices that the reader made.
    warnings : list of str
        What deserves a look. Each sentence has a stable `code`.
    column : str
        Where in the file the data was.
    order : int or None
        The order of the autoregressive model of a series.
    time_skips : bool
        Whether the time column skips samples.
    sample_rate : float or None
        The sample rate of a series, in Hz, if it is known.
    suspects : tuple
        The groups of values that may not be samples. Each has its `lines` in the file, a `message`, and
        whether it was `dropped`.
    preview : tuple
        The file's first and last `rows` and any that were left out, with the `headings` of its columns.
    two_sided : bool
        Whether a spectrum had both sides, and so can be read as real or as I/Q.
    """

    signal: Signal
    model: str
    x: Floats
    y: Samples
    spectrum: tuple[Floats, Floats] | None
    autocorrelation: Samples | None
    notes: list[str]
    warnings: list[Message]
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
