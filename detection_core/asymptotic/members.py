"""The members of a set at which some value is lowest, between the points of a grid too."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.lockstep import Task, together
from .._support.checks import Floats
from ..signals import Signal
from ..signals.sets import KnownSignal, Position, SignalRange, first_members, parameters

Objective = Callable[[Sequence[Signal]], Task[list[float]]]

_MOST_STEPS, _MOST_SWEEPS = 40, 12
# Values within this share of the lowest count as level with it.
_LEVEL = 0.05


class Minimum(NamedTuple):
    value: float
    signal: Signal


class Tolerance(NamedTuple):
    """How far above the true minimum a search may stop."""

    relative: float
    absolute: float = 0.0

    def at(self, value: float) -> float:
        return self.absolute + self.relative * abs(value)


def lowest_members(
    signals: KnownSignal,
    objective: Objective,
    degree: int,
    colour: Signal | None,
    tolerance: Tolerance,
    also_under: float = -math.inf,
    eager: bool = False,
    near: Sequence[Signal] = (),
) -> Task[list[Minimum]]:
    """Every member of a list, or the local minima of a range, with the lowest first.

    A local minimum is left out if it can be neither the lowest nor under `also_under`. `degree` is that of
    the detector's symbol and `colour` the noise's shape, which set the grid. Among equals, the member nearest
    the middle comes first. `eager` suits an objective whose cost is mostly in each call, not in each member,
    and makes the grid finer where it is nearly level. Given members to search `near`, a range's grid is
    skipped.
    """
    members = first_members(signals, degree, colour)
    if isinstance(signals, SignalRange) and len(members) > 1:
        search = _RangeSearch(signals, signals._axes(degree, colour), objective, tolerance)
        return (yield from (search.near(near) if near else search.minima(also_under, eager)))
    values = yield from objective(members)
    order = _ranked(np.array(values), tolerance) if len(values) > 1 else [0]
    return [Minimum(values[at], members[at]) for at in order]


def _ranked(values: Floats, tolerance: Tolerance) -> list[int]:
    """A grid's flat indices from the lowest value up, but starting with the most central that ties for it."""
    order = values.argsort(axis=None, kind="stable").tolist()
    least = values.item(order[0])
    tied = np.argwhere(values <= (least + tolerance.at(least) / 10 if math.isfinite(least) else least))
    central = tied[((2 * tied + 1 - values.shape) ** 2).sum(axis=1).argmin()]
    first = int(np.ravel_multi_index(central, values.shape))
    return [first, *(at for at in order if at != first)]


