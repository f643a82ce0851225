"""The search for bursts: real recordings beside other tools, weak bursts, false events, speed and memory."""

import json
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import spectrogram

from detection_core import find_bursts, read_recording

from .harness import peers
from .harness.captures import REAL_RECORDINGS, capture, real_recording
from .harness.scenes import COLOURS, noise
from .harness.servers import ROOT
from .timing import heading, row

# By Daniel Estévez, under CC BY 4.0.
NB_IOT = "samples/nb-iot-uplink.sigmf-meta"
QUIET, WEAK = slice(140_000, 228_000), slice(313_181, 318_301)

_PEAK_MEMORY = """
import os, resource, sys
from detection_core import cli
assert not cli.run("find", [sys.argv[1], "--quiet", "-o", os.devnull])
status = open("/proc/self/status").read() if sys.platform == "linux" else None
print(int(status.split("VmHWM:")[1].split()[0]) / 1e3 if status else resource.getrusage(0).ru_maxrss / 1e6)
"""


def _field(folder: Path) -> None:
    """The folder has the recordings, their labels in truth.json, and the rule that judges a list."""
    judge = runpy.run_path(str(folder / "score.py"))["judge"]
    heading("Recording", "find_bursts", "The usual tool", "Its result")
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        flags = dict(zip(truth["flags"][::2], truth["flags"][1::2], strict=True))
        rate = float(flags["--sample-rate"]) if "--sample-rate" in flags else None
        x = read_recording(folder / name, sample_rate=rate, datatype=flags.get("--datatype"))
        tool = peers.usual_tool(x[:1], x.sample_rate)
        lists = [(burst.start, burst.stop) for burst in find_bursts(x)], tool(x[:], x.sample_rate)
        verdicts = [(False, "not installed") if each is None else judge(each, truth) for each in lists]
        ours, theirs = ("clean" if clean else figures for clean, figures in verdicts)
        row(name, ours, tool.__name__, theirs)


def _nb_iot(path: Path) -> None:
    x = read_recording(path)
    found = find_bursts(x)
    longest = max(found, key=lambda burst: burst.stop - burst.start)
    print(f"\nNB-IoT: {len(found)} bursts. The longest is {longest}.")
    heading("SNR of a burst of 5,120 samples", "Found, of 200", "False events")
    rng, quiet, burst = np.random.default_rng(0), x[QUIET], x[WEAK] * x[QUIET].std() / x[WEAK].std()
    for snr_db in (-11, -13, -14, -15, -16):
        hits = false = 0
        for _ in range(200):
            y, start = quiet.copy(), rng.integers(quiet.size - burst.size)
            shift = np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) * np.arange(burst.size))
            y[start : start + burst.size] += 10 ** (snr_db / 20) * burst * shift
            events = find_bursts(y, sample_rate=x.sample_rate)
            on_it = sum(each.start < start + burst.size and each.stop > start for each in events)
            hits, false = hits + bool(on_it), false + len(events) - on_it
        row(f"{snr_db} dB", hits, false)


def _false_events() -> None:
    allowed, rng = (1, 30, 1000), np.random.default_rng(0)
    heading("Gaussian noise, 10⁷ I/Q and 10⁷ real samples", *(f"{count:,} allowed" for count in allowed))
    for colour in COLOURS:
        records = [noise(rng, 10**7, iq, colour) for iq in (True, False)]
        # At a million samples a second, the two records last a 180th of an hour.
        counts = [
            sum(len(find_bursts(x, sample_rate=1e6, false_per_hour=180 * count)) for x in records)
            for count in allowed
        ]
        row(colour, *counts)


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _speed(folder: Path) -> None:
    size = 2**27
    samples = np.round(noise(np.random.default_rng(0), size // 4).view(np.float32) * 300).astype("<i2")
    contents = {"Noise alone": samples.tobytes(), "The example, repeated": capture(size)[1]}
    if path := real_recording(NB_IOT):
        data = path.with_suffix(".sigmf-data").read_bytes()
        contents["NB-IoT, repeated"] = data * (size // len(data))
    heading("16-bit I/Q, million samples a second", "find_bursts", "spectrogram alone", "Ratio", "rtl_433")
    path = folder / "samples.cs16"
    for name, content in contents.items():
        path.write_bytes(content)
        x = read_recording(path, sample_rate=20e6)
        part = x[: 2**22]
        works = {
            "ours": (len(x), lambda x=x: find_bursts(x)),
            "scipy": (
                part.size,
                lambda part=part: spectrogram(part, 1, "hann", 128, 64, return_onesided=False),
            ),
        }
        if shutil.which("rtl_433"):
            works["rtl_433"] = len(x), lambda: peers.rtl_433_on(path, 1e6)
        rounds = [[count / _seconds(work) / 1e6 for count, work in works.values()] for _ in range(3)]
        ours, scipy, *other = np.median(rounds, axis=0)
        row(name, f"{ours:.0f}", f"{scipy:.0f}", f"{ours / scipy:.1f}×", f"{other[0]:.0f}" if other else "")


def _memory(folder: Path) -> None:
    heading("Recording", "Peak memory of `detection-explorer find`")
    path, (_, content) = folder / "long_20Msps.cs16", capture(50_000_000)
    for megabytes in (200, 2000):
        with path.open("wb") as file:
            file.writelines([content] * (megabytes // 50))
        peak = subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, path], cwd=ROOT)
        row(f"{megabytes:,} MB", f"{float(peak):.0f} MB")


def main() -> None:
    for name, measure in (("field", _field), (NB_IOT, _nb_iot)):
        if path := real_recording(name):
            measure(path)
        else:
            print(f"\nSkipped: {REAL_RECORDINGS} names no folder that holds {name}.")
    _false_events()
    with tempfile.TemporaryDirectory() as folder:
        _speed(Path(folder))
        _memory(Path(folder))
