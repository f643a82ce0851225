"""The Detect view's search for bursts, and the way from one burst to its weaker copies."""

import lzma
import runpy
from urllib.parse import urlencode

import numpy as np
import pytest
from pytest import approx

from app import create_app
from callbacks.hosting.options import ServerOptions
from callbacks.views.detect.actions import scan_settings
from detection_core import Ratio
from detection_core import recordings as rec
from layouts.controls.settings import SETTINGS
from tests.captures import capture, cf32, upload
from tests.lanes import Lanes, text
from tests.recordings import writers


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return create_app(ServerOptions(recordings_folder=str(tmp_path_factory.mktemp("recordings") / "kept")))


@pytest.fixture(scope="module")
def lanes(app):
    return Lanes.of(app)


@pytest.fixture(scope="module")
def truth():
    return rec.example_recording().annotations


def answer(lanes, lane="detect_bursts", **state):
    reply = lanes.ask(lane, state)
    assert "error" not in reply, reply["error"]
    return reply


def spans(reply):
    return list(zip(reply["listing"]["start"], reply["listing"]["stop"], strict=True))


def words(reply):
    return text(reply["parts"]).replace("\u00a0", " ")


def act(lanes, what, **state):
    return lanes.ask("action", state, ["detect", what])


def weaker(lanes, burst, **state):
    """The settings after “Find weaker ones like this”, and what it says."""
    reply = act(lanes, "weaker:{}:{}".format(*burst), **state)
    return state | reply["patch"], reply["notes"]


def labelled(truth, name):
    return [(each.start, each.stop) for each in truth if each.label.partition(",")[0] == name]


def test_the_example_gives_its_visible_bursts_and_its_carrier_apart(lanes, truth):
    reply = answer(lanes)
    visible = [each for each in truth if each.label.endswith("dB") and "weak" not in each.label]
    assert np.array(spans(reply)) == approx(np.array([(a.start, a.stop) for a in visible]), abs=1000)
    for each, low, high in zip(visible, reply["listing"]["low"], reply["listing"]["high"], strict=True):
        assert each.low < 433.92e6 + 1e3 * (low + high) / 2 < each.high
    assert [each["frequency"] for each in reply["listing"]["carriers"]] == approx([-226], abs=3)
    assert "8 bursts" in words(reply) and "1 steady carrier" in words(reply)


def test_the_beacons_copies_are_too_weak_to_see(lanes, truth):
    heat = answer(lanes, "detect_picture")["figures"]["spectrogram"]["data"][0]
    power, samples = np.array(heat["z"]), np.array(heat["x"]) * 500_000
    for start, stop in labelled(truth, "weak beacon"):
        within = power[:, (start < samples) & (samples < stop)]
        before = power[:, (2 * start - stop < samples) & (samples < start)]
        # The rise is lost both in the colour scale and in the speckle of the noise.
        rise = within.mean() - before.mean()
        assert rise < 0.02 * (heat["zmax"] - heat["zmin"]) and rise < before.std(axis=1).mean() / 2


@pytest.mark.slow
def test_finding_weaker_ones_turns_up_those_copies_and_nothing_else_new(lanes, truth):
    state, notes = weaker(lanes, spans(answer(lanes))[0])
    reply = answer(lanes, "detect_scan", **state)
    new = np.array(spans(reply))[reply["listing"]["isNew"]]
    assert new == approx(np.array(labelled(truth, "weak beacon")), abs=3 * state["detect_n"])
    assert "3 of them new" in words(reply) and "in line with the 1 % promised" in words(reply)
    assert not notes and "warning" not in str(reply["parts"]["detect-sentence"])
    assert "nine blocks in ten takes an SNR" in text(lanes.finish("detect_weak", **state)["parts"])
    assert not any(answer(lanes, "detect_scan", **state | {"detect_use": "simple"})["listing"]["isNew"])


