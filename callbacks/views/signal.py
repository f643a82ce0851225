"""The Your signal view: the present signal's shape, and the route that reads an upload and keeps nothing."""

import json
import math
from pathlib import Path
from typing import cast

import numpy as np
from flask import Response, abort, request

from detection_core import ARMA, ReadError, Signal
from detection_core.reading import Options, Reading, read_bytes
from layouts.calls import lazy, named
from layouts.controls import model_text
from layouts.controls.setting_types import Number
from layouts.controls.settings import SETTINGS
from layouts.views import signal

from ..dispatch.controls import BadInput, Controls
from ..dispatch.encoding import encoded
from ..dispatch.lanes import Answer, respond
from .asking import run, scripted
from .detect.opened import read_warnings

# The reader's options that have a control, for each kind of file.
_CONTROLS = {
    "series": {"detrend": "detrend", "order": "order"},
    "spectrum": {"scale": "power_scale", "unit": "unit", "sample_rate": "sample_rate"},
}


def _curves(model: Signal, lags: int) -> tuple[signal.Reals, signal.Reals, signal.Samples]:
    """The frequencies, the spectrum and the autocorrelation of a stand-in for a signal."""
    omega = named("omega", model.frequencies())
    return run(omega), run(model.spectrum(omega)), run(model.autocorrelation(range(lags)))


def view(controls: Controls, _: object) -> Answer:
    scenario = controls.signal_scenario()
    omega, spectrum, lagged = _curves(model := named("signal", lazy(scenario.signal)), signal.LAGS_SHOWN)
    return Answer(
        figures={
            "spectrum": signal.spectrum_figure(omega, spectrum),
            "autocorrelation": signal.autocorrelation_figure(lagged),
            "path": signal.samples_figure("path", np.arange(1.0, 401), run(model.draw(400, seed=0))),
        },
        parts={"signal-sentence": signal.sentence(scenario.family.label, scenario.signal)},
    )


def _as_noise(controls: Controls, reading: Reading) -> Answer:
    with read_warnings() as said:
        noise = reading.noise()
    patch: dict[str, object] = {
        "noise": "file",
        "noise_model": model_text.encode(noise.shape or ARMA()) + model_text.residual_text(noise),
        "noise_samples": noise.fitted_samples or 0,
    }
    if noise.uncertainty_db > controls["uncertainty"]:
        most = cast(Number, SETTINGS["uncertainty"]).high
        patch["uncertainty"] = drift = min(math.ceil(100 * noise.uncertainty_db) / 100, most)
        said.insert(0, f"Its level drifts, so the level’s uncertainty is now ±{drift:g} dB.")
    return Answer(patch=patch | ({"samples": "iq"} if reading.signal.iq else {}), notes=said)


def _read(controls: Controls, token: object, data: bytes) -> Answer:
    """The token holds the file's `name`, the user's answers, and `noise` if it is to be the noise."""
    if not (isinstance(token, dict) and isinstance(token.get("name"), str)):
        raise BadInput("An upload needs the file’s name and the reading options.")
    kind, usual, name = controls["kind"], vars(Options()), token["name"][:100]
    given = {"kind": kind} | {option: controls[each] for option, each in _CONTROLS.get(kind, {}).items()}
    given = {option: value for option, value in given.items() if value != "auto"}
    given |= {option: token[option] for option in usual if token.get(option) is not None}
    given = {option: value for option, value in given.items() if value != usual[option]}
    try:
        reading = read_bytes(data, options := Options(**given))
    except ReadError as error:
        if not error.choices:
            raise
        return Answer(parts={"upload-question": signal.question(error, name)})
    if token.get("noise"):
        return _as_noise(controls, reading)
    stand_in = named(
        "reading", lazy(read_bytes)(lazy(Path)(name).read_bytes(), lazy(Options)(**given)), reading
    )
    for call in (stand_in, stand_in.x, stand_in.y, stand_in.spectrum, stand_in.autocorrelation):
        run(call)
    lags = signal.LAGS_SHOWN if reading.autocorrelation is None else min(reading.autocorrelation.size, 300)
    omega, spectrum, lagged = _curves(named("signal", stand_in.signal), lags)
    return Answer(
        figures={
            "data": signal.samples_figure(options.kind, reading.x, reading.y),
            "fitted-spectrum": signal.spectrum_figure(omega, spectrum, reading.spectrum),
            "fitted-autocorrelation": signal.autocorrelation_figure(lagged, reading.autocorrelation),
        },
        parts={
            "upload-report": signal.report(reading, options, name),
            "upload-rows": signal.file_rows(reading, options.kind),
            "upload-question": None,
        },
        patch={"signal": "file", "model": model_text.encode(reading.signal)}
        | ({"samples": "iq"} if reading.signal.iq else {}),
    )


def upload() -> Response:
    """POST the file as the body, with a lane's request as JSON in the `request` parameter."""
    # A body sent in chunks is cut at the limit without an error, so one more byte is let in to tell.
    request.max_content_length = Options.MAX_BYTES + 1
    if len(data := request.get_data(cache=False)) > Options.MAX_BYTES:
        abort(413)
    try:
        asked = json.loads(request.args.get("request", ""))
    except (ValueError, RecursionError):
        asked = None
    token = asked.pop("token", None) if isinstance(asked, dict) else None
    reply = respond(scripted(lambda controls, _: _read(controls, token, data)), asked)
    return Response(encoded(reply), mimetype="application/json")
