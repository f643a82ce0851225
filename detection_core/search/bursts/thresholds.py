"""The boxes that are tested, and the mean power at which each is a burst.

The mean power in a box of Gaussian noise is close to a gamma variable, whose cube root is close to a normal
one (Wilson and Hilferty, 1931). So a threshold is the cube root's median plus a number of its standard
deviations. Both are measured on the noise, and neither is taken to be less than white noise would give.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .arrays import halved, quantiles
from .cells import Powers, white_variance
from .damping import Damping, damp

# The cells and the bins of a box.
Shape = tuple[int, int]

LONGEST_BOX = 256
# No threshold is nearer to the floor than this (1 dB), since no real floor is steadier.
_DRIFT = 1.26
# Faint carriers fade in and out of single bins. This much of one bin's noise is allowed for them.
_FAINT_CARRIERS = 0.6
# The overlap of the windows skews a box's power a little more than a gamma variable of its variance.
_SKEW = 1.05
_NORMAL = NormalDist()


def box_lengths(cells: int) -> list[int]:
    """The lengths of the boxes, in octaves, for a recording of this many cells."""
    return [2**power for power in range(LONGEST_BOX.bit_length()) if 2**power <= max(1, cells // 4)]


def halves_by_width(values: Powers) -> Iterator[tuple[int, Powers]]:
    """For widths in octaves, the sums over half that many bins, or the bins themselves for a width of 1."""
    bins, width = len(values), 2
    yield 1, values
    while len(values) > 1:
        # Where the bins run out, the last box is filled up with the mean level of the noise.
        if width > 2 and len(values) % 2:
            values = np.concatenate([values, np.full_like(values[:1], width // 4)])
        values = values if width == 2 else values[::2] + values[1::2]
        if len(values) > 1 and width < 2 * bins:
            yield width, values
        width *= 2


def box_sums(width: int, halves: Powers) -> Powers:
    """The sums over this many bins, in steps of half the width."""
    return halves if width == 1 else halves[:-1] + halves[1:]


@dataclass(frozen=True)
class Thresholds:
    """The threshold on the mean whitened power of each shape, and what it would be in Gaussian noise."""

    used: dict[Shape, float]
    gaussian: dict[Shape, float]
    damping: Damping

    @property
    def cost_db(self) -> float:
        """How much stronger a burst must be than in Gaussian noise, as the median over the shapes."""
        ratios = [(self.used[shape] - 1) / (self.gaussian[shape] - 1) for shape in self.used]
        return float(10 * np.log10(np.median(ratios)))


def _excess(sums: Powers, width: int, variance: float) -> tuple[float, float] | None:
    """How far the cube root's median and variance exceed Gaussian noise's, beyond sampling error."""
    sums = sums.ravel()[:: sums.size // 8192 | 1]
    if (count := sums.size // 2) < 12:  # Neighbouring boxes share half of their bins.
        return None
    upper = 1 - max(0.01, 2 / count)
    middle, high = np.cbrt(quantiles(sums, 0.5, upper) / width).tolist()
    deviation = (high - middle) / _NORMAL.inv_cdf(upper) / (1 + 2 / count**0.5)
    return max(0, middle - 1 - 2 * deviation / count**0.5), max(0, deviation**2 - variance / 9)


def _least(width: int, roughness: float = 1) -> float:
    """The lowest threshold for boxes of this many bins, however long they are."""
    return 1 + (_DRIFT - 1) * roughness + _FAINT_CARRIERS / width**0.5


def set_thresholds(quiet: Powers, damping: Damping, known_from: int, false_per_cell: float) -> Thresholds:
    """Thresholds from the whitened cells of the quiet blocks. Each shape gets a share of the false events.

    `known_from` is the number of cells on which the floor was measured.
    """
    bins = len(quiet)
    used: dict[Shape, float] = {}
    gaussian: dict[Shape, float] = {}
    # Where there are too few boxes to measure, a shape is as rough as the one of half its length.
    excess: dict[int, tuple[float, float]] = {}
    for length, factors in damping.items():
        # Faint clicks are common in real noise, and pass for bursts in the shortest boxes.
        clicks = _DRIFT if length <= 2 else 1
        widths = list(halves_by_width(damp(quiet.copy(), factors)))
        for width, halves in widths:
            sums, filled = box_sums(width, halves), min(width, bins)
            variance = white_variance(length, filled) * (filled / width) ** 2
            excess[width] = _excess(sums, width, variance) or excess.get(width, (0, 0))
            chance = false_per_cell * max(1, length // 2) / (len(damping) * len(widths) * len(sums))
            score = -_NORMAL.inv_cdf(min(chance, 1e-3)) * _SKEW
            spread = (variance + white_variance(known_from, filled)) / 9

            gaussian[length, width], used[length, width] = (
                max(_least(width), clicks * (1 - variance / 9 + shift + score * (spread + more) ** 0.5) ** 3)
                for shift, more in ((0, 0), excess[width])
            )
        quiet = halved(quiet)
    # Noise that is rough in some shapes is less steady than the few large boxes can show.
    roughest = float(np.quantile([(used[shape] - 1) / (gaussian[shape] - 1) for shape in used], 0.9))
    used = {shape: max(value, _least(shape[1], roughest)) for shape, value in used.items()}
    return Thresholds(used, gaussian, damping)
