"""The best banded detector over many operating points: the smallest bandwidth, and maps."""

from collections.abc import Iterable

import numpy as np

from .._numerics.batch import as_list, checked_points, whiten_points
from .._numerics.scoring import exponent_fields
from .._support.checks import BANDWIDTH, Floats, Range, read_only
from .._support.shapes import Signals, SnrsDb
from ..design.banded import Tuned
from ..noise import Noise, check_noise
from ..signals.base import Point, Signal

_GOAL = Range("are", 0, 1)


def _efficiencies(points: list[Point], m: int, nonnegative: bool) -> Floats:
    scores = exponent_fields(Tuned(m, nonnegative)._columns(points), True)
    return np.where(scores["converged"], scores["are"], np.nan)


def _bandwidths(points: list[Point], goal: float, widest: int, nonnegative: bool) -> Floats:
    short, enough, doubtful = (
        np.full(len(points), -1),
        np.full(len(points), widest + 1),
        np.zeros(len(points), bool),
    )
    while (open_ := enough - short > 1).any():  # The ARE never falls as m grows, so bisect.
        middle = np.where(open_, (short + enough) // 2, -1)
        m = int(middle.max())
        rows = np.flatnonzero(middle == m)
        are = _efficiencies([points[row] for row in rows], m, nonnegative)
        doubtful[rows] |= np.isnan(are)
        enough[rows[are >= goal]], short[rows[~(are >= goal)]] = m, m
    return np.where(doubtful, np.nan, np.where(enough > widest, np.inf, enough))


def smallest_bandwidth(
    signal: Signal,
    snr_db: float,
    are: float,
    widest: int = 16,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
) -> int | None:
    """The least m at which the best banded detector reaches this ARE, or None if no m up to `widest` does."""
    found = float(bandwidth_map(signal, [snr_db], are, widest, nonnegative, noise=noise)[0, 0])
    return int(found) if np.isfinite(found) else None


def _columns(
    signal: Signals, snr_db: SnrsDb, noise: Noise | None, name: str, other: object
) -> list[tuple[list[Point], object]]:
    """Each column's points, with its value of the other argument."""
    signals, others = as_list("signal", signal), as_list(name, other)
    if signals and others and len(signals) != len(others):
        raise ValueError(f"signal and {name} must be equally long when both are sequences.")
    count, levels = len(signals or others or [None]), as_list("snr_db", snr_db) or [snr_db]
    pairs = zip(signals or [signal] * count, others or [other] * count, strict=True)
    return [
        (whiten_points(checked_points(each, levels)[0], check_noise(noise)), value) for each, value in pairs
    ]


def efficiency_map(
    signal: Signals,
    snr_db: Iterable[float],
    m: int | Iterable[int],
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
) -> Floats:
    """The best banded detector's ARE, with a row for each SNR and a column for each signal or each m.

    It is NaN where a solver fell short.
    """
    columns = _columns(signal, snr_db, noise, "m", m)
    return read_only(
        np.array([_efficiencies(points, BANDWIDTH.count(each), nonnegative) for points, each in columns]).T
    )


def bandwidth_map(
    signal: Signals,
    snr_db: Iterable[float],
    are: SnrsDb,
    widest: int = 16,
    nonnegative: bool = True,
    *,
    noise: Noise | None = None,
) -> Floats:
    """The least m that reaches `are`, with a row for each SNR and a column for each signal or each ARE.

    It is infinite where no m up to `widest` is enough, and NaN where a solver fell short.
    """
    columns, widest = _columns(signal, snr_db, noise, "are", are), BANDWIDTH.count(widest)
    return read_only(
        np.array([_bandwidths(points, _GOAL.check(each), widest, nonnegative) for points, each in columns]).T
    )
