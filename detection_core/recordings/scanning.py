"""Running a detector along a recording, block by block and in bounded memory."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._formats.storage import Values
from .._support.checks import Flags, Floats, Range, flag, read_only, shown
from ..detectors import Detector
from ..finite.statistic import Realisation
from ..noise import Noise
from ..problem import Problem
from ..reading.model import ReadWarning
from ..signals import Signal
from .events import Events, Levels, concatenated, events_in
from .faults import condition
from .fitting import COLOURED, colour_left
from .recording import SAMPLE_RATE, Recording, Stretch, as_recording, checked_stretch
from .stream import Stream
from .whitening import Whitener, lag_sums, powers, whitened

BLOCK = Range("n", 1, 10**6, whole=True)
_POINTS = Range("points", 1, 10**6, whole=True)
# Sums over longer blocks are taken in double precision, since the ratio detector's terms cancel.
LONGEST_SINGLE = 4096


class Trace(NamedTuple):
    """For a plot: the least and the greatest statistic at each of `times`, and the share with a signal."""

    times: Floats
    low: Floats
    high: Floats
    present: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Scan:
    """A detector's verdict on each block. Block k is samples k·n to (k + 1)·n − 1.

    `statistic` is NaN in a block that was not scored: the filter was starting, or it met a gap. `level`
    is each block's whitened power, which is 1 for the nominal noise. `offset` is the DC offset that was
    removed, and `notes` tell of it, of gaps and of clipping.
    """

    statistic: Floats
    level: Levels
    realisation: Realisation
    sample_rate: float | None
    offset: complex
    notes: tuple[str, ...]
    signal_present: Flags = field(init=False)

    def __post_init__(self) -> None:
        read_only(self.level)
        object.__setattr__(self, "signal_present", read_only(read_only(self.statistic) >= self.threshold))

    @property
    def threshold(self) -> float:
        return self.realisation.threshold

    @property
    def n(self) -> int:
        return self.realisation.n

    @cached_property
    def events(self) -> Events:
        """The runs of blocks with a signal."""
        return events_in(self.signal_present, self.statistic, self.level, self.n, self.sample_rate)

    def trace(self, stretch: Stretch | None = None, points: int = 1000, relative: bool = False) -> Trace:
        """The blocks that touch a stretch, in at most `points` steps. Times are as in `spectrogram`.

        `relative` divides the statistic by its threshold, so that a signal is at 1 or above. A ratio
        detector's threshold is 0, and it gives its lag terms over its energy term instead.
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


def check_realisation(realisation: Realisation) -> Realisation:
    if not isinstance(realisation, Realisation):
        raise ValueError(
            f"realisation must come from Problem.realise or a saved design; got {shown(realisation)}."
        )
    if BLOCK.check(realisation.n) == 1 and not realisation.threshold:
        raise ValueError("A ratio detector compares neighbours, so its blocks need at least 2 samples.")
    return realisation


def check_kind(realisation: Realisation, iq: bool) -> None:
    """A threshold for real samples is wrong for I/Q ones, and the reverse."""
    if iq and not realisation.iq:
        raise ValueError(
            "The samples are I/Q and the detector is for real ones. Give its signal as IQ(signal, centre)."
        )
    if realisation.iq and not iq:
        raise ValueError(
            "The samples are real and the detector is for I/Q ones. Design it for a real signal."
        )


def sums_of(realisation: Realisation, blocks: Values) -> Values:
    """The part of scoring that reads the samples: the energy of each block, in the first row, and then its
    lag sums or, for the optimal detector, its statistic.
    """
    b = realisation.coefficients
    if b is None or realisation.n > LONGEST_SINGLE:
        blocks = blocks.astype(np.result_type(blocks, float))
    with np.errstate(all="ignore"):
        if b is not None:
            return lag_sums(blocks, min(len(b), realisation.n) - 1)
        sums = np.stack([powers(blocks), np.full(len(blocks), np.nan)])
        if (whole := sums[0] < 1e150).any():
            sums[1, whole] = realisation.statistic(blocks[whole])
        return sums


