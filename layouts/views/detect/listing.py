"""What was found: the list beside the spectrogram, which assets/listing.js draws, and words on the bursts."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from dash import html
from dash.development.base_component import Component

from detection_core.recordings import Burst, Bursts

from ... import formatting as fmt
from ...controls.detect import FINDER_DEFAULTS, RecordingFiles
from ...widgets import button, note, say, strong, table
from .results import Detections, Overview, Search
from .source import command
from .words import counted, frequency_unit, length

_MOST_CARRIERS = 12
_MINUS = re.compile(r"(?<= )-(?=\d)")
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


def _short(values: Iterable[float]) -> list[float]:
    """Seven digits are more than the list or a plot can show, and halve the answer's size."""
    return [float(f"{value:.7g}") for value in values]


def _boxes(pairs: list[tuple[Burst, Burst]], unit: float) -> Listing:
    """Each pulse, kept to the band of its group. Beyond that, a faint one would be drawn as a stray line."""
    return {
        "start": [each.start for each, _ in pairs],
        "stop": [each.stop for each, _ in pairs],
        "low": _short(min(max(each.low, group.low), group.high) / unit for each, group in pairs),
        "high": _short(min(max(each.high, group.low), group.high) / unit for each, group in pairs),
    }


def of_bursts(source: RecordingFiles, overview: Overview, found: Bursts | None) -> Listing:
    size, bursts = frequency_unit(overview)[0], list(found or ())
    carriers = [
        {"times": [overview.time(c.start), overview.time(c.stop)], "frequency": (c.low + c.high) / 2 / size}
        for c in (() if found is None else found.carriers)
    ]
    return {
        **_about(source, overview),
        **{
            "kind": "burst",
            "colour": "burst",
            "carriers": carriers,
            **_boxes([(each, each) for each in bursts], size),
        },
        "level": _short(each.snr_db for each in bursts),
        "margin": _short(each.margin_db for each in bursts),
        "pulses": [each.pulses for each in bursts],
        "quieting": [each.quieting for each in bursts],
        "parts": _boxes([(part, each) for each in bursts for part in each.parts], size),
    }


def of_events(source: RecordingFiles, search: Search, role: str, found: Detections) -> Listing:
    overview, omega = search.fits.overview, np.linspace(0, np.pi, 513)
    # An event has no band of its own, so it is played at a speed that suits the signal's strongest line.
    peak = omega[search.signal.spectrum(omega).argmax()] / (2 * np.pi) * (overview.rate or 1)
    return {
        **_about(source, overview),
        **{"kind": "event", "colour": role, "pitch": float(peak), "isNew": found.is_new.tolist()},
        "start": found.events.start.tolist(),
        "stop": found.events.stop.tolist(),
        "level": found.events.level_db.round(2).tolist(),
    }


def _sentence(overview: Overview, found: Bursts, is_narrowed: bool) -> list[Component]:
    """`is_narrowed` tells that the user has changed a setting, which may be what hides the bursts."""
    words, parts = strong("no burst"), [note(str(text), "warning") for text in found.warnings]
    if lengths := [each.stop - each.start for each in found]:
        least, most = length(overview, min(lengths)), length(overview, max(lengths))
        span = f"from {least} to {most}" if least != most else f"each {least}" if lengths[1:] else least
        words = f"{strong(counted(len(lengths), 'burst'), 'burst')}, {span} long"
    elif is_narrowed:
        back = button("Use the defaults", to=FINDER_DEFAULTS)
        parts.insert(0, note(["Your settings may be leaving some out. ", back], "warning"))
    carriers = f", and {strong(counted(len(found.carriers), 'steady carrier'))}" if found.carriers else ""
    return [say(f"The search finds {words}{carriers}."), *parts]


def _carriers(overview: Overview, found: Bursts) -> list[Component]:
    if not found.carriers:
        return []
    size, unit = frequency_unit(overview)
    strongest = sorted(found.carriers, key=lambda each: -each.snr_db)[:_MOST_CARRIERS]
    rows = [
        [
            " to ".join(fmt.minus(f"{edge / size:.3g}") for edge in (each.low, each.high)),
            *(f"{overview.time(end):,.{3 if overview.rate else 0}f}" for end in (each.start, each.stop)),
            fmt.minus(f"{each.snr_db:.1f}"),
        ]
        for each in sorted(strongest, key=lambda each: each.low)
    ]
    headings = [f"Band ({unit})", f"From ({overview.unit})", f"To ({overview.unit})", "SNR (dB)"]
    words = "A carrier that stays on is part of the background, so it is not counted as a burst."
    if len(rows) < len(found.carriers):
        words += f" These are the strongest {len(rows)} of {len(found.carriers):,}."
    return [html.H3("Steady carriers"), table(headings, rows, "Steady carriers"), note(words)]


def _other_unit(found: Bursts, longest_gap: object) -> html.Button | None:
    """Pulses and their groups are both fair units, and the gap setting chooses between them."""
    if longest_gap == 0:
        return button("List the groups", "quiet", to={"find_gap": ""})
    if (pulses := sum(each.pulses for each in found)) == len(found):
        return None
    return button(f"List the {pulses:,} pulses", "quiet", to={"find_gap": "0"})


def about_bursts(
    overview: Overview, found: Bursts | None, settings: Mapping[str, object]
) -> dict[str, object]:
    """`found` is None for a recording that is too short. `settings` are those that the user has filled in."""
    if found is None:
        why = note("The search for bursts needs at least 2,000 samples.", "warning")
        return {"detect-count": why, "detect-choices": None, "detect-unit": None}
    chosen = html.Ul([html.Li(_MINUS.sub("−", text)) for text in found.notes])
    return {
        "detect-count": _sentence(overview, found, bool(settings)),
        "detect-choices": [chosen, *_carriers(overview, found)],
        "detect-unit": _other_unit(found, settings.get("longest_gap")),
    }
