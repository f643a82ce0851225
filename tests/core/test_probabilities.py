import math
import re

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import chi2

from detection_core import (
    IQ,
    Banded,
    BandedRatio,
    BandLimited,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Simple,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
    error_probabilities,
)
from detection_core._numerics.lockstep import run
from detection_core.finite import tails
from detection_core.finite.contour import WeightedSum, exact_tail
from detection_core.finite.hypothesis import Setup, ThresholdCriterion
from detection_core.finite.performance import probabilities
from detection_core.finite.toeplitz import Effort
from tests import routes
from tests.dense import Receiver, log_exponential_tail, random_case

WHITE = GaussMarkov(0)


def weighted_tail(law, threshold, side):
    return run(exact_tail(law, threshold, side))


def logs(result):
    return [result.log_false_alarm, result.log_miss]


def dense(signal, snr_db, detector, n):
    return routes.log_errors(
        *routes.matrix(signal, snr_db, detector, n), routes.covariance(signal, snr_db, n)
    )


def test_the_reference_table():
    for signal, row in routes.reference("finite_samples.csv"):
        plain = {"optimal": Optimal(), "simple": Simple()}.get(row["detector"])
        detector = plain or Banded([float(b) for b in row["coefficients"].split()], paper_threshold=True)
        found = error_probabilities(signal, float(row["snr_db"]), detector, int(row["n"]))
        expected = [float(row["log_false_alarm"]), float(row["log_miss"])]
        assert logs(found) == approx(expected, abs=1e-6, rel=0), row


@pytest.mark.parametrize(
    ("weights", "degrees", "x", "published", "recomputed"),
    [
        ([6, 3, 1], [1, 1, 1], 1, 0.054213, 0.0542138461),
        ([6, 3, 1], [1, 1, 1], 20, 0.876027, 0.8760409258),
        ([6, 3, 1], [6, 4, 2], 50, 0.564753, 0.5647493734),
        ([30, 1], [1, 10], 5, 0.015392, 0.0154058381),
        ([30, 1], [1, 30], 100, 0.871323, 0.8713221288),
    ],
)
def test_davies_values_for_algorithm_as_155(weights, degrees, x, published, recomputed):
    found = math.exp(
        weighted_tail(WeightedSum(np.array(weights, float), np.array(degrees, float)), x, -1).log
    )
    assert found == approx(published, abs=1e-4) and found == approx(recomputed, abs=1e-9)


def test_a_deep_tail_of_a_thousand_weights():
    weights = np.linalg.eigvalsh(routes.covariance(GaussMarkov(0.9), 10, 1000))
    found = weighted_tail(WeightedSum(weights, np.ones(1000)), 61413.5, 1)
    assert found.log == approx(math.log(9.9998267e-51), abs=1e-7)


def test_weights_of_both_signs():
    """3·χ²₂ − χ²₂ is a difference of exponential variables."""
    law = WeightedSum(np.array([3.0, -1.0]), np.array([2.0, 2.0]))
    for x in (0, 0.1, 40, 1e5):
        assert weighted_tail(law, x, 1).log == approx(math.log(3 / 4) - x / 6, abs=1e-7, rel=1e-10)
        assert weighted_tail(law, -x, -1).log == approx(math.log(1 / 4) - x / 2, abs=1e-7, rel=1e-10)


def log_chi_square_tail(n, x):
    """The tail beyond x, on the side away from the mean, by integrating the density in 40 digits."""
    shape, x = mpmath.mpf(n) / 2, x / 2
    scale = min(x / abs(x - shape), mpmath.sqrt(shape)) * mpmath.sign(x - shape)
    stops = [scale * 2**power for power in range(-2, 9)]
    stops = [0, *stops] if x > shape else [-x, *(stop for stop in stops[::-1] if stop > -x), 0]
    integral = mpmath.quad(lambda d: (1 + d / x) ** (shape - 1) * mpmath.exp(-d), stops)
    return float(mpmath.log(integral) + (shape - 1) * mpmath.log(x) - x - mpmath.loggamma(shape))


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [-40, -10, 10, 80])
@pytest.mark.parametrize("n", [1, 2, 7, 128, 129, 10**4, 10**7, 10**9])
def test_chi_square_tails_for_a_white_signal(n, snr_db):
    with mpmath.workdps(40):
        snr = mpmath.power(10, mpmath.mpf(snr_db) / 10)
        x = n * mpmath.log1p(snr) / snr
        expected = [log_chi_square_tail(n, x * (1 + snr)), log_chi_square_tail(n, x)]
    for detector in (Optimal(), Simple()):
        assert logs(error_probabilities(WHITE, snr_db, detector, n)) == approx(expected, abs=1e-6, rel=1e-9)


