"""Bursts that show only in the mean over a box: the boxes' thresholds, and the search from short to long.

The mean power in a box of Gaussian noise is close to a gamma variable, whose cube root is close to a normal
one (Wilson and Hilferty, 1931). So a threshold is the cube root's median plus a number of its standard
deviations. Both are measured on the noise, and neither is taken to be less than white noise would give.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from ..._support.checks import Flags, Floats
from .cells import Powers, best_run, block_means, quantiles, white_quantile, white_variance, widened
from .floor import DRIFT, Floor
from .regions import Region

# In cells.
LONGEST_BOX = 256


class Thresholds(NamedTuple):
    """The `limits` on the mean whitened power in a box of so many cells and bins.

    For each length of box, `fading` is the factor by which each bin's departures from the floor are divided.
    A burst must be `cost_db` stronger than in Gaussian noise.
    """

    limits: dict[tuple[int, int], float]
    fading: dict[int, Powers]
    cost_db: float


def _peaks(spectrum: Powers, within: int, factor: float) -> Flags:
    """The bins about each one that stands this factor over a bin on either side, `within` so many."""
    sides = sliding_window_view(np.pad(spectrum, within, mode="reflect"), within).min(axis=1)
    return widened(widened(spectrum > factor * np.maximum(sides[: spectrum.size], sides[within + 1 :])))


def _fading(cells: Powers, floor: Floor) -> dict[int, Powers]:
    """For each length of box, the factor by which each bin's noise strays further than white noise.

    Noise with a peak or an edge within a bin fades slowly, so averaging steadies it less. Its spread is
    measured under the median, where bursts are not, out to six deviations, where thresholds lie.
    """
    narrow = _peaks(spectrum := floor.raised.mean(axis=1), 3, 4)
    rows = np.flatnonzero(narrow | widened(spectrum > 2 * ndimage.minimum_filter1d(spectrum, 5)))
    narrow, edge = narrow[rows], ~(narrow | _peaks(spectrum, 2, 2))[rows]
    means = floor._replace(level=floor.level[rows], raised=floor.raised[rows]).whitened(cells[rows])
    means = means.compress(~floor.gaps, axis=1) if floor.gaps.any() and not floor.gaps.all() else means
    # A pause 15 dB deep is no fade, but at the ends of the band a real sample's offset makes one.
    lowest, usual = quantiles(means[:, :: means.shape[1] // 2048 | 1], 0.1, 0.5)
    inner, busy = (rows > 1) & (rows < spectrum.size - 2), np.zeros(spectrum.size, bool)
    busy[rows] = inner & (usual > 30 * lowest)
    busy, reach, factors = inner & widened(widened(busy))[rows], 30.0 * narrow, {}
    for length in (2**power for power in range(min(LONGEST_BOX, max(1, cells.shape[1] // 4)).bit_length())):
        # Where there are too few boxes to measure, a bin reaches as far as in shorter ones.
        if rows.size and means.shape[1] >= 32:
            reach = np.maximum(_stray(means, length, edge), reach / 2 * (length > 1))
            reach = np.where(narrow, widened(reach.astype(np.float32)), reach) * ~busy
            means = _pairs(means, 2)
        # A bin's neighbours fade with it, over the four bins of the window's main lobe.
        factors[length] = np.ones(spectrum.size, np.float32)
        factors[length][rows] = np.maximum(reach / (white_quantile(length, 4, 6) - 1), 1)
    return factors


def _stray(means: Powers, length: int, edge: Flags) -> Floats:
    """How far over 1 each bin's mean of this many cells may rise, or 0 if no further than white noise's."""
    roots = np.cbrt(means[:, :: max(1, means.shape[1] // 2048)])
    (low, middle), error = quantiles(roots, 0.16, 0.5).astype(float), 1.4 / roots.shape[1] ** 0.5
    # Near neighbours show the spread without any slow change, and so another median.
    steps = np.abs(roots[:, 2:] - roots[:, :-2]) / (roots[:, 2:] + roots[:, :-2] + 1e-30)
    middles = np.array([middle, low / (1 - np.minimum(2.1 * quantiles(steps, 0.5)[0], 0.9))])
    spreads = (1 - low / (middles + 1e-30)) / (white_variance(length, 1) ** 0.5 / 3)
    # No Gaussian noise spreads further than one real sample's power. A bin that does holds bursts.
    rough = (spreads > 1 + 2.5 * error) & (low > 0.3 * middles)
    reach, brief = rough * ((middles + 6 * (middles - low) * (1 + error)) ** 3 - 1)
    # At an edge, slow changes are wind or rumble, up to a point, or else long bursts.
    return np.where(edge, np.minimum(reach, np.maximum(brief, 2)), reach)


def damped(means: Powers, factors: Powers) -> Powers:
    """Divide each bin's departures from 1 by its factor, in place."""
    rows = np.flatnonzero(factors > 1)
    means[rows] = 1 + (means[rows] - 1) / factors[rows, None]
    return means


