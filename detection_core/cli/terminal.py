"""What the user sees and does while a command runs: messages, progress, and Ctrl-C."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol, TypeVar

_Item = TypeVar("_Item")
_SECONDS_BETWEEN = 0.1
# The signal of a terminal that closes, which Windows lacks.
HANG_UPS = (signal.SIGHUP,) if hasattr(signal, "SIGHUP") else ()


class Console:
    """Standard error. On a terminal its last line shows the progress."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, not quiet and sys.stderr.isatty()
        self._shown, self._due = 0, 0.0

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

    def say(self, text: str) -> None:
        if not self._quiet:
            self.alert(text)

    def show(self, text: str) -> None:
        """Puts this on the line of progress, unless that has just been drawn."""
        if self._live and (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN
            with suppress(OSError):
                text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            self._put("\r" + text.ljust(self._shown))
            self._shown = max(self._shown, len(text))

    def progress(self, done: int, length: int | None, rate: float | None, found: str) -> None:
        share = f"{100 * done // length:3d} %  " if length else ""
        self.show(f"{share}{extent(done, rate)} scanned, {found}")


class Listener(Protocol):
    """Where a search's messages and progress go: the console, or a worker's stand-in for it."""

    def say(self, text: str) -> None: ...
    def alert(self, text: str) -> None: ...
    def make_way(self) -> None: ...
    def progress(self, done: int, length: int | None, rate: float | None, found: str) -> None: ...


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def extent(samples: int, rate: float | None) -> str:
    return f"{samples:,} samples" + (f" ({samples / rate:,.2f} s)" if rate else "")


class Abandoned(Exception):
    """The search of a file was stopped, and its part of a list must not replace an older list."""

    def __init__(self, status: int, output: str) -> None:
        super().__init__(f"Stopped. {output!r} is left as it was.")
        self.status = status


class Stopper:
    """Turns Ctrl-C, SIGTERM and a hang-up into the end of the input, so that the list ends whole.

    `number` is the signal that came, or 0. A second one is not put off, unless it is a hang-up, which
    comes from both the terminal and the shell.
    """

    def __init__(self) -> None:
        self.number, self._waiting = 0, False

    @property
    def status(self) -> int:
        """The exit status, as a shell gives it for that signal."""
        return 128 + self.number if self.number else 0

    def _handle(self, number: int, _: object) -> None:
        again, self.number = bool(self.number) and number not in HANG_UPS, number
        if self._waiting or again:
            self._waiting = False
            raise KeyboardInterrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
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
                if self.number:
                    return
                item = next(items)
                self._waiting = False
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._waiting = False
            yield item
