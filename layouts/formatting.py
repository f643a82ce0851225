"""Numbers as text, with no more digits than are known."""

import math
import reprlib
from collections.abc import Sequence

from detection_core import ErrorProbabilities
from detection_core.studies import Needed

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPT = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

_BRIEF = reprlib.Repr()
_BRIEF.maxstring, _BRIEF.maxlevel = 40, 1


def shown(value: object) -> str:
    """What a user sent, as a message quotes it: cut short if it is long."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of more than 30 digits"
    return _BRIEF.repr(value)[:60]


def minus(text: str) -> str:
    return text.replace("-", "−")


def plain(value: float) -> str:
    """A setting's value, as it would be typed."""
    return minus(f"{value:.12g}")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def significant(value: float, digits: int = 6) -> str:
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else minus(f"{value}".replace("inf", "∞"))
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(power) < digits:
        return minus(f"{value:.{digits - 1 - int(power)}f}")
    return f"{minus(mantissa)}×{power_of_ten(int(power))}"


def efficiency(are: float) -> str:
    return f"{are:.4f}" if are >= 0.01 else significant(are, 3)


def target(value: float) -> str:
    """A probability that the user chose."""
    power = round(math.log10(value))
    return power_of_ten(power) if power < -2 and value == float(f"1e{power}") else f"{value:.12g}"


def coefficient_name(lag: int) -> str:
    return "b" + str(lag).translate(_SUBSCRIPT)


def fixed(value: complex, places: int) -> str:
    """A real or complex number to this many places."""
    real, imaginary = (round(part, places) + 0.0 for part in (value.real, value.imag))
    text = f"{real:.{places}f}"
    if isinstance(value, complex):
        text += f" {'-' if imaginary < 0 else '+'} {abs(imaginary):.{places}f}j"
    return minus(text)


def coefficient_texts(coefficients: Sequence[complex]) -> list[str]:
    """All to the same place: the fourth significant digit of the largest."""
    places = max(3 - math.floor(math.log10(max(map(abs, coefficients)) or 1)), 0)
    return [fixed(b if lag else b.real, places) for lag, b in enumerate(coefficients)]


def decibels(value: float) -> str:
    return minus(f"{value:.2f} dB")


def probability(log: float, error: float = 0.0, digits: int = 4) -> str:
    """e^log, given the error in the log. An error that reaches the digits shown is written out."""
    if log == -math.inf:
        return "0"
    decades, doubt = log / math.log(10), max(error, 1e-15 * abs(log)) / math.log(10)
    if doubt > 0.02:
        places = 1 if doubt < 1 else 0
        return minus(
            f"10^({decades:,.{places}f} ± {math.ceil(doubt * 10**places + 0.5) / 10**places:,.{places}f})"
        )
    known = 4 if error < 2e-5 else 3 if error < 2e-3 else 2
    exact, digits = error < 0.2 * 10.0**-digits, min(digits, known)
    power = math.floor(decades)
    mantissa = round(10 ** (decades - power), digits - 1)
    if mantissa >= 10:
        mantissa, power = 1.0, power + 1
    text = (
        f"{mantissa * 10.0**power:.{digits - 1 - power}f}"
        if power >= -3
        else f"{mantissa:.{digits - 1}f}×{power_of_ten(power)}"
    )
    return text if exact else f"{text} ± {100 * math.expm1(error):.1g} %"


def errors(found: ErrorProbabilities) -> list[str]:
    """The probabilities of a false alarm and of a miss."""
    return [probability(log, found.log_error) for log in (found.log_false_alarm, found.log_miss)]


def extra_samples(are: float) -> str:
    """How many more samples an ARE stands for, to follow the word "needs"."""
    extra = 1 / are - 1
    if extra < 5e-5:
        return "under 0.01 % more samples"
    if extra < 1:
        return f"{100 * extra:.{0 if extra >= 0.0995 else 1 if extra >= 0.00995 else 2}f} % more samples"
    return f"{1 / are:,.{1 if extra < 99 else 0}f} times as many samples"


def count(value: float, slack: float = 0) -> str:
    return f"{value:,.0f} ± {slack:,.0f}" if slack else f"{value:,.0f}"


def needed(found: Needed) -> str:
    """A count of samples needed, for a table."""
    return "never" if found.value is None else count(found.value, found.slack)


def about(value: float) -> str:
    """A mean from a simulation, which is known to two digits."""
    return f"{float(f'{value:.2g}'):,.{1 if value < 10 else 0}f}"


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def listed(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def factor(ratio: float) -> str:
    """A ratio of record lengths, to three significant digits or in full."""
    return f"{ratio:,.{2 if ratio < 9.995 else 1 if ratio < 99.95 else 0}f}"
