"""Detection Explorer: `create_app()`, `server` for a WSGI server, and the `detection-explorer` command."""

# Web libraries are imported where they are used, since the commands for recordings need none of them.

import sys
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flask import Flask

    from callbacks.adapters.dash_app import DashApp
    from callbacks.hosting.options import ServerOptions

_DESCRIPTION = "Error exponents and sample counts for detecting a correlated Gaussian signal in white noise."


def create_app(options: "ServerOptions | None" = None) -> "DashApp":
    """The dashboard. Without `options`, they are read from the environment."""
    from threadpoolctl import threadpool_limits

    from callbacks.adapters import dash_callbacks
    from callbacks.adapters.dash_app import DashApp, base
    from callbacks.dispatch import cache as results
    from callbacks.dispatch.lanes import respond
    from callbacks.hosting import guards, link_check, prefix
    from callbacks.hosting.options import ServerOptions
    from callbacks.routing import LANES
    from callbacks.views import signal
    from callbacks.views.detect import uploads
    from layouts.markup import condensed
    from layouts.page import TITLE, page

    options = options or ServerOptions.read([])
    # Requests run side by side, so BLAS threads would only fight them for the cores.
    threadpool_limits(1)
    app = DashApp(__name__, TITLE, _DESCRIPTION, Path(__file__).with_name("assets"), options.prefix)
    app.layout = condensed(page(LANES, base(options.prefix)))
    dash_callbacks.install(app, {lane: partial(respond, handler) for lane, handler in LANES.items()})
    app.server.add_url_rule("/upload", view_func=signal.upload, methods=["POST"])
    app.server.add_url_rule("/check-link", view_func=link_check.check, methods=["POST"])
    uploads.install(app.server, options.recordings_folder, options.recordings_mb, options.recordings_minutes)
    results.install(app.server, options.cache_size, options.redis_url)
    guards.install(app.server, app.csp_hashes(), options.embed)
    prefix.install(app.server, options.prefix, app.static.assets)
    # Dash finishes setting itself up during its first request, which must not race with another.
    app.server.test_client().get("/")
    return app


@cache
def _server() -> "Flask":
    return create_app().server


def __getattr__(name: str) -> "Flask":
    """`server` is built on first use, so that importing this module starts nothing."""
    if name == "server":
        return _server()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def main() -> None:
    """Run the command that the first argument names, or else serve the dashboard."""
    from detection_core.cli import COMMANDS, run

    if sys.argv[1:] and sys.argv[1] in COMMANDS:
        sys.exit(run(sys.argv[1], sys.argv[2:]))

    from callbacks.hosting.options import ServerOptions

    options = ServerOptions.read()  # First, so that --help and a bad flag do not wait for Dash.
    from callbacks.hosting.serve import serve

    serve(create_app(options), options)


if __name__ == "__main__":
    main()
