"""What `find` and `scan` do alike: open a file or a pipe, go through its samples, and write a list."""

import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import fields
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from detection_core import InputError
from detection_core.reading import Options
from detection_core.recordings import (
    Burst,
    BurstWriter,
    Event,
    EventWriter,
    Recording,
    Stream,
    read_recording,
)

from .console import Abandoned, Console, counted, extent
from .flags import Flags

Chunk = NDArray[np.float32 | np.float64 | np.complex64 | np.complex128]
Found = TypeVar("Found", Burst, Event)
Piece = TypeVar("Piece", bound=Chunk | Recording)

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_SUFFIXES = {
    "csv": ".{}s.csv",
    "sigmf": ".{}s" + _META,
    "audacity": ".labels.txt",
    "raven": ".selections.txt",
}
# The flags that the readers of files and of pipes both take.
_ANSWERS = ("datatype", "sample_rate", "centre", "header_bytes", "channel", "iq")
_MOST_KEPT = 2**24


class Job(NamedTuple):
    """One recording. Its files' names start with `stem`, and it writes over none of `inputs`.

    Its list goes to `output`, or to standard output if that is "-". With None, the list is returned.
    """

    path: str
    stem: str
    output: str | None
    inputs: tuple[str, ...]


def _files_of(path: str) -> Iterator[str]:
    """The files that a recording may be made of, found without opening it, since it may not open."""
    stem = path.removesuffix(_META).removesuffix(_DATA)
    yield from (path, stem + _META, stem + _DATA)
    with suppress(OSError, ValueError, LookupError, TypeError), open(stem + _META, "rb") as file:
        yield os.path.join(os.path.dirname(path), json.load(file)["global"]["core:dataset"])


def jobs_for(given: Flags, noun: str) -> list[Job]:
    """A job for each recording, once, since a pattern such as *.sigmf-* names both halves of a pair."""
    first: dict[str, str] = {}
    for path in given.recordings:
        first.setdefault(os.path.realpath(path).removesuffix(_META).removesuffix(_DATA), path)
    paths, several = list(first.values()), len(given.recordings) > 1
    # A lone recording's own files are protected as it is opened.
    inputs = tuple(file for path in paths if several for file in _files_of(path) if os.path.isfile(file))
    if given.annotate and len({os.path.splitext(os.path.abspath(path))[0] for path in paths}) < len(paths):
        raise InputError(
            "Some recordings differ only in their suffix, so --annotate would give them one metadata file. "
            "Use --format sigmf -o FOLDER/ instead."
        )
    if is_folder := given.output.endswith(("/", os.sep)) or os.path.isdir(given.output):
        os.makedirs(given.output, exist_ok=True)
    jobs, taken = [], set[str]()
    for path in paths:
        stem = wanted = "stream" if path == "-" else os.path.splitext(os.path.basename(path))[0]
        number = 1
        while stem.lower() in taken:  # Letter case may not count in the names of files.
            stem = f"{wanted}-{(number := number + 1)}"
        taken.add(stem.lower())
        output = None if several else given.output
        if is_folder:
            output = os.path.join(given.output, stem + _SUFFIXES[given.format or "csv"].format(noun))
        jobs.append(Job(path, stem, output, inputs))
    return jobs


