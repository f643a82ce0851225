"""Packets in the audio of an FM receiver, which lower the noise instead of rising over it."""

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Integers
from .arrays import band_means, best_run, quantiles, runs
from .cells import Powers, white_variance

# A packet lowers some band by this factor (6 dB).
_DROP = 4
# It lowers that band by this factor (4 dB) more than another, where a change of gain lowers all alike.
_RESHAPED = 2.5
_BANDS = 16


def emptied_under(spectrum: Powers) -> np.float32:
    """The level, 40 dB under the louder bins' noise, below which a filter or a codec has emptied a bin."""
    return np.float32(quantiles(spectrum, 0.9)[0] / 1e4)


def _is_quieted(levels: Powers, held: Flags) -> bool:
    """Whether bands at these levels, where noise is at 1, show a packet rather than a change of gain.

    One band alone may fall because a carrier has paused. In filtered audio, where only the `held` bins
    have noise, a packet may lower them all alike.
    """
    low = np.sort(levels)[min(1, levels.size - 1)]
    return bool(low < 1 / _DROP and (low < levels.max() / _RESHAPED or not held.all()))


def usual_blocks(power: Powers, lowest: Powers, block: int) -> Flags | None:
    """The blocks of noise, if the noise is louder than what interrupts it; otherwise None.

    That is so when the recording begins and ends with one broad, steady spectrum, and between them falls to
    a lower spectrum of another shape.
    """
    count = power.shape[1]
    edge = max(2, count // 32)
    reference: Powers = quantiles(power[:, :edge], 0.5)[0]
    held = reference > emptied_under(reference)
    if not held.any():
        return None
    power, reference, lowest = power[held], reference[held], lowest[held]
    near = 0.1 + 2 * white_variance(block, max(1, len(power) // _BANDS)) ** 0.5
    # The first few blocks give only a rough spectrum, which those like them then refine.
    for limit in (2 * near, near):
        reference = reference + lowest / np.float32(1000)
        usual = np.abs(np.log(band_means(power / reference[:, None], _BANDS) + 1e-9)).mean(axis=0) < limit
        if not (usual.any() and _is_quieted(band_means(lowest / reference, _BANDS), held)):
            return None
        reference = quantiles(power[:, usual], 0.5)[0]
    return usual if usual.mean() >= 0.1 and usual[:edge].any() and usual[-edge:].mean() > 0.5 else None


def quietings(whitened: Powers, spectrum: Powers) -> Integers:
    """A row (start, stop) for each run of cells in which noise of this spectrum falls and changes shape."""
    held = spectrum > emptied_under(spectrum)
    whitened = whitened[held]
    bands = band_means(whitened, _BANDS)
    # Over this many cells, Gaussian noise never falls so far.
    span = int(white_variance(1, len(whitened) // len(bands)) / 0.01) | 1
    smooth = ndimage.uniform_filter1d(bands, span, axis=1)
    low, found = np.sort(smooth, axis=0)[min(1, len(bands) - 1)], []
    for start, stop in runs(ndimage.median_filter(low, span) < 0.5):
        inside = start > 0 and stop < low.size and stop - start >= span
        levels = quantiles(bands[:, start:stop], 0.5)[0]
        if inside and _is_quieted(levels, held):
            # The smoothing has blurred the ends, so they are found again in the bands that fell.
            first = max(0, start - span)
            fallen = bands[levels < 1 / _DROP, first : stop + span].mean(axis=0, dtype=float)
            found.append([first + end for end in best_run(1 / _DROP - np.minimum(fallen, 1 / 2))])
    return np.array(found, np.int64).reshape(-1, 2)
