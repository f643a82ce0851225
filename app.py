"""Detection Explorer: `create_app()`, `server` for a WSGI server, and the `detection-explorer` command."""

# Web libraries are imported where they are used, since the commands for recordings need none of them.

import sys
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flask import Flask

    from callbacks.hosting.options import ServerOptions
    from callbacks.hosting.site import Site


def create_app(options: "ServerOptions | None" = None) -> "Site":
    """The dashboard. Without `options`, they are read from the environment."""
    from dash import Input, Output, html
    from threadpoolctl import threadpool_limits

    from callbacks.dispatch import cache as results
    from callbacks.hosting import guards, routes, shared_cache
    from callbacks.hosting.options import ServerOptions
    from callbacks.hosting.site import Site, strip_prefix
    from callbacks.views.detect import uploads
    from layouts.markup import condensed
    from layouts.page import TITLE, page

    options = options or ServerOptions.read([])
    # Requests run side by side, so BLAS threads would only fight them for the cores.
    threadpool_limits(1)
    app = Site(TITLE, options.prefix)
    start = "spec => { explorer.mount(); explorer.start(spec); return ''; }"
    app.clientside_callback(start, Output("started", "children"), Input("spec", "data"))
    guards.install(app.server, app.csp_hashes(), options.embed)
    results.install(app.server, options.cache_size)
    capacity = shared_cache.CAPACITY if options.cache_size else 0
    stores = routes.install(app, shared_cache.SharedCache(app.server, capacity, options.redis_url))
    uploads.install(app.server, options.recordings_folder, options.recordings_mb, options.recordings_minutes)
    first_formula = html.Div(
        id="first-formula", style={"position": "fixed", "visibility": "hidden", "top": 0}
    )
    app.layout = [condensed(page(app.root)), first_formula, *stores]
    strip_prefix(app.server, options.prefix)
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
