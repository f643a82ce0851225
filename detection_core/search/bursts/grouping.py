"""From pieces to pulses, and from pulses to bursts.

Both steps are `_gathered`: the strongest takes in what is part of it, and drops what it explains. They differ
in the relation that they ask for. Pieces of a pulse meet or overlap, and pulses of a burst lie a gap apart.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from ..._support.checks import Floats
from .cells import FRAMES_PER_CELL, Grid, Spectrogram, quantiles
from .floor import Floor
from .pieces import ALIKE, CLICK, Piece, merged
from .regions import SPURS, VALLEY

# A fringe is a far fainter part, which links a burst to nothing further. A copy is an echo, skirt or spur.
_Relation = Literal["part", "fringe", "copy"] | None

# Fewer pulses than this cannot be told from a few separate bursts that came close together.
_FEWEST_PULSES = 8
# The silence around a message is at least this many times its longest gap.
_SET_APART = 3


class Medium(NamedTuple):
    """What carried the signals. A burst may hold a `pause`, and have an `echo`, of up to so many frames.

    The frequency at the lower edge of the band is `bottom`, in bins.
    """

    name: Literal["radio", "sound", "ultrasound", "ground"]
    pause: float
    echo: float
    bottom: float

    @classmethod
    def of(cls, sample_rate: float | None, grid: Grid) -> "Medium":
        """Real samples are taken for what is usually recorded at their rate."""
        rate, bottom = 0 if grid.iq else sample_rate or 0, grid.first - 0.5
        second = rate / (grid.size / 2)
        if 1 < rate < 1e3:
            return cls("ground", 44, 128, bottom)
        if 4e3 <= rate <= 96e3:
            return cls("sound", 0.1 * second, 0.5 * second, bottom)
        if 96e3 < rate < 1e6:
            return cls("ultrasound", 24, 0.03 * second, bottom)
        return cls("radio", 24, 24, bottom)

    def has_harmonic(self, host: Piece, piece: Piece) -> bool:
        """Whether the two are sounds whose bands lie at a small whole ratio."""
        if self.name == "radio":
            return False
        low, high = sorted((host, piece), key=lambda each: each.low + each.high)
        below, above = (self.bottom + (each.low + each.high) / 2 for each in (low, high))
        # A sound that sweeps is loudest at another point of each harmonic. The window adds two bins.
        own, other = (0 if host.even else max(each.width - 2, 0) / 2 for each in (low, high))
        near = (abs(above - k * below) < 0.5 + k * (own + 0.2) + other for k in (1.5, 2, 3, 4, 5, 6))
        return any(near)


class Group:
    """A burst's `core` and the `parts` that make it, its `fringe`, and the `copies` that it explains."""

    def __init__(self, *parts: Piece) -> None:
        self.core, self.parts = merged([*parts]), [*parts]
        self.fringe: list[Piece] = []
        self.copies: list[Piece] = []

    @cached_property
    def whole(self) -> Piece:
        return merged([self.core, *self.fringe])

    def take(self, other: "Group", relation: _Relation) -> None:
        {"part": self.parts, "fringe": self.fringe}.get(relation or "", self.copies).extend(other.parts)
        (self.copies if relation == "copy" else self.fringe).extend(other.fringe)
        self.copies += other.copies


def _gathered(
    groups: list[Group], reach: Callable[[Piece], float], relation: Callable[[Piece, Piece], _Relation]
) -> list[Group]:
    """The groups that are left once each, from the strongest down, has taken in those related to it.

    None takes in one that is far stronger than it began, so faint sounds cannot link two loud ones.
    """
    groups = sorted(groups, key=lambda each: (not each.core.quieting, -each.core.power))
    starts, stops = np.array([(each.core.start, each.core.stop) for each in groups]).reshape(-1, 2).T.copy()
    left = np.ones(len(groups), bool)
    for at, group in ((at, group) for at, group in enumerate(groups) if left[at]):
        host, left[at], limit = None, False, np.inf if group.core.quieting else ALIKE * group.core.power
        while host is not group.core:
            host, far, cores = group.core, reach(group.core), [group.core]
            within = left & (starts <= host.stop + far) & (stops >= host.start - far)
            for near in within.nonzero()[0].tolist():
                if groups[near].core.power < limit and (found := relation(host, groups[near].core)):
                    left[near] = False
                    group.take(groups[near], found)
                    cores += [groups[near].core] * (found == "part")
            group.core = merged(cores)
        starts[at], stops[at], left[at] = group.core.start, group.core.stop, True
    return [group for group, kept in zip(groups, left.tolist(), strict=True) if kept]


