"""`find`: list the bursts in one recording, or in many at once."""

import os
import shutil
import sys
from contextlib import ExitStack, closing

from detection_core import InputError
from detection_core.recordings import Burst, BurstCutter, BurstFinder, Bursts, BurstWriter, Recording

from .console import Console, counted
from .flags import PROGRAM, Flags
from .searching import Job, Listing, jobs_for, opened

_MOST_CARRIERS_NAMED = 5


def _finder(given: Flags, header: Recording) -> BurstFinder:
    rate, band = header.sample_rate, given.band
    shortest, gap = (
        each and each.samples(rate) / (rate or 1) for each in (given.shortest, given.longest_gap)
    )
    # A band that is nowhere near the centre, counted from it, is in the receiver's own frequencies.
    if band and rate and header.centre and band[0] >= rate / 2:
        band = band[0] - header.centre, band[1] - header.centre
    return BurstFinder(
        sample_rate=rate, false_per_hour=given.false_per_hour, band=band, shortest=shortest, longest_gap=gap
    )


def _describe(found: Bursts, header: Recording, console: Console) -> None:
    """What the search chose, and what it saw besides bursts."""
    for note in found.notes:
        console.say(note)
    if header.iq and header.centre:
        console.say(f"Frequencies are counted from the centre, {header.centre / 1e6:.10g} MHz.")
    unit = "Hz" if found.sample_rate else "cycles/sample"
    for each in sorted(found.carriers, key=lambda each: -each.snr_db)[:_MOST_CARRIERS_NAMED]:
        console.say(
            f"Steady carrier: {each.low:,.7g} to {each.high:,.7g} {unit}, {each.snr_db:.1f} dB, in samples "
            f"{each.start}:{each.stop}."
        )
    for warning in found.warnings:
        console.warn(warning)


def _search(job: Job, given: Flags, console: Console) -> list[Burst]:
    """Search one recording, and write its bursts as they end. Returns them only if it has no output."""
    with opened(job, given, console) as source, ExitStack() as stack:
        header, offset, cutter = source.header, given.offset or 0, None
        if offset.imag and not header.iq:
            raise InputError(f"--offset must be real, as the samples are; got {offset}.")
        finder, listing = _finder(given, header), Listing[Burst]("burst", job, source, given, console)
        stack.enter_context(listing.open())
        if given.cut:
            margin = given.margin and given.margin.samples(header.sample_rate)
            cutter = stack.enter_context(
                BurstCutter(
                    given.cut, header, margin=margin, name=job.stem, inputs=source.files, force=given.force
                )
            )

        def take(bursts: list[Burst]) -> None:
            listing.write(bursts)
            if cutter:
                cutter.write(bursts)

        for chunk in listing.along(source.chunks()):
            if cutter:
                cutter.feed(chunk)
            take(finder.feed(chunk - (offset if header.iq else offset.real) if offset else chunk))
        take(finder.finish())
        _describe(found := finder.result(), header, console)
    listing.sum_up(f" and {counted(len(found.carriers), 'steady carrier')}")
    return listing.returned


def _search_all(jobs: list[Job], table: BurstWriter | None, given: Flags, console: Console) -> bool:
    """Returns whether every recording was searched to its end."""
    from .workers import in_parallel  # Only many files need the pool, which is slow to load.

    done, failed, said = 0, list[str](), set[tuple[bool, str]]()
    with table or ExitStack(), closing(in_parallel(_search, jobs, given, console)) as outcomes:
        for job, outcome in outcomes:
            # Notes are repeated only where they differ from the last recording's. The summary always is.
            for number, (is_warning, text) in enumerate(outcome.messages, 1):
                if is_warning or (is_warning, text) not in said or number == len(outcome.messages):
                    (console.alert if is_warning else console.say)(f"{job.path}: {text}")
            done, said = done + 1, set(outcome.messages)
            if outcome.failure:
                console.alert(f"{PROGRAM} find: {job.path}: {outcome.failure}")
                failed.append(job.path)
            elif table:
                console.make_way()
                table.write(outcome.bursts, job.path)
        if len(failed) == len(jobs):
            raise InputError("None of the recordings could be searched.")
    searched = f"{done - len(failed):,} of {counted(len(jobs), 'recording')} searched."
    if failed:
        console.alert(f"{searched} These could not be: {', '.join(failed)}")
    else:
        console.say(f"Stopped. {searched}" if console.status else searched)
    return not failed and not console.status


def run(given: Flags, console: Console) -> int:
    jobs, output = jobs_for(given, "burst"), given.output
    if len(given.recordings) == 1:
        _search(jobs[0], given, console)
        return console.status
    table, partial, inputs = None, "", jobs[0].inputs
    if jobs[0].output is None and not given.annotate:
        file = sys.stdout if output == "-" else output
        table = BurstWriter(file, None, given.format, inputs=inputs, force=given.force)
        if output != "-" and not output.startswith("/dev/") and os.path.isfile(output):
            # An older list gives way only to a complete one, so the new one is first written beside it.
            open(output, "ab").close()  # It must be writable.
            partial = "{}.partial{}".format(*os.path.splitext(os.path.realpath(output)))
            table = BurstWriter(partial, None, "csv", inputs=inputs, force=given.force)
    with console.listening():
        is_complete = _search_all(jobs, table, given, console)
    if partial and is_complete:
        shutil.copymode(output, partial)
        os.replace(partial, os.path.realpath(output))
    elif partial:
        console.alert(f"{output!r} is left as it was. What was found is in {os.path.basename(partial)!r}.")
    return console.status or int(not is_complete)
