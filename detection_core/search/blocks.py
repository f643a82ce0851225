"""Cutting whitened samples into blocks, and scoring each."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._support.checks import Floats, shown
from .._support.messages import InputError
from ..estimation.whitening import lag_sums, powers
from ..files.formats.storage import Values
from ..finite.statistic import Realisation
from .events import Levels
from .hourly import BLOCK

# Sums over longer blocks are taken in double precision, since the ratio detector's terms cancel.
_LONGEST_SINGLE = 4096


def check_realisation(realisation: Realisation) -> Realisation:
    if not isinstance(realisation, Realisation):
        raise InputError(
            f"realisation must come from Problem.realise or a saved design; got {shown(realisation)}."
        )
    if BLOCK.check(realisation.n) == 1 and not realisation.threshold:
        raise InputError("A ratio detector compares neighbours, so its blocks need at least 2 samples.")
    return realisation


def check_kind(realisation: Realisation, iq: bool) -> None:
    """A threshold for real samples is wrong for I/Q ones, and the reverse."""
    if iq and not realisation.iq:
        raise InputError(
            "The samples are I/Q and the detector is for real ones. Give its signal as IQ(signal, centre)."
        )
    if realisation.iq and not iq:
        raise InputError(
            "The samples are real and the detector is for I/Q ones. Design it for a real signal."
        )


def block_sums(realisation: Realisation, blocks: Values) -> Values:
    """The part of scoring that reads the samples: the energy of each block, in the first row, and then its
    lag sums or, for the optimal detector, its statistic.
    """
    b = realisation.coefficients
    if b is None or realisation.n > _LONGEST_SINGLE:
        blocks = blocks.astype(np.result_type(blocks, float))
    with np.errstate(all="ignore"):
        if b is not None:
            return lag_sums(blocks, min(len(b), realisation.n) - 1)
        sums = np.stack([powers(blocks), np.full(len(blocks), np.nan)])
        if (whole := sums[0] < 1e150).any():
            sums[1, whole] = realisation.statistic(blocks[whole])
        return sums


def scores(realisation: Realisation, sums: Values, rounding: float) -> tuple[Floats, Levels]:
    """The statistic and the level of each block, which are NaN where a sample was."""
    if (b := realisation.coefficients) is None:
        return finalise_scores(realisation, sums[1].real.astype(float), sums[0].real, rounding)
    with np.errstate(all="ignore"):
        statistic = b[0].real * sums[0].real.astype(float)
        for weight, row in zip(2 * b[1:], sums[1:], strict=False):
            statistic += weight.real * row.real - weight.imag * row.imag
    return finalise_scores(realisation, statistic, sums[0].real, rounding)


def finalise_scores(
    realisation: Realisation, statistic: Floats, energy: Values, rounding: float
) -> tuple[Floats, Levels]:
    """The statistic and the level. A block that overflowed is not scored, nor a ratio of zeros.

    A ratio detector ignores the level, so it would judge a block by one or two stray quantisation steps.
    It therefore takes no block for quieter than the whitened `rounding` error, if that is given.
    """
    if rounding and not realisation.threshold and realisation.coefficients is not None:
        shortfall = np.maximum(rounding * realisation.n - energy.real.astype(float), 0)
        statistic += min(realisation.coefficients[0].real, 0) * shortfall
        statistic[np.isinf(statistic)] = np.nan
    else:
        statistic[np.isinf(statistic) | ((energy == 0) & (realisation.threshold == 0))] = np.nan
    with np.errstate(over="ignore"):
        return statistic, (energy / realisation.n).astype(np.float32)


class BlockCutter:
    """Cuts a stream of arrays into rows of n."""

    def __init__(self, n: int) -> None:
        self._n, self._held = n, 0
        self._waiting: list[Values] = []

    def rows(self, pieces: Iterable[Values]) -> Iterator[Values]:
        for piece in pieces:
            self._waiting.append(piece)
            self._held += piece.size
            if self._held >= self._n:
                y, self._held = (
                    np.concatenate(self._waiting) if len(self._waiting) > 1 else piece,
                    self._held % self._n,
                )
                self._waiting = [y[-self._held :]] if self._held else []
                yield y[: y.size - self._held].reshape(-1, self._n)
