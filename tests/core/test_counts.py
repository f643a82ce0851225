import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import chi2, norm

from detection_core import (
    AccuracyWarning,
    Banded,
    BandLimited,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Simple,
    Tuned,
    design_banded,
    error_probabilities,
    samples_needed,
    snr_needed,
    snr_wall,
)
from tests import routes
from tests.dense import random_case

SIGNAL = GaussMarkov(0.9)


def test_the_counts_at_the_opening_view():
    counts = [samples_needed(SIGNAL, 10, each, 1e-6) for each in (Optimal(), Simple(), Tuned(0), Tuned(1))]
    assert counts == [75, 125, 80, 75]


def test_the_count_is_where_the_target_stays_met_not_where_it_is_first_met():
    detector = Banded([1.2, 0.1], paper_threshold=True)
    met = [n for n in range(1, 142) if error_probabilities(SIGNAL, 10, detector, n).average <= 0.17]
    assert met == [*range(6, 12), 139, 140, 141]
    assert samples_needed(SIGNAL, 10, detector, 0.17) == 139


@pytest.mark.slow
@pytest.mark.parametrize("signal", routes.SIGNALS.values(), ids=routes.SIGNALS)
def test_the_count_is_that_of_a_full_scan(signal):
    for detector in (Optimal(), Tuned(1)):
        failing = [n for n in range(1, 70) if error_probabilities(signal, 12, detector, n).average > 0.01]
        assert samples_needed(signal, 12, detector, 0.01) == failing[-1] + 1


@pytest.mark.parametrize("criterion", [{}, {"prior": 0.01}, {"false_alarm": 1e-5}], ids=str)
def test_a_count_in_the_millions_is_exact(criterion):
    count = samples_needed(SIGNAL, -28, Simple(), 1e-4, **criterion)
    before, at = (error_probabilities(SIGNAL, -28, Simple(), n, **criterion) for n in (count - 1, count))
    field = "miss" if "false_alarm" in criterion else "average"
    assert count > 10**6 and getattr(before, field) > 1e-4 >= getattr(at, field)


def test_none_in_range():
    assert samples_needed(SIGNAL, 10, Banded([5], paper_threshold=True), 0.01) is None
    assert samples_needed(SIGNAL, -40, Simple(), 1e-12) is None
    assert snr_needed(SIGNAL, Optimal(), 1, 1e-9) is None


def test_an_uncertain_count_says_so():
    with pytest.warns(AccuracyWarning, match="uncertain by"):
        samples_needed(BandLimited(high=0.125), -10, Optimal(), 1e-30)


def test_the_lowest_snr_of_an_energy_detector():
    x = chi2.isf(1e-3, 100)
    expected = brentq(lambda db: chi2.cdf(x / (1 + 10 ** (db / 10)), 100) - 0.01, -10, 10)
    assert snr_needed(GaussMarkov(0), Simple(), 100, 0.01, false_alarm=1e-3) == approx(expected, abs=1e-5)


def test_the_lowest_snr_retunes_the_detector():
    snr_db = snr_needed(SIGNAL, Tuned(2), 300, 1e-6)
    retuned = design_banded(SIGNAL, snr_db, 2).detector
    assert error_probabilities(SIGNAL, snr_db, retuned, 300).average == approx(1e-6, rel=1e-5, abs=0)
    assert snr_needed(SIGNAL, Optimal(), 300, 1e-6) < snr_db < snr_needed(SIGNAL, Simple(), 300, 1e-6)


def scanned(performance, judged, error, longest):
    """The count, from the error at every length."""
    curve = performance.against(range(1, longest))
    return int(curve.n[getattr(curve, judged) > math.log(error)].max(initial=0)) + 1


@pytest.mark.slow
def test_the_counts_of_random_receivers_are_those_of_a_full_scan():
    rng, checked = np.random.default_rng(3), 0
    while checked < 12:
        signal, shape, detector = random_case(rng)
        problem = Problem(signal, rng.uniform(0, 12), Noise(shape, uncertainty_db=rng.choice([0, 0.5])))
        rate, error = (None, 0.01)[checked % 2], 10 ** rng.uniform(-4, -1)
        performance = problem.performance(detector, false_alarm=rate)
        count = performance.samples_needed(error).value
        if count and count < 60:
            judged = "log_miss" if rate else "log_average"
            assert count == scanned(performance, judged, error, count + 30), (problem, detector, rate, error)
            checked += 1


def test_a_ripple_past_the_first_crossing_is_found():
    performance = Problem(Resonance(0.2, 0.99), 30).performance(Ratio(1))
    logs = performance.against(range(1, 90)).log_average
    peaks = [n for n in range(12, 70) if logs[n - 2] < logs[n - 1] and logs[n - 1] > logs[n:].max()]
    assert len(peaks) > 3
    for n in peaks:
        assert performance.samples_needed(math.exp(logs[n - 1] - 1e-4)).value == n + 1


@pytest.mark.parametrize("above", [0.008, 0.05])
def test_counts_beside_the_wall_of_an_energy_detector(above):
    noise, spread = Noise(uncertainty_db=0.5), 10**0.05
    snr_db = snr_wall(GaussMarkov(0), Simple(), noise) + above

    def quantile(z, n):
        """Of χ²/n, after Wilson and Hilferty. At these lengths it is closer than SciPy's."""
        return (1 - 2 / (9 * n) + z * math.sqrt(2 / (9 * n))) ** 3

    def room(n):
        quietest = 1 / spread + 10 ** (snr_db / 10)
        return quietest * quantile(norm.ppf(1e-6), n) - spread * quantile(norm.isf(1e-3), n)

    count = samples_needed(GaussMarkov(0), snr_db, Simple(), 1e-6, false_alarm=1e-3, noise=noise)
    assert count == approx(math.ceil(brentq(room, 10, 1e10)), abs=1)


@pytest.mark.parametrize("detector", [Optimal(), Simple(), Tuned(2), Ratio(2)], ids=repr)
@pytest.mark.parametrize(("n", "criterion"), [(80, {}), (3000, {"false_alarm": 1e-3})], ids=str)
def test_the_lowest_snr_meets_the_target_exactly_at_the_worst_level(detector, n, criterion):
    given = {"noise": Noise(GaussMarkov(0.3), uncertainty_db=0.5), **criterion}
    found = error_probabilities(SIGNAL, snr_needed(SIGNAL, detector, n, 1e-3, **given), detector, n, **given)
    assert (found.miss if criterion else found.average) == approx(1e-3, rel=2e-6, abs=0)
