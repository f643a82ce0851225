"""Models of the noise and of the signal, from stretches of a recording."""

import math
import warnings
from contextlib import suppress
from typing import NamedTuple, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import digamma, polygamma

from .._support.checks import BANDWIDTH, Floats, Range, Samples
from .._support.messages import InputError, Message, ReadWarning
from ..files.formats.storage import Values
from ..files.recording import Recording, as_recording
from ..noise import Noise, check_noise
from ..signals import Signal
from ..signals.arma import MAX_ORDER
from .autoregression import all_pole, burg, levinson
from .faults import rounding_power, usual_step, without_gaps
from .periodograms import hann, mean_power
from .whitening import checked_offset, whitened

_ORDER = Range("order", 0, MAX_ORDER, whole=True)
_FEWEST_SAMPLES = 64
# A longer stretch is fitted on this many pieces of this length, spread over it.
_PIECES, _PIECE = 16, 2**16
# The noise's order is chosen up to the first of these, or the second if that leaves it coloured.
_NOISE_ORDERS = 32, 128
_SIGNAL_ORDERS = (0, 1, 2, 3, 4, 6, 8, 12, 16)
_UNSTEADY_DB = 3
COLOURED, _COLOUR_LAGS = 0.1, 32
# A signal is given the noise's own colour only if that gains this much log likelihood for each sample.
_CLEARLY_BETTER = 0.1


class NoSignalError(InputError):
    """A stretch holds nothing beyond the noise, so there is no signal to fit or to measure."""


def spread_over(x: Recording) -> Samples:
    """Up to 2²⁰ samples from all through a stretch, in double precision, with NaN in gaps and at joins."""
    if len(x) <= _PIECES * _PIECE:
        y = without_gaps(x[:])
    else:
        starts = np.linspace(0, len(x) - _PIECE, _PIECES).astype(int)
        y = np.concatenate([np.r_[without_gaps(x[at : at + _PIECE]), np.nan] for at in starts])
    return y.astype(np.result_type(y, float))


def _centred(samples: Recording | ArrayLike) -> tuple[Samples, int, complex]:
    """The samples that are fitted, less their mean; their count; and that mean."""
    x = as_recording(samples, "samples")
    y = spread_over(x)
    present = y[~np.isnan(y)]
    if present.size < _FEWEST_SAMPLES:
        gaps = " outside its gaps of zeros" if present.size < len(x) else ""
        raise InputError(
            f"The stretch has {present.size} samples{gaps}. A fit needs at least {_FEWEST_SAMPLES}."
        )
    if (present == present[0]).all():
        raise InputError(f"Every sample of the stretch is {present[0]:g}. A constant has no spectrum to fit.")
    if not 1e-45 < np.abs(present).max() < 1e45:
        raise InputError(
            f"The samples reach {np.abs(present).max():g}. Scale them to between 1e-45 and 1e45."
        )
    return y - (mean := present.mean().item()), present.size, mean


