"""The receiver's noise, and the reduction of any noise to white noise of level 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_toeplitz

from .._support.checks import BANDWIDTH, NOISE_VARIANCE, Range, Samples, number_tuple, read_only, shown
from .._support.messages import InputError
from .._support.printing import Printable
from ..signals import ARMA, IQ, WHITE, GaussMarkov, Signal
from ..signals.arma import MAX_ORDER
from ..signals.base import Point, check_signal, mesh_for
from ..signals.derived import Whitened, exact_whitener
from ..signals.sets import KnownSignal
from .strays import FitError, Strays

_VARIANCE = replace(NOISE_VARIANCE, name="variance")
_UNCERTAINTY = Range("uncertainty_db", 0, 20, unit="dB")
RIPPLE = Range("ripple_db", 0, 3.0, unit="dB")
_FITTED = Range("fitted_samples", 2, 10**15, whole=True)
# The fields that say how well the noise is known, with the name of what each bounds.
TOLERANCES = {"uncertainty_db": "level", "ripple_db": "ripple"}
_CHANGE, _TINT = Range("decibels", -100, 100, unit="dB"), Range("a", -0.9, 0.9)
# A spectrum that falls this far below its mean counts as touching zero.
_DEEPEST = 1e-10
# A fit's error is allowed this many standard deviations, either way. That fails in 2 % of fits, which
# leaves 3 % for the terms that are left out.
_DEVIATIONS = 2.33


@dataclass(frozen=True, repr=False)
class Noise(Printable):
    """The receiver's Gaussian noise: its colour, its power, and how well those are known.

    Every detector stands behind `taps`, the filter that whitens this noise. An SNR compares the signal's
    power with `variance` before that filter, and a record's length counts samples after it.

    Parameters
    ----------
    shape : Signal, optional
        Any signal that has the noise's spectrum. The default is white.
    variance : float, default 1
        The nominal power, from 1e-100 to 1e100.
    uncertainty_db : float, default 0
        The true power lies within ± this many dB of `variance`, and is steady over a record. From 0 to 20.
    ripple_db : float, default 0
        At each frequency, the true spectrum may also stray by ± this many dB from `shape`. From 0 to 3.
    fitted_samples : int, optional
        How many samples the shape and the variance were fitted to, from 2 to 10¹⁵. `fit_noise` sets it.
        Exponents, walls and errors then allow for the fit's own error. By default there is none.
    residual : sequence of float or complex, optional
        The correlation that the filter left in those samples, at lags 1 up to 64. `fit_noise` sets it. With
        `fitted_samples`, errors allow for it, so that colour too weak for `shape` still counts.

    Raises
    ------
    InputError
        If a number is out of range, or the spectrum falls to 1e-10 of its mean.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise
    >>> Noise(GaussMarkov(0.6), uncertainty_db=0.5).taps.round(2)
    array([ 1.25, -0.75])
    """

    shape: Signal | None = None
    variance: float = 1.0
    uncertainty_db: float = 0.0
    ripple_db: float = 0.0
    fitted_samples: int | None = None
    residual: tuple[complex, ...] | None = None
    _quiet = ("shape", "variance", "uncertainty_db", "ripple_db", "fitted_samples", "residual")

    def __post_init__(self) -> None:
        self._set(
            variance=_VARIANCE.check(self.variance),
            uncertainty_db=_UNCERTAINTY.check(self.uncertainty_db),
            ripple_db=RIPPLE.check(self.ripple_db),
            fitted_samples=None if self.fitted_samples is None else _FITTED.count(self.fitted_samples),
        )
        if self.residual is not None:
            self._set(residual=(lags := number_tuple("residual", self.residual, int(BANDWIDTH.high))))
            if max(map(abs, lags)) > 1:
                raise InputError(f"residual holds correlations, so none can exceed 1; got {shown(lags)}.")
        if self.shape is not None:
            _is_flat(check_signal(self.shape, "shape"))  # A spectral zero is refused here, not at first use.

    @property
    def taps(self) -> Samples:
        """The filter that makes this noise white with variance 1, as `lfilter(taps, 1, x)` does.

        With p + 1 taps, n whitened samples take n + p raw ones. It is exact for an autoregression. For
        any other shape it has up to 257 taps, and errors on finite records allow for any colour that those
        leave.
        """
        return read_only(_whitener(self._colour or WHITE)[0] / math.sqrt(self.variance))

    def louder(self, decibels: float) -> "Noise":
        """This noise at another level, which is known.

        Parameters
        ----------
        decibels : float
            How far above the nominal level, from −100 to 100 dB.

        Returns
        -------
        Noise
            The same shape, with no uncertainty or ripple.
        """
        return Noise(self.shape, self.variance * 10 ** (_CHANGE.check(decibels) / 10))

    def tinted(self, a: float) -> "Noise":
        """This noise after a filter with one pole, at its nominal power.

        Parameters
        ----------
        a : float
            The pole, from −0.9 to 0.9. White noise then has a correlation of a at lag 1.

        Returns
        -------
        Noise
            The new shape, with no uncertainty or ripple.
        """
        a, colour = _TINT.check(a), self._colour
        if colour is None or not a:
            return Noise(GaussMarkov(a) if a else self.shape, self.variance)
        poles = colour._autoregression()
        if poles is None or poles.size > MAX_ORDER:
            return Noise(Whitened(colour, ARMA([1, -a])), self.variance)
        return Noise(ARMA(a=np.convolve(poles, [1, -a]).tolist()), self.variance)

    @property
    def _colour(self) -> Signal | None:
        """The shape, unless it is white."""
        return None if self.shape is None or _is_flat(self.shape) else self.shape

    @property
    def _spread(self) -> float:
        """ρ: the level lies from 1/ρ to ρ times the nominal one."""
        return 10 ** (self.uncertainty_db / 10)

    @property
    def _ripple(self) -> float:
        """r: at each frequency the spectrum lies from 1/r to r times that of the shape at its level."""
        return 10 ** (self.ripple_db / 10)

    def _misfit(self, parts: int) -> float:
        """The relative error that a fit can leave along any one direction, with `parts` numbers a sample."""
        return math.expm1(_DEVIATIONS * math.sqrt(2 / parts / (self.fitted_samples or math.inf)))

    def _strays(self, parts: int) -> Strays:
        fit = FitError(self._misfit(parts), self.residual or ()) if self.fitted_samples else None
        return Strays(self._ripple, fit)

    @property
    def _uncertain(self) -> bool:
        return any(getattr(self, name) for name in TOLERANCES)

    @property
    def _nominal(self) -> "Noise":
        """This noise with no doubt about its level, its flatness or its fit."""
        doubtful = self._uncertain or self.fitted_samples
        return Noise(self.shape, self.variance) if doubtful else self

    def _with_doubts_of(self, other: "Noise") -> "Noise":
        """White noise with the greater of each doubt that the two have."""
        fits = [each.fitted_samples for each in (self, other) if each.fitted_samples]
        widest = {name: max(getattr(self, name), getattr(other, name)) for name in TOLERANCES}
        return Noise(
            fitted_samples=min(fits, default=None), residual=other.residual or self.residual, **widest
        )

    def _check_signals(self, signals: Sequence[KnownSignal]) -> None:
        if self.shape is not None and self.shape.iq and not all(signal.iq for signal in signals):
            raise InputError(
                "The noise is I/Q and the signal is real. Give the signal as IQ(signal, centre)."
            )


def whiten_points(points: list[Point], noise: Noise) -> list[Point]:
    """These points in this noise, as points in white noise of level 1."""
    if noise.shape is None:
        return points
    noise._check_signals([signal for signal, _ in points])
    colour, distinct = noise._colour, {id(signal): signal for signal, _ in points}
    seen = {key: whiten_signal(signal, colour) for key, signal in distinct.items()}
    return [(seen[id(signal)][0], seen[id(signal)][1] * snr) for signal, snr in points]


def whiten_signal(signal: Signal, colour: Signal | None) -> Point:
    """A signal of unit power behind the filter for noise of this colour: its new shape and power."""
    if colour is None:
        return signal, 1.0
    if signal == colour:
        return (IQ(WHITE) if signal.iq else WHITE), 1.0
    whitened = Whitened(signal, colour)
    return whitened, whitened.gain


@lru_cache(maxsize=64)
def _is_flat(shape: Signal) -> bool:
    """Whether a noise's spectrum is white. An InputError if it touches zero."""
    mesh = mesh_for([(shape, 1 / _DEEPEST)])
    omega = np.union1d(mesh.omega, mesh.edges)
    values = shape._at(omega)
    padded = np.r_[np.inf, values, np.inf]
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    dips = dips[np.argsort(values[dips])[:64]]
    # Close in on each dip, since a zero may lie between the nodes.
    low, high = omega[np.maximum(dips - 1, 0)], omega[np.minimum(dips + 1, omega.size - 1)]
    for _ in range(8):
        grid = np.linspace(low, high, 17, axis=1)
        near = shape._at(grid.ravel()).reshape(grid.shape)
        if (near.min(axis=1) > 0.9 * near.max(axis=1)).all():  # Every dip has a level floor.
            break
        centre, step = grid[np.arange(dips.size), near.argmin(axis=1)], (high - low) / 16
        low, high = np.maximum(centre - step, omega[0]), np.minimum(centre + step, omega[-1])
    if near.min() < _DEEPEST:
        at = grid.flat[near.argmin()] / (2 * np.pi)
        raise InputError(
            f"The noise's spectrum falls to zero near {at:.4g} cycles/sample, where any signal would be "
            "found without fail. Real noise has a floor: add a white one to the shape."
        )
    return bool(np.ptp(values) < 1e-14)


