"""What real captures suffer from: gaps, noise under one quantisation step, a DC offset and clipping."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Flags, Integers, Samples
from .._support.messages import counted
from ..files.formats.storage import Values
from ..files.recording import Recording, Stretch, as_recording

# Noise that spans a few quantisation steps never gives this many zeros in a row. Quieter noise does.
_ZEROS = 32
# Zero bytes in unsigned I/Q read as −1 − j, and so does a slow carrier that clips, for a shorter time.
_ZERO_BYTES = 256
# Whether a sample lies in a gap is settled by this many samples on each side of it.
REACH = _ZERO_BYTES
# Noise under one step rests on one value for this many samples, this many times in a stretch.
_REST, _RESTS = 12, 4

# A scan estimates the offset from this many samples at its start.
OFFSET_SAMPLES = 2**15
_OFFSET_RUNS = 64
# A whole recording's quietest place is looked for among this many pieces of this length.
_GLANCES, _GLANCE = 17, 2048
_MOST_GAPS_LISTED = 1000


def runs_of(flags: Flags) -> tuple[Integers, Integers]:
    """Where each run of true values starts, and where it stops."""
    padded = np.zeros(flags.size + 2, bool)
    padded[1:-1] = flags
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def covering(starts: Integers, stops: Integers, size: int) -> Flags:
    """Which of `size` places lie in any of these runs, which may overlap or overhang."""
    steps = np.bincount(starts.clip(0, size), minlength=size + 1) - np.bincount(
        stops.clip(0, size), minlength=size + 1
    )
    return np.cumsum(steps[:size]) > 0


def real_view(x: Values) -> Values:
    """The real numbers in contiguous samples, I and Q by turns."""
    return x.view(x.real.dtype)


def _may_hold_run(x: Values, value: complex, least: int) -> bool:
    """A run of `least` covers four neighbours among every (least/4)th sample, which is quick to look for."""
    return b"\1\1\1\1" in (x[:: least // 4] == value).tobytes()


def coarse_step(x: Values, variance: float = math.inf) -> float:
    """The quantisation step if the noise is smaller than it, and otherwise 0.

    Such noise rests on one value, and leaves it a step at a time. A dropout has ordinary noise on both
    sides, which jumps by many steps. If the noise's `variance` is known, it settles the matter even
    where the samples hold only a burst.
    """
    with np.errstate(all="ignore"):
        changes = np.diff(x)
    steps = np.maximum(np.abs(changes.real), np.abs(changes.imag)).astype(float)
    step = float(steps.min(initial=math.inf, where=steps > 0))
    if step == math.inf:
        return 0.0
    if variance < step * step / 2:
        return step
    starts, stops = runs_of(steps == 0)
    rests = stops - starts >= _REST
    starts, stops = starts[rests][:_MOST_GAPS_LISTED], stops[rests][:_MOST_GAPS_LISTED]
    beside = np.arange(1, _ZEROS + 1)
    gentle = np.zeros(starts.size, bool)
    for places in (starts[:, None] - beside, stops[:, None] + beside):
        with np.errstate(all="ignore"):
            away = np.abs(x.take(places, mode="clip") - x[starts, None]).max(axis=1)
        gentle |= (away > 0) & (away < 1.5 * step)
    return step if np.count_nonzero(gentle) >= _RESTS else 0.0


def rounding_power(step: float, taps: Samples, iq: bool) -> float:
    """The power behind this filter of the error made in rounding to this step, taken as white."""
    return (2 if iq else 1) * step * step / 12 * float(np.vdot(taps, taps).real)


def gaps_in(x: Values, coarse: bool, finite: bool = False) -> Flags | None:
    """Which samples lie in a gap, or None if none does.

    Zeros are no gap if the noise is `coarse`: under one quantisation step. If all samples are known to
    be `finite`, that is not checked again.
    """
    found = None if finite else ~np.isfinite(x)
    fills: dict[complex, int] = {} if coarse else {0: _ZEROS}
    if np.iscomplexobj(x):
        fills[-1 - 1j] = _ZERO_BYTES
    for value, least in fills.items():
        if _may_hold_run(x, value, least):
            starts, stops = runs_of(x == value)
            long = stops - starts >= least
            runs = covering(starts[long], stops[long], x.size)
            found = runs if found is None else found | runs
    return found if found is not None and found.any() else None


def without_gaps(x: Values) -> Values:
    """The samples with NaN in their gaps."""
    gaps = gaps_in(x, coarse=_may_hold_run(x, 0, _ZEROS) and coarse_step(x) > 0)
    return x if gaps is None else np.where(gaps, np.nan, x)


def offset_in(x: Values) -> complex:
    """The DC offset, or 0 if none stands out from the scatter of its own estimate.

    Only the quieter runs count, so that a burst hides nothing and a carrier at the centre is left alone.
    """
    x = without_gaps(x)
    x = x[~np.isnan(x)].astype(np.result_type(x, float))
    if x.size < 4 * _OFFSET_RUNS:
        return 0.0
    runs = x[: x.size - x.size % _OFFSET_RUNS].reshape(_OFFSET_RUNS, -1)
    with np.errstate(all="ignore"):
        spreads = runs.var(axis=1)
        # A taper keeps a strong burst at another frequency out of the means. Its flat top costs little.
        places = np.linspace(0, 1, runs.shape[1] + 2)[1:-1]
        taper = np.sin(2 * np.pi * np.minimum(places, 1 - places).clip(max=0.25)) ** 2
        means = (runs @ taper / taper.sum())[spreads <= 4 * np.sort(spreads)[_OFFSET_RUNS // 8]]
        if means.size < _OFFSET_RUNS // 8:
            return 0.0
        distances = np.abs(means - np.median(means.real) - 1j * np.median(means.imag))
        means = means[distances <= 6 * np.median(distances)]
        # Few runs know their own scatter badly, so they must stand further out.
        clear = np.abs(means.mean()) ** 2 * means.size > (18 + 400 / means.size) * means.var()
    return means.mean().item() if clear else 0.0


def usual_offset(x: Recording) -> complex:
    """The offset in the first samples that follow any gap, or at the quietest place if that belies it.

    A carrier at the centre passes for an offset while it is on, but it also adds to the power.
    """
    opening: complex = 0.0
    for at in range(0, len(x), OFFSET_SAMPLES):
        if not (is_gap := np.isnan(without_gaps(x[at : at + OFFSET_SAMPLES]))).all():
            start = at + int(is_gap.argmin()) if at + is_gap.argmin() > _ZERO_BYTES else 0
            opening = offset_in(first := x[start : start + OFFSET_SAMPLES])
            with np.errstate(all="ignore"):
                if not opening and abs(first.sum()) ** 2 < 9 * np.vdot(first, first).real:
                    return opening  # There is no mean beyond chance, so none to belie.
            break
    places = np.linspace(0, max(len(x) - _GLANCE, 0), _GLANCES).astype(int)
    glances = np.array([x[at : at + _GLANCE] for at in places.tolist()])
    with np.errstate(all="ignore"):
        power = np.vecdot(glances, glances).real
    for place in np.argsort(power):
        if gaps_in(quietest := glances[place], coarse=False) is None and quietest.size:
            mean, least = quietest.mean(), 0.1 * quietest.std()
            if abs(mean - opening) > least:
                start = max(min(places[place], len(x) - OFFSET_SAMPLES), 0)
                there = offset_in(x[start : start + OFFSET_SAMPLES])
                return there if abs(there - mean) + least < abs(opening - mean) else opening
            break
    return opening


def usual_step(x: Recording) -> float:
    """The quantisation step if the noise is smaller than it anywhere in the recording, and otherwise 0."""
    places = range(0, len(x), max(-(-len(x) // (min(len(x) // OFFSET_SAMPLES, 9) | 1)), 1))
    return min(filter(None, (coarse_step(x[at : at + OFFSET_SAMPLES]) for at in places)), default=0.0)


class Clipping:
    """Counts values that pile up at either end of the range, wherever the converter's limits lie."""

    def __init__(self) -> None:
        # For the values and for their negatives: how often each of the two largest has come.
        self._ends: tuple[dict[float, int], dict[float, int]] = ({}, {})

    def add(self, x: Values) -> bool:
        """Takes in more samples, and says whether all of them are finite."""
        values = real_view(x)
        extremes = float(values.max()), -float(values.min())
        for sign, extreme, seen in zip((1, -1), extremes, self._ends, strict=True):
            floor = min(seen) if len(seen) == 2 else -np.inf
            if not extreme < floor:
                near = sign * values[values >= floor if sign > 0 else values <= -floor]
                near = near[np.isfinite(near)]
                for _ in range(2):
                    if near.size:
                        top = float(near.max())
                        rest = near[near < top]
                        seen[top], near = seen.get(top, 0) + near.size - rest.size, rest
                for value in sorted(seen)[:-2]:
                    del seen[value]
        return all(map(math.isfinite, extremes))

    @property
    def count(self) -> int:
        """How many values, counting I and Q apart, sit at a limit."""
        total = 0
        for seen in self._ends:
            if len(seen) == 2:
                (below, fewer), (top, many) = sorted(seen.items())
                total += many if top > 0 and below > 0 and many > 3 * fewer + 8 else 0
        return total


