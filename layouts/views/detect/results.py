"""The shapes in which a recording's results reach the view."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detection_core import Detector, Noise, Problem, Ratio, Signal, Simple, Tuned
from detection_core.recordings import Bursts, Events, FalseAlarms, Recording, Scan, find_bursts

from ...controls.detect import SCAN_DETECTORS, RecordingFiles

_FEWEST_SEARCHED = 2000

# Samples start to stop − 1.
Stretch = tuple[int, int]


@dataclass(frozen=True)
class Overview:
    """A recording's size, and its proposed stretches. `rate` is None where time is counted in samples."""

    samples: int
    rate: float | None
    iq: bool
    centre: float | None
    noise: Stretch | None
    signal: Stretch | None
    quiet: tuple[Stretch, ...]

    @property
    def unit(self) -> str:
        return "s" if self.rate else "samples"

    def time(self, sample: float) -> float:
        return sample / (self.rate or 1)

    def sample(self, time: float) -> int:
        """The nearest boundary between samples that the recording has."""
        return round(min(max(time * (self.rate or 1), 0), self.samples))


class FinderSettings(NamedTuple):
    """The arguments of `find_bursts`. None leaves the choice to it."""

    false_per_hour: float | None = None
    band: tuple[float, float] | None = None
    shortest: float | None = None
    longest_gap: float | None = None

    @property
    def given(self) -> dict[str, object]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def find(self, x: Recording) -> Bursts:
        return find_bursts(
            x,
            false_per_hour=self.false_per_hour,
            band=self.band,
            shortest=self.shortest,
            longest_gap=self.longest_gap,
        )


class CarrierRow(NamedTuple):
    start: int
    stop: int
    low: float
    high: float
    snr_db: float


class FoundBursts(NamedTuple):
    """What `find_bursts` gave, as columns of plain numbers, which all workers can share."""

    start: list[int]
    stop: list[int]
    low: list[float]
    high: list[float]
    snr_db: list[float]
    margin_db: list[float]
    pulses: list[int]
    quieting: list[bool]
    carriers: list[CarrierRow]
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, x: Recording, settings: FinderSettings) -> "FoundBursts":
        if len(x) < _FEWEST_SEARCHED:
            why = f"The search for bursts needs at least {_FEWEST_SEARCHED:,} samples."
            return cls([], [], [], [], [], [], [], [], [], [], [why])
        found = settings.find(x)
        return cls(
            start=[each.start for each in found],
            stop=[each.stop for each in found],
            low=[each.low for each in found],
            high=[each.high for each in found],
            snr_db=[each.snr_db for each in found],
            margin_db=[each.margin_db for each in found],
            pulses=[each.pulses for each in found],
            quieting=[each.quieting for each in found],
            carriers=[CarrierRow(c.start, c.stop, c.low, c.high, c.snr_db) for c in found.carriers],
            notes=list(found.notes),
            warnings=list(found.warnings),
        )

    @property
    def stretches(self) -> list[Stretch]:
        return list(zip(self.start, self.stop, strict=True))

    def apart(self, events: Events) -> NDArray[np.bool_]:
        """Whether each event shares no sample with any burst."""
        begun = np.searchsorted(np.sort(self.start), events.stop)
        return begun == np.searchsorted(np.sort(self.stop), events.start, side="right")


@dataclass(frozen=True)
class Fits:
    """The stretches in force, and their models. `quiet` is noise that the fit has not seen.

    `signal` is None if the marked stretch gives none. `is_proposed` tells that `quiet` is all that the
    proposal leaves beside the marks.
    """

    source: RecordingFiles
    overview: Overview
    fitted: Stretch
    burst: Stretch | None
    quiet: tuple[Stretch, ...]
    is_proposed: bool
    noise: Noise
    offset: complex
    measured_drift: float
    signal: Signal | None
    burst_snr_db: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Search:
    """What to look for, and how. Without a signal's shape, only the simple detector can look."""

    fits: Fits
    signal: Signal
    is_model: bool
    snr_db: float
    n: int
    m: int
    false_alarm: float
    # In blocks: the longest gap that is joined, and the shortest event that is kept.
    gap: int
    fewest: int

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.signal, self.snr_db, self.fits.noise)

    @cached_property
    def detectors(self) -> dict[str, Detector]:
        if not self.is_model and self.fits.signal is None:
            return {"simple": Simple()}
        found: dict[str, Detector] = {"simple": Simple(), "banded": Tuned(self.m)}
        try:
            self.problem.symbol(Ratio(self.m), 0)
        except ValueError:  # The signal has no correlation for it to use.
            return found
        return found | {"ratio": Ratio(self.m)}

    def joined(self, scan: Scan) -> Events:
        return scan.events.joined(self.gap * self.n)

    def events(self, scan: Scan) -> Events:
        return self.joined(scan).lasting(self.fewest * self.n)

    def name(self, role: str) -> str:
        return SCAN_DETECTORS[role] if role == "simple" else f"{SCAN_DETECTORS[role]}, m = {self.m}"


@dataclass(frozen=True)
class Detections:
    """One detector's scan, those of its events that are long enough, and its false alarms.

    `is_new` tells, for each event, that the search for bursts found nothing at that time.
    """

    scan: Scan
    events: Events
    is_new: NDArray[np.bool_]
    alarms: FalseAlarms
