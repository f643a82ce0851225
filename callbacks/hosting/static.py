"""Responses that are the same for every visitor: compressed once, and revalidated by a digest."""

import gzip
import hashlib
import mimetypes
import threading
from dataclasses import dataclass, field
from pathlib import Path

import brotli
from flask import Flask, Response, current_app, request

_YEAR = "max-age=31536000, immutable"
# Windows takes these from its registry, where a script is often plain text, which browsers refuse to run.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".csv": "text/csv", ".woff2": "font/woff2"}
ENCODINGS, _SHORTEST = ("br", "gzip"), 500


def _encoding(size: int, mimetype: str) -> str | None:
    """How to compress a body for this request, if at all. Browsers offer Brotli only to secure hosts."""
    is_text = mimetype.startswith("text/") or mimetype.endswith(("json", "javascript", "xml"))
    return request.accept_encodings.best_match(ENCODINGS) if is_text and size >= _SHORTEST else None


def _compressed(body: bytes, encoding: str, level: int) -> bytes:
    return brotli.compress(body, quality=level) if encoding == "br" else gzip.compress(body, level, mtime=0)


@dataclass
class _File:
    body: bytes
    mimetype: str
    modified: tuple[int, ...] = ()
    _forms: dict[str, bytes] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        self.digest = hashlib.sha256(self.body).hexdigest()[:16]

    def _form(self, encoding: str) -> bytes:
        with self._lock:  # A class that arrives at once waits for one compression.
            if encoding not in self._forms:
                self._forms[encoding] = _compressed(self.body, encoding, 9)
            return self._forms[encoding]

    def response(self, lifetime: str) -> Response:
        headers = {"ETag": f'W/"{self.digest}"', "Cache-Control": lifetime, "Vary": "Accept-Encoding"}
        if request.if_none_match.contains_weak(self.digest):
            return Response(status=304, headers=headers)
        if encoding := _encoding(len(self.body), self.mimetype):
            headers["Content-Encoding"] = encoding
        body = self._form(encoding) if encoding else self.body
        return Response(body, mimetype=self.mimetype, headers=headers)


class StaticFiles:
    """Serves the assets, Dash's scripts and the layout from memory, and compresses every other answer.

    `all.js` and `all.css` join the files of their kind that lie directly in the folder, in alphabetical
    order. A first visit then takes a third of the requests.
    """

    def __init__(self, assets: Path) -> None:
        self.assets = {
            f"/assets/{path.relative_to(assets).as_posix()}": [path]
            for path in assets.rglob("*")
            if path.is_file()
        }
        self.assets |= {f"/assets/all.{kind}": sorted(assets.glob(f"*.{kind}")) for kind in ("js", "css")}
        self._files: dict[str, _File] = {}

    def _asset(self, name: str) -> _File:
        paths = self.assets[name]
        modified = tuple(path.stat().st_mtime_ns for path in paths)
        if name not in self._files or self._files[name].modified != modified:
            mimetype = _TYPES.get(Path(name).suffix) or mimetypes.guess_type(name)[0]
            body = b"\n".join(path.read_bytes() for path in paths)
            self._files[name] = _File(body, mimetype or "application/octet-stream", modified)
        return self._files[name]

    def version(self, name: str) -> str:
        """With this as `?v=`, an asset is cached for good. Unlike its date, it is alike on all replicas."""
        return self._asset(name).digest

    def remembered(self, name: str, has_version: bool) -> Response:
        """The response of the request's own view, which runs only the first time for each `name`."""
        if name not in self._files:
            made = current_app.make_response(current_app.dispatch_request())
            if made.status_code != 200:
                return made
            mimetype = _TYPES.get(Path(name).suffix) or made.mimetype or "application/octet-stream"
            self._files.setdefault(name, _File(made.get_data(), mimetype))
        return self._files[name].response(_YEAR if has_version else "no-cache")

    def install(self, server: Flask) -> None:
        @server.before_request
        def from_memory() -> Response | None:
            if request.method not in ("GET", "HEAD") or request.path not in self.assets:
                return None
            file = self._asset(request.path)
            otherwise = "max-age=86400" if file.mimetype.startswith("font/") else "no-cache"
            return file.response(_YEAR if request.args.get("v") == file.digest else otherwise)

        @server.after_request
        def compress(response: Response) -> Response:
            if response.is_streamed or response.content_encoding or response.status_code != 200:
                return response
            response.vary.add("Accept-Encoding")
            if encoding := _encoding(response.content_length or 0, response.mimetype or ""):
                # Answers are mostly digits, which more effort hardly shortens.
                response.set_data(_compressed(response.get_data(), encoding, 1))
                response.content_encoding = encoding
            return response
