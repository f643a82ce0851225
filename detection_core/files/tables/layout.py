"""Where the table is among a file's rows: what each column holds, its first and last row, and its names."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from ..._support.messages import ReadError
from .cells import Row, classify, filled, numbers
from .options import FEWEST_SAMPLES, MAX_COLUMNS

_BRACKETED = r"(?:\([^()]*(?:\([^()]*\)[^()]*)?\)|\[[^\[\]]*\])"
_UNIT = r"(?:in|/|[kMGm]?Hz|dB\S*|m?s|rad\S*|cycles\S*)(?!\S)"
# From the surest sign of where one heading ends to the weakest.
_SPLITS = (
    lambda text: re.split(r" *[\t,;|] *", text),
    lambda text: re.split(r"\s{2,}|\t", text),
    lambda text: re.findall(rf"[^\s(\[]+(?: *{_BRACKETED}| +{_UNIT})*", text),
    lambda text: re.findall(rf"\S[^(\[]*?(?:(?: *{_BRACKETED}| +{_UNIT})+|$)", text),
)
_EXTRA_ROWS = 5  # The most rows of bare numbers that may stand above or below a table.
_SIDE_ROWS = 60  # Settings beside the data end within this many rows.
_AXIS_NAME = re.compile("time|date|freq|year|lag", re.IGNORECASE)  # It starts a row of names, not of units.
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|suma|mean|average|avg|mittelwert|moyenne|median"
    r"|std|st\.? ?dev|min|max|minimum|maximum|count)[:.]?",
    re.IGNORECASE,
)


def _column_kind(everywhere: list[str], lower: list[str]) -> str:
    """What most of a column's cells hold. Those below the top of the file decide, if they are enough."""
    votes = Counter(map(classify, lower))
    if not votes["number"] + votes["date"] >= FEWEST_SAMPLES // 2 > votes["text"]:
        votes = Counter(map(classify, everywhere))
        # Titles and headings are text, and in a very short file they may outnumber the data.
        votes["text"] //= 4
    return max(("text", "number", "date"), key=votes.__getitem__)


def _cells_at(rows: list[Row], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row)]


