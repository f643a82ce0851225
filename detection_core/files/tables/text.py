"""Text files and pasted text: their characters, arrays as consoles print them, and the separator."""

import csv
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..._support.messages import ReadError
from ..formats.files import MAX_SAMPLES, too_long
from .cells import Row, classify, numbers

# Every legacy code page agrees on digits and separators, so two stand for all, and only accents can suffer.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "cp1252", "latin_1"]
# Full-width characters, typographic minus signs and spaces, and invisible marks.
_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict(
    str.maketrans("−\xa0\u202f\u2009", "-   ", "\ufeff\u200b\u200e\u200f\x1a")
)
_TYPOGRAPHIC = re.compile(f"[{''.join(map(chr, _ASCII))}]")
_BROKEN_CELL = re.compile(r'(?<![^,;\t\n])"[^"\n]*\n[^"]{0,300}"(?![^,;\t\n])')
_BRACKETED = re.compile(
    r"\s*(?:\w+ *= *)?(?:(?:np\.|numpy\.)?array\( *)?\[(?=[\s\[]*(?:[-+.\d]|nan|np\.|\([-+.\de]{1,60}j))"
)
# MATLAB prints 1 + 2i, and NumPy pads to 1.  +2.j.
_SPACED_COMPLEX = re.compile(
    r"(?<=[\d.]) {1,20}([-+]) {0,20}(?=[\d.]{1,30}(?:e[-+]?\d+)? {0,20}[ij](?:[\s,\]]|$))"
)
_MATLAB_BLOCK = re.compile(r"^ *Columns? \d+.*$", re.MULTILINE)
_STARTS_WITH_VALUE = re.compile(r"[\s\"]*[-+.,]?\d")
_FEW_TITLES = 40
# In columns of fixed width, a minus sign can take the last space before its number. A first column
# of ranges, such as 0.5-1.0, looks the same on every line.
_TOUCHING = re.compile(
    r"(?<![\d.])(\d*\.\d+(?:[eEdD][-+]\d+)?)(?=-\d*\.\d+(?![\d.]|(?:[eE][-+]?\d+)?\*?[ijIJ]))"
)
_MATLAB_FACTOR = re.compile(r"^ *(1\.0+e[+-]\d+) \*$", re.MULTILINE)


def decoded(data: bytes) -> str:
    """A file's text."""
    from charset_normalizer import from_bytes  # It is slow to import, and recordings do not need it.

    # A table of numbers is a mess by the measure of prose, so no reading is ruled out as one.
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=100)
    text = str(max(readings, key=lambda each: "utf_8" in each.could_be_from_charset and 0 not in data[:99]))
    if re.search("[\0-\x08\x0e-\x19]", (text := text.rstrip("\0\x1a"))[:10_000]):
        reason = "This is not a text, Excel, npy, npz, mat or audio file. Save it as one of those."
        raise ReadError(reason, code="other-format")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def in_ascii(text: str) -> str:
    """The text with the plain forms of the characters that numbers are made of, and a row to a line."""
    text = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), text) if '"' in text else text
    return text if text.isascii() else _TYPOGRAPHIC.sub(lambda found: found[0].translate(_ASCII), text)


def printed_array_as_rows(text: str) -> str:
    """An array as NumPy, Python, R or MATLAB prints it, rewritten as plain rows."""
    if _SPACED_COMPLEX.search(text[:2000]):
        text = _SPACED_COMPLEX.sub(r"\1", text)
    head = text[:2000]
    if re.match(r"\s*\[1\] +\S", head):
        return " ".join(re.sub(r"\[\d+\]", " ", text).split())
    if opening := _BRACKETED.match(head):
        body = re.sub(r"np\.\w+\(|[()]", "", text[opening.end() : text.rfind("]")]) if "]" in text else ""
        if re.search(r"\.\.\. *[-+\d,\[]|\.\.\.\n *\[", body):
            reason = "The array was printed with “...” in place of most values. Save it with numpy.savetxt."
            raise ReadError(reason, code="other-format")
        rows = body.replace("...", " ").replace("[", " ").replace(",", " ")
        ends = "]" if "]" in rows else ";"
        return "\n".join(" ".join(row.split()) for row in rows.split(ends) if row.strip())
    factor = _MATLAB_FACTOR.search(head)
    if factor:
        text = text[factor.end() :]
    if _MATLAB_BLOCK.search(head):
        blocks = [
            [line for line in block.split("\n") if line.strip()] for block in _MATLAB_BLOCK.split(text)[1:]
        ]
        text = "\n".join(" ".join(parts) for parts in zip(*blocks, strict=False))
    return re.sub(r"(\d\.\d+)", rf"\1{factor[1][factor[1].index('e') :]}", text) if factor else text


