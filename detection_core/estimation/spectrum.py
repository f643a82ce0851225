"""A tabulated spectrum: its scale and unit, its sides, its reach, and the straight lines through it."""

import re

import numpy as np

from .._support.checks import Floats
from .._support.messages import Message, ReadError, counted
from ..files.tables import metadata
from ..files.tables.table import Column, Data, Options
from ..signals import Tabulated
from ..signals.spectra import MAX_KNOTS
from .artefacts import settle_artefacts
from .result import Reading

_UNITS = {"rad": "rad/sample", "cycles": "cycles/sample", "nyquist": "×π rad/sample", "hz": "Hz"}
_IN_DB, _AS_POWER = ("db", "the values are in dB"), ("linear", "power, as they stand")
_PERIODS = {"rad": 2 * np.pi, "cycles": 1.0, "nyquist": 2.0}
_DB = r"db(?:[mwcavzkr]|fs|spl|[uµμm]v?)?(?![a-z])|decibel"
_DECIBELS = rf"(?<![a-z.])(?:{_DB})"
# A setting gives the table's unit only in such words. Any other mention of dB may be of a gain.
_GIVES_UNIT = re.compile(
    r"unit|scale|format|axis|(?:values?|data|power|psd|spectrum|levels?|density)\W+(?:are |is )?(?:in )?d"
)
# A level is given relative to a reference, whose unit is not the table's.
_REFERENCE = re.compile(r"\bre[f.]*\b|db")
_DENIAL = re.compile(r"\b(?:not|from) (?:in )?d(?:b|ecibel)")
_VOLTS = r"[mµμun]?(?:v|volts?)_?(?:rms|pk|pp)?"
# Units of what is squared to give a power: acceleration, pressure, velocity, displacement, current, field.
_FIELDS = r"(?:[mµμunk]?(?:g|pa|m(?:/s)?|a|t|n|v/m)|in/s|ips|counts?)[ _]?(?:rms|pk|pp|peak)?"
_AMPLITUDE_UNIT = rf"[(\[](?:{_VOLTS}|{_FIELDS})[)\]]"
_AMPLITUDE = re.compile(
    r"sqrt|√|rthz|(?<![a-z])(?:asd|amp|amplitude|mag|magnitude|abs|rms|voltage|volts?)(?![a-z])|\|.+\|"
    rf"|{_AMPLITUDE_UNIT}|units?[ :=]+(?:{_VOLTS}|{_FIELDS}) *$"
    r"|(?<![a-z])(?:[mµμun]?v_?(?:rms|pk|pp)|[mµμu]v)(?![a-z])"
)
_SQUARED = re.compile(r"\^ ?2|\*\* ?2|²|squared")
_POWER_UNIT = rf"\b[mµμun]?w(?:atts?)?\b|/ ?hz|linear|{_SQUARED.pattern}"
# The square in the unit of acceleration is not that of a power.
_PER_SECOND_SQUARED = re.compile(r"(?<=m/s)(?:\^ ?2|\*\* ?2|²|2)")
_HEADED_DECIBELS = re.compile(rf"{_DB}|(?<![a-z])spl(?![a-z])(?! *[(\[])|10 ?\*? ?log")
_HERTZ = r"(?<![a-z/√(])[kmgt]?(?:hz|hertz)\b|(?<=\()(?<!sqrt\()[kmgt]?(?:hz|hertz)\b"
# A legacy code page has no π, and leaves a question mark, the Symbol font's p or stray letters.
_TIMES_PI = re.compile(r"π|(?<![a-z])x?pi(?![a-z])|[x×*] ?[p?] ?rad|\([^ -~]{2,} ?rad|nyq|half.?cycle")
_RAD_PER_SECOND = re.compile(r"rad\w*(?:/| per )s(?:ec\w*)?\b")
_OVER_TWO_PI = re.compile(r"2 ?[*·]? ?(?:π|\\?pi)|/ ?f_?s\b")


def _has_power_unit(text: str) -> bool:
    return bool(re.search(_POWER_UNIT, text.lower())) and not _REFERENCE.search(text.lower())


