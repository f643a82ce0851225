"""Bursts that show only in the mean over a box. Boxes of every shape are tested, from short to long."""

import numpy as np

from ..._support.checks import Floats
from .arrays import best_run, halved, pairs
from .cells import Powers, white_variance
from .damping import damp
from .regions import Region
from .thresholds import Thresholds, box_sums, halves_by_width

# A burst ends where the evidence that it goes on has fallen by this much, in nats.
_GIVE_UP = 12


def _extent(profile: Powers, start: int, stop: int, variance: float, least: float) -> tuple[int, int]:
    """The most likely ends of the raised part of a profile, which overlaps `start` to `stop`.

    `variance` is that of one value of the profile, in noise. The part's level is at `least` this.
    """
    level = max(float(profile[start:stop].mean()), least, 1.01)
    evidence = ((profile * (1 - 1 / level) - np.log(level)) / variance).astype(float)
    first, last = (start + end for end in best_run(evidence[start:stop]))
    return first - _reach(evidence[:first][::-1]), last + _reach(evidence[last:])


def _reach(evidence: Floats) -> int:
    """After how many of these values their sum peaks, before it first falls far under its peak."""
    sums = np.concatenate([[0], evidence.cumsum()])
    lost = np.maximum.accumulate(sums) - sums > _GIVE_UP
    return int(sums[: lost.argmax() if lost.any() else None].argmax())


def _fitted(whitened: Powers, seed: list[int]) -> tuple[int, int, int, int]:
    """The box (low, high, start, stop) that fits best, by adjusting its times and its band in turn."""
    low, high, start, stop = seed[0], min(seed[1], len(whitened)), seed[2], seed[3]
    # A seed may be a lucky peak of its burst, but a box of a far lower level would be a drift of the floor.
    least = 1 + (float(whitened[low:high, start:stop].mean()) - 1) / 4
    for _ in range(8):
        before, reach = (low, high, start, stop), 4 * (stop - start) + 32
        first = max(0, start - reach)
        envelope = whitened[low:high, first : stop + reach].mean(axis=0)
        ends = _extent(envelope, start - first, stop - first, white_variance(1, high - low), least)
        start, stop = first + ends[0], first + ends[1]
        spectrum = whitened[:, start:stop].mean(axis=1)
        # Neighbouring bins are correlated, so each tells about half as much as it would alone.
        low, high = _extent(spectrum, low, high, 2 * white_variance(1, 1) / (stop - start), least)
        if (low, high, start, stop) == before:
            break
    return low, high, start, stop


def _hits(means: Powers, length: int, thresholds: Thresholds) -> Floats:
    """A row (low, high, start, stop, margin, significance) for each box over its threshold."""
    found, step = [np.empty((0, 6))], max(1, length // 2)
    for width, halves in halves_by_width(means):
        limit = width * thresholds.used[length, width]
        # No box passes unless one of its halves does, which in noise spares most of the sums.
        if min(width, 2) * halves.max(initial=0) > limit and (sums := box_sums(width, halves)).max() > limit:
            rows, columns = np.divmod(np.flatnonzero(sums > limit), sums.shape[1])
            low, start, values = rows * max(1, width // 2), columns * step, sums[rows, columns]
            strength = (values - width) / (limit - width)
            found.append(
                np.stack([low, low + width, start, start + length, values / limit, strength], axis=1)
            )
    return np.concatenate(found)


def take_weak(whitened: Powers, thresholds: Thresholds) -> list[Region]:
    """The weak regions. Each is erased from `whitened` when it is found, so no longer box finds it again.

    `whitened` is damped as single cells are.
    """
    regions, damping = [], thresholds.damping[1]
    # The means over consecutive runs of `step` cells. Two neighbours make one box.
    means, step = whitened, 1
    for length in thresholds.damping:
        if length > 2:
            means, step = halved(means), 2 * step
        boxes = damp(pairs(means), thresholds.damping[length] / damping) if length > 1 else means
        hits = _hits(boxes, length, thresholds)
        while len(hits):
            best = hits[hits[:, 5].argmax()]
            low, high, start, stop = _fitted(whitened, [int(edge) for edge in best[:4]])
            # The window spreads a little of the burst into the bins on either side.
            below = max(0, low - 1)
            excess = (whitened[below : high + 1, start:stop] - 1) * damping[below : high + 1, None]
            regions.append(Region(below, start, excess, float(best[4])))
            erased = whitened[below : high + 1, max(0, start - 1) : stop + 1]
            np.minimum(erased, 1, out=erased)
            if step > 1:
                first, last = max(0, start - 1) // step, min(stop // step + 1, means.shape[1])
                again = whitened[:, first * step : last * step].reshape(len(whitened), -1, step)
                means[:, first:last] = again.mean(axis=2)
            touched = (
                (hits[:, 0] <= high) & (hits[:, 1] >= low) & (hits[:, 2] <= stop) & (hits[:, 3] >= start)
            )
            hits = hits[~touched]
    return regions
