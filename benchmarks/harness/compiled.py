"""An exported C file, compiled with warnings as errors and called from Python."""

import ctypes
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

COMPILER = os.environ.get("CC", "cc")
STRICT = [
    "-std=c99",
    "-pedantic",
    "-Wall",
    "-Wextra",
    "-Wconversion",
    "-Wshadow",
    "-Wmissing-prototypes",
    "-Werror",
]

_DRIVER = """
#include "detector.c"
typedef struct { detector_decision *next; } list;
static void keep(const detector_decision *decision, void *context) { *((list *)context)->next++ = *decision; }
size_t run(const detector_sample *samples, size_t count, size_t block, detector_decision *decisions);
size_t run(const detector_sample *samples, size_t count, size_t block, detector_decision *decisions)
{
    detector_state state;
    list found = {decisions};
    detector_start(&state);
    for (size_t at = 0; at < count; at += block) {
        size_t size = count - at < block ? count - at : block;
        detector_feed(&state, samples + at * DETECTOR_PARTS, size, keep, &found);
    }
    return (size_t)(found.next - decisions);
}
"""


class Compiled:
    def __init__(self, code: str, folder: Path, flags: Sequence[str] = ()) -> None:
        (folder / "detector.c").write_text(code, "utf-8")
        (folder / "driver.c").write_text(_DRIVER)
        command = [COMPILER, *STRICT, "-O2", *flags, "-shared", "-fPIC", "driver.c", "-o", "detector.so"]
        subprocess.run(command, cwd=folder, check=True)
        self._run = ctypes.CDLL(str(folder / "detector.so")).run
        self._run.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_void_p
        self._run.restype = ctypes.c_size_t
        self._sample, total = ("i2", "i8") if "typedef int16_t" in code else ("f8", "f8")
        self._decision = np.dtype([("present", "i4"), ("statistic", total), ("samples", "u8")], align=True)

    def __call__(self, samples: NDArray[np.number], block: int) -> NDArray[np.void]:
        """Every decision on these samples, fed in blocks of this length."""
        parts = np.ascontiguousarray(
            samples.view(float) if np.iscomplexobj(samples) else samples, self._sample
        )
        decisions = np.empty(len(samples), self._decision)
        return decisions[: self._run(parts.ctypes.data, len(samples), block, decisions.ctypes.data)]
