"""A recording: samples that are fetched when they are asked for, and what its file says about them."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._formats.storage import Loaded, Source, Stored, Values
from .._support.checks import Range, shown, unstacked
from ..reading.model import ReadError

SAMPLE_RATE = Range("sample_rate", 1e-12, 1e12, unit="Hz")
CENTRE = Range("centre", -1e12, 1e12, unit="Hz")
# Samples that are worked on at once: they fit in the cache, and are whole tiles of the usual filters.
CHUNK = 61_440

# Samples start to stop − 1, as in x[start:stop].
Stretch = tuple[int, int]


def hertz(value: float, unit: str = "Hz") -> str:
    """A frequency or a rate with its prefix, as 832.344126 MHz."""
    power = sum(abs(value) >= limit for limit in (1e3, 1e6, 1e9))
    return f"{value / 1000**power:.10g} {['', 'k', 'M', 'G'][power]}{unit}"


@dataclass(frozen=True)
class Annotation:
    """A file's own mark on samples `start` to `stop` − 1, between frequencies `low` and `high` in Hz."""

    start: int
    stop: int
    low: float | None = None
    high: float | None = None
    label: str = ""


@dataclass(frozen=True)
class Capture:
    """From sample `start` on, the receiver was tuned to `centre` Hz. `time` is that sample's, in ISO 8601."""

    start: int
    centre: float | None = None
    time: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One channel of a recording, left in its file. `len(x)` counts samples, and `x[a:b]` is an array.

    Integers are scaled so that full scale is ±1. The array has single precision when that is exact.
    `sample_rate` and `centre` are in Hz, or None where nothing gives them. `notes` say how the file
    was read, and `warnings` what is wrong with it.
    """

    _source: Source
    datatype: str
    name: str = ""
    sample_rate: float | None = None
    centre: float | None = None
    channels: int = 1
    captures: tuple[Capture, ...] = ()
    annotations: tuple[Annotation, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The SigMF metadata as JSON, kept so that events can be written into a copy of it.
    _metadata: str = field(default="")
    _likely_rate: float | None = None
    files: tuple[str, ...] = ()

    @property
    def iq(self) -> bool:
        """Whether the samples are complex."""
        return self.datatype.startswith("c")

    @property
    def duration(self) -> float | None:
        """The length in seconds."""
        return len(self) / self.sample_rate if self.sample_rate else None

    @property
    def questions(self) -> tuple[ReadError, ...]:
        """What is unknown but not needed, as the errors that would ask for it. They are not raised."""
        rate = ask_rate(
            "The file does not give its sample rate, so times are counted in samples.", self._likely_rate
        )
        centre = ReadError(
            "The file does not give its centre frequency, so frequencies are relative to it.",
            "centre",
            [(0, "keep them relative")],
        )
        return (rate,) * (self.sample_rate is None) + (centre,) * (self.iq and self.centre is None)

    def __len__(self) -> int:
        return len(self._source)

    @overload
    def __getitem__(self, where: slice) -> Values: ...
    @overload
    def __getitem__(self, where: SupportsIndex) -> complex: ...
    def __getitem__(self, where: slice | SupportsIndex) -> Values | complex:
        if not isinstance(where, slice):
            if not -len(self) <= (at := operator.index(where)) < len(self):
                raise IndexError(f"The recording has {len(self):,} samples; got sample {at:,}.")
            return self._source.read(at % len(self), at % len(self) + 1)[0].item()
        wanted = range(len(self))[where]
        if wanted.step == 1 or not wanted:
            return self._source.read(max(wanted.start, 0), max(wanted.start, 0) + len(wanted))
        each = max(1, CHUNK // abs(wanted.step))
        parts = (wanted[at : at + each] for at in range(0, len(wanted), each))
        ends = (sorted((part[0], part[-1])) for part in parts)
        return np.concatenate([self._source.read(a, b + 1)[:: wanted.step].copy() for a, b in ends])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Values:
        return np.asarray(self[:], dtype)

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Values]:
        """The samples as consecutive arrays of bounded size."""
        span = range(len(self))[start:stop]
        return (self._source.read(at, min(at + CHUNK, span.stop)) for at in span[::CHUNK])

    def _poured(self, room: Callable[[], Values]) -> Iterator[Values]:
        """Like `chunks`, but each is put at the start of the array that `room` gives, which saves a copy."""
        if isinstance(self._source, Stored):
            yield from self._source.poured(room)
            return
        at = 0
        while at < len(self):
            out = room()[: len(self) - at]
            out[:] = self._source.read(at, at + out.size)
            at += out.size
            yield out

    def __repr__(self) -> str:
        parts = [f"{len(self):,} {'I/Q' if self.iq else 'real'} samples ({self.datatype})"]
        parts += [f"{self.duration:.4g} s at {hertz(self.sample_rate, 'S/s')}"] if self.sample_rate else []
        parts += [f"around {hertz(self.centre)}"] if self.centre else []
        return f"Recording({', '.join(parts)})"


def ask_rate(reason: str, likely: float | None = None) -> ReadError:
    """The question of the sample rate. Any other number answers it too."""
    usual: list[tuple[float, str]] = [
        (rate, hertz(rate, "S/s")) for rate in (250_000, 1_024_000, 2_048_000, 10_000_000)
    ]
    if likely:
        usual = [(likely, f"{hertz(likely, 'S/s')}, if its times are in seconds")]
    return ReadError(reason, "sample_rate", [*usual, (1, "count time in samples")])


def as_recording(x: Recording | ArrayLike, name: str = "x") -> Recording:
    """A recording as it is, or a flat array of numbers dressed as one. Masked samples are a gap."""
    if isinstance(x, Recording):
        return x
    try:
        array = unstacked(np.asarray(x))
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iufc" or array.ndim != 1:
        got = f"an array of shape {array.shape}" if array.ndim > 1 else shown(x)
        raise ValueError(f"{name} must be a recording or a flat array of samples; got {got}.")
    iq = array.dtype.kind == "c"
    if isinstance(x, np.ma.MaskedArray) and x.mask.any():
        array = np.where(x.mask.ravel(), np.float32(np.nan), array)
    if array.dtype.itemsize > (16 if iq else 8):
        array = array.astype(complex if iq else float)
    return Recording(
        Loaded(array), f"cf{4 * array.itemsize}" if iq else f"r{array.dtype.kind}{8 * array.itemsize}"
    )


def checked_stretch(name: str, stretch: object, length: int) -> Stretch:
    """A (start, stop) pair that lies within a recording of this length."""
    if not isinstance(stretch, tuple | list | np.ndarray) or len(stretch) != 2:
        raise ValueError(f"{name} must be (start, stop), in samples; got {shown(stretch)}.")
    start, stop = (Range(f"Each end of {name}", 0, length, whole=True).count(end) for end in stretch)
    if start >= stop:
        raise ValueError(f"{name} must start before it stops; got {start:,} to {stop:,}.")
    return start, stop
