"""Would `scan` do better with the change detector than with blocks? A trial on real recordings.

The noise is fitted on half of a recording's quiet, and the signal on its first burst. Weak copies of that
burst are added to the other half. Each method's threshold is the highest score in that half without them, so
all have the same false events: none.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from detection_core import (
    InputError,
    Noise,
    Problem,
    Ratio,
    ReadWarning,
    Signal,
    fit_noise,
    fit_signal,
    read_recording,
)

from .harness.captures import real_recording
from .recordings import BURST, FITTED, QUIET
from .timing import heading, row

Samples = NDArray[np.inexact]
# A score for each sample, and for each the place where an event that alarms there would start.
Method = Callable[[Samples], tuple[NDArray[np.float64], NDArray[np.int64]]]
SNR_DB, LAGS, INTERVAL, TRIALS = -5, 4, 1e7, 30


def _blocks(signal: Signal, noise: Noise, n: int) -> tuple[Method, Callable[[Samples], int]]:
    own = Problem(signal, SNR_DB, noise).realise(Ratio(LAGS), n, false_alarm=n / INTERVAL)

    def method(x: Samples) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        y = lfilter(own.taps, 1, x)[: x.size // n * n].reshape(-1, n)
        ratios = own.statistic(y) / np.maximum(np.vecdot(y, y).real, 1e-300)
        return ratios.repeat(n), np.arange(y.size) // n * n

    return method, lambda x: int((np.diff(method(x)[0] > 0, prepend=False) & (method(x)[0] > 0)).sum())


def _cusum(signal: Signal, noise: Noise, uncertainty_db: float) -> tuple[Method, Callable[[Samples], int]]:
    watch = Problem(signal, SNR_DB, replace(noise, uncertainty_db=uncertainty_db)).change_detector(
        LAGS, INTERVAL
    )

    def method(x: Samples) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        sums = np.r_[np.zeros(watch.taps.size - 1), replace(watch, threshold=1e9).sums(x)]
        return sums, np.maximum.accumulate(np.where(sums > 0, 0, np.arange(sums.size) + 1))

    def events(x: Samples) -> int:
        sums, starts = method(x)
        return np.unique(starts[sums >= watch.threshold]).size

    return method, events


def _weakest(method: Method, quiet: Samples, burst: Samples) -> tuple[float, float]:
    """The least SNR at which 90 % of the copies are found, and the median error of their starts at 0 dB."""
    threshold, rng = method(quiet)[0][64:].max(), np.random.default_rng(0)
    room, burst = 3 * burst.size, burst * quiet.std() / burst.std()
    pieces = [quiet[at : at + room] for at in rng.integers(quiet.size - room, size=TRIALS)]
    starts = rng.integers(burst.size, 2 * burst.size, size=TRIALS)

    def errors(snr_db: float) -> Iterator[float]:
        for piece, start in zip(pieces, starts, strict=True):
            y = piece.copy()
            y[start : start + burst.size] += 10 ** (snr_db / 20) * burst
            scores, origins = method(y)
            if (over := np.flatnonzero(scores[start : start + burst.size] > threshold)).size:
                yield abs(origins[start + over[0]] - start)

    least = next((each for each in range(-40, 21) if len(list(errors(each))) >= 0.9 * TRIALS), np.nan)
    return least, float(np.median(list(errors(0)) or [np.nan]))


def _recordings() -> Iterator[tuple[str, Samples, Samples, Samples]]:
    """Each one's name, its noise to fit, its noise to test on, and a burst."""
    if path := real_recording("samples/nb-iot-uplink.sigmf-meta"):
        x = read_recording(path)[:].astype(complex)
        yield (
            "NB-IoT",
            x[slice(*FITTED)],
            np.concatenate([x[slice(*each)] for each in QUIET]),
            x[slice(*BURST)],
        )
    if path := real_recording("field/truth.json"):
        for name, truth in json.loads(path.read_text()).items():
            if sum(stop - start for start, stop in truth.get("quiet", [])) > 60_000:
                x = read_recording(path.with_name(name), sample_rate=1)[:] + np.float64(0)
                halves = np.array_split(np.concatenate([x[slice(*each)] for each in truth["quiet"]]), 2)
                yield name, halves[0], halves[1], x[slice(*truth["bursts"][0])]


def main() -> None:
    warnings.simplefilter("ignore", ReadWarning)
    heading("Recording", "Method", "90 % found at", "Error of the start", "False events at its own threshold")
    for name, fitted, quiet, burst in _recordings():
        if np.mean(np.diff(quiet) == 0) > 0.5:
            row(name, "Its noise is under one step of the converter.", "", "", "")
            continue
        quiet, burst = quiet - fitted.mean(), burst[: min(5120, quiet.size // 8)] - fitted.mean()
        try:
            noise = fit_noise(fitted)
            signal = fit_signal(burst, noise, offset=0)
            methods = {f"Blocks of {n:,}": _blocks(signal, noise, n) for n in (64, 1024)}
            methods |= {f"CUSUM, ±{each} dB": _cusum(signal, noise, each) for each in (0, 1)}
        except InputError as error:
            row(name, error, "", "", "")
            continue
        for label, (method, events) in methods.items():
            least, edge = _weakest(method, quiet, burst)
            row(name, label, f"{least} dB", f"{edge:.0f}", events(quiet[64:]))
