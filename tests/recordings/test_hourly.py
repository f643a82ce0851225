"""What a scan promises when it is told nothing: false events an hour, in noise that it fits itself."""

import numpy as np
import pytest

from detection_core import (
    IQ,
    GaussMarkov,
    InputError,
    Noise,
    Problem,
    Ratio,
    Simple,
    Tuned,
    read_recording,
    scan,
)
from detection_core.cli import run
from detection_core.recordings import Events, Scanner, Summary, false_alarm_rate
from tests.recordings.signals import coloured, spans, white


@pytest.mark.parametrize(("gap", "fewest"), [(0, 1), (0, 2), (3, 2), (1, 3), (9, 11)])
def test_independent_alarms_at_that_rate_make_the_events_promised_and_not_far_fewer(gap, fewest):
    # An hour is 4 million blocks of one sample.
    alpha = false_alarm_rate(1, 4e6 / 3600, false_per_hour=300, longest_gap=gap, shortest=fewest)
    alarms = np.flatnonzero(np.random.default_rng(gap).random(4_000_000) < alpha)
    events = Events(alarms, alarms + 1, np.ones(alarms.size), np.ones(alarms.size))
    assert alpha < 0.01 or gap
    assert (15 if gap else 240) < len(events.joined(gap).lasting(fewest)) < 360


def test_the_function_keeps_the_hourly_rate_in_noise_of_any_level_and_colour():
    x, signal = 30 * coloured([1, -0.6], 2_000_000, iq=False) + 7, GaussMarkov(0.95)
    for detector in (Ratio(4), Tuned(4), Simple()):
        assert not scan(x, signal, -5, detector, 64).events
        # Two seconds, at the rate that is assumed.
        assert 150 < len(scan(x, signal, -5, detector, 64, false_per_hour=200 * 1800).events) < 250
    pieces = scan(iter(np.array_split(x, 50)), signal, -5, Tuned(4), 64, false_alarm=0.01)
    assert pieces.signal_present.mean() == pytest.approx(0.01, abs=0.002)
    with pytest.raises(InputError, match="each sets the threshold"):
        scan(x, signal, -5, Simple(), 64, false_per_hour=1, false_alarm=0.01)


@pytest.mark.parametrize("noise", [None, Noise(variance=2.0)], ids=["fitted", "given"])
@pytest.mark.parametrize("on", [(0, 40_000), (0, 75_000), (40_000, 100_000)])
@pytest.mark.parametrize("offset", [0, 0.5 - 0.5j])
def test_a_carrier_at_the_centre_is_a_signal_wherever_it_lies(on, offset, noise):
    x = white(100_000)
    x = x * (2 / x.var()) ** 0.5 + offset
    x[slice(*on)] += 3
    found = scan(x, IQ(GaussMarkov(0.9)), 0, Tuned(4), 64, noise=noise)
    assert [(each.start, each.stop) for each in found.events] == [pytest.approx(on, abs=64)]
    assert Summary.of(x).offset == pytest.approx(offset, abs=0.05)


@pytest.mark.parametrize("iq", [False, True])
@pytest.mark.parametrize(("a", "snr_db"), [(0.9, 10), (0.9, 0), (0.9, -6), (0, 6)])
def test_the_command_lists_one_burst_as_one_event(tmp_path, capsys, a, snr_db, iq):
    x, burst = white(600_000, iq=iq), coloured([1, -a], 48_000, 1, iq)
    x[400_000:448_000] += 10 ** (snr_db / 20) * burst * x.std() / burst.std()
    np.save(path := tmp_path / "one.npy", x)
    assert run("scan", [str(path), "--sample-rate", "48k"]) == 0
    assert spans(capsys.readouterr().out) == [
        pytest.approx((400_000, 448_000), abs=2000 if snr_db >= 0 else 4096)
    ]


def test_on_the_example_no_event_is_false_and_the_tutorial_finds_the_weak_beacons(tmp_path, capsys):
    name = str(tmp_path / "example")
    assert run("example", [name]) == 0
    truth = [
        each for each in read_recording(name).annotations if each.label not in ("steady carrier", "click")
    ]

    def labels(*flags):
        assert run("scan", [name, *flags]) == 0
        events = spans(capsys.readouterr().out)
        return [[each.label for each in truth if each.start < b and a < each.stop] for a, b in events]

    assert (found := labels()) and all(found)
    assert ["beacon, 17 dB"] in (found := labels("--signal", "65000:80000")) and all(found)
    rule = ["--snr-db", "-11", "--longest-gap", "3072", "--shortest", "6144"]
    found = labels("--signal", "65000:80000", "-n", "1024", "-m", "16", *rule)
    assert all(found) and found.count(["weak beacon, −11.5 dB"]) == 3


