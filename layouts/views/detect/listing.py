"""The rows of the list beside the spectrogram, as columns of numbers. assets/listing.js draws them."""

from collections.abc import Sequence

from ...controls.detect import RecordingFiles
from .results import Detections, FoundBursts, Overview
from .source import command
from .timeline import frequency_unit

Listing = dict[str, object]


def _about(source: RecordingFiles, overview: Overview) -> Listing:
    size, unit = frequency_unit(overview)
    return {
        "name": source.name,
        "cutCommand": command(source, "--cut", "bursts"),
        "samples": overview.samples,
        "iq": overview.iq,
        "rate": overview.rate,
        "centre": overview.centre,
        "unit": unit,
        "hertz": size,
        "band": (overview.rate or 1) / size / (1 if overview.iq else 2),
    }


def _short(values: Sequence[float], unit: float = 1) -> list[float]:
    """Seven digits are more than the list or a plot can show, and halve the answer's size."""
    return [float(f"{value / unit:.7g}") for value in values]


def of_bursts(source: RecordingFiles, overview: Overview, found: FoundBursts) -> Listing:
    size = frequency_unit(overview)[0]
    carriers = [
        {"times": [overview.time(start), overview.time(stop)], "frequency": (low + high) / 2 / size}
        for start, stop, low, high, _ in found.carriers
    ]
    return _about(source, overview) | {
        "kind": "burst",
        "colour": "burst",
        "start": found.start,
        "stop": found.stop,
        "low": _short(found.low, size),
        "high": _short(found.high, size),
        "level": _short(found.snr_db),
        "margin": _short(found.margin_db),
        "pulses": found.pulses,
        "quieting": found.quieting,
        "carriers": carriers,
    }


def of_events(source: RecordingFiles, overview: Overview, role: str, found: Detections) -> Listing:
    return _about(source, overview) | {
        "kind": "event",
        "colour": role,
        "start": found.events.start.tolist(),
        "stop": found.events.stop.tolist(),
        "level": found.events.level_db.round(2).tolist(),
        "isNew": found.is_new.tolist(),
    }
