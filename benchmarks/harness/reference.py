"""A slow route to a tail, which shares nothing with the core."""

import numpy as np
from scipy.optimize import minimize_scalar


def log_upper_tail(weights, x, degrees=1, step=0.004):
    """log P(Σ wᵢχ²₁ > x), by a plain sum along a vertical line. It needs a few dozen sizeable weights."""

    def exponent(t):
        return -np.log(1 - np.multiply.outer(t, weights)).sum(axis=-1) * degrees / 2 - t * x / 2 - np.log(t)

    top = 1 / weights.max() if weights.max() > 1e-9 else (degrees * weights.size + 2) / abs(x)
    t = minimize_scalar(exponent, bounds=(0, top), options={"xatol": 1e-9 * top}).x
    width = (np.sum((weights / (1 - t * weights)) ** 2) * degrees / 2 + t**-2) ** -0.5
    u = np.arange(0, 7, step)
    terms = np.exp(exponent(t + 1j * width * np.sinh(u)) - exponent(t)).real * np.cosh(u)
    return exponent(t) + np.log((terms.sum() - 0.5) * step * width / np.pi)
