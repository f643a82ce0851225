"""The one-dimensional maximisation behind every exponent and rate function."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.checks import Array, Floats, Integers
from .lockstep import Task


class Rate(NamedTuple):
    """The maximum, the t that reaches it, log(1 − t·x) at the nodes there, and whether it was found."""

    value: Array
    t: Array
    logs: Array
    converged: Array


def upper_rate(
    x: Array,
    weights: Array,
    level: Array,
    start: Array | None = None,
    ceiling: float = -np.inf,
    last_step: float = 2e-4,
) -> Rate:
    """max over t ≥ 0 of t·level + ½⟨log(1 − t·x)⟩, for each row of x.

    This is the rate at which a quadratic form with symbol x exceeds the level. It is exactly 0 if
    the form's limit ½⟨x⟩ is not below the level, and infinite if the form can never reach it. For
    the lower tail, negate x and the level. `ceiling` is the supremum of x, if the nodes may miss it.
    The relative error in t is about the square of `last_step`, and that in the rate its fourth power.
    """
    top = np.maximum(x.max(axis=1), ceiling)
    half = weights / 2
    impossible = (top <= 0) & (level >= 0)
    done = impossible | (x @ half >= level)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        low, size = np.zeros(len(x)), np.abs(level)
        pole = high = np.where(top > 0, (1 - 1e-15) / top, 0.5 / size)
        t = low if start is None else np.where(done | ~(start < high), 0, start)
        # The slope is judged beside the level or, where that is 0, beside the symbol itself.
        size = size if level.all() else np.where(level == 0, np.abs(x) @ half, size)
        inverse, work = 1 / x, np.empty(x.shape)
        for _ in range(200):
            mean = np.reciprocal(np.subtract(inverse, t[:, None], out=work), out=work) @ half
            curvature = np.square(work, out=work) @ half
            slope = level - mean
            step = slope / curvature
            # A step that is this short beside t, and beside the way to the pole, squares the error.
            if (done | (np.abs(step) < last_step * np.minimum(t, pole - t))).all():
                t, done = np.where(done, t, t + step), np.ones(len(x), bool)
                break
            rising = slope > 0
            low, high = np.where(rising, t, low), np.where(rising, high, t)
            # t²·curvature is the scale of the maximum, unless a node of tiny weight is at its pole.
            flat = np.abs(slope) <= 1e-7 * np.minimum(t * curvature, size) + 1e-15 * np.sqrt(curvature)
            done = done | flat | (high - low <= 1e-14 * high)
            # Newton's method on 1/mean, which is exact when x is constant.
            stretch = mean / level
            guess = t + step * np.where((stretch > 0) & (stretch < np.inf), stretch, 1)
            if not (done | (inside := (guess > low) & (guess < high))).all():
                guess = np.where(
                    inside, guess, np.where(guess >= high, 0.2 * low + 0.8 * high, (low + high) / 2)
                )
            t = np.where(done, t, guess)
    logs = np.log1p(np.multiply(-t[:, None], x, out=work), out=work)
    value = np.maximum(t * level + logs @ half, 0)
    return Rate(np.where(impossible, np.inf, value), t, logs, done)


def first_tilt(x: Array, weights: Array, level: Array) -> Array:
    """A start for `upper_rate` that suits an x of both signs: one Newton step, kept clear of the pole."""
    step = np.maximum(2 * level - x @ weights, 0) / np.maximum((x * x) @ weights, 1e-300)
    return np.minimum(step, 0.8 / np.maximum(x.max(axis=1), 1e-100))


def shares_at_zero(room: Callable[[Floats, Integers], Floats], rows: Integers, at_one: Floats) -> Floats:
    """For each row, the root in (0, 1) of a function that is 1 at 0, by Anderson and Björck's method."""
    # Each root lies between the newest point and an older one.
    old, at_old, new, at_new = np.zeros(rows.size), np.ones(rows.size), np.ones(rows.size), at_one.copy()
    going = np.arange(rows.size)
    for _ in range(200):
        step = at_new[going] * (old[going] - new[going]) / (at_new[going] - at_old[going])
        x = new[going] + step
        value = room(x, rows[going])
        crossed, shrink = value * at_new[going] < 0, 1 - value / at_new[going]
        old[going] = np.where(crossed, new[going], old[going])
        at_old[going] = np.where(crossed, at_new[going], at_old[going] * np.where(shrink > 0.1, shrink, 0.5))
        new[going], at_new[going] = x, value
        going = going[(np.abs(value) > 1e-13) & (np.abs(x - old[going]) > 1e-13 * x)]
        if not going.size:
            break
    return new


def equalised(
    rates: Callable[[Floats], Task[tuple[Floats, Floats, Floats, Floats]]],
    low: Floats,
    high: Floats,
    x: Floats,
) -> Task[Floats]:
    """The thresholds between `low` and `high` at which a rising rate meets a falling one, from guesses x.

    `rates` gives the first rate and its slope, and the second and minus its slope. Newton's method works on
    their square roots, which are nearly straight.
    """
    origin, done, before = low, ~(high > low), None
    for _ in range(100):
        rising, t, falling, s = yield from rates(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            gap, slope = np.sqrt(falling) - np.sqrt(rising), (t / np.sqrt(rising) + s / np.sqrt(falling)) / 2
            # With the error of a fit the slopes are only rough, which shows in a chord flatter than both.
            chord = (before[1] - gap) / (x - before[0]) if before else slope
            rough = (chord > 0) & (chord < 0.999 * np.minimum(slope, before[2] if before else 0))
            step, before = gap / np.where(rough, chord, slope), (x, gap, slope)
        low, high = np.where(rising < falling, x, low), np.where(rising < falling, high, x)
        last = np.abs(step) < 1e-7 * (x - origin)
        inside = last | (x + step > low) & (x + step < high)
        x = np.where(done, x, np.where(inside, x + step, np.minimum((low + high) / 2, 2 * x - origin)))
        if (done := done | last | (high - low < 1e-12 * (x - origin))).all():
            break
    return x
