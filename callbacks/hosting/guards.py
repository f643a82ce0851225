"""What stands between the network and the callbacks: size limits, security headers and the URL prefix."""

from dash.exceptions import DependencyException
from flask import Response, abort, jsonify, request
from werkzeug.exceptions import BadRequest, HTTPException, NotFound, RequestEntityTooLarge

from ..adapters.dash_app import DashApp, UnfitReply
from . import prefix
from .options import Options

CALLBACK = "/_dash-update-component"
LARGEST_CALLBACK = 2**20
_FOREIGN = "This is not a callback request that the page would send."


def _check_callback() -> None:
    if request.content_encoding:
        abort(415, "Compressed requests are not accepted.")
    # Werkzeug cuts a chunked body at the limit without a word, so one byte more must be let in to tell.
    request.max_content_length = LARGEST_CALLBACK + 1
    if len(request.get_data()) > LARGEST_CALLBACK:
        abort(413)


def install(app: DashApp, options: Options) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_CALLBACK
    own = {*app.static.assets, *(rule.rule for rule in server.url_map.iter_rules())}
    server.wsgi_app = prefix.optional(server.wsgi_app, options.prefix, own)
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

    dispatch = server.view_functions[CALLBACK]

    def guarded_dispatch() -> Response:
        """The envelope is Dash's own affair: whatever Dash cannot open is refused, with no traceback.

        A lane answers its own faults, so the only one of ours that arrives here is a reply that is not JSON.
        """
        _check_callback()
        try:
            return dispatch()
        except UnfitReply:
            raise
        except Exception:
            raise BadRequest(_FOREIGN) from None

    server.view_functions[CALLBACK] = guarded_dispatch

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

    server.register_error_handler(DependencyException, lambda _: refuse(NotFound()))
