"""`detection-explorer find`, and the files that a list of bursts is written to."""

import contextlib
import csv
import gzip
import io
import json
import os
import select
import signal
import subprocess
import sys
import wave
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
import sigmf

from detection_core import ReadWarning, find_bursts, read_recording
from detection_core.cli import run
from detection_core.recordings import Burst, BurstCutter, Stream
from detection_core.search.bursts import cutting
from tests.recordings.signals import ROOT, metadata, spans, stored, tone_bursts

TRUTH = [(30_000, 38_000), (70_000, 74_000)]
SAMPLES = tone_bursts(100_000, [(*TRUTH[0], 9)]) + tone_bursts(100_000, [(*TRUTH[1], 9)], 1, -0.3)
DATA = stored(SAMPLES)
PIPED = ["-", "--datatype", "cs16", "--sample-rate", "250k"]
OLD = "start_sample,stop_sample,start_s,duration_s,peak_statistic,peak_level_db\n1,2,,,3,4\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("radio.sigmf-meta").write_text(
        metadata(annotations=[{"core:sample_start": 9, "core:label": "mine"}])
    )
    Path("radio.sigmf-data").write_bytes(DATA)
    with wave.open("sound.wav", "wb") as file:
        file.setparams((1, 2, 48_000, 0, "NONE", ""))
        file.writeframes(stored(SAMPLES.real))


@pytest.fixture
def find(capsys):
    def call(*arguments, status=0):
        assert run("find", list(arguments)) == status
        return capsys.readouterr()

    return call


def rows_of(text, delimiter=","):
    return list(csv.DictReader(io.StringIO(text), delimiter=delimiter))


def test_a_file_and_a_pipe_give_the_librarys_list_and_say_what_was_chosen(find, monkeypatch):
    bursts = find_bursts(read_recording("radio"))
    out, said = find("radio.sigmf-meta")
    assert out == bursts.csv() and out.startswith("start_sample,stop_sample,start_s,duration_s,")
    assert np.ravel(spans(out)) == pytest.approx(np.ravel(TRUTH), abs=300)
    for row, tone in zip(rows_of(out), (0.11, -0.3), strict=True):
        assert float(row["low_hz"]) < 250_000 * tone < float(row["high_hz"])
        assert float(row["low_cycles"]) < tone < float(row["high_cycles"])
        assert float(row["start_s"]) == int(row["start_sample"]) / 250_000
    assert all(note in said for note in bursts.notes) and "2 bursts" in said
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(DATA)))
    assert find(*PIPED, "-q") == (out, "")


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (["--band", "-100k:-50k"], [1]),
        (["--band", "433.93M:433.97M"], [0]),
        (["--shortest", "24ms"], [0]),
        (["--shortest", "6000"], [0]),
        (["--false-per-hour", "0.01", "--offset", "-0.001+0.001j"], [0, 1]),
    ],
)
def test_settings_in_the_users_units(find, flags, kept):
    assert np.ravel(spans(find("radio", *flags).out)) == pytest.approx(
        np.ravel(np.array(TRUTH)[kept]), abs=300
    )


def test_pulses_are_joined_across_the_gap_given(find):
    np.save("two.npy", tone_bursts(100_000, [(30_000, 34_000, 9), (36_000, 40_000, 9)]))
    assert len(spans(find("two.npy", "--longest-gap", "1000").out)) == 2
    (row,) = rows_of(find("two.npy", "--longest-gap", "3000").out)
    assert (row["pulses"], row["start_s"], row["low_hz"]) == ("2", "", "")
    assert "sample rate" in find("two.npy", "--format", "raven", status=1).err


def test_sigmf_annotations_open_beside_the_samples_or_join_the_users_own(find):
    x = read_recording("radio")
    bursts = find_bursts(x)
    find("radio", "-o", "found.sigmf-meta")
    (theirs := sigmf.fromfile("found.sigmf-meta")).validate()
    assert np.array_equal(theirs.read_samples(), x[:]) and Path(
        "found.sigmf-meta"
    ).read_text() == bursts.sigmf(x)
    boxes = [(each.start, each.stop, each.low + x.centre, each.high + x.centre) for each in bursts]
    assert [(a.start, a.stop, a.low, a.high) for a in read_recording("found").annotations] == boxes
    assert "--annotate" in find("radio", "-o", "radio.sigmf-meta", status=1).err
    for _ in range(2):
        find("radio", "--annotate")
    assert [each.label for each in read_recording("radio").annotations] == ["mine", "burst", "burst"]


