"""Where g goes negative, an eigenvalue at the record's ends can bound E₁."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from detection_core import (
    ARMA,
    IQ,
    Banded,
    BandedRatio,
    BandLimited,
    GaussMarkov,
    Noise,
    Problem,
    Ratio,
    Resonance,
    error_exponents,
    error_probabilities,
)
from tests import receiver_routes as grid
from tests import routes

RINGING = ARMA(a=[1, -1.2, 0.9])


def slope(signal, snr_db, detector):
    """−d log miss / dn from the exact route. Three lengths remove the term in log n."""
    logs = [error_probabilities(signal, snr_db, detector, n).log_miss for n in (10**5, 2 * 10**5, 4 * 10**5)]
    return -(logs[2] - 2 * logs[1] + logs[0]) / 10**5


def test_the_exponent_is_the_slope_of_the_exact_miss_probability():
    detector = Banded([-950, 1000], paper_threshold=True)
    e1 = error_exponents(RINGING, 30, detector).e1
    assert e1 == approx(0.125810, abs=5e-7) and e1 == approx(slope(RINGING, 30, detector), rel=1e-7)
    assert routes.exponents(RINGING, 30, detector, step=1 / 256)[1] == approx(0.128951, abs=5e-7)
    assert error_exponents(RINGING, [20, 30], detector.frozen_at(RINGING, 30)).e1[1] == approx(e1, rel=1e-9)


@pytest.mark.slow
def test_random_coefficients_against_a_dense_eigenvalue():
    rng, bound = np.random.default_rng(4), 0
    for at in range(24):
        pole = rng.uniform(0.85, 0.95) * np.exp(1j * rng.uniform(0.2, 2.9))
        signal = ARMA(a=np.poly([pole, pole.conjugate() * (1 if at % 2 else 0.9j)]))
        b = error_exponents(signal, 10, Ratio(rng.integers(1, 6))).coefficients
        g, f1 = grid.symbol(b), 1 + grid.power(signal, 35)
        found, parts = error_exponents(signal, 35, BandedRatio(b)).e1, 1 + signal.iq
        assert found == approx(parts * grid.miss_exponent(g, f1, 0), rel=1e-9)
        bound += found < grid.exponents(g, f1, 0, parts)[1] * (1 - 1e-6)
    assert bound >= 5


def test_two_edge_eigenvalues_that_coincide():
    """Even and odd samples are independent here, so each has the same edge eigenvalue."""
    interleaved, b = ARMA(a=[1, 0, -1.2, 0, 0.9]), [-950, 0, 1000]
    assert error_exponents(interleaved, 30, Banded(b, paper_threshold=True)).e1 == approx(0.125810, abs=5e-7)


@pytest.mark.slow
@pytest.mark.parametrize("signal", [Resonance(0.1, 0.95), IQ(Resonance(0.1, 0.95), 0.2)], ids=repr)
def test_the_ratio_detector_on_a_sharp_resonance(signal):
    design = error_exponents(signal, 30, Ratio(2))
    assert design.e1 == approx(slope(signal, 30, Ratio(2)), rel=1e-6) and design.e0 == approx(
        design.e1, rel=1e-6
    )


@pytest.mark.slow
def test_no_nearby_ratio_detector_is_better_where_an_edge_binds():
    signal, f1 = Resonance(0.1, 0.95), 1 + grid.power(Resonance(0.1, 0.95), 30)
    design = error_exponents(signal, 30, Ratio(1))

    def loss(x):
        g = grid.symbol([x[0], design.coefficients[1]])
        return -min(routes.rate(g, grid.EVEN, 0.0 - 1e-300), grid.miss_exponent(g, f1, 0, 120))

    found = minimize(loss, [1.02 * design.coefficients[0]], method="Nelder-Mead", options={"xatol": 1e-8})
    assert design.exponent == approx(-found.fun, rel=1e-6)


@pytest.mark.slow
def test_ratio_designs_for_a_band_improve_with_m():
    found = Problem(BandLimited(high=0.125), 30).exponents([Ratio(1), Ratio(2), Ratio(6)])
    assert (np.diff(found.exponent) > 0).all() and found.e0 == approx(found.e1, rel=1e-6)


@pytest.mark.slow
def test_a_ratio_design_that_the_first_solver_cannot_finish():
    band, noise = BandLimited(low=0.32175599672455485, high=0.33615089688161154), Noise(GaussMarkov(0.8349))
    design = error_exponents(band, 43.681, Ratio(1), noise=noise)
    for change in (0.999, 1.001):
        nearby = BandedRatio(design.coefficients * [change, 1])
        assert 0.99 < error_exponents(band, 43.681, nearby, noise=noise).exponent / design.exponent < 1


def test_a_ratio_design_whose_level_is_above_the_mean_power():
    signal, shape = Resonance(0.23, 0.865), ARMA([1, 0.406], [1, -0.5])
    design = error_exponents(signal, 30, Ratio(1), noise=Noise(shape))
    g, f1 = grid.symbol(design.coefficients), 1 + grid.power(signal, 30, shape)
    assert grid.exponents(g, f1, 0, 1) == approx([design.exponent] * 2, rel=1e-6) and design.exponent > 0


def test_the_rate_function_is_a_straight_line_past_an_edge_eigenvalue():
    detector = Banded([-950, 1000], paper_threshold=True)
    rates = Problem(RINGING, 30).rate_functions(detector, [0, -1e3, -2e3]).active
    assert rates[0] == approx(0.125810, abs=5e-7) and np.diff(rates)[0] == approx(np.diff(rates)[1], rel=1e-7)
