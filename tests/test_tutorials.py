"""The README and the tutorials work as printed, in an empty folder."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from detection_core import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@pytest.mark.slow
@each_page
def test_the_commands_run_and_the_code_prints_what_it_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    text = page.read_text("utf-8")
    for line in re.findall(r"(?m)^detection-explorer (\w.*)", text):
        command, *flags = shlex.split(line, comments=True)
        assert cli.run(command, flags) == 0
    said = capsys.readouterr().err
    assert all(quoted in said for quoted in re.findall(r'(?:ends with|the line) "(.*?)"', text))

    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    exec(code, {})
    promised = re.findall(r"(?m)^print\(.*\)  # (.*)$", code)
    assert promised and capsys.readouterr().out.splitlines() == promised


def test_the_links_into_the_dashboard_are_valid():
    from app import create_app

    client = create_app().server.test_client()
    links = [link for page in PAGES for link in re.findall(r"8050/\?([^)]*)", page.read_text("utf-8"))]
    assert links
    for link in links:
        assert client.post("/check-link", data=link).json["problems"] == [], link