@pytest.mark.parametrize("name", ["sound.wav", "radio"])
def test_audacity_labels_and_raven_tables_follow_their_formats(find, name):
    x = read_recording(name)
    bursts, rate = find_bursts(x), x.sample_rate
    boxes = [
        (each.start / rate, each.stop / rate, *sorted((abs(each.low), abs(each.high)))) for each in bursts
    ]
    find(name, "-o", "a.txt"), find(name, "-o", "a.selections.txt")
    assert (Path("a.txt").read_text(), Path("a.selections.txt").read_text()) == (
        bursts.audacity(),
        bursts.raven(),
    )
    # Audacity's manual: start, end and text, and then a backslash with the low and the high frequency.
    lines = [line.split("\t") for line in bursts.audacity().splitlines()]
    assert [len(line) for line in lines] == [3] * 4 and [line[0] for line in lines[1::2]] == ["\\"] * 2
    labels = [times[:2] + band[1:] for times, band in zip(lines[::2], lines[1::2], strict=True)]
    assert np.array(labels, float) == pytest.approx(np.array(boxes), abs=1e-6)
    # Raven's seven default columns, with selections and channels counted from 1.
    rows, measures = (
        rows_of(bursts.raven(1), "\t"),
        ["Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)"],
    )
    assert list(rows[0])[:7] == ["Selection", "View", "Channel", *measures]
    assert [list(row.values())[:3] for row in rows] == [[number, "Spectrogram 1", "2"] for number in "12"]
    assert np.array([[row[each] for each in measures] for row in rows], float) == pytest.approx(
        np.array(boxes), abs=1e-6
    )


@pytest.mark.parametrize("name", ["radio", "sound.wav", "-"])
def test_each_cut_holds_its_burst_and_a_margin_exactly(find, monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(DATA)))
    monkeypatch.setattr(cutting, "_SPOOLED", 280_000)
    x = read_recording("radio" if name == "-" else name)
    found = spans(find(*(PIPED if name == "-" else [name]), "--cut", "cuts/new", "--margin", "500").out)
    paths = sorted(each for each in Path("cuts/new").iterdir() if each.suffix != ".sigmf-data")
    for path, (start, stop) in zip(paths, found, strict=True):
        cut = read_recording(path)
        assert np.array_equal(cut[:], x[start - 500 : stop + 500]) and cut.sample_rate == x.sample_rate
        assert path.stem.endswith(f"_{start - 500:06d}-{stop + 500:06d}") and not cut.warnings
        if name == "radio":
            sigmf.fromfile(path).validate()
            assert (cut.centre, cut.annotations[0].start, cut.annotations[0].stop) == (
                x.centre,
                500,
                len(cut) - 500,
            )
    assert len(found) == 2 and (paths[0].suffix == ".wav") == (name == "sound.wav")


def test_cuts_at_the_ends_in_two_bands_and_from_long_ago(monkeypatch):
    x, burst = read_recording("radio"), Burst(100, 99_900, -9, 9, 20, 5)
    with BurstCutter("cuts", x) as cutter:
        one, other = cutter.write([burst, replace(burst, low=50, high=60)])
    assert (
        one == other
        and np.array_equal(read_recording(one)[:], x[:])
        and len(read_recording(one).annotations) == 2
    )
    monkeypatch.setattr(cutting, "_SPOOLED", 40_000)
    stream = Stream(io.BytesIO(DATA), datatype="cs16", sample_rate=1)
    with BurstCutter("cuts", stream.header) as cutter, pytest.warns(ReadWarning) as caught:
        cutter.feed(x[:])
        (late,) = cutter.write([burst])
    assert caught[0].message.code == "cut-starts-late" and np.array_equal(read_recording(late)[:], x[60_000:])


