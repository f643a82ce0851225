"""A mean, or a receiver's DC offset, that was left in a recording shows in its spectrum as a line at zero."""

import numpy as np

from ..._support.checks import Floats
from ..estimation.units import linear_power
from ..model import Options, ReadError
from ..tables.table import Picked
from .suspects import Finding

_WIDEST = 4  # The bins from zero that a window's main lobe can fill.
_BESIDE = 8


def _from_zero(picked: Picked) -> Floats:
    """Each value's distance from zero, in bins."""
    if picked.axis is None:
        return np.arange(picked.values.size, dtype=float)
    frequencies = picked.axis.values
    steps = np.diff(np.unique(frequencies[np.isfinite(frequencies)]))
    return np.abs(frequencies / np.median(steps)).round() if steps.size else frequencies * np.nan


def line_at_zero(
    picked: Picked, others: list[Finding], settings: list[str], options: Options
) -> list[Finding]:
    """The bins at zero, if they stand far over level neighbours and hold much of the power."""
    if np.iscomplexobj(picked.values) or picked.values.size < 2 * (_WIDEST + _BESIDE):
        return []
    values = picked.values.astype(float)
    for finding in others:
        values[finding.positions] = np.nan
    rows = np.flatnonzero(~np.isnan(values))
    try:
        power = linear_power(values[rows], picked.sources[0].name, settings, options.scale)[0]
    except ReadError:  # The fit asks about that.
        return []
    bins = _from_zero(picked)[rows]
    for width in range(1, _WIDEST + 1):
        inside, beside = bins < width, (bins >= width) & (bins < width + _BESIDE)
        if not inside.any() or np.count_nonzero(beside) < _BESIDE:
            break
        # The flank of an honest peak falls further than this within as many bins.
        if power[bins == width].max(initial=0) < 3 * (level := np.median(power[beside])):
            share = (power[inside] - level).sum() / power.sum()
            if share < 0.05 or power[inside].max() < 20 * level:
                break
            reason = f"carries {min(share, 0.99):.0%} of the power at zero, as a mean that was left in would"
            nearest = values[rows[beside & (bins < width + 3)]]
            return [Finding(rows[inside], reason, sure=False, instead=float(np.median(nearest)))]
    return []