def spread(count: int, most: int = 300) -> list[int]:
    """Positions from all through a file, to judge its layout by."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int)).tolist()


def split(lines: Iterable[str], separator: str | None) -> Iterator[Row]:
    """The cells of each line, by itself, so that a stray quote cannot swallow the rows after it."""
    dialect = csv.reader([], delimiter=separator or " ", skipinitialspace=True).dialect
    for line in lines:
        # Do not build millions of cells just to count them.
        if len(row := line.split(separator, MAX_SAMPLES + 2)) > MAX_SAMPLES + 2:
            raise too_long()
        try:
            yield next(csv.reader([line if separator else line.strip()], dialect)) if '"' in line else row
        except csv.Error as error:
            raise ReadError(f"The file's quoted text could not be read: {error}.", code="damaged") from None


def _readable(sample: list[str], separator: str | None) -> float:
    """The share of the cells that are not text, if this is their separator."""
    found = [classify(cell.strip()) for row in split(sample, separator) for cell in row[:50]]
    return 1 - found.count("text") / max(len(found), 1)


def _separator(sample: list[str], above: str, decimal: str | None) -> str | None:
    """The character between cells, or None for white space. `above` is the line above the data.

    The one that gives the most numbers will not do: it would split 12,5 and 12 345, and a date from its time.
    """
    for separator in "\t;|":
        if 2 * sum(separator in line.strip() for line in sample) > len(sample):
            return separator
    if not any("," in line for line in sample):
        # One column has no separator. A tab stands in for it, so that the spaces in 12 345 do not split it.
        words = {len(line.split()) for line in sample}
        grouped = all(re.fullmatch(r"-?\d{1,3}( \d{3})*(\.\d*)?", line.strip()) for line in sample)
        return "\t" if max(words) <= 1 or (grouped and len(words) > 1) else None
    return _comma_or_space(sample, above, decimal)


def _comma_or_space(sample: list[str], above: str, decimal: str | None) -> str | None:
    """Of the two, the separator that leaves more cells that can be read."""
    by_commas, by_spaces = _readable(sample, ","), _readable(sample, None)
    if by_commas != by_spaces or any('"' in line for line in sample):
        return "," if by_commas >= by_spaces else None
    if decimal or by_spaces < 1 or any(line.count(",") > 1 for line in sample):
        return None if decimal == "," else ","
    return _comma_or_decimal([line.strip() for line in sample], above)


def _comma_or_decimal(sample: list[str], above: str) -> str | None:
    """Lines like 12,5 may hold two whole numbers or one decimal."""
    pairs = [line.split(",") for line in sample]
    if any(len(pair) == 1 or re.match(r"0\d|.*[eE]", pair[1]) or pair[0] == "-0" for pair in pairs):
        return "," if above.count(",") == 1 and all(len(pair) == 2 for pair in pairs[1:]) else None
    firsts = numbers([pair[0] for pair in pairs], ".")[0]
    if above.count(",") == 1 or (np.diff(firsts) > 0).all():
        return ","
    raise ReadError(
        f"It is not clear whether “{sample[0][:30]}” is one number with a decimal comma or two columns.",
        "decimal",
        [(",", "one number with a decimal comma"), (".", "two columns")],
        code="which-decimal-mark",
    )


def _check_commas(sample: list[str], above: str) -> None:
    """Some programs write decimal commas between commas. The rows then have more cells than headings."""
    headings = above.count(",") + 1
    whole = all(re.fullmatch(r"-?\d+(?:, ?-?\d+)+", line.strip()) for line in sample)
    wider = bool(above) and all(line.count(",") >= headings > 1 for line in sample)
    if whole and wider and (odd := next((line for line in sample if re.search(r"\d,0\d|-0,", line)), None)):
        reason = f"In “{odd.strip()[:40]}”, commas seem to be both decimal marks and separators."
        raise ReadError(f"{reason} Save the file with decimal points or semicolons.", code="other-format")


def _typical_rows(rows: list[str]) -> list[str]:
    """Rows of data from all through the file."""
    sample = [rows[at][:2000] for at in spread(len(rows))]
    values = list(filter(_STARTS_WITH_VALUE.match, sample))
    # Rows that start with a name or with empty cells are data too, where they are the rule.
    return values if values and 3 * len(values) >= len(sample) - _FEW_TITLES else sample[len(sample) // 2 :]


def separated(rows: list[str], comment: str, decimal: str | None) -> tuple[list[str], str | None]:
    """The rows, with a space between any numbers that touch, and the separator of their cells."""
    typical = _typical_rows(rows)
    first = next((at for at, line in enumerate(rows[:500]) if _STARTS_WITH_VALUE.match(line)), 0)
    sample, above = typical[len(typical) // 8 :], rows[first - 1] if first else comment
    separator = _separator(sample, above, decimal)
    if separator == ",":
        _check_commas(sample, above)
    elif separator is None and any(map(_TOUCHING.search, typical)) and not all(map(_TOUCHING.match, typical)):
        rows = [_TOUCHING.sub(r"\1 ", row) for row in rows]
    return rows, separator
