"""What the searches for a count and for an SNR share."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Generic, Literal, NamedTuple, TypeVar

from .._numerics.lockstep import Task, run, together
from .._support.checks import AccuracyWarning, DesignWarning
from .._support.messages import Message
from .toeplitz import Effort

Place = TypeVar("Place", int, float)


class Needed(NamedTuple):
    """A number of samples or an SNR that meets a target.

    Attributes
    ----------
    value : float or None
        The answer, or None if there is none in range. `cause` then says why.
    slack : float
        How far either way the true answer may lie.
    """

    value: float | None
    slack: float = 0.0

    @property
    def cause(self) -> Message | None:
        """Why there is no answer, and what would give one, or that the target can be met without a detector.

        The sentence's `code` is "beyond-wall", "threshold-fails", "short-noise-fit", "out-of-reach" or
        "needs-no-test".
        """
        return getattr(self, "_cause", None)

    def warn(self, kind: Literal["count", "snr"]) -> None:
        """Give the cause as a DesignWarning, and a slack that would show as an AccuracyWarning.

        Parameters
        ----------
        kind : {"count", "snr"}
            What the value is.
        """
        value, slack = self.value or 0, self.slack
        if self.cause:
            warnings.warn(self.cause, DesignWarning, stacklevel=3)
        elif slack > (max(1e-6 * value, 0.5) if kind == "count" else 1e-4):
            text = (
                f"The count {value:,} is uncertain by {slack:,} samples."
                if kind == "count"
                else f"The SNR {value:.4f} dB is uncertain by {slack:.2g} dB."
            )
            warnings.warn(Message("uncertain-result", text), AccuracyWarning, stacklevel=3)


class Explained(Needed):
    """An answer with its cause, which still unpacks as a value and a slack."""

    _cause: Message

    @classmethod
    def of(cls, found: Needed, cause: Message | None) -> Needed:
        if cause is None:
            return found
        explained = cls(*found)
        explained._cause = cause
        return explained

    def __repr__(self) -> str:
        return f"Needed(value={self.value}, slack={self.slack}, cause={self.cause!r})"


class _Seen(NamedTuple):
    """An excess, its error, and the closest `within` that it answers, which is 0 after the full effort."""

    excess: float
    doubt: float
    within: float


class TargetExcess(Generic[Place]):
    """How far the log error is over its goal, at each place that has been tried.

    A place far from the goal needs little accuracy, so each is tried roughly first, then as closely as its
    sign seems to need, and only then with the full effort. Its sign is as sure as the full effort makes it.
    """

    def __init__(
        self,
        targeted_error: Callable[[Place, Effort], Task[tuple[float, float]]],
        goal: float,
        effort: Effort,
    ) -> None:
        self._targeted_error: Callable[[Place, Effort], Task[tuple[float, float]]] = targeted_error
        self._goal, self._effort = goal, effort
        # Once an error is far over its allowance, as at a jump in the spectrum, half measures are wasted.
        self._hard = False
        self.seen: dict[Place, _Seen] = {}

    def _try(self, place: Place, within: float) -> Task[None]:
        full = self._effort
        effort = full.rough if within == math.inf else full if self._hard else full.within(within)
        while True:
            log, doubt = yield from self._targeted_error(place, effort)
            excess, close = log - self._goal, effort == full or doubt <= full.allowed(log)
            self.seen[place] = _Seen(excess, doubt, 0.0 if close else doubt)
            if close or (abs(excess) > 4 * doubt and doubt <= within):
                return
            self._hard |= doubt > 5 * effort.allowed(log)
            finer = full.within(min(abs(excess), doubt, within, effort.allowance) / 10)
            effort = full if self._hard else finer

    def look(self, places: Iterable[Place], within: float = math.inf) -> None:
        """Try these places together, to this error in the log. An error of 0 asks for the full effort."""
        new = {each for each in places if each not in self.seen or self.seen[each].within > within}
        run(together(self._try(each, within) for each in sorted(new)))

    def __call__(self, place: Place) -> float:
        if place not in self.seen:
            self.look([place])
        return self.seen[place].excess

    def exactly(self, place: Place) -> float:
        self.look([place], within=0)
        return self(place)

    def doubt(self, place: Place) -> float:
        return self.seen[place].doubt

    def is_close(self, place: Place) -> bool:
        return not self.seen[place].within


def crossing(values: Mapping[Place, float], low: Place, high: Place) -> tuple[float, float]:
    """Where a smooth function that falls from `low` to `high` is 0, and roughly how far out that may be.

    The place is interpolated as a polynomial in the value, through the known points nearest to 0.
    """
    width, drop = high - low, values[low] - values[high]
    if not 0 < drop < math.inf:
        return (low + high) / 2, width / 2
    straight = low + width * values[low] / drop
    # Only points that carry on the fall can belong to the same branch.
    branch = [low, high]
    for x in sorted(values, key=lambda x: abs(x - straight)):
        if math.isfinite(values[x]) and all(
            (x - other) * (values[x] - values[other]) < 0 for other in branch
        ):
            branch.append(x)
    chosen = sorted(branch, key=lambda x: abs(values[x]))[:4]
    heights, table = [values[x] for x in chosen], [float(x) for x in chosen]
    guess, spread = straight, width / 4
    for order in range(1, len(chosen)):  # Neville's scheme.
        table = [
            near + (near - far) * heights[at] / (heights[at + order] - heights[at])
            for at, (near, far) in enumerate(itertools.pairwise(table))
        ]
        if low <= table[0] <= high:
            guess, spread = table[0], abs(table[0] - guess) if order > 1 else spread
    return guess, spread
