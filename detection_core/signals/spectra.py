"""Signals given by their spectrum: a band, a table, a cosine series or a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike

from .._numerics import cosine
from .._numerics.quadrature import ANALYSIS, ORDER, Mesh
from .._support.checks import (
    Array,
    Floats,
    Range,
    flag,
    number_tuple,
    real_array,
    real_tuple,
    shown,
    unwrapped,
)
from .._support.messages import InputError
from .base import Signal, SignalFromLists

MAX_KNOTS = 1025
NARROWEST_BAND = 0.001

_LOW = Range("low", 0, 0.5 - NARROWEST_BAND, unit="cycles/sample")
_HIGH = Range("high", NARROWEST_BAND, 0.5, unit="cycles/sample")


def in_blocks(function: Callable[[Array], Array], lags: Array, width: int) -> Array:
    """function(column of lags), a few lags at a time, so that its lags × width arrays stay small."""
    blocks = np.array_split(lags, 1 + lags.size * width // 500_000)
    return np.concatenate([function(block[:, None].astype(float)) for block in blocks])


@dataclass(frozen=True, kw_only=True, repr=False)
class BandLimited(Signal):
    """A flat spectrum within one band, with no power elsewhere.

    Parameters
    ----------
    low : float, default 0
        The lower edge in cycles/sample, from 0 to 0.499.
    high : float
        The upper edge, at least 0.001 above `low` and at most 0.5.

    Examples
    --------
    >>> from detection_core import BandLimited
    >>> BandLimited(high=0.25).spectrum([0, np.pi])
    array([2., 0.])
    """

    low: float = 0.0
    high: float

    def __post_init__(self) -> None:
        self._set(low=_LOW.check(self.low), high=_HIGH.check(self.high))
        if self.high - self.low < NARROWEST_BAND * (1 - 1e-9):
            raise InputError(
                f"The band's high edge must be at least {NARROWEST_BAND} above its low edge; "
                f"got low = {self.low:g} and high = {self.high:g}."
            )

    def _spectrum(self, omega: Array) -> Array:
        low, high = self._breaks()
        return ((np.abs(omega) >= low) & (np.abs(omega) <= high)) / (2 * (self.high - self.low))

    def _autocorrelation(self, lags: Array) -> Array:
        return np.sinc((self.high - self.low) * lags) * np.cos(np.pi * (self.high + self.low) * lags)

    def _breaks(self) -> Array:
        return 2 * np.pi * np.array([self.low, self.high])


@dataclass(frozen=True, repr=False)
class Tabulated(Signal):
    """A spectrum that is linear between given points, scaled to a variance of 1.

    Parameters
    ----------
    omega : sequence of float
        From 2 to 1,025 frequencies in rad/sample. They rise from 0 to π, or from −π to π for I/Q samples.
    power : sequence of float
        The spectrum at each, on any linear scale.

    Examples
    --------
    >>> from detection_core import Tabulated
    >>> Tabulated([0, np.pi], [3, 1]).spectrum([0, np.pi])
    array([1.5, 0.5])
    """

    omega: Sequence[float]
    power: Sequence[float]

    def __post_init__(self) -> None:
        omega = real_tuple("omega", unwrapped("omega", self.omega), MAX_KNOTS, least=2)
        power = real_tuple("power", unwrapped("power", self.power), MAX_KNOTS, least=2)
        if len(omega) != len(power):
            raise InputError(f"omega and power must be equally long; got {len(omega)} and {len(power)}.")
        start = -np.pi if abs(omega[0] + np.pi) <= 1e-12 else 0.0
        ends = (omega[0] == 0 or start) and abs(omega[-1] - np.pi) <= 1e-12
        if not ends or any(b - a < 1e-11 for a, b in pairwise(omega)):
            raise InputError(f"omega must rise from 0 to π, or from −π to π for I/Q; got {shown(omega)}.")
        _check_power(np.array(power), np.array(omega))
        self._set(omega=(start, *omega[1:-1], np.pi), power=power)

    @property
    def iq(self) -> bool:
        return self.omega[0] < 0

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        omega, power = np.array(self.omega), np.array(self.power) / max(self.power)
        return omega, power * (np.ptp(omega) / np.trapezoid(power, omega))

    def _spectrum(self, omega: Array) -> Array:
        return np.interp(omega if self.iq else np.abs(omega), *self._table)

    def _autocorrelation(self, lags: Array) -> Array:
        # By parts, each segment contributes its rise times the mean of e^(jkω)·j/k across it.
        omega, power = self._table
        centres, widths, rises = (omega[1:] + omega[:-1]) / 2, np.diff(omega), np.diff(power)

        def transform(k: Array) -> Array:
            means = np.sinc(k * widths / (2 * np.pi))
            total = -(np.sin(k * centres) * means) @ rises
            if self.iq:
                jump = (power[-1] - power[0]) * (-1) ** k[:, 0]
                total = total + 1j * ((np.cos(k * centres) * means) @ rises - jump)
            return np.where(k[:, 0] == 0, 1.0, total / (np.ptp(omega) * np.maximum(k[:, 0], 1)))

        return in_blocks(transform, lags, omega.size)

    def _breaks(self) -> Array:
        return self._table[0]


@dataclass(frozen=True, repr=False, eq=False)
class Correlated(SignalFromLists):
    """A signal with a given autocorrelation at the first lags, and none at longer ones.

    Parameters
    ----------
    values : sequence of float or complex
        Up to 1,025 values from lag 0, on any scale. Complex values mean I/Q samples.

    Raises
    ------
    InputError
        If no signal has these values, because its spectrum would be negative somewhere.

    Examples
    --------
    >>> from detection_core import Correlated
    >>> Correlated([2, 1]).autocorrelation([0, 1, 2])
    array([1. , 0.5, 0. ])
    """

    values: Sequence[complex]

    def __post_init__(self) -> None:
        self._set(values=number_tuple("values", unwrapped("values", self.values), MAX_KNOTS))
        if not 0 < max(map(abs, self.values)) <= self.values[0].real:
            raise InputError(f"values must be positive and largest at lag 0; got {shown(self.values)}.")
        if (lowest := cosine.extremes(self._series)[0]) < -1e-11:
            raise InputError(
                f"No signal has these values and then zeros: its spectrum would fall to {lowest:.3g}."
            )

    def _lists(self) -> tuple[Sequence[complex], ...]:
        return (self.values,)

    @cached_property
    def _series(self) -> Array:
        return np.array(self.values) / self.values[0]

    def _spectrum(self, omega: Array) -> Array:
        return np.maximum(2 * polynomial.polyval(np.exp(-1j * omega), self._series).real - 1, 0)

    def _autocorrelation(self, lags: Array) -> Array:
        return np.r_[self._series, 0][np.minimum(lags, len(self.values))]

    def _singularities(self, snr: float) -> Sequence[complex]:
        # It may have a notch anywhere, and varies on the scale of its longest lag.
        size = len(self.values)
        return (np.arange(-size if self.iq else 0, size + 1) * (np.pi / size) + 2j / size).tolist()


@dataclass(frozen=True, repr=False)
class Spectrum(Signal):
    """Any bounded spectrum, given as a function and scaled to a variance of 1.

    Parameters
    ----------
    function : callable
        The spectrum, on any linear scale, as a function of ω from 0 to π rad/sample. It is searched for peaks
        and jumps at a spacing of about 2e-5.
    breaks : sequence of float, optional
        The frequency of each feature that is narrower than that.
    two_sided : bool, default False
        Whether ω runs from −π to π, which means I/Q samples.

    Raises
    ------
    InputError
        If the function is negative, unbounded or too rough to integrate.

    Examples
    --------
    >>> from detection_core import Spectrum
    >>> print(f"{Spectrum(lambda omega: 1 + np.cos(omega)).autocorrelation(1):.2f}")
    0.50
    """

    function: Callable[[Floats], ArrayLike]
    breaks: Sequence[float] = ()
    two_sided: bool = False
    _quiet = ("two_sided",)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function must be callable, as f(omega); got {shown(self.function)}.")
        self._set(breaks=real_tuple("breaks", self.breaks, MAX_KNOTS, least=0))
        self._set(two_sided=flag("two_sided", self.two_sided))
        if not all((-np.pi if self.iq else 0) <= at <= np.pi for at in self.breaks):
            raise InputError(f"breaks must lie from {'−π' if self.iq else 0} to π; got {shown(self.breaks)}.")
        self._survey  # noqa: B018  (A bad function is refused here, not at its first use.)

    @property
    def iq(self) -> bool:
        return self.two_sided

    def _shape(self, omega: Array) -> Array:
        omega = omega if self.iq else np.abs(omega)
        try:
            raw = self.function(omega.copy())
        except (TypeError, ValueError):  # It takes one frequency at a time.
            raw = np.array([self.function(at) for at in omega.tolist()])
        raw = np.asarray(raw)
        values = real_array("The spectrum's values", raw.astype(float) if raw.dtype == bool else raw)
        if values.shape not in ((), omega.shape):
            raise InputError(f"function must return one value for each frequency; got shape {values.shape}.")
        values = np.broadcast_to(values, omega.shape)
        _check_power(values, omega, some_power=False)
        return values

    @cached_property
    def _survey(self) -> tuple[Mesh, Array, float]:
        """Panels on which f is a polynomial to rounding, its Legendre series on each, and its scale."""
        start, sides = (-np.pi, 2) if self.iq else (0.0, 1)
        scan = np.linspace(start, np.pi, sides * 2**17 + 1)
        offsets = np.outer([-1, 1], 10.0 ** -np.arange(5, 14))
        scan = np.union1d(scan, np.clip(np.add.outer(self.breaks, offsets), start, np.pi))
        scanned = self._shape(scan)
        _check_power(scanned, scan)
        typical = np.trapezoid(scanned, scan) / (sides * np.pi)
        mesh = Mesh(np.union1d(np.linspace(start, np.pi, 4 * sides + 1), self.breaks))
        while mesh.widths.size < 5000:
            values = self._shape(mesh.omega)
            series = values.reshape(-1, ORDER) @ ANALYSIS
            # Judge each panel's series at its own ends and on the scan, which sees between its nodes.
            misfit = np.abs(series[:, -2:]).sum(axis=1)
            for side, ends in ((-1.0, mesh.edges[:-1]), (1.0, mesh.edges[1:])):
                inside = self._shape(
                    ends - side * np.maximum(mesh.widths * 1e-15, 2 * np.spacing(np.abs(ends)))
                )
                misfit = np.maximum(misfit, np.abs(legendre.legval(side, series.T) - inside))
            panel = np.clip(np.searchsorted(mesh.edges, scan) - 1, 0, mesh.widths.size - 1)
            local = 2 * (scan - mesh.edges[panel]) / mesh.widths[panel] - 1
            gaps = np.abs(legendre.legval(local, series.T[:, panel], tensor=False) - scanned)
            np.maximum.at(misfit, panel, gaps * (np.abs(local) < 0.999))
            rough = (misfit > 1e-11 * series[:, 0]) & (misfit * mesh.widths > 1e-14 * typical)
            rough &= mesh.widths > 1e-14
            if not rough.any():
                scale = float(values @ mesh.weights)
                if values.max() > 1e9 * scale:
                    break
                return mesh, series / scale, scale
            mesh = mesh.split(2.0 * rough)
        raise InputError("The spectrum is unbounded, or too rough to integrate. Smooth it, or use Tabulated.")

    def _spectrum(self, omega: Array) -> Array:
        return self._shape(omega) / self._survey[2]

    def _autocorrelation(self, lags: Array) -> Array:
        mesh, series, _ = self._survey
        return in_blocks(lambda k: mesh.transform(series, k), lags, mesh.widths.size)

    def _breaks(self) -> Array:
        return self._survey[0].edges


def _check_power(power: Array, omega: Array, some_power: bool = True) -> None:
    if power.min(initial=0) < 0:
        at = int(power.argmin())
        raise InputError(
            f"A spectrum cannot be negative; this one is {power[at]:.4g} at ω = {omega[at]:.4g}."
        )
    if some_power and not power.any():
        raise InputError("The spectrum is zero at every frequency, so the signal has no power.")
