"""What a codec, a filled gap, clipping or a change of gain does to a recording is no burst."""

import io

import numpy as np
import pytest
import soundfile

from benchmarks.harness.scenes import scene
from detection_core import find_bursts
from tests.recordings.test_bursts import assert_found


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.mark.parametrize("colour", ["white", "red, a = 0.9"])
@pytest.mark.parametrize(
    ("kind", "rate"), [("MP3", 44_100), ("MP3", 48_000), ("MP3", 22_050), ("OGG", 44_100)]
)
@pytest.mark.parametrize("level", [None, 0.2, 0.8])
def test_the_band_edge_of_a_codec(rng, kind, rate, colour, level):
    truth = [(200_000, 220_000, 0.07, 0, 25)]
    x = 0.005 * scene(rng, 500_000, truth, False, colour)
    soundfile.write(file := io.BytesIO(), x, rate, format=kind, compression_level=level)
    decoded = soundfile.read(io.BytesIO(file.getvalue()))[0]
    assert_found(find_bursts(decoded, sample_rate=rate), truth, slack=1_500)


@pytest.mark.parametrize("colour", ["white", "red, a = 0.9"])
@pytest.mark.parametrize("length", [300, 3_000, 40_000])
@pytest.mark.parametrize("stored", [np.float32, np.float64, np.round, np.trunc])
def test_a_gap_that_was_filled_by_a_line(rng, stored, length, colour):
    truth = [(20_000, 22_000, 0.2, 0.2, 12)]
    x = 50 * scene(rng, 120_000, truth, False, colour).astype(float) + 3_000
    x[50_000 : 50_000 + length] = np.linspace(x[49_999], x[50_000 + length], length)
    assert_found(find_bursts(stored(x), sample_rate=100), truth)


@pytest.mark.parametrize(("iq", "rate"), [(True, 1e6), (False, 1e6), (False, 44_100)])
@pytest.mark.parametrize("width", [0, 0.03])
@pytest.mark.parametrize("limit", [3, 10, 30])
def test_a_clipped_burst_is_listed_once(rng, iq, rate, width, limit):
    truth = [(start, start + 20_000, 0.087, width, 50) for start in (40_000, 150_000)]
    x = scene(rng, 300_000, truth, iq)
    x = x.view(np.float32).clip(-limit, limit).view(x.dtype)
    assert_found(find_bursts(x, sample_rate=rate), truth)


@pytest.mark.parametrize(
    ("iq", "colour", "rate"),
    [
        (True, "white", 1e6),
        (False, "white", 44_100),
        (False, "red, a = 0.9", 100),
        (False, "low-pass, order 10", 48e3),
    ],
)
@pytest.mark.parametrize("change_db", [-6, -20, -40])
@pytest.mark.parametrize("span", [(300_000, 303_000), (300_000, 340_000), (250_000, 400_000), (0, 90_000)])
def test_a_dip_in_the_gain(rng, iq, colour, rate, change_db, span):
    truth = [(start, start + 10_000, 0.1, 0.04, 15) for start in (150_000, 500_000)]
    x = scene(rng, 600_000, truth, iq, colour)
    x[slice(*span)] *= 10 ** (change_db / 20)
    assert_found(find_bursts(x, sample_rate=rate), truth, slack=500)
