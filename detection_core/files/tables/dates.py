"""Columns of dates, times and durations, as seconds."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import compress, product

import numpy as np

from ..._support.checks import Array
from .cells import ELAPSED, MISSING

_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_ISO_SHAPE = re.compile(
    r"0000-00(?:-00(?:[T ]00(?::00(?::00(?:\.0{1,18})?)?)?(?P<zone>Z| ?UTC| ?[+-]00:?00)?)?)?"
)
_NUMERIC_DAYS = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y.%m.%d", "%d-%m-%Y", "%m-%d-%Y")
_NAMED_MONTHS = ("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %Y")
_DAY_FORMATS = (*_NUMERIC_DAYS, *_NAMED_MONTHS, "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "")
_TIME_FORMATS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M:%S %p", " %I:%M %p")
# strptime is slow, so longer columns of non-ISO dates are not checked for skipped rows.
_MOST_SPELLED_DATES = 50_000


def _iso_seconds(cells: list[str]) -> Array | None:
    """ISO dates. NumPy warns of a time zone, and of much that is no date, so it is shown neither."""
    zeroed = "\n".join([*cells, ""]).encode().translate(_ZEROED)
    first = zeroed[: zeroed.index(b"\n") + 1]
    distinct = {first[:-1]} if zeroed == first * len(cells) else set(zeroed[:-1].split(b"\n"))
    shapes = [_ISO_SHAPE.fullmatch(shape.decode()) for shape in distinct]
    if not all(shapes):
        return None
    offsets = np.zeros(len(cells))
    if any(shape and shape["zone"] for shape in shapes):
        zone = re.compile(r"(?<=[T ].{2})(.*?)(?:Z| ?UTC| ?([+-])(\d\d):?(\d\d))$")
        for at, cell in enumerate(cells):
            if found := zone.search(cell, 10):
                cells[at] = cell[: found.end(1)]
                offsets[at] = int(found[2] + "60") * (60 * int(found[3]) + int(found[4])) if found[2] else 0
    try:
        stamps = np.array(cells, dtype="datetime64[us]")
    except ValueError:
        return None
    return (stamps - np.datetime64(0, "us")) / np.timedelta64(1, "s") - offsets


def seconds(cells: Sequence[str]) -> Array:
    """Dates, times or durations as seconds: NaN where absent, and all NaN if their format is not known."""
    if (stamps := _iso_seconds(list(cells))) is not None:
        return stamps
    given = np.array([cell.strip().lower() not in MISSING for cell in cells])
    values = np.full(len(cells), np.nan)
    if given.any():
        values[given] = _seconds_in_any_format([cell.strip() for cell in compress(cells, given)])
    return values


def _seconds_in_any_format(cells: list[str]) -> Array:
    if (stamps := _iso_seconds(cells.copy())) is not None:
        return stamps
    spans = re.findall(ELAPSED, "\n".join(cells)) if re.fullmatch(ELAPSED, cells[0]) else []
    if len(spans) == len(cells):
        return np.array(spans, dtype=float) @ [86400, 3600, 60, 1]
    readings = []
    for day, clock in product(_DAY_FORMATS, _TIME_FORMATS) if len(cells) <= _MOST_SPELLED_DATES else ():
        try:
            times = [datetime.strptime(cell, (day + clock).strip()) for cell in cells]
        except ValueError:
            continue
        readings.append(np.array([(time - datetime(1970, 1, 1)).total_seconds() for time in times]))
    # Where day and month could be swapped, the right reading has the evenest steps.
    return min(readings, key=_unevenness, default=np.full(len(cells), np.nan))


def _unevenness(times: Array) -> float:
    steps = np.diff(times)
    return float(steps.std() / (np.abs(steps).mean() or 1)) if steps.size else 0.0