class Source:
    """A file, or a pipe, whose samples can be read only once and whose `header` therefore has none."""

    def __init__(self, path: str, given: Flags, pipe: io.BufferedIOBase | None) -> None:
        answers = {name: vars(given)[name] for name in _ANSWERS}
        # Besides the header's files, those that no output may replace: here, open descriptors.
        self.files: list[int | str] = []
        self._kept: list[Chunk] = []
        if pipe:
            stream = Stream(pipe, name="" if path == "-" else os.path.basename(path), **answers)
            self.header, self.warnings, self._arriving = stream.header, stream.warnings, iter(stream)
            with suppress(io.UnsupportedOperation):
                self.files.append(pipe.fileno())
            return
        known = {field.name for field in fields(Options)} - {"kind", "column", "iq", "sample_rate"}
        if unknown := [name for name, _ in given.table if name not in known]:
            raise InputError(f"--table has no option called {unknown[0]!r}.")
        answers |= dict(given.table, member=given.member)
        answers["column"] = tuple(given.column) if len(given.column) == 2 else next(iter(given.column), None)
        self.header = read_recording(path, warn=False, **answers)
        self.warnings, self._arriving = list(self.header.warnings), self.header.chunks()

    def stretch(self, start: int, stop: int) -> Recording | Chunk:
        """Some samples. A pipe's are kept for `chunks`."""
        if length := len(self.header):
            if stop > length:
                raise InputError(f"A stretch ends at sample {stop:,}, and the recording has {length:,}.")
            return self.header.part(start, stop)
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
        starts = np.cumsum([0, *map(len, self._kept)])
        parts = zip(self._kept, starts, strict=False)
        return np.concatenate([chunk[max(start - at, 0) : max(stop - at, 0)] for chunk, at in parts])

    def chunks(self) -> Iterator[Chunk]:
        while self._kept:
            yield self._kept.pop(0)
        yield from self._arriving


@contextmanager
def opened(job: Job, given: Flags, console: Console) -> Iterator[Source]:
    """The file, or the pipe, after saying how it was read."""
    with ExitStack() as stack:
        pipe = None
        if job.path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Standard input is a terminal. Pipe samples into it, or name a file.")
            pipe = cast(io.BufferedIOBase, sys.stdin.buffer)
        elif os.path.exists(job.path) and not os.path.isfile(job.path) and not os.path.isdir(job.path):
            pipe = stack.enter_context(open(job.path, "rb"))
        source = Source(job.path, given, pipe)
        source.files += job.inputs
        for note in source.header.notes:
            console.say(note)
        for warning in source.warnings:
            console.warn(warning)
        yield source


def _metadata_of(recording: Recording) -> str:
    """--annotate writes to the recording's own SigMF metadata, or to a new file beside its samples."""
    if not recording.files:
        raise InputError("--annotate needs a file, and the input is a pipe. Name the output with -o.")
    own = [each for each in recording.files if each.lower().endswith(_META)]
    return own[0] if own else os.path.splitext(recording.files[0])[0] + _META


class Listing(Generic[Found]):
    """The list of one recording as it is searched. Making one checks the output, and `open` touches it."""

    def __init__(self, noun: str, job: Job, source: Source, given: Flags, console: Console) -> None:
        self._noun, self._source, self._console, self._warned = noun, source, console, len(source.warnings)
        self.returned: list[Found] = []
        self._count = self._samples = 0
        self._output = output = _metadata_of(source.header) if given.annotate else job.output
        self._has_list = output != "-" and os.path.isfile(output or "")
        self._writer = output and (BurstWriter if noun == "burst" else EventWriter)(
            sys.stdout if output == "-" else output,
            source.header,
            given.format,
            inputs=source.files,
            annotate=given.annotate,
            force=given.force,
        )

    @contextmanager
    def open(self) -> Iterator[None]:
        with self._console.listening(), self._writer or ExitStack():
            yield

    def along(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        """The pieces, with the progress shown, until they end or the user stops the search."""
        source, console, length = self._source, self._console, len(self._source.header)
        for piece in console.until_stopped(pieces):
            yield piece
            self._samples += len(piece)
            done = f"{extent(self._samples, source.header.sample_rate)} searched"
            console.progress(self._samples / length if length else None, f"{done}, {self.found}")
        if console.status and length and self._has_list:
            raise Abandoned(f"Stopped. {self._output!r} is left as it was.")
        for warning in source.warnings[self._warned :]:
            console.warn(warning)

    def write(self, items: Sequence[Found]) -> None:
        self._count += len(items)
        if items:
            self._console.make_way()
            write = self._writer.write if self._writer else self.returned.extend
            cast(Callable[[Iterable[Found]], None], write)(items)

    @property
    def found(self) -> str:
        return counted(self._count, self._noun)

    def sum_up(self, besides: str = "", details: str = "") -> None:
        stopped, rate = "Stopped. " * bool(self._console.status), self._source.header.sample_rate
        self._console.say(f"{stopped}{self.found}{besides} in {extent(self._samples, rate)}{details}.")
