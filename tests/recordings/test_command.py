"""`detection-explorer scan`, as a real process."""

import contextlib
import csv
import io
import json
import os
import re
import select
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import sigmf

from detection_core import GaussMarkov, Problem, Ratio, Tuned, __version__
from detection_core.cli import COMMANDS, run
from detection_core.recordings import fit_noise, fit_signal, read_recording, scan
from tests.captures import real
from tests.recordings.signals import ROOT, coloured, metadata, spans, stored, tone_bursts, white

COMMAND = [sys.executable, "app.py", "scan"]
MARKS = ["--noise", "140000:228000", "--signal", "251741:302941", "--false-alarm", "0.01"]
PIPED = ["-", "--datatype", "cs16", "--sample-rate", "640k", *MARKS]
_BURSTS = [(30_000, 59_000, 9), (251_741, 302_941, 9), (330_000, 345_000, 9)]
DATA = stored(tone_bursts(512_000, _BURSTS) + 2 * coloured([1, -0.6], 512_000, 1))
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


def main(arguments):
    return run("scan", [str(each) for each in arguments])


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "sample.sigmf-meta"
    path.write_text(metadata(rate=640_000))
    path.with_suffix(".sigmf-data").write_bytes(DATA)
    return path


@pytest.fixture(scope="module")
def expected(sample):
    x = read_recording(sample)
    noise = fit_noise(x[140_000:228_000])
    return scan(
        x, fit_signal(x[251_741:302_941], noise), -5, Ratio(4), 64, false_alarm=0.01, noise=noise
    ).events


