"""The columns' names, from the rows above the data."""

import re
from itertools import zip_longest

from . import cells
from .cells import Row, filled

_BRACKETED = r"(?:\([^()]*(?:\([^()]*\)[^()]*)?\)|\[[^\[\]]*\])"
_UNIT = r"(?:in|/|[kMGm]?Hz|dB\S*|m?s|rad\S*|cycles\S*)(?!\S)"
# From the surest sign of where one heading ends to the weakest.
_SPLITS = (
    lambda text: re.split(r" *[\t,;|] *", text),
    lambda text: re.split(r"\s{2,}|\t", text),
    lambda text: re.findall(rf"[^\s(\[]+(?: *{_BRACKETED}| +{_UNIT})*", text),
    lambda text: re.findall(rf"\S[^(\[]*?(?:(?: *{_BRACKETED}| +{_UNIT})+|$)", text),
)


def is_numbered(row: Row) -> bool:
    """Whether these cells count up from 0 or 1, as the headings of unnamed columns do."""
    return any(row == [str(first + at) for at in range(len(row))] for first in (0, 1))


def _is_heading(row: Row, width: int) -> bool:
    """A row of names has about the table's width, and is not a setting with its value."""
    numbers = [cell for cell in row[:width] if cells.classify(cell) == "number"]
    whole = all(cell.isdigit() for cell in numbers)
    fits = width - 1 <= max(filled(row), 1) <= width + 1 and len(row) > (width > 1)
    fits = fits and cells.classify(row[0]) != "date"
    return (
        fits
        and not _is_setting(row)
        and (not numbers or is_numbered(numbers) or (whole and len(numbers) > 2))
    )


def _split_again(text: str, width: int) -> Row | None:
    """A heading with more words than the table has columns, or with a separator of its own."""
    parts = (split(text.strip()[:2000]) for split in _SPLITS)
    return next((each for each in parts if len(each) == width and all(each)), None)


def _heading_row(row: Row, text: str, width: int, delimited: bool) -> Row | None:
    """The row as one name for each column, or None if it is no heading. `text` is the row unsplit."""
    if delimited:
        badly_split = filled(row) == 1 < width - 1 or len(row) == 1
    else:
        parted_from_unit = any(cell[:1] in "([" for cell in row[1:]) and row[0][:1] not in "(["
        badly_split = filled(row) != width or parted_from_unit
    if badly_split:
        row = _split_again(text, width) or row
    return row if _is_heading(row, width) and (delimited or filled(row) <= width) else None


def column_names(above: list[Row], texts: list[str], width: int, delimited: bool) -> tuple[list[str], int]:
    """The names, and how many of the last rows above the data they took. `texts` are those rows unsplit."""
    if width == 1:
        name = " ".join(" ".join(above[-1]).split())[:80] if above else ""
        is_setting = re.search(r"[:=,;] ?[-+.]?\d| [-+]?\d[\d.]{2}", name)
        return ([name], 1) if name and not is_setting else ([""], 0)
    rows = [_heading_row(*each, width, delimited) for each in zip(above[-2:], texts[-2:], strict=True)]
    match rows:
        case [list(first), list(units)] if filled(first) == width and not _names_an_axis(units):
            pairs = zip_longest(first[:width], units[:width], fillvalue="")
            names, used = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs], 2
        case [*_, list(last)]:
            names, used = [""] * (width - len(last)) + last[:width], 1
        case [list(first), None]:
            names, used = [""] * (width - len(first)) + first[:width], 2
        case _:
            names, used = [""] * width, 0
    return [" ".join(name.split())[:80] for name in names], used


def _is_setting(row: Row) -> bool:
    return bool(re.search(r"[:=]$|\bunits?$", row[0], re.IGNORECASE)) and not row[-1].endswith(":")


def _names_an_axis(row: Row) -> bool:
    """Whether a row is surely the names, so that the one above it is not."""
    return bool(re.match(r"time|date|freq|year|lag", row[0], re.IGNORECASE))
