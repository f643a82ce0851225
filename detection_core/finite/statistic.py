"""A detector as it is built: applying it to observations, and how much ripple it can bear."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, cg

from .._numerics.lockstep import Task, run
from .._support.checks import Array, Flags, Floats, Samples, number_array, read_only, unstacked
from .._support.messages import InputError
from .._support.printing import brief
from .._support.shapes import Number, Truth
from ..asymptotic.rules import Rule
from ..detectors import Banded
from ..noise import RIPPLE
from ..signals import WHITE
from .hypothesis import Calibration, HypothesisTest, LogErrors, Setup, ThresholdCriterion
from .tails import Threshold
from .toeplitz import QUICK

_LONGEST_LEVINSON = 4096


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Generic[Number, Truth]):
    """A detector's decision on one record, or on each of several.

    Attributes
    ----------
    statistic : float or ndarray
        yᴴQy of the whitened samples.
    threshold : float
        What the statistic must reach.
    signal_present : bool or ndarray
        Whether it did.
    threshold_error : float
        An estimate of the threshold's own error. It matters only for long records of a signal whose spectrum
        has a jump.
    """

    statistic: Number
    threshold: float
    signal_present: Truth
    threshold_error: float

    def __repr__(self) -> str:
        present = self.signal_present
        verdict = present if isinstance(present, bool) else f"{present.sum():,} of {present.size:,} records"
        numbers = f"statistic={brief(self.statistic)}, threshold={self.threshold:.6g}"
        return f"Decision({numbers}, signal_present={verdict})"


def running_terms(coefficients: Sequence[complex], y: Array) -> Array:
    """What each sensor adds to yᴴQy, from its own reading and those of the m before it."""
    mix = coefficients[0] * y
    for lag, b in enumerate(coefficients[1 : y.shape[-1]], start=1):
        mix[..., lag:] += 2 * b * y[..., :-lag]
    return (mix * y.conj()).real


def apply_taps(taps: Array, y: Array) -> Array:
    """Each row through the filter, without the outputs for which it is still starting."""
    if taps.size == 1:
        return y * taps[0]
    from scipy.signal import lfilter  # It takes half a second to import, and white noise does not need it.

    return lfilter(taps, 1, y)[..., taps.size - 1 :]


def _transforms(values: Array) -> tuple[Callable[[Array, int], Array], Callable[[Array, int], Array]]:
    return (fft.fft, fft.ifft) if np.iscomplexobj(values) else (fft.rfft, fft.irfft)


def _first_column_of_inverse(column: Array) -> Array:
    """Σ⁻¹e₁ for a Toeplitz Σ: by Levinson's recursion, or by conjugate gradients for a long record."""
    n = column.size
    unit = np.eye(1, n, dtype=column.dtype)[0]
    if n <= _LONGEST_LEVINSON:
        return solve_toeplitz(column, unit)
    size = fft.next_fast_len(2 * n, real=True)
    forward, back = _transforms(column)
    exact = 2 * forward(column, size).real - column[0].real
    # Tapering the lags keeps the preconditioner positive, with little leakage into spectral gaps.
    share = np.arange(n) / n
    taper = np.where(share < 0.5, 1 - 6 * share**2 * (1 - share), 2 * (1 - share) ** 3)
    smooth = np.maximum(2 * forward(column * taper, size).real - column[0].real, 1)

    def filtered(gain: Array) -> LinearOperator:
        return LinearOperator(
            (n, n), lambda x: back(forward(x.ravel(), size) * gain, size)[:n], dtype=column.dtype
        )

    solution, status = cg(filtered(exact), unit, rtol=1e-13, maxiter=5000, M=filtered(1 / smooth))
    if status:
        raise ArithmeticError("The optimal detector's whitening filter did not converge for this record.")
    return solution


