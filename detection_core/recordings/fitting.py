"""Models of the noise and of the signal, from stretches of a recording."""

import math
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.optimize import minimize
from scipy.special import digamma, polygamma

from .._formats.storage import Values
from .._support.checks import Floats, Range, Samples
from ..noise import Noise, check_noise
from ..reading.model import ReadWarning
from ..signals import ARMA, IQ, Signal
from ..signals.arma import MAX_ORDER, MAX_POLE_RADIUS
from .faults import without_gaps
from .periodograms import hann, mean_power
from .recording import Recording, as_recording
from .whitening import checked_offset, whitened

_ORDER = Range("order", 0, MAX_ORDER, whole=True)
_FEWEST_SAMPLES = 64
# A longer stretch is fitted on this many pieces of this length, spread over it.
_PIECES, _PIECE = 16, 2**16
_NOISE_ORDER = 32
_SIGNAL_ORDERS = (0, 1, 2, 3, 4, 6, 8, 12, 16)
_UNSTEADY_DB = 3
COLOURED = 0.1


def _centred(samples: Recording | ArrayLike) -> tuple[Samples, int, complex]:
    """The samples in double precision, less their mean and with NaN in gaps; their count; and that mean."""
    x = as_recording(samples, "samples")
    if len(x) <= _PIECES * _PIECE:
        y = without_gaps(x[:])
    else:
        starts = np.linspace(0, len(x) - _PIECE, _PIECES).astype(int)
        y = np.concatenate([np.r_[without_gaps(x[at : at + _PIECE]), np.nan] for at in starts])
    y = y.astype(np.result_type(y, float))
    present = y[~np.isnan(y)]
    if present.size < _FEWEST_SAMPLES:
        gaps = " outside its gaps of zeros" * (present.size < len(x))
        raise ValueError(
            f"The stretch has {present.size} samples{gaps}. A fit needs at least {_FEWEST_SAMPLES}."
        )
    if (present == present[0]).all():
        raise ValueError(f"Every sample of the stretch is {present[0]:g}. A constant has no spectrum to fit.")
    if not 1e-45 < np.abs(present).max() < 1e45:
        raise ValueError(
            f"The samples reach {np.abs(present).max():g}. Scale them to between 1e-45 and 1e45."
        )
    return y - (mean := present.mean().item()), present.size, mean


def _burg(y: Samples, highest: int) -> list[tuple[Samples, float]]:
    """The prediction filter and its error at each order from 0. Unlike Yule–Walker's, these do not leak
    a strong line over the rest of the spectrum.
    """
    usable = ~np.isnan(y)
    whole, forward = usable.all(), np.where(usable, y, 0)
    backward, fits = forward, [(np.ones(1, y.dtype), np.vdot(forward, forward).real / usable.sum())]
    for _ in range(highest):
        forward, backward, usable = forward[1:], backward[:-1], usable[1:] & usable[:-1]
        if not whole:
            forward, backward = forward * usable, backward * usable
        if np.count_nonzero(usable) < _FEWEST_SAMPLES // 2:
            break
        energy = (np.vdot(forward, forward) + np.vdot(backward, backward)).real
        reflection, (a, error) = -2 * np.vdot(backward, forward) / energy, fits[-1]
        if not (error := error * (1 - abs(reflection) ** 2)) > 1e-10 * fits[0][1]:
            break
        fits.append((np.r_[a, 0] + reflection * np.r_[0, a[::-1].conj()], error))
        forward, backward = forward + reflection * backward, backward + reflection.conjugate() * forward
    return fits


