"""A tabulated spectrum's scale and frequency unit, from its headings, its settings or its range."""

import re

import numpy as np

from .._support.checks import Floats
from .._support.messages import ReadError
from ..files.tables import metadata
from ..files.tables.options import Options

_UNITS = {"rad": "rad/sample", "cycles": "cycles/sample", "nyquist": "×π rad/sample", "hz": "Hz"}
_IN_DB, _AS_POWER = ("db", "the values are in dB"), ("linear", "power, as they stand")
_PERIODS = {"rad": 2 * np.pi, "cycles": 1.0, "nyquist": 2.0}
_DECIBELS = r"(?<![a-z])(?:db[a-zµμ]{0,3}|decibels?)(?![a-z])"
_WATTS = r"\b[mµμun]?w(?:atts?)?\b|\^2|²|linear"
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
_RAD_PER_SECOND = re.compile(r"rad\w*(?:/| per )s(?:ec\w*)?\b")
_OVER_TWO_PI = re.compile(r"2 ?[*·]? ?(?:π|\\?pi)|/ ?f_?s\b")


def _has_own_unit(heading: str) -> bool:
    return bool(re.search(r"[(\[]\W*[^\W\d]|linear", re.sub(r"\((?:f|ω|a\.?u\.?)\)", "", heading.lower())))


def _check_it_is_power(values: Floats, name: str, settings: list[str]) -> None:
    """Ask for the scale if the heading, a setting or the values hint at logarithms or amplitudes."""

    def ask(reason: str, likely: tuple[str, str]) -> ReadError:
        return ReadError(reason, "scale", [likely, _AS_POWER], code="which-scale")

    if re.search(r"(?<![a-z])log(?![a-z])", name.lower()):
        raise ask(f"The heading “{name}” suggests logarithms, but not which.", _IN_DB)
    unit_lines = [line for line in settings if "unit" in line.lower()]
    levels = [line for line in settings if re.search(r"(?<![a-z])db(?:m|[uµμm]?v|fs)\b", line.lower())]
    if levels and not unit_lines:
        raise ask(f"The setting “{levels[0].strip()[:80]}” suggests values in dB.", _IN_DB)
    for text in (name, *unit_lines):
        plain = _PER_SECOND_SQUARED.sub("", text.lower())
        if _AMPLITUDE.search(plain) and not _SQUARED.search(plain):
            source = f"The {'heading' if text is name else 'setting'} “{text.strip()[:80]}”"
            reason = f"{source} suggests amplitudes, and a spectrum is power."
            raise ask(reason, ("amplitude", "amplitudes, to be squared"))
    # Levels in dB lie between a few and a few hundred. Power may too, so only a unit can tell them apart.
    typical = 0 if re.search(r"level|gain|snr", name.lower()) else 2
    has_unit = _has_own_unit(name) or _SQUARED.search(name) or metadata.line_with_unit(unit_lines, _WATTS)
    if not has_unit and np.median(values) > typical and values.min() < values.max() < 350:
        raise ask(
            f"Values from {values.min():.3g} to {values.max():.3g} may be power, or levels in dB.", _IN_DB
        )


def linear_power(values: Floats, name: str, settings: list[str], scale: str | None) -> tuple[Floats, str]:
    """The values as power, at most 1, and a note on their scale. `name` is their heading."""
    no_power = ReadError("The spectrum is zero at every frequency, so it has no power.", code="bad-values")
    if not (values > -np.inf).any():
        raise no_power
    # A unit in the heading outranks the settings, and the user's word outranks both.
    settings = [] if scale or _has_own_unit(name) else settings
    heading, declared = "" if scale else name.lower(), metadata.line_with_unit(settings, _DECIBELS)
    if scale == "db" or declared or _HEADED_DECIBELS.search(heading):
        source = f", as “{declared.strip()[:40]}” says" if declared else ""
        return 10 ** (values / 10 - values.max() / 10), f"Values were read as dB{source}."
    if log := re.search(r"(?<![a-z])(?:(log_?10|lg)|ln)(?![a-z])", heading):
        base = 10 if log[1] else np.e
        return base ** (values - values.max()), f"Values were read as {log[0]} of the power."
    if values.min() < 0:
        reason = f"A spectrum cannot be negative, and this one falls to {values.min():g}."
        raise ReadError(reason, "scale", [] if scale else [_IN_DB], code="which-scale")
    if not values.any():
        raise no_power
    if scale is None:
        _check_it_is_power(values, name, settings)
    if scale == "amplitude":
        return (values / values.max()) ** 2, "Values were read as amplitudes, and squared."
    return values / values.max(), "Values were read as linear power."


def is_symmetric(power: Floats) -> bool:
    symmetric = power.size > 3 and np.allclose(power, power[::-1], rtol=1e-3, atol=1e-9)
    return bool(symmetric and np.ptp(power) > 0)


