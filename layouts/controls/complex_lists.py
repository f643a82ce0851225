"""Lists of coefficients that may be complex, as Python, NumPy or MATLAB write them."""

import re
from collections.abc import Sequence

from .number_lists import number_list

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A sign joins two parts unless it has a space before it and none after, as between the entries of a
# row. NumPy pads in just that way, but always writes a point and a j.
_COMPLEX = re.compile(
    rf"(?<![\w.])(?:(?P<real>[-+]?{_REAL})"
    rf"(?P<sign>[-+] ?| [-+] +|(?<=[\d.]) +[-+](?=\d+\.\d* *j))|(?P<own>[-+]?))(?P<part>{_REAL}) *[ij]\b"
)


def complex_list(text: str) -> tuple[complex, ...]:
    """Like `number_list`, with entries such as 0.1+0.2j or 0.1 - 0.2i. One makes them all complex."""
    text = text.replace("−", "-").replace("–", "-")
    if not re.search(r"[\d.] *[ij]\b", text):
        return number_list(text)
    # The list is read twice, so that it may be laid out in any way that a real one may.
    reals = number_list(_COMPLEX.sub(lambda found: f"{float(found['real'] or 0)!r}", text))
    marked = number_list(
        _COMPLEX.sub(
            lambda found: f"{float((found['sign'] or found['own']).strip() + found['part'])!r}", text
        )
    )
    flags = [number_list(_COMPLEX.sub(mark, text)) for mark in ("1.0", "2.0")]
    entries = zip(reals, marked, *flags, strict=True)
    return tuple(complex(real, part if one != two else 0) for real, part, one, two in entries)


def list_text(values: Sequence[complex]) -> str:
    """The text that `complex_list` reads as these values."""
    return ", ".join(
        f"{each.real!r}{each.imag:+}j" if isinstance(each, complex) else repr(each) for each in values
    )
