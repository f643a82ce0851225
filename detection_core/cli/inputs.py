"""The samples that a command reads: a file, or a pipe whose start is kept for the fits."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import fields
from typing import TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from detection_core import InputError
from detection_core.reading import Options
from detection_core.recordings import Recording, Stream, read_recording

from .flags import RecordingFlags
from .terminal import Listener

Chunk = NDArray[np.float32 | np.float64 | np.complex64 | np.complex128]
_MOST_KEPT = 2**24


class _Answers(TypedDict):
    datatype: str | None
    sample_rate: float | None
    centre: float | None
    header_bytes: int | None
    channel: int | None
    iq: bool | None


def _answers(given: RecordingFlags) -> _Answers:
    """The flags that the readers of files and of pipes both take."""
    return cast(_Answers, {name: getattr(given, name) for name in _Answers.__annotations__})


class FileInput:
    """A recording of known length."""

    def __init__(self, path: str, given: RecordingFlags) -> None:
        columns = given.column
        known = {field.name for field in fields(Options)} - {"kind", "column", "iq", "sample_rate"}
        if unknown := [name for name, _ in given.table if name not in known]:
            raise InputError(f"--table has no option called {unknown[0]!r}.")
        self.header: Recording = read_recording(
            path,
            **_answers(given),
            member=given.member,
            column=(columns[0], columns[1]) if len(columns) == 2 else next(iter(columns), None),
            warn=False,
            **dict(given.table),  # type: ignore[arg-type]
        )
        self.length: int | None = len(self.header)
        self.warnings = list(self.header.warnings)
        # The files that it is read from, which no output may replace: paths, or open descriptors.
        self.files: list[int | str] = [*self.header.files]

    def stretch(self, start: int, stop: int) -> Recording:
        if stop > len(self.header):
            raise InputError(
                f"A stretch ends at sample {stop:,}, and the recording has {len(self.header):,}."
            )
        return self.header.part(start, stop)

    def chunks(self) -> Iterator[Chunk]:
        return self.header.chunks()


class PipeInput:
    """Samples that can be read only once."""

    def __init__(self, pipe: io.BufferedIOBase, given: RecordingFlags, name: str = "") -> None:
        stream = Stream(pipe, name=name, **_answers(given))
        self.header, self.warnings, self._arriving = stream.header, stream.warnings, iter(stream)
        self.length: int | None = None
        self.files: list[int | str] = []
        with suppress(io.UnsupportedOperation):
            self.files.append(pipe.fileno())
        self._kept: list[Chunk] = []

    def stretch(self, start: int, stop: int) -> Chunk:
        if stop > _MOST_KEPT:
            raise InputError(
                f"On a pipe, stretches must lie in the first {_MOST_KEPT:,} samples. Use --design."
            )
        held = sum(map(len, self._kept))
        while held < stop:
            if (chunk := next(self._arriving, None)) is None:
                raise InputError(f"A stretch ends at sample {stop:,}, and the input ended after {held:,}.")
            self._kept.append(chunk)
            held += len(chunk)
        parts = []
        for chunk in self._kept:
            parts.append(chunk[max(start, 0) : max(stop, 0)])
            start, stop = start - len(chunk), stop - len(chunk)
        return np.concatenate(parts)

    def chunks(self) -> Iterator[Chunk]:
        while self._kept:
            yield self._kept.pop(0)
        yield from self._arriving


Input = FileInput | PipeInput


@contextmanager
def opened(path: str, given: RecordingFlags, listener: Listener) -> Iterator[Input]:
    """The file, or the pipe, after saying how it was read."""
    with ExitStack() as stack:
        source: Input
        if path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Standard input is a terminal. Pipe samples into it, or name a file.")
            source = PipeInput(cast(io.BufferedIOBase, sys.stdin.buffer), given)
        elif os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            source = PipeInput(stack.enter_context(open(path, "rb")), given, os.path.basename(path))
        else:
            source = FileInput(path, given)
        for note in source.header.notes:
            listener.say(note)
        for warning in source.warnings:
            listener.alert(f"Warning: {warning}")
        yield source


def output_for(given: RecordingFlags, recording: Recording) -> str | None:
    """The path to write, or None for standard output.

    --annotate writes to the recording's own SigMF metadata, or to a new file beside its samples.
    """
    if not given.annotate:
        return None if given.output == "-" else given.output
    if not recording.files:
        raise InputError("--annotate needs a file, and the input is a pipe. Name the output with -o.")
    own = [each for each in recording.files if each.lower().endswith(".sigmf-meta")]
    return own[0] if own else os.path.splitext(recording.files[0])[0] + ".sigmf-meta"
