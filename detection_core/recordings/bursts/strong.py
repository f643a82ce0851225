"""Bursts that show in single cells. They are traced cell by cell, so they may have any shape."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Integers
from .arrays import runs, widened
from .cells import Powers
from .damping import damped
from .regions import VALLEY, Region, cut_apart
from .thresholds import Thresholds

# A burst is traced if it reaches this factor (13 dB) over the noise. A weaker one would come in fragments.
_PLAIN = 20
# Transmitters and receivers make spurious copies of a signal about this factor (30 dB) under it.
_SPURS = 1000
# What is shorter than this many cells, and far under another burst at that time, is a speck of its splatter.
_SPECK = 12


def _hidden_under(power: Powers, strongest: Powers) -> Powers:
    """The power under which each cell is taken for the skirt, or a spur, of a stronger one at that time."""
    near = power.copy()
    for shift in (1, 2, 1):  # The greatest within four bins.
        np.maximum(near[shift:], power[:-shift], out=near[shift:])
        np.maximum(near[:-shift], power[shift:], out=near[:-shift])
        power = near.copy()
    near *= np.float32(1 / VALLEY)
    return np.maximum(near, strongest / np.float32(_SPURS), out=near)


def _worth_tracing(
    labels: Integers, count: int, values: Powers, power: Powers, strongest: Powers, plain: float
) -> tuple[Flags, Flags]:
    """For each label, whether it has a plain cell, and one within 20 dB of the strongest at that time."""
    cells = np.flatnonzero(labels)
    owners = labels.ravel()[cells]
    seeded = np.bincount(owners[values.ravel()[cells] > plain], minlength=count + 1) > 0
    leads = power.ravel()[cells] * VALLEY > strongest[cells % strongest.size]
    return seeded, np.bincount(owners[leads], minlength=count + 1) > 0


def _bridge_clicks(whitened: Powers, blanked: Integers) -> None:
    """Fill the few cells that a click has blanked from those beside them, so that it cuts no weak burst."""
    flags = np.zeros(whitened.shape[1], bool)
    flags[blanked] = True
    for start, stop in runs(flags[1:-1]).tolist():
        if stop - start <= 5:
            whitened[:, start + 1 : stop + 1] = np.minimum(whitened[:, start], whitened[:, stop + 1])[:, None]


def take_strong(whitened: Powers, floor: Powers, block: int, thresholds: Thresholds) -> list[Region]:
    """The strong regions. They are erased from `whitened`, with all that they hide.

    `floor` has a column for each `block` cells.
    """
    threshold, damping = thresholds.used[1, 1], thresholds.damping[1]
    tamed = damped(whitened, damping)
    plain, peaks = max(_PLAIN, threshold), tamed.max(axis=0)
    # Only the times around a strong cell are worked on. Widening leaves a weak cell between any two of them.
    times = [
        (start, stop)
        for start, stop in runs(widened(peaks > threshold / 2)).tolist()
        if peaks[start:stop].max() > plain
    ]
    if not times:
        return []
    columns = np.concatenate([np.arange(*time) for time in times])
    values = tamed.take(columns, axis=1)
    power = (values - 1) * damping[:, None] * floor.take(columns // block, axis=1)
    raised = power * (values > threshold)
    strongest = widened(raised.max(axis=0))
    hidden = power < _hidden_under(raised, strongest)
    # A higher threshold starts a region and a lower one ends it, so that a burst stays in one piece.
    sums = 3 * values
    sums[1:-1] = values[:-2] + values[1:-1] + values[2:]
    inside = (sums > threshold) & (values > 1) & ~hidden
    inside[:, :-1][:, np.diff(columns) > 1] = False
    labels, count = ndimage.label(inside, np.ones((3, 3)))
    seeded, leading = _worth_tracing(labels, count, values, power, strongest, plain)
    regions = []
    boxes = ndimage.find_objects(labels)
    for label in np.flatnonzero(seeded).tolist():
        rows, within = boxes[label - 1]
        if leading[label] or within.stop - within.start >= _SPECK:
            excess = (values[rows, within] - 1) * (labels[rows, within] == label) * damping[rows, None]
            for part in cut_apart(Region(rows.start, int(columns[within.start]), excess)):
                if (peak := float(part.excess.max()) + 1) > plain:
                    regions.append(replace(part, margin=peak / threshold))
    taken = widened(widened(seeded.take(labels), 0)) | hidden
    erased, at = taken & (values > 1), 0
    for start, stop in times:
        np.copyto(whitened[:, start:stop], 1, where=erased[:, at : at + stop - start])
        at += stop - start
    _bridge_clicks(whitened, columns[taken.sum(axis=0, dtype=np.uint8) > 0.75 * len(taken)])
    return regions
