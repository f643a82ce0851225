"""Telling the pulses of a keyed message by their rhythm."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from ..._support.checks import Floats
from .cells import FRAMES_PER_CELL
from .pieces import ALIKE, Piece, merged

# Fewer pulses than this cannot be told from a few separate bursts that came close together.
FEWEST_PULSES = 8
# The silence around a message is at least this many times its longest gap.
_SET_APART = 3
# A gap of up to this many frames never ends a message.
_LONG_GAP = 9 * FRAMES_PER_CELL
# A piece is compared with this many of the latest trains.
_TRAINS_KEPT = 32


@dataclass(frozen=True)
class Joining:
    """How pieces are joined. Times are in frames.

    A `longest_gap` decides alone. Without one, messages are told by their rhythm, and a burst may hold a
    `pause`. `inaudible` samples are real, at a rate that is used for ground motion or for ultrasound.
    """

    longest_gap: float | None
    pause: float
    sound: bool
    inaudible: bool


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


def _ends_a_message(gaps: Floats, pulses: list[Piece]) -> bool:
    """Whether the longest gap is of a rare kind, or lies between pieces that hold several pulses each."""
    if (longest := gaps.max()) <= _LONG_GAP:
        return False
    next_kind = gaps.max(initial=0, where=gaps < longest / 1.3)
    if np.quantile(gaps, 0.75) * _SET_APART < longest and 2 * next_kind <= longest:
        return True
    several = sum(pulse.spread for pulse in pulses) < 0.75 * sum(pulse.length for pulse in pulses)
    # Within a message, such pieces are short, and most gaps are too.
    long = max(median(gaps.tolist()), *(pulse.length for pulse in pulses)) > _LONG_GAP
    return bool(several and (long or next_kind * _SET_APART <= longest))


def _are_rapid(length: float, gaps: Floats, rules: Joining) -> bool:
    """Whether pulses of this length come too quickly to be words, a bat's calls or aftershocks."""
    if rules.sound and gaps.max() > 3 * rules.pause:
        return False
    return (
        median(gaps.tolist()) <= 4.5 * length and length <= (4 if rules.inaudible else 32) * FRAMES_PER_CELL
    )


def _is_keyed(pulses: list[Piece], gaps: Floats, set_apart: bool, rules: Joining) -> bool:
    """Whether these look like the pulses of a message, and not like packets, messages or calls in a row."""
    lengths, widths, powers = np.array([(pulse.length, pulse.width, pulse.power) for pulse in pulses]).T
    length, gap = median(lengths.tolist()), median(gaps.tolist())
    if gap > 16 * length or gaps.max() > 4 * (length + gap):
        return False
    if not rules.sound and _ends_a_message(gaps, pulses):
        return False
    # The window makes a tone three bins wide, and a brief one is wider.
    plain_tones = median(widths.tolist()) <= max(4, 24 / length)
    carries_data = _varies(lengths) or _varies(gaps)
    if set_apart and _are_rapid(length, gaps, rules):
        return length <= 4 * FRAMES_PER_CELL or plain_tones or carries_data
    # A transmitter's pulses are equally strong, and a flying bat's are not.
    return plain_tones and carries_data and _recur(gaps) and not (rules.inaudible and _varies(powers))


def _cut(train: list[Piece], first: int, last: int, rules: Joining) -> Iterator[list[Piece]]:
    """The train, cut into messages and single pieces. It was watched from frame `first` to `last`."""
    # The silence before each piece, and that after the last one.
    silences = np.array([*(piece.start for piece in train), last], float)
    silences -= [first, *(piece.stop for piece in train)]
    waiting = [(0, len(train))]
    while waiting:
        start, stop = waiting.pop()
        if stop - start < FEWEST_PULSES:
            yield from ([piece] for piece in train[start:stop])
            continue
        gaps = np.maximum(silences[start + 1 : stop], 1)
        before, after = silences[[start, stop]] >= _SET_APART * gaps.max()
        # The recording may cut the silence short at either end.
        bounded = (before or start == 0) and (after or stop == len(train))
        if bounded and _is_keyed(train[start:stop], gaps, before or after, rules):
            yield train[start:stop]
        else:
            cuts = start + 1 + np.flatnonzero(gaps > gaps.max() / _SET_APART)
            waiting += pairwise([start, *cuts.tolist(), stop])


def messages(pieces: list[Piece], first: int, last: int, rules: Joining) -> list[list[Piece]]:
    """Pieces in order of time, watched from frame `first` to `last`, as messages and single pieces."""
    return [message for train in _trains(pieces) for message in _cut(train, first, last, rules)]
