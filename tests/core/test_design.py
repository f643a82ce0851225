import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import minimize

from detection_core import (
    AccuracyWarning,
    Banded,
    GaussMarkov,
    Optimal,
    Problem,
    Resonance,
    Simple,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
)
from detection_core.design import newton, nonnegative
from detection_core.studies import bandwidth_map, efficiency_map, smallest_bandwidth
from tests import routes

FINE = np.linspace(0, np.pi, 20_001)


def random_points(count):
    rng = np.random.default_rng(7)
    families = (
        lambda: GaussMarkov(rng.choice([-1, 1]) * (1 - 10 ** rng.uniform(-4, 0))),
        lambda: Triangular(10 ** rng.uniform(0, 2)),
        lambda: Resonance(rng.uniform(0.001, 0.499), 1 - 10 ** rng.uniform(-3, 0)),
    )
    return [(families[at % 3](), rng.uniform(-40, 80)) for at in range(count)]


def test_the_reference_table():
    for signal, row in routes.reference("designs.csv"):
        design = design_banded(signal, float(row["snr_db"]), int(row["m"]), row["nonnegative"] == "True")
        assert design.exponent == approx(float(row["exponent"]), rel=1e-6, abs=0), row


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "snr_db", "m"),
    [(signal, snr_db, 3) for signal in routes.SIGNALS.values() for snr_db in (-15, 20)]
    + [(GaussMarkov(0.9999), snr_db, m) for snr_db in (-40, 80) for m in (1, 64)]
    + [(Triangular(1000), -40, 16), (Triangular(100), 80, 16), (Triangular(30), 0, 64)],
)
def test_the_coefficients_reach_the_exponent_reported_and_keep_g_nonnegative(signal, snr_db, m):
    design = design_banded(signal, snr_db, m)
    step = 1 / 512 if m == 64 else 1 / 96
    assert_allclose(routes.exponents(signal, snr_db, design.detector, step=step), design.exponent, rtol=1e-6)
    assert routes.cosine_series(design.coefficients, FINE).min() >= -1e-9 * design.coefficients[0]


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [-5, 10])
@pytest.mark.parametrize("signal", routes.SIGNALS.values(), ids=routes.SIGNALS)
def test_a_general_optimiser_finds_the_same_optimum(signal, snr_db):
    """It searches over g = |c₀ + c₁e^(iω) + c₂e^(2iω)|², which is every nonnegative g of degree 2."""
    omega, weights, f = (part.astype(float) for part in routes.spectrum(signal, 1 / 24))
    f1, waves = 1 + 10 ** (snr_db / 10) * f, np.exp(1j * np.outer(omega, range(3)))
    level, design = np.log(f1) @ weights / 2, design_banded(signal, snr_db, 2)

    def exponents(x):
        g, t, s = np.abs(waves @ x[:3]) ** 2, x[3], x[4]
        idle = t * level + np.log(np.maximum(1 - t * g, 1e-30)) @ weights / 2
        return np.array([idle, np.log1p(s * f1 * g) @ weights / 2 - s * level]) / design.exponent

    flat = np.sqrt(design_banded(signal, snr_db, 0).coefficients[0])
    found = minimize(
        lambda x: -0.01 * x[5],
        [flat, 0.01, 0.005, 0.5, 0.3, 0],
        method="SLSQP",
        bounds=[(-1.5, 1.5)] * 3 + [(0.1, 1.5), (0.01, 1.5), (None, None)],
        constraints={"type": "ineq", "fun": lambda x: exponents(x) - x[5]},
        options={"ftol": 1e-14, "maxiter": 1000},
    )
    assert exponents(found.x).min() == approx(1, rel=1e-6)


@pytest.mark.parametrize(("signal", "snr_db"), random_points(24))
def test_the_order_of_the_detectors(signal, snr_db):
    optimal, simple = (error_exponents(signal, snr_db, each) for each in (Optimal(), Simple()))
    designs = [design_banded(signal, snr_db, m) for m in (0, 1, 2, 5, 12)]
    free = design_banded(signal, snr_db, 12, nonnegative=False)
    ladder = np.array([each.exponent for each in (simple, *designs, free, optimal)])
    assert (ladder[1:] >= ladder[:-1] * (1 - 1e-7)).all()
    assert all(0 <= each.are <= 1 for each in (simple, *designs, free))
    # The frozen optimal detector is scored on each side separately, like any other.
    for each in (*designs, free, error_exponents(signal, snr_db, Optimal().frozen_at(signal, snr_db))):
        assert each.e0 == approx(each.e1, rel=1e-8, abs=0)


