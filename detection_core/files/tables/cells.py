"""Reading single cells and columns of cells: numbers in their many spellings, and gaps."""

import re
from collections.abc import Sequence

import numpy as np

from ..._support.checks import Array
from ..._support.messages import ReadError

Row = list[str]

_MISSING_WORDS = "na n/a nan -nan null none <na> nat #n/a #nv - -- – — . ? missing"
MISSING = frozenset(["", *_MISSING_WORDS.split(), *("*" * length for length in range(1, 9))])

SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|#{3,}(?:$|[,;\t]))")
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
_ACCOUNTING_NEGATIVE = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-")
ELAPSED = r"(-?\d{1,9}) days?,? \+?(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?)"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?:z| ?[+-]\d\d:?\d\d| ?utc)?"
_DAY = (
    rf"\d{{4}}-\d\d|\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d|\d{{4}})|\d{{4}}-?q[1-4]"
    rf"|(?:\d\d?[- ])?{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?, \d{{4}}"
)
_DATE = re.compile(rf"(?:{_DAY})(?:[t ]{_CLOCK})?|{_CLOCK}|{ELAPSED}", re.IGNORECASE)


def filled(row: Sequence[str]) -> int:
    """The length of a row without its empty cells at the end."""
    length = len(row)
    while length and not row[length - 1].strip():
        length -= 1
    return length


def is_complex(cell: str) -> bool:
    return bool(_COMPLEX.fullmatch(cell))


def classify(cell: str) -> str:
    """What a cell holds: "missing", "number" (with either decimal mark), "date" or "text"."""
    if cell.lower() in MISSING:
        return "missing"
    if len(cell) > 100:
        return "text"
    if any(pattern.fullmatch(cell) for pattern in _NUMBER.values()):
        return "number"
    if (
        _COMPLEX.fullmatch(cell)
        or SPREADSHEET_ERROR.fullmatch(cell)
        or _INFINITE.fullmatch(cell)
        or _ACCOUNTING_NEGATIVE.fullmatch(cell)
    ):
        return "number"  # So that it is refused with its own message, not passed over as a heading.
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


def numbers(cells: Sequence[str], point: str, allow_minus_infinity: bool = False) -> tuple[Array, int | None]:
    """The cells as floats, NaN where missing, and the position of the first that is not a finite number.

    A spectrum in dB needs `allow_minus_infinity`, which is how it writes a power of zero.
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
        if (
            len(cell) <= 100
            and _NUMBER[point].fullmatch(cell)
            and np.isfinite(value := float(cell.translate(_PLAIN[point])))
        ):
            values[at] = value
        elif allow_minus_infinity and cell.startswith("-") and _INFINITE.fullmatch(cell):
            values[at] = -np.inf
        elif first is None and cell.lower() not in MISSING:
            first = at
    return values, first


def complex_numbers(cells: Sequence[str], point: str) -> tuple[Array, int | None]:
    """As `numbers`, for cells such as 1+2j, 1 - 2i or (1+2j)."""
    spelled = (
        "\n".join(cells).lower().translate({ord(point): ".", ord("i"): "j", ord(" "): None, ord("_"): "?"})
    )
    values, first = np.full(len(cells), np.nan, dtype=complex), None
    for at, text in enumerate(spelled.replace("+-", "-").split("\n")[: len(cells)]):
        try:
            values[at] = complex(text)
        except ValueError:
            if first is None and cells[at].strip().lower() not in MISSING:
                first = at
    infinite = np.flatnonzero(np.isinf(values))
    return values, int(infinite[0]) if first is None and infinite.size else first


def cell_error(cell: str, where: str) -> str:
    """Why a cell in a column of numbers cannot be used."""
    cell = cell.strip()
    if _COMPLEX.fullmatch(cell):
        return (
            f"{where} holds the complex number “{cell[:40]}”, which is malformed or stands among real ones."
        )
    return (
        f"{where} holds “{cell[:40]}”, which is not a finite number. Correct it, or empty it to mark a gap."
    )
