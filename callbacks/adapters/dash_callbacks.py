"""Dash's wire format for callbacks. `assets/request.js` is the browser's side of it.

The page calls its callbacks itself, since Dash's renderer does not say when a request fails. That relies on
these details:

- Dash answers callbacks at `CALLBACK`, through a Flask view that is registered under the same name.
- The view reads the body by Flask's `request.get_json()`, which parses it once and keeps the result.
- A request has the keys that `envelope` writes. The reply holds its answer at `response[id]["data"]`.
- Dash encodes a reply with Plotly's encoder, which passes an `orjson.Fragment` through untouched.
"""

import re
from collections.abc import Callable, Collection, Mapping

import orjson
from dash import Dash, Input, Output
from flask import Response, abort, request
from werkzeug.exceptions import BadRequest, UnsupportedMediaType

from ..dispatch.encoding import encoded

CALLBACK = "/_dash-update-component"

_OUTPUT = re.compile(r"answer-([a-z_-]+)\.data")


def envelope(lane: str, value: object) -> dict[str, object]:
    """The body of a request that hands `value` to a lane's callback."""
    return {
        "output": f"answer-{lane}.data",
        "outputs": {"id": f"answer-{lane}", "property": "data"},
        "inputs": [{"id": f"ask-{lane}", "property": "data", "value": value}],
        "changedPropIds": [f"ask-{lane}.data"],
    }


def unwrap(body: object) -> tuple[str, object]:
    """The lane and the value in an envelope. The lane is empty if the body is not an envelope."""
    match body:
        case {"output": str(output), "inputs": [{"value": value}]} if found := _OUTPUT.fullmatch(output):
            return found[1], value
    return "", None


def _check_envelope(lanes: Collection[str]) -> None:
    """Refuse a body that is no request to a lane, and leave in it only what the callback needs.

    Nothing that a client sends can then make Dash fail, so any exception from Dash is a fault of the server.
    """
    try:
        body = request.get_json()
    except (BadRequest, UnsupportedMediaType, RecursionError):
        body = {}
    lane, value = unwrap(body)
    if lane not in lanes:
        abort(400, "This is not a callback request that the page would send.")
    body.clear()
    body.update(envelope(lane, value))


def _add_callback(app: Dash, lane: str, respond: Callable[[object], object]) -> None:
    @app.callback(Output(f"answer-{lane}", "data"), Input(f"ask-{lane}", "data"), prevent_initial_call=True)
    def answer(value: object) -> orjson.Fragment:
        return orjson.Fragment(encoded(respond(value)))


def install(app: Dash, responders: Mapping[str, Callable[[object], object]]) -> None:
    """Give each lane a callback. A foreign request gets status 400, and a fault gets 500 and a log entry."""
    for lane, respond in responders.items():
        _add_callback(app, lane, respond)
    app.clientside_callback(
        "spec => { explorer.start(spec); return ''; }", Output("started", "children"), Input("spec", "data")
    )
    dispatch = app.server.view_functions[CALLBACK]

    def checked_dispatch() -> Response:
        _check_envelope(responders)
        try:
            return app.server.make_response(dispatch())
        except Exception:
            # Left to Flask's handlers, some kinds of exception would pass for the client's mistake.
            app.server.logger.exception("Dash could not answer a callback")
            abort(500)

    app.server.view_functions[CALLBACK] = checked_dispatch
