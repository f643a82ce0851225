"""`scan`: run one detector along a recording, write its events, and check on it."""

import math
import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detection_core import InputError
from detection_core.recordings import Events, EventWriter, QuietNoise, Recording, propose_stretches

from .detector import PreparedScan, prepared_scan
from .inputs import Chunk, Input, opened, output_for
from .scan_flags import ScanFlags
from .terminal import Abandoned, Console, Stopper, counted, extent

# Where the user marked both stretches, quiet noise is looked for in this many samples at the start.
_EXAMINED = 2**21
_PIECE = 2**20


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"


def _false_alarms(search: PreparedScan, x: Recording | Chunk) -> str:
    """The false alarms on the quiet noise in `x` that the fits have not seen, beside those promised."""
    found = search.scanner.kept
    promise = f"{_percent(search.promised)} promised" if search.promised else "the design promises no rate"
    try:
        with warnings.catch_warnings(action="ignore"):
            quiet = (search.proposed or propose_stretches(x)).apart_from(*search.fitted)
    except ValueError:
        quiet = ()
    # Counting needs no samples. They are read only to explain a broken promise.
    unmeasured = QuietNoise(quiet, search.noise, math.nan, math.nan, math.nan, math.nan)
    alarms = unmeasured.false_alarms(found, search.promised or 0.5)
    if search.promised and alarms.verdict in ("too many", "fewer"):
        alarms = QuietNoise.of(x, quiet, search.noise, offset=found.offset).false_alarms(
            found, search.promised
        )
    if not alarms.blocks:
        return f"False alarms: {promise}; not measured, for lack of quiet noise that the fit has not seen."
    low, high = map(_percent, alarms.interval)
    verdict = f" {alarms.explanation} {alarms.remedy}" if search.promised else ""
    return (
        f"False alarms: {_percent(alarms.rate)} measured, {promise} ({alarms.count:,} in "
        f"{counted(alarms.blocks, 'quiet block')}; 95 % interval {low} to {high}).{verdict}"
    ).rstrip()


def _report(search: PreparedScan, console: Console, stopped: bool) -> None:
    for note in search.scanner.notes:
        console.alert(f"Note: {note}")
    for warning in search.scanner.check().warnings:
        # A scan that was stopped may not have reached its own stretch.
        if not (stopped and warning.code == "misses-fitted-stretch"):
            console.alert(f"Warning: {warning}")


def _pieces(source: Input) -> Iterator[Recording | Chunk]:
    """A file goes to the scanner in long parts, which it decodes straight into its own buffer."""
    if source.length is None:
        return source.chunks()
    x = replace(source.header, annotations=())
    return (x.part(at, min(at + _PIECE, len(x))) for at in range(0, len(x), _PIECE))


def _scan(given: ScanFlags, source: Input, console: Console) -> int:
    header, warned, stopper = source.header, len(source.warnings), Stopper()
    output, shortest = output_for(given, header), given.shortest.samples(header.sample_rate)
    inputs = source.files + ([given.design] if given.design else [])
    writer = EventWriter(output or sys.stdout, header, given.format, inputs=inputs, annotate=given.annotate)
    search = prepared_scan(given, source, console)
    scanner, count, head = search.scanner, 0, [header[:0]]
    # A detector of the wrong kind is refused before the output is touched.
    scanner.feed(head[0])

    def write(events: Events) -> int:
        if events := events.lasting(shortest):
            console.make_way()
            writer.write(events)
        return len(events)

    with stopper.listening(), writer:
        for chunk in stopper.until_stopped(_pieces(source)):
            if source.length is None and scanner.samples < _EXAMINED:
                head.append(chunk[: _EXAMINED - scanner.samples])
            count += write(scanner.feed(chunk))
            console.progress(scanner.samples, source.length, header.sample_rate, counted(count, "event"))
        if stopper.number and source.length and output and os.path.isfile(output):
            raise Abandoned(stopper.status, output)
        count += write(scanner.finish())
        for warning in source.warnings[warned:]:
            console.alert(f"Warning: {warning}")
        _report(search, console, stopped=bool(stopper.number))
        if not scanner.scored and not stopper.number:
            raise InputError(
                f"Nothing was scored: the {scanner.samples:,} samples hold no block of "
                f"{scanner.realisation.n:,} that is clear of gaps and of the filter's start."
            )
    if not given.quiet:
        examined = len(header) if search.proposed else min(len(header), _EXAMINED)
        console.say(_false_alarms(search, header.part(0, examined) if examined else np.concatenate(head)))
    console.say(
        f"{'Stopped. ' if stopper.number else ''}{counted(count, 'event')} in "
        f"{extent(scanner.samples, header.sample_rate)}; "
        f"a signal in {scanner.alarms:,} of {scanner.scored:,} blocks."
    )
    return stopper.status


def run(given: ScanFlags, console: Console) -> int:
    with opened(given.recording, given, console) as source:
        return _scan(given, source, console)
