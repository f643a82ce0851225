"""The shortcuts that searches take: rough tails, products for logarithms, and shared mirror images."""

import numpy as np
import pytest
from pytest import approx

from detection_core import (
    ARMA,
    IQ,
    Banded,
    BandLimited,
    GaussMarkov,
    Noise,
    Optimal,
    Ratio,
    Resonance,
    Simple,
    Triangular,
    Tuned,
    error_probabilities,
)
from detection_core._numerics.lockstep import remembered, run
from detection_core.finite.contour import WeightedSum, exact_tail
from detection_core.finite.hypothesis import Setup, ThresholdCriterion
from detection_core.finite.toeplitz import QUICK

SIGNALS = (
    GaussMarkov(0.95),
    IQ(Resonance(0.2, 0.9), 0.1),
    Triangular(12),
    BandLimited(high=0.2),
    ARMA(b=[1, *[0] * 39, 0.8]),  # The echo comes later than a rough tail's first eigenvalues reach.
)


@pytest.mark.parametrize("seed", range(20))
def test_a_rough_error_is_within_its_estimate_of_the_full_one(seed):
    rng = np.random.default_rng(seed)
    detector = (Optimal(), Simple(), Tuned(3), Ratio(40 if seed % 5 == 4 else 3))[seed % 4]
    criterion = ThresholdCriterion(0.3, 1e-4 if seed % 3 else None)
    noise, n = Noise(uncertainty_db=0.2), int(10 ** rng.uniform(1, 4.5))
    test = Setup(SIGNALS[seed % 5], rng.uniform(-12, 3), noise, detector, criterion, QUICK).test()
    full, full_error = run(test.targeted_error(n, QUICK))
    for effort in (QUICK.rough, *map(QUICK.within, (1e-3, 1e-4, 1e-5))):
        rough, error = run(test.targeted_error(n, effort))
        assert abs(rough - full) <= error + full_error < 0.1 * (1 - full)


@pytest.mark.parametrize("seed", range(30))
def test_a_long_step_is_within_its_estimate_of_the_full_integral(seed):
    rng = np.random.default_rng(seed)
    size = (2, 7, 8, 9, 64, 250)[seed % 6]
    weights = np.sort(np.exp(rng.normal(size=size) * (0.01, 1, 3)[seed % 3]) - seed % 2)
    law = WeightedSum(weights, np.ones(size))
    mean, deviation = law.mean_and_deviation()
    for threshold in (mean + 8 * deviation, mean + deviation, mean / 3, 0.0):
        for side in (-1, 1):
            expected = run(exact_tail(law, threshold, side)).log
            rough = run(exact_tail(law, threshold, side, 2e-3))
            assert rough.log == approx(expected, abs=rough.error + 1e-11) and rough.error < 0.01


@pytest.mark.parametrize("coefficients", [[0.4, 0.2, 0.05], [0.4, 0.2 + 0.05j, 0.05]], ids=["even", "uneven"])
def test_only_an_even_detector_treats_mirror_images_alike(coefficients):
    def log_miss(centre, shift=0.0):
        shifted = coefficients * np.exp(2j * np.pi * shift * np.arange(3))
        return error_probabilities(IQ(GaussMarkov(0.9), centre + shift), 0, Banded(shifted, 0.5), 40).log_miss

    # Moving the signal and the detector together changes nothing, and leaves no mirror image to share.
    below, above = log_miss(-0.05), log_miss(0.05)
    assert (below, above) == approx((log_miss(-0.05, 0.2), log_miss(0.05, 0.2)), abs=1e-9)
    assert (abs(below - above) < 1e-9) == np.isrealobj(coefficients)


def test_a_remembered_task_runs_once_for_each_argument():
    started = []

    @remembered(2)
    def doubled(x):
        yield from ()
        started.append(x)
        return 2 * x

    assert [run(doubled(x)) for x in (1, 2, 1)] == [2, 4, 2] and started == [1, 2]


@pytest.mark.parametrize("seed", [42, 46, 138])
def test_the_estimate_allows_for_terms_that_turn_too_fast(seed):
    """With weights of both signs and very different sizes, the integrand rises again far along the path."""
    weights = np.exp(3 * np.random.default_rng(seed).normal(size=30))
    law = WeightedSum(weights - np.quantile(weights, 0.2), np.full(30, 30.0))
    full, rough = (run(exact_tail(law, 1.0, -1, good)) for good in (1e-8, 2e-3))
    assert abs(rough.log - full.log) <= rough.error + full.error < 0.01