def drift_db(y: Values, rounding: float) -> float:
    """How far the level of whitened samples strays from its mean, beyond the scatter of its estimates.

    The level is measured over the longest runs that still show most of the drift, since they scatter
    least. The answer is what 99 % of them stay within, once shrunk to the drift's own spread.
    `rounding` is added to the power, so that a pause in noise under one quantisation step is no drift.
    """
    power = np.abs(y[~np.isnan(y)]).astype(float) ** 2 + rounding
    found = []
    for size in (256 * 4**step for step in range(6)):
        if (count := power.size // size) < 8:
            break
        runs = power[: count * size].reshape(count, size)
        runs = runs[runs.any(axis=1)]
        levels = runs.mean(axis=1)
        # Each level has a gamma law, whose shape the samples within the runs give.
        shape = size / max(float(np.mean(runs.var(axis=1, ddof=1) / levels**2)), 1e-9)
        logs = np.log(levels / levels.mean()) + math.log(shape) - digamma(shape)
        chance, seen = float(polygamma(1, shape)), float(logs.var(ddof=1))
        if seen > chance * (1 + 4.5 * math.sqrt(2 / (count - 1))):
            shrunk = logs.mean() + (logs - logs.mean()) * math.sqrt(1 - chance / seen)
            found.append((seen - chance, float(np.quantile(np.abs(shrunk), 0.99))))
    reaches = [reach for spread, reach in found if spread >= 0.8 * max(found)[0]]
    return 10 / math.log(10) * reaches[-1] if reaches else 0.0


def _correlations(y: Values, lags: int) -> Samples:
    """The correlation at each lag from 1, of samples with NaN in any gaps."""
    y = np.where(np.isnan(y), 0, y).astype(np.result_type(y, float), copy=False)
    return np.array([np.vdot(y[:-lag], y[lag:]) for lag in range(1, lags + 1)]) / np.vdot(y, y).real


def colour_left(y: Values, correlations: Samples | None = None) -> float:
    """How far the spectrum of whitened samples is from flat, root mean square, beyond chance."""
    left = _correlations(y, _COLOUR_LAGS) if correlations is None else correlations[:_COLOUR_LAGS]
    return math.sqrt(2 * max(np.vdot(left, left).real - left.size / np.count_nonzero(~np.isnan(y)), 0))


def _noise_shape(y: Samples, highest: int, count: int | None) -> tuple[Signal | None, Samples]:
    """An autoregression and its whitening filter. Given the `count` of samples, Akaike picks the order."""
    fits = burg(y, highest)
    if count:
        # A complex coefficient costs two parameters, and a complex sample brings two numbers.
        fits = fits[: 1 + int(np.argmin([count * math.log(error) + 2 * a.size for a, error in fits]))]
    for a, _ in fits[:0:-1]:
        with suppress(InputError):  # Its poles cluster beyond double precision: a lower order will do.
            return (shape := all_pole(a)), Noise(shape).taps
    return None, np.ones(1)


def fit_noise(samples: Recording | ArrayLike, order: int | None = None) -> Noise:
    """Fit a model of the noise to a quiet stretch: its spectrum, its variance and the drift of its level.

    The spectrum is an autoregression, by Burg's method. The mean is removed and gaps are skipped. Of a
    stretch longer than 2²⁰ samples, 16 pieces spread over it are used.

    Parameters
    ----------
    samples : Recording or array_like
        At least 64 real or I/Q samples of noise alone.
    order : int, optional
        The order of the autoregression, from 0 (white noise) to 256, and at most a quarter of the
        samples. By default, Akaike's criterion picks one up to 32, or up to 128 if that does not whiten them.

    Returns
    -------
    Noise
        Its `uncertainty_db` covers 99 % of the level's drift, beyond the scatter of the estimate
        itself. It is 0 for a steady level. Its `fitted_samples` and `residual` make every threshold and count
        allow for the fit's own error, so that a design meets its target on the true noise in 95 % of fits.

    Raises
    ------
    InputError
        If the stretch is too short or constant, or `order` is out of range.

    Warns
    -----
    ReadWarning
        If the stretch seems to hold a burst, or a tone that the filter cannot remove.

    Examples
    --------
    >>> from detection_core import fit_noise
    >>> noise = fit_noise(3 * np.random.default_rng(0).normal(size=50_000))
    >>> round(noise.variance), noise.uncertainty_db
    (9, 0.0)
    """
    x = as_recording(samples, "samples")
    y, count, _ = _centred(x)
    if order is not None and (order := _ORDER.count(order)) > count // 4:
        raise InputError(f"order must be at most {count // 4}, a quarter of the samples; got {order}.")
    allowed = COLOURED + 16 / math.sqrt(count)
    for highest in [min(each, count // 20) for each in _NOISE_ORDERS] if order is None else [order]:
        shape, taps = _noise_shape(y, highest, count if order is None else None)
        residual = _correlations(white := whitened(y, taps, 0), int(BANDWIDTH.high))
        if (colour := colour_left(white, residual) if order is None else 0) <= allowed:
            break
    # This is the variance of the samples, except that it keeps the floor right where a tone was widened.
    # A filter does worse on new samples than on its own, by the factor of Akaike's final prediction error.
    unknowns = taps.size if taps.size > 1 else 0
    variance = float(np.nanmean(np.abs(white) ** 2)) * (count + unknowns) / (count - unknowns)
    drift = drift_db(white, rounding_power(usual_step(x), taps, x.iq))
    if drift > _UNSTEADY_DB:
        text = (
            f"The level of the noise strays by {drift:.1f} dB. The stretch may hold a burst: choose a "
            "quieter one."
        )
        warnings.warn(Message("unsteady-noise", text), ReadWarning, stacklevel=2)
    elif colour > allowed:
        text = (
            f"The fitted filter leaves the spectrum {colour:.0%} from white, so false alarms may stray from "
            "the promise. The noise may hold a tone too strong to notch out: try a higher order, such as 256."
        )
        warnings.warn(Message("noise-not-whitened", text), ReadWarning, stacklevel=2)
    # Each correlation is known to 1/√count, and digits under a tenth of that would only lengthen a design.
    residual = residual.round(math.ceil(math.log10(count) / 2) + 1)
    return Noise(shape, variance, min(drift, 20.0), fitted_samples=count, residual=tuple(residual.tolist()))


def _in_noise_units(
    samples: Recording | ArrayLike, noise: Noise, offset: complex | None
) -> tuple[Samples, int, str]:
    """The samples in units of the noise's deviation, their count, and what to say if they hold no signal.

    Their mean is removed, but for any part of it that stands clear of `offset`, which is a carrier.
    """
    y, count, mean = _centred(samples)
    if noise.shape is not None and noise.shape.iq and not np.iscomplexobj(y):
        raise InputError("The noise is I/Q and the samples are real. Fit both to the same recording.")
    carrier = mean - (checked_offset(offset, np.iscomplexobj(y)) or 0)
    stands_out = abs(carrier) ** 2 > 0.01 * noise.variance + 25 * np.nanvar(y) / count
    advice = "Mark one with the signal in it, or a longer one."
    if stands_out and offset is None:
        advice += " If the signal is a steady carrier at the centre, give the receiver's own DC offset."
    elif stands_out:
        y = np.add(y, carrier)
    y /= math.sqrt(noise.variance)
    return y, count, f"The stretch holds nothing beyond the noise. {advice}"


def measure_snr(
    samples: Recording | ArrayLike, noise: Noise | None = None, *, offset: complex | None = None
) -> float:
    """Measure a stretch's SNR: its power beyond the noise's, over the noise's.

    Parameters
    ----------
    samples : Recording or array_like
        At least 64 real or I/Q samples that hold the signal. Of more than 2²⁰, 16 pieces are used.
    noise : Noise, optional
        The noise in them, as from `fit_noise`. The default is white, with variance 1.
    offset : complex, optional
        The receiver's DC offset. By default the stretch's mean is removed, and so is any carrier at the
        centre frequency.

    Returns
    -------
    float
        The SNR in dB, over the whole band.

    Raises
    ------
    InputError
        If the stretch is too short, or no stronger than the noise.

    Examples
    --------
    >>> from detection_core.recordings import measure_snr
    >>> round(measure_snr(11**0.5 * np.random.default_rng(0).normal(size=50_000)))
    10
    """
    y, _, nothing_there = _in_noise_units(samples, check_noise(noise), offset)
    if not (excess := float(np.nanmean(np.abs(y) ** 2)) - 1) > 0:
        raise NoSignalError(nothing_there)
    return 10 * math.log10(excess)


def _periodogram(y: Samples, count: int) -> Floats:
    """Welch's estimate over the whole circle, from the frames that have no gap."""
    size = int(np.clip(1 << (count // 16).bit_length() - 1, 32, 2048))
    while 16 <= size <= y.size:
        frames = sliding_window_view(y, size)[:: size // 4]
        whole = np.flatnonzero(~sliding_window_view(np.isnan(y), size)[:: size // 4].any(axis=1))
        if whole.size * size >= count:
            # The frames overlap, and copies of them all would take a dozen times the samples' memory.
            batches = np.array_split(whole, -(-whole.size * size // _PIECE))
            sums = (each.size * mean_power(frames[each].astype(complex, copy=False)) for each in batches)
            return sum(sums, np.zeros(size)) / whole.size
        size //= 2
    raise InputError("The stretch has so many gaps that its spectrum cannot be measured.")


def _predictor(spectrum: Floats, order: int, iq: bool) -> Samples:
    """The stable A for which 1/|A|² has this spectrum's first lags."""
    lags = fft.ifft(spectrum + 1e-11 * spectrum.mean())[: order + 1]
    a, errors = levinson((lags if iq else lags.real) / lags[0].real)
    return np.divide(np.pad(a, (0, order + 1 - a.size)), math.sqrt(errors[-1] * lags[0].real))


def _whittle(seen: Floats, floor: Floats, start: Samples) -> tuple[float, Floats]:
    """The least mean of log(f) + seen/f over f = floor + 1/|A|², and that 1/|A|²."""
    from scipy.optimize import minimize

    scale, iq = abs(start[0]), np.iscomplexobj(start)

    def parts(numbers: Floats) -> tuple[Samples, Floats]:
        response = fft.fft(scale * (numbers.view(complex) if iq else numbers), seen.size)
        return response, 1 / (np.abs(response) ** 2 + 1e-18 * scale**2)

    def cost(numbers: Floats) -> tuple[float, Floats]:
        response, signal = parts(numbers)
        total = floor + signal
        slope = -2 * scale * fft.ifft((total - seen) * (signal / total) ** 2 * response)[: start.size]
        return float(np.mean(np.log(total) + seen / total)), slope.view(float) if iq else slope.real

    found = minimize(cost, (start / scale).view(float), jac=True, method="L-BFGS-B", options={"maxiter": 80})
    return float(found.fun), parts(found.x)[1]


class _Fit(NamedTuple):
    """An autoregression's spectrum on the periodogram's grid. `cost` includes the price of its order."""

    cost: float
    order: int
    spectrum: Floats


def _fits(
    seen: Floats, floor: Floats, count: int, order: int | None, iq: bool, rough: bool = False
) -> list[_Fit]:
    """Autoregressions for what a periodogram of `count` samples shows above the floor, best first.

    A `rough` fit stops at its start, by Yule and Walker's equations, which is close for a strong signal.
    """
    # The start is what stands clear of the noise's own scatter.
    clear = np.maximum(seen - floor * (1 + 2 * math.sqrt(seen.size / count)), 0)
    clear += 1e-3 * min(floor.min(), clear.mean() or np.inf)
    # The log likelihood is −count·cost for I/Q, and half that for real samples with half the parameters.
    price, fits = math.log(count) / count, []
    for each in [each for each in _SIGNAL_ORDERS if each <= seen.size // 4] if order is None else [order]:
        start = _predictor(clear, each, iq)
        if rough:
            spectrum = np.abs(fft.fft(start, seen.size)) ** -2
            cost = float(np.mean(np.log(floor + spectrum) + seen / (floor + spectrum)))
        else:
            cost, spectrum = _whittle(seen, floor, start)
        fits.append(_Fit(cost + price * each, each, spectrum))
    return sorted(fits, key=lambda fit: fit[:2])


def _with_noise_colour(y: Samples, noise: Noise, plain: Samples, power: float) -> Signal | None:
    """The signal as an autoregression behind the whitening filter, if that fits clearly better than `plain`.

    A receiver's filter shapes the signal as it shapes the noise, and its stopband may be 50 dB deep. A
    short autoregression cannot fall so far, and whitening then lifts its error over the signal itself.
    `plain` is the prediction filter of the direct fit, and `power` is the signal's over the noise's.
    """
    taps, iq = cast(Samples, noise.taps * math.sqrt(noise.variance)), np.iscomplexobj(y)
    white = whitened(y, taps, 0).astype(y.dtype, copy=False)
    count = int(np.count_nonzero(~np.isnan(white)))
    try:
        seen = _periodogram(white, max(count, 1))
    except InputError:  # The filter leaves too little of a short stretch.
        return None
    turns = np.exp(-2j * np.pi * np.arange(seen.size) / seen.size)
    direct = 1 + np.abs(np.polyval(taps[::-1], turns) / np.polyval(plain[::-1], turns)) ** 2
    to_beat = np.mean(np.log(direct) + seen / direct) - _CLEARLY_BETTER
    best = _fits(seen, np.ones(seen.size), count, None, iq, rough=True)[0]
    a = np.convolve(_predictor(best.spectrum, best.order, iq), taps)
    # A tone in the noise would become one in the signal, and claim power that the stretch does not have.
    if best.cost > to_beat or a.size > MAX_ORDER or np.mean(np.abs(fft.fft(a, 2**14)) ** -2) > 4 * power:
        return None
    try:
        return all_pole(a / a[0])
    except InputError:  # Its poles cluster beyond double precision.
        return None


def fit_signal(
    samples: Recording | ArrayLike,
    noise: Noise | None = None,
    order: int | None = None,
    *,
    offset: complex | None = None,
) -> Signal:
    """Fit the spectrum of what a stretch holds beyond the noise.

    The model is the noise plus an autoregression, fitted by Whittle's likelihood, so its spectrum cannot
    go negative. A second model passes the autoregression through the noise's own filter, as a receiver
    would. It is taken if it fits clearly better. `measure_snr` gives the signal's strength.

    Parameters
    ----------
    samples : Recording or array_like
        At least 64 real or I/Q samples that hold the signal. Of more than 2²⁰, 16 pieces are used.
    noise : Noise, optional
        The noise in them, as from `fit_noise`. The default is white, with variance 1.
    order : int, optional
        The order of the autoregression, from 0; only the first model is then tried. By default, the
        Bayesian information criterion picks one up to 16.
    offset : complex, optional
        The receiver's DC offset. By default the stretch's mean is removed, and so is any carrier at the
        centre frequency.

    Returns
    -------
    Signal
        The shape of the signal, with variance 1.

    Raises
    ------
    InputError
        If the stretch is too short for the order, or holds nothing beyond the noise.

    Examples
    --------
    >>> from detection_core import fit_signal
    >>> x = np.random.default_rng(0).normal(size=20_000) + np.cos(0.5 * np.arange(20_000))
    >>> round(float(fit_signal(x).autocorrelation(1)), 2)  # cos(0.5)
    0.88
    """
    noise = check_noise(noise)
    y, count, nothing_there = _in_noise_units(samples, noise, offset)
    seen, iq = _periodogram(y, count), np.iscomplexobj(y)
    if order is not None and (order := _ORDER.count(order)) > seen.size // 4:
        raise InputError(f"order must be at most {seen.size // 4} for a stretch of this length; got {order}.")
    floor, price = _expected(noise, seen.size), math.log(count) / count
    fits, noise_alone = _fits(seen, floor, count, order, iq), np.mean(np.log(floor) + seen / floor)
    if min(fit.cost - price * fit.order / 2 for fit in fits) + price >= noise_alone:
        raise NoSignalError(nothing_there)
    a = _predictor(fits[0].spectrum, fits[0].order, iq)
    coloured = None
    overstated = np.mean(floor + fits[0].spectrum > 4 * seen)
    if order is None and noise.shape is not None and overstated > 0.02:
        coloured = _with_noise_colour(y, noise, a, float(fits[0].spectrum.mean()))
    return coloured or all_pole(a / a[0])


def _expected(noise: Noise, size: int) -> Floats:
    """What the periodogram shows of this noise at unit variance: its spectrum, blurred by the window."""
    if noise.shape is None:
        return np.ones(size)
    overlap = np.correlate(hann(size), hann(size), "full")[size - 1 :]
    blurred = 2 * fft.fft(noise.shape.autocorrelation(np.arange(size)) * overlap).real - 1
    return np.maximum(blurred, 1e-12)
