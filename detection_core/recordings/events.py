"""Events, which are runs of blocks with a signal, and their files."""

import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self, TextIO, overload

import numpy as np
from numpy.typing import NDArray

from .._formats.storage import SampleType
from .._support.checks import Flags, Floats, Integers, Range, read_only, shown
from ..version import __version__
from .faults import runs_of
from .recording import Recording

# The mean power of each whitened block, which is 1 for the nominal noise.
Levels = NDArray[np.float32]

_GAP = Range("gap", 0, 2**53, whole=True)
_HEADING = "start_sample,stop_sample,start_s,duration_s,peak_statistic,peak_level_db\n"


@dataclass(frozen=True, repr=False)
class Event:
    """Samples `start` to `stop` − 1 hold a signal. `time` and `duration` are in seconds, if the rate is
    known.

    `peak` is the largest statistic among its blocks, and `level_db` their largest whitened power.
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
    """A sequence of `Event`, in order of time, that also gives each field as an array."""

    start: Integers
    stop: Integers
    peak: Floats
    level_db: Floats
    sample_rate: float | None = None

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
        return Events(
            self.start[which], self.stop[which], self.peak[which], self.level_db[which], self.sample_rate
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Events({len(self):,}, covering {(self.stop - self.start).sum():,} samples)"

    def lasting(self, samples: int) -> "Events":
        """Those of at least this many samples. Most false alarms are one block long."""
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
        ValueError
            If `gap` is not a whole number from 0.
        """
        apart = self.start[1:] - self.stop[:-1] > _GAP.count(gap)
        firsts = np.flatnonzero(np.r_[True, apart][: len(self)])
        stop, peak, level = (np.maximum.reduceat(column, firsts) for column in self._columns[1:])
        return Events(self.start[firsts], stop, peak, level, self.sample_rate)

    def csv(self) -> str:
        """The text of a CSV file with a row for each event."""
        return _HEADING + "".join(map(_row, self))

    def sigmf(self, recording: Recording) -> str:
        """The text of a .sigmf-meta file for the recording, whose annotations are these events."""
        with EventWriter(text := io.StringIO(), recording, "sigmf") as writer:
            writer.write(self)
        return text.getvalue()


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
    start, stop, peak, level = map(np.concatenate, zip(before._columns, after._columns, strict=True))
    return Events(start, stop, peak, level, before.sample_rate)


def _row(event: Event) -> str:
    times = ("" if each is None else f"{each:.15g}" for each in (event.time, event.duration))
    return f"{event.start},{event.stop},{','.join(times)},{event.peak:.6g},{event.level_db:.2f}\n"


def _sigmf_head(recording: Recording) -> tuple[str, int]:
    """A metadata file up to its first annotation, and what it calls the first sample."""
    kept = json.loads(recording._metadata or "{}")
    try:
        datatype = SampleType.named(recording.datatype)
    except ValueError:  # SigMF has no 24-bit or 64-bit integers.
        datatype = SampleType.named("cf64" if recording.iq else "rf64")
    fields = {"core:version": "1.2.0", "core:num_channels": recording.channels} | kept.get("global", {})
    fields["core:datatype"] = str(datatype)
    fields |= {"core:sample_rate": recording.sample_rate} if recording.sample_rate else {}
    # The dataset may have been cut, and this file must still open beside it.
    fields.pop("core:sha512", None)
    captures = kept.get("captures") or [{"core:sample_start": kept.get("first", 0)}]
    if recording.centre is not None:
        captures[0]["core:frequency"] = recording.centre
    head = json.dumps({"global": fields, "captures": captures}, indent=2)
    return head.removesuffix("\n}") + ',\n  "annotations": [', kept.get("first", 0)


class EventWriter:
    """Writes events to a text file as they come, as "csv" or "sigmf". Use it in a `with` block.

    The file is flushed after each write, and is complete however the block ends.
    """

    def __init__(self, file: TextIO, recording: Recording, format: str = "csv") -> None:
        if format not in ("csv", "sigmf"):
            raise ValueError(f"format must be 'csv' or 'sigmf'; got {shown(format)}.")
        if not isinstance(recording, Recording):
            raise ValueError(f"recording must come from read_recording; got {shown(recording)}.")
        self._file, self._sigmf, self._comma = file, format == "sigmf", ""
        self._head, self._first = _sigmf_head(recording) if self._sigmf else (_HEADING, 0)

    def __enter__(self) -> Self:
        self._put(self._head)
        return self

    def __exit__(self, *_: object) -> None:
        self._put("\n  ]\n}\n" if self._sigmf else "")

    def _put(self, text: str) -> None:
        if text:
            self._file.write(text)
            self._file.flush()

    def _annotation(self, event: Event) -> str:
        fields = {
            "core:sample_start": event.start + self._first,
            "core:sample_count": event.stop - event.start,
            "core:label": "signal",
            "core:comment": f"peak statistic {event.peak:.6g}, peak level {event.level_db:.2f} dB",
            "core:generator": f"detection-explorer {__version__}",
        }
        comma, self._comma = self._comma, ","
        return f"{comma}\n    {json.dumps(fields)}"

    def write(self, events: Events) -> None:
        self._put("".join(map(self._annotation if self._sigmf else _row, events)))
