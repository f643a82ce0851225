"""The page is the library's first user: it has the public names and nothing else."""

import ast
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
import typing

import numpy as np
import pytest

import detection_core as core
from tests.routes import ROOT

MODULES = {"detection_core": core} | {
    name: module
    for name in (each.name for each in pkgutil.iter_modules(core.__path__, "detection_core."))
    if hasattr(module := importlib.import_module(name), "__all__")
}
PUBLIC = {name: getattr(module, name) for module in MODULES.values() for name in module.__all__}
FRONT_ENDS = ("callbacks", "layouts", "detection_core/cli")
PAGE = [
    ROOT / "app.py",
    *(path for folder in FRONT_ENDS for path in (ROOT / folder).rglob("*.py")),
]


def trespasses(source):
    found = []
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=str(module)) if module.startswith("detection_core.cli"):
                pass
            case ast.ImportFrom(module=str(module), level=0) if module.startswith("detection_core"):
                allowed = getattr(MODULES.get(module), "__all__", ())
                found += [
                    f"{module}.{each.name}"
                    for each in node.names
                    if each.name not in allowed and f"{module}.{each.name}" not in MODULES
                ]
            case ast.Import(names):
                found += [
                    each.name
                    for each in names
                    if each.name.startswith("detection_core") and each.name not in MODULES
                ]
            case ast.Attribute(value=ast.Name("detection_core"), attr=name) if not name.startswith("__"):
                found += [] if name in core.__all__ else [name]
            case ast.Attribute(value=ast.Name("self" | "cls")):
                pass
            case ast.Attribute(attr=name) | ast.Call(args=[_, ast.Constant(str(name)), *_]) if (
                name in PRIVATE and f"self.{name}" not in source
            ):
                found.append(name)
    return found


# Every private name that the core gives to a member.
PRIVATE = {
    name
    for path in (ROOT / "detection_core").rglob("*.py")
    if "cli" not in path.parts
    for name in re.findall(
        r"^    (?:def )?(_[a-z]\w*)\b|self\.(_[a-z]\w*)", path.read_text("utf-8"), re.MULTILINE
    )
    for name in name
    if name and name != "_replace"
}


def test_the_page_uses_only_public_names():
    found = {str(path.relative_to(ROOT)): trespasses(path.read_text("utf-8")) for path in PAGE}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from detection_core._support.checks import Range",
        "from detection_core.studies.maps import efficiency_map",
        "from detection_core import cosine",
        "import detection_core.finite.tails",
        "Optimal()._rule(signal, 1)",
        "getattr(signal, '_spectrum')",
    ],
)
def test_a_way_round_the_door_would_be_caught(source):
    assert trespasses(source)


ARRAY_LIKE = typing.get_args(np.typing.ArrayLike)


def holds_any(hint):
    if isinstance(hint, str):
        return bool(re.search(r"\bAny\b", hint))
    if typing.get_origin(hint) is np.ndarray:  # NumPy's own alias leaves the shape open.
        return holds_any(typing.get_args(hint)[1])
    parts = [part for each in typing.get_args(hint) for part in (each if isinstance(each, list) else [each])]
    return hint is typing.Any or any(holds_any(part) for part in parts if part not in ARRAY_LIKE)


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if callable(each)])
def test_no_public_field_or_signature_is_any(name):
    thing = PUBLIC[name]
    members = [thing]
    if inspect.isclass(thing):
        found = (getattr(each, "fget", each) for key, each in inspect.getmembers(thing) if key[0] != "_")
        members += [
            each
            for each in found
            if inspect.isfunction(each) and each.__module__.startswith("detection_core")
        ]
    for member in members:
        hints = {key: hint for key, hint in inspect.get_annotations(member).items() if key[0] != "_"}
        assert not [key for key, hint in hints.items() if holds_any(hint)]
        assert inspect.isclass(member) or "return" in hints, member


def test_any_would_be_caught():
    hints = (
        typing.Any,
        "list[Any]",
        np.typing.NDArray[typing.Any] | None,
        typing.Callable[[typing.Any], int],
    )
    assert all(map(holds_any, hints)) and not holds_any(np.typing.NDArray[np.float64])


@pytest.mark.slow
def test_mypy_knows_a_point_from_a_curve():
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--warn-unused-ignores",
        "--follow-imports=silent",
        "tests/user_script.py",
    ]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_results_and_signals_print_briefly_with_units():
    long = core.Tabulated(np.linspace(0, np.pi, 1000), np.arange(1000))
    problem = core.Problem(core.IQ(long, 0.1), 0, core.Noise(core.GaussMarkov(0.5)))
    signal, tuned = core.GaussMarkov(0.9), core.Tuned(16)
    printed = {
        "1,000 values": [long, problem, tuned.frozen_at(long, 0)],
        "nats/sample": [
            core.design_banded(signal, np.linspace(0, 9, 200), 16),
            core.error_exponents(signal, 3, core.Simple()),
            core.Problem(signal, 0).rate_functions(tuned),
        ],
        "samples": [problem.realise(tuned, 64), core.Problem(signal, 0).performance(tuned).roc(20)],
        "miss=": [core.error_probabilities(signal, 10, tuned, 10**6), core.simulate(signal, 0, tuned, 5, 99)],
        "of 300 records": [core.detect(signal, 0, tuned, np.ones((300, 20)))],
    }
    for words, things in printed.items():
        for thing in things:
            assert words in repr(thing) and len(repr(thing)) < 300, repr(thing)


def test_two_long_signals_never_print_alike_and_python_gives_them_whole():
    first, second = (core.Correlated([1, *np.zeros(50), last]) for last in (0.1, 0.1 + 1e-16))
    assert repr(first) != repr(second)
    for thing in (first, core.Ratio(2).frozen_at(core.IQ(first, 0.2), 3, core.Noise(core.GaussMarkov(0.1)))):
        assert eval(thing.python(), {name: getattr(core, name) for name in core.__all__}) == thing
