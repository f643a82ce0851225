"""A recording's time column: the samples that it skips, and the rate that it shows."""

import re

import numpy as np

from ..._support.checks import Array
from ..._support.messages import Message, ReadError, counted
from ..formats.limits import MAX_SAMPLES
from .metadata import MULTIPLES
from .table import Column

_SECONDS = re.compile(r"(?:^|[ _/(\[])([mµμun]?)(?:s|secs?|seconds?)[)\]]?$", re.IGNORECASE)


def _on_linear_scale(column: Column) -> Array:
    """A column's times. Numbers such as 19580329 and 195803 are dates, and become days."""
    values = column.values
    for unit in (100, 1) if column.kind == "number" and values.min() > 150_000 else ():
        years, months = np.divmod(values // unit, 100)
        days = values % unit if unit > 1 else np.ones_like(values)
        valid = (years > 1500) & (years < 2500) & (months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)
        if valid.all() and not (values % 1).any():
            starts = ((years - 1970) * 12 + months - 1).astype(int).astype("datetime64[M]")
            return starts.astype("datetime64[D]").astype(float) + days
    return values


def on_even_grid(values: Array, time: Column) -> tuple[Array, list[Message]]:
    """The values with NaN wherever the time column skips, and warnings."""
    if np.isnan(time.values).any():
        text = "Some times are absent or in a form that is not read, so skipped rows could not be looked for."
        return values, [Message("times-unread", text)]
    steps = np.diff(_on_linear_scale(time))
    steps = steps * np.sign(np.median(steps))
    if np.mean(steps <= 0) > 0.25:
        text = (
            "The times repeat or go back, so the rows are several series, or are out of order, and are not "
            "evenly spaced. They were read as they stand: sort them, or keep one series."
        )
        return values, [Message("several-series", text)]
    ratios = steps / np.quantile(steps, 0.4, method="lower") if (steps > 0).all() else np.zeros(1)
    counts = np.round(ratios / np.mean(ratios[ratios < 1.5])) if ratios.any() else ratios
    if (counts < 1).any() or np.mean(np.abs(ratios - counts) > 0.25) > 0.05:
        text = "The times are not evenly spaced. The model assumes that they are"
        return values, [Message("uneven-times", f"{text}: resample the data if that matters.")]
    if counts.sum() >= MAX_SAMPLES:
        text = f"With the gaps in its time column, the record spans more than {MAX_SAMPLES:,} samples."
        raise ReadError(text, code="too-large")
    if not (skips := np.count_nonzero(counts > 1)):
        return values, []
    spread = np.full(int(counts.sum()) + 1, np.nan, dtype=values.dtype)
    spread[np.r_[0, np.cumsum(counts)].astype(int)] = values
    text = (
        f"The time column skips {counted(spread.size - values.size, 'sample')} in {counted(skips, 'place')}."
    )
    return spread, [Message("time-skips", text)]


def rate_of(time: Column | None, guess: bool = False) -> float | None:
    """The sample rate in Hz, where the times are even and their unit is known. A `guess` takes seconds."""
    unit = time and _SECONDS.search(time.name)
    if time is None or not (unit or guess or time.kind == "date") or time.values.size < 2:
        return None
    steps = np.abs(np.diff(time.values[:100_000]))
    usual = steps[np.abs(steps - np.median(steps)) < 0.25 * np.median(steps)]
    if 2 * usual.size <= steps.size:
        return None
    seconds = float(usual.mean()) * (MULTIPLES[unit[1].lower()] if unit and time.kind != "date" else 1)
    return float(f"{1 / seconds:.6g}") if 1e-30 < seconds < 1e30 else None