def _model(a: Samples) -> Signal:
    """The autoregression with this prediction filter, any pure tone in it made just wide enough."""
    poles = np.roots(a)
    if (sharp := np.abs(poles) > (limit := MAX_POLE_RADIUS - 1e-6)).any():
        poles[sharp] *= limit / np.abs(poles[sharp])
        # Multiplied out on the unit circle, which keeps the precision that np.poly loses.
        turns = np.exp(-2j * np.pi * np.arange(a.size) / a.size)
        product = fft.ifft(np.prod(1 - poles[:, None] * turns, axis=0))
        a = product if np.iscomplexobj(a) else product.real
    signal = ARMA(a=[1.0, *a[1:].tolist()])
    return IQ(signal) if np.iscomplexobj(a) and not signal.iq else signal


def drift_db(y: Values) -> float:
    """How far the level of whitened samples strays from its mean, beyond the scatter of its estimates.

    The level is measured over the longest runs that still show most of the drift, since they scatter
    least. The answer is what 99 % of them stay within, once shrunk to the drift's own spread.
    """
    power = np.abs(y[~np.isnan(y)]).astype(float) ** 2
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


def colour_left(y: Values) -> float:
    """How far the spectrum of whitened samples is from flat, root mean square, beyond chance."""
    y = y[~np.isnan(y)].astype(np.result_type(y, float))
    energy = np.vdot(y, y).real
    squares = sum(abs(np.vdot(y[:-lag], y[lag:]) / energy) ** 2 for lag in range(1, _NOISE_ORDER + 1))
    return math.sqrt(2 * max(squares - _NOISE_ORDER / y.size, 0))


