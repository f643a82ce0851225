"""A table's data, ready to be fitted or searched: one column in order, with NaN for each gap.

Empty cells and the file's own code for a missing value are gaps. Other numbers that may not be samples are a
question, and none is dropped unasked. In a recording that is to be searched, large values are the point. So
there only codes, counts and totals are named, and they are kept without a question.
"""

import re
from collections.abc import Iterator

import numpy as np

from ..._support.checks import Flags, Floats, Integers
from ..._support.messages import Message, ReadError, counted
from ..formats.files import File
from . import metadata
from .columns import curve_data, series_data
from .loading import load_table
from .order import put_on_even_grid
from .table import FEWEST_SAMPLES, Data, Options, Suspect, first_few

_CODE_DIGITS = re.compile(r"9{2,}[78]?|99925|8{3,}|7{4,}|991")
# The codes that may lie within the range of the data, also as single precision holds them.
_NINES = np.array([(10**digits - 1) / 10**point for digits in range(2, 7) for point in range(digits)])
_NINES = np.outer([1, -1], np.union1d(_NINES, _NINES.astype(np.float32))).ravel()
_ENDS = 5  # The most rows at either end that may be settings or summaries.
_PERIODS = (4, 7, 12, 24)
_ANSWERS = [("drop", "they are not data: drop them"), ("keep", "they are data: keep them")]
_AXES = {"series": "time", "autocorrelation": "lag", "spectrum": "frequency"}


def _is_code(value: float) -> bool:
    """Whether a number is written as loggers and archives write "missing" or "overload"."""
    digits = f"{abs(value):.5e}".partition("e")[0].replace(".", "").rstrip("0")
    return abs(value) > 9 and bool(_CODE_DIGITS.fullmatch(digits))


def _codes(x: Floats) -> Flags:
    """Extremes that are written as codes, and that no other value comes near, unless they are clipping."""
    found = np.zeros(x.size, bool)
    for level in (np.nanmin(x), np.nanmax(x)):
        if _is_code(level) and -level not in x and (rest := x[(x != level) & ~np.isnan(x)]).size:
            is_far = abs(level - rest.mean()) > 3 * np.abs(rest - rest.mean()).max()
            found |= (x == level) & (is_far or level < 0 <= rest.min())
    return found


def _summaries(x: Floats) -> Flags:
    """The mean or the sum that follows each year, week or day in some tables, as a thirteenth month."""
    found, head = np.zeros(x.size, bool), x[:400]
    for period in (each for each in _PERIODS if head.size >= 7 * (each + 1)):
        sums = np.convolve(head[:-1], np.ones(period), "valid")
        for errors in np.abs(head[period:] - [sums, sums / period]):
            worst = errors[: errors.size - errors.size % (period + 1)].reshape(-1, period + 1).max(axis=0)
            rows = slice((period + worst.argmin()) % (period + 1), None, period + 1)
            # A value in an exact cycle can equal the mean of the others too, but its size never changes.
            scale = min(np.median(errors), np.ptp(np.abs(head[rows])))
            found[rows] |= 10 * worst.min() + 1e-9 * errors.max() < scale
    return found


def _margins(data: Data, x: Floats, kind: str) -> Flags:
    """Rows at either end that are out of step with a rising axis, or else count or sum the others."""
    found = np.zeros(x.size, bool)
    if data.axis:
        steps = np.diff(data.axis.reals)
        if steps.size > 4 * _ENDS and (steps[_ENDS:-_ENDS] > 0).all():
            # A repeated time, and a clock that passes midnight, belong to the data.
            found[: np.flatnonzero(steps[:2] < 0).max(initial=-1) + 1] = True
            found[x.size - 1 - np.flatnonzero(~(steps[:-3:-1] >= 0)).max(initial=-1) :] = True
    elif x.size >= FEWEST_SAMPLES // 2:
        found[0] = x[0] == x.size - 1 and (x[1] % 1 or x[0] > 2 * np.nanmax(x[1:]))
        # pandas heads an unnamed column 0. Lag 0 cannot be 0, and transforms give a power of two, and one.
        found[0] |= (
            kind != "series" and data.values[0] == 0 and (kind != "spectrum" or (x.size - 2).bit_count() == 1)
        )
    if kind == "series" and abs(total := np.nansum(x[:-1])) > 5 * np.nanmax(np.abs(x[:-1][-200:]), initial=0):
        found[-1] |= abs(x[-1] / total - 1) < 1e-3
    return found


