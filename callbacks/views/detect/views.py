"""The lanes for the file, its spectrogram, its bursts, its scans and the weak-signal plot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from detection_core import InputError, ReadError
from detection_core import recordings as rec
from layouts.calls import evaluated, lazy, named
from layouts.controls.detect import SCAN_DETECTORS
from layouts.views.detect import listing, source, timeline, verdicts
from layouts.views.detect.results import Detections, Overview, apart
from layouts.views.detect.words import counted, frequency_unit
from layouts.widgets import note

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from ..asking import mention, run
from . import search
from .opened import OpenRecording, on_recording

_MOST_BINS = 4096


@dataclass
class RecordingAnswer(Answer):
    """What assets/recording.js takes beyond figures and words. `listing` fills the list.

    The server gives no samples back, so the browser cuts a burst from its own copy of the file. `layout`
    says where in it the samples lie. For a sound file without one, `sound` says how to decode it.
    """

    listing: Mapping[str, object] | None = None
    layout: Mapping[str, object] | None = None
    sound: Mapping[str, float | None] | None = None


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
    faults = run(opened.ask("faults", lazy(rec.condition)(opened.x)))
    parts = {
        "detect-name": source.title(opened.source, x, opened.overview),
        "detect-notes": source.notes(x),
        "detect-faults": source.faults(opened.source, x, faults.notes),
    }
    layout, sound = x.byte_layout(), None
    if layout is None and x.sample_rate:
        sound = {"rate": x.sample_rate, "channel": opened.source.channel}
    return RecordingAnswer(parts=parts, layout=layout, sound=sound)


def _band(controls: Controls, overview: Overview) -> tuple[int, slice]:
    """The length of the transforms, which grows as the band on show narrows, and its rows in that band."""
    usual = timeline.BINS * (1 if overview.iq else 2)
    if (band := controls["detect_band"]) is None:
        return usual, slice(None)
    cycle, first = (overview.rate or 1) / frequency_unit(overview)[0], -0.5 if overview.iq else 0
    low, high = (min(max(edge / cycle, first), 0.5) - first for edge in band)
    bins = 2 ** round(math.log2(timeline.BINS / max(high - low, timeline.BINS / _MOST_BINS)))
    bins = min(bins, 2 ** (overview.samples.bit_length() - 1))
    return bins, slice(max(math.floor(low * bins) - 1, 0), math.ceil(high * bins) + 2)


@on_recording
def picture(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    is_marked = controls["detect_task"] == "weaker"
    overview = search.overview_of(controls, opened) if is_marked else opened.overview
    shown, (bins, rows) = search.shown(controls, overview), _band(controls, overview)
    found = run(named("picture", lazy(rec.spectrogram)(opened.x, shown, columns=timeline.COLUMNS, bins=bins)))
    partial = f"The picture samples {found.coverage:.0%} of this time. Zoom in to see all of it."
    figure = timeline.spectrogram_figure(
        opened.recording,
        overview,
        shown,
        found,
        rows,
        is_marked=is_marked,
        # The example's annotations would give away what the detectors are there to find.
        is_annotated=bool(opened.source.data) or controls["example_truth"],
    )
    return Answer({"spectrogram": figure}, {"detect-coverage": note(partial) if found.coverage < 1 else None})


@on_recording
def bursts(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    overview, found = opened.overview, None
    settings = search.finder_settings(controls, overview)
    if overview.samples >= search.FEWEST_SEARCHED:
        found = run(call := search.bursts(controls, opened))
        mention(named("rows", call.csv().splitlines()))
    rows = listing.of_bursts(opened.source, overview, found)
    return RecordingAnswer(parts=listing.about_bursts(overview, found, settings), listing=rows)


@on_recording
def scan(controls: Controls, opened: OpenRecording, _: object) -> Answer:
    scans = search.Scans(controls, opened)
    wanted, fits, role, unseen = scans.search, scans.search.fits, scans.role, scans.unseen()
    shown, spans = search.shown(controls, fits.overview), search.burst_spans(controls, opened)
    findings, traces = {}, {}
    for name in wanted.detectors:
        found = scans.scan(name)
        events = run(call := named(f"{name}_events", wanted.events(found)))
        alarms = run(named(f"{name}_alarms", unseen.false_alarms(found, wanted.false_alarm)))
        findings[name] = Detections(evaluated(found), events, apart(events, spans), alarms)
        traces[name] = evaluated(found.trace(shown, timeline.POINTS, relative=True))
        if name == role:
            mention(named("trace", found.trace(shown, timeline.POINTS, relative=True)))
            mention(named("rows", call.csv().splitlines()))
            check = run(found.check(None if wanted.is_model or fits.signal is None else fits.burst))
    return RecordingAnswer(
        {"statistic": timeline.statistic_figure(wanted, findings, traces, shown)},
        {
            "detect-sentence": verdicts.sentence(wanted, role, findings, spans, check),
            "detect-promise": verdicts.promises(wanted, findings, evaluated(unseen), check),
        },
        listing=listing.of_events(opened.source, wanted, role, findings[role]),
    )


@on_recording
def weak(controls: Controls, opened: OpenRecording, done: object) -> Answer:
    """A curve at each step, and the token counts those `done`. The first step only fades the old ones, so a
    drag costs nothing here until it ends.
    """
    scans = search.Scans(controls, opened)
    wanted, (fits, quiet, _, noise, offset, _) = scans.search, scans.fitted

    def remark(words: str, kind: str, pending: list[str], step: int | None = None) -> Answer:
        figure = verdicts.curves_figure(wanted, {}, pending)
        return Answer({"weak": figure}, {"detect-weak": note(words, kind)}, next=step)

    if fits.burst_snr_db is None:
        return remark(
            "Mark a signal that is stronger than the noise, to add it to that noise.", "warning", []
        )
    where: dict[str, object] = {"burst": fits.burst, "quiet": quiet, "noise": noise, "offset": offset}
    where |= {"false_alarm": wanted.false_alarm, "at": verdicts.levels(wanted), "quick": True}
    measure = partial(lazy(rec.sensitivity), opened.x, scans.signal, wanted.snr_db)
    calls = {role: measure(each, wanted.n, **where) for role, each in wanted.detectors.items()}  # type: ignore[arg-type]
    if done is None:
        mention(*(named(f"{role}_curve", call) for role, call in calls.items()))
        return remark("Adding the signal to the noise…", "", list(SCAN_DETECTORS), 0)
    if type(done) is not int or not 0 <= done < len(SCAN_DETECTORS):
        raise BadInput("The curves’ progress is damaged.")
    ready, pending = list(calls)[: done + 1], list(calls)[done + 1 :]
    try:
        curves = {role: evaluated(opened.ask("curve", calls[role], sole=role)) for role in ready}
    except InputError as error:
        if isinstance(error, ReadError):
            raise
        return remark(f"{error} Use a shorter block, or a longer stretch.", "warning", [])
    figures = {"weak": verdicts.curves_figure(wanted, curves, pending)}
    if pending:
        return Answer(figures, next=done + 1)
    return Answer(figures, {"detect-weak": verdicts.curves_reading(wanted, curves)})
