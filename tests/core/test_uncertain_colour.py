"""Promises on finite records when the noise's colour is not known exactly, against dense matrices."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import convolution_matrix, solve_toeplitz, toeplitz
from scipy.signal import lfilter, welch
from scipy.stats import binomtest

from detection_core import (
    ARMA,
    IQ,
    AnyOf,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tabulated,
    Triangular,
    Tuned,
    fit_noise,
    simulate,
)
from detection_core.finite.hypothesis import Setup, ThresholdCriterion
from detection_core.finite.statistic import ripple_tolerated
from tests.dense import Receiver, log_tail, random_case

SIGNAL, RATE = GaussMarkov(0.9), {"false_alarm": 1e-3}
GRID = 2 * np.pi * np.fft.fftfreq(2**13)


def covariance(spectrum, n, iq):
    lags = np.fft.ifft(spectrum)[:n]
    return toeplitz(lags if iq else lags.real)


def weights(q, sigma):
    root = np.linalg.cholesky(sigma)
    return np.linalg.eigvalsh(root.conj().T @ q @ root)


def log_errors(q, threshold, noise, added, iq):
    return log_tail(weights(q, noise), threshold, iq), log_tail(-weights(q, noise + added), -threshold, iq)


def shapes(rng, g):
    """Spectra from −1 to 1: the worst in a long record, and smooth and jagged ones near and far."""
    smooth = sum(rng.normal() * np.cos(k * GRID + rng.uniform(0, 7)) for k in range(5))
    jagged = np.repeat(rng.normal(size=128), GRID.size // 128)
    size = np.abs(g).max()
    return [
        np.sign(g),
        np.tanh(9 * g / size),
        np.sign(g + 0.1 * size * jagged),
        np.sin(smooth),
        np.sign(jagged),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_no_noise_within_the_ripple_breaks_a_promise(seed):
    rng = np.random.default_rng(seed)
    signal, shape, detector = random_case(rng)
    noise = Noise(shape, 1.0, rng.choice([0, 0.5]), ripple_db=rng.choice([0.05, 0.3, 1]))
    problem, n = Problem(signal, rng.uniform(-8, 3), noise), int(rng.choice([40, 100, 170, 300]))
    detector, criterion = Robust(3) if seed % 6 == 0 else detector, RATE if seed % 3 else {}
    promised = problem.performance(detector, **criterion).at(n)
    dense, found = Receiver(problem, detector, n, **criterion), []
    for each in shapes(
        rng, np.fft.fft(dense.q[n // 2 :, n // 2], GRID.size).real * 2 - dense.q[n // 2, n // 2].real
    ):
        for sign, level in {(sign, end * noise.uncertainty_db) for sign in (1, -1) for end in (1, -1)}:
            true = covariance(10 ** ((level + sign * noise.ripple_db * each) / 10), n, signal.iq)
            found.append(log_errors(dense.q, dense.threshold, true, dense.added, signal.iq))
    worst, bounds = np.max(found, axis=0), np.array([promised.log_false_alarm, promised.log_miss])
    assert (worst <= bounds + 1e-6).all()
    assert (worst >= 1.1 * bounds - 0.1).all()  # Nor is the bound loose.


@pytest.mark.slow
@pytest.mark.parametrize(("signal", "snr_db"), [(SIGNAL, -8), (GaussMarkov(0.999), -8), (Triangular(12), -5)])
@pytest.mark.parametrize("detector", [Ratio(2), Tuned(4, False)])
def test_a_long_record_has_the_bound_that_dense_eigenvalues_give(signal, snr_db, detector):
    problem, n, r = Problem(signal, snr_db, Noise(ripple_db=0.3)), 1100, 10**0.03
    found, dense = problem.performance(detector, **RATE).at(n), Receiver(problem, detector, n, **RATE)
    own = np.linalg.eigvalsh(dense.q)
    low, high = (weights(dense.q, level * np.eye(n) + dense.added) for level in (1 / r, r))
    alarm = log_tail(np.where(own > 0, own * r, own / r), dense.threshold, False)
    miss = log_tail(-np.where(low > 0, low, high), -dense.threshold, False)
    assert found.log_error < 0.01
    assert [found.log_false_alarm, found.log_miss] == approx([alarm, miss], abs=found.log_error + 1e-6)


@pytest.mark.parametrize("detector", [Optimal(), Simple(), Tuned(2)])
def test_to_a_detector_with_no_negative_weight_ripple_is_an_uncertain_level(detector):
    ripple, level = (
        Problem(SIGNAL, 0, noise).performance(detector, **RATE).at(200)
        for noise in (Noise(uncertainty_db=0.1, ripple_db=0.2), Noise(uncertainty_db=0.3))
    )
    assert (ripple.log_miss, ripple.threshold) == approx((level.log_miss, level.threshold), rel=1e-7)


@pytest.mark.parametrize("signal", [SIGNAL, IQ(SIGNAL, 0.2)])
@pytest.mark.parametrize("more", [{"ripple_db": 0.5}, {"fitted_samples": 1000}])
def test_a_simulation_meets_nearly_the_worst_noise(signal, more):
    noise, n = Noise(GaussMarkov(0.3), **more), 120
    promised = Problem(signal, -6, noise).performance(Ratio(2), false_alarm=0.1).at(n)
    seen = simulate(signal, -6, Ratio(2), n, 4000, false_alarm=0.1, noise=noise)
    for count, bound in ((seen.false_alarms, promised.false_alarm), (seen.misses, promised.miss)):
        assert binomtest(count, seen.trials, bound, "greater").pvalue > 1e-3
        assert count / seen.trials > 0.75 * bound


def true_errors(own, signal, power, shape):
    """A realisation's log errors in noise of this shape and of variance 1, by dense matrices."""
    through = convolution_matrix(own.taps, own.n + own.taps.size - 1, "valid")
    noise, added = (
        through @ toeplitz(each.autocorrelation(np.arange(through.shape[1]))) @ through.conj().T
        for each in (shape, signal)
    )
    q = toeplitz(np.r_[own.coefficients, np.zeros(own.n)][: own.n])
    return log_errors(q, own.threshold, noise, power * added, own.iq)


