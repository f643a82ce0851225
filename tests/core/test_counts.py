import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import chi2

from detection_core import (
    AccuracyWarning,
    Banded,
    BandLimited,
    GaussMarkov,
    Optimal,
    Simple,
    Tuned,
    design_banded,
    error_probabilities,
    samples_needed,
    snr_needed,
)
from tests import routes

SIGNAL = GaussMarkov(0.9)


def test_the_counts_at_the_opening_view():
    counts = [samples_needed(SIGNAL, 10, each, 1e-6) for each in (Optimal(), Simple(), Tuned(0), Tuned(1))]
    assert counts == [75, 125, 80, 75]


def test_the_count_is_where_the_target_stays_met_not_where_it_is_first_met():
    detector = Banded([1.2, 0.1])
    met = [n for n in range(1, 142) if error_probabilities(SIGNAL, 10, detector, n).average <= 0.17]
    assert met == [*range(6, 12), 139, 140, 141]
    assert samples_needed(SIGNAL, 10, detector, 0.17) == 139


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
    assert samples_needed(SIGNAL, 10, Banded([5]), 0.01) is None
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
