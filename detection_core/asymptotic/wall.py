"""The SNR below which no record is long enough, when the noise's level is uncertain."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.optimize import brentq

from .._numerics.lockstep import Task, run
from .._support.checks import Floats
from .._support.messages import InputError
from ..design import Robust
from ..design.minimax import separation
from ..detectors import Detector, Rule, check_detector
from ..finite.forms import QuadraticForm
from ..noise import Noise, check_noise, whiten_signal
from ..signals import WHITE, Signal
from ..signals.sets import KnownSignal, check_signals, first_members
from .batch import whiten_points
from .extremes import search_degree
from .members import Minimum, Tolerance, lowest_members

# Outside this range of SNRs in dB behind the filter, a detector's shape no longer changes.
_FAINTEST, _STRONGEST = -80.0, 100.0
_FARTHEST, _NEAR_ENOUGH = 1000.0, 1e-6


def snr_wall(signal: KnownSignal, detector: Detector, noise: Noise | None = None) -> float | None:
    """The SNR below which no record is long enough, because the noise's level is uncertain.

    Below it, the limits of the statistic with and without the signal overlap over the range of levels (after
    Tandra and Sahai, 2008). With g the detector's symbol at that SNR, f the signal's spectrum and w the
    noise's::

        S = (ρ − 1/ρ)·|⟨g⟩| / ⟨g·f/w⟩,    ρ = 10^(uncertainty_db/10)

    For `Robust` it is the SNR below which the cases clash, so no banded detector of as many lags has a lower
    one. A threshold that is not set by `false_alarm` can fail above the wall.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    detector : Detector
        A frozen one keeps the threshold for the noise that it was frozen with, and its wall allows for that.
    noise : Noise, optional
        The default is white, with a known variance of 1.

    Returns
    -------
    float or None
        The wall in dB. It is None if there is none, as for a known level or a ratio detector, and infinite if
        the signal never raises the statistic.

    Raises
    ------
    InputError
        If an argument is invalid, or the detector was frozen for noise of another shape.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Noise, Simple, snr_wall
    >>> print(f"{snr_wall(GaussMarkov(0.9), Simple(), Noise(uncertainty_db=0.5)):.2f}")
    -6.37
    """
    signals, detector, noise = check_signals(signal), check_detector(detector), check_noise(noise)
    assumed = detector._assumed_noise(noise)
    if assumed._colour != noise._colour:
        raise InputError("The detector was frozen for noise of another shape. Its wall is not defined here.")
    gain = whiten_points([(first_members(signals)[0], 1.0)], noise)[0][1]
    if isinstance(detector, Robust):
        return _highest_clash(signals, noise, detector.m, gain)
    # From the level that the threshold guards against to the true one that is worst for the signal.
    level = assumed.variance / noise.variance
    rising, falling = level * assumed._spread - 1 / noise._spread, noise._spread - level / assumed._spread

    @cache
    def wall(snr_db: float) -> float:
        """The wall of the detector built for this SNR, both for the first member behind the filter."""
        rule = detector._rule_for(signals, 10 ** (min(max(snr_db, _FAINTEST), _STRONGEST) / 10) / gain, noise)
        idle = _mean_gain(rule, WHITE)

        def raised(member: Signal) -> float:
            shape, power = whiten_signal(member, noise._colour)
            # A false-alarm rate moves a ratio detector's b₀ until noise alone gives 0.
            return power / gain * (_mean_gain(rule, shape) - (idle if rule.scale_free else 0))

        added = _lowest(signals, raised, search_degree(rule), noise)[0].value
        gap = 0 if rule.scale_free else max(rising * idle if idle > 0 else -falling * idle, 0)
        return _FARTHEST if added <= 0 else 10 * math.log10(gap / added) if gap else -_FARTHEST

    # The wall rises more slowly than the SNR that the detector is built for, so the two cross once.
    high = 10 * math.log10(max(rising, falling) or 1)
    while -_FARTHEST < wall(high) < _FARTHEST and wall(high) > high + 1e-12:
        high += 3
    if abs(wall(high)) == _FARTHEST:
        return None if wall(high) < 0 else math.inf
    low = high
    while wall(low) < low:
        if wall(low) == -_FARTHEST and low < _FAINTEST:
            return None
        high, low = low, max(wall(low) - 0.3 * (low - wall(low)), low - 10) - 0.01

    def excess(snr_db: float) -> float:
        """It is 0 once it is near enough, which spares the designs that would only confirm that."""
        return 0.0 if abs(wall(snr_db) - snr_db) < _NEAR_ENOUGH else wall(snr_db) - snr_db

    found = high if low == high else wall(brentq(excess, low, high, xtol=1e-9))
    return float(found - 10 * np.log10(gain))


def _mean_gain(rule: Rule, shape: Signal) -> float:
    """⟨g·f⟩: what a signal of this shape and unit power adds to the statistic for each sample."""
    if b := rule.coefficients:
        lags = shape._autocorrelation(np.arange(1, len(b)))
        return b[0].real + 2 * float(np.vdot(lags, b[1:]).real)
    form = QuadraticForm(rule, shape, 1.0)
    mesh = form.nodes()[0].resolving(form.symbol, 1e-12)[0]
    return float((rule.symbol(mesh.omega) * shape._spectrum(mesh.omega)) @ mesh.weights)


def _lowest(
    signals: KnownSignal, value: Callable[[Signal], float], degree: int, noise: Noise
) -> list[Minimum]:
    def objective(members: Sequence[Signal]) -> Task[list[float]]:
        yield from ()
        return list(map(value, members))

    return run(lowest_members(signals, objective, degree, noise._colour, Tolerance(1e-10), 0.0))


def _highest_clash(signals: KnownSignal, noise: Noise, m: int, gain: float) -> float | None:
    """The SNR in dB below which some mix of the cases has the autocorrelation of noise alone."""
    members, drop = list(first_members(signals, m, noise._colour)), noise._spread - 1 / noise._spread

    @cache
    def moments(member: Signal) -> Floats:
        shape, power = whiten_signal(member, noise._colour)
        lags = 2 * power * shape._autocorrelation(np.arange(1, m + 1))
        return np.r_[power, lags.real, lags.imag]

    def clashes(snr: float) -> bool:
        shifts = np.outer([0, drop], np.eye(2 * m + 1)[0])
        for _ in range(100):
            rows = snr * np.array(list(map(moments, members)))
            g = separation(np.vstack([rows - shift for shift in shifts]), np.tile(rows[:, 0], 2))[0]
            if g is None:
                return True
            found = _lowest(signals, lambda each: (snr * moments(each) - shifts).dot(g).min(), m, noise)  # noqa: B023
            if not (new := [each.signal for each in found if each.value <= 0 and each.signal not in members]):
                break
            members.extend(new)
        return False

    low, high = _FAINTEST, _STRONGEST
    if not drop or not clashes(10 ** (low / 10) / gain):
        return None
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (middle, high) if clashes(10 ** (middle / 10) / gain) else (low, middle)
    return high - 10 * math.log10(gain)
