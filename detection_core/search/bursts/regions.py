"""What both searches find: regions of the spectrogram, which are cut apart at their valleys."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._support.checks import Integers
from .arrays import runs
from .cells import Powers

# What lies this factor (20 dB) under a burst beside it is a skirt or an echo, and no part of the burst.
VALLEY = 100
# Clicks that come more often than one in this many cells are the burst's own pulses.
_CELLS_PER_CLICK = 8


@dataclass(frozen=True)
class Region:
    """Cells from bin `low` and cell `start` on. `excess` is their whitened power over the noise.

    It is zero in cells that are no part of the region. `margin` is its factor over the threshold.
    """

    low: int
    start: int
    excess: Powers
    margin: float = 0
    quieting: bool = False

    @property
    def rows(self) -> slice:
        return slice(self.low, self.low + self.excess.shape[0])

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.excess.shape[1])


def _hills(profile: Powers) -> list[list[int]] | None:
    """The runs (start, stop) between the profile's deep valleys, or None if it has no such valley."""
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    high = profile * VALLEY > rim
    return None if np.count_nonzero(high) == high.size else runs(high).tolist()


def _clicks(envelope: Powers) -> Integers:
    """The cells at which a rare click lies across a longer burst."""
    if envelope.size < _CELLS_PER_CLICK:
        return np.empty(0, np.int64)
    around = np.maximum(envelope[:-4], envelope[4:])
    clicks = 2 + (envelope[2:-2] > 10 * around).nonzero()[0]
    return clicks if _CELLS_PER_CLICK * clicks.size <= envelope.size else clicks[:0]


def cut_at_hops(region: Region) -> Iterator[Region]:
    """The region, cut wherever one band ends at once and another goes on, as when two packets touch."""
    while min(region.excess.shape) >= 8:
        excess = region.excess
        opening = excess[:, 1:5].sum(axis=1)
        # The cosine between each cell's spectrum and the opening's is high, and then low for good.
        alike = opening @ excess / (np.linalg.norm(opening) * np.linalg.norm(excess, axis=0) + 1e-30)
        hop = int((alike - 0.5).cumsum().argmax()) + 1
        before, after = alike[max(hop - 6, 0) : hop - 1], alike[hop + 1 :]
        if hop < 8 or after.size < 8 or before.mean() < 0.8 or max(after[:4].mean(), after.mean()) > 0.25:
            break
        yield replace(region, excess=excess[:, :hop])
        region = replace(region, start=region.start + hop, excess=excess[:, hop:])
    yield region


def cut_apart(region: Region) -> Iterator[Region]:
    """The region, cut in frequency and in time until no deep valley crosses any part, and rid of clicks."""
    waiting = [region]
    while waiting:
        part = waiting.pop()
        if (hills := _hills(part.excess.sum(axis=1))) is not None:
            waiting += [Region(part.low + a, part.start, part.excess[a:b]) for a, b in hills]
        elif (hills := _hills(envelope := part.excess.sum(axis=0))) is not None:
            waiting += [Region(part.low, part.start + a, part.excess[:, a:b]) for a, b in hills]
        elif (clicks := _clicks(envelope)).size:
            excess = part.excess.copy()
            excess[:, clicks] = np.minimum(part.excess[:, clicks - 2], part.excess[:, clicks + 2])
            waiting.append(Region(part.low, part.start, excess))
        else:
            yield part
