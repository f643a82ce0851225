"""Slow, obvious routes to the library's numbers. They share no formula or solver with it."""

import csv
from pathlib import Path

import mpmath
import numpy as np
from scipy.linalg import eigvalsh, toeplitz

from benchmarks.harness.reference import log_upper_tail
from detection_core import (
    ARMA,
    Banded,
    BandLimited,
    Correlated,
    GaussMarkov,
    Optimal,
    Resonance,
    Simple,
    Spectrum,
    Tabulated,
    Triangular,
)

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
LONG = np.longdouble
PI = 4 * np.arctan(LONG(1))

SIGNALS = {
    "markov": GaussMarkov(0.9),
    "alternating": GaussMarkov(-0.6),
    "triangular": Triangular(10),
    "fractional": Triangular(4.3),
    "resonance": Resonance(0.1, 0.95),
    "arma": ARMA([1, 0.5], [1, -1.2, 0.6]),
    "notched": ARMA([1, 0, 1], [2, -1]),
    "low-pass": BandLimited(high=0.125),
    "band-pass": BandLimited(low=0.2, high=0.3),
    "table": Tabulated([0, 0.5, 1, 2, np.pi], [1, 8, 2, 0, 0.5]),
    "lags": Correlated([2, 1, 0.3]),
    "function": Spectrum(lambda omega: np.exp(-3 * omega) + 0.2 * (omega > 2)),
}


def reference(name):
    """The rows of a reference table, each with its signal."""
    families = {"gauss_markov": GaussMarkov, "triangular": Triangular}
    with open(DATA / name) as file:
        return [(families[row["signal"]](float(row["parameter"])), row) for row in csv.DictReader(file)]


def _gain(coefficients, omega):
    waves = np.exp(-1j * np.outer(omega, np.arange(len(coefficients))))
    return np.abs(waves @ np.array(coefficients, dtype=LONG)) ** 2


