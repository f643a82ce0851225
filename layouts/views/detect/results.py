"""The shapes in which a recording's results reach the view."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from detection_core import Detector, InputError, Noise, Problem, Ratio, Signal, Simple, Tuned
from detection_core.recordings import Events, FalseAlarms, Scan

from ...controls.detect import SCAN_DETECTORS

# Samples start to stop − 1.
Stretch = tuple[int, int]
# A stretch in each row.
Spans = NDArray[np.int64]


@dataclass(frozen=True)
class Overview:
    """A recording's size, and its proposed stretches. `rate` is None where time is counted in samples."""

    samples: int
    rate: float | None
    iq: bool
    centre: float | None
    noise: Stretch | None = None
    signal: Stretch | None = None
    quiet: tuple[Stretch, ...] = ()

    @property
    def unit(self) -> str:
        return "s" if self.rate else "samples"

    def time(self, sample: float) -> float:
        return sample / (self.rate or 1)

    def sample(self, time: float) -> int:
        """The nearest boundary between samples that the recording has."""
        return round(min(max(time * (self.rate or 1), 0), self.samples))


def apart(events: Events, bursts: Spans) -> NDArray[np.bool_]:
    """Whether each event shares no sample with any burst."""
    starts, stops = np.sort(bursts, axis=0).T
    return np.searchsorted(starts, events.stop) == np.searchsorted(stops, events.start, side="right")


@dataclass(frozen=True)
class Fits:
    """The stretches in force, and their models. `quiet` is noise that the fit has not seen.

    `signal` is None if the marked stretch gives none.
    """

    overview: Overview
    burst: Stretch | None
    quiet: tuple[Stretch, ...]
    noise: Noise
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
    # The false events an hour that this rate keeps within, if that is how it was chosen.
    per_hour: float | None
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
        except InputError:  # The signal has no correlation for it to use.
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
