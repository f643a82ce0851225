"""Estimators that remove each segment's mean or trend, as SciPy's do by default, lower the bins near zero."""

from functools import cache
from itertools import product

import numpy as np

from .._support.checks import Floats
from .._support.messages import Message

_BINS = 6
# Longer segments leave the same pattern, bin for bin.
_LONGEST = 64
# Each with the misfit that it is charged for being less usual than the first.
_WINDOWS = {"hann": 0, "hamming": 4, "boxcar": 4, "blackman": 6, "blackmanharris": 8}
_REMOVED = {"mean": 0, "trend": 6}
# The bin at zero is real, so it scatters more than the others.
_WEIGHTS = np.r_[0.5, np.ones(_BINS - 1)]
# A change in the correlation at lag 1 that is worth a warning, as a share of its distance from 1.
_MATTERS = 0.02


def scatter_of(power: Floats) -> float:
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


def _restored(low: Floats, length: int, scatter: float) -> tuple[Floats, str] | None:
    """The lowest bins as they would be with nothing removed, and what was. None if no removal fits them."""
    patterns = _patterns(min(length, _LONGEST))
    # With no window, the first bin is left empty.
    seen, expected = (np.log(np.maximum(each, 1e-3 * each[..., 1:2])) for each in (low, patterns))
    scales = np.average(seen - expected, axis=-1, weights=_WEIGHTS, keepdims=True)
    # Neighbouring bins share some of their scatter, which hides it from `scatter_of`.
    misfits = (seen - expected - scales) ** 2 @ _WEIGHTS / (2 * scatter**2 + 0.02**2)
    misfits += np.array([*_WINDOWS.values()])[:, None, None]
    charged = misfits[:, 1:] + np.array([*_REMOVED.values()])[:, None]
    if charged.min() > min(misfits[:, 0].min() - 1, 35):
        return None
    # Where several removals fit, the middle one of their amounts is the safest.
    amounts = (np.exp(scales[:, 1:]) * (patterns[:, :1] - patterns[:, 1:])).reshape(-1, _BINS)
    order = np.argsort(amounts.sum(axis=1))
    odds = np.exp((charged.min() - charged.ravel()[order]) / 2).cumsum()
    chosen = order[np.searchsorted(odds, odds[-1] / 2)]
    return low + np.maximum(amounts[chosen], 0), [*_REMOVED][np.unravel_index(chosen, charged.shape)[1]]


def _shift(cycles: Floats, before: Floats, after: Floats) -> float:
    """How far the correlation at lag 1 moves, or 0 if that does not matter."""
    waves = np.exp(2j * np.pi * cycles)
    old, new = (waves @ power / power.sum() for power in (before, after))
    return float(abs(new - old)) if abs(new - old) > _MATTERS * (1 - abs(new)) else 0.0


def undo_detrending(power: Floats, estimated: bool = False) -> tuple[Floats, list[str], list[Message]]:
    """The power with what detrending took put back, the notes and the warnings.

    `power` holds every bin of a transform, in its order: zero first, and the negative frequencies last.
    A very short table can fit by chance, so it is changed only if it is known to be `estimated`.
    """
    if power.size < 16 or not (power[1:_BINS].all() and power[-_BINS + 1 :].all()):
        return power, [], []
    cycles, near = np.arange(power.size) / power.size, np.arange(1 - _BINS, _BINS)
    # The geometric mean of the two sides is free of any slope through zero.
    low = np.sqrt(power[:_BINS]) * np.sqrt(power[-np.arange(_BINS)])
    # In a short table a curve's own bends pass for scatter. Short segments are many, and scatter little.
    scatter = min(scatter_of(power[2 : min(power.size // 2 + 1, 66)]), 0.002 * power.size)
    rim = min(power[1:3].max(), power[-2:].max())
    whole = power.copy()
    dips = power[0] < 0.8 * rim and (estimated or power.size >= 32)
    if dips and (found := _restored(low, power.size, scatter)):
        whole[near] += (found[0] - low)[np.abs(near)]
        note = f"What the removal of each segment’s {found[1]} took from the bins near zero was put back."
        if (share := 1 - power.sum() / whole.sum()) < 0.15:
            return whole, [note], []
        remedy = "Estimate the spectrum again from longer segments, or with no detrending."
        warning = f"{note} That is {share:.0%} of the power, so the correlation is rough. {remedy}"
        return whole, [], [Message("detrending-undone", warning)]
    # A dip that no removal explains may be the signal's own, so it stays.
    whole[[-1, 0, 1]] = np.maximum(power[[-1, 0, 1]], rim)
    narrow = low[0] < np.exp(-3 * scatter) * 0.7 * rim and low[2] > 0.8 * low[3:].max()
    if narrow and (shift := _shift(cycles, power, whole)):
        warning = (
            "The spectrum dips just at zero, as it does when each segment’s mean is removed. If that is the "
            f"cause, the correlation at lag 1 is off by about {shift:.1g}: estimate it with no detrending."
        )
        return power, [], [Message("dip-at-zero", warning)]
    return power, [], []