def test_the_energy_detector_of_the_sdr_package():
    found = error_probabilities(WHITE, 0, Simple(), 100, false_alarm=1e-3)
    assert 1 - found.miss == approx(0.9723567813, abs=1e-9)
    assert found.threshold == approx(chi2.isf(1e-3, 100) / 2, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("snr_db", "n"), [(10, 101), (-8, 700), (25, 600)])
@pytest.mark.parametrize("signal", routes.SIGNALS.values(), ids=routes.SIGNALS)
def test_every_signal_and_detector_against_dense_matrices(signal, snr_db, n):
    for detector in (Optimal(), Simple(), design_banded(signal, snr_db, 2, nonnegative=False).detector):
        found = error_probabilities(signal, snr_db, detector, n)
        assert_allclose(logs(found), dense(signal, snr_db, detector, n), atol=1e-6, rtol=0)
        assert found.threshold == approx(routes.matrix(signal, snr_db, detector, n)[1], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "snr_db", "detector"),
    [
        (GaussMarkov(0.999), -20, Optimal()),
        (GaussMarkov(0.999), -10, Simple()),
        (Triangular(100), 40, Optimal()),
    ],
    ids=repr,
)
def test_long_memories_are_exact_past_the_largest_matrix(signal, snr_db, detector):
    found = error_probabilities(signal, snr_db, detector, 3000)
    assert_allclose(logs(found), dense(signal, snr_db, detector, 3000), atol=1e-6, rtol=1e-9)
    assert found.log_error < 1e-6 + 1e-9 * abs(found.log_miss)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "snr_db"),
    [(BandLimited(high=0.125), 10), (Triangular(100), 40), (GaussMarkov(0.999), -20)],
    ids=repr,
)
def test_the_error_estimate_covers_the_true_error(signal, snr_db):
    """The solver is held to small matrices, so that the dense route can reach well past them."""
    for detector in (Optimal(), Simple()):
        found = probabilities(
            Setup(signal, snr_db, Noise(), detector, effort=Effort(dense=128, states=0)).test(), 2000
        )
        error = np.abs(np.subtract(logs(found), dense(signal, snr_db, detector, 2000))).max()
        assert 1e-6 < error <= found.log_error


def test_a_band_limited_signal_carries_an_estimate_that_covers_its_log_n_drift():
    """Each doubling of n past the largest matrix adds about 0.04 to the log, and there are nine of them."""
    found = error_probabilities(BandLimited(high=0.125), 10, Optimal(), 10**6)
    assert 0.33 < found.log_error < 2


@pytest.mark.parametrize("n", [100, 900])
def test_a_frozen_detector_facing_another_signal(n):
    built, true = GaussMarkov(0.99), Triangular(5)
    for detector in (Optimal(), Simple(), Banded([0.2, 0.08], paper_threshold=True)):
        expected = routes.log_errors(*routes.matrix(built, 3, detector, n), routes.covariance(true, 6, n))
        assert logs(error_probabilities(true, 6, detector.frozen_at(built, 3), n)) == approx(
            expected, abs=1e-6
        )


def test_a_prior_moves_the_threshold_and_weights_the_average():
    signal = GaussMarkov(0.9)
    q, threshold = routes.matrix(signal, 0, Optimal(), 200)
    expected = routes.log_errors(q, threshold + 2 * math.log(99), routes.covariance(signal, 0, 200))
    found = error_probabilities(signal, 0, Optimal(), 200, prior=0.01)
    assert logs(found) == approx(expected, abs=1e-6)
    assert found.average == approx(np.exp(expected) @ [0.99, 0.01], rel=1e-6, abs=0)


@pytest.mark.parametrize("rate", [0.3, 1e-3, 1e-40])
@pytest.mark.parametrize("detector", [Optimal(), Banded([0.3, 0.2], paper_threshold=True)], ids=repr)
def test_neyman_pearson(detector, rate):
    signal = Triangular(10)
    found = error_probabilities(signal, 5, detector, 400, false_alarm=rate)
    q = routes.matrix(signal, 5, detector, 400)[0]
    expected = routes.log_errors(q, found.threshold, routes.covariance(signal, 5, 400))
    assert [math.log(rate), found.log_miss] == approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("detector", [Optimal(), Simple(), Tuned(2)], ids=repr)
