"""Error rates with I/Q samples, coloured noise and an uncertain level."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter
from scipy.stats import binomtest

from detection_core import (
    ARMA,
    IQ,
    Banded,
    BandedRatio,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Simple,
    Tuned,
    design_banded,
    detect,
    error_exponents,
    error_probabilities,
    samples_needed,
    simulate,
    snr_needed,
    snr_wall,
)
from tests import receiver_routes as grid
from tests import routes
from tests.core.test_receiver import MARKOV, UNEVEN, every_receiver


def test_the_complex_energy_detector_of_the_sdr_package():
    white = IQ(GaussMarkov(0))
    for snr_db, n, found in ((0, 25, 0.7361957940), (-5, 100, 0.4224725886), (-10, 1000, 0.4891672701)):
        assert 1 - error_probabilities(white, snr_db, Simple(), n, false_alarm=1e-3).miss == approx(
            found, abs=1e-9
        )
    assert 2 * error_probabilities(white, 0, Simple(), 25, false_alarm=1e-3).threshold == approx(
        43.3304075952
    )


@pytest.mark.slow
@every_receiver
@pytest.mark.parametrize("n", [40, 300])
def test_worst_cases_against_dense_matrices(signal, shape, n):
    noise, parts = Noise(shape, 3, uncertainty_db=0.4), 1 + signal.iq
    own, levels = grid.matrix(grid.power(signal, 0, shape), n), 10 ** np.linspace(-0.04, 0.04, 3)
    problem, eye = Problem(signal, 0, noise), np.eye(n)
    for detector, criterion in (
        (Optimal(), {"prior": 0.3}),
        (Tuned(2, False), {"false_alarm": 1e-3}),
        (Ratio(2), {"false_alarm": 1e-3}),
        (Ratio(2), {"prior": 0.3}),
    ):
        found, made = (
            problem.performance(detector, **criterion).at(n),
            problem.realise(detector, n, **criterion),
        )
        q = (
            eye - np.linalg.inv(eye + own)
            if detector == Optimal()
            else grid.matrix(grid.symbol(made.coefficients), n)
        )
        alarm = max(grid.log_tail(q, level * eye, made.threshold, 1, parts) for level in levels)
        miss = max(grid.log_tail(q, level * eye + own, made.threshold, -1, parts) for level in levels)
        assert [found.log_false_alarm, found.log_miss] == approx([alarm, miss], abs=1e-6)
        assert alarm == approx(np.log(criterion.get("false_alarm", np.exp(alarm))), abs=1e-6)
        assert (made.threshold == 0) == isinstance(detector, Ratio)


def test_the_worst_level_of_an_indefinite_form_may_be_inside_the_range():
    detector, n, noise = Banded([0.02, 0.5], paper_threshold=True), 30, Noise(uncertainty_db=15)
    found = error_probabilities(MARKOV, 10, detector, n, noise=noise)
    q, own = grid.matrix(grid.symbol([0.02, 0.5]), n), grid.matrix(grid.power(MARKOV, 10), n)
    levels = 10 ** np.linspace(-1.5, 1.5, 61)
    misses = [grid.log_tail(q, level * np.eye(n) + own, found.threshold, -1, 1) for level in levels]
    assert max(misses) - 1e-6 <= found.log_miss <= max(misses) + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("detector", "n"), [(Simple(), 6621), (Tuned(4), 1792), (Optimal(), 1476)], ids=repr)
def test_a_detector_that_is_sized_for_one_noise_fails_in_another(detector, n):
    assert samples_needed(MARKOV, -10, detector, 0.01, false_alarm=1e-3) == n
    held = detector.frozen_at(MARKOV, -10)
    louder, tinted = (
        error_probabilities(MARKOV, -10, held, n, false_alarm=1e-3, noise=each)
        for each in (Noise().louder(0.5), Noise().tinted(0.2))
    )
    if detector == Simple():
        assert louder.false_alarm > 0.999
        return
    assert tinted.false_alarm == approx(0.93 if detector == Tuned(4) else 0.77, abs=0.005)
    if detector == Tuned(4):
        q = grid.matrix(grid.symbol(design_banded(MARKOV, -10, 4).coefficients), n).real
        weights = np.linalg.eigvalsh(q)
        logs = [
            routes.log_upper_tail(level * weights, louder.threshold, step=0.025) for level in (1, 10**0.05)
        ]
        assert logs == approx([np.log(1e-3), louder.log_false_alarm], abs=1e-6)


@pytest.mark.parametrize("detector", [Optimal(), Tuned(2), Ratio(2)], ids=repr)
def test_a_frozen_detector_keeps_its_filter_under_another_noise(detector):
    built, true, n = Noise(GaussMarkov(0.5), 2), Noise(ARMA(a=[1, -0.4 - 0.1j]), 2.2), 200
    held, made = detector.frozen_at(UNEVEN, 0, built), Problem(UNEVEN, 0, built).realise(detector, n)
    idle, signal = (1.1 * grid.power(each, 0, built.shape) for each in (true.shape, UNEVEN))
    assumed = grid.power(UNEVEN, 0, built.shape)
    if detector == Optimal():
        q = np.eye(n) - np.linalg.inv(grid.matrix(1 + assumed, n))
        with pytest.raises(ValueError, match="error_probabilities gives its exact errors"):
            error_exponents(UNEVEN, 0, held, noise=true)
    else:
        g, level = grid.symbol(made.coefficients), np.log1p(assumed).mean() / 2 * (made.threshold != 0)
        q, rates = grid.matrix(g, n), error_exponents(UNEVEN, 0, held, noise=true)
        assert [rates.e0, rates.e1] == approx(grid.exponents(g * idle, 1 + signal / idle, level, 2), rel=1e-9)
    found = error_probabilities(UNEVEN, 0, held, n, noise=true)
    alarm = grid.log_tail(q, grid.matrix(idle, n), made.threshold, 1, 2)
    miss = grid.log_tail(q, grid.matrix(idle + signal, n), made.threshold, -1, 2)
    assert [found.log_false_alarm, found.log_miss] == approx([alarm, miss], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("detector", [Simple(), Tuned(4)], ids=repr)
def test_no_record_is_enough_below_the_wall(detector):
    more = {"false_alarm": 1e-3, "noise": Noise(GaussMarkov(0.3), uncertainty_db=0.5)}
    wall = snr_wall(MARKOV, detector, noise=more["noise"])
    below, near, far = (
        samples_needed(MARKOV, wall + gap, detector, 0.01, **more) for gap in (-0.01, 0.1, 0.2)
    )
    assert below is None and near / far == approx(4, rel=0.1)
    misses = [error_probabilities(MARKOV, wall + 0.2, detector, n, **more).miss for n in (far - 1, far)]
    assert misses[0] > 0.01 >= misses[1]
    assert snr_needed(MARKOV, detector, far, 0.01, **more) == approx(wall + 0.2, abs=1e-4)
    assert samples_needed(MARKOV, wall - 5, Ratio(4), 0.01, **more) < 10**6


@pytest.mark.slow
@every_receiver
def test_simulation_agrees_with_the_exact_route(signal, shape):
    more = {"false_alarm": 0.05, "noise": Noise(shape, 0.3, uncertainty_db=1)}
    for detector, n in ((Optimal(), 20), (Tuned(2), 150), (Ratio(2), 20)):
        exact = error_probabilities(signal, -5, detector, n, **more)
        seen = simulate(signal, -5, detector, n, 6000, seed=n, **more)
        assert binomtest(seen.false_alarms, seen.trials, 0.05).pvalue > 1e-4
        assert binomtest(seen.misses, seen.trials, exact.miss).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("detector", [Simple(), Tuned(2), Ratio(2)], ids=repr)
def test_noise_that_is_really_coloured_and_really_at_the_wrong_level(detector):
    """Nothing of the library's own simulation is used: SciPy's filter makes the noise and the signal."""
    rng, trials, n = np.random.default_rng(2), 20_000, 30

    def markov(pole):
        drive = rng.standard_normal((trials, 100, 2)) @ [1, 1j] * np.sqrt((1 - abs(pole) ** 2) / 2)
        return lfilter([1], [1, -pole], drive)[:, -n - 1 :]

    signal, more = IQ(GaussMarkov(0.8), 0.2), {"false_alarm": 0.02, "noise": Noise(GaussMarkov(0.5), 4, 1)}
    exact, rho = error_probabilities(signal, -6, detector, n, **more), 10**0.1
    loud = detect(signal, -6, detector, np.sqrt(4 * rho) * markov(0.5), **more)
    worst = 4 * (rho if detector == Ratio(2) else 1 / rho)
    y = np.sqrt(worst) * markov(0.5) + 2 * 10**-0.3 * markov(0.8 * np.exp(0.4j * np.pi))
    missed = np.count_nonzero(~detect(signal, -6, detector, y, **more).signal_present)
    assert binomtest(int(loud.signal_present.sum()), trials, 0.02).pvalue > 1e-4
    assert binomtest(missed, trials, exact.miss).pvalue > 1e-4


def test_a_ratio_decision_does_not_depend_on_the_scale():
    y = Problem(MARKOV, -3).draw(4000)[1].reshape(-1, 40)
    decisions = [
        detect(MARKOV, -3, Ratio(3), scale * y, false_alarm=0.01).signal_present for scale in (1, 1e-9, 1e9)
    ]
    assert 0 < decisions[0].sum() < 100 and (decisions[0] == decisions[1:]).all()
    assert not detect(MARKOV, -3, Ratio(3), np.zeros(40)).signal_present


def test_the_optimal_statistic_of_a_long_iq_record():
    y = np.random.default_rng(0).standard_normal((5000, 2)) @ [1, 1j]
    column = 100 * UNEVEN.autocorrelation(range(5000)) + np.eye(1, 5000)[0]
    expected = np.vdot(y, y - solve_toeplitz(column, y)).real
    assert detect(UNEVEN, 20, Optimal(), y).statistic == approx(expected, rel=1e-9)


@pytest.mark.parametrize("true", [Noise(), Noise(uncertainty_db=0.2), Noise(None, 0.63, 1)], ids=repr)
def test_a_frozen_detectors_wall_is_where_its_counts_end(true):
    held = Simple().frozen_at(MARKOV, 0, noise=Noise(uncertainty_db=1))
    wall = snr_wall(MARKOV, held, true)
    assert 10 ** (wall / 10) == approx(10**0.1 / true.variance - 10 ** (-true.uncertainty_db / 10))
    below, above = (
        samples_needed(MARKOV, wall + gap, held, 0.01, false_alarm=0.01, noise=true) for gap in (-0.02, 0.02)
    )
    assert below is None and above > 10**5


def test_a_ratio_that_the_signal_lowers_has_an_infinite_wall():
    assert snr_wall(MARKOV, BandedRatio([0, -1])) == np.inf
    assert samples_needed(MARKOV, 40, BandedRatio([0, -1]), 0.01, false_alarm=0.01) is None
