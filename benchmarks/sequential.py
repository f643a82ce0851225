"""Calibrating and running the change detector, and the exported C against the exported Python."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from detection_core import IQ, AnyOf, ChangeDetector, GaussMarkov, Noise, Problem, Tuned

from .harness.compiled import Compiled
from .timing import heading, row, seconds

WEAK = Problem(GaussMarkov(0.9), -10)
PROBLEMS = {
    "a = 0.9, −10 dB": WEAK,
    "a = 0.9, 10 dB": Problem(GaussMarkov(0.9), 10),
    "a = 0.999, −20 dB": Problem(GaussMarkov(0.999), -20),
    "A range of a, a level and ripple": Problem(
        AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95)), -10, Noise(uncertainty_db=0.5, ripple_db=0.1)
    ),
    "I/Q in coloured noise": Problem(IQ(GaussMarkov(0.9), 0.1), -10, Noise(GaussMarkov(0.5))),
}


def by_lfilter(watch: ChangeDetector, y: NDArray[np.inexact]) -> NDArray[np.intp]:
    """Where the sum is over its threshold. It has less to do than `alarms`, since it never starts afresh."""
    u = y * watch.taps[0]
    total = np.cumsum(np.abs(u) ** 2 - np.abs(lfilter(watch.predictor, 1, u)) ** 2 - watch.offset)
    return np.flatnonzero(total - np.minimum.accumulate(np.minimum(total, 0)) >= watch.threshold)


def _with_delay(problem: Problem, interval: float) -> float:
    return problem.change_detector(4, interval).delay


def _alarms() -> None:
    heading("alarms, m = 4", "Samples", "Million samples a second", "Over lfilter and cumsum (target 2×)")
    iq = Problem(IQ(GaussMarkov(0.9), 0.1), -10)
    for name, problem, present in (
        ("Real noise", WEAK, 0),
        ("I/Q noise", iq, 0),
        ("A signal throughout", WEAK, 1),
    ):
        watch, y = problem.change_detector(4, 1e6), problem.draw(10**6)[present]
        for samples in (y[: 10**5], np.tile(y, 10)):
            ours, theirs = (
                seconds(partial(watch.alarms, samples)),
                seconds(partial(by_lfilter, watch, samples)),
            )
            row(name, f"{samples.size:,}", f"{samples.size / ours / 1e6:.0f}", f"{theirs / ours:.1f}×")


def _exports() -> None:
    heading("Exported C, m = 4", "Record", "Million samples a second", "Over the exported Python", "Target")
    for name, signal, bits in (
        ("Real", WEAK.signal, None),
        ("I/Q", IQ(GaussMarkov(0.9), 0.1), None),
        ("Real, integers", WEAK.signal, 12),
    ):
        problem = Problem(signal, -10, Noise(variance=1e6))
        y = np.round(problem.draw(10**6)[0])
        for n, target in ((256, "10×"), (100_000, "1×")):
            design, scope = problem.design(Tuned(4), n, bits=bits), {}
            exec(design.text("py"), scope)
            records = y[: y.size // n * n].reshape(-1, n)
            with tempfile.TemporaryDirectory() as folder:
                program = Compiled(design.text("c"), Path(folder))
                ours = seconds(partial(program, y.astype(np.int16) if bits else y, n), 9)
            theirs = seconds(lambda: list(map(scope["banded_detector"], records)), 9)  # noqa: B023
            row(name, f"{n:,}", f"{y.size / ours / 1e6:.0f}", f"{theirs / ours:.1f}×", target)


def main() -> None:
    heading("Change detector, m = 4", "Interval", "Calibrating (target 0.3 s)", "With its delay")
    for name, problem in PROBLEMS.items():
        for interval in (1e4, 1e12):
            works = partial(problem.change_detector, 4, interval), partial(_with_delay, problem, interval)
            row(name, f"{interval:g}", *(f"{seconds(each, 3):.2f} s" for each in works))
    _alarms()
    _exports()
