"""The net under every misread: values that may not be samples, judged by the values alone.

A value is set aside when something besides its size tells against it: it counts or sums the others, it is
a code, or it stands apart at an end of the record. One that is merely large enough to own the fit is kept,
and named. Large values that do not own the fit are honest spikes.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._support.checks import Flags, Floats, Integers, Samples
from ..model import FEWEST_SAMPLES, VARIED
from . import totals as subtotals
from .misfit import grows

_CODE = re.compile(r"9{2,}[78]?|99925|8{3,}|7{4,}|991|3276[78]|65535|214748364[78]|4294967295")
_FULL_SCALE = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)
_ENDS = 5  # The most values at either end that may be settings or summaries.
# Distances are in widths of the middle half of the values: 1.35 σ, if they are Gaussian.
_APART, _FAR_APART, _WILD = 1.5, 3.0, 3.7
_ABSURD = 20  # A gap this many times wider than everything nearer the middle.
_FEW, _MINORITY = 0.05, 0.25
_MUCH = 0.15  # A change in correlation that no honest handful of values makes.


class Finding(NamedTuple):
    """`reason` follows "which"; `sure` says that the values are no samples, and `inserted` that they
    hold no sample's place either. `instead` takes their place if they are dropped. `stand_in` says
    that they are one value that stands for no reading, such as a code.
    """

    positions: Integers
    reason: str
    sure: bool = True
    inserted: bool = False
    instead: float | None = None
    stand_in: bool = False


def _is_code(value: float) -> bool:
    """Whether a number is written as loggers and archives write "missing" or "overload"."""
    digits = f"{abs(value):.{9 if abs(value) < 1e10 and not value % 1 else 5}e}".partition("e")[0]
    return abs(value) > 9 and bool(_CODE.fullmatch(digits.replace(".", "").rstrip("0")))


def _correlations(values: Floats) -> Floats:
    """At lags 1 and 2, over the pairs that are present."""
    y = values / (np.nanmax(np.abs(values)) or 1)
    y = y - np.nanmean(y)
    y /= np.nanmax(np.abs(y)) or 1
    present, y = ~np.isnan(y), np.nan_to_num(y)
    means = [
        y[lag:] @ y[: y.size - lag] / max(np.count_nonzero(present[lag:] & present[: y.size - lag]), 1)
        for lag in range(3)
    ]
    return np.array(means[1:]) / (means[0] or 1)


def _without(values: Floats, positions: Integers) -> Floats:
    rest = values.copy()
    rest[positions] = np.nan
    return rest


def _change(values: Floats, positions: Integers) -> float:
    """How far the correlations move when these values go."""
    return float(np.abs(_correlations(values) - _correlations(_without(values, positions))).max())


def margins(values: Floats) -> Iterator[Finding]:
    """A count above the values, and a total below them with any other summaries beside it."""
    if values.size < 8:
        return
    for at, value in enumerate(values[:2].tolist()):
        rest = values[at + 1 :]
        counts = not value % 1 and max(rest.size - 3, 8) <= value <= rest.size
        if counts and ((np.nan_to_num(rest[:1000]) % 1).any() or value > 2 * np.nanmax(rest, initial=0)):
            yield Finding(np.arange(at + 1), "is the number of values below")
            values = _without(values, np.arange(at + 1))
            break
    head, matches = np.nansum(values[:-_ENDS]), []
    for stop in range(values.size - _ENDS, values.size) if values.size >= FEWEST_SAMPLES else ():
        total, below = head + np.nansum(values[-_ENDS:stop]), values[stop:]
        errors = np.abs(below / total - 1)
        # A total may be shown rounded, but a loose match counts only for a value far from its neighbours.
        far = abs(total) > 5 * np.nanmax(np.abs(values[max(stop - 200, 0) : stop]), initial=0)
        if (far and (errors < 1e-3).any()) or (total % 1 and errors[0] < 1e-9):
            matches.append((round(float(np.nanmin(errors)), 12), -stop))
    if matches:
        yield Finding(np.arange(-min(matches)[1], values.size), "includes the total of the values above")


def _subtotals(values: Floats) -> Iterator[Finding]:
    if (found := subtotals.sums(values)) is not None:
        yield Finding(found, "is the total of the period above", inserted=True)
    elif (found := subtotals.means(values)) is not None:
        yield Finding(found, "is the mean of the period above", inserted=True)


class _Levels:
    """The distinct values in order, and the middle half of them, which no repeated value can take over."""

    def __init__(self, values: Floats) -> None:
        ordered = np.sort(values)
        ordered = ordered[: np.searchsorted(ordered, np.nan)]
        starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
        self.size, self.levels = ordered.size, ordered[starts]
        self.counts = np.diff(starts, append=ordered.size)
        last = self.levels.size - 1
        self.extremes = sorted({*range(min(6, last + 1)), *range(max(last - 5, 0), last + 1)})
        self.codes = [at for at in self.extremes if _is_code(self.levels[at])]
        weights = np.minimum(self.counts, max(2, self.size // 50))
        weights[self.codes] = 0
        total = np.cumsum(weights)
        self.low, self.middle, self.high = np.searchsorted(total, np.ceil(total[-1] * np.r_[0.25, 0.5, 0.75]))
        self.width = self.levels[self.high] - self.levels[self.low]
        self.caution = 1 + 30 / self.size  # The middle half of a short record is a rough measure.
        self.gaps = np.diff(self.levels)

    def isolation(self, at: int) -> float:
        """The distance from a level to the nearest that is not a code."""
        near = [each for each in range(max(at - 7, 0), min(at + 8, self.levels.size)) if each != at]
        others = [each for each in near if each not in self.codes]
        return float(np.abs(self.levels[others] - self.levels[at]).min(initial=np.inf))

    def beyond(self, values: Floats, widths: float, spans: float = 0) -> Integers:
        """The positions of the values past the first wide gap on either side of the middle."""
        wide = np.flatnonzero(self.gaps > widths * self.width)
        below, above = wide[wide < self.low], wide[wide >= self.high]
        centre = self.levels[self.middle]
        below = below[self.gaps[below] > spans * (centre - self.levels[below + 1])]
        above = above[self.gaps[above] > spans * (self.levels[above] - centre)]
        if not (self.width and below.size + above.size):
            return wide[:0]
        floor = self.levels[below[-1]] if below.size else -np.inf
        return np.flatnonzero(
            (values <= floor) | (values >= (self.levels[above[0] + 1] if above.size else np.inf))
        )


def _breaks_the_flow(values: Floats, held: Flags) -> bool:
    """Whether the steps into and out of the held values are far longer than the record's other steps."""
    steps = np.abs(np.diff(values))
    into, usual = steps[held[1:] != held[:-1]], steps[~held[1:] & ~held[:-1]]
    into, usual = into[into > 0], usual[usual > 0]
    return bool(into.size and usual.size and np.median(into) > 3 * np.median(usual))


