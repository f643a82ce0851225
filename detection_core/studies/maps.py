"""The best banded detector over many operating points: the smallest bandwidth, and maps."""

from collections.abc import Iterable

import numpy as np

from .._support.checks import BANDWIDTH, Floats, Integers, Range, as_list, read_only
from .._support.messages import InputError
from ..design.banded import best_banded
from ..exponents import Criterion, Signals, SnrsDb, Sweep
from ..noise import Noise
from ..signals.sets import KnownSignal

_GOAL = Range("are", 0, 1)


def _efficiencies(sweep: Sweep, lags: Integers, nonnegative: bool) -> Floats:
    """The ARE at each point with its own number of lags, or NaN where that is negative."""
    are = np.full(lags.size, np.nan)
    for m in np.unique(lags[lags >= 0]).tolist():
        part = sweep.take(rows := np.flatnonzero(lags == m))
        (scores,) = part.exponents([best_banded(part, m, nonnegative)])
        are[rows] = np.where(scores.converged, scores.are, np.nan)
    return are


def _map_points(
    signal: Signals, snr_db: SnrsDb, other: object, allowed: Range, *options: object
) -> tuple[Sweep, Floats]:
    """All the points of a map, row by row, and in the map's shape their values of the `other` argument."""
    signals, others = as_list("signal", signal), as_list(allowed.name, other)
    if signals and others and len(signals) != len(others):
        raise InputError(f"signal and {allowed.name} must be equally long when both are sequences.")
    count, levels = len(signals or others or [None]), as_list("snr_db", snr_db) or [snr_db]
    sweep = Sweep.of(
        (signals or [signal] * count) * len(levels), [x for x in levels for _ in range(count)], *options
    )
    return sweep, np.tile([allowed.check(each) for each in others or [other] * count], (len(levels), 1))


def smallest_bandwidth(
    signal: KnownSignal,
    snr_db: float,
    are: float,
    widest: int = 16,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
) -> int | None:
    """The fewest lags with which the best banded detector reaches an efficiency.

    Parameters
    ----------
    signal : Signal or AnyOf
        The signal, or a set of them. The result for a set is that of its worst member.
    snr_db : float
        The signal's power over the noise's, from −40 to 80 dB.
    are : float
        The asymptotic relative efficiency to reach, from 0 to 1.
    widest : int, default 16
        The greatest m to try, from 0 to 64.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default True
        Whether to use `Robust`, in the worst case, if anything is uncertain. False uses `Tuned` in nominal
        noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, or only misses at a fixed false-alarm rate.

    Returns
    -------
    int or None
        The least m, or None if no m up to `widest` is enough.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov
    >>> from detection_core.studies import smallest_bandwidth
    >>> smallest_bandwidth(GaussMarkov(0.9), 0, are=0.95)
    2
    """
    found = bandwidth_map(
        signal, [snr_db], are, widest, nonnegative, noise=noise, worst_case=worst_case, criterion=criterion
    )[0, 0]
    return int(found) if np.isfinite(found) else None


def efficiency_map(
    signal: Signals,
    snr_db: Iterable[float],
    m: int | Iterable[int],
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
) -> Floats:
    """The best banded detector's asymptotic relative efficiency, over SNRs and over signals or lags.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each column.
    snr_db : iterable of float
        The SNR of each row, from −40 to 80 dB.
    m : int or iterable of int
        The number of lags, from 0 to 64, or one for each column.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default True
        Whether to use `Robust`, in the worst case, if anything is uncertain. False uses `Tuned` in nominal
        noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, or only misses at a fixed false-alarm rate.

    Returns
    -------
    ndarray
        A row for each SNR, and a column for each signal or each m. It is NaN where a solver fell short.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov
    >>> from detection_core.studies import efficiency_map
    >>> efficiency_map(GaussMarkov(0.9), [0], m=[1, 2]).round(3)
    array([[0.865, 0.951]])
    """
    sweep, lags = _map_points(signal, snr_db, m, BANDWIDTH, noise, worst_case, criterion)
    return read_only(_efficiencies(sweep, lags.astype(int).ravel(), nonnegative).reshape(lags.shape))


def bandwidth_map(
    signal: Signals,
    snr_db: Iterable[float],
    are: SnrsDb,
    widest: int = 16,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = True,
    criterion: Criterion = "average",
) -> Floats:
    """The fewest lags that reach an efficiency, over SNRs and over signals or efficiencies.

    Parameters
    ----------
    signal : Signal, AnyOf or a sequence of them
        The signal, or one for each column.
    snr_db : iterable of float
        The SNR of each row, from −40 to 80 dB.
    are : float or iterable of float
        The asymptotic relative efficiency to reach, from 0 to 1, or one for each column.
    widest : int, default 16
        The greatest m to try, from 0 to 64.
    nonnegative : bool, default True
        Whether the tuned symbol g(ω) must be at least 0 at every frequency, as in the paper.
    noise : Noise, optional
        The default is white, with a known variance of 1.
    worst_case : bool, default True
        Whether to use `Robust`, in the worst case, if anything is uncertain. False uses `Tuned` in nominal
        noise.
    criterion : {"average", "false_alarm"}, default "average"
        Whether both errors are to fall, or only misses at a fixed false-alarm rate.

    Returns
    -------
    ndarray
        The least m, with a row for each SNR, and a column for each signal or each efficiency. It is infinite
        where no m up to `widest` is enough, and NaN where a solver fell short.

    Raises
    ------
    InputError
        If an argument is out of range, or the signal, the detector and the noise do not suit each other.

    Examples
    --------
    >>> from detection_core import GaussMarkov
    >>> from detection_core.studies import bandwidth_map
    >>> bandwidth_map(GaussMarkov(0.9), [0], are=[0.8, 0.95])
    array([[1., 2.]])
    """
    sweep, goals = _map_points(signal, snr_db, are, _GOAL, noise, worst_case, criterion)
    widest, doubtful = BANDWIDTH.count(widest), np.zeros(goals.shape, bool)
    short, enough = np.full(goals.shape, -1), np.full(goals.shape, widest + 1)
    while (open_ := enough - short > 1).any():  # The ARE never falls as m grows, so bisect.
        middle = np.where(open_, (short + enough) // 2, -1)
        found = _efficiencies(sweep, middle.ravel(), nonnegative).reshape(goals.shape)
        doubtful |= open_ & np.isnan(found)
        enough = np.where(found >= goals, middle, enough)
        short = np.where(open_ & ~(found >= goals), middle, short)
    return read_only(np.where(doubtful, np.nan, np.where(enough > widest, np.inf, enough)))
