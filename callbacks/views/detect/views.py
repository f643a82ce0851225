"""The lanes for the file, its spectrogram and its scans."""

import math

from detection_core import ReadError
from detection_core import recordings as rec
from layouts.views.detect import script, source, timeline, verdicts
from layouts.views.detect.results import Detections, Overview
from layouts.views.detect.words import counted
from layouts.widgets import note

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from . import search
from .opened import OpenRecording, on_recording

_MOST_BINS = 4096


@on_recording
def describe(_: Controls, opened: OpenRecording, __: object) -> Answer:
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
        "detect-name": source.title(opened.source, x, opened.overview()),
        "detect-notes": source.notes(x),
        "detect-faults": source.faults(opened.source, x, opened.faults()),
    }
    return Answer(parts=parts, python=script.read_lines(opened.source))


def _band(controls: Controls, overview: Overview) -> tuple[int, slice]:
    """The length of the transforms, which grows as the band on show narrows, and its rows in that band."""
    usual = timeline.BINS * (1 if overview.iq else 2)
    if (band := controls["detect_band"]) is None:
        return usual, slice(None)
    cycle, first = (overview.rate or 1) / timeline.frequency_unit(overview)[0], -0.5 if overview.iq else 0
    low, high = (min(max(edge / cycle, first), 0.5) - first for edge in band)
    bins = 2 ** round(math.log2(timeline.BINS / max(high - low, timeline.BINS / _MOST_BINS)))
    bins = min(bins, 2 ** (overview.samples.bit_length() - 1))
    return bins, slice(max(math.floor(low * bins) - 1, 0), math.ceil(high * bins) + 2)


@on_recording
def picture(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    x, overview = opened.recording, opened.overview()
    shown, (bins, rows) = search.shown(controls, overview), _band(controls, overview)
    found = rec.spectrogram(x, shown, columns=timeline.COLUMNS, bins=bins)
    partial = f"The picture samples {found.coverage:.0%} of this time. Zoom in to see all of it."
    return Answer(
        {"spectrogram": timeline.spectrogram_figure(x, overview, shown, found, rows)},
        {"detect-coverage": note(partial) if found.coverage < 1 else None},
        script.spectrogram_lines(shown, bins, rows),
    )


@on_recording
def scan(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    wanted, fewest = search.search(controls, opened), controls["detect_shortest"]
    fits, role = wanted.fits, search.chosen(controls, wanted)
    shown, quiet = search.shown(controls, fits.overview), opened.quiet(fits)
    findings = {
        name: Detections(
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
        script.scan_lines(wanted, shown, fewest, role),
    )
