"""From pieces to pulses, and from pulses to bursts.

Both steps are `_gathered`: the strongest takes in what is part of it, and drops what it explains. They differ
in the relation that they ask for. Pieces of a pulse meet or overlap, and pulses of a burst lie a gap apart.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import Literal

import numpy as np

from ..._support.checks import Floats
from .cells import FRAMES_PER_CELL
from .measuring import Searched
from .pieces import ALIKE, Piece, merged
from .regions import VALLEY

# Fewer pulses than this cannot be told from a few separate bursts that came close together.
_FEWEST_PULSES = 8
# The silence around a message is at least this many times its longest gap.
_SET_APART = 3
# Two or three bursts may start and stop together by design, as in neighbouring channels. More are one signal.
_COMB = 4
# The ratios of frequency at which a sound's stronger harmonics lie from each other.
_HARMONICS = (1.5, 2, 3, 4, 5, 6)
# Pieces further apart than this many frames are not tried as fragments of one pulse.
_LONGEST_FADE = 64 * FRAMES_PER_CELL


@dataclass(frozen=True)
class Medium:
    """What carried the signals. A burst may hold a `pause`, and be heard again for `echo` frames after it."""

    name: Literal["radio", "sound", "ultrasound", "ground"]
    pause: float
    echo: float


class _Relation(Enum):
    PART = auto()
    FRINGE = auto()  # A far fainter part, which links it to nothing further.
    COPY = auto()  # An echo, a skirt or a spur. It is not listed, and does not lengthen its source.


@dataclass
class Group:
    """A burst's `core`, the `parts` that make it, its fainter `fringe`, and the `copies` that it explains."""

    core: Piece
    parts: list[Piece]
    fringe: list[Piece] = field(default_factory=list)
    copies: list[Piece] = field(default_factory=list)

    @cached_property
    def whole(self) -> Piece:
        return merged([self.core, *self.fringe])

    def take(self, other: "Group", relation: _Relation) -> None:
        self.copies += other.copies
        (self.copies if relation is _Relation.COPY else self.fringe).extend(other.fringe)
        if relation is _Relation.PART:
            self.core, self.parts = merged([self.core, other.core]), self.parts + other.parts
        else:
            (self.copies if relation is _Relation.COPY else self.fringe).extend(other.parts)


def _gathered(
    groups: list[Group], reach: Callable[[Piece], float], relation: Callable[[Piece, Piece], _Relation | None]
) -> list[Group]:
    """The groups that are left once each, from the strongest down, has taken in those related to it.

    None takes in one that is far stronger than it began, so faint sounds cannot link two loud ones.
    """
    groups = sorted(groups, key=lambda each: (not each.core.quieting, -each.core.power))
    starts, stops = np.array([(each.core.start, each.core.stop) for each in groups]).reshape(-1, 2).T.copy()
    left = np.ones(len(groups), bool)
    for at, group in enumerate(groups):
        if not left[at]:
            continue
        host, left[at], limit = None, False, math.inf if group.core.quieting else ALIKE * group.core.power
        while host is not group.core:
            host, far = group.core, reach(group.core)
            for near in (
                (left & (starts <= host.stop + far) & (stops >= host.start - far)).nonzero()[0].tolist()
            ):
                if groups[near].core.power < limit and (found := relation(group.core, groups[near].core)):
                    left[near] = False
                    group.take(groups[near], found)
        starts[at], stops[at], left[at] = group.core.start, group.core.stop, True
    return [group for group, kept in zip(groups, left.tolist(), strict=True) if kept]


def _is_harmonic(host: Piece, piece: Piece, first: int) -> bool:
    """Whether the two bands lie at a small whole ratio. `first` is the number of the lowest bin."""
    low, high = sorted((host, piece), key=lambda each: each.centre)
    below, above = (each.centre + first - 0.5 for each in (low, high))
    # A sound that sweeps is loudest at another point of each harmonic. The window adds two bins to a width.
    own, other = (0 if host.even else max(each.width - 2, 0) / 2 for each in (low, high))
    return any(abs(above - ratio * below) < 0.5 + ratio * (own + 0.2) + other for ratio in _HARMONICS)


