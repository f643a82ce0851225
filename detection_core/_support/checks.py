"""The library's ranges, and the checks that name the parameter, the value and what is allowed."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .messages import CodedWarning, InputError

# Inside the solvers one array may hold any kind of number. Public signatures use the precise names.
Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Samples = NDArray[np.float64 | np.complex128]
# What arithmetic on `Samples` gives, as far as NumPy's own annotations can tell.
Inexact = NDArray[np.inexact]


class AccuracyWarning(CodedWarning):
    """A result fell short of the accuracy that the library promises. The message says how.

    Attributes
    ----------
    code : str
        The kind of warning, such as "not-converged". It stays the same between releases.
    """


class DesignWarning(CodedWarning):
    """A detector was worked out accurately, but it cannot do all that may be expected of it.

    Attributes
    ----------
    code : str
        The kind of warning, such as "cases-clash" or "beyond-wall".
    """


def shown(value: object) -> str:
    """A value as it appears in a message, cut short if it is long."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of more than 30 digits"
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


@dataclass(frozen=True)
class Range:
    """The closed interval that a named parameter must lie in."""

    name: str
    low: float
    high: float
    whole: bool = False
    unit: str = ""

    def __str__(self) -> str:
        low, high = (f"{x:,.0f}" if self.whole else f"{x:g}" for x in (self.low, self.high))
        return f"a {'whole ' if self.whole else ''}number from {low} to {high} {self.unit}".rstrip()

    def check(self, value: object) -> float:
        """The value as a float, or an InputError."""
        if type(value) is float and not self.whole and self.low <= value <= self.high:
            return value + 0.0  # Adding zero turns −0.0 into 0.0.
        number: Any = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
        is_number = isinstance(number, Real) and not isinstance(number, bool)
        if not (is_number and self.low <= number <= self.high) or (self.whole and number % 1):
            raise InputError(f"{self.name} must be {self}; got {shown(value)}.")
        return float(number) + 0.0

    def count(self, value: object) -> int:
        """The value as an int, or an InputError."""
        return int(self.check(value))


SNR_DB = Range("snr_db", -40, 80, unit="dB")
BANDWIDTH = Range("m", 0, 64, whole=True)
SAMPLES = Range("n", 1, 10**9, whole=True)
LENGTH = Range("n", 1, 10**6, whole=True)  # Of a record that is drawn at random.
SEED = Range("seed", 0, 2**32 - 1, whole=True)
PRIOR = Range("prior", 1e-9, 1 - 1e-6)
FALSE_ALARM = Range("false_alarm", 1e-300, 0.999)
TARGET_ERROR = Range("error", 1e-300, 0.999)
NOISE_VARIANCE = Range("noise_variance", 1e-100, 1e100)


def linear(snr_db: object) -> float:
    """The power ratio that a checked SNR in decibels stands for."""
    return 10.0 ** (SNR_DB.check(snr_db) / 10)


def _masked(values: object) -> Flags | None:
    """Which entries are hidden by a mask, if any are. NumPy drops masks silently when it converts."""
    parts = values if isinstance(values, list | tuple) else [values]
    if not any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, parts))):
        return None
    mask = np.concatenate([np.ma.getmaskarray(np.ma.asarray(part)).ravel() for part in parts])
    return mask if mask.any() else None


def number_array(name: str, values: object, allow_complex: bool = True) -> Array:
    """Finite numbers as a float or complex array of the same shape."""
    if (mask := _masked(values)) is not None:
        raise InputError(
            f"{name} must be free of gaps; {np.count_nonzero(mask):,} value(s) are masked, the first at "
            f"position {mask.argmax():,}. Fill them in, or use a stretch that has none."
        )
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        raise InputError(f"{name} must be {'' if allow_complex else 'real '}numbers; got {shown(values)}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite; got {shown(array[~np.isfinite(array)].flat[0])}.")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def real_array(name: str, values: object) -> Array:
    """Finite real numbers as a float array of the same shape."""
    return number_array(name, values, allow_complex=False)


def unstacked(array: Array) -> Array:
    """A single column, as spreadsheets and MATLAB hold a list, made flat. Any other shape is left alone."""
    return array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array


def unwrapped(name: str, values: object) -> Array:
    """Finite numbers, with one number or one row, as SciPy and MATLAB give them, made a flat list."""
    array = number_array(name, values)
    return array.ravel() if array.size == max(array.shape, default=1) else array


def as_list(name: str, value: object) -> list[object] | None:
    """The entries of a sequence, or None for a single value."""
    if isinstance(value, np.ma.MaskedArray):
        value = real_array(name, value)
    if isinstance(value, np.ndarray):
        entries = unstacked(value).tolist() if value.ndim else None
    else:
        entries = list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else None
    if entries == []:
        raise InputError(f"{name} must not be an empty sequence.")
    return entries


def _flat(name: str, array: Array, most: int, least: int) -> Array:
    flat = unstacked(array)
    if flat.ndim != 1 or not least <= flat.size <= most:
        got = f"{flat.size:,} of them" if flat.ndim == 1 else f"shape {flat.shape}"
        raise InputError(f"{name} must be a flat list of {least} to {most:,} numbers; got {got}.")
    return flat + 0.0


def real_tuple(name: str, values: object, most: int, least: int = 1) -> tuple[float, ...]:
    """A flat list of finite real numbers, of bounded length, in hashable form."""
    return tuple(_flat(name, real_array(name, values), most, least).tolist())


def number_tuple(name: str, values: object, most: int) -> tuple[complex, ...]:
    """Like `real_tuple`, but if any of the numbers is complex then all of them are."""
    return tuple(_flat(name, number_array(name, values), most, 1).tolist())


def flag(name: str, value: object) -> bool:
    """A true or false argument."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False; got {shown(value)}.")
    return bool(value)


def read_only(array: Array) -> Array:
    """The same array, locked, for a frozen result or a cached value."""
    array.flags.writeable = False
    return array