def _correlations(x: Floats) -> Floats:
    """At lags 1 and 2, over the pairs that are present."""
    y = x / np.nanmax(np.abs(x))
    present, y = ~np.isnan(y), np.nan_to_num(y - np.nanmean(y))
    means = [
        y[lag:] @ y[: y.size - lag] / np.sum(present[lag:] & present[: y.size - lag]) for lag in range(3)
    ]
    return np.array(means[1:]) / means[0]


def _chasms(levels: Floats, count: int) -> tuple[Flags, int]:
    """Which steps between the distinct values of `count` samples are wide, and where their bulk starts."""
    half = levels.size // 2
    # The narrowest half of the distinct values is 1.35 σ wide, and no repeated value can take it over.
    low = int((levels[half:] - levels[: levels.size - half]).argmin())
    width, middle = levels[low + half] - levels[low], levels[low + half // 2]
    # In a long tail the gaps grow with the distance from the middle.
    reach = np.maximum(levels[:-1] - middle, middle - levels[1:])
    return np.diff(levels) > np.maximum((1.5 + 50 / count) * width, 0.7 * reach), low


def _apart(x: Floats, levels: Floats) -> Flags:
    """Values that a wide step parts from the bulk, unless they are pulses or most of the record."""
    is_wide, low = _chasms(levels, x.size)
    if levels[0] >= 0:
        # Amounts often have a long upper tail, which is an ordinary one in their logarithms.
        is_wide[low:] &= _chasms(np.log(levels + levels[levels.size // 3] / 4), x.size)[0][low:]
    wide = np.flatnonzero(is_wide)
    first, last = wide[wide < low].max(initial=-1) + 1, wide[wide >= low].min(initial=levels.size - 1)
    found = (x < levels[first]) | (x > levels[last])
    spells, distinct = np.count_nonzero(found[1:] > found[:-1]), levels.size - 1 - last + first
    is_signal = 3 <= spells <= distinct / 3 or (distinct > 2 and found.mean() > 0.5)
    return found & (2 * distinct <= levels.size and not is_signal)


def _is_jumped_to(x: Floats, held: Flags) -> bool:
    """Whether the steps to and from these values far exceed those nearby, as those to a floor do not."""
    at = np.flatnonzero(held[1:] != held[:-1])[:1000]
    near = (at[:, None] + np.arange(-12, 13)).clip(0, x.size - 2)
    into, usual = (np.abs(x[each + 1] - x[each]) for each in (at, near[~held[near] & ~held[near + 1]]))
    into, usual = into[into > 0], usual[usual > 0]
    return bool(into.size and usual.size and np.median(into) > (3 + 12 / into.size) * np.median(usual))


def _is_too_exact(levels: Floats, counts: Integers, at: int) -> bool:
    """Whether values with so many digits would seldom hit this one of their `levels` so often."""
    near, steps = slice(max(at - 8, 0), at + 9), np.diff(levels[max(at - 2000, 0) : at + 2000])
    # Rounding to significant digits is finer among smaller numbers.
    digit = steps[np.abs(levels[max(at - 2000, 0) :][: steps.size]) > abs(levels[at]) / 9].min(initial=np.inf)
    return bool((digit / np.diff(levels[near]).mean()) ** (counts[at] / np.median(counts[near])) < 1e-3)


def _codes_within(x: Floats, levels: Floats, counts: Integers) -> Flags:
    """Runs of nines that are jumped to or too exact. An extreme reached by small steps is clipping."""
    found = np.zeros(x.size, bool)
    for at in np.unique(np.searchsorted(levels[:-1], _NINES)):
        is_inner = 0 < at < levels.size - 1
        if levels[at] in _NINES and (
            _is_jumped_to(x, x == levels[at]) or (is_inner and _is_too_exact(levels, counts, at))
        ):
            found |= x == levels[at]
    return found


def _recurring(x: Floats, levels: Floats, counts: Integers) -> Iterator[Flags]:
    """Where a likely code of another kind is jumped to, or where the commonest value is stuck."""
    top = (excess := counts - 2 * np.convolve(counts, [1, 0, 1], "same")).argmax()
    for level in {0, -1, levels[top], levels[counts.argmax()]}:
        count = np.count_nonzero(held := x == level)
        is_common = level == levels[top] and excess[top] > 1 and count > x.size / 20
        if (is_common and np.count_nonzero(np.diff(held)) <= 2) or (count > 1 and _is_jumped_to(x, held)):
            yield held


def _outliers(x: Floats) -> Flags:
    """Codes among the values, and those that lie apart or recur, if the fit is another without them."""
    levels, counts = np.unique(x[~np.isnan(x)], return_counts=True)
    found, groups = np.zeros(x.size, bool), [_apart(x, levels)]
    if levels.size >= 10:
        found, groups = _codes_within(x, levels, counts), [*groups, *_recurring(x, levels, counts)]
    for group in filter(np.any, groups):
        values, before = np.unique(x[group]), _correlations(x)
        after = _correlations(rest := np.where(group, np.nan, x))
        # Spikes are a signal's own unless they decide the fit. Less will do if something else is odd.
        enough = max(0.15, 2 / x.size**0.5)
        if group[0] or group[-1] or values.size < group.sum() > 2 or any(map(_is_code, values[:9])):
            enough = max(0.01, 0.25 / x.size**0.5) * min(1, 5 * abs(1 - after[0] ** 2))
        found |= group & (np.abs(after - before).max() > enough or np.nanstd(x) > 3 * np.nanstd(rest))
    return found


@np.errstate(all="ignore")
def _search(data: Data, kind: str, is_recording: bool) -> tuple[Flags, Flags]:
    """The rows that hold no sample's place, and the values that stand in for a sample."""
    margins, wild = np.zeros((2, data.values.size), bool)
    for part in (data.values.real, data.values.imag)[: 1 + np.iscomplexobj(data.values)]:
        if np.count_nonzero(finite := np.isfinite(part)) >= FEWEST_SAMPLES // 2:
            x = part if finite.all() else np.where(finite, part, np.nan)
            margins |= _margins(data, x, kind) | (kind == "series" and _summaries(x))
            x = np.where(margins, np.nan, x) if margins.any() else x
            # In a curve, peaks are expected.
            wild |= _outliers(x) if kind == "series" and not is_recording else _codes(x)
    return margins, wild


def _settle_suspects(data: Data, options: Options, is_recording: bool) -> None:
    """Ask about any suspect values, or else drop or keep them as the user says."""
    margins, wild = _search(data, options.kind, is_recording)
    if not (positions := np.flatnonzero(margins | wild)).size:
        return
    table, rows, drop = data.table, np.unique(data.rows_of(positions)), options.suspects == "drop"
    levels = [
        f"{each:.10g}".replace("-", "−") for each in dict.fromkeys(data.values[positions[:99]].tolist())
    ]
    what = f"{table.name_rows(rows)} {'holds' if rows.size == 1 else 'hold'} {', '.join(levels[:3])}"
    reason = f"{what}{', …' * (len(levels) > 3)}, unlike the rest, as a missing-value code, a glitch, "
    reason += "a heading, a total or an average would be."
    if options.suspects is None and not is_recording:
        raise ReadError(reason, "suspects", _ANSWERS, code="outliers")
    fate = f"{'Dropped' if drop else 'Kept'}{', as asked' if options.suspects else ''}."
    message = Message("outliers", f"{reason} {fate}")
    data.suspects.append(Suspect(tuple(map(table.line_of, rows.tolist())), message, drop))
    (table.notes if options.suspects else table.warnings).append(message)
    if drop:
        for row in rows[:4].tolist():
            table.skip(table.line_of(row), table.cells(row), "dropped, as asked")
        data.values = np.where(wild, np.nan, data.values)
        data.take(np.flatnonzero(~margins))


def _make_real_if_meant(data: Data, options: Options) -> None:
    """Complex values become real on request, or where an inverse FFT left only rounding imaginary."""
    if np.isrealobj(data.values) or (options.iq and options.kind != "spectrum"):
        return
    if (np.abs(data.values.imag) > 1e-12 * np.nanmax(np.abs(data.values), initial=0)).any():
        if options.kind == "spectrum":
            reason = "The values are complex, and a spectrum is power. Save their squared magnitudes."
            raise ReadError(reason, code="bad-values")
        if options.iq is None:
            return
        data.table.notes.append("Only the real part was used, as asked.")
    data.values = data.values.real.copy()


@np.errstate(over="ignore")
def _blank_declared(data: Data) -> None:
    """The number that the file gives for a missing value makes a gap."""
    for code in metadata.missing_codes(data.table.metadata):
        # An array may have been saved in single precision, and its code in double.
        codes = [code, float(np.float32(code))]
        held = np.isin(data.values.real, codes) | (
            np.iscomplexobj(data.values) & np.isin(data.values.imag, codes)
        )
        if held.any():
            data.values = np.where(held, np.nan, data.values)
            rows = data.table.name_rows(np.unique(data.rows_of(np.flatnonzero(held))))
            text = f"{rows}: the file declares {code:.10g} to mark a gap."
            data.table.warnings.append(Message("missing-values", text))


def _settle_blank_rows(data: Data, choice: str | None) -> None:
    """Empty rows are spacing if an axis or their regularity shows it. Otherwise the user says."""
    if not (blanks := data.table.blanks).size:
        return
    double_spaced = choice is None and np.array_equal(blanks, np.arange(1, data.values.size))
    if data.axis or data.rows is not None or double_spaced or choice == "skip":
        data.table.notes.append(f"Skipped {counted(blanks.size, 'empty row')}.")
    elif choice == "gap":
        data.rows = np.insert(np.arange(data.values.size), blanks, blanks)
        data.values = np.insert(data.values, blanks, np.nan)
    else:
        raise ReadError(
            f"The data has {counted(blanks.size, 'empty row')}, the first after value {blanks[0]:,}, "
            "and no time column to show whether samples are missing there.",
            "blank_rows",
            [("skip", "they are only spacing"), ("gap", "they are missing samples")],
            code="blank-rows",
        )


def read_values(
    file: File, options: Options, is_recording: bool = False, quadrature: str | int | None = None
) -> Data:
    """The data in a file. `quadrature` names a second column, as Q."""
    table, is_series = load_table(file, options), options.kind == "series" or is_recording
    data = series_data(table, options, quadrature) if is_series else curve_data(table, options)
    others = [each for each in table.columns if each not in (*data.sources, data.axis_source)]
    if unused := [table.label(each) for each in others if each.name or each.kind != "text"]:
        table.notes.insert(0, f"Not used: {first_few(unused)}.")
    if data.axis_source:
        table.notes.insert(0, f"Took the {_AXES[options.kind]} from {table.label(data.axis_source)}.")
    _make_real_if_meant(data, options)
    _blank_declared(data)
    _settle_blank_rows(data, options.blank_rows)
    _settle_suspects(data, options, is_recording)
    if is_series:
        data.sample_rate = (
            options.sample_rate or metadata.sample_rate(table.metadata) or metadata.rate_of(data.axis)
        )
        if data.axis and data.values.size > 1:
            likely = metadata.rate_of(data.axis, guess=True) or 0
            data.likely_rate = likely if likely > 1 else None
            put_on_even_grid(data, data.axis, options.consecutive, not is_recording)
    return data
