"""Bins whose noise is wilder than white noise, because the spectrum has a peak or an edge within them.

Such noise fades slowly, so averaging steadies it less. Its departures from the floor are scaled down until
they fit under the same thresholds as every other bin's.
"""

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Floats
from .arrays import halved, quantiles, widened
from .cells import Powers, white_variance

# For each length of box, the factor by which each bin's departures from the floor are scaled down.
Damping = dict[int, Powers]

# Noise must fit under a threshold this many standard deviations up, which is about where thresholds lie.
_SCORE = 6
# A power that fades as one does is exponential, and then reaches this many times its median.
_FADING = 30


def damp(means: Powers, factors: Powers) -> Powers:
    """Divide each bin's departures from 1 by its factor, in place."""
    if (rows := np.flatnonzero(factors > 1)).size:
        means[rows] = 1 + (means[rows] - 1) / factors[rows, None]
    return means


def steep_bins(spectrum: Powers) -> tuple[Flags, Flags]:
    """The bins at a peak or an edge of the spectrum, and those of them that are at a narrow peak."""
    below, above = (
        ndimage.minimum_filter1d(spectrum, 4, origin=side, mode="constant", cval=np.inf) for side in (1, -2)
    )
    # A peak at an end of the band has only one side.
    below[0], above[-1] = above[0], below[-1]
    narrow = widened(widened(spectrum > 4 * np.maximum(below, above)))
    return widened(spectrum > 2 * ndimage.minimum_filter1d(spectrum, 5)) | narrow, narrow


def _reach(means: Powers, white: float, narrow: Flags) -> Floats:
    """How far over 1 each bin's mean may rise, or 0 where it is no rougher than white noise.

    The spread of the cube root is measured under the median, where bursts are not. `white` is white noise's.
    """
    count = min(means.shape[1], 2048)
    low, middle = np.cbrt(quantiles(means[:, :: means.shape[1] // count], 0.16, 0.5).astype(float))
    spread, error = middle - low, 1.4 / count**0.5
    # No Gaussian noise spreads further than one real sample's power. A bin that does holds bursts.
    rough = (spread > middle * white * (1 + 2.5 * error)) & (low > 0.3 * middle)
    reach = np.where(rough, (middle + _SCORE * spread * (1 + error)) ** 3 - 1, 0)
    # A narrow peak may fade too slowly for its spread to be measured, so it is trusted only if it is steady.
    steady = spread * (1 + 3 * error) < 1.3 * middle * white
    return np.where(narrow & ~steady, np.maximum(reach, _FADING * np.minimum(middle**3, 10)), reach)


def line_damping(whitened: Powers, steep: Flags, narrow: Flags, lengths: list[int]) -> Damping:
    """The factors for boxes of these lengths, from the whitened cells of the `steep` bins."""
    damping, reach = {}, np.where(narrow[steep], float(_FADING), 0)
    for length in lengths:
        alone, several = (white_variance(length, width) ** 0.5 / 3 for width in (1, 4))
        # Where there are too few boxes to measure, a bin reaches as far as in shorter ones.
        if whitened.size and whitened.shape[1] >= 32:
            reach = np.maximum(_reach(whitened, alone, narrow[steep]), reach / 2 if length > 1 else 0)
            # The bins beside a peak hold some of it, and fade with it.
            reach = np.where(narrow[steep], widened(reach.astype(np.float32)), reach)
            whitened = halved(whitened)
        # The rougher a bin, the more its neighbours fade with it, up to the width of the window's main lobe.
        over_one, over_four = (reach / ((1 + _SCORE * spread) ** 3 - 1) for spread in (alone, several))
        damping[length] = np.ones(steep.size, np.float32)
        damping[length][steep] = np.maximum(np.minimum(over_one**2, over_four), 1)
    return damping
