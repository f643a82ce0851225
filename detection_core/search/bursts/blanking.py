"""A noise blanker: it zeroes brief impulses before a transform can spread them over the band."""

import numpy as np
from numpy.typing import NDArray

# The values that are judged together. An impulse fills at most a quarter of them.
_ROW = 128
# An impulse passes this many times their median energy, which is five standard deviations of noise.
_OVER_MEDIAN = 55
# Narrowband noise fades deeply, so it also passes this many times the usual mean energy, as noise never does.
# Zeroing a peak of such noise would make a click.
_OVER_USUAL = 50


def _roughness(rows: NDArray[np.floating]) -> NDArray[np.floating]:
    """Each row's energy away from zero frequency. Values two apart are both I, or both Q."""
    return (np.diff(rows[:, ::2], 4) ** 2 + np.diff(rows[:, 1::2], 4) ** 2).sum(axis=1)


def blank_impulses(values: NDArray[np.floating], step: float) -> int:
    """Zero the impulses among these values, which may be I and Q in turn, and count them.

    A flip of the converter by a `step` or two is noise, and no impulse.
    """
    rows = values[: values.size // _ROW * _ROW].reshape(-1, _ROW)
    if len(rows) < 2:
        return 0
    totals = np.vecdot(rows, rows)
    # Only rows that stand out from one near them are looked at, which spares the inside of a pulsed message.
    near = np.concatenate([totals[-2:], totals, totals[:2]])
    lowest = np.minimum(np.minimum(near[:-4], near[1:-3]), np.minimum(near[3:-1], near[4:]))
    if not (suspects := np.flatnonzero(totals > 2 * lowest)).size:
        return 0
    energy = np.sort(rows[suspects] ** 2)
    usual = float(np.sort(totals)[totals.size // 2]) / _ROW
    limit = np.maximum(_OVER_MEDIAN * energy[:, _ROW // 2, None], max(_OVER_USUAL * usual, (3 * step) ** 2))
    found = (energy[:, -1] > limit[:, 0]) & (energy[:, -_ROW // 4 - 1] <= limit[:, 0] / 4)
    if not (places := suspects[found]).size:
        return 0
    # Within a row that has one, a lower limit takes the impulse's ringing too.
    before = rows[places]
    after = before * (before**2 <= limit[found] / 4)
    # Cutting the top off a smooth pulse, such as a plosive in speech, would make a click.
    smoother = _roughness(after) < _roughness(before)
    places = places[smoother]
    rows[places] = after[smoother]
    return int(np.count_nonzero(np.diff(places, prepend=-2) > 1))
