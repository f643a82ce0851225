"""Worst-case exponents and the robust design."""

import csv
import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import eigh, toeplitz
from scipy.optimize import minimize

from detection_core import (
    ARMA,
    IQ,
    AnyOf,
    Banded,
    BandLimited,
    Correlated,
    DesignWarning,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Robust,
    Simple,
    Tabulated,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
    samples_needed,
    snr_wall,
)
from detection_core._numerics.lockstep import run
from detection_core.asymptotic.members import Tolerance, lowest_members
from detection_core.studies import bandwidth_map, compare_detectors, efficiency_map
from tests import robust_routes as slow
from tests.routes import DATA

HALF_DB = Noise(uncertainty_db=0.5)
RANGE = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95), nominal=GaussMarkov(0.9))


def worst(signals, snr_db, detector, noise=None):
    return error_exponents(signals, snr_db, detector, noise=noise, worst_case=True)


@pytest.mark.parametrize("row", list(csv.DictReader((DATA / "robust.csv").read_text().splitlines())))
def test_the_reference_table(row):
    members = [GaussMarkov(a) for a in np.linspace(float(row["a_low"]), float(row["a_high"]), 5)]
    noise = Noise(uncertainty_db=float(row["uncertainty_db"]))
    for signals in (AnyOf(members), AnyOf.between(members[0], members[-1])):
        best = worst(signals, float(row["snr_db"]), Robust(int(row["m"])), noise)
        assert best.exponent == approx(float(row["exponent"]), rel=2e-6)
        expected = list(map(float, row["coefficients"].split()))
        assert best.coefficients / best.coefficients.max() == approx(expected, abs=3e-4)


def test_designs_made_at_one_point_and_judged_at_the_worst():
    detectors = Tuned(4), Ratio(4), Robust(4)
    found = [worst(GaussMarkov(0.9), -10, each, HALF_DB).exponent for each in detectors]
    assert found == approx([1.06e-4, 1.20e-3, 1.55e-3], rel=4e-3)
    assert [worst(RANGE, -10, each, HALF_DB).exponent for each in detectors] == approx(
        [0, 0, 3.02e-4], rel=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_random_designs_score_as_the_formulas_say_and_beat_the_others(seed):
    (signals, snr_db, noise), m = slow.random_set(seed), 1 + seed % 5
    best = worst(signals, snr_db, Robust(m), noise)
    own = best.detector
    expected = slow.exponents(signals.signals, snr_db, noise, own.coefficients, own.threshold_per_sample)
    assert (best.e0, best.e1) == approx(expected, rel=1e-6) and best.e0 == approx(best.e1, rel=1e-5)
    assert worst(signals, snr_db, own, noise).exponent == approx(best.exponent, rel=1e-8)
    for member, other in itertools.product(signals.signals, (Tuned(m, False), Tuned(m), Ratio(m), Simple())):
        held = other.frozen_at(member, snr_db, noise)
        assert worst(signals, snr_db, held, noise).exponent <= best.exponent * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_slsqp_finds_nothing_better(seed):
    signals, snr_db, noise = slow.random_set(seed)
    best = worst(signals, snr_db, Robust(2), noise)
    own = best.detector
    found = slow.improved(signals.signals, snr_db, noise, own.coefficients, own.threshold_per_sample)
    assert best.exponent * (1 - 1e-3) < found <= best.exponent * (1 + 1e-6)


@pytest.mark.parametrize(
    ("signals", "snr_db", "uncertainty_db", "m"),
    [
        (AnyOf.between(GaussMarkov(0.1), GaussMarkov(0.999)), -30, 3, 16),
        (AnyOf.between(GaussMarkov(-0.9), GaussMarkov(0.99)), 30, 6, 32),
        (AnyOf.between(GaussMarkov(0), GaussMarkov(0.9)), 10, 1, 0),
        (AnyOf.between(Resonance(0.02, 0.99), Resonance(0.48, 0.99)), 30, 0, 16),
        (AnyOf.between(BandLimited(high=0.02), BandLimited(high=0.3)), 20, 15, 8),
        (AnyOf.between(IQ(Triangular(3), 0.1), IQ(Triangular(12), 0.1)), -30, 0.1, 6),
        (AnyOf([Tabulated([0, 1, np.pi], [5, 1, 0]), Correlated([2, 1]), BandLimited(high=0.1)]), 0, 2, 5),
    ],
    ids=str,
)
def test_hard_designs_balance_their_errors_and_gain_from_more_lags(signals, snr_db, uncertainty_db, m):
    fewer, best = (
        worst(signals, snr_db, Robust(k), Noise(uncertainty_db=uncertainty_db)) for k in (m, m + 1)
    )
    assert 0 < fewer.exponent <= best.exponent * (1 + 2e-6) <= best.optimal
    assert fewer.e0 == approx(fewer.e1, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "low", "high", "noise", "detector"),
    [
        (lambda f: Resonance(f, 0.9), 0.07, 0.31, HALF_DB, Robust(6)),
        (lambda c: IQ(GaussMarkov(0.95), c), -0.11, 0.2, Noise(GaussMarkov(0.3), 1, 0.2), Robust(5)),
        (GaussMarkov, -0.43, 0.9, Noise(), Robust(3)),
        (Triangular, 2.5, 40, HALF_DB, Robust(8)),
        # The noise has a narrow line, under which the signal can hide.
        (lambda f: Resonance(f, 0.995), 0.1, 0.3, Noise(ARMA([1, -0.4, 0.9], [1, -0.42, 0.99])), Robust(1)),
        (lambda c: IQ(GaussMarkov(0.8), c), -0.5, 0.45, Noise(), Banded([0.5, 0.03, 0.02j, 0.04], 0.6)),
    ],
)
def test_a_range_holds_between_the_points_tried(build, low, high, noise, detector):
    best = worst(AnyOf.between(build(low), build(high)), 0, detector, noise)
    held, members = getattr(best, "detector", detector), [build(x) for x in np.linspace(low, high, 151)]
    scanned = worst(members, 0, held, noise).e1.min()
    assert 0 < best.e1 * (1 - 1e-7) <= scanned < best.e1 * 1.01
    if isinstance(detector, Robust):  # A design for fewer cases can only be better.
        assert (
            best.exponent * (1 - 1e-6) <= worst(AnyOf(members), 0, detector, noise).exponent < 1.01 * best.e1
        )


