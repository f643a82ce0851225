"""The shapes in which results reach the views."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypedDict, TypeVar

import numpy as np
from numpy.typing import NDArray

from detection_core import (
    IQ,
    AnyOf,
    Banded,
    BandedDesign,
    Detector,
    Exponents,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Robust,
    Signal,
    Simple,
    Tuned,
)

from .controls.families import FAMILIES, Family
from .controls.setting_types import Number
from .formatting import capital, listed, plain, target

Grid = TypeVar("Grid")
Scores = Exponents[float, bool]
Designed = BandedDesign[float, bool, Banded]
Curve = Exponents[NDArray[np.float64], NDArray[np.bool_]]


class Span(NamedTuple):
    """The range of a setting: the family's first parameter, or the I/Q centre."""

    name: str
    low: float
    high: float

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{self.name} = {plain(self.low)}"
        return f"{plain(self.low)}\xa0≤\xa0{self.name}\xa0≤\xa0{plain(self.high)}"


@dataclass(frozen=True)
class Receiver:
    """`centre` is None for real samples."""

    centre: float | None
    noise: Noise = field(default_factory=Noise)

    def tuned_to(self, signal: Signal) -> Signal:
        return signal if self.centre is None or (signal.iq and not self.centre) else IQ(signal, self.centre)

    @property
    def coloured(self) -> bool:
        return bool(self.noise.shape)


@dataclass(frozen=True)
class Scenario:
    """What the sidebar says, checked. `parameters` are the values of the family's settings.

    `signal` is the nominal one, which all but the robust detector are built for. The true one may lie
    anywhere within `ranges`.
    """

    family_name: str
    parameters: tuple[Any, ...]
    signal: Signal
    snr_db: float
    m: int
    nonnegative: bool
    receiver: Receiver
    ranges: tuple[Span, ...] = ()

    @property
    def family(self) -> Family:
        return FAMILIES[self.family_name]

    @property
    def uncertain(self) -> bool:
        """Whether results are for a worst case."""
        return bool(self.unknowns)

    @property
    def exact(self) -> bool:
        """Whether nothing is uncertain, not even through the error of a fit to the noise."""
        return not (self.uncertain or self.receiver.noise.fitted_samples)

    @property
    def lead(self) -> str:
        """The role of the banded detector that a view shows, where it shows only one."""
        return "robust" if self.uncertain else "banded"

    @property
    def kind(self) -> str:
        """The detectors that fail if the lead one does. Only the robust one is the best banded one."""
        return "banded" if self.uncertain else "tuned"

    @property
    def remedy(self) -> str:
        """What to change when none of those works."""
        steps = ["tighten a tolerance under Receiver"] if self.uncertain else []
        if fitted := self.receiver.noise.fitted_samples:
            steps.append(f"record more than these {fitted:,} samples of noise")
        return capital(", or ".join([*steps, "raise the SNR or m."]))

    @property
    def opening(self) -> str:
        """The start of a sentence that gives a result at this SNR."""
        return f"At {plain(self.snr_db)} dB{self.worst},"

    @property
    def worst(self) -> str:
        """A clause for any sentence that gives a result. It is empty if everything is known."""
        return f", in the worst case for {self.unknowns}" if self.uncertain else ""

    def titled(self, words: str) -> str:
        """The title of a plot or a table of results."""
        return f"Worst-case {words}" if self.uncertain else capital(words)

    def grid(self, many: Grid, few: Grid) -> Grid:
        """The points of a curve. In a worst case each is a search, so there are few."""
        return few if self.uncertain else many

    def detector(self, role: str) -> Detector:
        match role:
            case "banded":
                return Tuned(self.m, self.nonnegative)
            case "ratio":
                return Ratio(max(self.m, 1))
            case "robust":
                return Robust(self.m)
        return Optimal() if role == "optimal" else Simple()

    @property
    def parameter_range(self) -> Span | None:
        return next((span for span in self.ranges if span.name != "centre"), None)

    def _signal_at(self, values: Mapping[str, float]) -> Signal:
        """The signal with other values of the family's first parameter or of the centre."""
        first, *others = self.parameters
        model = self.family.build(values.get(self.family.settings[0].name, first), *others)
        return IQ(model, values["centre"]) if "centre" in values else self.receiver.tuned_to(model)

    @cached_property
    def signals(self) -> Signal | AnyOf:
        """What the true signal may be."""
        if not self.ranges:
            return self.signal
        low = self._signal_at({span.name: span.low for span in self.ranges})
        high = self._signal_at({span.name: span.high for span in self.ranges})
        return AnyOf.between(low, high, nominal=self.signal)

    def moved_to(self, value: float) -> "Scenario":
        """This scenario with another nominal value of the family's first parameter."""
        signal = self._signal_at({self.family.settings[0].name: value})
        return replace(self, parameters=(value, *self.parameters[1:]), signal=signal)

    @property
    def parameter_known(self) -> "Scenario":
        """This scenario with no range for the family's parameter."""
        return replace(self, ranges=tuple(span for span in self.ranges if span.name == "centre"))

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.signals, self.snr_db, self.receiver.noise)

    @property
    def nominal(self) -> Problem:
        """The problem with the signal and the noise known."""
        return Problem(self.signal, self.snr_db, Noise(self.receiver.noise.shape))

    @property
    def shape(self) -> str:
        """The signal and the noise in a few words, such as "a = 0.9"."""
        pairs = zip(self.family.settings, self.parameters, strict=True)
        numbers = [
            f"{setting.name} = {plain(value)}" for setting, value in pairs if isinstance(setting, Number)
        ]
        unnamed = "your file’s signal" if self.family_name == "file" else "this ARMA signal"
        words = (", ".join(numbers) or unnamed) + (" in I/Q" if self.signal.iq else "")
        return f"{words} over coloured noise" if self.receiver.coloured else words

    @cached_property
    def unknowns(self) -> str:
        """The ranges in words, such as "0.5 ≤ a ≤ 0.95 and noise within ±0.5 dB"."""
        parts = list(map(str, self.ranges))
        if self.receiver.noise.uncertainty_db:
            parts.append(f"noise within ±{plain(self.receiver.noise.uncertainty_db)}\xa0dB")
        if self.receiver.noise.ripple_db:
            parts.append(f"ripple of ±{plain(self.receiver.noise.ripple_db)}\xa0dB")
        return listed(parts)

    def __str__(self) -> str:
        detector = f"m = {self.m}" + ("" if self.nonnegative else ", g free")
        return f"{self.shape}, {plain(self.snr_db)} dB, {detector}{', worst case' * self.uncertain}"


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
    def name(self) -> Literal["average", "false_alarm"]:
        """The library's `criterion` for exponents."""
        return "average" if self.false_alarm is None else "false_alarm"

    @property
    def judged(self) -> str:
        """The field of a result that a target error applies to."""
        return "log_average" if self.false_alarm is None else "log_miss"

    def goal(self, error: float) -> str:
        """The target in words, such as "an average error of 0.01"."""
        if self.false_alarm is None:
            return f"an average error of {target(error)}"
        return f"misses of {target(error)} at false alarms of {target(self.false_alarm)}"


@dataclass(frozen=True)
class Sweep:
    """An x axis: the setting that varies along it, its values, and the current one."""

    setting: str
    title: str
    values: Sequence[float]
    current: float
