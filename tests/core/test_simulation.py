import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.linalg import solve_toeplitz
from scipy.stats import binomtest

from detection_core import Banded, GaussMarkov, Optimal, Simple, Tuned, detect, error_probabilities, simulate
from detection_core.finite import background as trial
from detection_core.signals.paths import path_sampler
from tests import routes

SIGNAL = GaussMarkov(0.9)
every_signal = pytest.mark.parametrize("signal", routes.SIGNALS.values(), ids=routes.SIGNALS)


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@every_signal
@pytest.mark.parametrize(("n", "snr_db", "trials"), [(1, 5, 40_000), (20, 0, 20_000), (300, -8, 4000)])
def test_simulation_agrees_with_the_exact_route(signal, n, snr_db, trials):
    for detector in (Optimal(), Simple(), Tuned(2)):
        exact = error_probabilities(signal, snr_db, detector, n)
        seen = simulate(signal, snr_db, detector, n, trials, seed=n)
        assert binomtest(seen.false_alarms, trials, exact.false_alarm).pvalue > 1e-4
        assert binomtest(seen.misses, trials, exact.miss).pvalue > 1e-4


def test_simulation_holds_the_chosen_false_alarm_rate():
    seen = simulate(SIGNAL, 0, Optimal(), 30, 100_000, false_alarm=0.01)
    assert binomtest(seen.false_alarms, seen.trials, 0.01).pvalue > 1e-3


@pytest.mark.slow
@every_signal
@pytest.mark.parametrize("n", [200, 1500])
def test_paths_have_the_signals_covariance(signal, n):
    paths = path_sampler(signal, n)[0](np.random.default_rng(0), 300_000 // n)
    seen = [np.mean(paths[:, lag:] * paths[:, : n - lag]) for lag in (0, 1, 2, 5, 9, 30)]
    assert_allclose(seen, signal.autocorrelation([0, 1, 2, 5, 9, 30]), atol=0.03)


def test_a_seed_fixes_the_result_and_no_tail_is_computed(monkeypatch):
    monkeypatch.delattr(trial, "tail")
    first, again, other = (simulate(SIGNAL, 0, Simple(), 20, 5000, seed) for seed in (1, 1, 2))
    assert first == again != other


def test_intervals_are_exact_binomial_ones():
    seen = simulate(SIGNAL, 10, Simple(), 50, 20_000)
    assert seen.miss_interval == approx(tuple(binomtest(seen.misses, 20_000).proportion_ci()), rel=1e-6)
    assert seen.false_alarm == 0 and seen.false_alarm_interval == approx((0, 1 - 0.025 ** (1 / 20_000)))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_trials():
    assert peak_memory(lambda: simulate(SIGNAL, 0, Optimal(), 50, 200_000)) < 30e6


def test_a_simulation_past_the_budget_is_refused_with_a_size_that_fits():
    with pytest.raises(ValueError, match="use 10,000 trials or fewer"):
        simulate(SIGNAL, 0, Simple(), 10**6, 10**6)


@every_signal
@pytest.mark.parametrize("n", [2, 3, 150])
def test_detect_gives_the_dense_statistic_and_threshold(signal, n):
    y = np.random.default_rng(n).standard_normal((20, n)) * np.linspace(0.5, 4, 20)[:, None]
    for detector in (Optimal(), Simple(), Banded([0.6, 0.1, -0.05, 0.02], paper_threshold=True)):
        q, threshold = routes.matrix(signal, 10, detector, n)
        expected = np.einsum("ri,ij,rj->r", y, q, y)
        found = detect(signal, 10, detector, 3 * y, noise_variance=9)
        assert_allclose(found.statistic, expected, rtol=1e-10)
        assert found.threshold == approx(threshold, rel=1e-10)
        assert found.signal_present.tolist() == (expected >= threshold).tolist()


@pytest.mark.parametrize("name", ["markov", "triangular", "low-pass"])
def test_the_optimal_statistic_of_a_long_record(name):
    signal, y = routes.SIGNALS[name], np.random.default_rng(0).standard_normal(5000)
    column = 1000 * signal.autocorrelation(range(5000)) + np.eye(1, 5000)[0]
    assert detect(signal, 30, Optimal(), y).statistic == approx(y @ (y - solve_toeplitz(column, y)), rel=1e-9)


def test_a_long_record_needs_no_dense_matrix():
    y = np.random.default_rng(0).standard_normal(200_000)
    assert peak_memory(lambda: detect(SIGNAL, 10, Optimal(), y)) < 40 * y.nbytes


@pytest.mark.parametrize("y", [[], [1, np.nan], [1j], "abc", np.ones((2, 2, 2)), [1e200]], ids=str)
def test_bad_observations(y):
    with pytest.raises(ValueError, match="observations must be"):
        detect(SIGNAL, 10, Simple(), y)


def test_a_column_is_one_record():
    y = np.random.default_rng(0).standard_normal(100)
    assert vars(detect(SIGNAL, 10, Tuned(1), y[:, None])) == vars(detect(SIGNAL, 10, Tuned(1), y))
    for one in ([3.0], [[3.0]]):
        assert detect(SIGNAL, 10, Optimal(), one).statistic == approx(9 * 10 / 11)


def test_masked_observations_are_refused_with_their_gaps():
    y = np.ma.masked_equal([0.1, -999, 0.3, -999], -999)
    for given in (y, [y, y], y[:, None]):
        with pytest.raises(ValueError, match=r"gaps; \d value\(s\) are masked, the first at position 1"):
            detect(SIGNAL, 10, Simple(), given)
    assert detect(SIGNAL, 10, Simple(), y[::2]).statistic == approx(0.1 / 1.1)
