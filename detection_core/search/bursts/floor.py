"""The noise floor of each bin, as it changes with time.

It is worked out on *blocks* of up to 16 cells, as the product of a spectrum, a gain and any interference.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags
from .cells import (
    Grid,
    Powers,
    Spectrogram,
    band_means,
    block_means,
    quantiles,
    runs,
    white_quantile,
    white_variance,
    widened,
)
from .quieting import usual_blocks

# A bin is taken to be free of bursts for this share of the time, which is this normal quantile.
_FREE, _FREE_SCORE = 0.1, -1.2816
_FEWEST_BLOCKS = 8
# No real floor is steadier than this (1 dB).
DRIFT = 1.26
# A lasting rise is listed as a carrier from this factor (6 dB) on. A lesser one is a change of background.
INTERFERENCE = 4


class Floor(NamedTuple):
    """`level` is the noise's mean power, with a row for each bin and a column for each `block` cells.

    `raised` is the same, but no lower than what can be trusted. `steady` is the level over that without
    carriers. `quiet` marks the blocks that hold only noise, and `gaps` the cells that hold no recording.
    `flicker` is a total power that the converter's rounding alone could give.
    """

    level: Powers
    raised: Powers
    steady: Powers
    block: int
    quiet: Flags
    gaps: Flags
    flicker: float

    def within(self, start: int, stop: int) -> "Floor":
        """The floor of these cells, of which the first begins a block."""
        blocks = np.s_[..., start // self.block : -(-stop // self.block)]
        level, raised, steady = self.level[blocks], self.raised[blocks], self.steady[blocks]
        quiet, gaps = self.quiet[blocks], self.gaps[start:stop]
        return Floor(level, raised, steady, self.block, quiet, gaps, self.flicker)

    def whitened(self, cells: Powers) -> Powers:
        """Power over the floor. Where the floor has been raised, the power is too, so noise stays at 1."""
        whitened = np.repeat(np.reciprocal(self.raised), self.block, axis=1)[:, : cells.shape[1]]
        whitened *= cells
        rows = np.flatnonzero((self.raised > self.level).any(axis=1))
        lifts = np.repeat(1 - self.level[rows] / self.raised[rows], self.block, axis=1)
        whitened[rows] += lifts[:, : cells.shape[1]]
        whitened[:, np.flatnonzero(self.gaps)] = 1
        return whitened


def _low_level(power: Powers, cells: int) -> Powers:
    """The mean power that each bin's low quantile implies, if each value is the mean of this many cells."""
    return quantiles(power[:, :: power.shape[1] // 512 | 1], _FREE)[0] / white_quantile(cells, 1, _FREE_SCORE)


def _quiet_mean(power: Powers, block: int) -> Powers:
    """Each bin's mean over the blocks in which neither it nor a neighbour stands out."""
    power = np.ascontiguousarray(power[:, :: power.shape[1] // 1000 | 1])  # So many are plenty.
    mean, limit = _low_level(power, block), np.float32(white_quantile(block, 1, 4))
    for _ in range(2):
        free = (~widened(widened(power > limit * mean[:, None], 0))).astype(np.float32)
        counts, totals = free.sum(axis=1), np.einsum("ij,ij->i", power, free)
        mean = np.where(counts >= _FREE * power.shape[1] / 2, totals / np.maximum(counts, 1), mean)
    return mean


def _gaps(spectrogram: Spectrogram, horizon: int) -> Flags:
    """Silence is a gap in the recording, unless it is all the floor that there is, as behind a squelch.

    It is so if the longest stretches of signal are bursts themselves: they end, nothing stands out of them,
    and they are narrow, or else rare and surrounded by silence.
    """
    cells, (missing, silent, _) = spectrogram.cells, spectrogram.flags
    if (gaps := widened(missing | silent)).all() or silent.mean() < _FREE:
        return gaps
    longest = sorted(runs(~gaps), key=lambda run: run[0] - run[1])[:3]
    for start, stop in (run for run in longest if run[1] - run[0] >= 40):
        means = block_means(cells[:, start + (stop - start) // 10 : stop - (stop - start) // 10], 4)
        usual, top = quantiles(means, 0.25, 1)
        if stop - start >= horizon or (top > 10 * np.maximum(usual, usual.max() / 1e4)).any():
            return gaps
    rest = _low_level(cells[:, ~gaps], 1)
    rare = silent.mean() >= 0.5 and spectrogram.first + longest[0][0] > 0 and longest[0][1] < gaps.size
    return widened(missing) if rare or np.median(rest) < rest.mean() / 30 else gaps


def _lasting(level: Powers, inside: int, at_end: int) -> Powers:
    """The level without the rises that last under `inside` blocks, or `at_end` blocks up to either end."""
    more, count = inside - at_end, level.shape[-1]
    beyond, size = np.full((*level.shape[:-1], more), np.inf, np.float32), min(inside, count + more) | 1
    lowest = ndimage.minimum_filter1d(np.hstack([beyond, level, beyond]), size, mode="constant")
    return ndimage.maximum_filter1d(lowest, size, mode="constant")[..., more : more + count]


def _followed(level: Powers, start: float) -> Powers:
    """The level, held wherever it has jumped up by more than it may drift in two blocks."""
    if (level <= DRIFT * np.concatenate([[start, start], level[:-2]])).all():
        return level
    path = [float(start)] * 2
    for value in level.tolist():
        path.append(value if value <= path[-2] * DRIFT else min(path[-2:]))
    return np.array(path[2:], np.float32)


def _gain(power: Powers, block: int, inside: int, at_end: int) -> Powers:
    """The gain in each block, from the power of the louder bins over a first guess at their floor.

    A change of gain lifts every bin alike, so only blocks that are flat in frequency tell of it.
    """
    guess = _low_level(power, block)
    relative = (power / guess[:, None])[guess >= quantiles(guess, 0.9)[0] / 300]
    (bins, count), scatter = relative.shape, white_variance(block, 1) ** 0.5
    ranked, blocks = np.sort(np.ascontiguousarray(relative.T)), np.arange(count)
    low, middle, high = (ranked[:, round(share * (bins - 1))] for share in (0.25, 0.5, 0.75))
    flat = np.flatnonzero((high <= low * np.exp(2.5 * scatter)) & (middle > 0))
    # A narrow burst would lift the median a little, so its bins are left out.
    middle = ranked[blocks, (ranked <= middle[:, None] * (1 + 4 * scatter)).sum(axis=1, dtype=np.int32) // 2]
    # The gain is measured over enough blocks to know it to 1.5 %.
    if flat.size < 2 * (span := max(5, 64 // block, round(white_variance(block, bins) / 0.015**2)) | 1):
        return np.ones(count, np.float32)
    smooth = ndimage.median_filter(middle[flat], span, mode="mirror")
    level = np.interp(blocks, flat, smooth).astype(np.float32)
    # A dip, as when an automatic gain control meets a burst, must not make the rest look like a rise.
    raised = np.maximum(level, quantiles(smooth, 0.2)[0])
    lowest = _lasting(raised, inside, at_end)
    ways = [lowest, _followed(raised, lowest[0]), _followed(raised[::-1], lowest[-1])[::-1]]
    gain = np.minimum(np.max(ways, axis=0), level)[flat].astype(np.float32)
    if np.mean(middle[flat] < gain / 4) > 0.05:  # That is the level of dense traffic, which has pauses.
        return np.ones(count, np.float32)
    # Where the gain steps between two flat blocks, all the blocks between them take the higher one.
    known = np.searchsorted(flat, blocks)
    return widened(np.maximum(gain.take(known - 1, mode="clip"), gain.take(known, mode="clip")))


def _median_of_five(values: Powers) -> Powers:
    """The running median along each row. It takes a tenth of the time of `ndimage.median_filter`."""
    padded = np.pad(values, ((0, 0), (2, 2)), "reflect")
    lows, highs = np.minimum(padded[:, :-1], padded[:, 1:]), np.maximum(padded[:, :-1], padded[:, 1:])
    one, other = np.maximum(lows[:, :-3], lows[:, 3:]), np.minimum(highs[:, :-3], highs[:, 3:])
    return np.clip(values, np.minimum(one, other), np.maximum(one, other))


def _rises(
    relative: Powers, singles: Callable[[int], Powers], block: int, inside: int, at_end: int
) -> Iterator[tuple[int, Powers]]:
    """Each bin whose floor is raised by steady interference that lasts, with the factor in each block.

    `relative` is the blocks' power over the floor, and `singles` gives that of one cell in each, by bin.
    """
    scatter = white_variance(block, 1) ** 0.5
    # A rise that lasts must fill at least one span of half that length.
    filled = block_means((relative > DRIFT - scatter).astype(np.float32), max(1, at_end // 2)) > 0.7
    if not (rows := np.flatnonzero(filled.any(axis=1))).size:
        return
    smooth = _median_of_five(relative[rows])
    # A message that stops just short of an end does not run to it.
    smooth[:, [0, -1]] = np.minimum(smooth[:, [0, -1]], relative[rows][:, [0, -1]] * (1 + 3 * scatter))
    lasting = _lasting(smooth, inside, at_end)
    raised = lasting > max(1.1, DRIFT - scatter)
    for at in np.flatnonzero(raised.any(axis=1)).tolist():
        row, lowest, rise = rows.item(at), lasting[at], np.ones_like(lasting[at])
        for start, stop in runs(raised[at]):
            over = relative[row, start:stop] / lowest[start:stop]
            paused, low, middle = quantiles(relative[row, start:stop], 0.025, _FREE, 0.5)
            # The median of talk or song lies far over its lowest tenth, and a trill or a message has pauses.
            if middle < min(2.5 * low, 3 * paused) and np.mean(singles(row)[start:stop] < middle / 3) < 0.2:
                # The lowest values of a noisy level lie under its mean. A tenth more allows for scatter.
                bias = 1.1 * quantiles(over[over <= max(1 + 8 * scatter, over.min())], 0.5)[0]
                rise[start:stop] = np.maximum(lowest[start:stop] * bias, 1)
        yield row, widened(rise)


def _corrected(spectrum: Powers, power: Powers, block: int) -> Powers:
    """The noise's spectrum, where the lowest tenth of these blocks, which are at one gain, has misled."""
    totals = power.sum(axis=0)
    # A burst that overloads a receiver lowers the noise in other bins, so their lowest power is no floor.
    calm = totals < 4 * quantiles(totals, _FREE)[0]
    if calm.mean() < 1 - _FREE / 2 and np.count_nonzero(calm) >= _FEWEST_BLOCKS:
        between = _quiet_mean(power[:, calm], block)
        spectrum = np.where(between > DRIFT * spectrum, between, spectrum)
    # A steady signal that is nearly always on shows by pauses, in which its bins fall level with the others.
    if not (3 * power.min(axis=1) < spectrum).any():
        return spectrum
    lowest, low, high = quantiles(power, 0.015, 0.25, 0.75)
    usual = white_quantile(block, 1, -0.67) / white_quantile(block, 1, -2.17)  # Those quantiles, in noise.
    busy = (low > 1.2 * usual * lowest) & (high < 2 * low)
    if (busy & (low > 10 * lowest)).any() and busy.mean() < 0.75:
        beside = np.interp(np.flatnonzero(busy), np.flatnonzero(~busy), spectrum[~busy])
        if np.abs(np.log(2 * lowest[busy] / beside + 1e-30)).max() < 1.5:
            spectrum[busy] = np.clip(beside, lowest[busy], 2.5 * lowest[busy]).clip(max=spectrum[busy])
    return spectrum


def _least_trusted(spectrum: Powers, grid: Grid, sound: bool) -> Powers:
    """The power under which a bin may hold only the window's leakage, or what a codec has left of sound."""
    apart = np.abs(np.subtract.outer(*[np.arange(spectrum.size, dtype=np.float32)] * 2))
    apart = np.minimum(apart, spectrum.size - apart) if grid.iq else apart
    sidelobes = (apart >= 3) / np.maximum(np.pi * apart * (apart**2 - 1), 1) ** 2
    least = 30 * sidelobes @ spectrum
    if not sound:
        return least
    # A codec moves its edge as its bits allow, so beyond a cliff only the level before it is trusted.
    smooth = ndimage.median_filter(spectrum, 9, mode="nearest")
    cliffs = np.flatnonzero(smooth[:-6] > 1000 * np.maximum.accumulate(smooth[::-1])[::-1][6:])
    if cliffs.size and (edge := cliffs[0]) > max(12, 0.3 * smooth.size):
        before = smooth[edge - 8 : edge + 1].max()
        if 10 * smooth[4:edge].min() > before:  # Otherwise it is the edge of a signal.
            least[edge - 3 :] = before
    return np.maximum(least, quantiles(spectrum, 0.9)[0] / 1e4)


def estimate_floor(spectrogram: Spectrogram, horizon: int, sound: bool, under: Powers) -> Floor | None:
    """The floor under the spectrogram's cells, or None if they hold no recording.

    A steady rise that lasts `horizon` cells becomes part of it. `under` is the noise under the carriers that
    were on at the end of the last search, and is infinite in the other bins.
    """
    cells, grid, gaps = spectrogram.cells, spectrogram.grid, _gaps(spectrogram, horizon)
    if (known := int(np.count_nonzero(~gaps))) < _FEWEST_BLOCKS:
        return None
    block = min(16, 2 ** max(0, (known // 64).bit_length() - 1))
    while (whole := block_means(gaps[None].astype(np.float32), block)[0] == 0).sum() < _FEWEST_BLOCKS:
        block //= 2
    power = block_means(cells, block)
    power = power if whole.all() else power.compress(whole, axis=1)
    power += (tiny := max(1e-12 * power.max(), 1e-30))  # Nothing 120 dB under the greatest is trusted.
    firsts, gain, dense = np.flatnonzero(whole) * block, np.ones(power.shape[1], np.float32), False
    # A shorter recording is filled by a rise that runs to one of its ends. The gain is the likelier to.
    inside, tenth, third = (min(horizon, max(n, 256)) // block for n in (horizon, known // 10, known // 3))
    if not grid.iq and (usual := usual_blocks(spectrogram, power, whole, block)) is not None:
        spectrum = power[:, usual].mean(axis=1)
    else:
        gain = _gain(power, block, inside, tenth)
        spectrum = _quiet_mean(levelled := power / gain, block)
        # In dense traffic every block holds a burst, and only single cells show the floor.
        blocks, within = np.divmod(np.arange(0, gain.size * block, gain.size * block // 512 | 1), block)
        limit = 2 * _low_level((some := cells[:, firsts[blocks] + within]) / gain[blocks], 1) + tiny
        if dense := bool(np.mean(limit < spectrum) > 0.5):
            spectrum, gain = 2 * _low_level(some, 1) + tiny, np.ones_like(gain)
        else:
            spectrum = _corrected(np.minimum(spectrum, limit), levelled, block)
    usual_level, level = spectrum * np.median(gain), np.outer(spectrum, gain)
    least = np.maximum(_least_trusted(usual_level, grid, sound), np.float32(spectrogram.rounding))
    raised = np.maximum(level, least[:, None])
    relative = np.divide(power, raised, dtype=np.float32)
    # A line stands over its neighbours. One at zero frequency is the receiver's own offset.
    lines = usual_level / np.maximum(ndimage.median_filter(usual_level, 9, mode="nearest"), least)
    lines[(lines <= 2) | (np.abs(grid.first + np.arange(grid.bins)) <= 1)] = 1
    # Where bursts fill most of the time, a low line may be only their echo.
    lines[(lines <= 10) & (quantiles(relative[:, :: gain.size // 64 | 1], 0.5)[0] >= 2)] = 1
    steady = np.outer(np.where(usual_level > INTERFERENCE * under, usual_level / under, lines), gain > 0)
    rises = _rises(relative, lambda row: cells[row, firsts] / raised[row], block, inside, third)
    for row, rise in () if dense else rises:
        raised[row], relative[row] = raised[row] * rise, relative[row] / rise
        steady[row] *= np.where(rise > INTERFERENCE, rise, 1)
        level[row] = np.where(rise > 1, raised[row], level[row])
    # The quiet blocks are those in and beside which no band stands out, or failing that the quietest fifth.
    loudest, quiet = band_means(relative, 8).max(axis=0), np.zeros(-(-gaps.size // block), bool)
    apart = widened(loudest) <= max(2, 1 + 6 * white_variance(block, max(2, grid.bins // 8)) ** 0.5)
    quiet[np.flatnonzero(whole)] = apart | ((apart.mean() < 0.2) & (loudest <= quantiles(loudest, 0.2)[0]))
    # A block with a gap in it, or the last part of one, takes the floor of the whole block before it.
    nearest = np.maximum(np.cumsum(np.append(whole, False))[: quiet.size] - 1, 0)
    if quiet.size > gain.size:
        level, raised, steady = (each.take(nearest, axis=1) for each in (level, raised, steady))
    flicker = spectrogram.rounding * grid.bins / 2 * (np.median(usual_level) < spectrogram.rounding)
    return Floor(level, raised, steady, block, quiet, gaps, flicker)
