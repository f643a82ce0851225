"""Pieces: parts of bursts, with their times, band and power, and the ways in which two can be related."""

import math
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from ..._support.checks import Flags, Floats
from .cells import FRAMES_PER_CELL, white_variance

# The share of a burst's power over the noise that lies between its frequency edges.
OCCUPIED = 0.95
# Pieces whose powers are within this factor (10 dB) may be parts of one burst.
ALIKE = 10
# A single sample shows in two frames, so energy that is spread over fewer than this is a click's.
CLICK = 2.2
# Evidence of this many nats is as strong as that which the thresholds ask of a burst.
_SURELY = 20


@dataclass(eq=False, slots=True)
class Piece:
    """Frames `start` to `stop` − 1 of a burst.

    `energy` and `noise` are each bin's power over the noise, and the noise's own, summed over the `frames`
    in which the burst is on. `low` and `high` are its edges, in bins.
    """

    start: int
    stop: int
    frames: int
    energy: Floats
    noise: Floats
    margin: float
    quieting: bool = False
    # The frames that its energy would fill at an even power, which is about 2 for a click.
    spread: float = math.inf
    # Whether it is as strong throughout, as a packet is. A call or a word rises and falls.
    even: bool = True
    low: float = field(init=False)
    high: float = field(init=False)
    width: float = field(init=False)
    length: int = field(init=False)
    power: float = field(init=False)
    density: float = field(init=False)  # The power in each bin of its band.
    snr: float = field(init=False)

    def __post_init__(self) -> None:
        energy, noise = np.maximum(self.energy, 0).cumsum(), self.noise.cumsum()
        total, edges, below = energy.item(-1), [], []
        for share in ((1 - OCCUPIED) / 2, (1 + OCCUPIED) / 2):
            at = int(energy.searchsorted(share * total))
            beyond = (energy.item(at) - share * total) / self.energy.item(at)
            edges.append(at + 1 - beyond)
            below.append(noise.item(at) - beyond * self.noise.item(at))
        self.low, self.high = edges
        self.width, self.length = self.high - self.low, self.stop - self.start
        self.power = total / self.frames
        self.even |= self.length > 128 and self.plain  # A long tone that rises and falls is only fading.
        self.density, self.snr = self.power / self.width, total / (below[1] - below[0])

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def plain(self) -> bool:
        """Whether it is a pure tone. The window makes that three bins wide, and a brief one wider."""
        return self.width <= max(4, 24 / self.length)

    def coincides(self, start: int | Floats, stop: int | Floats) -> Flags:
        """Whether this starts and stops at these frames, or at each pair of them."""
        return np.maximum(abs(start - self.start), abs(stop - self.stop)) <= FRAMES_PER_CELL + min(
            self.length / 50, 12
        )

    def masks(self, other: "Piece", factor: float) -> bool:
        """Whether this has that many times the other's power, in the other's own band."""
        band = slice(max(0, int(other.low) - 1), int(other.high) + 2)
        return bool(self.energy[band].sum() > factor * other.power * self.frames)

    def borders(self, other: "Piece") -> bool:
        """Whether the other's band meets this one's skirts."""
        reach = 2 + (self.width + other.width) / 4
        return self.low < other.high + reach and other.low < self.high + reach

    def shares_band(self, other: "Piece") -> bool:
        """Whether half of the narrower band lies in the other. A click shares none with a narrow burst."""
        narrow, wide = (self, other) if self.width < other.width else (other, self)
        if wide.spread < CLICK and wide.width > 3 * narrow.width:
            return False
        return min(self.high, other.high) - max(self.low, other.low) >= narrow.width / 2

    def gap(self, other: "Piece") -> int:
        """The frames between the two, which is negative if they overlap."""
        return max(self.start, other.start) - min(self.stop, other.stop)

    def flanks(self, other: "Piece") -> bool:
        """Whether the two are wide, fill the same time, and have bands that touch."""
        apart = max(self.low, other.low) - min(self.high, other.high)
        wide = min(self.width, other.width) > 8
        return apart < 2 and wide and -self.gap(other) > 0.9 * max(self.length, other.length)

    def continues(self, other: "Piece") -> bool:
        """Whether the two are alike, and any gap between them is too short to be told from a fade."""
        alike = self.quieting == other.quieting and 1 / ALIKE <= self.density / other.density <= ALIKE
        if not (alike and (self.shares_band(other) or self.flanks(other))):
            return False
        if (gap := self.gap(other) - FRAMES_PER_CELL) <= 0 or self.quieting:
            return gap <= 0
        weaker = self if self.snr < other.snr else other
        variance = white_variance(1, max(1, round(weaker.width))) * FRAMES_PER_CELL
        # The log-likelihood ratio of noise alone against the weaker piece going on, over the gap.
        return gap * (math.log1p(weaker.snr) - weaker.snr / (1 + weaker.snr)) / variance < _SURELY


def merged(parts: list[Piece]) -> Piece:
    """One piece that holds them all."""
    if len(parts) == 1:
        return parts[0]
    start, stop = min(part.start for part in parts), max(part.stop for part in parts)
    frames = sum(part.frames for part in parts)
    # Frames that several parts share count once.
    share = min(1, (stop - start) / frames)
    return Piece(
        start,
        stop,
        min(frames, stop - start),
        reduce(np.add, (part.energy for part in parts)),
        reduce(np.add, (part.noise for part in parts)) * share,
        max(part.margin for part in parts),
        any(part.quieting for part in parts),
        sum(part.spread for part in parts) * share,
        sum(part.frames for part in parts if part.even) > 0.9 * (stop - start),
    )
