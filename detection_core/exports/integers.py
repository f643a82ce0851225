"""A rounded design in integer arithmetic: the scaling at each step, and the bounds that rule out overflow."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._numerics.cosine import evaluate
from .._support.checks import Inexact
from .._support.messages import InputError
from .record import FixedRecord, from_pairs

FULL_SCALE, _LARGEST = 2**15, 2**63 - 1
# Peaks of this many standard deviations fit in a sample. Noise is no finer than this many counts.
_HEADROOM, _FINEST = 8, 16
# Rounding may add this share to the noise's spectrum.
_MOST_ROUNDING = 1e-3


class IntegerDesign(NamedTuple):
    """Samples are multiplied by any `scale`. The filter and the statistic drop their `shift` lowest bits."""

    scale: float | None
    taps: Inexact
    filter_shift: int
    weights: Inexact
    sum_shift: int
    threshold: int
    # The largest sizes that the filter's sum, its output, a lag sum and the statistic can reach.
    bounds: tuple[int, int, int, int]
    # The share that rounding adds to the noise's spectrum, at its greatest.
    rounding: float


def _size(values: Inexact) -> int:
    return sum(int(abs(part)) for value in values.tolist() for part in (value.real, value.imag))


def _input_scale(record: FixedRecord) -> float | None:
    """None if the noise's variance is already in a converter's counts, or the power of 2 that fills them."""
    noise = math.sqrt(record["noise_variance"] / (2 if record["iq"] else 1))
    # The factor 2 leaves room for noise that is 3 dB louder than the nominal.
    peak = _HEADROOM * noise * math.sqrt(2 + 10 ** (record["snr_db"] / 10))
    return (
        None if noise >= _FINEST and peak <= FULL_SCALE else 2.0 ** math.floor(math.log2(FULL_SCALE / peak))
    )


def integer_design(record: FixedRecord) -> IntegerDesign:
    """The design for 16-bit samples and 64-bit sums, or an InputError if rounding would change its errors."""
    n, parts, scale = record["n"], 2 if record["iq"] else 1, _input_scale(record)
    exact, b = from_pairs(record["taps"]) / (scale or 1), from_pairs(record["coefficients"])
    weights = from_pairs(np.array(record["integers"], float)) * np.where(np.arange(b.size), 2, 1)
    # White noise needs no filter. Other taps have 31 bits, and the output keeps all that its sums can hold.
    gain = 1 / abs(exact[0]) if exact.size == 1 else 2**30 / np.abs(exact).max()
    taps, room = np.round(gain * exact), min(math.isqrt(_LARGEST // n), 2**31) - 2
    filtered = FULL_SCALE * _size(taps)
    filter_shift = ((filtered - 1) // room).bit_length()
    output = (filtered >> filter_shift) + bool(filter_shift)
    lag_sum, weight = n * output**2, max(parts * _size(weights), 1)
    sum_shift = (lag_sum * weight // (_LARGEST // 2)).bit_length()
    gain /= 2**filter_shift

    # Rounding a value adds white noise of variance 1/12 to each part, which the threshold allows for.
    omega = np.linspace(-np.pi, np.pi, 1024, endpoint=False)
    added = np.full(omega.size, parts / 12 / gain**2 * bool(filter_shift))
    if scale:
        added += parts / 12 * np.abs(np.polyval(exact[::-1], np.exp(-1j * omega))) ** 2
    g, unit = evaluate(b, omega), record["step"] / gain**2 * 2**sum_shift
    if added.max() > _MOST_ROUNDING:
        raise InputError(
            f"16-bit samples cannot hold this signal and resolve its noise: rounding would add "
            f"{added.max():.1%} to the noise. Lower the SNR, or leave out bits for a floating-point file."
        )
    if weight << sum_shift > _LARGEST:
        raise InputError(f"64-bit sums cannot hold {record['bits']}-bit coefficients here. Use fewer bits.")
    threshold = math.ceil(Fraction(record["threshold"] + n * np.mean(g * added)) / Fraction(unit or 1))
    statistic = ((lag_sum >> sum_shift) + 1) * weight
    # A ratio detector's threshold stays 0, at any level. Another may lie past all that the sums can reach.
    threshold = max(min(threshold, statistic + 1), -statistic) if record["threshold"] else 0
    bounds = filtered, output, lag_sum, statistic
    return IntegerDesign(scale, taps, filter_shift, weights, sum_shift, threshold, bounds, float(added.max()))
