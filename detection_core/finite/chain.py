"""log det(I − t·QΣ) for rational spectra, exactly, in O(log n) steps and at complex t.

The observations come from a Gauss–Markov state, and exp(t·yᴴQy/2) is a product of local Gaussian
factors. A stretch of the record is summed up by one Gaussian kernel between the states at its two
ends. Two kernels merge into one, so the length can be doubled at each step.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..checks import Array
from ..signals import Signal, StateSpace


class _Stretch(NamedTuple):
    """exp(−(log_det + xᵀ·precision·x)/2) times the normal density of the end state, given the start x."""

    gain: Array
    covariance: Array
    precision: Array
    log_det: Array

    def pivot(self, later: "_Stretch") -> Array:
        return np.eye(self.gain.shape[-1]) + self.covariance @ later.precision

    def then(self, later: "_Stretch") -> "_Stretch":
        pivot = self.pivot(later)
        sign, size = np.linalg.slogdet(pivot)
        sides = np.concatenate(np.broadcast_arrays(self.gain, self.covariance, pivot)[:2], axis=-1)
        gain, covariance = np.split(np.linalg.solve(pivot, sides), 2, axis=-1)
        # The values of t lie along a path that starts on the real axis, which fixes the log's branch.
        phase = 1j * np.unwrap(np.angle(sign)) if np.iscomplexobj(sign) else 0
        return _Stretch(
            later.gain @ gain,
            later.gain @ covariance @ later.gain.mT + later.covariance,
            self.gain.mT @ later.precision @ gain + self.precision,
            self.log_det + later.log_det + size + phase,
        )


@dataclass(frozen=True)
class Chain:
    """A real state process, and the matrix W(t) by which each state adds xᵀWx to t·yᵀQy.

    Its log determinant is `copies` times the one that is wanted.
    """

    states: StateSpace
    weight: Callable[[Array], Array]
    copies: int

    @classmethod
    def of(
        cls, states: StateSpace, factor: Callable[[Array], Array], varying: Array, fixed: Array
    ) -> "Chain":
        """For W(t) = factor(t)·varying + fixed. A complex process becomes a real one of twice the size."""
        matrices = [*states, varying, fixed]
        if twice := any(map(np.iscomplexobj, matrices)):
            matrices = [np.block([[each.real, -each.imag], [each.imag, each.real]]) for each in matrices]
        return cls(StateSpace(*matrices[:3]), lambda t: factor(t) * matrices[3] + matrices[4], 1 + twice)

    def _merges(self, t: Array, n: int) -> Iterator[tuple[Array, _Stretch, int]]:
        """Each merge's pivot, with the record so far and its length. Stops once the ends are independent."""
        transition, noise, stationary = self.states
        zero, start = np.zeros_like(noise), np.zeros(len(t))
        move = _Stretch(transition, noise, zero, start)
        factor = _Stretch(np.eye(len(zero)), zero, -self.weight(t[:, None, None]), start)
        record, covered = _Stretch(zero, stationary, zero, start), 0
        pivot, block = move.pivot(factor), move.then(factor)
        for bit in range(n.bit_length()):
            yield pivot, record, covered
            forgotten = bool(np.abs(block.gain).max() < 1e-8)
            if n >> bit & 1 or forgotten:
                pivot, record, covered = record.pivot(block), record.then(block), covered + (1 << bit)
                yield pivot, record, covered
            if forgotten or covered == n:
                return
            pivot, block = block.pivot(block), block.then(block)

    def log_det(self, t: Array, n: int) -> tuple[Array, int]:
        """The log determinant for the first `covered` of n samples, and `covered`.

        Past that length it is linear in n. The caller adds the rest from the spectrum, which avoids
        multiplying rounding errors by n.
        """
        for _, record, covered in self._merges(t, n):  # noqa: B007
            pass
        return record.log_det / self.copies, covered

    def defined(self, t: Array, n: int) -> Array:
        """For each real t, whether the generating function is finite there."""
        finite = np.ones(len(t), dtype=bool)
        with np.errstate(all="ignore"):
            for pivot, _, _ in self._merges(t, n):
                finite &= np.linalg.eigvals(np.nan_to_num(pivot)).real.min(axis=1) > 0
        return finite


def _scaled(signal: Signal, snr: float) -> StateSpace:
    transition, noise, stationary = signal._state_space()
    return StateSpace(transition, snr * noise, snr * stationary)


def _observed(signal: Signal, snr: float, lags: int) -> StateSpace:
    """The state (yᵢ, …, y at the last lag, signal's state), with zeros for the readings before the record."""
    inner = _scaled(signal, snr)
    size, held = len(inner.noise), lags + 1
    spread = np.vstack([np.eye(1, size), np.zeros((lags, size)), np.eye(size)])
    transition = np.hstack([np.zeros((held + size, held)), spread @ inner.transition])
    transition[:held, :held] = np.eye(held, k=-1)
    noise = spread @ inner.noise @ spread.T
    noise[0, 0] += 1
    return StateSpace(transition, noise, block_diag(np.zeros((held, held)), inner.stationary))


def energy_chain(signal: Signal, snr: float, shift: float = 0.0) -> Chain:
    """For log det(I − (t − shift)·snr·Rₙ)."""
    states = _scaled(signal, snr)
    first = np.zeros(states.noise.shape)
    first[0, 0] = 1
    return Chain.of(states, lambda t: t - shift, first, 0 * first)


def banded_chain(signal: Signal, snr: float, coefficients: tuple[complex, ...]) -> Chain:
    """For log det(I − t·QΣ), with a banded Q and Σ = I + snr·Rₙ."""
    states, b = _observed(signal, snr, len(coefficients) - 1), np.array(coefficients)
    local = np.zeros(states.noise.shape, b.dtype)
    local[0, : b.size], local[: b.size, 0] = b, b.conj()
    return Chain.of(states, lambda t: t, local, 0 * local)


def mismatched_chain(signal: Signal, snr: float, assumed: Signal, assumed_snr: float) -> Chain:
    """For log det(I − t·QΣ) + log det Σ′, with Q = I − Σ′⁻¹ the optimal detector for another signal.

    exp(t·yᵀQy/2) is the mean of exp(√t·yᵀs − sᵀs/2) over paths s of the assumed signal, times √det Σ′.
    """
    true, other = _observed(signal, snr, 0), _scaled(assumed, assumed_snr)
    states = StateSpace(*(block_diag(left, right) for left, right in zip(true, other, strict=True)))
    coupling, damping, at = np.zeros(states.noise.shape), np.zeros(states.noise.shape), len(true.noise)
    coupling[0, at] = coupling[at, 0] = damping[at, at] = 1
    return Chain.of(states, lambda t: np.sqrt(t + 0j), coupling, -damping)
