"""What a scan chooses by itself, in recordings with more in them than one signal and steady noise."""

import json

import numpy as np
import pytest

from detection_core import IQ, GaussMarkov, Noise, Problem, Ratio, Tuned, fit_noise, scan
from detection_core.cli import run
from detection_core.recordings import QuietNoise, Scanner, propose_stretches
from tests.captures import real
from tests.recordings.signals import coloured, spans, white

TIME = np.arange(400_000)
LEVELS = {
    "ramp": 3 * TIME / TIME.size,
    "swell": 2 * np.sin(TIME / 30_000),
    "settling": 20 * np.exp(-TIME / 40_000),
    "step": 1.0 * (TIME > 150_000),
}


def with_burst(x, start, stop, gain=2.0, a=(1, -1.2, 0.8)):
    burst = coloured(list(a), stop - start, start, np.iscomplexobj(x))
    x[start:stop] += gain * burst / burst.std()
    return x


def listed(capsys, path, *flags):
    assert run("scan", [str(path), *flags]) == 0
    printed = capsys.readouterr()
    return spans(printed.out), printed.err


@pytest.mark.slow
@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize("level", LEVELS)
def test_a_moving_dc_level_is_not_proposed_as_the_signal(level, iq):
    x = white(TIME.size, iq=iq) + LEVELS[level]
    # In I/Q samples, a step is a carrier that comes on.
    assert (propose_stretches(x).signal is None) != (iq and level == "step")
    assert propose_stretches(with_burst(x, 300_000, 310_000)).signal == pytest.approx(
        (300_000, 310_000), abs=1500
    )


def test_a_burst_of_very_low_frequency_is_still_proposed():
    x = white(TIME.size, iq=False)
    x[200_000:260_000] += 3 * np.sin(TIME[:60_000] / 80)
    assert propose_stretches(x).signal == pytest.approx((200_000, 260_000), abs=4096)


def test_a_long_faint_sound_is_not_proposed_before_a_short_strong_one():
    x = with_burst(with_burst(white(TIME.size, iq=False), 50_000, 110_000, 1), 300_000, 304_000, 100)
    assert propose_stretches(x).signal == pytest.approx((300_000, 304_000), abs=1024)


def test_copies_of_any_length_are_listed(tmp_path, capsys):
    x = with_burst(white(TIME.size, iq=False), 100_000, 110_000, 30)
    np.save(
        path := tmp_path / "copies.npy", with_burst(with_burst(x, 200_010, 200_040, 30), 300_000, 300_400, 30)
    )
    starts = [start for start, _ in listed(capsys, path)[0]]
    assert starts == pytest.approx([100_000, 200_000, 300_000], abs=256)


def test_one_brief_weak_copy_in_gaussian_noise_is_kept():
    x = with_burst(white(TIME.size, iq=False), 256_000, 256_256, 1, (1, -0.9))
    found = scan(x, GaussMarkov(0.9), -5, Ratio(4), 256, false_alarm=1e-7)
    assert found.raised([(0, x.size)], 1e-7).events.start.tolist() == [256_000]


def test_the_edge_of_an_event_is_no_false_alarm_but_alarms_everywhere_are():
    x = with_burst(white(TIME.size, iq=False), 100_000, 400_000, 2, (1, -0.9))
    found = scan(x, GaussMarkov(0.9), -5, Ratio(4), 256, false_alarm=1e-7, noise=fit_noise(x[:90_000]))
    assert QuietNoise.of(x, [(0, 110_000)]).false_alarms(found, 1e-7).count == 0
    assert QuietNoise.of(x, [(90_000, 150_000)]).false_alarms(found, 1e-7).verdict == "too many"


@pytest.mark.filterwarnings("error")
def test_noise_that_32_taps_do_not_whiten_gets_more():
    x = white(100_000, iq=False) + 4 * np.cos(np.outer([0.3, 0.33, 0.4], TIME[:100_000])).sum(axis=0)
    taps = fit_noise(x).taps
    y = np.convolve(x, taps, "valid")
    assert taps.size > 33 and max(abs(y[lag:] @ y[:-lag]) / (y @ y) for lag in range(1, 33)) < 0.04


@pytest.mark.parametrize("pieces", [1, 77])
def test_a_live_scan_lists_a_carrier_that_outlasts_its_wait_and_what_follows(pieces):
    x = white(1_600_000).astype(np.complex64)
    x[:1_300_000] += 3
    x[1_500_000:1_510_000] += 3
    scanner = Scanner(Problem(IQ(GaussMarkov(0.9)), 0).realise(Tuned(4), 64, false_alarm=1e-10))
    events = [event for piece in np.array_split(x, pieces) for event in scanner.feed(piece)]
    ends = [(each.start, each.stop) for each in (*events, *scanner.finish())]
    assert np.ravel(ends) == pytest.approx([0, 1_300_000, 1_500_000, 1_510_000], abs=64)


def test_blocks_that_come_one_at_a_time_are_scored_to_the_same_bit():
    x, options = white(200_000), {"false_alarm": 0.01, "noise": Noise(), "offset": 0}
    whole, cut = (
        scan(each, IQ(GaussMarkov(0.9)), -5, Ratio(8), 8192, **options) for each in (x, np.split(x, 100))
    )
    assert np.array_equal(whole.statistic, cut.statistic)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most_false"), [("UH1.npy", 0), ("1to6arabic_16000_mono_bc_noise.wav", 3)])
def test_every_labelled_burst_of_a_real_recording_is_an_event(capsys, name, most_false):
    """The speech has two clicks and a faint sound where its labels say that it is quiet."""
    path = real(f"field/{name}")
    truth = json.loads((path.parent / "truth.json").read_text())[name]
    events, said = listed(capsys, path, *truth["flags"])
    assert all(any(a < stop and start < b for a, b in events) for start, stop in truth["bursts"])
    assert sum(start <= a and b <= stop for a, b in events for start, stop in truth["quiet"]) <= most_false
    assert "Warning: False alarms" not in said


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bat_XC821988.wav", "bat_XC823144.wav", "ft8_110130.wav"])
def test_the_noise_of_a_crowded_real_recording_is_whitened_and_keeps_the_promise(capsys, name):
    events, said = listed(capsys, real(f"field/labelled/{name}"))
    assert events and "Warning: False alarms" not in said and "from white" not in said
