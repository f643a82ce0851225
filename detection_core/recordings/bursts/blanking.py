"""A noise blanker: it zeroes impulses of a few samples before a transform can spread them over the band."""

import numpy as np
from numpy.typing import NDArray

# The values that are judged together. Gaussian noise never puts a quarter of their energy into one of them.
_ROW, _SHARE = 128, 0.25
# An impulse is what passes this many times their median energy, which is five standard deviations.
_OVER_MEDIAN = 55
_LONGEST = 8


def blank_impulses(values: NDArray[np.floating], step: float) -> int:
    """Zero the impulses among these values, which may be I and Q in turn, and count them.

    A flip of the converter by a `step` or two is noise, and no impulse.
    """
    rows = values[: values.size // _ROW * _ROW].reshape(-1, _ROW)
    energy = rows * rows
    suspects = np.flatnonzero(energy.max(axis=1) > _SHARE * (energy @ np.ones(_ROW, energy.dtype)))
    if not suspects.size:
        return 0
    energy = energy[suspects]
    limit = np.maximum(_OVER_MEDIAN * np.sort(energy)[:, [_ROW // 2]], (3 * step) ** 2)
    impulses = energy > limit
    impulses[np.count_nonzero(impulses, axis=1) > _LONGEST] = False
    rows[suspects] = np.where(impulses, 0, rows[suspects])
    return int(np.count_nonzero(impulses.any(axis=1)))
