"""Traffic whose bursts are shorter than the usual frame, such as the replies of aircraft transponders."""

import numpy as np

from ..._formats.storage import Values
from .arrays import runs

# The power is followed in steps of this many samples.
_STEP = 8
# The lengths, in samples, that are more than a click and that the usual transform would blur.
_BRIEF = (48, 320)
_FEWEST = 8


def is_brief_traffic(opening: Values) -> bool:
    """Whether what stands out of these samples is mostly brief and fills the band.

    The pulses of a keyed carrier are brief too, but narrow, and they are better seen as a whole.
    """
    if not np.isfinite(opening).all() or not (peak := np.abs(opening).max()):
        return False
    steps = (opening / peak)[: opening.size // _STEP * _STEP].reshape(-1, _STEP)
    steps = steps - steps.mean()
    power = np.convolve((np.abs(steps) ** 2).mean(axis=1), [0.5, 0.5], "same")
    loud = power > 10 * np.quantile(power, 0.1)
    lengths = np.diff(runs(loud)).ravel() * _STEP
    brief = lengths[(lengths >= _BRIEF[0]) & (lengths <= _BRIEF[1])]
    if brief.size < _FEWEST or brief.sum() < lengths.sum() / 2:
        return False
    inside = steps[loud]
    return all(
        abs(np.vdot(inside[:, :-lag], inside[:, lag:])) < 0.7 * np.sum(np.abs(inside[:, lag:]) ** 2)
        for lag in (1, 2)
    )