def scores(realisation: Realisation, sums: Values) -> tuple[Floats, Levels]:
    """The statistic and the level of each block, which are NaN where a sample was."""
    if (b := realisation.coefficients) is None:
        return finished(realisation, sums[1].real.astype(float), sums[0].real)
    with np.errstate(all="ignore"):
        statistic = b[0].real * sums[0].real.astype(float)
        for weight, row in zip(2 * b[1:], sums[1:], strict=False):
            statistic += weight.real * row.real - weight.imag * row.imag
    return finished(realisation, statistic, sums[0].real)


def finished(realisation: Realisation, statistic: Floats, energy: Values) -> tuple[Floats, Levels]:
    """The statistic and the level. A block that overflowed is not scored, nor a ratio of zeros."""
    statistic[np.isinf(statistic) | ((energy == 0) & (realisation.threshold == 0))] = np.nan
    with np.errstate(over="ignore"):
        return statistic, (energy / realisation.n).astype(np.float32)


class Blocks:
    """Cuts a stream of arrays into rows of n."""

    def __init__(self, n: int) -> None:
        self._n, self._held = n, 0
        self._parts: list[Values] = []

    def rows(self, pieces: Iterable[Values]) -> Iterator[Values]:
        for piece in pieces:
            self._parts.append(piece)
            self._held += piece.size
            if self._held >= self._n:
                y, self._held = (
                    np.concatenate(self._parts) if len(self._parts) > 1 else piece,
                    self._held % self._n,
                )
                self._parts = [y[-self._held :]] if self._held else []
                yield y[: y.size - self._held].reshape(-1, self._n)


class Scanner:
    """A scan that runs as the samples arrive, and keeps nothing but counts.

    `feed` returns the events that have ended, and `finish` the last of them. `offset` is the DC offset
    to remove; None estimates it as `scan` does. The first array sets the precision.
    """

    def __init__(
        self, realisation: Realisation, *, sample_rate: float | None = None, offset: complex | None = None
    ) -> None:
        self.realisation = check_realisation(realisation)
        self.sample_rate = None if sample_rate is None else SAMPLE_RATE.check(sample_rate)
        # How many samples were fed, how many blocks were scored, and how many of those held a signal.
        self.samples = self.scored = self.alarms = 0
        self._offset, self._blocks, self._done, self._finished = offset, Blocks(realisation.n), 0, False
        self._whitener: Whitener | None = None
        self._open = self._events(np.empty(0), np.empty(0, np.float32))

    @classmethod
    def calibrated(
        cls,
        realisation: Realisation,
        quiet: ArrayLike,
        *,
        sample_rate: float | None = None,
        offset: complex | None = None,
    ) -> Self:
        """A scanner that takes the noise's level, and the offset, from a quiet stretch of the recording.

        This suits a saved design, which knows the shape of the noise but not this receiver's gain.
        """
        x = as_recording(quiet, "quiet")
        check_kind(check_realisation(realisation), x.iq)
        samples = x[: 2**20]
        offset = condition(samples).quiet_offset if offset is None else offset
        y = whitened(samples.astype(np.result_type(samples, float)), realisation.taps, offset)
        if (y := y[~np.isnan(y)]).size < 64 or not y.any():
            raise ValueError("The quiet stretch is too short to give a level, or it holds only a gap.")
        if (colour := colour_left(y)) > COLOURED + 8 / math.sqrt(y.size):
            warnings.warn(
                f"This noise departs from the design's spectrum by {colour:.0%}, so the false-alarm rate "
                "will not hold. Make the design for a fit to this noise.",
                ReadWarning,
                stacklevel=2,
            )
        taps = read_only(realisation.taps / math.sqrt(powers(y) / y.size))
        return cls(replace(realisation, taps=taps), sample_rate=sample_rate, offset=offset)

    @property
    def notes(self) -> tuple[str, ...]:
        """The offset, the gaps and the clipping that were met so far, and a level that is far off."""
        if self._whitener is None:
            return ()
        low, high = self._whitener.watch.levels
        if (
            not self.realisation.threshold
            or self.samples < 4096
            or not (4 < low < math.inf or 0 < high < 0.25)
        ):
            return self._whitener.notes
        return (
            *self._whitener.notes,
            f"Everywhere the samples are at least {abs(10 * math.log10(low if low > 4 else high)):.0f} dB "
            f"{'above' if low > 4 else 'below'} the noise that the detector expects. Measure the noise on a "
            "quiet stretch.",
        )

    def _scores(self, samples: Recording | ArrayLike) -> Iterator[tuple[Floats, Levels]]:
        if self._finished:
            raise ValueError("This scanner has finished. Make a new one for more samples.")
        x = as_recording(samples, "samples")
        check_kind(self.realisation, x.iq)
        if len(x):
            whitener = self._whitener or Whitener(self.realisation.taps, x[:1].dtype, self._offset)
            self._whitener, self.samples = whitener, self.samples + len(x)
            yield from self._scored(whitener.feed(x))

    def _last_scores(self) -> Iterator[tuple[Floats, Levels]]:
        self._finished = True
        yield from self._scored(self._whitener.finish() if self._whitener else ())

    def _scored(self, pieces: Iterable[Values]) -> Iterator[tuple[Floats, Levels]]:
        sums = (sums_of(self.realisation, rows) for rows in self._blocks.rows(pieces))
        # A batch has few blocks, so several are pooled to spread the cost of the calls.
        while pooled := list(islice(sums, min(self.realisation.n, 32))):
            yield scores(self.realisation, np.concatenate(pooled, axis=1))

    def _events(self, statistic: Floats, level: Levels) -> Events:
        present, first = statistic >= self.realisation.threshold, self._done
        self._done += statistic.size
        self.scored += int(np.count_nonzero(~np.isnan(statistic)))
        self.alarms += int(np.count_nonzero(present))
        return events_in(present, statistic, level, self.realisation.n, self.sample_rate, first)

    def _ended(self, scored: Iterable[tuple[Floats, Levels]]) -> Events:
        events = self._open
        if pieces := list(scored):
            statistics, levels = zip(*pieces, strict=True)
            new = self._events(np.concatenate(statistics), np.concatenate(levels))
            events = concatenated(events, new).joined(0)
        going_on = not self._finished and bool(events) and events.stop[-1] == self._done * self.realisation.n
        self._open = events[len(events) - int(going_on) :]
        return events[: len(events) - int(going_on)]

    def feed(self, samples: ArrayLike) -> Events:
        """Scans the next samples, of any number."""
        return self._ended(self._scores(samples))

    def finish(self) -> Events:
        """Scans what was held back. A last block of fewer than n samples is left out."""
        return self._ended(self._last_scores())


