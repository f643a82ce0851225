"""A tabulated spectrum: its sides, its reach, and the straight lines through it."""

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats
from .._support.messages import Message, ReadError, counted
from ..files.tables import metadata
from ..files.tables.table import Column
from ..reading.model import Options, Reading
from ..signals import Tabulated
from ..signals.spectra import MAX_KNOTS
from .detrending import undo_detrending
from .one_sided import undo_halved_ends
from .units import in_cycles, is_symmetric, linear_power


class _Curve(NamedTuple):
    """A spectrum over the whole band, with an account of how the table was extended to that."""

    cycles: Floats
    power: Floats
    two_sided: bool  # Whether the table had both sides.
    notes: list[str]
    warnings: list[Message]


def _implied_frequencies(power: Floats) -> Floats:
    """Frequencies in cycles/sample for a table that has none."""
    if is_symmetric(power[1:]) or is_symmetric(power):
        raise ReadError(
            "The values are symmetric, as in a two-sided spectrum, but without a frequency column it is not "
            "clear whether zero is at the start or in the middle. Add one, "
            "or keep only the half from zero up.",
            code="bad-spectrum",
        )
    return np.linspace(0, 0.5, power.size)


def _both_sides_warnings(power: Floats) -> list[Message]:
    """For a table with no frequencies. A whole transform has a power of two of bins, and its ends meet."""
    if power.size < 32 or power.size.bit_count() != 1:
        return []
    logs = np.log(np.maximum(power, 1e-300))
    apart = abs(logs[1:4].mean() - logs[-3:].mean())
    if not apart < min(4 * np.quantile(np.abs(np.diff(logs)), 0.9), np.ptp(logs) / 8):
        return []
    text = (
        f"There are {power.size:,} values, and the two ends meet, as in the two-sided spectrum of I/Q "
        "samples. They were read as one side. If they are both, add a column of frequencies."
    )
    return [Message("maybe-two-sided", text)]