@pytest.mark.filterwarnings("ignore:.*fork")
def test_many_files_make_one_table_and_a_bad_one_costs_only_itself(find):
    Path("bad.wav").write_bytes(b"RIFF")
    os.rename("sound.wav", odd := "=a,b.wav")
    out, said = find(odd, "bad.wav", "gone.wav", "radio.sigmf-meta", "radio.sigmf-data", status=1)
    assert [row["recording"] for row in rows_of(out)] == [f"./{odd}"] * 2 + ["radio.sigmf-meta"] * 2
    assert spans(out)[2:] == spans(find("radio").out) and "2 of 4" in said and "bad.wav, gone.wav" in said
    Path("old.csv").write_text(OLD)
    find("bad.wav", "gone.wav", "-o", "old.csv", status=1)
    for name in ("radio.sigmf-data", "bad.wav"):
        assert "would overwrite" in find(odd, "radio", "bad.wav", "-o", name, status=1).err
    assert Path("old.csv").read_text() == OLD and Path("radio.sigmf-data").read_bytes() == DATA


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_folder_takes_a_file_for_each_recording_even_of_one_name(find):
    os.mkdir("more")
    os.link("sound.wav", "more/sound.wav")
    assert "FOLDER/" in find("sound.wav", "radio", "--format", "raven", status=1).err
    assert find("sound.wav", "more/sound.wav", "--format", "raven", "-o", "out/", "--cut", "cuts", "-q") == (
        "",
        "",
    )
    assert (
        sorted(os.listdir("out")) == ["sound-2.selections.txt", "sound.selections.txt"]
        and len(os.listdir("cuts")) == 4
    )
    assert Path("out/sound-2.selections.txt").read_text() == find_bursts(read_recording("sound.wav")).raven()
    assert "only in their suffix" in find("sound.wav", "sound.flac", "--annotate", status=1).err
    find("sound.wav", "radio", "--annotate")
    assert [len(read_recording(name).annotations) for name in ("sound.sigmf-meta", "radio")] == [2, 3]


