"""What stands between the network and the callbacks: size limits, security headers and refusals."""

import json
from collections.abc import Iterable

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException, InternalServerError, RequestEntityTooLarge

from ..adapters.dash_callbacks import CALLBACK
from ..dispatch.lanes import FAULT

LARGEST_CALLBACK = 2**20


def error_body(message: str) -> bytes:
    """An error in the form that the page shows."""
    return json.dumps({"error": {"message": message, "settings": []}}).encode()


def refuse(error: HTTPException) -> Response:
    message = error.description or error.name
    if isinstance(error, RequestEntityTooLarge):
        message = (
            f"The request is larger than {(request.max_content_length or 0) >> 20} MB, which is the limit."
        )
    elif isinstance(error, InternalServerError):
        message = FAULT
    return Response(error_body(message), error.code or 500, mimetype="application/json")


def _limit_callbacks() -> None:
    if request.method != "POST" or request.path != CALLBACK:
        return
    if request.content_encoding:
        abort(415, "Compressed requests are not accepted.")
    # Werkzeug cuts a chunked body at the limit without a word, so one byte more must be let in to tell.
    request.max_content_length = LARGEST_CALLBACK + 1
    if len(request.get_data()) > LARGEST_CALLBACK:
        abort(413)


def install(server: Flask, script_hashes: Iterable[str], embed: str) -> None:
    """`script_hashes` allow the page's inline scripts, and `embed` lists the origins that may frame it."""
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_CALLBACK
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(script_hashes)}; "
        "style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; object-src 'none'; base-uri 'self'; form-action 'self'; "
        f"frame-ancestors 'self' {embed}"
    )
    headers = {
        "Content-Security-Policy": policy.strip(),
        "X-Content-Type-Options": "nosniff",
        # A link holds the user's settings, and can be longer than proxies allow a header to be.
        "Referrer-Policy": "strict-origin",
        "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    }
    if not embed:
        headers["X-Frame-Options"] = "SAMEORIGIN"

    @server.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(headers)
        return response

    server.before_request(_limit_callbacks)
    server.register_error_handler(HTTPException, refuse)
