"""What the searches for a count and for an SNR share."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Generic, NamedTuple, TypeVar

from .._numerics.lockstep import Task, run, together
from .toeplitz import Effort

Place = TypeVar("Place", int, float)


class Needed(NamedTuple):
    """A number of samples or an SNR that meets a target.

    Attributes
    ----------
    value : float or None
        The answer, or None if there is none in range.
    slack : float
        How far either way the true answer may lie.
    """

    value: float | None
    slack: float = 0.0


class LogEstimate(NamedTuple):
    """A log probability and its error. Unless it is `complete`, the true one may be higher."""

    log: float
    error: float
    complete: bool


class TargetExcess(Generic[Place]):
    """How far the log error is over its goal, at each place that has been tried.

    A place far from the goal needs little accuracy, so each is tried roughly first. Its sign is as sure
    as the full effort would make it.
    """

    def __init__(
        self, targeted_error: Callable[[Place, Effort, float], Task[LogEstimate]], goal: float, effort: Effort
    ) -> None:
        self._targeted_error: Callable[[Place, Effort, float], Task[LogEstimate]] = targeted_error
        self._goal, self._effort = goal, effort
        self.seen: dict[Place, tuple[float, float, bool]] = {}

    def _try(self, place: Place, closely: bool) -> Task[None]:
        if not closely:
            log, doubt, complete = yield from self._targeted_error(place, self._effort.rough, self._goal)
            closely = complete and doubt <= self._effort.allowed(log)
            if closely or abs(log - self._goal) > 4 * doubt:
                self.seen[place] = log - self._goal, doubt, closely
                return
        log, doubt, _ = yield from self._targeted_error(place, self._effort, math.inf)
        self.seen[place] = log - self._goal, doubt, True

    def look(self, places: Iterable[Place], closely: bool = False) -> None:
        """Try these places together, with the full effort if `closely`."""
        new = {each for each in places if each not in self.seen or (closely and not self.is_close(each))}
        run(together(self._try(each, closely) for each in sorted(new)))

    def __call__(self, place: Place) -> float:
        if place not in self.seen:
            self.look([place])
        return self.seen[place][0]

    def exactly(self, place: Place) -> float:
        self.look([place], closely=True)
        return self(place)

    def doubt(self, place: Place) -> float:
        return self.seen[place][1]

    def is_close(self, place: Place) -> bool:
        return self.seen[place][2]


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
