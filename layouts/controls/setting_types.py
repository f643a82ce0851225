"""The kinds of setting. Each checks a value, reads it from a link, and describes itself to the browser."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from detection_core import InputError

from ..formatting import shown


@dataclass(frozen=True)
class Setting:
    """`name` is also its name in links. Settings that are not `linked` last only while the page is open."""

    name: str
    label: str
    default: Any
    help: str = ""
    linked: bool = True

    def check(self, value: Any) -> Any:
        """The value in normal form, or a ValueError that says what is allowed."""
        raise NotImplementedError

    def from_link(self, text: str) -> Any:
        return self.check(text)

    def spec(self) -> dict[str, object]:
        """What the browser needs to know of it."""
        fields = ("label", "default", "linked", "low", "high", "whole", "stops", "unit", "message", "options")
        known = {name: getattr(self, name) for name in fields if hasattr(self, name)}
        return known | {"kind": type(self).__name__.lower()}


@dataclass(frozen=True, kw_only=True)
class Number(Setting):
    """A number. Its slider moves by `step`, or through `stops`; its box takes any value in range."""

    low: float
    high: float
    step: float | None = None
    stops: Sequence[float] = ()
    whole: bool = False
    unit: str = ""

    @property
    def message(self) -> str:
        low, high = (f"{x:,.0f}" if self.whole else f"{x:g}" for x in (self.low, self.high))
        allowed = f"a {'whole ' * self.whole}number from {low} to {high} {self.unit}"
        return f"{self.label} must be {allowed.rstrip()}."

    def check(self, value: object) -> float | None:
        if value is None and self.default is None:
            return None
        if value is None:
            raise InputError(self.message)
        number = value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
        if not self.low <= number <= self.high or (self.whole and number % 1):
            raise InputError(f"{self.message[:-1]}; got {shown(value)}.")
        return int(number) if self.whole else number + 0.0

    def from_link(self, text: str) -> Any:
        value: Any = text
        with suppress(ValueError):
            value = float(text)
        return self.check(value)


@dataclass(frozen=True, kw_only=True)
class Choice(Setting):
    """One of a few named values, each with a label."""

    options: Mapping[str, str]

    def check(self, value: Any) -> Any:
        if not isinstance(value, str) or value not in self.options:
            raise InputError(f"{self.label} must be one of {', '.join(self.options)}; got {shown(value)}.")
        return value


@dataclass(frozen=True)
class Flag(Setting):
    """On or off; 1 or 0 in a link."""

    def check(self, value: Any) -> Any:
        if not isinstance(value, bool):
            raise InputError(f"{self.label} must be True or False; got {shown(value)}.")
        return value

    def from_link(self, text: str) -> Any:
        if text not in ("0", "1"):
            raise InputError(f"{self.label} must be 0 or 1; got {shown(text)}.")
        return text == "1"


@dataclass(frozen=True, kw_only=True)
class Text(Setting):
    """Text of bounded length, which `parse` turns into the value that it stands for."""

    parse: Callable[[str], Any]
    longest: int = 8000

    def check(self, value: Any) -> Any:
        if not isinstance(value, str) or len(value) > self.longest:
            raise InputError(f"{self.label} must be text of at most {self.longest:,} characters.")
        try:
            return self.parse(value)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.label}: {error}") from None

    def from_link(self, text: str) -> Any:
        self.check(text)
        return text
