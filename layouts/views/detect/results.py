"""The shapes in which a recording's results reach the view."""

from dataclasses import dataclass
from functools import cached_property

from detection_core import Detector, Noise, Problem, Ratio, Signal, Simple, Tuned
from detection_core.recordings import Events, FalseAlarms, Scan

from .settings import DETECTORS, RecordingFiles

# Samples start to stop − 1.
Stretch = tuple[int, int]


@dataclass(frozen=True)
class Overview:
    """A recording's size, and its proposed stretches. `rate` is None where time is counted in samples."""

    samples: int
    rate: float | None
    iq: bool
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

    def name(self, role: str) -> str:
        return DETECTORS[role] if role == "simple" else f"{DETECTORS[role]}, m = {self.m}"


@dataclass(frozen=True)
class Detections:
    """One detector's scan, those of its events that are long enough, and its false alarms."""

    scan: Scan
    events: Events
    alarms: FalseAlarms
