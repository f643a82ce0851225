"""From pieces to bursts: what lies close together, or belongs to one message, is joined."""

import numpy as np

from .keying import FEWEST_PULSES, Joining, messages
from .pieces import ALIKE, Piece, is_tail, merged
from .regions import VALLEY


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


def _reach(host: Piece, rules: Joining) -> float:
    """How far from a burst a far smaller part of it may lie: a room's echo, or a message's preamble."""
    if rules.sound:
        return 2 * rules.pause
    return max(rules.pause, host.length / 16 if host.pulses >= FEWEST_PULSES else 0)


def _belongs(piece: Piece, host: Piece, rules: Joining) -> bool:
    """Whether a piece that is not much stronger is part of the host, or its tail."""
    smaller = host.power > 10 * VALLEY * piece.power if rules.sound else host.length > 4 * piece.length
    near = min(_reach(host, rules) if smaller else rules.pause, max(host.length, piece.length) / 2)
    if host.gap(piece) > near:
        return False
    alike = host.shares_band(piece) and host.power < VALLEY * piece.power
    # A voice fills many bands, so a far weaker sound in any band belongs to the one that it meets.
    overtone = rules.sound and piece.length <= host.length and host.power > 3 * ALIKE * piece.power
    return alike or overtone or is_tail(piece, host, near)


def _close_together(groups: list[list[Piece]], rules: Joining) -> list[list[Piece]]:
    """The groups, joined across pauses that are short beside them, and without the tails of stronger ones.

    The strongest take in their neighbours first, and none takes in a much stronger one. So faint sounds
    cannot link two loud ones.
    """
    wholes = [merged(parts, pulses=True) for parts in groups]
    starts = np.array([whole.start for whole in wholes], float)
    stops = np.array([whole.stop for whole in wholes], float)
    free = np.ones(len(groups), bool)
    for at in sorted(range(len(groups)), key=lambda at: -wholes[at].power):
        if not free[at]:
            continue
        host, parts, free[at], count = wholes[at], groups[at], False, 0
        while count < len(parts):
            count, reach = len(parts), _reach(host, rules)
            within = free & (starts <= host.stop + reach) & (stops >= host.start - reach)
            for other in within.nonzero()[0].tolist():
                piece = wholes[other]
                if piece.power < ALIKE * wholes[at].power and _belongs(piece, host, rules):
                    free[other] = False
                    # What is far weaker does not lengthen the burst.
                    if host.power < VALLEY * piece.power:
                        host, parts = merged([host, piece], pulses=True), parts + groups[other]
        wholes[at], groups[at], starts[at], stops[at], free[at] = host, parts, host.start, host.stop, True
    return [parts for parts, kept in zip(groups, free.tolist(), strict=True) if kept]


def grouped(pieces: list[Piece], first: int, last: int, rules: Joining) -> list[list[Piece]]:
    """The pieces between frames `first` and `last`, in a group for each burst."""
    pieces = sorted(pieces, key=lambda piece: (piece.start, piece.low))
    if rules.longest_gap is not None:
        return _within(pieces, rules.longest_gap)
    return _close_together(messages(pieces, first, last, rules), rules)
