"""Events, which are runs of blocks with a signal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Flags, Floats, Integers, Samples, read_only
from ..estimation.faults import runs_of
from ..estimation.periodograms import occupied_band
from ..files.recording import Recording
from .annotating import Box
from .hourly import GAP
from .lists import Findings, ListWriter, timed

# The mean power of each whitened block, which is 1 for the nominal noise.
Levels = NDArray[np.float32]

# An event's band is measured on up to this many samples from its middle.
_MEASURED = 2**16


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
    """

    start: int
    stop: int
    peak: float
    level_db: float
    _rate: float | None = None
    _background: Background | None = field(default=None, compare=False)

    @property
    def time(self) -> float | None:
        """The start in seconds, or None if the sample rate is unknown."""
        return self.start / self._rate if self._rate else None

    @property
    def duration(self) -> float | None:
        """The length in seconds, or None if the sample rate is unknown."""
        return (self.stop - self.start) / self._rate if self._rate else None

    def __repr__(self) -> str:
        when = f", at {self.time:.6f} s for {self.duration:.4g} s" if self._rate else ""
        return f"Event(samples {self.start:,} to {self.stop:,}{when}, {self.level_db:.1f} dB)"

    def _row(self) -> str:
        return f"{timed(self.start, self.stop, self._rate)},{self.peak:.6g},{self.level_db:.2f}"

    def _box(self, recording: Recording | None) -> Box:
        """Without the samples, as from a pipe, the band is the whole."""
        start = max(self.start, (self.start + self.stop - _MEASURED) // 2)
        stop, band = min(self.stop, start + _MEASURED), (0.0, 0.5)
        rate = self._rate
        if recording is not None:
            taps, offset = self._background or (None, 0)
            band, rate = occupied_band(recording[start:stop] - offset, taps), rate or recording.sample_rate
        low, high = (edge * (rate or 1) for edge in band)
        comment = f"peak statistic {self.peak:.6g}, peak level {self.level_db:.2f} dB"
        return Box(self.start, self.stop, rate, low, high, self.level_db, comment)


class EventWriter(ListWriter[Event]):
    """Writes events as they come, just as `BurstWriter` writes bursts. Use it in a `with` block.

    Parameters
    ----------
    file : str, path-like or text file
        Where to write.
    recording : Recording or None
        The recording that is scanned, or a `Stream`'s header.
    format : {"csv", "sigmf", "audacity", "raven"}, optional
        By default the name decides.
    inputs : sequence of paths or file descriptors, optional
        More files that must not be overwritten, such as a saved design.
    annotate : bool, default False
        Allow `file` to be the recording's own SigMF metadata, and add the events to it.
    force : bool, default False
        Replace the file even if it is not an earlier list.

    Examples
    --------
    >>> from detection_core import IQ, GaussMarkov, Simple, scan
    >>> from detection_core.recordings import EventWriter, example_recording
    >>> x = example_recording()
    >>> with EventWriter("events.csv", x) as writer:
    ...     writer.write(scan(x, IQ(GaussMarkov(0)), 0, Simple(), 1024).events)
    >>> open("events.csv").read(24)
    'start_sample,stop_sample'
    """

    _label = "signal"


@dataclass(frozen=True, eq=False, repr=False)
class Events(Findings[Event]):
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
    _writer = EventWriter

    def __post_init__(self) -> None:
        for column in self._columns:
            read_only(column)

    @property
    def _columns(self) -> tuple[Integers, Integers, Floats, Floats]:
        return self.start, self.stop, self.peak, self.level_db

    def __len__(self) -> int:
        return self.start.size

    def __iter__(self) -> Iterator[Event]:
        rows = zip(*(column.tolist() for column in self._columns), strict=True)
        return (Event(a, b, peak, level, self.sample_rate, self._background) for a, b, peak, level in rows)

    @overload
    def __getitem__(self, where: int) -> Event: ...
    @overload
    def __getitem__(self, where: slice) -> "Events": ...
    def __getitem__(self, where: int | slice) -> "Event | Events":
        return self._chosen(where) if isinstance(where, slice) else next(iter(self._chosen([where])))

    def _chosen(self, which: slice | Flags | list[int]) -> "Events":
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