def test_a_broken_promise_is_a_warning_that_quiet_does_not_hide(tmp_path, capsys):
    x = white(400_000)
    x[100_000:110_000] += 3 * coloured([1, -0.9], 10_000, 1)
    x[150_000:] *= np.linspace(1, 1.15, 250_000)
    np.save(path := tmp_path / "drift.npy", x)
    flags = [
        "--noise",
        "0:90000",
        "--signal",
        "100000:110000",
        "--detector",
        "simple",
        "--false-alarm",
        "0.01",
    ]
    assert run("scan", [str(path), "-q", *flags]) == 0
    assert "Warning: False alarms" in capsys.readouterr().err


@pytest.mark.parametrize("offset", [0, 0.5 - 0.5j])
@pytest.mark.parametrize(("stop", "rate"), [(40_000, None), (150_000, 48_000), (150_000, 1000)])
def test_a_live_scan_that_opens_on_a_carrier_is_not_inverted(offset, stop, rate):
    x = white(400_000)
    x = x / x.std() + offset
    x[:stop] += 3
    design = Problem(IQ(GaussMarkov(0.9)), 0).realise(Tuned(4), 64, false_alarm=1e-8)
    lists = []
    for pieces in (1, 7, 300):
        scanner = Scanner(design, sample_rate=rate)
        events = [event for piece in np.array_split(x, pieces) for event in scanner.feed(piece)]
        lists.append([(each.start, each.stop) for each in (*events, *scanner.finish())])
    assert lists[0] == lists[1] == lists[2] == [pytest.approx((0, stop), abs=64)]
    # At 1,000 samples a second, the carrier outlasts the ten seconds for which results are held back.
    assert any("on from the start" in note for note in scanner.notes) == (rate == 1000)


@pytest.mark.parametrize("detector", ["ratio", "tuned"])
def test_rough_noise_raises_the_threshold_and_the_signal_is_still_found(tmp_path, capsys, detector):
    # The noise's colour changes a little from block to block, as that of real sound does.
    x, rng = white(640_000, iq=False), np.random.default_rng(3)
    x += np.repeat(0.08 * rng.normal(size=2500), 256) * np.convolve(x, [0, 1, 1, 1, 1])[: x.size]
    wanted = [(200_000, 206_400), (500_000, 506_400)]
    for start, stop in wanted:
        x[start:stop] += 2 * x[:1000].std() * coloured([1, -0.9], stop - start, start, False)
    np.save(path := tmp_path / "rough.npy", x)
    chosen, signal = Ratio(4) if detector == "ratio" else Tuned(4), GaussMarkov(0.9)
    assert len(scan(x, signal, -5, chosen, 256, false_alarm=false_alarm_rate(256)).events.joined(768)) > 4
    found = scan(x, signal, -5, chosen, 256)
    assert found.notes[-1].code == "threshold-raised"
    assert run("scan", [str(path), "--detector", detector, "-n", "256"]) == 0
    for listed in (spans(capsys.readouterr().out), [(e.start, e.stop) for e in found.events.joined(640)]):
        assert listed == [pytest.approx(each, abs=400) for each in wanted]
    scanner = Scanner(found.realisation, offset=found.offset)
    again = [*scanner.feed(x), *scanner.finish()]
    assert [each.start for each in again] == found.events.start.tolist()


def test_a_weak_copy_in_the_quiet_noise_does_not_raise_the_threshold():
    x = white(640_000, iq=False)
    x[300_000:320_000] += 0.5 * x.std() * coloured([1, -0.9], 20_000, 1, False)
    found = scan(x, GaussMarkov(0.9), -5, Ratio(4), 1024, false_alarm=1e-7, noise=Noise())
    assert found.signal_present.sum() > 8 and found.raised([(0, 640_000)], 1e-7) is found


@pytest.mark.parametrize("start", range(30_000, 30_064, 8))
def test_the_command_finds_a_short_signal_wherever_the_blocks_fall(tmp_path, capsys, start):
    x = white(60_000, iq=False)
    x[start : start + 280] += 100 * np.exp(-np.arange(280) / 40) * coloured([1, -0.55], 280, 1, False)
    np.save(path := tmp_path / "quake.npy", x)
    flags = ["--noise", "0:25000", "--signal", f"{start}:{start + 280}", "--sample-rate", "50"]
    assert run("scan", [str(path), *flags]) == 0
    printed = capsys.readouterr()
    assert spans(printed.out)[0][0] <= start + 64 and "does not find" not in printed.err
