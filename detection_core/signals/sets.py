"""A signal that is known only to be one of several, or to lie in a range of one family."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

import numpy as np

from .._support.checks import Floats, shown
from .._support.messages import InputError
from .._support.printing import Printable
from .arma import Resonance
from .base import Signal, check_signal
from .iq import IQ
from .paper import GaussMarkov, Triangular
from .spectra import BandLimited

MOST_MEMBERS = 1000
_MOST_STEPS = 512
_FAMILIES = (GaussMarkov, Triangular, Resonance, BandLimited)

# One value for each parameter that has a range.
Position = tuple[float, ...]


def parameters(signal: Signal) -> dict[str, float]:
    """The numbers of a signal that may be given a range, by name."""
    if isinstance(signal, IQ):
        return parameters(signal.signal) | {"centre": signal.centre}
    if isinstance(signal, _FAMILIES):
        return {field.name: getattr(signal, field.name) for field in fields(signal)}
    return {}


def with_parameters(signal: Signal, values: Mapping[str, float]) -> Signal:
    """The signal with some of its `parameters` changed."""
    if isinstance(signal, IQ):
        inner = {name: value for name, value in values.items() if name != "centre"}
        return IQ(with_parameters(signal.signal, inner), values.get("centre", signal.centre))
    return replace(signal, **values) if values else signal


@dataclass(frozen=True, repr=False)
class AnyOf(Printable):
    """A signal that is one of several, and the receiver does not know which.

    It goes wherever a signal goes. One detector with one threshold serves all the members, each at the
    same SNR, and every result is that of the worst member. `Robust` is designed for all of them. Any
    other detector is built for the `nominal` signal. `AnyOf.between` makes a continuous range.

    Parameters
    ----------
    signals : iterable of Signal
        From 1 to 1,000 signals of any families. They must be all real or all I/Q.
    nominal : Signal, optional
        The signal that `Optimal`, `Simple`, `Tuned` and `Ratio` are built for.
        It need not be a member. The default is the hardest member: the one for which the optimal
        detector has the least exponent, at the SNR and in the noise of each call.

    Raises
    ------
    InputError
        If there is no signal, or real and I/Q signals are mixed.

    Examples
    --------
    >>> from detection_core import AnyOf, GaussMarkov, Robust, error_exponents
    >>> signals = AnyOf([GaussMarkov(a) for a in (0.5, 0.7, 0.95)])
    >>> print(f"{error_exponents(signals, -10, Robust(4)).exponent:.3e}")
    8.534e-04
    """

    signals: Sequence[Signal]
    nominal: Signal | None = None
    _FORM = "AnyOf([{}]{})"

    def __post_init__(self) -> None:
        given: object = [self.signals] if isinstance(self.signals, Signal) else self.signals
        if not isinstance(given, Iterable) or isinstance(given, str | bytes):
            raise InputError(f"signals must be a list of signals; got {shown(given)}.")
        members = tuple(
            check_signal(each, "each of signals") for each in itertools.islice(given, MOST_MEMBERS + 1)
        )
        if not 1 <= len(members) <= MOST_MEMBERS:
            got = "more" if members else "none"
            raise InputError(f"signals must be a list of 1 to {MOST_MEMBERS:,} signals; got {got}.")
        everyone = members if self.nominal is None else (*members, check_signal(self.nominal, "nominal"))
        if len({each.iq for each in everyone}) > 1:
            raise InputError("The signals must be all real or all I/Q. Give a real one as IQ(signal).")
        self._set(signals=members)

    @staticmethod
    def between(low: Signal, high: Signal, nominal: Signal | None = None) -> "AnyOf":
        """Make the set of all signals whose parameters lie between those of two signals.

        Results hold over the whole range, and not only at the points that were tried.

        Parameters
        ----------
        low, high : Signal
            Two signals of one family: `GaussMarkov`, `Triangular`, `Resonance` or `BandLimited`, or `IQ`
            of one of them, or `IQ` of any one signal at two centres. Each parameter in which they differ
            has a range, and the parameters vary independently. A range of centres does not wrap around ±0.5.
        nominal : Signal, optional
            As for `AnyOf`.

        Returns
        -------
        AnyOf
            Its `signals` are the two ends, and its `ranges` name what varies.

        Raises
        ------
        InputError
            If the two differ in anything but such parameters.

        Examples
        --------
        >>> from detection_core import IQ, AnyOf, GaussMarkov
        >>> AnyOf.between(IQ(GaussMarkov(0.5), 0.08), IQ(GaussMarkov(0.95), 0.12)).ranges
        {'a': (0.5, 0.95), 'centre': (0.08, 0.12)}
        """
        return SignalRange((check_signal(low, "low"), check_signal(high, "high")), nominal)

    @property
    def iq(self) -> bool:
        """Whether the samples are circular complex ones."""
        return self.signals[0].iq

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and greatest value of each parameter that varies continuously. A list has none."""
        return {}

    def python(self) -> str:
        return self._written(lambda each: each.python())

    def __repr__(self) -> str:
        return self._written(repr)

    def _written(self, write: Callable[[Signal], str]) -> str:
        members = ", ".join(map(write, self.signals))
        nominal = f", nominal={write(self.nominal)}" if self.nominal else ""
        return self._FORM.format(members, nominal)

    def _centred(self) -> tuple["AnyOf", float]:
        """If all the members are even about one frequency, the set moved from there to 0, and that angle."""
        moved, turns = zip(*(each._centred() for each in self.signals), strict=True)
        return (type(self)(moved), turns[0]) if turns[0] and len(set(turns)) == 1 else (self, 0.0)

    def _members(self, degree: int, colour: Signal | None) -> tuple[Signal, ...]:
        """The members to try first, for a symbol of this degree behind the filter for this noise."""
        return tuple(dict.fromkeys(self.signals))

    def _distance(self, first: Signal, second: Signal) -> float:
        """How far apart two members are, where the two ends of a range are 1 apart."""
        return 0.0 if first == second else 1.0


