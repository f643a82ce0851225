"""The Dash app: its first page, its files, and the path under which a proxy serves them."""

import base64
import gzip
import hashlib
import mimetypes
import os
import re
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from urllib.parse import unquote_to_bytes
from wsgiref.types import StartResponse, WSGIEnvironment

from dash import Dash
from flask import Flask, Response, g, request
from flask_compress import Compress
from flask_compress.flask_compress import DictCache

from ..dispatch.cache import Recent

ASSETS = Path(__file__).parents[2] / "assets"

_DESCRIPTION = "Error exponents and sample counts for detecting a correlated Gaussian signal in white noise."
# Those that start a line. They would be a quarter of our own scripts' download.
_COMMENTS = re.compile(rb"(?ms)^[ ]*(/\*.*?\*/|//[^\n]*)")
# Dash names these on every page. They would be 40 kB of the first load.
_UNUSED_SCRIPTS = re.compile(r'<script src="[^"]*/(polyfill@|dash_table/)[^"]*"></script>')
_ENCODINGS = ("br", "gzip")
_RESCUE = (ASSETS / "inline/rescue.js").read_text("utf-8")
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{metas}<title>{title}</title><link rel="icon" href="{icon}">{css}
<link rel="stylesheet" href="{styles}"></head>
<body><noscript>Detection Explorer needs JavaScript.</noscript>
{app_entry}{config}{scripts}<script src="{plotly}"></script><script src="{own}"></script>
<script data-root="{root}">{rescue}</script>{renderer}</body>
</html>"""
# Windows takes these from its registry, where a script is often plain text, which browsers refuse to run.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".csv": "text/csv", ".woff2": "font/woff2"}


def _asset(name: str) -> bytes:
    """`all.js` and `all.css` join the files of their kind, so a first visit takes a third of the requests."""
    if not name.startswith("all."):
        return (ASSETS / name).read_bytes()
    return _COMMENTS.sub(b"", b"\n".join(path.read_bytes() for path in sorted(ASSETS.glob(f"*{name[3:]}"))))


def _joined(name: str) -> Response:
    return Response(_asset(name), mimetype=_TYPES[Path(name).suffix])


def _digest(content: bytes) -> str:
    """Unlike a file's date, this is alike on all replicas."""
    return hashlib.sha256(content).hexdigest()[:16]


@contextmanager
def _without_dashs_variables() -> Iterator[None]:
    """They would clash with our options, which have already read those that name a prefix."""
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.upper().startswith("DASH_")}
    try:
        yield
    finally:
        os.environ.update(hidden)


class Site(Dash):
    """`root` starts the page's own addresses. With no prefix it is relative, to suit any proxy."""

    def __init__(self, title: str, prefix: str) -> None:
        self.root = "./" if prefix == "/" else prefix
        server = Flask(__name__, static_folder=None)
        with _without_dashs_variables():
            super().__init__(
                __name__,
                server=False,
                title=title,
                update_title=None,
                description=_DESCRIPTION,
                assets_folder=str(ASSETS),
                include_assets_files=False,
                health_endpoint="health",
            )
            self.init_app(server, requests_pathname_prefix=self.root)
        for suffix, kind in _TYPES.items():
            mimetypes.add_type(kind, suffix)
        server.add_url_rule("/assets/<any('all.js', 'all.css'):name>", "joined", _joined)
        files = {"icon": "icon.svg", "plotly": "vendor/plotly.min.js", "styles": "all.css", "own": "all.js"}
        self._addresses = {
            part: f"{self.root}assets/{name}?v={_digest(_asset(name))}" for part, name in files.items()
        }
        _compress(server)

    def interpolate_index(self, **parts: str) -> str:  # type: ignore[override]
        parts["scripts"] = _UNUSED_SCRIPTS.sub("", parts["scripts"])
        return _INDEX.format(root=self.root, rescue=_RESCUE, **self._addresses, **parts)

    def csp_hashes(self, hash_algorithm: str = "sha256") -> list[str]:
        digest = base64.b64encode(hashlib.new(hash_algorithm, _RESCUE.encode()).digest()).decode()
        return [*super().csp_hashes(hash_algorithm), f"'{hash_algorithm}-{digest}'"]

    def warm(self) -> None:
        """Compress what the first page names, before any visitor asks."""
        client = self.server.test_client()
        addresses = re.findall(r'(?:src|href)="([^"]+)', client.get("/").text)
        self.server.config["COMPRESS_BR_LEVEL"] = 10  # 7 % smaller than 9, but too slow to wait for.
        for encoding, address in product(_ENCODINGS, addresses):
            client.get(address.removeprefix(self.root), headers={"Accept-Encoding": encoding})
        self.server.config["COMPRESS_BR_LEVEL"] = 9


