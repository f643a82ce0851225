"""A recording on the server, and the results of reading its samples, which no slider needs again."""

import pickle
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, lru_cache, wraps
from pathlib import Path
from typing import TypeVar

from detection_core import InputError, Noise, ReadError, ReadWarning
from detection_core import recordings as rec
from layouts.calls import evaluated, lazy, named
from layouts.controls.detect import RecordingFiles
from layouts.views.detect.results import Overview, Stretch
from layouts.views.detect.source import LOST

from ...dispatch.cache import release
from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer, Handler
from .store import store

Value = TypeVar("Value")

# A small FLAC file can hold days of samples, which would keep a worker for as long as it took to read them.
_MOST_SAMPLES = 2**27
# A table's samples are held in memory, so they are let go soon.
_HELD_SECONDS = 120
# Python's record of warnings belongs to the whole process.
_LISTENING = threading.Lock()

_example = cache(rec.example_recording)
# A fitted model remembers what the solvers work out about it, so the same bytes give the same object.
_known = lru_cache(maxsize=64)(pickle.loads)


def _reading(source: RecordingFiles, data: str | Path, **files: str | Path | bool | None) -> rec.Recording:
    """The call that reads these files with the user's answers."""
    x = lazy(rec.read_recording)(data, **files, **dict(source.answers))  # type: ignore[arg-type]
    return lazy(replace)(x, sample_rate=None) if source.counts_samples else x


@lru_cache(maxsize=4)
def _read(source: RecordingFiles, data: Path, meta: Path | None) -> rec.Recording:
    x = evaluated(_reading(source, data, name=source.name, metadata=meta, warn=False))
    if len(x) > _MOST_SAMPLES:
        raise ReadError(
            f"It decodes to {len(x):,} samples, and the page takes {_MOST_SAMPLES:,}. The command "
            "detection-explorer find takes any length.",
            code="too-large",
        )
    if not _read.cache_info().currsize:
        timer = threading.Timer(_HELD_SECONDS, _read.cache_clear)
        timer.daemon = True
        timer.start()
    return x


@contextmanager
def read_warnings() -> Iterator[list[str]]:
    """A list that collects the sentences of the ReadWarnings that this thread gives within the block."""
    said: list[str] = []
    thread = threading.get_ident()

    def keep(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if threading.get_ident() == thread and issubclass(category, ReadWarning):
            said.append(str(message))

    with _LISTENING, warnings.catch_warnings():
        warnings.simplefilter("always", ReadWarning)
        warnings.showwarning = keep
        yield said


class OpenRecording:
    """Making one checks the key. The file itself is read only for what no worker has worked out yet."""

    def __init__(self, source: RecordingFiles) -> None:
        self.source = source
        self._data, self._meta = (store().find(key) if key else None for key in (source.data, source.meta))
        if (source.data and not self._data) or (source.meta and not self._meta):
            raise BadInput(LOST, "recording")

    @property
    def recording(self) -> rec.Recording:
        return _read(self.source, self._data, self._meta) if self._data else _example()

    @cached_property
    def x(self) -> rec.Recording:
        """A stand-in for the recording, which a script reads from the user's own file."""
        source, x = self.source, lazy(rec.example_recording)()
        if source.data:
            has_meta = source.meta_name not in ("", source.name)
            x = _reading(source, source.name, **({"metadata": source.meta_name} if has_meta else {}))
        return named("x", x.part(0, self.overview.samples) if source.cut else x, lazy(self).recording)

    @contextmanager
    def on_disk(self) -> Iterator[rec.Recording]:
        """The recording in files, as SigMF needs it. The example's are those that its command writes."""
        if self._data:
            yield self.recording
            return
        with tempfile.TemporaryDirectory(dir=store().folder.parent) as folder:
            yield rec.example_recording(Path(folder, self.source.name))

    def kept(self, recipe: object, make: Callable[[], Value], sole: str = "") -> Value:
        """What `make` gives, or the refusal that it raises. `recipe` says all that this depends on."""

        def outcome() -> Value | InputError:
            try:
                return make()
            except ReadError:  # The file may only have been lost.
                raise
            except InputError as error:
                return error

        value = store().derived(
            self.source.data,
            f"{release()} {self.source!r} {recipe!r}",
            outcome,
            lambda made: len(pickle.dumps(made)),
            lambda made, path: path.write_bytes(pickle.dumps(made)),
            lambda path: (_known if path.stat().st_size < 2**16 else pickle.loads)(path.read_bytes()),
            sole,
        )
        if isinstance(value, InputError):
            raise value.with_traceback(None)
        return value

    def ask(self, name: str, call: Value, sole: str = "") -> Value:
        """A stand-in for a call on the recording, which one worker makes for all. Only its owner sees it."""
        return named(name, call, self.kept(call, lambda: evaluated(call), sole))

    def noise(self, stretch: Stretch) -> tuple[Noise, list[str]]:
        """Like `ask`, for the fit of the noise, with its warnings."""
        call = lazy(rec.fit_noise)(self.x.part(*stretch))

        def make() -> tuple[Noise, list[str]]:
            with read_warnings() as said:
                return evaluated(call), said

        fit, said = self.kept(call, make)
        return named("noise", call, fit), said

    def summary(self, call: rec.Summary) -> rec.Summary:
        """Like `ask`, but its file is mapped, so that a scan reads only the sums that it needs."""
        summary = store().derived(
            self.source.data,
            f"{release()} {self.source!r} {call!r}",
            lambda: evaluated(call),
            lambda made: made.size + 2**13,
            lambda made, path: made.save(path, force=True),
            rec.Summary.load,
            # Everyone shares the example, each with stretches of their own.
            sole="summary" if self.source.data else "",
        )
        return named("summary", call, summary)

    @cached_property
    def overview(self) -> Overview:
        return self.kept(
            "overview", lambda: Overview(len(x := self.recording), x.sample_rate, x.iq, x.centre)
        )

    @cached_property
    def marked(self) -> Overview:
        """With the proposed stretches, if there are any. Only a scan needs them, and they take a search."""
        try:
            marks = self.kept("marks", lambda: rec.propose_stretches(self.recording))
        except ReadError:
            raise
        except InputError:
            return self.overview
        return replace(self.overview, noise=marks.noise, signal=marks.signal, quiet=marks.quiet)


def on_recording(answer: Callable[[Controls, OpenRecording, object], Answer]) -> Handler:
    """A lane that works on the open recording. If that goes while it works, the browser is told so."""

    @wraps(answer)
    def handler(controls: Controls, token: object) -> Answer:
        opened = OpenRecording(controls["recording"])
        try:
            return answer(controls, opened, token)
        except (ReadError, OSError) as error:
            OpenRecording(opened.source)
            if isinstance(error, OSError):
                raise
            raise BadInput(error.reason, "recording") from None

    return handler
