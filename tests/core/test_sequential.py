"""Wald's test and the change detector, against closed forms, other optimisers and plain simulation."""

import csv
import itertools
import math
import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import minimize
from scipy.signal import fftconvolve, lfilter

from detection_core import (
    ARMA,
    IQ,
    AnyOf,
    BandLimited,
    GaussMarkov,
    InputError,
    Noise,
    Problem,
    Resonance,
    Triangular,
    fit_noise,
)
from tests.routes import DATA

ROWS = [row for row in csv.DictReader((DATA / "criteria.csv").read_text().splitlines()) if row["m"].isdigit()]
OMEGA = (np.arange(8192) + 0.5) * 2 * np.pi / 8192


def increments(made, y):
    u = lfilter(made.taps, 1, y)[made.taps.size - 1 :]
    return abs(u) ** 2 - abs(lfilter(made.predictor, 1, u)) ** 2 - made.offset


def symbol(made, omega):
    return 1 - abs(np.polyval(made.predictor[::-1], np.exp(-1j * omega))) ** 2


def coloured(rng, spectrum, n, iq):
    """n samples of a Gaussian process with this spectrum, a function of ω."""
    w = rng.normal(size=2 * n).view(complex) / np.sqrt(2) if iq else rng.normal(size=n)
    y = np.fft.ifft(np.fft.fft(w) * np.sqrt(spectrum(2 * np.pi * np.fft.fftfreq(n))))
    return y if iq else y.real


def recording(rng, problem, made, n, level_db, member=None):
    """Raw samples in the noise whose ripple is worst for this sum."""
    noise = problem.noise or Noise()

    def spectrum(omega):
        ripple_db = noise.ripple_db * np.sign(symbol(made, omega)) * (-1 if member else 1)
        floor = 10 ** ((level_db + ripple_db) / 10) * (noise.shape.spectrum(omega) if noise.shape else 1)
        return noise.variance * (
            floor + (10 ** (problem.snr_db / 10) * member.spectrum(omega) if member else 0)
        )

    return coloured(rng, spectrum, n, problem.signal.iq)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['a']} {row['snr_db']} {row['m']}")
def test_the_information_is_the_reference(row):
    test = Problem(GaussMarkov(float(row["a"])), float(row["snr_db"])).sequential_test(int(row["m"]))
    assert test.information == approx(float(row["information"]), rel=1e-6)


@pytest.mark.parametrize(("uncertainty", "ripple"), [(0, 0), (0.5, 0), (0.5, 0.1), (0, 0.2)])
def test_no_other_symbol_has_more_information_in_the_worst_case(uncertainty, ripple):
    members = [GaussMarkov(a) for a in (0.5, 0.7, 0.95)]
    levels, stray = 10 ** (np.array([-1, 0, 1]) * uncertainty / 10), 10 ** (ripple / 10)

    def information(b):
        g = b[0] + 2 * b[1] * np.cos(OMEGA) + 2 * b[2] * np.cos(2 * OMEGA)
        if g.max() * levels[-1] * stray >= 1:
            return -1
        mean = min(np.mean(g * level / stray ** np.sign(g)) for level in levels)
        offset = min(np.mean(np.log(1 - g * level * stray ** np.sign(g))) for level in levels)
        return (
            min(0.2 * (b[0] + 2 * b[1] * each.a + 2 * b[2] * each.a**2) for each in members) + mean + offset
        ) / 2

    options = {"xatol": 1e-8, "fatol": 1e-13}
    best = minimize(lambda b: -information(b), [0.02, 0.05, 0.02], method="Nelder-Mead", options=options)
    noise = Noise(uncertainty_db=uncertainty, ripple_db=ripple)
    test = Problem(AnyOf(members), 10 * math.log10(0.2), noise).sequential_test(2)
    own = [2 * test.taps[0] ** 2 * np.mean(symbol(test, OMEGA) * np.cos(k * OMEGA)) for k in range(3)]
    assert test.information == approx(information(own), rel=1e-5)
    assert test.information >= -best.fun * (1 - 1e-5) > 0


def test_a_range_holds_between_its_grid_points():
    ends = (IQ(GaussMarkov(0.9), centre) for centre in (0.05, 0.2))
    test = Problem(AnyOf.between(*ends), -5).sequential_test(6)
    weights = test.taps[0] ** 2 * symbol(test, OMEGA)
    means = [
        np.mean(weights * (1 + 10**-0.5 * IQ(GaussMarkov(0.9), centre).spectrum(OMEGA))) - test.offset
        for centre in np.linspace(0.05, 0.2, 151)
    ]
    assert test.information * (1 - 1e-6) <= min(means) <= test.information * (1 + 1e-4)


