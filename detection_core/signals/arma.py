"""Signals with a rational spectrum: white noise through a stable filter.

A narrow filter's denominator can fall to 10⁻¹⁵ of its terms. The coefficients still define it exactly, so its
values and roots are worked out in ways that stay right where the terms cancel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import get_blas_funcs, hankel, toeplitz

from .._numerics.quadrature import Mesh
from .._support.checks import Array, Floats, Inexact, Range, number_tuple, read_only, unwrapped
from .._support.messages import InputError
from .base import NOWHERE, Signal, SignalFromLists, StateSpace

_LONG_EPSILON = float(np.finfo(np.longdouble).eps)
MAX_ORDER = 256
MAX_POLE_RADIUS = 0.9999
# Where A(ω) falls this far below its terms, a recursion on the coefficients magnifies rounding: first too
# much for the autocorrelation, and then too much for the state-space form.
_SPOILS_RECURSION, _SPOILS_STATES = 1e4, 1e6
_LONGEST_SOLVED = 2048

_FREQUENCY = Range("frequency", 0.001, 0.499, unit="cycles/sample")
_SHARPNESS = Range("sharpness", 0, MAX_POLE_RADIUS)


def _exact_sum(a: Inexact, b: Inexact) -> tuple[Inexact, Inexact]:
    """a + b rounded, and what the rounding lost (Knuth)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def _exact_product(a: Inexact, b: Inexact) -> tuple[Inexact, Inexact]:
    """a·b rounded, and what the rounding lost, for a complex a and a real b (Dekker)."""
    (a_high, a_low), (b_high, b_low) = (
        (high := 134217729.0 * x - (134217729.0 * x - x), x - high) for x in (a, b)
    )
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def compensated(coefficients: Inexact, z: Inexact) -> Inexact:
    """Σ cₖ zᵏ by Horner's rule with its rounding errors carried along, as if in twice the precision."""
    value, lost = np.zeros_like(z), np.zeros_like(z)
    for coefficient in coefficients[::-1]:
        (along, first), (across, second) = _exact_product(value, z.real), _exact_product(1j * value, z.imag)
        product, third = _exact_sum(along, across)
        value, fourth = _exact_sum(product, coefficient)
        lost = lost * z + (first + second + third + fourth)
    return value + lost


def power(coefficients: Inexact, omega: Floats) -> Floats:
    """|Σ cₖ e^(−jkω)|², each value by the cheapest arithmetic that gives about 12 digits."""
    terms = np.abs(coefficients).sum()
    size = np.abs(polynomial.polyval(np.exp(-1j * omega), coefficients))
    if (delicate := size < 1e-3 * terms).any():
        z = np.exp(-1j * omega[delicate].astype(np.longdouble))
        size[delicate] = np.abs(polynomial.polyval(z, coefficients))
        if (lost := size < 1e12 * _LONG_EPSILON * terms).any():
            size[lost] = np.abs(compensated(coefficients, np.exp(-1j * omega[lost])))
    return size**2


def polished(coefficients: Inexact, roots: Inexact) -> Inexact:
    """Rough roots of Σ cₖ z^(−k), refined together by the Durand–Kerner iteration."""
    # A nudge parts twins, and lets a conjugate pair become two real roots.
    z = roots + 1e-6 * np.exp(2.4j * np.arange(1, roots.size + 1))
    for _ in range(200):
        gaps = z[:, None] - z + np.eye(z.size)
        with np.errstate(all="ignore"):
            step = compensated(coefficients[::-1], z) / (coefficients[0] * gaps.prod(axis=1))
        if not np.isfinite(step).all():
            return roots
        z = z - step
        if np.abs(step).max() < 1e-10:
            break
    return z


def _lfilter(b: ArrayLike, a: Array, values: Array) -> Array:
    """`scipy.signal.lfilter`, which takes half a second to import, and so is kept for long inputs.

    A short recursion is a banded triangular system. BLAS solves it in double precision, and one step of
    refinement brings it to the precision of the arguments.
    """
    if values.size > _LONGEST_SOLVED:
        from scipy.signal import lfilter

        return lfilter(b, a, values)
    drive = np.convolve(values, np.asarray(b))[: values.size]
    double = complex if np.iscomplexobj(a) or np.iscomplexobj(drive) else float
    band = np.repeat(a[None, : values.size].astype(double), values.size, axis=0).T
    solve = partial(get_blas_funcs("tbsv", (band,)), len(band) - 1, band, lower=1)
    rough = solve(drive.astype(double)).astype(np.result_type(a, drive))
    return rough + solve((drive - np.convolve(rough, a)[: values.size]).astype(double))


def _near_one(coefficients: Sequence[complex], size: float) -> Array:
    """Scaled by a power of two, which rounds nothing."""
    return np.array(coefficients) * 2.0 ** min(1 - math.frexp(size)[1], 1000)


