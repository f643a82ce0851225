"""The exact densities of the statistic."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid
from scipy.stats import gamma

from detection_core import (
    IQ,
    AnyOf,
    Banded,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tuned,
)

SIGNAL = GaussMarkov(0.9)


@pytest.mark.parametrize("n", [1, 2, 30, 5000])
@pytest.mark.parametrize("iq", [False, True])
def test_the_energy_of_a_white_signal_has_a_gamma_law(n, iq):
    signal, parts = (IQ(GaussMarkov(0)), 2) if iq else (GaussMarkov(0), 1)
    found = Problem(signal, 0).performance(Banded([3])).densities(n)
    idle, active = (gamma(n * parts / 2, scale=3 * power * 2 / parts) for power in (1, 2))
    inside = found.statistic > 0
    x = found.statistic[inside]
    assert found.idle[inside] == approx(idle.pdf(x), rel=1e-5, abs=1e-200)
    assert found.active[inside] == approx(active.pdf(x), rel=1e-5, abs=1e-200)
    assert found.false_alarm[inside] == approx(idle.sf(x), rel=1e-6, abs=1e-200)
    assert found.detection[inside] == approx(active.sf(x), rel=1e-6, abs=1e-200)


@pytest.mark.parametrize(
    ("problem", "detector", "n"),
    [
        (Problem(SIGNAL, 10), Optimal(), 50),
        (Problem(SIGNAL, -10), Tuned(4), 2000),
        (Problem(IQ(SIGNAL, 0.1), 0, Noise(GaussMarkov(0.4), 3.0)), Ratio(2), 40),
        (Problem(SIGNAL, 0, Noise(ripple_db=0.3, fitted_samples=2000)), Ratio(2), 60),
        (Problem(AnyOf.between(GaussMarkov(0.5), SIGNAL), 0, Noise(uncertainty_db=1)), Robust(2), 80),
    ],
)
def test_the_shaded_areas_are_the_errors(problem, detector, n):
    performance = problem.performance(detector, false_alarm=0.01)
    found, own = performance.densities(n, 300), performance.at(n)
    (at,) = np.flatnonzero(found.statistic == own.threshold)
    assert (found.log_false_alarm[at], found.log_miss[at]) == approx(
        (own.log_false_alarm, own.log_miss), abs=1e-3
    )
    for density, beyond in ((found.idle, found.false_alarm), (found.active, found.detection)):
        assert beyond[0] - cumulative_trapezoid(density, found.statistic) == approx(beyond[1:], abs=3e-3)
        assert beyond[0] > 0.999 and beyond[-1] < 0.001


def test_an_roc_can_run_on_towards_certain_false_alarms():
    curve = Problem(SIGNAL, -5).performance(Simple()).roc(20, 1e-3, highest=0.99)
    assert curve.false_alarm[[0, -1]] == approx([1e-3, 0.99]) and (curve.detection > curve.false_alarm).all()
