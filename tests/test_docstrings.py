"""Every public name has a complete docstring in NumPy's layout, and the examples in it run.

The names come from the `__all__` lists, so a new name is checked as soon as it is exported. Each test is
named after the file that defines its object: `pytest tests/test_docstrings.py -k signals/arma` checks one.
"""

import dataclasses
import doctest
import functools
import importlib
import inspect
import pkgutil

import numpy as np
import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

import detection_core

# An extended summary and "See Also" are optional, and a summary may be a noun phrase.
OPTIONAL = {"ES01", "SA01", "SS05"}
DOCTEST_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def exported():
    names = [each.name for each in pkgutil.iter_modules(detection_core.__path__, "detection_core.")]
    for module in map(importlib.import_module, ["detection_core", *names]):
        for name in getattr(module, "__all__", ()):
            if inspect.isclass(value := getattr(module, name)) or inspect.isroutine(value):
                yield value


def members(cls):
    """The functions behind a class's public methods and properties, with whether each is a property."""
    for name in dir(cls):
        if name.startswith("_") and name != "__call__":
            continue
        # An override with no docstring shows that of the method which it overrides.
        versions = [vars(base)[name] for base in cls.__mro__ if name in vars(base)]
        member = next((each for each in versions if each.__doc__), versions[0])
        if isinstance(member, property):
            yield member.fget, True
        elif isinstance(member, functools.cached_property):
            yield member.func, True
        elif inspect.isroutine(member):
            yield getattr(member, "__func__", member), False


def public_objects():
    """Each public function, class, method and property, with the checks that do not apply to it."""
    found = {}
    for value in exported():
        found[value] = set()
        for function, is_property in members(value) if inspect.isclass(value) else ():
            if (getattr(function, "__module__", None) or "").startswith("detection_core"):
                found[function] = {"EX01", "RT01"} if is_property else {"EX01"}
    return found


def label(value):
    return f"{value.__module__.removeprefix('detection_core.').replace('.', '/')}:{value.__qualname__}"


def fields(cls):
    names = [each.name for each in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return {name for name in getattr(cls, "_fields", names) if not name.startswith("_")}


def problems(value, waived=frozenset()):
    """What numpydoc finds wrong with a docstring.

    A class that users only receive, such as a result, lists Attributes in place of Parameters. It needs no
    example, and nor does an exception.
    """
    found, waived = [], OPTIONAL | waived
    sections = get_doc_object(value, config={"show_class_members": False})
    if inspect.isclass(value):
        if issubclass(value, BaseException):
            waived |= {"EX01", "PR01"}
        elif sections["Attributes"] and not sections["Parameters"]:
            waived |= {"EX01", "PR01"}
            described = {
                name.strip() for each in sections["Attributes"] if each.desc for name in each.name.split(",")
            }
            found += [f"Attribute {name} is not described" for name in sorted(fields(value) - described)]
    return found + [f"{code}: {text}" for code, text in validate(sections)["errors"] if code not in waived]


def examples(value):
    """As in SciPy, an example may use `np` without importing it. It imports everything else."""
    return doctest.DocTestParser().get_doctest(inspect.getdoc(value) or "", {"np": np}, label(value), None, 0)


PUBLIC = public_objects()


@pytest.mark.parametrize("value", PUBLIC, ids=label)
def test_the_docstring_is_complete(value):
    if found := problems(value, PUBLIC[value]):
        pytest.fail("\n".join([label(value), *found]), pytrace=False)


@pytest.mark.parametrize("value", [each for each in PUBLIC if examples(each).examples], ids=label)
def test_the_example_runs(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=DOCTEST_FLAGS)
    if runner.run(examples(value), out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)


def test_the_check_finds_what_is_missing():
    def double(x):
        """Twice a number."""
        return 2 * x

    @dataclasses.dataclass
    class Result:
        """A result.

        Attributes
        ----------
        low : float
            The lower end.
        """

        low: float
        high: float

    assert [text[:4] for text in problems(double)] == ["PR01", "RT01", "EX01"]
    assert problems(Result) == ["Attribute high is not described"]
    assert {"problem/exponents:error_exponents", "signals/base:Signal.spectrum"} <= set(map(label, PUBLIC))