def prediction_filter(autocorrelation: Samples) -> Samples:
    """The filter, as long as the autocorrelation, whose output is the prediction error over its deviation."""
    taps = solve_toeplitz(autocorrelation, np.eye(1, autocorrelation.size)[0])
    return taps / math.sqrt(taps[0].real)


@lru_cache(maxsize=32)
def _whitener(shape: Signal) -> tuple[Samples, float]:
    """The taps for unit variance, and how far the spectrum that they leave is from white."""
    if exact := exact_whitener(shape):
        return exact[0], 0.0
    mesh, _ = mesh_for([(shape, 1e6)], MAX_ORDER).resolving(lambda at: 1 / shape._at(at), 1e-10)
    spectrum, lags = shape._at(mesh.omega), shape._autocorrelation(np.arange(MAX_ORDER + 1))
    for order in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, MAX_ORDER):
        taps = prediction_filter(lags[: order + 1])
        left = spectrum * np.abs(np.polyval(taps[::-1], np.exp(-1j * mesh.omega))) ** 2
        if (colour := math.sqrt((left - 1) ** 2 @ mesh.weights)) < 1e-7:
            break
    return taps, colour


KNOWN_WHITE = Noise()


def check_noise(noise: object) -> Noise:
    """One noise, with None for the paper's, or an InputError."""
    if not isinstance(noise, Noise | None):
        raise InputError(f"noise must be a Noise, such as Noise(shape=GaussMarkov(0.5)); got {shown(noise)}.")
    return noise or KNOWN_WHITE
