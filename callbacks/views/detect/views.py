"""The lanes for the file, its spectrogram and its scans."""

import math

from detection_core import ReadError
from detection_core import recordings as rec
from layouts.views.detect import listing, script, source, timeline, verdicts
from layouts.views.detect.results import Detections, Overview
from layouts.views.detect.words import counted
from layouts.widgets import note

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from . import search
from .answers import RecordingAnswer
from .bursts import known_bursts
from .opened import OpenRecording, on_recording

_MOST_BINS = 4096


@on_recording
def describe(_: Controls, opened: OpenRecording, __: object) -> Answer:
    """The browser also asks this of a new file, before it lets go of the one on show."""
    try:
        x = opened.recording
    except ReadError as error:
        if not error.option:
            raise
        return Answer(parts={"detect-question": source.question(error, opened.source.name)})
    if len(x) < 256:
        raise ReadError(f"It holds only {counted(len(x), 'sample')}. Fitting its noise takes at least 256.")
    parts = {
        "detect-name": source.title(opened.source, x, opened.overview()),
        "detect-notes": source.notes(x),
        "detect-faults": source.faults(opened.source, x, opened.faults()),
    }
    layout, sound = x.byte_layout(), None
    if layout is None and x.sample_rate:
        sound = {"rate": x.sample_rate, "channel": opened.source.channel}
    return RecordingAnswer(parts=parts, python=script.read_lines(opened.source), layout=layout, sound=sound)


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
    x, overview = opened.recording, search.overview_of(controls, opened)
    shown, (bins, rows) = search.shown(controls, overview), _band(controls, overview)
    found = rec.spectrogram(x, shown, columns=timeline.COLUMNS, bins=bins)
    partial = f"The picture samples {found.coverage:.0%} of this time. Zoom in to see all of it."
    figure = timeline.spectrogram_figure(
        x,
        overview,
        shown,
        found,
        rows,
        is_marked=controls["detect_task"] == "weaker",
        # The example's annotations would give away what the detectors are there to find.
        is_annotated=bool(opened.source.data) or controls["example_truth"],
    )
    return Answer(
        {"spectrogram": figure},
        {"detect-coverage": note(partial) if found.coverage < 1 else None},
        script.spectrogram_lines(shown, bins, rows),
    )


@on_recording
def scan(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    wanted = search.requested_search(controls, opened)
    fits, role = wanted.fits, search.chosen(controls, wanted)
    shown, quiet = search.shown(controls, fits.overview), opened.quiet(fits)
    finder, bursts = known_bursts(controls, opened)
    findings = {}
    for name, each in search.scans(opened, wanted, list(wanted.detectors)).items():
        events, alarms = wanted.events(each), quiet.false_alarms(each, wanted.false_alarm)
        findings[name] = Detections(each, events, bursts.apart(events), alarms)
    traces = {name: each.scan.trace(shown, timeline.POINTS, relative=True) for name, each in findings.items()}
    check = findings[role].scan.check(None if wanted.is_model or fits.signal is None else fits.burst)
    return RecordingAnswer(
        {"statistic": timeline.statistic_figure(wanted, findings, traces, shown)},
        {
            "detect-sentence": verdicts.sentence(wanted, role, findings, bursts, check),
            "detect-promise": verdicts.promises(wanted, findings, quiet) + verdicts.passed_over(check),
        },
        script.scan_lines(wanted, shown, role, finder),
        listing=listing.of_events(opened.source, fits.overview, role, findings[role]),
    )