def _shape(signal):
    """The unscaled spectrum from its definition, and the frequencies of its features."""
    match signal:
        case GaussMarkov(a):
            return lambda w: _gain([1, -a], w) ** -1, []
        case Triangular(M):
            K, part = int(M), LONG(M) % 1
            return (
                lambda w: (
                    ((1 - part) * np.sin(K * w / 2) ** 2 + part * np.sin((K + 1) * w / 2) ** 2)
                    / np.sin(w / 2) ** 2
                ),
                [2 * PI * k / round(M) for k in range(1, (round(M) + 1) // 2)],
            )
        case Resonance(frequency, radius):
            pole = radius * np.exp(2j * PI * frequency)
            return (
                lambda w: np.abs((np.exp(1j * w) - pole) * (np.exp(1j * w) - pole.conjugate())) ** -2,
                [2 * PI * frequency],
            )
        case ARMA(b, a):
            return lambda w: _gain(b, w) / _gain(a, w), np.abs(np.angle([*np.roots(a), *np.roots(b)]))
        case BandLimited(low=low, high=high):
            edges = [2 * PI * low, 2 * PI * high]
            return lambda w: (w > edges[0]) * (w < edges[1]) * LONG(1), edges
        case Tabulated(omega, power):
            return lambda w: np.interp(w.astype(float), omega, power) * LONG(1), omega
        case Correlated(values):
            return lambda w: 2 * np.cos(np.outer(w, range(len(values)))) @ values - values[0], []
        case Spectrum(function):
            return function, [2]


def spectrum(signal, step=1 / 48):
    """Nodes, weights and f of a tanh-sinh rule between the features, in extended precision."""
    shape, features = _shape(signal)
    edges = np.unique(np.array([0, PI, *features], dtype=LONG))
    u = np.arange(-3.3, 3.3, step, dtype=LONG)
    x = 1 / (1 + np.exp(-PI * np.sinh(u)))
    omega = (edges[:-1, None] + np.diff(edges)[:, None] * x).ravel()
    weights = np.outer(np.diff(edges), step * np.cosh(u) * x * (1 - x)).ravel()
    f = shape(omega)
    return omega, weights, f / (f @ weights)


def rate(x, weights, level):
    """max over t ≥ 0 of t·level + ½⟨log(1 − t·x)⟩, by bisection on its slope."""
    low, high = LONG(0), 1 / x.max() if x.max() > 0 else 1 / abs(level)
    for _ in range(55):
        t = (low + high) / 2
        low, high = (t, high) if 2 * level > (x / (1 - t * x)) @ weights else (low, t)
    return float(low * level + np.log1p(-low * x) @ weights / 2)


def cosine_series(coefficients, omega):
    return 2 * np.cos(np.outer(omega, range(len(coefficients)))) @ coefficients - coefficients[0]


def exponents(signal, snr_db, detector, design_db=None, step=1 / 48):
    """E₀ and E₁ from their definition. The detector may be built for another SNR."""
    omega, weights, f = spectrum(signal, step)
    snr, built = (LONG(10) ** (LONG(db) / 10) for db in (snr_db, snr_db if design_db is None else design_db))
    level = np.log1p(built * f) @ weights / 2
    match detector:
        case Optimal():
            g = built * f / (1 + built * f)
        case Simple():
            g, level = np.full_like(f, built / (1 + built)), np.log1p(built) / 2
        case Banded(coefficients):
            g = cosine_series(coefficients, omega)
    return rate(g, weights, level), rate(-g * (1 + snr * f), weights, -level)


def markov_exponents(a, snr_db):
    """The optimal exponent and the simple detector's E₀ and E₁, from closed forms in 50 digits."""
    with mpmath.workdps(50):
        a, snr = mpmath.mpf(a), mpmath.power(10, mpmath.mpf(snr_db) / 10)

        def mean_log(c):
            middle = 1 + a**2 + c * (1 - a**2)
            return mpmath.log((middle + mpmath.sqrt(middle**2 - 4 * a**2)) / 2)

        def peak(function):
            low, high = mpmath.mpf(0), mpmath.mpf(1)
            for _ in range(90):
                left, right = (2 * low + high) / 3, (low + 2 * high) / 3
                low, high = (left, high) if function(left) < function(right) else (low, right)
            return float(function(low) / 2)

        g, level = snr / (1 + snr), mpmath.log(1 + snr)
        return (
            peak(lambda s: mean_log(s * snr) - s * mean_log(snr)),
            peak(lambda t: t * level + mpmath.log(1 - t * g)),
            peak(lambda s: mpmath.log(1 + s * g) + mean_log(s * g * snr / (1 + s * g)) - s * level),
        )


def covariance(signal, snr_db, n):
    return np.eye(n) + 10 ** (snr_db / 10) * toeplitz(signal.autocorrelation(np.arange(n)))


def halves(symmetric):
    """The matrix on even vectors and on odd ones, if reversing time leaves it as it is. Otherwise, itself.

    That is a change of basis, so the two have its eigenvalues between them, at a quarter of the cost.
    """
    half, is_odd = divmod(len(symmetric), 2)
    if is_odd or not np.array_equal(symmetric, symmetric[::-1, ::-1]):
        return [symmetric]
    corner, across = symmetric[:half, :half], symmetric[:half, : half - 1 : -1]
    return [corner + across, corner - across]


def log_determinant(sigma):
    return sum(np.linalg.slogdet(part)[1] for part in halves(sigma))


def inverse(sigma):
    parts = [np.linalg.inv(part) for part in halves(sigma)]
    if len(parts) == 1:
        return parts[0]
    top = np.hstack([parts[0] + parts[1], (parts[0] - parts[1])[:, ::-1]]) / 2
    return np.vstack([top, top[::-1, ::-1]])


def matrix(signal, snr_db, detector, n):
    """The dense Q and its threshold."""
    snr, sigma = 10 ** (snr_db / 10), covariance(signal, snr_db, n)
    match detector:
        case Optimal():
            return np.eye(n) - inverse(sigma), log_determinant(sigma)
        case Simple():
            return np.eye(n) * snr / (1 + snr), n * np.log1p(snr)
        case Banded(coefficients):
            return toeplitz(np.r_[coefficients, np.zeros(n)][:n]), log_determinant(sigma)


def log_errors(q, threshold, sigma):
    """The logs of the false-alarm and miss probabilities, from dense eigenvalues."""
    forms, covariances = halves(q), halves(sigma)
    pairs = list(zip(forms, covariances, strict=True)) if len(forms) == len(covariances) else [(q, sigma)]
    idle = np.concatenate([eigvalsh(form) for form, _ in pairs])
    active = np.concatenate([eigvalsh(form, part, type=2) for form, part in pairs])  # Those of QΣ.
    return log_upper_tail(idle, threshold), log_upper_tail(-active, -threshold)
