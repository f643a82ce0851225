"""A recording on the server, and the results of reading its samples, which no slider needs again."""

import json
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import TypeVar

from detection_core import IQ, InputError, Noise, ReadError, ReadWarning, Signal
from detection_core import recordings as rec
from layouts.controls import model_text
from layouts.controls.detect import RecordingFiles
from layouts.views.detect.results import CarrierRow, FinderSettings, Fits, FoundBursts, Overview, Stretch
from layouts.views.detect.source import LOST

from ...dispatch.cache import release
from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer, Handler
from .uploads import store

Plain = TypeVar("Plain")
Stretches = tuple[Stretch, ...]

# A small FLAC file can hold days of samples, which would keep a worker for as long as it took to read them.
_MOST_SAMPLES = 2**27
# A table's samples are held in memory, so they are let go soon.
_HELD_SECONDS = 120
# Python's record of warnings belongs to the whole process.
_LISTENING = threading.Lock()


_example = cache(rec.example_recording)


@lru_cache(maxsize=4)
def _read(source: RecordingFiles, data: Path, meta: Path | None) -> rec.Recording:
    x = rec.read_recording(data, name=source.name, metadata=meta, warn=False, **dict(source.answers))  # type: ignore[arg-type]
    if len(x) > _MOST_SAMPLES:
        raise ReadError(
            f"It decodes to {len(x):,} samples, and the page takes {_MOST_SAMPLES:,}. The command "
            "detection-explorer find takes any length.",
            code="too-large",
        )
    if source.counts_samples:
        x = replace(x, sample_rate=None)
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


def model_of(signal: Signal) -> str:
    """A fitted shape as text. One with real coefficients does not say that its samples are I/Q."""
    return model_text.encode(signal.signal if isinstance(signal, IQ) else signal)


class OpenRecording:
    """Making one checks the key. The file itself is read only for what no worker has worked out yet."""

    def __init__(self, source: RecordingFiles) -> None:
        self.source = source
        data = store().find(source.data) if source.data else None
        self._meta = store().find(source.meta) if source.meta else None
        if (source.data and data is None) or (source.meta and self._meta is None):
            raise BadInput(LOST, "recording")
        self._data = data

    @property
    def recording(self) -> rec.Recording:
        return _read(self.source, self._data, self._meta) if self._data else _example()

    @contextmanager
    def on_disk(self) -> Iterator[rec.Recording]:
        """The recording in files, as SigMF needs it. The example's are those that its command writes."""
        if self._data:
            yield self.recording
            return
        with tempfile.TemporaryDirectory(dir=store().folder.parent) as folder:
            yield rec.example_recording(Path(folder, self.source.name))

    def _kept(self, recipe: object, make: Callable[[], Plain]) -> Plain:
        """`make` gives plain JSON data, and `recipe` says all that this depends on."""
        text = store().derived(
            self.source.data,
            f"{release()} {self.source!r} {recipe!r}",
            lambda: json.dumps(make()),
            len,
            lambda text, path: path.write_text(text),
            Path.read_text,
        )
        return json.loads(text)

    def faults(self) -> list[str]:
        return self._kept("faults", lambda: list(rec.condition(self.recording).notes))

    def overview(self) -> Overview:
        def make() -> tuple[int, float | None, bool, float | None, Stretch | None, Stretch | None, Stretches]:
            x = self.recording
            try:
                marks = rec.propose_stretches(x)
            except InputError:
                return len(x), x.sample_rate, x.iq, x.centre, None, None, ()
            return len(x), x.sample_rate, x.iq, x.centre, marks.noise, marks.signal, marks.quiet

        samples, rate, iq, centre, noise, signal, quiet = self._kept("overview", make)
        first, second = (each and (each[0], each[1]) for each in (noise, signal))
        return Overview(samples, rate, iq, centre, first, second, tuple((a, b) for a, b in quiet))

    def bursts(self, settings: FinderSettings) -> FoundBursts:
        kept = self._kept(settings, lambda: FoundBursts.of(self.recording, settings))
        # JSON has turned each named tuple into a list.
        found = FoundBursts(*kept)
        return found._replace(carriers=[CarrierRow(*each) for each in found.carriers])

    def noise(self, stretch: Stretch, iq: bool) -> tuple[Noise, complex, list[str]]:
        """The fit, the DC offset that the stretch shows, and the fit's warnings."""

        def make() -> tuple[str, float, float, tuple[float, float], list[str]]:
            samples = self.recording[slice(*stretch)]
            with read_warnings() as said:
                fit = rec.fit_noise(samples)
            shape, mean = model_of(fit.shape) if fit.shape else "", rec.condition(samples).quiet_offset
            return shape, fit.variance, fit.uncertainty_db, (mean.real, mean.imag), said

        shape, variance, drift, mean, said = self._kept(("noise", stretch), make)
        return Noise(_shape(shape, iq), variance, drift), complex(*mean) if iq else mean[0], said

    def signal(
        self, burst: Stretch, fitted: Stretch, noise: Noise, offset: complex, iq: bool
    ) -> tuple[Signal | None, float | None]:
        """The shape and the SNR of what `burst` holds beyond the noise of the stretch `fitted`, if any."""

        def make() -> tuple[str, float | None]:
            samples = self.recording[slice(*burst)]
            try:
                shape = model_of(rec.fit_signal(samples, noise, offset=offset))
            except rec.NoSignalError:
                return "", None
            try:
                return shape, rec.measure_snr(samples, noise, offset=offset)
            except InputError:  # A narrow signal can show while the total power falls.
                return shape, None

        shape, snr_db = self._kept(("signal", burst, fitted), make)
        return _shape(shape, iq), snr_db

    def quiet(self, fits: Fits) -> rec.QuietNoise:
        def make() -> list[float]:
            found = rec.QuietNoise.of(self.recording, fits.quiet, fits.noise, offset=fits.offset)
            return [found.level_db, found.drift_db, found.colour, found.kurtosis]

        return rec.QuietNoise(fits.quiet, fits.noise, *self._kept(("quiet", fits.quiet, fits.fitted), make))

    def summary(self, fits: Fits) -> rec.Summary:
        return store().derived(
            self.source.data,
            f"{release()} {self.source!r} summary {fits.fitted}",
            lambda: rec.Summary.of(self.recording, fits.noise, offset=fits.offset),
            lambda made: made.size + 2**13,
            lambda made, path: made.save(path, force=True),
            rec.Summary.load,
            # Everyone shares the example, each with stretches of their own.
            sole="summary" if self.source.data else "",
        )


def _shape(text: str, iq: bool) -> Signal | None:
    signal = model_text.decode(text)
    return IQ(signal) if signal and iq and not signal.iq else signal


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