class _RangeSearch:
    """Descends from each dip of the grid, along one parameter at a time and then in all together."""

    def __init__(
        self, signals: SignalRange, axes: Sequence[Position], objective: Objective, tolerance: Tolerance
    ) -> None:
        self._signals, self._axes, self._objective, self._tolerance = signals, axes, objective, tolerance
        self._positions = list(itertools.product(*axes))
        self._seen: dict[Position, float] = {}

    def _measure(self, positions: list[Position]) -> Task[None]:
        if new := [each for each in positions if each not in self._seen]:
            values = yield from self._objective([self._signals._member(each) for each in new])
            self._seen.update(zip(new, values, strict=True))

    def minima(self, also_under: float, eager: bool) -> Task[list[Minimum]]:
        # The lowest point is usually at an end, and then the search needs only the point just inside it.
        first, *others = self._axes
        inside = [(_just_inside(first[0], first[1]),), (_just_inside(first[-1], first[-2]),)]
        prefetch = eager and not others and "M" not in self._signals._ranges
        yield from self._measure([*self._positions, *inside] if prefetch else self._positions)
        if eager and (axes := self._finer_axes()) != self._axes:
            self._axes, self._positions = axes, list(itertools.product(*axes))
            yield from self._measure(self._positions)
        elif prefetch:
            line = sorted([*self._positions, *inside])
            for way in (line, line[::-1]):
                if all(self._seen[a] < self._seen[b] for a, b in itertools.pairwise(way)):
                    return [Minimum(self._seen[way[0]], self._signals._member(way[0]))]
        return (yield from self._bottoms(self._dips(also_under)))

    def near(self, members: Sequence[Signal]) -> Task[list[Minimum]]:
        starts = [tuple(parameters(each)[name] for name in self._signals._ranges) for each in members]
        yield from self._measure(starts)
        return (yield from self._bottoms(starts))

    def _bottoms(self, starts: list[Position]) -> Task[list[Minimum]]:
        ends = yield from together(map(self._descend, starts))
        found = [Minimum(self._seen[each], self._signals._member(each)) for each in dict.fromkeys(ends)]
        return sorted(found, key=lambda each: each.value)

    def _finer_axes(self) -> Sequence[Position]:
        """The grid, with more points in and beside each cell whose ends are both near the lowest value.

        A robust design levels the cases, and what is left of the variation is on a finer scale.
        """
        values = [self._seen[each] for each in self._positions]
        least, parts = min(values), 4 if len(self._axes) == 1 else 2
        low = [each for each in self._positions if self._seen[each] - least < _LEVEL * abs(least)]
        if len(low) < 2 or max(values) - least <= self._tolerance.at(least):
            return self._axes
        finer = []
        for axis, (name, grid) in enumerate(zip(self._signals._ranges, self._axes, strict=True)):
            near, cells = {each[axis] for each in low}, list(itertools.pairwise(grid))
            level = {x for cell in cells if near.issuperset(cell) for x in cell}
            added = [a + (b - a) * k / parts for a, b in cells if level & {a, b} for k in range(1, parts)]
            added = [float(round(x)) for x in added] if name == "M" else added
            finer.append(tuple(sorted({*grid, *(x for x in added if grid[0] < x < grid[-1])})))
        return tuple(finer)

    def _dips(self, also_under: float) -> list[Position]:
        """The grid's local minima that may hide a value low enough to matter."""
        values = np.array([min(max(self._seen[each], -1e300), 1e300) for each in self._positions])
        values = values.reshape([len(axis) for axis in self._axes])
        ranked = _ranked(values, self._tolerance)
        rank = np.array(ranked).argsort().reshape(values.shape)
        is_dip, rise = np.ones(values.shape, bool), np.zeros(values.shape)
        for axis, size in enumerate(values.shape):
            before, after = [0, *range(size - 1)], [*range(1, size), size - 1]
            is_dip &= rank <= np.minimum(rank.take(before, axis), rank.take(after, axis))
            # An end has only one neighbour, so the next point but one stands in for the other.
            before[0], after[-1] = min(2, size - 1), max(size - 3, 0)
            rise += np.maximum(values.take(before, axis), values.take(after, axis)) - values
        # A parabola falls below its lowest sample by at most an eighth of the rise to the higher neighbour.
        least = values.item(ranked[0])
        matters = is_dip & (values - rise / 2 < max(least - self._tolerance.at(least), also_under))
        return [self._positions[at] for at in ranked if at == ranked[0] or matters.flat[at]]

    def _descend(self, position: Position) -> Task[Position]:
        settled = 0
        for axis in list(range(len(position))) * _MOST_SWEEPS:
            before, position = self._seen[position], (yield from self._along(position, axis))
            settled = 1 if before - self._seen[position] > self._tolerance.at(before) else settled + 1
            if settled == len(position):
                break
            if axis == len(position) - 1 and (better := (yield from self._newton(position))) != position:
                position, settled = better, 0
        return position

    def _newton(self, position: Position) -> Task[Position]:
        """Newton's method in the parameters that are inside their ranges. It follows a slanting valley."""
        low, high = np.array(list(self._signals._ranges.values())).T
        cells = (high - low) / [len(axis) - 1 for axis in self._axes]
        is_real = np.array([name != "M" for name in self._signals._ranges])
        for _ in range(_MOST_STEPS):
            here, value = np.array(position), self._seen[position]
            room = np.minimum(here - low, high - here)
            free = np.flatnonzero(is_real & (room > 1e-3 * cells))
            if free.size < 2:
                break
            steps = np.diag(np.minimum(0.01 * cells, room / 2))[free]
            pairs = list(itertools.combinations(range(free.size), 2))
            offsets = [*steps, *-steps, *(steps[i] + steps[j] for i, j in pairs)]
            yield from self._measure(near := [tuple((here + each).tolist()) for each in offsets])
            up, down, corners = np.split(
                np.array([self._seen[x] for x in near]) - value, [free.size, 2 * free.size]
            )
            hessian = np.diag(up + down)
            for (i, j), corner in zip(pairs, corners, strict=True):
                hessian[i, j] = hessian[j, i] = corner - up[i] - up[j]
            if not np.isfinite(hessian).all() or not hessian.any():
                break
            sizes, axes = np.linalg.eigh(hessian)
            move = axes @ ((down - up) @ axes / np.maximum(2 * sizes, 1e-6 * np.abs(sizes).max())) @ steps
            move /= max(np.abs(move / cells).max(), 1)
            yield from self._measure(
                tried := [tuple(np.clip(here + share * move, low, high).tolist()) for share in (1, 0.3)]
            )
            best = min(tried, key=self._seen.__getitem__)
            if not self._seen[best] < value - self._tolerance.at(value):
                break
            position = best
        return position

    def _along(self, position: Position, axis: int) -> Task[Position]:
        """The lowest point on the line through this position, in the dip that it lies in."""

        def moved(x: float) -> Position:
            return (*position[:axis], x, *position[axis + 1 :])

        best = position[axis]
        line = {best: self._seen[position]}
        for _ in range(_MOST_STEPS):
            if not math.isfinite(line[best]) or not (wanted := self._next(line, best, axis)):
                break
            yield from self._measure([moved(x) for x in wanted])
            line |= {x: self._seen[moved(x)] for x in wanted}
            lowest = min(line, key=line.__getitem__)
            if line[lowest] < line[best] - self._tolerance.at(line[best]) / 10:
                best = lowest
        return moved(best)

    def _next(self, line: dict[float, float], best: float, axis: int) -> list[float]:
        """The values to try next along a line, or none once its minimum is found."""
        grid = self._axes[axis]
        around = [
            max((x for x in grid if x < best), default=best),
            min((x for x in grid if x > best), default=best),
        ]
        left = max((x for x in line if x < best), default=around[0])
        right = min((x for x in line if x > best), default=around[1])
        if missing := [x for x in (left, right) if x not in line]:
            return missing
        wanted = closing_in(line, (left, best, right), around[1] - around[0], self._tolerance.at(line[best]))
        if list(self._signals._ranges)[axis] == "M":
            wanted = [float(rounded(x)) for x in wanted for rounded in (math.floor, math.ceil)]
        return [x for x in dict.fromkeys(wanted) if left < x < right and x not in line]


def closing_in(line: dict[float, float], bracket: Position, cell: float, allowed: float) -> list[float]:
    """Where to look between the two neighbours of the lowest point, on a grid whose cell is this wide."""
    left, best, right = bracket
    width, rises = right - left, (line[left] - line[best], line[right] - line[best])
    if max(rises) <= allowed:
        # A robust design levels the cases that it knows, so equal values on the grid may have a dip between.
        return [(left + best) / 2, (best + right) / 2] if width > 0.6 * cell else []
    if best in (left, right):  # At an end of the range: does the value still fall towards it?
        return [_just_inside(best, right if best == left else left)] if width > 0.02 * cell else []
    # The step to the bottom of the three points' parabola, and how far down that is.
    before, after = best - left, right - best
    bend = (rises[0] / before + rises[1] / after) / width
    move = (rises[0] / before / bend - before) / 2 if 0 < bend < math.inf else (after - before) / 2
    gain = bend * move * move if bend < math.inf else math.inf
    if (gain <= allowed and width < 0.1 * cell) or width < 1e-7 * cell:
        return []
    return [best + move + step * 0.03 * width for step in (-1, 0, 1)]


def _just_inside(end: float, neighbour: float) -> float:
    return end + 0.01 * (neighbour - end)
