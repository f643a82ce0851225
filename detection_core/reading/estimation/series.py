"""A recorded time series: keep its gaps, remove its mean, and fit an autoregressive model."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal.windows import hann

from ..._support.checks import Array
from ..checking.misfit import misfit_warnings
from ..checking.overflow import range_warnings
from ..model import FEWEST_SAMPLES, Options, ReadError, Reading
from ..tables.table import Column
from ..tables.time_axis import on_even_grid
from .autoregression import levinson, matching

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
    segments, window = sliding_window_view(y, size)[:: size - size // 2], hann(size, sym=False)
    transform = fft.fft if np.iscomplexobj(y) else fft.rfft
    parts = np.array_split(segments, 1 + len(segments) // 64)
    power = np.sum([(np.abs(transform(part * window)) ** 2).sum(axis=0) for part in parts], axis=0)
    power /= power.mean() or 1
    if np.iscomplexobj(y):
        return 2 * np.pi * fft.fftshift(fft.fftfreq(size)), fft.fftshift(power)
    return 2 * np.pi * fft.rfftfreq(size), power


def _centred(values: Array, present: Array, detrend: bool) -> tuple[Array, list[str]]:
    """The present values less their mean, or their straight-line trend, and a warning of a trend left in."""
    y = values[present] / (np.abs(values[present]).max() or 1)
    y -= y.mean()
    if y.std() < 1e-14:
        raise ReadError(f"Every value is {values[present][0]:g}. A constant has no spectrum to fit.")
    time = np.flatnonzero(present) - np.flatnonzero(present).mean()
    trend = time * (time @ y) / (time @ time)
    if detrend and (y - trend).std() < 1e-14:
        raise ReadError("The values lie on a straight line, so nothing is left once the trend is removed.")
    share = np.vdot(trend, trend).real / np.vdot(y, y).real
    warning = (
        f"The record has a trend: a straight line explains {share:.0%} of its variance. "
        "Consider removing it (detrend)."
    )
    if detrend:
        return y - trend, []
    return y, [warning] if share > 0.25 else []


def fit_series(values: Array, time: Column | None, options: Options) -> Reading:
    """A Yule–Walker fit, of the order with the least Bayesian information criterion unless one is given."""
    count, rows = int(np.count_nonzero(~np.isnan(values))), values.size
    if count < FEWEST_SAMPLES:
        raise ReadError(f"The record has only {count} value(s). A fit needs at least {FEWEST_SAMPLES}.")
    spread, warnings = on_even_grid(values, time) if time else (values, [])
    if options.consecutive and spread.size > rows:
        warnings[-1] += " The rows were taken as consecutive, as asked."
    else:
        values = spread
    present = ~np.isnan(values)
    if count < rows:
        warnings.insert(0, f"{rows - count:,} missing value(s).")
    if count < values.size:
        warnings[0] += " Gaps are kept in place: only samples that are both present count at each lag."
    y = np.zeros_like(values)
    y[present], trend_warnings = _centred(values, present, options.detrend)
    if options.order is not None and options.order > count // 2:
        raise ReadError(
            f"order must be at most {count // 2}, half the number of values; got {options.order}."
        )
    highest = min(_HIGHEST_AUTOMATIC_ORDER, count // 5) if options.order is None else options.order
    lags = max(highest, min(_LAGS_SHOWN, count // 3))
    correlation = _lagged_sums(y, lags)
    correlation /= correlation[0].real
    correlation[0] = 1
    if count < values.size:
        # Gaps take pairs away from each lag. Make up for that, unless the result is no autocorrelation.
        pairs = np.round(_lagged_sums(present.astype(float), lags)) / (values.size - np.arange(lags + 1))
        if pairs[1] * values.size < FEWEST_SAMPLES / 2:
            raise ReadError(
                "The record has so many gaps that almost no two neighbouring samples are present."
            )
        restored = correlation * pairs[0] / np.maximum(pairs, 1e-9)
        # Chance can spoil the far lags alone. Half of those that hold are then still enough to choose from.
        holding = levinson(restored[: highest + 1])[1].size - 1
        if holding == highest:
            correlation = restored
        elif options.order is None and holding >= 8:
            correlation, highest = restored, holding // 2
        else:
            warnings.append(
                f"The gaps weaken the fitted correlation, by about {1 - pairs[1] / pairs[0]:.1%} at lag 1."
            )
    errors = levinson(correlation[: highest + 1])[1]
    criterion = count * np.log(errors) + np.log(count) * np.arange(errors.size)
    order = int(criterion.argmin()) if options.order is None else errors.size - 1
    signal, model_warnings = matching(
        correlation[: order + 1].astype(complex if options.iq else values.dtype)
    )
    return Reading(
        signal,
        f"AR({order}), order "
        f"{'chosen by the Bayesian information criterion' if options.order is None else 'as given'}",
        np.arange(1.0, values.size + 1),
        values,
        _measured_spectrum(y),
        correlation,
        [f"Removed the {'mean and a straight-line trend' if options.detrend else 'mean'}."],
        warnings
        + range_warnings(values)
        + misfit_warnings(y, present, correlation)
        + trend_warnings
        + model_warnings,
        order=order,
        time_skips=spread.size > rows,
    )
