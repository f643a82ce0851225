"""How weak a signal would be found: the marked signal, added to the recording's own noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._support.checks import SNR_DB, Floats, Range, Samples, read_only, real_array
from ..detectors import Detector
from ..finite.probabilities import error_probabilities
from ..finite.statistic import Realisation
from ..noise import Noise, check_noise
from ..problem import Problem
from ..signals import Signal
from .faults import first_offset
from .fitting import measure_snr
from .quiet import checked_stretches, rate_interval, whitened_stretches
from .recording import Recording, Stretch, as_recording, checked_stretch
from .scanning import BLOCK, check_kind, scores, sums_of
from .stretches import without

_MOST = Range("most", 1, 2**24, whole=True)


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """At each of `snr_db`, the share of `trials` blocks in which the signal was found, and its 95 % interval.

    `predicted` is the exact rate for the Gaussian models, at the noise's nominal level. Above
    `burst_snr_db`, the SNR of the marked signal itself, nothing can be measured and the rates are NaN.
    """

    snr_db: Floats
    measured: Floats
    low: Floats
    high: Floats
    predicted: Floats
    trials: int
    burst_snr_db: float

    def weakest(self, rate: float = 0.9) -> float | None:
        """The SNR in dB at which the measured rate rises through `rate`, or None if that is off the curve."""
        rate, order = Range("rate", 0, 1).check(rate), np.argsort(self.snr_db)
        snr, found = self.snr_db[order], self.measured[order]
        crossings = np.flatnonzero((found[:-1] < rate) & (found[1:] >= rate))
        if not crossings.size:
            return None
        pair = slice(crossings[-1], crossings[-1] + 2)
        # The curve bends sharply near 0 and 1, but is nearly straight in normal deviates.
        ends, margin = found[pair], min(0.5 / self.trials, rate / 2, (1 - rate) / 2)
        if not margin:
            return float(snr[pair][1])
        return float(np.interp(ndtri(rate), ndtri(ends.clip(margin, 1 - margin)), snr[pair]))

    def __repr__(self) -> str:
        reach = "" if (weakest := self.weakest()) is None else f"; 90 % found from {weakest:.1f} dB"
        return (
            f"Sensitivity({self.snr_db.min():g} to {self.snr_db.max():g} dB, {self.trials:,} trials "
            f"each{reach})"
        )


def _rows(
    x: Recording, quiet: Sequence[Stretch], burst: Stretch, design: Realisation, offset: complex, most: int
) -> tuple[Samples, Samples]:
    """Whitened blocks of the noise, and as many of the burst, spread over its length."""
    n, taps = design.n, design.taps
    parts = whitened_stretches(x, quiet, taps, offset, max(most, 20 * n), n)
    still = np.concatenate([np.empty((0, n)), *(y[: y.size // n * n].reshape(-1, n) for y in parts)])
    if not len(still := still[~np.isnan(still).any(axis=1)]):
        raise ValueError(
            f"No quiet stretch holds a block: that takes {n + taps.size - 1:,} samples without a gap."
        )
    y = np.concatenate([still[0, :0], *whitened_stretches(x, [burst], taps, offset, 2**20, n)])
    gaps = np.r_[0, np.cumsum(np.isnan(y))]
    if not (starts := np.flatnonzero(gaps[n:] == gaps[:-n])).size:
        raise ValueError(f"The burst holds no block: that takes {n + taps.size - 1:,} samples without a gap.")
    return still, sliding_window_view(y, n)[starts[np.linspace(0, starts.size - 1, len(still)).astype(int)]]


def sensitivity(
    x: Recording | ArrayLike,
    signal: Signal,
    snr_db: float,
    detector: Detector,
    n: int,
    *,
    burst: Stretch,
    quiet: Sequence[Stretch],
    false_alarm: float,
    noise: Noise | None = None,
    at: ArrayLike | None = None,
    offset: complex | None = None,
    most: int = 2**18,
) -> Sensitivity:
    """How often the detector of `scan` finds the `burst` once it is scaled down and added to `quiet` noise.

    The detector stays as designed for `snr_db`. `at` lists the SNRs to try, by default every 2 dB from
    14 dB below that to 8 dB above. About `most` samples of noise are used, and less of it is added
    where the burst brings noise of its own, so that the level stays the same.
    """
    x, noise, n = as_recording(x), check_noise(noise), BLOCK.count(n)
    design = Problem(signal, snr_db, noise).realise(detector, n, false_alarm=false_alarm)
    check_kind(design, x.iq)
    usual = np.unique(np.clip(snr_db + np.arange(-14, 9, 2), SNR_DB.low, SNR_DB.high))
    levels = np.array([SNR_DB.check(each) for each in real_array("at", usual if at is None else at).ravel()])
    if not 1 <= levels.size <= 200:
        raise ValueError(f"at must list 1 to 200 SNRs; got {levels.size:,}.")
    start, stop = checked_stretch("burst", burst, len(x))
    burst = start, min(stop, start + 2**20)
    quiet = without(checked_stretches("quiet", quiet, len(x)), [(start, stop)])
    offset = first_offset(x) if offset is None else offset
    still, loud = _rows(x, quiet, burst, design, offset, _MOST.count(most))
    own = measure_snr(x[burst[0] : burst[1]], noise, offset=offset)
    # The statistic is quadratic, so three evaluations give it for every mix of the two.
    scale = min(10 ** (-own / 20), 1)
    alone, signal_only, both = (
        scores(design, sums_of(design, rows))[0] for rows in (still, scale * loud, still + scale * loud)
    )
    rates = np.full((3, levels.size), np.nan)
    for place in np.flatnonzero(levels <= own):
        share = 10 ** ((levels[place] - own) / 20)
        a, b = share / scale, math.sqrt(max(1 - share**2, 0))
        hits = b * b * alone + a * b * (both - alone - signal_only) + a * a * signal_only >= design.threshold
        rates[:, place] = hits.mean(), *rate_interval(hits)
    frozen, nominal = detector.frozen_at(signal, snr_db, noise=noise), replace(noise, uncertainty_db=0.0)
    misses = [
        error_probabilities(signal, each, frozen, n, false_alarm=false_alarm, noise=nominal).log_miss
        for each in levels.tolist()
    ]
    measured, low, high = read_only(rates)
    return Sensitivity(read_only(levels), measured, low, high, read_only(-np.expm1(misses)), len(still), own)
