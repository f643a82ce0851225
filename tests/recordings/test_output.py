"""What a scan writes: nothing is lost, and the SigMF opens."""

import gzip
import io
import json
import os
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf

from detection_core import IQ, GaussMarkov, Noise, Problem, Ratio, ReadWarning, Simple
from detection_core.cli import run
from detection_core.recordings import EventWriter, Summary, read_recording, scan
from tests.recordings.signals import metadata, spans, stored, tone_bursts

SAMPLES = tone_bursts()
DATA = stored(SAMPLES)
MINE = {"core:sample_start": 20_500, "core:sample_count": 99, "core:label": "mine", "my:score": [1, 2]}
PIPED = ["-", "--datatype", "cs16", "--sample-rate", "250k", "--noise", "0:16000", "--signal", "20480:24576"]
OLD = "start_sample,stop_sample,start_s,duration_s,peak_statistic,peak_level_db\n1,2,,,3,4\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.sigmf-meta").write_text(metadata({"core:author": "Me"}, [MINE]))
    Path("named.sigmf-meta").write_text(metadata({"core:dataset": "named.bin"}))
    for name in ("pair.sigmf-data", "named.bin", "raw_433.92M_250k.cs16"):
        Path(name).write_bytes(DATA)


def contents():
    return {name: Path(name).read_bytes() for name in os.listdir() if os.path.isfile(name)}


def events_of(x):
    noise = Noise(variance=float(np.var(x[:16_000])))
    signal = IQ(GaussMarkov(0)) if x.iq else GaussMarkov(0)
    return scan(x, signal, 0, Simple(), 256, false_alarm=1e-9, noise=noise).events


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
@pytest.mark.parametrize(
    ("opened", "target"),
    [
        ("named.sigmf-meta", "named.bin"),
        ("named.sigmf-meta", "named.sigmf-meta"),
        ("pair", "pair.sigmf-data"),
        ("pair.sigmf-data", "pair.sigmf-meta"),
        ("raw_433.92M_250k.cs16", "./raw_433.92M_250k.cs16"),
    ],
)
def test_no_file_of_the_input_is_replaced_under_any_name(opened, target, link, capsys):
    if link:
        link(target, target := "other" + Path(target).suffix)
    before, x = contents(), read_recording(opened)
    assert run("scan", [opened, "-o", target]) == 1 and "would overwrite" in capsys.readouterr().err
    for save in (lambda: events_of(x).save(target, x), lambda: Summary.of(x).save(target)):
        with pytest.raises(ValueError, match="would overwrite"):
            save()
    assert contents() == before


def test_the_design_and_redirected_input_and_output_are_protected(monkeypatch, capsys):
    Problem(IQ(GaussMarkov(0.9), 0.11), -5).design(Ratio(4), 64, false_alarm=0.01).save("design.json")
    before = contents()
    assert run("scan", ["pair", "--design", "design.json", "-o", "design.json"]) == 1
    for target in (["pair.sigmf-data"], ["pair.sigmf-meta", "--format", "csv"]):
        with open("pair.sigmf-data") as file:
            monkeypatch.setattr(sys, "stdin", file)
            assert run("scan", [*PIPED, "-o", *target]) == 1
    with open("pair.sigmf-data", "a") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        assert run("scan", ["pair"]) == 1
    assert run("scan", ["named", "-o", "pair.sigmf-meta"]) == 1
    assert capsys.readouterr().err.count("would overwrite") == 5 and contents() == before


@pytest.mark.slow
@pytest.mark.parametrize("way", ["annotate", "sidecar", "pipe"])
def test_the_users_metadata_is_kept_and_a_second_run_replaces_only_the_first(way, monkeypatch):
    path = "pair.sigmf-meta"
    if way == "sidecar":
        Path(path := "notes.sigmf-meta").write_text(
            metadata({"core:dataset": "raw_433.92M_250k.cs16", "core:author": "Me"}, [MINE])
        )
    flags = {
        "annotate": ["pair", "--annotate"],
        "sidecar": ["raw_433.92M_250k.cs16", "-o", path],
        "pipe": [*PIPED, "-o", path],
    }
    old = json.loads(Path(path).read_text())

    def annotate(*more):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(DATA)))
        assert run("scan", [*flags[way], "--false-alarm", "0.03", *more]) == 0
        return json.loads(Path(path).read_text())

    new = annotate()
    assert MINE in new["annotations"] and len(new["annotations"]) > 3
    assert new["global"].items() >= old["global"].items() and new["captures"] == old["captures"]
    starts = [each["core:sample_start"] for each in new["annotations"]]
    assert starts == sorted(starts) and np.array_equal(read_recording(path)[:], read_recording("named")[:])
    edited = new["annotations"][0]
    edited["core:comment"] = "I heard this one"
    Path(path).write_text(json.dumps(new))
    again = annotate("--shortest", "1000")["annotations"]
    assert len(again) == 3 and MINE in again and edited in again