@dataclass(frozen=True)
class _Stretch:
    """The pieces of one stretch, with the spectrogram in which they were found."""

    searched: Searched
    medium: Medium
    starts: Floats
    stops: Floats
    powers: Floats

    def relation(self, host: Piece, piece: Piece) -> _Relation | None:
        """Whether the piece is a fragment, another tone or a harmonic of the host, or else a copy of it."""
        if host.continues(piece):
            return _Relation.PART
        if (gap := host.gap(piece)) > FRAMES_PER_CELL:
            return None
        if piece.length < 3 * host.length and host.masks(piece, ALIKE if gap < -piece.length / 2 else VALLEY):
            return _Relation.COPY
        within = host.power > 4 * piece.power and piece.length < 1.2 * host.length
        if within and self.searched.clipped[self.searched.cells(host.start, host.stop)].mean() > 0.3:
            return _Relation.COPY
        if piece.power * ALIKE > host.power and self._take_turns(host, piece):
            return _Relation.PART
        return self._overlapping(host, piece) if -gap > piece.length / 2 else None

    def _overlapping(self, host: Piece, piece: Piece) -> _Relation | None:
        grid, together = self.searched.grid, host.coincides(piece.start, piece.stop)
        wraps = grid.bins == grid.size and min(host.low, piece.low) < 1 < grid.bins - 1 < max(
            host.high, piece.high
        )
        if host.quieting or (wraps and together):
            return _Relation.COPY
        harmonic = self.medium.name != "radio" and _is_harmonic(host, piece, grid.first)
        comb = together and np.count_nonzero(host.coincides(self.starts, self.stops)) >= _COMB
        if comb or (harmonic and (together or not host.even)):
            return _Relation.PART
        inside = host.low < piece.low and piece.high < host.high
        if host.borders(piece) and host.power > (ALIKE if inside else 3 * VALLEY) * piece.power:
            return _Relation.COPY
        under = ALIKE if harmonic or host.borders(piece) else VALLEY
        weaker = max(host.power / piece.power, host.density / piece.density) > under
        return _Relation.COPY if weaker and (together or self._follows(piece)) else None

    def _follows(self, piece: Piece) -> bool:
        """Whether the piece's band is raised when stronger pieces are on, and only then, as a spur's is."""
        searched, around = self.searched, max(piece.length, 8 * FRAMES_PER_CELL)
        window = searched.cells(piece.start - around, piece.stop + around)
        loud, own = np.zeros((2, searched.whitened.shape[1]), bool)
        near = (self.starts < piece.stop) & (self.stops > piece.start)
        for at in (near & (self.powers > 4 * piece.power)).nonzero()[0].tolist():
            loud[searched.cells(self.starts[at] - FRAMES_PER_CELL, self.stops[at] + FRAMES_PER_CELL)] = True
        own[searched.cells(piece.start, piece.stop)] = True
        excess = searched.whitened[int(piece.low) : int(piece.high) + 1, window].mean(axis=0) - 1
        loud, own = loud[window], own[window]
        level = min(excess[own].mean(), ALIKE)
        elsewhere = np.minimum(excess[loud & ~own], level)
        raised = elsewhere.size < 6 or 5 * elsewhere.mean() > level
        return bool(raised and loud[own].mean() > 0.8)

    def _take_turns(self, host: Piece, piece: Piece) -> bool:
        """Whether one is on just when the other is off, as the tones of frequency-shift keying are."""
        if host.gap(piece) <= -32:
            start, stop = max(host.start, piece.start), min(host.stop, piece.stop)
            one, other = (self.searched.envelope(each, start, stop) for each in (host, piece))
            return bool((one / (one.std() + 1e-30) + other / (other.std() + 1e-30)).var() < 1)
        # A slow symbol is a piece of its own, and the host's tone is on again at its far end.
        one = self.searched.envelope(host, piece.start - FRAMES_PER_CELL, piece.stop + FRAMES_PER_CELL)
        ends = min(one[:FRAMES_PER_CELL].mean(), one[-FRAMES_PER_CELL:].mean())
        return bool(piece.plain and ends > max(3 * median(one.tolist()), one.max() / ALIKE))


