"""The library's ranges, and the checks that name the parameter, the value and what is allowed."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Inside the solvers one array may hold any kind of number. Public signatures use the precise names.
Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Samples = NDArray[np.float64 | np.complex128]


class AccuracyWarning(UserWarning):
    """A result fell short of the accuracy that the library promises. The message says how."""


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

    def check(self, value: Any) -> float:
        """The value as a float, or a ValueError."""
        if type(value) is float and not self.whole and self.low <= value <= self.high:
            return value + 0.0  # Adding zero turns −0.0 into 0.0.
        number: Any = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
        is_number = isinstance(number, Real) and not isinstance(number, bool)
        if not (is_number and self.low <= number <= self.high) or (self.whole and number % 1):
            raise ValueError(f"{self.name} must be {self}; got {shown(value)}.")
        return float(number) + 0.0

    def count(self, value: Any) -> int:
        """The value as an int, or a ValueError."""
        return int(self.check(value))


SNR_DB = Range("snr_db", -40, 80, unit="dB")
BANDWIDTH = Range("m", 0, 64, whole=True)
SAMPLES = Range("n", 1, 10**9, whole=True)
PRIOR = Range("prior", 1e-9, 1 - 1e-6)
FALSE_ALARM = Range("false_alarm", 1e-300, 0.999)
TARGET_ERROR = Range("error", 1e-300, 0.999)
NOISE_VARIANCE = Range("noise_variance", 1e-100, 1e100)


def linear(snr_db: float) -> float:
    """The power ratio that a checked SNR in decibels stands for."""
    return 10.0 ** (SNR_DB.check(snr_db) / 10)


def real_array(name: str, values: Any) -> Array:
    """Finite real numbers as a float array of the same shape."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be real numbers; got {shown(values)}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite; got {shown(array[~np.isfinite(array)].flat[0])}.")
    return array.astype(float, copy=False)


def real_tuple(name: str, values: Any, most: int, least: int = 1) -> tuple[float, ...]:
    """A flat list of finite numbers, of bounded length, in hashable form."""
    array = real_array(name, values)
    if array.ndim != 1 or not least <= array.size <= most:
        got = f"{array.size:,} of them" if array.ndim == 1 else shown(values)
        raise ValueError(f"{name} must be a flat list of {least} to {most:,} numbers; got {got}.")
    return tuple((array + 0.0).tolist())


def flag(name: str, value: Any) -> bool:
    """A true or false argument."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {shown(value)}.")
    return bool(value)


def read_only(array: Array) -> Array:
    """The same array, locked, for a frozen result or a cached value."""
    array.flags.writeable = False
    return array
