"""Reading and fitting recordings of 10⁵ and 10⁶ samples."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import wavfile
from scipy.signal import lfilter

from detection_core import read_signal
from detection_core.checks import Array

from .timing import heading, row, seconds


def _table(pattern: str, path: Path, y: Array) -> None:
    text = "".join(pattern.format(at, value) for at, value in enumerate(y.tolist()))
    path.write_text(text.replace(".", ",") if ";" in pattern else text)


def _workbook(path: Path, y: Array) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for value in y.round(4).tolist():
        sheet.append([value])
    book.save(path)


WRITERS: dict[str, Callable[[Path, Array], None]] = {
    "time and value.csv": partial(_table, "{},{:.6f}\n"),
    "decimal commas.csv": partial(_table, "{};{:.6f}\n"),
    "savetxt.txt": np.savetxt,
    "array.npy": np.save,
    "sound.wav": lambda path, y: wavfile.write(path, 8000, y.astype(np.float32)),
    "workbook.xlsx": _workbook,
}


def main() -> None:
    heading("File", "10⁵ samples", "10⁶ samples", "Ratio", "Peak memory", "Ratio")
    y = lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).standard_normal(10**6))
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            path, times, peaks = Path(folder, name), [], []
            for count in (10**5, 10**6):
                write(path, y[:count])
                times.append(seconds(partial(read_signal, path), 3))
                tracemalloc.start()
                read_signal(path)
                peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
                tracemalloc.stop()
            memory = f"{peaks[0]:.0f} and {peaks[1]:.0f} MB", f"{peaks[1] / peaks[0]:.1f}×"
            row(name, f"{times[0]:.2f} s", f"{times[1]:.2f} s", f"{times[1] / times[0]:.1f}×", *memory)
