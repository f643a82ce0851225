"""A recorded time series: keep its gaps, remove its mean, and fit an autoregressive model."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._support.checks import Flags, Floats, Samples
from .._support.messages import Message, ReadError, counted
from ..files.tables.table import FEWEST_SAMPLES, Data, Options
from .autoregression import all_pole, levinson
from .result import Reading

_HIGHEST_AUTOMATIC_ORDER = 64
_BY_CRITERION = "chosen by the Bayesian information criterion"
_LAGS_SHOWN = 100


def _lagged_sums(values: Samples, lags: int) -> Samples:
    """Σ y[i + k]·conj(y[i]) for k from 0 to `lags`. For so few lags, matrix products beat a transform."""
    width = lags + 1
    blocks = np.r_[values, np.zeros(-values.size % width + width)].reshape(-1, width)
    earlier = blocks[:-1].conj().T
    products = np.hstack([earlier @ blocks[:-1], earlier @ blocks[1:]])
    return np.array([products.trace(lag) for lag in range(width)])


def _measured_spectrum(y: Samples) -> tuple[Floats, Floats]:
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


def _centred(data: Data, present: Flags, detrend: bool) -> Samples:
    """The present values less their mean, or less their straight-line trend."""
    y = data.values[present]
    y /= np.abs(y).max() or 1
    y -= y.mean()
    time = np.flatnonzero(present) - np.flatnonzero(present).mean()
    trend = time * (time @ y) / (time @ time)
    if y.std() < 1e-14 or (detrend and (y - trend).std() < 1e-14):
        what = (
            f"Every value is {data.values[present][0]:g}" if y.std() < 1e-14 else "The values lie on a line"
        )
        raise ReadError(f"{what}, so there is no spectrum to fit.", code="bad-values")
    data.table.notes.append(f"Removed the {'mean and a straight-line trend' if detrend else 'mean'}.")
    if not detrend and (share := np.vdot(trend, trend).real / np.vdot(y, y).real) > 0.25:
        text = f"The record has a trend: a straight line explains {share:.0%} of its variance."
        data.table.warnings.append(Message("trend", f"{text} Consider removing it (detrend)."))
    return y - trend if detrend else y


def _correlation(y: Samples, present: Flags, lags: int) -> Samples:
    """The autocorrelation of a record whose gaps hold zeros. Each lag counts the pairs that are present."""
    sums = _lagged_sums(y, lags)
    if present.all():
        return sums / sums[0].real
    # Each lag is divided by the power of its own pairs, so that no chance in the gaps can take it past 1.
    held, power = present.astype(float), np.abs(y) ** 2 / np.mean(np.abs(y) ** 2)
    pairs = _lagged_sums(held, lags)
    if pairs[1].real < FEWEST_SAMPLES / 2:
        reason = "The record has so many gaps that almost no two neighbouring samples are present."
        raise ReadError(reason, code="bad-values")
    powers = (_lagged_sums(held + power, lags) - pairs - _lagged_sums(power, lags)).real
    taper = 1 - np.arange(lags + 1) / y.size
    return sums / sums[0].real * taper * powers[0] / np.maximum(powers, 1e-9 * powers[0])


def _misfit(y: Samples) -> str | None:
    """How centred values plainly differ from those of a stationary, circular Gaussian signal, if they do."""
    steps = np.abs(np.diff(y[:: -(-y.size // 50_000)]))
    first, _, third, last = (np.median(part) for part in np.array_split(steps, 4))
    power = np.abs(head := y[:50_000] - y[:50_000].mean()) ** 2
    if y.size >= 100 and last > 5 * first > 0 and last > third > 2 * first:
        return "it is stationary, and the record grows without bound"
    if y.size < 200 or not power.any():
        return None
    if np.iscomplexobj(y) and abs(head @ head) > 0.8 * power.sum():
        return "it is circular, and these samples lie near one line in the complex plane"
    # The kurtosis is 3 for real Gaussian values and 2 for complex ones, and half as much for a tone.
    if np.mean(power**2) < 0.56 * (2 if np.iscomplexobj(y) else 3) * power.mean() ** 2:
        return (
            "it is Gaussian, and the values keep near two limits, as a tone or clipped or wrapped values do"
        )
    return None


def fit_series(data: Data, options: Options) -> Reading:
    """A Yule–Walker fit, of the order with the least Bayesian information criterion unless one is given."""
    count = int(np.count_nonzero(present := ~np.isnan(data.values)))
    if count < FEWEST_SAMPLES:
        reason = f"The record has only {counted(count, 'value')}. A fit needs at least {FEWEST_SAMPLES}."
        raise ReadError(reason, code="bad-values")
    highest = min(_HIGHEST_AUTOMATIC_ORDER, count // 5) if options.order is None else options.order
    if highest > count // 2:
        reason = f"order must be at most {count // 2}, half the number of values; got {highest}."
        raise ReadError(reason, code="bad-values")
    if count < present.size and not any(each.code == "missing-values" for each in data.table.warnings):
        text = f"The series has {counted(present.size - count, 'missing value')}."
        data.table.warnings.append(Message("missing-values", text))
    y = np.zeros_like(data.values)
    y[present] = _centred(data, present, options.detrend)
    if misfit := _misfit(y if count == y.size else y[present]):
        data.table.warnings.append(Message("poor-fit", f"The model does not fit: {misfit}."))
    correlation = _correlation(y, present, max(highest, min(_LAGS_SHOWN, count // 3)))
    correlation[0] = 1
    errors = levinson(correlation[: highest + 1])[1]
    # With gaps, chance can make the far lags impossible, and those just before them unreliable.
    errors = errors if errors.size > highest else errors[: errors.size // 2 + 1]
    criterion = count * np.log(errors) + np.log(count) * np.arange(errors.size)
    order = int(criterion.argmin()) if options.order is None else errors.size - 1
    how = "as given" if order == highest else "limited by the data"
    model = f"AR({order}), order {how if options.order is not None else _BY_CRITERION}"
    signal = all_pole(levinson(correlation[: order + 1].astype(complex if options.iq else y.dtype))[0])
    return Reading(
        signal, model, np.arange(1.0, y.size + 1), data.values, _measured_spectrum(y), correlation, order
    )