@pytest.mark.parametrize("detector", [Optimal(), Simple(), Tuned(1), Tuned(6), Tuned(3, False)], ids=repr)
def test_symmetries(detector):
    rng = np.random.default_rng(3)
    levels, values = rng.uniform(-40, 80, 20), 1 - 10 ** rng.uniform(-4, 0, 20)
    white = [error_exponents(signal, levels, detector) for signal in (GaussMarkov(0), Triangular(1))]
    assert_allclose(white[0].exponent, white[1].exponent, rtol=1e-9)
    assert_allclose(white[0].are, 1, rtol=1e-9)
    plus, minus = (
        error_exponents([GaussMarkov(sign * a) for a in values], levels, detector) for sign in (1, -1)
    )
    assert_allclose(
        [plus.e0, plus.e1], [minus.e0, minus.e1], rtol=1e-6 if isinstance(detector, Tuned) else 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(("snr_db", "m"), [(10, 1), (0, 1), (-10, 4), (-20, 16)])
def test_a_curve_holds_the_designs_of_its_points(snr_db, m):
    signals = [*map(GaussMarkov, np.linspace(0, 0.99, 12)), *map(Triangular, (2, 7, 8, 30, 100))]
    curve = design_banded(signals, snr_db, m)
    assert curve.coefficients.shape == (len(signals), m + 1)
    assert_allclose(curve.exponent, [design_banded(each, snr_db, m).exponent for each in signals], rtol=1e-7)
    reached = [
        error_exponents(each, snr_db, found).exponent
        for each, found in zip(signals, curve.detector, strict=True)
    ]
    assert_allclose(curve.exponent, reached, rtol=1e-9)


def test_the_cost_of_the_constraint():
    kept, free = (design_banded(GaussMarkov(0.9), 0, 1, flag) for flag in (True, False))
    assert (round(kept.are, 4), round(free.are, 4)) == (0.8655, 0.8771)
    assert kept.constrained and not free.constrained
    assert not design_banded(GaussMarkov(0.9), 10, 1).constrained


@pytest.mark.parametrize("solver", [newton, nonnegative])
def test_failure_to_converge_is_not_silent(solver, monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 1)
    with pytest.warns(AccuracyWarning, match="did not converge at 1 of 1"):
        design = design_banded(GaussMarkov(0.95), -10, 4, nonnegative=solver is nonnegative)
    assert not design.converged


def test_rate_functions_vanish_at_the_limits_and_give_the_exponents_at_the_threshold():
    signal, detector = GaussMarkov(0.9), Banded([0.6, 0.1], paper_threshold=True)
    result = error_exponents(signal, 10, detector)
    rates = Problem(signal, 10).rate_functions(detector, [result.limit0, 0, result.limit1])
    assert rates.idle[:2] == approx([0, result.e0], rel=1e-9, abs=1e-14)
    assert rates.active[1:] == approx([result.e1, 0], rel=1e-9, abs=1e-14)


def test_the_rate_function_of_a_sum_of_squares():
    z = np.linspace(-0.9, 3, 9)
    ratio = (z + np.log(11) / 2) / (10 / 11 / 2)
    rates = Problem(GaussMarkov(0.9), 10).rate_functions(Simple(), z).idle
    assert_allclose(rates, (ratio - 1 - np.log(ratio)) / 2, rtol=1e-10)


def test_the_smallest_bandwidth_is_that_of_a_full_search():
    signal, levels = GaussMarkov(0.95), [-20, -10, 0, 10, 30]
    expected = np.sum([design_banded(signal, levels, m).are < 0.95 for m in range(17)], axis=0)
    found = bandwidth_map(signal, levels, 0.95)[:, 0]
    assert found.tolist() == np.where(expected > 16, np.inf, expected).tolist() and {0, np.inf} <= set(found)
    assert [smallest_bandwidth(signal, snr_db, 0.95) for snr_db in (-20, 0)] == [None, expected[2]]


def test_a_map_has_a_row_for_each_snr_and_a_column_for_each_signal_or_bandwidth():
    signals, levels = [GaussMarkov(0.5), Triangular(4)], [-10, 0, 10]
    assert efficiency_map(signals, levels, 2)[2, 1] == approx(design_banded(signals[1], 10, 2).are, rel=1e-7)
    by_m = efficiency_map(signals[0], levels, range(4))
    assert by_m[1] == approx(Problem(signals[0], 0).by_bandwidth(3).are, rel=1e-7) and by_m.shape == (3, 4)


def test_rounding_puts_the_largest_coefficient_at_full_scale():
    assert Banded([0.7, -0.26, 0.04]).integers(4) == ([7, -3, 0], [0, 0, 0], approx(0.1))
    assert Banded([0.1, 0.26 - 0.7j]).rounded(4).coefficients == approx((0.1, 0.3 - 0.7j))
