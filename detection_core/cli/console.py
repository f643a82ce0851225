"""What the user sees and does while a command runs: messages, progress, errors and Ctrl-C."""

import io
import os
import shlex
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from threadpoolctl import threadpool_limits

from detection_core import InputError, ReadError

from .flags import PROGRAM, Flags

_Item = TypeVar("_Item")
_SECONDS_BETWEEN = 0.1
_MOST_CHOICES = 12
_OUR_FAULT = 70
# The signal of a terminal that closes, which Windows lacks.
HANG_UPS = (signal.SIGHUP,) if hasattr(signal, "SIGHUP") else ()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def extent(samples: int, rate: float | None) -> str:
    return f"{samples:,} samples" + (f" ({samples / rate:,.2f} s)" if rate else "")


class Abandoned(Exception):
    """The search of a file was stopped, and its part of a list must not replace an older list."""


class Console:
    """Standard error, whose last line shows the progress on a terminal, and the signals that end a search.

    `status` is 0 until a signal comes, and then the exit status that a shell gives for it.
    """

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, not quiet and sys.stderr.isatty()
        self._shown, self._due, self.status, self._waiting = 0, 0.0, 0, False

    def _put(self, text: str) -> None:
        # The terminal, or whoever read the messages, may be gone. The list is still to be finished.
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def clear(self) -> None:
        if self._shown:
            self._put("\r" + " " * self._shown + "\r")
            self._shown = 0

    def make_way(self) -> None:
        """Clears the progress if standard output, which is about to be written, shares its screen."""
        if self._shown and sys.stdout.isatty():
            self.clear()

    def alert(self, text: str) -> None:
        self.clear()
        self._put(text + "\n")

    def warn(self, message: object, *_: object, **__: object) -> None:
        """It can stand in for `warnings.showwarning`."""
        self.alert(f"Warning: {message}")

    def say(self, text: str) -> None:
        if not self._quiet:
            self.alert(text)

    def progress(self, share: float | None, text: str) -> None:
        """Puts this on the line of progress, unless that has just been drawn."""
        if self._live and (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN
            text = text if share is None else f"{int(100 * share):3d} %  {text}"
            with suppress(OSError):
                text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            self._put("\r" + text.ljust(self._shown))
            self._shown = max(self._shown, len(text))

    def _handle(self, number: int, _: object) -> None:
        # A second signal is not put off, unless it is a hang-up, which both terminal and shell send.
        again, self.status = bool(self.status) and number not in HANG_UPS, 128 + number
        if self._waiting or again:
            self._waiting = False
            raise KeyboardInterrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Turns Ctrl-C, SIGTERM and a hang-up into the end of the input, so that the list ends whole."""
        # Under nohup, a hang-up stays ignored.
        heard = [each for each in HANG_UPS if signal.getsignal(each) != signal.SIG_IGN]
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM, *heard) if is_main else ()
        before = {number: signal.signal(number, self._handle) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def until_stopped(self, items: Iterator[_Item]) -> Iterator[_Item]:
        """The items. Only the wait for the next one, which on a pipe may be long, is ever broken off."""
        while True:
            try:
                self._waiting = True
                if self.status:
                    return
                item = next(items)
                self._waiting = False
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._waiting = False
            yield item


def _question(error: ReadError, given: Flags) -> str:
    """The reader's question, with its answers as flags."""
    answers = [*((error.option, *choice) for choice in error.choices[:_MOST_CHOICES]), *error.others]
    lines = [f"{error.reason} Add a flag such as:" if answers else error.reason]
    for option, value, meaning in answers:
        if option == "iq":
            flag = "--iq" if value else "--no-iq"
        elif option and option in given:
            flag = f"--{option.replace('_', '-')} {shlex.quote(str(value))}"
        else:
            flag = f"--table {shlex.quote(f'{option}={value}')}"
        lines.append(f"  {flag}" if meaning == value else f"  {flag}  ({meaning})")
    return "\n".join(lines)


def cause_of(error: Exception, given: Flags) -> str:
    """An error in the words of the command line."""
    if isinstance(error, ReadError):
        return "\n".join(_question(each, given) for each in (error, *error.also))
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename!r}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, InputError | OSError):
        return str(error)
    details = "".join(traceback.format_exception(error)).rstrip()
    return f"This is a fault in Detection Explorer, not in your input. Please report it.\n{details}"


def reporting(command: str, work: Callable[[Flags, Console], int], given: Flags) -> int:
    """Do a command's work, with its warnings and errors on standard error. Returns the exit status."""
    console = Console(given.quiet)
    # A list is UTF-8 wherever it goes, since the system's code page may not hold a recording's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        # The dot products are short, and BLAS threads would only spin between them.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.showwarning = console.warn
            return work(given, console)
    except BrokenPipeError:
        # Whoever read the output has had enough. Python would flush to them once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Abandoned as stop:
        console.alert(str(stop))
        return console.status
    except Exception as error:
        console.alert(f"{PROGRAM} {command}: {cause_of(error, given)}")
        return 1 if isinstance(error, InputError | OSError) else _OUR_FAULT
    finally:
        console.clear()