def test_two_parameters_vary_independently():
    signals = AnyOf.between(IQ(GaussMarkov(0.6), 0.0), IQ(GaussMarkov(0.9), 0.3))
    best = worst(signals, -5, Robust(4), HALF_DB)
    members = [IQ(GaussMarkov(a), c) for a in (0.6, 0.7, 0.8, 0.9) for c in np.linspace(0, 0.3, 31)]
    assert best.e1 * (1 - 1e-7) <= worst(members, -5, best.detector, HALF_DB).e1.min() < best.e1 * 1.002


def test_the_bottom_of_a_slanting_valley_is_found():
    signals = AnyOf.between(IQ(Resonance(0.05, 0.97), 0.0), IQ(Resonance(0.2, 0.97), 0.15))
    detector = Banded([0.4, -0.04 + 0.01j, 0.05 - 0.01j, 0.04 + 0.04j, 0.02 + 0.06j], 0.45)

    def miss_exponent(x):
        return 1e3 * error_exponents(IQ(Resonance(x[0], 0.97), x[1]), 0, detector).e1

    best = minimize(
        miss_exponent, [0.14, 0.05], bounds=list(signals.ranges.values()), options={"ftol": 1e-13}
    )
    assert 1e3 * worst(signals, 0, detector).e1 == approx(best.fun, rel=1e-7)


def test_a_dip_in_the_last_cell_is_found_though_the_grid_is_lowest_elsewhere():
    signals = AnyOf.between(IQ(GaussMarkov(0.5), 0.0), IQ(GaussMarkov(0.5), 0.5))

    def objective(members):  # The grid's step is 1/8, and its last two points are about equally high.
        yield from ()
        return [min(0.9 + 10 * each.centre, 0.75 + 64 * (each.centre - 0.44) ** 2) for each in members]

    assert run(lowest_members(signals, objective, 0, None, Tolerance(1e-9)))[0].value == approx(0.75)


