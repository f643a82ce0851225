"""A tabulated spectrum: its sides, its reach, and the straight lines through it."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..._support.checks import Floats
from ...signals import Tabulated
from ...signals.spectra import MAX_KNOTS
from ..model import Options, ReadError, Reading
from ..tables import metadata as stated
from ..tables.table import Column
from .detrending import with_lowest_bins
from .one_sided import with_whole_ends
from .units import in_cycles, linear_power, mirrored


def _implied_frequencies(power: Floats) -> tuple[Floats, str]:
    """Frequencies in cycles/sample for a table that has none."""
    if mirrored(power[1:]) or mirrored(power):
        raise ReadError(
            "The values are symmetric, as in a two-sided spectrum, but without a frequency column it is not "
            "clear whether zero is at the start or in the middle. Add one, "
            "or keep only the half from zero up."
        )
    return np.linspace(
        0, 0.5, power.size
    ), "There is no frequency column, so the values were spread evenly from 0 to π."


def _both_sides_warnings(power: Floats) -> list[str]:
    """For a table with no frequencies. A whole transform has a power of two of bins, and its ends meet."""
    if power.size < 32 or power.size.bit_count() != 1:
        return []
    logs = np.log(np.maximum(power, 1e-300))
    apart = abs(logs[1:4].mean() - logs[-3:].mean())
    if not apart < min(4 * np.quantile(np.abs(np.diff(logs)), 0.9), np.ptp(logs) / 8):
        return []
    return [
        f"There are {power.size:,} values, and the two ends meet, as in the two-sided spectrum of I/Q "
        "samples. They were read as one side. If they are both, add a column of frequencies."
    ]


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
            "Check their unit and the rate."
        )
    other = (cycles < 0) | (cycles > 0.501)
    if other.all():
        raise ReadError("The table has no frequency between zero and half the sample rate.")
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


def _as_if_not_detrended(cycles: Floats, power: Floats) -> tuple[Floats, list[str], list[str]]:
    """`with_lowest_bins` for a two-sided table that holds the bins of a transform, in any order."""
    nearest = np.round(cycles * cycles.size)
    bins = (nearest % cycles.size).astype(int)
    if np.abs(cycles * cycles.size - nearest).max() > 0.2 or np.unique(bins).size < bins.size:
        return power, [], []
    whole, notes, warnings = with_lowest_bins(power[np.argsort(bins)])
    return whole[bins], notes, warnings


def _whole_circle(cycles: Floats, power: Floats, repair: bool) -> tuple[Floats, Floats, list[str]]:
    """The spectrum on [−0.5, 0.5] cycles/sample, whose two ends are one frequency."""
    cycles, power = _rising(cycles, power)
    gap, warnings = cycles[0] + 1 - cycles[-1], []
    span = (
        f"The table covers {cycles[0]:.4g} to {cycles[-1]:.4g} cycles/sample, where the whole band is 1 wide."
    )
    if gap < -0.004:
        raise ReadError(f"{span} Check the frequencies’ unit and the sample rate.")
    if gap > max(1.5 * np.diff(cycles)[[0, -1]].sum(), 1e-3):
        if not repair:
            raise ReadError(span, "repair", [(True, "take the power outside it as zero")])
        cycles, power = np.r_[cycles[0] - 1e-10, cycles, cycles[-1] + 1e-10], np.r_[0, power, 0]
        warnings.append(f"{span} The rest was taken as zero.")
    inner = np.unique(cycles - np.round(cycles))
    inner = inner[(np.abs(inner) < 0.5 - 1e-11) & (np.diff(inner, prepend=-1) > 5e-12)]
    knots: Floats = np.r_[-0.5, inner, 0.5]
    reaches_both_ends = cycles[0] <= -0.5 + 1e-9 and cycles[-1] >= 0.5 - 1e-9
    return knots, np.interp(knots, cycles, power, period=None if reaches_both_ends else 1), warnings


def _whole_band(cycles: Floats, power: Floats, repair: bool) -> tuple[Floats, Floats, list[str]]:
    """Extended to both ends of the band: level over a last step or so, and otherwise only on request."""
    reach = 1.5 * np.diff(cycles)[[0, -1]] if cycles.size > 1 else np.zeros(2)
    low, high = cycles[0] > max(reach[0], 1e-3), 0.5 - cycles[-1] > max(reach[1], 1e-3)
    span = (
        f"The table covers only {cycles[0]:.4g} to {cycles[-1]:.4g} of the band from 0 to 0.5 cycles/sample."
    )
    if (low or high) and not repair:
        raise ReadError(span, "repair", [(True, "take the power outside it as zero")])
    if low:
        cycles, power = np.r_[cycles[0] - 1e-10, cycles], np.r_[0, power]
    if high:
        cycles, power = np.r_[cycles, cycles[-1] + 1e-10], np.r_[power, 0]
    knots: Floats = np.r_[0, cycles[(cycles > 1e-11) & (cycles < 0.5 - 1e-11)], 0.5]
    return (
        knots,
        np.interp(knots, cycles, power),
        [f"{span} The rest was taken as zero."] if low or high else [],
    )


def _thinned(omega: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Fewer points, placed where the spectrum changes most, each holding the mean power around it."""
    changes = [np.diff(omega), np.abs(np.diff(power)), np.abs(np.diff(np.log(power + 1e-12)))]
    progress = np.r_[0, np.cumsum(sum(change / (change.sum() or 1) for change in changes))]
    picks = np.searchsorted(progress, np.linspace(0, progress[-1], MAX_KNOTS)[:-1])
    knots = omega[np.union1d(picks, [omega.size - 1])]
    edges = np.r_[omega[0], (knots[1:] + knots[:-1]) / 2, np.pi]
    fine = np.union1d(omega, edges)
    total = cumulative_trapezoid(np.interp(fine, omega, power), fine, initial=0)
    return knots, np.maximum(np.diff(np.interp(edges, fine, total)) / np.diff(edges), 0)


