"""Processes that compute for the web worker, so that no request waits for another's hold on the GIL."""

import ctypes
import faulthandler
import logging
import multiprocessing
import os
import signal
import stat
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Literal, TypeVar

import loky
from flask import Flask, abort, current_app
from loky.process_executor import ShutdownExecutorError

Result = TypeVar("Result")
Kind = Literal["interactive", "background", "tables"]

# Background work gets a quarter of a contested core, and tables a tenth, since the page works without them.
# Much less, and any other program on the machine would starve them.
NICENESS: dict[Kind, int] = {"interactive": 0, "background": 5, "tables": 10}
# A call that has run for this many seconds is overtaken, and a process that has idled for these is ended.
OVERTAKEN_SECONDS, IDLE_SECONDS = 0.25, 300
_EXTENSION = "detection_explorer_pools"
_PR_SET_PDEATHSIG = 1
_LOST = (BrokenExecutor, ShutdownExecutorError)
# One thread forks them all, and lives as long as the worker.
_FORKER = ThreadPoolExecutor(1)

_log = logging.getLogger("detection-explorer")


def _trim() -> None:
    """Hand freed memory back to the system. glibc would keep as much as its largest job has needed."""
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)


def _become_a_solver(server: Flask, niceness: int) -> None:
    # A copy of a connection or of a locked file would keep it open. loky's own channels are pipes.
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError):
            if descriptor > 2 and not stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                os.dup2(nowhere, descriptor)
    # Ctrl+C reaches the whole group, but requests in flight should finish first.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # Linux ends this process with the thread that forked it, even if it hangs and its worker is killed.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    faulthandler.register(signal.SIGALRM, file=2, all_threads=False)
    os.nice(niceness)
    server.app_context().push()


def _watched(seconds: float, function: Callable[..., Result], *arguments: object) -> Result:
    """A call that is about to be given up logs where it stands. A long one gives back its memory."""
    signal.setitimer(signal.ITIMER_REAL, 0.9 * seconds)
    try:
        return function(*arguments)
    finally:
        left, _ = signal.setitimer(signal.ITIMER_REAL, 0)
        if 0.9 * seconds - left > OVERTAKEN_SECONDS:
            _trim()


def _ended(since: dict[loky.ProcessPoolExecutor, float], seconds: float) -> list[loky.ProcessPoolExecutor]:
    """Take out and end the processes that have been there for so many seconds."""
    old = [each for each, start in since.copy().items() if start + seconds <= time.monotonic()]
    for process in (taken := [each for each in old if since.pop(each, None)]):
        process.shutdown(wait=False, kill_workers=True)
    return taken


class Pool:
    """Up to `size` loky processes, which run a call for at most `timeout` seconds.

    Calls take turns on `cores` of them, and the others are spares with which to overtake a long call. Each
    has an executor to itself, so a crash or a hang costs no other user's request. They are forked when
    needed, and not started afresh as is loky's habit, so they share the server's memory and are ready in
    milliseconds. The one that finished last is used first, since its cache suits a lone user's next step.
    """

    def __init__(self, server: Flask, cores: int, size: int, niceness: int, timeout: float) -> None:
        self._setup, self._timeout = (server, niceness), timeout
        self._turns, self._places = threading.Semaphore(cores), threading.Semaphore(size)
        # Since when each process has been idle, or busy. Whichever thread pops one has it to itself.
        self._idle: dict[loky.ProcessPoolExecutor, float] = {}
        self._busy: dict[loky.ProcessPoolExecutor, float] = {}
        self._is_stopped = False

    def _fork(self) -> loky.ProcessPoolExecutor:
        fork = multiprocessing.get_context("fork")
        process = loky.ProcessPoolExecutor(
            1, context=fork, initializer=_become_a_solver, initargs=self._setup
        )
        process.submit(int)  # It forks at its first call.
        return process

    def _submit(self, *call: object) -> tuple[loky.ProcessPoolExecutor, Future]:
        while not self._is_stopped:
            try:
                process, _ = self._idle.popitem()
            except KeyError:
                process = _FORKER.submit(self._fork).result()
            with suppress(*_LOST):  # It has died while idle.
                return process, process.submit(_watched, self._timeout, *call)
        abort(503, "The server is stopping.")

    def _start(self, *call: object) -> tuple[Future, threading.Event]:
        """A call that has a place, and the event that is set once it has given that back."""
        try:
            process, job = self._submit(*call)
        except BaseException:
            self._places.release()
            raise
        self._busy[process], over = time.monotonic(), threading.Event()

        def finish(_: Future) -> None:
            if self._busy.pop(process, None):  # Else `tidy` has ended it.
                if isinstance(job.exception(), _LOST):
                    _log.error("A computing process has ended, and is replaced.")
                else:
                    self._idle[process] = time.monotonic()
            self._places.release()
            over.set()

        job.add_done_callback(finish)
        return job, over

    def run(self, function: Callable[..., Result], *arguments: object) -> Result:
        """The call's result. The request ends with status 504 if it is late, and 503 if its process dies."""
        deadline = time.monotonic() + self._timeout

        def wait(until: Callable[..., bool]) -> None:
            if not until(timeout=max(deadline - time.monotonic(), 0)):
                abort(
                    504, f"The server gave up on this after {self._timeout} s. Change a setting to try again."
                )

        wait(self._turns.acquire)
        try:
            wait(self._places.acquire)
            job, over = self._start(function, *arguments)
            over.wait(OVERTAKEN_SECONDS)
        finally:
            self._turns.release()
        wait(over.wait)
        if isinstance(job.exception(), _LOST):
            abort(503, "The server lost this request. Please try again.")
        return job.result()

    def tidy(self, idle_seconds: float) -> None:
        """End the processes that hang, and those that have been idle for this long."""
        for _ in _ended(self._busy, self._timeout):
            _log.error("A computing process has not answered for %s s, and is replaced.", self._timeout)
        _ended(self._idle, idle_seconds)

    def stop(self) -> None:
        self._is_stopped = True
        _ended(self._busy, 0)
        _ended(self._idle, 0)


def start(server: Flask, cores: int, timeout: float) -> None:
    """Give this process its pools. It needs Linux."""
    sizes: dict[Kind, int] = {"interactive": cores + 1, "background": 2 * cores + 1, "tables": cores}
    pools = server.extensions[_EXTENSION] = {
        kind: Pool(server, cores, size, NICENESS[kind], timeout) for kind, size in sizes.items()
    }

    def keep_tidy() -> None:
        while True:
            time.sleep(1)
            for pool in pools.values():
                pool.tidy(IDLE_SECONDS)
            _trim()

    threading.Thread(target=keep_tidy, daemon=True).start()


def stop(server: Flask) -> None:
    for pool in server.extensions.get(_EXTENSION, {}).values():
        pool.stop()


def end_idle(kind: Kind) -> None:
    if are_running():
        current_app.extensions[_EXTENSION][kind].tidy(0)


def are_running() -> bool:
    return _EXTENSION in current_app.extensions


def compute(kind: Kind, function: Callable[..., Result], *arguments: object) -> Result:
    """Make a call in a pool, or in this thread if the server has none. It has only an application context."""
    if are_running():
        return current_app.extensions[_EXTENSION][kind].run(function, *arguments)
    return function(*arguments)
