"""Recordings in which a burst is easily taken for the noise, for a gap or for a copy of another."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.harness.scenes import burst, noise, scene
from detection_core import find_bursts
from tests.recordings.test_bursts import assert_found
from tests.recordings.test_bursts_of_each_kind import assert_spans, shift_keyed

RATE = 44_100


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def on_and_off(rng, count, off, on):
    """Spans that follow each other, with pauses and lengths of about this many samples."""
    return np.cumsum(rng.uniform(0.7, 1.3, (count, 2)) * [off, on]).astype(int).reshape(-1, 2)


@pytest.mark.parametrize(
    ("band", "gain", "colour", "share"),
    [
        ((2_000, 8_000), 10, "white", 0.6),
        ((2_000, 8_000), 300, "white", 0.8),
        ((50, 4_000), 100, "white", 0.7),
        ((3_000, 3_500), 30, "white", 0.7),
        ((2_000, 8_000), 10, "white", 0.88),
        ((50, 21_000), 10, "white", 0.6),
        ((2_000, 8_000), 10, "red, a = 0.9", 0.8),
        ((50, 4_000), 30, "red, a = 0.9", 0.6),
    ],
)
@pytest.mark.parametrize("count", [6, pytest.param(40, marks=pytest.mark.slow)])
def test_sound_that_is_on_more_than_off(rng, band, gain, colour, share, count):
    spans = on_and_off(rng, count, 90_000 * (1 - share), 90_000 * share)
    spans = spans - spans[0, 0]  # The recording begins and ends in the sound.
    x, drive = noise(rng, spans[-1, 1], False, colour), noise(rng, spans[-1, 1], False)
    sound = gain * signal.sosfilt(signal.butter(6, band, "band", fs=RATE, output="sos"), drive)
    for start, stop in spans:
        x[start:stop] += sound[start:stop]
    found = find_bursts(x, sample_rate=RATE)
    assert_spans(found, spans, 700)
    assert not any(each.quieting for each in found)


@pytest.mark.slow
@pytest.mark.parametrize(("off", "on", "first"), [(90_000, 60_000, 90_000), (150_000, 20_000, 0)])
def test_packets_all_through_a_long_recording_of_an_fm_receiver(rng, off, on, first):
    spans = on_and_off(rng, 24, off, on)
    spans += first - spans[0, 0]
    received = noise(rng, spans[-1, 1] + 1)
    for start, stop in spans:
        received[start:stop] += 8 * shift_keyed(rng, stop - start, 40, 0.03)
    audio = signal.sosfilt(signal.butter(8, 0.2, output="sos"), np.angle(received[1:] / received[:-1]))
    found = find_bursts(np.round(8_000 * audio), sample_rate=48_000)
    assert_spans(found, spans, 600)
    assert all(each.quieting for each in found)


@pytest.mark.parametrize("colour", ["white", "low-pass, order 10", "red, a = 0.999"])
@pytest.mark.parametrize(
    ("seconds", "silences"),
    [
        (20, [(4, 20)]),
        (20, [(0, 9), (12, 20)]),
        (20, [(0, 2), (4, 9), (11, 17)]),
        pytest.param(130, [(30, 80)], marks=pytest.mark.slow),
    ],
)
def test_beeps_beside_a_long_silence(rng, colour, seconds, silences):
    heard = [at for at in range(seconds) if not any(start <= at < stop for start, stop in silences)]
    spans = [(int((at + 0.4) * RATE), int((at + 0.6) * RATE)) for at in heard]
    x = scene(rng, seconds * RATE, [(*span, 0.07, 0, 18) for span in spans], False, colour)
    for start, stop in silences:
        x[start * RATE : stop * RATE] = 0
    found = find_bursts(x, sample_rate=RATE)
    assert_spans(found, spans, 300)
    assert [warning.code for warning in found.warnings] == ["not-searched"]


def test_noise_before_a_long_silence_is_no_burst(rng):
    assert not find_bursts(np.append(noise(rng, 100_000, False), np.zeros(400_000)), sample_rate=RATE)


@pytest.mark.parametrize("width", [0, 0.05])
def test_bursts_that_fill_most_of_a_digital_silence(rng, width):
    spans = on_and_off(rng, 5, 15_000, 80_000)
    x = np.zeros(spans[-1, 1] + 10_000)
    for start, stop in spans:
        x[start:stop] = burst(rng, stop - start, 0.1, width, 20, False)
    assert_spans(find_bursts(x, sample_rate=RATE), spans, 300)


@pytest.mark.parametrize(("iq", "rate"), [(True, 1e6), (False, 1e6), (False, RATE)])
@pytest.mark.parametrize(
    "span", [(110_000, 130_000), (103_000, 137_000), (90_000, 120_000), (100_000, 115_000)]
)
@pytest.mark.parametrize(
    ("strong", "weak"), [((0, 58), (0, 24)), ((0, 75), (0.03, 6)), ((0.05, 55), (0.03, 15))]
)
def test_a_burst_beside_a_far_stronger_one(rng, iq, rate, span, strong, weak):
    truth = [(100_000, 140_000, 0.1, *strong), (*span, 0.35, *weak)]
    assert_found(find_bursts(scene(rng, 300_000, truth, iq), sample_rate=rate), truth, slack=700)


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (1e6, r"shortest is 256 s, but no burst lasts over .* For 256 samples, give 0.000256 s"),
        (1_000, "shortest is 256 s, but the whole recording lasts 100 s"),
    ],
)
def test_a_shortest_burst_that_none_could_reach_is_refused(rng, rate, words):
    with pytest.raises(ValueError, match=words):
        find_bursts(noise(rng, 100_000), sample_rate=rate, shortest=256)


def test_a_carrier_at_the_centre_that_stops(rng):
    x = noise(rng, 100_000)
    x[:40_000] += 2
    found = find_bursts(x)
    (only,) = (*found, *found.carriers)
    assert (only.start, only.stop) == pytest.approx((0, 40_000), abs=2_000)


@pytest.mark.parametrize("width", [0, 0.1])
@pytest.mark.parametrize(
    ("count", "span"),
    [
        (180_000, (8_000, 165_000)),
        (600_000, (12_000, 588_000)),
        pytest.param(6_000_000, (1_500_000, 3_300_000), marks=pytest.mark.slow),
        pytest.param(9_000_000, (1_500_000, 7_000_000), marks=pytest.mark.slow),
    ],
)
def test_a_long_message_is_a_burst_and_no_carrier(rng, count, span, width):
    truth = [(*span, 0.1, width, 25), (count // 2, count // 2 + 9_000, 0.3, 0.05, 15)]
    found = find_bursts(scene(rng, count, truth, False), sample_rate=12_000)
    assert_found(found, truth, slack=count // 500)
    assert found[0].start < found[1].start and not found.carriers


@pytest.mark.parametrize("width", [0, 0.1])
def test_a_burst_above_a_strong_carrier_in_sound(rng, width):
    truth = [(100_000, 120_000, 0.4, 0.03, 12)]
    x = scene(rng, 300_000, [*truth, (0, 300_000, 0.2, width, 40)], False)
    assert_found(find_bursts(x, sample_rate=RATE), truth)


@pytest.mark.parametrize("length", [1_000, 3_000, 40_000])
def test_a_burst_that_a_far_stronger_one_crosses_or_covers(rng, length):
    truth = [(100_000, 100_000 + length, 0.1, 0, 58), (90_000, 150_000, -0.3, 0.03, 18)]
    truth += [(200_000, 240_000, 0.1, 0, 58), (210_000, 210_000 + length // 2 + 500, -0.3, 0.03, 18)]
    assert_found(find_bursts(scene(rng, 400_000, truth), sample_rate=1e6), truth)


@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("length", [2_400, 3_000, 4_000, 5_500, 9_000, 13_000])
@pytest.mark.parametrize("part", [(0.3, 0.7), (0.05, 0.5), (0.2, 0.8)])
@pytest.mark.parametrize("weak", [(0, 24), (0.03, 15)])
def test_a_burst_wholly_inside_a_brief_far_stronger_one(rng, iq, length, part, weak):
    span = (100_000 + int(share * length) for share in part)
    truth = [(100_000, 100_000 + length, 0.1, 0, 58), (*span, 0.37, *weak)]
    assert_found(find_bursts(scene(rng, 200_000, truth, iq), sample_rate=1e6), truth, slack=500)


@pytest.mark.parametrize("sweep", [0, 0.05])
def test_the_images_of_brief_strong_bursts_are_not_listed(rng, sweep):
    x, spans = noise(rng, 400_000), [(50_000 * k, 51_500 * k - 500) for k in range(1, 8)]
    for start, stop in spans:
        n = np.arange(stop - start)
        tone = 200 * np.exp(2j * np.pi * (0.08 + sweep / 2 * n / n.size) * n)
        x[start:stop] += tone + 0.015 * tone.conj() + 0.01 * tone.conj() ** 3 / 200**2
    assert_spans(find_bursts(x, sample_rate=1e6), spans, 300)


def swept(count, first, last, amplitude):
    return amplitude * np.exp(2j * np.pi * np.cumsum(np.linspace(first, last, count)))


@pytest.mark.parametrize("length", [5_000, 7_500, 12_000, 30_000])
@pytest.mark.parametrize("sweep", [0.03, 0.05, 0.1])
def test_a_slow_sweep_is_one_burst(rng, length, sweep):
    x = noise(rng, 200_000)
    x[100_000 : 100_000 + length] += swept(length, 0.08, 0.08 + sweep, 100)
    assert_spans(find_bursts(x, sample_rate=1e6), [(100_000, 100_000 + length)], 130)


@pytest.mark.parametrize("amplitude", [20, 60, 400])
@pytest.mark.parametrize("sweep", [0.03, 0.08, 0.15])
def test_the_harmonics_of_sweeps_in_real_samples_are_not_listed(rng, amplitude, sweep):
    x, spans = noise(rng, 400_000, False), [(50_000 * k, 50_000 * k + 900 * k**2) for k in range(1, 7)]
    for start, stop in spans:
        tone = swept(stop - start, 0.06, 0.06 + sweep, 1).real
        x[start:stop] += amplitude * (tone + 0.03 * (tone**2 - 0.5) + 0.04 * tone**3)
    assert_spans(find_bursts(x, sample_rate=1e6), spans, 300)


def test_a_steady_burst_inside_a_far_stronger_sweep(rng):
    x = scene(rng, 200_000, [(104_000, 114_000, -0.3, 0, 25)])
    x[100_000:120_000] += swept(20_000, 0.05, 0.2, 80)
    assert_spans(find_bursts(x, sample_rate=1e6), [(100_000, 120_000), (104_000, 114_000)], 300)


@pytest.mark.parametrize(("pitch", "harmonics"), [(351, 1), (120, 1), (800, 1), (100, 6), (220, 4)])
@pytest.mark.parametrize("gain", [0.3, 1, 10])
def test_pauses_over_a_hum_are_no_quieting(rng, pitch, harmonics, gain):
    spans = on_and_off(rng, 5, 15_000, 35_000)
    spans -= spans[0, 0]
    phase = 2 * np.pi * pitch / RATE * np.arange(spans[-1, 1])
    x = (
        sum(np.sin(k * phase + k**2) / k for k in range(1, harmonics + 1))
        + noise(rng, phase.size, False) / 30
    )
    sound = signal.sosfilt(signal.butter(6, 8_000, fs=RATE, output="sos"), noise(rng, x.size, False))
    for start, stop in spans:
        x[start:stop] += gain * sound[start:stop]
    found = find_bursts(x, sample_rate=RATE)
    assert_spans(found, spans, 700)
    assert not any(each.quieting for each in found)


@pytest.mark.parametrize(
    ("colour", "gain"), [("red, a = 0.9", 3), ("red, a = 0.999", 0.3), ("red, a = 0.999", 1), ("hum", 1)]
)
@pytest.mark.parametrize("share", [0.4, 0.6, 0.8])
def test_wideband_sound_over_a_low_background_is_no_quieting(rng, colour, gain, share):
    spans = on_and_off(rng, 5, 60_000 * (1 - share), 60_000 * share)
    spans -= spans[0, 0]
    n = np.arange(spans[-1, 1])
    x = (
        np.sin(n / 20) + noise(rng, n.size, False) / 20
        if colour == "hum"
        else noise(rng, n.size, False, colour)
    )
    for start, stop in spans:
        x[start:stop] += gain * noise(rng, stop - start, False)
    found = find_bursts(x, sample_rate=RATE)
    assert_spans(found, spans, 700)
    assert not any(each.quieting for each in found)


def test_the_search_leaves_numpys_buffer_size_as_it_was(rng):
    with np.errstate():
        np.setbufsize(4096)
        find_bursts(noise(rng, 100_000))
        assert np.getbufsize() == 4096
