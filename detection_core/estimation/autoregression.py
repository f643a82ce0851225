"""The autoregressive fit: a prediction filter that grows by one reflection coefficient at each order.

The coefficients come from an autocorrelation (Levinson), or straight from the samples (Burg). Noise needs
Burg's, to notch out strong lines. A table's series does not, and would take three times as long to read.
"""

import numpy as np
from scipy import fft

from .._support.checks import Floats, Samples
from ..signals import ARMA
from ..signals.arma import MAX_POLE_RADIUS

_FEWEST_PAIRS = 8


def _raised(a: Samples, reflection: complex) -> Samples:
    """The prediction filter of the next order."""
    raised: Samples = np.r_[a, 0] + reflection * np.r_[0, a[::-1].conj()]
    return raised


def levinson(correlation: Samples) -> tuple[Samples, Floats]:
    """The prediction filter, and the prediction error at each order from 0, for a correlation of 1 at lag 0.

    It stops early at the first lag that no positive-definite sequence can have.
    """
    a, errors = np.ones_like(correlation[:1]), [1.0]
    for lag in range(1, correlation.size):
        reflection = -(a @ correlation[lag:0:-1]).item() / errors[-1]
        if not (error := errors[-1] * (1 - abs(reflection) ** 2)) > 1e-11:
            break
        a = _raised(a, reflection)
        errors.append(error)
    return a, np.array(errors)


def burg(y: Samples, highest: int) -> list[tuple[Samples, float]]:
    """The prediction filter and its error at each order from 0, for centred samples with NaN in any gaps.

    Unlike those of a measured autocorrelation, these do not leak a strong line over the rest of the spectrum.
    """
    usable = ~np.isnan(y)
    whole, forward = usable.all(), np.where(usable, y, 0)
    backward, fits = forward, [(np.ones_like(y[:1]), np.vdot(forward, forward).real / usable.sum())]
    for _ in range(highest):
        forward, backward, usable = forward[1:], backward[:-1], usable[1:] & usable[:-1]
        if not whole:
            forward, backward = forward * usable, backward * usable
        if np.count_nonzero(usable) < _FEWEST_PAIRS:
            break
        energy = (np.vdot(forward, forward) + np.vdot(backward, backward)).real
        reflection, (a, error) = -2 * np.vdot(backward, forward) / energy, fits[-1]
        if not (error := error * (1 - abs(reflection) ** 2)) > 1e-10 * fits[0][1]:
            break
        fits.append((_raised(a, reflection), error))
        forward, backward = forward + reflection * backward, backward + reflection.conjugate() * forward
    return fits


def all_pole(a: Samples) -> ARMA:
    """The signal with this prediction filter, any pure tone in it made just wide enough.

    It is I/Q if the filter is complex.
    """
    poles = np.roots(a)
    if (sharp := np.abs(poles) > (limit := MAX_POLE_RADIUS - 1e-6)).any():
        poles[sharp] *= limit / np.abs(poles[sharp])
        # Multiplied out on the unit circle, which keeps the precision that np.poly loses.
        turns = np.exp(-2j * np.pi * np.arange(a.size) / a.size)
        product = fft.ifft(np.prod(1 - poles[:, None] * turns, axis=0))
        product[0] = 1
        a = product if np.iscomplexobj(a) else product.real
    return ARMA(a=a.tolist())
