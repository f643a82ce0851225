"""`find_bursts` on seeded scenes whose truth is known."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import signal

from benchmarks.harness.scenes import COLOURS, burst, keyed, noise, scene
from detection_core import find_bursts
from detection_core.recordings import BurstFinder
from detection_core.search.bursts.cells import white_variance

both_kinds = pytest.mark.parametrize("iq", [True, False], ids=["I/Q", "real"])


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def assert_found(found, truth, slack=300):
    """One burst for each of `truth`, and no other, with its times and its middle frequency."""
    assert len(found) == len(truth), list(found)
    for start, stop, centre, *_ in truth:
        near = [each for each in found if abs(each.start - start) <= slack and abs(each.stop - stop) <= slack]
        rate = found.sample_rate or 1
        assert any(each.low <= centre * rate <= each.high for each in near), (start, stop, list(found))


@pytest.mark.parametrize(("cells", "bins"), [(1, 1), (1, 8), (4, 2), (8, 32)])
def test_the_variance_of_a_box_agrees_with_scipys_spectrogram(rng, cells, bins):
    options = {"window": "hann", "nperseg": 128, "noverlap": 64, "detrend": False, "return_onesided": False}
    power = signal.spectrogram(noise(rng, 2**20 + 64), **options)[2]
    boxes = power.reshape(128 // bins, bins, -1, 4 * cells).mean(axis=(1, 3))
    assert boxes.var() == pytest.approx(white_variance(cells, bins), rel=4 * (2 / boxes.size) ** 0.5 + 0.01)


@both_kinds
@pytest.mark.parametrize("snr_db", [8, 20, 50])
def test_a_burst_is_a_box_with_its_snr(rng, iq, snr_db):
    x = scene(rng, 200_000, [(80_000, 100_000, 0.2, 0.1, snr_db)], iq)
    (found,) = find_bursts(x, sample_rate=1e6)
    assert (found.start, found.stop) == pytest.approx((80_000, 100_000), abs=130)
    assert (found.low, found.high) == pytest.approx((150e3, 250e3), abs=6e3)
    assert found.snr_db == pytest.approx(snr_db, abs=0.6)
    assert (found.time, found.duration) == pytest.approx((0.08, 0.02), abs=3e-4)
    assert 0 < found.margin_db < snr_db


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_scenes_give_their_bursts_and_no_other(seed):
    rng = np.random.default_rng(seed)
    iq, truth = bool(seed % 2), []
    for slot in range(0, 400_000, 50_000):
        start, width = slot + rng.integers(5_000, 20_000), rng.choice([0, 0.02, 0.05, 0.15])
        centre = rng.uniform(-0.4 if iq else 0.1, 0.4)
        truth.append((start, start + rng.integers(3_000, 20_000), centre, width, rng.uniform(9, 45)))
    x = scene(rng, 400_000, truth, iq) * 10 ** rng.uniform(-12, 12)
    assert_found(find_bursts(x), truth, slack=500)


@both_kinds
@pytest.mark.parametrize("levels", [(10, 10), (25, 25), (35, 18)])
def test_bursts_at_one_time_in_different_bands_are_separate(rng, iq, levels):
    truth = [(50_000, 70_000, 0.1, 0.04, levels[0]), (50_000, 70_000, 0.3, 0.04, levels[1])]
    truth += [(120_000, 150_000, 0.1, 0.04, levels[0]), (140_000, 170_000, 0.2, 0.04, levels[1])]
    assert_found(find_bursts(scene(rng, 300_000, truth, iq)), truth)


def test_a_weak_burst_is_found_beside_a_long_strong_one(rng):
    truth = [(50_000, 150_000, -0.2, 0, 35), (90_000, 100_000, 0.2, 0.03, 8)]
    assert_found(find_bursts(scene(rng, 400_000, truth)), truth, slack=500)


@pytest.mark.parametrize("symbol", [50, 200])
def test_the_two_tones_of_frequency_shift_keying_are_one_burst(rng, symbol):
    x = noise(rng, 200_000)
    x[50_000:70_000] += 10 * np.exp(
        2j * np.pi * np.cumsum(np.repeat(rng.choice([-0.15, 0.15], 20_000 // symbol), symbol))
    )
    (found,) = find_bursts(x)
    assert (found.low, found.high) == pytest.approx((-0.15, 0.15), abs=0.03)


def test_a_burst_across_the_edge_of_the_band_is_listed_once(rng):
    (found,) = find_bursts(scene(rng, 200_000, [(50_000, 70_000, 0.48, 0.08, 15)]))
    assert (found.low, found.high) == pytest.approx((0.44, 0.5), abs=0.01)


def test_harmonics_that_start_and_stop_together_are_one_burst(rng):
    x = scene(rng, 200_000, [(50_000, 70_000, centre, 0, 30) for centre in (-0.3, -0.1, 0.1, 0.3)])
    (found,) = find_bursts(x)
    assert (found.low, found.high) == pytest.approx((-0.3, 0.3), abs=0.015)


@both_kinds
def test_a_burst_at_either_end(rng, iq):
    truth = [(0, 20_000, 0.1, 0.05, 15), (180_001, 200_001, 0.3, 0.3, 15)]
    found = find_bursts(scene(rng, 200_001, truth, iq))
    assert_found(found, truth)
    assert (found[0].start, found[1].stop) == (0, 200_001)


@both_kinds
@pytest.mark.parametrize("count", [2_000, 5_000, 20_000])
def test_a_short_recording(rng, iq, count):
    truth = [(count // 2, count // 2 + count // 8, 0.25, 0.2, 15)]
    assert_found(find_bursts(scene(rng, count, truth, iq)), truth, slack=40)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [60, 150, 400, 1_000, 3_000])
@pytest.mark.parametrize("snr_db", [18, 40])
def test_the_pulses_of_a_message_are_one_burst(rng, unit, snr_db):
    silence = 30 * unit + 20_000
    messages = [keyed(rng, silence + at * (100 * unit + silence), unit, 24, 0.1, snr_db) for at in range(2)]
    x = scene(rng, messages[1][-1][1] + silence, itertools.chain(*messages))
    assert_found(find_bursts(x), [(pulses[0][0], pulses[-1][1], 0.1) for pulses in messages])


@pytest.mark.parametrize("unit", [300, 2_000])
def test_a_message_that_fills_the_recording(rng, unit):
    pulses = keyed(rng, 2 * unit, unit, 24, 0.1, 30)
    assert_found(find_bursts(scene(rng, pulses[-1][1] + 2 * unit, pulses)), [(2 * unit, pulses[-1][1], 0.1)])


@pytest.mark.parametrize("unit", [40, 300, 1_000])
def test_a_repeated_message_is_a_burst_each_time(rng, unit):
    bits = np.concatenate([[1, 1, 1, 0] if bit else [1, 0, 0, 0] for bit in rng.integers(0, 2, 24)] + [[1]])
    message, period = np.repeat(bits, unit), 130 * unit + 2_000
    x = noise(rng, 9 * period)
    starts = range(period, 5 * period, period)
    for start in starts:
        x[start : start + message.size] += 10 * message * np.exp(0.5j * np.arange(message.size))
    assert_found(find_bursts(x), [(start, start + message.size, 0.08) for start in starts])


def test_packets_in_a_row_are_not_one_message(rng):
    truth = [(start, start + 5_000, 0.1, 0.08, 20) for start in range(100_000, 220_000, 10_000)]
    x = scene(rng, 400_000, truth)
    assert_found(find_bursts(x), truth)
    (joined,) = find_bursts(x, longest_gap=6_000)
    assert joined.pulses == 12 and joined.snr_db == pytest.approx(20, abs=0.6)


def test_a_longest_gap_of_zero_joins_nothing(rng):
    pulses = keyed(rng, 50_000, 1_500, 12, 0.1, 30)
    assert_found(find_bursts(scene(rng, 200_000, pulses), longest_gap=0), pulses)


@both_kinds
def test_clicks_are_no_bursts_and_spoil_none(rng, iq):
    truth = [(100_000, 130_000, 0.2, 0.04, 20), (200_000, 230_000, 0.3, 0.04, 6)]
    x = scene(rng, 400_000, truth, iq)
    clicks = np.append(rng.integers(0, x.size, 30), [115_000, 215_000])
    # They ring for too long to be blanked.
    x[clicks[:, None] + np.arange(40)] += 10 ** rng.uniform(0.5, 2.5, (clicks.size, 1)) * rng.normal(size=40)
    found = find_bursts(x)
    assert_found(found, truth, slack=1_000)
    assert all(each.high - each.low < 0.07 for each in found)


@both_kinds
@pytest.mark.parametrize("amplitude", [35, 300])
def test_frequent_static_is_blanked_and_counted(rng, iq, amplitude):
    truth = [(60_000, 66_000, 0.2, 0.04, 15)]
    x = scene(rng, 131_072, truth, iq)
    x[rng.choice(np.arange(500, 130_000, 260), 400, replace=False)] += amplitude
    found = find_bursts(x)
    assert_found(found, truth)
    assert any("left out: 400 here" in note for note in found.notes)


GAINS_DB = {
    "ramp": lambda t: 10 * t,
    "wander": lambda t: 3 * np.sin(20 * t),
    "step up": lambda t: 10 * (t > 0.5),
    "step down": lambda t: -6 * (t > 0.4),
    "late step": lambda t: 6 * (t > 0.87),
    "dip": lambda t: -10 * (np.abs(t - 0.5) < 0.05),
}


@pytest.mark.slow
@both_kinds
@pytest.mark.parametrize("change", GAINS_DB)
def test_the_floor_follows_the_gain(rng, iq, change):
    truth = [(start, start + 10_000, 0.2, 0.04, 6) for start in (100_000, 350_000, 600_000, 920_000)]
    x = scene(rng, 1_000_000, truth, iq) * 10 ** (GAINS_DB[change](np.linspace(0, 1, 1_000_000)) / 20)
    assert_found(find_bursts(x), truth, slack=1_500)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "span"),
    [(0, (0, 1_000_000)), *itertools.product([0, 0.1], [(450_000, 1_000_000), (0, 500_000)])],
)
def test_an_interferer_is_a_carrier_and_hides_no_burst(rng, width, span):
    truth = [(200_000, 210_000, 0.2, 0.04, 8), (700_000, 710_000, 0.2, 0.04, 8)]
    truth += [(300_000, 310_000, -0.2, 0.04, 35), (800_000, 810_000, -0.2, 0.04, 35)]
    found = find_bursts(scene(rng, 1_000_000, [*truth, (*span, -0.2, width, 20)]))
    assert_found(found, truth, slack=1_000)
    (carrier,) = found.carriers
    assert (carrier.start, carrier.stop) == pytest.approx(span, abs=10_000)
    assert carrier.low < -0.2 < carrier.high


@pytest.mark.slow
@both_kinds
@pytest.mark.parametrize("width", [0.05, 1])
def test_a_long_burst_is_not_taken_for_the_floor(rng, iq, width):
    truth = [(100_000, 800_000, 0.25, width, 10)]
    assert_found(find_bursts(scene(rng, 1_000_000, truth, iq)), truth)


@pytest.mark.parametrize("deviation", [0.1, 0.3, 0.6, 2])
@pytest.mark.parametrize("offset", [0, 0.5])
def test_coarse_quantisation(rng, deviation, offset):
    truth = [(start, start + 10_000, 0.2, 0.05, 16 - 20 * np.log10(deviation)) for start in (50_000, 200_000)]
    x = np.round(scene(rng, 300_000, truth) * deviation + offset)
    found = find_bursts(x)
    assert_found(found, truth)
    assert not found.carriers


@pytest.mark.parametrize("filler", [0, 3, np.nan])
def test_gaps_and_constant_pauses_do_not_pull_the_floor_down(rng, filler):
    truth = [(150_000, 160_000, 0.2, 0.05, 8)]
    x = scene(rng, 400_000, truth)
    x[:30_000] = x[60_000:110_000] = x[200_000:260_001] = filler
    found = find_bursts(x)
    assert_found(found, truth)
    assert [warning.code for warning in found.warnings] == ["not-searched"]


@both_kinds
def test_bursts_in_digital_silence(rng, iq):
    truth = [(20_000, 50_000, 0.1, 0, 20), (80_000, 110_000, 0.3, 0.05, 20)]
    x = np.zeros(130_000, complex if iq else float)
    for start, stop, *rest in truth:
        x[start:stop] = burst(rng, stop - start, *rest, iq)
    assert_found(find_bursts(x), truth)


@pytest.mark.parametrize("filler", [0, 1, np.nan])
def test_a_recording_with_nothing_in_it(filler):
    assert not find_bursts(np.full(10_000, filler))


@pytest.mark.parametrize("audio_band", [0.15, 0.9])
@pytest.mark.parametrize(
    "spans", [[(100_000, 115_000)], [(40_000, 260_000)], [(60_000, 100_000), (120_000, 160_000)]]
)
def test_packets_that_quiet_an_fm_receiver(rng, spans, audio_band):
    received = noise(rng, 300_001)
    for start, stop in spans:
        bits = np.repeat(rng.choice([-0.15, 0.15], (stop - start) // 40), 40)
        received[start:stop] += 8 * np.exp(1j * np.cumsum(bits))
    audio = signal.sosfilt(signal.butter(8, audio_band, output="sos"), np.angle(received[1:] / received[:-1]))
    found = find_bursts(np.round(audio * 8_000), sample_rate=48_000)
    assert np.array([(each.start, each.stop) for each in found]) == pytest.approx(np.array(spans), abs=600)
    assert all(each.quieting for each in found)


def test_dense_bursts_shorter_than_the_usual_frame(rng):
    starts = 1_000 + np.cumsum(rng.integers(340, 700, 200))
    truth = [(start, start + rng.choice([128, 240]), 0, 1, rng.uniform(18, 30)) for start in starts]
    assert_found(find_bursts(scene(rng, starts[-1] + 1_000, truth)), truth, slack=20)


@pytest.mark.slow
@both_kinds
@pytest.mark.parametrize("colour", COLOURS)
def test_gaussian_noise_keeps_under_the_false_event_rate(rng, iq, colour):
    x = noise(rng, 500_000, iq, colour)
    # At this rate the recording is one hour long. The limits are the Poisson distribution's 99 % points.
    for allowed, limit in ((0.001, 0), (2, 6), (50, 67)):
        found = find_bursts(x, sample_rate=x.size / 3600, false_per_hour=allowed)
        assert len(found) <= limit, list(found)


@pytest.mark.slow
@both_kinds
def test_the_peaks_of_narrowband_noise_are_not_blanked_into_clicks(rng, iq):
    found = find_bursts(noise(rng, 3_000_000, iq, "narrow band"))
    assert not found and not any(note.endswith(" here.") for note in found.notes)


def test_rough_noise_raises_the_thresholds_and_says_so(rng):
    x = noise(rng, 500_000)
    assert find_bursts(x).roughness_db < 0.3
    found = find_bursts(x * np.repeat(10 ** rng.normal(0, 0.05, 500), 1_000))
    assert not found and found.roughness_db > 1
    assert any(f"{found.roughness_db:.1f} dB" in note for note in found.notes)


def test_the_band_and_the_shortest_burst(rng):
    truth = [(50_000, 52_000, -0.2, 0.05, 20), (100_000, 120_000, -0.2, 0.05, 20)]
    x = scene(rng, 200_000, [*truth, (150_000, 170_000, 0.2, 0.05, 20)])
    assert_found(find_bursts(x, sample_rate=1e6, band=(-300e3, 0)), truth)
    assert_found(find_bursts(x, sample_rate=1e6, band=(-300e3, 0), shortest=0.005), truth[1:])
    assert len(find_bursts(x, band=(0.2, 0.201))) == 1


@pytest.mark.slow
def test_a_long_recording_gives_the_same_bursts_however_it_is_cut(rng):
    # The search works on 2²⁰ samples at a time, so bursts and a message are laid across those bounds.
    truth = [(2**20 - 9_000, 2**20 + 9_000, 0.2, 0.05, 6), (2**21 - 5_000, 2**21 + 300, -0.1, 0.1, 30)]
    pulses = keyed(rng, 3 * 2**20 - 40_000, 1_500, 20, 0.3, 25)
    x = scene(rng, 4_500_000, truth + pulses)
    whole = find_bursts(x, sample_rate=250e3)
    assert_found(whole, [*truth, (pulses[0][0], pulses[-1][1], 0.3)], slack=500)
    parts = np.split(x, np.sort(np.append(rng.integers(0, x.size, 300), [1, 1, 2])))
    assert list(find_bursts(iter(parts), sample_rate=250e3)) == list(whole)


@pytest.mark.slow
def test_an_endless_stream_gives_bursts_as_they_end_in_flat_memory(rng):
    x = scene(rng, 500_000, [(100_000, 110_000, 0.2, 0.05, 20)])
    found = iter(find_bursts(itertools.repeat(x), sample_rate=48e3))
    tracemalloc.start()
    try:
        starts, held = zip(
            *((next(found).start, tracemalloc.get_traced_memory()[0]) for _ in range(24)), strict=True
        )
    finally:
        tracemalloc.stop()
    assert starts == pytest.approx(range(100_000, 12_000_000, 500_000), abs=130)
    assert held[-1] - held[6] < 500_000


def test_a_stream_has_a_length_and_notes(rng):
    x = scene(rng, 100_000, [(40_000, 50_000, 0.2, 0.05, 20)])
    found = find_bursts(iter(np.split(x, 10)))
    assert len(found) == 1 and found.notes == find_bursts(x).notes and list(found[:1]) == list(found)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": np.zeros(1_999)}, "at least 2,000 samples"),
        ({"x": np.zeros((3_000, 2))}, "flat array"),
        ({"false_per_hour": 0}, "false_per_hour must be"),
        ({"band": (0.3, 0.1)}, "from a low frequency"),
        ({"band": (600, 700), "sample_rate": 1_000}, "0 to 500 Hz"),
        ({"shortest": -1}, "shortest must be"),
        ({"longest_gap": "1s"}, "longest_gap must be"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        find_bursts(**{"x": np.zeros(3_000)} | arguments)


def test_a_finder_refuses_a_change_of_kind_and_samples_after_its_end():
    finder = BurstFinder()
    finder.feed(np.zeros(3_000))
    with pytest.raises(ValueError, match="all real or all I/Q"):
        finder.feed(np.zeros(10, complex))
    finder.finish()
    with pytest.raises(ValueError, match="finished"):
        finder.feed(np.zeros(10))
