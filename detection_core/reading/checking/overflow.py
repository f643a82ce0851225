"""Records that have run into the ends of their range: values that wrap round, or are clipped."""

import numpy as np

from ..._support.checks import Floats, Samples
from ..._support.messages import Message
from ..model import VARIED

_LOOKED_AT = 2**14


def _wraps(values: Floats, period: float) -> bool:
    """Whether the values leave by one end of a range of this size, and come back by the other."""
    steps = np.diff(values)
    short = (steps + period / 2) % period - period / 2
    jumps = np.abs(steps) > period / 2
    # A square wave jumps from end to end too, but by much less than the whole range.
    whole = period - np.ptp(values) <= max(0.2 * short.std(), 1.0 if period > 7 else 0)
    return bool(whole and jumps.sum() >= 3 and short.std() < steps.std() / 3)


def _wrap_warning(values: Floats) -> Message | None:
    bits = int(values.max()).bit_length()
    if 8 <= bits <= 32 and values.min() >= 0 and not (values % 1).any() and _wraps(values, 2**bits):
        return Message(
            "wrap-around",
            f"The values jump between the two ends of a {bits}-bit range, as signed counts do when they are "
            f"written without their sign. If so, take {2**bits:,} from those of {2 ** (bits - 1):,} "
            "and over.",
        )
    for period, name in ((360, "360"), (2 * np.pi, "2π")):
        if np.ptp(values) <= 1.001 * period and _wraps(values, period):
            text = f"The values jump by {name}, as an angle does. That spoils the fit: unwrap them first."
            return Message("wrap-around", text)
    return None


def overflow_warnings(values: Samples) -> list[Message]:
    """Warnings of values that wrap round or are clipped, judged on the start of the record."""
    head = values.real[:_LOOKED_AT]
    levels, counts = np.unique(head := head[np.isfinite(head)], return_counts=True)
    if levels.size < VARIED or np.abs(levels).max() > 1e100:
        return []
    if warning := _wrap_warning(head):
        return [warning]
    # Zero, for rain or for a count, is a natural floor.
    ends = [(counts[-1], counts[-4:-1]), (counts[0] if levels[0] else 0, counts[1:4])]
    clipped = sum(count for count, beside in ends if count > 3 * beside.sum() + 8)
    if clipped < 0.25 * head.size:  # Less takes at most about 0.03 from the correlation.
        return []
    text = (
        f"{clipped / head.size:.0%} of the values lie at the very end of their range, as clipped ones do. "
        "Clipping weakens the fitted correlation."
    )
    return [Message("clipped-series", text)]
