"""The parts of the manual's build that are our own. `make docs` checks the pages themselves."""

import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"


def extension(name):
    return runpy.run_path(str(DOCS / "_site" / f"{name}.py"))


def test_a_page_is_in_the_menu_whether_or_not_the_index_lists_it():
    index = "# Title\n\n## Guides\n\n| [Short title](guide.md) | See also [other](other.md) |\n"
    found = extension("navigation")["sections"](index, {"index", "guide", "other", "tutorials/first"})
    assert found == {"Guides": ["Short title <guide>"], "More": ["other"], "Tutorials": ["tutorials/first"]}


@pytest.mark.parametrize(
    "html, loads",
    [
        ('<script defer src="https://example.org/a.js">', True),
        ('<link rel="stylesheet" href="//example.org/a.css">', True),
        ("src: url(https://example.org/a.woff2)", True),
        ('<a href="https://example.org/">', False),
        ('<img src="_images/a.png">', False),
    ],
)
def test_an_outside_request_is_told_from_a_link(html, loads):
    assert bool(extension("self_contained")["OUTSIDE_REQUEST"].search(html)) == loads


def test_bars_are_escaped_only_in_prose():
    lines = ["Up to |a|::", "", "    S = |g|", "", "Or `a | b`.", ">>> 1 | 2", "3", "", "So |b|."]
    extension("api_reference")["escape_bars"](None, "", "", None, None, edited := lines.copy())
    assert edited == [r"Up to \|a\|::", *lines[1:-1], r"So \|b\|."]


def test_the_example_of_reading_a_file_prints_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "formats.md").read_text("utf-8"), re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out.split() == re.findall(r"  # (.*)", code)