def fits_that_fail(shape, signal, snr_db, detector, samples, fits, criterion=RATE):
    """How many designs from fitted noise fail on the true noise, and the counts that they asked for."""
    failed, counts = 0, []
    for seed in range(fits):
        noise = fit_noise(shape.draw(samples, seed))
        problem = Problem(signal, snr_db - 10 * math.log10(noise.variance), noise)
        counts.append(problem.performance(detector, **criterion).samples_needed(0.01).value)
        own = problem.realise(detector, counts[-1], **criterion)
        alarm, miss = true_errors(own, signal, 10 ** (snr_db / 10), shape)
        if criterion == RATE:
            failed += alarm > math.log(1e-3) or miss > math.log(0.01)
        else:
            failed += (math.exp(alarm) + math.exp(miss)) / 2 > 0.01
    return failed, counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "signal", "snr_db", "detector"),
    [
        (GaussMarkov(0), SIGNAL, -2, Robust(4)),
        (ARMA([1, 0.5], [1, 0.4]), SIGNAL, -1, Ratio(2)),
        (IQ(GaussMarkov(0.5), 0.3), IQ(SIGNAL, 0.1), -6, Tuned(3)),
    ],
)
def test_a_design_from_fitted_noise_meets_its_target_in_95_fits_of_100(shape, signal, snr_db, detector):
    known = Problem(signal, snr_db, Noise(shape)).performance(detector, **RATE).samples_needed(0.01).value
    failed, counts = fits_that_fail(shape, signal, snr_db, detector, 8 * known, 100)
    assert failed <= 5 and np.median(counts) < 3 * known