class SignalRange(AnyOf):
    """What `AnyOf.between` makes: a box in the parameters of one family."""

    _FORM = "AnyOf.between({}{})"

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.signals
        if (
            parameters(low).keys() != parameters(high).keys()
            or with_parameters(low, parameters(high)) != high
        ):
            raise InputError(
                "low and high must be of one family, and differ only in a, M, frequency, sharpness, a "
                f"band's edges or the I/Q centre; got {shown(low)} and {shown(high)}. List other signals, "
                "as in AnyOf([first, second])."
            )
        try:
            for corner in itertools.product(*self.ranges.values()):
                self._member(corner)
        except InputError as error:
            raise InputError(
                f"The parameters vary independently, and not all pairs are valid. {error}"
            ) from None

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        low, high = map(parameters, self.signals)
        ends = {name: (low[name], high[name]) for name in low if low[name] != high[name]}
        return {name: (min(pair), max(pair)) for name, pair in ends.items()}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return dict(self._ranges)

    @lru_cache(maxsize=4096)  # noqa: B019  (A signal keeps what it has worked out, so each is made once.)
    def _member(self, position: Position) -> Signal:
        return with_parameters(self.signals[0], dict(zip(self._ranges, position, strict=True)))

    def _distance(self, first: Signal, second: Signal) -> float:
        one, other = parameters(first), parameters(second)
        return sum(abs(one[name] - other[name]) / (high - low) for name, (low, high) in self._ranges.items())

    @lru_cache(maxsize=64)  # noqa: B019
    def _axes(self, degree: int, colour: Signal | None) -> tuple[Position, ...]:
        """The values to try first for each parameter, so close that no dip lies unseen between them."""
        step = 1 / (6 * degree + 6)
        if colour is not None:
            # A signal can hide under a narrow line in the noise.
            step = min(step, max(_narrowest(colour), min(map(_narrowest, self.signals))) / math.tau)
        # A signal is hardest to tell from the noise when it is white, or has the noise's own colour.
        alike = [{"a": 0.0}, parameters(colour) if colour else {}]
        return tuple(
            _axis(name, low, high, step, [each[name] for each in alike if name in each])
            for name, (low, high) in self._ranges.items()
        )

    @lru_cache(maxsize=64)  # noqa: B019
    def _members(self, degree: int, colour: Signal | None) -> tuple[Signal, ...]:
        return tuple(map(self._member, itertools.product(*self._axes(degree, colour))))


def _narrowest(signal: Signal) -> float:
    """Roughly the width of the spectrum's narrowest feature, in rad/sample."""
    singularities, breaks = signal._features(1.0, True)
    gaps = np.diff(np.unique(breaks))
    return min([math.pi, *(z.imag for z in singularities), *gaps.tolist()])


def _axis(name: str, low: float, high: float, frequency_step: float, special: list[float]) -> Position:
    """Values from low to high, on the scale on which this parameter changes the spectrum evenly."""

    def even(start: float, stop: float, step: float) -> Floats:
        halves = min(math.ceil((stop - start) / step / 2), _MOST_STEPS // 2)
        return np.linspace(start, stop, 2 * max(halves, 1) + 1)[1:-1]

    if name in ("a", "sharpness"):
        inner = np.tanh(even(math.atanh(low), math.atanh(high), 0.4))
    elif name == "M":  # Between whole numbers the spectrum is a blend of the two, which is never worse.
        inner = np.exp(even(math.log(low), math.log(high), 0.25)).round()
        inner = np.r_[inner, math.ceil(low), math.floor(high)]
    else:
        inner = even(low, high, frequency_step)
    margin = 1e-6 * (high - low)
    kept = [x for x in inner.round(14).tolist() if all(abs(x - other) > margin for other in special)]
    return tuple(sorted({low, high, *(x for x in (*kept, *special) if low < x < high)}))


# What is known of the signal, and that at a linear SNR.
KnownSignal = Signal | AnyOf
Scenario = tuple[KnownSignal, float]


def check_signals(signal: object) -> KnownSignal:
    """A signal or a set of them, or an InputError. A set that holds only one signal becomes that signal."""
    if not isinstance(signal, AnyOf):
        return check_signal(signal)
    first = signal.signals[0]
    alone = all(each == first for each in signal.signals) and signal.nominal in (None, first)
    return first if alone else signal


def first_members(signals: KnownSignal, degree: int = 0, colour: Signal | None = None) -> tuple[Signal, ...]:
    """The members to try first, for a symbol of this degree behind the filter for this noise."""
    return signals._members(degree, colour) if isinstance(signals, AnyOf) else (signals,)
