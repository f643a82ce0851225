"""An output replaces only what we made, a failed run replaces nothing, and what is written is true."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from detection_core import InputError, find_bursts, read_recording
from detection_core.cli import find, run
from detection_core.recordings import Burst, BurstWriter, Summary
from tests.recordings.signals import ROOT, metadata, spans, stored, tone_bursts

SAMPLES = tone_bursts(100_000, [(30_000, 38_000, 9), (70_000, 74_000, 9)])
NAMES = ["a.csv", "a.txt", "a.selections.txt", "a.sigmf-meta"]
pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("sound.wav", SAMPLES.real / 50, 48_000)


def annotations(path):
    return json.loads(Path(path).read_text())["annotations"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "content",
    [b"my notes\n", b"1.5\n2.5\n", b'{"a": 1}', b"1.000000\t2.000000\twren\n", SAMPLES[:99].tobytes()],
    ids=["notes", "samples", "json", "labels", "binary"],
)
def test_a_file_that_we_did_not_make_is_replaced_only_by_force(name, content, capsys):
    Path(name).write_bytes(content)
    x = read_recording("sound.wav")
    assert run("find", ["sound.wav", "-o", name]) == run("scan", ["sound.wav", "-o", name]) == 1
    assert capsys.readouterr().err.count("--force") == 2
    for save in (lambda: find_bursts(x).save(name, x), lambda: Summary.of(x).save(name)):
        with pytest.raises(InputError, match="force=True"):
            save()
    assert Path(name).read_bytes() == content
    assert run("find", ["sound.wav", "-o", name, "--force"]) == 0 and Path(name).read_bytes() != content


def test_a_label_that_is_written_during_a_search_is_kept_and_so_is_the_new_list():
    bursts = find_bursts(x := read_recording("sound.wav"))
    bursts.save("a.txt", x)
    with pytest.raises(InputError, match="changed meanwhile"), BurstWriter("a.txt", x) as writer:
        Path("a.txt").write_text("wren")
        writer.write(bursts)
    assert [each.read_text() for each in sorted(Path().glob("a.txt*"))] == ["wren", bursts.audacity()]


def test_not_even_force_replaces_an_input():
    before = Path("sound.wav").read_bytes()
    assert run("find", ["sound.wav", "-o", "sound.wav", "--force"]) == 1
    assert Path("sound.wav").read_bytes() == before


@pytest.mark.parametrize("command", ["find", "scan"])
@pytest.mark.parametrize("name", NAMES[:3])
def test_our_own_list_is_replaced_until_someone_writes_in_it(command, name):
    for _ in range(2):
        assert run(command, ["sound.wav", "-o", name]) == 0
    ours = Path(name).read_text()
    assert ours.count("\t") > 3 or name == "a.csv"
    Path(name).write_bytes(ours.replace("\n", "\r\n").encode())
    assert run(command, ["sound.wav", "-o", name]) == 0 and Path(name).read_text() == ours
    lines = ours.splitlines()
    edits = [[*lines, "checked"], [*lines[:-1], lines[-1] + ",wren"], [lines[0] + "\tSpecies", *lines[1:]]]
    relabelled = ours.replace("burst", "wren").replace("signal", "wren")
    for edited in {relabelled, *("\n".join(each) + "\n" for each in edits)} - {ours}:
        Path(name).write_text(edited)
        assert run(command, ["sound.wav", "-o", name]) == 1 and Path(name).read_text() == edited


@pytest.mark.parametrize("names", [("sound.wav", "sound.npy"), ("sound.csv", "sound.txt")])
def test_a_recording_keeps_its_annotations_from_another_of_the_same_stem(names):
    np.save("sound.npy", SAMPLES.real)
    for name in ("sound.csv", "sound.txt"):
        np.savetxt(name, SAMPLES.real[20_000:45_000])
    assert run("find", [names[0], "--annotate"]) == run("find", [names[0], "--annotate"]) == 0
    before = Path("sound.sigmf-meta").read_text()
    assert run("find", [names[1], "--annotate"]) == 1 and Path("sound.sigmf-meta").read_text() == before


def test_metadata_whose_samples_are_elsewhere_is_not_taken_over():
    Path("away.sigmf-meta").write_text(text := metadata({"core:author": "Me"}))
    assert run("find", ["sound.wav", "-o", "away.sigmf-meta"]) == 1
    assert Path("away.sigmf-meta").read_text() == text


def test_a_cut_that_was_edited_is_kept():
    assert run("find", ["sound.wav", "--cut", "cuts"]) == run("find", ["sound.wav", "--cut", "cuts"]) == 0
    samples, rate = soundfile.read(path := min(Path("cuts").iterdir()))
    soundfile.write(path, 2 * samples, rate, "FLOAT")
    assert run("find", ["sound.wav", "--cut", "cuts"]) == 1
    assert np.array_equal(soundfile.read(path)[0], 2 * samples)
    assert run("find", ["sound.wav", "--cut", "cuts", "--force"]) == 0
    assert np.array_equal(soundfile.read(path)[0], samples)


def command(*arguments, **options):
    return subprocess.run([sys.executable, ROOT / "app.py", *arguments], capture_output=True, **options)


@pytest.mark.slow
def test_a_cut_that_finds_no_room_says_so_and_leaves_no_half():
    resource = pytest.importorskip("resource")
    done = command(
        *("find", "sound.wav", "--cut", "cuts", "-q"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert (done.returncode, done.stderr) == (1, b"detection-explorer find: File too large.\n")
    assert not os.listdir("cuts")


def copies(*names):
    for name in names:
        os.link("sound.wav", name)
    return list(names)


def recordings_in(path):
    with open(path, newline="", encoding="utf-8") as file:
        return [row["recording"] for row in csv.DictReader(file)][::2]


def test_a_run_that_fails_in_part_leaves_the_old_table_and_puts_its_own_beside_it(capsys):
    names = copies("a.wav", "b.wav", "c.wav")
    assert run("find", [*names, "-o", "all.csv"]) == 0
    os.rename("b.wav", "moved.wav")
    assert run("find", [*names, "-o", "all.csv"]) == 1 and "all.partial.csv" in capsys.readouterr().err
    assert (recordings_in("all.csv"), recordings_in("all.partial.csv")) == (names, ["a.wav", "c.wav"])
    assert run("find", ["a.wav", "moved.wav", "-o", "all.csv"]) == 0
    assert recordings_in("all.csv") == ["a.wav", "moved.wav"] and not os.path.exists("all.partial.csv")


SEARCH = find._search


def deadly(job, given, console):
    """The process dies at each try of one file, and at the first try of another."""
    if job.path == "2.wav" or (job.path == "5.wav" and not os.path.exists("died")):
        Path("died" if job.path == "5.wav" else "doomed").touch()
        os.kill(os.getpid(), signal.SIGTERM)
    return SEARCH(job, given, console)


@pytest.mark.slow
def test_a_process_that_dies_costs_only_a_file_that_kills_it_again(monkeypatch, capsys):
    monkeypatch.setattr(find, "_search", deadly)
    names = copies(*(f"{number}.wav" for number in range(8)))
    assert run("find", [*names, "--jobs", "2", "-o", "all.csv"]) == 1
    assert "2.wav: Its process was killed" in capsys.readouterr().err
    assert recordings_in("all.csv") == [each for each in names if each != "2.wav"] and os.path.exists("died")


def dying_as_it_writes(job, given, console):
    if not os.path.exists("died"):
        Path("died").touch()
        console.make_way = lambda: os.kill(os.getpid(), signal.SIGTERM)
    return SEARCH(job, given, console)


def test_a_process_that_dies_leaves_no_half_of_a_list(monkeypatch):
    monkeypatch.setattr(find, "_search", dying_as_it_writes)
    assert run("find", [*copies("a.wav", "b.wav"), "--jobs", "1", "-o", "lists/"]) == 0
    assert sorted(os.listdir("lists")) == ["a.bursts.csv", "b.bursts.csv"] and os.path.exists("died")


@pytest.mark.parametrize("error", [ValueError("shapes differ"), ZeroDivisionError()])
def test_any_error_but_bad_input_is_called_our_fault(monkeypatch, capsys, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(find, "_finder", fail)
    assert run("find", ["sound.wav"]) == 70
    said = capsys.readouterr().err
    assert "fault in Detection Explorer" in said and type(error).__name__ in said


@pytest.mark.skipif(os.name != "posix", reason="needs any character in a name")
def test_any_name_stays_one_field_in_any_code_page(monkeypatch):
    names = copies("鳥.wav", "a\rb.wav", 'c\n"d".wav')
    for _ in range(2):
        assert run("find", [*names, "-o", "all.csv"]) == 0 and recordings_in("all.csv") == names
    monkeypatch.setattr(sys, "stdout", narrow := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert run("find", names) == 0 and narrow.buffer.getvalue() == Path("all.csv").read_bytes()


def test_without_a_rate_sigmf_has_no_frequency_edges():
    np.save("bare.npy", SAMPLES)
    assert run("find", ["bare.npy", "-o", "a.sigmf-meta", "--cut", "cuts"]) == 0
    assert run("scan", ["bare.npy", "-o", "a.sigmf-meta"]) == 0
    marks = annotations("a.sigmf-meta") + annotations(min(Path("cuts").glob("*meta")))
    assert len(marks) == 5 and not any("freq" in key for each in marks for key in each)


def test_annotating_keeps_the_rate_and_the_centre_that_were_given(capsys):
    Path("r.sigmf-data").write_bytes(stored(SAMPLES))
    Path("r.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci16_le"}}))
    for _ in range(2):
        assert run("find", ["r.sigmf-meta", "--annotate", "--centre", "100M", "--sample-rate", "250k"]) == 0
    x = read_recording("r.sigmf-meta")
    assert (x.centre, x.sample_rate, len(x.annotations)) == (100e6, 250e3, 2)
    assert x.annotations[0].low < 100e6 + 0.11 * 250e3 < x.annotations[0].high
    assert run("find", ["r.sigmf-meta", "--annotate", "--centre", "101M"]) == 1
    assert "another centre" in capsys.readouterr().err


def test_a_list_describes_itself_and_not_the_truth():
    Path("r.sigmf-data").write_bytes(stored(SAMPLES))
    Path("r.sigmf-meta").write_text(metadata({"core:description": "The annotations are the truth."}))
    assert run("find", ["r.sigmf-meta", "-o", "found.sigmf-meta"]) == 0
    assert "truth" not in Path("found.sigmf-meta").read_text()


def test_a_scan_writes_ravens_table_with_the_bands_of_its_events(capsys):
    assert run("scan", ["sound.wav"]) == run("scan", ["sound.wav", "-o", "a.selections.txt"]) == 0
    rows = list(csv.DictReader(Path("a.selections.txt").read_text().splitlines(), delimiter="\t"))
    starts = [round(48_000 * float(row["Begin Time (s)"])) for row in rows]
    assert starts == [start for start, _ in spans(capsys.readouterr().out)] and len(rows) == 2
    assert all(
        4000 < float(row["Low Freq (Hz)"]) < 5280 < float(row["High Freq (Hz)"]) < 6500 for row in rows
    )


@pytest.mark.parametrize(
    ("old", "new"), [(".wav\n", ".wav an owl\n"), (",1,0,", ",1,+,"), (",1,0,", ",e,0,")]
)
def test_a_mark_in_any_cell_of_a_table_keeps_it(tmp_path, old, new):
    with BurstWriter(path := tmp_path / "all.csv", None) as writer:
        writer.write([Burst(10, 20, 0.1, 0.2, 9, 3)], "night 1.2/site a.wav")
    BurstWriter(path, None)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match="would overwrite"):
        BurstWriter(path, None)


@pytest.mark.parametrize("name", ["new.sigmf-data", "new.WAV"])
def test_a_list_is_not_named_as_a_recording(tmp_path, name):
    with pytest.raises(InputError, match="pass for a recording"):
        BurstWriter(tmp_path / name, None)
