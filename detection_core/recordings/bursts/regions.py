"""What both searches find: regions of the spectrogram, which are cut apart at their valleys."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._support.checks import Integers
from .arrays import runs
from .cells import Powers

# What lies this factor (20 dB) under a burst beside it is a skirt or an echo, and no part of the burst.
VALLEY = 100


@dataclass(frozen=True)
class Region:
    """Cells from bin `low` and cell `start` on. `excess` is their whitened power over the noise.

    It is zero in cells that are no part of the region. `margin` is its factor over the threshold.
    """

    low: int
    start: int
    excess: Powers
    margin: float = 0

    @property
    def rows(self) -> slice:
        return slice(self.low, self.low + self.excess.shape[0])

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.excess.shape[1])


def _hills(profile: Powers) -> list[list[int]]:
    """The runs (start, stop) between the profile's deep valleys."""
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    return runs(profile * VALLEY > rim).tolist()


def _clicks(envelope: Powers) -> Integers:
    """The cells at which a rare click lies across a longer burst."""
    around = np.maximum(envelope[:-4], envelope[4:])
    clicks = 2 + np.flatnonzero(envelope[2:-2] > 10 * around)
    return clicks if 8 * clicks.size <= envelope.size else clicks[:0]


def cut_apart(region: Region) -> Iterator[Region]:
    """The region, cut in frequency and in time until no deep valley crosses any part, and rid of clicks."""
    waiting = [region]
    while waiting:
        part = waiting.pop()
        bins, cells = part.excess.shape
        if (hills := _hills(part.excess.sum(axis=1))) != [[0, bins]]:
            waiting += [Region(part.low + a, part.start, part.excess[a:b]) for a, b in hills]
        elif (hills := _hills(part.excess.sum(axis=0))) != [[0, cells]]:
            waiting += [Region(part.low, part.start + a, part.excess[:, a:b]) for a, b in hills]
        elif (clicks := _clicks(part.excess.sum(axis=0))).size:
            excess = part.excess.copy()
            excess[:, clicks] = np.minimum(part.excess[:, clicks - 2], part.excess[:, clicks + 2])
            waiting.append(Region(part.low, part.start, excess))
        else:
            yield part
