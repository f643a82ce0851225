"""The cells of an xlsx workbook, as text. Formulas are not evaluated: their saved values are read.

openpyxl takes about twice as long on a long sheet, and readers that build the whole rectangle can be made
to exhaust memory by a tiny file. Streaming the XML has neither fault.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from urllib.parse import unquote
from xml.parsers import expat

from ..._support.messages import InputError, ReadError
from .encoding import plain_text
from .limits import MAX_SAMPLES, too_long

MAX_CELLS = 4 * MAX_SAMPLES
_LONGEST_TEXT = 200
_DATE_FORMATS = frozenset(map(str, [*range(14, 23), 45, 46, 47]))
Attributes = dict[str, str]


def _refuse_doctype(*_: object) -> None:
    raise InputError("it declares XML entities")


def _column_index(letters: str) -> int:
    """The place of a column such as AB, from 0."""
    return sum((int(letter, 36) - 9) * 26**power for power, letter in enumerate(letters[::-1][:4])) - 1


def _stream(
    archive: zipfile.ZipFile, path: str, start: Callable[[str, Attributes], None], text: list[str]
) -> Iterator[None]:
    """Call `start` at each element and add character data to `text`, pausing after each block."""
    parser = expat.ParserCreate()
    parser.buffer_text, parser.StartDoctypeDeclHandler = True, _refuse_doctype
    parser.StartElementHandler, parser.CharacterDataHandler = start, text.append
    with archive.open(path) as member:
        while block := member.read(2**16):
            parser.Parse(block)
            yield
    parser.Parse(b"", True)


def _elements(archive: zipfile.ZipFile, path: str) -> Iterator[tuple[str, Attributes]]:
    """Each element of a part. The text that follows its start is under the key ""."""
    text: list[str] = []
    found: list[tuple[str, Attributes]] = [("", {})]

    def start(name: str, attributes: Attributes) -> None:
        found[-1][1][""] = "".join(text)
        text.clear()
        found.append((name.rpartition(":")[2], attributes))

    if path in archive.namelist():
        for _ in _stream(archive, path, start, text):
            yield from found[:-1]
            del found[:-1]
        start("", {})
        yield found[0]


def _links(archive: zipfile.ZipFile, owner: str) -> list[tuple[str, str, str]]:
    """The id, kind and path of each part that a part refers to. The package itself is the part ""."""
    folder, name = posixpath.split(owner)
    # Part names are URIs, and their case does not count.
    paths = {unquote(path).lower().replace("\\", "/").lstrip("/"): path for path in archive.namelist()}
    links = []
    for tag, link in _elements(
        archive, paths.get(posixpath.join(folder, "_rels", f"{name}.rels").lower(), "")
    ):
        if tag == "Relationship":
            target = posixpath.normpath(posixpath.join("/", folder, unquote(link["Target"]))).lstrip("/")
            links.append(
                (link["Id"], link.get("Type", "").rpartition("/")[2], paths.get(target.lower(), target))
            )
    return links


def main_part(archive: zipfile.ZipFile) -> str | None:
    """The path of the workbook in an archive, if it holds one."""
    paths = [path for _, kind, path in _links(archive, "") if kind == "officeDocument"] + ["xl/workbook.xml"]
    if any(path.endswith(".bin") for path in paths):
        raise ReadError("This is a binary xlsb workbook. Save it as xlsx or CSV.", code="other-format")
    return next((path for path in paths if path in archive.namelist()), None)


class Workbook:
    """An open workbook. `sheets` gives the path in the archive of each sheet, by its title."""

    def __init__(self, archive: zipfile.ZipFile, path: str) -> None:
        self._archive = archive
        links = _links(archive, path)
        targets = {key: target for key, _, target in links}
        usual = {
            kind: posixpath.join(posixpath.dirname(path), f"{kind}.xml")
            for kind in ("sharedStrings", "styles")
        }
        self._parts = usual | {kind: target for _, kind, target in links}
        self.sheets, self._epoch = {}, datetime(1899, 12, 30)
        for tag, found in _elements(archive, path):
            if tag == "sheet":
                self.sheets[found["name"]] = targets[next(found[key] for key in found if key.endswith(":id"))]
            elif found.get("date1904") in ("1", "true"):
                self._epoch = datetime(1904, 1, 1)

    @cached_property
    def _strings(self) -> list[str]:
        strings, last = [], ""
        for tag, found in _elements(self._archive, self._parts["sharedStrings"]):
            if tag == "si":
                strings.append("")
            elif tag == "t" and last != "rPh":  # That one is a guide to pronunciation.
                strings[-1] = plain_text(strings[-1] + found[""])[:_LONGEST_TEXT]
            last = tag
        return strings

    @cached_property
    def _date_styles(self) -> set[str]:
        dates = set(_DATE_FORMATS)
        formats: list[str | None] = []
        for tag, found in _elements(self._archive, self._parts["styles"]):
            code = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", found.get("formatCode", "")[:_LONGEST_TEXT])
            if tag == "numFmt" and re.search("[dmyhs]", code, re.IGNORECASE):
                dates.add(found["numFmtId"])
            elif tag == "cellXfs":
                formats.clear()
            elif tag == "xf":
                formats.append(found.get("numFmtId"))
        return {str(style) for style, code in enumerate(formats) if code in dates}

    def _text(self, value: str, kind: str, style: str | None) -> str:
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        if kind != "n":
            return plain_text(value[:_LONGEST_TEXT])
        if style in self._date_styles:
            with suppress(OverflowError):
                return (self._epoch + timedelta(seconds=round(86400 * float(value), 3))).isoformat()
        # With an exponent, a decimal point cannot be taken for a thousands separator.
        return value + "e0" if "." in value and "E" not in value and "e" not in value else value

    def rows(self, sheet: str) -> Iterator[tuple[int, tuple[str, ...]]]:
        """The rows that are not blank, each with its number."""
        text: list[str] = []
        row: list[str] = []
        ready: list[tuple[int, tuple[str, ...]]] = []
        cell: Attributes = {}
        places: dict[str, int] = {}
        number = total = column = 0
        reading = False

        def start(name: str, attributes: Attributes) -> None:
            nonlocal cell, column, number, reading, total
            if reading and (value := "".join(text).strip()):
                if (total := total + column + 2 - len(row)) > MAX_CELLS:
                    raise too_long()
                if len(row) < column:
                    row.extend([""] * (column - len(row)))
                value = self._text(value, cell.get("t", "n"), cell.get("s"))
                row.append((row.pop() + value)[:_LONGEST_TEXT] if len(row) > column else value)
            text.clear()
            tag = name.rpartition(":")[2] if ":" in name else name
            reading = tag == "v" or tag == "t"
            if tag == "c":
                cell, letters = attributes, attributes.get("r", "").rstrip("0123456789")
                if letters not in places:
                    places[letters] = _column_index(letters)
                column = places[letters] if letters else column + 1
            elif tag == "row":
                if any(row):
                    ready.append((number, tuple(row)))
                row.clear()
                number, column = int(attributes.get("r", number + 1)), -1

        for _ in _stream(self._archive, self.sheets[sheet], start, text):
            yield from ready
            ready.clear()
        start("row", {})
        yield from ready
