"""Runs of blocks: the events in which a scan found its signal, and the loud ones that it passed over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, overload

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv

from .._support.checks import Flags, Floats, Integers, Samples, read_only
from .._support.messages import Message, counted
from ..estimation.faults import covering, runs_of
from ..estimation.periodograms import occupied_band
from ..files.recording import Recording, Stretch, checked_stretch
from ..finite.statistic import Realisation
from .annotating import Box
from .hourly import GAP
from .lists import Findings, Item, ListWriter

# The mean power of each whitened block, which is 1 for the nominal noise.
Levels = NDArray[np.float32]

# An event's band is measured on up to this many samples from its middle.
_MEASURED = 2**16
# A block is far above the noise at ten times its power, or more if noise would reach that by this chance.
_LOUD, _CHANCE = 10.0, 1e-9
_MOST_KEPT, _MOST_NAMED = 1000, 5


@dataclass(frozen=True, repr=False)
class Event(Item):
    """A run of blocks in which a scan found its signal.

    Attributes
    ----------
    start, stop : int
        The first sample, and one past the last.
    peak : float
        The largest statistic among its blocks.
    level_db : float
        The largest whitened power among its blocks, in dB over the noise's.
    sample_rate : float or None
        In Hz, if it is known.
    """

    start: int
    stop: int
    peak: float
    level_db: float
    sample_rate: float | None = None
    # What the scan took away before it scored: the noise that these taps whiten, and a DC offset.
    _taps: Samples | None = field(default=None, compare=False)
    _offset: complex = field(default=0, compare=False)

    def __repr__(self) -> str:
        when = f", at {self.time:.6f} s for {self.duration:.4g} s" if self.sample_rate else ""
        return f"Event(samples {self.start:,} to {self.stop:,}{when}, {self.level_db:.1f} dB)"

    def _row(self) -> str:
        return f"{super()._row()},{self.peak:.6g},{self.level_db:.2f}"

    def _box(self, recording: Recording | None) -> Box:
        """Without the samples, as from a pipe, the band is the whole."""
        start, band, rate = (
            max(self.start, (self.start + self.stop - _MEASURED) // 2),
            (0.0, 0.5),
            self.sample_rate,
        )
        if recording is not None:
            samples = recording[start : min(self.stop, start + _MEASURED)] - self._offset
            band, rate = occupied_band(samples, self._taps), rate or recording.sample_rate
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
    _taps: Samples | None = None
    _offset: complex = 0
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
        return (
            Event(a, b, peak, level, self.sample_rate, self._taps, self._offset) for a, b, peak, level in rows
        )

    @overload
    def __getitem__(self, where: int) -> Event: ...
    @overload
    def __getitem__(self, where: slice) -> Self: ...
    def __getitem__(self, where: int | slice) -> Event | Self:
        return self._chosen(where) if isinstance(where, slice) else next(iter(self._chosen([where])))

    def _chosen(self, which: slice | Flags | list[int]) -> Self:
        columns = self.start[which], self.stop[which], self.peak[which], self.level_db[which]
        return type(self)(*columns, self.sample_rate, self._taps, self._offset)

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


def no_events(realisation: Realisation, rate: float | None, offset: complex = 0) -> Events:
    return Events(
        np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0), rate, realisation.taps, offset
    )


def extended(
    events: Events, present: Flags, statistic: Floats, level: Levels, n: int, first: int = 0
) -> Events:
    """These events, and then the runs among further blocks of n samples, which start at block `first`."""
    starts, stops = runs_of(present)
    edges = np.cumsum(stops - starts) - (stops - starts)
    peak, loudest = (np.maximum.reduceat(each[present], edges).astype(float) for each in (statistic, level))
    return replace(
        events,
        start=np.concatenate([events.start, (starts + first) * n]),
        stop=np.concatenate([events.stop, (stops + first) * n]),
        peak=np.concatenate([events.peak, peak]),
        level_db=np.concatenate([events.level_db, 10 * np.log10(np.maximum(loudest, 1e-30))]),
    )


@dataclass(frozen=True, eq=False)
class ScanCheck:
    """What a scan may have missed, from `Scan.check` or `Scanner.check`.

    Attributes
    ----------
    found_share : float or None
        How much of the marked burst the detector found: the share of its power beyond the noise that lies
        in blocks with a signal, from 0 to 1. None if no burst was given, or none of it was scored.
    passed_over_blocks : int
        How many blocks are 10 dB or more above the noise and were given no signal. A block next to an
        event is not counted, since it holds that event's edge.
    passed_over : Events
        Where those blocks are: the first 1,000 runs of them.
    warnings : tuple of str
        A sentence if under half of the burst was found, and one if blocks were passed over. Each has a
        `code`.
    """

    found_share: float | None
    passed_over_blocks: int
    passed_over: Events
    warnings: tuple[Message, ...]


def _place(event: Event) -> str:
    when = "" if event.time is None else f"at {event.time:.6g} s, "
    return f"{event.start}:{event.stop} ({when}{event.level_db:.0f} dB)"


class Checker:
    """Takes the blocks of a scan in order, in bounded memory."""

    def __init__(self, realisation: Realisation, rate: float | None, burst: Stretch | None) -> None:
        self._realisation, n = realisation, realisation.n
        self._burst = None if burst is None else checked_stretch("burst", burst, 2**53)
        terms = n if realisation.iq else n / 2
        self._loud = max(_LOUD, float(gammainccinv(terms, _CHANCE)) / terms)
        # An event's edge reaches this many blocks, through the filter.
        self._edge = 1 + (realisation.taps.size - 1) // n
        # The last blocks wait for those after them. They follow as many that are already judged.
        self._tail = np.full(self._edge, np.nan), np.full(self._edge, np.nan, np.float32)
        self._done, self._blocks, self._quietest, self._limit = 0, 0, math.inf, self._loud
        self._found = self._power = 0.0
        self._runs = no_events(realisation, rate)

    def add(self, statistic: Floats, level: Levels, rounding: float) -> None:
        """The next blocks. Noise under one quantisation step counts as no quieter than its `rounding`."""
        self._weigh_burst(statistic, level)
        self._done += statistic.size
        self._limit = self._loud * max(rounding, 1)
        self._quietest = min(self._quietest, float(np.fmin.reduce(level, initial=np.inf)))
        statistic, level = np.concatenate([self._tail[0], statistic]), np.concatenate([self._tail[1], level])
        self._blocks, self._runs = self._judged(statistic, level, statistic.size - self._edge)
        self._tail = statistic[-2 * self._edge :], level[-2 * self._edge :]

    def _weigh_burst(self, statistic: Floats, level: Levels) -> None:
        if self._burst is not None:
            n, (start, stop) = self._realisation.n, self._burst
            inside = slice(max(start // n - self._done, 0), max(-(-stop // n) - self._done, 0))
            excess = np.fmax(level[inside].astype(float) - 1, 1e-9)
            self._found += float(excess[statistic[inside] >= self._realisation.threshold].sum())
            self._power += float(excess[~np.isnan(statistic[inside])].sum())

    def _judged(self, statistic: Floats, level: Levels, stop: int) -> tuple[int, Events]:
        """The count and the runs so far, with those among these latest blocks, up to `stop`."""
        threshold, n = self._realisation.threshold, self._realisation.n
        missed = (level >= self._limit) & (statistic < threshold)
        missed[: self._edge] = missed[max(stop, 0) :] = False
        if not missed.any():
            return self._blocks, self._runs
        starts, stops = runs_of(statistic >= threshold)
        missed &= ~covering(starts - self._edge, stops + self._edge, missed.size)
        runs = extended(self._runs, missed, statistic, level, n, self._done - statistic.size)
        # A chance alarm or two inside a loud burst does not make two places of it.
        return self._blocks + int(missed.sum()), runs.joined((2 * self._edge + 2) * n)[: _MOST_KEPT + 1]

    def result(self) -> ScanCheck:
        blocks, runs = self._judged(*self._tail, self._tail[0].size)
        if self._quietest >= self._limit:  # The detector does not know this recording's level.
            blocks, runs = 0, runs[:0]
        share = self._found / self._power if self._power else None
        warnings = []
        if self._burst is not None and (share or 0) < 0.5:
            warnings.append(self._burst_missed(self._burst, share))
        if blocks:
            warnings.append(self._passed_over(blocks, runs))
        return ScanCheck(share, blocks, runs[:_MOST_KEPT], tuple(warnings))

    def _burst_missed(self, burst: Stretch, share: float | None) -> Message:
        text = f"The detector does not find the stretch that it was fitted to, samples {burst[0]}:{burst[1]}"
        if share is None:
            text += ": no block in it was scored."
        else:
            text += f": it flags {100 * share:.0f} % of the signal's power there. Try longer blocks"
            if self._realisation.threshold:
                text += ", or a higher false-alarm rate."
            else:
                text += ", or the simple detector, which also finds a signal of the noise's own colour."
        return Message("misses-fitted-stretch", text)

    def _passed_over(self, blocks: int, runs: Events) -> Message:
        loudest = np.sort(np.argsort(-runs.level_db, kind="stable")[:_MOST_NAMED])
        where = "samples " + ", ".join(_place(runs[at]) for at in loudest.tolist())
        if len(runs) > _MOST_NAMED:
            many = f"over {_MOST_KEPT:,}" if len(runs) > _MOST_KEPT else f"{len(runs):,}"
            where = f"{many} places, such as {where}"
        return Message(
            "loud-blocks-passed-over",
            f"The detector passed over {counted(blocks, 'block')} at least "
            f"{10 * math.log10(self._limit):.0f} dB above the noise, in {where}. It looks for one spectrum, "
            "and these have another. The simple detector finds any rise in power.",
        )
