"""What the view's buttons ask for: the events, the design, and sending the fits to the other views."""

from layouts import formatting as fmt
from layouts.controls.setting_types import Number
from layouts.controls.settings import SETTINGS
from layouts.views.design.export import EXPORTS
from layouts.views.detect.results import Fits

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from . import search
from .opened import OpenRecording, model_of, on_recording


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
    } | ({"noise_model": model_of(shape)} if shape else {})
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
        beyond = f", so its slider is at its end, {fmt.plain(used)} dB" * (used != round(value, 2))
        notes.append(f"{what} is {fmt.decibels(value)}{beyond}.")
    return Answer(patch=patch, notes=notes)


@on_recording
def act(controls: Controls, opened: OpenRecording, what: object) -> Answer:
    if what == "send":
        return _sent(search.fits(controls, opened))
    if what not in ("events", "annotations", *EXPORTS):
        raise BadInput(f"The Detect view has no download called {fmt.shown(what)}.")
    wanted = search.search(controls, opened)
    role = search.chosen(controls, wanted)
    if what in EXPORTS:
        design = wanted.problem.design(wanted.detectors[role], wanted.n, false_alarm=wanted.false_alarm)
        return Answer(download={"name": f"banded_detector.{what}", "text": design.text(str(what))})
    events = search.scans(opened, wanted, [role])[role].events.lasting(controls["detect_shortest"] * wanted.n)
    # Not the recording's own stem, which would put this file in the place of its metadata.
    stem = f"{opened.source.name.rpartition('.')[0] or opened.source.name}-events"
    if what == "events":
        return Answer(download={"name": f"{stem}.csv", "text": events.csv()})
    with opened.on_disk() as x:
        return Answer(download={"name": f"{stem}.sigmf-meta", "text": events.sigmf(x)})
