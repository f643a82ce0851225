"""With default settings, every figure is the right one."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import signal as filters
from scipy.optimize import brentq

from detection_core import (
    ARMA,
    IQ,
    AnyOf,
    Banded,
    Correlated,
    GaussMarkov,
    InputError,
    Noise,
    Problem,
    Ratio,
    Resonance,
    Robust,
    Simple,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
    error_probabilities,
    samples_needed,
)
from detection_core.studies import compare_detectors, efficiency_map, smallest_bandwidth
from tests import robust_routes as slow

MARKOV, HALF_DB = GaussMarkov(0.9), Noise(uncertainty_db=0.5)


def test_a_stated_uncertainty_is_honoured():
    problem, detectors = Problem(MARKOV, -10, HALF_DB), [Simple(), Tuned(4), Robust(4)]
    expected = approx([0, 1.06e-4, 1.55e-3], rel=5e-3)
    assert [error_exponents(MARKOV, -10, each, noise=HALF_DB).exponent for each in detectors] == expected
    assert [each.exponent[0] for each in compare_detectors(MARKOV, -10, detectors, noise=HALF_DB)] == expected
    assert problem.exponents(detectors).exponent == expected
    assert [problem.design(each, 100).are > 0 for each in detectors] == [False, True, True]
    _, tuned, robust = problem.exponents(detectors).are
    assert design_banded(MARKOV, -10, 4, noise=HALF_DB).are == approx(tuned)
    assert (
        problem.by_bandwidth(4).are[4]
        == efficiency_map(MARKOV, [-10], 4, noise=HALF_DB)[0, 0]
        == approx(robust)
    )
    assert smallest_bandwidth(MARKOV, -10, 0.999 * robust, noise=HALF_DB) == 4


def test_the_nominal_figures_are_those_of_a_known_noise():
    noise = Noise(uncertainty_db=0.5, ripple_db=0.2)
    nominal = Problem(MARKOV, -10, noise).by_bandwidth(3, worst_case=False)
    assert nominal.are == approx(Problem(MARKOV, -10).by_bandwidth(3).are)
    assert Problem(MARKOV, -10).best_banded(3) == Tuned(3) and Problem(MARKOV, -10, noise).best_banded(
        3
    ) == Robust(3)


@pytest.mark.parametrize("scale", [1e-9, 1.7, 1e9])
@pytest.mark.parametrize("noise", [None, HALF_DB], ids=str)
def test_the_scale_of_banded_coefficients_does_not_matter(scale, noise):
    problem = Problem(MARKOV, 10, noise)
    best = problem.exponents(Robust(1))
    scaled = Banded(scale * best.coefficients)
    assert problem.exponents(scaled).are == approx(best.are, rel=1e-7)
    assert error_exponents(MARKOV, 10, scaled.frozen_at(MARKOV, 10, noise), noise=noise).are == approx(
        best.are, rel=1e-7
    )
    own, plain = (problem.realise(each, 50, prior=0.1) for each in (scaled, Banded(best.coefficients)))
    assert own.coefficients.tolist() == list(scaled.coefficients) and own.threshold == approx(
        scale * plain.threshold
    )
    counts = {
        samples_needed(MARKOV, 10, each, 1e-6, prior=0.1, noise=noise)
        for each in (scaled, Banded(best.coefficients))
    }
    assert len(counts) == 1


@pytest.mark.parametrize("b", [[1], [0.2, 1, 0.3], [-0.5, 1]], ids=str)
@pytest.mark.parametrize("noise", [Noise(), Noise(uncertainty_db=0.2)], ids=str)
def test_the_best_threshold_makes_the_two_exponents_equal(b, noise):
    def exponents(threshold):
        return slow.exponents([MARKOV], -3, noise, b, threshold)

    threshold = brentq(lambda x: np.subtract(*exponents(x)), b[0] - 0.1, b[0] + 0.5, xtol=1e-13)
    assert error_exponents(MARKOV, -3, Banded(b), noise=noise).exponent == approx(
        exponents(threshold)[0], rel=1e-7
    )
    built, found = (
        Problem(MARKOV, -3, noise).realise(Banded(b), 20),
        error_probabilities(MARKOV, -3, Banded(b), 20, noise=noise),
    )
    assert built.threshold == found.threshold == approx(20 * threshold)
    assert (found.log_false_alarm, found.log_miss) == approx(
        slow.log_errors([MARKOV], -3, noise, built), abs=1e-6
    )


def test_most_of_the_simple_detectors_loss_is_its_threshold():
    threshold, correlation = Problem(MARKOV, 10).simple_loss()
    assert 1 - correlation == approx(design_banded(MARKOV, 10, 0).are)
    assert 1 - correlation - threshold == approx(error_exponents(MARKOV, 10, Simple()).are)


@pytest.mark.slow
def test_a_plan_tries_up_to_16_lags_of_either_sign():
    best = Problem(GaussMarkov(0.99), -10).plan(0.01, false_alarm=1e-3).recommended
    assert best.detector == Tuned(best.m, nonnegative=False) and best.m > 8
    assert best.samples == samples_needed(GaussMarkov(0.99), -10, best.detector, 0.01, false_alarm=1e-3)
    assert best.samples < samples_needed(GaussMarkov(0.99), -10, Tuned(best.m), 0.01, false_alarm=1e-3)


def test_the_candidates_suit_the_problem():
    assert Ratio(2) in (echo := Problem(Correlated([1, 0, 0.4]), 0).candidates()) and Ratio(1) not in echo
    assert Robust(16) in Problem(MARKOV, 0, HALF_DB).candidates() and Robust(16) not in echo


def test_a_plan_in_steps_is_the_same_plan():
    problem, detectors = Problem(MARKOV, -10, HALF_DB), [Simple(), Tuned(1), Ratio(1)]
    plan, steps = problem.plan(0.1, detectors, seconds=0), 1
    while plan.remaining:
        plan, steps = (
            problem.plan(0.1, detectors, resume=json.loads(json.dumps(plan.progress)), seconds=0),
            steps + 1,
        )
    assert steps == 3 and plan == problem.plan(0.1, detectors) and plan.cause is None
    with pytest.raises(InputError, match="resume must be"):
        problem.plan(0.1, detectors, resume=[1])


@pytest.mark.parametrize(
    ("snr_db", "target", "code"),
    [
        (-10, {"error": 0.01}, "beyond-wall"),
        (-6, {"error": 0.01}, "threshold-fails"),
        (0, {"error": 0.01, "prior": 0.01}, "needs-no-test"),
        (0, {"error": 0.6, "false_alarm": 0.5}, "needs-no-test"),
    ],
)
def test_a_plan_that_recommends_nothing_says_why(snr_db, target, code):
    plan = Problem(MARKOV, snr_db, HALF_DB).plan(detectors=[Simple()], **target)
    assert plan.recommended is None and plan.cause.code == code


def test_filters_are_taken_as_scipy_gives_them():
    taps = filters.firwin(31, 0.2)
    assert ARMA(taps, 1).autocorrelation(1) == approx(taps[1:] @ taps[:-1] / (taps @ taps))
    assert ARMA(*filters.cont2discrete(([1], [1, 1]), 0.1)[:2]).autocorrelation(1) == approx(np.exp(-0.1))
    assert ARMA(1, [[1, -0.9]]) == ARMA(a=[1, -0.9]) and Correlated([[1, 0.4]]) == Correlated([1, 0.4])
    with pytest.raises(InputError, match="flat list"):
        ARMA(np.ones((2, 2)))


@pytest.mark.slow
def test_a_robust_design_at_a_corner_of_the_ranges():
    signals = AnyOf.between(GaussMarkov(-0.999), GaussMarkov(0.95))
    problem = Problem(signals, 25, Noise(Resonance(0.15, 0.9), uncertainty_db=3))
    wide, narrow = problem.exponents(Robust(16)), problem.exponents(Robust(4))
    assert wide.converged and wide.exponent > narrow.exponent > 0


def test_the_nominal_signal_does_not_jump_between_centres():
    signals = AnyOf.between(IQ(Resonance(0.05, 0.7), -0.05), IQ(Resonance(0.2, 0.95), 0.15))
    assert {Problem(signals, snr_db).nominal.centre for snr_db in (5.123, 5.13, 5.14)} == {0.05}


@pytest.mark.parametrize("snr_db", [-15, 10, 35])
@pytest.mark.parametrize("m", [1, 3])
def test_a_triangular_curve_has_the_designs_of_its_points(snr_db, m):
    signals = [Triangular(M) for M in (*range(1, 40), 99.5)]
    curve = design_banded(signals, snr_db, m).exponent
    assert curve[::13] == approx(
        [design_banded(each, snr_db, m).exponent for each in signals[::13]], rel=1e-7
    )
