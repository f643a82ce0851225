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
    total, ratios = -0.5, weights / (1 - t * weights)
    for u in np.array_split(np.arange(0, 7, step), 14):
        # exp(exponent(t + iy) − exponent(t)), by its modulus and its phase.
        y = width * np.sinh(u)
        slopes = np.outer(y, ratios)
        modulus = np.exp(-np.log1p(slopes**2).sum(axis=1) * degrees / 4) / np.hypot(1, y / t)
        phase = np.arctan(slopes).sum(axis=1) * degrees / 2 - y * x / 2 - np.arctan(y / t)
        total += modulus * np.cos(phase) @ np.cosh(u)
        if modulus[-1] < 1e-22:  # It only falls, so the rest of the sum is below rounding.
            break
    return exponent(t) + np.log(total * step * width / np.pi)
