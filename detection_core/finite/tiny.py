"""Probabilities that are too small for a float, and so must never pass for zero."""

import operator
import warnings
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from math import exp, inf
from numbers import Real
from typing import NoReturn

import numpy as np

from .._support.messages import CodedWarning, Message

_WIDE = Context(prec=17, Emin=MIN_EMIN, Emax=MAX_EMAX)
_ADVICE = "Use log_miss, log_false_alarm or log_average, which are natural logs and always floats."
_SCALAR_FUNCTIONS: dict[str, Callable[..., object]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "maximum": max,
    "minimum": min,
    "absolute": abs,
    "negative": operator.neg,
    "sqrt": Decimal.sqrt,
    "log": Decimal.ln,
    "log10": Decimal.log10,
    "log2": lambda value: value.ln() / Decimal(2).ln(),
    "isfinite": Decimal.is_finite,
    "isnan": Decimal.is_nan,
}


def _refuse() -> NoReturn:
    raise TypeError(f"A probability below 1e-304 does not fit in NumPy's floats. {_ADVICE}")


def _calculate(function: Callable[..., object], *operands: object) -> object:
    """The function of these numbers, with no underflow."""
    numbers = []
    for each in operands:
        if not isinstance(each, Decimal | Real):
            _refuse()
        numbers.append(Decimal(each if isinstance(each, Decimal | int) else float(each)))
    with localcontext(_WIDE):
        result = function(*numbers)
    return TinyProbability(result) if isinstance(result, Decimal) else result


def _operators(function: Callable[..., object]) -> tuple[Callable[..., object], Callable[..., object]]:
    return (
        lambda self, other: _calculate(function, self, other),
        lambda self, other: _calculate(function, other, self),
    )


class TinyProbability(Decimal):
    """A Decimal that also does arithmetic with floats, and points to the logs where NumPy cannot hold it."""

    __add__, __radd__ = _operators(operator.add)  # type: ignore[assignment]
    __sub__, __rsub__ = _operators(operator.sub)  # type: ignore[assignment]
    __mul__, __rmul__ = _operators(operator.mul)  # type: ignore[assignment]
    __truediv__, __rtruediv__ = _operators(operator.truediv)  # type: ignore[assignment]
    __pow__, __rpow__ = _operators(operator.pow)  # type: ignore[assignment]

    def __neg__(self) -> "TinyProbability":
        return TinyProbability(self.copy_negate())

    def __abs__(self) -> "TinyProbability":
        return TinyProbability(self.copy_abs())

    def __float__(self) -> float:
        value = super().__float__()
        if self and not value:
            text = f"The probability {self:.4g} is too small for a float, and became 0. {_ADVICE}"
            warnings.warn(Message("underflow", text), CodedWarning, stacklevel=2)
        return value

    def log(self) -> float:
        return float(self.ln())

    def log2(self) -> float:
        return float(self.ln() / Decimal(2).ln())

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> object:
        # NumPy hands its scalars over as arrays of no dimensions.
        inputs = tuple(each[()] if isinstance(each, np.ndarray) else each for each in inputs)
        if method != "__call__" or options or ufunc.__name__ not in _SCALAR_FUNCTIONS:
            _refuse()
        result = _calculate(_SCALAR_FUNCTIONS[ufunc.__name__], *inputs)
        return float(result) if isinstance(result, Decimal) and ufunc.__name__.startswith("log") else result


class UsualProbability(float):
    """A float that can share a list with a tiny one. NumPy then calls these methods on each in turn."""

    __slots__ = ()

    def log(self) -> float:
        return float(np.log(float(self)))

    def log2(self) -> float:
        return float(np.log2(float(self)))

    def log10(self) -> float:
        return float(np.log10(float(self)))

    def sqrt(self) -> float:
        return float(np.sqrt(float(self)))


def probability(log: float) -> float | Decimal:
    """e^log, as a float down to 1e-304 and as a Decimal below that."""
    if log > -700 or log == -inf:
        return UsualProbability(exp(log))
    return TinyProbability(Context(prec=7, Emin=MIN_EMIN).exp(Decimal(max(log, -2e18))))
