"""Sample paths of a signal."""

from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from .._support.checks import Floats, Integers, Samples

_SHORT, _LONGEST_DENSE, _LARGEST_CIRCLE = 128, 1024, 2**21

Sampler = Callable[[np.random.Generator, int], Samples]


class Signal(Protocol):
    """What a sampler asks of a signal."""

    @property
    def iq(self) -> bool: ...
    def spectrum(self, omega: Floats) -> Floats: ...
    def _autocorrelation(self, lags: Integers) -> Samples: ...
    def _state_size(self) -> float: ...
    def __hash__(self) -> int: ...


def white(rng: np.random.Generator, shape: tuple[int, ...], iq: bool) -> Samples:
    """White noise of variance 1, real or circular complex."""
    if iq:
        return (rng.standard_normal((*shape, 2)) * np.sqrt(0.5)).view(complex)[..., 0]
    return rng.standard_normal(shape)


def _by_matrix_root(signal: Signal, n: int) -> Sampler:
    values, vectors = np.linalg.eigh(toeplitz(signal._autocorrelation(np.arange(n))))
    # The Hermitian root is unique, so a seed gives the same paths with any LAPACK.
    root = ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.conj().T).conj()
    return lambda rng, count: white(rng, (count, n), signal.iq) @ root


def _on_circle(power: Floats, n: int, iq: bool) -> Sampler:
    gain, size = np.sqrt(np.maximum(power, 0)), power.size
    forward, back = (fft.fft, fft.ifft) if iq else (fft.rfft, fft.irfft)
    gain = gain if iq else gain[: size // 2 + 1]
    return lambda rng, count: back(forward(white(rng, (count, size), iq)) * gain, size)[:, :n]


@lru_cache(maxsize=4)
def path_sampler(signal: Signal, n: int) -> tuple[Sampler, int]:
    """A function that draws `count` paths of n samples, and the random samples that each path takes.

    The covariance is exact, by a matrix root or a circulant embedding. Where no embedding exists (a
    spectrum with gaps) and n is over 1,024, the spectrum is sampled on a circle at least 16 n long.
    """
    if n <= _SHORT:
        return _by_matrix_root(signal, n), n
    half = fft.next_fast_len(n, real=True)
    while True:
        power = fft.hfft(signal._autocorrelation(np.arange(half + 1)))
        if np.minimum(power, 0).mean() > -1e-13:
            return _on_circle(power, n, signal.iq), 2 * half
        if n <= _LONGEST_DENSE:
            return _by_matrix_root(signal, n), 2 * n
        if half >= 8 * n and (half >= _LARGEST_CIRCLE // 2 or np.isinf(signal._state_size())):
            break
        half *= 2
    cells = sum(signal.spectrum((np.arange(2 * half) + at) * np.pi / half) for at in np.arange(-3.5, 4) / 8)
    return _on_circle(np.asarray(cells / np.mean(cells)), n, signal.iq), 2 * half
