"""A first guess at where a recording is quiet, and where it holds a signal.

Picking the quietest samples would bias the noise's level down. So all is taken for noise that the search
for bursts passes over, and it counts only in long stretches.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Flags
from .._support.messages import InputError, Message, ReadWarning
from ..estimation.faults import covering, gaps_in, runs_of, usual_offset, usual_step
from ..files.formats.storage import Values
from ..files.recording import Annotation, Recording, Stretch, as_recording
from .bursts.finder import find_bursts
from .bursts.results import Burst, Carrier

FEWEST_SAMPLES = 2000
# A long recording is searched this many samples at a time, until a burst turns up.
_SECTION = 3 * 2**19
# The first section is put around the first change of level among this many.
_GLANCED = 2**22
_LONGEST_FITTED = 2**18
# Stretches are made of cells, of 64 to 1,024 samples. A quiet one has at least this many.
_FEWEST_CELLS = 4
# Over this many samples, steady noise does not reach this many times its usual power.
_LEVEL_SAMPLES, _LOUDER = 4096, 1.45


@dataclass(frozen=True, repr=False)
class Stretches:
    """What `propose_stretches` proposes. Each stretch is (start, stop) in samples.

    Attributes
    ----------
    noise : (int, int)
        The stretch to fit the noise on.
    signal : (int, int) or None
        The strongest burst of the longest busy time, or None if nothing stands out from the noise.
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