@pytest.mark.slow
def test_the_plots_quick_prediction_is_close_to_the_exact_one_for_a_narrow_burst(truth):
    x, [(start, _)] = rec.example_recording(), labelled(truth, "keyed message")
    marks, burst = rec.propose_stretches(x), (start, start + 16_000)
    noise = rec.fit_noise(x[slice(*marks.noise)], order=4)
    given = x, rec.fit_signal(x[slice(*burst)], noise, order=4), -13, Ratio(16), 1024
    where = {"burst": burst, "quiet": marks.quiet, "false_alarm": 0.01, "noise": noise, "at": [-20, -17, -14]}
    exact = rec.sensitivity(*given, **where).predicted
    assert rec.sensitivity(*given, **where, quick=True).predicted == approx(exact, abs=1e-3)
    assert exact[0] < 0.5 < exact[-1]


def test_a_link_to_that_result_gives_it_again(lanes):
    state, _ = weaker(lanes, spans(answer(lanes))[0])
    linked = {name: value for name, value in state.items() if SETTINGS[name].linked and value is not None}
    opened = lanes.ask("action", {}, ["open", urlencode(linked)])["patch"]
    assert (
        answer(lanes, "detect_scan", **opened)["listing"] == answer(lanes, "detect_scan", **state)["listing"]
    )


@pytest.mark.parametrize(
    ("query", "task"),
    [
        ("v=1&view=detect", None),
        ("v=1&view=detect&detect_n=256", "weaker"),
        ("v=1&view=detect&detect_for=model&a=0.8", "weaker"),
        ("v=1&view=detect&detect_n=256&detect_task=bursts", "bursts"),
        ("v=1&view=detect&find_shortest=5+ms", None),
    ],
)
def test_an_old_link_to_a_scan_still_opens_on_it(lanes, query, task):
    reply = lanes.ask("action", {}, ["open", query])
    assert reply["patch"].get("detect_task") == task and not reply["notes"]
    assert "detect_gap" not in reply["patch"] and SETTINGS["detect_gap"].default == 0


def test_weak_copies_are_found_in_an_upload_with_no_annotations(app, lanes, truth):
    state = {"recording": upload(app, "a_500k.cf32", cf32(rec.example_recording()[:]))}
    state, _ = weaker(lanes, spans(answer(lanes, **state))[0], **state)
    reply = answer(lanes, "detect_scan", **state)
    new = np.array(spans(reply))[reply["listing"]["isNew"]]
    assert new == approx(np.array(labelled(truth, "weak beacon")), abs=4 * state["detect_n"])


def test_the_mark_keeps_clear_of_other_bursts_or_says_that_it_cannot(lanes, truth):
    found = spans(answer(lanes))
    [siren], [sweep] = labelled(truth, "siren"), labelled(truth, "sweep")
    state, notes = weaker(lanes, found[4])
    start, stop = map(int, state["example_signal"].split(","))
    assert siren[0] <= start < stop <= siren[1] and min(stop, sweep[1]) - max(start, sweep[0]) < 500
    assert not notes and "Another burst is on at the same time" in weaker(lanes, found[5])[1][0]


def test_a_burst_of_the_noises_own_colour_is_not_left_to_the_ratio_detector(app, lanes):
    x = capture(bursts=[])
    x[50_000:60_000] *= 3
    x[150_000:160_000] *= 1.3
    state = {"recording": upload(app, "a_100k.cf32", cf32(x))}
    state, _ = weaker(lanes, (50_000, 60_000), **state)
    found = spans(answer(lanes, "detect_scan", **state))
    assert np.array(found) == approx(np.array([(50_000, 60_000), (150_000, 160_000)]), abs=state["detect_n"])


def test_the_chosen_settings_are_valid():
    rng = np.random.default_rng(0)
    for _ in range(200):
        samples = int(2 ** rng.uniform(11, 26))
        burst = int(2 ** rng.uniform(5, np.log2(samples)))
        chosen = scan_settings(burst, int(rng.uniform(0, samples - burst)))
        assert all(SETTINGS[name].check(value) == value for name, value in chosen.items())
        assert chosen["detect_n"] == 16 or chosen["detect_shortest"] * chosen["detect_n"] < burst


