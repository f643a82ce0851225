"""Reading single cells and columns of cells: numbers in their many spellings, dates, and gaps."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import compress, product

import numpy as np

from ..._support.checks import Floats, Samples
from ..._support.messages import ReadError

Row = list[str]

_MISSING_WORDS = "na n/a nan -nan null none <na> nat #n/a #nv - -- – — . ? missing"
_MISSING = frozenset(["", *_MISSING_WORDS.split(), *("*" * length for length in range(1, 9))])

SPREADSHEET_ERROR = r"#(?:N/A|NV|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|#{3,}(?:$|[,;\t]))"
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_NUMBER = {
    point: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}"
    )
    for point, group in (".,", ",.")
}
_PLAIN = {
    point: str.maketrans({group: None, " ": None, "'": None, "’": None, point: ".", "d": "e", "D": "e"})
    for point, group in (".,", ",.")
}
_COMPLEX = re.compile(r"\(?[-+\d.,eE ]{0,60}\d\.?[ijIJ]\)?")
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞|1\.#inf0*)", re.IGNORECASE)
_SPOILT = re.compile(rf"{SPREADSHEET_ERROR}|\(\d[\d.,]*\)|-?\d[\d.,]*[-*?]|[<>≤≥~]=? ?-?\d[\d.,]*")
_ELAPSED = r"(-?\d{1,9}) days?,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?)"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?:z| ?[+-]\d\d:?\d\d| ?utc)?"
_DAY = (
    rf"\d{{4}}-\d\d|\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d|\d{{4}})|\d{{4}}-?q[1-4]"
    rf"|(?:\d\d?[- ])?{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?, \d{{4}}"
)
_DATE = re.compile(rf"(?:{_DAY})(?:[t ]{_CLOCK})?|{_CLOCK}|{_ELAPSED}", re.IGNORECASE)

_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_ISO_SHAPE = re.compile(rb"0000-00(?:-00(?:[T ]00(?::00(?::00(?:\.0{1,18})?)?)?)?)?\n")
_NUMERIC_DAYS = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y.%m.%d", "%d-%m-%Y", "%m-%d-%Y")
_NAMED_MONTHS = ("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %Y")
_DAY_FORMATS = (*_NUMERIC_DAYS, *_NAMED_MONTHS, "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "")
_TIME_FORMATS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M:%S %p", " %I:%M %p")


def filled(row: Sequence[str]) -> int:
    """The length of a row without its empty cells at the end."""
    length = len(row)
    while length and not row[length - 1].strip():
        length -= 1
    return length


def is_numbered(row: Row) -> bool:
    """Whether these cells count up from 0 or 1, as the headings of unnamed columns do."""
    return any(row == [str(first + at) for at in range(len(row))] for first in (0, 1))


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def classify(cell: str) -> str:
    """What a cell holds: "missing", "number" (with either decimal mark), "date" or "text"."""
    if cell.lower() in _MISSING:
        return "missing"
    if len(cell) > 100:
        return "text"
    # An error or an infinity counts, so that it is refused with its line, not passed over as a heading.
    if any(pattern.fullmatch(cell) for pattern in (*_NUMBER.values(), _COMPLEX, _INFINITE, _SPOILT)):
        return "number"
    return "date" if _DATE.fullmatch(cell) else "text"


def decimal_mark(cells: Sequence[str], usual: str) -> str:
    """The decimal mark that a column's cells use. `usual` is the one that goes with the file's separator."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if marked and all(map(is_complex, marked)):
        return "," if "," in marked[0] else "."
    votes = {
        point: sum(bool(pattern.fullmatch(cell)) for cell in marked) for point, pattern in _NUMBER.items()
    }
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    if not votes["."] or all(usual in cell for cell in marked):
        return usual
    raise ReadError(
        f"It is not clear whether the mark in “{marked[0][:30]}” is a decimal mark or separates thousands.",
        "decimal",
        [(".", "the decimal mark is a point"), (",", "the decimal mark is a comma")],
        code="which-decimal-mark",
    )


