"""What stands between the network and the routes: size limits, security headers and refusals."""

from collections.abc import Iterable

from dash.exceptions import DependencyException
from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException, NotFound

from ..dispatch.lanes import FAULT

LARGEST_REQUEST = 2**20
# A browser heeds a policy only on what it can show as a page.
_DOCUMENTS = ("text/html", "image/svg+xml")


def json_body() -> object:
    """The request's JSON, or None if it holds none."""
    if request.content_encoding:
        abort(415, "Compressed requests are not accepted.")
    # Werkzeug cuts a chunked body at the limit without a word, so one byte more must be let in to tell.
    request.max_content_length = LARGEST_REQUEST + 1
    if len(request.get_data()) > LARGEST_REQUEST:
        abort(413)
    try:
        return request.get_json(silent=True)
    except RecursionError:
        return None


def _refuse(error: HTTPException) -> tuple[Response, int]:
    """An error in the form that the page shows."""
    limit = (request.max_content_length or 0) >> 20
    too_large = f"The request is larger than {limit} MB, which is the limit."
    message = {413: too_large, 500: FAULT}.get(error.code or 500, error.description)
    return jsonify(error={"message": message, "settings": []}), error.code or 500


def install(server: Flask, script_hashes: Iterable[str], embed: str) -> None:
    """`script_hashes` allow the page's inline scripts, and `embed` lists the origins that may frame it.

    Call it before adding routes: those that Dash has added so far take no POST, since the page sends none.
    """
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(script_hashes)}; "
        "style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; object-src 'none'; base-uri 'self'; form-action 'self'; "
        f"frame-ancestors 'self' {embed}"
    )
    headers = {
        "Content-Security-Policy": policy.strip(),
        # A link holds the user's settings, and can be longer than proxies allow a header to be.
        "Referrer-Policy": "strict-origin",
        "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    }
    if not embed:
        headers["X-Frame-Options"] = "SAMEORIGIN"
    of_dash = set(server.view_functions)

    @server.before_request
    def refuse_unused_routes() -> None:
        if request.method == "POST" and request.endpoint in of_dash:
            abort(405)

    @server.after_request
    def add_headers(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        if response.mimetype in _DOCUMENTS:
            response.headers.update(headers)
        return response

    server.register_error_handler(HTTPException, _refuse)
    server.register_error_handler(DependencyException, lambda _: _refuse(NotFound()))  # An unknown script.