def _code(held: Flags, level: float, sure: bool) -> Finding:
    meaning = "an overload" if abs(level) > 1e30 else "a missing value"
    return Finding(np.flatnonzero(held), f"looks like a code for {meaning}", bool(sure), stand_in=True)


def _codes_apart(values: Floats, seen: _Levels) -> Iterator[Finding]:
    """Values outside the range of the rest that are codes by their digits, or by coming back exactly."""
    apart = {at: seen.isolation(at) / seen.width for at in seen.extremes}
    varied = seen.levels.size >= VARIED
    known = [at for at in seen.codes if apart[at] > (_APART if varied else _ABSURD)]
    lone = [
        at for at in apart if varied and at not in known and seen.counts[at] > 1 and apart[at] > _FAR_APART
    ]
    # An exact tone, too, comes back to a few values, but then they are much of the record.
    if len(lone) > 1 and seen.counts[lone].sum() > 0.3 * seen.size:
        lone = []
    for at in sorted(known + lone):
        sure = at in known or seen.counts[at] < seen.size / 4 or apart[at] > _ABSURD
        yield _code(values == seen.levels[at], seen.levels[at], sure)


def _codes_within(values: Floats, seen: _Levels) -> Iterator[Finding]:
    """Values in or near the range that come too often, do not follow their neighbours, and move the fit."""
    levels, counts = seen.levels, seen.counts
    if levels.size < VARIED:
        return
    twice = np.flatnonzero(counts > 1)
    often = twice[counts[twice] > max(3, seen.size / 2000)]
    below = np.where(often > 0, counts[often - 1], 0)
    above = np.where(often < levels.size - 1, counts[(often + 1) % levels.size], 0)
    heavy = often[counts[often] > 3 * np.maximum(below, above)]
    heavy = heavy[np.argsort(-counts[heavy])[:3]].tolist()
    rare = twice.tolist() if twice.size < min(seen.size / 5, 1000) else []
    known = [at for at in heavy + rare if _is_code(levels[at])][:3]
    # So is -1, where all else is a count or a level.
    if levels[0] < 0 and (0 in seen.codes or (levels[1] >= 0 and not levels[0] % 1)):
        known.append(0)
    for at in sorted({*heavy, *known}):
        held, enough = values == levels[at], 0.005 if at in known else 0.05
        if _breaks_the_flow(values, held) and _change(values, np.flatnonzero(held)) > enough:
            yield _code(held, levels[at], at in known or counts[at] < seen.size / 4)


