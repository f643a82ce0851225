"""A target that is never met comes with its cause, and one that is met is met in the worst case."""

import pickle

import pytest
from scipy.optimize import minimize_scalar

from detection_core import (
    IQ,
    AnyOf,
    Banded,
    DesignWarning,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Resonance,
    Robust,
    Simple,
    Tuned,
    error_probabilities,
    samples_needed,
    snr_needed,
)

SIGNAL, HALF_DB = GaussMarkov(0.9), Noise(uncertainty_db=0.5)


@pytest.mark.parametrize(
    ("snr_db", "detector", "noise", "rate", "code"),
    [
        (-6, Simple(), HALF_DB, None, "threshold-fails"),
        (-7, Simple(), HALF_DB, None, "beyond-wall"),
        (-7, Simple(), HALF_DB, 1e-3, "beyond-wall"),
        (-15, Ratio(2), Noise(ripple_db=1), 1e-3, "beyond-wall"),
        (-15, Robust(2), Noise(ripple_db=1), 1e-3, "cases-clash"),
        (-15, Tuned(2), Noise(fitted_samples=1000), None, "short-noise-fit"),
        (-40, Simple(), None, None, "out-of-reach"),
    ],
)
def test_no_count_comes_with_its_cause(snr_db, detector, noise, rate, code):
    with pytest.warns(DesignWarning) as given:
        assert samples_needed(SIGNAL, snr_db, detector, 1e-4, false_alarm=rate, noise=noise) is None
    found = Problem(SIGNAL, snr_db, noise).performance(detector, false_alarm=rate).samples_needed(1e-4)
    value, _ = copy = pickle.loads(pickle.dumps(found))
    assert (value, copy.cause.code, [each.message.code for each in given]) == (None, code, [code])


def test_where_only_the_threshold_fails_another_has_a_count():
    assert samples_needed(SIGNAL, -6, Banded([1]), 0.01, noise=HALF_DB) < 200_000


def test_no_snr_comes_with_the_error_that_is_left():
    left = error_probabilities(SIGNAL, 80, Ratio(1), 20).average
    with pytest.warns(DesignWarning, match=f"still {left:.2g}. A ratio detector"):
        assert snr_needed(SIGNAL, Ratio(1), 20, 1e-6) is None


@pytest.mark.parametrize("criterion", [{"prior": 0.01}, {"prior": 0.995}, {"false_alarm": 0.995}])
def test_a_target_that_needs_no_detector_says_so(criterion):
    performance = Problem(SIGNAL, -10).performance(Tuned(1), **criterion)
    assert performance.samples_needed(0.01).cause.code == "needs-no-test"
    assert performance.samples_needed(0.004).cause is None


def test_a_window_of_success_narrower_than_the_steps_is_found():
    detector, rate = Banded([0, 0.5], threshold_per_sample=0.1), {"false_alarm": 0.9}

    def miss(snr_db):
        return error_probabilities(SIGNAL, snr_db, detector, 4, **rate).miss

    least = minimize_scalar(miss, bounds=(5, 15))
    target = miss(least.x - 0.05)
    assert snr_needed(SIGNAL, detector, 4, target, **rate) == pytest.approx(least.x - 0.05, abs=1e-3)


@pytest.mark.slow
def test_the_snr_needed_serves_every_member_though_the_nominal_one_jumps():
    signals = AnyOf.between(IQ(Resonance(0.05, 0.7), -0.05), IQ(Resonance(0.2, 0.95), 0.05))
    target = {"false_alarm": 1e-3, "noise": HALF_DB}
    snr_db = snr_needed(signals, Optimal(), 50, 0.01, **target)
    assert error_probabilities(signals, snr_db, Optimal(), 50, **target).miss <= 0.01 * (1 + 1e-4)
