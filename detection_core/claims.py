"""The paper's claims, put to the test: every number and verdict here is computed."""

from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .batch import mesh_for
from .design import design_banded
from .detectors import Optimal, Simple
from .exponents import error_exponents
from .signals import GaussMarkov, Signal, Triangular

NEAR_OPTIMAL = 0.9


def _optimal(a: float, snr_db: float) -> float:
    return error_exponents(GaussMarkov(a), snr_db, Optimal()).exponent


def _simple(signal: Signal, snr_db: float) -> float:
    return error_exponents(signal, snr_db, Simple()).are


def findings() -> dict[str, dict[str, Any]]:
    """For each claim, whether it `holds`, and the numbers that show it."""
    strong, stronger = GaussMarkov(0.9), GaussMarkov(0.99)
    signals = [GaussMarkov(a) for a in [*np.linspace(0.01, 0.99, 99), 0.999, 0.9999]]
    sweeps = [error_exponents(signals, db, Simple()) for db in (0, 10, 20, 30)]
    at_10 = sweeps[1]
    spread = float(np.abs(at_10.e0 / _optimal(0, 10) - 1).max())
    below = sum(int(np.count_nonzero(simple.e1 < simple.optimal)) for simple in sweeps)
    peak = minimize_scalar(lambda a: -_optimal(a, 0), bounds=(0, 0.99), options={"xatol": 1e-6}).x
    # The peak leaves a = 0 at the SNR where a little correlation stops hurting.
    onset = brentq(lambda db: _optimal(1e-3, db) - _optimal(0, db), 0, 10, xtol=1e-5)
    banded = {db: design_banded([strong, stronger], db, 1).are.tolist() for db in (0, 10)}
    rise = {db: _simple(stronger, db) for db in (-5, 0, 40, 80)}
    mesh = mesh_for([(strong, 1.0)])
    mean_log = float(np.log(strong.spectrum(mesh.omega)) @ mesh.weights)
    markov, triangular = _simple(strong, 30), _simple(Triangular(10), 30)
    return {
        "false_alarms": {"holds": spread < 1e-9, "value": float(at_10.e0[0]), "white": _optimal(0, 10)},
        "misses": {
            "holds": below == len(sweeps) * len(signals) and bool((np.diff(at_10.are) < 0).all()),
            "below": below,
            "tried": len(sweeps) * len(signals),
            "last": float(at_10.are[-1]),
        },
        "peak": {"holds": _optimal(peak, 0) > _optimal(0, 0), "a": float(peak), "onset": onset},
        "high_snr": {"holds": markov >= NEAR_OPTIMAL, "are": markov},
        "triangular": {"holds": triangular < NEAR_OPTIMAL, "are": triangular},
        "one_neighbour": {"holds": min(banded[10]) >= NEAR_OPTIMAL, "are": banded[10]},
        "low_snr": {
            "holds": min(banded[0]) >= NEAR_OPTIMAL,
            "are": banded[0],
            "simple": [_simple(strong, 0), rise[0]],
        },
        "limit": {"holds": rise[0] < rise[40] < rise[80], "are": [rise[40], rise[80]]},
        "monotone": {"holds": rise[0] >= rise[-5], "are": [rise[-5], rise[0]]},
        "mean_log": {"holds": abs(mean_log) < 1e-9, "value": mean_log},
    }
