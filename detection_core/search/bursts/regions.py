"""Bursts that show in single cells. They are traced cell by cell, so they may have any shape."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..._support.checks import Flags
from .cells import Powers, quantiles, runs, widened
from .floor import Floor

# A burst is traced if it reaches this factor (13 dB) over the noise. A weaker one would come in fragments.
_PLAIN = 20
# What lies this factor (20 dB) under a burst beside it is a skirt or an echo, and no part of the burst.
VALLEY = 100
# Transmitters and receivers make spurious copies of a signal about this factor (30 dB) under it.
SPURS = 1000


class Region(NamedTuple):
    """Cells from bin `low` and cell `start` on. `excess` is their whitened power over the noise.

    It is zero in cells that are no part of the region. `margin` is its factor over the threshold. Its
    true start and stop may lie `slack` cells further out.
    """

    low: int
    start: int
    excess: Powers
    margin: float
    slack: tuple[int, int] = 1, 1
    quieting: bool = False


def _hills(profile: Powers) -> list[tuple[int, int]] | None:
    """The runs between the profile's deep valleys, or None if it has no such valley."""
    inner = profile[1:-1]  # Its ends are no valley. `argmin` is quicker than `min`.
    if not inner.size or inner.item(inner.argmin()) * VALLEY > profile.item(profile.argmax()):
        return None
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    return None if np.count_nonzero(high := profile * VALLEY > rim) == high.size else runs(high)


def _hop(excess: Powers) -> list[tuple[int, int]] | None:
    """The two parts, if the opening band ends at once and another goes on, as when two packets touch."""
    if len(excess) < 8 or excess.shape[1] < 18:
        return None
    opening, closing = excess[:, 1:5].sum(axis=1), excess[:, -5:-1].sum(axis=1)
    if 4 * closing[opening.argmax()] > closing.max():
        return None
    # The cosine between each cell's spectrum and the opening's is then high, and after that low for good.
    alike = opening @ excess / (np.sqrt(opening @ opening) * np.sqrt((excess**2).sum(axis=0)) + 1e-30)
    hop = int((alike - 0.5).cumsum().argmax()) + 1
    if not 8 <= hop < alike.size - 8 or alike[hop:].mean() > 0.25:
        return None
    # A sweep leaves its opening band too, but is as like itself across this place as before it.
    before, after = excess[:, hop - 5 : hop - 1].sum(axis=1), excess[:, hop + 1 : hop + 5].sum(axis=1)
    sudden = opening @ before / np.linalg.norm(opening) > 3 * (after @ before) / np.linalg.norm(after)
    return [(0, hop), (hop, alike.size)] if sudden else None


def _clicks(envelope: Powers) -> NDArray[np.intp]:
    return 2 + (envelope[2:-2] > 10 * np.maximum(envelope[:-4], envelope[4:])).nonzero()[0]


def _cut_apart(low: int, start: int, excess: Powers, hops: bool) -> Iterator[tuple[int, int, Powers]]:
    """A region, cut until no deep valley crosses any part, and rid of the rare clicks that do."""
    waiting = [(low, start, excess)]
    while waiting:
        low, start, excess = waiting.pop()
        if (hills := _hills(excess.sum(axis=1))) is not None:
            waiting += [(low + a, start, excess[a:b]) for a, b in hills]
        elif hills := _hills(envelope := excess.sum(axis=0)) or (_hop(excess) if hops else None):
            waiting += [(low, start + a, excess[:, a:b]) for a, b in hills]
        elif envelope.size >= 8 and 0 < 8 * (clicks := _clicks(envelope)).size <= envelope.size:
            excess[:, clicks] = np.minimum(excess[:, clicks - 2], excess[:, clicks + 2])
            waiting.append((low, start, excess))
        else:
            yield low, start, excess


def _skirts(power: Powers, raised: Powers) -> Flags:
    """The cells that lie a valley's depth under a `raised` one within four bins."""
    near = np.pad(raised, ((4, 4), (0, 0)))
    for shift in (1, 2, 4, 1):
        near = np.maximum(near[shift:], near[:-shift])
    return power < near * np.float32(1 / VALLEY)


def _spurs(
    values: Powers, faint: Flags, totals: Powers, loud: Flags, splatter: Powers
) -> tuple[Flags, Flags]:
    """The cells that a `loud` signal may have raised, if they are `faint`: steadily, and now and then.

    `totals` is the whole power at each time. What is there before and after the signal too is a burst.
    """
    edges = np.flatnonzero(np.diff(loud, prepend=not loud[0], append=not loud[-1]))
    starts, lengths, levels = edges[:-1], np.diff(edges), values * faint
    before, after = values.take(starts - 2, 1, mode="clip"), values.take(edges[1:] + 1, 1, mode="clip")
    alone = np.repeat((np.minimum(before, after) < 6) & loud[starts], lengths, axis=1)
    # Splatter raises most bins at once, and a hopping signal's spurs raise most of them in turn. A brief
    # signal leaves too few cells to show either at a low level.
    inner = np.ravel([starts + 2, edges[1:] - 2], "F").clip(0, loud.size - 1)
    usual = quantiles(np.add.reduceat(levels, inner, axis=1)[:, ::2].T, 0.5)[0] / np.maximum(lengths - 4, 1)
    limits = np.maximum(100 * (usual - 1.05) * (lengths > 4), 5 * (lengths < 48), dtype=np.float32)
    scattered = values < np.maximum(np.repeat(limits, lengths), 20 * splatter)
    # A steady spur keeps to a share of the signal's power. The least of more values lies further under it.
    factors, shares = np.minimum(3 * lengths, 100, dtype=np.float32), levels
    shares *= 1 / totals
    least = np.repeat(factors * np.minimum.reduceat(shares, starts, axis=1), lengths, axis=1)
    shares += np.repeat(factors - 1, lengths) / totals
    return (shares < least) & faint & alone, scattered & alone


