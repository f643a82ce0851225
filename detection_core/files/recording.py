"""A recording: samples that are fetched when they are asked for, and what its file says about them."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._support.checks import Range, shown, unstacked
from .._support.messages import InputError, Message, ReadError
from .formats.storage import Loaded, Source, Stored, Values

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
    """A file's own mark on some of its samples.

    Attributes
    ----------
    start, stop : int
        It covers samples `start` to `stop` − 1.
    low, high : float or None
        Its frequency edges in Hz, as the file gives them.
    label : str
        What the file calls it.
    """

    start: int
    stop: int
    low: float | None = None
    high: float | None = None
    label: str = ""


@dataclass(frozen=True)
class Capture:
    """A part of a recording that was made in one go, at one tuning.

    Attributes
    ----------
    start : int
        Its first sample. It lasts until the next capture starts.
    centre : float or None
        The frequency to which the receiver was tuned, in Hz.
    time : str or None
        The time of its first sample, in ISO 8601.
    """

    start: int
    centre: float | None = None
    time: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One channel of a recording, left in its file, as `read_recording` returns it.

    `len(x)` counts its samples, and `x[a:b]` reads some of them into an array. Integers are scaled so that
    full scale is ±1, except those of npy files and tables. The array has single precision when that is exact.

    Attributes
    ----------
    datatype : str
        The type of the stored samples in SigMF's spelling, such as "ci16_le".
    name : str
        The file's name.
    sample_rate : float or None
        Samples per second, or None if nothing gives it.
    centre : float or None
        The frequency to which the receiver was tuned, in Hz, or None if nothing gives it.
    channels : int
        The number of channels in the file. I and Q count as one.
    captures : tuple of Capture
        Where the tuning or the clock was set.
    annotations : tuple of Annotation
        The file's own marks.
    notes : tuple of str
        How the file was read.
    warnings : tuple of str
        What is wrong with the file. Each sentence has a `code`.
    files : tuple of str
        The absolute paths of the files that the recording is made of. A pipe has none.

    Examples
    --------
    >>> from detection_core import read_recording
    >>> np.save("ramp.npy", np.arange(100.0))
    >>> x = read_recording("ramp.npy", sample_rate=50)
    >>> len(x), x.duration, x[10:13]
    (100, 2.0, array([10., 11., 12.]))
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
    warnings: tuple[Message, ...] = ()
    # The SigMF metadata as JSON, kept so that events can be written into a copy of it.
    _metadata: str = field(default="")
    _likely_rate: float | None = None
    files: tuple[str, ...] = ()
    # Which of the `channels` this is.
    _channel: int = 0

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
        questions = []
        if self.sample_rate is None:
            reason = "The file does not give its sample rate, so times are counted in samples."
            # An array or a table of real values is more often from a sensor than from a microphone.
            questions.append(ask_rate(reason, self.datatype if self.iq else "rf64", self._likely_rate))
        if self.iq and self.centre is None:
            reason = "The file does not give its centre frequency, so frequencies are relative to it."
            questions.append(ReadError(reason, "centre", [(0, "keep them relative")], code="which-centre"))
        return tuple(questions)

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
        """Read the samples piece by piece, so that memory does not grow with the recording.

        Parameters
        ----------
        start : int, default 0
            The first sample.
        stop : int, optional
            One past the last sample. The default is the end.

        Returns
        -------
        iterator of ndarray
            Consecutive arrays of at most 61,440 samples.
        """
        span = range(len(self))[start:stop]
        return (self._source.read(at, min(at + CHUNK, span.stop)) for at in span[::CHUNK])

    def part(self, start: int, stop: int) -> "Recording":
        """Take a stretch as a recording of its own, without reading its samples.

        Parameters
        ----------
        start, stop : int
            The stretch is samples `start` to `stop` − 1, and must lie within the recording.

        Returns
        -------
        Recording
            Its samples, captures and annotations are counted from `start`.

        Raises
        ------
        InputError
            If the stretch is empty, or runs past an end.
        """
        start, stop = checked_stretch("the part", (start, stop), len(self))
        earlier = [each for each in self.captures if each.start <= start][-1:]
        captures = [Capture(0, each.centre, each.time if each.start == start else None) for each in earlier]
        captures += [
            replace(each, start=each.start - start) for each in self.captures if start < each.start < stop
        ]
        annotations = tuple(
            replace(each, start=max(each.start - start, 0), stop=min(each.stop, stop) - start)
            for each in self.annotations
            if each.start < stop and each.stop > start
        )
        centre = earlier[0].centre if earlier and earlier[0].centre is not None else self.centre
        part = replace(self, _source=self._source.part(start, stop), _metadata="")
        return replace(part, centre=centre, captures=tuple(captures), annotations=annotations)

    def byte_layout(self) -> dict[str, str | int | bool | list[int] | None] | None:
        """Tell where the samples lie in their file, so that another program can read them there.

        Returns
        -------
        dict or None
            None if the file does not hold them as plain frames, as FLAC and tables do not. Otherwise,
            once `compression` (None, "gzip", "bzip2" or "xz") is undone, sample `starts[i]` is at byte
            `offsets[i]`, and the samples run on from there to the next start. A frame holds `channels`
            samples, of which number `channel` is read. A sample is one value, or two if `iq`. A value has
            `width` bytes, which are `big_endian` or not, and is of `kind` "i", "u" or "f". If `scaled`,
            integers are brought to ±1.
        """
        stored = self._source
        if (
            not isinstance(stored, Stored)
            or (packing := getattr(stored.file, "compression", None)) == "audio"
        ):
            return None
        return {
            "compression": packing,
            "kind": stored.type.dtype.kind,
            "width": stored.type.width,
            "big_endian": stored.type.dtype.str.startswith(">"),
            "iq": stored.type.iq,
            "scaled": stored.type.scaled,
            "channels": stored.channels,
            "channel": stored.channel,
            "offsets": list(stored.offsets),
            "starts": list(stored.starts),
        }

    def _read_into(self, room: Callable[[], Values]) -> Iterator[Values]:
        """Like `chunks`, but each is put at the start of the array that `room` gives, which saves a copy."""
        if isinstance(self._source, Stored):
            yield from self._source.read_into(room, 0, len(self))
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


def _usual_rates(datatype: str) -> tuple[int, ...]:
    """The rates of the equipment that writes samples of this type."""
    if datatype in ("cs8", "ci8"):
        return 2_000_000, 8_000_000, 10_000_000, 20_000_000
    if datatype == "cu8":
        return 250_000, 1_024_000, 2_048_000, 2_400_000
    if datatype.startswith("c"):
        return 250_000, 1_000_000, 2_000_000, 10_000_000
    if datatype.startswith(("rf64", "ri32", "rs32")):
        return 20, 50, 100, 200, 1000, 48_000
    return 100, 8000, 16_000, 44_100, 48_000


def ask_rate(reason: str, datatype: str, likely: float | None = None) -> ReadError:
    """The question of the sample rate, with rates that suit the type. Any other number answers it too."""
    usual: list[tuple[float, str]] = [(rate, hertz(rate, "S/s")) for rate in _usual_rates(datatype)]
    if likely:
        usual = [(likely, f"{hertz(likely, 'S/s')}, if its times are in seconds")]
    return ReadError(reason, "sample_rate", [*usual, (1, "count time in samples")], code="which-sample-rate")


def recording_of(stored: Stored) -> Recording:
    """The chosen channel of these samples, with nothing yet said about them."""
    return Recording(stored, str(stored.type), channels=stored.channels, _channel=stored.channel)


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
        raise InputError(f"{name} must be a recording or a flat array of samples; got {got}.")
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
        raise InputError(f"{name} must be (start, stop), in samples; got {shown(stretch)}.")
    start, stop = (Range(f"Each end of {name}", 0, length, whole=True).count(end) for end in stretch)
    if start >= stop:
        raise InputError(f"{name} must start before it stops; got {start:,} to {stop:,}.")
    return start, stop
