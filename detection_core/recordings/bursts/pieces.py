"""Pieces: parts of bursts, with their times, band and power, and the ways in which two can be related."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._support.checks import Floats
from .cells import FRAMES_PER_CELL, white_variance

# The share of a burst's power over the noise that lies between its frequency edges.
OCCUPIED = 0.95
# Pieces whose powers are within this factor (10 dB) may be parts of one burst.
ALIKE = 10
# A single sample shows in two frames, so energy that is spread over fewer than this is a click's.
CLICK = 2.2


@dataclass(eq=False)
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
    pulses: int = 1
    # The frames that its energy would fill at an even power, which is about 2 for a click.
    spread: float = math.inf
    low: float = field(init=False)
    high: float = field(init=False)
    power: float = field(init=False)
    snr: float = field(init=False)

    def __post_init__(self) -> None:
        edges = np.arange(self.energy.size + 1)
        energy, noise = np.zeros((2, edges.size))
        np.cumsum(np.maximum(self.energy, 0), out=energy[1:])
        np.cumsum(self.noise, out=noise[1:])
        shares = energy[-1] * np.array([1 - OCCUPIED, 1 + OCCUPIED]) / 2
        self.low, self.high = np.interp(shares, energy, edges).tolist()
        self.power = float(energy[-1]) / self.frames
        low, high = np.interp([self.low, self.high], edges, noise).tolist()
        self.snr = float(energy[-1]) / (high - low)

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def density(self) -> float:
        """The power in each bin of its band."""
        return self.power / (self.high - self.low)

    def outshines(self, other: "Piece", factor: float) -> bool:
        """Whether this is stronger by the factor, in all or in each bin."""
        return self.power > factor * other.power or self.density > factor * other.density

    def borders(self, other: "Piece") -> bool:
        """Whether the other's band meets this one's, or its skirts as far as they rise over the noise."""
        reach = 2 + (self.high - self.low + other.high - other.low) / 4
        if self.low < other.high + reach and other.low < self.high + reach:
            return True
        around = slice(max(0, int(other.low) - 3), int(other.high) + 4)
        return bool((self.energy[around] > self.noise[around]).any())

    def shares_band(self, other: "Piece") -> bool:
        """Whether half of the narrower band lies in the other. A click shares none with a narrow burst."""
        narrow, wide = sorted((self, other), key=lambda piece: piece.high - piece.low)
        if wide.spread < CLICK and wide.high - wide.low > 3 * (narrow.high - narrow.low):
            return False
        shared = min(self.high, other.high) - max(self.low, other.low)
        return shared >= (narrow.high - narrow.low) / 2

    def gap(self, other: "Piece") -> int:
        """The frames between the two, which is negative if they overlap."""
        return max(self.start, other.start) - min(self.stop, other.stop)

    def continues(self, other: "Piece") -> bool:
        """Whether the two are alike, and any gap between them is too short to be told from a fade."""
        levels = self.density, other.density
        if (
            self.quieting != other.quieting
            or max(levels) > ALIKE * min(levels)
            or not self.shares_band(other)
        ):
            return False
        weaker = min(self, other, key=lambda piece: piece.snr)
        variance = white_variance(1, max(1, round(weaker.high - weaker.low))) * FRAMES_PER_CELL
        evidence = (np.log1p(weaker.snr) - weaker.snr / (1 + weaker.snr)) / variance
        return bool((self.gap(other) - FRAMES_PER_CELL) * evidence < 20)


def is_tail(piece: Piece, host: Piece, reach: float) -> bool:
    """Whether the piece is a skirt or an echo of a much stronger one, within this many frames of it."""
    if piece.gap(host) > reach or piece.length > 3 * host.length:
        return False
    return host.outshines(piece, ALIKE) and host.borders(piece)


def united(parts: list[Piece], pulses: bool = False) -> Piece:
    """One piece that holds them all. They are its `pulses`, or else fragments of the same pulses."""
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
        np.sum([part.energy for part in parts], axis=0),
        np.sum([part.noise for part in parts], axis=0) * share,
        max(part.margin for part in parts),
        any(part.quieting for part in parts),
        sum(part.pulses for part in parts) if pulses else max(part.pulses for part in parts),
        sum(part.spread for part in parts) * share,
    )