def _pieces(x: Recording | ArrayLike | Iterable[ArrayLike]) -> Iterable[Recording | ArrayLike]:
    """The input as consecutive pieces: itself, unless it is a stream or a list of arrays."""
    if isinstance(x, Iterator | Stream) or (
        isinstance(x, list | tuple) and x and isinstance(x[0], np.ndarray)
    ):
        return x
    return [as_recording(x)]  # type: ignore[arg-type]


def scan(
    x: Recording | ArrayLike | Iterable[ArrayLike],
    signal: Signal,
    snr_db: float,
    detector: Detector,
    n: int,
    *,
    prior: float = 0.5,
    false_alarm: float | None = None,
    noise: Noise | None = None,
    offset: complex | None = None,
) -> Scan:
    """Apply the detector to each block of n samples (up to 10⁶) of a recording, an array or a stream of
    arrays.

    The samples are whitened by `noise.taps`, and each block is then scored as `detect` scores it. The work
    is done in the samples' own precision. `offset` is the DC offset to remove: None estimates it from
    the first 32,768 samples after any opening gap, and 0 leaves it in.
    """
    pieces = _pieces(x)
    realisation = Problem(signal, snr_db, noise).realise(
        detector, BLOCK.count(n), prior=prior, false_alarm=false_alarm
    )
    source = x.header if isinstance(x, Stream) else x
    scanner = Scanner(
        realisation, sample_rate=source.sample_rate if isinstance(source, Recording) else None, offset=offset
    )
    # These grow in place, so the results are never held twice.
    statistic, level = bytearray(), bytearray()
    scored = (each for piece in pieces for each in scanner._scores(piece))
    for values, levels in chain(scored, scanner._last_scores()):
        statistic += values.tobytes()
        level += levels.tobytes()
    if scanner._whitener is None or not statistic:
        raise ValueError(f"x has {scanner.samples:,} samples, and one block takes n = {realisation.n:,}.")
    removed = scanner._whitener.offset or 0.0
    return Scan(
        np.frombuffer(statistic),
        np.frombuffer(level, np.float32),
        realisation,
        scanner.sample_rate,
        removed,
        scanner.notes,
    )
