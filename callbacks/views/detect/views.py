"""The lanes for the file, its spectrogram and its scans."""

import math

from detection_core import ReadError
from detection_core import recordings as rec
from layouts.views.detect import script, source, timeline, verdicts
from layouts.views.detect.results import Finding, Outline
from layouts.views.detect.words import counted
from layouts.widgets import note

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from . import search
from .opened import Opened, on_recording

_MOST_BINS = 4096


@on_recording
def describe(_: Controls, opened: Opened, __: object) -> Answer:
    """The browser also asks this of a new file, before it lets go of the one on show."""
    try:
        x = opened.recording
    except ReadError as error:
        if not error.choices:
            raise
        return Answer(parts={"detect-question": source.question(error, opened.source.name)})
    if len(x) < 256:
        raise ReadError(f"It holds only {counted(len(x), 'sample')}. Fitting its noise takes at least 256.")
    parts = {
        "detect-name": source.title(opened.source, x, opened.outline()),
        "detect-notes": source.notes(x),
        "detect-faults": source.faults(opened.source, x, opened.faults()),
    }
    return Answer(parts=parts, python=script.opening(opened.source))


def _band(controls: Controls, outline: Outline) -> tuple[int, slice]:
    """The length of the transforms, which grows as the band on show narrows, and its rows in that band."""
    usual = timeline.BINS * (1 if outline.iq else 2)
    if (band := controls["detect_band"]) is None:
        return usual, slice(None)
    cycle, first = (outline.rate or 1) / timeline.frequency_unit(outline)[0], -0.5 if outline.iq else 0
    low, high = (min(max(edge / cycle, first), 0.5) - first for edge in band)
    bins = 2 ** round(math.log2(timeline.BINS / max(high - low, timeline.BINS / _MOST_BINS)))
    bins = min(bins, 2 ** (outline.samples.bit_length() - 1))
    return bins, slice(max(math.floor(low * bins) - 1, 0), math.ceil(high * bins) + 2)


@on_recording
def picture(controls: Controls, opened: Opened, _: object) -> Answer:
    x, outline = opened.recording, opened.outline()
    shown, (bins, rows) = search.shown(controls, outline), _band(controls, outline)
    found = rec.spectrogram(x, shown, columns=timeline.COLUMNS, bins=bins)
    partial = f"The picture samples {found.coverage:.0%} of this time. Zoom in to see all of it."
    return Answer(
        {"spectrogram": timeline.spectrogram_figure(x, outline, shown, found, rows)},
        {"detect-coverage": note(partial) if found.coverage < 1 else None},
        script.picturing(shown, bins, rows),
    )


@on_recording
def scan(controls: Controls, opened: Opened, _: object) -> Answer:
    wanted, fewest = search.search(controls, opened), controls["detect_shortest"]
    fits, role = wanted.fits, search.chosen(controls, wanted)
    shown, quiet = search.shown(controls, fits.outline), opened.quiet(fits)
    findings = {
        name: Finding(
            each, each.events.lasting(fewest * wanted.n), quiet.false_alarms(each, wanted.false_alarm)
        )
        for name, each in search.scans(opened, wanted, list(wanted.detectors)).items()
    }
    traces = {name: each.scan.trace(shown, timeline.POINTS, relative=True) for name, each in findings.items()}
    return Answer(
        {"statistic": timeline.statistic_figure(wanted, findings, traces, shown)},
        {
            "detect-sentence": verdicts.sentence(wanted, role, findings, fewest),
            "detect-promise": verdicts.promises(wanted, findings, quiet),
            "detect-events": verdicts.events(wanted, role, findings[role], fewest),
        },
        script.scanning(wanted, shown, fewest, role),
    )
