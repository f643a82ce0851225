"""Importing the library is quick, because each name is loaded on first use."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import detection_core as core


def loaded_after(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    root = Path(core.__file__).parents[1]
    return set(subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.split())


def test_the_bare_import_loads_no_numerical_library():
    assert not {"numpy", "scipy"} & loaded_after("import detection_core; detection_core.__version__")


@pytest.mark.slow
def test_the_mathematics_loads_neither_the_web_stack_nor_scipy_signal():
    code = "import detection_core as c; c.samples_needed(c.GaussMarkov(0.9), 0, c.Tuned(1), 0.1); c.studies"
    assert not {"dash", "flask", "plotly", "scipy.signal"} & loaded_after(code)


def test_type_checkers_see_the_names_that_load():
    tree = ast.parse(Path(core.__file__).with_suffix(".pyi").read_text("utf-8"))
    seen = {
        each.name: getattr(importlib.import_module(f"detection_core.{node.module}"), each.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module
        for each in node.names
    }
    assert seen == {name: getattr(core, name) for name in core.__all__}
    assert set(core.__all__) <= set(dir(core))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Gauss"):
        core.Gauss  # noqa: B018
