"""The search for bursts beside the last release: recordings, weak bursts, false events, speed, memory."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import spectrogram

from detection_core import find_bursts, read_recording

from . import release
from .harness import peers
from .harness.captures import REAL_RECORDINGS, capture, real_recording
from .harness.scenes import COLOURS, noise
from .harness.servers import ROOT
from .timing import heading, row

# By Daniel Estévez, under CC BY 4.0.
NB_IOT = "samples/nb-iot-uplink.sigmf-meta"
QUIET, WEAK = slice(140_000, 228_000), slice(313_181, 318_301)
BOTH = "Now", release.VERSION

_PEAK_MEMORY = """
import os, resource, sys
from detection_core import cli
assert not cli.run("find", [sys.argv[1], "--quiet", "-o", os.devnull])
status = open("/proc/self/status").read() if sys.platform == "linux" else None
print(int(status.split("VmHWM:")[1].split()[0]) / 1e3 if status else resource.getrusage(0).ru_maxrss / 1e6)
"""


def _called(name, *arguments):
    from benchmarks import bursts

    return getattr(bursts, name)(*arguments)


def _both(measure, *arguments):
    """Each of the measure's figures by name, with today's value and then the release's."""
    now, before = measure(*arguments), release.call(_called, measure.__name__, *arguments) or {}
    return [(name, value, before.get(name, "skipped")) for name, value in now.items()]


def _spans(found):
    return [(burst.start, burst.stop) for burst in found]


def _verdicts(folder: Path, peer: bool = False):
    """The folder has the recordings, their labels in truth.json, and the rule that judges a list."""
    judge, verdicts = runpy.run_path(str(folder / "score.py"))["judge"], {}
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        flags = dict(zip(truth["flags"][::2], truth["flags"][1::2], strict=True))
        rate = float(flags["--sample-rate"]) if "--sample-rate" in flags else None
        x = read_recording(folder / name, sample_rate=rate, datatype=flags.get("--datatype"))
        tool = peers.usual_tool(x[:1], x.sample_rate)
        spans = tool(x[:], x.sample_rate) if peer else _spans(find_bursts(x))
        clean, figures = (False, "not installed") if spans is None else judge(spans, truth)
        verdicts[name] = f"{tool.__name__}: " * peer + ("clean" if clean else figures)
    return verdicts


def f1(events, labels):
    """Events and labels are matched one to one, by any overlap in time."""
    left = sorted(events, key=lambda event: event[1])
    for start, stop in sorted(labels, key=lambda label: label[1]):
        if match := next((each for each in left if each[0] < stop and each[1] > start), None):
            left.remove(match)
    return 2 * (len(events) - len(left)) / (len(events) + len(labels))


def _scores(folder: Path, peer: bool = False):
    """F1 against the publishers' labels, in labels.json. Song is labelled by syllable, so its gap is 0."""
    scores = {}
    for name, truth in json.loads((folder / "labels.json").read_text()).items():
        x, gap = read_recording(folder / name), 0 if truth["kind"] == "bird" else None
        spans = peers.auditok(x[:], x.sample_rate) if peer else _spans(find_bursts(x, longest_gap=gap))
        events = [
            (start, stop)
            for start, stop in (np.array(spans or [], float).reshape(-1, 2) / x.sample_rate).tolist()
            if any(start < last and stop > first for first, last in truth.get("scored") or [(0, np.inf)])
        ]
        score = f"{f1(events, truth['events']):.2f}, {len(events)} listed"
        scores[f"{name}, {len(truth['events'])} labels"] = "not installed" if spans is None else score
    return scores


def _weak_bursts(path: Path):
    x, rng, results = read_recording(path), np.random.default_rng(0), {}
    quiet, burst = x[QUIET], x[WEAK] * x[QUIET].std() / x[WEAK].std()
    for snr_db in (-11, -13, -14, -15, -16):
        hits = false = 0
        for _ in range(200):
            y, start = quiet.copy(), rng.integers(quiet.size - burst.size)
            shift = np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) * np.arange(burst.size))
            y[start : start + burst.size] += 10 ** (snr_db / 20) * burst * shift
            events = find_bursts(y, sample_rate=x.sample_rate)
            on_it = sum(each.start < start + burst.size and each.stop > start for each in events)
            hits, false = hits + bool(on_it), false + len(events) - on_it
        results[f"{snr_db} dB"] = f"{hits} found, {false} false"
    return results


