"""Values that count, sum or average the others: at the ends of a series, or after each of its periods."""

from collections.abc import Iterator

import numpy as np

from ..._support.checks import Floats, Integers
from ..._support.messages import Message
from ..model import FEWEST_SAMPLES
from .levels import with_gaps_at
from .screening import Flagged

_LONGEST_PERIOD = 400  # Subtotals further apart are few enough to be found by their size.
_UNEVEN = 0.15  # Months differ in length by less than this share.
_LAST_ROWS = 5  # The most summaries that may stand below a series.
_TRIES = 5


def _reaches_the_end(stops: Integers, size: int) -> bool:
    return bool(stops.size >= 3 and size - stops[-1] <= (1 + _UNEVEN) * np.diff(stops).max() + _LAST_ROWS)


def _regular(lengths: Integers, period: int, left: int) -> Integers:
    """Those of about one period. The last may be short, if it takes all that is `left`."""
    return lengths[(np.abs(lengths - period) <= _UNEVEN * period) | (lengths == left)]


def period_sums(values: Floats) -> Integers | None:
    """The positions of values, at nearly even intervals, that each sum those since the last."""
    stops = [-1]
    while (run := np.nan_to_num(values[stops[-1] + 1 :][:_LONGEST_PERIOD])).size:
        lengths = np.flatnonzero(np.abs(np.cumsum(run)[2:-1] - run[3:]) < 1e-3 * np.abs(run[3:])) + 4
        if len(stops) > 2:  # The first period may be short.
            lengths = _regular(lengths, stops[2] - stops[1], values.size - 1 - stops[-1])
        if not lengths.size:
            break
        stops.append(stops[-1] + int(lengths[0]))
    if not _reaches_the_end(found := np.array(stops[1:]), values.size):
        return None
    rest = np.delete(values, found)
    # Small whole numbers can match by chance, but then the sums are of an ordinary size.
    return found if np.mean((values[found] - np.nanmean(rest)) ** 2) > 3 * np.nanvar(rest) else None


def _rounding(values: Floats) -> float:
    """How far a written mean may lie from the mean of the written values."""
    units = (10.0**-places for places in range(7))
    unit = next((each for each in units if np.abs(values / each - np.round(values / each)).max() < 1e-3), 0)
    return max(unit, 2e-3 * float(np.diff(values).std()))


def _averaged(values: Floats, after: int, rounding: float) -> Integers:
    """The lengths of the runs, from the value after this one, whose last is the others' mean. Best first."""
    run = values[after + 1 :][:_LONGEST_PERIOD]
    errors = np.abs((np.nancumsum(run) / np.cumsum(~np.isnan(run)))[2:-1] - run[3:])
    close = np.flatnonzero(errors <= rounding)
    return close[np.argsort(errors[close], kind="stable")] + 4


def _openings(values: Floats, rounding: float) -> Iterator[list[int]]:
    for first in np.sort(_averaged(values, -1, rounding))[:_TRIES].tolist():
        for period in np.sort(_averaged(values, first - 1, rounding))[:_TRIES].tolist():
            yield [first - 1, first - 1 + period]


def period_means(values: Floats) -> Integers | None:
    """The same for means. They are of an ordinary size, so only their number tells them from chance."""
    head = values[: 5 * _LONGEST_PERIOD]
    if (head := head[np.isfinite(head)]).size < 16:
        return None
    rounding = _rounding(head)
    for stops in _openings(values, rounding):
        period = stops[1] - stops[0]
        if period >= head.size:
            continue
        running = np.convolve(head, np.full(period - 1, 1 / (period - 1)), "valid")[:-1]
        # Of the matches anywhere, one in each period is the row that is sought.
        matches = int((np.abs(running - head[period - 1 :]) <= rounding).sum()) - running.size // period
        chance = (max(matches, 0) + 2) / running.size * (2 * int(_UNEVEN * period) + 1)
        while chance < 0.5:
            lengths = _regular(_averaged(values, stops[-1], rounding), period, values.size - 1 - stops[-1])
            if not lengths.size:
                break
            stops.append(stops[-1] + (period if period in lengths and period < 20 else int(lengths[0])))
        found = np.array(stops)
        # A tone passes through its mean once in each cycle, but always with the same value. A value that is
        # held for a period is its own mean.
        varied = (
            min(np.ptp(values[found]), np.median(np.abs(values[found] - values[found - 1]))) > 2 * rounding
        )
        if varied and _reaches_the_end(found, values.size) and chance ** (found.size - 2) < 1e-6:
            return found
    return None


def count_and_total(values: Floats) -> Iterator[Flagged]:
    """A count above the values, and a total below them with any other summaries beside it."""
    if values.size < 8:
        return
    for at, value in enumerate(values[:2].tolist()):
        rest = values[at + 1 :]
        counts = not value % 1 and max(rest.size - 3, 8) <= value <= rest.size
        if counts and ((np.nan_to_num(rest[:1000]) % 1).any() or value > 2 * np.nanmax(rest, initial=0)):
            yield Flagged(np.arange(at + 1), Message("total", "is the number of values below"))
            values = with_gaps_at(values, np.arange(at + 1))
            break
    head, matches = np.nansum(values[:-_LAST_ROWS]), []
    for stop in range(values.size - _LAST_ROWS, values.size) if values.size >= FEWEST_SAMPLES else ():
        total, below = head + np.nansum(values[-_LAST_ROWS:stop]), values[stop:]
        errors = np.abs(below / total - 1)
        # A total may be shown rounded, but a loose match counts only for a value far from its neighbours.
        far = abs(total) > 5 * np.nanmax(np.abs(values[max(stop - 200, 0) : stop]), initial=0)
        if (far and (errors < 1e-3).any()) or (total % 1 and errors[0] < 1e-9):
            matches.append((round(float(np.nanmin(errors)), 12), -stop))
    if matches:
        reason = Message("total", "includes the total of the values above")
        yield Flagged(np.arange(-min(matches)[1], values.size), reason)


def subtotals(values: Floats) -> Iterator[Flagged]:
    """Rows all through a series that each sum or average a period, such as a year's under its months."""
    if (found := period_sums(values)) is not None:
        yield Flagged(found, Message("total", "is the total of the period above"), inserted=True)
    elif (found := period_means(values)) is not None:
        yield Flagged(found, Message("total", "is the mean of the period above"), inserted=True)
