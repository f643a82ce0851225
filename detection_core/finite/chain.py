"""log det(I − t·QΣ) for rational spectra, exactly, in O(log n) steps and at complex t.

The observations come from a Gauss–Markov state, and exp(t·yᴴQy/2) is a product of local Gaussian
factors. A stretch of the record is summed up by one Gaussian kernel between the states at its two
ends. Two kernels merge into one, so the length can be doubled at each step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._support.checks import Flags, Floats, Integers, Samples
from ..signals import Signal, StateSpace

# Matrix entries in one stack, which bounds the memory that many rows take.
_MOST_ENTRIES = 100_000


class _Stretch(NamedTuple):
    """exp(−(log_det + xᵀ·precision·x)/2) times the normal density of the end state, given the start x.

    The first two axes of each field are for the rows, and for the values of t in a row.
    """

    gain: Samples
    covariance: Samples
    precision: Samples
    log_det: Samples

    def take(self, rows: Flags) -> "_Stretch":
        return self if rows.all() else _Stretch(*(field[rows] for field in self))

    def on(self, states: Integers) -> "_Stretch":
        """With the other states left out at both ends."""
        gain, covariance, precision = (field[..., states[:, None], states] for field in self[:3])
        return _Stretch(gain, covariance, precision, self.log_det)


def _times(left: Samples, right: Samples) -> Samples:
    return np.multiply(left, right) if left.shape[-1] == 1 else np.matmul(left, right)


def _negatives(covariance: Samples, precision: Samples) -> Floats:
    """How many negative eigenvalues a merge adds to the exponent's quadratic form (Haynsworth).

    It may take some away: a short stretch can be singular where the whole record is not.
    """
    values, vectors = np.linalg.eigh(np.nan_to_num(covariance.real, posinf=0, neginf=0))
    roots, signs = vectors * np.sqrt(np.abs(values))[..., None, :], np.where(values < 0, -1.0, 1.0)
    joint = signs[..., None] * np.eye(signs.shape[-1]) + roots.mT @ precision.real @ roots
    added = np.linalg.eigvalsh(np.nan_to_num(joint, posinf=0, neginf=0)) <= 0
    return added.sum(axis=-1, dtype=float) - (values < 0).sum(axis=-1)


def _pivoted(covariance: Samples, precision: Samples, sides: Samples, watch: bool) -> tuple[Samples, Samples]:
    """P⁻¹·sides and log det P, for P = I + covariance·precision. With `watch`, `_negatives` for the log."""
    if covariance.shape[-1] == 1:
        pivot = np.add(1, _times(covariance, precision))
        sign = pivot[..., 0, 0]
        solved, size = np.divide(sides, pivot), np.log(np.abs(sign))
    else:
        pivot = np.add(np.eye(covariance.shape[-1]), _times(covariance, precision))
        sign, size = np.linalg.slogdet(pivot)
        pivot[~np.isfinite(size)] = np.eye(pivot.shape[-1])
        solved = np.linalg.solve(pivot, sides)
    if watch:
        return solved, _negatives(covariance, precision) + 0 * size
    if sign.dtype.kind != "c":
        return solved, size
    # The values of t lie along a path that starts on the real axis, which fixes the log's branch.
    phase = np.arctan2(sign.imag, sign.real)
    if not np.abs(phase).max() < np.pi / 2:
        phase[:, 1:] -= 2 * np.pi * np.rint((phase[:, 1:] - phase[:, :-1]) / (2 * np.pi)).cumsum(axis=1)
    return solved, size + 1j * phase


def _merge_stretches(first: _Stretch, later: _Stretch, watch: bool) -> _Stretch:
    sides, size = np.concatenate([first.gain, first.covariance], axis=-1), first.gain.shape[-1]
    solved, log_det = _pivoted(first.covariance, later.precision, sides, watch)
    carried = _times(later.gain, solved)
    return _Stretch(
        carried[..., :size],
        np.add(_times(carried[..., size:], later.gain.mT), later.covariance),
        np.add(_times(_times(first.gain.mT, later.precision), solved[..., :size]), first.precision),
        first.log_det + later.log_det + log_det,
    )


@dataclass(frozen=True)
class Chain:
    """A real state process, and the matrix W(t) by which each state adds xᵀWx to t·yᵀQy.

    Its log determinant is `copies` times the one that is wanted.
    """

    states: StateSpace
    weight: Callable[[Samples], Samples]
    copies: int

    @classmethod
    def of(
        cls, states: StateSpace, factor: Callable[[Samples], Samples], varying: Samples, fixed: Samples
    ) -> "Chain":
        """For W(t) = factor(t)·varying + fixed. A complex process becomes a real one of twice the size."""
        matrices = [*states, varying, fixed]
        if twice := any(map(np.iscomplexobj, matrices)):
            matrices = [np.block([[each.real, -each.imag], [each.imag, each.real]]) for each in matrices]
        return cls(StateSpace(*matrices[:3]), lambda t: factor(t) * matrices[3] + matrices[4], 1 + twice)

    @property
    def size(self) -> int:
        return len(self.states.noise)


def log_dets(
    chains: Sequence[Chain], t: Samples, n: Integers, watch: bool = False
) -> tuple[Samples, Integers]:
    """For chains of one size, each with a row of t: the log determinant for the first `covered` of its n
    samples, and `covered`.

    Past that length it is linear in n. The caller adds the rest from the spectrum, which avoids
    multiplying rounding errors by n. With `watch`, t is real, and the first result instead counts the
    eigenvalues that t has passed. It is 0 exactly where the generating function is finite.
    """
    most = max(_MOST_ENTRIES // (t.shape[1] * chains[0].size ** 2), 1)
    with np.errstate(all="ignore"):
        parts = [
            _doubled(chains[at : at + most], t[at : at + most], n[at : at + most], watch)
            for at in range(0, len(chains), most)
        ]
    logs, covered = (np.concatenate(each) for each in zip(*parts, strict=True))
    return logs / np.array([[chain.copies] for chain in chains]), covered


def _doubled(chains: Sequence[Chain], t: Samples, n: Integers, watch: bool) -> tuple[Samples, Integers]:
    weight = np.array([chain.weight(row[:, None, None]) for chain, row in zip(chains, t, strict=True)])
    states = np.array([chain.states for chain in chains], weight.dtype).swapaxes(0, 1)[:, :, None]
    transition, noise, covariance = states.repeat(t.shape[1], axis=2)
    zero, logs = np.zeros_like(weight), np.zeros(t.shape, weight.dtype)
    factor = _Stretch(zero + np.eye(chains[0].size), zero, -weight, logs)
    block = _merge_stretches(_Stretch(transition, noise, zero, logs), factor, watch)
    # A state that no later one depends on, such as the oldest reading, has now done its part.
    carried = np.flatnonzero(states[0].any(axis=(0, 1, 2)) if states[0].any() else [True])
    block, covariance = block.on(carried), covariance[..., carried[:, None], carried]
    rows, covered = np.arange(len(chains)), np.zeros_like(n)
    for bit in range(int(n.max()).bit_length()):
        # The ends are independent once the gain has died away. No later merge can mend a NaN, or take away
        # more negative eigenvalues than the two ends have states.
        lost = ~(block.log_det.real <= (2 * chains[0].size if watch else np.inf))
        forgotten = ((np.abs(block.gain).max(axis=(2, 3)) < 1e-8) | lost).all(axis=1)
        used = forgotten | (n[rows] >> bit & 1 > 0)
        if (at := rows[used]).size:
            # The record starts from the stationary state, so only the covariance at its end is carried.
            later, before = block.take(used), covariance[at]
            solved, log_det = _pivoted(before, later.precision, before, watch)
            covariance[at] = _times(_times(later.gain, solved), later.gain.mT) + later.covariance
            logs[at] += later.log_det + log_det
            covered[at] += 1 << bit
        going = ~forgotten & (covered[rows] < n[rows])
        if not going.any():
            break
        rows, block = rows[going], block.take(going)
        block = _merge_stretches(block, block, watch)
    return logs, covered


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


@lru_cache(maxsize=32)
def energy_chain(signal: Signal, snr: float, shift: float = 0.0, flat: float | None = None) -> Chain:
    """For log det(I − (t − shift)·snr·Rₙ), or for log det(I − t·QΣ) − n·log(1 − t·flat) with Q = flat·I."""
    states = _scaled(signal, snr)
    first = np.zeros(states.noise.shape)
    first[0, 0] = 1
    return Chain.of(
        states,
        lambda t: np.subtract(t, shift) if flat is None else np.divide(t * flat, 1 - t * flat),
        first,
        0 * first,
    )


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
