"""Eigenvalues and determinants of the Hermitian Toeplitz matrices that a finite record gives."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._support.checks import Floats, Samples, read_only
from ..asymptotic.rules import threshold_rate
from ..signals import WHITE, Signal
from ..signals.base import mesh_at
from .chain import energy_chain, log_dets


class Effort(NamedTuple):
    """The largest matrix and the largest state that a finite-n computation may use.

    It stops sooner once the error in a log probability is within `allowance`.
    """

    dense: int
    states: int
    allowance: float = 1e-7

    def allowed(self, log: float) -> float:
        return self.allowance * (1 + 1e-3 * abs(log))

    @property
    def rough(self) -> "Effort":
        """For a comparison that is unlikely to be close."""
        return Effort(self.dense, self.states, 0.02)

    def within(self, error: float) -> "Effort":
        """For a result that may be out by this much, but no finer than this effort.

        The allowance is a power of ten, so that results which are remembered serve again.
        """
        if not error >= 10 * self.allowance:
            return self
        return Effort(self.dense, self.states, 10.0 ** math.floor(math.log10(min(error, 1e-3))))

    @property
    def first_level(self) -> int:
        """The samples whose eigenvalues stand for the ends of a long record, before any doubling."""
        return FIRST_LEVEL if self.allowance > 1e-3 else 2 * FIRST_LEVEL


THOROUGH = Effort(dense=2048, states=128)
# Quick answers give up sooner, and carry the error estimate that is left.
QUICK, QUICK_CURVES = Effort(dense=1024, states=32), Effort(dense=512, states=6, allowance=1e-4)
FIRST_LEVEL = 32
# Up to this length, a record's own eigenvalues are the cheapest route.
SHORT = 4 * FIRST_LEVEL


def _windows(values: Samples, size: int) -> Samples:
    """The Hankel matrix whose entry (i, j) is values[i + j], as a view."""
    return np.ndarray((size, size), values.dtype, values, 0, 2 * values.strides)


def halves(column: Samples, whole: bool = False) -> list[Floats]:
    """The matrix as real symmetric blocks, in a basis that all matrices of its size share.

    A real one splits into blocks on even and on odd vectors, at a quarter of the cost. A complex one, a
    tiny one, or with `whole` one that is to be multiplied by a complex one, is a single block.
    """
    size, half = column.size, (column.size + 1) // 2
    matrix = _windows(np.concatenate([column[::-1], column[1:].conj()]), size)[::-1]
    if whole or size <= 20 or column.dtype.kind == "c":
        return [matrix.real + matrix.imag[::-1]]
    direct, mirrored = matrix.real[:half, :half], matrix.real[::-1][:half, :half]
    even, odd = direct + mirrored, (direct - mirrored)[: size // 2, : size // 2]
    if size % 2:
        even[-1] *= math.sqrt(0.5)
        even[:, -1] *= math.sqrt(0.5)
    return [even, odd]


def _checked(result: Floats, status: int) -> Floats:
    if status:
        raise np.linalg.LinAlgError("The eigenvalues of a record's covariance could not be found.")
    return result


def _block_eigenvalues(block: Floats) -> Floats:
    # LAPACK is called directly because most blocks are so small that a wrapper would double their cost.
    values, _, status = lapack.dsyev(block.T, compute_v=0, lwork=34 * len(block))
    return _checked(values, status)


def eigenvalues(column: Samples) -> Floats:
    return np.concatenate([_block_eigenvalues(block) for block in halves(column)])


def product_eigenvalues(blocks: Sequence[Floats], covariances: Sequence[Floats]) -> Floats:
    """The eigenvalues of each symmetric block times its positive definite covariance."""
    found = []
    for block, covariance in zip(blocks, covariances, strict=True):
        values, _, status = lapack.dsygv(block.T, covariance.T, 2, "N", "L", 34 * len(block))
        found.append(_checked(values, status))
    return np.concatenate(found)


@lru_cache(maxsize=32)
def _lags(signal: Signal, count: int) -> Samples:
    return read_only(signal._autocorrelation(np.arange(count)))


def correlations(signal: Signal, n: int, snr: float = 1.0) -> Samples:
    """The first column of snr·Rₙ."""
    return np.multiply(_lags(signal, max(1 << (n - 1).bit_length(), SHORT))[:n], snr)


def banded_column(coefficients: tuple[complex, ...], n: int) -> Samples:
    given = np.array(coefficients)
    column = np.zeros(n, given.dtype)
    column[: given.size] = given[:n]
    return column


@lru_cache(maxsize=512)
def correlation_eigenvalues(signal: Signal, n: int) -> Floats:
    """The eigenvalues of Rₙ."""
    if signal == WHITE:
        return read_only(np.ones(n))
    return read_only(np.maximum(eigenvalues(correlations(signal, n)), 0))


@lru_cache(maxsize=128)
def off_diagonal_eigenvalues(coefficients: tuple[complex, ...], n: int) -> Floats:
    """The eigenvalues of a banded matrix with b₁…b_m as given and b₀ = 0."""
    if len(coefficients) == 1:
        return read_only(2 * abs(coefficients[0]) * np.sin(np.arange(1 - n, n, 2) * (np.pi / (2 * n + 2))))
    return read_only(eigenvalues(banded_column((0.0, *coefficients), n)))


@lru_cache(maxsize=512)
def dense_log_det(signal: Signal, snr: float, n: int) -> tuple[float, float]:
    """log det(I + snr·Rₙ) from the eigenvalues, and the error that their rounding leaves in it."""
    if not snr or signal == WHITE:
        return n * math.log1p(snr), 1e-15 * math.sqrt(n) * snr / (1 + snr)
    values = correlation_eigenvalues(signal, n)
    power, largest = snr * values, values.item(values.argmax())
    # Errors mostly cancel, except in eigenvalues that are zero to rounding and were clipped.
    shares, clipped = 1 / (1 + power), np.count_nonzero(values < 1e-14 * largest)
    return float(np.log1p(power).sum()), 1e-15 * largest * snr * (math.sqrt(shares.dot(shares)) + clipped / 2)


def rounding(signal: Signal, snr: float, n: int, effort: Effort) -> float:
    """The error of `dense_log_det` or, if that is too small to matter, a bound that needs no eigenvalues."""
    bound = 1.5e-15 * snr * n * n
    return bound if bound < 1e-3 * effort.allowance else dense_log_det(signal, snr, n)[1]


@lru_cache(maxsize=256)
def memory(signal: Signal, snr: float) -> float:
    """Roughly the lag over which the signal, or the filter that whitens it, remembers."""
    narrowest = min((z.imag for z in signal._singularities(snr)), default=1.0)
    return max(1 / narrowest, _mean_square(signal))


@lru_cache(maxsize=256)
def _mean_square(signal: Signal) -> float:
    mesh = mesh_at(((signal, 1.0),), 0, False)
    return float(signal._spectrum(mesh.omega) ** 2 @ mesh.weights)


def remaining_drift(drift: float, level: int, n: int, span: float) -> float:
    """A bound on a constant term's further change up to n, given its change from level/2 to level.

    It may grow linearly until n passes the memory `span`, and by `drift` at every doubling after that
    if the spectrum has a jump.
    """
    return drift * (2 + 1.5 * math.log2(n / level) + 4 * min(n, span) / level)


def extended_log_det(signal: Signal, snr: float, n: int, level: int) -> float:
    """log det(I + snr·Rₙ), exact up to `level` samples and linear in n from there (Szegő)."""
    exact = dense_log_det(signal, snr, level)[0]
    return exact if n == level else exact + (n - level) * threshold_rate(signal, snr)


def state_size(signal: Signal) -> float:
    """The real numbers in the signal's state."""
    return signal._state_size() * (1 if signal._even else 2)


