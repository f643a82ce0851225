"""What every solver may ask of a signal."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, real_array, shown

NOWHERE = np.empty(0)


class StateSpace(NamedTuple):
    """x ← transition·x + noise, whose first entry is the signal. `stationary` is the covariance of x."""

    transition: Array
    noise: Array
    stationary: Array


class Signal(ABC):
    """A real, zero-mean, stationary Gaussian signal of unit variance. Immutable and hashable.

    A family supplies `_spectrum` and `_autocorrelation`. The other methods are hints that make the
    solvers faster or let them reach further.
    """

    def spectrum(self, omega: ArrayLike) -> Array:
        """The two-sided spectrum f at frequencies in rad/sample. Its mean over a period is 1."""
        angle = np.abs(real_array("omega", omega)) % (2 * np.pi)
        return self._spectrum(np.minimum(angle, 2 * np.pi - angle).ravel()).reshape(angle.shape)[()]

    def autocorrelation(self, lags: ArrayLike) -> Array:
        """E[sᵢ sᵢ₊ₖ] at whole lags k."""
        distance = np.abs(real_array("lags", lags))
        if (distance % 1).any() or (distance > 1e15).any():
            raise ValueError(f"lags must be whole numbers up to 1e15; got {shown(lags)}.")
        return self._autocorrelation(distance.astype(np.int64).ravel()).reshape(distance.shape)[()]

    @abstractmethod
    def _spectrum(self, omega: Array) -> Array:
        """f on a flat array of frequencies in [0, π]."""

    @abstractmethod
    def _autocorrelation(self, lags: Array) -> Array:
        """The autocorrelation on a flat array of lags ≥ 0."""

    @classmethod
    def _spectra(cls, signals: Sequence[Self], omega: Array) -> Array:
        """One row of f for each of several signals of this family."""
        return np.array([signal._spectrum(omega) for signal in signals])

    def _singularities(self, snr: float) -> Sequence[complex]:
        """Roughly where log(1 + snr·f) is singular: centre + i·half-width of each peak and notch."""
        return ()

    def _breaks(self) -> Array:
        """The frequencies at which f or its slope jumps."""
        return NOWHERE

    def _state_size(self) -> float:
        """The size of `_state_space`, which is infinite unless the spectrum is rational."""
        return np.inf

    def _state_space(self) -> StateSpace:
        raise TypeError(f"{type(self).__name__} has no finite state-space form.")

    def _set(self, **fields: Any) -> None:
        """Store checked fields on a frozen dataclass."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)


def check_signal(signal: Any) -> Signal:
    """One signal, or a ValueError."""
    if not isinstance(signal, Signal):
        raise ValueError(f"signal must be a signal such as GaussMarkov(a=0.9); got {shown(signal)}.")
    return signal