def column_kinds(sample: list[Row], positions: Sequence[int]) -> list[str]:
    """For each column "number", "date", "text", or "aside" if it holds only settings near the top."""
    body = sample[len(sample) // 2 :]
    width = Counter(map(len, body[:-1] or body)).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise ReadError(f"The file has {width:,} columns, and the limit is {MAX_COLUMNS}.", code="too-large")
    top = max(_SIDE_ROWS, positions[-1] // 20) if positions[-1] > 2 * _SIDE_ROWS else positions[-1] // 2
    lower = [row for row, at in zip(sample, positions, strict=True) if at > top]
    fewest_numbers = FEWEST_SAMPLES if top < _SIDE_ROWS else 2
    kinds: list[str] = []
    for at in range(width):
        everywhere, below = _cells_at(sample, at), _cells_at(lower, at)
        if len(lower) >= FEWEST_SAMPLES // 2 and below and not any(below):
            labelled = kinds[-1:] == ["aside"] and any(row[at - 1] for row in sample if at < len(row))
            if labelled or [*map(classify, everywhere)].count("number") < fewest_numbers:
                kinds.append("aside")
                continue
        kinds.append(_column_kind(everywhere, below))
    return kinds if {"number", "date"} & set(kinds) else [kind.replace("aside", "text") for kind in kinds]


def _in_data(row: Row, kinds: list[str]) -> list[str]:
    """The row's cells in the columns of numbers and dates."""
    return [cell for cell, kind in zip(row, kinds, strict=False) if kind in ("number", "date")]


def overflows(row: Row, width: int) -> bool:
    """Whether a row has values past the table's last column. A remark or a labelled setting there is none."""
    extra = next((cell.strip() for cell in row[width:] if cell.strip()), None)
    return extra is not None and classify(extra) != "text"


def _is_data(row: Row, kinds: list[str]) -> bool:
    """Whether a row near the top is data. A bad cell beside a good first one is, so that it gets reported."""
    data = _in_data(row, kinds)
    found = [classify(cell) for cell in data]
    if len(kinds) == 1:
        remarked = len(row) > 2 and not row[1]
        return (filled(row) == 1 or remarked) and found not in ([], ["text"])
    if len(row) == len(kinds) and all(cell.lower() in ("nan", "-nan", "na") for cell in row):
        return True
    # A date above a column of numbers is a title.
    wanted = _in_data(kinds, kinds)
    found = ["text" if pair == ("date", "number") else pair[0] for pair in zip(found, wanted, strict=False)]
    short = len(data) < len(wanted) and 2 * filled(row) <= len(kinds)
    # pandas heads unnamed columns 0, 1, …
    numbered = classify(row[0]) in ("text", "missing") and row[1:] == [*map(str, range(len(kinds) - 1))]
    worded = any(
        kind == "text" and not re.search(r"\d", cell) for cell, kind in zip(data, found, strict=True)
    )
    has_values = bool({"number", "date"} & set(found)) and found[0] != "text"
    return has_values and not (short or numbered or worded or overflows(row, len(kinds)))


def _is_numbered_heading(head: list[Row], kinds: list[str]) -> bool:
    """Whether a first row of 0, 1, … heads the columns, since no column goes on from it in even steps."""
    if len(kinds) < 2 or len(head) < 4 or set(kinds) != {"number"} or not is_numbered(head[0]):
        return False
    columns = [numbers(list(column), ".")[0] for column in zip(*head[:4], strict=False)]
    steady = any(np.ptp(np.diff(column)) <= 0.02 * abs(column[1] - column[0]) for column in columns)
    return not steady and not all(cell.lstrip("-").isdigit() for row in head[1:4] for cell in row)


def first_row(head: list[Row], kinds: list[str]) -> int:
    """The position of the first row of data, given the first rows of the file."""
    is_data = [_is_data(row, kinds) for row in head]
    if not any(is_data):
        opening = " ".join(head[0])[:60]
        raise ReadError(f"No column of numbers was found. The file starts with “{opening}”.", code="empty")
    start = _below_settings(head, kinds, is_data)
    return start + 1 if _is_numbered_heading(head[start:], kinds) else start


def _below_settings(head: list[Row], kinds: list[str], is_data: list[bool]) -> int:
    """Settings can pass for data. They are known by headings that follow before the table is under way."""
    start, width, passed = is_data.index(True), len(_in_data(kinds, kinds)), []
    for at, row in enumerate(head[start:-2], start):
        data = _in_data(row, kinds)
        if is_data[at] and not any(cell for cell, kind in zip(row, kinds, strict=False) if kind == "aside"):
            passed += data
            if len(passed) > _EXTRA_ROWS * width:
                break
        elif len(data) == width and all(classify(cell) == "text" for cell in data):
            below = [cell for each in head[at + 1 : at + 9] for cell in _in_data(each, kinds)]
            whole = all(map(str.isdigit, passed)) and not all(cell.lstrip("-").isdigit() for cell in below)
            if (width > 1 or not passed or whole) and any(is_data[at:]):
                start = is_data.index(True, at)
    return start


def footer_length(tail: list[Row], kinds: list[str]) -> int:
    """How many of a file's last rows, given last first, are not data but such as a total or a credit."""

    def is_summary(row: Row) -> bool:
        beside = [*kinds, *["text"] * len(row)]
        return any(
            kind != "aside" and _SUMMARY.fullmatch(cell) for cell, kind in zip(row, beside, strict=False)
        )

    def is_data(row: Row) -> bool:
        found = [classify(cell) for cell in _in_data(row, kinds)]
        if not found or (is_summary(row) and not labelled):
            return False
        return (found[0] in ("number", "date") or "text" not in found) and filled(row) > 0

    # A column may say "mean" on every row.
    labelled = sum(map(is_summary, tail)) > 10
    length = next((at for at, row in enumerate(tail) if is_data(row)), len(tail))
    # A block of settings below the data may hold a bare number or two.
    wide = [at for at, row in enumerate(tail[length : length + 3], length) if 2 * len(row) > len(kinds)]
    return wide[0] if wide and length and len(kinds) > 2 else length


def is_numbered(row: Row) -> bool:
    """Whether these cells count up from 0 or 1, as the headings of unnamed columns do."""
    return any(row == [str(first + at) for at in range(len(row))] for first in (0, 1))


def _heading_row(row: Row, text: str, width: int, delimited: bool) -> Row | None:
    """The row as one name for each column, or None if it is no heading. `text` is the row unsplit."""
    if delimited:
        badly_split = filled(row) == 1 < width - 1 or len(row) == 1
    else:
        parted_from_unit = any(cell[:1] in "([" for cell in row[1:]) and row[0][:1] not in "(["
        badly_split = filled(row) != width or parted_from_unit
    parts = (split(text.strip()[:2000]) for split in _SPLITS if badly_split)
    row = next((each for each in parts if len(each) == width and all(each)), row)
    fits = len(row) > 1 and width - 1 <= max(filled(row), 1) <= width + delimited
    return row if fits and _holds_names(row, width) else None


def _holds_names(row: Row, width: int) -> bool:
    """Whether a row is no setting with its value. Names may count up, or be years."""
    is_setting = re.search(r"(?i)[:=]$|\bunits?$", row[0]) and not row[-1].endswith(":")
    counts = [cell for cell in row[:width] if classify(cell) == "number"]
    are_names = is_numbered(counts) or (len(counts) > 2 and all(map(str.isdigit, counts)))
    return are_names and not is_setting and classify(row[0]) != "date"


def column_names(above: list[Row], texts: list[str], width: int, delimited: bool) -> tuple[list[str], int]:
    """The names, and how many of the last rows above the data they took. `texts` are those rows unsplit."""
    if width == 1:
        name = " ".join(" ".join(above[-1]).split())[:80] if above else ""
        is_setting = re.search(r"[:=,;] ?[-+.]?\d| [-+]?\d[\d.]{2}", name)
        return ([name], 1) if name and not is_setting else ([""], 0)
    rows = [_heading_row(*each, width, delimited) for each in zip(above[-2:], texts[-2:], strict=True)]
    match rows:
        case [list(first), list(units)] if filled(first) == width and not _AXIS_NAME.match(units[0]):
            pairs = zip_longest(first[:width], units[:width], fillvalue="")
            names, used = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs], 2
        case [*_, list(last)]:
            names, used = [""] * (width - len(last)) + last[:width], 1
        case [list(first), None]:
            names, used = [""] * (width - len(first)) + first[:width], 2
        case _:
            names, used = [""] * width, 0
    return [" ".join(name.split())[:80] for name in names], used
