"""Units, scales and rates, as a heading or an instrument's settings state them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from .table import Column

MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
MULTIPLES |= {"n": 1e-9, "p": 1e-12, "": 1.0}

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RATE = r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|f_?s|s_?r(?:ate)?|sfreq|samp_rate|^rate"
_INTERVAL = r"sampl(?:e|ing)[ _-]?(?:interval|period|time)|delta[ _]?[xt]|dt|ts|[xt][ _]?(?:incr\w*|interval)"
_UNIT = r"(?P<{}>[kKMGmuµμnp]?)(?i:hz|sa?/s|sps|s|sec|seconds?)(?![A-Za-z])"
_ABSENT = r"(?<![a-z])(?:missing|fill|no[ _-]?data|null|invalid|nan?)"
# Only these words may lead on to the number, since a "null offset" or a "fill level" is a measurement.
_LEADS_ON = (
    r"(?:value|data|code|flag|marker|sample|reading|observation|month|day)s?|entries|is|are|as|by|with|set to"
    r"|marked|coded|flagged|denoted|indicated|represented|replaced|given|shown"
)
_DECLARATIONS = (
    rf"{_ABSENT}(?:[ _]?(?:{_LEADS_ON}))*[ :=,;(\"']*(?P<value>{_NUMBER})(?![\d%]| %| of | out )",
    rf"(?<![\w.])(?P<value>{_NUMBER})[\"']? *(?:=|denotes|means|marks|indicates|for) *(?:an? )?{_ABSENT}\b",
)
_NOT_A_COUNT = re.compile(r"-.*|99[.9].*|3276[78]|65535|2147483647|4294967295|.*e\+?[1-9]\d")
_NAMES_A_CODE = re.compile(r"code|flag|mark|denote|indicate|means|value(?!s)|no[ _-]?data[ :=]+\d")
_SECONDS = re.compile(r"(?:^|[ _/(\[])([mµμun]?)(?:s|secs?|seconds?)[)\]]?$", re.IGNORECASE)
_OTHER_TIME = re.compile(r"\b(?:min|h|hr|hour|d|day|week|month|year)\w{0,4}\b", re.IGNORECASE)


def quantity(settings: Iterable[str], label: str) -> float | None:
    """The first value given under a label, in hertz or seconds. Its unit may stand on either side."""
    pattern = re.compile(
        rf"(?<![A-Za-z_])(?i:{label})[ _(\[]*(?:{_UNIT.format('before')})?[ )\]:=]*"
        rf"(?P<value>{_NUMBER}) *(?:{_UNIT.format('after')})?"
    )
    for line in settings:
        if (found := pattern.search(line)) and not _OTHER_TIME.match(line[found.end() :]):
            text = found["value"]
            grouped = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)
            value = float(text.replace(",", "" if grouped else "."))
            value *= MULTIPLES[found["before"] or found["after"] or ""]
            if math.isfinite(value):
                return value
    return None


def sample_rate(settings: list[str], by_interval: bool = True) -> float | None:
    """The sample rate in Hz. Above a spectrum, an interval is one of frequency and does not count."""
    interval = quantity(settings, _INTERVAL) if by_interval else None
    rate = quantity(settings, _RATE) or (interval and 1 / interval)
    return float(f"{rate:.12g}") if rate and 1e-30 <= rate <= 1e30 else None


def rate_of(time: Column | None, guess: bool = False) -> float | None:
    """The sample rate in Hz, where the times are even and their unit is known. A `guess` takes seconds."""
    unit = time and _SECONDS.search(time.name)
    if time is None or not (unit or guess or time.kind == "date") or time.reals.size < 2:
        return None
    steps = np.abs(np.diff(time.reals[:100_000]))
    usual = steps[np.abs(steps - np.median(steps)) < 0.25 * np.median(steps)]
    if 2 * usual.size <= steps.size:
        return None
    seconds = float(usual.mean()) * (MULTIPLES[unit[1].lower()] if unit and time.kind != "date" else 1)
    return float(f"{1 / seconds:.6g}") if 1e-30 < seconds < 1e30 else None


def missing_codes(settings: Iterable[str]) -> list[float]:
    """The numbers that a file declares to stand for a missing value.

    In "missing values: 12" the number may be a count, so it is taken only if the words or its digits say not.
    """
    text = "\n".join(settings).lower().replace("−", "-")
    found = (match for pattern in _DECLARATIONS for match in re.finditer(pattern, text))
    return [
        float(each["value"].replace(",", "."))
        for each in found
        if _NOT_A_COUNT.fullmatch(each["value"]) or _NAMES_A_CODE.search(each[0])
    ]


def band(settings: list[str]) -> tuple[float, float] | None:
    """The first and last frequency of an analyser's trace, in Hz."""
    start, stop, centre, span = (
        quantity(settings, rf"(?:freq(?:uency)?[ _]?)?{word}(?:[ _]?freq(?:uency)?)?")
        for word in ("start", "stop", "cent(?:er|re)", "span")
    )
    if not any("hz" in line.lower() for line in settings):
        return None
    if start is not None and stop is not None and stop > start:
        return start, stop
    return (centre - span / 2, centre + span / 2) if centre is not None and span and span > 0 else None


def line_with_unit(settings: Iterable[str], unit: str) -> str:
    """The last setting that names such a unit for the table: "y-Unit dBm" does, "Gain 10 dB" does not."""
    pattern, declared = re.compile(unit, re.IGNORECASE), ""
    for line in settings:
        for found in pattern.finditer(line):
            before, after = line[: found.start()], line[found.end() :]
            if not re.search(r"\d\.? *$", before) and not re.match(r"[ )\]:=]*[-+]?\.?\d", after):
                declared = line
    return declared
