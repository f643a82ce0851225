"""From a target to a design: which detector to build, and which range is worth narrowing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..design import Ratio, Robust, Tuned
from ..detectors import Banded, Detector, Frozen, Simple
from ..noise import Noise
from ..signals.sets import AnyOf, KnownSignal, SignalRange, parameters, with_parameters

if TYPE_CHECKING:
    from .point import Problem

# More lags are worth building only if they save more than this share of the fewest samples.
_WORTHWHILE = 0.1


@dataclass(frozen=True)
class Option:
    """One detector, and the samples that it needs to meet a target in the worst case.

    Attributes
    ----------
    detector : Detector
        The detector.
    samples : int or None
        What `samples_needed` gives. It is None if no record is long enough.
    slack : float
        How far either way the true count may lie.
    """

    detector: Detector
    samples: int | None
    slack: float = 0.0

    @property
    def m(self) -> int | None:
        """The number of lags, or None for the optimal detector, which is not banded."""
        detector = self.detector.detector if isinstance(self.detector, Frozen) else self.detector
        if isinstance(detector, Banded):
            return len(detector.coefficients) - 1
        if isinstance(detector, Tuned | Ratio | Robust):
            return detector.m
        return 0 if isinstance(detector, Simple) else None


@dataclass(frozen=True)
class Plan:
    """The samples that each of several detectors needs to meet one target. `Problem.plan` makes it.

    Attributes
    ----------
    options : tuple of Option
        One for each detector, in the order given.
    """

    options: tuple[Option, ...]

    @property
    def recommended(self) -> Option | None:
        """The banded detector with the fewest lags that comes within 10 % of the fewest samples, if any."""
        usable = [
            (each.m, each.samples, at)
            for at, each in enumerate(self.options)
            if each.m is not None and each.samples is not None
        ]
        if not usable:
            return None
        enough = (1 + _WORTHWHILE) * min(samples for _, samples, _ in usable)
        return self.options[min(each for each in usable if each[1] <= enough)[2]]


@dataclass(frozen=True)
class Narrowing:
    """What knowing one thing better would win. `Problem.narrowing` makes it.

    Attributes
    ----------
    name : str
        "level" for the noise's, a parameter such as "a" or "centre", or "signal" for a list of signals.
    halved : Problem
        The problem with that range halved, and the others as they were.
    known : Problem
        The problem with that range closed to one value.
    halved_exponent : float
        The detector's worst-case exponent on `halved`, in nats a sample.
    known_exponent : float
        The same on `known`.
    """

    name: str
    halved: "Problem"
    known: "Problem"
    halved_exponent: float
    known_exponent: float


def usual_detectors(has_ranges: bool) -> list[Detector]:
    """The detectors that a plan compares by default."""
    kinds: list[type[Tuned | Ratio | Robust]] = [Tuned, Ratio, Robust] if has_ranges else [Tuned, Ratio]
    return [Simple(), *(kind(m) for m in range(1, 9) for kind in kinds)]


def narrowed(signals: KnownSignal, noise: Noise) -> Iterator[tuple[str, list[tuple[KnownSignal, Noise]]]]:
    """The name of each range, and what is left when it is halved and when it is closed."""
    if noise.uncertainty_db:
        yield (
            "level",
            [(signals, replace(noise, uncertainty_db=noise.uncertainty_db * share)) for share in (0.5, 0)],
        )
    if isinstance(signals, SignalRange):
        for name in signals.ranges:
            yield name, [(_narrowed_range(signals, name, share), noise) for share in (0.5, 0)]
    elif isinstance(signals, AnyOf):
        members = list(signals.signals)
        centre = members.index(signals.nominal) if signals.nominal in members else (len(members) - 1) // 2
        order = sorted(range(len(members)), key=lambda at: abs(at - centre))
        kept = [[members[at] for at in sorted(order[:count])] for count in ((len(members) + 1) // 2, 1)]
        yield "signal", [(AnyOf(each, signals.nominal), noise) for each in kept]


def _narrowed_range(signals: SignalRange, name: str, share: float) -> AnyOf:
    """The range of one parameter, shrunk to this share of its width about the nominal value or the middle."""
    low, high = signals.ranges[name]
    nominal = parameters(signals.nominal) if signals.nominal else {}
    centre = min(max(nominal.get(name, (low + high) / 2), low), high)
    first, second = (
        with_parameters(end, {name: round(centre + share * (parameters(end)[name] - centre), 12)})
        for end in signals.signals
    )
    return AnyOf.between(first, second, signals.nominal)
