"""The Your signal view: the present signal's shape, and the route that reads an upload and keeps nothing."""

import json
from typing import Any

import numpy as np
from flask import Response, request
from plotly.io.json import to_json_plotly

from detection_core import ReadError
from detection_core.design.studies import plotting_frequencies
from detection_core.finite.paths import path_sampler
from detection_core.reading import Options, read_bytes
from layouts import model_text, signal
from layouts.snippets import snippet

from .controls import BadInput, Controls
from .lanes import Answer, respond

_PATH_LENGTH = 400
_ANSWERS = ("column", "sheet", "decimal", "blank_rows", "repair", "consecutive")


def view(controls: Controls, _: Any) -> Answer:
    scenario = controls.signal_scenario()
    model = scenario.signal
    path = path_sampler(model, _PATH_LENGTH)[0](np.random.default_rng(0), 1)[0]
    code = f"""signal = {model!r}
print("autocorrelation", signal.autocorrelation(range(101)).tolist())
print("spectrum", signal.spectrum(np.linspace(0, np.pi, 257)).tolist())
"""
    return Answer(
        figures={
            "spectrum": signal.spectrum_figure(model, plotting_frequencies(model, 20)),
            "autocorrelation": signal.autocorrelation_figure(model),
            "path": signal.path_figure(path),
        },
        parts={"signal-sentence": signal.sentence(scenario.family.label, float(model.autocorrelation(1)))},
        python=snippet(code),
    )


def _options(controls: Controls, answers: dict[str, Any]) -> Options:
    kind, given = (
        controls["kind"],
        {name: answers[name] for name in _ANSWERS if answers.get(name) is not None},
    )
    if kind == "series":
        given |= {"detrend": controls["detrend"], "order": controls["order"]}
    if kind == "spectrum":
        chosen = {
            "scale": controls["power_scale"],
            "unit": controls["unit"],
            "sample_rate": controls["sample_rate"],
        }
        given |= {name: value for name, value in chosen.items() if value != "auto"}
    return Options(kind, **given)


def _read(controls: Controls, token: Any, data: bytes) -> Answer:
    if not (isinstance(token, dict) and isinstance(token.get("name"), str)):
        raise BadInput("An upload needs the file’s name and the reading options.")
    options, name = _options(controls, token), token["name"][:100]
    try:
        reading = read_bytes(data, options)
    except ReadError as error:
        if not error.choices:
            raise
        return Answer(parts={"upload-question": signal.question(error)})
    model, usual = reading.signal, Options()
    arguments = "".join(
        f", {key}={value!r}" for key, value in vars(options).items() if value != getattr(usual, key)
    )
    code = (
        f'signal = read_signal({name!r}{arguments})\nprint("autocorrelation", '
        "signal.autocorrelation(range(101)).tolist())"
    )
    return Answer(
        figures={
            "data": signal.data_figure(reading, options.kind),
            "fitted-spectrum": signal.spectrum_figure(
                model, plotting_frequencies(model, 20), reading.spectrum
            ),
            "fitted-autocorrelation": signal.autocorrelation_figure(model, reading.autocorrelation),
        },
        parts={"upload-report": signal.report(reading, options, name), "upload-question": None},
        patch={"signal": "file", "model": model_text.encode(model)},
        python=snippet(code),
    )


def upload() -> Response:
    """POST the file as the body, with a lane's request as JSON in the `request` parameter."""
    request.max_content_length = signal.UPLOAD_LIMIT["bytes"]  # type: ignore[assignment]
    data = request.get_data(cache=False)
    try:
        asked = json.loads(request.args.get("request", ""))
    except (ValueError, RecursionError):
        asked = None
    reply = respond(lambda controls, token: _read(controls, token, data), asked)
    return Response(to_json_plotly(reply), mimetype="application/json")
