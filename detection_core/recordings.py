"""Finding a signal in a recording. Positions are in samples from 0, and a stretch is (start, stop)."""

from .estimation.faults import Condition, condition
from .estimation.fitting import NoSignalError, fit_noise, fit_signal, measure_snr
from .estimation.periodograms import Spectrogram, spectrogram
from .files.opening import read_recording
from .files.recording import Annotation, Capture, Recording
from .files.stream import Stream
from .search.bursts.cutting import BurstCutter
from .search.bursts.finder import BurstFinder, find_bursts
from .search.bursts.results import Burst, Bursts, BurstWriter, Carrier
from .search.events import Event, Events, EventWriter, ScanCheck
from .search.example import example_recording
from .search.hourly import false_alarm_rate
from .search.injection import Sensitivity, sensitivity
from .search.quiet import FalseAlarms, QuietNoise
from .search.scanning import Scan, Scanner, Trace, scan
from .search.stretches import Stretches, propose_stretches
from .search.summary import Summary

__all__ = [
    "Annotation",
    "Burst",
    "BurstCutter",
    "BurstFinder",
    "BurstWriter",
    "Bursts",
    "Capture",
    "Carrier",
    "Condition",
    "Event",
    "EventWriter",
    "Events",
    "FalseAlarms",
    "NoSignalError",
    "QuietNoise",
    "Recording",
    "Scan",
    "ScanCheck",
    "Scanner",
    "Sensitivity",
    "Spectrogram",
    "Stream",
    "Stretches",
    "Summary",
    "Trace",
    "condition",
    "example_recording",
    "false_alarm_rate",
    "find_bursts",
    "fit_noise",
    "fit_signal",
    "measure_snr",
    "propose_stretches",
    "read_recording",
    "scan",
    "sensitivity",
    "spectrogram",
]