def fit_density(
    values: Floats, name: str, axis: Column | None, settings: list[str], options: Options
) -> Reading:
    """The signal whose spectrum joins the table's points with straight lines in linear power."""
    if axis is None and (band := stated.band(settings)):
        axis = Column("Hz", np.linspace(*band, values.size))
    present = ~np.isnan(values) & (True if axis is None else ~np.isnan(axis.values))
    if np.count_nonzero(present) < 2 or (axis and np.ptp(axis.values[present]) == 0):
        raise ReadError("A spectrum needs values at two frequencies or more.")
    power, scale_note = linear_power(values[present], name, settings, options.scale)
    if axis is None and options.iq:
        raise ReadError("An I/Q spectrum needs a column of frequencies, to show where zero is.")
    if axis is None:
        cycles, unit_note = _implied_frequencies(
            np.interp(np.arange(values.size), np.flatnonzero(present), power)
        )
        cycles, doubts = cycles[present], _both_sides_warnings(power)
    else:
        cycles, unit_note = in_cycles(Column(axis.name, axis.values[present]), power, settings, options)
        doubts = []
    half, mean, uneven = _folded(cycles, power)
    iq, notes, warnings = bool(uneven) if options.iq is None else options.iq, list[str](), list[str]()
    if uneven is not None and options.suspects != "keep":
        power, notes, warnings = _as_if_not_detrended(cycles, power)
        if notes or warnings:
            half, mean, _ = _folded(cycles, power)
    if iq and uneven is not None:
        cycles, power, band_warnings = _whole_circle(cycles, power, options.repair)
        notes += ["The two sides differ, so the samples are I/Q."] if options.iq is None else []
    else:
        if uneven is not None:
            notes.append("The table is two-sided; it was folded onto 0 to π.")
        elif options.suspects != "keep":
            mean, notes, warnings = with_whole_ends(half, mean, " ".join([name, *settings]))
        if uneven:
            warnings.append(
                "The two sides differ, which a real signal's spectrum cannot. They were averaged."
            )
        cycles, power, band_warnings = _whole_band(half, mean, options.repair)
        if iq:
            cycles, power = np.r_[-cycles[:0:-1], cycles], np.r_[power[:0:-1], power]
            notes.append("The table is one-sided; it was mirrored for I/Q.")
    if not present.all():
        warnings.append(f"{np.count_nonzero(~present):,} missing value(s) were bridged by straight lines.")
    omega = 2 * np.pi * cycles
    knots, heights = (omega, power) if omega.size <= MAX_KNOTS else _thinned(omega, power)
    if knots.size < omega.size:
        warnings.append(f"The table's {omega.size:,} frequencies were averaged down to {knots.size:,}.")
    signal = Tabulated(knots.tolist(), heights.tolist())
    x = np.arange(1.0, values.size + 1) if axis is None else axis.values
    order = np.argsort(x)
    measured = (omega, power * np.ptp(omega) / np.trapezoid(power, omega))
    model = f"straight lines through {knots.size:,} points of the spectrum"
    notes = [scale_note, unit_note, *notes]
    warnings += band_warnings + doubts
    return Reading(
        signal, model, x[order], values[order], measured, None, notes, warnings, two_sided=uneven is not None
    )
