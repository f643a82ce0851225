"""Text files and pasted text: the encoding, comments, the separator, and arrays as consoles print them."""

import codecs
import csv
import re
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from ..model import MAX_SAMPLES, Options, PreviewRow, ReadError, too_long
from . import cells
from .cells import Row
from .grid import Grid, spread, to_table
from .table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(rf"(?:(?!{cells.SPREADSHEET_ERROR.pattern})#|%|//)+")
_BRACKETED = re.compile(
    r"\s*(?:\w+ *= *)?(?:(?:np\.|numpy\.)?array\( *)?\[(?=[\s\[]*(?:[-+.\d]|nan|np\.|\([-+.\de]{1,60}j))"
)
# MATLAB prints 1 + 2i, and NumPy pads to 1.  +2.j.
_SPACED_COMPLEX = re.compile(
    r"(?<=[\d.]) {1,20}([-+]) {0,20}(?=[\d.]{1,30}(?:e[-+]?\d+)? {0,20}[ij](?:[\s,\]]|$))"
)
_MATLAB_BLOCK = re.compile(r"^ *Columns? \d+.*$", re.MULTILINE)
_FEW_TITLES, _MOST_COMMENTS = 40, 200
# In columns of fixed width, a minus sign can take the last space before its number. A first column
# of ranges, such as 0.5-1.0, looks the same on every line.
_GLUED = re.compile(
    r"(?<![\d.])(\d*\.\d+(?:[eEdD][-+]\d+)?)(?=-\d*\.\d+(?![\d.]|(?:[eE][-+]?\d+)?\*?[ijIJ]))"
)
_MATLAB_FACTOR = re.compile(r"^ *(1\.0+e[+-]\d+) \*$", re.MULTILINE)


