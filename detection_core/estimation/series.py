"""A recorded time series: keep its gaps, remove its mean, and fit an autoregressive model."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._support.checks import Array, Flags
from .._support.messages import Message, ReadError, counted
from ..files.tables.table import Column
from ..files.tables.time_axis import on_even_grid
from ..reading.checking.misfit import misfit_warnings
from ..reading.checking.overflow import overflow_warnings
from ..reading.model import FEWEST_SAMPLES, Options, Reading
from .autoregression import all_pole, levinson

_HIGHEST_AUTOMATIC_ORDER = 64
_LAGS_SHOWN = 100


def _lagged_sums(values: Array, lags: int) -> Array:
    """Σ y[i + k]·conj(y[i]) for k from 0 to `lags`. For so few lags, matrix products beat a transform."""
    width = lags + 1
    blocks = np.r_[values, np.zeros(-values.size % width + width)].reshape(-1, width)
    earlier = blocks[:-1].conj().T
    products = np.hstack([earlier @ blocks[:-1], earlier @ blocks[1:]])
    return np.array([products.trace(lag) for lag in range(width)])


def _measured_spectrum(y: Array) -> tuple[Array, Array]:
    """Welch's estimate, two-sided and of mean 1. SciPy's takes one segment at a time, at thrice the cost."""
    size = min(max(y.size // 3, FEWEST_SAMPLES), 2048)
    segments, window = sliding_window_view(y, size)[:: size - size // 2], np.hanning(size + 1)[:-1]
    transform = fft.fft if np.iscomplexobj(y) else fft.rfft
    parts = np.array_split(segments, 1 + len(segments) // 64)
    power = np.sum([(np.abs(transform(part * window)) ** 2).sum(axis=0) for part in parts], axis=0)
    power /= power.mean() or 1
    if np.iscomplexobj(y):
        return 2 * np.pi * fft.fftshift(fft.fftfreq(size)), fft.fftshift(power)
    return 2 * np.pi * fft.rfftfreq(size), power


def _centred(values: Array, present: Array, detrend: bool) -> tuple[Array, list[Message]]:
    """The present values less their mean, or their straight-line trend, and a warning of a trend left in."""
    y = values[present] / (np.abs(values[present]).max() or 1)
    y -= y.mean()
    if y.std() < 1e-14:
        raise ReadError(
            f"Every value is {values[present][0]:g}. A constant has no spectrum to fit.", code="constant"
        )
    time = np.flatnonzero(present) - np.flatnonzero(present).mean()
    trend = time * (time @ y) / (time @ time)
    if detrend and (y - trend).std() < 1e-14:
        raise ReadError(
            "The values lie on a straight line, so nothing is left once the trend is removed.",
            code="constant",
        )
    share = np.vdot(trend, trend).real / np.vdot(y, y).real
    warning = (
        f"The record has a trend: a straight line explains {share:.0%} of its variance. "
        "Consider removing it (detrend)."
    )
    if detrend:
        return y - trend, []
    return y, [Message("trend", warning)] if share > 0.25 else []


def _with_gaps(values: Array, time: Column | None, consecutive: bool) -> tuple[Array, bool, list[Message]]:
    """The values with a NaN for each missing sample, whether the time column skips any, and warnings."""
    missing = np.count_nonzero(np.isnan(values))
    spread, warnings = on_even_grid(values, time) if time else (values, [])
    skips = spread.size > values.size
    if skips and consecutive:
        spread = values
        warnings[-1] = warnings[-1].reworded(f"{warnings[-1]} The rows were taken as consecutive, as asked.")
    if missing:
        warnings.insert(0, Message("missing-values", f"The series has {counted(missing, 'missing value')}."))
    if missing or spread.size > values.size:
        kept = "Gaps are kept in place: only samples that are both present count at each lag."
        warnings[0] = warnings[0].reworded(f"{warnings[0]} {kept}")
    return spread, skips, warnings


def _corrected_for_gaps(
    correlation: Array, present: Flags, highest: int, may_lower: bool
) -> tuple[Array, int, list[Message]]:
    """Gaps take pairs away from each lag. This makes up for that, unless the result is no autocorrelation.

    It also gives the highest order that can be fitted, which stays `highest` unless it `may_lower` that.
    """
    lags = np.arange(correlation.size)
    pairs = np.round(_lagged_sums(present.astype(float), lags.size - 1)) / (present.size - lags)
    if pairs[1] * present.size < FEWEST_SAMPLES / 2:
        reason = "The record has so many gaps that almost no two neighbouring samples are present."
        raise ReadError(reason, code="too-few-values")
    corrected = correlation * pairs[0] / np.maximum(pairs, 1e-9)
    valid = levinson(corrected[: highest + 1])[1].size - 1
    if valid == highest:
        return corrected, highest, []
    # Chance can spoil the far lags alone. Half of the valid ones are then still enough to choose from.
    if may_lower and valid >= 8:
        return corrected, valid // 2, []
    warning = f"The gaps weaken the fitted correlation, by about {1 - pairs[1] / pairs[0]:.1%} at lag 1."
    return correlation, highest, [Message("gaps-weaken-fit", warning)]


def fit_series(values: Array, time: Column | None, options: Options) -> Reading:
    """A Yule–Walker fit, of the order with the least Bayesian information criterion unless one is given."""
    count, automatic = int(np.count_nonzero(~np.isnan(values))), options.order is None
    if count < FEWEST_SAMPLES:
        reason = f"The record has only {counted(count, 'value')}. A fit needs at least {FEWEST_SAMPLES}."
        raise ReadError(reason, code="too-few-values")
    values, time_skips, warnings = _with_gaps(values, time, options.consecutive)
    present = ~np.isnan(values)
    y = np.zeros_like(values)
    y[present], trend_warnings = _centred(values, present, options.detrend)
    highest = min(_HIGHEST_AUTOMATIC_ORDER, count // 5) if options.order is None else options.order
    if highest > count // 2:
        reason = f"order must be at most {count // 2}, half the number of values; got {highest}."
        raise ReadError(reason, code="too-few-values")
    correlation = _lagged_sums(y, max(highest, min(_LAGS_SHOWN, count // 3)))
    correlation /= correlation[0].real
    correlation[0] = 1
    if count < values.size:
        correlation, highest, gap_warnings = _corrected_for_gaps(correlation, present, highest, automatic)
        warnings += gap_warnings
    errors = levinson(correlation[: highest + 1])[1]
    criterion = count * np.log(errors) + np.log(count) * np.arange(errors.size)
    order = int(criterion.argmin()) if automatic else errors.size - 1
    signal = all_pole(levinson(correlation[: order + 1].astype(complex if options.iq else values.dtype))[0])
    warnings += overflow_warnings(values) + misfit_warnings(y, present, correlation)
    return Reading(
        signal,
        f"AR({order}), order {'chosen by the Bayesian information criterion' if automatic else 'as given'}",
        np.arange(1.0, values.size + 1),
        values,
        _measured_spectrum(y),
        correlation,
        [f"Removed the {'mean and a straight-line trend' if options.detrend else 'mean'}."],
        warnings + trend_warnings,
        order=order,
        time_skips=time_skips,
    )