def _is_normalised(values: Floats) -> bool:
    """Whether these are scaled as power is: to a peak, a variance or a prediction error of 1."""
    # A table from 0 to π holds half a bin at either end, and a one-sided one may be doubled.
    logs, size = np.log(values + 1e-300), values.size
    means = np.array(
        [[each.mean(), np.trapezoid(each) / (size - 1)] for each in (values - 1, values / 2 - 1, logs)]
    )
    return bool(values.max() <= 1 or np.abs(means).min() < 0.01)


def _could_be_levels(values: Floats) -> bool:
    """Whether these values, none negative, could be in dB, and would then give another signal."""
    # Levels that keep just above 0 dB over half the band are so rare that less will rule them out.
    is_low = values.min() > 0 and np.median(values) <= 2
    if values.max() >= (50 if is_low else 350):
        return False
    # Estimates of power give themselves away: a periodogram by its scatter, and Welch's by its low end bins.
    if (steps := np.diff(np.log(values + 1e-9))).size >= 16:
        dips = steps[0] > 0.5, -1 < steps[-1] < -0.4
        is_abrupt = (dips[0] and values[1] > 2) or (dips[1] and abs(steps[-2]) < 0.2)
        if all(dips) or (is_low and is_abrupt) or 0.8 < np.median(np.abs(steps)) < 2:
            return False
    power = 10 ** (values / 10)
    change = np.fft.rfft(power / power.sum() - values / values.sum(), 2 * values.size)
    return bool(np.abs(change[:9]).max() > 0.02)


def _check_it_is_power(values: Floats, name: str, settings: list[str]) -> None:
    """Ask for the scale if the heading, a setting or the values hint at logarithms or amplitudes."""

    def ask(reason: str, likely: tuple[str, str]) -> ReadError:
        return ReadError(reason, "scale", [likely, _AS_POWER], code="which-scale")

    if re.search(r"(?<![a-z])log(?![a-z])", name.lower()):
        raise ask(f"The heading “{name}” suggests logarithms, but not which.", _IN_DB)
    unit_lines = [line for line in settings if "unit" in line.lower()]
    levels = [line for line in settings if re.search(r"(?<![a-z])db(?:m|[uµμm]?v|fs)\b", line.lower())]
    if mention := metadata.line_with_unit(settings, _DECIBELS) or ("" if unit_lines else "".join(levels[:1])):
        raise ask(f"The setting “{mention.strip()[:80]}” suggests values in dB.", _IN_DB)
    for text in (name, *unit_lines):
        plain = _PER_SECOND_SQUARED.sub("", text.lower())
        if _AMPLITUDE.search(plain) and not _SQUARED.search(plain):
            source = f"The {'heading' if text is name else 'setting'} “{text.strip()[:80]}”"
            reason = f"{source} suggests amplitudes, and a spectrum is power."
            raise ask(reason, ("amplitude", "amplitudes, to be squared"))
    is_scaled = _is_normalised(values) and not re.search(r"level|gain|snr", name.lower())
    if not (is_scaled or any(map(_has_power_unit, (name, *unit_lines)))) and _could_be_levels(values):
        raise ask(f"Values from {values.min():.3g} to {values.max():.3g} may be power, or dB.", _IN_DB)


def _bearing_on_scale(name: str, settings: list[str]) -> tuple[str, list[str]]:
    """The heading in lower case and the settings, less any that deny dB. A heading's unit outranks these."""
    heading = name.lower()
    settings = [] if _has_power_unit(name) or re.search(_AMPLITUDE_UNIT, heading) else settings
    return _DENIAL.sub("", heading), [line for line in settings if not _DENIAL.search(line.lower())]


def _linear_power(values: Floats, name: str, settings: list[str], scale: str | None) -> tuple[Floats, str]:
    """The values as power, at most 1, and a note on their scale. `name` is their heading."""
    no_power = ReadError("The spectrum is zero at every frequency, so it has no power.", code="bad-values")
    if not (values > -np.inf).any():
        raise no_power
    heading, settings = ("", []) if scale else _bearing_on_scale(name, settings)
    telling = [line for line in settings if values.min() < 0 or _GIVES_UNIT.search(line.lower())]
    declared = metadata.line_with_unit(telling, _DECIBELS)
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


def _is_symmetric(power: Floats) -> bool:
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


