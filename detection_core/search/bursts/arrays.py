"""Small operations on arrays that several stages of the search use."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Flags, Floats, Integers
from ...estimation.faults import runs_of
from .cells import Powers

_Scalar = TypeVar("_Scalar", np.bool_, np.float32)


def runs(flags: Flags) -> Integers:
    """A row (start, stop) for each run of true values."""
    return np.array(runs_of(flags)).T


def best_run(values: Floats) -> tuple[int, int]:
    """The start and stop of the run, of one value or more, whose sum is greatest."""
    sums = np.zeros(values.size + 1)
    np.add.accumulate(values, out=sums[1:])
    stop = 1 + int((sums[1:] - np.minimum.accumulate(sums[:-1])).argmax())
    return int(sums[:stop].argmin()), stop


def widened(values: NDArray[_Scalar], axis: int = -1) -> NDArray[_Scalar]:
    """The greatest of each value and its two neighbours."""
    result = values.copy()
    before, after = values.swapaxes(axis, 0), result.swapaxes(axis, 0)
    np.maximum(after[1:], before[:-1], out=after[1:])
    np.maximum(after[:-1], before[1:], out=after[:-1])
    return result


def quantiles(values: Powers, *levels: float) -> Powers:
    """A row for each level, over a vector or each row. Sorting is far quicker than `np.quantile`."""
    return np.sort(values).T[[round(level * (values.shape[-1] - 1)) for level in levels]]


def halved(values: Powers) -> Powers:
    """The means of pairs along the last axis. An odd last value is left out."""
    means = values[..., :-1:2] + values[..., 1::2]
    means *= np.float32(0.5)
    return means


def band_means(values: Powers, bands: int = 8) -> Powers:
    """The means over up to this many equal bands, none of which is under two bins wide."""
    parts = np.array_split(values, max(1, min(bands, len(values) // 2)))
    return np.stack([part.mean(axis=0) for part in parts])


def pairs(values: Powers) -> Powers:
    """The means of each two neighbours along the last axis, which overlap by half."""
    means = values[..., :-1] + values[..., 1:]
    means *= np.float32(0.5)
    return means


def block_means(cells: Powers, block: int) -> Powers:
    """The mean of each whole block."""
    count = cells.shape[1] // block
    return cells[:, : count * block].reshape(-1, count, block) @ np.full(block, 1 / block, np.float32)