def pulses(searched: Searched, pieces: list[Piece], medium: Medium) -> list[Piece]:
    """The pulses that the pieces of one stretch make, each with its harmonics and without its spurs."""
    starts, stops, powers = (
        np.array([(each.start, each.stop, each.power) for each in pieces]).reshape(-1, 3).T
    )
    relation = _Stretch(searched, medium, starts, stops, powers).relation
    singles = [Group(piece, [piece]) for piece in pieces]
    return [
        group.core for group in _gathered(singles, lambda host: _LONGEST_FADE / (1 + host.snr) + 8, relation)
    ]


def _trains(pulses: list[Piece]) -> list[list[Piece]]:
    """Pulses in order of time, sorted into trains that keep to one band and one power."""
    trains: list[list[Piece]] = []
    for pulse in pulses:
        for at in reversed(range(max(0, len(trains) - 32), len(trains))):
            last = trains[at][-1]
            if 1 / ALIKE < pulse.power / last.power < ALIKE and last.shares_band(pulse):
                trains.append(trains.pop(at))
                trains[-1].append(pulse)
                break
        else:
            trains.append([pulse])
    return trains


def _varies(values: list[float]) -> bool:
    ranked = sorted(values)
    return ranked[-1 - len(ranked) // 7] > 1.5 * ranked[len(ranked) // 7]


def _is_keyed(train: list[Piece], gaps: list[float], set_apart: bool, medium: Medium) -> bool:
    """Whether these are the pulses of one message, and not packets, messages or calls in a row.

    A plain pulse carries nothing in itself, so its message is in the timing: that varies, and keeps to a
    clock. On the radio it is enough that brief pulses come quickly, and are set apart.
    """
    lengths, ranked = [float(pulse.length) for pulse in train], np.sort(gaps)
    length, gap = median(lengths), median(gaps)
    # A rare, long gap lies between two messages.
    rare = ranked[-1] > _SET_APART * ranked[ranked.size * 3 // 4] and ranked[-1] > 9 * FRAMES_PER_CELL
    if gap > 16 * length or ranked[-1] > 4 * (length + gap) or (rare and medium.name == "radio"):
        return False
    plain, varied = 2 * sum(pulse.plain for pulse in train) > len(train), _varies(lengths) or _varies(gaps)
    if medium.name == "radio" and set_apart and gap <= 4.5 * length and length <= 32 * FRAMES_PER_CELL:
        return plain or varied or length <= 4 * FRAMES_PER_CELL
    alike = np.searchsorted(ranked, 1.1 * ranked + 2, "right") - np.searchsorted(ranked, ranked / 1.1 - 2)
    # A transmitter's pulses are equally strong, and a flying bat's are not.
    equal = medium.name == "radio" or not _varies([pulse.power for pulse in train])
    return plain and varied and equal and bool(np.mean(alike >= 3) >= 0.75)


def _messages(train: list[Piece], first: int, last: int, medium: Medium) -> Iterator[list[Piece]]:
    """The train, cut at its longest gaps until each part is a message or a single pulse."""
    # The silence before each pulse, and that after the last one.
    silences = np.array([*(pulse.start for pulse in train), last], float)
    silences -= [first, *(pulse.stop for pulse in train)]
    waiting = [(0, len(train))]
    while waiting:
        start, stop = waiting.pop()
        if stop - start < _FEWEST_PULSES:
            yield from ([pulse] for pulse in train[start:stop])
            continue
        gaps = np.maximum(silences[start + 1 : stop], 1)
        before, after = silences[[start, stop]] >= _SET_APART * gaps.max()
        # The recording may cut the silence short at either end.
        bounded = (before or start == 0) and (after or stop == len(train))
        if bounded and _is_keyed(train[start:stop], gaps.tolist(), before or after, medium):
            yield train[start:stop]
        else:
            cuts = start + 1 + np.flatnonzero(gaps > gaps.max() / _SET_APART)
            waiting += pairwise([start, *cuts.tolist(), stop])


def _reach(host: Piece, medium: Medium) -> float:
    """How far from a burst a part of it may lie: its echo, a quake's coda, or a message's preamble."""
    return max(medium.echo, host.length if medium.name == "ground" else host.length / 16)


def _follower(host: Piece, pulse: Piece, medium: Medium, first: int) -> _Relation | None:
    """Whether the pulse goes on with the host after a short pause, or is only its echo."""
    gap, under, radio = host.gap(pulse), host.power / pulse.power, medium.name == "radio"
    # A voice or a quake spans octaves, and its parts lie in different bands.
    octaves = host.high + first > 2.5 * (host.low + first)
    broad = octaves and not host.even and medium.name in ("sound", "ground")
    # A pause is short beside what it interrupts, and a long phrase or message may hold a longer one.
    pause = min(medium.pause, max(host.length, pulse.length) / (1 if broad else 2))
    if broad:
        pause = max(pause, min(1.4 * medium.pause, host.length / 10))
    elif radio and host.plain and host.length > 4 * pulse.length:
        pause = max(pause, host.length / 16)
    meets = host.shares_band(pulse) if radio else broad or (host.low < pulse.high and pulse.low < host.high)
    overtone = not (radio or host.even) and -gap >= pulse.length and _is_harmonic(host, pulse, first)
    if overtone or (gap <= pause and under < VALLEY and meets):
        return _Relation.PART
    return _faint_follower(host, pulse, medium, pause, broad)


def _faint_follower(host: Piece, pulse: Piece, medium: Medium, pause: float, broad: bool) -> _Relation | None:
    """Whether the pulse is as weak as an echo: 10 dB down at once, and 25 dB at the end of its reach."""
    gap, under = host.gap(pulse), host.power / pulse.power
    if gap < 0 and host.frames < 0.9 * host.length and under > 10 * VALLEY:
        return _Relation.COPY  # The edges of keyed pulses splash into other bands.
    reach = max(medium.echo, host.length if medium.name == "ground" else 0)
    factor = ALIKE * 30 ** (max(gap, 0) / reach)
    # No echo comes first, but a breath or a quake's first wave does.
    before = pulse.start < host.start
    if before and medium.name == "ground":
        reach = max(pause, host.length)
    if broad and under > factor and max(gap, pulse.length) < reach:
        return _Relation.FRINGE
    near = gap <= (pause if before else reach) and pulse.length < 3 * host.length + reach
    return _Relation.COPY if near and host.masks(pulse, factor) else None


def bursts(
    pulses: list[Piece], watched: tuple[int, int], medium: Medium, longest_gap: float | None, first: int
) -> list[Group]:
    """The bursts that these pulses make, in a band that begins at bin `first`.

    The recording was `watched` from one frame to another. A `longest_gap`, in frames, decides alone.
    """
    if longest_gap is not None:
        singles = [Group(pulse, [pulse]) for pulse in pulses]
        return _gathered(
            singles,
            lambda _: longest_gap,
            lambda host, pulse: _Relation.PART if longest_gap and host.shares_band(pulse) else None,
        )
    trains = _trains(sorted(pulses, key=lambda pulse: pulse.start))
    groups = [Group(merged(each), each) for train in trains for each in _messages(train, *watched, medium)]
    return _gathered(
        groups,
        lambda host: _reach(host, medium),
        lambda host, pulse: _follower(host, pulse, medium, first),
    )