GM = GaussMarkov
CASES = {
    "weak": (Problem(GM(0.9), -10), 4, [GM(0.9)]),
    "strong": (Problem(GM(0.9), 10), 2, [GM(0.9)]),
    "slow fading": (Problem(GM(0.995), -3), 3, [GM(0.995)]),
    "triangular": (Problem(Triangular(20), -3), 16, [Triangular(20)]),
    "resonance": (Problem(Resonance(0.15, 0.98), -6), 6, [Resonance(0.15, 0.98)]),
    "band": (Problem(band := BandLimited(low=0.1, high=0.2), 0), 8, [band]),
    "I/Q": (Problem(iq := IQ(GM(0.95), 0.2), -7, Noise(IQ(GM(0.5), -0.1), 3)), 3, [iq]),
    "range": (
        Problem(AnyOf.between(GM(0.5), GM(0.95)), -3, Noise(uncertainty_db=0.5)),
        4,
        [GM(0.5), GM(0.95)],
    ),
    "ripple": (Problem(GM(0.9), -3, Noise(ARMA(a=[1, 0.4]), 1, 0.5, 0.5)), 4, [GM(0.9)]),
}
every_case = pytest.mark.parametrize(("problem", "m", "members"), CASES.values(), ids=CASES)


def levels_of(problem):
    spread = problem.noise.uncertainty_db if problem.noise else 0
    return {-spread, spread}


@pytest.mark.slow
@every_case
def test_walds_test_keeps_its_promises_in_the_worst_case(problem, m, members):
    test, rng, trials = problem.sequential_test(m, 0.05, false_alarm=0.03), np.random.default_rng(0), 2000
    for present, target, promised in zip((False, True), (0.03, 0.05), test.mean_samples, strict=True):
        means, gap = [], math.ceil(promised) + 100
        for level, member in itertools.product(levels_of(problem), members if present else [None]):
            y = recording(rng, problem, test, 2 ** math.ceil(math.log2((trials + 30) * gap)), level, member)
            found = [test.decide(y[start : start + 30 * gap]) for start in range(0, trials * gap, gap)]
            wrong = sum(each.signal_present is not present for each in found)
            assert stats.binom.sf(wrong - 1, trials, target) > 0.001
            means.append(np.mean([each.samples for each in found]))
        assert max(means) == approx(promised, rel=0.1)


@pytest.mark.slow
@every_case
def test_the_change_detector_keeps_its_promises_in_the_worst_case(problem, m, members):
    watch, rng, trials = problem.change_detector(m, 500), np.random.default_rng(0), 2000
    counts = [len(watch.alarms(recording(rng, problem, watch, 2**21, level))) for level in levels_of(problem)]
    assert 2**21 / max(counts) == approx(500, rel=0.1)
    delays, gap, lead = [], math.ceil(watch.delay) + 50, watch.taps.size - 1
    for level, member in itertools.product(levels_of(problem), members):
        y = recording(rng, problem, watch, 2 ** math.ceil(math.log2((trials + 20) * gap)), level, member)
        first = (watch.alarms(y[start : start + 20 * gap])[0] for start in range(0, trials * gap, gap))
        delays.append(np.mean([each + 1 - lead for each in first]))
    assert max(delays) == approx(watch.delay, rel=0.1)


@pytest.mark.parametrize("interval", [1e4, 1e8, 1e12])
@pytest.mark.parametrize("snr_db", [-6, 3, 20, 50])
def test_long_intervals_are_those_of_a_markov_chain(snr_db, interval):
    """With no lags the increments are independent, and the interval solves Page's integral equation."""
    watch = Problem(IQ(GaussMarkov(0.5)), snr_db).change_detector(0, interval)
    weight, edges = 1 - abs(watch.predictor[0]) ** 2, np.linspace(0, watch.threshold, 1501)
    states = np.r_[0, (edges[1:] + edges[:-1]) / 2]
    above = np.exp(-np.maximum(edges - states[:, None] + watch.offset, 0) / weight)
    # A cycle's mean length and its chance of an alarm, which are well conditioned where their ratio is not.
    moves = np.c_[np.zeros(states.size), -np.diff(above)]
    length, chance = np.linalg.solve(np.eye(states.size) - moves, np.c_[np.ones(states.size), above[:, -1]])[
        0
    ]
    assert length / chance == approx(interval, rel=0.1)


def test_very_long_runs_are_those_of_brownian_motion():
    test = Problem(GaussMarkov(0.3), -30).sequential_test(1, 1e-4, false_alarm=1e-6)
    assert test.mean_samples == approx(np.array([-test.lower, test.upper]) / test.information, rel=0.04)
    assert test.mean_samples[0] > 1e7


@pytest.mark.slow
@pytest.mark.parametrize(
    "true",
    [GM(0.5).spectrum, lambda omega: 1 + 0.015 * GM(0.95).spectrum(omega)],
    ids=["coloured", "a trace of the signal's colour"],
)
def test_a_fitted_noise_keeps_the_false_alarms_in_95_fits_of_100(true):
    rng, kept = np.random.default_rng(0), 0
    y = coloured(rng, true, 2**19, False)
    for _ in range(60):
        watch = Problem(GM(0.95), -3, fit_noise(coloured(rng, true, 5000, False))).change_detector(8, 500)
        kept += len(watch.alarms(y)) <= y.size / 500
    assert kept >= 57


