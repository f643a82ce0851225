"""The SNR below which no record is long enough, when the noise's level is uncertain."""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ._numerics.batch import whiten_points
from .detectors import Detector, check_detector
from .finite.forms import QuadraticForm
from .noise import Noise, check_noise
from .signals.base import Signal, check_signal

# Outside this range of SNRs behind the filter, a detector's shape no longer changes.
_FAINTEST, _STRONGEST = 1e-8, 1e10


def snr_wall(signal: Signal, detector: Detector, noise: Noise | None = None) -> float | None:
    """The SNR in dB below which the statistic's limits overlap over the noise's range of levels.

        S = (ρ − 1/ρ)·|⟨g⟩| / ⟨g·f/w⟩,    ρ = 10^(uncertainty_db/10)

    g is the detector's symbol at that SNR (after Tandra and Sahai, 2008). It is None if there is no wall,
    as for a known level or a ratio detector, and infinite if the signal never raises the statistic.
    A frozen detector's threshold is for the noise that it was frozen with, and its wall allows for that.
    A threshold that is not set by `false_alarm` can fail above the wall.
    """
    signal, detector, noise = check_signal(signal), check_detector(detector), check_noise(noise)
    built = detector._assumed_noise(noise)
    if built._colour != noise._colour:
        raise ValueError("The detector was frozen for noise of another shape. Its wall is not defined here.")
    (shape, gain), level = whiten_points([(signal, 1.0)], noise)[0], built.variance / noise.variance
    # From the level that the threshold guards against to the true one that is worst for the signal.
    rising, falling = level * built._spread - 1 / noise._spread, noise._spread - level / built._spread

    @cache
    def wall(snr_db: float) -> float:
        """The wall behind the filter, for the detector that is built for this SNR there."""
        rule = detector._rule(shape, min(max(10 ** (snr_db / 10), _FAINTEST), _STRONGEST))
        form = QuadraticForm(rule, shape, 1.0)
        mesh = form.nodes()[0].resolving(form.symbol, 1e-12)[0]
        g = rule.symbol(mesh.omega)
        idle = rule.coefficients[0].real if rule.coefficients else float(g @ mesh.weights)
        added = (g * shape._spectrum(mesh.omega)) @ mesh.weights
        if rule.scale_free:  # A false-alarm rate moves b₀ until noise alone gives 0.
            return -math.inf if added > idle else math.inf
        gap = max(rising * idle if idle > 0 else -falling * idle, 0)
        return math.inf if added <= 0 else 10 * math.log10(gap / added) if gap else -math.inf

    # The wall rises more slowly than the SNR that the detector is built for, so the two cross once.
    high = 10 * math.log10(max(rising, falling) or 1)
    if math.isinf(wall(high)):
        return None if wall(high) < 0 else math.inf
    while wall(high) > high + 1e-12:
        high += 3
    low = high - 3
    while wall(low) < low:
        low -= 3
    found = high if wall(high) >= high else brentq(lambda snr_db: wall(snr_db) - snr_db, low, high, xtol=1e-9)
    return float(found - 10 * np.log10(gain))
