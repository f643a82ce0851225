"""The level of the noise, and the member of a set, that give most misses on a finite record."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from .._numerics.lockstep import Task, together
from ..asymptotic.members import Tolerance, _closing_in, lowest_members
from ..signals import Signal
from ..signals.sets import KnownSignal, first_members
from .contour import Tail
from .toeplitz import Effort

# The range of levels is first tried in steps of at most this many dB. Within ±1 dB it holds little of a hump.
_STEP, _NARROW = 2.0, 10**0.1
# More members than this are first tried only at the two ends of the noise's level.
_MANY = 16
# Log misses within this factor of the worst count as level with it.
_LEVEL = 1.05
_PLOTTED = Tolerance(1e-4, 2e-3)


def worst_level(
    miss: Callable[[float, Effort], Task[Tail]], spread: float, likely: int, effort: Effort, ends: bool
) -> Task[tuple[float, Tail]]:
    """The place from −1 to 1 where the miss is greatest, at the level spread^place, and that miss.

    `likely` is the end at which it usually lies. With `ends`, a narrow range is tried only at its ends.
    """
    steps = math.ceil(10 * math.log10(spread) / _STEP)
    ends = ends and spread <= _NARROW
    places = [likely * step / steps for step in range(steps, -steps - 1, -2 if ends else -1)]
    tails = yield from together(miss(each, effort if each == likely else effort.rough) for each in places)
    if tails[0].log - tails[0].error > tails[1].log + tails[1].error if ends else _rises_to_the_first(tails):
        return places[0], tails[0]
    seen = dict(zip(places, tails, strict=True))
    wanted = [place for place in places[1:] if seen[place].error > effort.allowed(seen[place].log)]
    for _ in range(60):
        seen |= zip(wanted, (yield from together(miss(each, effort) for each in wanted)), strict=True)
        best, order = max(seen, key=lambda place: (seen[place].log, place == likely)), sorted(seen)
        at, top = order.index(best), seen[best]
        if ends or not -math.inf < top.log < -1e-5 * effort.allowance:  # No miss is more than certain.
            break
        if best == -likely and len(seen) == len(places) and _rises_to_the_first([*seen.values()][::-1]):
            break
        bracket = order[max(at - 1, 0)], best, order[min(at + 1, len(order) - 1)]
        line, enough = {x: -seen[x].log for x in bracket}, max(effort.allowed(top.log) / 10, top.error / 100)
        wanted = [x for x in _closing_in(line, bracket, 1 / steps, enough) if bracket[0] < x < bracket[2]]
        if not wanted:
            break
    return best, top


def _rises_to_the_first(tails: list[Tail]) -> bool:
    """Whether the first is greatest, and the rise to it slackens too little to turn over."""
    top, second, third = tails[0].log, *tails[1:3]
    if not top > second.log > -math.inf or third.log == -math.inf:
        return False
    last, before = top - second.log - second.error, second.log - third.log + second.error + third.error
    return last > max(0.6 * before, 0) and all(each.log + each.error < top for each in tails[1:])


class Misses(NamedTuple):
    """The miss of each member that was tried, and the member whose miss is greatest."""

    worst: Signal
    tails: dict[Signal, Tail]

    @property
    def tail(self) -> Tail:
        """The worst miss. Its error allows for any other member that its own error leaves in doubt."""
        found = self.tails[self.worst]
        if found.log == -math.inf:
            return found
        return found._replace(error=max(each.log + each.error - found.log for each in self.tails.values()))

    def easiest(self, grid: Sequence[Signal]) -> frozenset[Signal]:
        """These members, but for the few that are missed most."""
        return frozenset(sorted(grid, key=lambda each: -self.tails[each].log)[2 + len(grid) // 10 :])


def worst_member(
    miss: Callable[[Signal, Effort, bool], Task[Tail]],
    signals: KnownSignal,
    degree: int,
    colour: Signal | None,
    effort: Effort,
    hopeless: frozenset[Signal] | None,
) -> Task[Misses]:
    """The member with most misses. Each is tried roughly, and closely only if it may be the worst.

    `miss` takes a member, an effort, and whether the ends of the noise's level will do. A search for a plot
    is coarser, and is given the members that are too `hopeless` to try.
    """
    tails: dict[Signal, Tail] = {}
    exact = hopeless is None

    def measure(members: Sequence[Signal], effort: Effort, ends: bool) -> Task[None]:
        found = yield from together(miss(each, effort, ends) for each in members)
        tails.update(zip(members, found, strict=True))

    def objective(members: Sequence[Signal]) -> Task[list[float]]:
        close = [each for each in members if each not in tails and each not in (hopeless or ())]
        # A few members at a time are those beside one that is near the worst.
        if len(close) > 4 and effort != effort.rough:
            yield from measure(close, effort.rough, ends := not exact or len(close) > _MANY)
            floor = max(each.log - 2 * each.error for each in tails.values()) - 0.05
            close = [each for each in close if tails[each].log + 2 * tails[each].error >= floor]
            if not (exact and ends):
                close = [each for each in close if tails[each].error > effort.allowed(tails[each].log)]
        yield from measure(close, effort, not exact)
        easier = 1 - max(min(each.log for each in tails.values()), -1e200)
        return [-tails[each].log if each in tails else easier for each in members]

    tolerance = Tolerance(1e-3 * effort.allowance, effort.allowance) if exact else _PLOTTED
    search = partial(lowest_members, signals, objective, degree, colour, tolerance)
    worst, grid = (yield from search())[0], first_members(signals, degree, colour)
    # A robust design leaves a range nearly level, with humps that only a finer grid can show.
    if exact and sum(-tails[each].log < _LEVEL * worst.value for each in grid) > 1:
        worst = min(worst, (yield from search(eager=True))[0], key=lambda each: each.value)
    return Misses(worst.signal if worst.signal in tails else next(iter(tails)), tails)
