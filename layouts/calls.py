"""Calls of the library as data, so that one call can be made, cached, and written out for “Copy Python”."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from textwrap import fill
from typing import TypeVar, cast

import numpy as np

import detection_core
from detection_core import Detector, Noise, Problem

Value = TypeVar("Value")

_PUBLIC_MODULES = ("detection_core", *(f"detection_core.{x}" for x in ("studies", "recordings", "reading")))
_PUBLIC_NAMES = frozenset(dir(detection_core))
_NUMBER = re.compile(r"(?<![\w.])(-?\d[\d.]*(?:e[-+]?\d+)?)")
# An argument that is longer than this gets a variable of its own.
_LONGEST_ARGUMENT = 48


class Call:
    """An expression that has not been evaluated. An attribute, an item or a call of it is another."""

    __iter__ = None  # Otherwise its items would be iterated for ever.

    def __init__(self, make: Callable[[], object], parts: "tuple[str | _Argument, ...]") -> None:
        self._make, self._pieces = make, parts

    def __getattr__(self, name: str) -> "Call":
        if name.startswith("_"):
            raise AttributeError(name)
        return Call(lambda: getattr(self._make(), name), (*self._pieces, f".{name}"))

    def __getitem__(self, key: object) -> "Call":
        parts = (*self._pieces, "[", *_pieces(key), "]")
        return Call(lambda: self._make()[evaluated(key)], parts)  # type: ignore[index]

    def __call__(self, *args: object, **kwargs: object) -> "Call":
        def make() -> object:
            function = cast(Callable[..., object], self._make())
            return function(*map(evaluated, args), **{name: evaluated(x) for name, x in kwargs.items()})

        parts, comma = [*self._pieces, "("], ""
        for name, value in [("", each) for each in args] + list(kwargs.items()):
            parts += f"{comma}{name}=" if name else comma, *_pieces(value, name)
            comma = ", "
        return Call(make, (*parts, ")"))

    def __repr__(self) -> str:
        """Exact, and so a key for a cache."""
        return " ".join([part if isinstance(part, str) else part.key for part in self._pieces])


# A view names the same few models in each of its calls, and writing them out would be most of its own time.
_model_repr = lru_cache(maxsize=64)(repr)


class _Argument:
    def __init__(self, value: object, keyword: str) -> None:
        self.value, self.keyword = value, keyword
        is_model = isinstance(value, Problem | Detector | Noise)
        self.key: str = _model_repr(value) if is_model else getattr(value, "__name__", "") or repr(value)


class _Variable(_Argument):
    """A call that the script keeps under the name `keyword`."""


def _pieces(value: object, keyword: str = "") -> tuple[str | _Argument, ...]:
    if isinstance(value, np.ndarray):  # Its repr is not exact.
        value = value.tolist()
    return value._pieces if isinstance(value, Call) else (_Argument(value, keyword),)


def evaluated(call: Value) -> Value:
    """What a call returns. Any other value stands for itself."""
    return cast(Value, call._make()) if isinstance(call, Call) else call


def lazy(value: Value) -> Value:
    """A stand-in for a function or an object. What is done with it is written down, and not yet computed."""
    return cast(Value, Call(lambda: value, _pieces(value)))


def named(name: str, call: Value, value: Value | None = None) -> Value:
    """A call that a script keeps in a variable. A `value` that is already at hand is used in its place."""
    assert isinstance(call, Call)
    make = call._make if value is None else lambda: evaluated(value)
    return cast(Value, Call(make, (_Variable(call, name),)))


def _sequence(texts: Sequence[str]) -> str:
    """A list. One of models that differ in a single number is written as a loop over that number."""
    rows = [_NUMBER.split(text) for text in texts] if len(texts) > 3 and texts[0].endswith(")") else []
    if len(set(map(len, rows))) == 1:
        columns = list(zip(*rows, strict=True))
        varying = {column for column in columns[1::2] if len(set(column)) > 1}
        if len(varying) == 1 and all(len(set(column)) == 1 for column in columns[::2]):
            model = "".join("x" if column in varying else column[0] for column in columns)
            return f"[{model} for x in [{', '.join(varying.pop())}]]"
    return f"[{', '.join(texts)}]"


def _folded(line: str, indent: str = "") -> str:
    """A line with brackets in it, broken at its spaces if it is long and quotes no text."""
    if len(line) < 100 or re.search("['\"]", line):
        return indent + line
    return fill(line, 100, initial_indent=indent, subsequent_indent=f"{indent}    ", break_on_hyphens=False)


class _Script:
    def __init__(self) -> None:
        self.imports: dict[str, str] = {}
        self.variables: dict[str, str] = {}
        self.sources: dict[str, str] = {}
        self.lines: list[str] = []

    def source(self, value: object) -> str:
        if isinstance(value, Call):
            return "".join(map(self.text, value._pieces))
        if callable(value):
            name = cast(type, value).__name__
            homes = (each for each in _PUBLIC_MODULES if getattr(sys.modules.get(each), name, None) is value)
            self.imports[name] = next(homes, value.__module__.partition("._")[0])
            return name
        if isinstance(value, list | tuple):
            listed = _sequence([self.source(each) for each in value])
            is_pair = isinstance(value, tuple) and len(value) == 2
            return f"({listed[1:-1]})" if is_pair else listed
        if isinstance(value, float):
            return repr(float(value)) if np.isfinite(value) else f"float('{value}')"
        return value.python() if hasattr(value, "python") else repr(value)

    def variable(self, name: str, text: str) -> str:
        """The variable that holds this expression, which is defined if it is new."""
        if text not in self.variables:
            self.variables[text] = _unused(name, [*self.variables.values(), *self.imports])
            self.lines.append(self.variables[text] + " = " + (text if "\n" in text else _folded(text)))
        return self.variables[text]

    def text(self, part: str | _Argument) -> str:
        if isinstance(part, str):
            return part
        if part.key not in self.sources:
            self.sources[part.key] = self.source(part.value)
        text = self.sources[part.key]
        if isinstance(part, _Variable):
            return self.variable(part.keyword, text)
        is_long = len(text) > _LONGEST_ARGUMENT or isinstance(part.value, Problem)
        return self.variable(_noun(part), text) if is_long else text

    def result(self, calls: Sequence[Call]) -> str:
        """The variable for calls of one form. What differs between them is looped over, and keys a dict."""
        if isinstance(last := calls[0]._pieces[-1], _Variable):
            return self.text(last)
        body, loops = "", dict[tuple[str, ...], str]()
        for column in zip(*(call._pieces for call in calls), strict=True):
            if isinstance(column[0], str):
                body += column[0]
            elif len(set(texts := tuple(map(self.text, column)))) > 1:
                taken = [*loops.values(), *self.variables.values()]
                body += loops.setdefault(texts, _unused(_noun(column[0]), taken))
            else:
                body += texts[0]
        outermost = body
        while (bare := re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", outermost)) != outermost:
            outermost = bare
        if loops:
            keys, *rows = (
                row[0] if len(row) == 1 else f"({', '.join(row)})"
                for row in (list(loops.values()), *zip(*loops, strict=True))
            )
            lines = (f"{keys}: {body}", f"for {keys} in {_sequence(rows)}")
            body = "\n".join(["{", *(_folded(line, "    ") for line in lines), "}"])
        return self.variable(re.findall(r"\w+", outermost)[-1], body)


def _noun(argument: _Argument) -> str:
    if hasattr(argument.value, "python"):
        return "detector" if isinstance(argument.value, Detector) else type(argument.value).__name__.lower()
    return argument.keyword or ("values" if isinstance(argument.value, list | tuple) else "value")


def _unused(name: str, taken: Sequence[str]) -> str:
    return next(each for at in range(1, 10**6) if (each := name + f"_{at}" * (at > 1)) not in taken)


def _form(call: Call) -> Iterator[str | None]:
    """A call without those of its arguments that can key a dict."""
    for part in call._pieces:
        if isinstance(part, str):
            yield part
        else:
            is_fixed = callable(part.value) or isinstance(part.value, list | tuple | dict | slice)
            yield part.key if is_fixed else None


def script(calls: Iterable[object]) -> str:
    """A program that makes these calls, keeps each result in a variable, and prints it."""
    forms: dict[tuple[str | None, ...], dict[str, Call]] = {}
    for call in cast(Iterable[Call], calls):
        forms.setdefault(tuple(_form(call)), {})[repr(call)] = call
    written = _Script()
    for alike in forms.values():
        name = written.result(list(alike.values()))
        if (printing := f"print({name + ':'!r}, pformat({name}, sort_dicts=False))\n") not in written.lines:
            written.lines.append(printing)
    models = _PUBLIC_NAMES.intersection(re.findall(r"[A-Z]\w+", "\n".join(written.lines)))
    imports = dict.fromkeys(models, "detection_core") | written.imports | {"pformat": "pprint"}
    heading = [
        f"from {module} import {', '.join(sorted(name for name in imports if imports[name] == module))}"
        for module in sorted(set(imports.values()), key=lambda each: (each in _PUBLIC_MODULES, each))
    ]
    return "\n".join([f"# Detection Explorer {detection_core.__version__}", *heading, "", *written.lines, ""])