def _patches(inside: Flags, seeds: Flags, leading: Flags) -> tuple[list[tuple[slice, slice, Flags]], Flags]:
    """The rows, columns and cells of each connected patch that has one of the `seeds`, and all their cells.

    A few scattered cells of which none is `leading` at its time are a speck of splatter, and are not listed.
    """
    labels, count = ndimage.label(inside, np.ones((3, 3)))
    patch_of, taken = labels.ravel()[cells := np.flatnonzero(inside)].astype(np.intp), np.zeros_like(inside)
    chosen = patch_of, patch_of[seeds.ravel()[cells]], patch_of[leading.ravel()[cells]]
    sizes, seeded, leads = (np.bincount(each, minlength=count + 1) for each in chosen)
    taken.ravel()[cells], spans = seeded[patch_of] > 0, np.zeros((4, count + 1), int)
    for at, places in enumerate(np.divmod(cells, inside.shape[1])):  # Far quicker than `find_objects`.
        spans[2 * at] = inside.size
        np.minimum.at(spans[2 * at], patch_of, places)
        np.maximum.at(spans[2 * at + 1], patch_of, places + 1)
    heights, lengths = spans[1::2] - spans[::2]
    solid = (lengths >= 2) & (sizes > 0.6 * heights * lengths)
    listed = np.flatnonzero((seeded > 0) & ((leads > 0) | (sizes >= 36) | solid))
    boxes = [np.s_[low:high, start:stop] for low, high, start, stop in spans.T[listed].tolist()]
    return [(*box, labels[box] == label) for box, label in zip(boxes, listed.tolist(), strict=True)], taken


def take_strong(
    whitened: Powers, floor: Floor, threshold: float, fading: Powers, hops: bool
) -> Iterator[Region]:
    """The strong regions, cut at any `hops`. They are erased from `whitened`, with all that they hide.

    `whitened` has been damped by the factors for `fading`.
    """
    plain, peaks = max(_PLAIN, threshold), whitened.max(axis=0)
    # Only the times around a strong cell are worked on, side by side, with a weak cell between any two.
    if not (times := [(a, b) for a, b in runs(widened(peaks > threshold / 2)) if peaks[a:b].max() > plain]):
        return
    columns = np.concatenate([np.arange(*time) for time in times])
    values = whitened.take(columns, axis=1)
    power = (floor.raised * fading[:, None]).take(columns // floor.block, axis=1)
    power *= values - 1
    strongest = widened((raised := power * (values > threshold)).max(axis=0))
    faint, loud = power < strongest / np.float32(VALLEY), peaks[columns] > SPURS / 8
    totals = raised.sum(axis=0) + floor.raised.sum(axis=0)[columns // floor.block]
    usual = quantiles(values[:: len(values) // 32 or 1].T, 0.35)[0]
    steady, scattered = _spurs(values, faint, totals, loud, (usual - 1) * (usual > 1.5))
    hidden = _skirts(power, raised) | steady | (scattered & (power < strongest / np.float32(SPURS)))
    # A region's ends are sought a cell further out, unless splatter would pass for them.
    clear = np.ones(peaks.size + 2, bool)
    clear[columns + 1] = (usual <= 1.5) | (peaks[columns] <= SPURS)
    # A lower threshold continues a region than that which starts it, which keeps it in one piece.
    inside = values > threshold / 3
    inside[1:-1] = values[:-2] + values[1:-1] + values[2:] > threshold
    inside &= (over := values > 1) & ~hidden
    inside[:, np.flatnonzero(np.diff(columns) > 1)] = False
    patches, taken = _patches(inside, seeds := values > plain, ~faint)
    for rows, within, own in patches:
        # A click does not take with it the cells of a weak burst that it touches.
        if 2 * len(own) > len(values) and np.ptp(peak_at := (own & seeds[rows, within]).nonzero()[1]) < 2:
            taken[rows, within] &= ~own
            own[:, : peak_at.min()] = own[:, peak_at.max() + 1 :] = False
            taken[rows, within] |= own
        excess = (values[rows, within] - 1) * own * fading[rows, None]
        for low, start, part in _cut_apart(rows.start, columns.item(within.start), excess, hops):
            if (peak := part.item(part.argmax()) + 1) > plain:
                slack = clear.item(start), clear.item(start + part.shape[1] + 1)
                yield Region(low, start, part, peak / threshold, slack)
    taken = widened(widened(taken, 0)) | hidden
    # Arithmetic is several times quicker here than assigning through a mask.
    erased, at = taken & over, 0
    values *= ~erased
    values += erased
    for start, stop in times:
        whitened[:, start:stop], at = values[:, at : at + stop - start], at + stop - start
    # The few cells that a click has blanked are filled from those beside them, so it cuts no weak burst.
    for start, stop in runs(taken.sum(axis=0, dtype=np.uint8) > 0.75 * len(taken)):
        before, after = columns[start] - 1, columns[stop - 1] + 1
        if before >= 0 and after < min(before + 7, peaks.size):
            whitened[:, before + 1 : after] = np.minimum(whitened[:, before], whitened[:, after])[:, None]
