"""The two signals that the paper studies."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.checks import Array, Floats, Range
from .base import Signal, StateSpace

_CORRELATION = Range("a", -0.9999, 0.9999)
_LENGTH = Range("M", 1, 1000)


def _markov_spectrum(size: float | Array, away: Array) -> Array:
    """The spectrum for |a| = size, where `away` is the sine of half the angle from its peak."""
    # 1 − 2a cos ω + a² cancels at the peak; this form does not.
    return (1 - size) * (1 + size) / ((1 - size) ** 2 + 4 * size * away**2)


@dataclass(frozen=True, repr=False)
class GaussMarkov(Signal):
    """A first-order autoregression, whose autocorrelation is a^|k|.

    Parameters
    ----------
    a : float
        The correlation between neighbouring samples, from −0.9999 to 0.9999. At 0 the signal is white.

    Examples
    --------
    >>> from detection_core import GaussMarkov
    >>> GaussMarkov(0.5).autocorrelation([0, 1, 2])
    array([1.  , 0.5 , 0.25])
    """

    a: float

    def __post_init__(self) -> None:
        self._set(a=_CORRELATION.check(self.a))

    def _spectrum(self, omega: Array) -> Array:
        return _markov_spectrum(abs(self.a), (np.sin if self.a >= 0 else np.cos)(omega / 2))

    @classmethod
    def _spectra(cls, signals: Sequence[Self], omega: Array) -> Array:
        a = np.array([signal.a for signal in signals])[:, None]
        return _markov_spectrum(np.abs(a), np.where(a >= 0, np.sin(omega / 2), np.cos(omega / 2)))

    def _autocorrelation(self, lags: Array) -> Array:
        return self.a**lags

    def _singularities(self, snr: float) -> Sequence[complex]:
        return (complex(0 if self.a >= 0 else np.pi, 1 - abs(self.a)),)

    def _kind(self, snr: float) -> Hashable:
        return GaussMarkov, self.a >= 0

    def _autoregression(self) -> Array:
        return np.array([1.0, -self.a] if self.a else [1.0])

    def _state_size(self) -> float:
        return 1

    def _state_space(self) -> StateSpace:
        return StateSpace(np.array([[self.a]]), np.array([[(1 - self.a) * (1 + self.a)]]), np.ones((1, 1)))


def _sine_squared(angle: Floats) -> Floats:
    """By the tangent, which NumPy vectorises where it does not the sine."""
    square = np.tan(angle) ** 2
    return square / (1 + square)


@dataclass(frozen=True, repr=False)
class Triangular(Signal):
    """A moving sum of white noise, whose autocorrelation is max(0, 1 − |k|/M).

    For a whole M the spectrum is the Fejér kernel. Otherwise it is a blend of the two nearest kernels.

    Parameters
    ----------
    M : float
        The correlation length in samples, from 1 (white) to 1,000.

    Examples
    --------
    >>> from detection_core import Triangular
    >>> Triangular(4).autocorrelation([0, 1, 4])
    array([1.  , 0.75, 0.  ])
    """

    M: float

    def __post_init__(self) -> None:
        self._set(M=_LENGTH.check(self.M))

    def _spectrum(self, omega: Array) -> Array:
        return self._spectra([self], omega)[0]

    @classmethod
    def _spectra(cls, signals: Sequence[Self], omega: Array) -> Array:
        lengths, half = np.array([[each.M] for each in signals]), np.maximum(np.abs(omega), 1e-100) / 2
        whole, part = np.divmod(lengths, 1)
        total = _sine_squared(whole * half)
        if part.any():
            total = (1 - part) * total + part * _sine_squared((whole + 1) * half)
        return total / (lengths * _sine_squared(half))

    def _kind(self, snr: float) -> Hashable:
        # The notches narrow as the SNR rises, and then each length adds panels of its own to a shared mesh.
        return Triangular, int(math.log(self.M / 12 + 1) / math.log(1 + 1.3 / max(snr / 15, 0.02) ** 0.28))

    def _autocorrelation(self, lags: Array) -> Array:
        return np.maximum(0, self.M - lags) / self.M

    def _singularities(self, snr: float) -> Sequence[complex]:
        # The roots of 1 + snr·f nearest each notch, with the slow factor sin²(ω/2) held constant.
        (whole, part), length = divmod(self.M, 1), round(self.M)
        centres = np.arange(1, length // 2 + 2) * (2 * np.pi / max(length, 2))
        blend = (1 - part) + part * np.exp(1j * centres) if part else 1.0
        if part and length > 1:
            centres = centres - np.angle(blend * np.exp(1j * whole * centres)) / self.M
        depth = (1 + np.sin(centres / 2) ** 2 * (2 * self.M / snr)) / np.maximum(np.abs(blend), 0.05)
        # Where the notches are shallow, the panels must still follow the ripple of f.
        heights = np.arccosh(np.maximum(depth, 1)) + 1e-8
        # The factors are by trial: few panels, which seldom need splitting. The first notch is the narrowest,
        # and keeps its true width, since it also sets the signal's memory. The main lobe needs a panel too.
        heights[1:] /= 0.7
        return [2.2j / self.M, *(centres + 1j / (self.M * (1 / heights + 0.18) + 1.5)).tolist()]

    def _state_size(self) -> float:
        return np.ceil(self.M)

    def _state_space(self) -> StateSpace:
        # Entry i of the state is the part of the sample i steps ahead that is already decided.
        size = int(self._state_size())
        later = np.maximum.outer(np.arange(size), np.arange(size))
        noise = np.minimum(self.M - later, 1) / self.M
        return StateSpace(np.eye(size, k=1), noise, self._autocorrelation(later))


WHITE: Signal = GaussMarkov(0.0)