def _stuck(values: Floats, seen: _Levels) -> Iterator[Finding]:
    """A long run of one value that moves the fit, in a record whose values otherwise seldom repeat."""
    if seen.counts[at := seen.counts.argmax()] < max(_FEW * seen.size, 20):
        return
    held = np.flatnonzero((values[1:] == values[:-1]) & (values[1:] == seen.levels[at])) + 1
    run = max(np.split(held, np.flatnonzero(np.diff(held) > 1) + 1), key=len)
    elsewhere = np.count_nonzero(values[1:] == values[:-1]) - run.size
    if run.size > _FEW * seen.size > elsewhere and _change(values, run) > 0.02:
        yield Finding(run, "repeats on and on, as if a sensor had stuck", False, stand_in=True)


def _strays(values: Floats, seen: _Levels) -> Iterator[Finding]:
    """Values that stand apart at either end of the record, or absurdly far apart anywhere."""
    present, apart = np.flatnonzero(~np.isnan(values)), seen.beyond(values, _APART * seen.caution)
    few = max(3, _FEW * seen.size)
    for end, role in ((present[:_ENDS], "a heading or a setting"), (present[: -_ENDS - 1 : -1], "a total")):
        run = end[np.logical_and.accumulate(np.isin(end, apart))]
        weight = (((values[run] - seen.levels[seen.middle]) / seen.width) ** 2).sum() / seen.size
        if 0 < run.size < _ENDS and apart.size <= few and weight > 0.005:
            yield Finding(np.sort(run), f"lies far from the rest, as {role} would")
    first, rest = values[present[0]], values[present[1:2000]]
    if not first % 1 and np.mean(rest % 1 > 0) > 0.5 and abs(first - rest[0]) > 4.5 * np.diff(rest).std():
        yield Finding(present[:1], "does not lead into the rest, and may be a heading")
    if 0 < (absurd := seen.beyond(values, _ABSURD, _ABSURD)).size <= max(3, _MINORITY * seen.size):
        # Several in a row may be a real pulse, unless they are past any instrument's range.
        scattered = np.count_nonzero(np.diff(absurd) == 1) < 0.3 * absurd.size
        sure = bool(scattered) or seen.beyond(values, 1e6).size == absurd.size
        yield Finding(absurd, "is out of all proportion to the rest", sure)


def _share(values: Floats, positions: Integers, seen: _Levels) -> float:
    """The part of the variance that these values carry."""
    scale = max(abs(seen.levels[0]), abs(seen.levels[-1]))
    levels = seen.levels / scale
    mean = levels @ seen.counts / seen.size
    return float(((values[positions] / scale - mean) ** 2).sum() / ((levels - mean) ** 2 @ seen.counts))


def _owners(values: Floats, seen: _Levels) -> Iterator[Finding]:
    """A few values that carry most of the variance, or without which the fit is another."""
    distance = np.abs(values - seen.levels[seen.middle])
    wild = np.flatnonzero(distance > _WILD * seen.caution * seen.width)
    few = max(3, _FEW * seen.size)
    apart = np.intersect1d(seen.beyond(values, _APART), wild)
    largest = np.sort(wild[np.argsort(-distance[wild])[:3]])
    for group, by_share in ((apart, True), (wild, False), (largest, True)):
        if 0 < group.size <= few and (share := _share(values, group, seen)) > _MUCH / 2:
            # An exact zero so far out is a sensor that gave nothing.
            dropout = seen.levels.size >= VARIED and not values[group].any()
            if by_share and share > 0.5:
                yield Finding(group, f"carries {min(share, 0.99):.0%} of the variance", dropout)
                return
            if (change := _change(values, group)) > _MUCH:
                yield Finding(group, f"moves the correlation by {change:.2f}", dropout)
                return
    if few < apart.size <= _MINORITY * seen.size and (change := _change(values, apart)) > _MUCH:
        yield Finding(apart, f"stands apart from the rest, moving the correlation by {change:.2f}", False)
        return
    # In a smooth record a glitch can lie within the range of the rest, and still set the spectrum's floor.
    steps = np.nan_to_num(np.diff(values / (np.nanmax(distance) or 1)), copy=False)
    energy = steps @ steps
    peaks = -steps[1:] * steps[:-1]
    glitches = np.flatnonzero(peaks > 0.02 * energy)
    if (
        seen.size >= 100
        and seen.levels.size >= VARIED
        and 0 < glitches.size <= min(10, few)
        and 2 * peaks[glitches].sum() > 0.85 * energy
    ):
        yield Finding(glitches + 1, "jumps from its neighbours by more than all other steps together", False)


