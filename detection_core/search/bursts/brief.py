"""Traffic whose bursts are shorter than the usual frame, such as the replies of aircraft transponders."""

import numpy as np

from ...files.formats.storage import Values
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
    # Noise never passes the lower threshold, and a burst has to pass the higher one on average.
    floor = np.quantile(power, 0.1)
    bursts = [
        steps[a:b].ravel() for a, b in runs(power > 4 * floor).tolist() if power[a:b].mean() > 10 * floor
    ]
    brief = [burst for burst in bursts if _BRIEF[0] <= burst.size <= _BRIEF[1]]
    if len(brief) < _FEWEST or 2 * sum(map(len, brief)) < sum(map(len, bursts)):
        return False
    correlations = [abs(np.vdot(burst[:-1], burst[1:]) / np.vdot(burst, burst)) for burst in brief]
    return bool(np.median(correlations) < 0.7)
