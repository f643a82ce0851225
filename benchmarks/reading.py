"""Reading and fitting recordings of 10⁵ and 10⁶ samples, beside the release."""

import os
import tempfile
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import wavfile
from scipy.signal import lfilter

from detection_core import read_signal
from detection_core._support.checks import Floats

from . import release
from .timing import heading, row


def _table(pattern: str, path: Path, y: Floats) -> None:
    text = "".join(pattern.format(at, value) for at, value in enumerate(y.tolist()))
    path.write_text(text.replace(".", ",") if ";" in pattern else text)


def _dated(path: Path, y: Floats) -> None:
    times = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.arange(y.size))
    path.write_text("".join(f"{time},{value:.6f}\n" for time, value in zip(times, y.tolist(), strict=True)))


def _workbook(path: Path, y: Floats) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for value in y.round(4).tolist():
        sheet.append([value])
    book.save(path)


WRITERS: dict[str, Callable[[Path, Floats], None]] = {
    "time and value.csv": partial(_table, "{},{:.6f}\n"),
    "decimal commas.csv": partial(_table, "{};{:.6f}\n"),
    "dates.csv": _dated,
    "savetxt.txt": np.savetxt,
    "array.npy": np.save,
    "sound.wav": lambda path, y: wavfile.write(path, 8000, y.astype(np.float32)),
    "workbook.xlsx": _workbook,
}


def _seconds(path: Path) -> float:
    """The least processor time of a few reads, on one thread."""
    import time

    from threadpoolctl import threadpool_limits

    from detection_core import read_signal

    times: list[float] = []
    with threadpool_limits(1):
        while len(times) < 2 or sum(times) < 4:
            start = time.process_time()
            read_signal(path)
            times.append(time.process_time() - start)
    return min(times)


def _against_release(path: Path) -> float | None:
    """Both read at once, on one core where that can be set, so that a drift in its speed hits both alike."""
    with ExitStack() as stack:
        if hasattr(os, "sched_setaffinity"):
            stack.callback(os.sched_setaffinity, 0, cores := os.sched_getaffinity(0))
            os.sched_setaffinity(0, [min(cores)])
        before = stack.enter_context(ThreadPoolExecutor(1)).submit(release.call, _seconds, path)
        now = _seconds(path)
        return (then := before.result()) and now / then


def main() -> None:
    heading("File", "10⁵ samples", "10⁶ samples", "Ratio", "10⁶ against the release", "Peak memory", "Ratio")
    y = lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).standard_normal(10**6))
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            path, times, peaks = Path(folder, name), [], []
            for count in (10**5, 10**6):
                write(path, y[:count])
                tracemalloc.start()
                read_signal(path)
                peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
                tracemalloc.stop()
                times.append(_seconds(path))
            row(
                name,
                *(f"{each:.2f} s" for each in times),
                f"{times[1] / times[0]:.1f}×",
                release.cell(_against_release(path), "{:.2f}×"),
                f"{peaks[0]:.0f} and {peaks[1]:.0f} MB",
                f"{peaks[1] / peaks[0]:.1f}×",
            )
