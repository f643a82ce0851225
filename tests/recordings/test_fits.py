"""Fits to samples whose truth is known, and what they achieve on a real recording."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest

from detection_core import (
    ARMA,
    IQ,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    ReadWarning,
    Robust,
    Simple,
    Tuned,
)
from detection_core.recordings import (
    QuietNoise,
    fit_noise,
    fit_signal,
    measure_snr,
    read_recording,
    scan,
    sensitivity,
)
from tests.captures import real
from tests.recordings.signals import BURST, QUIET, behind_filter, by_adding, coloured, white

OMEGA = np.linspace(-np.pi, np.pi, 501)
SHAPES = {True: [1, -0.5 - 0.3j, 0.2j], False: [1, -0.5, 0.3]}
PEAKS = {True: [1, -0.9 * np.exp(-0.8j)], False: [1, -1.2, 0.8]}


@pytest.mark.parametrize("iq", [True, False])
def test_noise_is_recovered_despite_an_offset_and_gaps(iq):
    x = 3 * coloured(SHAPES[iq], 200_000, iq=iq) + 40
    x[5000:25_000], x[70_000] = 0, np.nan
    noise = fit_noise(x)
    assert noise.variance == pytest.approx(9, rel=0.02)
    assert noise.uncertainty_db == 0
    assert np.abs(noise.shape.spectrum(OMEGA) / ARMA(a=SHAPES[iq]).spectrum(OMEGA) - 1).max() < 0.07
    assert fit_noise(x, 32).taps.size == 33
    assert fit_noise(x, 0).shape is None


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("size", [3000, 100_000])
@pytest.mark.slow
def test_a_steady_level_shows_no_drift(size, iq):
    assert np.count_nonzero([fit_noise(white(size, seed, iq), 2).uncertainty_db for seed in range(40)]) <= 1


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("depth_db", [0.5, 1, 2])
@pytest.mark.parametrize("wave", [np.sin, lambda phase: np.sign(np.sin(phase))], ids=["sine", "steps"])
@pytest.mark.slow
def test_a_drift_is_measured(wave, depth_db, iq):
    gain = 10 ** (depth_db * wave(np.arange(400_000) / 10_000) / 20)
    truth = np.abs(10 * np.log10(gain**2 / np.mean(gain**2))).max()
    assert fit_noise(gain * white(400_000, iq=iq)).uncertainty_db == pytest.approx(truth, rel=0.15, abs=0.15)


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("tone_db", [0, 20, 35])
def test_a_tone_in_the_noise_is_whitened_away(tone_db, iq):
    tone = 10 ** (tone_db / 20) * np.exp(0.9j * np.arange(100_000))
    x = white(100_000, iq=iq) + (tone if iq else tone.real)
    y = lfilter(fit_noise(x[:50_000], 32).taps, 1, x)[50_000:]
    assert y.var() == pytest.approx(1, abs=0.03)
    assert abs(np.vdot(tone[50_000:], y)) / np.linalg.norm(tone[50_000:]) / np.linalg.norm(y) < 0.1


def test_a_burst_or_too_strong_a_tone_in_the_noise_is_warned_of():
    with pytest.warns(ReadWarning) as caught:
        fit_noise(white(50_000) + 1000 * np.exp(0.9j * np.arange(50_000)))
        fit_noise(white(60_000) * np.where(np.arange(60_000) < 50_000, 1, 10))
    assert [each.message.code for each in caught] == ["noise-not-whitened", "unsteady-noise"]


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("snr_db", [-10, 0, 40])
@pytest.mark.slow
def test_a_signal_is_recovered_from_under_coloured_noise(snr_db, iq):
    noise, truth = Noise(ARMA(a=SHAPES[iq]), 4), ARMA(a=PEAKS[iq])
    x = 2 * coloured(SHAPES[iq], 300_000, 1, iq) + 2 * 10 ** (snr_db / 20) * coloured(
        PEAKS[iq], 300_000, 2, iq
    )
    signal = fit_signal(x, noise)
    assert signal.iq == iq
    assert np.abs(signal.autocorrelation(range(30)) - truth.autocorrelation(range(30))).max() < 0.06
    assert measure_snr(x, noise) == pytest.approx(snr_db, abs=0.3)


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.slow
def test_a_white_signal_a_tone_and_no_signal(iq):
    louder = fit_signal(2 * white(20_000, iq=iq))
    assert louder.iq == iq and np.ptp(louder.spectrum(OMEGA)) < 0.1
    tone = np.exp(0.9j * np.arange(20_000))
    found = fit_signal(white(20_000, iq=iq) + (tone if iq else tone.real))
    assert abs(found.autocorrelation(7) - (tone[7] if iq else tone[7].real)) < 0.05
    for seed in range(10):
        with pytest.raises(ValueError, match="nothing beyond the noise"):
            fit_signal(white(20_000, seed, iq))


@pytest.mark.parametrize("fit", [fit_noise, fit_signal, measure_snr])
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.zeros(999), "gaps of zeros"),
        (np.ones(999), "constant"),
        (white(20), "at least 64"),
        ([[1, 2]], "flat"),
    ],
)
def test_a_bad_stretch_names_the_cause(fit, x, cause):
    with pytest.raises(ValueError, match=cause):
        fit(x)


@cache
def fitted(stretch, burst=BURST, order=None):
    """The recording and its two models, with the noise taken as exactly known."""
    x = read_recording(real())
    noise = replace(fit_noise(x[slice(*stretch)], order), fitted_samples=None)
    return x, noise, fit_signal(x[slice(*burst)], noise)


@pytest.mark.parametrize("detector", [Simple(), Tuned(4), Ratio(4), Robust(4)])
@pytest.mark.parametrize("n", [256, 2048])
@pytest.mark.slow
def test_a_fit_to_one_quiet_stretch_holds_false_alarms_on_the_others(detector, n):
    x, alarms = read_recording(real()), []
    for stretch in QUIET:
        own = x[slice(*stretch)]
        built = Problem(IQ(GaussMarkov(0.9), 0.1), -10, fit_noise(own)).realise(detector, n, false_alarm=0.01)
        for other in set(QUIET) - {stretch}:
            y = np.convolve(x[slice(*other)] - own.mean(), built.taps, "valid")
            alarms.extend(built.statistic(y[: y.size // n * n].reshape(-1, n)) >= built.threshold)
    assert np.mean(alarms) <= 0.01


@pytest.mark.parametrize(
    ("detector", "uncertainty_db", "n", "snr_db", "alarms", "found"),
    [
        (Simple(), 0, 64, -5, 0.094, 0.44),
        (Simple(), 1, 64, -5, 0.009, 0.09),
        (Tuned(4, nonnegative=False), 0, 64, -5, 0.026, 0.98),
        (Tuned(4, nonnegative=False), 1, 64, -5, 0.007, 0.895),
        (Ratio(4), 0, 64, -5, 0.013, 0.945),
        (Simple(), 0, 256, -10, 0.129, 0.32),
        (Simple(), 1, 256, -10, 0.002, 0.006),
        (Tuned(4, nonnegative=False), 0, 256, -10, 0.043, 0.88),
        (Ratio(4), 0, 256, -10, 0.021, 0.84),
    ],
)
@pytest.mark.slow
def test_the_prototypes_table(detector, uncertainty_db, n, snr_db, alarms, found):
    x, noise, signal = fitted(QUIET[2], order=32)
    noise = replace(noise, uncertainty_db=uncertainty_db)
    shares = by_adding(x, signal, behind_filter(x, noise, snr_db), detector, n, noise, QUIET[:2] + QUIET[3:])
    for share, published in zip(shares, (alarms, found), strict=True):
        assert abs(share - published) < 3 * np.sqrt(published * (1 - published) * n / 171_000)


@pytest.mark.parametrize("stretch", QUIET)
@pytest.mark.parametrize("burst", [BURST, (107_103, 137_823), (229_981, 240_221), (31_000, 58_000)])
@pytest.mark.slow
def test_the_ratio_detector_keeps_its_promise_on_any_stretches(stretch, burst):
    x, noise, signal = fitted(stretch, burst)
    others, snr_db = [each for each in QUIET if each != stretch], behind_filter(x, noise, -5, burst)
    alarms, found = by_adding(x, signal, snr_db, Ratio(4), 64, noise, others, burst)
    assert alarms <= 0.02
    assert found >= 0.9


def test_every_annotated_burst_is_an_event():
    x, noise, signal = fitted(QUIET[2])
    assert measure_snr(x[slice(*BURST)], noise) == pytest.approx(41, abs=0.5)
    found = scan(x, signal, -5, Tuned(4), 64, false_alarm=1e-4, noise=noise)
    for mark in x.annotations:
        assert found.signal_present[mark.start // 64 + 1 : mark.stop // 64].mean() > 0.95


def judged(x, detector, noise=None, n=64):
    found = scan(x, IQ(GaussMarkov(0.9), 0.1), -5, detector, n, false_alarm=0.01, noise=noise or Noise())
    return found, QuietNoise.of(x, [(0, len(x))], noise).false_alarms(found, 0.01)


@pytest.mark.slow
def test_a_kept_promise_has_an_interval_that_covers_it():
    results = [judged(white(128_000, seed), Ratio(4))[1] for seed in range(60)]
    assert sum(each.verdict == "kept" for each in results) >= 54
    for each in results:
        exact = binomtest(each.count, each.blocks).proportion_ci()
        assert each.interval[0] <= exact.low + 1e-9 and each.interval[1] >= exact.high - 1e-9
        assert each.interval[1] - each.interval[0] < 1.4 * (exact.high - exact.low)


def spoiled(cause):
    x, time = white(640_000), np.arange(640_000)
    weak = coloured([1, -0.9 * np.exp(0.2j * np.pi)], x.size, 1)
    return {
        "level": lambda: 1.1 * x,
        "drift": lambda: x * 10 ** (1.5 * np.sin(time / 3000) / 20),
        "colour": lambda: 0.97 * (x + 0.25 * weak),
        "impulses": lambda: x * np.where(np.random.default_rng(1).random(x.size) < 0.001, 6, 1),
        "bursts": lambda: x + weak * (time % 60_000 < 1500),
    }[cause]()


@pytest.mark.parametrize(
    ("cause", "detector"),
    [
        ("level", Simple()),
        ("level", Optimal()),
        ("drift", Simple()),
        ("colour", Ratio(4)),
        ("colour", Tuned(4)),
        ("impulses", Simple()),
        ("bursts", Ratio(4)),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_a_broken_promise_names_its_cause(cause, detector):
    result = judged(spoiled(cause), detector)[1]
    assert (result.verdict, result.cause) == ("too many", cause)
    assert result.remedy and "as often as promised" in result.explanation


def test_a_margin_and_a_drift_that_the_ratio_detector_ignores():
    cautious = judged(white(640_000), Simple(), Noise(uncertainty_db=1))[1]
    assert (cautious.verdict, cautious.cause) == ("fewer", "margin")
    assert judged(spoiled("drift"), Ratio(4))[1].verdict == "kept"


def test_only_whole_blocks_that_the_fit_has_not_seen_are_counted():
    x = white(64_000)
    found = judged(x, Simple())[0]
    result = QuietNoise.of(x, [(10, 6400), (3000, 32_000)], fitted=(12_800, 19_201)).false_alarms(found, 0.01)
    counted = np.r_[found.signal_present[1:200], found.signal_present[301:500]]
    assert (result.count, result.blocks) == (counted.sum(), counted.size)
    assert QuietNoise.of(x, [(0, 999)], fitted=(0, 999)).false_alarms(found, 0.01).verdict == "unmeasured"


@pytest.mark.parametrize(
    ("detector", "burst_db"), [(Ratio(4), 30), (Tuned(2), 1), (Simple(), 10), (Optimal(), 30)], ids=repr
)
@pytest.mark.slow
def test_measured_detections_meet_the_exact_prediction_on_gaussian_samples(detector, burst_db):
    x, noise = 2 * coloured(SHAPES[True], 600_000), Noise(ARMA(a=SHAPES[True]), 4, 0.3)
    x[300_000:] += 2 * 10 ** (burst_db / 20) * coloured(PEAKS[True], 300_000, 5)
    where = {"burst": (300_000, 600_000), "quiet": [(0, 300_000)]}
    curve = sensitivity(x, ARMA(a=PEAKS[True]), -5, detector, 64, false_alarm=0.01, noise=noise, **where)
    reached = curve.snr_db <= burst_db
    assert np.isnan(curve.measured[curve.snr_db > burst_db + 0.5]).all()
    assert np.nanmax(np.abs(curve.measured - curve.predicted)[reached]) < 0.03
    assert curve.predicted[0] < 0.1 and curve.predicted[-1] > 0.9


def test_sensitivity_is_what_adding_the_burst_gives():
    (x, noise, signal), others = fitted(QUIET[2]), QUIET[:2] + QUIET[3:]
    curve = sensitivity(
        x, signal, -5, Ratio(4), 64, burst=BURST, quiet=others, false_alarm=0.01, noise=noise, at=[-7, -5]
    )
    assert curve.measured[1] == pytest.approx(
        by_adding(x, signal, -5, Ratio(4), 64, noise, others)[1], abs=0.015
    )
    assert -7 < curve.weakest() < -5


@pytest.mark.parametrize("iq", [True, False])
def test_a_carrier_at_the_centre_is_signal_once_the_offset_is_known(iq):
    x, offset = white(200_000, iq=iq), 3 - 1j if iq else 3
    x[150_016:180_032] += 2
    x += offset
    noise, burst = fit_noise(x[:100_000]), x[150_016:180_032]
    with pytest.raises(ValueError, match="steady carrier at the centre"):
        fit_signal(burst, noise)
    assert measure_snr(burst, noise, offset=offset) == pytest.approx(10 * np.log10(4), abs=0.1)
    signal = fit_signal(burst, noise, offset=offset)
    assert abs(signal.autocorrelation(4) - 1) < 0.01
    found = scan(x, signal, -5, Ratio(4), 64, false_alarm=0.01, noise=noise, offset=offset)
    assert np.ravel([(each.start, each.stop) for each in found.events.lasting(640)]) == pytest.approx(
        [150_016, 180_032], abs=64
    )


def test_sensitivity_counts_the_carrier_of_a_keyed_signal_at_the_centre():
    x = white(300_000)
    x[250_000:290_000] += 4 * (np.arange(40_000) // 500 % 2)
    where = {"burst": (250_000, 290_000), "quiet": [(0, 240_000)], "false_alarm": 0.01}
    curve = sensitivity(x, IQ(GaussMarkov(0.99)), -5, Simple(), 64, **where)
    assert curve.burst_snr_db == pytest.approx(10 * np.log10(8), abs=0.1)
