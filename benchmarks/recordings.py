"""Detection on a real recording, the speed and memory of a scan, and the work behind the Detect view."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from detection_core import Noise, Problem, Ratio, Robust, Signal, Simple, Tuned
from detection_core import recordings as rec

from .harness.captures import capture, real_recording
from .timing import heading, row

ROOT = Path(__file__).parents[1]
# Places in the real NB-IoT recording, by Daniel Estévez (CC BY 4.0).
FITTED, BURST = (140_000, 228_000), (251_741, 302_941)
QUIET = [(0, 29_000), (61_000, 106_000), (397_000, 456_000), (474_000, 512_000)]

_MEASURED = """
import os, sys, threading, time, psutil
from detection_core import Ratio
from detection_core.recordings import fit_noise, fit_signal, propose_stretches, read_recording, scan
from detection_core.cli import run
peak = 0
def watch(process=psutil.Process()):
    global peak
    while True:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
threading.Thread(target=watch, daemon=True).start()
results = 0
if sys.argv[2] == "scan":
    x = read_recording(sys.argv[1])
    marks = propose_stretches(x.part(0, 2**20))
    noise = fit_noise(x[slice(*marks.noise)], 32)
    signal = fit_signal(x[slice(*marks.signal)], noise)
    found = scan(x, signal, -5, Ratio(4), 64, false_alarm=0.01, noise=noise)
    results = found.statistic.nbytes + found.level.nbytes + found.signal_present.nbytes
else:
    assert not run("scan", [sys.argv[1], "-qo", os.devnull])
