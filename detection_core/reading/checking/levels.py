"""The measures by which a series' values are judged: its distinct levels, and its first correlations."""

import re

import numpy as np

from ..._support.checks import Floats, Integers

# Distances are in widths of the middle half of the values: 1.35 σ, if they are Gaussian.
APART = 1.5
ABSURD = 20  # A gap this many times wider than everything nearer the middle.
FEW = 0.05  # As a share of the values.
_SENTINEL_DIGITS = re.compile(r"9{2,}[78]?|99925|8{3,}|7{4,}|991|3276[78]|65535|214748364[78]|4294967295")


def is_sentinel(value: float) -> bool:
    """Whether a number is written as loggers and archives write "missing" or "overload"."""
    digits = f"{abs(value):.{9 if abs(value) < 1e10 and not value % 1 else 5}e}".partition("e")[0]
    return abs(value) > 9 and bool(_SENTINEL_DIGITS.fullmatch(digits.replace(".", "").rstrip("0")))


def _correlations(values: Floats) -> Floats:
    """At lags 1 and 2, over the pairs that are present."""
    y = values / (np.nanmax(np.abs(values)) or 1)
    y = y - np.nanmean(y)
    y /= np.nanmax(np.abs(y)) or 1
    present, y = ~np.isnan(y), np.nan_to_num(y)
    means = [
        y[lag:] @ y[: y.size - lag] / max(np.count_nonzero(present[lag:] & present[: y.size - lag]), 1)
        for lag in range(3)
    ]
    return np.array(means[1:]) / (means[0] or 1)


def with_gaps_at(values: Floats, positions: Integers) -> Floats:
    """A copy with gaps at these positions."""
    rest = values.copy()
    rest[positions] = np.nan
    return rest


def correlation_change(values: Floats, positions: Integers) -> float:
    """How far the correlations move when these values go."""
    return float(np.abs(_correlations(values) - _correlations(with_gaps_at(values, positions))).max())


class Levels:
    """The distinct values in order, and the middle half of them, which no repeated value can take over."""

    def __init__(self, values: Floats) -> None:
        ordered = np.sort(values)
        ordered = ordered[: np.searchsorted(ordered, np.nan)]
        starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
        self.size, self.levels = ordered.size, ordered[starts]
        self.counts = np.diff(starts, append=ordered.size)
        last = self.levels.size - 1
        self.extremes = sorted({*range(min(6, last + 1)), *range(max(last - 5, 0), last + 1)})
        self.codes = [at for at in self.extremes if is_sentinel(self.levels[at])]
        weights = np.minimum(self.counts, max(2, self.size // 50))
        weights[self.codes] = 0
        total = np.cumsum(weights)
        self.low, self.middle, self.high = np.searchsorted(total, np.ceil(total[-1] * np.r_[0.25, 0.5, 0.75]))
        self.width = self.levels[self.high] - self.levels[self.low]
        self.caution = 1 + 30 / self.size  # The middle half of a short record is a rough measure.
        self.gaps = np.diff(self.levels)

    def isolation(self, at: int) -> float:
        """The distance from a level to the nearest that is not a code."""
        near = [each for each in range(max(at - 7, 0), min(at + 8, self.levels.size)) if each != at]
        others = [each for each in near if each not in self.codes]
        return float(np.abs(self.levels[others] - self.levels[at]).min(initial=np.inf))

    def beyond(self, values: Floats, widths: float, spans: float = 0) -> Integers:
        """The positions of the values past the first wide gap on either side of the middle."""
        wide = np.flatnonzero(self.gaps > widths * self.width)
        below, above = wide[wide < self.low], wide[wide >= self.high]
        centre = self.levels[self.middle]
        below = below[self.gaps[below] > spans * (centre - self.levels[below + 1])]
        above = above[self.gaps[above] > spans * (self.levels[above] - centre)]
        if not (self.width and below.size + above.size):
            return wide[:0]
        floor = self.levels[below[-1]] if below.size else -np.inf
        return np.flatnonzero(
            (values <= floor) | (values >= (self.levels[above[0] + 1] if above.size else np.inf))
        )
