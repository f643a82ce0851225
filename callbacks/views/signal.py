"""The Your signal view: the present signal's shape, and the route that reads an upload and keeps nothing."""

import json

from flask import Response, abort, request

from detection_core import ReadError, __version__
from detection_core.reading import Options, Reading, read_bytes
from layouts.controls import model_text
from layouts.snippets import snippet, wrapped
from layouts.views import signal
from layouts.views.file_rows import file_rows

from ..dispatch.controls import BadInput, Controls
from ..dispatch.encoding import encoded
from ..dispatch.lanes import Answer, respond

_PATH_LENGTH = 400
_CURVES = """omega, lags = signal.frequencies(), np.arange({lags})  # omega is in rad/sample.
plots["Spectrum"] = {{"omega": omega, "model": signal.spectrum(omega)}}
plots["Autocorrelation"] = {{"lag": lags, "model": signal.autocorrelation(lags)}}
"""
_ANSWERS = ("column", "sheet", "decimal", "blank_rows", "repair", "consecutive", "suspects", "iq")


def view(controls: Controls, _: object) -> Answer:
    scenario = controls.signal_scenario()
    model = scenario.signal
    code = f"""{wrapped(f"signal = {model.python()}")}
{_CURVES.format(lags=signal.lags_shown())}\
path = signal.draw({_PATH_LENGTH}, seed=0)
plots["A sample path"] = {{"sample": np.arange(1, path.size + 1), "signal": path}}
"""
    return Answer(
        figures={
            "spectrum": signal.spectrum_figure(model),
            "autocorrelation": signal.autocorrelation_figure(model),
            "path": signal.path_figure(model.draw(_PATH_LENGTH, seed=0)),
        },
        parts={"signal-sentence": signal.sentence(scenario.family.label, model)},
        python=snippet(code),
    )


def _options(controls: Controls, answers: dict[str, object]) -> Options:
    kind = controls["kind"]
    given = {name: answers[name] for name in _ANSWERS if answers.get(name) is not None}
    if kind == "series":
        given |= {"detrend": controls["detrend"], "order": controls["order"]}
    if kind == "spectrum":
        chosen = {
            "scale": controls["power_scale"],
            "unit": controls["unit"],
            "sample_rate": controls["sample_rate"],
        }
        given |= {name: value for name, value in chosen.items() if value != "auto"}
        # A question may offer a unit that the menu does not.
        given |= {"unit": answers["unit"]} if "unit" not in given and "unit" in answers else {}
    return Options(kind, **given)  # type: ignore[arg-type]  # It checks them.


def _reading_script(name: str, options: Options, reading: Reading) -> str:
    usual = vars(Options())
    arguments = ", ".join(f"{key}={value!r}" for key, value in vars(options).items() if value != usual[key])
    remark = "  # Save the pasted values under this name." if name == "pasted.txt" else ""
    code = f"""path = Path({name!r}){remark}
reading = read_bytes(path.read_bytes(), Options({arguments}))
signal = reading.signal
print(reading)

plots["{signal.DATA_AXES[options.kind][0]}"] = {{"x": reading.x, "data": reading.y}}
{_CURVES.format(lags=signal.lags_shown(reading.autocorrelation))}"""
    if reading.spectrum:
        code += 'plots["Spectrum"] |= {"measured at": reading.spectrum[0], "measured": reading.spectrum[1]}\n'
    if reading.autocorrelation is not None:
        code += 'plots["Autocorrelation"]["measured"] = reading.autocorrelation[lags]\n'
    # The file's name may look like a call, so the imports are given here.
    body = snippet(code).partition("\n\n")[2]
    return f"""# Detection Explorer {__version__}
from pathlib import Path

import numpy as np
from detection_core.reading import Options, read_bytes

{body}"""


def _read(controls: Controls, token: object, data: bytes) -> Answer:
    if not (isinstance(token, dict) and isinstance(token.get("name"), str)):
        raise BadInput("An upload needs the file’s name and the reading options.")
    options, name = _options(controls, token), token["name"][:100]
    try:
        reading = read_bytes(data, options)
    except ReadError as error:
        if not error.choices:
            raise
        return Answer(parts={"upload-question": signal.question(error)})
    model = reading.signal
    return Answer(
        figures={
            "data": signal.data_figure(reading, options.kind),
            "fitted-spectrum": signal.spectrum_figure(model, reading.spectrum),
            "fitted-autocorrelation": signal.autocorrelation_figure(model, reading.autocorrelation),
        },
        parts={
            "upload-report": signal.report(reading, options, name),
            "upload-rows": file_rows(reading, options.kind),
            "upload-question": None,
        },
        patch={"signal": "file", "model": model_text.encode(model)},
        python=_reading_script(name, options, reading),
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
    reply = respond(lambda controls, token: _read(controls, token, data), asked)
    return Response(encoded(reply), mimetype="application/json")
