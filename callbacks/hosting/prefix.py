"""The path under which a proxy serves the page."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, unquote_to_bytes
from wsgiref.types import StartResponse, WSGIEnvironment

from detection_core import InputError

if TYPE_CHECKING:  # The options are read, and --help is printed, without loading Flask.
    from flask import Flask


def as_url(text: str) -> str:
    """The prefix between slashes, safe in a URL and in HTML.

    `@` and `%40` each stay as given, since the path of a login cookie matches only one spelling.
    """
    if not (path := text.strip("/")):
        return "/"
    is_dots = any(unquote(part) in ("", ".", "..") for part in path.split("/"))
    if is_dots or re.search(r'[\s\x00-\x1f\x7f?#\\"<>]', path):
        raise InputError("must be a path such as /explorer/, with no host or query, and %20 for a space")
    return "/" + quote(re.sub("%(?![0-9A-Fa-f]{2})", "%25", path), safe="/%@+:,=!$*();") + "/"


def install(server: "Flask", prefix: str, assets: Iterable[str]) -> None:
    """Answer with and without the prefix, so that it does not matter whether the proxy strips it.

    The paths of the routes and `assets` stay whole, in case the prefix is named like one of them.
    """
    application, own = server.wsgi_app, {*assets, *(rule.rule for rule in server.url_map.iter_rules())}
    start = unquote_to_bytes(prefix).decode("latin-1")  # WSGI gives a path's bytes as Latin-1.

    def stripped(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = "/" + environ.get("PATH_INFO", "").lstrip("/")
        if path not in own and (path + "/").startswith(start):
            path = "/" + path[len(start) :]
        environ["PATH_INFO"] = path
        return application(environ, start_response)

    server.wsgi_app = stripped  # type: ignore[method-assign]