def decode(data: bytes) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head, notes = data[:2000], []
    if encoding == "utf-8" and 3 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Every legacy code page agrees on digits and separators, so only headings can come out wrong.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
        notes = ["The file is not valid Unicode, so accents in its headings may look wrong."]
    text = text.rstrip("\0")
    if re.search("[\0-\x08\x0e-\x19]", text[:10_000]):
        raise ReadError("This is not a text, xlsx, npy, npz, mat or WAV file. Save it as one of those.")
    return cells.plain(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")), notes


def _unprinted(text: str) -> str:
    """An array as NumPy, Python, R or MATLAB prints it, rewritten as plain rows."""
    if _SPACED_COMPLEX.search(text[:2000]):
        text = _SPACED_COMPLEX.sub(r"\1", text)
    head = text[:2000]
    if re.match(r"\s*\[1\] +\S", head):
        return " ".join(re.sub(r"\[\d+\]", " ", text).split())
    if opening := _BRACKETED.match(head):
        body = re.sub(r"np\.\w+\(|[()]", "", text[opening.end() : text.rfind("]")]) if "]" in text else ""
        if re.search(r"\.\.\. *[-+\d,\[]|\.\.\.\n *\[", body):
            raise ReadError(
                "The array was printed with “...” in place of most values. Save it with numpy.savetxt."
            )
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


def _splitter(separator: str | None) -> Callable[[Sequence[str]], list[Row]]:
    def split(lines: Sequence[str]) -> list[Row]:
        # Do not build millions of cells just to count them.
        for line in lines if max(map(len, lines), default=0) > MAX_SAMPLES else ():
            if len(line.split(separator, MAX_SAMPLES + 2)) > MAX_SAMPLES + 2:
                raise too_long()
        if '"' not in "".join(lines):
            return [line.split(separator) for line in lines]
        try:
            # One line at a time, so that a stray quote cannot swallow the rows after it.
            dialect = csv.reader([], delimiter=separator or " ", skipinitialspace=True).dialect
            return [next(csv.reader([line if separator else line.strip()], dialect)) for line in lines]
        except csv.Error as error:
            raise ReadError(f"The file's quoted text could not be read: {error}.") from None

    return split


def _separator(sample: list[str], above: str, decimal: str | None) -> str | None:
    """The character between cells, or None for white space. `above` is the line above the data."""
    for separator in "\t;|":
        if 2 * sum(separator in line.strip().rstrip(";") for line in sample) > len(sample):
            return separator
    if 2 * sum(line.rstrip().endswith(";") for line in sample) > len(sample):
        return ";"

    def readable(separator: str | None) -> float:
        found = [cells.classify(cell.strip()) for row in _splitter(separator)(sample) for cell in row[:50]]
        return 1 - found.count("text") / max(len(found), 1)

    by_commas, by_spaces = readable(","), readable(None)
    if not any("," in line for line in sample):
        spaced = any(len(line.split()) > 1 for line in sample)
        grouped = all(re.fullmatch(r"-?\d{1,3}( \d{3})*(\.\d*)?", line.strip()) for line in sample)
        return "\t" if not spaced or (grouped and len({len(line.split()) for line in sample}) > 1) else None
    if by_commas != by_spaces:
        return "," if by_commas > by_spaces else None
    if (
        by_spaces < 1
        or decimal
        or any('"' in line for line in sample)
        or any(line.count(",") > 1 for line in sample)
    ):
        return None if decimal == "," and not any('"' in line for line in sample) else ","
    return _comma_or_decimal([line.strip() for line in sample], above)


def _comma_or_decimal(sample: list[str], above: str) -> str | None:
    """Lines like 12,5 may hold two whole numbers or one decimal."""
    pairs = [line.split(",") for line in sample]
    if any(len(pair) == 1 or re.match(r"0\d|.*[eE]", pair[1]) or pair[0] == "-0" for pair in pairs):
        return "," if above.count(",") == 1 and all(len(pair) == 2 for pair in pairs[1:]) else None
    firsts = cells.numbers([pair[0] for pair in pairs], ".")[0]
    if above.count(",") == 1 or (np.diff(firsts) > 0).all():
        return ","
    raise ReadError(
        f"It is not clear whether “{sample[0][:30]}” is one number with a decimal comma or two columns.",
        "decimal",
        [(",", "one number with a decimal comma"), (".", "two columns")],
    )


def _check_commas(sample: list[str], above: str) -> None:
    """Some programs write decimal commas between commas. The rows then have more cells than headings."""
    headings = above.count(",") + 1
    split = all(re.fullmatch(r"-?\d+(?:, ?-?\d+)+", line.strip()) for line in sample)
    wider = bool(above) and all(line.count(",") >= headings > 1 for line in sample)
    if split and wider and (odd := next((line for line in sample if re.search(r"\d,0\d|-0,", line)), None)):
        raise ReadError(
            f"In “{odd.strip()[:40]}”, commas seem to be both decimal marks and separators, under "
            f"{headings} headings. Save the file with decimal points, or with semicolons between the columns."
        )


def read_text(data: bytes, options: Options) -> Table:
    """The table in a text file."""
    text, notes = decode(data)
    if text.count("\n") > 2 * MAX_SAMPLES + 1000:
        raise too_long()
    unprinted = _unprinted(text)
    lines, place = unprinted.split("\n"), "Line" if unprinted.count("\n") == text.count("\n") else "Row"
    may_have_comments = any(mark in text for mark in ("#", "%", "//"))
    del text, unprinted
    blank = np.array([not line.strip(' \t,;"') for line in lines])
    kept, comment = ~blank, ""
    if np.count_nonzero(kept) > MAX_SAMPLES + 10_000:
        raise too_long()
    comments = [
        at
        for at, line in enumerate(lines if may_have_comments else ())
        if line.lstrip(' \t"')[:1] in "#%/" and _COMMENT.match(line.lstrip(' \t"'))
    ]
    kept[comments] = False
    rows, numbers = list(compress(lines, kept)), np.flatnonzero(kept) + 1
    if comments:
        notes.append(f"Skipped {len(comments):,} comment line(s).")
        comment = next((lines[at] for at in reversed(comments) if rows and at < numbers[0]), "").lstrip(
            " \t#%/"
        )

    def starts_with_value(line: str) -> bool:
        return bool(re.match(r"[\s\"]*[-+.,]?\d", line))

    sample = [rows[at][:2000] for at in spread(len(rows))]
    first = next((at for at, line in enumerate(rows[:500]) if starts_with_value(line)), 0)
    values = [line for line in sample if starts_with_value(line)]
    # Rows that start with a name or with empty cells are data too, where they are the rule.
    body = values if 3 * len(values) >= len(sample) - _FEW_TITLES and values else sample[len(sample) // 2 :]
    above = rows[first - 1] if first else comment
    separator = _separator(body[len(body) // 8 :], above, options.decimal) if rows else None
    if separator == ",":
        _check_commas(body[len(body) // 8 :], above)
    elif separator is None and any(map(_GLUED.search, body)) and not all(map(_GLUED.match, body)):
        rows = [_GLUED.sub(r"\1 ", row) for row in rows]
    split = _splitter(separator)
    usual = "," if separator == ";" else "."
    grid = Grid(
        rows,
        split,
        numbers,
        np.flatnonzero(blank) + 1,
        usual,
        separator is not None,
        [PreviewRow(at + 1, (lines[at].strip()[:300],), "a comment") for at in comments[:_MOST_COMMENTS]],
        comment or None,
        place,
    )
    table = to_table(grid, options)
    table.notes[:0] = notes
    return table