@contextlib.contextmanager
def started(*arguments, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    with subprocess.Popen([*COMMAND, *map(str, arguments)], cwd=ROOT, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def send(process, data):
    while data:
        data = data[process.stdin.write(data) :]


@pytest.mark.slow
def test_a_file_and_standard_input_give_the_librarys_events(sample, expected):
    with started(sample, *MARKS) as process:
        out, said = process.communicate(timeout=120)
    assert (process.returncode, out.decode()) == (0, expected.csv())
    assert f"{len(expected)} events in 512,000 samples (0.80 s)" in said.decode() and b"\r" not in said
    with started(*PIPED, "--quiet") as process:
        piped, said = process.communicate(DATA + b"\1", timeout=120)
    assert (process.returncode, piped) == (0, out)
    assert said.decode().startswith("Warning:") and "last sample" in said.decode()


def imported_by(*arguments):
    said = subprocess.run(
        [sys.executable, "-X", "importtime", "app.py", *arguments],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in said.stderr.splitlines()}, said.stdout


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
@pytest.mark.slow
def test_help_and_the_version_do_not_wait_for_numpy(command):
    modules, text = imported_by(*command, "--help")
    assert "argparse" in modules and not modules & {"numpy", "dash", "flask"}
    assert all(name in text for name in command or COMMANDS)
    modules, text = imported_by(*command, "--version")
    assert "numpy" not in modules and text.strip() == __version__


@pytest.mark.parametrize("command", ["scan", "find"])
@pytest.mark.slow
def test_a_search_loads_no_web_library(sample, command):
    modules = imported_by(command, sample)[0]
    assert "scipy" in modules and not modules & {"dash", "flask", "plotly"}


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_events_come_while_the_pipe_is_open_and_a_signal_leaves_a_whole_file(number, expected):
    with started(*PIPED, "--format", "sigmf", "--shortest", "10ms") as process:
        starts = [event.start for event in expected.lasting(6400) if event.stop < 380_000]
        send(process, DATA[: 4 * 385_000])
        out = b""
        while out.count(b"core:sample_count") < len(starts):
            assert select.select([process.stdout], [], [], 60)[0] and process.poll() is None
            out += os.read(process.stdout.fileno(), 9999)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
        out, said = out + process.stdout.read(), process.stderr.read()
    assert b"Stopped." in said and b"Traceback" not in said
    assert starts and [each["core:sample_start"] for each in json.loads(out)["annotations"]] == starts


@pytest.mark.slow
def test_a_closed_pipe_ends_the_scan_quietly():
    with started(*PIPED, "--quiet") as process:
        send(process, DATA[: 4 * 310_000])
        assert process.stdout.readline().startswith(b"start_sample")
        process.stdout.close()
        with pytest.raises(BrokenPipeError):
            for _ in range(100):
                send(process, DATA)
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@posix
@pytest.mark.slow
def test_a_terminal_shows_progress_and_is_left_clean(sample):
    ours, theirs = os.openpty()
    output = sample.with_name("events.sigmf-meta")
    with started(sample, "-o", output, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while more := os.read(ours, 9999):
                shown += more
        os.close(ours)
        assert process.wait(60) == 0
    *_, progress, blank, summary = shown.decode().replace("\r\n", "\n").split("\r")
    assert " %  " in progress and "searched" in progress
    assert blank.isspace() and len(blank) >= len(progress) and "events in 512,000 samples" in summary
    (events := sigmf.fromfile(output)).validate()
    assert max(each["core:sample_count"] for each in events.get_annotations()) > 51_000


@pytest.mark.slow
def test_stretches_in_seconds_and_other_detectors(capsys, sample, expected):
    assert main([sample, "--noise", "218.75:356.25ms", "--signal", "251_741:302_941", *MARKS[4:]]) == 0
    assert capsys.readouterr().out == expected.csv()
    for detector in ("simple", "tuned", "robust", "optimal"):
        assert main([sample, *MARKS, "--detector", detector, "-n", "256", "--shortest", "40000"]) == 0
        (row,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
        assert abs(int(row["start_sample"]) - 251_741) < 600


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["gone.cu8"], 1, "No such file"),
        (["empty.cu8"], 1, "empty"),
        (["bare.bin"], 1, "--datatype cs16"),
        (["bare.bin"], 1, "--sample-rate"),
        (["bare.bin", "--datatype", "cs16"], 1, "--sample-rate"),
        (["a.sigmf-meta", "--annotate", "-o", "b.csv"], 2, "takes no -o"),
        (["a.sigmf-meta", "--noise", "0:600000"], 1, "the recording has 512,000"),
        (["a.sigmf-meta", "--noise", "9:5"], 1, "start before"),
        (["a.sigmf-meta", "--noise", "soon"], 2, "START:STOP"),
        (["a.sigmf-meta", "--false-alarm", "2"], 1, "false_alarm must be"),
        (["a.sigmf-meta", "-n", "1000000", "--detector", "simple"], 1, "Nothing was scored"),
        (["a.sigmf-meta", "--design", "d.json", "-n", "9"], 2, "cannot go with --design"),
        (["a.sigmf-meta", "-o", "no/folder.csv"], 1, "No such file"),
        (["a.sigmf-data", "-o", "a.sigmf-meta"], 1, "would overwrite"),
        (["quiet.npy"], 1, "No burst"),
    ],
)
def test_bad_input_names_the_cause(tmp_path, monkeypatch, capsys, arguments, status, cause, sample):
    monkeypatch.chdir(tmp_path)
    shutil.copy(sample, "a.sigmf-meta")
    for name, data in {"a.sigmf-data": DATA, "bare.bin": DATA, "empty.cu8": b""}.items():
        (tmp_path / name).write_bytes(data)
    np.save("quiet.npy", np.random.default_rng(0).standard_normal(50_000))
    assert main(arguments) == status
    assert cause in capsys.readouterr().err
    assert (tmp_path / "a.sigmf-meta").read_bytes() == sample.read_bytes()


@pytest.mark.slow
def test_a_saved_design_runs_as_it_is_or_at_the_recordings_level(tmp_path, capsys, sample, expected):
    x, path = read_recording(sample), tmp_path / "design.json"
    noise = fit_noise(x[140_000:228_000])
    signal = fit_signal(x[251_741:302_941], noise)
    Problem(signal, -5, noise).design(Ratio(4), 64, false_alarm=0.01).save(path)
    with started(*PIPED[:5], "--design", path) as process:
        assert process.communicate(DATA, timeout=120)[0].decode() == expected.csv()
    Problem(signal, -5, replace(noise, variance=1)).design(Tuned(4), 64, false_alarm=0.01).save(path)
    assert main([sample, "--design", str(path)]) == 0
    assert "below the noise that the detector expects" in capsys.readouterr().err
    assert main([sample, "--design", str(path), "--noise", "140000:228000"]) == 0
    starts = [int(row["start_sample"]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))]
    assert starts == scan(x, signal, -5, Tuned(4), 64, false_alarm=0.01, noise=noise).events.start.tolist()
    Problem(GaussMarkov(0.9), -5).design(Tuned(4), 64).save(path)
    assert main([sample, "--design", str(path)]) == 1
    assert "samples are I/Q" in capsys.readouterr().err