def _from_hertz(x: Floats, text: str, rate: float | None, period: float) -> tuple[Floats, str]:
    """`_in_cycles` for Hz, or the multiple of it that `text` names. `period` is a whole band in that unit."""
    hertz, word = 1.0, "Hz"
    if _RAD_PER_SECOND.search(text.lower()):
        hertz, word = 1 / (2 * np.pi), "rad/s"
    elif prefix := re.search(r"(?<![A-Za-z])([kKMGTm])(?i:hz)", text):
        hertz, word = metadata.MULTIPLES[prefix[1]], f"{prefix[1]}Hz"
    if rate is None:
        likely = [(float(f"{hertz * period:.10g}"), "covers the whole band")]
        # A transform's bins stop one short of the band's edge, and an analyser's points reach it.
        if x.min() > (span := np.ptp(x) * (1 if x.size % 2 else x.size / (x.size - 1))):
            likely.insert(0, (float(f"{hertz * span:.7g}"), "is the band around a receiver’s centre"))
        choices = [(each, f"{each:g} Hz, if the table {meaning}") for each, meaning in likely]
        reason = f"Frequencies in {word} need the sample rate."
        raise ReadError(reason, "sample_rate", choices, code="which-sample-rate")
    note, cycles = f"Frequencies were read in {word}, sampled at {rate:g} Hz", x * hertz / rate
    if cycles.min() > 1 and 0.1 < np.ptp(cycles) <= 1.002:
        # An analyser's trace of the band that a receiver moves down to zero.
        centre = np.sort(x)[x.size // 2]
        return cycles - centre * hertz / rate, f"{note}, from a centre of {centre:.10g} {word}."
    return cycles, f"{note}."


def _unit_of_range(top: float, step: float, share: float, rate: float | None) -> str:
    """The unit in which a table that reaches `top` covers this share of a turn, or else the question."""
    ends = ("hz", share * (rate or np.nan)), ("rad", share * 2 * np.pi), ("cycles", share), ("rad", 2 * np.pi)
    for unit, end in ends:
        if -1.01 * min(step, end / 8) <= top - end <= 2e-3 * end:
            return unit
    choices = [each for each in _UNITS.items() if each[0] != "nyquist" or top < 2.004]
    reason = f"The frequencies reach {top:g}, which does not show their unit."
    raise ReadError(reason, "unit", choices, code="which-frequency-unit")


def _in_cycles(
    x: Floats, text: str, power: Floats, settings: list[str], options: Options
) -> tuple[Floats, str]:
    """The table's frequencies in cycles/sample, and a note on their unit. `text` is their heading."""
    top, step, ordered = np.abs(x).max(), np.diff(np.unique(x))[[0, -1]].max(), power[np.argsort(x)]
    # A table from zero to the sample rate, or to one step short of it, has its negative frequencies last.
    turns = [top + step * at for at in (0, 1) if x.min() >= 0 and _is_symmetric(ordered[at:])]
    if not _named_unit(text.lower(), top):
        text = metadata.line_with_unit(settings, rf"{_HERTZ}|\brad(?:ians?)?\b|\bcycles/") or text
    named = _named_unit(text.lower(), top)
    rate = options.sample_rate or metadata.sample_rate(settings, by_interval=False)
    per_sample = named == "nyquist" or (named and "sample" in text.lower())
    unit = options.unit or ("hz" if options.sample_rate and not per_sample else named)
    if (unit := unit or _unit_of_range(top, step, 1 if turns else 0.5, rate)) == "hz":
        return _from_hertz(x, text, rate, min(turns, default=2 * top))
    unit = "nyquist" if (unit, named) == ("rad", "nyquist") else unit
    return x / _PERIODS[unit], f"Frequencies were read in {_UNITS[unit]}."


def _implied_frequencies(power: Floats, iq: bool | None) -> Floats:
    """Frequencies in cycles/sample for a table that has none. It must be one side of a real spectrum."""
    advice = "Add a column of frequencies, to show where zero is."
    if iq or _is_symmetric(power[1:]) or _is_symmetric(power):
        raise ReadError(f"The spectrum is symmetric or I/Q, so it has two sides. {advice}", code="bad-values")
    # A whole transform has a power of two of bins, and its ends meet.
    if iq is None and power.size >= 32 and power.size.bit_count() == 1:
        logs = np.log(np.maximum(power, 1e-300))
        usual = min(4 * np.quantile(np.abs(np.diff(logs)), 0.9), np.ptp(logs) / 8)
        if abs(logs[1:4].mean() - logs[-3:].mean()) < usual:
            reason = f"The two ends meet, as in the two-sided spectrum of I/Q samples. {advice}"
            raise ReadError(reason, "iq", [(False, "it is one side, from 0 to π")], code="real-or-iq")
    return np.linspace(0, 0.5, power.size)


def _rising(cycles: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Sorted by frequency. A frequency given twice marks a step, and its twin moves up by a hair."""
    order = np.argsort(cycles, kind="stable")
    lift = 1e-11 * np.arange(cycles.size)
    cycles = cycles[order]
    lifted = np.maximum.accumulate(cycles - lift) + lift
    return np.where(np.diff(cycles, prepend=-1) < 1e-11, lifted, cycles), power[order]


def _folded(cycles: Floats, power: Floats) -> tuple[Floats, Floats, bool | None]:
    """The spectrum on [0, 0.5] cycles/sample, and whether its sides differ: None if it has only one."""
    if (other := (cycles < 0) | (cycles > 0.501)).all():
        raise ReadError("The table has no frequency between zero and half the rate.", code="bad-values")
    own = _rising(np.minimum(cycles[~other], 0.5), power[~other])
    if not other.any():
        return *own, None
    mirror = _rising(np.minimum(np.abs(cycles[other] - np.round(cycles[other])), 0.5), power[other])
    # A mirrored frequency that differs from its twin only by rounding is the same frequency.
    twinned = np.searchsorted(own[0], mirror[0] - 1e-6) < np.searchsorted(own[0], mirror[0] + 1e-6)
    both = np.union1d(own[0], mirror[0][~twinned])
    halves = np.array([np.interp(both, *half) for half in (own, mirror)])
    covered = np.array([(both >= half[0][0] - 1e-6) & (both <= half[0][-1] + 1e-6) for half in (own, mirror)])
    mean = (halves * covered).sum(axis=0) / np.maximum(covered.sum(axis=0), 1)
    uneven = (np.abs(halves[0] - halves[1]) * covered.all(axis=0)).sum() > 0.02 * mean.sum()
    return both, mean, bool(uneven)


def _extended(data: Data, cycles: Floats, power: Floats, iq: bool, repair: bool) -> tuple[Floats, Floats]:
    """Rising frequencies, extended to the ends of the band: over a last step or so, and otherwise on request.

    For real samples the band is [0, 0.5] cycles/sample. For I/Q it is [−0.5, 0.5], and its ends meet.
    """
    first, gaps = -0.5 * iq, np.array([cycles[0], 0.5 - cycles[-1]])
    reach = 1.5 * np.diff(cycles)[[0, -1]] if cycles.size > 1 else np.zeros(2)
    is_open = (
        np.repeat(1 - np.ptp(cycles) > max(reach.sum(), 1e-3), 2) if iq else gaps > np.maximum(reach, 1e-3)
    )
    if is_open.any():
        span = f"The table covers only {cycles[0]:.4g} to {cycles[-1]:.4g} cycles/sample."
        if not repair:
            raise ReadError(span, "repair", [(True, "take the power outside it as zero")], code="repair")
        data.table.warnings.append(Message("repair", f"{span} The rest was taken as zero."))
        edges = (cycles[[0, -1]] + [-1e-10, 1e-10])[is_open]
        cycles, power = _rising(np.r_[cycles, edges], np.r_[power, 0 * edges])
    inner = np.unique(cycles - np.round(cycles))
    inner = inner[(inner > first + 1e-11) & (inner < 0.5 - 1e-11) & (np.diff(inner, prepend=-1) > 5e-12)]
    knots: Floats = np.r_[first, inner, 0.5]
    wraps = iq and (cycles[0] > 1e-9 - 0.5 or cycles[-1] < 0.5 - 1e-9)
    return knots, np.interp(knots, cycles, power, period=1 if wraps else None)


def _thinned(omega: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Fewer points, placed where the spectrum changes most, each holding the mean power around it."""
    changes = [np.diff(omega), np.abs(np.diff(power)), np.abs(np.diff(np.log(power + 1e-12)))]
    progress = np.r_[0, np.cumsum(sum(change / (change.sum() or 1) for change in changes))]
    picks = np.searchsorted(progress, np.linspace(0, progress[-1], MAX_KNOTS)[:-1])
    knots = omega[np.union1d(picks, [omega.size - 1])]
    edges = np.r_[omega[0], (knots[1:] + knots[:-1]) / 2, np.pi]
    fine = np.union1d(omega, edges)
    heights = np.interp(fine, omega, power)
    total = np.r_[0, np.cumsum(np.diff(fine) * (heights[1:] + heights[:-1]) / 2)]
    return knots, np.maximum(np.diff(np.interp(edges, fine, total)) / np.diff(edges), 0)


def _over_the_band(
    data: Data, cycles: Floats, power: Floats, options: Options
) -> tuple[Floats, Floats, bool]:
    """The spectrum from 0 to 0.5 cycles/sample, or from −0.5 for I/Q, and whether the table had two sides."""
    if cycles.min() < -0.501 or cycles.max() > 1.002 or np.ptp(cycles) > 1.004:
        reason = f"The frequencies run from {cycles.min():.3g} to {cycles.max():.3g} times the sample rate."
        raise ReadError(f"{reason} Check their unit and the rate.", code="bad-values")
    power, notes = settle_artefacts(data, cycles, power, options.suspects), data.table.notes
    half, mean, sides_differ = _folded(cycles, power)
    two_sided, iq = sides_differ is not None, sides_differ if options.iq is None else options.iq
    if iq and two_sided:
        notes += ["The two sides differ, so the samples are I/Q."] if options.iq is None else []
        return *_extended(data, *_rising(cycles, power), True, options.repair), True
    notes += ["The table is two-sided; its sides were averaged."] if two_sided else []
    cycles, power = _extended(data, half, mean, False, options.repair)
    if iq:
        cycles, power = np.r_[-cycles[:0:-1], cycles], np.r_[power[:0:-1], power]
        notes.append("The table is one-sided; it was mirrored for I/Q.")
    return cycles, power, two_sided


def fit_spectrum(data: Data, options: Options) -> Reading:
    """The signal whose spectrum joins the table's points with straight lines in linear power."""
    values, axis, table = data.values.real, data.axis, data.table
    if axis is None and (band := metadata.band(table.metadata)):
        axis = Column("Hz", np.linspace(*band, values.size))
    x = axis.reals if axis else np.arange(1.0, values.size + 1)
    present = ~np.isnan(values) & ~np.isnan(x)
    if np.count_nonzero(present) < 2 or np.ptp(x[present]) == 0:
        raise ReadError("A spectrum needs values at two frequencies or more.", code="bad-values")
    if missing := np.count_nonzero(~present):
        text = f"Straight lines bridge {counted(missing, 'missing value')}."
        table.warnings.append(Message("missing-values", text))
        data.take(np.flatnonzero(present))
    # The scale is judged on the whole table, since a gap would change its mean.
    known = np.flatnonzero(~np.isnan(values))
    bridged = np.where(np.isnan(values), np.interp(range(x.size), known, values[known].clip(-1e300)), values)
    power, scale_note = _linear_power(bridged, data.sources[0].name, table.metadata, options.scale)
    if axis:
        cycles, unit_note = _in_cycles(x[present], axis.name, power[present], table.metadata, options)
    else:
        cycles = _implied_frequencies(power, options.iq)[present]
        unit_note = "There is no frequency column, so the values were spread evenly from 0 to π."
    table.notes += [scale_note, unit_note]
    cycles, power, two_sided = _over_the_band(data, cycles, power[present], options)
    omega, order = 2 * np.pi * cycles, np.argsort(x)
    knots, heights = (omega, power) if omega.size <= MAX_KNOTS else _thinned(omega, power)
    model = f"straight lines through {knots.size:,} points of the spectrum"
    model += f", averaged down from {omega.size:,}" if knots.size < omega.size else ""
    measured = omega, power * np.ptp(omega) / np.trapezoid(power, omega)
    signal = Tabulated(knots.tolist(), heights.tolist())
    return Reading(signal, model, x[order], values[order], measured, two_sided=two_sided)