def _pairs(values: Powers, step: int) -> Powers:
    """The means of two neighbours along each row, at every `step`-th place."""
    means = values[:, :-1:step] + values[:, 1::step]
    means *= np.float32(0.5)
    return means


def _halves(values: Powers) -> Iterator[tuple[int, Powers]]:
    """For widths in octaves, the sums over half that many bins, or the bins themselves for a width of 1."""
    bins, width = len(values), 2
    yield 1, values
    while len(values) > 1 and width < 2 * bins:
        yield width, values
        # Where the bins run out, the last box is filled up with the mean level of the noise.
        values = np.concatenate([values, np.full_like(values[:1], width // 2)]) if len(values) % 2 else values
        values, width = values[::2] + values[1::2], 2 * width


def _excess(sums: Powers, width: int, variance: float) -> tuple[float, float] | None:
    """How far the cube root's median and variance exceed Gaussian noise's, beyond sampling error."""
    sums = sums.ravel()[:: sums.size // 8192 | 1]
    if (count := sums.size // 2) < 12:  # Neighbouring boxes share half of their bins.
        return None
    upper = 1 - max(0.01, 2 / count)
    middle, high = np.cbrt(quantiles(sums, 0.5, upper) / width).tolist()
    deviation = (high - middle) / special.ndtri(upper) / (1 + 2 / count**0.5)
    return max(0, middle - 1 - 2 * deviation / count**0.5), max(0, deviation**2 - variance / 9)


def _least(width: int, roughness: float = 1) -> float:
    """The lowest threshold for this many bins. It allows for drift, and for faint carriers that fade."""
    return 1 + (DRIFT - 1) * roughness + 0.6 / float(width**0.5)


def _quiet_cells(cells: Powers, floor: Floor) -> Powers:
    """Up to 2,048 whitened cells from the quiet blocks, taken evenly from all of them."""
    blocks, block, bins = np.flatnonzero(floor.quiet), floor.block, len(cells)
    blocks = blocks[np.linspace(0, blocks.size - 1, min(blocks.size, 2048 // block)).astype(int)]
    taken = cells[:, : cells.shape[1] // block * block].reshape(bins, -1, block)[:, blocks].reshape(bins, -1)
    level, raised, gaps = floor.level[:, blocks], floor.raised[:, blocks], np.zeros(taken.shape[1], bool)
    quiet = floor._replace(level=level, raised=raised, gaps=gaps).whitened(taken)
    # In a crowded recording even the quietest blocks hold bursts, which are no roughness of the noise.
    busy = widened(block_means(quiet, block) > max(4, 1 + 10 * white_variance(block, 1) ** 0.5), 0)
    quiet.reshape(bins, -1, block)[busy] = 1
    return quiet


def set_thresholds(cells: Powers, floor: Floor, start: int, stop: int, false_per_cell: float) -> Thresholds:
    """Thresholds for the cells from `start` up to `stop`. Each shape gets a share of the false events."""
    quiet, bins, known_from = _quiet_cells(cells, floor), len(cells), int(floor.quiet.sum()) * floor.block
    fading, used, gaussian = _fading(cells[:, start:stop], floor.within(start, stop)), {}, {}
    excess: dict[int, tuple[float, float]] = {}
    for length, factors in fading.items():
        for width, halves in (widths := list(_halves(damped(quiet.copy(), factors)))):
            sums, filled = halves if width == 1 else halves[:-1] + halves[1:], min(width, bins)
            variance = white_variance(length, filled) * (filled / width) ** 2
            # Where there are too few boxes to measure, a shape is as rough as the one of half its length.
            excess[width] = _excess(sums, width, variance) or excess.get(width, (0, 0))
            chance = false_per_cell * max(1, length // 2) / (len(fading) * len(widths) * len(sums))
            # The overlap of the windows skews the power 5 % more than a gamma variable's.
            score = -1.05 * special.ndtri(min(chance, 1e-3))
            # Faint clicks are common in real noise, and pass for bursts in the shortest boxes.
            spread, clicks = (variance + white_variance(known_from, filled)) / 9, DRIFT ** (length <= 2)
            gaussian[length, width], used[length, width] = (
                max(_least(width), clicks * (1 - variance / 9 + shift + score * (spread + more) ** 0.5) ** 3)
                for shift, more in ((0, 0), excess[width])
            )
        quiet = _pairs(quiet, 2)
    # Noise that is rough in some shapes is less steady than the few large boxes can show.
    roughest = float(np.quantile([(used[shape] - 1) / (gaussian[shape] - 1) for shape in used], 0.9))
    used = {shape: max(value, _least(shape[1], roughest)) for shape, value in used.items()}
    cost = np.median([(used[shape] - 1) / (gaussian[shape] - 1) for shape in used])
    return Thresholds(used, fading, float(10 * np.log10(cost)))


def _extent(profile: Powers, start: int, stop: int, variance: float, least: float) -> tuple[int, int]:
    """The most likely ends of the raised part of a profile, which overlaps `start` to `stop`.

    `variance` is that of one value of the profile, in noise. The part's level is at `least` this.
    """
    level = max(float(profile[start:stop].sum()) / (stop - start), least, 1.01)
    evidence = ((profile * (1 - 1 / level) - np.log(level)) / variance).astype(float)
    first, last = (start + end for end in best_run(evidence[start:stop]))
    return first - _reach(evidence[:first][::-1]), last + _reach(evidence[last:])


def _reach(evidence: Floats) -> int:
    """After how many of these values their sum peaks, before it first falls 12 nats under its peak."""
    sums = np.add.accumulate(np.concatenate([[0], evidence]))
    return int(sums[: (np.maximum.accumulate(sums) - sums > 12).argmax() or None].argmax())


def fitted_box(whitened: Powers, low: int, high: int, start: int, stop: int) -> tuple[int, int, int, int]:
    """The box that fits best, by adjusting this one's times and its band in turn."""
    # A box may be a lucky peak of its burst, but one of a far lower level would be a drift of the floor.
    least = 1 + (float(whitened[low:high, start:stop].mean()) - 1) / 4
    for _ in range(8):
        before, reach = (low, high, start, stop), 4 * (stop - start) + 32
        first = max(0, start - reach)
        envelope = whitened[low:high, first : stop + reach].sum(axis=0) / (high - low)
        ends = _extent(envelope, start - first, stop - first, white_variance(1, high - low), least)
        start, stop = first + ends[0], first + ends[1]
        spectrum = whitened[:, start:stop].sum(axis=1) / (stop - start)
        # Neighbouring bins are correlated, so each tells about half as much as it would alone.
        low, high = _extent(spectrum, low, high, 2 * white_variance(1, 1) / (stop - start), least)
        if (low, high, start, stop) == before:
            break
    return low, high, start, stop


def _hits(means: Powers, length: int, thresholds: Thresholds) -> Floats:
    """A row (low, high, start, stop, margin, significance) for each box over its threshold."""
    found, peak = [np.empty((0, 6))], 0.0
    for width, halves in _halves(means):
        peak = peak if width == 2 else halves.max(initial=0)
        # No box passes unless one of its halves does, which in noise spares most of the sums.
        if min(width, 2) * peak > (limit := width * thresholds.limits[length, width]):
            sums = halves if width == 1 else halves[:-1] + halves[1:]
            rows, columns = np.divmod(np.flatnonzero(sums > limit), sums.shape[1])
            low, start, values = rows * max(1, width // 2), columns * max(1, length // 2), sums[rows, columns]
            high, strength = np.minimum(low + width, len(means)), (values - width) / (limit - width)
            found.append(np.array([low, high, start, start + length, values / limit, strength]).T)
    return np.concatenate(found)


def take_weak(whitened: Powers, thresholds: Thresholds) -> Iterator[Region]:
    """The weak regions. Each is erased from `whitened` when it is found, so no longer box finds it again.

    `whitened` is damped as single cells are.
    """
    # The means over consecutive runs of `step` cells. Two neighbours make one box.
    means, step = whitened, 1
    for length, factors in thresholds.fading.items():
        means, step = (_pairs(means, 2), 2 * step) if length > 2 else (means, step)
        boxes = _pairs(means, 1) if length > 1 else means
        hits = _hits(damped(boxes, factors / thresholds.fading[1]), length, thresholds)
        while len(hits):
            best = hits[hits[:, 5].argmax()]
            low, high, start, stop = fitted_box(whitened, *best[:4].astype(int).tolist())
            # The window spreads a little of the burst into the bins on either side.
            rows = slice(max(0, low - 1), high + 1)
            excess = (whitened[rows, start:stop] - 1) * thresholds.fading[1][rows, None]
            yield Region(rows.start, start, excess, float(best[4]))
            np.minimum(erased := whitened[rows, max(0, start - 1) : stop + 1], 1, out=erased)
            first, last = max(0, start - 1) // step, min(stop // step + 1, means.shape[1])
            means[rows, first:last] = block_means(whitened[rows, first * step : last * step], step)
            hits = hits[(hits[:, 0] > high) | (hits[:, 1] < low) | (hits[:, 2] > stop) | (hits[:, 3] < start)]
