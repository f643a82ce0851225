"""`scan`: choose a detector for one signal, run it along a recording, and check on it."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

import detection_core as core
from detection_core import Design, Detector, InputError, Noise, Problem, Realisation, load_design
from detection_core import recordings as rec

from .console import Console, counted
from .flags import Flags, Position
from .searching import Chunk, Listing, Source, jobs_for, opened

Stretch = tuple[int, int]
_DETECTORS: dict[str, Callable[[int], Detector]] = {
    "ratio": core.Ratio,
    "tuned": core.Tuned,
    "robust": core.Robust,
    "simple": lambda _: core.Simple(),
    "optimal": lambda _: core.Optimal(),
}
_LENGTHS, _LAGS, _SNR_DB = (64, 256, 1024, 4096, 16384), (4, 16), -5.0
# A threshold that noise reaches once an hour misses some blocks of a signal too. So many in a row are joined.
_MISSED_BLOCKS = 3
# False alarms are counted among this many blocks at the start.
_BLOCKS_KEPT = 2**19
# Where the user marked both stretches, quiet noise is looked for in this many samples at the start.
_EXAMINED = 2**21
_PIECE = 2**20


class _Prepared(NamedTuple):
    """A scanner, with what is needed to count its false alarms afterwards.

    `fitted` are the stretches that the fits have seen, and `proposed` is set if any had to be chosen.
    """

    scanner: rec.Scanner
    noise: Noise
    promised: float | None
    fitted: list[Stretch]
    proposed: rec.Stretches | None = None


class _Choice(NamedTuple):
    """A detector, and the `share` of the signal's own stretch that it finds."""

    share: float
    detector: Detector
    realisation: Realisation
    false_alarm: float
    gap: int


def _samples(length: Position | None, source: Source) -> int:
    return length.samples(source.header.sample_rate) if length else 0


def _marked(flag: str, ends: tuple[Position, Position] | None, source: Source) -> Stretch | None:
    if ends is None:
        return None
    start, stop = (_samples(end, source) for end in ends)
    if start >= stop:
        raise InputError(f"{flag} must start before it stops; got samples {start:,} to {stop:,}.")
    return start, stop


def _from_design(path: str, given: Flags, source: Source) -> _Prepared:
    design, x, offset = load_design(path), source.header, given.offset
    if not isinstance(design, Design):
        raise InputError(
            f"{path!r} holds a sequential test, and a scan needs a design for blocks of n samples."
        )
    saved, rate, gap = design.realisation, x.sample_rate, _samples(given.longest_gap, source)
    keep = _BLOCKS_KEPT * saved.n
    if (quiet := _marked("--noise", given.noise, source)) is None:
        if offset is None and len(x):
            offset = rec.condition(x.part(0, min(len(x), _EXAMINED))).offset
        scanner = rec.Scanner(saved, sample_rate=rate, offset=offset, longest_gap=gap, keep=keep)
        return _Prepared(scanner, design.noise, design.false_alarm, [])
    scanner = rec.Scanner.calibrated(
        saved, source.stretch(*quiet), sample_rate=rate, offset=offset, longest_gap=gap, keep=keep
    )
    variance = design.noise.variance * abs(saved.taps[0] / scanner.realisation.taps[0]) ** 2
    return _Prepared(scanner, replace(design.noise, variance=variance), design.false_alarm, [quiet])


def _trial(realisation: Realisation, x: rec.Recording | Chunk, offset: complex) -> rec.Scan:
    scanner = rec.Scanner(realisation, offset=offset, keep=len(x))
    scanner.feed(x)
    scanner.finish()
    return scanner.kept


def _found_in(realisation: Realisation, burst: Stretch, offset: complex, source: Source) -> float:
    """In the scan's own blocks, since a short signal's verdict depends on where they fall."""
    n, (start, stop) = realisation.n, burst
    first = max(start - realisation.taps.size, 0) // n * n
    x = source.stretch(first, min(stop + n, len(source.header)) or stop)
    return _trial(realisation, x, offset).check((start - first, stop - first)).found_share or 0


