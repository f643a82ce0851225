"""The samples that the command scans: a file, or a pipe whose start is kept for the fits."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import fields
from typing import cast

import numpy as np
from numpy.typing import NDArray

from detection_core.reading import Options
from detection_core.recordings import Recording, Stream, read_recording

from .arguments import Arguments

Chunk = NDArray[np.float32 | np.float64 | np.complex64 | np.complex128]
_MOST_KEPT = 2**24


class FileInput:
    """A recording of known length."""

    def __init__(self, given: Arguments) -> None:
        columns = given.column
        known = {field.name for field in fields(Options)} - {"kind", "column", "iq", "sample_rate"}
        if unknown := [name for name, _ in given.table if name not in known]:
            raise ValueError(f"--table has no option called {unknown[0]!r}.")
        self.header: Recording = read_recording(
            given.recording,
            datatype=given.datatype,
            sample_rate=given.sample_rate,
            centre=given.centre,
            channel=given.channel,
            iq=given.iq,
            member=given.member,
            column=(columns[0], columns[1]) if len(columns) == 2 else next(iter(columns), None),
            warn=False,
            **dict(given.table),  # type: ignore[arg-type]
        )
        self.length: int | None = len(self.header)
        self.warnings = list(self.header.warnings)

    def stretch(self, start: int, stop: int) -> Chunk:
        if stop > len(self.header):
            raise ValueError(
                f"A stretch ends at sample {stop:,}, and the recording has {len(self.header):,}."
            )
        return self.header[start : min(stop, start + _MOST_KEPT // 4)]

    def chunks(self) -> Iterator[Chunk]:
        return self.header.chunks()


class PipeInput:
    """Samples that can be read only once."""

    def __init__(self, pipe: io.BufferedIOBase, given: Arguments) -> None:
        stream = Stream(
            pipe,
            datatype=given.datatype,
            sample_rate=given.sample_rate,
            centre=given.centre,
            channel=given.channel,
            iq=given.iq,
        )
        self.header, self.warnings, self._arriving = stream.header, stream.warnings, iter(stream)
        self.length: int | None = None
        self._kept: list[Chunk] = []

    def stretch(self, start: int, stop: int) -> Chunk:
        if stop > _MOST_KEPT:
            raise ValueError(
                f"On a pipe, stretches must lie in the first {_MOST_KEPT:,} samples. Use --design."
            )
        held = sum(map(len, self._kept))
        while held < stop:
            if (chunk := next(self._arriving, None)) is None:
                raise ValueError(f"A stretch ends at sample {stop:,}, and the input ended after {held:,}.")
            self._kept.append(chunk)
            held += len(chunk)
        stop, parts = min(stop, start + _MOST_KEPT // 4), []
        for chunk in self._kept:
            parts.append(chunk[max(start, 0) : max(stop, 0)])
            start, stop = start - len(chunk), stop - len(chunk)
        return np.concatenate(parts)

    def chunks(self) -> Iterator[Chunk]:
        while self._kept:
            yield self._kept.pop(0)
        yield from self._arriving


def opened(given: Arguments, stack: ExitStack) -> FileInput | PipeInput:
    path = given.recording
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("Standard input is a terminal. Pipe samples into it, or name a file.")
        return PipeInput(cast(io.BufferedIOBase, sys.stdin.buffer), given)
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        return PipeInput(stack.enter_context(open(path, "rb")), given)
    return FileInput(given)
