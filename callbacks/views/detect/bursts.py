"""The search for bursts: its settings, and the lane that lists what it finds."""

from layouts.controls.detect import Amount
from layouts.controls.settings import SETTINGS
from layouts.views.detect import bursts, listing, script
from layouts.views.detect.results import FinderSettings, FoundBursts, Overview
from layouts.views.detect.timeline import frequency_unit
from layouts.views.detect.words import hertz

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .answers import RecordingAnswer
from .opened import OpenRecording, on_recording


def _amount(controls: Controls, name: str, overview: Overview) -> Amount | None:
    amount: Amount | None = controls[name]
    if amount and amount.unit in ("s", "Hz") and not overview.rate:
        raise BadInput(
            f"{SETTINGS[name].label}: the recording’s sample rate is unknown, so give a number with no unit, "
            "as on the spectrogram’s axis.",
            name,
        )
    return amount


def _duration(controls: Controls, name: str, overview: Overview) -> float | None:
    """In seconds, or in samples if the rate is unknown."""
    if (amount := _amount(controls, name, overview)) is None:
        return None
    return overview.time(amount.value) if amount.unit == "samples" else amount.value


def _band(controls: Controls, overview: Overview) -> tuple[float, float] | None:
    """The edges from the centre. One that lies outside the band is taken for a radio frequency."""
    top, centre = (overview.rate or 1) / 2, overview.centre or 0
    edges = whole = {"find_low": -top if overview.iq else 0.0, "find_high": top}
    for name in whole:
        if amount := _amount(controls, name, overview):
            edge = amount.value * (1 if amount.unit else frequency_unit(overview)[0])
            is_radio = centre and abs(edge) > top and abs(edge - centre) < abs(edge)
            edges = edges | {name: edge - centre if is_radio else edge}
    low, high = max(edges["find_low"], whole["find_low"]), min(edges["find_high"], top)
    if low >= high:
        ends = " to ".join(hertz(end) if overview.rate else f"{end:g}" for end in whole.values())
        raise BadInput(f"The band must start below its end, and meet the recording’s, {ends}.", *whole)
    return None if edges == whole else (low, high)


def finder_settings(controls: Controls, overview: Overview) -> FinderSettings:
    shortest, gap = (_duration(controls, name, overview) for name in ("find_shortest", "find_gap"))
    return FinderSettings(controls["find_false"], _band(controls, overview), shortest, gap)


def known_bursts(controls: Controls, opened: OpenRecording) -> tuple[FinderSettings, FoundBursts]:
    """For the scan, which does not show the search's settings, and so must say where a bad one is."""
    try:
        settings = finder_settings(controls, opened.overview())
    except BadInput as error:
        raise BadInput(f"{error} That setting is under “All bursts”.", *error.settings) from None
    return settings, opened.bursts(settings)


@on_recording
def view(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    overview = opened.overview()
    settings = finder_settings(controls, overview)
    found = opened.bursts(settings)
    parts = {
        "detect-count": bursts.sentence(overview, found, settings != FinderSettings()),
        "detect-choices": bursts.choices(found),
        "detect-carriers": bursts.carriers(overview, found),
    }
    rows = listing.of_bursts(opened.source, overview, found)
    return RecordingAnswer(parts=parts, python=script.burst_lines(settings), listing=rows)