def _chosen(problem: Problem, burst: Stretch, offset: complex, given: Flags, source: Source) -> _Choice:
    """The first detector that finds nearly all of the signal's own stretch, or else the best of them.

    More lags are tried, then longer blocks, and the tuned detector if the ratio finds under half. With a
    rate for each block the user has set the sensitivity, and the first is taken.
    """
    is_hourly, burst = given.false_alarm is None, (burst[0], min(burst[1], burst[0] + _PIECE))
    names = [given.detector] if given.detector else ["ratio", "tuned"]
    lengths = [n for n in _LENGTHS if 8 * n <= burst[1] - burst[0] or n == _LENGTHS[0]]
    sizes = list(product(lengths if given.n is None else [given.n], _LAGS if given.m is None else [given.m]))
    rate, shortest = source.header.sample_rate, _samples(given.shortest, source)
    tried: list[_Choice] = []
    for name in names if is_hourly else names[:1]:
        for n, m in sizes if is_hourly else sizes[:1]:
            gap = _samples(given.longest_gap, source) if given.longest_gap else _MISSED_BLOCKS * n * is_hourly
            alpha, detector = given.false_alarm, _DETECTORS[name](m)
            if alpha is None:
                hourly = given.false_per_hour
                alpha = rec.false_alarm_rate(
                    n, rate, false_per_hour=hourly, longest_gap=gap, shortest=shortest
                )
            try:
                realisation = problem.realise(detector, n, false_alarm=alpha)
            except InputError as error:  # The ratio detector cannot be built for a white signal.
                refusal = error
                continue
            share = _found_in(realisation, burst, offset, source)
            tried.append(_Choice(share, detector, realisation, alpha, gap))
            if share >= 0.99:
                return tried[-1]
        if any(each.share >= 0.5 for each in tried):
            break
    if not tried:
        raise refusal
    return max(tried, key=lambda each: round(each.share, 2))


def _quiet(x: rec.Recording | Chunk, proposed: rec.Stretches | None, *taken: Stretch) -> tuple[Stretch, ...]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return (proposed or rec.propose_stretches(x)).apart_from(*taken)
    except InputError:
        return ()


def _fitted(given: Flags, source: Source, console: Console) -> _Prepared:
    quiet, burst = _marked("--noise", given.noise, source), _marked("--signal", given.signal, source)
    x, proposed = source.header, None
    if not (quiet and burst):
        if not len(x):
            raise InputError("A pipe needs --design, or both --noise and --signal.")
        proposed = rec.propose_stretches(x)
        quiet, burst = quiet or proposed.noise, burst or proposed.signal
    if not burst:
        raise InputError(
            f"No burst stands out from the noise in all {len(x):,} samples. Mark one with --signal, or give "
            "--design."
        )
    still, loud = source.stretch(*quiet), source.stretch(*burst)
    noise = rec.fit_noise(still, given.order)
    if given.uncertainty_db is not None:
        noise = replace(noise, uncertainty_db=given.uncertainty_db)
    console.say(
        f"Noise: samples {quiet[0]}:{quiet[1]}, order {noise.taps.size - 1}, level within "
        f"±{noise.uncertainty_db:.2f} dB."
    )
    offset = rec.condition(still).quiet_offset if given.offset is None else given.offset
    signal, snr_db = rec.fit_signal(loud, noise, offset=offset), rec.measure_snr(loud, noise, offset=offset)
    console.say(f"Signal: samples {burst[0]}:{burst[1]}, at an SNR of {snr_db:.1f} dB.")
    snr_db = _SNR_DB if given.snr_db is None else given.snr_db
    _, detector, built, alpha, gap = _chosen(Problem(signal, snr_db, noise), burst, offset, given, source)
    joined = f" Events up to {gap:,} samples apart are joined." if gap else ""
    console.say(
        f"Detector: {detector!r} for {snr_db:g} dB, n = {built.n}, false-alarm rate {alpha:.3g}.{joined}"
    )
    if given.false_alarm is None:
        hourly = given.false_per_hour or 1
        console.say(f"The threshold allows at most {hourly:g} false event{'s' * (hourly != 1)} an hour.")
        reach = proposed.apart_from()[-1][1] if proposed else _EXAMINED
        seen = source.stretch(0, min(len(x), reach, _BLOCKS_KEPT * built.n) or max(quiet[1], burst[1]))
        found = _trial(built, seen, offset).raised([quiet, *_quiet(seen, proposed, burst)], alpha)
        if found.realisation is not built:
            built = found.realisation
            console.say(found.notes[-1])
    keep = _BLOCKS_KEPT * built.n
    scanner = rec.Scanner(
        built, sample_rate=x.sample_rate, offset=offset, burst=burst, longest_gap=gap, keep=keep
    )
    return _Prepared(scanner, noise, alpha, [quiet, burst], proposed)


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"


