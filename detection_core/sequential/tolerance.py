"""How flat the noise must be for a running sum to keep its promises."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ..noise import RIPPLE
from .false_alarms import IdleSum
from .increment import Increment


def _idle(increment: Increment, more_ripple: float) -> list[IdleSum]:
    return [IdleSum(increment, each * more_ripple ** np.sign(increment.g)) for each in increment.loud]


def _doubling(increment: Increment, log_excess: Callable[[float], float]) -> float:
    """The ripple in dB, up to 3, at which errors are twice their target, given a factor of further ripple."""
    own = increment.cases.noise.ripple_db

    def over(more_db: float) -> float:
        return log_excess(10 ** (more_db / 10)) - math.log(2)

    if over(0) >= 0:
        return 0.0
    room = RIPPLE.high - own
    return own + brentq(over, 0, room, rtol=1e-4) if over(room) > 0 else RIPPLE.high


def ripple_for_test(increment: Increment, upper: float, lower: float, error: float) -> float:
    """The ripple at which Wald's bound on false alarms, or that on misses, doubles."""
    members = {increment.weakest[0].signal, increment.hardest.signal}

    def log_excess(more: float) -> float:
        alarms = (upper * (1 - each.root) for each in _idle(increment, more))
        return max(*alarms, *(lower * increment.miss_tilt(each, more) - math.log(error) for each in members))

    return _doubling(increment, log_excess)


def ripple_for_watch(increment: Increment, interval: float) -> float:
    """The ripple that halves the interval between false alarms, for a Brownian motion with that interval."""
    level = max(each.brownian_level(interval) for each in _idle(increment, 1))
    return _doubling(
        increment,
        lambda more: math.log(
            interval / min(each.brownian_interval(level) for each in _idle(increment, more))
        ),
    )