def test_a_sensor_as_rtl_433_saves_it_with_an_offset_and_clipping(tmp_path, capsys):
    time = np.arange(131_072)
    keyed = (time >= 40_500) & (time < 90_000) & (time // 250 % 3 == 0)
    values = (3 * white(time.size) + 300 * keyed * np.exp(0.4j * time)).view(float)
    np.round(values + 127.4).clip(0, 255).astype("u1").tofile(path := tmp_path / "g001_433.92M_250k.cu8")
    assert main([str(path), "--shortest", "192"]) == 0
    out, said = capsys.readouterr()
    starts = [int(row["start_sample"]) for row in csv.DictReader(io.StringIO(out))]
    assert np.abs(starts - np.arange(40_500, 90_000, 750)).max() < 200
    assert "Removed a DC offset" in said and "clipped" in said


def test_a_table_with_i_and_q_in_columns(tmp_path, capsys, sample):
    x, path = read_recording(sample)[220_000:260_000], tmp_path / "capture.csv"
    np.savetxt(path, 32768 * np.c_[x.real, x.imag], "%d", ",", header="left,right", comments="")
    flags = [str(path), "--noise", "0:9000", "--signal", "32000:40000", "--shortest", "5000"]
    assert main(flags) == 1
    assert "--column" in capsys.readouterr().err
    assert main([*flags, "--column", "left", "--column", "right", "--table", "decimal=."]) == 0
    (row,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert abs(int(row["start_sample"]) - 31_741) < 600 and row["start_s"] == ""


def test_values_that_start_with_a_minus_sign(sample, capsys):
    assert main([sample, *MARKS, "--offset", "-0.01+0.02j", "--snr-db", "-.5e1", "--centre", "-5k"]) == 0
    assert "Removed a DC offset of -0.01+0.02j" in capsys.readouterr().err


def test_a_header_is_skipped(tmp_path, capsys, expected):
    (path := tmp_path / "headed_640k.cs16").write_bytes(b"\7" * 171 + DATA)
    assert main([path, *MARKS, "--header-bytes", "171"]) == 0
    assert capsys.readouterr().out == expected.csv()


def test_pulses_are_joined_before_short_events_are_left_out(tmp_path, capsys):
    pulses = [(start, start + 128, 9) for start in range(19_200, 32_000, 640)]
    (path := tmp_path / "keyed_250k.cs16").write_bytes(stored(tone_bursts(40_000, pulses)))
    flags = [path, "--noise", "0:16000", "--signal", "19200:32000", "--false-alarm", "1e-6"]
    assert main([*flags, "--longest-gap", "2.1ms", "--shortest", "1000"]) == 0
    assert spans(capsys.readouterr().out) == [(19_200, 31_488)]
    assert main([*flags, "--longest-gap", "511"]) == 0
    assert len(spans(capsys.readouterr().out)) == 20


@pytest.mark.slow
def test_false_alarms_are_measured_beside_the_promise_for_a_file_and_a_pipe(sample, expected):
    lines = []
    for arguments, data in (([sample, *MARKS], b""), (PIPED, DATA)):
        with started(*arguments) as process:
            lines += re.findall(r"False alarms: .*", process.communicate(data, timeout=120)[1].decode())
    assert len(lines) == 2 and lines[0] == lines[1]
    found = re.search(r"measured, 1 % promised \((\d+) in ([\d,]+) quiet", lines[0])
    # 512,000 samples, less the bursts and the fitted noise, are 5,137 blocks.
    assert 4800 < int(found[2].replace(",", "")) <= 5137
    unseen = [(0, 29_900), (59_100, 140_000), (228_000, 251_700), (303_000, 329_900), (345_100, 512_000)]
    alarms = sum(
        (e.stop - e.start) // 64 for e in expected if any(a <= e.start and e.stop <= b for a, b in unseen)
    )
    assert 0.85 * alarms <= int(found[1]) <= alarms


def test_the_example_is_written_and_can_be_scanned(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run("example", []) == 0
    assert sorted(os.listdir()) == ["example.sigmf-data", "example.sigmf-meta"]
    assert main(["example.sigmf-meta"]) == 0 and spans(capsys.readouterr().out)
    (tmp_path / "mine.sigmf-data").write_bytes(b"mine")
    assert run("example", ["mine"]) == 1 and (tmp_path / "mine.sigmf-data").read_bytes() == b"mine"


@pytest.mark.parametrize("name", ["UH1.npy", "pwm.complex16s", "two_participants.complex16s"])
@pytest.mark.slow
def test_real_recordings_with_a_stopband_or_little_gain(name, capsys):
    assert main([real(f"field/{name}"), "--sample-rate", "1M"]) == 0
    out, said = capsys.readouterr()
    assert "gap" not in said and "does not find" not in said
    for start, stop in json.loads(real("field/truth.json").read_text())[name]["bursts"][:1]:
        assert any(a < stop and start < b and b - a >= 128 for a, b in spans(out))


@pytest.mark.slow
def test_a_scan_in_coloured_noise_does_not_load_scipy_signal(tmp_path):
    code = (
        "import sys; from detection_core.cli import run; "
        "assert not run('example', [sys.argv[1]]) and not run('scan', [sys.argv[1]]); "
        "assert 'scipy.signal' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "a"], cwd=ROOT, check=True, capture_output=True)
