"""Signals given by their spectrum: a band, a table, a cosine series or a function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy.special import spherical_jn

from .. import cosine
from ..checks import Array, Range, real_array, real_tuple, shown
from ..quadrature import ORDER, Mesh
from .base import Signal

MAX_KNOTS = 1025
NARROWEST_BAND = 0.001

_LOW = Range("low", 0, 0.5 - NARROWEST_BAND, unit="cycles/sample")
_HIGH = Range("high", NARROWEST_BAND, 0.5, unit="cycles/sample")


def _in_blocks(function: Callable[[Array], Array], lags: Array, width: int) -> Array:
    """function(column of lags), a few lags at a time, so that its lags × width arrays stay small."""
    blocks = np.array_split(lags, 1 + lags.size * width // 500_000)
    return np.concatenate([function(block[:, None].astype(float)) for block in blocks])


@dataclass(frozen=True, kw_only=True)
class BandLimited(Signal):
    """A flat spectrum from `low` to `high` cycles/sample (at most 0.5), and no power elsewhere."""

    low: float = 0.0
    high: float

    def __post_init__(self) -> None:
        self._set(low=_LOW.check(self.low), high=_HIGH.check(self.high))
        if self.high - self.low < NARROWEST_BAND * (1 - 1e-9):
            raise ValueError(
                f"The band's high edge must be at least {NARROWEST_BAND} above its low edge; "
                f"got low = {self.low:g} and high = {self.high:g}."
            )

    def _spectrum(self, omega: Array) -> Array:
        low, high = self._breaks()
        return ((omega >= low) & (omega <= high)) / (2 * (self.high - self.low))

    def _autocorrelation(self, lags: Array) -> Array:
        return np.sinc((self.high - self.low) * lags) * np.cos(np.pi * (self.high + self.low) * lags)

    def _breaks(self) -> Array:
        return 2 * np.pi * np.array([self.low, self.high])


@dataclass(frozen=True)
class Tabulated(Signal):
    """A spectrum that is linear between up to 1,025 points, scaled to unit variance.

    `omega` rises from 0 to π rad/sample. `power` is on any linear scale.
    """

    omega: Sequence[float]
    power: Sequence[float]

    def __post_init__(self) -> None:
        omega = real_tuple("omega", self.omega, MAX_KNOTS, least=2)
        power = real_tuple("power", self.power, MAX_KNOTS, least=2)
        if len(omega) != len(power):
            raise ValueError(f"omega and power must be equally long; got {len(omega)} and {len(power)}.")
        if omega[0] != 0 or abs(omega[-1] - np.pi) > 1e-12 or any(b - a < 1e-11 for a, b in pairwise(omega)):
            raise ValueError(f"omega must rise from 0 to π; got {shown(omega)}.")
        _check_power(np.array(power), np.array(omega))
        self._set(omega=(*omega[:-1], np.pi), power=power)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        omega, power = np.array(self.omega), np.array(self.power) / max(self.power)
        return omega, power * (np.pi / np.trapezoid(power, omega))

    def _spectrum(self, omega: Array) -> Array:
        return np.interp(omega, *self._table)

    def _autocorrelation(self, lags: Array) -> Array:
        # By parts, each segment contributes its rise times the mean of sin(kω)/k across it.
        omega, power = self._table
        centres, widths, rises = (omega[1:] + omega[:-1]) / 2, np.diff(omega), np.diff(power)

        def transform(k: Array) -> Array:
            total = (np.sin(k * centres) * np.sinc(k * widths / (2 * np.pi))) @ rises
            return np.where(k[:, 0] == 0, 1.0, -total / (np.pi * np.maximum(k[:, 0], 1)))

        return _in_blocks(transform, lags, omega.size)

    def _breaks(self) -> Array:
        return self._table[0]


@dataclass(frozen=True)
class Correlated(Signal):
    """The given autocorrelation at lags 0, 1, … (up to 1,025 values), and none at longer lags."""

    values: Sequence[float]

    def __post_init__(self) -> None:
        self._set(values=real_tuple("values", self.values, MAX_KNOTS))
        if not 0 < max(map(abs, self.values)) <= self.values[0]:
            raise ValueError(f"values must be positive and largest at lag 0; got {shown(self.values)}.")
        if (lowest := cosine.extremes(self._series)[0]) < -1e-11:
            raise ValueError(
                f"No signal has these values and then zeros: its spectrum would fall to {lowest:.3g}."
            )

    @cached_property
    def _series(self) -> Array:
        return np.array(self.values) / self.values[0]

    def _spectrum(self, omega: Array) -> Array:
        return np.maximum(2 * polynomial.polyval(np.exp(1j * omega), self._series).real - 1, 0)

    def _autocorrelation(self, lags: Array) -> Array:
        return np.r_[self._series, 0][np.minimum(lags, len(self.values))]

    def _singularities(self, snr: float) -> Sequence[complex]:
        # It may have a notch anywhere, and varies on the scale of its longest lag.
        return (np.linspace(0, np.pi, len(self.values) + 1) + 2j / len(self.values)).tolist()


@dataclass(frozen=True)
class Spectrum(Signal):
    """Any bounded spectrum, as a function of ω in [0, π] rad/sample, scaled to unit variance.

    The function is searched for peaks and jumps at a spacing of about 2e-5. List in `breaks` the
    frequency of any feature narrower than that.
    """

    function: Callable[[Array], Array]
    breaks: Sequence[float] = ()

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function must be callable, as f(omega); got {shown(self.function)}.")
        self._set(breaks=real_tuple("breaks", self.breaks, MAX_KNOTS, least=0))
        if not all(0 <= at <= np.pi for at in self.breaks):
            raise ValueError(f"breaks must lie from 0 to π; got {shown(self.breaks)}.")
        self._survey  # noqa: B018  (A bad function is refused here, not at its first use.)

    def _shape(self, omega: Array) -> Array:
        try:
            raw = self.function(omega.copy())
        except (TypeError, ValueError):  # It takes one frequency at a time.
            raw = np.array([self.function(at) for at in omega.tolist()])
        raw = np.asarray(raw)
        values = real_array("The spectrum's values", raw.astype(float) if raw.dtype == bool else raw)
        if values.shape not in ((), omega.shape):
            raise ValueError(f"function must return one value for each frequency; got shape {values.shape}.")
        values = np.broadcast_to(values, omega.shape)
        _check_power(values, omega, some_power=False)
        return values

    @cached_property
    def _survey(self) -> tuple[Mesh, Array, float]:
        """Panels on which f is a polynomial to rounding, its Legendre series on each, and its scale."""
        scan = np.linspace(0, np.pi, 2**17 + 1)
        offsets = np.outer([-1, 1], 10.0 ** -np.arange(5, 14))
        scan = np.union1d(scan, np.clip(np.add.outer(self.breaks, offsets), 0, np.pi))
        scanned = self._shape(scan)
        _check_power(scanned, scan)
        typical = np.trapezoid(scanned, scan) / np.pi
        nodes, weights = legendre.leggauss(ORDER)
        analysis = legendre.legvander(nodes, ORDER - 1) * weights[:, None] * (np.arange(ORDER) + 0.5)
        mesh = Mesh(np.union1d(np.linspace(0, np.pi, 5), self.breaks))
        while mesh.widths.size < 5000:
            values = self._shape(mesh.omega)
            series = values.reshape(-1, ORDER) @ analysis
            # Judge each panel's series at its own ends and on the scan, which sees between its nodes.
            misfit = np.abs(series[:, -2:]).sum(axis=1)
            for side, ends in ((-1.0, mesh.edges[:-1]), (1.0, mesh.edges[1:])):
                inside = self._shape(ends - side * np.maximum(mesh.widths * 1e-15, 2 * np.spacing(ends)))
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
        raise ValueError("The spectrum is unbounded, or too rough to integrate. Smooth it, or use Tabulated.")

    def _spectrum(self, omega: Array) -> Array:
        return self._shape(omega) / self._survey[2]

    def _autocorrelation(self, lags: Array) -> Array:
        # ∫ Pⱼ(x) e^(iκx) dx = 2 iʲ jⱼ(κ), so no lag is too long for the panels.
        mesh, series, _ = self._survey
        half, centres = mesh.widths / 2, mesh.edges[:-1] + mesh.widths / 2

        def transform(k: Array) -> Array:
            local = sum(1j**j * series[:, j] * spherical_jn(j, k * half) for j in range(ORDER))
            return (local * np.exp(1j * k * centres)).real @ mesh.widths / np.pi

        return _in_blocks(transform, lags, half.size)

    def _breaks(self) -> Array:
        return self._survey[0].edges


def _check_power(power: Array, omega: Array, some_power: bool = True) -> None:
    if power.min(initial=0) < 0:
        at = int(power.argmin())
        raise ValueError(
            f"A spectrum cannot be negative; this one is {power[at]:.4g} at ω = {omega[at]:.4g}."
        )
    if some_power and not power.any():
        raise ValueError("The spectrum is zero at every frequency, so the signal has no power.")
