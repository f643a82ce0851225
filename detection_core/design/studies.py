"""Questions about a design: its rate functions, its rounding, and the bandwidth that a goal needs."""

from collections.abc import Sequence

import numpy as np

from .. import cosine
from ..batch import Batch, Columns, Solution, batches, mesh_for, operating_points, refined
from ..checks import Array, linear
from ..detectors import Banded, FixedShape, Rule
from ..finite.forms import Form
from ..legendre import upper_rate
from ..signals import Signal
from .banded import design_banded

_EDGE_CHECK_LENGTH = 512


def rate_function(signal: Signal, snr_db: float, detector: FixedShape, present: bool, z: Array) -> Columns:
    """I(z), the rate at which (yᵀQy − threshold)/2n is found near z, with the signal present or not.

    The "rate" column holds it, and "tilt" the t at which it is reached.
    """

    def solve(batch: Batch, given: Columns) -> Solution:
        limit, mesh = detector._limit(batch), batch.mesh
        x = limit.symbol * (1 + present * batch.power)
        level = limit.level + given["z"]
        side = np.where(level > x @ mesh.weights / 2, 1.0, -1.0)
        rate = upper_rate(side[:, None] * x, mesh.weights, side * level)
        columns = {"rate": rate.value, "tilt": side * rate.t, "converged": rate.converged}
        return Solution(columns, mesh.errors(rate.logs), 1e-9 * rate.value + 1e-14 * limit.level)

    points, _ = operating_points(signal, [snr_db] * z.size)
    parts = [
        refined(batch, solve, {"z": z[rows]}) for rows, batch in batches(points, *detector._mesh_needs())
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def ends_limit_the_miss_exponent(signal: Signal, snr_db: float, detector: Banded) -> bool:
    """Whether the true E₁ is below the spectral formula's, because of the record's two ends.

    Where g goes negative, QΣ₁ may have an eigenvalue below the least value of its symbol. That
    matters only if it makes the generating function infinite at the s which gives E₁.
    """
    if not cosine.goes_negative(np.array([detector.coefficients]))[0]:
        return False
    tilt = min(rate_function(signal, snr_db, detector, True, np.zeros(1))["tilt"][0], 0)
    form = Form(detector._rule(signal, snr_db), signal, linear(snr_db))
    return bool(tilt * form.weights(_EDGE_CHECK_LENGTH).min() > 1)


def rounded(coefficients: Sequence[float], bits: int) -> tuple[list[int], float]:
    """Signed integers of this many bits and their common step, with the largest at full scale."""
    step = max(map(abs, coefficients)) / (2 ** (bits - 1) - 1)
    return [round(b / step) if step else 0 for b in coefficients], step


def smallest_bandwidths(
    signal: Signal, snr_db: Sequence[float], goal: float, widest: int, nonnegative: bool
) -> tuple[Array, bool]:
    """For each SNR, the least m whose ARE reaches the goal (widest + 1 if none), and whether all
    converged.
    """
    levels, converged = np.array(snr_db), True
    short, enough = np.full(levels.size, -1), np.full(levels.size, widest + 1)
    while (open_ := enough - short > 1).any():  # The ARE never falls as m grows, so bisect.
        middle = np.where(open_, (short + enough) // 2, -1)
        m = int(middle.max())
        rows = np.flatnonzero(middle == m)
        design = design_banded(signal, levels[rows], m, nonnegative)
        converged &= bool(design.converged.all())
        enough[rows[design.are >= goal]], short[rows[design.are < goal]] = m, m
    return enough, converged


def plotting_frequencies(signal: Signal, snr_db: float, count: int = 257) -> Array:
    """Frequencies in [0, π] that are even, with more wherever the spectrum has a peak, notch or edge."""
    nodes = mesh_for([(signal, linear(snr_db))]).omega
    edges = np.clip(np.add.outer(signal._breaks()[:16], [-1e-9, 1e-9]), 0, np.pi).ravel()
    return np.unique(np.r_[np.linspace(0, np.pi, count), nodes[:: 1 + nodes.size // 1500], edges])


def lag_weights(rule: Rule, lags: int) -> Array:
    """The weight that Q gives to samples 0, 1, … apart, in the middle of a long record."""
    if rule.coefficients:
        return np.r_[rule.coefficients, np.zeros(lags)][: lags + 1]
    mesh = mesh_for([(rule.reference, rule.snr)], lags)
    return mesh.moments(rule.symbol(mesh.omega), lags)
