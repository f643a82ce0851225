"""The Detect view, asked for as the page asks, against the library and against what was planted."""

import io
import json
import re
import runpy
import tarfile
from dataclasses import replace

import numpy as np
import pytest
import sigmf
from pytest import approx
from scipy.io import wavfile

from app import create_app
from callbacks.dispatch.controls import Controls
from callbacks.hosting.options import ServerOptions
from callbacks.routing import LANES
from detection_core import IQ, GaussMarkov, Ratio, Simple, Tuned, error_exponents, load_design
from detection_core import recordings as rec
from layouts.controls.settings import SETTINGS
from layouts.views.detect.source import LARGEST, LOST
from tests.captures import BURSTS, RATE, capture, cf32, post, sigmf_meta, upload
from tests.lanes import Lanes, text

# In the order in which the page joins their scripts.
PAGE = ["detect_source", "detect_scan", "detect_picture", "detect_weak"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("recordings") / "kept"


@pytest.fixture(scope="module")
def app(folder):
    return create_app(ServerOptions(recordings_folder=str(folder)))


@pytest.fixture(scope="module")
def lanes(app):
    return Lanes.of(app)


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def act(lanes, what, **state):
    return lanes.ask("action", state, ["detect", what])


def words(shown):
    return text(shown["parts"]).replace("\u00a0", " ")


def events_of(lanes, **state):
    rows = act(lanes, "events:csv", **state)["download"]["text"].splitlines()[1:]
    return [tuple(map(int, row.split(",")[:2])) for row in rows]


@pytest.fixture(scope="module")
def example():
    x = rec.example_recording()
    marks = rec.propose_stretches(x)
    noise = rec.fit_noise(x[slice(*marks.noise)])
    return x, marks, noise, rec.fit_signal(x[slice(*marks.signal)], noise)


def test_every_lane_is_in_the_script():
    assert {name for name in LANES if name.startswith("detect_")} == {*PAGE, "detect_bursts"}


def test_the_example_is_labelled_as_simulated(lanes):
    assert "Simulated example" in words(lanes.finish("detect_source"))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "m", "alpha"), [(64, 4, 0.01), (256, 16, 0.05), (100, 1, 0.1)])
def test_the_counts_are_those_of_a_plain_scan(lanes, example, n, m, alpha):
    x, marks, noise, signal = example
    state = {"detect_n": n, "detect_m": m, "detect_alpha": alpha, "detect_doubt": 0, "detect_shortest": 1}
    said, known = words(lanes.finish("detect_scan", **state)), replace(noise, uncertainty_db=0)
    starts = np.arange(len(x) // n) * n
    unseen = np.any([(starts - 32 >= a) & (starts + n <= b) for a, b in marks.quiet], axis=0)
    assert f"counted in {unseen.sum():,} blocks" in said
    for role, name, detector in (
        ("simple", "Simple", Simple()),
        ("banded", "Tuned", Tuned(m)),
        ("ratio", "Ratio", Ratio(m)),
    ):
        found = rec.scan(x, signal, -5, detector, n, false_alarm=alpha, noise=known)
        assert f"{name} {found.signal_present[unseen].sum()} " in said
        assert events_of(lanes, detect_use=role, **state) == [
            (each.start, each.stop) for each in found.events
        ]


def test_a_broken_promise_is_explained_with_a_remedy(app, lanes):
    x = capture()
    x[140_000:] *= 1.12
    state = {"recording": upload(app, "a_100k.cf32", cf32(x)), "noise_from": 0, "noise_to": 0.5}
    said = words(lanes.finish("detect_scan", **state, detect_use="simple"))
    assert "well over the 1 % promised" in said and said.count("Too many") == 2 and "Holds" in said
    assert (
        "Simple and tuned: False alarms come more often than promised. The level of the noise drifts" in said
    )
    assert "Use the ratio detector" in said
    allowed = float(said.partition("Allow for ±")[2].split()[0])
    assert (
        "Too many" not in words(lanes.finish("detect_scan", **state, detect_doubt=allowed)) and allowed < 1.5
    )


def test_an_hourly_promise_raises_the_thresholds_in_rough_noise(app, lanes):
    x = capture() * np.repeat(np.exp(0.1 * np.random.default_rng(1).normal(size=3125)), 64)
    state = {"recording": upload(app, "a_100k.cf32", cf32(x)), "detect_use": "simple", "detect_shortest": 1}
    state |= {"detect_promise": "hour", "detect_doubt": 0}
    assert "thresholds are raised (simple" in words(lanes.finish("detect_scan", **state))
    assert events_of(lanes, **state, detect_gap=3) == [approx(each, abs=256) for each in BURSTS]


def test_a_rate_too_low_to_check_is_not_said_to_hold(lanes):
    said = words(lanes.finish("detect_scan", detect_alpha=1e-6, detect_n=1024))
    assert "too little quiet noise to confirm the 10⁻⁶" in said and "Holds" not in said


def archive(file):
    with tarfile.open(fileobj=file, mode="w") as tar:
        for name, content in {"a/a.sigmf-data": cf32(capture()), "a/a.sigmf-meta": sigmf_meta()}.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))


