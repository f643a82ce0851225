"""`find_bursts`, and `BurstFinder` for samples that are still arriving."""

import math
from collections.abc import Iterable, Iterator
from itertools import tee

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Range, real_tuple
from ..._support.messages import InputError, Message
from ...files.formats.storage import Values
from ...files.recording import SAMPLE_RATE, Recording, as_recording
from ...files.stream import Stream
from ..hourly import ASSUMED_RATE, per_hour
from .cells import FRAMES_PER_CELL
from .grouping import Group
from .pieces import Piece
from .results import Burst, Bursts, Carrier, band_text
from .tracking import Request, Tracker

_FEWEST_SAMPLES = 2000
# A recording of this many samples gets the longest transform, so no more are needed to choose one.
_OPENING = 2**16
_UNITS = (172_800, 86_400, "days"), (7_200, 3_600, "hours"), (1, 1, "s"), (1e-3, 1e-3, "ms"), (0, 1e-6, "µs")


def _rounded(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10f}".rstrip("0").rstrip(".")


def _time(samples: float, rate: float | None) -> str:
    if rate is None:
        return f"{samples:,.0f} samples"
    size, name = next((size, name) for at, size, name in _UNITS if samples / rate >= at)
    return f"{_rounded(samples / rate / size)} {name}"


def _notes(tracker: Tracker, band: tuple[float, float], roughness_db: float) -> tuple[str, ...]:
    """The settings that were used, whether the user gave them or not."""
    rate, hourly, _, _, gap = tracker.request
    often = f"{_rounded(hourly)} false event{'' if hourly == 1 else 's'} an hour"
    if rate is None:
        often = f"one false event in {_rounded(3600 * ASSUMED_RATE / hourly / 1e6)} million samples"
    elif hourly < 1:
        often = f"one false event in {_time(3600 / hourly, 1)}"
    rough = f" This noise is rougher, so they were raised by {roughness_db:.1f} dB." * (roughness_db >= 0.5)
    clicks = f": {count:,} here" if (count := tracker.clicks + tracker.spectrogram.impulses) else ""
    joined = "Pulses are joined across short pauses, and where eight or more make a keyed message."
    if gap is not None:
        joined = f"Pulses in one band are joined across gaps of up to {_time(gap, rate)}."
    return (
        f"The band from {band_text(*band, rate)} was searched, with transforms of {2 * tracker.hop} points.",
        f"The thresholds allow at most {often} in Gaussian noise.{rough}",
        f"Events shorter than {_time(tracker.fewest_frames * tracker.hop, rate)} are left out{clicks}.",
        "No pulses are joined." if gap == 0 else joined,
        "A steady signal counts as a carrier if it fills a third of the recording up to either end, or "
        f"{_time(tracker.horizon * FRAMES_PER_CELL * tracker.hop, rate)} of it.",
    )


