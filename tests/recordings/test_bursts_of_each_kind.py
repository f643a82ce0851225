"""`find_bursts` on seeded imitations of what its users record: remote controls, packets, calls and speech."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.harness.scenes import burst, noise, scene
from detection_core import find_bursts
from detection_core.search.bursts.boxes import fitted_box
from detection_core.search.bursts.cells import blank_impulses

# Each gives a message's pulses from its bits, as (on, off) in microseconds.
PROTOCOLS = {
    "sparse pulses": lambda bits: [(500, 6000 if bit else 3500) for bit in bits],
    "a start gap, and pairs of pulses": lambda bits: [
        (275, 2675),
        *((275, off) for bit in bits for off in ((1225, 275) if bit else (275, 1225))),
    ],
    "loud sync pulses": lambda bits: [(600, 600)] * 4 + [(400, 200) if bit else (200, 400) for bit in bits],
    "a preamble that stands apart": lambda bits: [
        *[(400, 400)] * 11,
        (400, 4000),
        *((400, 800) if bit else (800, 400) for bit in bits),
    ],
}


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def assert_spans(found, spans, slack):
    assert len(found) == len(spans), list(found)
    assert np.array([(each.start, each.stop) for each in found]) == pytest.approx(np.array(spans), abs=slack)


def shift_keyed(rng, count, symbol, deviation):
    frequencies = np.repeat(rng.choice([-deviation, deviation], count // symbol + 1), symbol)[:count]
    return np.exp(2j * np.pi * np.cumsum(frequencies))


def filtered(x, band):
    """Audio that has passed a steep filter. The band is in cycles a sample."""
    return signal.lfilter(signal.firwin(201, band, pass_zero=False, window=("kaiser", 12), fs=1), 1, x)


@pytest.mark.parametrize("rate", [250e3, 1e6])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_each_message_of_a_remote_control_is_one_burst(rng, protocol, rate):
    lengths = (np.ravel(PROTOCOLS[protocol](rng.integers(2, size=64))) * rate / 1e6).astype(int)[:-1]
    message, pause = np.repeat(1 - np.arange(lengths.size) % 2, lengths), np.zeros(70_000)
    envelope = np.concatenate([pause, message, pause, message, pause])
    x = noise(rng, envelope.size) + 15 * envelope * np.exp(0.4j * np.arange(envelope.size))
    starts = np.array([pause.size, 2 * pause.size + message.size])
    assert_spans(find_bursts(x, sample_rate=rate), np.c_[starts, starts + message.size], 130)


@pytest.mark.parametrize("snr_db", [8, 45])
@pytest.mark.parametrize(("symbol", "deviation"), [(58, 0.15), (400, 0.1), (900, 0.04)])
def test_frequency_shift_keying_is_one_burst_at_any_symbol_rate(rng, symbol, deviation, snr_db):
    x, spans = noise(rng, 300_000), [(50_000, 80_000), (90_000, 110_000), (200_000, 260_000)]
    for start, stop in spans:
        x[start:stop] += 10 ** (snr_db / 20) * shift_keyed(rng, stop - start, symbol, deviation)
    found = find_bursts(x)
    assert_spans(found, spans, 130)
    assert all((each.low, each.high) == pytest.approx((-deviation, deviation), abs=0.03) for each in found)


@pytest.mark.parametrize("overlap", [0, 3_000])
def test_tones_that_follow_each_other_and_do_not_recur_are_separate(rng, overlap):
    spans = [(start, start + 10_000 + overlap) for start in range(50_000, 100_000, 10_000)]
    truth = [(*span, 0.15 * at - 0.3, 0, 30) for at, span in enumerate(spans)]
    assert_spans(find_bursts(scene(rng, 200_000, truth)), spans, 130)


def test_the_noise_between_bursts_that_overload_the_receiver_is_no_burst(rng):
    x, spans = noise(rng, 200_000), [(start, start + 30_000) for start in (10_000, 60_000, 120_000)]
    for start, stop in spans:
        x[start:stop] += 60 * np.exp(0.4j * np.pi * np.arange(stop - start) + 0.1j)
    found = find_bursts(np.round(8 * x.view(np.float32)).clip(-128, 127).view(np.complex64))
    # Clipping copies the tone to other frequencies, which may be listed too.
    assert {(round(each.start, -3), round(each.stop, -3)) for each in found} == set(spans)


def test_frequent_packets_that_fill_the_band_are_not_taken_for_gain(rng):
    spans = [(start, start + 9_000) for start in range(5_000, 480_000, 21_000)]
    truth = [(*span, 0, 0.8, rng.uniform(7, 12)) for span in spans]
    assert_spans(find_bursts(scene(rng, 500_000, truth)), spans, 130)


def test_a_chirp_does_not_grow_into_a_rise_of_the_background():
    whitened = np.ones((63, 600), np.float32)
    # The chirp's echo leads down to the rise, in steps.
    whitened[:12, 200:400], whitened[5, 290:310], whitened[5, 300] = 2.05, 4, 20
    assert fitted_box(whitened, 5, 6, 300, 301) == (5, 6, 290, 310)


@pytest.mark.parametrize("share", [0.4, 0.8])
def test_a_long_packet_in_the_narrow_audio_of_a_sideband_receiver(rng, share):
    x, span = noise(rng, 200_000, iq=False), (20_000, 20_000 + int(200_000 * share))
    x[slice(*span)] += burst(rng, span[1] - span[0], 0.033, 0.025, 12, iq=False)
    found = find_bursts(np.round(8_000 * filtered(x, [0.006, 0.0625])), sample_rate=48_000)
    assert_spans(found, [span], 400)


def test_a_short_packet_in_the_narrow_audio_of_an_fm_receiver(rng):
    received = noise(rng, 160_001)
    received[70_000:76_000] += 6 * shift_keyed(rng, 6_000, 40, 0.05)
    audio = signal.sosfilt(signal.butter(8, 0.1, output="sos"), np.angle(received[1:] / received[:-1]))
    found = find_bursts(np.round(8_000 * audio), sample_rate=48_000)
    assert_spans(found, [(70_000, 76_000)], 600)
    assert found[0].quieting


@pytest.mark.parametrize("rate", [44_100, 250_000])
def test_the_pauses_between_loud_calls_in_filtered_audio_are_no_quieting(rng, rate):
    spans = [(start, start + 30_000) for start in (20_000, 120_000, 220_000)]
    x = scene(rng, 300_000, [(*span, 0.1, 0.05, 60) for span in spans], iq=False)
    found = find_bursts(filtered(x, [1e-3, 0.25]), sample_rate=rate)
    assert_spans(found, spans, 400)
    assert not any(each.quieting for each in found)


def test_what_a_codec_leaves_in_an_emptied_band_is_no_burst(rng):
    x = filtered(noise(rng, 200_000, iq=False), [1e-3, 0.2])
    x[80_000:100_000] += burst(rng, 20_000, 0.35, 0.02, -45, iq=False) * signal.windows.tukey(20_000, 0.1)
    assert not find_bursts(x, sample_rate=44_100)


def test_calls_that_fill_their_band_for_most_of_the_time(rng):
    x, spans = np.zeros(200_000), [(start, start + 8_000) for start in range(1_000, 190_000, 10_000)]
    for start, stop in spans:
        call = burst(rng, 8_000, 0.21, 0, rng.uniform(25, 35), iq=False)
        x[start:stop] += call * signal.windows.tukey(8_000, 0.3)
    room = np.concatenate([[1], 0.007 * rng.standard_normal(8_000) * np.exp(-np.arange(8_000) / 1_200)])
    found = find_bursts(signal.fftconvolve(x, room)[: x.size] + noise(rng, x.size, False), sample_rate=384e3)
    assert_spans(found, spans, 1_500)
    assert not found.carriers


@pytest.mark.parametrize(("rate", "lengths", "gaps"), [(500e3, 4_000, 9_000), (44_100, 6_000, 20_000)])
def test_calls_or_words_in_a_row_are_not_one_message(rng, rate, lengths, gaps):
    steps = rng.uniform(0.6, 1.3, (10, 2)) * [gaps, lengths]
    spans = (100_000 + steps.cumsum()).astype(int).reshape(-1, 2)
    x = scene(rng, 450_000, [(*span, 0.1, 0.1, 20) for span in spans], iq=False)
    assert_spans(find_bursts(x, sample_rate=rate), spans, 130)


def test_a_smooth_pulse_is_not_blanked_into_a_click(rng):
    x = 5 * filtered(noise(rng, 4_096, iq=False), [0.02, 0.04])
    x[1_070:1_100] += 20 * np.hanning(30)
    x[3_000] += 20
    before = x.copy()
    assert blank_impulses(x, 0) == 1 and x[3_000] == 0
    assert np.array_equal(x[:2_048], before[:2_048])
