"""A tabulated spectrum's scale and frequency unit, from its headings, its settings or its range."""

import re

import numpy as np

from ..._support.checks import Floats
from ..model import Options, ReadError
from ..tables import metadata as stated
from ..tables.table import Column

_UNITS = {
    "rad": "rad/sample",
    "cycles": "cycles/sample",
    "nyquist": "×π rad/sample",
    "hz": "Hz",
}
_PERIODS = {"rad": 2 * np.pi, "cycles": 1.0, "nyquist": 2.0}
_DECIBELS = r"(?<![a-z])(?:db[a-zµμ]{0,3}|decibels?)(?![a-z])"
_VOLTS = r"[mµμun]?(?:v|volts?)_?(?:rms|pk|pp)?"
# Units of what is squared to give a power: acceleration, pressure, velocity, displacement, current, field.
_FIELDS = r"(?:[mµμunk]?(?:g|pa|m(?:/s)?|a|t|n|v/m)|in/s|ips|counts?)[ _]?(?:rms|pk|pp|peak)?"
_AMPLITUDE = re.compile(
    r"sqrt|√|rthz|(?<![a-z])(?:asd|amp|amplitude|mag|magnitude|abs|rms|voltage|volts?)(?![a-z])|\|.+\|"
    rf"|[(\[](?:{_VOLTS}|{_FIELDS})[)\]]|units?[ :=]+(?:{_VOLTS}|{_FIELDS}) *$"
    r"|(?<![a-z])(?:[mµμun]?v_?(?:rms|pk|pp)|[mµμu]v)(?![a-z])"
)
_SQUARED = re.compile(r"\^ ?2|\*\* ?2|²|squared")
# The square in the unit of acceleration is not that of a power.
_PER_SECOND_SQUARED = re.compile(r"(?<=m/s)(?:\^ ?2|\*\* ?2|²|2)")
_HEADED_DECIBELS = re.compile(
    r"(?<![a-z])(?:db|spl(?![a-z])(?! *[(\[]))|db(?:[mwcav]|fs|[uµμm]v)?(?![a-z])|decibel|10 ?\*? ?log"
)
_HERTZ = r"(?<![a-z/√(])[kmgt]?(?:hz|hertz)\b|(?<=\()(?<!sqrt\()[kmgt]?(?:hz|hertz)\b"
# A legacy code page has no π, and leaves a question mark, the Symbol font's p or stray letters.
_TIMES_PI = re.compile(r"π|(?<![a-z])x?pi(?![a-z])|[x×*] ?[p?] ?rad|\([^ -~]{2,} ?rad|nyq|half.?cycle")
_OVER_TWO_PI = re.compile(r"2 ?[*·]? ?(?:π|\\?pi)|/ ?f_?s\b")


def linear_power(values: Floats, name: str, settings: list[str], scale: str | None) -> tuple[Floats, str]:
    """The values as power, at most 1, and a note on their scale."""
    if not (values > -np.inf).any():
        raise ReadError("The spectrum is zero at every frequency, so the signal has no power.")
    own_unit = re.search(r"[(\[]\W*[^\W\d]|linear", name.lower())
    declared = "" if own_unit else stated.declaring(settings, _DECIBELS)
    heading = name.lower()
    if scale == "db" or (scale is None and (declared or _HEADED_DECIBELS.search(heading))):
        source = f", as “{declared.strip()[:40]}” says" if declared and not scale else ""
        return 10 ** (values / 10 - values.max() / 10), f"Values were read as dB{source}."
    if scale is None and (log := re.search(r"(?<![a-z])(?:(log_?10|lg)|ln)(?![a-z])", heading)):
        base = 10 if log[1] else np.e
        return base ** (values - values.max()), f"Values were read as {log[0]} of the power."
    if values.min() < 0:
        choices = [("db", "the values are in dB")] if scale is None else []
        raise ReadError(
            f"A spectrum cannot be negative, and this one falls to {values.min():g}.", "scale", choices
        )
    if not values.any():
        raise ReadError("The spectrum is zero at every frequency, so the signal has no power.")
    if scale is None and re.search(r"(?<![a-z])log(?![a-z])", heading):
        choices = [("db", "the values are in dB"), ("linear", "power, as they stand")]
        raise ReadError(f"The heading “{name}” suggests logarithms, but not which.", "scale", choices)
    unit_lines = [] if own_unit else [line for line in settings if "unit" in line.lower()]
    levels = [line for line in settings if re.search(r"(?<![a-z])db(?:m|[uµμm]?v|fs)\b", line.lower())]
    if scale is None and levels and not (own_unit or unit_lines):
        choices = [("db", "the values are in dB"), ("linear", "power, as they stand")]
        raise ReadError(f"The setting “{levels[0].strip()[:80]}” suggests values in dB.", "scale", choices)
    for text in (name, *unit_lines) if scale is None else ():
        plain = _PER_SECOND_SQUARED.sub("", text.lower())
        if _AMPLITUDE.search(plain) and not _SQUARED.search(plain):
            choices = [("amplitude", "amplitudes, to be squared"), ("linear", "power, as they stand")]
            source = f"The {'heading' if text is name else 'setting'} “{text.strip()[:80]}”"
            raise ReadError(f"{source} suggests amplitudes, and a spectrum is power.", "scale", choices)
    if scale == "amplitude":
        return (values / values.max()) ** 2, "Values were read as amplitudes, and squared."
    return values / values.max(), "Values were read as linear power."