class BurstFinder:
    """The search of `find_bursts`, for samples that are still arriving. Its memory does not grow.

    A burst is given once the floor after it is known, which takes 1 to 10 million further samples: about
    4 to 9 s of a radio's. How the samples are cut into arrays does not change the result.

    Parameters
    ----------
    sample_rate : float, optional
        Samples a second.
    false_per_hour : float, optional
        As in `find_bursts`.
    band : (float, float), optional
        As in `find_bursts`.
    shortest : float, optional
        As in `find_bursts`.
    longest_gap : float, optional
        As in `find_bursts`.

    Raises
    ------
    InputError
        If an argument is out of its range.

    Examples
    --------
    >>> from detection_core.recordings import BurstFinder
    >>> x = np.random.default_rng(1).normal(size=200_000)
    >>> x[50_000:60_000] += np.sin(np.arange(10_000))
    >>> finder = BurstFinder(sample_rate=48_000)
    >>> found = [burst for part in np.split(x, 20) for burst in finder.feed(part)]
    >>> found += finder.finish()
    >>> [round(burst.time, 2) for burst in found]
    [1.04]
    """

    def __init__(
        self,
        *,
        sample_rate: float | None = None,
        false_per_hour: float | None = None,
        band: tuple[float, float] | None = None,
        shortest: float | None = None,
        longest_gap: float | None = None,
    ) -> None:
        rate = None if sample_rate is None else SAMPLE_RATE.check(sample_rate)
        if band is not None:
            low, high = real_tuple("band", band, 2, 2)
            if low >= high:
                raise InputError(
                    f"band must run from a low frequency to a higher one; got {low:g} to {high:g}."
                )
            band = low / (rate or 1), high / (rate or 1)
        shortest, longest_gap = (
            None if value is None else Range(name, 0, 1e15).check(value) * (rate or 1)
            for name, value in (("shortest", shortest), ("longest_gap", longest_gap))
        )
        self._request = Request(rate, per_hour(false_per_hour, rate), band, shortest, longest_gap)
        self._opening: list[Values] = []
        self._tracker: Tracker | None = None
        self._iq: bool | None = None
        self._samples, self._finished = 0, False
        self._length = 0  # That of the whole recording, where it is known.

    def feed(self, samples: Recording | ArrayLike) -> list[Burst]:
        """Search the next samples.

        Parameters
        ----------
        samples : array_like
            Real or complex samples, any number of them. NaN and masked samples are a gap.

        Returns
        -------
        list of Burst
            The bursts that are now complete. Over all calls, they come in order of their starts.

        Raises
        ------
        InputError
            If real and I/Q samples are mixed, the band lies outside the recording's, or `finish` was called.
        """
        if self._finished:
            raise InputError("This search is finished. Make a new BurstFinder for further samples.")
        if len(x := as_recording(samples, "samples")) and self._iq not in (None, x.iq):
            raise InputError("samples must be all real or all I/Q; got one kind after the other.")
        bursts = []
        for chunk in x.chunks():
            self._samples, self._iq = self._samples + chunk.size, x.iq
            self._opening.append(chunk)
            bursts += self._search() if self._samples >= _OPENING else []
        return bursts

    def _search(self) -> list[Burst]:
        """Search the samples that have been kept."""
        samples = self._opening.pop() if len(self._opening) == 1 else np.concatenate(self._opening)
        self._tracker = self._tracker or Tracker(self._request, samples[:_OPENING], self._length)
        self._opening = []
        return [*map(self._grouped, self._tracker.feed(samples))]

    def finish(self) -> list[Burst]:
        """End the search.

        Returns
        -------
        list of Burst
            The bursts that `feed` has not given yet.

        Raises
        ------
        InputError
            If there were fewer than 2,000 samples, or fewer than `shortest` asks of a burst.
        """
        if self._finished:
            return []
        if self._samples < _FEWEST_SAMPLES:
            raise InputError(
                f"Finding bursts needs at least {_FEWEST_SAMPLES:,} samples, to measure the noise; "
                f"got {self._samples:,}."
            )
        self._request.check_shortest(self._samples, "the whole recording lasts")
        bursts, self._finished = (self._search() if self._opening else []), True
        return [*bursts, *map(self._grouped, self._started.finish())]

    def result(self, bursts: Iterable[Burst] = ()) -> Bursts:
        """What the search has chosen and seen so far: its settings, notes and steady carriers.

        Parameters
        ----------
        bursts : iterable of Burst, optional
            The bursts to put in the result. The finder keeps none of those that it has given.

        Returns
        -------
        Bursts
            The result, as `find_bursts` gives it.

        Raises
        ------
        InputError
            If neither 65,536 samples have been fed, nor `finish` called.
        """
        tracker, rate = self._started, self._request.sample_rate
        grid, cost = tracker.spectrogram.grid, float(tracker.cost) / max(tracker.searched, 1)
        carriers = tuple(Carrier(*box, rate) for box in sorted(map(self._box, tracker.carriers)))
        band = grid.frequency(0) * (rate or 1), grid.frequency(grid.bins) * (rate or 1)
        share = (tracker.done - tracker.searched) / max(tracker.done, 1)
        lost = "of the recording was not searched, since its samples are missing or constant."
        warnings = (Message("not-searched", f"{100 * share:.0f} % {lost}"),) if share >= 0.01 else ()
        hourly, shortest = self._request.false_per_hour, tracker.fewest_frames * tracker.hop / (rate or 1)
        chosen = hourly, band, shortest, grid.size, cost, _notes(tracker, band, cost)
        return Bursts(tuple(bursts), carriers, rate, self._samples, *chosen, warnings)

    @property
    def _started(self) -> Tracker:
        if self._tracker is None:
            raise InputError(f"The search has no result until it has {_OPENING:,} samples, or is finished.")
        return self._tracker

    def _box(self, piece: Piece) -> tuple[int, int, float, float, float]:
        """The start, stop, frequency edges and SNR. What reaches an end of the spectrogram goes on to it."""
        grid, hop, rate = self._started.spectrogram.grid, self._started.hop, self._request.sample_rate or 1
        # A frame stands for the samples that are nearer to its middle than to another's.
        start, stop = piece.start and piece.start * hop + hop // 2, piece.stop * hop + hop // 2
        if self._finished and piece.stop >= self._started.done * FRAMES_PER_CELL:
            stop = self._samples
        low, high = grid.frequency(piece.low) * rate, grid.frequency(piece.high) * rate
        return start, stop, low, high, 10 * math.log10(piece.snr)

    def _burst(self, piece: Piece, parts: tuple[Burst, ...] = ()) -> Burst:
        margin, rate = 10 * math.log10(piece.margin), self._request.sample_rate
        return Burst(*self._box(piece), margin, len(parts) or 1, piece.quieting, rate, parts)

    def _grouped(self, group: Group) -> Burst:
        parts = sorted(group.parts + group.fringe, key=lambda part: (part.start, part.low))
        return self._burst(group.whole, tuple(map(self._burst, parts)) if parts[1:] else ())