def _check_false_alarms(search: _Prepared, x: rec.Recording | Chunk, console: Console) -> None:
    """Count them on the quiet noise in `x` that the fits have not seen. A broken promise is a warning."""
    found, promised = search.scanner.kept, search.promised
    promise = f"{_percent(promised)} promised" if promised else "the design promises no rate"
    quiet = _quiet(x, search.proposed, *search.fitted)
    # Counting needs no samples. They are read only to explain a broken promise.
    unmeasured = rec.QuietNoise(quiet, search.noise, np.nan, np.nan, np.nan, np.nan)
    alarms = unmeasured.false_alarms(found, promised or 0.5)
    if promised and alarms.verdict in ("too many", "fewer"):
        alarms = rec.QuietNoise.of(x, quiet, search.noise, offset=found.offset).false_alarms(found, promised)
    text = f"False alarms: {promise}; not measured, for lack of quiet noise that the fit has not seen."
    if is_rare := alarms.blocks and alarms.count <= 2 and (promised or 0) * alarms.blocks < 1:
        blocks = counted(alarms.blocks, "quiet block")
        text = f"False alarms: {alarms.count or 'none'} in {blocks} that the fit has not seen."
        text += " So few may be a brief, weak copy of the signal." * bool(alarms.count)
    elif alarms.blocks:
        low, high = map(_percent, alarms.interval)
        text = (
            f"False alarms: {_percent(alarms.rate)} measured, {promise} ({alarms.count:,} in "
            f"{counted(alarms.blocks, 'quiet block')}; 95 % interval {low} to {high})."
        )
        text += f" {alarms.explanation} {alarms.remedy}".rstrip() if promised else ""
    (console.warn if promised and alarms.verdict == "too many" and not is_rare else console.say)(text)


def _pieces(source: Source) -> Iterator[rec.Recording | Chunk]:
    """A file goes to the scanner in long parts, which it decodes straight into its own buffer."""
    x = replace(source.header, annotations=())
    return (x.part(at, min(at + _PIECE, len(x))) for at in range(0, len(x), _PIECE)) if x else source.chunks()


def run(given: Flags, console: Console) -> int:
    (job,) = jobs_for(given, "event")
    with opened(job._replace(inputs=(given.design,) if given.design else ()), given, console) as source:
        x, shortest = source.header, _samples(given.shortest, source)
        listing = Listing[rec.Event]("event", job, source, given, console)
        search = (
            _from_design(given.design, given, source) if given.design else _fitted(given, source, console)
        )
        scanner, head = search.scanner, [x[:0]]
        # A detector of the wrong kind is refused before the output is touched.
        scanner.feed(head[0])
        with listing.open():
            for piece in listing.along(_pieces(source)):
                if not len(x) and scanner.samples < _EXAMINED:
                    head.append(piece[: _EXAMINED - scanner.samples])
                listing.write(scanner.feed(piece).lasting(shortest))
            listing.write(scanner.finish().lasting(shortest))
            for note in scanner.notes:
                console.alert(f"Note: {note}")
            for warning in scanner.check().warnings:
                # A scan that was stopped may not have reached its own stretch.
                if not (console.status and warning.code == "misses-fitted-stretch"):
                    console.warn(warning)
            if not scanner.scored and not console.status:
                raise InputError(
                    f"Nothing was scored: the {scanner.samples:,} samples hold no block of "
                    f"{scanner.realisation.n:,} that is clear of gaps and of the filter's start."
                )
        examined = len(x) if search.proposed else min(len(x), _EXAMINED)
        _check_false_alarms(search, x.part(0, examined) if examined else np.concatenate(head), console)
    listing.sum_up(details=f"; a signal in {scanner.alarms:,} of {scanner.scored:,} blocks")
    return console.status