time.sleep(0.02)
print(peak / 1e6, results / 1e6)
"""


def _best(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _repeated(folder: str, megabytes: int) -> Path:
    name, data = capture(4_000_000)
    path = Path(folder, name)
    with path.open("wb") as file:
        for _ in range(round(megabytes * 1e6 / len(data))):
            file.write(data)
    return path


def _table(x: rec.Recording, signal: Signal, noise: Noise) -> None:
    heading("Detector", "n", "SNR", "False alarms", "Found, SNR behind the filter", "Found, SNR before it")
    burst = x[slice(*BURST)].astype(complex)
    loss_db = float(10 * np.log10(burst.var() / noise.variance / lfilter(noise.taps, 1, burst).var()))
    tuned = Tuned(4, nonnegative=False)
    rows = [("Simple", Simple(), 0), ("Simple, set for ±1 dB", Simple(), 1), ("Tuned, m = 4", tuned, 0)]
    rows += [("Tuned, m = 4, set for ±1 dB", tuned, 1), ("Ratio, m = 4", Ratio(4), 0)]
    for n, snr_db in ((64, -5), (256, -10)):
        for name, detector, uncertainty_db in rows:
            assumed, call = replace(noise, uncertainty_db=uncertainty_db), (x, signal, snr_db, detector, n)
            alarms = rec.QuietNoise.of(x, QUIET, assumed).false_alarms(
                rec.scan(*call, false_alarm=0.01, noise=assumed), 0.01
            )
            curve = rec.sensitivity(
                *call,
                burst=BURST,
                quiet=QUIET,
                false_alarm=0.01,
                noise=assumed,
                at=[snr_db + loss_db, snr_db],
            )
            row(
                name, n, f"{snr_db} dB", *(f"{100 * share:.1f} %" for share in (alarms.rate, *curve.measured))
            )


def _default_fits(x: rec.Recording, signal: Signal) -> None:
    """Fit the noise on each quiet stretch, with the defaults, and count false alarms on the others."""
    heading("Promised 1 %, n = 256", "False alarms, over all five fits", "For the worst fit")
    stretches = [x[slice(*each)] for each in (FITTED, *QUIET)]
    noises = list(map(rec.fit_noise, stretches))
    for detector in (Simple(), Tuned(4), Ratio(4), Robust(4)):
        alarms = [
            np.concatenate(
                [
                    rec.scan(other, signal, -10, detector, 256, false_alarm=0.01, noise=noise).signal_present
                    for other in stretches
                    if other is not own
                ]
            )
            for own, noise in zip(stretches, noises, strict=True)
        ]
        row(detector, f"{np.concatenate(alarms).mean():.2%}", f"{max(map(np.mean, alarms)):.2%}")


def _speed(path: Path, signal: Signal, noise: Noise) -> None:
    def scanned() -> np.ndarray:
        return rec.scan(
            rec.read_recording(path), signal, -5, Ratio(4), 64, false_alarm=0.01, noise=noise
        ).statistic

    def plain() -> np.ndarray:
        y = lfilter(noise.taps, 1, np.fromfile(path, "<i2").astype(float).view(complex) / 32768).reshape(
            -1, 64
        )
        return sum(
            (2 - (not lag)) * (b * np.vecdot(y[:, lag:], y[:, : 64 - lag])).real
            for lag, b in enumerate(weights)
        )

    weights = Problem(signal, -5, noise).realise(Ratio(4), 64, false_alarm=0.01).coefficients
    np.testing.assert_allclose(scanned()[1:], plain()[1:], rtol=1e-3, atol=0.01)
    millions = path.stat().st_size / 4e6
    ours, theirs = (
        min(times) for times in zip(*((_best(scanned, 2), _best(plain, 1)) for _ in range(3)), strict=True)
    )
    heading("16-bit I/Q, order 32, m = 4", "scan", "lfilter and NumPy lag sums", "Ratio")
    row(
        "Million samples a second",
        f"{millions / ours:.0f}",
        f"{millions / theirs:.0f}",
        f"{theirs / ours:.1f}×",
    )


def _view(path: Path, signal: Signal, noise: Noise) -> None:
    x, sums = rec.read_recording(path), path.with_name("summary")
    marks = rec.propose_stretches(x)
    quiet, fitted, burst = marks.quiet, marks.noise, marks.signal
    rec.Summary.of(x, noise).save(sums)
    check, problem = rec.QuietNoise.of(x, quiet, noise), Problem(signal, -5, noise)
    narrow, wide = (problem.realise(Ratio(m), 64, false_alarm=0.01) for m in (4, 16))
    found = rec.Summary.load(sums).scan(narrow)
    steps: dict[str, Callable[[], object]] = {
        "Spectrogram of the whole": lambda: rec.spectrogram(x),
        "Proposed stretches": lambda: rec.propose_stretches(x),
        "Both fits": lambda: rec.fit_signal(x[slice(*burst)], rec.fit_noise(x[slice(*fitted)])),
        f"Summary, {sums.stat().st_size / 1e6:.0f} MB": lambda: rec.Summary.of(x, noise),
        "Evidence on the quiet noise": lambda: rec.QuietNoise.of(x, quiet, noise),
        "Events from the saved summary, n = 64, m = 4": lambda: rec.Summary.load(sums).scan(narrow).events,
        "The same, m = 16": lambda: rec.Summary.load(sums).scan(wide).events,
        "False alarms and trace": lambda: (check.false_alarms(found, 0.01), found.trace()),
        "Sensitivity at 12 SNRs": lambda: rec.sensitivity(
            x, signal, -5, Ratio(4), 64, burst=burst, quiet=quiet, false_alarm=0.01, noise=noise
        ),
    }
    heading("On a 64 MB recording", "Time")
    for name, work in steps.items():
        row(name, f"{1000 * _best(work):,.0f} ms")


def _memory(folder: str) -> None:
    heading("Recording", "scan: peak memory", "Less its results", "The command")
    for megabytes in (200, 2000):
        command = [sys.executable, "-c", _MEASURED, str(_repeated(folder, megabytes))]
        (peak, results), (alone, _) = (
            map(float, subprocess.check_output([*command, way], cwd=ROOT, stderr=subprocess.PIPE).split())
            for way in ("scan", "command")
        )
        row(f"{megabytes:,} MB", *(f"{size:.0f} MB" for size in (peak, peak - results, alone)))


def main() -> None:
    if real := real_recording("samples/nb-iot-uplink.sigmf-meta"):
        x = rec.read_recording(real)
        noise = rec.fit_noise(x[slice(*FITTED)], 32)
        _table(x, signal := rec.fit_signal(x[slice(*BURST)], noise), noise)
        _default_fits(x, signal)
    else:
        print(
            "Skipped the detection rates: REAL_RECORDINGS does not name a folder with the NB-IoT recording."
        )
    x = rec.example_recording()
    marks = rec.propose_stretches(x)
    noise = rec.fit_noise(x[slice(*marks.noise)], 32)
    signal = rec.fit_signal(x[slice(*marks.signal)], noise)
    with tempfile.TemporaryDirectory() as folder:
        path = _repeated(folder, 64)
        _speed(path, signal, noise)
        _view(path, signal, noise)
        _memory(folder)
