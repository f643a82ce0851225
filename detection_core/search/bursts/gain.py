"""Changes of the floor with time: the receiver's gain, and interference that comes to stay."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._support.checks import Floats
from .arrays import quantiles, runs, widened
from .cells import Powers, white_variance

# The gain may rise by this factor (1 dB) in two blocks. A greater jump may be a burst.
_CREEP = 1.26
# The gain is measured over enough cells to know it to this share.
_GAIN_ERROR = 0.015
# Interference under this factor (1 dB) is left to the thresholds, which allow as much for drift.
_LEAST_RISE = 1.26
# A steady level's median lies within this factor (4 dB) of its lowest tenth. That of talk or song does not.
_STEADY = 2.5


@dataclass(frozen=True)
class Lasting:
    """A rise belongs to the floor once it lasts `inside` blocks, or `at_end` blocks up to either end."""

    inside: int
    at_end: int

    def lowest(self, level: Powers) -> Powers:
        """The level without its rises that do not last: a morphological opening."""
        beyond = np.full(self.inside - self.at_end, np.inf, np.float32)
        size = min(self.inside, level.size + beyond.size) | 1
        opened = ndimage.grey_opening(np.concatenate([beyond, level, beyond]), size, mode="constant")
        return opened[beyond.size : beyond.size + level.size]


def _followed(level: Floats, start: float) -> list[float]:
    """The level, held wherever it has jumped up."""
    path = [float(start)] * 2
    for value in level.tolist():
        path.append(value if value <= path[-2] * _CREEP else min(path[-2:]))
    return path[2:]


def _has_pauses(relative: Powers) -> bool:
    """Whether the power often falls far under a level. That level is then dense traffic's, and no floor."""
    return bool(np.mean(relative < 0.25) > 0.05)


def follow_gain(relative: Powers, block: int, lasting: Lasting) -> Powers:
    """The gain in each block, from the blocks' power over a first guess at each bin's floor.

    A change of gain lifts every bin alike, so only blocks that are flat in frequency tell of it.
    """
    bins, count = relative.shape
    ranked, scatter = np.sort(np.ascontiguousarray(relative.T)), white_variance(block, 1) ** 0.5
    low, middle, high = (ranked[:, round(share * (bins - 1))] for share in (0.25, 0.5, 0.75))
    flat = np.flatnonzero((high <= low * np.exp(2.5 * scatter)) & (middle > 0))
    # A narrow burst would lift the median a little, so its bins are left out.
    inliers = (ranked <= middle[:, None] * (1 + 4 * scatter)).sum(axis=1, dtype=np.int32)
    middle = ranked[np.arange(count), inliers // 2]
    span = max(5, 64 // block, round(white_variance(block, bins) / _GAIN_ERROR**2)) | 1
    if flat.size < 2 * span:
        return np.ones(count, np.float32)
    smooth = ndimage.median_filter(middle[flat], span, mode="mirror")
    level = np.interp(np.arange(count), flat, smooth).astype(np.float32)
    # A dip, as when an automatic gain control meets a burst, must not make the rest look like a rise.
    raised = np.maximum(level, quantiles(smooth, 0.2)[0])
    lowest = lasting.lowest(raised)
    forwards, backwards = _followed(raised, lowest[0]), _followed(raised[::-1], lowest[-1])[::-1]
    gain = np.minimum(np.maximum(np.maximum(forwards, backwards), lowest), level).astype(np.float32)
    if _has_pauses(middle[flat] / gain[flat]):
        return np.ones(count, np.float32)
    # Where the gain steps between two flat blocks, all the blocks between them take the higher one.
    known = np.searchsorted(flat, np.arange(count))
    return widened(
        np.maximum(gain[flat[np.maximum(known - 1, 0)]], gain[flat[np.minimum(known, flat.size - 1)]])
    )


def lasting_rises(relative: Powers, block: int, lasting: Lasting) -> Iterator[tuple[int, Powers]]:
    """Each bin whose floor is raised by interference that lasts, with the factor in each block."""
    scatter, span = white_variance(block, 1) ** 0.5, max(1, lasting.at_end // 2)
    # A rise that lasts must fill at least one of these spans.
    spans = relative[:, : relative.shape[1] // span * span].reshape(len(relative), -1, span)
    filled = (spans > _LEAST_RISE - scatter).sum(axis=2, dtype=np.int32) > 0.7 * span
    for row in np.flatnonzero(filled.any(axis=1)).tolist():
        smooth = ndimage.median_filter(relative[row], 5, mode="mirror")
        # A message that stops just short of an end does not run to it.
        smooth[[0, -1]] = np.minimum(smooth[[0, -1]], relative[row, [0, -1]] * (1 + 3 * scatter))
        lowest = lasting.lowest(smooth)
        rise = np.ones_like(lowest)
        for start, stop in runs(lowest > max(1.1, _LEAST_RISE - scatter)):
            # The lowest values of a noisy level lie under its mean. A tenth more allows for their scatter.
            over = relative[row, start:stop] / lowest[start:stop]
            low, middle = quantiles(relative[row, start:stop], 0.1, 0.5)
            if middle < _STEADY * low and not _has_pauses(over):
                bias = 1.1 * np.median(over[over <= max(1 + 8 * scatter, over.min())])
                rise[start:stop] = np.maximum(lowest[start:stop] * bias, 1)
        yield row, widened(rise)
