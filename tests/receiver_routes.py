"""Slow, obvious routes for I/Q samples and coloured noise: an even grid, and dense complex matrices."""

import numpy as np
from scipy.linalg import eigvals, toeplitz
from scipy.optimize import minimize_scalar

from detection_core import ARMA, IQ, Correlated, GaussMarkov, Resonance, Triangular
from tests import routes

# An even grid is exact to rounding for the smooth spectra here.
OMEGA = 2 * np.pi * np.fft.fftfreq(2**13)
EVEN = np.full(OMEGA.size, 1 / OMEGA.size)


def _gain(coefficients, omega):
    return np.abs(np.exp(-1j * np.outer(omega, range(len(coefficients)))) @ coefficients) ** 2


def _shape(signal, omega):
    match signal:
        case None:
            return np.ones_like(omega)
        case IQ(inner, centre):
            return _shape(inner, omega - 2 * np.pi * centre)
        case GaussMarkov(a):
            return 1 / _gain([1, -a], omega)
        case Resonance(frequency, radius):
            return 1 / _gain(np.poly(radius * np.exp(2j * np.pi * frequency * np.array([1, -1]))), omega)
        case ARMA(b, a):
            return _gain(b, omega) / _gain(a, omega)
        case Triangular(M):
            return symbol(1 - np.arange(np.ceil(M)) / M, omega)
        case Correlated(values):
            return symbol(values, omega)


def spectrum(signal):
    return (shape := _shape(signal, OMEGA)) / shape.mean()


def symbol(coefficients, omega=OMEGA):
    waves = np.exp(-1j * np.outer(omega, range(len(coefficients))))
    return 2 * (waves @ coefficients).real - np.real(coefficients[0])


def power(signal, snr_db, shape=None):
    """S·f/w on the grid."""
    return 10 ** (snr_db / 10) * spectrum(signal) / spectrum(shape)


def matrix(values, n):
    """The Toeplitz matrix with this symbol."""
    return toeplitz(np.fft.ifft(values)[:n])


def exponents(g, f1, level, parts):
    """E₀ and E₁ from the spectral formulas."""
    return parts * np.array([routes.rate(g, EVEN, level), routes.rate(-g * f1, EVEN, -level)])


def miss_exponent(g, f1, level, n=200):
    """E₁ for real samples, with s stopped by the least eigenvalue of a dense QΣ."""
    least = min(eigvals(matrix(g, n) @ matrix(f1, n)).real.min(), (g * f1).min())
    top = (1 - 1e-13) / -least

    def objective(s):
        return np.log1p(s * g * f1).mean() / 2 - s * level

    inside = minimize_scalar(lambda s: -objective(s), bounds=(0, top), options={"xatol": 1e-9 * top})
    return max(-inside.fun, objective(top))


def log_tail(q, sigma, threshold, side, parts):
    """log P(yᴴQy ≥ threshold) for side 1, or log P(yᴴQy < threshold) for side −1."""
    root = np.linalg.cholesky(sigma)
    weights = np.linalg.eigvalsh(root.conj().T @ q @ root) / parts
    if side * (threshold - parts * weights.sum()) < 0:
        return np.log(-np.expm1(routes.log_upper_tail(-side * weights, -side * threshold, parts, 0.025)))
    return routes.log_upper_tail(side * weights, side * threshold, parts, 0.025)
