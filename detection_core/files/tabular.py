"""Recordings in tables: text, xlsx, npz and MATLAB files, which are read into memory whole."""

from collections.abc import Sequence

import numpy as np

from .._support.messages import ReadError
from ..reading.model import Options
from ..reading.reader import read_samples
from .formats.storage import Loaded
from .recording import Recording


def read_table(data: bytes, columns: Sequence[Options]) -> Recording:
    """One column of a table, or two as I and Q. Values that the file declares missing are NaN."""
    found = read_samples(data, *columns)
    if np.isnan(found.values).all():
        raise ReadError("The recording is empty: it holds no samples.", code="empty")
    return Recording(
        Loaded(found.values),
        "cf64" if np.iscomplexobj(found.values) else "rf64",
        sample_rate=found.sample_rate,
        notes=tuple(found.notes),
        warnings=tuple(found.warnings),
        _likely_rate=found.likely_rate,
    )
