"""Spectra that the core makes from the user's: one behind a whitening filter, and a sum less a floor."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from .._numerics.quadrature import ANALYSIS, ORDER, Mesh
from .._support.checks import Floats, Integers, Samples, read_only
from .base import Point, Signal, StateSpace, mesh_for
from .spectra import in_blocks

# A filter's taps may exceed its output by this much before lag sums lose too many digits.
_MOST_CANCELLATION = 1e5


@lru_cache(maxsize=32)
def exact_whitener(shape: Signal) -> tuple[Samples, Samples] | None:
    """The taps that turn this signal into white noise of variance 1, if there are finitely many, and the
    weights that take an input's autocorrelation at lags 0, 1, … to the output's variance.
    """
    a = shape._autoregression()
    if a is None:
        return None
    # Any one frequency gives the gain. Where the filter is strongest, nothing cancels.
    omega = np.linspace(-np.pi, np.pi, 4 * a.size + 1)
    response = np.abs(np.exp(-1j * np.outer(omega, np.arange(a.size))) @ a)
    at = int(response.argmax())
    taps = a / (response[at] * np.sqrt(shape._at(omega[at : at + 1])[0]))
    weights = np.correlate(taps, taps, "full")[a.size - 1 :].conj() * np.where(np.arange(a.size), 2, 1)
    return read_only(taps), read_only(weights)


class _Combined(Signal):
    """A spectrum with the features of all its `_ingredients`."""

    def _ingredients(self) -> Sequence[Signal]:
        raise NotImplementedError

    @cached_property
    def iq(self) -> bool:
        return any(part.iq for part in self._ingredients())

    @cached_property
    def _even(self) -> bool:
        return all(part._even for part in self._ingredients())

    def _singularities(self, snr: float) -> Sequence[complex]:
        return [z for part in self._ingredients() for z in part._features(snr, not self._even)[0]]

    def _breaks(self) -> Floats:
        return np.concatenate([part._features(1.0, not self._even)[1] for part in self._ingredients()])


@dataclass(frozen=True, repr=False)
class Whitened(_Combined):
    """`signal` behind the filter that whitens noise of the given `shape`: f/w, over its mean `gain`."""

    signal: Signal
    shape: Signal

    def _ingredients(self) -> Sequence[Signal]:
        return self.signal, self.shape

    def _quotient(self, omega: Floats) -> Floats:
        return self.signal._at(omega) / self.shape._at(omega)

    @cached_property
    def _filtered(self) -> tuple[Samples, float] | None:
        """The taps and their output's variance, if the filter is finite and lag sums are accurate."""
        if (found := exact_whitener(self.shape)) is None:
            return None
        taps, weights = found
        gain = float((self.signal._autocorrelation(np.arange(taps.size)) @ weights).real)
        return (taps, gain) if gain * _MOST_CANCELLATION > weights[0].real else None

    @cached_property
    def _survey(self) -> tuple[Mesh, Floats]:
        """Panels on which the quotient is a polynomial to rounding, and its values on them."""
        mesh = mesh_for([(self.signal, 1.0), (self.shape, 1e6)])
        mesh = mesh.resolving(self._quotient, 1e-13)[0]
        for _ in range(2):  # Panels that integrate a function are too wide to interpolate it.
            mesh = mesh.split(np.full(mesh.widths.size, 2.0))
        return mesh, self._quotient(mesh.omega)

    @cached_property
    def gain(self) -> float:
        """⟨f/w⟩: what the filter multiplies the SNR by."""
        return self._filtered[1] if self._filtered else float(self._survey[1] @ self._survey[0].weights)

    def _spectrum(self, omega: Floats) -> Floats:
        return self._quotient(omega) / self.gain

    @classmethod
    def _spectra(cls, signals: Sequence[Self], omega: Floats) -> Floats:
        first, gains = signals[0], np.array([each.gain for each in signals])
        spectra = first.signal._spectra(
            [each.signal for each in signals], np.abs(omega) if first.signal._even else omega
        )
        return spectra / np.outer(gains, first.shape._at(omega))

    def _kind(self, snr: float) -> Hashable:
        # Within one call every signal has the same noise.
        return Whitened, id(self.shape), self.signal._kind(snr)

    def _autocorrelation(self, lags: Integers) -> Samples:
        if not self._filtered:
            mesh, values = self._survey
            series = values.reshape(-1, ORDER) @ ANALYSIS / self.gain
            return in_blocks(lambda k: mesh.transform(series, k), lags, mesh.widths.size)
        taps = self._filtered[0]
        kernel = np.correlate(taps, taps, "full") / self.gain

        def convolved(k: Integers) -> Samples:
            near = k.astype(np.int64) - np.arange(1 - taps.size, taps.size)
            distinct, places = np.unique(np.abs(near), return_inverse=True)
            values = self.signal._autocorrelation(distinct)[places.reshape(near.shape)]
            return np.where(near < 0, values.conj(), values) @ kernel

        values = in_blocks(convolved, lags, kernel.size)
        return np.where(lags == 0, 1.0, values.real if self._even else values)

    def _state_size(self) -> float:
        return self.signal._state_size() + self._filtered[0].size if self._filtered else np.inf

    @cached_property
    def _states(self) -> StateSpace:
        # The filter's partial sums come first, and then the signal's own state.
        assert self._filtered
        taps, inner = self._filtered[0] / np.sqrt(self.gain), self.signal._state_space()
        size = len(inner.noise)
        spread = np.vstack([np.outer(taps, np.eye(1, size)), np.eye(size)])
        transition = np.hstack([np.eye(taps.size + size, taps.size, k=1), spread @ inner.transition])
        noise = spread @ inner.noise @ spread.conj().T
        stationary = block_diag(np.zeros((taps.size, taps.size)), inner.stationary)
        for _ in taps:
            stationary = transition @ stationary @ transition.conj().T + noise
        return StateSpace(*map(read_only, (transition, noise, stationary)))

    def _state_space(self) -> StateSpace:
        return self._states


@dataclass(frozen=True, repr=False)
class Excess(_Combined):
    """What a sum of signals holds above a white `floor` that lies under it everywhere."""

    terms: tuple[Point, ...]
    floor: float

    @property
    def power(self) -> float:
        return sum(power for _, power in self.terms) - self.floor

    def _ingredients(self) -> Sequence[Signal]:
        return [signal for signal, _ in self.terms]

    def _spectrum(self, omega: Floats) -> Floats:
        total = np.sum([power * signal._at(omega) for signal, power in self.terms], axis=0)
        return (total - self.floor) / self.power

    def _autocorrelation(self, lags: Integers) -> Samples:
        total = sum(power * signal._autocorrelation(lags) for signal, power in self.terms)
        return (total - self.floor * (lags == 0)) / self.power
