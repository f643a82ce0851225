"""The user's answers to what a table leaves open."""

from dataclasses import dataclass
from typing import ClassVar

from ..._support.checks import Range, flag, shown
from ..._support.messages import InputError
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
