"""Lists of real or complex numbers, as people type them, or paste them from R, MATLAB, NumPy or a PDF."""

import re
from collections.abc import Sequence

from detection_core import InputError

from ..formatting import shown

_PLAIN = str.maketrans("−–—‒‐‑﹣－＋，；⁄∕", "--------+,;//", "\u200b\u200e\u200f\ufeff")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = rf"[-+]?{_UNSIGNED}"
_FRACTION = re.compile(rf"({_NUMBER})L?(?:/({_NUMBER}))?")
_CALL = r"\b(?:(?:np|numpy|torch)\.)?(?:(?:as)?array|tensor|(?:float|u?int)\d+|c)\("
# A sign joins two parts unless it has a space before it and none after, as between the entries of a
# row. NumPy pads in just that way, but always writes a point and a j.
_COMPLEX = re.compile(
    rf"(?<![\w.])(?:(?P<real>[-+]?{_UNSIGNED})"
    rf"(?P<sign>[-+] ?| [-+] +|(?<=[\d.]) +[-+](?=\d+\.\d* *j))|(?P<own>[-+]?))(?P<part>{_UNSIGNED}) *[ij]\b"
)


def _without_words(text: str) -> str:
    """Without comments, a variable's name, and what a console prints around the numbers."""
    text = re.sub(r"(?m)^ *(?:##|#>)(?= *\[\d+\])", "", text)
    # A per cent sign straight after a number, or with no words after it, is no comment.
    text = re.sub(r"(?m)(?:(?<![\d.])%|#|//)(?=.*[^\W\d]).*$|^ *[%#].*$", "", text)
    text = re.sub(r"^\s*(?:>>>? *)?[\w.]+\s*(?:=|<-)", " ", text)
    text = re.sub(r"(?m)^ *Columns? \d+(?: (?:through|to|and) \d+)?:? *$", "", text)
    if re.search(r"(?m)^(?:Name: .*)?dtype: \w+\s*\Z", text):  # pandas prints an index, then the value.
        return " ".join(line.split()[-1] for line in text.strip().split("\n")[:-1] if line.strip())
    text = re.sub(r"\bdtype *= *[\w.'\"<>]+|\bshape *= *\([\d, ]*\)", "", text)
    if "[,1]" in text:
        text = re.sub(r"\[,\d+\]|\[\d+,\]", " ", text)
    if re.match(r"\s*\[1\][ \t]+[-+.\d]", text):  # R starts each line with the index of its first value.
        text = re.sub(r"(?m)^ *\[\d+\]", " ", text)
    if "array(" not in text:
        text = re.sub(r"(?<!\.)\.\.\. *\n", " ", text)  # MATLAB goes on to the next line.
    if "..." in text or "…" in text:
        raise InputError("“...” stands for values that are left out. Give them all.")
    return re.sub(_CALL, "(", text)


def _with_exponents(text: str) -> str:
    """1.2 × 10⁻³ as 1.2e-3, also where a PDF has dropped the raised digits onto the line."""
    times = r"(?<=[\d.]) ?[×x*·⋅] ?10"
    text = re.sub(rf"{times}([⁻⁺]?[⁰¹²³⁴-⁹]+)", lambda found: "e" + found[1].translate(_RAISED), text)
    text = re.sub(rf"{times}(?:\^|\*\*)(?:([-+]?\d+)|[({{]([-+]?\d+)[)}}])", r"e\1\2", text)
    text = re.sub(r"(?<=[\d.]) ?[×·⋅] ?10(-\d+)", r"e\1", text)
    return re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)


def _common_factor(text: str) -> tuple[str, str, str]:
    """The list, a factor before it as MATLAB prints one, and a divisor after it as in [1 2 1]/4."""
    factor = divisor = "1"
    if found := re.match(r"\s*([-+.\deE]{1,30}) ?\*(?=\s*[\[(]| *\n|(?<=e[-+]\d\d \*))", text):
        factor, text = found[1], text[found.end() :]
    if found := re.search(r"(?<=[\])])'? ?\.?/ ?([-+.\deE]{1,30})[ ;]*$", text.rstrip()):
        divisor, text = found[1], text[: found.start()]
    return re.sub(r"(?<=\])\.?'", "", text), factor, divisor


def _with_decimal_points(text: str) -> str:
    """0,6; 0,1 has decimal commas, and 1,-2,1 is a list. Where a comma could be either, this asks."""
    words = [word.strip(",") for word in re.split(r"[\s;]+", text) if re.search(r"\d,\d", word)]
    if not words:
        return text
    pairs = all(word.count(",") == 1 for word in words)
    if "." in text:
        doubtful = all(re.fullmatch(r"[-+]?0,\d*[1-9]", word) for word in words)
    elif pairs and re.search(r"\d[;\s]+[-+]?\d", text):
        return text.replace(",", ".")
    else:
        # No whole number is written -0 or 05, and a list seldom has a space after only some commas.
        doubtful = bool(
            re.search(r"-0,\d|\d,0\d", text)
            or (pairs and re.search(r"\d, +[-+]?\d", text))
            or all(re.fullmatch(r"\+?0,\d+|0,[1-9]\d*(?:,0,[1-9]\d*)+", word) for word in words)
        )
    if doubtful:
        raise InputError(
            f"a comma in {shown(words[0])} could be a decimal mark. Write decimals with a point, "
            "or put a space after each comma between numbers."
        )
    return text


def _value(word: str) -> float:
    found = _FRACTION.fullmatch(word) if len(word) <= 60 else None
    if not found or (found[2] and not float(found[2])):
        raise InputError(f"{shown(word)} is not a number.")
    return float(found[1]) / float(found[2] or 1)


def number_list(text: str) -> tuple[float, ...]:
    """Numbers or fractions, apart by commas, spaces, semicolons or lines, perhaps in brackets."""
    text = re.sub(r"[^\S\n]+", " ", re.sub(r"\r\n?", "\n", text.translate(_PLAIN)))
    text, factor, divisor = _common_factor(_with_exponents(_without_words(re.sub(r"\n[ \n]*\n", "\n", text))))
    text = re.sub(r"(?<=[\d.]) ?/ ?(?=[\d.])", "/", text)
    text = re.sub(r"[\[\](){}]", " ", text)
    text = re.sub(r"(^|[,;])( *[-+]) (?=[\d.])", r"\1\2", text)  # Typeset signs stand apart.
    scale = _value(f"{factor}/{divisor}")
    values = [_value(word) for word in re.findall(r"[^\s,;]+", _with_decimal_points(text))]
    # Rounding after the factor gives 0.0007 for 0.7 thousandths, as if it had been typed.
    return tuple(
        value / float(divisor) if factor == "1" else float(f"{value * scale:.15g}") for value in values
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
