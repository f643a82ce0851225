"""What spectral estimators do to the bins at the ends of the band, and how to undo it.

A one-sided estimate, such as Welch's, doubles every bin but those at zero and the Nyquist frequency. Removing
each segment's mean or trend, as SciPy does by default, lowers the bins near zero. A mean that is left in
makes a line there.
"""

import re
from functools import cache
from itertools import product

import numpy as np

from .._support.checks import Floats
from .._support.messages import Message, ReadError
from ..files.tables.table import Data, Suspect

_BINS = 6
# Longer segments leave the same pattern, bin for bin.
_LONGEST = 64
# Each with the misfit that it is charged for being less usual than the first.
_WINDOWS = {"hann": 0, "hamming": 4, "boxcar": 4, "blackman": 6, "blackmanharris": 8}
_REMOVED = np.array([[0], [6]])  # Likewise for the removal of a mean, and of a trend.
# The bin at zero is real, so it scatters more than the others.
_WEIGHTS = np.r_[0.5, np.ones(_BINS - 1)]
_HALF = np.log(0.5)
_ONE_SIDED = re.compile(r"(?:one|single|1)[- _]?sided|welch", re.IGNORECASE)
# A smaller change in the correlation at lags 1 and 2 is not worth a question.
_MATTERS = 0.002
# Halved end bins show a table to be an estimate, so its usual marks are allowed for, up to this change.
_ROUTINE = 0.05


def _scatter(power: Floats) -> float:
    """Of an estimate's log. Third differences leave that, and little of a smooth curve."""
    return float(np.median(np.abs(np.diff(np.log(np.maximum(power, 1e-300)), 3)))) / 3


@cache
def _patterns(length: int) -> Floats:
    """The mean estimate in the lowest bins, by window, by what is removed (first, nothing) and by shape.

    Near zero, a spectrum is taken for a Gauss–Markov one over a floor.
    """
    from scipy.signal import get_window  # It is slow to import, and seldom needed.

    time = np.arange(length)
    covariances = np.exp(-np.geomspace(0.3, 200, 60)[:, None, None] * np.abs(time[:, None] - time) / length)
    waves = np.exp(-2j * np.pi * np.outer(range(_BINS), time) / length)
    basis = np.linalg.qr(np.vander(time, 2, increasing=True))[0]
    found = []
    for window, terms in product(_WINDOWS, range(3)):
        rows = get_window(window, length) * waves
        rows -= rows @ basis[:, :terms] @ basis[:, :terms].T
        peaks = sum(((part @ covariances) * part).sum(axis=-1) for part in (rows.real, rows.imag))
        found.append(np.vstack([peaks, (np.abs(rows) ** 2).sum(axis=-1)]))
    estimates = np.reshape(found, (len(_WINDOWS), 3, -1, _BINS))
    estimates /= estimates[:, :1, :, -1:]
    floors = np.array([0, 0.5, 2, 8])[:, None, None]
    mixed = estimates[:, :, None, :-1] + floors * estimates[:, :, None, -1:]
    return mixed.reshape(len(_WINDOWS), 3, -1, _BINS)


def _restored(low: Floats, length: int, scatter: float) -> Floats:
    """The lowest bins as they would be with nothing removed. They stay if no removal fits them."""
    patterns = _patterns(min(length, _LONGEST))
    # With no window, the first bin is left empty.
    seen, expected = (np.log(np.maximum(each, 1e-3 * each[..., 1:2])) for each in (low, patterns))
    scales = np.average(seen - expected, axis=-1, weights=_WEIGHTS, keepdims=True)
    # Neighbouring bins share some of their scatter, which hides it from `_scatter`.
    misfits = (seen - expected - scales) ** 2 @ _WEIGHTS / (2 * scatter**2 + 0.02**2)
    misfits += np.array([*_WINDOWS.values()])[:, None, None]
    charged = misfits[:, 1:] + _REMOVED
    if charged.min() > min(misfits[:, 0].min() - 1, 35):
        return low
    # Where several removals fit, the middle one of their amounts is the safest.
    amounts = (np.exp(scales[:, 1:]) * (patterns[:, :1] - patterns[:, 1:])).reshape(-1, _BINS)
    order = np.argsort(amounts.sum(axis=1))
    odds = np.exp((charged.min() - charged.ravel()[order]) / 2).cumsum()
    chosen = order[np.searchsorted(odds, odds[-1] / 2)]
    return low + np.maximum(amounts[chosen], 0)


