"""Dash, with a lean first page that works under any path. It relies on these details:

- Dash writes each script of the first page as one `<script src="…">` line, and its configuration as compact
  JSON that holds `requests_pathname_prefix`.
- Its renderer starts without the table's script and the polyfill.
- Its scripts, the layout and the list of callbacks are served at `_UNCHANGING`, the same for every visitor.
- `check_fingerprint` takes the version out of a script's address.
- An unknown address matches a catch-all route whose argument is called `path`, and an unknown script raises
  `DependencyException`.
"""

import base64
import hashlib
import json
import re
from pathlib import Path

from dash import Dash
from dash.exceptions import DependencyException
from dash.fingerprint import check_fingerprint
from flask import Response, request
from werkzeug.exceptions import NotFound

from ..hosting.guards import refuse
from ..hosting.static import ENCODINGS, StaticFiles

# The page has no table, and needs browsers far newer than those which the polyfill serves.
_UNUSED = re.compile(r'<script src="[^"]*/dash/(dash_table/|deps/polyfill@)[^"]*"></script>\n')
_ADDRESS = re.compile(r'(<(?:script src|link rel="\w+" href)=")([^"?]+)[^"]*')
_UNCHANGING = ("/_dash-component-suites/", "/_dash-layout", "/_dash-dependencies")

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{metas}<title>{title}</title><link rel="icon" href="{prefix}assets/icon.svg">{css}
<link rel="stylesheet" href="{prefix}assets/all.css"></head>
<body><noscript>Detection Explorer needs JavaScript.</noscript>
{app_entry}{config}{scripts}<script src="{prefix}assets/all.js"></script>{rescue}{renderer}</body>
</html>"""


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
            include_assets_files=False,
            external_scripts=[f"{prefix}assets/vendor/plotly.min.js"],
            routes_pathname_prefix="/",
            requests_pathname_prefix=prefix,
            health_endpoint="health",
            compress=False,
            shared_storage=None,
            enable_mcp=False,
        )
        self.prefix, self.static = prefix, StaticFiles(assets)
        self.static.install(self.server)
        self.server.before_request(self._from_memory)
        self.server.register_error_handler(DependencyException, lambda _: refuse(NotFound()))
        self._rescue = (assets / "inline/rescue.js").read_text("utf-8")

    def _from_memory(self) -> Response | None:
        """Dash's own files, made once. Dash raises for a file that it does not know, so few are kept."""
        is_known = request.path.startswith(_UNCHANGING) and "path" not in (request.view_args or {})
        if request.method not in ("GET", "HEAD") or not is_known:
            return None
        name, has_version = check_fingerprint(request.path)
        return self.static.remembered(name, has_version)

    def warm(self) -> None:
        """Compress all that a first visit fetches. Done before the workers fork, it is done once."""
        client = self.server.test_client()
        named = [found[2].removeprefix(self.prefix) for found in _ADDRESS.finditer(client.get("/").text)]
        for path in [*named, "_dash-layout", "_dash-dependencies"]:
            for encoding in ENCODINGS:
                client.get(f"/{path}", headers={"Accept-Encoding": encoding})

    def csp_hashes(self, hash_algorithm: str = "sha256") -> list[str]:
        digest = base64.b64encode(hashlib.new(hash_algorithm, self._rescue.encode()).digest()).decode()
        return [*super().csp_hashes(hash_algorithm), f"'{hash_algorithm}-{digest}'"]

    def interpolate_index(self, **parts: str) -> str:  # type: ignore[override]
        has_prefix = self.prefix != "/"
        root = self.prefix if has_prefix or request.path != "/" else ""

        def address(found: re.Match[str]) -> str:
            path = found[2].removeprefix(self.prefix)
            version = f"?v={self.static.version('/' + path)}" if "/" + path in self.static.assets else ""
            return f"{found[1]}{root}{path}{version}"

        parts["scripts"] = _UNUSED.sub("", parts["scripts"])
        parts["config"] = re.sub(
            r'(?<="requests_pathname_prefix":)"[^"]*"', lambda _: json.dumps(root or "./"), parts["config"]
        )
        told = "yes" if has_prefix else ""
        rescue = f'<script data-root="{root}" data-told="{told}">{self._rescue}</script>'
        return _ADDRESS.sub(address, _INDEX.format(prefix=self.prefix, rescue=rescue, **parts))