def _rising(cycles: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Sorted by frequency. A frequency given twice marks a step, and its twin moves up by a hair."""
    order = np.argsort(cycles, kind="stable")
    lift = 1e-11 * np.arange(cycles.size)
    cycles = cycles[order]
    return np.where(
        np.diff(cycles, prepend=-1) < 1e-11, np.maximum.accumulate(cycles - lift) + lift, cycles
    ), power[order]


def _folded(cycles: Floats, power: Floats) -> tuple[Floats, Floats, bool | None]:
    """The spectrum on [0, 0.5] cycles/sample, and whether its sides differ: None if it has only one."""
    if cycles.min() < -0.501 or cycles.max() > 1.002:
        raise ReadError(
            f"The frequencies reach {np.abs(cycles).max():.3g} times the sample rate. "
            "Check their unit and the rate.",
            code="bad-spectrum",
        )
    other = (cycles < 0) | (cycles > 0.501)
    if other.all():
        raise ReadError(
            "The table has no frequency between zero and half the sample rate.", code="bad-spectrum"
        )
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


def _undo_detrending_by_frequency(cycles: Floats, power: Floats) -> tuple[Floats, list[str], list[Message]]:
    """`undo_detrending` for a two-sided table that holds the bins of a transform, in any order."""
    nearest = np.round(cycles * cycles.size)
    bins = (nearest % cycles.size).astype(int)
    if np.abs(cycles * cycles.size - nearest).max() > 0.2 or np.unique(bins).size < bins.size:
        return power, [], []
    whole, notes, warnings = undo_detrending(power[np.argsort(bins)])
    return whole[bins], notes, warnings


def _partial_band(span: str, repair: bool) -> list[Message]:
    """The question about a table that leaves part of the band out, or the warning once it is answered."""
    if not repair:
        raise ReadError(span, "repair", [(True, "take the power outside it as zero")], code="partial-band")
    return [Message("repaired", f"{span} The rest was taken as zero.")]


def _extend_iq(cycles: Floats, power: Floats, repair: bool) -> tuple[Floats, Floats, list[Message]]:
    """The spectrum on [−0.5, 0.5] cycles/sample, whose two ends are one frequency."""
    cycles, power = _rising(cycles, power)
    gap, warnings = cycles[0] + 1 - cycles[-1], []
    span = (
        f"The table covers {cycles[0]:.4g} to {cycles[-1]:.4g} cycles/sample, where the whole band is 1 wide."
    )
    if gap < -0.004:
        raise ReadError(f"{span} Check the frequencies’ unit and the sample rate.", code="bad-spectrum")
    if gap > max(1.5 * np.diff(cycles)[[0, -1]].sum(), 1e-3):
        warnings = _partial_band(span, repair)
        cycles, power = np.r_[cycles[0] - 1e-10, cycles, cycles[-1] + 1e-10], np.r_[0, power, 0]
    inner = np.unique(cycles - np.round(cycles))
    inner = inner[(np.abs(inner) < 0.5 - 1e-11) & (np.diff(inner, prepend=-1) > 5e-12)]
    knots: Floats = np.r_[-0.5, inner, 0.5]
    reaches_both_ends = cycles[0] <= -0.5 + 1e-9 and cycles[-1] >= 0.5 - 1e-9
    return knots, np.interp(knots, cycles, power, period=None if reaches_both_ends else 1), warnings


def _extend_real(cycles: Floats, power: Floats, repair: bool) -> tuple[Floats, Floats, list[Message]]:
    """Extended to both ends of the band: level over a last step or so, and otherwise only on request."""
    reach = 1.5 * np.diff(cycles)[[0, -1]] if cycles.size > 1 else np.zeros(2)
    low, high = cycles[0] > max(reach[0], 1e-3), 0.5 - cycles[-1] > max(reach[1], 1e-3)
    span = (
        f"The table covers only {cycles[0]:.4g} to {cycles[-1]:.4g} of the band from 0 to 0.5 cycles/sample."
    )
    warnings = _partial_band(span, repair) if low or high else []
    if low:
        cycles, power = np.r_[cycles[0] - 1e-10, cycles], np.r_[0, power]
    if high:
        cycles, power = np.r_[cycles, cycles[-1] + 1e-10], np.r_[power, 0]
    knots: Floats = np.r_[0, cycles[(cycles > 1e-11) & (cycles < 0.5 - 1e-11)], 0.5]
    return knots, np.interp(knots, cycles, power), warnings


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


def _over_the_band(cycles: Floats, power: Floats, headings: str, options: Options) -> _Curve:
    """The spectrum over the whole band: 0 to 0.5 cycles/sample if it is real, and −0.5 to 0.5 for I/Q."""
    half, mean, sides_differ = _folded(cycles, power)
    two_sided, iq = sides_differ is not None, sides_differ if options.iq is None else options.iq
    notes, warnings = list[str](), list[Message]()
    if options.suspects != "keep" and two_sided:
        power, notes, warnings = _undo_detrending_by_frequency(cycles, power)
        half, mean, _ = _folded(cycles, power)
    elif options.suspects != "keep":
        mean, notes, warnings = undo_halved_ends(half, mean, headings)
    if iq and two_sided:
        cycles, power, band_warnings = _extend_iq(cycles, power, options.repair)
        if options.iq is None:
            notes.append("The two sides differ, so the samples are I/Q.")
        return _Curve(cycles, power, two_sided, notes, warnings + band_warnings)
    if two_sided:
        notes.append("The table is two-sided; it was folded onto 0 to π.")
    if sides_differ:
        text = "The two sides differ, which a real signal's spectrum cannot. They were averaged."
        warnings.append(Message("sides-averaged", text))
    cycles, power, band_warnings = _extend_real(half, mean, options.repair)
    if iq:
        cycles, power = np.r_[-cycles[:0:-1], cycles], np.r_[power[:0:-1], power]
        notes.append("The table is one-sided; it was mirrored for I/Q.")
    return _Curve(cycles, power, two_sided, notes, warnings + band_warnings)


def fit_spectrum(
    values: Floats, name: str, axis: Column | None, settings: list[str], options: Options
) -> Reading:
    """The signal whose spectrum joins the table's points with straight lines in linear power."""
    if axis is None and (band := metadata.band(settings)):
        axis = Column("Hz", np.linspace(*band, values.size))
    x = np.arange(1.0, values.size + 1) if axis is None else axis.values
    present = ~np.isnan(values) & ~np.isnan(x)
    if np.count_nonzero(present) < 2 or np.ptp(x[present]) == 0:
        raise ReadError("A spectrum needs values at two frequencies or more.", code="too-few-values")
    power, scale_note = linear_power(values[present], name, settings, options.scale)
    if axis is not None:
        cycles, unit_note = in_cycles(Column(axis.name, x[present]), power, settings, options)
    elif options.iq:
        reason = "An I/Q spectrum needs a column of frequencies, to show where zero is."
        raise ReadError(reason, code="bad-spectrum")
    else:
        cycles = _implied_frequencies(np.interp(x, x[present], power))[present]
        unit_note = "There is no frequency column, so the values were spread evenly from 0 to π."
    curve = _over_the_band(cycles, power, " ".join([name, *settings]), options)
    omega, warnings = 2 * np.pi * curve.cycles, curve.warnings
    if missing := np.count_nonzero(~present):
        warnings.append(
            Message("missing-values", f"Straight lines bridge {counted(missing, 'missing value')}.")
        )
    knots, heights = (omega, curve.power) if omega.size <= MAX_KNOTS else _thinned(omega, curve.power)
    if knots.size < omega.size:
        text = f"The table's {omega.size:,} frequencies were averaged down to {knots.size:,}."
        warnings.append(Message("spectrum-thinned", text))
    if axis is None:
        warnings += _both_sides_warnings(power)
    order = np.argsort(x)
    return Reading(
        Tabulated(knots.tolist(), heights.tolist()),
        f"straight lines through {knots.size:,} points of the spectrum",
        x[order],
        values[order],
        (omega, curve.power * np.ptp(omega) / np.trapezoid(curve.power, omega)),
        None,
        [scale_note, unit_note, *curve.notes],
        warnings,
        two_sided=curve.two_sided,
    )
