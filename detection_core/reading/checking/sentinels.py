"""Sentinels: numbers such as −9999 that stand in for a missing sample, and a stuck sensor's last value."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._support.checks import Flags, Floats
from ..._support.messages import Message
from ..model import VARIED
from .levels import ABSURD, APART, FEW, Levels, correlation_change, is_sentinel
from .screening import Flagged

_FAR_APART = 2 * APART
_FULL_SCALE = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)


def _jumps_in_and_out(values: Floats, held: Flags) -> bool:
    """Whether the steps into and out of the held values are far longer than the record's other steps."""
    steps = np.abs(np.diff(values))
    into, usual = steps[held[1:] != held[:-1]], steps[~held[1:] & ~held[:-1]]
    into, usual = into[into > 0], usual[usual > 0]
    return bool(into.size and usual.size and np.median(into) > 3 * np.median(usual))


def _sentinel(held: Flags, level: float, sure: bool) -> Flagged:
    meaning = "an overload" if abs(level) > 1e30 else "a missing value"
    reason = Message("missing-value-code", f"looks like a code for {meaning}")
    return Flagged(np.flatnonzero(held), reason, bool(sure), stand_in=True)


def outside_range(values: Floats, seen: Levels) -> Iterator[Flagged]:
    """Values outside the range of the rest that are codes by their digits, or by coming back exactly."""
    apart = {at: seen.isolation(at) / seen.width for at in seen.extremes}
    varied = seen.levels.size >= VARIED
    known = [at for at in seen.codes if apart[at] > (APART if varied else ABSURD)]
    lone = [
        at for at in apart if varied and at not in known and seen.counts[at] > 1 and apart[at] > _FAR_APART
    ]
    # An exact tone, too, comes back to a few values, but then they are much of the record.
    if len(lone) > 1 and seen.counts[lone].sum() > 0.3 * seen.size:
        lone = []
    for at in sorted(known + lone):
        sure = at in known or seen.counts[at] < seen.size / 4 or apart[at] > ABSURD
        yield _sentinel(values == seen.levels[at], seen.levels[at], sure)


def within_range(values: Floats, seen: Levels) -> Iterator[Flagged]:
    """Values in or near the range that come too often, do not follow their neighbours, and move the fit."""
    levels, counts = seen.levels, seen.counts
    if levels.size < VARIED:
        return
    twice = np.flatnonzero(counts > 1)
    often = twice[counts[twice] > max(3, seen.size / 2000)]
    below = np.where(often > 0, counts[often - 1], 0)
    above = np.where(often < levels.size - 1, counts[(often + 1) % levels.size], 0)
    heavy = often[counts[often] > 3 * np.maximum(below, above)]
    heavy = heavy[np.argsort(-counts[heavy])[:3]].tolist()
    rare = twice.tolist() if twice.size < min(seen.size / 5, 1000) else []
    known = [at for at in heavy + rare if is_sentinel(levels[at])][:3]
    # So is -1, where all else is a count or a level.
    if levels[0] < 0 and (0 in seen.codes or (levels[1] >= 0 and not levels[0] % 1)):
        known.append(0)
    for at in sorted({*heavy, *known}):
        held, enough = values == levels[at], 0.005 if at in known else 0.05
        if _jumps_in_and_out(values, held) and correlation_change(values, np.flatnonzero(held)) > enough:
            yield _sentinel(held, levels[at], at in known or counts[at] < seen.size / 4)


def stuck(values: Floats, seen: Levels) -> Iterator[Flagged]:
    """A long run of one value that moves the fit, in a record whose values otherwise seldom repeat."""
    if seen.counts[at := seen.counts.argmax()] < max(FEW * seen.size, 20):
        return
    held = np.flatnonzero((values[1:] == values[:-1]) & (values[1:] == seen.levels[at])) + 1
    run = max(np.split(held, np.flatnonzero(np.diff(held) > 1) + 1), key=len)
    elsewhere = np.count_nonzero(values[1:] == values[:-1]) - run.size
    if run.size > FEW * seen.size > elsewhere and correlation_change(values, run) > 0.02:
        reason = Message("stuck-value", "repeats on and on, as if a sensor had stuck")
        yield Flagged(run, reason, sure=False, stand_in=True)


def declared(values: Floats, codes: Iterable[float]) -> Iterator[Flagged]:
    """The values that equal a code which the file itself gives for a missing value."""
    for code in codes:
        # An array may have been saved in single precision, and its code in double.
        held = np.isin(values, [code, float(np.float32(code))])
        reason = Message("declared-missing", "is the file’s code for a missing value")
        yield Flagged(np.flatnonzero(held), reason, stand_in=True)


def undeclared(values: Floats) -> Iterator[Flagged]:
    """An extreme that is spelled like a code and that no other value comes near, unless it is clipping."""
    present = values[~np.isnan(values)]
    for level in (present.min(), present.max()) if present.size else ():
        if not is_sentinel(level) or abs(level) in _FULL_SCALE or -level in present:
            continue
        rest = present[present != level]
        if rest.size and abs(level - rest.mean()) > 3 * np.abs(rest - rest.mean()).max():
            yield _sentinel(values == level, level, sure=False)


def in_spectrum(values: Floats) -> Iterator[Flagged]:
    """Codes that no power can be: negative among positive values, or far outside the range of the rest."""
    seen = Levels(values)
    for at in seen.extremes:
        level, others = seen.levels[at], np.delete(seen.levels, [at, *seen.codes])
        if others.size < 4 or not (at in seen.codes or abs(level) > 1e30 * np.abs(others).max() > 0):
            continue
        outside = max(others[0] - level, level - others[-1]) / np.ptp(others)
        # A long run of very low values in dB is a stop band.
        is_floor = level < others[0] < 0 and seen.counts[at] > FEW * seen.size
        if (outside > 2 and not is_floor) or level < 0 <= others[0]:
            reason = Message("missing-value-code", "looks like a code, not a power")
            yield Flagged(np.flatnonzero(values == level), reason, stand_in=True)
