"""Running a detector along a recording, block by block and in bounded memory."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import FALSE_ALARM, Flags, Floats, Range, flag, read_only, shown
from .._support.messages import InputError, Message, ReadWarning, counted
from ..detectors import Detector
from ..estimation.faults import OFFSET_SAMPLES, condition, real_view, usual_offset
from ..estimation.fitting import COLOURED, colour_left, fit_noise, spread_over
from ..estimation.whitening import Whitener, powers, whitened
from ..files.formats.storage import Values
from ..files.recording import SAMPLE_RATE, Recording, Stretch, as_recording, checked_stretch
from ..files.stream import Stream
from ..finite.statistic import Realisation
from ..noise import Noise
from ..problem import Problem
from ..signals import Signal
from .events import Checker, Events, Levels, ScanCheck, extended, no_events
from .hourly import BLOCK, GAP, false_alarm_rate, is_denied, needed_rise, sustained
from .stretches import FEWEST_SAMPLES, proposals, united

_POINTS = Range("points", 1, 10**6, whole=True)
_KEEP = Range("keep", 0, 2**53, whole=True)
# A stream's noise and offset are measured in this many samples at its start.
_OPENING = 2**20
# Sums over longer blocks are taken in double precision, since the ratio detector's terms cancel.
_LONGEST_SINGLE = 4096


def check_realisation(realisation: Realisation) -> Realisation:
    if not isinstance(realisation, Realisation):
        raise InputError(
            f"realisation must come from Problem.realise or a saved design; got {shown(realisation)}."
        )
    if BLOCK.check(realisation.n) == 1 and not realisation.threshold:
        raise InputError("A ratio detector compares neighbours, so its blocks need at least 2 samples.")
    return realisation


def check_kind(realisation: Realisation, iq: bool) -> None:
    """A threshold for real samples is wrong for I/Q ones, and the reverse."""
    if iq and not realisation.iq:
        raise InputError(
            "The samples are I/Q and the detector is for real ones. Give its signal as IQ(signal, centre)."
        )
    if realisation.iq and not iq:
        raise InputError(
            "The samples are real and the detector is for I/Q ones. Design it for a real signal."
        )


def checked_stretches(name: str, stretches: Sequence[Stretch], length: int) -> list[Stretch]:
    if not isinstance(stretches, list | tuple):
        raise InputError(f"{name} must be a list of (start, stop) pairs; got {shown(stretches)}.")
    return united([checked_stretch(f"each of {name}", each, length) for each in stretches])


def lag_sums(blocks: Values, lags: int) -> Values:
    """Σ conj(y[i])·y[i − l] within each block, with a row for each l from 0 to `lags`."""
    sums = np.empty((lags + 1, len(blocks)), blocks.dtype)
    sums[0] = powers(blocks)
    for lag in range(1, lags + 1):
        np.vecdot(blocks[:, lag:], blocks[:, :-lag], out=sums[lag])
    return sums


def real_rows(sums: Values) -> Values:
    """The row for lag 0, and then for each lag one row, or two for I/Q: real and imaginary."""
    if not np.iscomplexobj(sums):
        return sums
    return np.concatenate([sums[:1].real, *np.stack([sums.real, sums.imag], axis=1)[1:]])


def block_sums(realisation: Realisation, blocks: Values) -> Values:
    """The energy of each block, and then its lag sums or, for the optimal detector, its statistic."""
    b = realisation.coefficients
    if b is None or realisation.n > _LONGEST_SINGLE:
        blocks = blocks.astype(np.result_type(blocks, float))
    with np.errstate(all="ignore"):
        if b is not None:
            return lag_sums(blocks, min(len(b), realisation.n) - 1)
        sums = np.stack([powers(blocks), np.full(len(blocks), np.nan)])
        if (whole := sums[0] < 1e150).any():
            sums[1, whole] = realisation.statistic(blocks[whole])
        return sums


def scores(realisation: Realisation, rows: Values, rounding: float) -> tuple[Floats, Levels]:
    """The statistic and the level of each block, from the `real_rows` of its sums.

    A block with a gap or an overflow is not scored, nor a ratio of zeros. A ratio detector ignores the level,
    so it would judge a block by one or two stray quantisation steps. It therefore takes no block for quieter
    than the whitened `rounding` error, if that is given.
    """
    b, energy, is_ratio = realisation.coefficients, rows[0].real, not realisation.threshold
    weights = np.array([0.0, 1.0]) if b is None else np.r_[b[0].real, real_view(2 * np.conj(b[1:]))]
    with np.errstate(all="ignore"):
        # A lone column would be summed in another order, and the last bit would depend on the batches.
        terms = rows[: weights.size] if energy.size > 1 else rows[: weights.size].repeat(2, axis=1)
        statistic = np.einsum("i,ij->j", weights[: len(rows)], terms)[: energy.size]
        if is_ratio and rounding:
            statistic += min(weights[0], 0) * np.maximum(rounding * realisation.n - energy.astype(float), 0)
        statistic[np.isinf(statistic) | ((energy == 0) & (is_ratio and not rounding))] = np.nan
        return statistic, (energy / realisation.n).astype(np.float32)


class BlockCutter:
    """Cuts a stream of arrays into rows of n."""

    def __init__(self, n: int) -> None:
        self._n, self._held = n, 0
        self._waiting: list[Values] = []

    def rows(self, pieces: Iterable[Values]) -> Iterator[Values]:
        for piece in pieces:
            self._waiting.append(piece)
            self._held += piece.size
            if self._held >= self._n:
                y, self._held = (
                    np.concatenate(self._waiting) if len(self._waiting) > 1 else piece,
                    self._held % self._n,
                )
                self._waiting = [y[-self._held :]] if self._held else []
                yield y[: y.size - self._held].reshape(-1, self._n)


class Trace(NamedTuple):
    """A scan's statistic, thinned for a plot by `Scan.trace`.

    Attributes
    ----------
    times : ndarray
        The middle of each step, in seconds, or in samples if the rate is unknown.
    low, high : ndarray
        The least and the greatest statistic in each step.
    present : ndarray
        The share of each step's blocks that hold a signal.
    """

    times: Floats
    low: Floats
    high: Floats
    present: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """A detector's verdict on each block of a recording. Block k is samples k·n to (k + 1)·n − 1.

    Attributes
    ----------
    statistic : ndarray
        Each block's statistic. It is NaN where the filter was starting, or met a gap.
    level : ndarray
        Each block's mean whitened power, which is 1 for the nominal noise.
    realisation : Realisation
        The detector: its filter, coefficients and threshold.
    sample_rate : float or None
        In Hz, if it is known.
    offset : complex
        The DC offset that was removed.
    notes : tuple of str
        Sentences on the offset, gaps and clipping.
    signal_present : ndarray of bool
        Whether each block's statistic reaches the threshold.
    """

    statistic: Floats
    level: Levels
    realisation: Realisation
    sample_rate: float | None
    offset: complex
    notes: tuple[str, ...]
    _rounding: float = 0.0
    signal_present: Flags = field(init=False)

    def __post_init__(self) -> None:
        read_only(self.level)
        object.__setattr__(self, "signal_present", read_only(read_only(self.statistic) >= self.threshold))

    @property
    def threshold(self) -> float:
        """The value of the statistic from which a block holds a signal."""
        return self.realisation.threshold

    @property
    def n(self) -> int:
        """The number of samples in a block."""
        return self.realisation.n

    @cached_property
    def events(self) -> Events:
        """The runs of blocks with a signal."""
        empty = no_events(self.realisation, self.sample_rate, self.offset)
        return extended(empty, self.signal_present, self.statistic, self.level, self.n)

    def check(self, burst: Stretch | None = None) -> ScanCheck:
        """Check the scan against itself: whether it finds its own signal, and what it passes over.

        Parameters
        ----------
        burst : (int, int), optional
            The stretch that the signal was fitted to, as (start, stop) in samples.

        Returns
        -------
        ScanCheck
            Its `warnings` are empty if all is well.

        Raises
        ------
        InputError
            If `burst` is not a stretch.
        """
        checker = Checker(self.realisation, self.sample_rate, burst)
        checker.add(self.statistic, self.level, self._rounding)
        return checker.result()

    def _within(self, stretches: Sequence[Stretch], rate: float) -> Flags:
        """The scored blocks that lie wholly in these stretches, which are in order and apart.

        If false alarms should be rare at this `rate`, an event that only reaches into the stretches is left
        out, since that is the edge or the echo of a signal.
        """
        starts, stops = np.array(stretches, np.int64).reshape(-1, 2).T
        firsts, lasts = -(-(starts + self.realisation.taps.size - 1) // self.n), stops // self.n
        edges = np.r_[0, np.c_[firsts, lasts][firsts < lasts].ravel(), self.statistic.size]
        runs = np.diff(edges.clip(0, self.statistic.size))
        is_inside = np.arange(runs.size) % 2 == 1
        inside = np.repeat(is_inside, runs) & ~np.isnan(self.statistic)
        if rate >= 1e-3:
            return inside
        events = self.events.joined(3 * self.n)
        spans = np.array([events.start, events.stop]) // self.n
        before, after = np.interp(spans, np.r_[0, runs.cumsum()], np.r_[0, (runs * is_inside).cumsum()])
        reaching = (before < after) & (4 * (after - before) < spans[1] - spans[0])
        if 2 * (after - before)[reaching].sum() < np.count_nonzero(inside):
            for start, stop in spans.T[reaching]:
                inside[start:stop] = False
        return inside

    def raised(self, quiet: Sequence[Stretch], false_alarm: float) -> "Scan":
        """Raise the threshold as far as the recording's own noise needs, if that is rougher than Gaussian.

        Only brief alarms count against the noise, since a run of four may be a weak copy of the signal.
        So may a lone alarm. The threshold goes at most halfway to the median score of the other alarms.

        Parameters
        ----------
        quiet : sequence of (int, int)
            Stretches of noise alone.
        false_alarm : float
            The rate for each block that the detector was designed for.

        Returns
        -------
        Scan
            This scan if its noise keeps that rate. Otherwise one with a stricter `realisation`, and a note.

        Raises
        ------
        InputError
            If a stretch or the rate is out of range.
        """
        noise = self._within(checked_stretches("quiet", quiet, 2**53), rate := FALSE_ALARM.check(false_alarm))
        present, design, b = self.signal_present, self.realisation, self.realisation.coefficients
        if is_denied(present[noise], rate):
            noise &= ~sustained(present)
        if not is_denied(alarms := present[noise], rate):
            return self
        # A ratio detector's threshold is on its statistic over the energy, and is its first coefficient.
        is_ratio = b is not None and not self.threshold
        unit = self.n * np.maximum(self.level, self._rounding, dtype=float) if is_ratio else 1.0
        over = (self.statistic - self.threshold) / unit
        usual = -math.inf if b is None else b[0].real * (1 if is_ratio else self.n) - self.threshold
        if (rise := needed_rise(over[noise], over[present & ~noise], usual, rate)) <= 0:
            return self
        if b is not None and is_ratio:
            rule = design._rule.with_diagonal(b[0].real - rise)
            design = Realisation._of(rule, design.taps, self.n, 0, design.threshold_error)
        else:
            design = replace(design, threshold=self.threshold + rise)
        note = Message(
            "threshold-raised",
            f"The noise is rougher than Gaussian: {counted(int(alarms.sum()), 'brief alarm')} came in "
            f"{counted(alarms.size, 'quiet block')}. The threshold is raised to suit it.",
        )
        statistic = self.statistic - is_ratio * rise * unit
        return replace(self, statistic=statistic, realisation=design, notes=(*self.notes, note))

    def trace(self, stretch: Stretch | None = None, points: int = 1000, relative: bool = False) -> Trace:
        """Thin the statistic for a plot.

        Parameters
        ----------
        stretch : (int, int), optional
            The samples to cover, as (start, stop). The default is all.
        points : int, default 1000
            The most steps to give, from 1 to 10⁶.
        relative : bool, default False
            Divide the statistic by its threshold, so that a signal is at 1 or above. A ratio detector's
            threshold is 0, and it gives its lag terms over its energy term instead.

        Returns
        -------
        Trace
            The envelope of the blocks that touch the stretch.

        Raises
        ------
        InputError
            If an argument is out of range.
        """
        start, stop = (0, 2**53) if stretch is None else checked_stretch("stretch", stretch, 2**53)
        first, last = (min(at, self.statistic.size) for at in (start // self.n, -(-stop // self.n)))
        edges = np.linspace(0, last - first, min(_POINTS.count(points), last - first) + 1).round().astype(int)
        values, present = self.statistic[first:last], self.signal_present[first:last]
        if flag("relative", relative):
            b, unit = self.realisation.coefficients, abs(self.threshold)
            if not unit:
                unit = self.n * (1.0 if b is None else abs(b[0]) or np.abs(b).max())
                with np.errstate(all="ignore"):
                    values = values / self.level[first:last]
        low, high = (pick.reduceat(values, edges[:-1]) for pick in (np.fmin, np.fmax))
        if relative:
            low, high = (1 + (each - self.threshold) / unit for each in (low, high))
        return Trace(
            (first + (edges[:-1] + edges[1:]) / 2) * self.n / (self.sample_rate or 1),
            low,
            high,
            np.add.reduceat(present, edges[:-1], dtype=float) / np.diff(edges),
        )

    def __repr__(self) -> str:
        return (
            f"Scan({len(self.events):,} events; a signal in {np.count_nonzero(self.signal_present):,} of "
            f"{self.statistic.size:,} blocks of {self.n:,} samples; threshold {self.threshold:.6g})"
        )


class Scanner:
    """A scan that runs as the samples arrive, in constant memory.

    The results do not depend on how the samples are cut into pieces. The first piece sets the precision.

    Parameters
    ----------
    realisation : Realisation
        The detector, from `Problem.realise` or a saved design.
    sample_rate : float, optional
        In Hz. It gives the events their times.
    offset : complex, optional
        The DC offset to remove. By default it is estimated from the first 32,768 samples after any opening
        gap. If they have one, it may be a carrier at the centre, so the results wait for ten seconds or 2²⁰
        samples, and the quietest place decides. A carrier that outlasts the wait is listed once it stops.
        `calibrated` takes the offset from a quiet stretch.
    burst : (int, int), optional
        The stretch that the signal was fitted to, for `check`.
    longest_gap : int, default 0
        Join events that are at most this many samples apart, as `Events.joined` does.
    keep : int, default 0
        Keep the result of each block in the first this many samples, as `kept`.

    Attributes
    ----------
    samples, scored, alarms : int
        How many samples were fed, how many blocks were scored, and how many of those held a signal.

    Raises
    ------
    InputError
        If an argument is of the wrong kind or out of range.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Problem, Simple
    >>> from detection_core.recordings import Scanner
    >>> x = np.random.default_rng(0).normal(size=10_000)
    >>> x[5000:6000] *= 4
    >>> scanner = Scanner(Problem(GaussMarkov(0.5), 0).realise(Simple(), 100, false_alarm=1e-6))
    >>> events = [*scanner.feed(x[:5500]), *scanner.feed(x[5500:]), *scanner.finish()]
    >>> [(event.start, event.stop) for event in events]
    [(5000, 6000)]
    """

    def __init__(
        self,
        realisation: Realisation,
        *,
        sample_rate: float | None = None,
        offset: complex | None = None,
        burst: Stretch | None = None,
        longest_gap: int = 0,
        keep: int = 0,
    ) -> None:
        self.realisation = check_realisation(realisation)
        self.sample_rate = None if sample_rate is None else SAMPLE_RATE.check(sample_rate)
        self.samples = self.scored = self.alarms = 0
        self._offset, self._blocks, self._done, self._finished = offset, BlockCutter(realisation.n), 0, False
        # It is made again for the precision of the first samples.
        self._whitener = Whitener(realisation.taps, np.dtype(complex if realisation.iq else float), offset)
        self._gap = GAP.count(longest_gap)
        self._checker = Checker(realisation, self.sample_rate, burst)
        # The results of the first blocks. They grow in place, so they are never held twice.
        self._statistics, self._levels = bytearray(), bytearray()
        self._room = _KEEP.count(keep) // realisation.n
        # The event that may go on, and where the last one before it stopped.
        self._open, self._listed = no_events(realisation, self.sample_rate), 0

    @classmethod
    def calibrated(
        cls,
        realisation: Realisation,
        quiet: Recording | ArrayLike,
        *,
        sample_rate: float | None = None,
        offset: complex | None = None,
        longest_gap: int = 0,
        keep: int = 0,
    ) -> Self:
        """Make a scanner that takes the noise's level from a quiet stretch of the recording.

        This suits a saved design, which knows the shape of the noise but not this receiver's gain.

        Parameters
        ----------
        realisation : Realisation
            The detector.
        quiet : Recording or array_like
            Samples of noise alone: at least 64 more than the filter's order.
        sample_rate : float, optional
            In Hz. It gives the events their times.
        offset : complex, optional
            The DC offset to remove. By default it is measured on `quiet`.
        longest_gap : int, default 0
            Join events that are at most this many samples apart, as `Events.joined` does.
        keep : int, default 0
            Keep the result of each block in the first this many samples, as `kept`.

        Returns
        -------
        Scanner
            Its filter is scaled to the measured level.

        Raises
        ------
        InputError
            If `quiet` is too short, or is real where the detector is for I/Q, or the reverse.

        Warns
        -----
        ReadWarning
            If this noise has another spectrum than the design's.
        """
        x = as_recording(quiet, "quiet")
        check_kind(check_realisation(realisation), x.iq)
        samples = spread_over(x)
        offset = condition(samples).quiet_offset if offset is None else offset
        y = whitened(samples, realisation.taps, offset)
        if (y := y[~np.isnan(y)]).size < 64 or not y.any():
            raise InputError("The quiet stretch is too short to give a level, or it holds only a gap.")
        if (colour := colour_left(y)) > COLOURED + 8 / math.sqrt(y.size):
            text = (
                f"This noise departs from the design's spectrum by {colour:.0%}, so the false-alarm rate "
                "will not hold. Make the design for a fit to this noise."
            )
            warnings.warn(Message("noise-unlike-design", text), ReadWarning, stacklevel=2)
        taps = read_only(realisation.taps / math.sqrt(powers(y) / y.size))
        scaled = replace(realisation, taps=taps)
        return cls(scaled, sample_rate=sample_rate, offset=offset, longest_gap=longest_gap, keep=keep)

    @property
    def notes(self) -> tuple[str, ...]:
        """The offset, the gaps and the clipping that were met so far, and a level that is far off."""
        return self._whitener.notes(needs_level=bool(self.realisation.threshold))

    @property
    def kept(self) -> Scan:
        """The results for the blocks in the first `keep` samples, as far as they have been scored."""
        return self._as_scan(self._statistics.copy(), self._levels.copy())

    def check(self) -> ScanCheck:
        """Check the blocks so far, as `Scan.check` does.

        Returns
        -------
        ScanCheck
            Whether the `burst` was found, and which loud blocks were passed over.
        """
        return self._checker.result()

    def _as_scan(self, statistics: bytearray, levels: bytearray) -> Scan:
        arrays = np.frombuffer(statistics), np.frombuffer(levels, np.float32)
        offset, rounding = self._whitener.offset or 0.0, self._whitener.rounding
        return Scan(*arrays, self.realisation, self.sample_rate, offset, self.notes, rounding)

    def _scores(self, samples: Recording | ArrayLike) -> Iterator[tuple[Floats, Levels]]:
        if self._finished:
            raise InputError("This scanner has finished. Make a new one for more samples.")
        x = as_recording(samples, "samples")
        check_kind(self.realisation, x.iq)
        if len(x) and not self.samples:
            patience = int(min(10 * (self.sample_rate or math.inf), _OPENING))
            self._whitener = Whitener(self.realisation.taps, x[:1].dtype, self._offset, patience)
        self.samples += len(x)
        return self._scored(self._whitener.feed(x))

    def _scored(self, pieces: Iterable[Values]) -> Iterator[tuple[Floats, Levels]]:
        sums = (block_sums(self.realisation, rows) for rows in self._blocks.rows(pieces))
        # A batch has few blocks, so several are pooled to spread the cost of the calls.
        while pooled := list(islice(sums, min(self.realisation.n, 32))):
            rows = real_rows(np.concatenate(pooled, axis=1))
            statistic, level = scores(self.realisation, rows, self._whitener.rounding)
            if self._room:
                self._statistics += statistic[: self._room].tobytes()
                self._levels += level[: self._room].tobytes()
                self._room = max(self._room - statistic.size, 0)
            yield statistic, level

    def _ended(self, scored: Iterable[tuple[Floats, Levels]]) -> Events:
        events, design = self._open, self.realisation
        if pieces := list(scored):
            statistic, level = (np.concatenate(each) for each in zip(*pieces, strict=True))
            present = statistic >= design.threshold
            events = replace(events, _offset=self._whitener.offset or 0)
            events = extended(events, present, statistic, level, design.n, self._done).joined(self._gap)
            self._checker.add(statistic, level, self._whitener.rounding)
            self._done += statistic.size
            self.scored += int(np.count_nonzero(~np.isnan(statistic)))
            self.alarms += int(np.count_nonzero(present))
        reached = self._done * design.n
        ended = len(events) if self._finished else int(np.sum(events.stop + self._gap < reached))
        self._open = events[ended:]
        return self._righted(events[:ended])

    def _righted(self, events: Events) -> Events:
        """While a carrier passes for the offset, its absence passes for a signal. The two change places."""
        fell, start, stop = self._whitener.fell, events.start.copy(), events.stop.copy()
        before = np.r_[self._listed, stop]
        absent = (
            (before[:-1] < start) & (start < fell - OFFSET_SAMPLES // 4) & (fell - self.realisation.n < stop)
        )
        start[absent], stop[absent], self._listed = before[:-1][absent], start[absent], int(before[-1])
        return replace(events, start=start, stop=stop)

    def feed(self, samples: Recording | ArrayLike) -> Events:
        """Scan the next samples.

        Parameters
        ----------
        samples : Recording or array_like
            Any number of samples, following those fed before.

        Returns
        -------
        Events
            The events that have now ended.

        Raises
        ------
        InputError
            After `finish`, or if the samples are real where the detector is for I/Q, or the reverse.
        """
        return self._ended(self._scores(samples))

    def finish(self) -> Events:
        """Scan what was held back. A last block of fewer than n samples is left out.

        Returns
        -------
        Events
            The remaining events.
        """
        self._finished = True
        return self._ended(self._scored(self._whitener.finish()))


def _opening(
    x: Recording | ArrayLike | Iterable[ArrayLike], needed: bool
) -> tuple[Recording, Iterable[Recording | ArrayLike]]:
    """What can be looked at beforehand, and all the input in pieces. A stream's start is held if `needed`."""
    is_list = isinstance(x, list | tuple) and x and isinstance(x[0], np.ndarray)
    if not (isinstance(x, Iterator | Stream) or is_list):
        whole = as_recording(x)  # type: ignore[arg-type]
        return whole, [whole]
    pieces, held, count = iter(x), list[Values](), 0  # type: ignore[arg-type]
    while needed and count < _OPENING and (piece := next(pieces, None)) is not None:
        held.append(as_recording(piece)[:].copy())
        count += held[-1].size
    opening = as_recording(np.concatenate([each for each in held if each.size] or [np.empty(0)])[:_OPENING])
    rate = x.header.sample_rate if isinstance(x, Stream) else None
    return replace(opening, sample_rate=rate), chain(held, pieces)