def pairs(x):
    return np.c_[x.real, x.imag]


FILES = {
    "g001_433.92M_100k.cu8": lambda: (pairs(capture()) * 127.5 + 128).astype("u1").tobytes(),
    "IQ.wav": lambda: saved(lambda file: wavfile.write(file, RATE, (pairs(capture()) * 2**15).astype("i2"))),
    "mono.wav": lambda: saved(lambda file: wavfile.write(file, RATE, capture(False).astype("f4"))),
    "a.npy": lambda: saved(lambda file: np.save(file, capture())),
    "a.csv": lambda: saved(lambda file: np.savetxt(file, capture(False), "%.5f")),
    "a.sigmf": lambda: saved(archive),
    "a.sigmf-data": lambda: cf32(capture()),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_the_planted_bursts_are_found_in_each_format(app, lanes, name):
    recording = upload(app, name, FILES[name](), sigmf_meta() if name.endswith("-data") else None)
    found = events_of(lanes, recording=recording, detect_alpha=1e-3, detect_use="banded")
    assert np.array(found) == approx(np.array(BURSTS), abs=64)
    for lane in PAGE:
        assert lanes.finish(lane, recording=recording)["python"]


CASES = [
    (None, {"detect_promise": "hour"}),
    (None, {"detect_n": 100, "detect_times": "0.25,0.31", "detect_band": "-130,-80", "detect_doubt": 0.3}),
    (None, {"detect_for": "model", "centre": 0.1, "noise_from": 0.16, "noise_to": 0.25, "signal_to": 0.45}),
    ("it's print(1).cf32", {"noise_from": 0, "noise_to": 2, "signal_from": 0.65, "signal_to": 0.75}),
    ("mono.wav", {"detect_m": 16, "detect_band": "20,30"}),
    ("a.sigmf-data", {"detect_use": "simple"}),
]


@pytest.mark.filterwarnings("ignore::detection_core.ReadWarning")
@pytest.mark.parametrize(("name", "state"), CASES, ids=range(len(CASES)))
@pytest.mark.slow
def test_copy_python_gives_every_plot_and_the_events(app, lanes, name, state, tmp_path, monkeypatch):
    if name:
        content, meta = FILES.get(name, FILES["a.sigmf-data"])(), sigmf_meta()
        (tmp_path / name).write_bytes(content)
        (tmp_path / "a.sigmf-meta").write_bytes(meta)
        more = {"meta": meta} if name.endswith("-data") else {"sample_rate": RATE}
        state = state | {"recording": upload(app, name, content, **more)}
    answers = [lanes.finish(lane, **state) for lane in PAGE]
    script = "".join(each["python"] for each in answers)
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    made = runpy.run_path("script.py")
    figures = {name: figure["data"] for each in answers for name, figure in each["figures"].items()}
    heat, picture = figures["spectrogram"][0], made["picture"]
    rows = np.isin(np.round(picture.frequencies), np.round(1e3 * np.array(heat["y"])))
    assert np.array(heat["z"]) == approx(picture.power_db[rows], abs=0.0501)
    assert heat["x"] == approx(picture.times)
    lines = [each for each in figures["statistic"] if "hovertemplate" in each]
    chosen = lines[0 if state.get("detect_use") == "simple" else 2]
    assert np.array(chosen["y"], float) == approx(made["trace"].high, rel=1e-4, abs=1e-4, nan_ok=True)
    curves = [made[f"{role}_curve"] for role in ("simple", "banded", "ratio")]
    wanted = [100 * rates for each in curves for rates in (each.predicted, each.measured)]
    drawn = [each["y"] for each in figures["weak"]]
    assert np.array(drawn, float) == approx(np.array(wanted), abs=1e-3, nan_ok=True)
    assert (events := events_of(lanes, **state))
    assert [tuple(map(int, row.split(",")[:2])) for row in made["rows"][1:]] == events
    assert not name or json.loads(state["recording"])["data"] not in json.dumps(answers)


def test_copy_python_searches_only_the_part_that_was_opened(app, lanes, tmp_path, monkeypatch):
    (tmp_path / "a_100k.cf32").write_bytes(content := cf32(capture()))
    answer = lanes.ask(
        "detect_bursts", {"recording": upload(app, "a_100k.cf32", content[:800_000], cut=True)}
    )
    monkeypatch.chdir(tmp_path)
    exec(answer["python"], made := {})
    assert [each.start for each in made["bursts"]] == answer["listing"]["start"] and len(made["bursts"]) == 1


def test_two_users_with_files_of_one_name_get_their_own_results(app, lanes):
    for bursts in (BURSTS, BURSTS[:1]):
        state = {"recording": upload(app, "a_100k.cf32", cf32(capture(bursts=bursts)))}
        assert len(lanes.ask("detect_bursts", state)["listing"]["start"]) == len(bursts)
        assert len(events_of(lanes, **state)) == len(bursts)


@pytest.mark.parametrize("kept", [0, 0.5])
def test_results_that_a_crash_has_cut_short_are_worked_out_again(lanes, folder, kept):
    before = [lanes.finish(lane) for lane in ("detect_bursts", "detect_scan")]
    for path in list(folder.glob("*.kept")):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [lanes.finish(lane) for lane in ("detect_bursts", "detect_scan")] == before


def test_an_hourly_promise_lists_no_false_event_however_short_an_event_may_be(lanes, example):
    truth = [each for each in example[0].annotations if each.label not in ("steady carrier", "click")]
    for rule in ({"detect_shortest": 1}, {}, {"detect_gap": 5}):
        events = events_of(lanes, detect_promise="hour", **rule)
        assert events and all(any(each.start < b and a < each.stop for each in truth) for a, b in events)
    assert "at most 1 false event an hour" in words(lanes.finish("detect_scan", detect_promise="hour"))


def test_zooming_brings_finer_detail(lanes):
    def steps(**state):
        heat = lanes.finish("detect_picture", **state)["figures"]["spectrogram"]["data"][0]
        line = next(
            e
            for e in lanes.finish("detect_scan", **state)["figures"]["statistic"]["data"]
            if "hovertemplate" in e
        )
        return [np.diff(each).mean() for each in (heat["x"], heat["y"], line["x"])]

    whole, near = steps(), steps(detect_times="0.3,0.375", detect_band="20,80")
    assert near == approx([whole[0] / 20, whole[1] / 8, 64 / 500_000]) and whole[2] > 4 * near[2]


@pytest.mark.parametrize("times", ["-5,-4", "9,10", "0,1e-300", "-1e308,1e308"])
@pytest.mark.parametrize("band", ["", "-9e9,-8e9", "1e-9,2e-9", "400,500"])
@pytest.mark.slow
def test_a_zoom_past_the_ends_still_shows_something(lanes, times, band):
    for lane in ("detect_picture", "detect_scan"):
        assert lanes.finish(lane, detect_times=times, detect_band=band)["figures"]


def test_annotations_lie_where_the_file_puts_them_and_stay_text(app, lanes):
    label = '<a href="x">$a$</a> var(--ink)'
    mark = {"core:sample_start": 1000, "core:sample_count": 500, "core:label": label}
    mark |= {"core:freq_lower_edge": 1e8 + 2e4, "core:freq_upper_edge": 1e8 + 3e4}
    recording = upload(app, "a.sigmf-data", cf32(capture()), sigmf_meta(annotations=[mark]))
    made = lanes.finish("detect_picture", recording=recording)["figures"]["spectrogram"]
    drawn = made["data"][1]
    assert drawn["x"][:2] == approx([0.01, 0.015]) and drawn["y"][1:3] == approx([20, 30])
    assert not set("<$(") & set(drawn["hovertext"][0] + made["layout"]["annotations"][0]["text"])


def test_the_events_open_in_the_sigmf_package(lanes, tmp_path):
    download = act(lanes, "events:sigmf")["download"]
    rec.example_recording(tmp_path / "example")
    assert download["name"] != "example.sigmf-meta"
    (path := tmp_path / download["name"]).write_text(download["text"])
    marks = sigmf.fromfile(str(path)).get_annotations()
    spans = [
        (each["core:sample_start"], each["core:sample_start"] + each["core:sample_count"]) for each in marks
    ]
    assert spans == events_of(lanes) and spans


@pytest.mark.parametrize("role", ["simple", "banded", "ratio"])
def test_the_exported_design_finds_the_same_events(lanes, example, role):
    design = load_design(io.StringIO(act(lanes, "json", detect_use=role)["download"]["text"]))
    scanner = rec.Scanner(design.realisation)
    found = [(each.start, each.stop) for each in (*scanner.feed(example[0][:]), *scanner.finish())]
    assert (
        found == events_of(lanes, detect_use=role, detect_shortest=1) and design.realisation.taps.size == 33
    )
    for kind in ("csv", "py", "m"):
        assert act(lanes, kind, detect_use=role)["download"]["text"] == design.text(kind)


def test_the_fits_reach_the_other_views_whole(lanes, example):
    x, marks, noise, signal = example
    answer = act(lanes, "send", centre=0.2)
    scenario = Controls({"centre": 0.2} | answer["patch"]).scenario()
    assert (scenario.signal, scenario.receiver.noise.shape) == (signal, noise.shape)
    assert scenario.receiver.noise.uncertainty_db == approx(noise.uncertainty_db, abs=0.005)
    assert scenario.snr_db == approx(rec.measure_snr(x[slice(*marks.signal)], noise), abs=0.01)
    are = error_exponents(signal, scenario.snr_db, Simple(), noise=replace(noise, uncertainty_db=0)).are
    assert f"{are:.4f}" in text(lanes.finish("compare", **answer["patch"] | {"uncertainty": 0})["parts"])


@pytest.mark.parametrize("iq", [True, False])
def test_white_fits_can_be_sent(app, lanes, iq):
    x = np.random.default_rng(1).normal(size=(60_000, 2)).view(complex)[:, 0]
    x[30_000:40_000] *= 2
    recording = upload(app, "a.npy", saved(lambda file: np.save(file, x if iq else x.real)))
    scenario = Controls(act(lanes, "send", recording=recording)["patch"]).scenario()
    assert scenario.signal.iq == iq and scenario.snr_db == approx(10 * np.log10(3), abs=0.3)
    said = words(lanes.finish("detect_scan", recording=recording))
    assert (
        "Use the tuned detector" if "The ratio detector finds" in said else "no ratio detector here"
    ) in said
    said = words(lanes.finish("detect_scan", recording=recording, detect_for="model"))
    assert re.search("not like the model. The (tuned|simple) detector finds 100 %", said)


def test_the_signal_may_be_the_sidebars_model(lanes, example):
    x, _, noise, _ = example
    found = rec.scan(x, IQ(GaussMarkov(0.8), -0.17), -5, Ratio(4), 64, false_alarm=0.01, noise=noise).events
    events = events_of(lanes, detect_for="model", a=0.8, centre=-0.17, detect_shortest=1, noise="file")
    assert events == [(each.start, each.stop) for each in found]


def test_with_no_burst_only_the_simple_detector_runs(app, lanes):
    state = {"recording": upload(app, "a_100k.cf32", cf32(capture(bursts=[])))}
    assert "No burst stands out, so only the simple" in words(lanes.finish("detect_scan", **state))
    assert "Mark a signal" in words(lanes.finish("detect_weak", **state))
    marked = words(lanes.finish("detect_scan", **state, signal_from=1.5, signal_to=1.6))
    assert "holds nothing beyond the noise" in marked
    assert "no fitted signal" in act(lanes, "send", **state)["error"]["message"]
    assert "Ratio" in words(lanes.finish("detect_scan", **state, detect_for="model"))


def test_false_alarms_are_never_counted_on_fitted_noise(app, lanes):
    recording = upload(app, "a_100k.cf32", cf32(capture(bursts=[])))
    said = words(lanes.finish("detect_scan", recording=recording, noise_from=0, noise_to=2))
    assert "second half is kept from the fit" in said and "counted in 1,562 blocks" in said


def test_an_offset_clipping_and_gaps_are_reported(app, lanes):
    x = pairs(capture() + 0.05).clip(-0.2, 0.2)
    x[150_000:151_000] = 0
    recording = upload(app, "a_100k.cf32", x.astype("<f4").tobytes()[:-3])
    said = words(lanes.finish("detect_source", recording=recording))
    assert all(
        each in said
        for each in ("DC offset of about 0.0", "are clipped", "1,000 samples in 1 gap", "last sample")
    )
    drawn = lanes.finish("detect_scan", recording=recording, detect_times="1.49,1.52")["figures"]["statistic"]
    assert None in next(each["y"] for each in drawn["data"] if "hovertemplate" in each)


def test_an_unknown_type_and_rate_are_asked_for(app, lanes):
    answers = {}
    for option, value in (("datatype", "cf32"), ("sample_rate", 250_000)):
        asked = lanes.ask("detect_source", {"recording": upload(app, "a.bin", cf32(capture()), **answers)})
        first = asked["parts"]["detect-question"]["props"]["children"][1]["props"]["children"][0]["props"]
        assert (first["data-option"], json.loads(first["data-value"])) == (option, value)
        answers[option] = value
    recording = upload(app, "a.bin", cf32(capture()), cut=True, **answers)
    said = words(lanes.finish("detect_source", recording=recording))
    assert "800 ms at 250 kS/s" in said and "find a.bin --datatype=cf32 --sample-rate=250000" in said


@pytest.mark.parametrize(
    ("name", "content", "meta", "cause"),
    [
        ("a_250k.cu8", b"", None, "is empty"),
        ("a_250k.cs16", b"ab", None, "cut short"),
        ("a_250k.cu8", bytes(range(100)), None, "only 50 sample"),
        ("a.sigmf-data", bytes(8000), b'{"global": {', "cut short or is not JSON"),
        ("a.sigmf", saved(archive)[:20_000], None, "ends before its metadata"),
        ("IQ.wav", FILES["IQ.wav"]()[:30], None, "cut short"),
        ("a_250k.cf32", FILES["g001_433.92M_100k.cu8"](), None, "cu8"),
        ("a_250k.cu8", b"\x1f\x8b\x08" + bytes(999), None, "compressed"),
    ],
    ids=range(8),
)
def test_a_bad_file_gets_its_cause(app, lanes, folder, name, content, meta, cause):
    answer = lanes.ask("detect_source", {"recording": upload(app, name, content, meta)})
    said = answer["error"]["message"] if "error" in answer else text(answer["parts"]["detect-question"])
    assert cause in said and str(folder) not in said


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"noise_from": 1.4}, "noise stretch must start before it stops"),
        ({"signal_from": 5, "signal_to": 6}, "within the recording’s 1.5"),
        ({"noise_from": 0, "noise_to": 1e-5}, "The noise cannot be fitted. The stretch has 5 samples"),
        ({"signal_from": 0.3, "signal_to": 0.30001}, "The signal cannot be fitted"),
        ({"detect_for": "model", "signal": "file"}, "No file is loaded"),
    ],
    ids=range(5),
)
def test_a_bad_mark_gets_its_cause(lanes, state, cause):
    assert cause in lanes.ask("detect_scan", state)["error"]["message"]


