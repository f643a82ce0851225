"""Autoregressive models from autocorrelations."""

import numpy as np

from .._support.checks import Array
from .._support.messages import Message
from ..signals import ARMA
from ..signals.arma import MAX_POLE_RADIUS


def levinson(correlation: Array) -> tuple[Array, Array]:
    """The prediction filter, and the prediction error at each order from 0.

    It stops early at the first lag that no positive-definite sequence can have.
    """
    a, errors = np.ones(1, correlation.dtype), [1.0]
    for lag in range(1, correlation.size):
        reflection = -(a @ correlation[lag:0:-1]).item() / errors[-1]
        if not errors[-1] * (1 - abs(reflection) ** 2) > 1e-11:
            break
        a = np.r_[a, 0] + reflection * np.r_[0, a[::-1].conj()]
        errors.append(errors[-1] * (1 - abs(reflection) ** 2))
    return a, np.array(errors)


def yule_walker(correlation: Array) -> tuple[ARMA, list[Message]]:
    """The AR signal with this autocorrelation (the one of greatest entropy), and any warning."""
    a = levinson(correlation)[0]
    a = a[: np.flatnonzero(np.abs(a) > 1e-11)[-1] + 1]
    radius = float(np.abs(np.roots(a)).max(initial=0))
    if radius <= MAX_POLE_RADIUS:
        return ARMA(a=a.tolist()), []
    damped = a * ((MAX_POLE_RADIUS - 1e-7) / radius) ** np.arange(a.size)
    warning = (
        f"The model had a pole of radius {radius:.6f}, like a pure tone or a drift. "
        f"It was damped to {MAX_POLE_RADIUS}."
    )
    return ARMA(a=damped.tolist()), [Message("pole-damped", warning)]
