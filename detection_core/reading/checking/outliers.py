"""Outliers: values that stand far from the rest of a series, or that decide its fit by themselves."""

from collections.abc import Iterator

import numpy as np

from ..._support.checks import Floats, Integers
from ..._support.messages import Message
from ..model import VARIED
from .levels import ABSURD, APART, FEW, Levels, correlation_change
from .screening import Flagged

_ENDS = 5  # The most values at either end that may be settings or summaries.
_WILD = 3.7  # In widths of the middle half of the values, which makes 5 σ if they are Gaussian.
_MINORITY = 0.25
_MUCH = 0.15  # A change in correlation that no handful of true samples makes.


def _outlier(positions: Integers, reason: str, sure: bool = True) -> Flagged:
    return Flagged(positions, Message("outliers", reason), sure)


def isolated(values: Floats, seen: Levels) -> Iterator[Flagged]:
    """Values that stand apart at either end of the record, or absurdly far apart anywhere."""
    present, apart = np.flatnonzero(~np.isnan(values)), seen.beyond(values, APART * seen.caution)
    few = max(3, FEW * seen.size)
    for end, role in ((present[:_ENDS], "a heading or a setting"), (present[: -_ENDS - 1 : -1], "a total")):
        run = end[np.logical_and.accumulate(np.isin(end, apart))]
        weight = (((values[run] - seen.levels[seen.middle]) / seen.width) ** 2).sum() / seen.size
        if 0 < run.size < _ENDS and apart.size <= few and weight > 0.005:
            yield _outlier(np.sort(run), f"lies far from the rest, as {role} would")
    first, rest = values[present[0]], values[present[1:2000]]
    if not first % 1 and np.mean(rest % 1 > 0) > 0.5 and abs(first - rest[0]) > 4.5 * np.diff(rest).std():
        yield _outlier(present[:1], "does not lead into the rest, and may be a heading")
    if 0 < (absurd := seen.beyond(values, ABSURD, ABSURD)).size <= max(3, _MINORITY * seen.size):
        # Several in a row may be a real pulse, unless they are past any instrument's range.
        scattered = np.count_nonzero(np.diff(absurd) == 1) < 0.3 * absurd.size
        sure = bool(scattered) or seen.beyond(values, 1e6).size == absurd.size
        yield _outlier(absurd, "is out of all proportion to the rest", sure)


def _variance_share(values: Floats, positions: Integers, seen: Levels) -> float:
    """The part of the variance that these values carry."""
    scale = max(abs(seen.levels[0]), abs(seen.levels[-1]))
    levels = seen.levels / scale
    mean = levels @ seen.counts / seen.size
    return float(((values[positions] / scale - mean) ** 2).sum() / ((levels - mean) ** 2 @ seen.counts))


def dominant(values: Floats, seen: Levels) -> Iterator[Flagged]:
    """A few values that carry most of the variance, or without which the fit is another."""
    distance = np.abs(values - seen.levels[seen.middle])
    wild = np.flatnonzero(distance > _WILD * seen.caution * seen.width)
    few = max(3, FEW * seen.size)
    apart = np.intersect1d(seen.beyond(values, APART), wild)
    largest = np.sort(wild[np.argsort(-distance[wild])[:3]])
    for group, by_share in ((apart, True), (wild, False), (largest, True)):
        if 0 < group.size <= few and (share := _variance_share(values, group, seen)) > _MUCH / 2:
            # An exact zero so far out is a sensor that gave nothing.
            dropout = seen.levels.size >= VARIED and not values[group].any()
            if by_share and share > 0.5:
                yield _outlier(group, f"carries {min(share, 0.99):.0%} of the variance", dropout)
                return
            if (change := correlation_change(values, group)) > _MUCH:
                yield _outlier(group, f"moves the correlation by {change:.2f}", dropout)
                return
    if few < apart.size <= _MINORITY * seen.size and (change := correlation_change(values, apart)) > _MUCH:
        yield _outlier(apart, f"stands apart from the rest, moving the correlation by {change:.2f}", False)
        return
    # In a smooth record a glitch can lie within the range of the rest, and still set the spectrum's floor.
    steps = np.nan_to_num(np.diff(values / (np.nanmax(distance) or 1)), copy=False)
    energy = steps @ steps
    peaks = -steps[1:] * steps[:-1]
    glitches = np.flatnonzero(peaks > 0.02 * energy)
    if (
        seen.size >= 100
        and seen.levels.size >= VARIED
        and 0 < glitches.size <= min(10, few)
        and 2 * peaks[glitches].sum() > 0.85 * energy
    ):
        yield _outlier(glitches + 1, "jumps from its neighbours by more than all other steps together", False)
