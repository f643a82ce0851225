"""How flat the noise must be for a running sum to keep its promises."""

import math

import numpy as np
from scipy.optimize import brentq

from .false_alarms import IdleSum
from .increment import Increment
from .running import Limits

_MOST_DB = 3.0


def ripple_tolerated(increment: Increment, limits: Limits, error: float | None) -> float:
    """The ripple in dB, up to 3, at which the bound on false alarms or on misses is twice its target."""
    own, members = increment.cases.noise.ripple_db, {increment.weakest[0].signal}
    if error is not None:
        members.add(increment.hardest.signal)

    def log_rarity(more: float) -> float:
        """The log of one over the false-alarm probability, or of the interval between false alarms."""
        sums = [IdleSum(increment, u * more ** np.sign(increment.g)) for u in increment.loud]
        if limits.lower is None:
            return min(math.log(each.brownian_interval(max(limits.upper, 1))) for each in sums)
        return min(each.root for each in sums) * limits.upper

    promised = log_rarity(1) if limits.lower is None else limits.upper

    def room(more_db: float) -> float:
        more = 10 ** (more_db / 10)
        found = [log_rarity(more) - promised]
        if limits.lower is not None and error is not None:
            found += [math.log(error) - limits.lower * increment.miss_tilt(each, more) for each in members]
        return min(found) + math.log(2)

    return own + brentq(room, 0, _MOST_DB - own, rtol=1e-4) if room(_MOST_DB - own) < 0 else _MOST_DB
