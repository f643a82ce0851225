"""Packets in the audio of an FM receiver, which lower the noise instead of rising over it."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..._support.checks import Flags, Floats
from .cells import Powers, Spectrogram, band_means, best_run, quantiles, runs, white_variance

# A packet lowers some band by this factor (6 dB).
_DROP = 4
# It lowers that band by this factor (4 dB) more than another, where a change of gain lowers all alike.
_RESHAPED = 2.5


def _audible(noise: Powers) -> slice:
    """The bins up to the last whose noise is within 30 dB of the loudest."""
    return slice(int(np.flatnonzero(noise >= noise.max() / 1000)[-1]) + 1)


def _carries_message(cells: Powers, spectrum: Floats) -> bool:
    """Whether these cells, whose median is `spectrum`, hold neither Gaussian noise nor a hum.

    Keyed data has a steadier power than such noise, and a voice a far wilder one. A hum repeats itself.
    """
    levels, roots = np.log(cells.sum(axis=0) + 1e-30), np.sqrt(cells[:, :2048].T)
    # A packet's ends are left out. The nearest three quarters of normal values average 0.515 deviations.
    scatter = np.sort(np.abs(levels - np.median(levels)))[: levels.size - levels.size // 4].mean() / 0.515
    if 0.75 < scatter / white_variance(1, round(spectrum.sum() ** 2 / (spectrum @ spectrum))) ** 0.5 < 4:
        return False
    # From one cell to another, Gaussian noise changes by an eighth of its power, and data by a 60th or more.
    changes = (((roots[lag:] - roots[:-lag]) ** 2).sum(axis=1) for lag in range(1, min(48, len(roots) // 2)))
    return all(80 * quantiles(change, 0.75)[0] > spectrum.sum() for change in changes)


def _is_packet(cells: Powers, noise: Powers) -> bool:
    """Whether a fall from the noise's spectrum to these cells is an FM receiver's, and no pause in a sound.

    That receiver's noise fills the audio from its low end up. A packet puts its message at the low end,
    and lowers all the noise above it.
    """
    during = quantiles(cells := cells[band := _audible(noise)], 0.5)[0].astype(float) + 1e-30
    left, share = band_means(during), band_means(during / noise[band])
    deepest = int(share.argmin())
    shaped = all(each[: deepest + 1].max() > _RESHAPED * each[deepest] for each in (left, share))
    fills = 10 * noise[:2].max() > noise.max() and share[-max(1, share.size // 3) :].max() < 0.5
    falls = share[deepest] < 1 / _DROP and share[: deepest + 1].max() > 1 / 20
    return bool(shaped and fills and falls and _carries_message(cells, during))


def usual_blocks(spectrogram: Spectrogram, power: Powers, whole: Flags, block: int) -> Flags | None:
    """Which of the `whole` blocks are noise, if it is louder than the packets in it; otherwise None.

    Such noise is steady, and either fills three quarters of the time or opens the recording.
    """
    loudness = np.log(band_means(power)).mean(axis=0)
    low, high = quantiles(loudness, 0.03, 0.85)
    fallen = loudness <= low + (high - low) / 10
    noise = power[:, loudness >= high].mean(axis=1)
    # All the fallen cells together show Gaussian noise best, and an unbroken run of them shows a hum.
    for blocks in (fallen, slice(*max(runs(fallen), key=lambda run: run[1] - run[0]))):
        cells = np.flatnonzero(whole)[blocks, None] * block + np.arange(block)
        if not _is_packet(spectrogram.cells[:, cells.ravel()[:512]], noise):
            return None
    band = _audible(noise)
    ratios = band_means(np.column_stack([spectrogram.first_spectrum, power])[band] / noise[band, None])
    near = 0.1 + 2 * white_variance(block, max(1, band.stop // 16)) ** 0.5
    opens, *alike = np.abs(np.log(ratios + 1e-9)).mean(axis=0) < near
    return np.array(alike) if np.mean(alike) >= (0.15 if opens else 0.75) else None


def quietings(cells: Powers, floor: Powers, block: int, gaps: Flags) -> Iterator[tuple[int, int, float]]:
    """The start, stop and margin of each run of cells in which a packet lowers a floor of such blocks."""
    noise = floor.mean(axis=1)
    noise = noise[band := _audible(noise)]
    whitened = cells[band] / np.repeat(floor[band], block, axis=1)[:, : gaps.size]
    whitened[:, gaps] = 1
    bands = band_means(whitened)
    # Over this many cells, Gaussian noise never falls so far.
    span = int(white_variance(1, noise.size // len(bands)) / 0.01) | 1
    low = ndimage.uniform_filter1d(bands, span, axis=1).min(axis=0)
    for start, stop in runs(ndimage.median_filter(low, span) < 0.4):
        if stop - start >= span and _is_packet(whitened[:, start:stop] * noise[:, None], noise):
            # The smoothing has blurred the ends, so they are found again in the bands that fell.
            first, levels = max(0, start - span), quantiles(bands[:, start:stop], 0.5)[0]
            fallen = bands[levels <= max(1 / _DROP, levels.min()), first : stop + span].mean(0, dtype=float)
            begin, end = best_run(1 / _DROP - np.minimum(fallen, 1 / 2))
            yield first + begin, first + end, max(1, 1 / (_DROP * float(levels.min()) + 1e-9))