def fault_notes(gaps: int, missing: int, clipped: int, coarse: bool) -> list[str]:
    """Plain words on gaps, clipping, and noise under one quantisation step."""
    notes = []
    if gaps:
        notes.append(
            f"{missing:,} samples in {counted(gaps, 'gap')} are zeros or missing. Blocks that they touch "
            "are not scored."
        )
    if clipped:
        notes.append(
            f"{clipped:,} values are clipped. Clipping spreads a strong signal over the band: lower the "
            "receiver's gain."
        )
    if coarse:
        notes.append(
            "The noise is smaller than one quantisation step, so it is far from Gaussian and weak signals "
            "are lost in rounding: raise the receiver's gain."
        )
    return notes


def offset_text(offset: complex, digits: int = 4) -> str:
    real, imaginary = (float(f"{part:.{digits}g}") for part in (offset.real, offset.imag))
    return f"{real:g}{imaginary:+g}j" if imaginary else f"{real:g}"


@dataclass(frozen=True, repr=False)
class Condition:
    """A recording's faults, as `condition` finds them.

    Attributes
    ----------
    offset : complex
        The DC offset, in the samples' units, or 0 if none stands out.
    clipped : int
        How many values sit at the converter's limits, counting I and Q apart.
    gaps : tuple of (int, int)
        The first 1,000 gaps, as (start, stop) in samples.
    missing : int
        The number of samples in all gaps.
    notes : tuple of str
        A sentence on each fault.
    quiet_offset : complex
        The mean of the samples, or 0 where that is negligible. If the samples are noise alone, this
        is the surest `offset` to give to `scan`.
    """

    offset: complex
    clipped: int
    gaps: tuple[Stretch, ...]
    missing: int
    notes: tuple[str, ...]
    quiet_offset: complex

    def __repr__(self) -> str:
        return (
            f"Condition(offset {offset_text(self.offset)}, {self.clipped:,} values clipped, "
            f"{self.missing:,} samples in gaps)"
        )


