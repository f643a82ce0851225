"""The trade-off of the two exponents, and the false-alarm criterion."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize

from detection_core import (
    IQ,
    AnyOf,
    Banded,
    BandedRatio,
    GaussMarkov,
    InputError,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Robust,
    Simple,
    Tuned,
    design_banded,
    error_exponents,
)
from detection_core.studies import bandwidth_map, compare_detectors, efficiency_map, paper_claims
from tests import receiver_routes as grid
from tests import robust_routes as slow
from tests.routes import DATA

MARKOV, STEIN = GaussMarkov(0.9), {"criterion": "false_alarm"}
DETECTORS = [Optimal(), Simple(), Banded([0.3, 0.2]), BandedRatio([-0.1, 0.5]), Tuned(2), Ratio(2), Robust(2)]
PROBLEMS = [
    Problem(MARKOV, 3),
    Problem(IQ(Resonance(0.1, 0.8), 0.05), -3, Noise(GaussMarkov(-0.3))),
    Problem(AnyOf([GaussMarkov(0.6), MARKOV]), 3, Noise(uncertainty_db=0.3, ripple_db=0.1)),
]
with open(DATA / "criteria.csv") as file:
    TABLE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", TABLE)
def test_the_reference_table(row):
    problem = Problem(GaussMarkov(float(row["a"])), float(row["snr_db"]))
    detector = Optimal() if row["m"] == "optimal" else Tuned(int(row["m"]), nonnegative=False)
    stein, e0, e1, information = (float(row[name]) for name in ("stein", "e0", "e1", "information"))
    assert problem.trade_off(detector, [0, e0]).e1 == approx([stein, e1], rel=1e-8)
    assert problem.exponents(detector, **STEIN).exponent == approx(stein, rel=1e-8)
    assert problem.trade_off(detector).e0[-1] == approx(information, rel=1e-4)
    assert problem.trade_off(detector, 1.001 * information).e1 == 0


@pytest.mark.parametrize("problem", PROBLEMS, ids=["known", "receiver", "ranges"])
@pytest.mark.parametrize("detector", DETECTORS, ids=repr)
def test_every_route_to_the_trade_off_agrees(problem, detector):
    curve, fixed = problem.trade_off(detector), problem.exponents(detector, **STEIN)
    assert (
        (np.diff(curve.e0) >= 0).all() and (np.diff(curve.e1) <= 0).all() and curve.e0[0] == curve.e1[-1] == 0
    )
    assert (fixed.e0, fixed.limit0, fixed.exponent) == (0, 0, fixed.e1)
    held = problem.trade_off(detector, 0, retune=False).e1
    assert curve.e1[0] == approx(max(fixed.e1, held), rel=1e-6)
    assert problem.uncertain or held < fixed.e1 * (1 + 1e-9)
    assert 0 < fixed.are == approx(fixed.e1 / fixed.optimal)
    own = problem.exponents(detector)
    if own.exponent:
        assert problem.trade_off(detector, own.e0, retune=False).e1 == approx(own.e1, rel=1e-5)
    assert problem.trade_off(detector, curve.e0[[8, 20]]).e1 == approx(curve.e1[[8, 20]], rel=1e-5)


def miss_exponent(problem, b, e0, ratio):
    """On an even grid, with the threshold, or b₀, found by bisection."""
    g, noise = grid.symbol(b, slow.OMEGA), problem.noise or Noise()
    loudest, members = slow.levels(noise)[-1], getattr(problem.signal, "signals", [problem.signal])

    def form(x):
        return (g - b[0] - x, 0) if ratio else (g, (b[0] + x) * loudest / 2)

    x = e0 and brentq(lambda x: slow.rate(form(x)[0] * loudest, form(x)[1]) - e0, 0, 0.9 * (g.max() - b[0]))
    g, level = form(x)
    return min(slow.rate(-g * f1, -level) for f1 in slow.spectra(members, problem.snr_db, noise, 2))


@pytest.mark.slow
@pytest.mark.parametrize("e0", [0, 1e-3])
@pytest.mark.parametrize(
    ("problem", "detector"),
    [
        (Problem(MARKOV, 0), Ratio(2)),
        (Problem(AnyOf([GaussMarkov(0.6), MARKOV]), 0, Noise(uncertainty_db=1)), Robust(2)),
    ],
    ids=["ratio", "robust"],
)
def test_a_search_finds_the_same_best_miss_exponent(problem, detector, e0):
    def loss(x):
        return -miss_exponent(problem, [x[0], 1, x[1]], e0, isinstance(detector, Ratio))

    found = minimize(loss, [0.5, 0.5], method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-10})
    assert problem.trade_off(detector, e0).e1 == approx(-found.fun, rel=1e-5)


def test_curves_and_maps_follow_the_criterion():
    levels = np.linspace(-10, 10, 21)
    simple, tuned = compare_detectors(MARKOV, levels, [Simple(), Tuned(2)], **STEIN)
    assert simple.are[-1] == approx(0.316983996 / 0.330250689)
    assert tuned.are[::10] == approx([design_banded(MARKOV, x, 2, **STEIN).are for x in levels[::10]])
    assert efficiency_map(MARKOV, [-10], 2, **STEIN)[0, 0] == approx(tuned.are[0])
    assert Problem(MARKOV, 10).by_bandwidth(2, **STEIN).are[[0, 2]] == approx([simple.are[-1], tuned.are[-1]])
    assert bandwidth_map(MARKOV, [10], 0.95, **STEIN) == 0 < bandwidth_map(MARKOV, [10], 0.95)


def test_a_frozen_detector_keeps_its_false_alarm_rate_only_in_noise_that_is_no_louder():
    held, best = Tuned(2).frozen_at(MARKOV, 0), design_banded(MARKOV, 0, 2, **STEIN)
    same, quieter, louder = (
        error_exponents(MARKOV, -change, held, noise=Noise().louder(change), **STEIN)
        for change in (0, -0.5, 0.5)
    )
    assert same.exponent == approx(best.exponent) and same.e0 == 0
    assert quieter.e0 > 0 and 0 < quieter.exponent < same.exponent
    assert louder.exponent == 0 < louder.e1
    assert Problem(MARKOV, -0.5, Noise().louder(0.5)).trade_off(held, 0).e1 == 0


def test_the_exponent_is_the_slope_of_the_misses_at_a_fixed_false_alarm_rate():
    problem = Problem(MARKOV, 0)
    logs = problem.performance(Tuned(1), false_alarm=0.5).against([100_000, 200_000]).log_miss
    assert -np.diff(logs)[0] / 100_000 == approx(problem.trade_off(Tuned(1), 0, retune=False).e1, rel=1e-3)


def test_correlation_helps_only_under_0_db():
    claim = paper_claims()["zero_db"]
    assert claim.holds and abs(claim.numbers["onset"]) < 1e-3
    f1 = 1 + grid.power(GaussMarkov(claim.numbers["a"]), -10)
    assert claim.numbers["gain"] == approx(np.mean(np.log(f1) + 1 / f1 - 1) / (np.log(1.1) + 1 / 1.1 - 1))


def test_a_bad_criterion_or_exponent_is_refused():
    with pytest.raises(InputError, match="criterion must be"):
        error_exponents(MARKOV, 0, Simple(), criterion="stein")
    for e0 in (-1, np.nan, [0, "1"], []):
        with pytest.raises(InputError, match="e0 must"):
            Problem(MARKOV, 0).trade_off(Simple(), e0)
