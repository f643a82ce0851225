"""The boxes that are tested, and the mean power at which each is a burst.

The mean power in a box of Gaussian noise is close to a gamma variable, whose cube root is close to a normal
one (Wilson and Hilferty, 1931). So a threshold is the cube root's median plus a number of its standard
deviations. Both are measured on the noise, and neither is taken to be less than white noise would give.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .arrays import halved, quantiles, widened
from .cells import Powers, white_variance

# The cells and the bins of a box.
Shape = tuple[int, int]

LONGEST_BOX = 256
# The relative standard deviation that is allowed for the floor's drift. It keeps the largest boxes'
# thresholds about 1 dB over the floor.
_DRIFT = 0.04
# The overlap of the windows skews a box's power a little more than a gamma variable of its variance.
_SKEW = 1.05
_NORMAL = NormalDist()


def lengths(cells: int) -> list[int]:
    """The lengths of the boxes, in octaves, for a recording of this many cells."""
    return [2**power for power in range(LONGEST_BOX.bit_length()) if 2**power <= max(1, cells // 4)]


def by_width(values: Powers) -> Iterator[tuple[int, Powers]]:
    """For widths in octaves, the *sums* over that many bins, in steps of half the width."""
    bins, width = len(values), 2
    yield 1, values
    while len(values) > 1:
        # Where the bins run out, the last box is filled up with the mean level of the noise.
        if width > 2 and len(values) % 2:
            values = np.concatenate([values, np.full_like(values[:1], width // 4)])
        values = values if width == 2 else values[::2] + values[1::2]
        if len(values) > 1 and width < 2 * bins:
            yield width, values[:-1] + values[1:]
        width *= 2


def pairs(values: Powers) -> Powers:
    """The means of each two neighbours in time: boxes of twice the length, which overlap by half."""
    means = values[:, :-1] + values[:, 1:]
    means *= np.float32(0.5)
    return means


@dataclass(frozen=True)
class Thresholds:
    """The threshold on the mean whitened power of each shape, and what it would be in Gaussian noise."""

    used: dict[Shape, float]
    gaussian: dict[Shape, float]

    @property
    def cost_db(self) -> float:
        """How much stronger a burst must be than in Gaussian noise, as the median over the shapes."""
        ratios = [(self.used[shape] - 1) / (self.gaussian[shape] - 1) for shape in self.used]
        return float(10 * np.log10(np.median(ratios)))


def _measured(means: Powers, variance: float) -> tuple[float, float] | None:
    """How far the cube root's median and variance exceed Gaussian noise's, beyond sampling error."""
    means = means.ravel()[:: means.size // 8192 | 1]
    if (count := means.size // 2) < 12:  # Neighbouring boxes share half of their bins.
        return None
    upper = 1 - max(0.01, 2 / count)
    middle, high = np.cbrt(quantiles(means, 0.5, upper))
    deviation = (high - middle) / _NORMAL.inv_cdf(upper) / (1 + 2 / count**0.5)
    return max(0, middle - 1 - 2 * deviation / count**0.5), max(0, deviation**2 - variance / 9)


def set_thresholds(quiet: Powers, cells: int, known_from: int, false_per_cell: float) -> Thresholds:
    """Thresholds for a search of this many cells, from the whitened cells of its quiet blocks.

    The floor was measured on `known_from` cells. Every shape gets an equal share of the false events.
    """
    bins, tested = len(quiet), lengths(cells)
    used: dict[Shape, float] = {}
    gaussian: dict[Shape, float] = {}
    # Where there are too few boxes to measure, a shape is as rough as the one of half its length.
    excess: dict[int, tuple[float, float]] = {}
    for length in tested:
        widths = list(by_width(quiet))
        for width, sums in widths:
            filled = min(width, bins)
            variance = white_variance(length, filled) * (filled / width) ** 2
            excess[width] = _measured(sums / np.float32(width), variance) or excess.get(width, (0, 0))
            chance = false_per_cell * max(1, length // 2) / (len(tested) * len(widths) * len(sums))
            score = -_NORMAL.inv_cdf(min(chance, 1e-3)) * _SKEW
            spread = (variance + white_variance(known_from, filled)) / 9
            gaussian[length, width], used[length, width] = (
                (1 - variance / 9 + shift + score * (spread + max(more, _DRIFT**2 / 9)) ** 0.5) ** 3
                for shift, more in ((0, 0), excess[width])
            )
        quiet = halved(quiet)
    return Thresholds(used, gaussian)


def line_factors(whitened: Powers, spectrum: Powers) -> Powers:
    """By how much each bin's floor must be raised for its noise to be no wilder than white noise.

    Noise with a peak or an edge narrower than a bin fades slowly, so averaging steadies it less. Such bins
    show as steep places in the spectrum. Their spread is measured under the median, where bursts are not.
    """
    factors = np.ones(len(spectrum), np.float32)
    steep = widened(spectrum > -2 * widened(widened(-spectrum)))
    values, length = whitened[steep], 1
    while values.size and (count := values.shape[1]) >= 32:
        low, middle = np.cbrt(quantiles(values[:, :: count // 2048 | 1], 0.16, 0.5))
        error = 1.4 / min(count, 2048) ** 0.5
        white = white_variance(length, 1) ** 0.5 / 3
        # No Gaussian noise spreads further than one real sample's power. A bin that does holds bursts.
        rough = (middle - low > middle * white * (1 + 3 * error)) & (low > 0.3 * middle)
        reach = (middle + 7 * (middle - low) * (1 + 2 * error)) ** 3 - 1
        allowed = (1 + 7 * white_variance(2 * length, 4) ** 0.5 / 3) ** 3 - 1
        factors[steep] = np.maximum(factors[steep], np.where(rough, reach / allowed, 1))
        values, length = halved(values), 2 * length
        if length > LONGEST_BOX:
            break
    return factors
