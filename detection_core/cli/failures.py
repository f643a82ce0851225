"""Errors and the reader's questions, in the words of the command line."""

import os
import shlex
import sys
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import TypeVar

from threadpoolctl import threadpool_limits

from detection_core import ReadError

from .flags import PROGRAM, CommonFlags, RecordingFlags
from .terminal import Abandoned, Console

_Flags = TypeVar("_Flags", bound=CommonFlags)
# What bad input raises. Anything else is a fault of the program, and keeps its traceback.
BAD_INPUT = (OSError, ValueError, ArithmeticError)
_MOST_CHOICES = 12


def _as_flag(option: str | None, value: object) -> str:
    if option == "iq":
        return "--iq" if value else "--no-iq"
    if option and option in (field.name for field in fields(RecordingFlags)):
        return f"--{option.replace('_', '-')} {shlex.quote(str(value))}"
    return f"--table {shlex.quote(f'{option}={value}')}"


def _question(error: ReadError) -> str:
    """The reader's question, with its answers as flags."""
    answers = [*((error.option, *choice) for choice in error.choices[:_MOST_CHOICES]), *error.others]
    lines = [f"{error.reason} Add a flag such as:" if answers else error.reason]
    for option, value, meaning in answers:
        flag = _as_flag(option, value)
        lines.append(f"  {flag}" if meaning == value else f"  {flag}  ({meaning})")
    return "\n".join(lines)


def cause_of(error: Exception) -> str:
    """One of `BAD_INPUT` as a message."""
    if isinstance(error, ReadError):
        return "\n".join(map(_question, (error, *error.also)))
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename!r}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def reporting(command: str, work: Callable[[_Flags, Console], int], given: _Flags) -> int:
    """Do a command's work, with its warnings and errors on standard error. Returns the exit status."""
    console = Console(given.quiet)
    try:
        # The dot products are short, and BLAS threads would only spin between them.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.alert(f"Warning: {message}")
            return work(given, console)
    except BrokenPipeError:
        # Whoever read the output has had enough. Python would flush to them once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Abandoned as stop:
        console.alert(str(stop))
        return stop.status
    except BAD_INPUT as error:
        console.alert(f"{PROGRAM} {command}: {cause_of(error)}")
        return 1
    finally:
        console.clear()
