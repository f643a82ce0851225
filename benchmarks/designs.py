"""A curve of 101 tuned designs, against SciPy's SLSQP and the paper's grid search."""

import time
from functools import partial

import numpy as np
from scipy.optimize import minimize

from detection_core import Banded, GaussMarkov, design_banded, error_exponents
from detection_core._numerics import cosine
from detection_core._numerics.legendre import upper_rate
from detection_core._support.checks import Array
from detection_core.signals.base import mesh_for

from .timing import heading, row, seconds

CORRELATIONS = np.linspace(0, 0.99, 101)
CASES = ((10, 1, 100), (10, 16, 30), (-10, 4, 20))


class Problem:
    """The paper's problem at one point, on the library's own quadrature nodes."""

    def __init__(self, a: float, snr_db: float, m: int) -> None:
        signal, snr = GaussMarkov(a), 10 ** (snr_db / 10)
        mesh = mesh_for([(signal, snr)], m)
        self.weights, self.f1 = mesh.weights / 2, 1 + snr * signal.spectrum(mesh.omega)
        self.basis = cosine.evaluate(np.eye(m + 1), mesh.omega).T
        self.level = np.log(self.f1) @ self.weights

    def by_slsqp(self, gradients: bool) -> Array:
        """Maximise e over (b, t, s, e) with E₀ ≥ e and E₁ ≥ e. Frequencies where g < 0 become constraints."""
        size, weights, f1, basis = self.basis.shape[1], self.weights, self.f1, self.basis
        height = 2 * self.level / np.sqrt(2 * f1 @ weights)
        scale = np.log(0.5 + 0.5 * f1) @ weights - self.level / 2

        def slack(x: Array) -> tuple[Array, Array, Array]:
            g = height * (basis @ x[:size])
            return g, np.maximum(1 - x[-3] * g, 1e-12), np.maximum(1 + x[-2] * f1 * g, 1e-12)

        def margins(x: Array) -> Array:
            _, idle, active = slack(x)
            rates = [
                np.log(idle) @ weights + x[-3] * self.level,
                np.log(active) @ weights - x[-2] * self.level,
            ]
            return np.array(rates) / scale - x[-1]

        def slopes(x: Array) -> Array:
            g, idle, active = slack(x)
            down, up, matrix = weights / idle, weights * f1 / active, np.zeros((2, size + 3))
            matrix[:, :size] = height * np.array([-x[-3] * down, x[-2] * up]) @ basis
            matrix[0, -3], matrix[1, -2], matrix[:, -1] = self.level - down @ g, up @ g - self.level, -scale
            return matrix / scale

        x, last = np.r_[1, np.zeros(size - 1), 0.5, 0.3, 0], np.eye(size + 3)[-1]
        constraints = [{"type": "ineq", "fun": margins} | ({"jac": slopes} if gradients else {})]
        for _ in range(30):
            x = minimize(
                lambda x: -0.01 * x[-1],
                x,
                jac=lambda x: -0.01 * last,
                method="SLSQP",
                bounds=[(-4, 4)] * size + [(0.05, 1.5), (0.01, 1.5), (None, None)],
                constraints=constraints,
                options={"ftol": 1e-11, "maxiter": 500},
            ).x
            series = np.polynomial.Chebyshev(x[:size] * np.where(np.arange(size), 2, 1))
            turns = np.r_[-1, 1, np.clip(series.deriv().trim(1e-14).roots().real, -1, 1)]
            if series(turns).min() >= -1e-9 * x[0]:
                break
            cuts = cosine.evaluate(np.eye(size + 3, size), np.arccos(turns[series(turns) < 0])).T
            constraints.append(
                {"type": "ineq", "fun": partial(np.dot, cuts), "jac": lambda _, cuts=cuts: cuts}
            )
        return height * x[:size]

    def by_grid(self) -> Array:
        """The best of 100 × 100 pairs (b₀, b₁) with g ≥ 0, a row of the grid at a time."""
        best, weights, level = (0.0, np.zeros(2)), 2 * self.weights, np.full(100, self.level)
        for b0 in np.linspace(0.015, 1.5, 100):
            pairs = np.c_[np.full(100, b0), np.linspace(0, b0 / 2, 100)]
            g = pairs @ self.basis.T
            rates = np.minimum(
                upper_rate(g, weights, level).value, upper_rate(-g * self.f1, weights, -level).value
            )
            best = max(best, (rates.max(), pairs[rates.argmax()]), key=lambda found: found[0])
        return best[1]


def _compared(name: str, snr_db: float, m: int, solve: "partial[Array]", target: str) -> None:
    def ours() -> Array:
        return design_banded([GaussMarkov(a) for a in CORRELATIONS], snr_db, m).exponent

    before, start = seconds(ours, 15), time.perf_counter()
    found = [solve(Problem(a, snr_db, m)) for a in CORRELATIONS]
    theirs = time.perf_counter() - start
    product = (before + seconds(ours, 15)) / 2
    pairs = zip(CORRELATIONS, found, strict=True)
    reached = [
        error_exponents(GaussMarkov(a), snr_db, Banded(b, paper_threshold=True)).exponent for a, b in pairs
    ]
    gaps = 1 - reached / ours()
    times = f"{1e3 * theirs:,.0f} ms", f"{1e3 * product:.1f} ms", f"{theirs / product:,.0f}×"
    row(f"{snr_db} dB, m = {m}", name, *times, target, f"{gaps.min():.0e} to {gaps.max():.0e}")


def main() -> None:
    heading("101 designs", "Baseline", "Its time", "Ours", "Ratio", "Target", "Its shortfall")
    for snr_db, m, target in CASES:
        _compared("SLSQP", snr_db, m, partial(Problem.by_slsqp, gradients=False), f"{target}×")
        _compared("SLSQP, exact gradients", snr_db, m, partial(Problem.by_slsqp, gradients=True), "")
    _compared("100 × 100 grid", 10, 1, partial(Problem.by_grid), "")