@pytest.mark.slow
@pytest.mark.parametrize("tied", [(0, 1), (1, 2), (0, 1, 2)])
def test_a_dip_between_equal_points_of_the_grid_is_found(tied):
    signals = AnyOf.between(GaussMarkov(0.4), GaussMarkov(0.7))
    roots = np.array(signals._axes(0, None)[0])[list(tied)]

    def objective(members):
        yield from ()
        return [1 + np.prod(each.a - roots) for each in members]

    found = run(lowest_members(signals, objective, 0, None, Tolerance(1e-10)))[0]
    scanned = 1 + np.prod(np.linspace(0.4, 0.7, 30_001)[:, None] - roots, axis=1).min()
    assert found.value == approx(scanned, abs=1e-9) and scanned < 0.999


def test_a_design_that_levels_two_points_of_the_grid_holds_between_them():
    signals = AnyOf.between(IQ(GaussMarkov(0.423), -0.0153), IQ(GaussMarkov(0.69), 0.0153))
    noise = Noise(Resonance(0.186, 0.6), uncertainty_db=0.5)
    best = worst(signals, -3.2, Robust(3), noise)
    members = [IQ(GaussMarkov(a), 0.0153) for a in np.linspace(0.423, 0.69, 101)]
    assert best.e1 * (1 - 1e-7) <= worst(members, -3.2, best.detector, noise).e1.min() < best.e1 * 1.0001


@pytest.mark.parametrize(
    ("build", "low", "high", "colour", "snr_db", "m"),
    [(GaussMarkov, 0.513, 0.855, 0.433, -8.2, 3), (Triangular, 2.02, 9.46, 0.484, -4.14, 7)],
    ids=["a", "M"],
)
def test_a_design_holds_where_it_has_made_the_range_nearly_level(build, low, high, colour, snr_db, m):
    noise = Noise(GaussMarkov(colour))
    best = worst(AnyOf.between(build(low), build(high)), snr_db, Robust(m), noise)
    members = [build(x) for x in np.linspace(low, high, 201)]
    assert best.e1 * (1 - 1e-7) <= worst(members, snr_db, best.detector, noise).e1.min() < best.e1 * 1.001


def test_an_edge_eigenvalue_is_designed_for():
    notched = ARMA([1, 1.9, 1], [1, 1.251, 0.98])
    signals = AnyOf([Resonance(0.25, 0.995), Resonance(0.09, 0.99), notched])
    best = worst(signals, 26, Robust(2), Noise(uncertainty_db=10))
    own, n, omega = best.detector, 900, (np.arange(2**14) + 0.5) * np.pi / 2**14
    x, level = own.symbol(omega) * (0.1 + 10**2.6 * notched.spectrum(omega)), own.threshold_per_sample / 2
    q = toeplitz(np.r_[own.coefficients, np.zeros(n - 3)])
    sigma = 0.1 * np.eye(n) + 10**2.6 * toeplitz(notched.autocorrelation(np.arange(n)))
    tilt = -1 / eigh(q, sigma, type=2, eigvals_only=True, subset_by_index=[0, 0])[0]
    # At the lowest level this member binds, with its tilt stopped short of what the formula would take.
    assert [best.e0, np.log1p(tilt * x).mean() / 2 - tilt * level] == approx([best.e1] * 2, rel=1e-4)
    assert slow.rate(-x, -level) > 1.001 * best.e1


@pytest.mark.parametrize("signal", [GaussMarkov(0.9), IQ(Resonance(0.1, 0.9), 0.2)], ids=str)
def test_with_nothing_uncertain_robust_is_tuned(signal):
    tuned = design_banded(signal, -3, 4, nonnegative=False)
    for given in (signal, AnyOf([signal]), AnyOf.between(signal, signal)):
        assert np.array_equal(worst(given, -3, Robust(4)).coefficients, tuned.coefficients)
    assert worst(signal, -3, Robust(4), Noise(uncertainty_db=1e-9)).exponent == approx(
        tuned.exponent, rel=1e-6
    )