def test_a_constant_recording_is_drawn_and_asks_for_a_mark(app, lanes):
    state = {"recording": upload(app, "a.npy", saved(lambda file: np.save(file, np.zeros(5000))))}
    assert lanes.finish("detect_picture", **state)["figures"]
    assert "No steady, quiet stretch" in lanes.ask("detect_scan", state)["error"]["message"]


@pytest.mark.parametrize(
    "corner", [{"detect_n": 8, "detect_m": 16}, {"detect_n": 16_384, "detect_m": 1}], ids=str
)
@pytest.mark.parametrize("ends", [(1e-12, -20), (0.1, 20)], ids=str)
@pytest.mark.slow
def test_the_ends_of_the_views_own_sliders(lanes, corner, ends):
    for lane in ("detect_scan", "detect_weak"):
        said = words(lanes.finish(lane, detect_alpha=ends[0], detect_snr=ends[1], **corner))
        assert said and "nan" not in said


@pytest.mark.slow
def test_damaged_requests_are_refused(app, lanes):
    for token in (3, -1, True, 0.5, "x", [[1]]):
        assert "damaged" in lanes.ask("detect_weak", {}, token)["error"]["message"]
    assert "no download called" in act(lanes, "exe")["error"]["message"]
    good = json.loads(upload(app, "a.csv", FILES["a.csv"]()))
    for change in (
        {"data": "../x"},
        {"data": ""},
        {"answers": {"metadata": "x"}},
        {"answers": {"centre": {}}},
    ):
        assert (
            "damaged"
            in lanes.ask("detect_source", {"recording": json.dumps(good | change)})["error"]["message"]
        )
    for option in ("datatype", "sample_rate", "channel", "iq", "member", "sheet", "decimal", "suspects"):
        state = {"recording": json.dumps(good | {"answers": {option: ["a", 1]}})}
        assert "fault of ours" not in str(lanes.ask("detect_source", state))