class _Arriving(Bursts):
    """The bursts of a stream. Iterating gives each as it ends, and anything else waits for the end."""

    _search: Iterator[Burst]
    _finder: BurstFinder

    @classmethod
    def of(cls, finder: BurstFinder, chunks: Iterable[ArrayLike]) -> "_Arriving":
        def search() -> Iterator[Burst]:
            for chunk in chunks:
                yield from finder.feed(chunk)
            yield from finder.finish()

        vars(arriving := object.__new__(cls)).update(_search=search(), _finder=finder)
        return arriving

    def __iter__(self) -> Iterator[Burst]:
        if "_search" not in vars(self):  # A slice, which is complete.
            return iter(self._bursts)
        vars(self)["_search"], bursts = tee(self._search)
        return bursts

    def __getattr__(self, name: str) -> object:
        """A field is missing until the stream has been read to its end."""
        if name not in self.__dataclass_fields__:
            raise AttributeError(name)
        vars(self).update(vars(self._finder.result(list(iter(self)))))
        return vars(self)[name]


def find_bursts(
    x: Recording | Stream | Iterator[ArrayLike] | ArrayLike,
    *,
    sample_rate: float | None = None,
    false_per_hour: float | None = None,
    band: tuple[float, float] | None = None,
    shortest: float | None = None,
    longest_gap: float | None = None,
) -> Bursts:
    """Find every burst in a recording, with nothing known about it.

    The noise floor is measured in a spectrogram, and followed as it changes. The mean power over that floor
    is then tested in boxes of every length and bandwidth. Pulses that make one message are joined, and
    steady carriers are listed apart.

    Times are in seconds and frequencies in Hz, from the centre for I/Q samples. If the sample rate is
    unknown, they are in samples and in cycles/sample.

    Parameters
    ----------
    x : Recording, Stream, array_like or iterator of arrays
        At least 2,000 real or I/Q samples. NaN and masked samples are a gap. A stream or an iterator need
        not end: iterating over the result gives each burst soon after it ends.
    sample_rate : float, optional
        Samples a second. The default is the recording's own, if it has one.
    false_per_hour : float, optional
        The most false events allowed in an hour of Gaussian noise, from 1e-6 to 1e9. The default is 1, or
        one in 10 million samples if that is fewer. An unknown rate is taken as a million samples a second.
    band : (float, float), optional
        The lowest and highest frequency to search. The default is the whole band.
    shortest : float, optional
        In seconds, if the sample rate is known. Shorter bursts are left out, and a small value also shortens
        the transform. The default is the time of two transforms, which leaves out clicks.
    longest_gap : float, optional
        Pulses in the same band are joined across gaps up to this long, and 0 joins none. By default, pulses
        are joined across short pauses and where they make a keyed message, and echoes are left out.

    Returns
    -------
    Bursts
        A sequence of `Burst`, with the steady `carriers`, and `notes` on what was chosen.

    Raises
    ------
    InputError
        If an argument is out of its range, there are too few samples, or no burst could last `shortest`.

    Examples
    --------
    >>> from detection_core import find_bursts
    >>> x = np.random.default_rng(1).normal(size=200_000)
    >>> x[50_000:60_000] += np.sin(2 * np.pi * 6_000 / 48_000 * np.arange(10_000))
    >>> (burst,) = find_bursts(x, sample_rate=48_000)
    >>> print(f"{burst.time:.2f} s for {burst.duration:.2f} s, near {(burst.low + burst.high) / 2:.2g} Hz")
    1.04 s for 0.21 s, near 6e+03 Hz
    """
    source = x if isinstance(x, Stream | Iterator) else as_recording(x)
    header = source.header if isinstance(source, Stream) else source
    if sample_rate is None and isinstance(header, Recording):
        sample_rate = header.sample_rate
    finder = BurstFinder(
        sample_rate=sample_rate,
        false_per_hour=false_per_hour,
        band=band,
        shortest=shortest,
        longest_gap=longest_gap,
    )
    if not isinstance(source, Recording):
        return _Arriving.of(finder, source)
    finder._length = len(source)
    return finder.result(finder.feed(source) + finder.finish())
