"""What the page asks the server for: a lane's answer, a table of answers, and the reading of an upload."""

import gzip
import hashlib
import json
import threading
from contextlib import suppress
from difflib import get_close_matches
from urllib.parse import parse_qsl
from weakref import WeakValueDictionary

import orjson
from dash import Dash, Input, Output, State, dcc
from flask import Flask, Response, abort, current_app, jsonify, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import HTTPException

from detection_core import InputError
from layouts.controls.settings import LINK_VERSION, LONGEST_LINK, RANGED, SETTINGS

from .. import tables
from ..dispatch.controls import Controls
from ..dispatch.encoding import encoded
from ..dispatch.lanes import respond
from ..dispatch.links import open_link
from ..routing import LANES
from ..views import signal
from ..views.asking import scripted
from . import pools
from .guards import json_body
from .shared_cache import SharedCache

# The lanes that can follow a slider within milliseconds. On a busy server, all others give way to these.
INTERACTIVE_LANES = {"action", "compare", "detector", "lesson", "chain", "mismatch", "signal", "statistic"}

# With a range or an uncertain noise, an answer is a search for the worst case, which can take a second.
_RANGE_ENDS = [f"{name}_{end}" for name in RANGED for end in ("low", "high")]
_EXTENSION = "detection_explorer_tables"
_ASKED = ("state", "token", "held", "script")
_LARGEST_UPLOAD, _UPLOADS_AT_ONCE = 2**26, 4
# Each request that waits for a table holds one of the worker's threads.
_MOST_WAITING = 100


class _Json(DefaultJSONProvider):
    def dumps(self, obj: object, **_: object) -> str:
        return encoded(obj).decode()


def is_interactive(lane: str, asked: object) -> bool:
    """Whether the answer should take milliseconds. The request has not been checked yet."""
    match asked:
        case {"token": ["detect", *_]}:  # The Detect view's actions may have to scan the recording.
            return False
        case {"state": dict(state)} if lane in INTERACTIVE_LANES:
            has_range = any(state.get(end) is not None for end in _RANGE_ENDS)
            return not (has_range or state.get("uncertainty") or state.get("ripple"))
    return False


def _answer(lane: str, asked: str) -> tuple[bytes, bool]:
    """The reply, and whether others may have it. Nothing that comes of a recording is shared."""
    request = json.loads(asked)
    reply = respond(scripted(LANES[lane]) if request["script"] else LANES[lane], request)
    return encoded(reply), not (lane == "action" or "error" in reply or "recording" in reply["uses"])


def _add_lanes(app: Dash, cache: SharedCache) -> None:
    """Add the callback that answers every lane.

    The page calls it at its `api_endpoint`, since Dash's renderer does not say why a request has failed.
    """
    app.server.json = _Json(app.server)

    @app.callback(
        Output("answer", "data"),
        Input("lane", "data"),
        *(State(name, "data") for name in _ASKED),
        prevent_initial_call=True,
        api_endpoint="/answer",
    )
    def answer(
        lane: str, state: object = None, token: object = None, held: object = None, script: object = None
    ) -> orjson.Fragment:
        asked = {"state": state, "token": token, "script": bool(script)}
        if is_interactive(lane, asked):
            reply, _ = pools.compute("interactive", _answer, lane, json.dumps(asked | {"held": held}))
            return orjson.Fragment(reply)
        text = json.dumps(asked)  # Without `held`, the reply suits any browser.
        key = f"{lane}:{hashlib.sha256(text.encode()).hexdigest()}"
        if (kept := cache.get(key)) is not None:
            return orjson.Fragment(kept)
        reply, is_public = pools.compute("background", _answer, lane, text)
        # A lone process has no need of this, since it holds every result that it has computed.
        if is_public and (pools.are_running() or cache.has_redis):
            cache.set(key, reply)
        return orjson.Fragment(reply)

    @app.server.before_request
    def check_the_request() -> None:
        if request.path == "/answer" and request.method == "POST":
            match json_body():
                case {"lane": str(lane), **rest} if lane in LANES and rest.keys() <= set(_ASKED):
                    return
            abort(400, f"A request must name a lane, and may give its {', '.join(_ASKED)}.")

    app.setup_apis()