@contextlib.contextmanager
def started(*arguments, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    command = [sys.executable, ROOT / "app.py", "find", *arguments]
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@posix
@pytest.mark.slow
@pytest.mark.parametrize("format", ["csv", "sigmf"])
def test_an_endless_pipe_gives_bursts_as_it_goes_and_ctrl_c_leaves_a_whole_list(format):
    with started(*PIPED, "--format", format) as process:
        out, mark = b"", b"\n" if format == "csv" else b"sample_count"
        for _ in range(200):
            process.stdin.write(DATA)
            if select.select([process.stdout], [], [], 0)[0]:
                out += os.read(process.stdout.fileno(), 2**20)
            if out.count(mark) > 2:
                break
        assert out.count(mark) > 2
        process.send_signal(signal.SIGINT)
        out, said = (out + process.stdout.read()).decode(), process.stderr.read()
        assert process.wait(60) == 130 and b"Stopped." in said
    starts = (
        [a for a, _ in spans(out)]
        if format == "csv"
        else [a["core:sample_start"] for a in json.loads(out)["annotations"]]
    )
    assert starts == pytest.approx(
        [100_000 * (at // 2) + TRUTH[at % 2][0] for at in range(len(starts))], abs=300
    )


@posix
@pytest.mark.slow
@pytest.mark.parametrize("names", [["a_1k.cs16"], ["a_1k.cs16", "b_1k.cs16", "c_1k.cs16"]], ids=len)
def test_ctrl_c_in_the_middle_of_files_keeps_the_old_list_and_leaves_no_process(names):
    for name in names:
        with open(name, "wb") as file:
            file.write(DATA)
            file.truncate(2**36)
    Path("old.csv").write_text(OLD)
    ours, theirs = os.openpty()
    with started(*names, "-o", "old.csv", stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b" %  " not in shown:
            shown += os.read(ours, 999)
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        with contextlib.suppress(OSError):
            while more := os.read(ours, 9999):
                shown += more
        os.close(ours)
        assert process.wait(60) == 130 and b"left as it was" in shown and b"Traceback" not in shown
    assert Path("old.csv").read_text() == OLD and not list(Path().glob("*.part"))
    assert not psutil.wait_procs(workers, 60)[1]


@pytest.mark.parametrize("command", ["find", "scan"])
@pytest.mark.parametrize("name", ["other.wav", "other.npy", "other.cs16", "other.sigmf-data"])
def test_a_list_does_not_replace_a_recording_that_is_no_input(command, name, capsys):
    np.save("other.npy", SAMPLES)
    Path("other.wav").write_bytes(Path("sound.wav").read_bytes())
    for each in ("other.cs16", "other.sigmf-data"):
        Path(each).write_bytes(DATA)
    before = Path(name).read_bytes()
    assert run(command, ["-o", name, "sound.wav"]) == 1
    assert "would overwrite" in capsys.readouterr().err and Path(name).read_bytes() == before


def test_a_name_that_ends_in_a_slash_is_a_folder(capsys):
    assert run("scan", ["sound.wav", "-o", "lists/"]) == 0 and os.listdir("lists") == ["sound.events.csv"]
    assert run("example", ["new/"]) == 0
    assert sorted(os.listdir("new")) == ["example.sigmf-data", "example.sigmf-meta"]
    assert os.path.join("new", "example.sigmf-meta") in capsys.readouterr().err


@pytest.mark.parametrize("flags", [["--sample-rate", "1M"], ["--datatype", "rs16"]])
def test_annotations_are_not_added_to_metadata_that_the_flags_contradict(find, flags):
    before = Path("radio.sigmf-meta").read_text()
    assert "misplaced" in find("radio", "--annotate", *flags, status=1).err
    assert Path("radio.sigmf-meta").read_text() == before
    find("radio", "--annotate", "--sample-rate", "250k", "--datatype", "cs16")
    assert len(read_recording("radio").annotations) == 3


def test_wrong_flags_for_a_batch_are_refused_before_any_search(find):
    assert "-o FOLDER/" in find("radio", "sound.wav", "-o", "all.selections.txt", status=1).err
    assert "--false-per-hour" in find("radio", "sound.wav", "--false-per-hour", "0", status=2).err


@posix
@pytest.mark.parametrize(("before", "status"), [("SIG_DFL", 129), ("SIG_IGN", 0)])
def test_a_hang_up_leaves_a_whole_list_and_is_ignored_under_nohup(find, monkeypatch, before, status):
    class HangingUp(io.BytesIO):
        def read1(self, size):
            if not (data := super().read1(size)):
                assert signal.getsignal(signal.SIGHUP) != signal.SIG_DFL
                signal.raise_signal(signal.SIGHUP)
            return data

    Path("old.csv").write_text(OLD)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(HangingUp(DATA)))
    usual = signal.signal(signal.SIGHUP, getattr(signal, before))
    try:
        find(*PIPED, "-o", "old.csv", status=status)
    finally:
        signal.signal(signal.SIGHUP, usual)
    assert len(spans(Path("old.csv").read_text())) == 2 and not list(Path().glob("*.part"))


def test_cutting_again_keeps_what_the_user_marked_in_a_cut(find):
    find("radio", "--cut", "cuts")
    path = min(Path("cuts").glob("*.sigmf-meta"))
    document = json.loads(path.read_text())
    document["annotations"].insert(0, {"core:sample_start": 5, "core:label": "preamble"})
    path.write_text(json.dumps(document))
    find("radio", "--cut", "cuts")
    assert json.loads(path.read_text()) == document


def test_metadata_with_a_slip_in_it_is_not_replaced(find):
    slipped = metadata(annotations=[{"core:sample_start": 9, "core:label": "mine"}])[:-1] + ",}"
    Path("sound.sigmf-meta").write_text(slipped)
    assert "would overwrite" in find("sound.wav", "--annotate", status=1).err
    assert Path("sound.sigmf-meta").read_text() == slipped


def test_each_channel_keeps_its_own_annotations_and_its_number_on_a_pipe(find, monkeypatch):
    with wave.open("two.wav", "wb") as file:
        file.setparams((2, 2, 48_000, 0, "NONE", ""))
        file.writeframes(DATA)
    for channel in "101":
        find("two.wav", "--channel", channel, "--annotate")
    marks = json.loads(Path("two.sigmf-meta").read_text())["annotations"]
    assert sorted(each["core:comment"][-9:] for each in marks) == 2 * ["channel 0"] + 2 * ["channel 1"]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("two.wav").read_bytes())))
    table = find("-", "--channel", "1", "--format", "raven").out
    assert [row["Channel"] for row in rows_of(table, "\t")] == ["2", "2"]


def test_annotating_a_compressed_dataset_brings_no_warning(find):
    Path("radio.sigmf-data.gz").write_bytes(gzip.compress(DATA))
    os.remove("radio.sigmf-data")
    assert find("radio.sigmf-meta", "--annotate", "-q").err == ""
    assert len(read_recording("radio.sigmf-meta").annotations) == 3