def mirrored(power: Floats) -> bool:
    symmetric = power.size > 3 and np.allclose(power, power[::-1], rtol=1e-3, atol=1e-9)
    return bool(symmetric and np.ptp(power) > 0)


def _named_unit(text: str, top: float) -> str | None:
    """The unit that a heading or a setting names. Any unit of time counts as "hz": it needs a rate."""
    if "hz" in text or "hertz" in text or re.search(r"rad\w*(?:/| per )s(?:ec\w*)?\b", text):
        return "hz"
    if _OVER_TWO_PI.search(text) and top <= 1.002:
        return "cycles"
    if _TIMES_PI.search(text) and top <= 2.004:
        return "nyquist"
    return "cycles" if "cycle" in text else "rad" if "rad" in text else None


def in_cycles(axis: Column, power: Floats, settings: list[str], options: Options) -> tuple[Floats, str]:
    """The table's frequencies in cycles/sample, and a note on their unit."""
    top = float(np.abs(axis.values).max())
    step = float(np.diff(np.unique(axis.values))[[0, -1]].max())
    ordered = power[np.argsort(axis.values)]
    whole_turn = axis.values.min() >= 0 and (mirrored(ordered) or mirrored(ordered[1:]))

    def ends_at(value: float) -> bool:
        return -1.01 * min(step, value / 8) <= top - value <= 2e-3 * value

    text = axis.name
    if not _named_unit(text.lower(), top):
        text = stated.declaring(settings, rf"{_HERTZ}|\brad(?:ians?)?\b|\bcycles/") or text
    named = _named_unit(text.lower(), top)
    rate = options.sample_rate or stated.sample_rate(settings, by_interval=False)
    per_sample = named == "nyquist" or "sample" in text.lower()
    unit = options.unit or ("hz" if options.sample_rate and not (named and per_sample) else named)
    if unit == "rad" and named == "nyquist":
        unit = named
    share = 1 if whole_turn else 0.5
    if unit is None and rate and ends_at(rate * share):
        unit = "hz"
    unit = unit or next((key for key in ("rad", "cycles") if ends_at(_PERIODS[key] * share)), None)
    unit = unit or ("rad" if ends_at(2 * np.pi) and not whole_turn else None)
    if unit is None:
        reason = f"The frequencies reach {top:g}, which does not show their unit."
        raise ReadError(
            reason, "unit", [each for each in _UNITS.items() if each[0] != "nyquist" or top < 2.004]
        )
    if unit != "hz":
        return axis.values / _PERIODS[unit], f"Frequencies were read in {_UNITS[unit]}."
    prefix = re.search(r"(?<![A-Za-z])([kKMGTm])(?i:hz)", text)
    hertz, word = (stated.MULTIPLES[prefix[1]], f"{prefix[1]}Hz") if prefix else (1.0, "Hz")
    if re.search(r"rad\w*(?:/| per )s(?:ec\w*)?\b", text.lower()):
        hertz, word = 1 / (2 * np.pi), "rad/s"
    if rate is None:
        band = (top + step * (not mirrored(ordered))) if whole_turn else 2 * top
        rate = float(f"{hertz * band:.10g}")
        guess = f"{rate:g} Hz, if the table covers the whole band"
        guesses: list[tuple[str | float, str]] = [(rate, guess)]
        if axis.values.min() > (span := float(np.ptp(axis.values))) + step:
            # A transform's bins stop one short of the band's edge, and an analyser's points reach it.
            rate = float(f"{hertz * (span + step * (1 - axis.values.size % 2)):.7g}")
            guesses.insert(0, (rate, f"{rate:g} Hz, if the table is the band around a receiver’s centre"))
        raise ReadError(f"Frequencies in {word} need the sample rate.", "sample_rate", guesses)
    note, cycles = f"Frequencies were read in {word}, sampled at {rate:g} Hz", axis.values * hertz / rate
    if cycles.min() > 1 and 0.1 < np.ptp(cycles) <= 1.002:
        # An analyser's trace of the band that a receiver moves down to zero.
        centre = np.sort(axis.values)[axis.values.size // 2]
        return cycles - centre * hertz / rate, f"{note}, from a centre of {centre:.10g} {word}."
    return cycles, f"{note}."
