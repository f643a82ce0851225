"""What stands between the network and the callbacks: size limits, security headers and the URL prefix."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from dash import Dash
from flask import Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from .options import Options

LARGEST_CALLBACK = 2**20


def _without_prefix(
    application: Callable[..., Iterable[bytes]], prefix: str
) -> Callable[..., Iterable[bytes]]:
    """Answer both with and without the prefix, so that it does not matter whether the proxy strips it."""

    def stripped(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if (environ["PATH_INFO"] + "/").startswith(prefix):
            environ["PATH_INFO"] = "/" + environ["PATH_INFO"][len(prefix) :]
        return application(environ, start_response)

    return stripped


def _is_lane_request(body: Any, lanes: Collection[str]) -> bool:
    """Whether Dash's envelope is one that our page could send.

    Dash answers others with a traceback in the log.
    """
    match body:
        case {
            "outputs": {"id": str(target)} as outputs,
            "inputs": [dict(ask)],
            "output": output,
            "changedPropIds": list(changed),
        }:
            name = target.removeprefix("answer-")
            return (
                name in lanes
                and (output, outputs) == (f"answer-{name}.data", {"id": f"answer-{name}", "property": "data"})
                and (ask.get("id"), ask.get("property")) == (f"ask-{name}", "data")
                and changed in ([], [f"ask-{name}.data"])
                and set(body) <= {"output", "outputs", "inputs", "changedPropIds", "parsedChangedPropsIds"}
            )
    return False


def install(app: Dash, options: Options, lanes: Collection[str]) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_CALLBACK
    server.wsgi_app = _without_prefix(server.wsgi_app, options.prefix)
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; "
        f"img-src 'self' data: blob:; object-src 'none'; base-uri 'self'; form-action 'self'; "
        f"frame-ancestors 'self' {options.embed}"
    )
    headers = {
        "Content-Security-Policy": policy.strip(),
        "X-Content-Type-Options": "nosniff",
        # A link holds the user's settings, and can be longer than proxies allow a header to be.
        "Referrer-Policy": "strict-origin",
        "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    } | ({} if options.embed else {"X-Frame-Options": "SAMEORIGIN"})

    @server.before_request
    def check_envelope() -> None:
        if request.method == "POST" and request.path == "/_dash-update-component":
            if request.content_encoding:
                abort(415, "Compressed requests are not accepted.")
            try:
                body = request.get_json(silent=True)
            except RecursionError:
                body = None
            if not _is_lane_request(body, lanes):
                abort(400, "This is not a callback request that the page would send.")

    @server.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(headers)
        return response

    @server.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        message = error.description
        if isinstance(error, RequestEntityTooLarge):
            message = (
                f"The request is larger than {(request.max_content_length or 0) >> 20} MB, "
                "which is the limit."
            )
        return jsonify(error={"message": message, "settings": []}), error.code or 500
