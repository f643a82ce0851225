"""Finding a signal in a recording. Positions are in samples from 0, and a stretch is (start, stop)."""

from .events import Event, Events, EventWriter
from .faults import Condition, condition
from .periodograms import Spectrogram, spectrogram
from .reader import read_recording
from .recording import Annotation, Capture, Recording
from .stream import Stream
from .stretches import Stretches, propose_stretches

__all__ = [
    "Annotation",
    "Capture",
    "Condition",
    "Event",
    "EventWriter",
    "Events",
    "Recording",
    "Spectrogram",
    "Stream",
    "Stretches",
    "condition",
    "propose_stretches",
    "read_recording",
    "spectrogram",
]