@lru_cache(maxsize=12)
def quadratic_form(rule: Rule, n: int) -> Callable[[Array], Array]:
    """A function that gives yᴴQy for each row of n observations, without forming Q."""
    if coefficients := rule.coefficients:
        return lambda y: running_terms(coefficients, y).sum(axis=-1)
    column = rule.snr * rule.reference._autocorrelation(np.arange(n))
    column[0] += 1
    # Gohberg–Semencul: Σ⁻¹ = (AAᴴ − BBᴴ)/x₀, with triangular Toeplitz A and B made from x = Σ⁻¹e₁.
    x, size = _first_column_of_inverse(column), fft.next_fast_len(2 * n, real=True)
    x = x.astype(complex) if rule.iq else x
    forward, back = _transforms(x)
    filters = forward(np.array([x, np.r_[0, x[:0:-1].conj()]]), size).conj()

    def energy(y: Array) -> Array:
        return np.vecdot(y, y).real

    def optimal(y: Array) -> Array:
        spectrum = forward(y, size)
        a, b = (energy(back(spectrum * gain, size)[..., :n]) for gain in filters)
        return energy(y) - (a - b) / x[0].real

    return optimal


@dataclass(frozen=True, eq=False, repr=False)
class Realisation:
    """A detector worked out for one record length: all that a receiver needs.

    Filter n + len(taps) − 1 raw samples by `taps`, and keep the last n. Decide "signal" when their yᴴQy
    reaches `threshold`. `Problem.realise` makes one.

    Attributes
    ----------
    taps : ndarray
        The filter that whitens the noise to a variance of 1.
    coefficients : ndarray or None
        b₀…b_m, or None for the optimal detector, whose Q is not banded.
    threshold : float
        The threshold on yᴴQy.
    threshold_error : float
        An estimate of the threshold's own error.
    n : int
        The number of whitened samples in a record.
    iq : bool
        Whether the samples are complex.
    """

    taps: Samples
    coefficients: Samples | None
    threshold: float
    threshold_error: float
    n: int
    iq: bool
    _rule: Rule = field(repr=False)

    @classmethod
    def _of(cls, rule: Rule, taps: Array, n: int, threshold: float, error: float) -> "Realisation":
        b = None if rule.coefficients is None else np.array(rule.coefficients, complex if rule.iq else float)
        return cls(
            taps, None if b is None else read_only(b), float(threshold), float(error), n, rule.iq, rule
        )

    def __repr__(self) -> str:
        q = "the optimal Q" if self.coefficients is None else f"coefficients={brief(self.coefficients)}"
        return (
            f"Realisation(n={self.n:,} samples, taps={brief(self.taps)}, {q}, threshold={self.threshold:.7g})"
        )

    def _records(self, name: str, values: object, length: int) -> Array:
        y = _checked_records(name, values, self.iq)
        if y.shape[-1] != length:
            raise InputError(f"{name} must be records of {length:,} samples; got shape {y.shape}.")
        return y

    def _score(self, y: Array) -> Array:
        # The filters for a very long record are too large to keep.
        return (quadratic_form if self.n <= 10**5 else quadratic_form.__wrapped__)(self._rule, self.n)(y)

    def statistic(self, samples: ArrayLike) -> Floats:
        """Score records that are whitened already.

        Parameters
        ----------
        samples : array_like
            A record of n whitened samples, or one in each row.

        Returns
        -------
        ndarray
            The statistic yᴴQy of each record.
        """
        y = np.asarray(samples)
        return self._score(y if y.shape[-1:] == (self.n,) else self._records("samples", y, self.n))

    def terms(self, samples: ArrayLike) -> Floats:
        """What each sample adds to a banded statistic, from itself and the m samples before it.

        Parameters
        ----------
        samples : array_like
            A record of n whitened samples, or one in each row.

        Returns
        -------
        ndarray
            Terms that sum to yᴴQy along each record.

        Raises
        ------
        InputError
            For the optimal detector, whose statistic is not such a sum.
        """
        if self._rule.coefficients is None:
            raise InputError("The optimal detector's statistic is not a sum of local terms.")
        return running_terms(self._rule.coefficients, self._records("samples", samples, self.n))

    def decide(self, observations: ArrayLike) -> Decision[float | Floats, bool | Flags]:
        """Whiten raw records, score them and decide.

        Parameters
        ----------
        observations : array_like
            A record of n + len(taps) − 1 raw samples, or one in each row.

        Returns
        -------
        Decision
            Numbers for one record, and arrays for several.

        Raises
        ------
        InputError
            If the records have another length, are not finite or are of the wrong kind.
        """
        y = self._records("observations", observations, self.n + self.taps.size - 1)
        if np.abs(y).max() > 1e100 / np.abs(self.taps).max():
            raise InputError("observations must be at most 1e100 times the noise's standard deviation.")
        statistic = self._score(apply_taps(self.taps, y))
        present = statistic >= self.threshold
        if self._rule.scale_free:  # A record of zeros has no ratio.
            present &= y.any(axis=-1)
        if y.ndim == 1:
            return Decision(float(statistic), self.threshold, bool(present), self.threshold_error)
        return Decision(read_only(statistic), self.threshold, read_only(present), self.threshold_error)


