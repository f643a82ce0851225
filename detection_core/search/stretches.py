"""A first guess at where a recording is quiet, and where it holds a signal.

Picking the quietest samples would bias the noise's level down. So all is taken for noise that the search
for bursts passes over, and it counts only in long stretches.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Flags, Floats
from .._support.messages import InputError, Message, ReadWarning
from ..estimation.faults import covering, gaps_in, rounding_power, runs_of, usual_offset, usual_step
from ..estimation.periodograms import mean_power
from ..files.formats.storage import Values
from ..files.recording import Annotation, Recording, Stretch, as_recording
from .bursts.finder import find_bursts
from .bursts.results import Burst, Carrier

FEWEST_SAMPLES = 2000
# A long recording is searched in sections of once to twice this many samples, until a burst turns up.
_SECTION = 3 * 2**18
# The first section is put around the first change of level among this many.
_GLANCED = 2**22
_LONGEST_FITTED = 2**18
# Stretches are made of cells, of 64 to 1,024 samples. A quiet one has at least this many.
_FEWEST_CELLS = 4
# A cell's spectrum has this many bins, and is measured on up to this many of its samples.
_BINS, _MEASURED = 64, 256
# Over this many samples, steady noise does not reach this many times its usual power, in all or in a bin.
_LEVEL_SAMPLES, _LOUDER, _LOUDER_BIN = 4096, 1.45, 4.0
# A signal with under this share of the strongest one's energy is not proposed.
_FAINT = 0.01

Found = Burst | Carrier


@dataclass(frozen=True, repr=False)
class Stretches:
    """What `propose_stretches` proposes. Each stretch is (start, stop) in samples.

    Attributes
    ----------
    noise : (int, int)
        The stretch to fit the noise on.
    signal : (int, int) or None
        The strongest burst of the longest busy time, or None if nothing stands out from the noise. A DC
        level that drifts is no burst, and one 20 dB fainter than another is passed over.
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


