"""The noise floor of each bin, as it changes with time.

It is worked out on *blocks* of up to 16 cells, as the product of a spectrum, a gain and any interference.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags
from .arrays import band_means, block_means, quantiles, runs, widened
from .cells import Grid, History, Powers, white_quantile, white_variance
from .gain import Lasting, follow_gain, lasting_rises
from .quieting import usual_blocks

# A bin is taken to be free of bursts for at least this share of the time.
_FREE = 0.1
_FREE_SCORE = -1.2816  # That quantile of the normal distribution.
# The floor is never trusted further than this (120 dB) under the greatest power.
_DEPTH = 1e-12
_FEWEST_BLOCKS = 8
# A block whose whole power is this factor (6 dB) over that of the quiet ones may overload the receiver.
_LOUD = 4
# A lasting rise is listed as a carrier from this factor (6 dB) on. A lesser one is a change of background.
_INTERFERENCE = 4


@dataclass(frozen=True)
class Floor:
    """`level` is the noise's mean power, with a row for each bin and a column for each `block` cells.

    `raised` is the same, but no lower than the converter's rounding or the window's leakage. `flicker` is a
    total power that the rounding alone could give.
    `quiet` marks the blocks that hold only noise, and `gaps` the cells that hold no recording.
    `steady` is the level over the spectrum's smooth course, which shows the carriers.
    """

    level: Powers
    raised: Powers
    flicker: float
    block: int
    quiet: Flags
    gaps: Flags
    steady: Powers

    def blocks(self, start: int, stop: int) -> slice:
        """The blocks that hold these cells."""
        return slice(start // self.block, -(-stop // self.block))


def _low_level(power: Powers, cells: int) -> Powers:
    """The mean power that each bin's low quantile implies, if each value is the mean of this many cells."""
    expected = white_quantile(cells, 1, _FREE_SCORE)
    return quantiles(power[:, :: power.shape[1] // 1024 | 1], _FREE)[0] / np.float32(expected)


def _quiet_mean(power: Powers, block: int) -> Powers:
    """Each bin's mean over the blocks in which neither it nor a neighbour stands out."""
    power = np.ascontiguousarray(power)
    mean = _low_level(power, block)
    limit = np.float32(white_quantile(block, 1, 4))
    for _ in range(2):
        free = ~widened(widened(power > limit * mean[:, None], 0))
        counts = np.count_nonzero(free, axis=1)
        totals = np.einsum("ij,ij->i", power, free.astype(np.float32))
        mean = np.where(counts >= _FREE * power.shape[1] / 2, totals / np.maximum(counts, 1), mean)
        mean = mean.astype(np.float32)
    return mean


@cache
def _sidelobes(bins: int, circular: bool) -> Powers:
    """The share of each bin's power that the Hann window leaks into each other bin, beyond its main lobe."""
    apart = np.abs(np.subtract.outer(np.arange(bins), np.arange(bins)))
    apart = np.minimum(apart, bins - apart) if circular else apart
    far = np.maximum(apart, 3)
    return np.where(apart >= 3, (np.pi * far * (far**2 - 1.0)) ** -2, 0).astype(np.float32)


def _holds_bursts(stretch: Powers) -> bool:
    """Whether something stands out of a background here. Its ends may be a burst's own rise and fall."""
    inner = stretch[:, stretch.shape[1] // 10 : -stretch.shape[1] // 10]
    if inner.shape[1] < 32:
        return False
    means = block_means(inner, 4)
    usual = quantiles(means, 0.25)[0]
    return bool((means.max(axis=1) > 10 * np.maximum(usual, usual.max() / 1e4)).any())


def _gaps(history: History, horizon: int) -> Flags:
    """Silence is a gap in the recording, unless it is all the floor that there is, as behind a squelch.

    It is so if the longest stretches of signal are bursts themselves: they end, nothing stands out of them,
    and they are narrow, or else rare and surrounded by silence.
    """
    cells, gaps = history.cells, widened(history.missing | history.silent)
    if (share := history.silent.mean()) < _FREE or gaps.all():
        return gaps
    longest = sorted(runs(~gaps).tolist(), key=lambda run: run[0] - run[1])[:3]
    (start, stop), rest = longest[0], _low_level(cells[:, ~gaps], 1)
    rare = share >= 0.5 and (start > 0 or history.first > 0) and stop < gaps.size
    brief = stop - start < horizon and (rare or np.median(rest) < rest.mean() / 30)
    if brief and not any(_holds_bursts(cells[:, a:b]) for a, b in longest):
        return widened(history.missing)
    return gaps


def _quiet_blocks(relative: Powers, block: int) -> Flags:
    """The blocks in which no band stands out, or failing that the quietest fifth."""
    bands = band_means(relative)
    loudest = bands.max(axis=0)
    limit = max(2, 1 + 6 * white_variance(block, len(relative) // len(bands)) ** 0.5)
    # Where there is room, the blocks beside a burst are left out too.
    apart = widened(loudest) <= limit
    return apart if apart.mean() >= 0.2 else apart | (loudest <= quantiles(loudest, 0.2)[0])


def _blocks(cells: Powers, gaps: Flags) -> tuple[int, Powers, Flags]:
    """The size of the blocks, the means of those that are free of gaps, and which those are."""
    block = min(16, 2 ** max(0, (int(np.count_nonzero(~gaps)) // 64).bit_length() - 1))
    while (
        whole := ~gaps[: gaps.size // block * block].reshape(-1, block).any(axis=1)
    ).sum() < _FEWEST_BLOCKS:
        block //= 2
    power = block_means(cells, block)
    return block, power if whole.all() else power.compress(whole, axis=1), whole


def _traffic_limit(cells: Powers, whole: Flags, block: int, gain: Powers) -> Powers:
    """A bound on each bin's floor. In dense traffic every block holds a burst, and only cells show it."""
    places = np.flatnonzero(whole)
    picks = np.linspace(0, places.size * block - 1, min(512, places.size * block)).astype(int)
    singles = cells[:, places[picks // block] * block + picks % block] / gain[picks // block]
    return 2 * _low_level(singles, 1)


def _without_suppression(spectrum: Powers, power: Powers, block: int) -> Powers:
    """A burst that overloads a receiver lowers the noise in other bins, so their lowest power is no floor."""
    totals = power.sum(axis=0)
    calm = totals < _LOUD * quantiles(totals, _FREE)[0]
    if calm.mean() > 1 - _FREE / 2 or np.count_nonzero(calm) < _FEWEST_BLOCKS:
        return spectrum
    between = _quiet_mean(power[:, calm], block)
    return np.where(between > 1.26 * spectrum, between, spectrum)


def _under_rare_pauses(spectrum: Powers, power: Powers) -> Powers:
    """A signal that is nearly always on shows by pauses, in which its bins fall level with the others."""
    lowest = np.sort(power)[:, : max(2, power.shape[1] // 40)].mean(axis=1)
    busy = widened(widened(10 * lowest < spectrum)) & (3 * lowest < spectrum)
    if not 0 < busy.mean() < 0.75:
        return spectrum
    bins = np.arange(spectrum.size)
    beside = np.interp(bins, bins[~busy], spectrum[~busy]).astype(np.float32)
    level = np.abs(np.log(2 * lowest[busy] / beside[busy] + 1e-30)).max() < 1.5
    return np.where(busy, np.clip(beside, lowest, 2.5 * lowest), spectrum) if level else spectrum


def _emptied(spectrum: Powers) -> Powers:
    """The least floor for sound, in which a filter or a codec may have emptied the upper band.

    Nothing 40 dB under the louder bins is trusted. A codec moves its edge as its bits allow, so nor is
    anything beyond a cliff that is under the noise before it.
    """
    least = np.full_like(spectrum, quantiles(spectrum, 0.9)[0] / 1e4)
    beyond = np.maximum.accumulate(spectrum[::-1])[::-1]
    if (cliffs := np.flatnonzero(spectrum[:-6] > 1000 * beyond[6:])).size and cliffs[0] > max(
        12, 0.3 * spectrum.size
    ):
        least[cliffs[0] - 3 :] = np.maximum(least[0], spectrum[cliffs[0] - 8 : cliffs[0] + 1].max())
    return least


def _lasting(count: int, horizon: int, block: int, share: float) -> Lasting:
    """A rise lasts if it fills the horizon, or this share of a shorter recording up to one of its ends."""
    return Lasting(horizon // block, min(horizon, max(int(count * share), 256)) // block)


def _lines(spectrum: Powers, least: Powers, relative: Powers, grid: Grid) -> Powers:
    """The factor by which each steady line stands over its neighbours, and 1 in the other bins."""
    over = spectrum / np.maximum(ndimage.median_filter(spectrum, 9, mode="nearest"), least)
    # A line at zero frequency is the receiver's own offset.
    lines = (over > 2) & (np.abs(grid.first + np.arange(over.size)) > 1)
    # Where bursts fill most of the time, a low line may be only their echo.
    lines[lines] = (over[lines] > 10) | (quantiles(relative[lines], 0.5)[0] < 2)
    return np.where(lines, over, 1)


def estimate_floor(
    history: History, rounding: float, horizon: int, grid: Grid, sound: bool, under: Powers
) -> Floor | None:
    """The floor under the history's cells, or None if they hold no recording.

    A rise that lasts `horizon` cells becomes part of the floor. `under` is the noise under the carriers that
    were on at the end of the last search, and is infinite in the other bins.
    """
    cells = history.cells
    bins, count = cells.shape
    gaps = _gaps(history, horizon)
    if np.count_nonzero(~gaps) < _FEWEST_BLOCKS:
        return None
    block, power, whole = _blocks(cells, gaps)
    tiny = np.float32(max(_DEPTH * power.max(), 1e-30))
    first_guess, gain = _low_level(power, block) + tiny, np.ones(power.shape[1], np.float32)
    dense = False
    if not grid.iq and (usual := usual_blocks(power + tiny, history.opening, block)) is not None:
        spectrum = power[:, usual].mean(axis=1)
    else:
        # A rise of the whole band is likely to be the gain, so it need not last as long as interference.
        trusted = first_guess > quantiles(first_guess, 0.9)[0] / 300
        followed = follow_gain(
            (power / first_guess[:, None])[trusted], block, _lasting(count, horizon, block, 0.1)
        )
        spectrum, limit = _quiet_mean(power / followed, block), _traffic_limit(cells, whole, block, followed)
        # In dense traffic the blocks show how busy it is, and neither the gain nor any interference.
        dense = bool(np.mean(limit < spectrum) > 0.5)
        gain = gain if dense else followed
        spectrum = _traffic_limit(cells, whole, block, gain) if dense else np.minimum(spectrum, limit)
        if not dense:
            spectrum = _under_rare_pauses(_without_suppression(spectrum, power / gain, block), power / gain)
    spectrum = np.maximum(spectrum, tiny)
    # Bins that hold only what the window leaks into them all move together, which noise does not.
    least = np.maximum(30 * _sidelobes(bins, grid.iq) @ (spectrum * np.median(gain)), np.float32(rounding))
    if sound:
        least = np.maximum(least, _emptied(spectrum) * np.median(gain))
    level = np.outer(spectrum, gain)
    raised = np.maximum(level, least[:, None])
    relative = power / raised
    over = spectrum * np.median(gain) / under
    lines = np.where(over > _INTERFERENCE, over, _lines(spectrum, least, relative, grid))
    steady = np.repeat(lines[:, None], gain.size, axis=1)
    for row, rise in () if dense else lasting_rises(relative, block, _lasting(count, horizon, block, 1 / 3)):
        raised[row], relative[row] = raised[row] * rise, relative[row] / rise
        steady[row] *= np.where(rise > _INTERFERENCE, rise, 1)
        level[row] = np.where(rise > 1, raised[row], level[row])

    quiet = np.zeros(-(-count // block), bool)
    quiet[np.flatnonzero(whole)] = _quiet_blocks(relative, block)
    if quiet.size > gain.size:
        # A block with a gap in it, or the last part of one, takes the floor of the whole block before it.
        nearest = np.maximum(np.cumsum(np.append(whole, False))[: quiet.size] - 1, 0)
        level, raised, steady = (each.take(nearest, axis=1) for each in (level, raised, steady))
    # Noise under one step of the converter flips it now and then, which is no burst.
    flicker = rounding * bins / 2 if np.median(spectrum) * np.median(gain) < rounding else 0
    return Floor(level, raised, flicker, block, quiet, gaps, steady)
