"""The shapes in which results reach the views."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from detection_core import IQ, Noise, Problem, Signal

from .controls.families import FAMILIES, Family
from .controls.setting_types import Number
from .formatting import plain

# The fields of a core result as plain numbers or lists, and one such result for each detector.
Fields = dict[str, Any]
ByDetector = dict[str, Fields]


def coefficients_of(design: Fields) -> list[complex]:
    """A design's coefficients, which are kept as two lists since JSON has no complex numbers."""
    if "imaginary" not in design:
        return design["coefficients"]
    return [complex(*pair) for pair in zip(design["coefficients"], design["imaginary"], strict=True)]


@dataclass(frozen=True)
class Receiver:
    """`centre` is None for real samples, and `noise` is None for white noise of a known level."""

    centre: float | None = None
    noise: Noise | None = None

    def tuned_to(self, signal: Signal) -> Signal:
        return signal if self.centre is None or (signal.iq and not self.centre) else IQ(signal, self.centre)

    @property
    def uncertainty_db(self) -> float:
        return self.noise.uncertainty_db if self.noise else 0.0

    @property
    def coloured(self) -> bool:
        return bool(self.noise and self.noise.shape)

    @property
    def nominal(self) -> Noise | None:
        """The noise at a known level, which is all that exponents and designs depend on."""
        return replace(self.noise, uncertainty_db=0) if self.noise and self.coloured else None


@dataclass(frozen=True)
class Scenario:
    """What the sidebar says, checked. `parameters` are the values of the family's settings."""

    family_name: str
    parameters: tuple[Any, ...]
    signal: Signal
    snr_db: float
    m: int
    nonnegative: bool
    receiver: Receiver = Receiver()

    @property
    def family(self) -> Family:
        return FAMILIES[self.family_name]

    @property
    def problem(self) -> Problem:
        return Problem(self.signal, self.snr_db, self.receiver.noise)

    @property
    def nominal(self) -> Problem:
        """The problem with the noise's level known."""
        return Problem(self.signal, self.snr_db, self.receiver.nominal)

    @property
    def shape(self) -> str:
        """The signal and the noise in a few words, such as "a = 0.9"."""
        pairs = zip(self.family.settings, self.parameters, strict=True)
        numbers = [
            f"{setting.name} = {plain(value)}" for setting, value in pairs if isinstance(setting, Number)
        ]
        words = ", ".join(numbers) or (
            "your file’s signal" if self.family_name == "file" else "this ARMA signal"
        )
        if self.signal.iq:
            words += " in I/Q"
        return f"{words} over coloured noise" if self.receiver.coloured else words

    def __str__(self) -> str:
        detector = f"m = {self.m}" + ("" if self.nonnegative else ", g free")
        return f"{self.shape}, {plain(self.snr_db)} dB, {detector}"


class CriterionArguments(TypedDict):
    prior: float
    false_alarm: float | None


@dataclass(frozen=True)
class Criterion:
    """How the threshold is set: by the prior probability of a signal, or for a false-alarm rate."""

    prior: float = 0.5
    false_alarm: float | None = None

    @property
    def arguments(self) -> CriterionArguments:
        return {"prior": self.prior, "false_alarm": self.false_alarm}

    @property
    def python(self) -> str:
        return f"prior={self.prior!r}" if self.false_alarm is None else f"false_alarm={self.false_alarm!r}"

    @property
    def judged(self) -> str:
        """The field of a result that a target error applies to."""
        return "log_average" if self.false_alarm is None else "log_miss"


@dataclass(frozen=True)
class Sweep:
    """An x axis: the setting that varies along it, its values, and the current one."""

    setting: str
    title: str
    values: Sequence[float]
    current: float
