"""What the product imports is declared, and the pins lie within the declared ranges."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.servers import ROOT

OWN = ("callbacks", "detection_core", "layouts")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
DECLARED = {each.name: each for each in map(Requirement, PROJECT["dependencies"])}


def imported(path):
    """The top-level names of a file's absolute imports, but for those that only a type checker reads."""
    nodes = [ast.parse(path.read_text("utf-8"))]
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
        nodes += node.orelse if for_types else ast.iter_child_nodes(node)


@pytest.mark.slow
def test_the_product_declares_just_what_it_imports():
    paths = [ROOT / "app.py", *(path for folder in OWN for path in (ROOT / folder).rglob("*.py"))]
    names = {name for path in paths for name in imported(path)} - {*OWN, *sys.stdlib_module_names}
    names.add("psutil")  # Only loky imports it.
    installed = packages_distributions()
    assert {canonicalize_name(installed.get(name, [name])[0]) for name in names} == set(DECLARED)


def test_each_range_has_a_floor_and_holds_its_pins():
    lines = (ROOT / "requirements.txt").read_text().splitlines()[1:]
    pins = [(pin.name, next(iter(pin.specifier)).version) for pin in map(Requirement, lines)]
    for name, wanted in DECLARED.items():
        versions = [version for pinned, version in pins if pinned == name]
        assert versions and all(map(wanted.specifier.contains, versions)), name
        assert ">=" in str(wanted.specifier), name
