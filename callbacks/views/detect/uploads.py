"""The route that takes a recording in and lets it go. A key travels in a header, so no log holds it."""

import os
from pathlib import Path

from flask import Flask, Response, abort, current_app, jsonify, request

from detection_core import recordings as rec
from layouts.controls.detect import KEY
from layouts.views.detect.source import LARGEST

from .store import EXTENSION, DamagedUpload, Store, StoreFull, default_folder, store

ROUTE = "/recording"
_HEADER = "X-Recording-Key"
_BYTES = "application/octet-stream"
_IN_USE_SECONDS = 2


def _key() -> str:
    if (key := request.headers.get(_HEADER, "")) and not KEY.fullmatch(key):
        abort(400, "This is not the key of a recording.")
    return key


def _receive() -> Response:
    request.max_content_length, key = LARGEST, _key()
    # Another site's page cannot send this type without the browser asking us first.
    if request.mimetype != _BYTES or request.content_encoding:
        abort(415, "A recording is sent as application/octet-stream, and is not compressed.")
    if "Transfer-Encoding" in request.headers:
        abort(411, "An upload must give its length.")
    if (size := request.content_length or 0) > LARGEST:
        abort(413)
    try:
        return jsonify(key=store().add(request.stream, size, key))
    except DamagedUpload as error:
        abort(400, str(error))
    except StoreFull:
        if size > store().size:
            abort(503, f"This server keeps only {store().size >> 20} MB of recordings. Open a shorter one.")
        abort(503, "Other people’s recordings fill the server just now. Please try again in a minute.")
    except OSError as error:
        current_app.logger.error("A recording could not be kept in %s: %s", store().folder, error)
        abort(503, "The server has no room to keep a recording. Its log has the details.")


def _limits() -> Response:
    """The bytes in the largest file that is taken whole, and in the part that is offered of a larger one.

    A file leaves room for its metadata. A part also leaves room for what is worked out from it.
    """
    room = store().capacity()
    whole = min(LARGEST, room - min(2**20, room // 4))
    part = LARGEST if whole == LARGEST else room // 2 // 2**16 * 2**16
    response = jsonify(whole=whole, part=part)
    response.cache_control.no_store = True
    return response


def _forget() -> tuple[str, int]:
    if key := _key():
        store().forget(key)
    return "", 204


def _example_samples() -> Response:
    """Samples of the example, as pairs of 32-bit floats. It is no one's file, and the browser has no copy."""
    start, stop = (request.args.get(end, 0, int) for end in ("start", "stop"))
    return Response(rec.example_recording()[start:stop].astype("<c8").tobytes(), mimetype=_BYTES)


def install(server: Flask, folder: str, megabytes: int, minutes: int) -> None:
    place = Path(folder).absolute() if folder else default_folder()
    kept = Store(place, megabytes * 2**20, 60 * minutes, _IN_USE_SECONDS)
    server.extensions[EXTENSION] = kept
    server.add_url_rule(ROUTE, "receive_recording", _receive, methods=["POST"])
    server.add_url_rule(f"{ROUTE}/limits", "recording_limits", _limits)
    server.add_url_rule(f"{ROUTE}/example", "example_samples", _example_samples)
    server.add_url_rule(ROUTE, "forget_recording", _forget, methods=["DELETE"])
    kept.sweep()
    watching: set[int] = set()

    @server.before_request
    def watch_what_an_earlier_run_left() -> None:
        # Requests of these kinds come only once the processes have forked.
        if os.getpid() not in watching and (request.method == "POST" or request.path == "/health"):
            watching.add(os.getpid())
            kept.keep_sweeping()