def fit_noise(samples: Recording | ArrayLike, order: int | None = None) -> Noise:
    """The noise in a quiet stretch: an autoregressive shape, the variance, and the drift of the level.

    The mean is removed and gaps are skipped. Without `order`, Akaike's criterion picks one up to 32.
    `uncertainty_db` is 0 for a steady level. A ReadWarning tells of a burst in the stretch, or of a tone
    that the filter cannot remove.
    """
    y, count, _ = _centred(samples)
    if order is not None and (order := _ORDER.count(order)) > count // 4:
        raise ValueError(f"order must be at most {count // 4}, a quarter of the samples; got {order}.")
    fits = _burg(y, min(_NOISE_ORDER, count // 20) if order is None else order)
    if order is None:
        # A complex coefficient costs two parameters, and a complex sample brings two numbers.
        fits = fits[: 1 + int(np.argmin([count * math.log(error) + 2 * a.size for a, error in fits]))]
    for a, _ in reversed(fits):
        try:
            shape = _model(a) if a.size > 1 else None
            taps = Noise(shape).taps
            break
        except ValueError:  # Its poles cluster beyond double precision: a lower order will do.
            continue
    white = whitened(y, taps, 0)
    # This is the variance of the samples, except that it keeps the floor right where a tone was widened.
    variance, drift = float(np.nanmean(np.abs(white) ** 2)), drift_db(white)
    if drift > _UNSTEADY_DB:
        warnings.warn(
            f"The level of the noise strays by {drift:.1f} dB. The stretch may hold a burst: choose a "
            "quieter one.",
            ReadWarning,
            stacklevel=2,
        )
    elif order is None and (colour := colour_left(white)) > COLOURED + 16 / math.sqrt(count):
        warnings.warn(
            f"The fitted filter leaves the spectrum {colour:.0%} from white, so false alarms may stray from "
            "the promise. The noise may hold a tone too strong to notch out: try a higher order, such as "
            "128.",
            ReadWarning,
            stacklevel=2,
        )
    return Noise(shape, variance, min(drift, 20.0))


def _beyond(samples: Recording | ArrayLike, noise: Noise, offset: complex | None) -> tuple[Samples, int, str]:
    """The samples in units of the noise's deviation, their count, and what to say if they hold no signal.

    Their mean is removed, but for any part of it that stands clear of `offset`, which is a carrier.
    """
    y, count, mean = _centred(samples)
    if noise.shape is not None and noise.shape.iq and not np.iscomplexobj(y):
        raise ValueError("The noise is I/Q and the samples are real. Fit both to the same recording.")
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
    """A stretch's SNR in dB: its power beyond the noise's, over the noise's.

    `offset` is as in `fit_signal`.
    """
    y, _, nothing_there = _beyond(samples, check_noise(noise), offset)
    if not (excess := float(np.nanmean(np.abs(y) ** 2)) - 1) > 0:
        raise ValueError(nothing_there)
    return 10 * math.log10(excess)


def _periodogram(y: Samples, count: int) -> Floats:
    """Welch's estimate over the whole circle, from the frames that have no gap."""
    size = int(np.clip(1 << (count // 16).bit_length() - 1, 32, 2048))
    while size >= 16:
        frames = sliding_window_view(y, size)[:: size // 4]
        whole = frames[~np.isnan(frames).any(axis=1)]
        if len(whole) * size >= count:
            return mean_power(whole.astype(complex))
        size //= 2
    raise ValueError("The stretch has so many gaps that its spectrum cannot be measured.")


def _predictor(spectrum: Floats, order: int, iq: bool) -> Samples:
    """The stable A for which 1/|A|² has this spectrum's first lags."""
    lags = fft.ifft(spectrum + 1e-11 * spectrum.mean())[: order + 1]
    a = solve_toeplitz(lags if iq else lags.real, np.eye(1, order + 1)[0])
    return a / math.sqrt(a[0].real)


def _whittle(seen: Floats, floor: Floats, start: Samples) -> tuple[float, Floats]:
    """The least mean of log(f) + seen/f over f = floor + 1/|A|², and that 1/|A|²."""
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


def fit_signal(
    samples: Recording | ArrayLike,
    noise: Noise | None = None,
    order: int | None = None,
    *,
    offset: complex | None = None,
) -> Signal:
    """The shape of what a stretch holds beyond the noise. `measure_snr` gives its strength.

    The model is the noise plus an autoregression, fitted by Whittle's likelihood, so its spectrum cannot
    go negative. Without `order`, the Bayesian information criterion picks one up to 16. `offset` is the
    receiver's DC offset. Without it the stretch's mean is removed, and so is a carrier at the centre.
    """
    noise = check_noise(noise)
    y, count, nothing_there = _beyond(samples, noise, offset)
    seen, iq = _periodogram(y, count), np.iscomplexobj(y)
    if order is not None and (order := _ORDER.count(order)) > seen.size // 4:
        raise ValueError(f"order must be at most {seen.size // 4} for a stretch of this length; got {order}.")
    floor = _expected(noise, seen.size)
    # The start is what stands clear of the noise's own scatter.
    clear = np.maximum(seen - floor * (1 + 2 * math.sqrt(seen.size / count)), 0)
    clear += 1e-3 * min(floor.min(), clear.mean() or np.inf)
    # The log likelihood is −count·cost for I/Q, and half that for real samples with half the parameters.
    price, fits = math.log(count) / count, []
    for each in [each for each in _SIGNAL_ORDERS if each <= seen.size // 4] if order is None else [order]:
        cost, spectrum = _whittle(seen, floor, _predictor(clear, each, iq))
        fits.append((cost + price * each, each, spectrum))
    fits.sort(key=lambda fit: fit[:2])
    if min(cost - price * each / 2 for cost, each, _ in fits) + price >= np.mean(
        np.log(floor) + seen / floor
    ):
        raise ValueError(nothing_there)
    _, best, spectrum = fits[0]
    a = _predictor(spectrum, best, iq)
    return _model(a / a[0])


def _expected(noise: Noise, size: int) -> Floats:
    """What the periodogram shows of this noise at unit variance: its spectrum, blurred by the window."""
    if noise.shape is None:
        return np.ones(size)
    overlap = np.correlate(hann(size), hann(size), "full")[size - 1 :]
    blurred = 2 * fft.fft(noise.shape.autocorrelation(np.arange(size)) * overlap).real - 1
    return np.maximum(blurred, 1e-12)