@pytest.mark.slow
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("name", ["events.csv", "events.sigmf-meta"])
def test_a_failed_run_leaves_the_old_output_and_a_good_one_keeps_its_link_and_mode(name, error):
    x = read_recording("pair")
    Path("kept").write_text(OLD)
    os.chmod("kept", 0o640)
    os.symlink("kept", name)
    before = contents()
    with pytest.raises(error), EventWriter(name, x) as writer:
        writer.write(events_of(x))
        assert Path(name).read_text() == OLD
        raise error
    assert run("scan", ["pair", "-o", name, "-n", "100000"]) == 1 and contents() == before
    events_of(x).save(name, x)
    assert (
        os.path.islink(name)
        and "20480" in Path("kept").read_text()
        and os.stat("kept").st_mode & 0o777 == 0o640
    )


def write_wav(name, channels, width, data):
    with wave.open(name, "wb") as file:
        file.setparams((channels, width, 250_000, 0, "NONE", ""))
        file.writeframes(data)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pair.sigmf-meta", {}),
        ("named.sigmf-meta", {}),
        ("raw_433.92M_250k.cs16", {}),
        ("bytes_433.92M_250k.cu8", {}),
        ("headed_250k.cs16", {"header_bytes": 12}),
        ("stereo.wav", {"iq": True}),
        ("mono.wav", {}),
        ("array.npy", {"sample_rate": 250_000}),
    ],
)
def test_sigmf_opens_beside_its_samples_with_a_box_round_the_burst(name, options):
    Path("bytes_433.92M_250k.cu8").write_bytes(stored(SAMPLES, "u1", 10, 128))
    Path("headed_250k.cs16").write_bytes(bytes(12) + DATA)
    write_wav("stereo.wav", 2, 2, DATA)
    write_wav("mono.wav", 1, 2, stored(SAMPLES.real))
    np.save("array.npy", SAMPLES.astype("c8"))
    x = read_recording(name, **options)
    events_of(x).save("events.sigmf-meta", x)
    assert Path("events.sigmf-meta").read_text() == events_of(x).sigmf(x)
    ours, theirs = read_recording("events.sigmf-meta"), sigmf.fromfile("events.sigmf-meta")
    theirs.validate()
    assert (
        np.array_equal(ours[:], x[:])
        and not ours.warnings
        and (ours.sample_rate, ours.centre) == (250e3, x.centre)
    )
    np.testing.assert_allclose(theirs.read_samples(), x[:], rtol=0, atol=1e-6)
    (box,) = ours.annotations
    tone = (x.centre or 0) + 0.11 * 250_000
    assert (box.start, box.stop) == (20_480, 24_576) and tone - 8000 < box.low < tone < box.high < tone + 8000


def test_each_event_has_its_own_band():
    x = tone_bursts() + tone_bursts(bursts=[(28_160, 30_720, 9)], seed=1, frequency=-0.3)
    Path("two_250k.cs16").write_bytes(stored(x))
    x = read_recording("two_250k.cs16")
    boxes = json.loads(events_of(x).sigmf(x))["annotations"]
    middles = [(each["core:freq_lower_edge"] + each["core:freq_upper_edge"]) / 2 for each in boxes]
    assert middles == pytest.approx([27_500, -75_000], abs=2500)


def test_what_sigmf_cannot_describe_is_said(capsys):
    Path("packed_250k.cs16.gz").write_bytes(gzip.compress(DATA))
    np.savetxt("table.csv", SAMPLES.real)
    for name in ("packed_250k.cs16.gz", "table.csv"):
        x = read_recording(name)
        with pytest.warns(ReadWarning) as caught:
            assert json.loads(events_of(x).sigmf(x))["global"]["core:metadata_only"]
        assert caught[0].message.code == "not-describable-in-sigmf"
    write_wav(
        "deep.wav", 1, 3, np.frombuffer(stored(SAMPLES.real, "<i4"), "u1").reshape(-1, 4)[:, :3].tobytes()
    )
    assert run("scan", ["deep.wav", "-o", "deep.sigmf-meta"]) == 1 and not os.path.exists("deep.sigmf-meta")
    assert "SigMF cannot describe" in capsys.readouterr().err
    os.mkdir("away")
    assert run("scan", ["pair", "-qo", "away/events.sigmf-meta"]) == 0
    assert "beside 'pair.sigmf-data'" in capsys.readouterr().err


@pytest.mark.parametrize("size", [4, 6])
def test_a_trailer_is_skipped_and_one_that_the_sigmf_package_fails_on_is_warned_of(size, recwarn):
    write_wav("tagged.wav", 2, 2, DATA)
    data = Path("tagged.wav").read_bytes() + b"LIST" + size.to_bytes(4, "little") + b"INFO".ljust(size)
    Path("tagged.wav").write_bytes(b"RIFF" + (len(data) - 8).to_bytes(4, "little") + data[8:])
    x = read_recording("tagged.wav", iq=True)
    events_of(x).save("events.sigmf-meta", x)
    assert np.array_equal(read_recording("events.sigmf-meta")[:], x[:])
    assert [each.message.code for each in recwarn] == (["not-describable-in-sigmf"] if size == 6 else [])
    if size == 4:
        assert np.array_equal(sigmf.fromfile("events.sigmf-meta").read_samples(), x[:])


def test_csv_has_a_row_for_each_event():
    events = events_of(read_recording("pair"))
    assert spans(events.csv()) == [(20_480, 24_576)] and ",0.08192,0.016384," in events.csv()
    assert events[:0].csv().count("\n") == 1