def _false_events():
    rng, results = np.random.default_rng(0), {}
    for colour in COLOURS:
        records = [noise(rng, 5 * 10**6, iq, colour) for iq in (True, False)]
        # At a million samples a second, the two records last a 360th of an hour.
        counts = [
            sum(len(find_bursts(x, sample_rate=1e6, false_per_hour=360 * allowed)) for x in records)
            for allowed in (1, 30, 1000)
        ]
        results[colour] = ", ".join(map(str, counts))
    return results


def _rate(count, work):
    """Million samples a second of processor time, child processes included, at the best of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time() + sum(os.times()[2:4])
        work()
        times.append(time.process_time() + sum(os.times()[2:4]) - start)
    return count / min(times) / 1e6


def _speeds(paths):
    recordings = {name: read_recording(path, sample_rate=20e6) for name, path in paths.items()}
    return {name: _rate(len(x), lambda x=x: find_bursts(x)) for name, x in recordings.items()}


def _speed(folder: Path) -> None:
    size = 2**26
    samples = np.round(noise(np.random.default_rng(0), size // 4).view(np.float32) * 300).astype("<i2")
    contents = {"Noise alone": samples.tobytes(), "The example, repeated": capture(size)[1]}
    if path := real_recording(NB_IOT):
        data = path.with_suffix(".sigmf-data").read_bytes()
        contents["NB-IoT, repeated"] = data * (size // len(data))
    paths = {name: folder / f"samples{at}.cs16" for at, name in enumerate(contents)}
    for name, content in contents.items():
        paths[name].write_bytes(content)
    heading("16-bit I/Q, million samples a second", *BOTH, "Ratio", "SciPy's spectrogram alone", "rtl_433")
    for name, now, before in _both(_speeds, paths):
        x = read_recording(paths[name], sample_rate=20e6)
        scipy = _rate(
            2**22, lambda part=x[: 2**22]: spectrogram(part, 1, "hann", 128, 64, return_onesided=False)
        )
        other = (
            shutil.which("rtl_433")
            and f"{_rate(len(x), lambda at=paths[name]: peers.rtl_433_on(at, 1e6)):.0f}"
        )
        compared = (before, "") if before == "skipped" else (f"{before:.0f}", f"{now / before:.2f}×")
        row(name, f"{now:.0f}", *compared, f"{scipy:.0f}", other or "not installed")


def _memory(folder: Path) -> None:
    heading("Peak memory of `detection-explorer find`", *BOTH)
    path, (_, content) = folder / "long_20Msps.cs16", capture(50_000_000)
    for megabytes in (200, 1000):
        with path.open("wb") as file:
            file.writelines([content] * (megabytes // 50))
        command = [sys.executable, "-c", _PEAK_MEMORY, path]
        peaks = (
            tree and float(subprocess.check_output(command, cwd=tree)) for tree in (ROOT, release.source())
        )
        row(f"A file of {megabytes:,} MB", *(release.cell(peak, "{:.0f} MB") for peak in peaks))


def main() -> None:
    for name, measure, *titles in (
        ("field", _verdicts, "Recording", "The usual tool"),
        ("field/labelled", _scores, "F1 on the publisher's labels", "auditok"),
        (NB_IOT, _weak_bursts, "SNR of a burst of 5,120 samples, in 200 trials"),
    ):
        if not (path := real_recording(name)):
            print(f"\nSkipped: {REAL_RECORDINGS} names no folder that holds {name}.")
            continue
        heading(titles[0], *BOTH, *titles[1:])
        others = measure(path, peer=True) if titles[1:] else {}
        for cells in _both(measure, path):
            row(*cells, *[others[cells[0]]] if others else [])
    heading("False events in 10⁷ samples of Gaussian noise, if 1, 30 or 1,000 are allowed", *BOTH)
    for cells in _both(_false_events):
        row(*cells)
    with tempfile.TemporaryDirectory() as folder:
        _speed(Path(folder))
        _memory(Path(folder))