@pytest.mark.slow
def test_the_ripple_that_is_tolerated_halves_the_interval():
    watch = (problem := Problem(GaussMarkov(0.9), -6)).change_detector(4, 2000)
    rippled = Problem(problem.signal, -6, Noise(ripple_db=watch.ripple_tolerated_db))
    y = recording(np.random.default_rng(0), rippled, watch, 2**22, 0)
    assert y.size / len(watch.alarms(y)) == approx(1000, rel=0.12)


@pytest.mark.parametrize("seed", range(12))
def test_any_chunks_give_the_plain_recursions_answer(seed):
    rng = np.random.default_rng(seed)
    signal = IQ(GM(0.8), 0.1) if seed % 2 else GM(0.8)
    problem = Problem(signal, rng.choice([-8, 0, 25]), Noise(GM(0.4) if seed % 3 else None))
    m, (idle, active) = int(rng.integers(5)), problem.draw(30_000, seed)
    watch, test = problem.change_detector(m, rng.choice([12, 500, 1e4])), problem.sequential_test(m)
    y = np.where(fftconvolve(rng.random(idle.size) < 1e-4, np.ones(300), "same") > 0.5, active, idle)
    y[20_000] *= 1e12  # A glitch must not blind the sum to what follows.
    total, alarms, sums = 0, [], []
    for at, step in enumerate(increments(watch, y), watch.taps.size - 1):
        sums.append(max(total := total + step, 0))
        alarms += [at] * int(total >= watch.threshold)
        total = 0 if total >= watch.threshold else max(total, 0)
    walk = increments(test, y).cumsum()
    end = int(np.argmax((walk >= test.upper) | (walk <= test.lower)))
    cuts = np.sort(np.r_[0, 1, 1, 2, rng.integers(y.size, size=6)])
    for chunks in (lambda: y, y.tolist, lambda: np.split(y, cuts), lambda: iter(np.split(y, cuts))):
        assert watch.alarms(chunks()).tolist() == alarms
        assert test.decide(chunks()) == (walk[end] > 0, end + test.taps.size)
    live = watch.start()
    assert [at for chunk in np.split(y, cuts) for at in live.feed(chunk)] == alarms
    assert watch.sums(y) == approx(sums, rel=1e-6, abs=1e-8) and test.sums(y) == approx(walk[: end + 1])
    assert test.decide(y[: end + test.taps.size - 1]) == (None, end + test.taps.size - 1)


def test_an_endless_stream_takes_constant_memory_and_a_test_stops_asking():
    problem, rng = Problem(GaussMarkov(0.9), -10), np.random.default_rng(0)
    watch, test = problem.change_detector(4, 1e6), problem.sequential_test(4)
    tracemalloc.start()
    watch.alarms(rng.normal(size=10_000) for _ in range(300))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
    assert test.decide(rng.normal(size=10) for _ in itertools.count()).signal_present is False


def test_paths_and_the_spread_agree_with_the_means():
    problem = Problem(GaussMarkov(0.9), -10)
    test, watch = problem.sequential_test(4, 0.01, false_alarm=1e-3), problem.change_detector(4, 1e5)
    assert test.lengths[1].quantile(0.99) == approx(2200, rel=0.15)
    for paths, lengths in zip(
        (*test.paths(100), watch.paths(100)), (*test.lengths, watch.delays), strict=True
    ):
        assert np.mean([path.samples[-1] for path in paths]) == approx(lengths.mean, rel=0.25)
        assert -np.diff(lengths.running, prepend=1) @ lengths.samples == approx(lengths.mean, rel=0.02)
    assert all(path.sums[-1] >= watch.threshold for path in watch.paths() if path.signal_present)
    assert watch.delay_curve([1e5, 1e9]) == approx(
        [watch.delay, problem.change_detector(4, 1e9).delay], rel=0.06
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: p.change_detector(8, 5), "at least 18 samples"),
        (lambda p: p.change_detector(1, math.inf), "interval must be"),
        (lambda p: p.sequential_test(65), "m must be"),
        (lambda p: p.sequential_test(1, 0.6), "a guess would meet them"),
        (lambda p: Problem(p.signal, -10, Noise(uncertainty_db=0.5)).sequential_test(0), "SNR wall"),
        (
            lambda p: Problem(p.signal, -20, Noise(ripple_db=1)).change_detector(4),
            "tighten the noise's ripple",
        ),
        (lambda p: p.sequential_test(1).decide([1.0, math.nan]), "finite"),
        (lambda p: p.sequential_test(1).decide([1j, 1]), "for real samples"),
        (lambda p: p.change_detector(1).alarms(np.ones((3, 3))), "one record"),
        (lambda p: p.change_detector(1).alarms([1e200]), "at most 1e100"),
        (lambda p: p.change_detector(1).alarms("123"), "numbers"),
    ],
)
def test_an_impossible_request_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call(Problem(GaussMarkov(0.9), 0))
