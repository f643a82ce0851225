"""Slow, obvious routes to worst-case results: an even grid, SLSQP and dense matrices."""

import numpy as np
from scipy.linalg import convolution_matrix, toeplitz
from scipy.optimize import minimize, minimize_scalar

from detection_core import ARMA, IQ, AnyOf, GaussMarkov, Noise, Resonance, Triangular
from tests import receiver_routes as grid
from tests.dense import log_tail

# Every eighth node is exact to rounding for the poles of `random_set`.
OMEGA = grid.OMEGA[::8]


def levels(noise, count=5):
    return np.unique(10 ** (np.linspace(-1, 1, count) * noise.uncertainty_db / 10))


def spectra(members, snr_db, noise, count=5):
    """The spectrum behind the filter, for each member at each of `count` levels."""
    powers = [grid.power(each, snr_db, noise.shape)[::8] for each in members]
    return np.array([level + power for power in powers for level in levels(noise, count)])


def rate(x, level):
    """max over t ≥ 0 of t·level + ½⟨log(1 − t·x)⟩."""
    if x.mean() / 2 >= level:
        return 0.0
    top = (1 - 1e-12) / x.max() if x.max() > 0 else 1 / abs(level)
    found = minimize_scalar(
        lambda t: -t * level - np.log1p(-t * x).mean() / 2, bounds=(0, top), options={"xatol": 1e-12 * top}
    )
    return -found.fun


def exponents(members, snr_db, noise, coefficients, threshold_per_sample):
    """The least E₀ and E₁ over the members and five levels, from the spectral formulas."""
    g, level, parts = grid.symbol(coefficients, OMEGA), threshold_per_sample / 2, 2 if members[0].iq else 1
    e0 = min(rate(g * each, level) for each in levels(noise))
    return parts * e0, parts * min(rate(-g * f1, -level) for f1 in spectra(members, snr_db, noise))


def improved(members, snr_db, noise, coefficients, threshold_per_sample):
    """What SLSQP reaches from a spoilt copy of a design, with a threshold of either sign and three levels."""
    iq, m = members[0].iq, len(coefficients) - 1
    waves = np.exp(-1j * np.outer(OMEGA, range(m + 1))) * np.r_[1, [2] * m]
    basis = np.c_[waves.real, -waves.imag[:, 1:]] if iq else waves.real
    idle = np.outer(levels(noise, 3), np.ones(OMEGA.size))
    signed = np.r_[-idle, spectra(members, snr_db, noise, 3)]
    sides, size = np.where(np.arange(len(signed)) < len(idle), -1, 1), np.abs(coefficients).max()
    scale = min(exponents(members, snr_db, noise, coefficients, threshold_per_sample)) / (2 if iq else 1)

    def rates(x):
        g, level = size * basis @ x[:-2], size * x[-2]
        return np.array([rate(-g * f, -side * level) for f, side in zip(signed, sides, strict=True)]) / scale

    start = np.r_[np.real(coefficients), np.imag(coefficients)[1:] if iq else []] / size
    start[1:] *= 1 - 0.02 * np.arange(1, start.size) / start.size
    x = np.r_[start, threshold_per_sample / 2 / size, 0]
    found = minimize(
        lambda x: -x[-1],
        x,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: np.minimum(rates(x), 50) - x[-1]},
        options={"ftol": 1e-9, "maxiter": 12},
    )
    return rates(found.x).min() * scale * (2 if iq else 1)


def log_errors(members, snr_db, noise, built, nominal=None):
    """The worst log false-alarm and miss probabilities of a realisation, over the members and five levels."""
    through = convolution_matrix(built.taps, built.n + built.taps.size - 1, "valid")

    def added(signal):
        raw = toeplitz(signal.autocorrelation(np.arange(through.shape[1])))
        return 10 ** (snr_db / 10) * through @ raw @ through.conj().T

    eye = np.eye(built.n)
    if built.coefficients is None:
        q = eye - np.linalg.inv(eye + added(nominal))
    else:
        q = toeplitz(np.r_[built.coefficients, np.zeros(built.n)][: built.n])
    alarm = max(
        log_tail(each * np.linalg.eigvalsh(q), built.threshold, built.iq) for each in levels(noise, 2)
    )
    roots = [np.linalg.cholesky(level * eye + added(each)) for each in members for level in levels(noise)]
    weights = [np.linalg.eigvalsh(root.conj().T @ q @ root) for root in roots]
    return alarm, max(log_tail(-each, -built.threshold, built.iq) for each in weights)


def random_set(seed):
    """Two or three signals, an SNR and a noise. The seed's last two bits choose I/Q and colour."""
    rng, iq, coloured = np.random.default_rng(seed), seed % 2, seed // 2 % 2
    choices = [
        GaussMarkov(rng.uniform(0.3, 0.9)),
        GaussMarkov(rng.uniform(0.3, 0.9)),
        Resonance(rng.uniform(0.03, 0.15), rng.uniform(0.5, 0.9)),
        Triangular(rng.uniform(2, 6)),
        ARMA([1, 0.5], [1, -rng.uniform(0, 0.8)]),
    ]
    members = [choices[at] for at in rng.permutation(5)[: rng.integers(2, 4)]]
    if iq:
        members = [IQ(each, rng.uniform(0.05, 0.12)) for each in members]
    shape = GaussMarkov(rng.uniform(-0.6, 0.1)) if coloured else None
    noise = Noise(shape, uncertainty_db=rng.choice([0, 0.2, 1]))
    return AnyOf(members), rng.uniform(-15, 8), noise