@pytest.mark.slow
def test_another_worker_serves_the_upload_and_a_lost_one_is_named(app, lanes, folder):
    content = cf32(capture())
    state = {"recording": upload(app, "a_100k.cf32", content)}
    before, key = (
        lanes.finish("detect_scan", **state),
        {"X-Recording-Key": json.loads(state["recording"])["data"]},
    )
    other = Lanes.of(create_app(ServerOptions(recordings_folder=str(folder))))
    assert other.finish("detect_scan", **state) == before
    app.server.test_client().delete("/recording", headers=key)
    assert {other.ask(lane, state)["error"]["message"] for lane in PAGE} == {LOST}
    assert post(app, content, **key).status_code == 200 and other.finish("detect_scan", **state) == before


def test_a_slider_does_not_read_the_samples(app, lanes, monkeypatch):
    state = {"recording": upload(app, "a_100k.cf32", cf32(capture()))}
    lanes.finish("detect_scan", **state)
    monkeypatch.delattr("callbacks.views.detect.opened.OpenRecording.recording")
    for change in ({"detect_n": 512}, {"detect_m": 16}, {"detect_alpha": 1e-4}, {"detect_doubt": 1}):
        assert lanes.finish("detect_scan", **state, **change)["figures"]


def test_the_route_refuses_what_it_should(app):
    assert "larger than 64 MB" in post(app, bytes(LARGEST + 1)).json["error"]["message"]
    assert post(app, b"x", **{"Content-Type": "text/plain"}).status_code == 415
    assert post(app, b"x", **{"X-Recording-Key": "../x"}).status_code == 400


