"""The guide to recordings: its examples run, and it names all that is public."""

import re
import shlex

from detection_core import recordings
from detection_core.cli.running import main
from tests.recordings.signals import ROOT

GUIDE = (ROOT / "docs/recordings.md").read_text("utf-8")


def test_the_python_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    exec("\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)), names := {})
    assert names["quiet"].false_alarms(names["found"], 0.01).rate < 0.02
    assert (names["energy"].verdict, names["energy"].cause) == ("too many", "drift")


def test_the_first_command_runs(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    *arguments, name = shlex.split(re.search(r"detection-explorer scan (.*)", GUIDE)[1])
    assert main([*arguments, str(tmp_path / name)]) == 0
    assert len((tmp_path / name).read_text().splitlines()) == 1 + 3


def test_every_public_name_is_there():
    assert [name for name in recordings.__all__ if f"`{name}`" not in GUIDE] == []
