"""Whether values that come in pairs are I and Q, two channels of sound, or one real record.

I/Q samples are circular: their spectrum at +f is unrelated to that at −f. Two channels of sound are not,
if they share what they pick up or differ in level. But unrelated channels are circular too, so only a
spectrum that differs between +f and −f is evidence of I/Q.
"""

import numpy as np
from numpy.typing import NDArray

from .storage import Values

_BLOCK, _FEWEST_VALUES = 128, 16


@np.errstate(invalid="ignore")
def _sides(values: Values) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The spectra of short blocks at +f and at −f."""
    blocks = values[: len(values) // _BLOCK * _BLOCK].astype(complex).reshape(-1, _BLOCK)
    blocks = blocks[(np.abs(blocks) < 1e70).all(axis=1)]
    # Noise under one step of the converter is rounded differently in I and Q, which is no evidence.
    steps = np.diff(np.sort(blocks.real + np.pi * blocks.imag, axis=1), axis=1)
    blocks = blocks[np.count_nonzero(steps, axis=1) >= _FEWEST_VALUES]
    spectra = np.fft.fft((blocks - blocks.mean(axis=1, keepdims=True)) * np.hanning(_BLOCK))
    return spectra[:, 1 : _BLOCK // 2], spectra[:, : _BLOCK // 2 : -1]


def _stands_out(terms: NDArray[np.inexact], powers: NDArray[np.float64], shares: tuple[float, float]) -> bool:
    """Whether at three frequencies the blocks' terms add up beyond chance, and to a share of their power.

    Equal weights let the bursts decide, and weights that level the blocks let the noise decide.
    """
    levels = powers.sum(axis=1)
    for weights, share in zip((np.ones_like(levels), 1 / np.maximum(levels, 1e-140)), shares, strict=True):
        total, chance = np.abs(weights @ terms) ** 2, weights**2 @ np.abs(terms) ** 2
        if np.count_nonzero((total > 12 * chance) & (total > share * (weights @ powers) ** 2)) >= 3:
            return True
    return False


def _mirrors(values: Values) -> bool:
    """Whether the spectrum at −f clearly follows that at +f."""
    above, below = _sides(values)
    # A coherence of 0.1 is more than a receiver's imbalance: 3 dB of gain, or 18° of phase. Bursts may also
    # be distorted.
    return _stands_out(above * below, (np.abs(above) ** 2 + np.abs(below) ** 2) / 2, (0.25, 0.1))


def is_lopsided(pairs: Values) -> bool:
    """Whether something is 6 dB stronger at +f than at −f, or the reverse. Unrelated channels are not."""
    above, below = (np.abs(side) ** 2 for side in _sides(pairs))
    powers = above + below
    # Long noise would drown a short burst, so the cells that stand over it are also judged alone.
    loud = powers > 5 * (np.median(powers, axis=0) if powers.size else 0)
    leanings = (above - below) / np.where(loud, powers, np.inf)
    return _stands_out(above - below, powers, (0.36, 0.36)) or _stands_out(leanings, 1.0 * loud, (0.36, 0.36))


def _varies(values: NDArray[np.generic]) -> bool:
    return bool(np.count_nonzero(values[1:] != values[:-1]) >= min(64, len(values) / 4 + 1))


def is_circular(pairs: Values) -> bool:
    """Whether nothing in these complex values speaks against their being I/Q samples."""
    one_is_idle = any(
        _varies(a) and not b.any() for a, b in ((pairs.real, pairs.imag), (pairs.imag, pairs.real))
    )
    return not (one_is_idle or _mirrors(pairs))


def only_channel(pairs: Values) -> int | None:
    """The channel to read if the two are identical or the other is silent."""
    left, right = pairs.real, pairs.imag
    if _varies(left) and np.array_equal(left, right):
        return 0
    # Noise under one step of the converter can also leave I or Q at 0, but the other then has few values.
    if (left.any() and right.any()) or np.unique(pairs).size < 4:
        return None
    return 0 if left.any() else 1


@np.errstate(invalid="ignore")
def is_interleaved(values: Values) -> bool | None:
    """Whether real values are I and Q in turn, or None if they do not show it, as in white noise.

    One real record has the same statistics at even and odd places, which I and Q in turn have not. The
    difference shows as a relation between frequencies that mirror each other about a quarter of the rate.
    """
    values = values[: len(values) // 4 * 4]
    values = np.where(np.abs(values.astype(float)) < 1e70, values, 0)
    values = values - values.mean() if values.size else values
    alternates = _mirrors(values * np.tile([1, -1j, -1, 1j], len(values) // 4))
    circular = is_circular(values[0::2] + 1j * values[1::2])
    return circular if circular == alternates else None
