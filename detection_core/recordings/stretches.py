"""A first guess at where a recording is quiet, and where it holds a signal.

Picking the quietest samples would bias the noise's level down. So the margins here are wide: a cell is
ruled out only for what noise would never do, and what remains counts only in long stretches.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import label, uniform_filter1d
from scipy.special import gammainccinv

from .._support.checks import Flags, Floats
from .faults import covering, gaps_in, runs_of, usual_offset
from .periodograms import mean_power
from .recording import Recording, Stretch, as_recording
from .whitening import powers

_FEWEST_SAMPLES = 1024
_MOST_SEARCHED = 2**25
_LONGEST_FITTED = 2**18
_BANDS = 16
_FEWEST_CELLS = 4
# Cells are judged alone and in groups, for weak signals. Each pair is (cells, the rise always forgiven).
_SCALES = ((1, 2.0), (8, 1.6), (32, 1.45))
_CHANCE = 1e-7


@dataclass(frozen=True, repr=False)
class Stretches:
    """Each stretch is (start, stop) in samples. `noise` is to be fitted, and `quiet` is the rest of the
    noise.

    `signal` is the longest burst, or None if nothing stands out from the noise.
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
        """All the quiet stretches, `noise` too, less these: what a fit to a user's own marks has not seen."""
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


def _profile(x: Recording, cell: int, count: int) -> Floats:
    """For each cell its power, and then its power in each band. NaN where it has a gap."""
    offset, rows, step = usual_offset(x), [], 2**16 // cell
    for at in range(0, count, step):
        samples = x[at * cell : min(at + step, count) * cell]
        with np.errstate(all="ignore"):
            cells = (samples - offset).reshape(-1, cell)
            rows.append(np.c_[powers(cells) / cell, mean_power(cells.reshape(len(cells), -1, _BANDS))])
        if (gaps := gaps_in(samples)) is not None:
            rows[-1][gaps.reshape(-1, cell).any(axis=1)] = np.nan
    return np.concatenate(rows)


def _loud(profile: Floats, usable: Flags, cell: int, iq: bool) -> Flags:
    """Which cells rise over the floor, in all or in some band."""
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


def propose_stretches(x: Recording | ArrayLike) -> Stretches:
    """A noise stretch, a signal stretch, and other quiet stretches, from the first 2²⁵ samples.

    It looks for rises in power, in all and in 16 bands, and keeps the noise clear of gaps and of the
    file's annotations. A signal that never stops passes for noise. A ValueError if nothing is quiet.
    """
    x = as_recording(x)
    if len(x) < _FEWEST_SAMPLES:
        raise ValueError(
            f"Telling noise from signal takes at least {_FEWEST_SAMPLES:,} samples; got {len(x):,}."
        )
    cell = int(np.clip(1 << (len(x) // 256).bit_length() - 1, 64, 1024))
    profile = _profile(x, cell, min(len(x), _MOST_SEARCHED) // cell)
    usable = np.isfinite(profile).all(axis=1) & (profile[:, 0] > 0)
    if not usable.any():
        raise ValueError("The recording has no noise to fit: it is constant, or gaps run all through it.")
    loud = _loud(profile, usable, cell, x.iq)
    calm = usable & ~loud
    marks = np.array([(each.start, each.stop) for each in x.annotations], np.int64).reshape(-1, 2)
    # One that lasts for most of the recording, as a steady carrier's does, says nothing of the quiet.
    marks = marks[4 * (marks[:, 1] - marks[:, 0]) < 3 * len(x)]
    unmarked = calm & ~covering(marks[:, 0] // cell, -(-marks[:, 1] // cell), calm.size)
    # Annotations that cover nearly all the quiet describe the recording, and no signal in it.
    quiet = _inner(unmarked if 4 * unmarked.sum() > calm.sum() else calm, cell, _FEWEST_CELLS)
    if not quiet:
        raise ValueError(
            f"No steady, quiet stretch of {(_FEWEST_CELLS + 2) * cell:,} samples was found. Mark the noise "
            "yourself."
        )
    start, stop = max(quiet, key=lambda stretch: stretch[1] - stretch[0])
    half = sum(b - a for a, b in quiet) // 2
    noise = start, start + min(stop - start, half, _LONGEST_FITTED)
    return Stretches(noise, _burst(profile, loud, calm, cell), without(quiet, [noise]))
