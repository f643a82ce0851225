"""Text files and pasted text: comments, the separator, and arrays as consoles print them."""

import csv
import re
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from ..._support.messages import ReadError, counted
from ...reading.model import Options, PreviewRow
from ..formats.encoding import decode_text
from ..formats.limits import MAX_SAMPLES, too_long
from . import cells
from .cells import Row
from .grid import CellGrid, spread, to_table
from .table import Table

_COMMENT = re.compile(rf"(?:(?!{cells.SPREADSHEET_ERROR.pattern})#|%|//)+")
_BRACKETED = re.compile(
    r"\s*(?:\w+ *= *)?(?:(?:np\.|numpy\.)?array\( *)?\[(?=[\s\[]*(?:[-+.\d]|nan|np\.|\([-+.\de]{1,60}j))"
)
# MATLAB prints 1 + 2i, and NumPy pads to 1.  +2.j.
_SPACED_COMPLEX = re.compile(
    r"(?<=[\d.]) {1,20}([-+]) {0,20}(?=[\d.]{1,30}(?:e[-+]?\d+)? {0,20}[ij](?:[\s,\]]|$))"
)
_MATLAB_BLOCK = re.compile(r"^ *Columns? \d+.*$", re.MULTILINE)
_STARTS_WITH_VALUE = re.compile(r"[\s\"]*[-+.,]?\d")
_FEW_TITLES, _MOST_COMMENTS = 40, 200
# In columns of fixed width, a minus sign can take the last space before its number. A first column
# of ranges, such as 0.5-1.0, looks the same on every line.
_TOUCHING = re.compile(
    r"(?<![\d.])(\d*\.\d+(?:[eEdD][-+]\d+)?)(?=-\d*\.\d+(?![\d.]|(?:[eE][-+]?\d+)?\*?[ijIJ]))"
)
_MATLAB_FACTOR = re.compile(r"^ *(1\.0+e[+-]\d+) \*$", re.MULTILINE)


def _printed_array_as_rows(text: str) -> str:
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
                "The array was printed with “...” in place of most values. Save it with numpy.savetxt.",
                code="elided-array",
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
            raise ReadError(f"The file's quoted text could not be read: {error}.", code="damaged") from None

    return split


def _separator(sample: list[str], above: str, decimal: str | None) -> str | None:
    """The character between cells, or None for white space. `above` is the line above the data."""
    for separator in "\t;|":
        if 2 * sum(separator in line.strip().rstrip(";") for line in sample) > len(sample):
            return separator
    if 2 * sum(line.rstrip().endswith(";") for line in sample) > len(sample):
        return ";"
    if any("," in line for line in sample):
        return _comma_or_space(sample, above, decimal)
    # One column has no separator. A tab stands in for it, so that the spaces in 12 345 do not split it.
    words = {len(line.split()) for line in sample}
    grouped = all(re.fullmatch(r"-?\d{1,3}( \d{3})*(\.\d*)?", line.strip()) for line in sample)
    return "\t" if max(words, default=0) <= 1 or (grouped and len(words) > 1) else None


def _comma_or_space(sample: list[str], above: str, decimal: str | None) -> str | None:
    """Of the two, the separator that leaves more cells that can be read."""

    def readable(separator: str | None) -> float:
        found = [cells.classify(cell.strip()) for row in _splitter(separator)(sample) for cell in row[:50]]
        return 1 - found.count("text") / max(len(found), 1)

    by_commas, by_spaces = readable(","), readable(None)
    if by_commas != by_spaces:
        return "," if by_commas > by_spaces else None
    if any('"' in line for line in sample):
        return ","
    if decimal:
        return None if decimal == "," else ","
    if by_spaces < 1 or any(line.count(",") > 1 for line in sample):
        return ","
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
        code="which-decimal-mark",
    )


def _check_commas(sample: list[str], above: str) -> None:
    """Some programs write decimal commas between commas. The rows then have more cells than headings."""
    headings = above.count(",") + 1
    split = all(re.fullmatch(r"-?\d+(?:, ?-?\d+)+", line.strip()) for line in sample)
    wider = bool(above) and all(line.count(",") >= headings > 1 for line in sample)
    if split and wider and (odd := next((line for line in sample if re.search(r"\d,0\d|-0,", line)), None)):
        raise ReadError(
            f"In “{odd.strip()[:40]}”, commas seem to be both decimal marks and separators, under "
            f"{headings} headings. Save the file with decimal points, or with semicolons between the "
            "columns.",
            code="ambiguous-commas",
        )


def _split_lines(data: bytes) -> tuple[list[str], list[int], str, list[str]]:
    """A file's lines, the positions of the comments among them, what to call a line, and notes."""
    text, notes = decode_text(data)
    if (line_ends := text.count("\n")) > 2 * MAX_SAMPLES + 1000:
        raise too_long()
    lines = _printed_array_as_rows(text).split("\n")
    comments = [
        at
        for at, line in enumerate(lines if any(mark in text for mark in ("#", "%", "//")) else ())
        if line.lstrip(' \t"')[:1] in "#%/" and _COMMENT.match(line.lstrip(' \t"'))
    ]
    if comments:
        notes.append(f"Skipped {counted(len(comments), 'comment line')}.")
    return lines, comments, "Line" if len(lines) == line_ends + 1 else "Row", notes


def _typical_rows(rows: list[str]) -> list[str]:
    """Rows of data from all through the file."""
    sample = [rows[at][:2000] for at in spread(len(rows))]
    values = list(filter(_STARTS_WITH_VALUE.match, sample))
    # Rows that start with a name or with empty cells are data too, where they are the rule.
    return values if values and 3 * len(values) >= len(sample) - _FEW_TITLES else sample[len(sample) // 2 :]


def _separated(rows: list[str], comment: str, decimal: str | None) -> tuple[list[str], str | None]:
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


def read_text(data: bytes, options: Options) -> Table:
    """The table in a text file."""
    lines, comments, row_word, notes = _split_lines(data)
    blank = np.array([not line.strip(' \t,;"') for line in lines])
    if np.count_nonzero(kept := ~blank) > MAX_SAMPLES + 10_000:
        raise too_long()
    kept[comments] = False
    comment = next((lines[at] for at in reversed(comments) if at < kept.argmax()), "").lstrip(" \t#%/")
    rows, separator = _separated(list(compress(lines, kept)), comment, options.decimal)
    grid = CellGrid(
        rows,
        _splitter(separator),
        lines=np.flatnonzero(kept) + 1,
        blank_lines=np.flatnonzero(blank) + 1,
        usual_decimal="," if separator == ";" else ".",
        delimited=separator is not None,
        comments=[
            PreviewRow(at + 1, (lines[at].strip()[:300],), "a comment") for at in comments[:_MOST_COMMENTS]
        ],
        comment=comment or None,
        row_word=row_word,
    )
    table = to_table(grid, options)
    table.notes[:0] = notes
    return table