@lru_cache(maxsize=512)
def _chained(signal: Signal, snr: float, n: int) -> tuple[float, int]:
    value, covered = log_dets([energy_chain(signal, snr)], np.array([[-1.0]]), np.array([n]))
    return float(value[0, 0].real), int(covered[0])


def chained_log_det(signal: Signal, snr: float, n: int) -> float:
    """log det(I + snr·Rₙ) for a signal with a state-space form."""
    # Once the record's ends are independent the rest is linear in n, so all longer records share that work.
    if not (n > 8 * SHORT and (found := _chained(signal, snr, 2**30))[1] <= n):
        found = _chained(signal, snr, n)
    return found[0] + (n - found[1]) * threshold_rate(signal, snr)


@lru_cache(maxsize=512)
def log_det(signal: Signal, snr: float, n: int, effort: Effort = THOROUGH) -> tuple[float, float]:
    """log det(I + snr·Rₙ) for any n, and an estimate of its error."""
    if n <= SHORT or not snr or signal == WHITE:
        return dense_log_det(signal, snr, n)
    level, chained = FIRST_LEVEL, state_size(signal) <= 5 * effort.states
    while True:
        level *= 2
        drift = extended_log_det(signal, snr, level, level) - extended_log_det(signal, snr, level, level // 2)
        error = (
            remaining_drift(abs(drift), level, n, memory(signal, snr)) + dense_log_det(signal, snr, level)[1]
        )
        if error < effort.allowance / (100 if chained or n <= effort.dense else 10):
            break
        # Eigenvalues serve every SNR, so a large state waits until they have had their chance.
        if chained and (state_size(signal) <= FIRST_LEVEL or level > 2 * SHORT):
            value = chained_log_det(signal, snr, n)
            return value, 1e-9 + 1e-12 * value
        if n <= effort.dense:
            return dense_log_det(signal, snr, n)
        if level >= effort.dense:
            break
    value = extended_log_det(signal, snr, n, level)
    return value, error + 1e-13 * value