@pytest.mark.parametrize("name", ["markov", "triangular", "resonance", "table"])
def test_the_error_approaches_the_exponent(name, detector):
    signal = routes.SIGNALS[name]
    exponent = error_exponents(signal, 5, detector).exponent
    gaps = [
        -error_probabilities(signal, 5, detector, n).log_average / n / exponent - 1
        for n in (10**3, 10**6, 10**9)
    ]
    assert gaps[0] > gaps[1] > gaps[2] > 0 and gaps[2] < 1e-6


def test_a_probability_too_small_for_a_float_is_kept_in_its_log_and_printed():
    found = error_probabilities(GaussMarkov(0.9), 10, Optimal(), 10**6)
    digits, exponent = re.search(r"miss=(.*?)e(.*?),", repr(found)).groups()
    assert found.miss == 0
    assert math.log(float(digits)) + int(exponent) * math.log(10) == approx(found.log_miss, abs=1e-3)


def test_an_error_that_cannot_happen_is_zero():
    found = error_probabilities(GaussMarkov(0.9), 10, Banded([-1], paper_threshold=True), 500)
    assert (found.false_alarm, found.miss, found.average) == (0, 1, 0.5)


@pytest.mark.slow
def test_probabilities_are_sound_anywhere_in_range():
    rng = np.random.default_rng(11)
    for _ in range(40):
        signal = (
            GaussMarkov(1 - 10 ** rng.uniform(-4, 0))
            if rng.random() < 0.6
            else Triangular(rng.uniform(1, 12))
        )
        snr_db, n = rng.uniform(-40, 80), round(10 ** rng.uniform(0, 9))
        best, *others = (
            error_probabilities(signal, snr_db, each, n) for each in (Optimal(), Simple(), Tuned(2))
        )
        for found in (best, *others):
            assert all(-math.inf < log <= 0 for log in logs(found)), (signal, snr_db, n)
            assert found.log_error <= 1e-6 - 1e-9 * min(logs(found)), (signal, snr_db, n)
            assert best.log_average <= found.log_average * (1 - 1e-9) + 1e-7, (signal, snr_db, n)


CRITERIA = [{}, {"prior": 0.02}, {"false_alarm": 1e-3}, {"false_alarm": 1e-11}]
# So small a matrix sends every long memory to the state-space route.
BY_STATES = Effort(dense=64, states=128)


@pytest.fixture
def chained(monkeypatch):
    """The tails that took the state-space route."""
    calls, original = [], tails.chained_tail
    monkeypatch.setattr(tails, "chained_tail", lambda *given: calls.append(given) or original(*given))
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_random_receivers_against_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    (signal, shape, detector), criterion = random_case(rng), CRITERIA[seed % 4]
    problem = Problem(signal, rng.uniform(-10, 20), Noise(shape, uncertainty_db=seed % 3))
    found = problem.performance(detector, **criterion).at(60)
    assert logs(found) == approx(Receiver(problem, detector, 60, **criterion).logs(), abs=1e-6)


@pytest.mark.slow
def test_the_state_space_route_for_complex_and_whitened_signals(chained):
    rng, checked = np.random.default_rng(5), 0
    while checked < 10:
        (signal, shape, detector), criterion = random_case(rng), CRITERIA[rng.integers(4)]
        snr_db, n, noise = rng.uniform(-15, 15), int(rng.integers(129, 200)), Noise(shape)
        chained.clear()
        found = probabilities(
            Setup(signal, snr_db, noise, detector, ThresholdCriterion(**criterion), BY_STATES).test(), n
        )
        if chained and (signal.iq or shape):
            expected = Receiver(Problem(signal, snr_db, noise), detector, n, **criterion).logs()
            assert logs(found) == approx(expected, abs=1e-6), (signal, shape, detector, snr_db, n)
            checked += 1


def test_very_short_iq_records_against_partial_fractions():
    rng = np.random.default_rng(2)
    for _ in range(30):
        (signal, shape, detector), criterion = random_case(rng, iq=True), CRITERIA[rng.integers(3)]
        if detector == Simple():  # Its weights under noise alone are equal.
            continue
        problem = Problem(signal, rng.uniform(-20, 15), Noise(shape, uncertainty_db=rng.choice([0, 0, 1])))
        n = int(rng.integers(1, 7))
        expected = Receiver(problem, detector, n, log_exponential_tail, **criterion).logs()
        found = problem.performance(detector, **criterion).at(n)
        assert logs(found) == approx(expected, abs=1e-7), (problem, detector, n, criterion)


