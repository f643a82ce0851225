"""Bursts that show in single cells. They are traced cell by cell, so they may have any shape."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Integers
from .arrays import block_means, quantiles, runs, widened
from .cells import Powers
from .regions import VALLEY, Region, cut_apart
from .thresholds import Thresholds

# A burst is traced if it reaches this factor (13 dB) over the noise. A weaker one would come in fragments.
_PLAIN = 20
# Transmitters and receivers make spurious copies of a signal about this factor (30 dB) under it.
_SPURS = 1000
# A patch of fewer cells than this, far under another burst at that time, is a speck of its splatter.
_SPECK = 36


def _hidden_under(power: Powers) -> Powers:
    """The power under which each cell is taken for the skirt of a stronger one at that time."""
    near = power.copy()
    for shift in (1, 2, 1):  # The greatest within four bins.
        np.maximum(near[shift:], power[:-shift], out=near[shift:])
        np.maximum(near[:-shift], power[shift:], out=near[:-shift])
        power = near.copy()
    near *= np.float32(1 / VALLEY)
    return near


def _spans(places: Integers, labels: Integers, chosen: Integers) -> list[slice]:
    """For each chosen label, the span of the places that bear it."""
    size = labels.max(initial=0) + 1
    firsts, lasts = np.full(size, places.max(initial=0)), np.zeros(size, places.dtype)
    np.minimum.at(firsts, labels, places)
    np.maximum.at(lasts, labels, places)
    return list(map(slice, firsts[chosen].tolist(), (lasts[chosen] + 1).tolist()))


@dataclass(frozen=True)
class _Busy:
    """The cells of the times at which something is strong, side by side. `columns` are their places.

    `values` is their whitened power, `power` their power over the noise, and `strongest` the greatest such
    power at each time, or just before or after it.
    """

    columns: Integers
    values: Powers
    power: Powers
    strongest: Powers
    plain: float

    def patches(self, inside: Flags) -> tuple[list[tuple[slice, slice, Flags]], Flags]:
        """The rows, columns and cells of each connected patch that has a plain cell, and all their cells.

        Specks of splatter are among the cells, but not among the patches.
        """
        labels, count = ndimage.label(inside, np.ones((3, 3)))
        cells = np.flatnonzero(inside)
        patch_of, places = labels.ravel()[cells], np.divmod(cells, self.columns.size)
        leads = self.power.ravel()[cells] * VALLEY > self.strongest[places[1]]
        sizes, leading, seeds = (
            np.bincount(each, minlength=count + 1)
            for each in (patch_of, patch_of[leads], patch_of[self.values.ravel()[cells] > self.plain])
        )
        taken, patches = np.zeros_like(inside), []
        taken.ravel()[cells] = seeds[patch_of] > 0
        chosen = np.flatnonzero((seeds > 0) & ((leading > 0) | (sizes >= _SPECK)))
        for label, rows, columns in zip(
            chosen.tolist(), *(_spans(each, patch_of, chosen) for each in places), strict=True
        ):
            own = labels[rows, columns] == label
            if len(own) > len(inside) / 2:
                # A click does not take with it the cells of a weak burst that it touches.
                plain = np.flatnonzero((own & (self.values[rows, columns] > self.plain)).any(axis=0))
                if plain[-1] - plain[0] < 2:
                    taken[rows, columns] &= ~own
                    own[:, : plain[0]] = own[:, plain[-1] + 1 :] = False
                    taken[rows, columns] |= own
            patches.append((rows, columns, own))
        return patches, taken


def _above_noise(values: Powers, threshold: float) -> Flags:
    """The cells that continue a region. A lower threshold than that which starts it keeps it in one piece."""
    sums = 3 * values
    sums[1:-1] = values[:-2] + values[1:-1] + values[2:]
    return (sums > threshold) & (values > 1)


def _bridge_clicks(whitened: Powers, blanked: Integers) -> None:
    """Fill the few cells that a click has blanked from those beside them, so that it cuts no weak burst."""
    flags = np.zeros(whitened.shape[1], bool)
    flags[blanked] = True
    for before, last in runs(flags[1:-1]).tolist():
        if last - before <= 5:
            whitened[:, before + 1 : last + 1] = whitened[:, [before, last + 1]].min(axis=1, keepdims=True)


def _spurs(values: Powers, power: Powers, strongest: Powers) -> Flags:
    """The cells that a far stronger signal may have raised.

    It splashes over the band at its ends, and its spurs and its own noise last as long as it does. So what
    stands far over all that lasts is a burst of its own, however much weaker.
    """
    faint = power < strongest / np.float32(_SPURS)
    spans = runs(values.max(axis=0) > _SPURS / 8)
    for start, stop in spans[spans[:, 1] - spans[:, 0] >= 24].tolist():
        inner = np.s_[:, start + 2 : stop - 2]
        excess = (values[inner] - 1) * faint[inner]
        means = block_means(excess, 8)
        lasting = ndimage.uniform_filter1d(means, 9, axis=0).min(axis=1)
        # Spurs that come and go, as those of a hopping signal, show in the mean of most bins.
        lasting = np.maximum(lasting, quantiles(means.mean(axis=1), 0.5)[0] - 0.05)
        faint[inner] &= (excess < 100 * lasting[:, None]) & (lasting[:, None] > 0)
    return faint


def take_strong(whitened: Powers, floor: Powers, block: int, thresholds: Thresholds) -> list[Region]:
    """The strong regions. They are erased from `whitened`, with all that they hide.

    `whitened` is damped as single cells are. `floor` has a column for each `block` cells.
    """
    threshold, damping = thresholds.used[1, 1], thresholds.damping[1]
    plain, peaks = max(_PLAIN, threshold), whitened.max(axis=0)
    # Only the times around a strong cell are worked on. Widening leaves a weak cell between any two of them.
    times = [(a, b) for a, b in runs(widened(peaks > threshold / 2)).tolist() if peaks[a:b].max() > plain]
    if not times:
        return []
    columns = np.concatenate([np.arange(*time) for time in times])
    values = whitened.take(columns, axis=1)
    excess = (values - 1) * damping[:, None]
    power = excess * floor.take(columns // block, axis=1)
    raised = power * (values > threshold)
    busy = _Busy(columns, values, power, widened(raised.max(axis=0)), plain)
    hidden = (power < _hidden_under(raised)) | _spurs(values, power, busy.strongest)
    inside = _above_noise(values, threshold) & ~hidden
    inside[:, :-1][:, np.diff(columns) > 1] = False

    regions, (patches, taken) = [], busy.patches(inside)
    for rows, within, own in patches:
        for part in cut_apart(Region(rows.start, columns.item(within.start), excess[rows, within] * own)):
            if (peak := float(part.excess.max()) + 1) > plain:
                regions.append(Region(part.low, part.start, part.excess, peak / threshold))

    taken = widened(widened(taken, 0)) | hidden
    # Arithmetic is several times quicker here than assigning through a mask.
    erased, at = taken & (values > 1), 0
    values *= ~erased
    values += erased
    for start, stop in times:
        whitened[:, start:stop] = values[:, at : at + stop - start]
        at += stop - start
    _bridge_clicks(whitened, columns[taken.sum(axis=0, dtype=np.uint8) > 0.75 * len(taken)])
    return regions
