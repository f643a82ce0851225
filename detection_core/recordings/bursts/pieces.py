"""Pieces: regions with their times, band and power measured, and with what is not their own left out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from ..._support.checks import Floats
from .cells import FRAMES_PER_CELL, Powers, white_variance
from .regions import VALLEY, Region

# The share of a burst's power over the noise that lies between its frequency edges.
OCCUPIED = 0.95
# Pieces whose powers are within this factor (10 dB) may be parts of one burst.
ALIKE = 10
# A single sample shows in two frames, so energy that is spread over fewer than this is a click's.
CLICK = 2.2
# Two or three bursts may start and stop together by design, as in neighbouring channels. More are one signal.
_COMB = 4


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


def _combs_united(pieces: list[Piece]) -> list[Piece]:
    """Several pieces that start and stop together are the harmonics or the subcarriers of one signal."""
    groups: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda each: each.start):
        slack = FRAMES_PER_CELL + piece.length // 20
        recent = takewhile(lambda group, first=piece.start - slack: group[0].start >= first, reversed(groups))
        if group := next((each for each in recent if abs(each[0].stop - piece.stop) <= slack), None):
            group.append(piece)
        else:
            groups.append([piece])
    return [piece for group in groups for piece in ([united(group)] if len(group) >= _COMB else group)]


@dataclass(frozen=True)
class Searched:
    """The cells that are being searched, from the recording's cell `first` on.

    `whitened` is their power over `floor`, and `noise` is the true floor, where `floor` has been raised. Both
    have a column for each `block` cells.
    `frames` gives the power of the recording's frames from one number to another, in some bins.
    """

    first: int
    whitened: Powers
    floor: Powers
    noise: Powers
    block: int
    frames: Callable[[int, int, slice], Powers]

    def measure(self, region: Region, quieting: bool = False) -> Piece | None:
        """The region as a piece, with its ends found to the frame. None if it holds no power."""
        rows, columns = region.rows, region.columns
        middle = (columns.start + columns.stop) // 2 // self.block
        floor = self.floor[rows, middle]
        energy = np.zeros(len(self.floor))
        energy[rows] = region.excess.sum(axis=1) * floor * FRAMES_PER_CELL
        if energy.max() <= 0:
            return None
        start, stop = ((self.first + cell) * FRAMES_PER_CELL for cell in (columns.start, columns.stop))
        spread = math.inf
        if not quieting:
            start, stop, spread = self._ends(region, floor)
        noise = self.noise[:, middle].astype(float) * (stop - start)
        return Piece(start, stop, stop - start, energy, noise, region.margin, quieting, spread=spread)

    def _ends(self, region: Region, floor: Powers) -> tuple[int, int, float]:
        """The most likely first and last frames, and the frames over which the energy is spread."""
        first = (self.first + max(region.columns.start - 1, 0)) * FRAMES_PER_CELL
        last = (self.first + min(region.columns.stop + 1, self.whitened.shape[1])) * FRAMES_PER_CELL
        # Each bin has the weight that the optimal detector gives it.
        excess = np.maximum(region.excess.mean(axis=1), 0)
        weights = excess / (1 + excess)
        weights /= weights.sum()
        envelope = self.frames(first, last, region.rows) @ (weights / floor)
        level = max(
            min(1 + float(excess @ weights), ALIKE), float(np.sort(envelope)[envelope.size // 2]), 1.01
        )
        crossing = max(math.log(level) / (1 - 1 / level), level / VALLEY)
        evidence = np.zeros(envelope.size + 1)
        np.cumsum(envelope - crossing, out=evidence[1:])
        stop = 1 + int((evidence[1:] - np.minimum.accumulate(evidence[:-1])).argmax())
        start = int(evidence[:stop].argmin())
        above = np.minimum(envelope[start:stop], VALLEY * level).astype(float) - 1
        return first + start, first + stop, float(above.sum() ** 2 / (above @ above + 1e-30))

    def _cells(self, piece: Piece) -> slice:
        first, last = (frame // FRAMES_PER_CELL - self.first for frame in (piece.start, piece.stop - 1))
        return slice(first, last + 1)

    def _is_spur(self, piece: Piece, host: Piece) -> bool:
        """Whether a far stronger piece explains this one: its band is not clear in the rest of the host."""
        if host.quieting:
            return True
        if host.power < VALLEY * piece.power:
            return False
        own, whole = self._cells(piece), self._cells(host)
        envelope = self.whitened[int(piece.low) : int(piece.high) + 1, whole].mean(axis=0) - 1
        others = np.ones(envelope.size, bool)
        others[max(0, own.start - 1 - whole.start) : own.stop + 1 - whole.start] = False
        if others.mean() < 0.25:
            return True
        elsewhere = envelope[others].mean()
        return bool(elsewhere > 1 or envelope[~others].mean() < ALIKE * elsewhere)

    def _is_explained(self, piece: Piece, stronger: list[Piece]) -> bool:
        """Whether the piece is only a tail, a skirt or a spur of stronger ones."""
        covered = 0
        for other in stronger:
            if is_tail(piece, other, -piece.length / 2):
                return True
            if piece.gap(other) < 0 and self._is_spur(piece, other):
                covered += FRAMES_PER_CELL - piece.gap(other)
        return covered >= 0.7 * piece.length

    def tidied(self, pieces: list[Piece]) -> list[Piece]:
        """The pieces, with fragments of one burst united, and without what a stronger burst explains."""
        kept: list[Piece] = []
        spans = np.zeros((2, len(pieces)), np.int64)
        for piece in sorted(pieces, key=lambda each: (not each.quieting, -each.power)):
            reach = 64 * FRAMES_PER_CELL
            starts, stops = spans[:, : len(kept)]
            near = np.flatnonzero((starts < piece.stop + reach) & (stops > piece.start - reach)).tolist()
            place = next((at for at in near if kept[at].continues(piece)), None)
            if place is not None:
                kept[place] = united([kept[place], piece])
            elif self._is_explained(piece, [kept[at] for at in near]):
                continue
            else:
                place = len(kept)
                kept.append(piece)
            spans[:, place] = kept[place].start, kept[place].stop
        return _combs_united(kept)
