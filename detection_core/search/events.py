"""Events, which are runs of blocks with a signal, and their files."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TextIO, overload

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Flags, Floats, Integers, Range, Samples, read_only
from .._support.files import FilePath
from ..estimation.faults import runs_of
from ..estimation.periodograms import occupied_band
from ..files.recording import Recording
from .annotating import Box
from .output import ListWriter, check_recording

# The mean power of each whitened block, which is 1 for the nominal noise.
Levels = NDArray[np.float32]

GAP = Range("gap", 0, 2**53, whole=True)
_HEADING = "start_sample,stop_sample,start_s,duration_s,peak_statistic,peak_level_db\n"
# An event's band is measured on up to this many samples from its middle, if it has the fewest.
_MEASURED, _FEWEST_MEASURED = 2**16, 128


class Background(NamedTuple):
    """What a scan took away before it scored: the noise that these taps whiten, and a DC offset."""

    taps: Samples
    offset: complex


@dataclass(frozen=True, repr=False)
class Event:
    """A run of blocks in which a scan found its signal.

    Attributes
    ----------
    start, stop : int
        The first sample, and one past the last.
    peak : float
        The largest statistic among its blocks.
    level_db : float
        The largest whitened power among its blocks, in dB over the noise's.
    time, duration : float or None
        The start and the length in seconds, if the sample rate is known.
    """

    start: int
    stop: int
    peak: float
    level_db: float
    time: float | None
    duration: float | None

    def __repr__(self) -> str:
        when = "" if self.time is None else f", at {self.time:.6f} s for {self.duration:.4g} s"
        return f"Event(samples {self.start:,} to {self.stop:,}{when}, {self.level_db:.1f} dB)"


@dataclass(frozen=True, eq=False, repr=False)
class Events(Sequence[Event]):
    """A sequence of `Event`, in order of time, that also gives each field as an array.

    Attributes
    ----------
    start, stop : ndarray of int
        Each event's first sample, and one past its last.
    peak, level_db : ndarray
        Each event's largest statistic, and its largest whitened power in dB.
    sample_rate : float or None
        In Hz, if it is known.
    """

    start: Integers
    stop: Integers
    peak: Floats
    level_db: Floats
    sample_rate: float | None = None
    _background: Background | None = None

    def __post_init__(self) -> None:
        for column in self._columns:
            read_only(column)

    @property
    def _columns(self) -> tuple[Integers, Integers, Floats, Floats]:
        return self.start, self.stop, self.peak, self.level_db

    def _event(self, start: int, stop: int, peak: float, level_db: float) -> Event:
        rate = self.sample_rate
        return Event(
            start,
            stop,
            peak,
            level_db,
            start / rate if rate else None,
            (stop - start) / rate if rate else None,
        )

    def __len__(self) -> int:
        return self.start.size

    def __iter__(self) -> Iterator[Event]:
        return map(self._event, *(column.tolist() for column in self._columns))

    @overload
    def __getitem__(self, where: int) -> Event: ...
    @overload
    def __getitem__(self, where: slice) -> "Events": ...
    def __getitem__(self, where: int | slice) -> "Event | Events":
        if isinstance(where, slice):
            return self._chosen(where)
        return self._event(*(column[where].item() for column in self._columns))

    def _chosen(self, which: slice | Flags) -> "Events":
        columns = self.start[which], self.stop[which], self.peak[which], self.level_db[which]
        return Events(*columns, self.sample_rate, self._background)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Events({len(self):,}, covering {(self.stop - self.start).sum():,} samples)"

    def lasting(self, samples: int) -> "Events":
        """Leave out short events. Most false alarms are one block long.

        Parameters
        ----------
        samples : int
            The shortest length to keep.

        Returns
        -------
        Events
            Those of at least that many samples.
        """
        return self._chosen(self.stop - self.start >= samples)

    def joined(self, gap: int) -> "Events":
        """Join events that are at most `gap` samples apart, such as the pulses of one message.

        Parameters
        ----------
        gap : int
            The longest gap to join across, in samples, from 0.

        Returns
        -------
        Events
            Each joined event has the largest `peak` and `level_db` of its parts.

        Raises
        ------
        InputError
            If `gap` is not a whole number from 0.
        """
        apart = self.start[1:] - self.stop[:-1] > GAP.count(gap)
        firsts = np.flatnonzero(np.r_[True, apart][: len(self)])
        stop, peak, level = (np.maximum.reduceat(column, firsts) for column in self._columns[1:])
        return replace(self, start=self.start[firsts], stop=stop, peak=peak, level_db=level)

    def csv(self) -> str:
        """The events as CSV.

        Returns
        -------
        str
            A heading, and a row for each event: start_sample, stop_sample, start_s, duration_s,
            peak_statistic and peak_level_db.
        """
        return _HEADING + "".join(map(_row, self))

    def sigmf(self, recording: Recording) -> str:
        """The events as the annotations of a SigMF metadata file, to be saved beside the samples.

        Each annotation's frequency edges hold 95 % of the event's power beyond the noise. They are the whole
        band for an event that is too short or too weak to measure.

        Parameters
        ----------
        recording : Recording
            The recording that was scanned.

        Returns
        -------
        str
            The text of a .sigmf-meta file.

        Raises
        ------
        InputError
            If SigMF has no type for the samples, as for 24-bit ones.

        Warns
        -----
        ReadWarning
            If SigMF cannot point to the samples, as in a table or a compressed file.
        """
        with EventWriter(text := io.StringIO(), recording, "sigmf") as writer:
            writer.write(self)
        return text.getvalue()

    def save(
        self, path: FilePath, recording: Recording, format: str | None = None, *, annotate: bool = False
    ) -> None:
        """Write the events to a file, which appears whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write. SigMF metadata opens only in the folder of its samples.
        recording : Recording
            The recording that was scanned. None of its files is overwritten.
        format : {"csv", "sigmf"}, optional
            By default "sigmf" for a name that ends in .sigmf-meta, and otherwise "csv".
        annotate : bool, default False
            Allow `path` to be the recording's own SigMF metadata, and add the events to it.

        Raises
        ------
        InputError
            As `EventWriter` does.
        """
        with EventWriter(path, recording, format, annotate=annotate) as writer:
            writer.write(self)


def events_in(
    present: Flags, statistic: Floats, level: Levels, n: int, rate: float | None, first: int = 0
) -> Events:
    """The runs among blocks of n samples, which start at block `first`."""
    starts, stops = runs_of(present)
    edges = np.cumsum(stops - starts) - (stops - starts)
    peak, loudest = (
        np.maximum.reduceat(values[present], edges).astype(float) for values in (statistic, level)
    )
    return Events(
        (starts + first) * n, (stops + first) * n, peak, 10 * np.log10(np.maximum(loudest, 1e-30)), rate
    )


def concatenated(before: Events, after: Events) -> Events:
    """The events of one stretch, followed by those of the next."""
    start, stop, peak, level = (
        np.concatenate(pair) for pair in zip(before._columns, after._columns, strict=True)
    )
    return Events(start, stop, peak, level, after.sample_rate, after._background)


def _row(event: Event) -> str:
    times = ("" if each is None else f"{each:.15g}" for each in (event.time, event.duration))
    return f"{event.start},{event.stop},{','.join(times)},{event.peak:.6g},{event.level_db:.2f}\n"


def _box(event: Event, background: Background | None, recording: Recording) -> Box:
    """The event with its band. A pipe's samples are gone, so there the band is the whole."""
    start = max(event.start, (event.start + event.stop - _MEASURED) // 2)
    stop = min(event.stop, start + _MEASURED)
    y = recording[start:stop] if stop - start >= _FEWEST_MEASURED else recording[:0]
    taps, offset = background or (None, 0)
    low, high = occupied_band(y - offset, taps)
    rate, comment = (
        recording.sample_rate or 1,
        f"peak statistic {event.peak:.6g}, peak level {event.level_db:.2f} dB",
    )
    return Box(event.start, event.stop, low * rate, high * rate, comment)


class EventWriter(ListWriter):
    """Writes events as they come, as CSV or as SigMF annotations. Use it in a `with` block.

    A path is replaced only when the block ends without an error, so a failure leaves the old file. If it
    already holds SigMF metadata for these samples, the annotations in it are kept, but for the events of
    an earlier scan. An open file is flushed after each write, and is complete however the block ends.

    Parameters
    ----------
    file : str, path-like or text file
        Where to write.
    recording : Recording
        The recording that is scanned, or a `Stream`'s header. None of its files is overwritten.
    format : {"csv", "sigmf"}, optional
        By default "sigmf" for a path that ends in .sigmf-meta, and otherwise "csv".
    inputs : sequence of paths or file descriptors, optional
        More files that must not be overwritten, such as a saved design.
    annotate : bool, default False
        Allow `file` to be the recording's own SigMF metadata, and add the events to it.

    Raises
    ------
    InputError
        If `file` is an input under any name, or another recording's metadata, or if SigMF has no type for
        the samples, as for 24-bit ones.

    Warns
    -----
    ReadWarning
        If the SigMF metadata will not open with the samples: they are in a table, a compressed file, a
        pipe or another folder.

    Examples
    --------
    >>> from detection_core import IQ, GaussMarkov, Simple, fit_noise, scan
    >>> from detection_core.recordings import EventWriter, example_recording, propose_stretches
    >>> x = example_recording()
    >>> noise = fit_noise(x[slice(*propose_stretches(x).noise)])
    >>> found = scan(x, IQ(GaussMarkov(0)), 0, Simple(), 1024, false_alarm=1e-6, noise=noise)
    >>> with EventWriter("events.csv", x) as writer:
    ...     writer.write(found.events)
    >>> open("events.csv").read(24)
    'start_sample,stop_sample'
    """

    _heading = _HEADING

    def __init__(
        self,
        file: TextIO | FilePath,
        recording: Recording,
        format: str | None = None,
        *,
        inputs: Sequence[FilePath | int] = (),
        annotate: bool = False,
    ) -> None:
        self._recording = check_recording(recording)
        super().__init__(file, recording, format, ("csv", "sigmf"), "signal", inputs, annotate)

    def write(self, events: Events) -> None:
        """Write the next events.

        Parameters
        ----------
        events : Events
            Events that follow those written before.
        """
        if self._sigmf is None:
            self._put("".join(map(_row, events)))
        else:
            background = events._background if isinstance(events, Events) else None
            self._put(self._sigmf.rows(_box(each, background, self._recording) for each in events))
