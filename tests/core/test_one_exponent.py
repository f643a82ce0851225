"""Every door gives one answer for long records, and it is the limit of the answer for finite ones."""

import numpy as np
import pytest

from detection_core import (
    IQ,
    AnyOf,
    Banded,
    BandLimited,
    GaussMarkov,
    InputError,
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
    error_exponents,
    error_probabilities,
    samples_needed,
    snr_wall,
)

SIGNAL = GaussMarkov(0.9)
FITTED = Noise(fitted_samples=2000)


@pytest.mark.parametrize("residual", [None, (0.03, -0.01, 0.02), (-0.09, -0.05)])
@pytest.mark.parametrize("signal", [SIGNAL, IQ(SIGNAL, 0.1)])
@pytest.mark.parametrize("detector", [Optimal(), Tuned(2), Ratio(2), Robust(2), Banded([1, 0.3])])
def test_exponents_in_fitted_noise_are_the_slopes_of_the_errors(signal, detector, residual):
    problem = Problem(signal, 0, noise := Noise(fitted_samples=2000, residual=residual))
    short, long = (error_probabilities(signal, 0, detector, n, noise=noise) for n in (10**6, 2 * 10**6))
    found = problem.exponents(detector)
    assert found.e0 == pytest.approx((short.log_false_alarm - long.log_false_alarm) / 1e6, rel=1e-3)
    assert found.e1 == pytest.approx((short.log_miss - long.log_miss) / 1e6, rel=1e-3)
    assert problem.exponents(detector, criterion="false_alarm").e0 == 0
    nominal = problem.exponents(detector, worst_case=False).exponent
    assert nominal == Problem(signal, 0).exponents(detector).exponent
    assert residual or found.exponent < 0.9 * nominal


@pytest.mark.parametrize("uncertainty_db", [0, 0.2])
@pytest.mark.parametrize("criterion", ["average", "false_alarm"])
def test_robust_is_the_best_in_fitted_noise_too(uncertainty_db, criterion):
    noise = Noise(uncertainty_db=uncertainty_db, fitted_samples=300, residual=(0.05, -0.08, 0.03))
    for snr_db in (0, 30):
        detectors = [Robust(3), Tuned(3), Tuned(3, nonnegative=False)]
        found = Problem(Triangular(7), snr_db, noise).exponents(detectors, criterion=criterion)
        assert found.exponent[0] >= (1 - 1e-12) * found.exponent[1:].max() > 0
        assert criterion == "false_alarm" or found.e0[0] == pytest.approx(found.e1[0], rel=1e-5)


@pytest.mark.parametrize(
    ("signal", "snr_db", "uncertainty_db", "ripple_db", "m", "criterion", "exponent"),
    [
        (GaussMarkov(0.999), 10, 3, 0.1, 1, "false_alarm", 0.01298),
        (GaussMarkov(-0.5), -10, 3, 0.1, 2, "average", 3.29e-8),
        (Resonance(0.3, 0.9), 10, 3, 0.5, 1, "average", 0.07638),
        (AnyOf([BandLimited(low=0.1, high=0.2), GaussMarkov(0.99)]), 60, 0, 3, 7, "average", 1.0970),
    ],
)
def test_a_robust_design_reaches_its_optimum_at_the_extremes(
    signal, snr_db, uncertainty_db, ripple_db, m, criterion, exponent
):
    noise = Noise(uncertainty_db=uncertainty_db, ripple_db=ripple_db)
    found = Problem(signal, snr_db, noise).exponents(Robust(m), criterion=criterion)
    assert found.converged and found.exponent > exponent


@pytest.mark.parametrize("snr_db", [50, 80])
def test_given_coefficients_balance_their_errors_for_a_strong_signal_in_fitted_noise(snr_db):
    noise = Noise(fitted_samples=300, residual=(0.05, -0.08))
    found = Problem(SIGNAL, snr_db, noise).exponents(Banded([1, 0.3, -0.1]))
    assert found.e0 == pytest.approx(found.e1, rel=1e-5)


