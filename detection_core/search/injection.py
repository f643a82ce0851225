"""How weak a signal would be found: the marked signal, added to the recording's own noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._support.checks import SNR_DB, Floats, Range, Samples, read_only, real_array
from .._support.messages import InputError
from ..detectors import Detector
from ..estimation.faults import rounding_power, usual_offset, usual_step
from ..estimation.fitting import fit_noise, measure_snr
from ..files.recording import Recording, Stretch, as_recording, checked_stretch
from ..finite.statistic import Realisation
from ..noise import Noise, check_noise
from ..problem import Problem
from ..signals import Signal
from .hourly import BLOCK
from .quiet import rate_interval, whitened_stretches
from .scanning import block_sums, check_kind, checked_stretches, real_rows, scores
from .stretches import longest, without

_MOST = Range("most", 1, 2**24, whole=True)


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """How often a detector finds a signal at each SNR, as `sensitivity` measures it.

    Attributes
    ----------
    snr_db : ndarray
        The SNRs that were tried, in dB.
    measured : ndarray
        The share of blocks in which the signal was found. It is NaN above `burst_snr_db`.
    low, high : ndarray
        A 95 % interval for that share.
    predicted : ndarray
        The exact detection rate for the Gaussian models, at the noise's nominal level.
    trials : int
        The number of blocks at each SNR.
    burst_snr_db : float
        The SNR of the marked signal itself, in dB.
    """

    snr_db: Floats
    measured: Floats
    low: Floats
    high: Floats
    predicted: Floats
    trials: int
    burst_snr_db: float

    def weakest(self, rate: float = 0.9) -> float | None:
        """The weakest signal that is found at a given rate.

        Parameters
        ----------
        rate : float, default 0.9
            The detection rate, from 0 to 1.

        Returns
        -------
        float or None
            The SNR in dB at which the measured rate rises through `rate`, or None if that is off the curve.

        Raises
        ------
        InputError
            If `rate` is out of range.
        """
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
        raise InputError(
            f"No quiet stretch holds a block: that takes {n + taps.size - 1:,} samples without a gap."
        )
    y = np.concatenate([still[0, :0], *whitened_stretches(x, [burst], taps, offset, 2**20, n)])
    gaps = np.r_[0, np.cumsum(np.isnan(y))]
    if not (starts := np.flatnonzero(gaps[n:] == gaps[:-n])).size:
        raise InputError(f"The burst holds no block: that takes {n + taps.size - 1:,} samples without a gap.")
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
    quick: bool = False,
) -> Sensitivity:
    """Measure how weak a copy of a burst the detector would find, in the recording's own noise.

    The burst is scaled down and added to quiet noise. Less of that noise is added where the burst brings
    noise of its own, so that the level stays the same.

    Parameters
    ----------
    x : Recording or array_like
        Real or I/Q samples.
    signal : Signal
        The signal that the detector looks for.
    snr_db : float
        The SNR that the detector is designed for, in dB. The design is the same at every SNR tried.
    detector : Detector
        As in `scan`.
    n : int
        Samples in a block, from 1 to 10⁶.
    burst : (int, int)
        The stretch that holds the signal, as (start, stop) in samples. Up to 2²⁰ samples are used.
    quiet : sequence of (int, int)
        Stretches of noise alone.
    false_alarm : float
        The false-alarm rate for each block.
    noise : Noise, optional
        The noise. By default it is fitted on the longest of the quiet stretches.
    at : array_like, optional
        1 to 200 SNRs to try, in dB. The default is every 2 dB from 14 dB below `snr_db` to 8 dB above.
    offset : complex, optional
        The DC offset, as in `scan`.
    most : int, default 2**18
        About how many samples of noise to use, up to 2²⁴.
    quick : bool, default False
        Predict only as finely as a plot can show, to about 0.001. For long blocks of a narrow signal, that
        takes a second where the exact prediction can take minutes.

    Returns
    -------
    Sensitivity
        The measured and the predicted detection rate at each SNR.

    Raises
    ------
    InputError
        If an argument is out of range, or the burst or the quiet holds no whole block.

    Examples
    --------
    >>> from detection_core import GaussMarkov, Simple
    >>> from detection_core.recordings import sensitivity
    >>> x = np.random.default_rng(0).normal(size=100_000)
    >>> x[80_000:] *= 10
    >>> where = {"burst": (80_000, 100_000), "quiet": [(0, 80_000)]}
    >>> curve = sensitivity(x, GaussMarkov(0), 0, Simple(), 64, false_alarm=0.01, **where)
    >>> round(curve.weakest(0.9))
    -1
    """
    x, n = as_recording(x), BLOCK.count(n)
    start, stop = checked_stretch("burst", burst, len(x))
    burst = start, min(stop, start + 2**20)
    quiet = without(checked_stretches("quiet", quiet, len(x)), [(start, stop)])
    if noise is None and quiet:
        noise = fit_noise(x.part(*longest(quiet)))
    noise = check_noise(noise)
    design = Problem(signal, snr_db, noise).realise(detector, n, false_alarm=false_alarm)
    check_kind(design, x.iq)
    usual = np.unique(np.clip(snr_db + np.arange(-14, 9, 2), SNR_DB.low, SNR_DB.high))
    levels = np.array([SNR_DB.check(each) for each in real_array("at", usual if at is None else at).ravel()])
    if not 1 <= levels.size <= 200:
        raise InputError(f"at must list 1 to 200 SNRs; got {levels.size:,}.")
    offset = usual_offset(x) if offset is None else offset
    still, loud = _rows(x, quiet, burst, design, offset, _MOST.count(most))
    own = measure_snr(x[burst[0] : burst[1]], noise, offset=offset)
    # The sums are quadratic, so three evaluations give them for every mix of the two.
    scale = min(10 ** (-own / 20), 1)
    sums = [real_rows(block_sums(design, rows)) for rows in (still, scale * loud, still + scale * loud)]
    alone, signal_only, both = np.nan_to_num(np.array(sums, float))
    rounding = rounding_power(usual_step(x), design.taps, x.iq)
    rates = np.full((3, levels.size), np.nan)
    for place in np.flatnonzero(levels <= own):
        share = 10 ** ((levels[place] - own) / 20)
        a, b = share / scale, math.sqrt(max(1 - share**2, 0))
        mixed = b * b * alone + a * b * (both - alone - signal_only) + a * a * signal_only
        hits = scores(design, mixed, rounding)[0] >= design.threshold
        rates[:, place] = hits.mean(), *rate_interval(hits)
    frozen, nominal = detector.frozen_at(signal, snr_db, noise=noise), replace(noise, uncertainty_db=0.0)
    problems = (Problem(signal, each, nominal) for each in levels.tolist())
    misses = [
        each.performance(frozen, false_alarm=false_alarm, quick=quick).at(n).log_miss for each in problems
    ]
    measured, low, high = read_only(rates)
    return Sensitivity(read_only(levels), measured, low, high, read_only(-np.expm1(misses)), len(still), own)