def _declared(values: Floats, codes: Iterable[float]) -> Iterator[Finding]:
    for code in codes:
        # An array may have been saved in single precision, and its code in double.
        held = np.isin(values, [code, float(np.float32(code))])
        yield Finding(np.flatnonzero(held), "is the file’s code for a missing value", stand_in=True)


def _undeclared(values: Floats) -> Iterator[Finding]:
    """An extreme that is spelled like a code and that no other value comes near, unless it is clipping."""
    present = values[~np.isnan(values)]
    for level in (present.min(), present.max()) if present.size else ():
        if not _is_code(level) or abs(level) in _FULL_SCALE or -level in present:
            continue
        rest = present[present != level]
        if rest.size and abs(level - rest.mean()) > 3 * np.abs(rest - rest.mean()).max():
            yield _code(values == level, level, sure=False)


def _in_real(values: Floats, bursts: bool, codes: Iterable[float]) -> list[Finding]:
    findings: list[Finding] = []

    def take(found: Iterable[Finding]) -> bool:
        """Each search sees the record without what the earlier ones found."""
        nonlocal values
        before = len(findings)
        for finding in list(found):
            if (positions := finding.positions[~np.isnan(values[finding.positions])]).size:
                findings.append(finding._replace(positions=positions))
                values = _without(values, positions)
        return len(findings) > before

    take(_declared(values, codes))
    for totals in (_subtotals, margins):
        take(each._replace(sure=not bursts) for each in totals(values))
    if bursts:
        take(_undeclared(values))
        return findings
    seen = None
    for search in (_codes_apart, _codes_within, _stuck, _strays, _owners):
        # The largest values of a growing record are its end, and the fit has its own warning for that.
        if np.count_nonzero(~np.isnan(values)) < FEWEST_SAMPLES or (search is _strays and grows(values)):
            break
        seen = seen or _Levels(values)
        if seen.levels.size > 1 and take(search(values, seen)):
            seen = None
    return findings


def in_series(values: Samples, codes: Sequence[float]) -> list[Finding]:
    """The suspect values of a series that is to be fitted. `codes` are those declared for a missing value."""
    return _in_parts(values, False, codes)


def in_recording(values: Samples, codes: Sequence[float]) -> list[Finding]:
    """The same for a recording that is to be searched, in which only the declared codes are dropped."""
    return _in_parts(values, True, codes)


def _in_parts(values: Samples, bursts: bool, codes: Sequence[float]) -> list[Finding]:
    with np.errstate(all="ignore"):
        findings = _in_real(np.asarray(values.real, dtype=float), bursts, codes)
        if np.iscomplexobj(values):
            taken = np.concatenate([np.empty(0, np.int64), *(each.positions for each in findings)])
            findings += _in_real(_without(np.asarray(values.imag, dtype=float), taken), bursts, codes)
    return findings


def in_curve(values: Samples, is_spectrum: bool, has_axis: bool) -> list[Finding]:
    """The suspect values of a spectrum or an autocorrelation, where a lone peak is no cause for doubt."""
    if np.iscomplexobj(values) or np.count_nonzero(np.isfinite(values)) < 8:
        return []
    real = np.where(np.isfinite(values), values.real, np.nan)
    with np.errstate(all="ignore"):
        findings = [] if has_axis else list(margins(real))
        # Lag 0 cannot be 0. A spectrum can, but transforms give one more value than a power of two.
        if not (findings or has_axis or real[0]) and (not is_spectrum or (real.size - 2).bit_count() == 1):
            findings.append(Finding(np.arange(1), "looks like the heading of an unnamed column"))
        for finding in findings:
            real = _without(real, finding.positions)
        if not is_spectrum or np.count_nonzero(~np.isnan(real)) < 8:
            return findings
        seen = _Levels(real)
        for at in seen.extremes:
            level, others = seen.levels[at], np.delete(seen.levels, [at, *seen.codes])
            if others.size < 4 or not (at in seen.codes or abs(level) > 1e30 * np.abs(others).max() > 0):
                continue
            outside = max(others[0] - level, level - others[-1]) / np.ptp(others)
            # A long run of very low values in dB is a stop band.
            is_floor = level < others[0] < 0 and seen.counts[at] > _FEW * seen.size
            if (outside > 2 and not is_floor) or level < 0 <= others[0]:
                findings.append(
                    Finding(np.flatnonzero(real == level), "looks like a code, not a power", stand_in=True)
                )
    return findings
