"""The promise that `find` and `scan` both make: so many false events in an hour of noise."""

import numpy as np
from scipy.special import bdtrc, ndtri

from .._support.checks import FALSE_ALARM, Flags, Floats, Range
from ..estimation.faults import covering
from ..files.recording import SAMPLE_RATE

BLOCK = Range("n", 1, 10**6, whole=True)
GAP = Range("gap", 0, 2**53, whole=True)
_SHORTEST = Range("shortest", 0, 2**53, whole=True)
_FALSE_PER_HOUR = Range("false_per_hour", 1e-6, 1e9)
# Where the sample rate is unknown, an hour is counted at this rate.
ASSUMED_RATE = 1e6
# Alarms in real noise come in runs more often than chance has it, so they are never made commoner than this.
_MOST_LENIENT = 0.01
# This many alarms, each within as many blocks of the last, may be a weak copy of the signal.
_SUSTAINED = 4
# A brief signal may straddle this many blocks.
FEW_ALARMS = 2


def per_hour(false_per_hour: float | None, sample_rate: float | None) -> float:
    """The rate asked for, or else 1. An hour of slow samples is so few that one would be too many."""
    if false_per_hour is None:
        return min(1, 3600 * (sample_rate or ASSUMED_RATE) / 1e7)
    return _FALSE_PER_HOUR.check(false_per_hour)


def per_sample(false_per_hour: float | None, sample_rate: float | None) -> float:
    return per_hour(false_per_hour, sample_rate) / (3600 * (sample_rate or ASSUMED_RATE))


def false_alarm_rate(
    n: int,
    sample_rate: float | None = None,
    *,
    false_per_hour: float | None = None,
    longest_gap: int = 0,
    shortest: int = 0,
) -> float:
    """The false-alarm rate for a block at which a scan keeps a promise of false events an hour.

    If short events are left out, a false one takes several alarms close together. Each block can then be
    judged more leniently, and weaker signals are found.

    Parameters
    ----------
    n : int
        Samples in a block, from 1 to 10⁶.
    sample_rate : float, optional
        In Hz. An unknown rate is taken as a million samples a second.
    false_per_hour : float, optional
        The most false events allowed in an hour of noise, from 1e-6 to 1e9. The default is 1, or one in
        10 million samples if that is fewer.
    longest_gap : int, default 0
        The gap, in samples, that will be given to `Events.joined`.
    shortest : int, default 0
        The length, in samples, that will then be given to `Events.lasting`.

    Returns
    -------
    float
        The `false_alarm` to give to `scan` or `Problem.realise`. It is at most 0.01.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> from detection_core.recordings import false_alarm_rate
    >>> print(f"{false_alarm_rate(64, 500e3):.1e} {false_alarm_rate(64, 500e3, shortest=192):.1e}")
    3.6e-08 3.3e-03
    """
    n, rate = BLOCK.count(n), None if sample_rate is None else SAMPLE_RATE.check(sample_rate)
    reach, blocks = GAP.count(longest_gap) // n + 1, max(-(-_SHORTEST.count(shortest) // n), 1)
    # After its first alarm, an event needs this many more, each within `reach` blocks of the one before.
    more = -(-(blocks - 1) // reach)
    allowed = (n * per_sample(false_per_hour, rate) * reach) ** (1 / (more + 1)) / reach
    return min(max(allowed, FALSE_ALARM.low), _MOST_LENIENT)


def is_denied(alarms: Flags, rate: float) -> bool:
    """Whether blocks with this false-alarm rate would give so many alarms less than once in a hundred."""
    return bool(alarms.any() and bdtrc(np.count_nonzero(alarms) - 1, alarms.size, rate) < 0.01)


def sustained(alarms: Flags) -> Flags:
    """The blocks in long runs of alarms, and beside them."""
    places = np.flatnonzero(alarms)
    runs = np.cumsum(np.diff(places, prepend=0) > _SUSTAINED)
    places = places[np.bincount(runs)[runs] >= _SUSTAINED]
    return covering(places - _SUSTAINED, places + _SUSTAINED + 1, alarms.size)


def needed_rise(noise: Floats, signal: Floats, usual: float, rate: float) -> float:
    """How far a threshold must rise for this noise to reach it at this rate. All scores count from it.

    A score that three blocks reach is carried on to that rate as a Gaussian tail would be, from the `usual`
    score of the modelled noise, or from this noise's median if that is higher. The threshold then clears
    every alarm, unless they all lie in one place: that is more likely a brief, weak signal than rough noise.
    """
    rank = min(max(int(rate * noise.size), 2), noise.size - 1)
    rise, usual = -np.partition(-noise, rank)[rank], max(usual, np.median(noise))
    if rate < (share := 3 / (noise.size + 9)):
        rise = usual + (rise - usual) * ndtri(rate) / ndtri(share)
        if np.ptp(np.flatnonzero(noise >= 0)) >= FEW_ALARMS:
            rise = max(rise, noise.max() + 0.1 * (noise.max() - usual))
    return float(min(rise, np.median(signal) / 2) if signal.size else rise)
