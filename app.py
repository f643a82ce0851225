"""Detection Explorer: `create_app()`, `server` for a WSGI server, and the `detection-explorer` command."""

from functools import cache
from pathlib import Path
from typing import Any

import plotly
from dash import Dash
from dash.fingerprint import build_fingerprint
from flask import Flask
from threadpoolctl import threadpool_limits

from callbacks import cache as results
from callbacks import lanes, signal
from callbacks.hosting import guards
from callbacks.hosting.options import Options
from callbacks.hosting.serve import serve
from callbacks.routing import LANES
from layouts.markup import condensed
from layouts.page import TITLE, page

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="PREFIXassets/icon.svg">{%css%}</head>
<body><noscript>Detection Explorer needs JavaScript.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def create_app(options: Options | None = None) -> Dash:
    """The dashboard. Without `options`, they are read from the environment."""
    options = options or Options.read([])
    # Requests run side by side, so BLAS threads would only fight them for the cores.
    threadpool_limits(1)
    plotly_js = build_fingerprint("package_data/plotly.min.js", plotly.__version__, 0)
    app = Dash(
        __name__,
        title=TITLE,
        update_title=None,
        description="Error exponents and sample counts for detecting a correlated "
        "Gaussian signal in white noise.",
        index_string=_INDEX.replace("PREFIX", options.prefix),
        assets_folder=str(Path(__file__).with_name("assets")),
        external_scripts=[f"{options.prefix}_dash-component-suites/plotly/{plotly_js}"],
        routes_pathname_prefix="/",
        requests_pathname_prefix=options.prefix,
        health_endpoint="health",
        compress=True,
        shared_storage=None,
        enable_mcp=False,
    )
    app.layout = condensed(page(LANES, options.prefix))
    lanes.register(app, LANES)
    app.server.add_url_rule("/upload", view_func=signal.upload, methods=["POST"])
    results.install(app.server, options.cache_size, options.redis_url)
    guards.install(app, options, LANES)
    # Dash finishes setting itself up during its first request, which must not race with another.
    app.server.test_client().get("/")
    return app


@cache
def _server() -> Flask:
    return create_app().server


def __getattr__(name: str) -> Any:
    """`server` is built on first use, so that importing this module starts nothing."""
    if name == "server":
        return _server()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def main() -> None:
    options = Options.read()
    serve(create_app(options).server, options)


if __name__ == "__main__":
    main()
