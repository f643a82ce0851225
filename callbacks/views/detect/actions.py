"""What the view's buttons ask for: the lists, the design, a scan for weaker copies, and the fits."""

from detection_core import recordings as rec
from layouts import formatting as fmt
from layouts.controls.detect import LIST_FORMATS
from layouts.controls.setting_types import Number
from layouts.controls.settings import SETTINGS
from layouts.views.design.export import EXPORTS
from layouts.views.detect.results import Fits

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from . import search
from .bursts import finder_settings
from .opened import OpenRecording, model_of, on_recording, read_warnings
from .weaker import find_weaker

_SUFFIXES = {"csv": ".csv", "sigmf": ".sigmf-meta", "audacity": ".labels.txt", "raven": ".selections.txt"}


def _sent(fits: Fits) -> Answer:
    if fits.signal is None:
        raise BadInput("There is no fitted signal to send. Mark a stretch that holds one.")
    shape = fits.noise.shape
    patch: dict[str, str | float] = {
        "signal": "file",
        "model": model_of(fits.signal),
        "noise": "file" if shape else "white",
        "samples": "iq" if fits.overview.iq else "real",
        "centre": 0.0,
    }
    if shape:
        patch["noise_model"] = model_of(shape)
    notes = ["The other views now use the fitted signal and noise."]
    for name, what, value in (
        ("snr", "The marked signal’s SNR", fits.burst_snr_db),
        ("uncertainty", "The level’s drift", fits.noise.uncertainty_db),
    ):
        setting = SETTINGS[name]
        assert isinstance(setting, Number)
        if value is None:
            notes.append(f"{what} is too low to measure, so the slider has not moved.")
            continue
        patch[name] = used = float(min(max(round(value, 2), setting.low), setting.high))
        beyond = "" if used == round(value, 2) else f", so its slider is at its end, {fmt.plain(used)} dB"
        notes.append(f"{what} is {fmt.decibels(value)}{beyond}.")
    return Answer(patch=patch, notes=notes)


def _design(controls: Controls, opened: OpenRecording, kind: str) -> Answer:
    wanted = search.requested_search(controls, opened)
    detector = wanted.detectors[search.chosen(controls, wanted)]
    design = wanted.problem.design(detector, wanted.n, false_alarm=wanted.false_alarm)
    return Answer(download={"name": f"banded_detector.{kind}", "text": design.text(kind)})


def _events(controls: Controls, opened: OpenRecording) -> rec.Events:
    wanted = search.requested_search(controls, opened)
    role = search.chosen(controls, wanted)
    return wanted.events(search.scans(opened, wanted, [role])[role])


def _annotations(found: rec.Events | rec.Bursts, opened: OpenRecording) -> tuple[str, list[str]]:
    """The text of a SigMF metadata file, and what keeps it from opening beside the user's own file."""
    if opened.source.name == opened.source.meta_name:
        raise BadInput(
            "SigMF cannot describe this part of an archive. Unpack the archive, and open its files."
        )
    with opened.on_disk() as x, read_warnings() as said:
        return found.sigmf(x), said


def _list(controls: Controls, opened: OpenRecording, what: str, kind: str) -> Answer:
    found: rec.Events | rec.Bursts
    if what == "events":
        found = _events(controls, opened)
    else:
        found = finder_settings(controls, opened.overview()).find(opened.recording)
    notes: list[str] = []
    match kind, found:
        case "sigmf", _:
            text, notes = _annotations(found, opened)
        case "audacity", rec.Bursts():
            text = found.audacity()
        case "raven", rec.Bursts():
            read = (opened.recording.byte_layout() or {}).get("channel")
            text = found.raven(read if isinstance(read, int) else opened.source.channel or 0)
        case _:
            text = found.csv()
    # Not the recording's own stem, which would put this file in the place of its metadata.
    stem = opened.source.name.rpartition(".")[0] or opened.source.name
    return Answer(download={"name": f"{stem}-{what}{_SUFFIXES[kind]}", "text": text}, notes=notes)


@on_recording
def act(controls: Controls, opened: OpenRecording, request: object) -> Answer:
    what, _, detail = str(request).partition(":")
    if what == "send":
        return _sent(search.fits(controls, opened))
    if what == "weaker":
        return find_weaker(controls, opened, detail)
    if detail in LIST_FORMATS.get(what, ()):
        return _list(controls, opened, what, detail)
    if request in EXPORTS:
        return _design(controls, opened, what)
    raise BadInput(f"The Detect view has no download called {fmt.shown(request)}.")
