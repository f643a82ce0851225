"""The guide to recordings: its examples run."""

import re
import shlex

import pytest

from detection_core.cli import COMMANDS, run
from tests.recordings.signals import ROOT

GUIDE = (ROOT / "docs/recordings.md").read_text("utf-8")


@pytest.mark.slow
def test_the_python_examples_run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)), names := {})
    assert names["quiet"].false_alarms(names["found"], 0.01).rate < 0.02


def test_the_commands_on_the_example_run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    lines = [
        shlex.split(each, comments=True)
        for each in re.findall(r"(?m)^detection-explorer (.*example.*)", GUIDE)
    ]
    assert {command for command, *_ in lines} == set(COMMANDS)
    assert [run(command, flags) for command, *flags in lines] == [0] * len(lines)