@pytest.mark.parametrize("rate", [1e-3, 0.5, 0.999])
def test_a_ratio_of_two_real_samples_is_a_matter_of_angles(rate):
    """It passes a wedge about y₁ = y₂, and the signal stretches the plane along that line."""
    stretch = math.sqrt((1 + 10 * 1.9) / (1 + 10 * 0.1))
    miss = 2 / math.pi * math.atan(1 / (stretch * math.tan(math.pi * rate / 2)))
    found = error_probabilities(GaussMarkov(0.9), 10, Ratio(1), 2, false_alarm=rate)
    assert logs(found) == approx([math.log(rate), math.log(miss)], abs=1e-8)


def test_the_estimate_covers_the_rounding_of_a_ratio_detectors_diagonal():
    problem, given = Problem(IQ(GaussMarkov(0.9), 0.15), 10), {"false_alarm": 2e-11}
    found = problem.performance(Ratio(1), **given).at(2)
    reached = Receiver(problem, Ratio(1), 2, log_exponential_tail, **given).log_false_alarm()
    assert abs(found.log_false_alarm - reached) <= found.log_error < 1e-3


@pytest.mark.parametrize(
    "detector",
    [Banded([0.02, 0.5], paper_threshold=True), Banded([-0.1, 0.3, 0.2], paper_threshold=True), Ratio(2)],
    ids=repr,
)
def test_the_worst_level_of_an_indefinite_form(detector):
    problem = Problem(IQ(GaussMarkov(0.9)), 10, Noise(uncertainty_db=15))
    dense = Receiver(problem, detector, 12, log_exponential_tail)
    assert problem.performance(detector).at(12).log_miss == approx(dense.logs()[1], abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "m"),
    [(Resonance(0.2, 0.99), 1), (Resonance(0.1, 0.99), 2), (IQ(Resonance(0.1, 0.99), 0.2), 4)],
    ids=repr,
)
def test_misses_fall_at_their_exponent_where_an_edge_eigenvalue_binds(signal, m):
    curve = Problem(signal, 30).performance(Ratio(m)).against([10**power for power in range(5, 10)])
    slopes = -np.diff(curve.log_miss) / np.diff(curve.n)
    # The log's term in log n moves each slope by a few times 1/n.
    assert (np.abs(slopes - error_exponents(signal, 30, Ratio(m)).e1) < 3 / np.diff(curve.n)).all()
    assert (curve.log_error < 1e-6 - 1e-9 * curve.log_miss).all()


def test_a_record_may_be_tilted_further_than_a_stretch_of_it(chained):
    """The least eigenvalue is −196 for 32 samples, and −123 for a long record."""
    signal = Resonance(0.2, 0.99)
    trial = Setup(signal, 30, Noise(), Ratio(1), effort=BY_STATES).test()
    found = probabilities(trial, 1024 + 32)
    assert chained and found.log_error < 1e-7
    assert found.log_miss == approx(
        Receiver(Problem(signal, 30), Ratio(1), 1024 + 32).log_miss_at(0), abs=1e-7
    )


@pytest.mark.parametrize("detector", [Optimal(), Simple(), BandedRatio([-0.1, 0.3])], ids=repr)
def test_a_curve_has_the_values_of_its_points(detector):
    """Its tails are computed together, by every route at once."""
    performance = Problem(GaussMarkov(0.99), -5).performance(detector, false_alarm=0.01)
    curve = performance.against(np.geomspace(1e7, 1, 45).round().astype(int))
    for at in range(0, 45, 4):
        point = performance.at(int(curve.n[at]))
        assert [curve.log_false_alarm[at], curve.log_miss[at]] == approx(logs(point), rel=1e-11, abs=1e-9)


@pytest.mark.parametrize("detector", [Optimal(), Tuned(1), Ratio(1)], ids=repr)
@pytest.mark.parametrize("quick", [False, True])
def test_each_point_of_a_roc_is_the_miss_at_its_false_alarm_rate(detector, quick):
    problem = Problem(GaussMarkov(0.9), 0)
    roc = problem.performance(detector, quick=quick).roc(300)
    assert roc.log_false_alarm[[0, -1]] == approx(np.log([1e-12, 0.5]), abs=0.03 if quick else 1e-7)
    for alarm, miss in zip(roc.log_false_alarm[::6], roc.log_miss[::6], strict=True):
        point = problem.performance(detector, false_alarm=math.exp(alarm)).at(300)
        assert miss == approx(point.log_miss, abs=1e-6)
