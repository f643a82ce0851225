"""A mean, or a receiver's DC offset, that was left in a recording shows in its spectrum as a line at zero."""

import numpy as np

from ..._support.checks import Floats
from ..._support.messages import Message, ReadError
from ...estimation.units import linear_power
from ...files.tables.table import ChosenData
from ..model import Options
from .screening import Flagged

_WIDEST = 4  # The bins from zero that a window's main lobe can fill.
_BESIDE = 8


def _from_zero(selection: ChosenData) -> Floats:
    """Each value's distance from zero, in bins."""
    if selection.axis is None:
        return np.arange(selection.values.size, dtype=float)
    frequencies = selection.axis.values
    steps = np.diff(np.unique(frequencies[np.isfinite(frequencies)]))
    return np.abs(frequencies / np.median(steps)).round() if steps.size else frequencies * np.nan


def dc_line(
    selection: ChosenData, others: list[Flagged], settings: list[str], options: Options
) -> list[Flagged]:
    """The bins at zero, if they stand far over level neighbours and hold much of the power."""
    if np.iscomplexobj(selection.values) or selection.values.size < 2 * (_WIDEST + _BESIDE):
        return []
    values = selection.values.astype(float)
    for finding in others:
        values[finding.positions] = np.nan
    rows = np.flatnonzero(~np.isnan(values))
    try:
        power = linear_power(values[rows], selection.sources[0].name, settings, options.scale)[0]
    except ReadError:  # The fit asks about that.
        return []
    bins = _from_zero(selection)[rows]
    for width in range(1, _WIDEST + 1):
        inside, beside = bins < width, (bins >= width) & (bins < width + _BESIDE)
        if not inside.any() or np.count_nonzero(beside) < _BESIDE:
            break
        # The flank of a signal's own peak falls further than this within as many bins.
        if power[bins == width].max(initial=0) < 3 * (level := np.median(power[beside])):
            share = (power[inside] - level).sum() / power.sum()
            if share < 0.05 or power[inside].max() < 20 * level:
                break
            reason = f"carries {min(share, 0.99):.0%} of the power at zero, as a mean that was left in would"
            nearest = values[rows[beside & (bins < width + 3)]]
            return [
                Flagged(
                    rows[inside], Message("dc-line", reason), sure=False, instead=float(np.median(nearest))
                )
            ]
    return []
