"""What makes one event: a sound with its harmonics and echo, a phrase, a quake, and a packet."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.harness.scenes import burst, keyed, noise, scene
from detection_core import find_bursts
from tests.recordings.test_bursts import assert_found
from tests.recordings.test_bursts_of_each_kind import assert_spans


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def voiced(pitch, levels_db):
    """A sound whose pitch, in cycles a sample, follows this course, with harmonics at these levels."""
    phase = 2 * np.pi * np.cumsum(pitch)
    return sum(10 ** (level / 20) * np.sin(k * phase) for k, level in enumerate(levels_db, 1))


@pytest.mark.parametrize("levels", [(30, 20, 10), (15, 30, 22), (25, 25)])
@pytest.mark.parametrize(("delay", "echo_db"), [(0, -100), (2_500, -15), (9_000, -25)])
def test_a_bats_call_is_one_event_with_its_harmonics_and_its_echo(rng, levels, delay, echo_db):
    call = voiced(np.geomspace(0.13, 0.09, 2_000), levels) * np.hanning(2_000)
    x, starts = noise(rng, 400_000, False), np.arange(20_000, 380_000, 35_000)
    for start in starts:
        x[start : start + 2_000] += call
        x[start + delay : start + delay + 2_000] += 10 ** (echo_db / 20) * call
    found = find_bursts(x, sample_rate=384e3)
    assert [each.start for each in found] == pytest.approx(starts, abs=400)


@pytest.mark.parametrize("square", [0.001, 0.003, 0.01])
def test_the_envelope_that_a_microphone_adds_to_a_call_is_no_burst(rng, square):
    x, starts = noise(rng, 400_000, False), np.arange(20_000, 380_000, 35_000)
    call = voiced(np.geomspace(0.17, 0.09, 2_000), [30]) * np.hanning(2_000)
    for start in starts:
        x[start : start + 2_000] += call + square * call**2
    assert [each.start for each in find_bursts(x, sample_rate=500e3)] == pytest.approx(starts, abs=400)


@pytest.mark.parametrize("levels", [(10, 10), (20, 10, 0), (10, 20, 10)])
def test_a_beep_is_one_event_with_its_harmonics(rng, levels):
    x = noise(rng, 200_000, False)
    x[50_000:70_000] += voiced(np.full(20_000, 0.07), levels)
    found = find_bursts(x, sample_rate=44_100)
    assert_spans(found, [(50_000, 70_000)], 200)
    assert not any(note.endswith(" here.") for note in found.notes)


def test_two_beeps_that_are_no_harmonics_are_two(rng):
    truth = [(50_000, 70_000, 0.07, 0, 30), (50_000, 70_000, 0.17, 0, 25)]
    assert_found(find_bursts(scene(rng, 200_000, truth, False), sample_rate=44_100), truth)


def talk(rng, phrases, count):
    """Syllables of a hiss and a vowel fill each phrase, at 16,000 samples a second."""
    x = noise(rng, count, False)
    for start, stop in phrases:
        for at in range(start, stop, 4_000):
            x[at : at + 1_200] += burst(rng, 1_200, 0.35, 0.2, rng.uniform(15, 25), False) * np.hanning(1_200)
            levels = rng.uniform(20, 32) - rng.uniform(1, 3) * np.arange(16)
            vowel = voiced(np.linspace(*rng.uniform(0.008, 0.014, 2), 2_400), levels)
            x[at + 1_400 : at + 3_800] += vowel * signal.windows.tukey(2_400, 0.7)
    return x


def test_a_phrase_is_one_event(rng):
    phrases = [(10_000, 34_000), (40_000, 48_000), (60_000, 100_000), (106_000, 130_000)]
    assert_spans(find_bursts(talk(rng, phrases, 140_000), sample_rate=16_000), phrases, 600)


def test_running_talk_holds_longer_pauses_than_single_words(rng):
    """A pause of 0.22 s lies within a phrase, but between two words."""
    words = [(10_000, 14_000), (17_000, 21_000)]
    found = find_bursts(talk(rng, [*words, (50_000, 74_000), (77_000, 85_000)], 120_000), sample_rate=16_000)
    assert_spans(found, [*words, (50_000, 85_000)], 600)


def test_talk_that_runs_to_the_end_is_no_carrier(rng):
    found = find_bursts(talk(rng, [(100_000, 480_000)], 480_000), sample_rate=16_000)
    assert_spans(found, [(100_000, 480_000)], 600)
    assert not found.carriers


@pytest.mark.parametrize("first_db", [15, 35])
def test_a_quake_is_one_event_from_its_first_wave(rng, first_db):
    x, time = noise(rng, 9_000, False), np.arange(3_000) / 100
    for start, centre, level_db, decay in ((3_000, 0.25, first_db, 0.7), (3_450, 0.14, 40, 2)):
        x[start : start + 3_000] += burst(rng, 3_000, centre, 0.24, level_db, False) * np.exp(-time / decay)
    (found,) = find_bursts(x, sample_rate=100)
    assert found.start == pytest.approx(3_000, abs=20) and found.stop > 3_900


@pytest.mark.parametrize("pause", [0, 300])
@pytest.mark.parametrize(("apart", "weaker_db"), [(0.045, 0), (0.05, 12), (0.2, 0)])
def test_two_packets_in_a_row_on_different_frequencies_are_two(rng, pause, apart, weaker_db):
    truth = [(50_000, 66_000, 0.1, 0.03, 28), (66_000 + pause, 82_000, 0.1 + apart, 0.03, 28 - weaker_db)]
    assert_found(find_bursts(scene(rng, 200_000, truth), sample_rate=2e6), truth, slack=400)


@pytest.mark.parametrize("longest_gap", [None, 5_000])
def test_a_groups_parts_are_what_a_gap_of_zero_lists(rng, longest_gap):
    x = scene(rng, 200_000, [*keyed(rng, 50_000, 1_500, 12, 0.1, 30), (160_000, 170_000, 0.3, 0.05, 20)])
    message, packet = find_bursts(x, longest_gap=longest_gap)
    assert [*message.parts, packet] == list(find_bursts(x, longest_gap=0))
    assert (message.pulses, packet.pulses, packet.parts) == (12, 1, ())


def test_a_gap_of_ones_own_joins_pulses_of_any_strength(rng):
    truth = [
        (50_000, 60_000, 0.1, 0.05, 45),
        (64_000, 70_000, 0.1, 0.05, 10),
        (74_000, 80_000, 0.1, 0.05, 30),
    ]
    (found,) = find_bursts(scene(rng, 200_000, truth), longest_gap=5_000)
    assert found.pulses == 3
