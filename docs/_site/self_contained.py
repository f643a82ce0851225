"""Warn if a built page would load anything from another host. Links that a reader follows are fine."""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

OUTSIDE_REQUEST = re.compile(
    r"""(?:\bsrc(?:set)?=|<link\b[^>]*\bhref=|url\(|@import )["']?((?:https?:)?//[^"')\s>]+)"""
)


def check(app: Sphinx, error: Exception | None) -> None:
    for path in (*Path(app.outdir).rglob("*.html"), *Path(app.outdir).rglob("*.css")):
        for address in OUTSIDE_REQUEST.findall(path.read_text("utf-8")):
            logging.getLogger(__name__).warning("%s loads %s. The manual must work offline.", path, address)


def setup(app: Sphinx) -> None:
    app.connect("build-finished", check)