def scan(
    x: Recording | ArrayLike | Iterable[ArrayLike],
    signal: Signal,
    snr_db: float,
    detector: Detector,
    n: int,
    *,
    false_per_hour: float | None = None,
    false_alarm: float | None = None,
    prior: float | None = None,
    noise: Noise | None = None,
    offset: complex | None = None,
) -> Scan:
    """Apply a detector to each block of n samples of a recording.

    The samples are whitened by `noise.taps`, and each block is then scored as `detect` scores it. The work
    is done in the samples' own precision, and memory grows only by 13 bytes of results for each block.

    Parameters
    ----------
    x : Recording, array_like, Stream or iterator of arrays
        Real or I/Q samples. The result does not depend on how a stream is cut.
    signal : Signal
        The signal to look for, as from `fit_signal`.
    snr_db : float
        The SNR to design for, from −40 to 80 dB. Give the weakest that matters.
    detector : Detector
        Such as ``Ratio(4)``, which needs no noise level, or ``Simple()``, which finds any rise in power.
    n : int
        Samples in a block, from 1 to 10⁶.
    false_per_hour : float, optional
        The most false events allowed in an hour of noise. The default is 1, or one in 10 million samples if
        that is fewer. An unknown sample rate is taken as a million a second. In rough noise the threshold
        is raised to keep this promise, as by `Scan.raised`.
    false_alarm : float, optional
        The false-alarm rate for each block, in place of that promise. `false_alarm_rate` gives one that
        allows for short events being left out.
    prior : float, optional
        In place of either, set the threshold as the paper does for this probability of a signal in a block.
    noise : Noise, optional
        The noise, as from `fit_noise`. By default it is fitted on the stretch that `propose_stretches`
        gives, which for a stream lies in its first 2²⁰ samples.
    offset : complex, optional
        The DC offset to remove; 0 leaves it in. By default it is measured where the recording is quiet.

    Returns
    -------
    Scan
        The verdict on each block. Its `events` are the runs of blocks with a signal.

    Raises
    ------
    InputError
        If an argument is out of range, `x` is shorter than a block, or only one of `x` and `signal` is I/Q.
        Also if no noise is given, and `x` has no quiet stretch.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Simple, scan
    >>> x = np.random.default_rng(0).normal(size=10_000)
    >>> x[5000:6000] *= 4
    >>> found = scan(x, GaussMarkov(0.5), 0, Simple(), 100)
    >>> [(event.start, event.stop) for event in found.events]
    [(5000, 6000)]
    """
    is_hourly, proposed = false_alarm is None and prior is None, None
    n, (opening, pieces) = BLOCK.count(n), _opening(x, needed=is_hourly or noise is None or offset is None)
    if is_hourly:
        false_alarm = false_alarm_rate(n, opening.sample_rate, false_per_hour=false_per_hour)
    elif false_per_hour is not None:
        raise InputError("Give false_per_hour, or else false_alarm or prior: each sets the threshold.")
    if noise is None:
        proposed = next(proposals(opening)) if len(opening) >= FEWEST_SAMPLES else None
        quiet = opening.part(*proposed.noise) if proposed else opening
        noise, offset = fit_noise(quiet), condition(quiet).quiet_offset if offset is None else offset
    realisation = Problem(signal, snr_db, noise).realise(
        detector, n, prior=0.5 if prior is None else prior, false_alarm=false_alarm
    )
    offset = usual_offset(opening) if offset is None else offset
    scanner = Scanner(realisation, sample_rate=opening.sample_rate, offset=offset, keep=int(_KEEP.high))
    # The scores are only to be kept, so the work of following the events is left out.
    for _ in chain.from_iterable(map(scanner._scores, pieces)):
        pass
    scanner.finish()
    if not scanner._statistics:
        raise InputError(f"x has {scanner.samples:,} samples, and one block takes n = {realisation.n:,}.")
    found = scanner._as_scan(scanner._statistics, scanner._levels)
    if is_hourly and false_alarm and len(opening) >= FEWEST_SAMPLES and found.signal_present.any():
        with suppress(InputError):  # No part of it may be quiet.
            return found.raised((proposed or next(proposals(opening))).apart_from(), false_alarm)
    return found
