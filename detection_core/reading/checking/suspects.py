"""Values that may not be samples, judged by the values alone. This catches what a table's layout hides.

A value is dropped when something besides its size tells against it: it counts or sums the others, it is
a code, or it stands apart at an end of the record. One that is merely large enough to decide the fit is
kept, and named. In a recording that is to be searched, large values are the point, so only the codes that
the file declares are dropped.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..._support.checks import Floats, Samples
from ..._support.messages import Message
from ..model import FEWEST_SAMPLES
from . import outliers, sentinels, totals
from .levels import Levels, with_gaps_at
from .misfit import grows
from .screening import Flagged


class _SuspectSearch:
    """A series with its suspect values so far. Each step sees it without what the earlier steps found."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.found: list[Flagged] = []

    def add(self, flagged: Iterable[Flagged]) -> bool:
        """Record these values and blank them. Tells whether any were new."""
        before = len(self.found)
        for each in list(flagged):
            if (positions := each.positions[~np.isnan(self.values[each.positions])]).size:
                self.found.append(each._replace(positions=positions))
                self.values = with_gaps_at(self.values, positions)
        return len(self.found) > before

    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))


def _series_steps(search: _SuspectSearch) -> None:
    search.add(totals.subtotals(search.values))
    search.add(totals.count_and_total(search.values))
    steps: list[Callable[[Floats, Levels], Iterator[Flagged]]]
    steps = [
        sentinels.outside_range,
        sentinels.within_range,
        sentinels.stuck,
        outliers.isolated,
        outliers.dominant,
    ]
    levels = None
    for step in steps:
        # The largest values of a growing record are its end, and the fit has its own warning for that.
        if search.count() < FEWEST_SAMPLES or (step is outliers.isolated and grows(search.values)):
            break
        levels = levels or Levels(search.values)
        if levels.levels.size > 1 and search.add(step(search.values, levels)):
            levels = None


def _recording_steps(search: _SuspectSearch) -> None:
    for step in (totals.subtotals, totals.count_and_total, sentinels.undeclared):
        search.add(each._replace(sure=False) for each in step(search.values))


def in_series(values: Samples, declared: Sequence[float], is_recording: bool) -> list[Flagged]:
    """The suspect values of a series. `declared` are the file's own codes for a missing value."""
    found: list[Flagged] = []
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values.real,):
        search = _SuspectSearch(np.asarray(part, dtype=float))
        for each in found:
            search.values = with_gaps_at(search.values, each.positions)
        with np.errstate(all="ignore"):
            search.add(sentinels.declared(search.values, declared))
            (_recording_steps if is_recording else _series_steps)(search)
        found += search.found
    return found


def in_curve(values: Samples, is_spectrum: bool, has_axis: bool) -> list[Flagged]:
    """The suspect values of a spectrum or an autocorrelation, where a lone peak is no cause for doubt."""
    if np.iscomplexobj(values) or np.count_nonzero(np.isfinite(values)) < 8:
        return []
    real = np.where(np.isfinite(values), values.real, np.nan)
    with np.errstate(all="ignore"):
        found = [] if has_axis else list(totals.count_and_total(real))
        # Lag 0 cannot be 0. A spectrum can, but transforms give one more value than a power of two.
        if not (found or has_axis or real[0]) and (not is_spectrum or (real.size - 2).bit_count() == 1):
            reason = Message("outliers", "looks like the heading of an unnamed column")
            found.append(Flagged(np.arange(1), reason))
        for each in found:
            real = with_gaps_at(real, each.positions)
        if is_spectrum and np.count_nonzero(~np.isnan(real)) >= 8:
            found += sentinels.in_spectrum(real)
    return found