@pytest.mark.parametrize(
    ("state", "given"),
    [
        ({"find_shortest": "50 ms"}, {"shortest": 0.05}),
        ({"find_shortest": "25000 samples", "find_false": 100}, {"shortest": 0.05, "false_per_hour": 100}),
        ({"find_gap": "0"}, {"longest_gap": 0}),
        ({"find_low": "−100", "find_high": "0"}, {"band": (-1e5, 0)}),
        ({"find_low": "434.02 MHz", "find_high": "9 GHz"}, {"band": (1e5, 2.5e5)}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_settings_in_users_terms_reach_the_search_and_copy_python(lanes, state, given, tmp_path):
    wanted = [(each.start, each.stop) for each in rec.find_bursts(rec.example_recording(), **given)]
    replies = [answer(lanes, lane, **state) for lane in ("detect_source", "detect_bursts", "detect_picture")]
    assert spans(replies[1]) == wanted != spans(answer(lanes))
    (tmp_path / "script.py").write_text("".join(each["python"] for each in replies), encoding="utf-8")
    made = runpy.run_path(str(tmp_path / "script.py"))
    assert [(each.start, each.stop) for each in made["bursts"]] == wanted
    assert act(lanes, "bursts:csv", **state)["download"]["text"].splitlines() == made["rows"]


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"find_shortest": "soon"}, "such as 5 ms"),
        ({"find_gap": "-1"}, "a length of time"),
        ({"find_low": "5 ms"}, "a frequency"),
        ({"find_low": "50", "find_high": "20"}, "must start below its end"),
        ({"find_low": "300"}, "−250\u00a0kHz to 250\u00a0kHz"),
    ],
    ids=range(5),
)
def test_a_bad_setting_gets_its_cause_and_the_scan_says_where_it_is(lanes, state, cause):
    error = lanes.ask("detect_bursts", state)["error"]
    assert cause in error["message"] and set(state) <= set(error["settings"])
    assert "under “All bursts”" in lanes.ask("detect_scan", state)["error"]["message"]


def test_a_unit_needs_a_sample_rate(app, lanes):
    state = {"recording": upload(app, "a.cf32", cf32(writers.scene()), sample_rate=1)}
    error = lanes.ask("detect_bursts", state | {"find_gap": "1 s"})["error"]
    assert "sample rate is unknown" in error["message"] and "Hz" not in words(answer(lanes, **state))
    assert [len(spans(answer(lanes, **state, find_shortest=each))) for each in ("3000", "5000")] == [1, 0]


@pytest.mark.parametrize(
    "which", ["", "5", "a:b", "9:3", "-1:5", "0:750001", "1" * 5000 + ":2", "²:³"], ids=len
)
def test_a_burst_that_is_not_there_is_refused(lanes, which):
    assert "burst" in act(lanes, f"weaker:{which}")["error"]["message"]


def test_no_burst_and_too_few_samples_are_said(app, lanes):
    state = {"recording": upload(app, "a_100k.cf32", cf32(capture(bursts=[])))}
    assert "no burst" in words(answer(lanes, **state)) and "Use the defaults" not in words(
        answer(lanes, **state)
    )
    assert "Use the defaults" in words(answer(lanes, find_shortest="1 s"))
    short = upload(app, "a_100k.cf32", cf32(capture(bursts=[], size=1500)))
    assert "at least 2,000 samples" in words(answer(lanes, recording=short))


def test_the_examples_truth_is_drawn_only_on_request(lanes):
    def names(**state):
        return [
            each["name"]
            for each in answer(lanes, "detect_picture", **state)["figures"]["spectrogram"]["data"]
        ]

    assert len(names()) == 1 and names(example_truth=True)[1:] == ["The file’s annotations"]


