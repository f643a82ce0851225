"""Dash, with a lean first page that works under any path, and quick JSON."""

import base64
import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path

import orjson
from dash import Dash
from flask import request
from plotly.io.json import to_json_plotly
from plotly.utils import PlotlyJSONEncoder

from ..hosting.static import Static

# The page has no table, and needs browsers far newer than those which the polyfill serves.
_UNUSED = re.compile(r'<script src="[^"]*/dash/(dash_table/|deps/polyfill@)[^"]*"></script>\n')
_ADDRESS = re.compile(r'(<(?:script src|link rel="\w+" href)=")([^"?]+)[^"]*')

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{metas}<title>{title}</title><link rel="icon" href="{prefix}assets/icon.svg">{css}</head>
<body><noscript>Detection Explorer needs JavaScript.</noscript>
{app_entry}{config}{scripts}{rescue}{renderer}</body>
</html>"""


class UnfitReply(Exception):
    """A callback of ours returned something that JSON cannot hold."""


def encoded(reply: object) -> bytes:
    """JSON as Dash writes it, with null for what is not finite, in a fraction of the time."""
    try:
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
        return orjson.dumps(reply, _plain, options)
    except orjson.JSONEncodeError:  # Such as half a surrogate pair, or an integer past 64 bits.
        try:
            return to_json_plotly(reply, engine="json").encode()
        except (TypeError, ValueError) as error:
            raise UnfitReply from error


def _plain(value: object) -> object:
    return PlotlyJSONEncoder().default(value)


def base(prefix: str) -> str:
    """What the page's own requests start with. Relative, they also suit a proxy that nobody declared."""
    return "./" if prefix == "/" else prefix


class DashApp(Dash):
    def __init__(self, name: str, title: str, description: str, assets: Path, prefix: str) -> None:
        super().__init__(
            name,
            title=title,
            update_title=None,
            description=description,
            assets_folder=str(assets),
            assets_path_ignore=["^inline$", "^vendor$"],
            external_scripts=[f"{prefix}assets/vendor/plotly.min.js"],
            routes_pathname_prefix="/",
            requests_pathname_prefix=prefix,
            health_endpoint="health",
            compress=False,
            shared_storage=None,
            enable_mcp=False,
        )
        self.prefix, self.static = prefix, Static(assets)
        self.static.install(self.server)
        self._rescue = (assets / "inline/rescue.js").read_text("utf-8")

    def csp_hashes(self, hash_algorithm: str = "sha256") -> list[str]:
        digest = base64.b64encode(hashlib.new(hash_algorithm, self._rescue.encode()).digest()).decode()
        return [*super().csp_hashes(hash_algorithm), f"'{hash_algorithm}-{digest}'"]

    def interpolate_index(self, **parts: str) -> str:  # type: ignore[override]
        is_told = self.prefix != "/"
        root = self.prefix if is_told or request.path != "/" else ""

        def address(found: re.Match[str]) -> str:
            path = found[2].removeprefix(self.prefix)
            version = f"?v={self.static.version('/' + path)}" if "/" + path in self.static.assets else ""
            return f"{found[1]}{root}{path}{version}"

        parts["scripts"] = _UNUSED.sub("", parts["scripts"])
        parts["config"] = re.sub(
            r'(?<="requests_pathname_prefix":)"[^"]*"', lambda _: json.dumps(root or "./"), parts["config"]
        )
        rescue = f'<script data-root="{root}" data-told="{"yes" * is_told}">{self._rescue}</script>'
        return _ADDRESS.sub(address, _INDEX.format(prefix=self.prefix, rescue=rescue, **parts))

    def callback(self, *ends: object, **options: object) -> Callable[[Callable[..., object]], object]:
        """Dash's decorator, for a function whose one output is encoded before Dash sees it."""
        register = super().callback(*ends, **options)
        return lambda function: register(lambda *given: orjson.Fragment(encoded(function(*given))))
