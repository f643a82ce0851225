"""The files that docs/development.md sends a newcomer to are there."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A path is given from the root, or from the folder that its table or section is about.
BASES = [ROOT, ROOT / "detection_core"]


def test_every_path_on_the_page_exists():
    paths = set(re.findall(r"`([\w.]+/[\w./]*)`", (ROOT / "docs/development.md").read_text("utf-8")))
    paths -= {"../shared", "build/manual", "screenshots/"}
    assert len(paths) > 50
    assert [path for path in sorted(paths) if not any((base / path).exists() for base in BASES)] == []