def test_a_robust_design_follows_a_curved_ridge():
    signals = AnyOf([BandLimited(low=0.1, high=0.2), GaussMarkov(0.99)])
    problem = Problem(signals, 60, Noise(GaussMarkov(0.5), uncertainty_db=3, ripple_db=0.02))
    found = problem.exponents(Robust(7), criterion="false_alarm")
    assert found.converged and found.exponent > 1.336


def test_a_fit_gives_the_energy_detector_the_wall_of_its_variance():
    error = np.expm1(2.33 * np.sqrt(2 / 2000))
    assert snr_wall(SIGNAL, Simple(), FITTED) == pytest.approx(10 * np.log10(2 * error), abs=1e-6)


@pytest.mark.filterwarnings("ignore::detection_core.DesignWarning")
@pytest.mark.parametrize("detector", [Optimal(), Tuned(2), Ratio(2), Robust(2)])
def test_the_wall_of_a_fit_is_where_exponents_and_counts_end(detector):
    wall = snr_wall(SIGNAL, detector, FITTED)
    for step in (-0.1, 0.1):
        found = Problem(SIGNAL, wall + step, FITTED).exponents(detector, criterion="false_alarm")
        count = samples_needed(SIGNAL, wall + step, detector, 0.1, false_alarm=0.1, noise=FITTED)
        assert (found.exponent > 0) == (count is not None) == (step > 0)
    (cause,) = Problem(SIGNAL, wall - 0.1, FITTED).worst_case(detector).warnings
    assert "Fit the noise to more" in cause


@pytest.mark.parametrize("frozen", [False, True])
def test_a_fixed_false_alarm_rate_is_the_end_of_the_trade_off(frozen):
    signals, noise = AnyOf([BandLimited(low=0.18, high=0.46), Triangular(4)]), Noise(ripple_db=0.05)
    for snr_db in (-5, 40):
        problem, detector = Problem(signals, snr_db, noise), Tuned(2, nonnegative=False)
        detector = detector.frozen_at(signals, snr_db, noise) if frozen else detector
        found = problem.exponents(detector, criterion="false_alarm").exponent
        assert found == pytest.approx(problem.trade_off(detector, 0).e1, rel=1e-9)
        assert found > problem.exponents(detector).exponent


@pytest.mark.parametrize(("m", "ripple_db"), [(7, 0.1), (16, 0.2)])
def test_a_robust_design_settles_among_the_jumps_of_a_ripple(m, ripple_db):
    found = Problem(SIGNAL, 0, Noise(ripple_db=ripple_db)).exponents([Robust(m - 1), Robust(m)])
    assert found.converged.all()
    assert found.exponent[1] >= found.exponent[0] * (1 - 1e-5)


@pytest.mark.slow
def test_a_robust_trade_off_at_the_highest_snr():
    curve = Problem(SIGNAL, 80, Noise(uncertainty_db=1)).trade_off(Robust(2))
    assert (np.diff(curve.e0) > 0).all()
    assert (np.diff(curve.e1) < 0).all()


def test_word_lengths_are_checked():
    with pytest.raises(InputError, match="bits"):
        Problem(SIGNAL, 0).by_word_length(Banded([1]), None)


def test_a_known_noise_has_no_wall_whatever_its_variance():
    signal = Tabulated([0, 1, 2, np.pi], [1.78, 0.36, 0.8, 0])
    assert snr_wall(signal, Tuned(3, nonnegative=False), Noise(variance=3e-7)) is None


def test_a_curve_in_the_worst_case_is_its_points():
    noise, levels = Noise(GaussMarkov(0.4), uncertainty_db=0.1), np.linspace(-5, 40, 8)
    curve = error_exponents(IQ(SIGNAL, 0.1), levels, Tuned(2), noise=noise)
    points = [Problem(IQ(SIGNAL, 0.1), each, noise).exponents(Tuned(2)).e0 for each in levels]
    assert curve.e0 == pytest.approx(points, rel=1e-7)
