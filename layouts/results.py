"""The shapes in which results reach the views."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from detection_core import Signal

from .families import FAMILIES, Family
from .formatting import plain
from .setting_types import Number

# The fields of a core result as plain numbers or lists, and one such result for each detector.
Fields = dict[str, Any]
ByDetector = dict[str, Fields]


@dataclass(frozen=True)
class Scenario:
    """What the sidebar says, checked. `parameters` are the values of the family's settings."""

    family_name: str
    parameters: tuple[Any, ...]
    signal: Signal
    snr_db: float
    m: int
    nonnegative: bool

    @property
    def family(self) -> Family:
        return FAMILIES[self.family_name]

    @property
    def shape(self) -> str:
        """The signal in a few words, such as "a = 0.9"."""
        pairs = zip(self.family.settings, self.parameters, strict=True)
        numbers = [
            f"{setting.name} = {plain(value)}" for setting, value in pairs if isinstance(setting, Number)
        ]
        return ", ".join(numbers) or (
            "your file’s signal" if self.family_name == "file" else "this ARMA signal"
        )

    def __str__(self) -> str:
        detector = f"m = {self.m}" + ("" if self.nonnegative else ", g free")
        return f"{self.shape}, {plain(self.snr_db)} dB, {detector}"


@dataclass(frozen=True)
class Sweep:
    """An x axis: the setting that varies along it, its values, and the current one."""

    setting: str
    title: str
    values: Sequence[float]
    current: float
