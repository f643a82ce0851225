"""Bursts that show in single cells. They are traced cell by cell, so they may have any shape."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .arrays import widened
from .cells import Powers
from .regions import VALLEY, Region, cut_apart
from .thresholds import Thresholds, damped

# A burst is traced if it reaches this factor (13 dB) over the noise. A weaker one would come in fragments.
_PLAIN = 20
# Transmitters and receivers make spurious copies of a signal about this factor (30 dB) under it.
_SPURS = 1000


def _hidden_under(power: Powers) -> Powers:
    """The power under which each cell is taken for the skirt, or a spur, of a stronger one at that time."""
    near = power
    for _ in range(4):
        near = widened(near, 0)
    return np.maximum(near / np.float32(VALLEY), widened(power.max(axis=0)) / np.float32(_SPURS))


def take_strong(whitened: Powers, floor: Powers, thresholds: Thresholds) -> list[Region]:
    """The strong regions. They are erased from `whitened`, with all that they hide."""
    threshold = thresholds.used[1, 1]
    tamed = damped(whitened, thresholds.damping[1])
    plain, peaks = max(_PLAIN, threshold), tamed.max(axis=0)
    # Only the times around a strong cell are worked on. Widening leaves a weak cell between any two of them.
    times, _ = ndimage.label(widened(peaks > threshold / 2))
    columns = np.flatnonzero(np.isin(times, times[peaks > plain]))
    if not columns.size:
        return []
    values = tamed[:, columns]
    power = (whitened[:, columns] - 1) * floor[:, columns]
    hidden = power < _hidden_under(np.where(values > threshold, power, np.float32(0)))
    # A higher threshold starts a region and a lower one ends it, so that a burst stays in one piece.
    smooth = values.copy()
    smooth[1:-1] = (values[:-2] + values[1:-1] + values[2:]) / np.float32(3)
    inside = (smooth > threshold / 3) & (values > 1) & ~hidden
    inside[:, :-1][:, np.diff(columns) > 1] = False
    labels, count = ndimage.label(inside, np.ones((3, 3)))
    seeded = np.zeros(count + 1, bool)
    seeded[labels[inside & (values > plain)]] = True
    regions = []
    for label, (rows, within) in enumerate(ndimage.find_objects(labels), 1):
        if seeded[label]:
            excess = np.where(labels[rows, within] == label, values[rows, within] - 1, np.float32(0))
            excess *= thresholds.damping[1][rows, None]
            for part in cut_apart(Region(rows.start, int(columns[within.start]), excess)):
                if (peak := float(part.excess.max()) + 1) > plain:
                    regions.append(replace(part, margin=peak / threshold))
    erased = widened(widened(seeded[labels], 0)) | hidden
    whitened[:, columns] = np.where(erased & (values > 1), np.float32(1), whitened[:, columns])
    return regions
