"""Signals with a rational spectrum: white noise through a stable filter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import hankel
from scipy.signal import lfilter

from ..checks import Array, Range, read_only, real_tuple
from ..quadrature import Mesh
from .base import NOWHERE, Signal, StateSpace

MAX_ORDER = 256
MAX_POLE_RADIUS = 0.9999
# A(ω) is a sum of terms of order 1. If it falls this far below them, rounding hides the peak's shape.
MAX_CANCELLATION = 1e9

_FREQUENCY = Range("frequency", 0.001, 0.499, unit="cycles/sample")
_SHARPNESS = Range("sharpness", 0, MAX_POLE_RADIUS)


def _power(coefficients: Sequence[float], omega: Array) -> Array:
    """|Σ cₖ e^(ikω)|², in extended precision where the terms cancel and the platform has it."""
    size = np.abs(polynomial.polyval(np.exp(1j * omega), coefficients))
    delicate = size < 1e-3 * np.abs(coefficients).sum()
    if delicate.any():
        size[delicate] = np.abs(
            polynomial.polyval(np.exp(1j * omega[delicate].astype(np.longdouble)), coefficients)
        )
    return size**2


def _as_frequencies(roots: Array) -> Array:
    roots = roots[(roots.imag >= 0) & (np.abs(roots) > 1e-3)]
    return np.abs(np.angle(roots)) + 1j * np.abs(np.log(np.abs(roots)))


class _Filtered(Signal):
    """The output of lfilter(b, a, white noise), scaled to unit variance."""

    def _filter(self) -> tuple[Array, Array]:
        """(b, a), with a[0] = 1."""
        raise NotImplementedError

    @cached_property
    def _poles(self) -> Array:
        return np.roots(self._filter()[1]).astype(complex)

    @cached_property
    def _zeros(self) -> Array:
        b = self._filter()[0]
        return np.roots(np.where(np.abs(b) > 1e-30, b, 0)).astype(complex)

    def _shape(self, omega: Array) -> Array:
        b, a = self._filter()
        return _power(b.tolist(), omega) / _power(a.tolist(), omega)

    @cached_property
    def _head(self) -> Array:
        """The autocovariance of the unscaled output, as far as the lag where the recursion takes over."""
        order = max(map(len, self._filter()))
        mesh = Mesh.around(_as_frequencies(self._poles), NOWHERE, order)
        mesh, _ = mesh.resolving(self._shape, 1e-12)
        return mesh.moments(self._shape(mesh.omega), order)

    def _spectrum(self, omega: Array) -> Array:
        return self._shape(omega) / self._head[0]

    @cached_property
    def _memory(self) -> int:
        """A lag past which the impulse response and the autocorrelation are far below rounding."""
        radius = max(float(np.abs(self._poles).max(initial=0)), 0.1)
        return self._head.size + int(60 / -np.log(radius))

    def _autocorrelation(self, lags: Array) -> Array:
        head, a = self._head / self._head[0], self._filter()[1]
        last = min(int(lags.max(initial=0)), self._memory)
        drive = np.zeros(max(last + 1, head.size), dtype=np.longdouble)
        drive[: head.size] = np.convolve(head.astype(np.longdouble), a)[: head.size]
        values = lfilter([1.0], a, drive).astype(float)
        values[: head.size] = head
        return np.where(lags <= last, values[np.minimum(lags, last)], 0.0)

    def _singularities(self, snr: float) -> Sequence[complex]:
        notches = _as_frequencies(self._zeros) + 0.3j / np.sqrt(max(snr, 1.0)) / (self._zeros.size + 1)
        return np.concatenate([_as_frequencies(self._poles), notches]).tolist()

    def _state_size(self) -> float:
        b, a = self._filter()
        return max(b.size, a.size - 1)

    @cached_property
    def _predictor(self) -> StateSpace:
        # Entry i of the state predicts the sample i steps ahead, so all entries are of order 1.
        b, a = self._filter()
        size = int(self._state_size())
        transition = np.eye(size, k=1)
        transition[-1, size - a.size + 1 :] = -a[:0:-1]
        impulse = np.zeros(size)
        impulse[0] = 1 / np.sqrt(self._head[0])
        response = lfilter(b, a, impulse)
        index = np.arange(size)
        unknown = hankel(np.r_[0.0, response[:-1]][::-1])[::-1]
        stationary = self._autocorrelation(np.abs(index[:, None] - index).ravel()).reshape(size, size)
        parts = (transition, np.outer(response, response), stationary - unknown @ unknown.T)
        return StateSpace(*map(read_only, parts))

    def _state_space(self) -> StateSpace:
        return self._predictor


@dataclass(frozen=True)
class ARMA(_Filtered):
    """White noise through scipy.signal.lfilter(b, a), scaled to unit variance.

    a[0]·s[i] + a[1]·s[i−1] + … = b[0]·w[i] + b[1]·w[i−1] + …, so `ARMA(a=[1, -0.9])` is
    `GaussMarkov(0.9)`. Each order is at most 256, and the poles lie within radius 0.9999.
    """

    b: Sequence[float] = (1.0,)
    a: Sequence[float] = (1.0,)

    def __post_init__(self) -> None:
        self._set(b=real_tuple("b", self.b, MAX_ORDER + 1), a=real_tuple("a", self.a, MAX_ORDER + 1))
        if not any(self.b):
            raise ValueError("b must not be all zeros: such a signal has no power.")
        if abs(self.a[0]) <= 1e-100 * max(map(abs, self.a)):
            raise ValueError("a[0] must not be 0. The list starts with the weight of s[i], usually 1.")
        radius = float(np.abs(self._poles).max(initial=0))
        if radius > MAX_POLE_RADIUS + 1e-12:
            fault = "is unstable" if radius >= 1 else "is too close to unstable"
            raise ValueError(
                f"The model {fault}: a has a pole of radius {radius:.6g}, and the most allowed is "
                f"{MAX_POLE_RADIUS}. Signs follow SciPy: s[i] = 0.9·s[i−1] + w[i] is a = 1, −0.9."
            )
        a = self._filter()[1]
        lowest = np.sqrt(_power(a.tolist(), np.abs(np.angle(self._poles))).min(initial=1))
        if lowest * MAX_CANCELLATION < np.abs(a).sum():
            raise ValueError(
                "a has poles so tightly clustered near the unit circle that double-precision coefficients "
                "do not determine its spectrum. Lower the order, or give the spectrum as a function."
            )

    def _filter(self) -> tuple[Array, Array]:
        return np.array(self.b) / max(map(abs, self.b)), np.array(self.a) / self.a[0]


@dataclass(frozen=True)
class Resonance(_Filtered):
    """An AR(2) signal with poles at sharpness·e^(±2πi·frequency).

    `frequency` is in cycles/sample, from 0.001 to 0.499. `sharpness` is the pole radius, from 0 (white)
    to 0.9999; a sharp peak is about (1 − sharpness)/π cycles/sample wide at half power.
    """

    frequency: float
    sharpness: float

    def __post_init__(self) -> None:
        self._set(frequency=_FREQUENCY.check(self.frequency), sharpness=_SHARPNESS.check(self.sharpness))

    def _filter(self) -> tuple[Array, Array]:
        radius = self.sharpness
        return np.ones(1), np.array([1, -2 * radius * np.cos(2 * np.pi * self.frequency), radius**2])
