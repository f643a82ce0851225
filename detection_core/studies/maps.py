"""The best banded detector over many operating points: the smallest bandwidth, and maps."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._support.checks import BANDWIDTH, Floats, Range, as_list, flag, read_only
from .._support.messages import InputError
from .._support.shapes import Signals, SnrsDb
from ..asymptotic.batch import checked_scenarios
from ..design.banded import Tuned
from ..design.robust import Robust
from ..noise import Noise, check_noise
from ..problem.exponents import exponents_at
from ..signals.sets import KnownSignal, Scenario

_GOAL = Range("are", 0, 1)


class _Designer(NamedTuple):
    """What "the best banded detector" means in one call."""

    noise: Noise
    nonnegative: bool
    worst_case: bool

    def efficiencies(self, scenarios: list[Scenario], m: int) -> Floats:
        detector = Robust(m) if flag("worst_case", self.worst_case) else Tuned(m, self.nonnegative)
        scores = exponents_at(scenarios, True, detector, self.noise, self.worst_case)
        return np.where(scores.converged, scores.are, np.nan)


def _bandwidths(points: list[Scenario], goal: float, widest: int, designer: _Designer) -> Floats:
    short, enough, doubtful = (
        np.full(len(points), -1),
        np.full(len(points), widest + 1),
        np.zeros(len(points), bool),
    )
    while (open_ := enough - short > 1).any():  # The ARE never falls as m grows, so bisect.
        middle = np.where(open_, (short + enough) // 2, -1)
        m = int(middle.max())
        rows = np.flatnonzero(middle == m)
        are = designer.efficiencies([points[row] for row in rows], m)
        doubtful[rows] |= np.isnan(are)
        enough[rows[are >= goal]], short[rows[~(are >= goal)]] = m, m
    return np.where(doubtful, np.nan, np.where(enough > widest, np.inf, enough))


def smallest_bandwidth(
    signal: KnownSignal,
    snr_db: float,
    are: float,
    widest: int = 16,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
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
    worst_case : bool, default False
        Whether to use `Robust` at its worst noise level, rather than `Tuned` at the nominal one.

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
    found = float(
        bandwidth_map(signal, [snr_db], are, widest, nonnegative, noise=noise, worst_case=worst_case)[0, 0]
    )
    return int(found) if np.isfinite(found) else None


def _map_columns(
    signal: Signals, snr_db: SnrsDb, name: str, other: object
) -> list[tuple[list[Scenario], object]]:
    """Each column's points, with its value of the other argument."""
    signals, others = as_list("signal", signal), as_list(name, other)
    if signals and others and len(signals) != len(others):
        raise InputError(f"signal and {name} must be equally long when both are sequences.")
    count, levels = len(signals or others or [None]), as_list("snr_db", snr_db) or [snr_db]
    pairs = zip(signals or [signal] * count, others or [other] * count, strict=True)
    return [(checked_scenarios(each, levels)[0], value) for each, value in pairs]


def efficiency_map(
    signal: Signals,
    snr_db: Iterable[float],
    m: int | Iterable[int],
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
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
    worst_case : bool, default False
        Whether to use `Robust` at its worst noise level, rather than `Tuned` at the nominal one.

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
    columns, designer = (
        _map_columns(signal, snr_db, "m", m),
        _Designer(check_noise(noise), nonnegative, worst_case),
    )
    return read_only(
        np.array([designer.efficiencies(points, BANDWIDTH.count(each)) for points, each in columns]).T
    )


def bandwidth_map(
    signal: Signals,
    snr_db: Iterable[float],
    are: SnrsDb,
    widest: int = 16,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
    worst_case: bool = False,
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
    worst_case : bool, default False
        Whether to use `Robust` at its worst noise level, rather than `Tuned` at the nominal one.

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
    columns, widest = _map_columns(signal, snr_db, "are", are), BANDWIDTH.count(widest)
    designer = _Designer(check_noise(noise), nonnegative, worst_case)
    return read_only(
        np.array([_bandwidths(points, _GOAL.check(each), widest, designer) for points, each in columns]).T
    )
