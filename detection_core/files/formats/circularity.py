"""Whether values that come in pairs are I and Q, two channels of sound, or one real record.

I/Q samples are circular: their spectrum at +f is unrelated to that at −f. Two channels of sound are not,
since they share what they pick up or differ in level.
"""

import numpy as np
from numpy.typing import NDArray

from .storage import Values

_BLOCK, _FEWEST_VALUES = 128, 16
# With fewer pairs than this, a real relation may not stand out from chance.
ENOUGH_PAIRS = 8192


@np.errstate(invalid="ignore")
def _mirrors(values: Values) -> bool:
    """Whether the spectrum at −f clearly follows that at +f, in the noise or in the bursts."""
    blocks = values[: len(values) // _BLOCK * _BLOCK].astype(complex).reshape(-1, _BLOCK)
    blocks = blocks[(np.abs(blocks) < 1e70).all(axis=1)]
    # Noise under one step of the converter is rounded differently in I and Q, which is no evidence.
    steps = np.diff(np.sort(blocks.real + np.pi * blocks.imag, axis=1), axis=1)
    blocks = blocks[np.count_nonzero(steps, axis=1) >= _FEWEST_VALUES]
    spectra = np.fft.fft((blocks - blocks.mean(axis=1, keepdims=True)) * np.hanning(_BLOCK))
    above, below = spectra[:, 1 : _BLOCK // 2], spectra[:, : _BLOCK // 2 : -1]
    products, powers = above * below, (np.abs(above) ** 2 + np.abs(below) ** 2) / 2
    levels = powers.sum(axis=1)
    # Equal weights let the bursts decide, and weights that level the blocks let the noise decide. A coherence
    # of 0.1 is more than a receiver's imbalance: 3 dB of gain, or 18° of phase. Bursts may also be distorted.
    for weights, coherence in ((np.ones_like(levels), 0.25), (1 / np.maximum(levels, 1e-140), 0.1)):
        shared = np.abs(weights @ products) ** 2
        chance = weights**2 @ np.abs(products) ** 2
        if np.count_nonzero((shared > 12 * chance) & (shared > coherence * (weights @ powers) ** 2)) >= 3:
            return True
    return False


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
