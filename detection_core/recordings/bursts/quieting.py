"""Packets in the audio of an FM receiver, which lower the noise instead of rising over it."""

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Integers
from .arrays import band_means, quantiles, runs
from .cells import Powers, white_variance

# A packet lowers some band by this factor (6 dB), and by as much more than another band.
_DROP = 4
_BANDS = 16


def usual_blocks(power: Powers, lowest: Powers, block: int) -> Flags | None:
    """The blocks of noise, if the noise is louder than what interrupts it; otherwise None.

    That is so when the recording begins and ends with one broad, steady spectrum, and between them falls to
    a lower spectrum of another shape.
    """
    count = power.shape[1]
    edge = max(2, count // 32)
    opening: Powers = quantiles(power[:, :edge], 0.5)[0] + lowest / 1000
    fall = band_means(opening / lowest, _BANDS)
    if np.count_nonzero(fall > _DROP) < 2 or fall.max() < _DROP * fall.min():
        return None
    distance = np.abs(np.log(band_means(power / opening[:, None], _BANDS) + 1e-9)).mean(axis=0)
    usual = distance < 0.1 + 2 * white_variance(block, max(1, len(power) // _BANDS)) ** 0.5
    return usual if usual.mean() >= 0.1 and usual[:edge].any() and usual[-edge:].mean() > 0.5 else None


def quietings(whitened: Powers) -> Integers:
    """A row (start, stop) for each run of cells in which the noise has fallen and changed its shape."""
    bands = band_means(whitened, _BANDS)
    # Over this many cells, Gaussian noise never falls so far.
    span = int(white_variance(1, len(whitened) // len(bands)) / 0.01) | 1
    smooth = ndimage.uniform_filter1d(bands, span, axis=1)
    # One band alone may fall because a carrier has paused.
    second = min(1, len(bands) - 1)
    low = np.sort(smooth, axis=0)[second]
    found = []
    for start, stop in runs(ndimage.median_filter(low, span) < 0.5):
        levels = bands[:, start:stop].mean(axis=1)
        inside = start > 0 and stop < low.size and stop - start >= span
        if inside and np.sort(levels)[second] * _DROP < min(1, levels.max()):
            found.append((start, stop))
    return np.array(found, np.int64).reshape(-1, 2)