def condition(x: Recording | ArrayLike) -> Condition:
    """Report a recording's DC offset, clipping and gaps.

    The whole recording is read once, in bounded memory. A gap is a run of NaN or masked samples, of 32
    zeros, or of 256 samples of zero bytes in unsigned I/Q. Where the noise is smaller than one
    quantisation step, zeros are noise and not a gap.

    Parameters
    ----------
    x : Recording or array_like
        Real or I/Q samples.

    Returns
    -------
    Condition
        The faults, with a sentence on each.

    Raises
    ------
    InputError
        If `x` is not a recording or a flat array of numbers.

    Examples
    --------
    >>> from detection_core.recordings import condition
    >>> x = np.random.default_rng(0).normal(size=10_000)
    >>> x[4000:4500] = 0
    >>> condition(x).gaps
    ((4000, 4500),)
    """
    x, clipping, step = as_recording(x), Clipping(), 2**17
    coarse = usual_step(x) > 0
    gaps: list[Stretch] = []
    count, missing, last, total, energy = 0, 0, -1, 0j, 0.0
    for at in range(0, len(x), step):
        lead = min(at, REACH)
        wide = x[at - lead : at + step + REACH]
        clipping.add(own := wide[lead : lead + step])
        if (flags := gaps_in(wide, coarse)) is not None and (flags := flags[lead : lead + step]).any():
            starts, stops = (at + edge for edge in runs_of(flags))
            joins = bool(starts[0] == last)
            if joins and gaps[-1][1] == last:
                gaps[-1] = (gaps[-1][0], int(stops[0]))
            gaps += zip(starts[joins:].tolist(), stops[joins:].tolist(), strict=True)
            count, missing, last = count + starts.size - joins, missing + int(flags.sum()), int(stops[-1])
            del gaps[_MOST_GAPS_LISTED:]
            own = own[~flags]
        with np.errstate(over="ignore", invalid="ignore"):
            total += own.sum(dtype=np.result_type(own, float)).item()
            energy += float(np.vdot(own, own).real)
    offset, mean = usual_offset(x), total / max(len(x) - missing, 1)
    mean = mean if offset or abs(mean) * abs(total) > 1e-3 * energy else 0.0
    # Unsigned bytes have no code for 0, so a receiver's own zero lies up to a step from ours.
    notes = fault_notes(count, missing, clipping.count, coarse)
    if max(abs(offset.real), abs(offset.imag)) > (2**-7 if x.datatype[1:] == "u8" else 0):
        size = offset_text(offset, 2)
        notes.insert(0, f"The samples have a DC offset of about {size}, which fits and scans remove.")
    return Condition(offset, clipping.count, tuple(gaps), missing, tuple(notes), mean if x.iq else mean.real)
