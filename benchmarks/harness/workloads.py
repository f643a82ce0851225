"""The product's main jobs, in calls that both today's code and the last release understand.

Run as a module, it takes a scratch folder. It prints the jobs' names, and then the processor time of each job
that is named on its input.
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import detection_core as core
from app import create_app
from callbacks.hosting.options import ServerOptions
from detection_core import recordings

from ..timing import forget
from .lanes import Lanes

Jobs = dict[str, Callable[[], object]]


def library() -> Jobs:
    signal, noise = core.GaussMarkov(0.9), core.Noise(core.GaussMarkov(0.5), uncertainty_db=0.5)
    levels = np.linspace(-20, 40, 200)
    return {
        "Optimal exponents at 200 SNRs": partial(core.error_exponents, signal, levels, core.Optimal()),
        "Designs with m = 8 at 200 SNRs": partial(core.design_banded, signal, levels, 8),
        "Error probabilities, n = 10⁶": partial(core.error_probabilities, signal, 0, core.Tuned(2), 10**6),
        "Samples needed": partial(core.samples_needed, signal, -10, core.Tuned(2), 1e-6),
        "Samples needed in uncertain noise": partial(
            core.samples_needed, signal, -5, core.Ratio(4), 0.01, false_alarm=1e-3, noise=noise
        ),
        "SNR needed": partial(core.snr_needed, signal, core.Tuned(2), 300, 1e-6),
        "Simulation of 20,000 trials": partial(core.simulate, signal, 0, core.Tuned(2), 100, 20_000),
    }


def files(folder: Path) -> Jobs:
    rng = np.random.default_rng(0)
    series = lfilter([1], [1, -1.2, 0.6], rng.standard_normal(10**5))
    table, path = folder / "series.csv", folder / "capture_1000k.cs16"
    table.write_text("".join(f"{at},{value:.6f}\n" for at, value in enumerate(series.tolist())))
    drive = rng.standard_normal(2**23).view(complex)
    samples = lfilter([1], [1, -0.4], drive)
    samples[2**21 : 2**21 + 2**16] += lfilter([1], [1, -0.95j], drive[: 2**16])
    (300 * samples.view(float)).astype("<i2").tofile(path)
    x = core.read_recording(path)
    quiet, burst = x[: 2**20], x[2**21 : 2**21 + 2**16]
    noise = core.fit_noise(quiet)
    signal = core.fit_signal(burst, noise)

    def command(*arguments: object) -> Callable[[], object]:
        return partial(
            subprocess.run, [sys.executable, "app.py", *arguments], check=True, capture_output=True
        )

    return {
        "Reading a table of 10⁵ rows": partial(core.read_signal, table),
        "Proposing stretches in 2²² samples": partial(recordings.propose_stretches, x),
        "Fitting the noise": partial(core.fit_noise, quiet),
        "Fitting the signal": partial(core.fit_signal, burst, noise),
        "Scanning 2²² samples": partial(
            core.scan, x, signal, -5, core.Ratio(4), 256, false_alarm=1e-6, noise=noise
        ),
        "Spectrogram of 2²² samples": partial(recordings.spectrogram, x),
        "The scan command": command("scan", path),
        "The command's --version": command("--version"),
    }


def views() -> Jobs:
    finish = Lanes.of(create_app(ServerOptions(cache_size=0))).finish
    lanes = (
        "compare",
        "detector",
        "bandwidth",
        "map",
        "coefficients",
        "mismatch",
        "export",
        "samples",
        "signal",
    )
    return {f"The lane {lane}": partial(finish, lane) for lane in lanes} | {
        "Compare, M = 100 and m = 16": partial(finish, "compare", signal="triangular", M=100, m=16, snr=40),
        "Compare, at ±0.5 dB": partial(finish, "compare", uncertainty=0.5),
        "Samples, a = 0.999 and n = 10⁴": partial(finish, "samples", a=0.999, snr=-20, n=10**4),
        "Samples, at ±0.5 dB": partial(finish, "samples", uncertainty=0.5),
    }


def processor_time() -> float:
    """That of this process, and of the commands that it has run."""
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


if __name__ == "__main__":
    jobs = library() | files(Path(sys.argv[1])) | views()
    print(json.dumps(list(jobs)), flush=True)
    for line in sys.stdin:
        job = jobs[json.loads(line)]
        forget()
        start = processor_time()
        job()
        print(processor_time() - start, flush=True)