def _cells(start: float, stop: float, first: int) -> slice:
    """The cells that hold these frames, counted from the recording's cell `first`."""
    return slice(max(int(start) // FRAMES_PER_CELL - first, 0), -(-int(stop) // FRAMES_PER_CELL) - first)


def _likeness(columns: Floats) -> float:
    """The cosine between two columns."""
    (one, both), (_, other) = (columns.T @ columns).tolist()
    return float(both / ((one * other) ** 0.5 or 1))


class Stretch:
    """The pieces that were found over a floor, which begins at the recording's cell `first`."""

    def __init__(
        self, pieces: list[Piece], spectrogram: Spectrogram, floor: Floor, first: int, medium: Medium
    ) -> None:
        self._pieces, self._spectrogram, self._floor, self._medium = pieces, spectrogram, floor, medium
        self._start, self._stop = first * FRAMES_PER_CELL, (first + floor.gaps.size) * FRAMES_PER_CELL
        table = np.array([(piece.start, piece.stop, piece.power) for piece in pieces]).reshape(-1, 3)
        self._starts, self._stops, self._powers = table.T
        self._clips = bool(spectrogram.flags[2].any())

    def pulses(self) -> list[Piece]:
        """The pulses that they make, each with its harmonics and without its spurs. A weak one may fade."""
        groups = _gathered([*map(Group, self._pieces)], lambda host: 8 + 256 / (1 + host.snr), self._relation)
        return [group.core for group in groups]

    def _relation(self, host: Piece, piece: Piece) -> _Relation:
        """Whether the piece is a fragment, another tone or a harmonic of the host, or else a copy of it."""
        if host.continues(piece):
            return "part"
        if (gap := host.gap(piece)) > FRAMES_PER_CELL:
            return None
        during, under = -gap > piece.length / 2, host.power / piece.power
        tail = piece.length < 3 * host.length and (during or self._medium.name != "ground")  # Not a coda.
        if (during and host.quieting) or (tail and host.masks(piece, ALIKE if during else VALLEY)):
            return "copy"
        if self._clips and under > 4 and piece.length < 1.2 * host.length and self._is_clipped(host):
            return "copy"
        if under < ALIKE and self._take_turns(host, piece):
            return "part"
        return self._simultaneous(host, piece, under) if during else None

    def _is_clipped(self, piece: Piece) -> bool:
        clipped = self._spectrogram.flags[2, _cells(piece.start, piece.stop, self._spectrogram.first)]
        return bool(np.count_nonzero(clipped) > 0.3 * clipped.size)

    def _simultaneous(self, host: Piece, piece: Piece, under: float) -> _Relation:
        grid, together = self._spectrogram.grid, host.coincides(piece.start, piece.stop)
        # A burst across the edge of an I/Q band shows at both ends of it.
        if together and max(host.high, piece.high) - min(host.low, piece.low) > grid.size - 2:
            return "copy"
        # Two or three bursts may start and stop together, as in neighbouring channels. More are one signal.
        comb = together and np.count_nonzero(host.coincides(self._starts, self._stops)) >= 4
        harmonic = self._medium.has_harmonic(host, piece)
        if comb or (harmonic and (together or not host.even)):
            return "part"
        borders = host.apart(piece) < 2 + (host.width + piece.width) / 4
        # A call that rises and falls makes its spurs at its loudest.
        under *= max(1, piece.width / host.width) * max(1, host.frames / host.spread)
        # The distortion that makes harmonics also copies a call's envelope to zero frequency.
        envelope = not (grid.iq or host.even) and grid.first + piece.high < 3.5
        weaker = under > (ALIKE if harmonic or borders or envelope else VALLEY)
        # A skirt, or what lasts no longer than a click, cannot be seen to go its own way.
        plainly = together or envelope or piece.spread < 2 * CLICK or (borders and under > VALLEY)
        return "copy" if weaker and (plainly or self._follows(piece)) else None

    def _follows(self, piece: Piece) -> bool:
        """Whether the piece is a function of stronger ones, as a spur is.

        It is then on only with them, moves when they move, and is on whenever they are as they were then.
        """
        spectrogram, around = self._spectrogram, max(piece.length, 8 * FRAMES_PER_CELL)
        start, stop = max(piece.start - around, self._start), min(piece.stop + around, self._stop)
        own, loud = slice(piece.start - start, piece.stop - start), np.zeros(stop - start, bool)
        hosts = (self._starts < piece.stop) & (self._stops > piece.start) & (self._powers > 4 * piece.power)
        for first, last in zip(self._starts[hosts].tolist(), self._stops[hosts].tolist(), strict=True):
            loud[max(int(first) - start - FRAMES_PER_CELL, 0) : int(last) - start + FRAMES_PER_CELL] = True
        cells = spectrogram.cells[:, _cells(piece.start, piece.stop, spectrogram.first)]
        halves = np.add.reduceat(cells, [0, cells.shape[1] // 2], axis=1, dtype=float)
        stays = _likeness(halves[int(piece.low) : int(piece.high) + 1]) > _likeness(halves) + 0.6
        if (stays and cells.shape[1] >= 6) or loud[own].mean() <= 0.8:
            return False
        frames, group = spectrogram.frames(start, stop), spectrogram.group
        band = np.arange(int(piece.low - 1) // group, int(piece.high + 1) // group + 1) % frames.shape[1]
        noise = np.add.reduceat(piece.noise, range(0, piece.noise.size, group))[band].sum() / piece.frames
        excess, spectrum = frames[:, band].sum(axis=1) / noise - 1, frames[own].sum(axis=0, dtype=float)
        spectrum[band] = 0
        strength = frames @ spectrum
        alike = strength > 0.8 * strength[own].mean()
        alike[own], level = False, quantiles(excess[own], 0.5)[0]
        # A few frames show that a strong piece is off, and a weak one takes more.
        elsewhere = np.minimum(excess[alike], level + 1)
        return bool(elsewhere.size * min(level, 16) < 48 or 4 * elsewhere.sum() > level * elsewhere.size)

    def _envelope(self, piece: Piece, start: int, stop: int) -> Floats:
        """The power of these frames in the piece's strongest bins."""
        frames = self._spectrogram.frames(max(start, self._start), min(stop, self._stop))
        weights = np.zeros(frames.shape[1], np.float32)
        weights[(piece.energy > piece.energy.max() / 4).nonzero()[0] // self._spectrogram.group] = 1
        return (frames @ weights).astype(float)

    def _take_turns(self, host: Piece, piece: Piece) -> bool:
        """Whether one is on just when the other is off, as the tones of frequency-shift keying are."""
        if host.gap(piece) <= -32:
            start, stop = max(host.start, piece.start), min(host.stop, piece.stop)
            one, other = (self._envelope(each, start, stop) for each in (host, piece))
            one, other = one - one.sum() / one.size, other - other.sum() / one.size
            return bool(one @ other < -0.5 * (one @ one * (other @ other)) ** 0.5)
        if not piece.plain or host.apart(piece) < -1:
            return False
        # A slow symbol is a piece of its own, and the host's tone is on again at its far end.
        power = self._envelope(host, piece.start - FRAMES_PER_CELL, piece.stop + FRAMES_PER_CELL).tolist()
        ends = min(sum(power[:FRAMES_PER_CELL]), sum(power[-FRAMES_PER_CELL:])) / FRAMES_PER_CELL
        return bool(ends > max(3 * median(power), max(power) / ALIKE))


def _trains(pulses: list[Piece]) -> list[list[Piece]]:
    """The pulses, sorted into trains that keep to one band and one power."""
    trains: list[list[Piece]] = []
    for pulse in sorted(pulses, key=lambda each: each.start):
        for at in reversed(range(max(0, len(trains) - 32), len(trains))):
            if 1 / ALIKE < pulse.power / trains[at][-1].power < ALIKE and trains[at][-1].shares_band(pulse):
                trains.append(trains.pop(at))
                trains[-1].append(pulse)
                break
        else:
            trains.append([pulse])
    return trains


def _varies(values: list[float]) -> bool:
    return (ranked := sorted(values))[-1 - len(ranked) // 7] > 1.5 * ranked[len(ranked) // 7]


def _is_keyed(train: list[Piece], gaps: Floats, set_apart: bool, radio: bool) -> bool:
    """Whether these are the pulses of one message, and not packets or calls in a row. The gaps are sorted.

    A plain pulse carries nothing in itself, so its message is in the timing: that varies, and keeps to a
    clock. On the radio it is enough that brief pulses come quickly, and are set apart.
    """
    lengths = [float(pulse.length) for pulse in train]
    length, gap, usual = median(lengths), median(gaps.tolist()), _SET_APART * gaps[gaps.size * 3 // 4]
    # A rare, long gap lies between two messages.
    if gap > 16 * length or gaps[-1] > min(4 * (length + gap), max(usual, 36) if radio else np.inf):
        return False
    plain, varied = 2 * sum(p.plain for p in train) > len(train), _varies(lengths) or _varies(gaps.tolist())
    if radio and set_apart and gap <= 4.5 * length and length <= 32 * FRAMES_PER_CELL:
        return plain or varied or length <= 4 * FRAMES_PER_CELL
    # A clock gives a few lengths of gap, each of which many gaps have.
    alike = np.searchsorted(gaps, 1.03 * gaps + 2, "right") - np.searchsorted(gaps, gaps / 1.03 - 2)
    # A transmitter's pulses are equally strong, and a flying bat's are not.
    equal = radio or not _varies([pulse.power for pulse in train])
    return plain and varied and equal and bool(np.mean(alike >= max(3, gaps.size / 5)) >= 0.75)


def _messages(train: list[Piece], first: int, last: int, radio: bool) -> Iterator[Group]:
    """The train, cut at its longest gaps until each part is a message or a single pulse."""
    # The silence before each pulse, and that after the last one.
    silences = np.array([*(p.start for p in train), last]) - [first, *(p.stop for p in train)]
    waiting = [(0, len(train))]
    while waiting:
        start, stop = waiting.pop()
        if stop - start < _FEWEST_PULSES:
            yield from map(Group, train[start:stop])
            continue
        gaps = np.maximum(silences[start + 1 : stop], 1.0)
        before, after = silences[[start, stop]] >= _SET_APART * gaps.max()
        # The recording may cut the silence short at either end.
        bounded = (before or start == 0) and (after or stop == len(train))
        if bounded and _is_keyed(train[start:stop], np.sort(gaps), before or after, radio):
            yield Group(*train[start:stop])
        else:
            waiting += pairwise([start, *(start + 1 + np.flatnonzero(gaps > gaps.max() / _SET_APART)), stop])


def _follower(medium: Medium, host: Piece, pulse: Piece) -> _Relation:
    """Whether the pulse goes on with the host after a short pause, or is only its echo."""
    gap, under, radio = host.gap(pulse), host.power / pulse.power, medium.name == "radio"
    # A voice or a quake spans octaves, and its parts lie in different bands.
    octaves = host.high + medium.bottom + 0.5 > 2 * (host.low + medium.bottom + 0.5)
    broad = octaves and not host.even and medium.name in ("sound", "ground")
    # A pause is short beside what it interrupts. The more pauses a phrase holds, the longer they may be.
    if broad:
        pause = min(max(1.5 * medium.pause, host.length / 6) + host.length - host.frames, 2.5 * medium.pause)
    else:
        preamble = radio and host.plain and host.length > 4 * pulse.length
        pause = max(min(medium.pause, max(host.length, pulse.length) / 2), preamble * host.length / 16)
    meets = host.shares_band(pulse) if radio else broad or host.apart(pulse) < 0
    if meets and gap <= pause and under < VALLEY:
        return "part"
    return _echo(medium, host, pulse, pause, broad)


def _echo(medium: Medium, host: Piece, pulse: Piece, pause: float, broad: bool) -> _Relation:
    """Whether the pulse is as weak as an echo: 10 dB down at once, and 25 dB at the end of its reach."""
    gap, under, before = host.gap(pulse), host.power / pulse.power, pulse.start < host.start
    # Keyed pulses splash into other bands, and a song has faint notes in them.
    faint = gap <= pause and under > SPURS and not host.even and pulse.length < host.length
    if faint and (medium.name != "radio" or pulse.snr < ALIKE):
        return "fringe" if medium.name == "sound" else "copy"
    # No echo comes first, but a breath or a quake's first wave does.
    reach = max(pause if before else medium.echo, host.length) if medium.name == "ground" else medium.echo
    factor = ALIKE * 30 ** min(max(gap, 0) / reach, 1)
    if broad and under > factor and max(gap, pulse.length) < reach:
        return "fringe"
    near = gap <= (pause if before else reach) and pulse.length < 3 * host.length + reach
    return "copy" if near and host.masks(pulse, factor) else None


def bursts(pulses: list[Piece], watched: tuple[int, int], medium: Medium, gap: float | None) -> list[Group]:
    """The bursts that these pulses make, between the frames that were `watched`. A `gap` decides alone."""
    if gap == 0:
        return [*map(Group, pulses)]
    if gap:
        singles = [*map(Group, pulses)]
        return _gathered(singles, lambda _: gap, lambda a, b: "part" if a.shares_band(b) else None)
    radio = medium.name == "radio"
    groups = [group for train in _trains(pulses) for group in _messages(train, *watched, radio)]
    share = 1 if medium.name == "ground" else 1 / 16  # Of a quake's length for its coda, or for a preamble.
    return _gathered(groups, lambda host: max(medium.echo, share * host.length), partial(_follower, medium))
