"""Recordings that mislead a simple fit or scan, each with its right value, and the scan's check on itself."""

import re
import warnings

import numpy as np
import pytest
from scipy.signal import butter, firwin, lfilter

from detection_core import IQ, GaussMarkov, Noise, Ratio, ReadWarning, Simple
from detection_core.cli import run
from detection_core.recordings import (
    Scanner,
    Summary,
    condition,
    fit_noise,
    fit_signal,
    propose_stretches,
    scan,
)
from detection_core.search import stretches
from tests.recordings.signals import spans, stored, tone_bursts, white


def scanned(capsys, *arguments):
    assert run("scan", [str(each) for each in arguments]) == 0
    out, said = capsys.readouterr()
    return spans(out), said


@pytest.mark.slow
@pytest.mark.parametrize("deviation", [0.15, 0.2, 0.3, 0.45])
@pytest.mark.parametrize(
    ("suffix", "dtype", "zero"),
    [("cs8", "i1", 0), ("cu8", "u1", 128), ("cu8", "u1", 127), ("cs16", "<i2", 0.1)],
)
def test_noise_under_one_step_is_noise_and_no_gap(tmp_path, capsys, suffix, dtype, zero, deviation):
    bursts = [(12_288, 20_480, 8 / deviation), (40_960, 45_056, 60 / deviation)]
    (path := tmp_path / f"g_1000k.{suffix}").write_bytes(
        stored(tone_bursts(65_536, bursts), dtype, deviation, zero)
    )
    events, said = scanned(capsys, path, "--shortest", "192")
    assert np.ravel(events) == pytest.approx([12_288, 20_480, 40_960, 45_056], abs=128)
    assert "gap" not in said and "Warning" not in said


@pytest.mark.parametrize("iq", [True, False])
def test_pulses_in_such_noise_are_all_found_from_an_array_a_stream_and_a_summary(iq):
    starts = np.arange(20_000, 60_000, 1000)
    x = np.round(0.2 * tone_bursts(65_536, [(at, at + 60, 200) for at in starts])) / 128
    x = x if iq else x.real
    assert not condition(x).gaps
    noise = fit_noise(x[:19_000])
    assert noise.variance == pytest.approx(x[:19_000].var(), rel=0.02) and noise.uncertainty_db == 0
    design = fit_signal(x[20_000:60_000], noise), -5, Ratio(4), 64
    found = scan(x, *design, false_alarm=0.01, noise=noise)
    assert found.events.start == pytest.approx(starts, abs=64) and not np.isnan(found.statistic[1:]).any()
    assert scan(iter(np.array_split(x, 77)), *design, false_alarm=0.01, noise=noise).events == found.events
    assert np.array_equal(Summary.of(x, noise).scan(found.realisation).signal_present, found.signal_present)
    # The fitted noise tells that zeros are natural, although the scan starts with nothing but a burst.
    late = np.r_[np.round(40 * np.cos(0.7 * np.arange(40_960))) / 128, x]
    assert not np.isnan(scan(late, *design, false_alarm=0.01, noise=noise).statistic[1:]).any()


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("deviation", [1.5, 3, 100])
def test_dropouts_in_ordinary_integer_noise_are_still_gaps(deviation, iq):
    x, starts = np.round(deviation * white(60_000, iq=iq) * (1 + iq) ** 0.5), np.arange(1000, 59_000, 2000)
    for start in starts:
        x[start : start + 100] = 0
    assert [start for start, _ in condition(x).gaps] == pytest.approx(starts, abs=6)


