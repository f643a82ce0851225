"""From pieces to bursts: the pulses of one message are joined."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np

from ..._support.checks import Floats
from .cells import FRAMES_PER_CELL
from .pieces import ALIKE, Piece, is_tail, merged
from .regions import VALLEY

# Fewer pulses than this cannot be told from a few separate bursts that came close together.
_FEWEST_PULSES = 8
# The silence around a message is at least this many times its longest gap.
_SET_APART = 3
# A piece is compared with this many of the latest trains.
_TRAINS_KEPT = 32


def _trains(pieces: list[Piece]) -> list[list[Piece]]:
    """Pieces in order of time, sorted into trains that keep to one band and one power."""
    trains: list[list[Piece]] = []
    for piece in pieces:
        for at in reversed(range(max(0, len(trains) - _TRAINS_KEPT), len(trains))):
            last = trains[at][-1]
            if piece.low > last.high or piece.high < last.low:
                continue
            if last.continues(piece):
                trains[at][-1] = merged([last, piece])
            elif last.shares_band(piece) and 1 / ALIKE < piece.power / last.power < ALIKE:
                trains[at].append(piece)
            else:
                continue
            trains.append(trains.pop(at))
            break
        else:
            trains.append([piece])
    return trains


def _varies(values: Floats) -> bool:
    low, high = np.quantile(values, [0.15, 0.85])
    return bool(high > 1.5 * low)


def _recur(gaps: Floats) -> bool:
    """Whether most gaps are as long as two others, as when a clock times them."""
    ranked = np.sort(gaps)
    alike = np.searchsorted(ranked, 1.1 * ranked + 2, "right") - np.searchsorted(ranked, ranked / 1.1 - 2)
    return bool(np.mean(alike >= 3) >= 0.75)


def _is_keyed(pulses: list[Piece], gaps: Floats, set_apart: bool, sound: bool) -> bool:
    """Whether these look like the pulses of a message, and not like packets, messages or calls in a row."""
    lengths = np.array([pulse.length for pulse in pulses], float)
    length, gap = median(lengths.tolist()), median(gaps.tolist())
    if gap > 4.5 * length or gaps.max() > 4 * (length + gap):
        return False
    # A long gap ends a message if it is of a rare kind, or if the pieces hold several pulses each already.
    rare = np.quantile(gaps, 0.75) * _SET_APART < gaps.max() and not np.any(
        (gaps > gaps.max() / 2) & (gaps < gaps.max() / 1.3)
    )
    several = sum(pulse.spread for pulse in pulses) < 0.75 * lengths.sum()
    if gaps.max() > 9 * FRAMES_PER_CELL and (rare or several) and not sound:
        return False
    plain_tones = median(pulse.width for pulse in pulses) <= 4
    carries_data = _varies(lengths) or _varies(gaps)
    # The shorter the pulses, the fewer other signs are needed. Without a silence around them, all are.
    if set_apart and length <= 32 * FRAMES_PER_CELL:
        return bool(length <= 4 * FRAMES_PER_CELL or plain_tones or carries_data)
    return bool(plain_tones and carries_data and _recur(gaps))


def _messages(train: list[Piece], first: int, last: int, sound: bool) -> Iterator[list[Piece]]:
    """The train, cut into messages and single pieces. It was watched from frame `first` to `last`."""
    # The silence before each piece, and that after the last one.
    silences = np.array([*(piece.start for piece in train), last], float)
    silences -= [first, *(piece.stop for piece in train)]
    waiting = [(0, len(train))]
    while waiting:
        start, stop = waiting.pop()
        if stop - start < _FEWEST_PULSES:
            yield from ([piece] for piece in train[start:stop])
            continue
        gaps = np.maximum(silences[start + 1 : stop], 1)
        before, after = silences[[start, stop]] >= _SET_APART * gaps.max()
        # The recording may cut the silence short at either end.
        bounded = (before or start == 0) and (after or stop == len(train))
        if bounded and _is_keyed(train[start:stop], gaps, before or after, sound):
            yield train[start:stop]
        else:
            cuts = start + 1 + np.flatnonzero(gaps > gaps.max() / _SET_APART)
            waiting += pairwise([start, *cuts.tolist(), stop])


def _within(pieces: list[Piece], longest_gap: float) -> list[list[Piece]]:
    """Pieces in order of time, grouped where they share a band and no gap is longer than this."""
    closed: list[list[Piece]] = []
    groups: list[tuple[Piece, list[Piece]]] = []
    for piece in pieces:
        closed += [parts for whole, parts in groups if whole.gap(piece) > longest_gap]
        groups = [group for group in groups if group[0].gap(piece) <= longest_gap]
        same = [group for group in groups if group[0].shares_band(piece)]
        groups = [group for group in groups if not group[0].shares_band(piece)]
        parts = same[0][1] if same else []
        parts += [*(part for _, more in same[1:] for part in more), piece]
        groups.append((merged([*(whole for whole, _ in same), piece]), parts))
    return closed + [parts for _, parts in groups]


def _is_overtone(piece: Piece, host: Piece, reach: float) -> bool:
    """A voice fills many bands, so a far weaker sound in any band belongs to the one that it meets."""
    return piece.gap(host) <= reach and piece.length <= host.length and host.power > 3 * ALIKE * piece.power


def _close_together(groups: list[list[Piece]], reach: float, sound: bool) -> list[list[Piece]]:
    """The groups, joined across pauses that are short beside them, and without the tails of stronger ones.

    The strongest take in their neighbours first, so that faint sounds cannot link two loud ones.
    """
    wholes = [merged(parts, pulses=True) for parts in groups]
    starts = np.array([whole.start for whole in wholes], float)
    stops = np.array([whole.stop for whole in wholes], float)
    free, joined = np.ones(len(groups), bool), []
    for at in sorted(range(len(groups)), key=lambda at: -wholes[at].power):
        if not free[at]:
            continue
        host, parts, free[at], count = wholes[at], groups[at], False, 0
        while count < len(parts):
            count = len(parts)
            within = free & (starts <= host.stop + reach) & (stops >= host.start - reach)
            for other in within.nonzero()[0].tolist():
                piece = wholes[other]
                near = min(reach, max(host.length, piece.length) / 2)
                alike = (
                    host.gap(piece) <= near and host.shares_band(piece) and host.power < VALLEY * piece.power
                )
                if alike or is_tail(piece, host, near) or (sound and _is_overtone(piece, host, near)):
                    free[other] = False
                    # What is far weaker does not lengthen the burst.
                    if host.power < VALLEY * piece.power:
                        host, parts = merged([host, piece], pulses=True), parts + groups[other]
        joined.append(parts)
    return joined


def grouped(
    pieces: list[Piece], first: int, last: int, longest_gap: float | None, pause: float, sound: bool
) -> list[list[Piece]]:
    """The pieces between frames `first` and `last`, in a group for each burst.

    A `longest_gap`, in frames, decides alone. Without one, messages are told by their rhythm, and a burst
    may hold a `pause` of this many frames.
    """
    pieces = sorted(pieces, key=lambda piece: (piece.start, piece.low))
    if longest_gap is not None:
        return _within(pieces, longest_gap)
    messages = [message for train in _trains(pieces) for message in _messages(train, first, last, sound)]
    return _close_together(messages, pause, sound)