@pytest.mark.parametrize(
    "detector", [Optimal(), Simple(), Tuned(2), Ratio(2), Banded([0.4, 0.1], paper_threshold=True)], ids=str
)
def test_other_detectors_are_built_for_the_nominal_signal_or_the_hardest(detector):
    members, noise = [GaussMarkov(a) for a in (0.8, 0.6, 0.7)], Noise(GaussMarkov(-0.2), 3, 0.3)
    for nominal, built_for in ((None, members[1]), (GaussMarkov(0.75),) * 2):
        found, held = (
            worst(AnyOf(members, nominal), -2, detector, noise),
            detector.frozen_at(built_for, -2, noise),
        )
        each = [
            error_exponents(member, -2 - change, held, noise=noise.louder(change))
            for member in members
            for change in (-0.3, 0, 0.3)
        ]
        assert (found.e0, found.e1) == approx([min(x.e0 for x in each), min(x.e1 for x in each)], rel=1e-7)
        at_nominal_level = error_exponents(
            AnyOf(members, nominal), -2, detector, noise=noise, worst_case=False
        )
        assert at_nominal_level.e1 == approx(min(x.e1 for x in each[1::3]), rel=1e-7)
        best = error_exponents(members[1], -2, Optimal(), noise=noise, worst_case=False)
        assert found.optimal == approx(best.exponent)


def test_curves_and_maps_agree_with_points():
    levels, detectors = [-12, 0, 15], [Optimal(), Simple(), Tuned(2), Ratio(2), Robust(2)]
    curves = compare_detectors(RANGE, levels, detectors, noise=HALF_DB, worst_case=True)
    for detector, curve in zip(detectors, curves, strict=True):
        points = [worst(RANGE, each, detector, HALF_DB).exponent for each in levels]
        assert curve.exponent == approx(points, rel=2e-6)
    assert efficiency_map(RANGE, levels, 2, noise=HALF_DB, worst_case=True)[:, 0] == approx(curves[-1].are)
    by_m = Problem(RANGE, -12, HALF_DB).by_bandwidth(3, worst_case=True).are
    assert bandwidth_map(RANGE, [-12], by_m[2] * 0.999, 3, noise=HALF_DB, worst_case=True) == 2
    assert worst(GaussMarkov(0), [0, 5], Ratio(1), HALF_DB).exponent.tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_a_stronger_signal_never_has_a_lower_exponent(seed):
    signals, snr_db, noise = slow.random_set(seed)
    held = Robust(3).frozen_at(signals, snr_db, noise)
    assert (np.diff(worst(signals, snr_db + np.array([0, 3, 10, 30, 60]), held, noise).e1) > 0).all()


@pytest.mark.parametrize(
    ("signals", "shape", "m", "clashing"),
    [
        (AnyOf.between(GaussMarkov(-0.5), GaussMarkov(0.9)), None, 4, {GaussMarkov(0)}),
        (AnyOf.between(GaussMarkov(0.3), GaussMarkov(0.9)), GaussMarkov(0.55), 2, {GaussMarkov(0.55)}),
        (AnyOf([GaussMarkov(-0.5), GaussMarkov(0.9)]), None, 1, {GaussMarkov(-0.5), GaussMarkov(0.9)}),
        (GaussMarkov(0.9), None, 0, {GaussMarkov(0.9)}),
    ],
)
def test_cases_that_clash_are_named(signals, shape, m, clashing):
    noise = Noise(shape, uncertainty_db=0.5)
    with pytest.warns(DesignWarning) as caught:
        assert worst(signals, -10, Robust(m), noise).exponent == 0
        assert samples_needed(signals, -10, Robust(m), 0.01, false_alarm=1e-3, noise=noise) is None
    assert [each.message.code for each in caught] == ["cases-clash"] * 2
    found = Problem(signals, -10, noise).worst_case(Robust(m))
    idle, *cases = found.cases
    assert not found.separable and {each.signal for each in cases} == clashing
    assert all(repr(each) in found.warnings[0] for each in clashing)
    # That mix of the cases really has the autocorrelation of noise alone.
    mix = sum(x.weight * (10 ** (x.level_db / 10) + slow.grid.power(x.signal, -10, shape)) for x in cases)
    assert np.fft.ifft(mix)[: m + 1] == approx(10 ** (idle.level_db / 10) * np.eye(m + 1)[0], abs=1e-7)
    wall = snr_wall(signals, Robust(m), noise)
    assert wall == approx(10 * np.log10(10**0.05 - 10**-0.05), abs=1e-4)
    assert Problem(signals, wall + 0.05, noise).worst_case(Robust(m)).separable


