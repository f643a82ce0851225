"""Places for short labels on curves that lie close together."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .plotting import Trace

# The plot's width is cut into columns. On a phone a label reaches this many to either side, and has this
# share of the plot's height.
_COLUMNS, _REACH, _HEIGHT = 60, 4, 0.06


def labelled(traces: Sequence[Trace], texts: Sequence[str], log: bool) -> list[Trace]:
    """Curves of efficiency on one x, each with its text where that is clearest of the others.

    No label covers another. A curve of another colour than the first goes without if its label would touch
    a curve of its own colour, which it could be taken for.
    """
    if not traces:
        return []
    x, y = np.array(traces[0]["x"]), np.array([trace["y"] for trace in traces], float)
    if log:
        y = np.log(np.where(y > 0, y, np.nan))
        y /= max(-np.nanmin(y, initial=0), 1e-9)
    x = (x - x[0]) / (x[-1] - x[0]) * _COLUMNS
    # For each curve, the least and the greatest height that it has under a label at each point.
    even = np.array([np.interp(np.arange(-_REACH, _COLUMNS + _REACH + 1), x, each) for each in y])
    under = sliding_window_view(even, 2 * _REACH + 1, axis=1)[:, x.round().astype(int)]
    lowest, highest = under.min(axis=2), under.max(axis=2)
    free, found = np.isfinite(y) & (abs(x - _COLUMNS / 2) <= _COLUMNS / 2 - _REACH / 2), list(traces)
    roles = np.array([trace["legendgroup"] for trace in traces])
    # The highest curves are the most crowded, so they choose first.
    for row in np.lexsort((-np.nansum(y, axis=1), roles != roles[0])).tolist():
        # How far each other curve is from the middle of the label, in halves of its height.
        gaps = np.nan_to_num(np.maximum(lowest - y[row], y[row] - highest) / (_HEIGHT / 2), nan=np.inf)
        gaps[row] = np.inf
        alike = gaps[roles == roles[row]].min(axis=0)
        if (usable := free[row] & ((alike > 0.8) | (roles[row] == roles[0]))).any():
            room = gaps.clip(0, 3).sum(axis=0) + 20 * alike.clip(0, 1) - abs(x / _COLUMNS - 0.5)
            at = int(np.where(usable, room, -np.inf).argmax())
            # The spaces keep a dash of the curve from reading as a minus sign.
            found[row] = traces[row] | {"tag": {"text": f"\xa0{texts[row]}\xa0", "at": at}}
            free &= (abs(x - x[at]) > 2.6 * _REACH) | (abs(y - y[row, at]) > 1.6 * _HEIGHT)
    return found
