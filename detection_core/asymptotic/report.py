"""A detector in its worst case: the exponents, the cases that set them, and what the user should be told."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._numerics.lockstep import Task
from .._support.checks import DesignWarning
from .._support.messages import Message
from ..noise import TOLERANCES, Noise
from ..signals import Signal
from ..signals.sets import AnyOf
from .batch import Columns
from .extremes import RuleUnderTest
from .rates import CaseScore
from .rules import Rule
from .scoring import SCORES, Exponents
from .wall import clash_test, remedy, rule_wall

# A case within this share of the worst one binds too.
TIED = 1e-4
_LEAST_WEIGHT = 1e-4
_MOST_NAMED = 4


@dataclass(frozen=True)
class Case:
    """One thing that may be true: a signal or none, in noise at one level.

    Attributes
    ----------
    signal : Signal or None
        The signal, or None for noise alone.
    level_db : float
        The noise's level, in dB over its nominal one.
    exponent : float
        The miss exponent in this case, or for noise alone the false-alarm exponent, in nats a sample.
    weight : float
        How much this case shapes the result. The weights of the cases with a signal sum to 1, and noise
        alone has 1. For `Robust` they are the design's multipliers: the larger the weight, the more is won
        by ruling the case out.
    """

    signal: Signal | None
    level_db: float
    exponent: float
    weight: float

    def __str__(self) -> str:
        level = f"{self.level_db:+.3g} dB".replace("-", "−") if abs(self.level_db) > 1e-9 else ""
        if self.signal is None:
            return f"noise alone at {level}" if level else "noise alone"
        return f"{self.signal!r} in noise at {level}" if level else repr(self.signal)


@dataclass(frozen=True, eq=False)
class WorstCase:
    """How a detector fares at its worst signal and noise level. `Problem.worst_case` makes it.

    Attributes
    ----------
    exponents : Exponents
        What `error_exponents` gives.
    cases : tuple of Case
        The cases that bind: noise alone first, and then the others by falling weight. They are what is
        worth measuring better. If `Robust` cannot separate the cases, these are the ones that clash.
    separable : bool
        Whether the worst-case exponent is above 0. If it is, it also holds for any stronger signal.
    warnings : tuple of str
        Sentences for the user, each with a `code`: "cases-clash", "beyond-wall" or "threshold-fails". The
        first two say which tolerance to tighten.
    """

    exponents: Exponents
    cases: tuple[Case, ...]
    separable: bool
    warnings: tuple[Message, ...]


class BuiltRule(NamedTuple):
    """A rule, and what its design found. `constrained` tells that g ≥ 0 changed it.

    A robust design also has `weights` for the cases that bind it, by signal and noise level, and the worst
    `misses` that its last search found. If it is not `separable`, the weights are for the cases that clash.
    """

    rule: Rule
    converged: bool = True
    constrained: bool = False
    weights: dict[tuple[Signal, float], float] | None = None
    separable: bool = True
    misses: list[CaseScore] | None = None


class Assessment(NamedTuple):
    """One detector in one scenario. `misses` has the worst case first."""

    built: BuiltRule
    tested: RuleUnderTest
    alarm: CaseScore
    misses: list[CaseScore]

    @property
    def parts(self) -> int:
        return self.built.rule.parts

    def cases(self) -> tuple[Case, ...]:
        worst, weights = self.misses[0], self.built.weights
        if weights is None:
            tied = [each for each in self.misses if each.merit <= worst.merit + TIED * abs(worst.merit)]
            found: list[_Weighted] = [(each.signal, each.level, each.rate, 1 / len(tied)) for each in tied]
        elif self.built.separable:
            found = self._binding(weights)
        else:
            found = _merged_levels(weights)
        found = sorted((each for each in found if each[3] > _LEAST_WEIGHT), key=lambda each: -each[3])
        total = sum(each[3] for each in found)
        idle = (None, self.alarm.level, self.alarm.rate if self.built.separable else 0.0, total)
        return tuple(
            Case(signal, round(10 * math.log10(level), 9) + 0.0, self.parts * rate, weight / total)
            for signal, level, rate, weight in (idle, *found)
        )

    def _binding(self, weights: dict[tuple[Signal, float], float]) -> list["_Weighted"]:
        """The design's weights, each moved to the nearest of the local minima that it stands for."""
        given, totals = self.tested.signals, dict.fromkeys(self.misses, 0.0)
        signals = given if isinstance(given, AnyOf) else AnyOf([given])
        for (signal, level), weight in weights.items():
            apart = [(each.level != level, signals._distance(each.signal, signal)) for each in self.misses]
            nearest = self.misses[apart.index(min(apart))]
            totals[nearest] += weight
        return [(each.signal, each.level, each.rate, weight) for each, weight in totals.items()]

    def warnings(self) -> Task[tuple[Message, ...]]:
        """Why the exponent is 0, if it is."""
        if not self.built.separable:
            return (self._clash(),)
        if not (self.misses[0].rate and self.alarm.rate):
            return ((yield from self._failure()),)
        return ()

    def _failure(self) -> Task[Message]:
        """Either no threshold would serve, or only this one does not."""
        tested = self.tested
        least = (yield from tested.misses_at_noise_mean())[0]
        if 0 < least.rate < math.inf or least.margin > 0:
            worst = (
                _named(self.misses[0].signal, self.misses[0].level)
                if self.alarm.rate
                else _named(None, self.alarm.level)
            )
            fault = f"it misses {worst}" if self.alarm.rate else f"{worst} sets it off"
            return Message(
                "threshold-fails",
                f"With this detector's own threshold, {fault}, however long the record is. A threshold "
                "that is set for a false-alarm rate can still work.",
            )

        def works(noise: Noise) -> bool:
            assumed = noise if tested.assumed is tested.noise else tested.assumed
            return rule_wall(tested.rule, tested.signals, noise, assumed) < tested.snr

        loudest = tested.spread if tested.noise_mean() >= 0 else 1 / tested.spread
        idle = _named(None, least.level if tested.rule.scale_free else loudest)
        return Message(
            "beyond-wall",
            f"This detector is beyond its SNR wall: on average, {_named(least.signal, least.level)} raises "
            f"its statistic no higher than {idle} does{self._straying}. No threshold and no record length "
            "can tell them apart. "
            + (remedy(works, tested.noise) if tested.assumed is tested.noise else "Build it for this case."),
        )

    @property
    def _straying(self) -> str:
        sizes = {
            name: getattr(self.tested.noise, field) for field, name in TOLERANCES.items() if name != "level"
        }
        return "".join(f", with a {name} of ±{size:g} dB" for name, size in sizes.items() if size)

    def _clash(self) -> Message:
        (idle, *others), tested, m = self.cases(), self.tested, self.built.rule.degree
        names = [str(each) for each in others[:_MOST_NAMED]]
        if len(others) > _MOST_NAMED:
            names.append(f"{len(others) - _MOST_NAMED} more")
        who = names[0] if len(names) == 1 else f"A mix of {', '.join(names[:-1])} and {names[-1]}"
        what = "power" if m == 0 else f"autocorrelation at lags 0 to {m}"
        clashes = clash_test(tested.signals, tested.noise._colour, m)
        advice = remedy(lambda noise: not clashes(tested.snr, noise), tested.noise)
        return Message(
            "cases-clash",
            f"No banded detector with m = {m} can separate these cases. {who} has the same {what} as "
            f"{idle}{self._straying}. {advice} Or raise the SNR or m.",
        )