def _compress(server: Flask) -> None:
    """Flask-Compress compresses each file once, under a digest of its content. The rest gets a quick gzip.

    Files are what the routes so far serve, but for the first page. A finished response is kept by its
    address, since reading and hashing the files for each visitor would double the cost of a class's arrival.
    """
    server.config.update(
        COMPRESS_REGISTER=False,
        COMPRESS_EVALUATE_CONDITIONAL_REQUEST=False,
        COMPRESS_ALGORITHM=_ENCODINGS,
        COMPRESS_LEVEL=9,
        COMPRESS_BR_LEVEL=9,
        COMPRESS_CACHE_BACKEND=DictCache,
        COMPRESS_CACHE_KEY=lambda _: g.digest,
    )
    compressor, finished, of_files = Compress(server), Recent(server, 2**24), set(server.view_functions)
    turns: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)

    def address() -> str:
        return f"{request.method} {request.full_path} {request.headers.get('Accept-Encoding')}"

    @server.before_request
    def from_memory() -> Response | None:
        g.kept = finished.get(address()) if request.endpoint in of_files else None
        return g.kept and Response(g.kept[0], headers=g.kept[1])

    def finish_file(response: Response) -> None:
        response.direct_passthrough = False
        g.digest = _digest(response.get_data())
        response.set_etag(g.digest, weak=True)
        del response.last_modified
        if request.args.get("v") == g.digest:
            response.headers["Cache-Control"] = "max-age=31536000, immutable"
        elif not response.cache_control.max_age:
            is_font = response.mimetype == _TYPES[".woff2"]
            response.headers["Cache-Control"] = "max-age=86400" if is_font else "no-cache"
        with turns[g.digest]:  # A class that arrives at once waits for one compression.
            content = compressor.after_request(response).get_data()
        finished.set(address(), (content, list(response.headers)), len(content) + len(address()) + 1000)

    @server.after_request
    def compress(response: Response) -> Response:
        if response.status_code != 200:
            return response
        if request.endpoint in of_files and response.mimetype not in ("text/html", "text/plain"):
            if not g.get("kept"):
                finish_file(response)
            response.make_conditional(request)
        elif response.mimetype in ("text/html", "application/json") and not response.content_encoding:
            response.vary.add("Accept-Encoding")
            if request.accept_encodings["gzip"] and len(response.get_data()) > 500:
                # Answers are mostly digits, which more effort hardly shortens.
                response.set_data(gzip.compress(response.get_data(), 1, mtime=0))
                response.content_encoding = "gzip"
        return response


def strip_prefix(server: Flask, prefix: str) -> None:
    """Answer with and without the prefix, so that it does not matter whether the proxy strips it.

    Our own paths stay whole, in case the prefix is named like one of them. So add the routes first.
    """
    application = server.wsgi_app
    start = unquote_to_bytes(prefix).decode("latin-1")  # WSGI gives a path's bytes as Latin-1.
    assets = {f"/assets/{path.relative_to(ASSETS).as_posix()}" for path in ASSETS.rglob("*")}
    own = {*assets, "/assets/all.js", "/assets/all.css", *(rule.rule for rule in server.url_map.iter_rules())}

    def stripped(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = "/" + environ.get("PATH_INFO", "").lstrip("/")
        if path not in own and (path + "/").startswith(start):
            path = "/" + path[len(start) :]
        environ["PATH_INFO"] = path
        return application(environ, start_response)

    server.wsgi_app = stripped  # type: ignore[method-assign]
