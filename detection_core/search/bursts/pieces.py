"""Pieces: parts of bursts, with their times, band and power, and how they are measured from regions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..._support.checks import Flags, Floats
from .cells import FRAMES_PER_CELL, Spectrogram, white_variance
from .floor import Floor
from .regions import VALLEY, Region

# Pieces whose powers are within this factor (10 dB) may be parts of one burst.
ALIKE = 10
# A single sample shows in two frames, so energy that is spread over fewer than this is a click's.
CLICK = 2.2


@dataclass(eq=False)
class Piece:
    """Frames `start` to `stop` − 1 of a burst. `low` and `high` bound 95 % of its power, in bins.

    `energy` and `noise` are each bin's power over the noise, and the noise's own, summed over the `frames`
    in which the burst is on. At a constant power its energy would be `spread` over so many frames. It is
    `even` if it is as strong throughout, as a packet is, where a call or a word rises and falls.
    """

    start: int
    stop: int
    frames: int
    energy: Floats
    noise: Floats
    margin: float
    quieting: bool = False
    spread: float = math.inf
    even: bool = True

    def __post_init__(self) -> None:
        energy, noise = np.add.accumulate(np.maximum(self.energy, 0)), np.add.accumulate(self.noise)
        total, edges, below = energy.item(-1), [], []
        for share in (0.025, 0.975):
            at = int(energy.searchsorted(share * total))
            beyond = (energy.item(at) - share * total) / self.energy.item(at)
            edges.append(at + 1 - beyond)
            below.append(noise.item(at) - beyond * self.noise.item(at))
        self.low: float = edges[0]
        self.high: float = edges[1]
        self.width, self.length = self.high - self.low, self.stop - self.start
        self.power: float = total / self.frames
        self.snr: float = total / (below[1] - below[0])
        # The window makes a pure tone three bins wide, and a brief one wider.
        self.plain = self.width <= max(4, 24 / self.length)
        # A long, unbroken tone that rises and falls is only fading.
        self.even |= self.plain and self.frames > max(128, 0.9 * self.length)

    def between(self, start: int, stop: int) -> "Piece":
        """The part of it between two frames, which it overlaps."""
        start, stop = max(start, self.start), min(stop, self.stop)
        if (share := (stop - start) / self.length) == 1:
            return self
        frames, energy, noise = max(1, round(self.frames * share)), self.energy * share, self.noise * share
        return replace(self, start=start, stop=stop, frames=frames, energy=energy, noise=noise)

    def gap(self, other: "Piece") -> int:
        """The frames between the two, which is negative if they overlap."""
        return max(self.start, other.start) - min(self.stop, other.stop)

    def apart(self, other: "Piece") -> float:
        """The bins between their bands, which is negative if they overlap."""
        return max(self.low, other.low) - min(self.high, other.high)

    def coincides(self, start: int | Floats, stop: int | Floats) -> Flags:
        """Whether this starts and stops at these frames, or at each pair of them."""
        slack = min(FRAMES_PER_CELL, self.length / 8) + min(self.length / 50, 12)
        return (np.abs(start - self.start) <= slack) & (np.abs(stop - self.stop) <= slack)

    def shares_band(self, other: "Piece") -> bool:
        """Whether half of the narrower band lies in the other. A click shares none with a narrow burst."""
        narrow, wide = (self, other) if self.width < other.width else (other, self)
        click = wide.spread < CLICK and wide.width > 3 * narrow.width
        return not click and -self.apart(other) >= narrow.width / 2

    def masks(self, other: "Piece", factor: float) -> bool:
        """Whether this has that many times the other's power, in the other's own band."""
        band = slice(max(0, int(other.low) - 1), int(other.high) + 2)
        return bool(np.add.reduce(self.energy[band]) > factor * other.power * self.frames)

    def continues(self, other: "Piece") -> bool:
        """Whether the two are alike, and any gap between them is too short to be told from a fade."""
        gap, ratio = self.gap(other), self.power * other.width / (other.power * self.width)
        if not (self.quieting == other.quieting and 1 / ALIKE <= ratio <= ALIKE and self.shares_band(other)):
            return False
        weaker = self if self.snr < other.snr else other
        # The evidence in each frame for noise alone, of which 20 nats is what the thresholds ask of a burst.
        nats = math.log1p(weaker.snr) - weaker.snr / (1 + weaker.snr)
        nats /= white_variance(1, max(1, round(weaker.width))) * FRAMES_PER_CELL
        return gap <= FRAMES_PER_CELL or (not self.quieting and (gap - FRAMES_PER_CELL) * nats < 20)


def merged(parts: list[Piece]) -> Piece:
    """One piece that holds them all."""
    if len(parts) == 1:
        return parts[0]
    start, stop = min(part.start for part in parts), max(part.stop for part in parts)
    frames = sum(part.frames for part in parts)
    share = min(1, (stop - start) / frames)  # Frames that several parts share count once.
    energy = reduce(np.add, (part.energy for part in parts))
    noise = reduce(np.add, (part.noise for part in parts)) * share
    margin, quieting = max(part.margin for part in parts), any(part.quieting for part in parts)
    spread = sum(part.spread for part in parts) * share
    even = sum(part.frames for part in parts if part.even) > 0.9 * (stop - start)
    return Piece(start, stop, min(frames, stop - start), energy, noise, margin, quieting, spread, even)


def _ends(envelopes: list[Floats], levels: Floats) -> Iterator[tuple[int, int, float, bool]]:
    """Each burst's most likely start and stop, its spread and whether it is even, where noise is at 1.

    The envelopes are worked on end to end, since a call for each would take most of a busy recording's time.
    """
    sizes, values = np.array([each.size for each in envelopes]), np.concatenate(envelopes, dtype=float)
    firsts, owner, places = (
        sizes.cumsum() - sizes,
        np.repeat(np.arange(sizes.size), sizes),
        np.arange(values.size),
    )
    medians = np.exp(np.sort(np.log(values.clip(1, 1e40)) + 100 * owner)[firsts + sizes // 2] % 100)
    levels = np.maximum(np.minimum(levels, ALIKE), medians).clip(1.01)
    values = np.minimum(values / levels[owner], VALLEY)
    evidence = values - np.maximum(np.log(levels) / (levels - 1), 1 / VALLEY)[owner]
    # The best run is the greatest rise of the running sum, which drops out of reach between two envelopes.
    after = np.cumsum(evidence) - (VALLEY + 1) * firsts[owner]
    lowest = np.minimum.accumulate(before := after - evidence)
    best = np.flatnonzero(after - lowest == np.maximum.reduceat(after - lowest, firsts)[owner])
    stops = best[best.searchsorted(firsts)] + 1
    starts = np.maximum.accumulate(places * (before == lowest))[stops - 1]
    above = values - 1 / levels[owner]
    sums, squares = (np.concatenate([[0], np.cumsum(each)]) for each in (above, above**2))
    fifths = np.diff(sums[starts + (stops - starts) * np.arange(6)[:, None] // 5], axis=0)
    even = (stops - starts >= 5) & (fifths.max(axis=0) < 2.5 * fifths.min(axis=0))
    spreads = fifths.sum(axis=0) ** 2 / (squares[stops] - squares[starts] + 1e-30)
    return zip(*(each.tolist() for each in (starts - firsts, stops - firsts, spreads, even)), strict=True)


def measured(regions: list[Region], spectrogram: Spectrogram, floor: Floor, first: int) -> Iterator[Piece]:
    """The regions that hold power, with their ends found to the frame. The floor begins at cell `first`."""
    lengths = np.array([region.excess.shape[1] for region in regions], np.int64)
    starts = np.array([region.start for region in regions], np.int64)
    middles = (starts + lengths // 2) // floor.block
    raised, noises = floor.raised.T[middles], floor.level.T[middles].astype(float)
    energies, groups = np.zeros(raised.shape), np.arange(0, len(floor.level), spectrogram.group)
    for energy, region in zip(energies, regions, strict=True):
        energy[region.low : region.low + len(region.excess)] = region.excess.sum(axis=1)
    energies *= raised * FRAMES_PER_CELL
    # The optimal detector's weight for each group of bins, which brings a frame of noise to 1.
    noise, level = np.add.reduceat(raised, groups, axis=1), np.add.reduceat(noises, groups, axis=1)
    excess = np.maximum(np.add.reduceat(energies, groups, axis=1), 0) / (noise * 4 * lengths[:, None])
    weights = excess / (1 + excess) + 1e-30
    weights /= weights.sum(axis=1, keepdims=True)
    levels, lifts = 1 + np.vecdot(excess, weights), 1 - np.vecdot(level / noise, weights)
    weights = (weights / noise).astype(np.float32)
    if not (held := np.flatnonzero(energies.max(axis=1) > 0).tolist()):
        return
    slack = np.array([region.slack for region in regions]).T
    cells = np.clip([starts - slack[0], starts + lengths + slack[1]], 0, floor.gaps.size)
    begins, ends = ((first + cells) * FRAMES_PER_CELL).tolist()
    envelopes = [spectrogram.frames(begins[at], ends[at]) @ weights[at] + lifts[at] for at in held]
    for at, (start, stop, spread, even) in zip(held, _ends(envelopes, levels[held]), strict=True):
        if (region := regions[at]).quieting:
            start, stop, spread, even = 0, ends[at] - begins[at], math.inf, True
        powers = stop - start, energies[at], noises[at] * (stop - start), region.margin
        yield Piece(begins[at] + start, begins[at] + stop, *powers, region.quieting, spread, even)
