"""A first guess at where a recording is quiet, and where it holds a signal.

Picking the quietest samples would bias the noise's level down. So the margins here are wide: a cell is
ruled out only for what noise would never do, and what remains counts only in long stretches.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainccinv

from .._support.checks import Flags, Floats
from .._support.messages import InputError, Message, ReadWarning
from ..estimation.faults import covering, gaps_in, rounding_power, runs_of, usual_offset, usual_step
from ..estimation.periodograms import mean_power
from ..estimation.whitening import powers
from ..files.recording import Recording, Stretch, as_recording

_FEWEST_SAMPLES = 1024
# A long recording is searched this many samples at a time, until a burst turns up.
_SECTION = 2**25
_LONGEST_FITTED = 2**18
_BANDS = 16
_FEWEST_CELLS = 4
# Cells are judged alone and in groups, for weak signals. Each pair is (cells, the rise always forgiven).
_SCALES = ((1, 2.0), (8, 1.6), (32, 1.45))
_CHANCE = 1e-7


@dataclass(frozen=True, repr=False)
class Stretches:
    """What `propose_stretches` proposes. Each stretch is (start, stop) in samples.

    Attributes
    ----------
    noise : (int, int)
        The stretch to fit the noise on.
    signal : (int, int) or None
        The strong part of the longest burst, or None if nothing stands out from the noise.
    quiet : tuple of (int, int)
        The rest of the noise, on which false alarms can be counted.
    """

    noise: Stretch
    signal: Stretch | None
    quiet: tuple[Stretch, ...]

    def __repr__(self) -> str:
        held = sum(stop - start for start, stop in self.quiet)
        return (
            f"Stretches(noise={self.noise}, signal={self.signal}, {held:,} samples in {len(self.quiet)} "
            "other quiet)"
        )

    def apart_from(self, *marked: Stretch) -> tuple[Stretch, ...]:
        """All the quiet stretches, `noise` too, less the ones given.

        Parameters
        ----------
        *marked : (int, int)
            Stretches to leave out, such as those that you fitted on.

        Returns
        -------
        tuple of (int, int)
            Quiet noise that those fits have not seen.
        """
        return without(united([self.noise, *self.quiet]), marked)


def united(stretches: Sequence[Stretch]) -> list[Stretch]:
    """The same samples, as stretches in order that do not touch."""
    whole: list[Stretch] = []
    for start, stop in sorted(stretches):
        if whole and start <= whole[-1][1]:
            start, stop = whole[-1][0], max(whole.pop()[1], stop)
        whole.append((start, stop))
    return whole


def without(stretches: Sequence[Stretch], removed: Sequence[Stretch]) -> tuple[Stretch, ...]:
    for low, high in removed:
        sides = (((start, min(stop, low)), (max(start, high), stop)) for start, stop in stretches)
        stretches = [(start, stop) for pair in sides for start, stop in pair if start < stop]
    return tuple(stretches)


class _Section(NamedTuple):
    """Cells of a recording, from sample `start`.

    `profile` has each cell's power, and then its power in each band. It is NaN where the cell has a gap.
    `varies` tells which cells are not constant.
    """

    start: int
    profile: Floats
    varies: Flags

    @property
    def usable(self) -> Flags:
        return np.isfinite(self.profile).all(axis=1) & (self.profile[:, 0] > 0)


def _sections(x: Recording, cell: int) -> Iterator[_Section]:
    offset, step, end = usual_offset(x), usual_step(x), len(x) // cell * cell
    for start in range(0, end, _SECTION):
        rows, varies = [], []
        for at in range(start, min(start + _SECTION, end), 2**16):
            samples = x[at : min(at + 2**16, end)]
            with np.errstate(all="ignore"):
                cells = (samples - offset).reshape(-1, cell)
                rows.append(np.c_[powers(cells) / cell, mean_power(cells.reshape(len(cells), -1, _BANDS))])
            varies.append((cells != cells[:, :1]).any(axis=1) if step else np.ones(len(cells), bool))
            if (gaps := gaps_in(samples, step > 0)) is not None:
                rows[-1][gaps.reshape(-1, cell).any(axis=1)] = np.nan
        # Noise under one step comes as rare single steps, which the rounding error keeps from standing out.
        rounding = rounding_power(step, np.ones(1), x.iq)
        yield _Section(start, np.concatenate(rows) + rounding, np.concatenate(varies))


def _loud(profile: Floats, usable: Flags, cell: int, iq: bool) -> Flags:
    """Which cells rise over the floor, in all or in some band."""
    from scipy.ndimage import label, uniform_filter1d

    # Real samples have half the degrees of freedom, in all and in the bands at both ends.
    terms = np.r_[cell / 2, np.full(profile.shape[1] - 1, cell / _BANDS)]
    terms[[0, 1, -1]] /= 1 if iq else 2
    # The first floor is that of the cells whose bands are on the whole about as quiet as the quietest.
    levels = np.log(np.maximum(profile[:, 1:], 1e-300)).mean(axis=1)
    slack = math.log(1.5) + 6 / math.sqrt(terms[0])
    floor = np.median(profile[usable & (levels <= np.quantile(levels[usable], 0.05) + slack)], axis=0)
    # Coloured noise has fewer in all.
    terms[0] /= np.mean((floor[1:] / floor[1:].mean()) ** 2)
    for _ in range(2):
        loud = np.zeros(len(profile), bool)
        for size, forgiven in _SCALES:
            limit = floor * np.maximum(gammainccinv(size * terms, _CHANCE) / (size * terms), forgiven)
            # A cell that is ruled out counts for less than the limit, so that a burst does not spread.
            counted = np.where(loud[:, None], np.minimum(profile, floor + 0.9 * (limit - floor)), profile)
            sums = np.cumsum(np.r_[[0 * floor], np.where(usable[:, None], counted, floor)], axis=0)
            firsts = np.flatnonzero((sums[size:] - sums[:-size] > size * limit).any(axis=1))
            loud |= covering(firsts, firsts + size, loud.size) & usable
        # A burst near the limits is caught only in places. It goes on for as long as some band stays raised.
        rises = np.minimum(np.where(usable[:, None], profile / np.maximum(floor, 1e-300), 1), 1.6)
        runs = label((usable & (uniform_filter1d(rises, 5, axis=0) > 1.3).any(axis=1)) | loud)[0]
        loud = np.isin(runs, runs[loud])
        if np.count_nonzero(usable & ~loud) >= _FEWEST_CELLS:
            floor = profile[usable & ~loud].mean(axis=0)
    return loud


def _inner(flags: Flags, cell: int, fewest: int) -> list[Stretch]:
    """The long runs, less the cell at each end that may hold the edge of a burst."""
    starts, stops = runs_of(flags)
    starts, stops = starts + (starts > 0), stops - (stops < flags.size)
    return [
        (a * cell, b * cell) for a, b in zip(starts.tolist(), stops.tolist(), strict=True) if b - a >= fewest
    ]


def _burst(profile: Floats, loud: Flags, quiet: Flags, cell: int) -> Stretch | None:
    """The strong part of the longest run of loud cells."""
    if not loud.any():
        return None
    starts, stops = runs_of(loud)
    longest = int(np.argmax(stops - starts))
    first, floor = int(starts[longest]), np.maximum(np.median(profile[quiet], axis=0), 1e-300)
    rises = profile[first : stops[longest]] / floor - 1
    rise = rises[:, rises.mean(axis=0).argmax()]
    # The stretch with the most power over a third of the usual: weak edges go, and a short dip stays.
    gains = np.r_[0, np.cumsum(np.minimum(rise / max(np.quantile(rise, 0.75), 1e-300), 1) - 1 / 3)]
    stop = int(np.argmax(gains - np.minimum.accumulate(gains)))
    start = int(np.argmin(gains[: stop + 1]))
    start, stop = (start + 1, stop - 1) if stop - start > 4 else (start, max(stop, start + 1))
    return (first + start) * cell, (first + start) * cell + min((stop - start) * cell, _LONGEST_FITTED)


def _unannotated(x: Recording, calm: Flags, start: int, cell: int) -> Flags:
    """The calm cells that none of the file's annotations covers."""
    marks = np.array([(each.start, each.stop) for each in x.annotations], np.int64).reshape(-1, 2) - start
    # One that lasts for most of the recording, as a steady carrier's does, says nothing of the quiet.
    marks = marks[4 * (marks[:, 1] - marks[:, 0]) < 3 * len(x)]
    unmarked = calm & ~covering(marks[:, 0] // cell, -(-marks[:, 1] // cell), calm.size)
    # Annotations that cover nearly all the quiet describe the recording, and no signal in it.
    return unmarked if 4 * unmarked.sum() > calm.sum() else calm


def _proposed(x: Recording, section: _Section, loud: Flags, cell: int) -> Stretches:
    """The stretches in one section."""
    calm, first = section.usable & ~loud, section.start
    quiet = _inner(_unannotated(x, calm, first, cell), cell, _FEWEST_CELLS)
    if not quiet:
        raise InputError(
            f"No steady, quiet stretch of {(_FEWEST_CELLS + 2) * cell:,} samples was found. Mark the noise "
            "yourself."
        )
    start, stop = max(quiet, key=lambda each: section.varies[each[0] // cell : each[1] // cell].sum())
    start += cell * int(section.varies[start // cell : stop // cell].argmax())
    half = sum(b - a for a, b in quiet) // 2
    noise = first + start, first + start + min(stop - start, half, _LONGEST_FITTED)
    burst = _shifted(_burst(section.profile, loud, calm, cell), first)
    return Stretches(noise, burst, without([(first + a, first + b) for a, b in quiet], [noise]))


def _shifted(stretch: Stretch | None, by: int) -> Stretch | None:
    return None if stretch is None else (stretch[0] + by, stretch[1] + by)


def _later_burst(noise: Floats, sections: Iterator[_Section], cell: int, iq: bool) -> Stretch | None:
    """The burst of the first section that has one. Each is judged beside these cells of `noise`."""
    for section in sections:
        both = section._replace(profile=np.r_[noise, section.profile])
        loud = _loud(both.profile, both.usable, cell, iq)
        calm = both.usable & ~loud
        if burst := _burst(both.profile, loud & (np.arange(loud.size) >= len(noise)), calm, cell):
            return _shifted(burst, section.start - len(noise) * cell)
    return None


def _warn_of_silence(x: Recording, section: _Section, cell: int) -> None:
    """If the noise rounds to nothing at all, its zeros pass for gaps, and only signals are left."""
    gaps = np.flatnonzero(~section.usable)
    if 4 * gaps.size > len(section.profile):
        middle = section.start + int(gaps[gaps.size // 2]) * cell
        if (x[middle : middle + cell] == 0).any():
            text = (
                f"{100 * gaps.size / len(section.profile):.0f} % of the recording has runs of exact zeros, "
                "which were taken for gaps. If a squelch or a very low gain made them, there is no noise to "
                "fit, and what is proposed as noise is a signal."
            )
            warnings.warn(Message("silence-taken-for-gaps", text), ReadWarning, stacklevel=3)


def propose_stretches(x: Recording | ArrayLike) -> Stretches:
    """Propose a stretch of noise to fit, a stretch of signal, and other quiet stretches.

    It looks for rises in power, over the whole band and in 16 parts of it, and keeps the noise clear of
    gaps and of the file's annotations. A signal that never stops passes for noise. The stretches come
    from the first 2²⁵ samples. If those hold no burst, the search for one goes on to the end.

    Parameters
    ----------
    x : Recording or array_like
        At least 1,024 real or I/Q samples.

    Returns
    -------
    Stretches
        The proposal.

    Raises
    ------
    InputError
        If the recording is too short, or no part of it is quiet.

    Warns
    -----
    ReadWarning
        If much of the recording is exact zeros, so that it may have no noise to fit.

    Examples
    --------
    >>> from detection_core.recordings import propose_stretches
    >>> x = np.random.default_rng(0).normal(size=40_000)
    >>> x[30_000:34_000] *= 5
    >>> start, stop = propose_stretches(x).signal
    >>> 30_000 <= start < stop <= 34_000
    True
    """
    x = as_recording(x)
    if len(x) < _FEWEST_SAMPLES:
        raise InputError(
            f"Telling noise from signal takes at least {_FEWEST_SAMPLES:,} samples; got {len(x):,}."
        )
    cell = int(np.clip(1 << (len(x) // 256).bit_length() - 1, 64, 1024))
    sections = _sections(x, cell)
    first = next((section for section in sections if section.usable.any()), None)
    if first is None:
        raise InputError("The recording has no noise to fit: it is constant, or gaps run all through it.")
    _warn_of_silence(x, first, cell)
    proposed = _proposed(x, first, _loud(first.profile, first.usable, cell, x.iq), cell)
    if proposed.signal is not None:
        return proposed
    return replace(proposed, signal=_later_burst(first.profile[first.usable][-4096:], sections, cell, x.iq))
