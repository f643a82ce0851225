"""Recordings for the benchmarks and the tests: a long simulated one, and real ones kept elsewhere."""

import os
from pathlib import Path

import numpy as np

from detection_core.recordings import example_recording

# The setting that names a folder of real recordings. They are other people's, so the project has none.
REAL_RECORDINGS = "REAL_RECORDINGS"


def real_recording(name: str) -> Path | None:
    """A file or folder within the folder of real recordings, such as "field/UH1.npy", if it is there."""
    folder = os.environ.get(REAL_RECORDINGS)
    return path.absolute() if folder and (path := Path(folder, name)).exists() else None


def capture(size: int = 2**26) -> tuple[str, bytes]:
    """A file's name and content: the example, repeated to `size` bytes. The page's limit is the default."""
    example = np.round(example_recording()[:].view(np.float32) * 2**15).astype("<i2").tobytes()
    return "capture_500k.cs16", (example * (size // len(example) + 1))[:size]