@pytest.mark.slow
@pytest.mark.parametrize("detector", [Tuned(4), Ratio(4)])
def test_under_a_prior_a_design_offsets_the_colour_that_its_fit_shows(detector):
    """Without that, the threshold is off centre, and the worst fit needs over six times the samples."""
    known = Problem(SIGNAL, -4).performance(detector).samples_needed(0.01).value
    failed, counts = fits_that_fail(GaussMarkov(0), SIGNAL, -4, detector, 8 * known, 60, {})
    assert failed <= 3 and np.median(counts) < 3 * known and max(counts) < 4 * known


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "snr_db", "detector", "deviations"),
    [
        (SIGNAL, -3, Tuned(4), 3),
        (GaussMarkov(0.97), -3, Tuned(12), 5),
        (GaussMarkov(0.97), -3, Robust(12), -2.5),
        (GaussMarkov(0.99), -1, Tuned(40), 4),
        (IQ(GaussMarkov(0.95), -0.2), -4, Ratio(8), 4),
    ],
)
def test_colour_too_weak_for_the_model_does_not_break_the_95_in_100(signal, snr_db, detector, deviations):
    """The colour has the signal's shape, and is this many of the fit's standard deviations strong."""
    known = Problem(signal, snr_db).performance(detector, **RATE).samples_needed(0.01).value
    lags = signal.autocorrelation(np.arange(1, 65))
    weak = deviations * lags / np.linalg.norm(lags) / math.sqrt(8 * known * (2 if signal.iq else 1))
    shape = ARMA(a=[1, *-solve_toeplitz(np.r_[1, weak[:-1]], weak)])
    failed, counts = fits_that_fail(shape, signal, snr_db, detector, 8 * known, 60)
    assert failed <= 3 and np.median(counts) < 3 * known


@pytest.mark.parametrize(("n", "fitted"), [(1, 5000), (3000, 2)])
def test_a_detector_that_cannot_fire_has_no_false_alarms_however_poor_the_fit(n, fitted):
    design = Problem(SIGNAL, 0, Noise(fitted_samples=fitted)).design(Ratio(1), n, **RATE)
    assert design._errors.false_alarm <= math.log(1e-3)


def test_a_fit_that_is_too_short_says_how_much_noise_to_record():
    noise = Noise(fitted_samples=500)
    needed = Problem(SIGNAL, -10, noise).performance(Robust(4), **RATE).samples_needed(0.01)
    assert (needed.value, needed.cause.code) == (None, "short-noise-fit")
    _, record, count = (int(each.replace(",", "")) for each in re.findall(r"\d[\d,]*", needed.cause))
    longer = Problem(SIGNAL, -10, replace(noise, fitted_samples=record))
    assert longer.performance(Robust(4), **RATE).samples_needed(0.01).value == count


@pytest.mark.slow
@pytest.mark.parametrize("n", [100, 700])
def test_the_colour_that_the_filter_leaves_of_mains_hum_is_counted(n):
    rng, time = np.random.default_rng(0), np.arange(200_000)
    x = lfilter([1], [1, -0.5], rng.normal(size=time.size)) + 2 * np.sin(2 * np.pi * 50 / 8000 * time)
    frequency, power = welch(x, nperseg=2048, detrend=False)
    shape = Tabulated(2 * np.pi * frequency, power)
    problem = Problem(SIGNAL, -5, Noise(shape))
    promised = problem.performance(Tuned(4), **RATE).at(n)
    alarm, miss = true_errors(problem.realise(Tuned(4), n, **RATE), SIGNAL, 10**-0.5, shape)
    assert (alarm, miss) == approx((math.log(1e-3), promised.log_miss), abs=promised.log_error + 1e-6)
    assert promised.log_error < 0.01


@pytest.mark.parametrize("detector", [Robust(4), Ratio(2), Simple()])
def test_at_the_ripple_that_it_tolerates_a_design_doubles_an_error(detector):
    signals, noise, n = AnyOf.between(GaussMarkov(0.8), SIGNAL), Noise(uncertainty_db=0.2), 110
    problem = Problem(signals, 0, noise)
    own, miss = problem.realise(detector, n, **RATE), problem.performance(detector, **RATE).at(n).miss
    ripple = ripple_tolerated(own, Setup(signals, 0, noise, detector, ThresholdCriterion(**RATE)), 3 * miss)
    q, r = np.linalg.eigvalsh(toeplitz(np.r_[own.coefficients, np.zeros(n)][:n])), 10 ** (ripple / 10)
    alarm = log_tail(np.where(q > 0, q * r, q / r) * 10**0.02, own.threshold, False)
    assert math.exp(alarm) == approx(2e-3, rel=2e-3)