# A signal, the noise's level, the exponent for each real number, and a weight.
_Weighted = tuple[Signal | None, float, float, float]


def _named(signal: Signal | None, level: float) -> str:
    return str(Case(signal, 10 * math.log10(level), 0.0, 1.0))


def _merged_levels(weights: dict[tuple[Signal, float], float]) -> list[_Weighted]:
    """A mix of one signal at both ends of the range of levels is that signal at a level between them."""
    totals: dict[Signal, tuple[float, float]] = {}
    for (signal, level), weight in weights.items():
        total, moment = totals.get(signal, (0.0, 0.0))
        totals[signal] = total + weight, moment + weight * level
    return [(signal, moment / total, 0.0, total) for signal, (total, moment) in totals.items() if total]


def assessed(built: BuiltRule, tested: RuleUnderTest, stein: bool) -> Task[Assessment]:
    """The rule's worst cases. With `stein`, its threshold is first moved to the mean of noise alone."""
    tested = tested.moved(tested.noise_mean()) if stein else tested
    found = [(yield from tested.alarm()), *built.misses] if built.misses else (yield from tested.worst())
    if tested.rule.scale_free and not any(tested.rule.coefficients or ()):
        # A ratio detector with no correlation to find has no statistic.
        found = [each._replace(rate=0.0) for each in found]
    return Assessment(built, tested, found[0], found[1:])


def exponent_columns(assessments: Sequence[Assessment], hardest: Sequence[CaseScore]) -> Columns:
    """The columns of `score`, for whole samples, given the optimal detector in each scenario."""
    rows, converged = [], []
    for (built, _, alarm, (miss, *_)), best in zip(assessments, hardest, strict=True):
        unit = built.rule.unit
        rows.append((alarm.rate, miss.rate, best.rate, unit * alarm.margin, unit * miss.margin))
        converged.append(all(part.converged for part in (built, alarm, miss, best)))
    values = np.array(rows).T * [each.parts for each in assessments]
    return dict(zip(SCORES, values, strict=True)) | {"converged": np.array(converged)}


def warn_of_clash(assessments: Sequence[Assessment], stacklevel: int) -> None:
    """Warn of the first of these whose cases clash."""
    if clashing := [each for each in assessments if not each.built.separable]:
        warnings.warn(clashing[0]._clash(), DesignWarning, stacklevel=stacklevel + 1)