def test_the_wall_of_a_set_is_that_of_its_worst_member():
    held = Tuned(2).frozen_at(GaussMarkov(0.9), -10, HALF_DB)
    assert snr_wall(RANGE, held, HALF_DB) == approx(snr_wall(GaussMarkov(0.5), held, HALF_DB))
    assert snr_wall(RANGE, Robust(2), HALF_DB) is None is snr_wall(RANGE, Ratio(2), HALF_DB)
    wall = snr_wall(RANGE, Tuned(4), HALF_DB)
    below, above = (
        Problem(RANGE, wall + step, HALF_DB).worst_case(Tuned(4)).warnings for step in (-0.01, 0.01)
    )
    assert [below[0].code, above[0].code] == ["beyond-wall", "threshold-fails"]


def test_the_cases_that_bind_are_all_that_matter():
    signals = AnyOf.between(Resonance(0.07, 0.9), Resonance(0.31, 0.9))
    found = Problem(signals, -8, HALF_DB).worst_case(Robust(4))
    idle, *cases = found.cases
    assert (idle.signal, idle.level_db) == (None, 0.5) and sum(each.weight for each in cases) == approx(1)
    assert [each.exponent for each in found.cases] == approx(
        [found.exponents.exponent] * len(found.cases), 1e-4
    )
    alone = worst(AnyOf([each.signal for each in cases]), -8, Robust(4), HALF_DB)
    assert alone.exponent == approx(found.exponents.exponent, rel=1e-4)


def test_what_narrowing_each_range_would_win():
    level, a = Problem(RANGE, -10, HALF_DB).narrowing(Robust(4))
    assert (level.name, a.name, a.halved.signal.ranges) == ("level", "a", {"a": (0.7, 0.925)})
    assert [level.known_exponent, a.known_exponent] == approx([8.534396e-4, 1.548712e-3], rel=1e-5)
    assert all(3.03e-4 < each.halved_exponent < each.known_exponent for each in (level, a))
    (listed,) = Problem(AnyOf([GaussMarkov(a) for a in (0.5, 0.7, 0.9)]), 0).narrowing(Robust(1))
    assert listed.known.signal == GaussMarkov(0.7) and Problem(GaussMarkov(0.9), 0).narrowing(Simple()) == ()


def test_rate_functions_cross_the_threshold_at_the_worst_exponents():
    problem = Problem(RANGE, -5, HALF_DB)
    found, best = (
        problem.rate_functions(Robust(2), [0], worst_case=True),
        worst(RANGE, -5, Robust(2), HALF_DB),
    )
    assert (found.idle[0], found.active[0]) == approx((best.e0, best.e1), rel=1e-7)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: AnyOf([]), "1 to 1,000 signals"),
        (lambda: AnyOf(itertools.repeat(GaussMarkov(0.5))), "1 to 1,000 signals"),
        (lambda: AnyOf([0.5, 0.9]), "must be a signal"),
        (lambda: AnyOf(0.5), "list of signals"),
        (lambda: AnyOf([GaussMarkov(0.5), IQ(GaussMarkov(0.5))]), "all real or all I/Q"),
        (lambda: AnyOf([GaussMarkov(0.5)], IQ(GaussMarkov(0.5))), "all real or all I/Q"),
        (lambda: AnyOf.between(GaussMarkov(0.5), Triangular(3)), "one family"),
        (lambda: AnyOf.between(ARMA([1, 1]), ARMA([1, 2])), "one family"),
        (lambda: AnyOf.between(BandLimited(high=0.1), BandLimited(low=0.2, high=0.3)), "independently"),
        (lambda: Robust(65), "m must be a whole number from 0 to 64"),
        (lambda: Banded([1], 0), "threshold_per_sample must be"),
        (lambda: error_exponents(RANGE, 0, Simple(), worst_case="yes"), "True or False"),
        (lambda: worst(RANGE, 0, Robust(1), Noise(IQ(GaussMarkov(0.5), 0.1))), "noise is I/Q"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("detector", [Optimal(), Simple(), Tuned(1), Tuned(4, nonnegative=False)], ids=repr)
def test_the_wall_of_one_design_is_on_the_same_side_of_its_snr_as_the_detectors(detector):
    signals = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95), nominal=GaussMarkov(0.9))
    noise = Noise(uncertainty_db=0.5)
    wall = snr_wall(signals, detector, noise)
    for snr_db in (wall - 6, wall - 0.05, wall + 0.05, wall + 6):
        own = snr_wall(signals, detector.frozen_at(signals, snr_db, noise), noise)
        assert (own > snr_db) == (wall > snr_db)
