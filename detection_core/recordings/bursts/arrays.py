"""Small operations on arrays that several stages of the search use."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Flags, Integers
from ..faults import runs_of
from .cells import Powers

_Scalar = TypeVar("_Scalar", np.bool_, np.float32)


def runs(flags: Flags) -> Integers:
    """A row (start, stop) for each run of true values."""
    return np.array(runs_of(flags)).T


def widened(values: NDArray[_Scalar], axis: int = -1) -> NDArray[_Scalar]:
    """The greatest of each value and its two neighbours."""
    result = values.copy()
    before, after = values.swapaxes(axis, 0), result.swapaxes(axis, 0)
    np.maximum(after[1:], before[:-1], out=after[1:])
    np.maximum(after[:-1], before[1:], out=after[:-1])
    return result


def quantiles(values: Powers, *levels: float) -> Powers:
    """A row for each level, over the last axis. Sorting is several times quicker here than `np.quantile`."""
    places = np.round(np.array(levels) * (values.shape[-1] - 1)).astype(int)
    return np.moveaxis(np.sort(values)[..., places], -1, 0)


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
