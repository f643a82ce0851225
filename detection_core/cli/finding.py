"""The search of one recording for bursts, from its flags to its files."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

from detection_core import InputError
from detection_core.recordings import Burst, BurstCutter, BurstFinder, Bursts, BurstWriter, Recording

from .find_flags import FindFlags
from .flags import Position
from .inputs import Chunk, Input, output_for
from .terminal import Abandoned, Listener, counted, extent

_MOST_CARRIERS_NAMED = 5


@dataclass(frozen=True)
class Job:
    """One recording. Its files' names start with `stem`, and it writes over none of `inputs`.

    Its list goes to `output`, or to standard output if that is "-". With None, the list is returned.
    """

    path: str
    stem: str
    output: str | None
    inputs: tuple[str, ...]


class Stopping(Protocol):
    """What ends a search early. `status` is then the exit status, and otherwise 0."""

    @property
    def status(self) -> int: ...
    def until_stopped(self, items: Iterator[Chunk]) -> Iterator[Chunk]: ...


def _finder(given: FindFlags, header: Recording) -> BurstFinder:
    rate, band = header.sample_rate, given.band

    def length(position: Position | None) -> float | None:
        return None if position is None else position.samples(rate) / (rate or 1)

    # A band that is nowhere near the centre, counted from it, is in the receiver's own frequencies.
    if band and rate and header.centre and band[0] >= rate / 2:
        band = band[0] - header.centre, band[1] - header.centre
    return BurstFinder(
        sample_rate=rate,
        false_per_hour=given.false_per_hour,
        band=band,
        shortest=length(given.shortest),
        longest_gap=length(given.longest_gap),
    )


def _centred(source: Input, offset: complex | None) -> Callable[[Chunk], Chunk]:
    if not offset:
        return lambda chunk: chunk
    if offset.imag and not source.header.iq:
        raise InputError(f"--offset must be real, as the samples are; got {offset}.")
    removed = offset if source.header.iq else offset.real
    return lambda chunk: chunk - removed


def _describe(found: Bursts, header: Recording, listener: Listener) -> None:
    """What the search chose, and what it saw besides bursts."""
    for note in found.notes:
        listener.say(note)
    if header.iq and header.centre:
        listener.say(f"Frequencies are counted from the centre, {header.centre / 1e6:.10g} MHz.")
    unit = "Hz" if found.sample_rate else "cycles/sample"
    strongest = sorted(found.carriers, key=lambda each: -each.snr_db)[:_MOST_CARRIERS_NAMED]
    for each in strongest:
        listener.say(
            f"Steady carrier: {each.low:,.7g} to {each.high:,.7g} {unit}, {each.snr_db:.1f} dB, in samples "
            f"{each.start}:{each.stop}."
        )
    for warning in found.warnings:
        listener.alert(f"Warning: {warning}")


def _cutter(job: Job, given: FindFlags, source: Input) -> BurstCutter | None:
    if not given.cut:
        return None
    margin = given.margin.samples(source.header.sample_rate) if given.margin else None
    inputs = source.files + list(job.inputs)
    return BurstCutter(given.cut, source.header, margin=margin, name=job.stem, inputs=inputs)


def search_recording(
    job: Job, source: Input, given: FindFlags, listener: Listener, stopper: Stopping
) -> list[Burst]:
    """Search one recording, and write its bursts as they end. Returns them only if it has no output."""
    header, warned, listed = source.header, len(source.warnings), list[Burst]()
    finder, centred = _finder(given, header), _centred(source, given.offset)
    output = output_for(given, header) if given.annotate else job.output
    had_list = output != "-" and os.path.isfile(output or "")
    with ExitStack() as stack:
        write: Callable[[list[Burst]], None] = listed.extend
        if output:
            file, inputs = sys.stdout if output == "-" else output, source.files + list(job.inputs)
            writer = BurstWriter(file, header, given.format, inputs=inputs, annotate=given.annotate)
            write = stack.enter_context(writer).write
        if cutter := _cutter(job, given, source):
            stack.enter_context(cutter)
        count = samples = 0

        def take(bursts: list[Burst]) -> int:
            if bursts:
                listener.make_way()
                write(bursts)
            if cutter:
                cutter.write(bursts)
            return len(bursts)

        for chunk in stopper.until_stopped(source.chunks()):
            if cutter:
                cutter.feed(chunk)
            count, samples = count + take(finder.feed(centred(chunk))), samples + chunk.size
            listener.progress(samples, source.length, header.sample_rate, counted(count, "burst"))
        if stopper.status and source.length and had_list:
            raise Abandoned(stopper.status, str(output))
        for warning in source.warnings[warned:]:
            listener.alert(f"Warning: {warning}")
        count += take(finder.finish())
        _describe(found := finder.result(), header, listener)
    listener.say(
        f"{'Stopped. ' if stopper.status else ''}{counted(count, 'burst')} and "
        f"{counted(len(found.carriers), 'steady carrier')} in {extent(samples, header.sample_rate)}."
    )
    return listed
