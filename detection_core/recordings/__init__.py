"""Finding a signal in a recording. Positions are in samples from 0, and a stretch is (start, stop)."""

from .bursts.cutting import BurstCutter
from .bursts.finder import BurstFinder, find_bursts
from .bursts.results import Burst, Bursts, Carrier
from .bursts.writing import BurstWriter
from .checking import ScanCheck
from .events import Event, Events, EventWriter
from .example import example_recording
from .faults import Condition, condition
from .fitting import fit_noise, fit_signal, measure_snr
from .injection import Sensitivity, sensitivity
from .opening import read_recording
from .periodograms import Spectrogram, spectrogram
from .quiet import FalseAlarms, QuietNoise
from .recording import Annotation, Capture, Recording
from .scanning import Scan, Scanner, Trace, scan
from .stream import Stream
from .stretches import Stretches, propose_stretches
from .summary import Summary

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
