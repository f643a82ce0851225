"""The paper's claims, put to the test: every number and verdict here is computed."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ..design import design_banded
from ..detectors import Optimal, Simple
from ..problem.exponents import error_exponents
from ..signals import GaussMarkov, Signal, Triangular
from ..signals.base import mesh_for

NEAR_OPTIMAL = 0.9


def _optimal(a: float, snr_db: float) -> float:
    return error_exponents(GaussMarkov(a), snr_db, Optimal()).exponent


def _simple(signal: Signal, snr_db: float) -> float:
    return error_exponents(signal, snr_db, Simple()).are


@dataclass(frozen=True)
class Finding:
    """The verdict on one of the paper's claims.

    Attributes
    ----------
    holds : bool
        Whether the claim is true.
    numbers : dict
        The numbers that show it, by name.
    """

    holds: bool
    numbers: dict[str, float]


def _finding(holds: bool | np.bool_, **numbers: float) -> Finding:
    return Finding(bool(holds), {name: float(value) for name, value in numbers.items()})


def paper_claims() -> dict[str, Finding]:
    """Test each of the paper's claims by computing it.

    "Near optimal" is taken to mean an asymptotic relative efficiency of 0.9 or more.

    Returns
    -------
    dict
        A `Finding` for each claim, by name.

    Examples
    --------
    >>> from detection_core.studies import paper_claims
    >>> paper_claims()["one_neighbour"].holds
    True
    """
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

    def stein(a: float, snr_db: float) -> float:
        return error_exponents(GaussMarkov(a), snr_db, Optimal(), criterion="false_alarm").exponent

    # At a fixed false-alarm rate (Sung, Tong and Poor, 2006), correlation helps only under 0 dB.
    turn = brentq(lambda db: stein(1e-3, db) - stein(0, db), -10, 10, xtol=1e-5)
    helpful = minimize_scalar(lambda a: -stein(a, -10), bounds=(0, 0.999), options={"xatol": 1e-6}).x
    over = (
        error_exponents(signals, db, Optimal(), criterion="false_alarm").exponent for db in (0.1, 3, 10, 30)
    )
    hurts = all((np.diff(each) < 0).all() for each in over)
    tried, falling = len(sweeps) * len(signals), (np.diff(at_10.are) < 0).all()
    return {
        "false_alarms": _finding(spread < 1e-9, value=at_10.e0[0], white=_optimal(0, 10)),
        "misses": _finding(below == tried and falling, below=below, tried=tried, last=at_10.are[-1]),
        "peak": _finding(_optimal(peak, 0) > _optimal(0, 0), a=peak, onset=onset),
        "high_snr": _finding(markov >= NEAR_OPTIMAL, are=markov, near_optimal=NEAR_OPTIMAL),
        "triangular": _finding(triangular < NEAR_OPTIMAL, are=triangular),
        "one_neighbour": _finding(
            min(banded[10]) >= NEAR_OPTIMAL, strong=banded[10][0], stronger=banded[10][1]
        ),
        "low_snr": _finding(
            min(banded[0]) >= NEAR_OPTIMAL,
            strong=banded[0][0],
            stronger=banded[0][1],
            simple_strong=_simple(strong, 0),
            simple_stronger=rise[0],
        ),
        "limit": _finding(rise[0] < rise[40] < rise[80], at_40=rise[40], at_80=rise[80]),
        "monotone": _finding(rise[0] >= rise[-5], before=rise[-5], after=rise[0]),
        "mean_log": _finding(abs(mean_log) < 1e-9, value=mean_log),
        "zero_db": _finding(
            abs(turn) < 1e-3 and hurts, onset=turn, a=helpful, gain=stein(helpful, -10) / stein(0, -10)
        ),
    }
