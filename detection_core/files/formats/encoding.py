"""From the bytes of a text file to plain text, whatever its encoding and line ends."""

import codecs
import re

from ..._support.messages import ReadError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | dict(
    str.maketrans("−\xa0\u202f\u2009", "-   ", "\ufeff\u200b\u200e\u200f\x1a")
)
_TYPOGRAPHIC = re.compile(f"[{''.join(map(chr, _ASCII))}]")


def plain_text(text: str) -> str:
    """Typographic minus signs, spaces and full-width characters as ASCII, without invisible marks."""
    if text.isascii():
        return text.replace("\x1a", "")
    return _TYPOGRAPHIC.sub(lambda found: found[0].translate(_ASCII), text)


def decode_text(data: bytes) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be assumed."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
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
        raise ReadError(
            "This is not a text, xlsx, npy, npz, mat or WAV file. Save it as one of those.",
            code="other-format",
        )
    return plain_text(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")), notes
