"""The scan itself, and how it ends."""

import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TextIO

from threadpoolctl import threadpool_limits

from detection_core import ReadError
from detection_core.recordings import Events, EventWriter

from .arguments import PROGRAM, Arguments, parse
from .detector import scanner_for
from .inputs import opened
from .terminal import Console, Stopper, extent

_FLAGS = ("datatype", "sample_rate", "centre", "channel", "member", "column")


def _asked(error: ReadError) -> str:
    """The reader's question, with its answers as flags."""

    def flag(value: object) -> str:
        if error.option == "iq":
            return "--iq" if value else "--no-iq"
        if error.option in _FLAGS:
            return f"--{error.option.replace('_', '-')} {shlex.quote(str(value))}"
        return f"--table {shlex.quote(f'{error.option}={value}')}"

    ways = [
        f"\n  {flag(value)}" + f"  ({meaning})" * (meaning != value) for value, meaning in error.choices[:12]
    ]
    return error.reason + (" Add a flag such as:" + "".join(ways) if ways else "")


def _check_output(given: Arguments) -> None:
    """The events must not replace what they come from."""
    if given.output and os.path.exists(given.output):
        stem = given.recording.removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
        for path in (given.recording, stem + ".sigmf-meta", stem + ".sigmf-data", given.design):
            if path and os.path.exists(path) and os.path.samefile(path, given.output):
                raise ValueError(
                    f"--output would overwrite {path!r}, which is an input. Choose another name."
                )


def _output(given: Arguments, stack: ExitStack) -> TextIO:
    if given.output in (None, "-"):
        return sys.stdout
    return stack.enter_context(open(str(given.output), "w", encoding="utf-8", newline=""))


def _run(given: Arguments, console: Console, stack: ExitStack) -> int:
    _check_output(given)
    source, stopper, count = opened(given, stack), Stopper(), 0
    header, warned = source.header, len(source.warnings)
    for note in header.notes:
        console.say(note)
    for warning in source.warnings:
        console.warn(f"Warning: {warning}")
    shortest, scanner = given.shortest.samples(header.sample_rate), scanner_for(given, source, console.say)
    # A detector of the wrong kind is refused before the output is touched.
    scanner.feed(header[:0])
    output = _output(given, stack)
    with stopper.listening(), EventWriter(output, header, given.format) as writer:

        def write(events: Events) -> int:
            if (events := events.lasting(shortest)) and output.isatty():
                console.clear()
            writer.write(events)
            return len(events)

        for chunk in stopper.until_stopped(source.chunks()):
            count += write(scanner.feed(chunk))
            console.progress(scanner.samples, source.length, header.sample_rate, count)
        count += write(scanner.finish())
        console.clear()
    for warning in source.warnings[warned:]:
        console.warn(f"Warning: {warning}")
    for note in scanner.notes:
        console.warn(f"Note: {note}")
    if not scanner.scored and not stopper.number:
        raise ValueError(
            f"Nothing was scored: the {scanner.samples:,} samples hold no block of {scanner.realisation.n:,} "
            "that is clear of gaps and of the filter's start."
        )
    console.say(
        f"{'Stopped. ' * bool(stopper.number)}{count:,} events in "
        f"{extent(scanner.samples, header.sample_rate)}; "
        f"a signal in {scanner.alarms:,} of {scanner.scored:,} blocks."
    )
    return 128 + stopper.number if stopper.number else 0


def main(arguments: Sequence[str]) -> int:
    """Runs the command on the arguments after `scan`, and returns its exit status.

    That is 0 for a finished scan or a closed pipe, 1 for bad input, 2 for bad flags and 130 after Ctrl-C.
    """
    try:
        given = parse(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    console = Console(given.quiet)
    try:
        # The dot products are short, and BLAS threads would only spin between them.
        with threadpool_limits(1), warnings.catch_warnings(), ExitStack() as stack:
            warnings.showwarning = lambda message, *_, **__: console.warn(f"Warning: {message}")
            return _run(given, console, stack)
    except KeyboardInterrupt:
        console.clear()
        return 130
    except BrokenPipeError:
        # Whoever read the events has had enough. Python would flush to them once more at exit.
        console.clear()
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        cause = f"{error.filename!r}: {error.strerror}." if error.filename else f"{error.strerror}."
    except (ValueError, ArithmeticError) as error:
        cause = _asked(error) if isinstance(error, ReadError) else str(error)
    console.warn(f"{PROGRAM}: {cause}")
    return 1
