"""Bins whose noise is wilder than white noise, because the spectrum has a peak or an edge within them.

Such noise fades slowly, so averaging steadies it less. Its departures from the floor are scaled down until
they fit under the same thresholds as every other bin's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..._support.checks import Flags, Floats
from .arrays import halved, quantiles, widened
from .cells import Powers, white_quantile, white_variance

# For each length of box, the factor by which each bin's departures from the floor are scaled down.
Damping = dict[int, Powers]

# Noise must fit under a threshold this many standard deviations up, which is about where thresholds lie.
_SCORE = 6
# A power that fades as one does is exponential, and then reaches this many times its median.
_FADING = 30
# The lowest tenth of such a power lies 8 dB under its median. A pause lies this far under (15 dB).
_PAUSED = 30
# Wind and rumble lift the low end of a spectrum by about this much, over 1, and are no bursts.
_RUMBLE = 2


def damp(means: Powers, factors: Powers) -> Powers:
    """Divide each bin's departures from 1 by its factor, in place."""
    if (rows := np.flatnonzero(factors > 1)).size:
        means[rows] = 1 + (means[rows] - 1) / factors[rows, None]
    return means


@dataclass(frozen=True)
class SteepBins:
    """`where` marks the bins at a peak or an edge of the spectrum. The other flags are for those bins alone.

    A `narrow` peak is high enough to fade deeply. At an `edge` there is no peak, so no fade is slow.
    """

    where: Flags
    narrow: Flags
    edge: Flags

    @classmethod
    def of(cls, spectrum: Powers) -> "SteepBins":
        narrow = _peaks(spectrum, 3, 4)
        where = widened(spectrum > 2 * ndimage.minimum_filter1d(spectrum, 5)) | narrow
        return cls(where, narrow[where], ~(narrow | _peaks(spectrum, 2, 2))[where])


def _peaks(spectrum: Powers, within: int, factor: float) -> Flags:
    """The bins about each one that stands this factor over a bin on either side, `within` so many."""
    sides = sliding_window_view(np.pad(spectrum, within, constant_values=np.inf), within).min(axis=1)
    below, above = sides[: spectrum.size].copy(), sides[within + 1 :].copy()
    # A peak at an end of the band has only one side.
    below[0], above[-1] = above[0], below[-1]
    return widened(widened(spectrum > factor * np.maximum(below, above)))


def _brief_spread(roots: Powers) -> Powers:
    """Each row's relative standard deviation, from near neighbours, so that a long burst does not count."""
    before, after = roots[:, :-2], roots[:, 2:]
    return np.float32(2.1) * quantiles(np.abs(after - before) / (after + before + 1e-30), 0.5)[0]


def _reach(means: Powers, white: float, steep: SteepBins) -> Floats:
    """How far over 1 each bin's mean may rise, or 0 where it is no rougher than white noise.

    The spread of the cube root is measured under the median, where bursts are not. `white` is white noise's.
    """
    count = min(means.shape[1], 2048)
    roots = np.cbrt(means[:, :: means.shape[1] // count])
    low, middle = quantiles(roots, 0.16, 0.5).astype(float)
    error = 1.4 / count**0.5

    def reach_from(middle: Floats) -> Floats:
        # No Gaussian noise spreads further than one real sample's power. A bin that does holds bursts.
        rough = (middle - low > middle * white * (1 + 2.5 * error)) & (low > 0.3 * middle)
        return np.where(rough, (middle + _SCORE * (middle - low) * (1 + error)) ** 3 - 1, 0)

    # At an edge, slow changes are not Gaussian fading. They are drift, up to a point, or else long bursts.
    fading = reach_from(low / (1 - np.minimum(_brief_spread(roots), 0.9)))
    reach = np.minimum(reach_from(middle), np.where(steep.edge, np.maximum(fading, _RUMBLE), np.inf))
    # A narrow peak may fade too slowly for its spread to be measured, so it is trusted only if it is steady.
    steady = (middle - low) * (1 + 3 * error) < 1.3 * middle * white
    return np.where(steep.narrow & ~steady, np.maximum(reach, _FADING * np.minimum(middle**3, 10)), reach)


def _busy(whitened: Powers, steep: Flags) -> Flags:
    """Those of the `steep` bins that bursts fill for most of the time, with pauses deeper than any fade."""
    lowest, middle = quantiles(whitened[:, :: whitened.shape[1] // 2048 | 1], 0.1, 0.5)
    busy = np.zeros_like(steep)
    busy[steep] = middle > _PAUSED * lowest
    # At the ends of the band, a real sample's offset fades as deeply as that.
    inner = np.ones_like(steep)
    inner[:2] = inner[-2:] = False
    return (widened(widened(busy & inner)) & inner)[steep]


def line_damping(whitened: Powers, steep: SteepBins, lengths: list[int]) -> Damping:
    """The factors for boxes of these lengths, from the whitened cells of the `steep` bins."""
    narrow, busy = steep.narrow, _busy(whitened, steep.where)
    damping, reach = {}, np.where(narrow, float(_FADING), 0)
    for length in lengths:
        white = white_variance(length, 1) ** 0.5 / 3
        # Where there are too few boxes to measure, a bin reaches as far as in shorter ones.
        if whitened.size and whitened.shape[1] >= 32:
            reach = np.maximum(_reach(whitened, white, steep), reach / 2 if length > 1 else 0)
            # The bins beside a peak hold some of it, and fade with it.
            reach = np.where(narrow, widened(reach.astype(np.float32)), reach)
            reach[busy], whitened = 0, halved(whitened)
        # The rougher a bin, the more its neighbours fade with it, up to the width of the window's main lobe.
        over_one, over_four = (reach / (white_quantile(length, width, _SCORE) - 1) for width in (1, 4))
        damping[length] = np.ones(steep.where.size, np.float32)
        damping[length][steep.where] = np.maximum(np.minimum(over_one**2, over_four), 1)
    return damping
