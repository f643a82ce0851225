"""The site's menu, made from the headings and links of index.md, so that the pages stay plain Markdown."""

import re
from pathlib import PurePosixPath

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

_LISTED = re.compile(r"^\| \[([^\]]+)\]\(([\w/-]+)\.md\)", re.MULTILINE)


def sections(index: str, pages: set[str]) -> dict[str, list[str]]:
    """The pages under each heading. One that is not listed goes under its folder's name, or under "More"."""
    found: dict[str, list[str]] = {}
    unlisted = pages - {"index"}
    for section in re.split(r"^## ", index, flags=re.MULTILINE)[1:]:
        titles = {page: title for title, page in _LISTED.findall(section) if page in unlisted}
        found[section.partition("\n")[0]] = [f"{title} <{page}>" for page, title in titles.items()]
        unlisted -= set(titles)
    for page in sorted(unlisted):
        found.setdefault(PurePosixPath(page).parent.name.capitalize() or "More", []).append(page)
    return found


def add_menu(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        pages = {page for page in app.env.found_docs if not page.startswith("api/")}
        for caption, listed in sections(source[0], pages).items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}\n", *listed, "```\n"])


def with_index(
    app: Sphinx, env: BuildEnvironment, added: set[str], changed: set[str], removed: set[str]
) -> list[str]:
    """A new page changes the menu, though index.md itself is as it was."""
    return ["index"] if added or removed else []


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("env-get-outdated", with_index)