def _built(asked: dict[str, object]) -> tuple[dict[str, bytes], str, bytes]:
    """A table gzipped under its key, and the key and JSON of its curves, which may be cached already."""
    (key, frames), (bundle, curves) = tables.build(asked).items()
    return {key: gzip.compress(frames, 5, mtime=0)}, bundle, curves


def _add_tables(server: Flask, cache: SharedCache) -> None:
    """Serve the tables of callbacks/tables.py. A cold one is built once, however many ask for it."""
    builders: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
    # Without pools, a table is built in one of the few threads that answer.
    places = {True: threading.Semaphore(_MOST_WAITING), False: threading.Semaphore(1)}

    def build(asked: object, wanted: str) -> bytes:
        """Keep a table and its curves, gzipped. Many tables share their curves, which may thus be at hand."""
        zipped, bundle, curves = pools.compute("tables", _built, asked)
        if bundle == wanted or not cache.get(bundle):
            zipped[bundle] = gzip.compress(curves, 5, mtime=0)
        for each in zipped.items():
            cache.set(*each)
        return zipped.get(wanted) or abort(400, "These curves are not those of this table.")

    def table(asked: object) -> bytes:
        key = tables.key(asked)
        if (kept := cache.get(key)) is not None:
            return kept
        if not (place := places[pools.are_running()]).acquire(blocking=False):
            abort(503, "The server is busy with other tables. Please try again.")
        try:
            with builders.setdefault(key, threading.Lock()):
                return cache.get(key) or build(asked, key)
        finally:
            place.release()

    @server.post("/table")
    def serve() -> Response:
        try:
            zipped = table(json_body())
        except InputError as error:
            abort(400, str(error))
        if not request.accept_encodings["gzip"]:
            return Response(gzip.decompress(zipped), mimetype="application/json")
        return Response(zipped, mimetype="application/json", headers={"Content-Encoding": "gzip"})

    server.extensions[_EXTENSION] = table


def warm_tables(server: Flask) -> None:
    """Build the tables of the opening settings, the most wanted first."""
    with server.app_context(), suppress(HTTPException):  # The server may be too busy, or stopping.
        for asked in pools.compute("tables", tables.opening):
            server.extensions[_EXTENSION](asked)
        pools.end_idle("tables")  # The first visitor may be long in coming.


def _read_upload(query: str, body: bytes) -> bytes:
    with current_app.test_request_context(method="POST", query_string=query, data=body):
        return signal.upload().get_data()


def _check_link() -> Response:
    """POST a link's query, to refuse it rather than open it in part. `query` comes back with a version."""
    query = request.get_data(as_text=True)
    problems = open_link(Controls({}), query).notes[1:]
    known = [name for name, setting in SETTINGS.items() if setting.linked]
    for name in sorted(dict(parse_qsl(query)).keys() - {"v", *known})[:3]:
        problems += [f"Is {near} meant?" for near in get_close_matches(name[:50], known, 1)]
    if len(query) > LONGEST_LINK:
        problems.append(f"A link can hold {LONGEST_LINK:,} characters, and these need {len(query):,}.")
    return jsonify(problems=problems, query=f"v={LINK_VERSION}&{query}".rstrip("&"))


def install(app: Dash, cache: SharedCache) -> list[dcc.Store]:
    """Add the routes. Returns the stores that the lanes' callback needs in the layout."""
    server, turn = app.server, threading.Semaphore(_UPLOADS_AT_ONCE)

    @server.post("/upload")
    def upload() -> Response:
        request.max_content_length = _LARGEST_UPLOAD + 1
        with turn:  # This bounds the memory that bodies take.
            query, body = request.query_string.decode("latin-1"), request.get_data(cache=False)
            reply = pools.compute("background", _read_upload, query, body)
        return Response(reply, mimetype="application/json")

    _add_tables(server, cache)
    server.add_url_rule("/check-link", view_func=_check_link, methods=["POST"])
    _add_lanes(app, cache)
    return [dcc.Store(id=name) for name in ("lane", *_ASKED, "answer")]