def _without_detrending(power: Floats, estimated: bool) -> Floats:
    """`power` holds every bin of a transform, in its order: zero first, and the negative frequencies last.

    A very short table can fit by chance, so it is changed only if it is known to be `estimated`.
    """
    near = np.arange(1 - _BINS, _BINS)
    if power.size < (16 if estimated else 32) or not power[near[near != 0]].all():
        return power
    if power[0] >= 0.8 * min(power[1:3].max(), power[-2:].max()):
        return power
    # The geometric mean of the two sides is free of any slope through zero.
    low, whole = np.sqrt(power[:_BINS]) * np.sqrt(power[-np.arange(_BINS)]), power.copy()
    # In a short table a curve's own bends pass for scatter. Short segments are many, and scatter little.
    scatter = min(_scatter(power[2 : min(power.size // 2 + 1, 66)]), 0.002 * power.size)
    whole[near] += (_restored(low, power.size, scatter) - low)[np.abs(near)]
    return whole


def _without_line(cycles: Floats, power: Floats) -> Floats:
    """Bins at zero are levelled if they stand far over level neighbours, and hold much of the power."""
    bins = np.abs(cycles / np.median(np.diff(np.unique(cycles)))).round()
    for width in range(1, 5) if power.size >= 24 else ():  # A window's main lobe can fill four bins.
        inside, beside = bins < width, (bins >= width) & (bins < width + 8)
        if not inside.any() or np.count_nonzero(beside) < 8:
            break
        # The flank of a signal's own peak falls further than this within as many bins.
        if power[bins == width].max(initial=0) < 3 * (level := np.median(power[beside])):
            is_line = (power[inside] - level).sum() > 0.05 * power.sum() and power[inside].max() > 20 * level
            return np.where(inside & is_line, np.median(power[beside & (bins < width + 3)]), power)
    return power


def _expected(inward: Floats) -> tuple[float, float]:
    """The log power that the bins next to an end point to, and its uncertainty. A spectrum is even there."""
    logs = np.log(np.maximum(inward[1:34], 1e-300))
    scatter = _scatter(inward[1:34])
    bend = float(logs[0] - logs[1])
    if abs(bend) < 3 * scatter:
        return float(logs[:3].mean()), 1.6 * scatter + 0.01
    # The flank of a resonance is a parabola in 1/f, and that of a notch is one in f.
    change = -np.sign(bend) * np.log(max((4 - np.exp(min(abs(bend), 9))) / 3, 0.2 if bend > 0 else 0.01))
    return float(logs[0] + change), 2 * scatter + abs(float(change)) / 2 + 0.01


def _one_side(cycles: Floats, power: Floats, words: str) -> Floats:
    """Rising frequencies, with end bins that were halved restored. `words` are the file's headings."""
    steps = np.diff(cycles)
    if cycles.size < 9 or cycles[0] > 1e-9 or np.ptp(steps) > 0.05 * steps.min() + 2e-4:
        return power
    has_top = 0.5 - cycles[-1] < steps[-1] / 4
    (low, low_doubt), (high, high_doubt) = _expected(power), _expected(power[::-1])
    # Removing each segment's mean takes the first bin lower still, so that is no evidence against.
    dips = np.log(np.maximum(power[[0, -1]], 1e-300)) - [low, high]
    ends = [(max(dips[0], _HALF), low_doubt), (dips[1], high_doubt)] if has_top else [(dips[0], low_doubt)]
    odds = sum((dip**2 - (dip - _HALF) ** 2) / (2 * doubt**2) for dip, doubt in ends)
    odd_length = abs(0.5 - cycles[-1] - steps[-1] / 2) < steps[-1] / 8
    plausible = abs(ends[-1][0] - _HALF) < 3 * ends[-1][1] + 0.05 or (odd_length and dips[0] < _HALF)
    if not (plausible and odds > (-2 if _ONE_SIDED.search(words) else 1)):
        return power
    whole = power.copy()
    whole[[0, -1] if has_top else 0] *= 2
    negative_side = whole[-2:0:-1] if has_top else whole[:0:-1]
    return _without_detrending(np.r_[whole, negative_side], estimated=True)[: power.size]


def settle_artefacts(data: Data, cycles: Floats, power: Floats, answer: str | None) -> Floats:
    """The power as it stands, or without the estimator's marks if they are plain or are to be dropped."""
    whole, order = _without_line(cycles, power).copy(), np.argsort(cycles)
    has_line, bins = (whole != power).any(), np.round(cycles * cycles.size).astype(int) % cycles.size
    if two_sided := cycles.min() < 0 or cycles.max() > 0.501:
        order, offsets = np.argsort(bins), cycles * cycles.size
        is_transform = np.abs(offsets - offsets.round()).max() < 0.2 and np.unique(bins).size == bins.size
        whole[order] = _without_detrending(whole[order], False) if is_transform else whole[order]
    else:
        whole[order] = _one_side(cycles[order], whole[order], " ".join([data.label, *data.table.metadata]))
    waves = np.exp(2j * np.pi * np.outer([1, 2], cycles))
    shift = np.abs((waves if two_sided else waves.real) @ (whole / whole.sum() - power / power.sum())).max()
    cause = "has a line at zero, as a mean that was left in makes"
    if not has_line:
        cause = "dips at its ends, as Welch's estimate does by halving the end bins and removing the mean"
    reason = f"The spectrum {cause}. That moves the correlation by {shift:.2g}."
    if answer is None and shift <= _ROUTINE and not has_line and whole[order[-1]] == 2 * power[order[-1]] > 0:
        data.table.notes.append("The table is a one-sided estimate, and its low end bins were allowed for.")
        return whole
    if answer is None and shift > _MATTERS:
        choices = [("drop", "correct for that"), ("keep", "the spectrum is right as it stands")]
        raise ReadError(reason, "suspects", choices, code="outliers")
    if answer and (whole != power).any():
        message = Message(
            "outliers", f"{reason} It was {'undone' if answer == 'drop' else 'kept'}, as asked."
        )
        lines = map(data.table.line_of, data.rows_of(np.flatnonzero(whole != power)).tolist())
        data.suspects.append(Suspect(tuple(lines), message, answer == "drop"))
        data.table.notes.append(message)
    return whole if answer == "drop" else power
