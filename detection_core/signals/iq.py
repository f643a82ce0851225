"""Any signal as I/Q samples, at a centre frequency."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.checks import Floats, Integers, Range, Samples
from .base import Signal, StateSpace, check_signal, wrapped

_CENTRE = Range("centre", -0.5, 0.5, unit="cycles/sample")


@dataclass(frozen=True, repr=False)
class IQ(Signal):
    """Circular complex samples with the spectrum of another signal, moved up in frequency.

    The noise is then circular complex too.

    Parameters
    ----------
    signal : Signal
        The signal whose spectrum is used.
    centre : float, default 0
        The shift in cycles/sample, from −0.5 to 0.5.

    Examples
    --------
    >>> from detection_core import IQ, GaussMarkov
    >>> print(f"{IQ(GaussMarkov(0.5), centre=0.25).autocorrelation(1):.2f}")
    0.00+0.50j
    """

    signal: Signal
    centre: float = 0.0

    def __post_init__(self) -> None:
        self._set(signal=check_signal(self.signal), centre=_CENTRE.check(self.centre))

    @property
    def iq(self) -> bool:
        return True

    @property
    def _turn(self) -> float:
        return 2 * np.pi * self.centre

    @property
    def _even(self) -> bool:
        return not self.centre and self.signal._even

    def _centred(self) -> tuple[Signal, float]:
        return (IQ(self.signal), self._turn) if self.centre and self.signal._even else (self, 0.0)

    def _mirrored(self) -> Signal:
        return IQ(self.signal, -self.centre) if self.signal._even else self

    def _spectrum(self, omega: Floats) -> Floats:
        return self.signal._at(wrapped(omega - self._turn) if self.centre else omega)

    @classmethod
    def _spectra(cls, signals: Sequence[Self], omega: Floats) -> Floats:
        inner, moved = signals[0].signal, wrapped(omega - signals[0]._turn)
        return inner._spectra([each.signal for each in signals], np.abs(moved) if inner._even else moved)

    def _autocorrelation(self, lags: Integers) -> Samples:
        values = self.signal._autocorrelation(lags)
        return values * np.exp(2j * np.pi * (self.centre * lags % 1)) if self.centre else values

    def _singularities(self, snr: float) -> Sequence[complex]:
        if not self.centre:
            return self.signal._singularities(snr)
        own = self.signal._singularities(snr)
        both = [*own, *(-z.conjugate() for z in own)] if self.signal._even else own
        return [complex(math.remainder(z.real + self._turn, math.tau), z.imag) for z in both]

    def _breaks(self) -> Floats:
        own = self.signal._breaks()
        if not (self.centre and own.size):
            return own
        return wrapped((np.concatenate([own, -own]) if self.signal._even else own) + self._turn)

    def _kind(self, snr: float) -> Hashable:
        return IQ, self.centre, self.signal._kind(snr)

    def _autoregression(self) -> Samples | None:
        a = self.signal._autoregression()
        return a * np.exp(1j * self._turn * np.arange(a.size)) if a is not None and self.centre else a

    def _state_size(self) -> float:
        return self.signal._state_size()

    def _state_space(self) -> StateSpace:
        states = self.signal._state_space()
        return (
            states._replace(transition=states.transition * np.exp(1j * self._turn)) if self.centre else states
        )
