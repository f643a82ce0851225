"""From a target to a design: which detector to build, and which range is worth narrowing."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from .._support.checks import SAMPLES, Range, shown
from .._support.messages import InputError, Message
from ..design import Ratio, Robust, Tuned
from ..detectors import Banded, Detector, Frozen, Simple
from ..noise import TOLERANCES, Noise
from ..signals.sets import AnyOf, KnownSignal, SignalRange, parameters, with_parameters

# More lags are worth building only if they save more than this share of the fewest samples.
_WORTHWHILE = 0.1
_SLACK = Range("slack", 0, float("inf"))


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
    cause : str or None
        Why there is no count, as a sentence with a `code`.
    """

    detector: Detector
    samples: int | None
    slack: float = 0.0
    cause: Message | None = field(default=None, repr=False, compare=False)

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
    remaining : int
        How many detectors are still to be tried, if the call ran out of time.
    """

    options: tuple[Option, ...]
    remaining: int = field(default=0, repr=False)

    @property
    def progress(self) -> list[tuple[int | None, float]]:
        """The count and the slack of each option so far, for `resume`."""
        return [(each.samples, each.slack) for each in self.options]

    @property
    def _needless(self) -> Message | None:
        return next(
            (each.cause for each in self.options if each.cause and each.cause.code == "needs-no-test"), None
        )

    @property
    def cause(self) -> Message | None:
        """Why nothing is recommended: the target needs no detector, or what stops the last one tried."""
        causes = (each.cause for each in reversed(self.options) if each.cause)
        return None if self.recommended else self._needless or next(causes, None)

    @property
    def recommended(self) -> Option | None:
        """The banded detector with the fewest lags that comes within 10 % of the fewest samples, if any."""
        usable = [
            (each.m, each.samples, at)
            for at, each in enumerate(self.options)
            if each.m is not None and each.samples is not None
        ]
        if not usable or self._needless:
            return None
        enough = (1 + _WORTHWHILE) * min(samples for _, samples, _ in usable)
        return self.options[min(each for each in usable if each[1] <= enough)[2]]


def resumed(detectors: list[Detector], progress: object) -> list[Option]:
    """The options that a plan's `progress` stands for, or an InputError.

    The last detector is always left to be counted, since its cause may be wanted.
    """
    rows = [] if progress is None else progress
    if not isinstance(rows, list | tuple) or not all(
        isinstance(row, list | tuple) and len(row) == 2 for row in rows
    ):
        raise InputError(f"resume must be the progress of an earlier plan; got {shown(progress)}.")
    return [
        Option(detector, None if samples is None else SAMPLES.count(samples), _SLACK.check(slack))
        for detector, (samples, slack) in zip(detectors[:-1], rows, strict=False)
    ]


def narrowed(signals: KnownSignal, noise: Noise) -> Iterator[tuple[str, list[tuple[KnownSignal, Noise]]]]:
    """The name of each range, and what is left when it is halved and when it is closed."""
    for tolerance, name in TOLERANCES.items():
        if now := getattr(noise, tolerance):
            yield name, [(signals, replace(noise, **{tolerance: now * share})) for share in (0.5, 0)]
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
