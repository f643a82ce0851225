"""The first look at a recording: its faults, its spectrogram and its quiet stretches."""

import numpy as np
import pytest
from scipy import signal

from detection_core.recordings import (
    condition,
    propose_stretches,
    read_recording,
    spectrogram,
)
from tests.captures import real
from tests.recordings.signals import white


def test_gaps_are_listed_whole_across_the_pieces_that_are_read():
    x, gaps = white(400_000), ((0, 40), (131_060, 131_100), (200_000, 270_000), (399_968, 400_000))
    for start, stop in gaps:
        x[start:stop] = 0
    x[5000:5031] = 0
    found = condition(x)
    assert (found.gaps, found.missing, found.clipped, found.offset) == (gaps, 70_112, 0, 0)


def test_zero_bytes_in_unsigned_samples_are_a_gap(tmp_path):
    codes = np.round(128 + 9 * white(20_000, iq=False)).astype("u1")
    codes[4000:5000] = 0
    codes.tofile(path := tmp_path / "g_250k.cu8")
    assert condition(read_recording(path)).gaps == ((2000, 2500),)


@pytest.mark.parametrize("limit", [127, 2047])
def test_clipping_is_counted_wherever_the_limits_lie(limit):
    values = np.round(white(300_000, iq=False) * limit / 3).clip(-limit - 1, limit)
    assert condition(values).clipped == np.count_nonzero((values == limit) | (values == -limit - 1))


@pytest.mark.parametrize("deviation", [0.4, 1, 3, 30])
def test_coarse_noise_is_neither_clipped_nor_offset(deviation):
    for seed in range(20):
        found = condition(np.round(deviation * white(50_000, seed)))
        assert (found.clipped, found.offset) == (0, 0)


def test_the_offset_is_found_beside_a_burst_and_a_carrier_at_the_centre():
    x = white(40_000) + (0.3 - 0.2j)
    x[:20_000] += 100 * white(20_000, 1)
    x[22_000:25_000] += 5
    assert abs(condition(x).offset - (0.3 - 0.2j)) < 0.03
    under_a_tone = white(40_000) + 0.3 + 1000 * np.exp(0.5j * np.arange(40_000))
    assert abs(condition(under_a_tone).offset - 0.3) < 0.03


@pytest.mark.parametrize("iq", [True, False])
def test_a_spectrogram_is_scipys_with_its_columns_averaged(iq):
    x = white(64 * 4 * 50, iq=iq)
    seen = spectrogram(x, columns=50, bins=64)
    window = np.sin(np.pi * (np.arange(64) + 0.5) / 64) ** 2
    frequencies, _, power = signal.spectrogram(x, 1, window, noverlap=0, detrend=False, return_onesided=False)
    rows = np.argsort(frequencies) if iq else np.arange(33)
    assert np.abs(seen.power_db - 10 * np.log10(power[rows].reshape(-1, 50, 4).mean(axis=2))).max() < 1e-4
    assert np.array_equal(seen.times, 128 + 256 * np.arange(50))


def test_a_tone_shows_at_its_time_and_frequency_at_any_zoom(tmp_path):
    x = white(300_000)
    x[200_000:200_400] += 20 * np.exp(-2j * np.pi * 0.125 * np.arange(400))
    x[:9000] = 0
    x.astype("c8").tofile(path := tmp_path / "g_8k.cf32")
    for stretch in (None, (199_000, 202_000), (200_190, 200_200)):
        seen = spectrogram(read_recording(path), stretch, columns=200)
        row, column = np.unravel_index(np.nanargmax(seen.power_db), seen.power_db.shape)
        assert seen.frequencies[row] == -1000
        assert abs(seen.times[column] - 25.025) < 0.1
    part = spectrogram(x, columns=100, most=30_000)
    assert part.coverage == 0.1
    assert np.isnan(part.power_db[:, :3]).all()


def test_a_few_missing_samples_blank_no_column():
    x = white(400_000)
    level = 10 * np.log10(x.var())
    x[::1500], x[200_000:208_000] = np.nan, np.nan
    power = spectrogram(x, columns=100).power_db
    assert np.flatnonzero(np.isnan(power).any(axis=0)).tolist() == [50, 51]
    assert 10 * np.log10(np.nanmean(10 ** (power / 10))) == pytest.approx(level, abs=0.05)


def test_the_proposal_for_the_sample_is_the_one_made_by_eye():
    x = read_recording(real())
    proposed = propose_stretches(x)
    assert np.abs(np.subtract(proposed.noise, (140_000, 228_000))).max() < 2000
    assert 251_741 <= proposed.signal[0] < 254_000 < 300_000 < proposed.signal[1] <= 302_941
    assert sum(stop - start for start, stop in proposed.quiet) > 200_000
    for start, stop in proposed.quiet:
        assert np.abs(x[start:stop]).max() < 8 * x[140_000:228_000].std()
        assert stop <= proposed.noise[0] or start >= proposed.noise[1]
    assert proposed.apart_from((0, 70_000), (80_000, 512_000)) == ((70_000, 80_000),)


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("size", [2000, 30_000, 600_000])
def test_steady_noise_is_all_taken_so_its_level_has_no_bias(size, iq):
    for seed in range(5):
        proposed = propose_stretches(signal.lfilter([1], [1, -0.7], white(size, seed, iq)))
        assert proposed.signal is None
        assert proposed.noise[0] == 0
        assert proposed.quiet[0][0] == proposed.noise[1] and proposed.quiet[0][1] > size - 1024


@pytest.mark.parametrize("iq", [True, False])
def test_a_narrow_signal_under_the_noise_is_proposed(iq):
    x = white(400_000, iq=iq)
    weak = signal.lfilter([1], [1, -1.2, 0.95], white(60_000, 1, iq))
    x[250_000:310_000] += 10 ** (-8 / 20) * weak / weak.std()
    proposed = propose_stretches(x)
    assert 249_000 < proposed.signal[0] < 256_000 < 304_000 < proposed.signal[1] < 311_000
    assert all(stop <= 250_000 or start >= 310_000 for start, stop in (proposed.noise, *proposed.quiet))


@pytest.mark.parametrize(("x", "cause"), [(np.zeros(5000), "no noise"), (np.ones(99), "at least 2,000")])
def test_nothing_to_propose(x, cause):
    with pytest.raises(ValueError, match=cause):
        propose_stretches(x)
