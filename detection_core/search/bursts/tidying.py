"""Sorting out the pieces of one stretch: fragments are united, and what a stronger burst explains goes."""

from bisect import bisect_left

import numpy as np

from .arrays import runs
from .cells import FRAMES_PER_CELL
from .measuring import Searched
from .pieces import ALIKE, Piece, is_tail, merged
from .regions import VALLEY

# Two or three bursts may start and stop together by design, as in neighbouring channels. More are one signal.
_COMB = 4
# Pieces further apart than this many frames are not tried as fragments of one burst.
_LONGEST_FADE = 64 * FRAMES_PER_CELL


def _merge_combs(pieces: list[Piece]) -> list[Piece]:
    """Several pieces that start and stop together are the harmonics or the subcarriers of one signal."""
    groups: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda each: each.start):
        slack = FRAMES_PER_CELL + piece.length // 20
        recent = groups[bisect_left(groups, piece.start - slack, key=lambda group: group[0].start) :]
        if group := next((each for each in recent if abs(each[0].stop - piece.stop) <= slack), None):
            group.append(piece)
        else:
            groups.append([piece])
    return [piece for group in groups for piece in ([merged(group)] if len(group) >= _COMB else group)]


def _cells(searched: Searched, piece: Piece) -> slice:
    first, last = (frame // FRAMES_PER_CELL - searched.first for frame in (piece.start, piece.stop - 1))
    return slice(first, last + 1)


def _take_turns(searched: Searched, pieces: list[Piece]) -> bool:
    """Whether these pieces' tones take turns, as in frequency-shift keying: their sum is then steady."""
    peaks = np.zeros(len(searched.floor), bool)
    peaks[[int(each.energy.argmax()) for each in pieces]] = True
    tones = {first // searched.grid.group for first, _ in runs(peaks).tolist()}
    # The first piece's start and the last one's stop would look like turns, so they are left out.
    starts, stops = sorted(each.start for each in pieces), sorted(each.stop for each in pieces)
    start, stop = starts[1], stops[-2]
    recur = len(pieces) >= 2 * len(tones)
    together = stop - start >= 0.7 * (stops[-1] - starts[0]) and len(tones) == 2
    if len(tones) < 2 or stop - start < 32 or not (recur or together):
        return False
    envelopes = searched.frames(start, stop, slice(None)).T[list(tones)].astype(float)
    envelopes /= envelopes.std(axis=1, keepdims=True) + 1e-300
    return bool(envelopes.sum(axis=0).var() < len(tones) / 2)


def _alternate(searched: Searched, one: Piece, other: Piece) -> bool:
    """Whether two alike pieces at one time take turns."""
    return one.gap(other) <= -32 and one.power < ALIKE * other.power and _take_turns(searched, [one, other])


def _merge_tones(searched: Searched, pieces: list[Piece]) -> list[Piece]:
    """Alike pieces that follow each other with no pause are one burst, if they take turns."""
    chains: list[list[Piece]] = []
    # The place of each chain that may go on, and its last frame so far.
    ends: dict[int, int] = {}
    for piece in sorted(pieces, key=lambda each: each.start):
        ends = {at: end for at, end in ends.items() if end + FRAMES_PER_CELL >= piece.start}
        alike = (at for at in ends if 1 / ALIKE < piece.power / chains[at][0].power < ALIKE)
        if (at := next(alike, len(chains))) == len(chains):
            chains.append([])
        chains[at].append(piece)
        ends[at] = max(ends.get(at, 0), piece.stop)
    return [
        piece
        for chain in chains
        for piece in ([merged(chain)] if len(chain) > 1 and _take_turns(searched, chain) else chain)
    ]


def _is_spur(searched: Searched, piece: Piece, host: Piece) -> bool:
    """Whether a stronger piece at the same time explains this one.

    It does if the piece is its other part across the band's edge. So does a far stronger one, unless the
    piece's band is clear for the rest of that time.
    """
    circular = searched.grid.iq and searched.grid.bins == searched.grid.size
    wraps = circular and min(piece.low, host.low) < 1 and max(piece.high, host.high) > len(searched.floor) - 1
    if host.quieting or (wraps and -piece.gap(host) > 0.7 * host.length):
        return True
    if host.power < VALLEY * piece.power:
        return False
    own, whole = _cells(searched, piece), _cells(searched, host)
    envelope = searched.whitened[int(piece.low) : int(piece.high) + 1, whole].mean(axis=0) - 1
    others = np.ones(envelope.size, bool)
    others[max(0, own.start - 1 - whole.start) : own.stop + 1 - whole.start] = False
    if others.mean() < 0.25:
        return True
    elsewhere = envelope[others].mean()
    return bool(elsewhere > 1 or envelope[~others].mean() < ALIKE * elsewhere)


def _is_explained(searched: Searched, piece: Piece, stronger: list[Piece]) -> bool:
    """Whether the piece is only a tail, a skirt or a spur of these stronger ones of the same time."""
    covered = 0
    for other in stronger:
        if is_tail(piece, other, -piece.length / 2):
            return True
        if _is_spur(searched, piece, other):
            covered += FRAMES_PER_CELL - piece.gap(other)
    return covered >= 0.7 * piece.length


def tidied(searched: Searched, pieces: list[Piece]) -> list[Piece]:
    """The pieces, with fragments of one burst united, and without what a stronger burst explains."""
    kept: list[Piece] = []
    spans = np.zeros((2, len(pieces)), np.int64)
    for piece in sorted(pieces, key=lambda each: (not each.quieting, -each.power)):
        starts, stops = spans[:, : len(kept)]
        gaps = np.maximum(starts - piece.stop, piece.start - stops)
        near, during = ((gaps < gap).nonzero()[0].tolist() for gap in (_LONGEST_FADE, 0))
        place = next(
            (
                at
                for at in near
                if kept[at].continues(piece) or (at in during and _alternate(searched, kept[at], piece))
            ),
            None,
        )
        if place is not None:
            kept[place] = merged([kept[place], piece])
        elif _is_explained(searched, piece, [kept[at] for at in during]):
            continue
        else:
            place = len(kept)
            kept.append(piece)
        spans[:, place] = kept[place].start, kept[place].stop
    return _merge_combs(_merge_tones(searched, kept))