def _profile(x: Recording, cell: int) -> tuple[Values, Floats]:
    """The mean of each cell, which is NaN where it has a gap, and its spectrum about that mean."""
    step, means, spectra = usual_step(x), [], []
    for samples in x.chunks(0, len(x) // cell * cell):
        with np.errstate(all="ignore"):
            means.append((cells := samples.reshape(-1, cell)) @ np.full(cell, 1 / cell, samples.dtype))
            centred = cells[:, :_MEASURED] - means[-1][:, None]
        spectra.append(mean_power(centred.reshape(len(cells), -1, _BINS)))
        if (gaps := gaps_in(samples, step > 0, finite=True)) is not None:
            means[-1][gaps.reshape(-1, cell).any(axis=1)] = np.nan
    # Noise under one step comes as rare single steps, which the rounding error keeps from standing out.
    return np.concatenate(means), np.concatenate(spectra) + rounding_power(step, np.ones(1), x.iq)


def _cells(marks: Sequence[Found | Annotation], cell: int, count: int) -> Flags:
    starts, stops = np.array([(each.start, each.stop) for each in marks], np.int64).reshape(-1, 2).T
    return covering(starts // cell, -(-stops // cell), count)


def _inner(cells: Flags, cell: int) -> list[Stretch]:
    """The long runs, less the cell at each end, which may hold the edge of a burst."""
    starts, stops = runs_of(cells)
    runs = zip((starts + (starts > 0)).tolist(), (stops - (stops < cells.size)).tolist(), strict=True)
    return [(a * cell, b * cell) for a, b in runs if b - a >= _FEWEST_CELLS]


def longest(stretches: Sequence[Stretch]) -> Stretch:
    return max(stretches, key=lambda each: each[1] - each[0])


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


def _energy(signal: Found) -> float:
    return float(10 ** (signal.snr_db / 10) * (signal.high - signal.low) * (signal.stop - signal.start))


def _strong(signals: Sequence[Found]) -> list[Found]:
    least = _FAINT * max(map(_energy, signals))
    return [each for each in signals if _energy(each) >= least]


def _strongest(signals: Sequence[Found], peaks: Floats, cell: int) -> Stretch:
    """The strongest signal of the longest busy time, less its edges. What is far fainter does not count.

    `peaks` is the largest rise of each cell's spectrum over that of the noise.
    """
    start, stop = longest(united([(each.start, each.stop) for each in _strong(signals)]))
    best = max((each for each in signals if start <= each.start < stop), key=_energy)
    pulses = _strong(best.parts if isinstance(best, Burst) else [best])
    start, stop = pulses[0].start, max(each.stop for each in pulses)
    # A strong burst may have been joined to a drift of the DC level, which raises no spectrum.
    if (own := peaks[start // cell : stop // cell + 1]).max(initial=0) > 3 * _LOUDER_BIN:
        loud = cell * (start // cell + np.flatnonzero(own > _LOUDER_BIN))
        start, stop = max(start, int(loud[0])), min(stop, int(loud[-1]) + cell)
    edge = min(2 * cell, (stop - start) // 8)
    return start + edge, stop - edge


def _searched(x: Recording, calm: Flags, lowest: Floats, cell: int) -> tuple[Flags, list[Found]]:
    """The calm cells that hold no burst nor passing carrier, and those signals that could be fitted.

    `lowest` is the power of each cell in its lowest bin. A DC level that drifts or steps does not raise that.
    """
    # A shortest burst of 0 lists the clicks too, which would spoil a fit of the noise.
    found, usual = find_bursts(x, shortest=0), np.nanmedian(lowest)

    def is_signal(each: Found) -> bool:
        is_slow = max(-each.low, each.high) <= 4 * (x.sample_rate or 1) / found.transform
        cells = lowest[min(each.start // cell, lowest.size - 1) : each.stop // cell + 1]
        return not is_slow or bool(np.mean(cells > 3 * usual) > 0.5)

    bursts = [
        replace(each, start=parts[0].start, stop=max(part.stop for part in parts), parts=parts)
        for each in found
        if (parts := tuple(filter(is_signal, each.parts or (each,))))
    ]
    calm = calm & ~_cells([part for each in bursts for part in each.parts], cell, calm.size)
    signals: list[Found] = [
        each for each in bursts if not each.quieting and each.stop - each.start > max(found.transform, 96)
    ]
    for each in sorted(filter(is_signal, found.carriers), key=lambda each: -each.snr_db):
        if (left := _less(calm, _cells([each], cell, calm.size), 0.1)) is not calm:
            calm, signals = left, [*signals, each]
    return calm, signals


def _rises(spectra: Floats, usual: Floats | np.floating, cells: Flags, cell: int) -> Floats:
    """The running mean of these cells' spectra over the usual one. The other cells count as usual."""
    from scipy.ndimage import uniform_filter1d

    rises = np.divide(spectra, usual, out=np.ones_like(spectra), where=cells[:, None] & (usual > 0))
    return uniform_filter1d(rises, _LEVEL_SAMPLES // cell, axis=0)


def _at_centre(means: Values, offset: complex, calm: Flags) -> Flags:
    """The cells with a carrier at the centre, which is switched at once. A level that drifts is noise."""
    jumps, away = np.abs(np.diff(means[calm], append=means[calm][-1])), np.abs(means - offset)
    moved = calm & ~_less(calm, away > (least := 8 * (np.median(jumps) or np.inf)), 0.1)
    return moved & (moved.any() and jumps.max() > max(least / 2, np.median(away[moved]) / 3))


def _survey(x: Recording, cell: int) -> tuple[list[Stretch], Stretch | None]:
    """The quiet stretches of one section, and its signal."""
    means, spectra = _profile(x, cell)
    if not (usable := np.isfinite(means) & np.isfinite(spectra[:, 0])).any():
        return [], None
    _warn_of_silence(x, ~usable, cell)
    moved = _at_centre(means, usual_offset(x), usable) if x.iq else np.zeros_like(usable)
    calm, signals = _searched(x, usable & ~moved, spectra[:, 0], cell)
    if not calm.any():
        return [], _strongest(signals, np.empty(0), cell) if signals else None
    # The search for bursts follows a change of gain or of colour. A fit needs one spectrum: the quietest.
    power = spectra.sum(axis=1, keepdims=True)
    level = _rises(power, np.median(power[calm]), calm, cell)[:, 0]
    usual = spectra[calm & (level <= _LOUDER * np.quantile(level[calm], 0.25))].mean(axis=0)
    rises = _rises(spectra, usual, calm, cell)
    calm = _less(calm, (rises.mean(axis=1) > _LOUDER) | (rises.max(axis=1) > _LOUDER_BIN), 0.25)
    marks = [each for each in x.annotations if each.stop - each.start < 0.75 * len(x)]
    quiet = _inner(_less(calm, _cells(marks, cell, calm.size), 0.25), cell)
    if signals:
        return quiet, _strongest(signals, _rises(spectra, usual, usable, cell).max(axis=1), cell)
    return quiet, longest(carriers) if (carriers := _inner(moved, cell)) else None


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
    size = -(-len(x) // max(len(x) // _SECTION, 1))
    # Sections overlap, so that a signal that fills one is seen to start.
    sections = [(max(at - size // 4, 0), min(at + size, len(x))) for at in range(0, len(x), size)]
    if len(x) > size and (first := min(_first_change(x) - size // 2, len(x) - size)) > 0:
        sections.insert(0, (first, first + size))
    for first, last in sections:
        quiet, burst = _survey(x.part(first, last), cell)
        quiet = [(first + start, first + stop) for start, stop in quiet]
        if burst and not signal:
            signal = first + burst[0], first + min(burst[1], burst[0] + _LONGEST_FITTED)
        if quiet and not proposed:
            start, stop = longest(quiet)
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
    that never stops passes for noise. The stretches come from about a million samples, around the first
    change of level in the first 2²². If those hold no burst, the search for one goes on to the end.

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
