"""A tabulated spectrum: its sides, its reach, and the straight lines through it."""

import numpy as np

from .._support.checks import Floats
from .._support.messages import ReadError, counted
from ..files.tables import metadata
from ..files.tables.options import Options
from ..files.tables.table import Column, Data
from ..signals import Tabulated
from ..signals.spectra import MAX_KNOTS
from .artefacts import settle_artefacts
from .fit import Fit
from .units import in_cycles, is_symmetric, linear_power


def _implied_frequencies(power: Floats, iq: bool | None) -> Floats:
    """Frequencies in cycles/sample for a table that has none. It must be one side of a real spectrum."""
    advice = "Add a column of frequencies, to show where zero is."
    if iq or is_symmetric(power[1:]) or is_symmetric(power):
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


def _allow_partial_band(data: Data, cycles: Floats, repair: bool) -> None:
    """Ask about a table that leaves part of the band out, or warn once that is answered."""
    span = f"The table covers only {cycles[0]:.4g} to {cycles[-1]:.4g} cycles/sample."
    if not repair:
        raise ReadError(span, "repair", [(True, "take the power outside it as zero")], code="repair")
    data.table.warn("repair", f"{span} The rest was taken as zero.")


def _extend_iq(data: Data, cycles: Floats, power: Floats, repair: bool) -> tuple[Floats, Floats]:
    """The spectrum on [−0.5, 0.5] cycles/sample, whose two ends are one frequency."""
    cycles, power = _rising(cycles, power)
    if cycles[0] + 1 - cycles[-1] > max(1.5 * np.diff(cycles)[[0, -1]].sum(), 1e-3):
        _allow_partial_band(data, cycles, repair)
        cycles, power = np.r_[cycles[0] - 1e-10, cycles, cycles[-1] + 1e-10], np.r_[0, power, 0]
    inner = np.unique(cycles - np.round(cycles))
    inner = inner[(np.abs(inner) < 0.5 - 1e-11) & (np.diff(inner, prepend=-1) > 5e-12)]
    knots: Floats = np.r_[-0.5, inner, 0.5]
    reaches_both_ends = cycles[0] <= -0.5 + 1e-9 and cycles[-1] >= 0.5 - 1e-9
    return knots, np.interp(knots, cycles, power, period=None if reaches_both_ends else 1)


def _extend_real(data: Data, cycles: Floats, power: Floats, repair: bool) -> tuple[Floats, Floats]:
    """Extended to both ends of the band: level over a last step or so, and otherwise only on request."""
    reach = 1.5 * np.diff(cycles)[[0, -1]] if cycles.size > 1 else np.zeros(2)
    low, high = cycles[0] > max(reach[0], 1e-3), 0.5 - cycles[-1] > max(reach[1], 1e-3)
    if low or high:
        _allow_partial_band(data, cycles, repair)
    if low:
        cycles, power = np.r_[cycles[0] - 1e-10, cycles], np.r_[0, power]
    if high:
        cycles, power = np.r_[cycles, cycles[-1] + 1e-10], np.r_[power, 0]
    knots: Floats = np.r_[0, cycles[(cycles > 1e-11) & (cycles < 0.5 - 1e-11)], 0.5]
    return knots, np.interp(knots, cycles, power)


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
        return *_extend_iq(data, cycles, power, options.repair), True
    notes += ["The table is two-sided; its sides were averaged."] if two_sided else []
    cycles, power = _extend_real(data, half, mean, options.repair)
    if iq:
        cycles, power = np.r_[-cycles[:0:-1], cycles], np.r_[power[:0:-1], power]
        notes.append("The table is one-sided; it was mirrored for I/Q.")
    return cycles, power, two_sided


def fit_spectrum(data: Data, options: Options) -> Fit:
    """The signal whose spectrum joins the table's points with straight lines in linear power."""
    values, axis, table = data.values.real, data.axis, data.table
    if axis is None and (band := metadata.band(table.metadata)):
        axis = Column("Hz", np.linspace(*band, values.size))
    x = axis.reals if axis else np.arange(1.0, values.size + 1)
    present = ~np.isnan(values) & ~np.isnan(x)
    if np.count_nonzero(present) < 2 or np.ptp(x[present]) == 0:
        raise ReadError("A spectrum needs values at two frequencies or more.", code="bad-values")
    if missing := np.count_nonzero(~present):
        table.warn("missing-values", f"Straight lines bridge {counted(missing, 'missing value')}.")
        data.take(np.flatnonzero(present))
    power, scale_note = linear_power(values[present], data.sources[0].name, table.metadata, options.scale)
    if axis:
        cycles, unit_note = in_cycles(x[present], axis.name, power, table.metadata, options)
    else:
        cycles = _implied_frequencies(np.interp(x, x[present], power), options.iq)[present]
        unit_note = "There is no frequency column, so the values were spread evenly from 0 to π."
    table.notes += [scale_note, unit_note]
    cycles, power, two_sided = _over_the_band(data, cycles, power, options)
    omega, order = 2 * np.pi * cycles, np.argsort(x)
    knots, heights = (omega, power) if omega.size <= MAX_KNOTS else _thinned(omega, power)
    model = f"straight lines through {knots.size:,} points of the spectrum"
    model += f", averaged down from {omega.size:,}" if knots.size < omega.size else ""
    measured = omega, power * np.ptp(omega) / np.trapezoid(power, omega)
    signal = Tabulated(knots.tolist(), heights.tolist())
    return Fit(signal, model, x[order], values[order], measured, two_sided=two_sided)