def numbers(cells: Sequence[str], point: str, minus_infinity: bool = False) -> tuple[Floats, int | None]:
    """The cells as floats, NaN where missing, and the position of the first that is not a finite number.

    A spectrum in dB needs `minus_infinity`, which is how it writes a power of zero.
    """
    joined = "\n".join(cells)
    if "_" not in joined and (point == "." or "." not in joined):
        try:
            texts = cells if point == "." else joined.replace(point, ".").split("\n")
            texts = texts if all(texts) else [cell or "nan" for cell in texts]
            values = np.fromiter(map(float, texts), float, len(texts))
            if values.size == len(cells) and not np.isinf(values).any():
                return values, None
        except ValueError:
            pass
    values, first = np.full(len(cells), np.nan), None
    for at, cell in enumerate(map(str.strip, cells)):
        is_number = len(cell) <= 100 and _NUMBER[point].fullmatch(cell)
        if is_number and np.isfinite(value := float(cell.translate(_PLAIN[point]))):
            values[at] = value
        elif minus_infinity and cell.startswith("-") and _INFINITE.fullmatch(cell):
            values[at] = -np.inf
        elif first is None and cell.lower() not in _MISSING:
            first = at
    return values, first


def complex_numbers(cells: Sequence[str], point: str) -> tuple[Samples, int | None]:
    """As `numbers`, for cells such as 1+2j, 1 - 2i or (1+2j)."""
    spelled = (
        "\n".join(cells).lower().translate({ord(point): ".", ord("i"): "j", ord(" "): None, ord("_"): "?"})
    )
    values, first = np.full(len(cells), np.nan, dtype=complex), None
    for at, text in enumerate(spelled.replace("+-", "-").split("\n")[: len(cells)]):
        try:
            values[at] = complex(text)
        except ValueError:
            if first is None and cells[at].strip().lower() not in _MISSING:
                first = at
    infinite = np.flatnonzero(np.isinf(values))
    return values, int(infinite[0]) if first is None and infinite.size else first


def _iso_seconds(cells: Sequence[str]) -> Floats | None:
    """ISO dates. NumPy is the quicker, but warns of time zones and of much that is no date."""
    shapes = "\n".join([*cells, ""]).encode().translate(_ZEROED)
    with suppress(ValueError):
        if (first := _ISO_SHAPE.match(shapes)) and shapes == first[0] * len(cells):
            return (np.array(cells, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        times = (datetime.fromisoformat(cell.replace("UTC", "Z")) for cell in cells)
        return np.array([(time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp() for time in times])
    return None


def seconds(cells: Sequence[str]) -> Floats:
    """Dates, times or durations as seconds: NaN where absent, and all NaN if their format is not known."""
    if (stamps := _iso_seconds(cells)) is not None:
        return stamps
    given = np.array([cell.strip().lower() not in _MISSING for cell in cells])
    values, cells = np.full(len(cells), np.nan), [cell.strip() for cell in compress(cells, given)]
    if len(spans := re.findall(_ELAPSED, "\n".join(cells))) == len(cells):
        values[given] = np.reshape(spans, (-1, 4)).astype(float) @ [86400, 3600, 60, 1]
    elif (stamps := _iso_seconds(cells)) is not None:
        values[given] = stamps
    else:
        readings = []
        for day, clock in product(_DAY_FORMATS, _TIME_FORMATS):
            with suppress(ValueError):
                times = (datetime.strptime(cell, (day + clock).strip()) for cell in cells)
                readings.append([(time - datetime(1970, 1, 1)).total_seconds() for time in times])
        # Where day and month could be swapped, the right reading has the evenest steps.
        values[given] = min(readings, key=lambda times: np.abs(np.diff(times, 2)).sum(), default=[np.nan])
    return values