def realise_test(test: HypothesisTest, n: int) -> Realisation:
    rule, moved = test.rule, test.calibration(n).rule.coefficients
    if rule.stated:
        rule = rule._replace(coefficients=rule.stated, stated=None)
    elif rule.coefficients and moved:  # Only b₀ can have moved.
        rule = rule._replace(coefficients=tuple(np.r_[moved[0], rule.coefficients[1:]].tolist()))
    return Realisation._of(rule, test.assumed.taps, n, *test.threshold(n))


def _checked_records(name: str, values: object, iq: bool) -> Array:
    y = number_array(name, values)
    y = unstacked(y) if y.size > 1 else y
    if y.ndim not in (1, 2) or not y.size:
        raise InputError(f"{name} must be one record, or one record in each row; got shape {y.shape}.")
    if np.iscomplexobj(y) and not iq:
        raise InputError(
            f"{name} must be real for a real signal. For I/Q samples, give it as IQ(signal, centre)."
        )
    if iq and not np.iscomplexobj(y):
        raise InputError(f"{name} must be complex for an I/Q signal; got real numbers.")
    return y


def raw_records(observations: ArrayLike, taps: Samples, iq: bool) -> tuple[Samples, int]:
    """A caller's records, checked, and how many samples of each the filter leaves."""
    y = _checked_records("observations", observations, iq)
    if y.shape[-1] < taps.size:
        raise InputError(
            f"observations must be at least {taps.size} samples long, since the whitening filter takes "
            f"{taps.size - 1} to start; got {y.shape[-1]}."
        )
    return y, y.shape[-1] - taps.size + 1


def held_rule(coefficients: Samples, threshold: float, iq: bool) -> Rule:
    """The rule of coefficients whose threshold is given beside them."""
    return Rule(WHITE, float(threshold != 0), tuple(Banded(coefficients.tolist()).coefficients), iq)


def held_errors(own: Realisation, setup: Setup) -> Task[LogErrors]:
    """The worst-case errors of a banded detector's coefficients and threshold as they stand."""
    assert own.coefficients is not None
    rule = held_rule(own.coefficients, own.threshold, own.iq)
    test = setup._replace(criterion=ThresholdCriterion(setup.criterion.prior)).test(rule)
    threshold = Threshold(rule.parts * own.threshold, natural=False)
    calibration = Calibration(test._centred[0], threshold, rule.parts * own.threshold_error)
    return test.errors(calibration, own.n, test.effort)


def ripple_tolerated(own: Realisation, setup: Setup, error: float | None) -> float:
    """The ripple in dB, up to 3, at which false alarms or the error that a target applies to double.

    They are measured against their targets or, with no target for the `error`, against what is reached.
    """
    rate, noise = setup.criterion.false_alarm, setup.noise

    @cache
    def logs(ripple_db: float) -> list[float]:
        rippled = setup._replace(noise=replace(noise, ripple_db=ripple_db), effort=QUICK.within(1e-3))
        found = run(held_errors(own, rippled))
        return [max(each, -1e300) for each in ([found.miss, found.false_alarm] if rate else [found.average])]

    goals = [logs(noise.ripple_db)[0] if error is None else math.log(error), math.log(rate or 1)]

    def excess(ripple_db: float) -> float:
        return max(log - goal for log, goal in zip(logs(ripple_db), goals, strict=False)) - math.log(2)

    if excess(low := noise.ripple_db) >= 0 and excess(low := 0.0) >= 0:
        return 0.0
    # Ripple moves the statistic by about its own standard deviation when it is 1/√n.
    step = 1 / math.sqrt(own.n)
    while excess(high := min(low + step, RIPPLE.high)) < 0:
        if high == RIPPLE.high:
            return high
        low, step = high, 3 * step
    return float(brentq(excess, low, high, rtol=2e-4))
