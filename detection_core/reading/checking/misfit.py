"""Records that no stationary Gaussian signal describes: pure tones, and growth without bound."""

import numpy as np
from scipy import fft

from ..._support.checks import Flags, Samples
from ..._support.messages import Message

_STRETCHES = 6
_LONGEST_TONE_SEARCH = 2**14
_MOST_TONES = 4


def grows(values: Samples) -> bool:
    """Whether the steps swell throughout, to many times their size at the start."""
    stretches = _STRETCHES if values.size >= 48 else 4
    stride = -(-values.size // 50_000)
    with np.errstate(all="ignore"):
        steps = np.abs(values[1::stride] - values[:-1:stride])
        steps = steps[steps > 0]
        if steps.size < 3 * stretches:
            return False
        sizes = np.array([np.median(part) for part in np.array_split(steps, stretches)])
        ratio = float(sizes[-1] / sizes[0])
        rises = sizes[1:] / sizes[:-1]
    swelling = rises.min() > 0.7 and (rises[-2:].min() > 1.2 or np.sort(rises)[1] > 1.15)
    return bool(swelling) and ratio > (6 if steps.size > 200 else 15)


def _is_explosive(y: Samples) -> bool:
    """Whether a record that keeps to one direction multiplies itself by e³ or more on the way."""
    if np.iscomplexobj(y) or y.size < 100:
        return False
    means = np.array([part.mean() for part in np.array_split(y, _STRETCHES)])
    rises = np.diff(means) * np.sign(means[-1] - means[0])
    if not ((rises[-3:] > 1.3 * np.abs(rises[-4:-1])).all() and rises.argmax() == rises.size - 1):
        return False
    before = y[:-1] - y[:-1].mean()
    return bool(y.size * (before @ np.diff(y)) > 3 * (before @ before))


def _strongest_tone(y: Samples, present: Flags) -> tuple[float, Samples]:
    """The frequency of the sinusoid that explains most of y, and what it leaves."""
    from scipy.optimize import minimize_scalar  # It is slow to import, and seldom needed.

    time, size = np.flatnonzero(present), fft.next_fast_len(4 * y.size)
    peak = float(fft.fftfreq(size)[np.abs(fft.fft(y, size)).argmax()])

    def left(bins: float) -> Samples:
        turn = np.exp(2j * np.pi * (peak + bins / y.size) * time)
        waves = [turn] if np.iscomplexobj(y) else [turn.real, turn.imag]
        basis = np.column_stack([*waves, np.ones(time.size)])
        return y[present] - basis @ np.linalg.lstsq(basis, y[present])[0]

    best = minimize_scalar(
        lambda bins: np.linalg.norm(left(bins)) ** 2, bounds=(-0.5, 0.5), options={"xatol": 1e-3}
    ).x
    rest = np.zeros_like(y)
    rest[present] = left(best)
    frequency = peak + best / y.size
    return frequency if np.iscomplexobj(y) else abs(frequency), rest


def _tones(y: Samples, present: Flags) -> tuple[list[float], float]:
    """The few steady sinusoids that make up nearly all of a record, if they do, and their share of it."""
    total, found = np.linalg.norm(y) ** 2, list[float]()
    for _ in range(_MOST_TONES if y.size >= 200 else 1):
        before = np.linalg.norm(y) ** 2
        frequency, y = _strongest_tone(y, present)
        after, cycles = np.linalg.norm(y) ** 2, abs(frequency) * y.size
        # Neighbouring sinusoids, or slow ones, add up to any narrow-band noise.
        crowded = any(min(abs(frequency - each) * y.size, cycles) < 8 for each in found)
        if crowded or after > 0.8 * before or cycles < 1:
            break
        found.append(frequency)
        if after < (0.05 if cycles >= 8 and y.size >= 200 else 0.005) * total:
            return found, 1 - float(after / total)
        if cycles < 8:
            break
    return [], 0.0


def misfit_warnings(y: Samples, present: Flags, correlation: Samples) -> list[Message]:
    """Why the model plainly does not fit a centred record, whose gaps hold zeros."""
    if grows(y if present.all() else np.where(present, y, np.nan)) or _is_explosive(y[present]):
        text = (
            "The model does not fit: the record grows without bound, and the model is stationary. "
            "Use a steady stretch, or the steps between the values’ logarithms."
        )
        return [Message("unbounded-growth", text)]
    if np.iscomplexobj(y) and y.size >= 200 and abs(y @ y) > 0.8 * np.vdot(y, y).real:
        text = (
            "The model does not fit: it is circular, with I and Q equally strong and unrelated, and these "
            "samples lie near one line in the complex plane."
        )
        return [Message("not-circular", text)]
    # A tone's correlation never dies away.
    if np.abs(correlation[1:]).max() < 0.8 and np.abs(correlation[correlation.size // 2 :]).max() < 0.4:
        return []
    head = slice(_LONGEST_TONE_SEARCH)
    if np.count_nonzero(y[head]) < 16:
        return []
    tones, share = _tones(y[head], present[head])
    if not tones:
        return []
    what = "a pure tone" if len(tones) == 1 else "pure tones"
    text = (
        f"The model does not fit: {min(share, 0.999):.1%} of the variance is {what}, at "
        f"{', '.join(f'{each:.4g}' for each in tones)} cycles/sample. The model is a random signal, and the "
        "width of its peak reflects only the record’s length."
    )
    return [Message("pure-tone", text)]