def _named_unit(text: str, top: float) -> str | None:
    """The unit that a heading or a setting names. Any unit of time counts as "hz": it needs a rate."""
    if "hz" in text or "hertz" in text or _RAD_PER_SECOND.search(text):
        return "hz"
    if _OVER_TWO_PI.search(text) and top <= 1.002:
        return "cycles"
    if _TIMES_PI.search(text) and top <= 2.004:
        return "nyquist"
    return "cycles" if "cycle" in text else "rad" if "rad" in text else None


class _Band:
    """The extent of a table's frequencies, in their own unit."""

    def __init__(self, frequencies: Floats, power: Floats) -> None:
        self.frequencies = frequencies
        self.top = float(np.abs(frequencies).max())
        self.step = float(np.diff(np.unique(frequencies))[[0, -1]].max())
        ordered = power[np.argsort(frequencies)]
        self.has_both_ends = is_symmetric(ordered)
        # The table runs from zero to the sample rate, so its second half holds the negative frequencies.
        self.is_whole_turn = frequencies.min() >= 0 and (self.has_both_ends or is_symmetric(ordered[1:]))

    def _ends_at(self, value: float) -> bool:
        return -1.01 * min(self.step, value / 8) <= self.top - value <= 2e-3 * value

    def unit(self, rate: float | None) -> str:
        """The unit in which the table ends at the edge of the band, or else the question."""
        for unit, period in (("hz", rate), ("rad", 2 * np.pi), ("cycles", 1)):
            if period and self._ends_at(period if self.is_whole_turn else period / 2):
                return unit
        if self._ends_at(2 * np.pi):
            return "rad"
        choices = [each for each in _UNITS.items() if each[0] != "nyquist" or self.top < 2.004]
        reason = f"The frequencies reach {self.top:g}, which does not show their unit."
        raise ReadError(reason, "unit", choices, code="which-frequency-unit")

    def likely_rates(self, hertz: float) -> list[tuple[float, str]]:
        """Sample rates to offer, if the table's unit is this many hertz."""
        whole = self.top if self.has_both_ends else self.top + self.step
        rate = float(f"{hertz * (whole if self.is_whole_turn else 2 * self.top):.10g}")
        rates = [(rate, f"{rate:g} Hz, if the table covers the whole band")]
        if self.frequencies.min() > (span := float(np.ptp(self.frequencies))) + self.step:
            # A transform's bins stop one short of the band's edge, and an analyser's points reach it.
            rate = float(f"{hertz * (span if self.frequencies.size % 2 else span + self.step):.7g}")
            rates.insert(0, (rate, f"{rate:g} Hz, if the table is the band around a receiver’s centre"))
        return rates


def _from_hertz(band: _Band, text: str, rate: float | None) -> tuple[Floats, str]:
    """`in_cycles` for frequencies in Hz, or in the multiple of it that `text` names."""
    hertz, word = 1.0, "Hz"
    if _RAD_PER_SECOND.search(text.lower()):
        hertz, word = 1 / (2 * np.pi), "rad/s"
    elif prefix := re.search(r"(?<![A-Za-z])([kKMGTm])(?i:hz)", text):
        hertz, word = metadata.MULTIPLES[prefix[1]], f"{prefix[1]}Hz"
    if rate is None:
        reason = f"Frequencies in {word} need the sample rate."
        raise ReadError(reason, "sample_rate", band.likely_rates(hertz), code="which-sample-rate")
    note, cycles = f"Frequencies were read in {word}, sampled at {rate:g} Hz", band.frequencies * hertz / rate
    if cycles.min() > 1 and 0.1 < np.ptp(cycles) <= 1.002:
        # An analyser's trace of the band that a receiver moves down to zero.
        centre = np.sort(band.frequencies)[cycles.size // 2]
        return cycles - centre * hertz / rate, f"{note}, from a centre of {centre:.10g} {word}."
    return cycles, f"{note}."


def in_cycles(
    values: Floats, name: str, power: Floats, settings: list[str], options: Options
) -> tuple[Floats, str]:
    """The table's frequencies in cycles/sample, and a note on their unit."""
    band, text = _Band(values, power), name
    if not _named_unit(text.lower(), band.top):
        text = metadata.line_with_unit(settings, rf"{_HERTZ}|\brad(?:ians?)?\b|\bcycles/") or text
    named = _named_unit(text.lower(), band.top)
    rate = options.sample_rate or metadata.sample_rate(settings, by_interval=False)
    per_sample = named == "nyquist" or (named and "sample" in text.lower())
    unit = options.unit or ("hz" if options.sample_rate and not per_sample else named) or band.unit(rate)
    if unit == "rad" and named == "nyquist":
        unit = named
    if unit == "hz":
        return _from_hertz(band, text, rate)
    return values / _PERIODS[unit], f"Frequencies were read in {_UNITS[unit]}."
