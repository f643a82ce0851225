"""One robust design against SciPy's SLSQP, and the worst-case curves and counts that the page asks for."""

import itertools
from functools import partial

import numpy as np
from scipy.optimize import minimize

from detection_core import (
    IQ,
    AnyOf,
    Detector,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tuned,
    error_exponents,
)
from detection_core._numerics import cosine
from detection_core._numerics.legendre import upper_rate
from detection_core.signals.base import mesh_for
from detection_core.studies import compare_detectors

from .timing import heading, row, seconds

NOISE, M = Noise(uncertainty_db=0.5), 4
RANGE = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95), nominal=GaussMarkov(0.9))
BOX = AnyOf.between(IQ(GaussMarkov(0.5), 0.08), IQ(GaussMarkov(0.95), 0.12), IQ(GaussMarkov(0.9), 0.1))
DETECTORS = Optimal(), Simple(), Tuned(M), Ratio(M), Robust(M)
# The first is how the reference table was made. The second gives SLSQP every advantage.
BASELINES = ("1,500 nodes, two starts", 1500, 2), ("Our nodes, one good start", 0, 1)


def by_slsqp(snr_db: float, even_nodes: int, starts: int) -> float:
    """The best worst-case exponent for five values of a at both ends of the range of levels.

    The unknowns are the coefficients, the threshold, a tilt for each case and the exponent. It uses SciPy's
    default finite differences, on the library's own quadrature nodes or on this many even ones. The first
    start has nearly the right shape, and the second is the energy detector.
    """
    members, snr, spread = [GaussMarkov(a) for a in np.linspace(0.5, 0.95, 5)], 10 ** (snr_db / 10), 10**0.05
    if even_nodes:
        omega, weights = (
            (np.arange(even_nodes) + 0.5) * np.pi / even_nodes,
            np.full(even_nodes, 1 / even_nodes),
        )
    else:
        mesh = mesh_for([(each, snr) for each in members], M)
        omega, weights = mesh.omega, mesh.weights
    active = [level + snr * each.spectrum(omega) for each in members for level in (1 / spread, spread)]
    spectra, sides = np.array([np.full(omega.size, -spread), *active]), np.r_[-1, np.ones(len(active))]
    basis, size = cosine.evaluate(np.eye(M + 1), omega), snr / (1 + snr)
    unit = error_exponents(members[0], snr_db, Optimal()).exponent

    def margins(x: np.ndarray) -> np.ndarray:
        g, level, tilts = size * x[: M + 1] @ basis, size * x[M + 1], x[M + 2 : -1]
        logs = np.log(np.maximum(1 + tilts[:, None] * spectra * g, 1e-12))
        return (logs @ weights / 2 - sides * tilts * level) / unit - x[-1]

    def reached(start: np.ndarray) -> float:
        x = minimize(
            lambda x: -x[-1],
            np.r_[start, np.full(len(spectra), 0.3), 0],
            method="SLSQP",
            bounds=[(None, None)] * (M + 2) + [(0.5, 0.5)] + [(0, 5)] * len(active) + [(None, None)],
            constraints={"type": "ineq", "fun": margins},
            options={"ftol": 1e-8, "maxiter": 1000},
        ).x
        return upper_rate(
            -spectra * (size * x[: M + 1] @ basis), weights, -sides * size * x[M + 1]
        ).value.min()

    return max(
        map(reached, [np.r_[0.1, 0.3 * 0.5 ** np.arange(M), 0.06], np.r_[1, np.zeros(M), 0.6]][:starts])
    )


def _design(snr_db: float) -> float:
    return error_exponents(RANGE, snr_db, Robust(M), noise=NOISE).exponent


def _curve(signals: AnyOf, detector: Detector) -> None:
    compare_detectors(signals, np.linspace(-20, 30, 25), [detector], noise=NOISE)


def _count(signals: AnyOf, detector: Detector) -> None:
    Problem(signals, -3, NOISE).performance(detector, false_alarm=1e-3, quick=True).samples_needed(0.01)


def _errors(signals: AnyOf, detector: Detector) -> None:
    lengths = np.geomspace(2, 3000, 25).astype(int)
    Problem(signals, -3, NOISE).performance(detector, false_alarm=1e-3, quick=True).against(lengths)


def main() -> None:
    heading(
        "One design, m = 4",
        "Ours (target 30 ms)",
        "Baseline",
        "SLSQP",
        "Ratio (target 10×)",
        "Its shortfall",
    )
    for snr_db, (name, nodes, starts) in itertools.product((-10, 0), BASELINES):
        baseline = partial(by_slsqp, snr_db, nodes, starts)
        # The two take turns, so that a change in the machine's speed meets both.
        rounds = [(seconds(partial(_design, snr_db), 5), seconds(baseline, 1)) for _ in range(7)]
        ours, theirs = np.median(rounds, axis=0)
        times = f"{1e3 * ours:.1f} ms", name, f"{1e3 * theirs:,.0f} ms"
        row(f"{snr_db} dB", *times, f"{theirs / ours:.1f}×", f"{1 - baseline() / _design(snr_db):.0e}")

    heading("Worst case at ±0.5 dB", "Ranges", *(type(each).__name__ for each in DETECTORS))
    for name, signals in (("a", RANGE), ("a and the I/Q centre", BOX)):
        for label, work in (
            ("Exponents at 25 SNRs", _curve),
            ("Samples needed", _count),
            ("Errors at 25 lengths", _errors),
        ):
            times = (seconds(partial(work, signals, each), 3) for each in DETECTORS)
            row(label, name, *(f"{1e3 * each:.0f} ms" for each in times))
