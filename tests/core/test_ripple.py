"""Noise whose spectrum may stray at each frequency, against an even grid, SLSQP and dense matrices."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from detection_core import (
    AnyOf,
    Banded,
    DesignWarning,
    GaussMarkov,
    InputError,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tuned,
    error_exponents,
    snr_wall,
)
from detection_core._numerics import cosine
from tests import receiver_routes as grid
from tests import robust_routes as slow
from tests.routes import DATA

MARKOV, NOISE = GaussMarkov(0.9), Noise(uncertainty_db=0.5, ripple_db=0.1)
with open(DATA / "ripple.csv") as file:
    TABLE = [{name: x if " " in x else float(x) for name, x in row.items()} for row in csv.DictReader(file)]


def rippled_problem(seed):
    """Any family, real or I/Q, in white or coloured noise, 3 dB over the wall of three lags."""
    signals, _, noise = slow.random_set(seed)
    noise = replace(noise, ripple_db=(0.05, 0.4, 1.5)[seed % 3])
    return Problem(signals, snr_wall(signals, Robust(3), noise) + 3, noise)


def on_grid(problem, g, level, strays=None):
    """The least E₀ and E₁ over the members and both levels, for the worst noise or for the given one."""
    noise, parts = problem.noise, 2 if problem.signal.iq else 1
    idle = 10 ** (noise.ripple_db / 10 * (np.sign(g) if strays is None else strays))
    powers = [grid.power(each, problem.snr_db, noise.shape) for each in problem.signal.signals]
    levels = slow.levels(noise, 2)
    e0 = min(slow.rate(g * idle * each, level) for each in levels)
    e1 = min(slow.rate(-g * (each / idle + power), -level) for each in levels for power in powers)
    return parts * e0, parts * e1


@pytest.mark.parametrize("row", TABLE)
def test_the_reference_table(row):
    signals = AnyOf.between(GaussMarkov(row["a_low"]), GaussMarkov(row["a_high"]))
    noise = Noise(uncertainty_db=row["uncertainty_db"], ripple_db=row["ripple_db"])
    best = error_exponents(signals, row["snr_db"], Robust(int(row["m"])), noise=noise)
    assert best.converged and best.exponent == approx(row["exponent"], rel=1e-4)
    assert best.coefficients / best.coefficients.max() == approx(
        np.array(row["coefficients"].split(), float), abs=2e-3
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("detector", [Optimal(), Tuned(2), Ratio(2), Robust(3)], ids=repr)
def test_exponents_are_those_of_the_worst_noise_on_an_even_grid(seed, detector):
    problem = rippled_problem(seed)
    found, level = problem.exponents(detector), problem.rate_functions(detector, [0]).level
    expected = on_grid(problem, problem.symbol(detector, grid.OMEGA), level / (2 if problem.signal.iq else 1))
    assert (found.e0, found.e1) == approx(expected, rel=2e-5, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_no_smooth_or_jagged_noise_within_the_ripple_does_worse(seed):
    problem, rng = rippled_problem(seed), np.random.default_rng(seed)
    best = problem.exponents(Robust(3))
    g, level = grid.symbol(best.coefficients), best.detector.threshold_per_sample / 2
    shifted = np.sign(np.roll(g, 100))
    for strays in (np.cos(grid.OMEGA * rng.integers(1, 5)), rng.choice([-1, 1], g.size), shifted):
        assert min(on_grid(problem, g, level, strays)) > best.exponent


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
def test_a_search_finds_no_better_robust_detector(seed):
    problem = rippled_problem(seed)
    best = problem.exponents(Robust(3))
    start = np.r_[best.coefficients, best.detector.threshold_per_sample / 2]

    def margins(x):
        moved = start + 0.01 * start.max() * x[:-1]
        return np.array(on_grid(problem, grid.symbol(moved[:-1]), moved[-1])) / best.exponent - x[-1]

    constraints, first = {"type": "ineq", "fun": margins}, [0, 1, -1, 1, 0, 0]
    found = minimize(
        lambda x: -x[-1], first, method="SLSQP", constraints=constraints, options={"maxiter": 30}
    )
    assert 0.999 < margins(found.x).min() + found.x[-1] < 1 + 1e-5


@pytest.mark.parametrize("b", [[0.3], [0.1, 1, 0.4], [-0.2, 0.3 + 1j, 0, -0.5j], [1, 0.5]], ids=str)
def test_the_mean_size_of_a_symbol(b):
    assert cosine.mean_size(np.array(b)) == approx(np.abs(grid.symbol(b)).mean(), rel=1e-6)


def test_the_energy_detectors_wall_adds_the_ripple_to_the_level():
    assert snr_wall(MARKOV, Simple(), NOISE) == approx(10 * np.log10(10**0.06 - 10**-0.06), abs=1e-6)


@pytest.mark.parametrize("detector", [Tuned(3), Ratio(3), Robust(3), Banded([0, 1])], ids=repr)
def test_the_wall_is_where_the_exponent_at_a_fixed_false_alarm_rate_ends(detector):
    wall = snr_wall(MARKOV, detector, NOISE)
    below, above = (
        Problem(MARKOV, wall + gap, NOISE).trade_off(detector, 0, retune=False).e1 for gap in (-0.02, 0.02)
    )
    assert below == 0 < above
    assert snr_wall(MARKOV, Robust(3), NOISE) < wall + 2e-3


@pytest.mark.parametrize("detector", [Robust(4), Banded([0.2, 1, 1])], ids=repr)
def test_a_problem_with_no_solution_says_how_far_to_tighten_which_tolerance(detector):
    noise = Noise(uncertainty_db=0.5, ripple_db=1)
    (warning,) = Problem(MARKOV, -10, noise).worst_case(detector).warnings
    most = float(re.search(r"ripple to ±([\d.]+) dB", warning)[1])
    tight, loose = (Problem(MARKOV, -10, replace(noise, ripple_db=most * share)) for share in (1, 1.1))
    assert tight.exponents(detector).exponent > 0 == loose.exponents(detector).exponent
    assert "level to" not in warning


def test_a_clash_is_a_warning():
    with pytest.warns(DesignWarning, match="with a ripple of ±2 dB"):
        assert error_exponents(MARKOV, -10, Robust(4), noise=Noise(ripple_db=2)).exponent == 0


def test_the_worst_noise_follows_the_sign_of_the_symbol():
    problem, omega = Problem(MARKOV, -10, NOISE), np.linspace(0, np.pi, 50)
    (idle, active), signs = problem.worst_noise(Robust(4), omega), np.sign(problem.symbol(Robust(4), omega))
    assert set(signs) == {-1, 1} and idle == approx(0.5 + 0.1 * signs)
    assert np.abs(active + 0.1 * signs) == approx(0.5)


def test_ripple_is_among_the_things_worth_knowing_better():
    problem = Problem(MARKOV, -10, NOISE)
    level, ripple = problem.narrowing(Robust(4))
    assert (level.name, ripple.name, ripple.halved.noise.ripple_db) == ("level", "ripple", 0.05)
    assert problem.exponents(Robust(4)).exponent < ripple.halved_exponent < ripple.known_exponent
    assert ripple.known_exponent == approx(1.55e-3, rel=3e-3)


@pytest.mark.parametrize("ripple", [-0.1, 3.1, np.nan, "1"])
def test_a_ripple_out_of_range_is_refused(ripple):
    with pytest.raises(InputError, match="ripple_db must be a number from 0 to 3 dB"):
        Noise(ripple_db=ripple)