def test_no_link_can_carry_a_recording(lanes):
    private = {
        "recording",
        "detect_times",
        "detect_band",
        "noise_from",
        "noise_to",
        "signal_from",
        "signal_to",
    }
    assert not any(SETTINGS[name].linked for name in private)
    assert lanes.ask("action", {}, ["open", "view=detect&detect_n=256&recording=x"])["patch"] == {
        "view": "detect",
        "detect_n": 256,
        "detect_task": "weaker",
    }


def test_an_early_carrier_at_the_centre_is_an_event_and_not_the_offset(app, lanes):
    x = capture(bursts=[], size=400_000)
    x[2048:27_008] += 0.5
    x[300_032:320_000] += 0.5
    state = {"recording": upload(app, "a_100k.cf32", cf32(x)), "detect_use": "simple"}
    assert np.ravel(events_of(lanes, **state)) == approx([2048, 27_008, 300_032, 320_000], abs=64)
    assert "DC offset" not in words(lanes.finish("detect_source", **state))
    found = events_of(lanes, **state | {"detect_use": "ratio"})
    assert np.ravel(found) == approx([2048, 27_008, 300_032, 320_000], abs=64)
    assert "Ratio" in words(lanes.finish("detect_scan", **state))


def test_unsigned_bytes_about_their_own_middle_have_no_offset_to_report(app, lanes):
    codes = np.round(capture().view(float) * 127.5 + 127.5).astype(np.uint8)
    state = {"recording": upload(app, "a_100k.cu8", codes.tobytes())}
    assert "DC offset" not in words(lanes.finish("detect_source", **state))


@pytest.mark.slow
def test_bursts_that_the_shortest_length_hides_are_mentioned(app, lanes):
    x = capture(bursts=[(at, at + 6000) for at in (100_000, 130_000, 160_000)])
    said = words(lanes.finish("detect_scan", recording=upload(app, "a_100k.cf32", cf32(x)), detect_n=8192))
    assert "Left out: 3 events of under 3 blocks, more than false alarms explain" in said
    assert "false alarms explain" not in words(lanes.finish("detect_scan"))


def test_times_without_a_unit_suggest_the_rate(app, lanes):
    table = "time,v\n" + "".join(f"{at / 250e3:.6f},{v:.5f}\n" for at, v in enumerate(capture(False)[:900]))
    said = words(lanes.finish("detect_source", recording=upload(app, "a.csv", table.encode())))
    assert "250 kS/s, if its times are in seconds" in said
