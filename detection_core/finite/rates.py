"""How fast the chance of finding the statistic at a given value falls with n."""

import numpy as np

from .._numerics import edges
from .._numerics.legendre import upper_rate
from .._support.checks import Floats
from .._support.messages import InputError
from ..asymptotic.batch import Batch, Columns, Solution, refined
from ..asymptotic.rules import threshold_rate
from .forms import QuadraticForm
from .hypothesis import HypothesisTest


def _mean(form: QuadraticForm) -> float:
    mesh = form.nodes()[0].resolving(form.symbol, 1e-13)[0]
    return float(form.symbol(mesh.omega) @ mesh.weights) / 2


def _rates_at_levels(form: QuadraticForm, levels: Floats, side: Floats) -> Columns:
    """The rate at which Y/2n, for each real number in a sample, lies above (side 1) or below each level."""
    coefficients = form.rule.coefficients
    if not coefficients and form.snr and form.signal != form.rule.reference and (side > 0).any():
        raise InputError(
            "The rate of large values is not available for an optimal detector that is held under another "
            "spectrum. error_probabilities gives its exact errors at any n."
        )

    def solve(batch: Batch, given: Columns) -> Solution:
        mesh, sign, level = batch.mesh, -given["side"][:, None], -given["side"] * given["level"]
        g, f1 = sign * form.rule.symbol(mesh.omega), 1 + batch.power
        rate, errors = upper_rate(-g * f1, mesh.weights, -level), np.zeros(1)
        if coefficients and form.snr:
            rate, relative = edges.bounded(rate, mesh, sign * np.array(coefficients), g, f1, level)
            errors = relative * np.where(np.isinf(rate.value), 0, rate.value)[:, None]
        allowed = 2e-10 * rate.value + 1e-15 * (np.abs(rate.logs) @ mesh.weights) + 1e-300
        return Solution(
            {"rate": rate.value, "converged": rate.converged}, mesh.errors(rate.logs) + errors, allowed
        )

    batch = Batch([form.signal] * levels.size, np.full(levels.size, form.snr), form.nodes()[0])
    return refined(batch, solve, {"level": levels, "side": side})


def margin_limit(test: HypothesisTest, present: bool, factor: float) -> float:
    """The limit of the margin z = (Y − threshold)/2n, with the noise at `factor` times its level."""
    form, level = test.form(present, factor)
    return test.rule.parts * (level * _mean(form) - threshold_rate(*test.rule.design) / 2)


def margin_rates(test: HypothesisTest, present: bool, factor: float, z: Floats, side: Floats) -> Columns:
    """The rate at which the margin lies above (side 1) or below each z, in nats a sample."""
    (form, level), parts = test.form(present, factor), test.rule.parts
    found = _rates_at_levels(form, (z / parts + threshold_rate(*test.rule.design) / 2) / level, side)
    return found | {"rate": parts * found["rate"]}
