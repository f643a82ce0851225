"""One-sided estimates, such as Welch's, double every bin but those at zero and the Nyquist frequency."""

import re

import numpy as np

from .._support.checks import Floats
from .._support.messages import Message
from .detrending import scatter_of, undo_detrending

_HALF = np.log(0.5)
_NAMED = re.compile(r"(?:one|single|1)[- _]?sided|welch", re.IGNORECASE)


def _expected(inward: Floats) -> tuple[float, float]:
    """The log power that the bins next to an end point to, and its uncertainty. A spectrum is even there."""
    logs = np.log(np.maximum(inward[1:34], 1e-300))
    scatter = scatter_of(inward[1:34])
    bend = float(logs[0] - logs[1])
    if abs(bend) < 3 * scatter:
        return float(logs[:3].mean()), 1.6 * scatter + 0.01
    # The flank of a resonance is a parabola in 1/f, and that of a notch is one in f.
    change = (
        -np.log(max((4 - np.exp(min(bend, 9))) / 3, 0.2))
        if bend > 0
        else np.log(max((4 - np.exp(min(-bend, 9))) / 3, 0.01))
    )
    return float(logs[0] + change), 2 * scatter + abs(float(change)) / 2 + 0.01


def undo_halved_ends(cycles: Floats, power: Floats, words: str) -> tuple[Floats, list[str], list[Message]]:
    """The power with halved end bins restored, notes and warnings. `words` are the file's headings."""
    steps = np.diff(cycles)
    if cycles.size < 9 or cycles[0] > 1e-9 or np.ptp(steps) > 0.05 * steps.min() + 2e-4:
        return power, [], []
    has_top = 0.5 - cycles[-1] < steps[-1] / 4
    (low, low_doubt), (high, high_doubt) = _expected(power), _expected(power[::-1])
    # Removing each segment's mean takes the first bin lower still, so that is no evidence against.
    dips = np.log(np.maximum(power[[0, -1]], 1e-300)) - [low, high]
    ends = [(max(dips[0], _HALF), low_doubt), (dips[1], high_doubt)] if has_top else [(dips[0], low_doubt)]
    odds = sum((dip**2 - (dip - _HALF) ** 2) / (2 * doubt**2) for dip, doubt in ends)
    odd_length = abs(0.5 - cycles[-1] - steps[-1] / 2) < steps[-1] / 8
    plausible = abs(ends[-1][0] - _HALF) < 3 * ends[-1][1] + 0.05 or (odd_length and dips[0] < _HALF)
    if not (plausible and odds > (-2 if _NAMED.search(words) else 1)):
        return power, [], []
    whole = power.copy()
    whole[[0, -1] if has_top else 0] *= 2
    negative_side = whole[-2:0:-1] if has_top else whole[:0:-1]
    note = (
        f"The {'end bins were' if has_top else 'first bin was'} doubled, as a one-sided estimate halves them."
    )
    whole, notes, warnings = undo_detrending(np.r_[whole, negative_side], estimated=True)
    return whole[: power.size], [note, *notes], warnings