def test_noise_that_rounds_to_nothing_is_named_and_no_signal_is_taken_for_it():
    x = np.round(0.02 * tone_bursts(65_536, [(12_288, 20_480, 400), (40_960, 45_056, 3000)]))
    with pytest.warns(ReadWarning) as caught, pytest.raises(ValueError, match="no noise to fit"):
        propose_stretches(x)
    assert caught[0].message.code == "silence-taken-for-gaps"


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_quake_behind_an_anti_alias_filter_is_found_by_its_own_fit(seed, iq):
    ground = white(12_000, seed, iq)
    shaking = lfilter(*butter(2, [0.2, 0.6], "band"), white(1000, 9 + seed, iq))
    ground[1500:2500] += 200 * np.exp(-np.arange(1000) / 70) * shaking
    x = lfilter(firwin(41, 0.76), 1, ground) + 0.003 * white(12_000, 20 + seed, iq)
    marks = propose_stretches(x)
    noise = fit_noise(x[slice(*marks.noise)])
    found = scan(
        x, fit_signal(x[slice(*marks.signal)], noise), -5, Ratio(4), 64, false_alarm=0.01, noise=noise
    )
    assert found.signal_present[1536 // 64 : 1728 // 64].all()
    assert found.check(marks.signal).found_share > 0.9


@pytest.mark.slow
def test_all_of_a_long_noise_stretch_is_fitted(tmp_path, capsys):
    half = np.random.default_rng(0).standard_normal(2**22, np.float32)
    burst = 9 * np.cos(0.7 * np.arange(4096), dtype=np.float32) + half[:4096]
    np.save(path := tmp_path / "step.npy", np.r_[half, half[::-1] * np.float32(10 ** (1.9 / 20)), burst])
    said = scanned(
        capsys, path, "--noise", "0:8388608", "--signal", "8388608:8392704", "--detector", "simple"
    )[1]
    # The quiet half lies 10·log10((1 + 10^0.19) / 2) = 1.05 dB under the mean.
    assert float(re.search(r"±(\S+) dB", said)[1]) == pytest.approx(1.05, abs=0.1)


@pytest.mark.parametrize("burst", [(300_000, 310_000), (2**18, 3 * 2**17)])
def test_the_search_for_a_burst_goes_on_past_the_first_section(monkeypatch, burst):
    monkeypatch.setattr(stretches, "_SECTION", 2**17)
    start, stop = propose_stretches(tone_bursts(3 * 2**17, [(*burst, 3)])).signal
    assert start == pytest.approx(burst[0], abs=2500) and start + 5000 < stop <= burst[1]
    monkeypatch.setattr(stretches, "_GLANCED", 0)
    proposed = propose_stretches(tone_bursts(3 * 2**17, [(*burst, 3)]))
    assert proposed.signal == pytest.approx(burst, abs=2500) and proposed.noise[1] <= 2**17
    assert propose_stretches(white(3 * 2**17)).signal is None


def two_frequencies():
    other = tone_bursts(65_536, [(40_960, 45_056, 100)], 1, -0.3)
    return (tone_bursts(65_536, [(12_300, 20_500, 30)]) + other) / 2


def test_a_loud_burst_at_another_frequency_is_reported_however_the_input_is_cut():
    x = two_frequencies()
    found = scan(x, fit_signal(x[12_300:20_500]), -5, Ratio(4), 64, false_alarm=0.01)
    check = found.check((12_300, 20_500))
    assert (check.passed_over_blocks, check.found_share) == (64, pytest.approx(1))
    assert [(each.start, each.stop) for each in check.passed_over] == [(40_960, 45_056)]
    assert [each.code for each in check.warnings] == ["loud-blocks-passed-over"]
    scanner = Scanner(found.realisation, burst=(12_300, 20_500))
    for chunk in np.array_split(x, 200):
        scanner.feed(chunk)
    scanner.finish()
    assert (scanner.check().warnings, scanner.check().passed_over) == (check.warnings, check.passed_over)


def test_the_command_says_what_it_passed_over_and_when_it_misses_its_own_stretch(tmp_path, capsys):
    np.save(path := tmp_path / "two.npy", two_frequencies())
    said = scanned(capsys, path, "--quiet")[1]
    assert "64 blocks" in said and "40960:45056" in said and "does not find" not in said
    assert scanned(capsys, path, "--quiet", "--detector", "simple", "--false-alarm", "1e-4")[1] == ""
    # A ratio detector cannot tell a burst of the noise's own colour from a louder noise.
    x = white(65_536)
    x[40_000:50_000] *= 2
    x[40_000:50_000] += 0.6 * np.exp(0.7j * np.arange(10_000))
    np.save(path, x)
    said = scanned(capsys, path, "--quiet", "--detector", "ratio", "-n", "64")[1]
    assert "does not find the stretch that it was fitted to" in said
    events, said = scanned(capsys, path, "--quiet")
    assert not said and np.ravel(events) == pytest.approx([40_000, 50_000], abs=1024)


def test_a_level_that_the_detector_does_not_know_raises_no_warning():
    x = 1000 * white(30_000)
    with warnings.catch_warnings(action="error"):
        assert not scan(x, IQ(GaussMarkov(0.9)), -5, Ratio(4), 64, false_alarm=0.01).check().warnings
    short = scan(white(300_000, iq=False), GaussMarkov(0), 0, Simple(), 1, false_alarm=1e-12, noise=Noise())
    assert not short.check().warnings