class _Filtered(Signal):
    """The output of lfilter(b, a, white noise), scaled to unit variance."""

    def _filter(self) -> tuple[Array, Array]:
        """(b, a), with a[0] and the largest of b near 1 in size."""
        raise NotImplementedError

    def _as_frequencies(self, roots: Array) -> Array:
        roots = roots[((roots.imag >= -1e-9) | self.iq) & (np.abs(roots) > 1e-3)]
        angles = np.angle(roots) if self.iq else np.abs(np.angle(roots))
        return angles + 1j * np.abs(np.log(np.abs(roots)))

    @cached_property
    def _rough_poles(self) -> Array:
        return np.roots(self._filter()[1]).astype(complex)

    @cached_property
    def _cancellation(self) -> float:
        """How far A(ω) falls below its terms. Up to order 2 that does no harm, and it counts as 1."""
        a = self._filter()[1]
        lowest = power(a, np.angle(self._rough_poles)).min(initial=1) if a.size > 3 else 1
        return float(np.abs(a).sum() / max(math.sqrt(lowest), 1e-300))

    @cached_property
    def _poles(self) -> Array:
        rough = self._rough_poles
        return polished(self._filter()[1], rough) if self._cancellation > 1e9 else rough

    @cached_property
    def _zeros(self) -> Array:
        b = self._filter()[0]
        return np.roots(np.where(np.abs(b) > 1e-30, b, 0)).astype(complex)

    def _shape(self, omega: Array) -> Array:
        b, a = self._filter()
        return power(b, omega) / power(a, omega)

    @cached_property
    def _head(self) -> Array:
        """The autocovariance of the unscaled output, as far as the lag where the recursion takes over."""
        order = max(map(len, self._filter()))
        mesh = Mesh.around(self._as_frequencies(self._poles), NOWHERE, order, self.iq)
        mesh, _ = mesh.resolving(self._shape, 1e-12)
        return mesh.fourier(self._shape(mesh.omega), order)

    def _spectrum(self, omega: Array) -> Array:
        return self._shape(omega) / self._head[0].real

    @cached_property
    def _memory(self) -> int:
        """A lag past which the impulse response and the autocorrelation are far below rounding."""
        radius = max(float(np.abs(self._poles).max(initial=0)), 0.1)
        return self._head.size + int(60 / -np.log(radius))

    @cached_property
    def _transform(self) -> Array:
        """The autocorrelation at every lag of the memory, from the spectrum on an even grid."""
        size = 2 * fft.next_fast_len(self._memory + 1, real=True)
        values = fft.fftfreq(size) if self.iq else fft.rfftfreq(size)
        # The grid may have a million points, so each piece of it is replaced by its spectrum in turn.
        for piece in np.array_split(values, 1 + values.size // 2**14):
            piece[:] = self._spectrum(2 * np.pi * piece)
        return fft.ihfft(values)[: size // 2] if self.iq else fft.irfft(values)[: size // 2]

    def _autocorrelation(self, lags: Array) -> Array:
        head, a = self._head / self._head[0].real, self._filter()[1]
        last = min(int(lags.max(initial=0)), self._memory)
        if last < head.size:
            values = head
        elif self._cancellation > _SPOILS_RECURSION:
            values = self._transform
        else:
            drive = np.zeros(last + 1, dtype=np.result_type(head, np.longdouble))
            drive[: head.size] = np.convolve(head.astype(drive.dtype), a)[: head.size]
            values = _lfilter([1.0], a.astype(drive.dtype), drive).astype(head.dtype)
            values[: head.size] = head
        return np.where(lags <= last, values[np.minimum(lags, last)], 0.0)

    @cached_property
    def _peaks_and_notches(self) -> tuple[list[complex], list[complex]]:
        return self._as_frequencies(self._poles).tolist(), self._as_frequencies(self._zeros).tolist()

    def _singularities(self, snr: float) -> Sequence[complex]:
        floor, (peaks, notches) = (
            0.3j / math.sqrt(max(snr, 1.0)) / (self._zeros.size + 1),
            self._peaks_and_notches,
        )
        return [*peaks, *(z + floor for z in notches)]

    def _autoregression(self) -> Array | None:
        b, a = self._filter()
        return np.trim_zeros(a, "b") / a[0] if np.count_nonzero(b) == 1 else None

    def _state_size(self) -> float:
        b, a = self._filter()
        return max(b.size, a.size - 1) if self._cancellation < _SPOILS_STATES else np.inf

    @cached_property
    def _predictor(self) -> StateSpace:
        # Entry i of the state predicts the sample i steps ahead, so all entries are of order 1.
        b, a = self._filter()
        size = int(self._state_size())
        transition = np.eye(size, k=1, dtype=self._head.dtype)
        transition[-1, size - a.size + 1 :] = -a[:0:-1] / a[0]
        response = _lfilter(b, a, np.eye(1, size)[0] / np.sqrt(self._head[0].real))
        unknown = hankel(np.r_[0.0, response[:-1]][::-1])[::-1]
        stationary = toeplitz(self._autocorrelation(np.arange(size))) - unknown @ unknown.conj().T
        return StateSpace(*map(read_only, (transition, np.outer(response, response.conj()), stationary)))

    def _state_space(self) -> StateSpace:
        return self._predictor


@dataclass(frozen=True, repr=False, eq=False)
class ARMA(SignalFromLists, _Filtered):
    """White noise through the filter `scipy.signal.lfilter(b, a)`, scaled to a variance of 1.

    That is, a[0]·s[i] + a[1]·s[i−1] + … = b[0]·w[i] + b[1]·w[i−1] + …. Complex coefficients mean I/Q samples.

    Parameters
    ----------
    b : sequence of float or complex, default (1,)
        The numerator, of order up to 256. Either list may be one number, or an array of one row.
    a : sequence of float or complex, default (1,)
        The denominator, of order up to 256, with its poles within a radius of 0.9999.

    Raises
    ------
    InputError
        If the filter is unstable or has no output.

    Examples
    --------
    >>> from detection_core import ARMA
    >>> ARMA(a=[1, -0.9]).autocorrelation([1, 2]).round(6)  # The same as GaussMarkov(0.9).
    array([0.9 , 0.81])
    """

    b: Sequence[complex] = (1.0,)
    a: Sequence[complex] = (1.0,)

    def __post_init__(self) -> None:
        self._set(
            **{name: number_tuple(name, unwrapped(name, getattr(self, name)), MAX_ORDER + 1) for name in "ba"}
        )
        if not any(self.b):
            raise InputError("b must not be all zeros: such a signal has no power.")
        if abs(self.a[0]) <= 1e-100 * max(map(abs, self.a)):
            raise InputError("a[0] must not be 0. The list starts with the weight of s[i], usually 1.")
        radius = float(np.abs(self._poles).max(initial=0))
        if radius > MAX_POLE_RADIUS + 1e-12:
            fault = "is unstable" if radius >= 1 else "is too close to unstable"
            advice = (
                "Rounding the coefficients of so narrow a filter moves its poles. Lower the order, or give "
                "its response to Spectrum."
                if self._cancellation > 1e13 and not np.isclose(radius, 1, rtol=0, atol=1e-9)
                else "Signs follow SciPy: s[i] = 0.9·s[i−1] + w[i] is a = 1, −0.9."
            )
            raise InputError(
                f"The model {fault}: a has a pole of radius {radius:.6g}, and the most allowed is "
                f"{MAX_POLE_RADIUS}. {advice}"
            )

    def _lists(self) -> tuple[Sequence[complex], ...]:
        return self.b, self.a

    @cached_property
    def _scaled(self) -> tuple[Array, Array]:
        return _near_one(self.b, max(map(abs, self.b))), _near_one(self.a, abs(self.a[0]))

    def _filter(self) -> tuple[Array, Array]:
        return self._scaled


@dataclass(frozen=True, repr=False)
class Resonance(_Filtered):
    """A second-order autoregression that rings, with poles at sharpness·e^(±2πj·frequency).

    Parameters
    ----------
    frequency : float
        In cycles/sample, from 0.001 to 0.499.
    sharpness : float
        The poles' radius, from 0 (white) to 0.9999. A sharp peak is about (1 − sharpness)/π cycles/sample
        wide at half power.

    Examples
    --------
    >>> from detection_core import Resonance
    >>> print(f"{Resonance(frequency=0.25, sharpness=0.9).autocorrelation(2):.2f}")
    -0.81
    """

    frequency: float
    sharpness: float

    def __post_init__(self) -> None:
        self._set(frequency=_FREQUENCY.check(self.frequency), sharpness=_SHARPNESS.check(self.sharpness))

    def _filter(self) -> tuple[Array, Array]:
        radius = self.sharpness
        return np.ones(1), np.array([1, -2 * radius * np.cos(2 * np.pi * self.frequency), radius**2])

    # A search over a range makes many of these, so closed forms stand in for roots, quadrature and recursion.
    @cached_property
    def _rough_poles(self) -> Array:
        return self.sharpness * np.exp(2j * np.pi * self.frequency * np.array([1, -1]))

    def _shape(self, omega: Array) -> Array:
        # |1 − r·e^(jx)|² for each pole, in a form that does not cancel at the peak.
        radius, half, angle = self.sharpness, omega / 2, math.pi * self.frequency
        gap, scale = (1 - radius) ** 2, 4 * radius
        return 1 / ((gap + scale * np.sin(half - angle) ** 2) * (gap + scale * np.sin(half + angle) ** 2))

    def _singularities(self, snr: float) -> Sequence[complex]:
        return (
            [complex(math.tau * self.frequency, -math.log(self.sharpness))] if self.sharpness > 1e-3 else []
        )

    @cached_property
    def _head(self) -> Array:
        _, first, second = self._filter()[1].tolist()
        lag_1 = -first / (1 + second)
        lag_2 = -first * lag_1 - second
        variance = (1 + second) / (
            (1 - second) * math.fsum([1, first, second]) * math.fsum([1, -first, second])
        )
        return variance * np.array([1, lag_1, lag_2, -first * lag_2 - second * lag_1])

    def _autocorrelation(self, lags: Array) -> Array:
        radius, angle = self.sharpness, 2 * math.pi * self.frequency
        skew = (1 - radius) * (1 + radius) / (1 + radius * radius) / math.tan(angle)
        return radius**lags * (np.cos(angle * lags) + skew * np.sin(angle * lags))
