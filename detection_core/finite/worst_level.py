"""The noise level that gives most misses, for a Q that is not definite."""

import math
from collections.abc import Callable

from .._numerics.lockstep import Task, together
from ..asymptotic.members import parabola_bottom
from .contour import Tail
from .toeplitz import Effort

# The range of levels is first tried in steps of at most this many dB.
_STEP = 2.0
_NARROW = 10**0.1
_GOLDEN = (3 - math.sqrt(5)) / 2


def worst_level(
    miss: Callable[[float, Effort], Task[Tail]],
    spread: float,
    likely: int,
    effort: Effort,
    enough: float = math.inf,
    ends: bool = False,
) -> Task[tuple[float, Tail]]:
    """The place from −1 to 1 where the miss is greatest, at the level spread^place, and that miss.

    `likely` is the end at which it usually lies. If the log there is surely over `enough`, no other is tried.
    With `ends`, a range too narrow to hold much of a hump is tried only at its ends.
    """
    if ends and spread <= _NARROW:
        both = yield from together(miss(each, effort) for each in (likely, -likely))
        return max(zip((likely, -likely), both, strict=True), key=lambda pair: pair[1].log)
    steps = math.ceil(10 * math.log10(spread) / _STEP)
    places = [likely * step / steps for step in range(steps, -steps - 1, -1)]
    tails = [(yield from miss(likely, effort))] if enough < math.inf else []
    if tails and tails[0].log - 5 * tails[0].error > enough:
        return likely, tails[0]
    tails += yield from together(
        miss(each, effort if each == likely else effort.rough) for each in places[len(tails) :]
    )
    if _rises_to_the_first(tails):
        return places[0], tails[0]
    at = max(range(len(tails)), key=lambda at: tails[at].log)
    if tails[at].log - tails[at].error > -1e-5 * effort.allowance:  # No miss is more than certain.
        return places[at], tails[at].with_error(-tails[at].log)
    if _rises_to_the_first(tails[::-1], 3 * tails[-1].error):
        if tails[-1].error > effort.allowed(tails[-1].log):
            tails[-1] = yield from miss(places[-1], effort)
        return places[-1], tails[-1]
    unsure = [at for at, each in enumerate(tails) if at and each.error > effort.allowed(each.log)]
    for at, found in zip(
        unsure, (yield from together(miss(places[at], effort) for at in unsure)), strict=True
    ):
        tails[at] = found
    if _rises_to_the_first(tails[::-1]):
        return places[-1], tails[-1]
    return (yield from _refine(miss, dict(zip(places, tails, strict=True)), likely, steps, effort))


def _refine(
    miss: Callable[[float, Effort], Task[Tail]],
    seen: dict[float, Tail],
    likely: int,
    steps: int,
    effort: Effort,
) -> Task[tuple[float, Tail]]:
    """Close in on the greatest miss, from the places `seen` on a grid of 2·steps intervals."""
    for _ in range(60):
        order = sorted(seen)
        best = max(order, key=lambda place: (seen[place].log, place == likely))
        at, top = order.index(best), seen[best]
        near = order[max(at - 1, 0) : at + 2]
        enough = max(effort.allowed(top.log) / 10, top.error / 100)
        if not -math.inf < top.log < -enough / 100:
            break
        if len(near) == 2:  # Unless the misses still rise at an end of the range, the worst lies inside it.
            inner = near[0] + near[1] - best
            if abs(inner - best) < 2e-4 / steps:
                break
            place = best - math.copysign(1e-4 / steps, best)
        else:
            place, gain = _next_place(near, [seen[each].log for each in near])
            if gain <= enough and near[2] - near[0] < 0.1 / steps:
                break
        seen[place] = yield from miss(place, effort)
    return best, top


def _rises_to_the_first(tails: list[Tail], doubt: float = 0.0) -> bool:
    """Whether the first, less `doubt`, is greatest, and the rise to it slackens too little to turn over."""
    top, second, third = tails[0].log - doubt, *tails[1:3]
    if not top > second.log > -math.inf or third.log == -math.inf:
        return False
    last, before = top - second.log - second.error, second.log - third.log + second.error + third.error
    return last > max(0.6 * before, 0) and all(each.log + each.error < top for each in tails[1:])


def _next_place(places: list[float], logs: list[float]) -> tuple[float, float]:
    """The next place to try between three whose middle is highest, and what a parabola says is left."""
    (low, middle, high), left, right = places, logs[1] - logs[0], logs[1] - logs[2]
    wider = high - middle if high - middle > middle - low else low - middle
    move, gain = parabola_bottom(middle - low, high - middle, left, right)
    if not 0 < left + right < math.inf:
        return middle + _GOLDEN * wider, gain
    # A parabola's steps can creep, so a move that is short beside the wider side goes into that side.
    step = move if abs(move) > 0.03 * abs(wider) else 0.03 * wider
    return middle + step, gain