def _moments(x: Recording, cell: int) -> tuple[Values, Values]:
    """The mean of each cell, which is NaN where it has a gap, and its energy."""
    is_coarse, means, energies = usual_step(x) > 0, [], []
    for samples in x.chunks(0, len(x) // cell * cell):
        with np.errstate(all="ignore"):
            means.append((cells := samples.reshape(-1, cell)) @ np.full(cell, 1 / cell, samples.dtype))
            energies.append(np.vecdot(cells, cells).real)
        if (gaps := gaps_in(samples, is_coarse, finite=True)) is not None:
            means[-1][gaps.reshape(-1, cell).any(axis=1)] = np.nan
    return np.concatenate(means), np.concatenate(energies)


def _cells(marks: Sequence[Burst | Carrier | Annotation], cell: int, count: int) -> Flags:
    starts, stops = np.array([(each.start, each.stop) for each in marks], np.int64).reshape(-1, 2).T
    return covering(starts // cell, -(-stops // cell), count)


def _less(calm: Flags, taken: Flags, share: float) -> Flags:
    """The calm cells that are not taken. What leaves under this share of them is part of the background."""
    return calm & ~taken if (calm & ~taken).sum() > share * calm.sum() else calm


def _warn_of_silence(x: Recording, is_gap: Flags, cell: int) -> None:
    """If the noise rounds to nothing at all, its zeros pass for gaps, and only signals are left."""
    gaps = np.flatnonzero(is_gap) * cell
    if 4 * gaps.size > is_gap.size and (x[gaps[gaps.size // 2] : gaps[gaps.size // 2] + cell] == 0).any():
        text = (
            f"{is_gap.mean():.0%} of the recording has runs of exact zeros, which were taken for gaps. If a "
            "squelch or a very low gain made them, there is no noise to fit, and what is proposed as noise "
            "is a signal."
        )
        warnings.warn(Message("silence-taken-for-gaps", text), ReadWarning, stacklevel=5)


def _strongest(signals: Sequence[Burst | Carrier], first: int, cell: int) -> Stretch:
    """The signal with the most energy in the longest busy time, less its edges. They count from `first`."""
    start, stop = max(united([(each.start, each.stop) for each in signals]), key=lambda s: s[1] - s[0])
    best = max(
        (each for each in signals if start <= each.start < stop),
        key=lambda each: 10 ** (each.snr_db / 10) * (each.high - each.low) * (each.stop - each.start),
    )
    edge = min(2 * cell, (best.stop - best.start) // 8)
    return first + best.start + edge, first + min(best.stop - edge, best.start + edge + _LONGEST_FITTED)


def _searched(x: Recording, calm: Flags, cell: int) -> tuple[Flags, list[Burst | Carrier]]:
    """The calm cells that hold no burst nor passing carrier, and those signals that could be fitted."""
    # A shortest burst of 0 lists the clicks too, which would spoil a fit of the noise.
    found = find_bursts(x, shortest=0)
    calm &= ~_cells([part for each in found for part in each.parts or (each,)], cell, calm.size)
    signals: list[Burst | Carrier] = [
        each for each in found if not each.quieting and each.stop - each.start > max(found.transform, 96)
    ]
    for each in sorted(found.carriers, key=lambda each: -each.snr_db):
        if (left := _less(calm, _cells([each], cell, calm.size), 0.1)) is not calm:
            calm, signals = left, [*signals, each]
    return calm, signals


def _survey(whole: Recording, first: int, stop: int, cell: int) -> tuple[list[Stretch], Stretch | None]:
    """The quiet stretches of one section, and its signal."""
    means, energies = _moments(x := whole.part(first, stop), cell)
    if not (calm := np.isfinite(means)).any():
        return [], None
    _warn_of_silence(x, ~calm, cell)
    # A carrier at the centre moves the mean. So does very red noise, but nearly everywhere.
    scatter = np.median(np.abs(np.diff(means[calm], append=0)))
    moved = np.abs(means - usual_offset(x)) > 8 * (scatter or np.inf)
    calm = _less(calm, moved, 0.1)
    if (
        moved[: 4 * _FEWEST_CELLS].all()
        and len(x) - (lead := cell * int(calm.argmax())) >= FEWEST_SAMPLES
        and lead
    ):
        # The search for bursts would take an opening carrier for the offset.
        quiet, signal = _survey(whole, first + lead, stop, cell)
        return quiet, signal or (first, first + min(lead - cell, _LONGEST_FITTED))
    calm, signals = _searched(x, calm, cell)
    # The search for bursts follows a change of gain, and a fit needs one level.
    if calm.any() and (usual := np.median(energies[calm])):
        window = np.ones(min(_LEVEL_SAMPLES // cell, calm.size))
        level = np.convolve(np.where(calm, energies / usual, 1), window / window.size, "same")
        calm = _less(calm, level > _LOUDER, 0.25)
    marks = [each for each in x.annotations if each.stop - each.start < 0.75 * len(x)]
    starts, stops = runs_of(_less(calm, _cells(marks, cell, calm.size), 0.25))
    # The cell at each end of a run may hold the edge of a burst.
    runs = zip((starts + (starts > 0)).tolist(), (stops - (stops < calm.size)).tolist(), strict=True)
    quiet = [(first + a * cell, first + b * cell) for a, b in runs if b - a >= _FEWEST_CELLS]
    return quiet, _strongest(signals, first, cell) if signals else None


def _first_change(x: Recording) -> int:
    """Where the power first differs from that at the start, or 0 if it never does."""
    first = None
    for at in range(0, min(len(x), _GLANCED) - 2**16, 2**16):
        cells = x[at : at + 2**16].reshape(-1, 2 * _LEVEL_SAMPLES)
        with np.errstate(all="ignore"):
            energies = np.vecdot(cells, cells).real
            first = first or energies[0]
            if (np.abs(np.log(energies / first)) > np.log(_LOUDER)).any():
                return at
    return 0


def proposals(x: Recording) -> Iterator[Stretches]:
    """A proposal for each section, from the first that has quiet in it. All have that section's noise."""
    cell = int(np.clip(1 << (len(x) // 256).bit_length() - 1, 64, 1024))
    proposed, signal = None, None
    # Sections overlap, so that a signal that fills one is seen to start.
    sections = [(max(at - _SECTION // 4, 0), min(at + _SECTION, len(x))) for at in range(0, len(x), _SECTION)]
    if len(x) > _SECTION and (first := min(_first_change(x) - _SECTION // 2, len(x) - _SECTION)) > 0:
        sections.insert(0, (first, first + _SECTION))
    for start, stop in sections:
        quiet, burst = _survey(x, start, stop, cell)
        signal = signal or burst
        if quiet and not proposed:
            start, stop = max(quiet, key=lambda each: each[1] - each[0])
            noise = start, start + min(stop - start, sum(b - a for a, b in quiet) // 2, _LONGEST_FITTED)
            proposed = Stretches(noise, None, without(quiet, [noise]))
        if proposed:
            yield replace(proposed, signal=signal)
    if not proposed:
        raise InputError(
            f"There is no noise to fit: no steady, quiet stretch of {(_FEWEST_CELLS + 2) * cell:,} samples "
            "was found. Mark the noise yourself."
        )


def propose_stretches(x: Recording | ArrayLike) -> Stretches:
    """Propose a stretch of noise to fit, a stretch of signal, and other quiet stretches.

    The noise is kept clear of what `find_bursts` lists, of gaps, and of the file's annotations. A signal
    that never stops passes for noise. The stretches come from 1.5 million samples, around the first change
    of level in the first 2²². If those hold no burst, the search for one goes on to the end.

    Parameters
    ----------
    x : Recording or array_like
        At least 2,000 real or I/Q samples.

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
    if len(x) < FEWEST_SAMPLES:
        raise InputError(
            f"Telling noise from signal takes at least {FEWEST_SAMPLES:,} samples; got {len(x):,}."
        )
    for proposed in proposals(x):
        if proposed.signal:
            break
    return proposed
