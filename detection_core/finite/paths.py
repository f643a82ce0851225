"""Sample paths of a signal."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from ..checks import Array
from ..signals import Signal

_SHORT, _LONGEST_DENSE, _LARGEST_CIRCLE = 128, 1024, 2**21

Sampler = Callable[[np.random.Generator, int], Array]


def _by_matrix_root(signal: Signal, n: int) -> Sampler:
    values, vectors = np.linalg.eigh(toeplitz(signal._autocorrelation(np.arange(n))))
    # The symmetric root is unique, so a seed gives the same paths with any LAPACK.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return lambda rng, count: rng.standard_normal((count, n)) @ root


def _on_circle(power: Array, n: int) -> Sampler:
    gain, size = np.sqrt(np.maximum(power, 0)), 2 * (power.size - 1)
    return lambda rng, count: fft.irfft(fft.rfft(rng.standard_normal((count, size))) * gain, size)[:, :n]


@lru_cache(maxsize=2)
def path_sampler(signal: Signal, n: int) -> tuple[Sampler, int]:
    """A function that draws `count` paths of n samples, and the random numbers that each path takes.

    The covariance is exact, by a matrix root or a circulant embedding. Where no embedding exists (a
    spectrum with gaps) and n is over 1,024, the spectrum is sampled on a circle at least 16 n long.
    """
    if n <= _SHORT:
        return _by_matrix_root(signal, n), n
    half = fft.next_fast_len(n, real=True)
    while True:
        power = fft.dct(signal._autocorrelation(np.arange(half + 1)), type=1)
        if np.minimum(power, 0).mean() > -1e-13:
            return _on_circle(power, n), 2 * half
        if n <= _LONGEST_DENSE:
            return _by_matrix_root(signal, n), 2 * n
        if half >= 8 * n and (half >= _LARGEST_CIRCLE // 2 or np.isinf(signal._state_size())):
            break
        half *= 2
    cells = signal.spectrum((np.arange(half + 1)[:, None] + np.arange(-3.5, 4) / 8) * np.pi / half).mean(
        axis=1
    )
    return _on_circle(cells * half / np.trapezoid(cells), n), 2 * half
