"""What every solver may ask of a signal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.quadrature import Mesh
from .._support.checks import LENGTH, SEED, Array, Floats, Samples, real_array, shown
from .._support.messages import InputError
from .._support.printing import Printable
from .paths import path_sampler

NOWHERE = np.empty(0)
_BROAD = 2**-7


class StateSpace(NamedTuple):
    """x ← transition·x + noise, whose first entry is the signal. `stationary` is the covariance of x."""

    transition: Array
    noise: Array
    stationary: Array


def wrapped(omega: Array) -> Array:
    """The same frequencies in [−π, π]. Those that are there already keep every bit."""
    return omega - 2 * np.pi * np.rint(omega / (2 * np.pi))


class Signal(Printable, ABC):
    """The base class of the signals: zero-mean, stationary and Gaussian, with a variance of 1.

    A signal is real or I/Q, and is immutable and hashable. Its spectrum is two-sided with a mean of 1.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Signal
    >>> isinstance(GaussMarkov(0.9), Signal)
    True
    """

    # A family supplies `_spectrum` and `_autocorrelation`. The other private methods are hints that make the
    # solvers faster or let them reach further. An even spectrum gives its hints on [0, π] only.

    @property
    def iq(self) -> bool:
        """Whether the samples are circular complex ones."""
        return False

    def spectrum(self, omega: ArrayLike) -> Floats:
        """The two-sided power spectrum f, whose mean over a period is 1.

        Parameters
        ----------
        omega : array_like
            Frequencies in rad/sample.

        Returns
        -------
        ndarray
            The spectrum, in the shape of `omega`.
        """
        angle = wrapped(real_array("omega", omega))
        return self._at(np.clip(angle, -np.pi, np.pi).ravel()).reshape(angle.shape)[()]

    def autocorrelation(self, lags: ArrayLike) -> Samples:
        """The autocorrelation E[sᵢ₊ₖ·conj(sᵢ)].

        Parameters
        ----------
        lags : array_like of int
            The lags k, of either sign and up to 1e15 in size.

        Returns
        -------
        ndarray
            In the shape of `lags`. It is complex for an I/Q signal.
        """
        given = real_array("lags", lags)
        distance = np.abs(given)
        if (distance % 1).any() or (distance > 1e15).any():
            raise InputError(f"lags must be whole numbers up to 1e15; got {shown(lags)}.")
        values = self._autocorrelation(distance.astype(np.int64).ravel()).reshape(distance.shape)
        return (np.where(given < 0, values.conj(), values).astype(complex) if self.iq else values)[()]

    def frequencies(self) -> Floats:
        """Frequencies to plot the spectrum at, with more at each peak, notch and edge.

        Returns
        -------
        ndarray
            In rad/sample, from 0 to π, or from −π to π for an I/Q signal.
        """
        nodes = mesh_for([(self, 100.0)], whole=self.iq).omega
        low = -np.pi if self.iq else 0.0
        edges = np.clip(np.add.outer(self._features(1.0, self.iq)[1][:32], [-1e-9, 1e-9]), low, np.pi)
        return np.unique(np.r_[np.linspace(low, np.pi, 257), nodes[:: 1 + nodes.size // 1500], edges.ravel()])

    def draw(self, n: int, seed: int = 0) -> Samples:
        """Draw one random sample path.

        Parameters
        ----------
        n : int
            The number of samples, from 1 to 10⁶.
        seed : int, default 0
            From 0 to 2³² − 1. The same seed gives the same result.

        Returns
        -------
        ndarray
            The samples, which are complex for an I/Q signal.
        """
        return path_sampler(self, LENGTH.count(n))[0](np.random.default_rng(SEED.count(seed)), 1)[0]

    @abstractmethod
    def _spectrum(self, omega: Array) -> Array:
        """f on a flat array of frequencies: in [0, π] if it is even, and else in [−π, π]."""

    def _at(self, omega: Array) -> Array:
        """f anywhere in [−π, π]."""
        return self._spectrum(np.abs(omega) if self._even else omega)

    @abstractmethod
    def _autocorrelation(self, lags: Array) -> Array:
        """The autocorrelation on a flat array of lags ≥ 0. It is real if the spectrum is even."""

    @classmethod
    def _spectra(cls, signals: Sequence[Self], omega: Array) -> Array:
        """One row of f for each of several signals of one kind."""
        return np.array([signal._spectrum(omega) for signal in signals])

    @property
    def _even(self) -> bool:
        return not self.iq

    def _centred(self) -> tuple["Signal", float]:
        """An even spectrum and the angle by which this one is shifted from it, or else itself and 0."""
        return self, 0.0

    def _mirrored(self) -> "Signal":
        """The signal whose spectrum is f(−ω), if that is at hand, or else this one."""
        return self

    def _singularities(self, snr: float) -> Sequence[complex]:
        """Roughly where log(1 + snr·f) is singular: centre + i·half-width of each peak and notch."""
        return ()

    def _breaks(self) -> Array:
        """The frequencies at which f or its slope jumps."""
        return NOWHERE

    def _features(self, snr: float, whole: bool) -> tuple[Sequence[complex], Array]:
        """The singularities and the breaks, on the whole circle if asked."""
        singularities, breaks = self._singularities(snr), self._breaks()
        if whole and self._even:
            return [*singularities, *(-z.conjugate() for z in singularities)], np.concatenate(
                [breaks, -breaks]
            )
        return singularities, breaks

    def _kind(self, snr: float) -> Hashable:
        """Signals of one kind lose little by sharing a mesh: their features coincide, or are as broad."""
        features = self._singularities(snr)
        narrowest = min(z.imag for z in features) if len(features) > 1 else 0
        shape = [math.frexp(narrowest)[1], "broad"] if narrowest > _BROAD else [z.real for z in features]
        return type(self), self.iq, self._breaks().tobytes(), *shape

    def _autoregression(self) -> Array | None:
        """The filter that whitens this signal, up to a gain, if a finite one does."""
        return None

    def _state_size(self) -> float:
        """The size of `_state_space`, which is infinite unless the spectrum is rational."""
        return np.inf

    def _state_space(self) -> StateSpace:
        raise TypeError(f"{type(self).__name__} has no finite state-space form.")


class SignalFromLists(Signal):
    """A signal given by lists of numbers, which mean I/Q samples if they are complex."""

    @abstractmethod
    def _lists(self) -> tuple[Sequence[complex], ...]: ...

    @property
    def iq(self) -> bool:
        return any(isinstance(values[0], complex) for values in self._lists())

    # 1 and 1 + 0j are equal numbers, but make different signals.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and (other.iq, other._lists()) == (self.iq, self._lists())

    def __hash__(self) -> int:
        return hash(self._lists())


# The one problem that the solvers know: a signal at a linear SNR, over white noise of level 1.
Point = tuple[Signal, float]


def mesh_for(points: Iterable[Point], degree: int = 0, whole: bool = False) -> Mesh:
    """One mesh that suits all these points and a trigonometric polynomial of the given degree."""
    return _kept_mesh.__wrapped__(*_all_features(list(points), whole), degree)


def mesh_at(points: Sequence[Point], degree: int, whole: bool) -> Mesh:
    """`mesh_for`, remembered by the spectra's features, which are often the same at every SNR and level."""
    return _kept_mesh(*_all_features(points, whole), degree)


def _all_features(points: Sequence[Point], whole: bool) -> tuple[frozenset[complex], frozenset[float], bool]:
    """The singularities, the breaks, and whether the mesh must cover the whole circle."""
    whole = whole or not all(signal._even for signal, _ in points)
    features = [signal._features(snr, whole) for signal, snr in points]
    singularities = frozenset(z for found, _ in features for z in found)
    return singularities, frozenset(x for _, found in features for x in found.tolist()), whole


@lru_cache(maxsize=64)
def _kept_mesh(singularities: frozenset[complex], breaks: frozenset[float], whole: bool, degree: int) -> Mesh:
    return Mesh.around(np.fromiter(singularities, complex), np.fromiter(breaks, float), degree, whole)


def check_signal(signal: object, name: str = "signal") -> Signal:
    """One signal, or an InputError."""
    if not isinstance(signal, Signal):
        raise InputError(f"{name} must be a signal such as GaussMarkov(a=0.9); got {shown(signal)}.")
    return signal
