"""`design_banded`: tune the coefficients, then score them as any other detector is scored."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .. import cosine
from ..batch import Batch, Columns, Solution, batches, gathered, operating_points, refined
from ..checks import BANDWIDTH, Array, flag
from ..detectors import Banded, Detector, Limit, Rule
from ..scoring import Exponents, baseline, exponent_fields, published, score, score_optimal
from ..signals import Signal
from .newton import maximise, starting_point, toward
from .nonnegative import maximise_nonnegative
from .objective import Iterate

# The quadrature error allowed while tuning. Scoring has its own, tighter allowance.
_TOLERANCE = 3e-8


@dataclass(frozen=True, eq=False)
class BandedDesign(Exponents):
    """The best coefficients b₀…b_m (a row for each point of a curve) and the exponents they reach.

    `constrained` is true where the constraint g ≥ 0 changed the design.
    """

    coefficients: Array
    constrained: Any

    @property
    def detector(self) -> Any:
        """The design as a `Banded` detector, or a tuple of them for a curve."""
        if self.coefficients.ndim == 1:
            return Banded(self.coefficients.tolist())
        return tuple(Banded(row) for row in self.coefficients.tolist())


def design_banded(
    signal: Signal | Iterable[Signal], snr_db: float | Iterable[float], m: int, nonnegative: bool = True
) -> BandedDesign:
    """The detector of bandwidth m (0 to 64) with the largest error exponent, to 1e-6 relative.

    By default its symbol g(ω) = b₀ + 2 Σ bₗ cos lω is nonnegative at every frequency, as in the paper.
    `snr_db` is from −40 to 80. A sequence of signals, of SNRs, or of both in pairs, gives a curve.
    """
    points, curve = operating_points(signal, snr_db)
    m, nonnegative = BANDWIDTH.count(m), flag("nonnegative", nonnegative)
    columns = gathered((rows, _designed(batch, m, nonnegative)) for rows, batch in batches(points, m))
    extra = {name: published(columns[name], curve) for name in ("coefficients", "constrained")}
    return BandedDesign(**exponent_fields(columns, curve), **extra)


@dataclass(frozen=True)
class Tuned(Detector):
    """The best banded detector of bandwidth m, designed afresh for each signal and SNR it is used with."""

    m: int
    nonnegative: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", BANDWIDTH.count(self.m))
        flag("nonnegative", self.nonnegative)

    @lru_cache(maxsize=64)  # noqa: B019  (Instances are tiny values.)
    def _rule(self, signal: Signal, snr_db: float) -> Rule:
        return design_banded(signal, snr_db, self.m, self.nonnegative).detector._rule(signal, snr_db)


def _designed(batch: Batch, m: int, nonnegative: bool) -> Columns:
    optimal = refined(batch, score_optimal, {})
    design = refined(batch, partial(_tune, m=m, nonnegative=nonnegative), {"balance": 1 - optimal["s"]})
    scores = refined(batch, _score_design, design | baseline(optimal))
    return design | scores | {"converged": design["converged"] & scores["converged"]}


def _score_design(batch: Batch, design: Columns) -> Solution:
    return score(batch, Limit(batch.mesh.series(design["coefficients"]), batch.level), design)


def _tune(batch: Batch, last: Columns, m: int, nonnegative: bool) -> Solution:
    mesh, power = batch.mesh, batch.power
    start = starting_point(mesh, power, last["balance"], m)
    if "free" in last:
        start = toward(start, last["free"], 0.999)
    free, balance, converged = maximise(start)
    u, constrained = free.copy(), cosine.goes_negative(free) & nonnegative
    if constrained.any():
        broken = Iterate(mesh, power[constrained], free[constrained], balance[constrained])
        solve = _pinned_at_an_end if m == 1 else maximise_nonnegative
        u[constrained], balance[constrained], converged[constrained] = solve(broken)
    best = Iterate(mesh, power, u, balance)
    scale = (best.means[0] - best.means[1]) / (2 * batch.level)
    columns = {
        "coefficients": u / scale[:, None],
        "t": balance * scale,
        "s": (1 - balance) * scale,
        "free": free,
        "balance": balance,
        "constrained": constrained,
        "converged": converged,
    }
    errors = (
        mesh.errors(best.logs[0]) + mesh.errors(best.logs[1]) + mesh.errors(batch.log_f1) * scale[:, None]
    )
    return Solution(columns, errors, _TOLERANCE * np.abs(best.value))


def _pinned_at_an_end(free: Iterate) -> tuple[Array, Array, Array]:
    """For m = 1 the constraint is b₀ ≥ 2|b₁|, so the optimum has g = 0 at whichever end went negative."""
    sign, ones = np.sign(free.coefficients[:, 1]), np.ones(len(free.balance))
    peak = free.coefficients[:, 0] + 2 * np.abs(free.coefficients[:, 1])
    start = np.stack([ones / 2, sign / 4], axis=1) * np.minimum(peak, 0.99 / free.balance)[:, None]
    normal = np.stack([ones, -2 * sign], axis=1)
    u, balance, converged = maximise(Iterate(free.mesh, free.power, start, free.balance), normal)
    u[:, 1] = sign * u[:, 0] / 2
    return u, balance, converged
