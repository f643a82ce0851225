"""Eigenvalues and determinants of the Hermitian Toeplitz matrices that a finite record gives."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import hankel, toeplitz

from ..checks import Array, read_only
from ..detectors import threshold_rate
from ..signals import WHITE, Signal
from ..signals.base import mesh_for
from .chain import energy_chain


class Effort(NamedTuple):
    """The largest matrix and the largest state that a finite-n computation may use."""

    dense: int
    states: int


THOROUGH = Effort(dense=2048, states=128)
FIRST_LEVEL = 32


def halves(column: Array, whole: bool = False) -> list[Array]:
    """The matrix as real symmetric blocks, in a basis that all matrices of its size share.

    A real one splits into blocks on even and on odd vectors, at a quarter of the cost. A complex one, or
    with `whole` one that is to be multiplied by a complex one, is a single block.
    """
    if whole or np.iscomplexobj(column):
        matrix = toeplitz(column)
        return [matrix.real + matrix.imag[::-1]]
    size, half = column.size, (column.size + 1) // 2
    direct = toeplitz(column[:half])
    mirrored = hankel(column[::-1][:half], column[::-1][half - 1 : 2 * half - 1])
    even, odd = direct + mirrored, (direct - mirrored)[: size // 2, : size // 2]
    if size % 2:
        even[-1] *= math.sqrt(0.5)
        even[:, -1] *= math.sqrt(0.5)
    return [even, odd] if size > 1 else [even]


def eigenvalues(column: Array) -> Array:
    return np.concatenate([np.linalg.eigvalsh(block) for block in halves(column)])


@lru_cache(maxsize=512)
def correlation_eigenvalues(signal: Signal, n: int) -> Array:
    """The eigenvalues of Rₙ."""
    if signal == WHITE:
        return read_only(np.ones(n))
    return read_only(np.maximum(eigenvalues(signal._autocorrelation(np.arange(n))), 0))


@lru_cache(maxsize=128)
def off_diagonal_eigenvalues(coefficients: tuple[complex, ...], n: int) -> Array:
    """The eigenvalues of a banded matrix with b₁…b_m as given and b₀ = 0."""
    return read_only(eigenvalues(np.r_[0, coefficients, np.zeros(n)][:n]))


def rounding(signal: Signal, snr: float, n: int) -> float:
    """The error that rounding in the eigenvalues leaves in log det(I + snr·Rₙ)."""
    values = correlation_eigenvalues(signal, n)
    # Errors mostly cancel, except in eigenvalues that are zero to rounding and were clipped.
    clipped = np.count_nonzero(values < 1e-14 * values.max())
    return 1e-15 * float(values.max()) * float(np.linalg.norm(snr / (1 + snr * values)) + snr * clipped / 2)


@lru_cache(maxsize=256)
def memory(signal: Signal, snr: float) -> float:
    """Roughly the lag over which the signal, or the filter that whitens it, remembers."""
    mesh = mesh_for([(signal, snr)])
    narrowest = min((z.imag for z in signal._singularities(snr)), default=1.0)
    return max(1 / narrowest, float(signal._spectrum(mesh.omega) ** 2 @ mesh.weights))


def still_to_come(drift: float, level: int, n: int, span: float) -> float:
    """A bound on a constant term's further change up to n, given its change from level/2 to level.

    It may grow linearly until n passes the memory `span`, and by `drift` at every doubling after that
    if the spectrum has a jump.
    """
    return drift * (2 + 1.5 * math.log2(n / level) + 4 * min(n, span) / level)


def extended_log_det(signal: Signal, snr: float, n: int, level: int) -> float:
    """log det(I + snr·Rₙ), exact up to `level` samples and linear in n from there (Szegő)."""
    exact = float(np.log1p(snr * correlation_eigenvalues(signal, level)).sum())
    return exact if n == level else exact + (n - level) * threshold_rate(signal, snr)


def state_size(signal: Signal) -> float:
    """The real numbers in the signal's state."""
    return signal._state_size() * (1 if signal._even else 2)


@lru_cache(maxsize=512)
def chained_log_det(signal: Signal, snr: float, n: int) -> float:
    """log det(I + snr·Rₙ) for a signal with a state-space form."""
    value, covered = energy_chain(signal, snr).log_det(np.array([-1.0]), n)
    return float(value[0]) + (n - covered) * threshold_rate(signal, snr)


@lru_cache(maxsize=512)
def log_det(signal: Signal, snr: float, n: int, effort: Effort = THOROUGH) -> tuple[float, float]:
    """log det(I + snr·Rₙ) for any n, and an estimate of its error."""
    if n > 4 * FIRST_LEVEL and state_size(signal) <= 5 * effort.states:
        value = chained_log_det(signal, snr, n)
        return value, 1e-9 + 1e-12 * value
    if n <= effort.dense:
        return extended_log_det(signal, snr, n, n), rounding(signal, snr, n)
    level = FIRST_LEVEL
    while True:
        level *= 2
        drift = extended_log_det(signal, snr, level, level) - extended_log_det(signal, snr, level, level // 2)
        error = still_to_come(abs(drift), level, n, memory(signal, snr)) + rounding(signal, snr, level)
        if error < 1e-8 or level >= effort.dense:
            return extended_log_det(signal, snr, n, level), error