def test_the_examples_samples_are_given_out_since_the_browser_has_no_copy(app):
    client = app.server.test_client()
    given = np.frombuffer(client.get("/recording/example?start=100&stop=300").data, "<c8")
    assert np.array_equal(given, rec.example_recording()[100:300])


def test_the_four_lists_hold_what_the_page_shows(lanes, tmp_path):
    shown = np.array(spans(answer(lanes)))
    files = {kind: act(lanes, f"bursts:{kind}")["download"] for kind in ("csv", "sigmf", "audacity", "raven")}
    lines = {kind: each["text"].splitlines() for kind, each in files.items()}
    assert len({each["name"] for each in files.values()}) == 4

    assert np.array_equal(np.loadtxt(lines["csv"][1:], int, delimiter=",", usecols=(0, 1)), shown)
    assert np.loadtxt(lines["audacity"][::2], delimiter="\t", usecols=(0, 1)) == approx(shown / 5e5)
    heading, *rows = (line.split("\t") for line in lines["raven"])
    ends = [[float(row[heading.index(f"{end} Time (s)")]) for end in ("Begin", "End")] for row in rows]
    assert np.array(ends) == approx(shown / 5e5)
    rec.example_recording(tmp_path / "example")
    (path := tmp_path / files["sigmf"]["name"]).write_text(files["sigmf"]["text"])
    marks = {(each.start, each.stop) for each in rec.read_recording(path).annotations}
    assert marks >= set(map(tuple, shown.tolist()))


@pytest.mark.parametrize(
    ("name", "write", "answers"),
    [
        ("a.flac", lambda x: writers.by_soundfile(x.real, "FLAC"), {}),
        ("a_250k.cs16.xz", lambda x: lzma.compress(writers.stored(x, "i16")), {}),
        ("a.sdriq", writers.sdriq, {}),
        ("a_250k.cs16", lambda x: b"\xfe" * 1001 + writers.stored(x, "i16"), {"header_bytes": 1001}),
    ],
    ids=["flac", "xz", "sdriq", "header"],
)
def test_other_containers_and_a_skipped_header_give_the_same_burst(app, lanes, name, write, answers):
    state = {"recording": upload(app, name, write(writers.scene()), **answers)}
    assert spans(answer(lanes, **state)) == [approx(writers.BURST, abs=200)]
    assert not answer(lanes, "detect_source", **state)["parts"]["detect-faults"]


def test_sigmf_opens_beside_the_users_own_file(app, lanes, tmp_path):
    content = writers.wav(writers.scene())
    reply = act(lanes, "bursts:sigmf", recording=upload(app, "my IQ take.wav", content))
    whole = rec.read_recording(writers.written(tmp_path / "my IQ take.wav", content))
    (path := tmp_path / reply["download"]["name"]).write_text(reply["download"]["text"])
    described = rec.read_recording(path)
    assert np.array_equal(described[:], whole[:]) and not reply["notes"]
    assert [(each.start, each.stop) for each in described.annotations] == [approx(writers.BURST, abs=200)]


def test_sigmf_that_would_not_open_says_so(app, lanes):
    table = "\n".join(f"{value:.5f}" for value in writers.scene().real).encode()
    reply = act(lanes, "bursts:sigmf", recording=upload(app, "a.csv", table))
    assert "SigMF cannot" in (reply["error"]["message"] if "error" in reply else reply["notes"][0])


def test_the_scan_says_what_it_passes_over_and_when_it_misses_its_own_signal(lanes):
    state, _ = weaker(lanes, spans(answer(lanes))[0])
    assert "passed over" in text(answer(lanes, "detect_scan", **state)["parts"]["detect-promise"])
    faint = {"signal_from": 1.265, "signal_to": 1.285, "detect_alpha": 1e-12, "detect_n": 16, "detect_m": 4}
    faint |= {"detect_promise": "block"}
    assert "does not find the stretch" in words(answer(lanes, "detect_scan", **state | faint))
