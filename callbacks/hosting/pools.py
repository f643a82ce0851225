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
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, LifoQueue
from typing import Literal, TypeVar

import loky
from flask import Flask, abort, current_app
from loky.process_executor import ShutdownExecutorError

Result = TypeVar("Result")
Kind = Literal["interactive", "background", "tables"]

# Background work gets a quarter of a contested core, and tables a tenth, since the page works without them.
# Much less, and any other program on the machine would starve them.
NICENESS: dict[Kind, int] = {"interactive": 0, "background": 5, "tables": 10}
_EXTENSION = "detection_explorer_pools"
_PR_SET_PDEATHSIG = 1
_LOST = (BrokenExecutor, ShutdownExecutorError)

_log = logging.getLogger("detection-explorer")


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
    os.nice(niceness)
    server.app_context().push()


def _watched(seconds: float, function: Callable[..., Result], *arguments: object) -> Result:
    """A call that is about to be given up logs where it stands."""
    faulthandler.dump_traceback_later(0.9 * seconds, file=2)
    try:
        return function(*arguments)
    finally:
        faulthandler.cancel_dump_traceback_later()


class Pool:
    """`size` loky processes, which run a call for at most `timeout` seconds.

    Each has an executor to itself, so a crash or a hang costs no other user's request. The one that finished
    last is used first, since its cache suits a lone user's next step. They are forked, and not started afresh
    as is loky's habit, so they share the server's memory and are ready in milliseconds.
    """

    def __init__(self, server: Flask, size: int, niceness: int, timeout: float) -> None:
        self._setup, self._timeout = (server, niceness), timeout
        self._idle: LifoQueue[loky.ProcessPoolExecutor] = LifoQueue()
        self._all: set[loky.ProcessPoolExecutor] = set()
        self._forker = ThreadPoolExecutor(1)  # A thread that lives as long as the worker.
        for _ in range(size):
            self._add()

    def _add(self) -> None:
        fork = multiprocessing.get_context("fork")
        process = loky.ProcessPoolExecutor(
            1, context=fork, initializer=_become_a_solver, initargs=self._setup
        )
        process.submit(int)  # It forks at its first call.
        self._all.add(process)
        self._idle.put(process)

    def _replace(self, process: loky.ProcessPoolExecutor, cause: str) -> None:
        if process in self._all:  # Else the pool has been stopped.
            _log.error("A computing process %s, and is replaced.", cause)
            self._all.discard(process)
            process.shutdown(wait=False, kill_workers=True)
            self._forker.submit(self._add)

    def run(self, function: Callable[..., Result], *arguments: object) -> Result:
        """The call's result. The request ends with status 504 if it is late, and 503 if its process dies."""
        late = f"The server gave up on this after {self._timeout} s. Change a setting to try again."
        start = time.monotonic()
        try:
            process = self._idle.get(timeout=self._timeout)
        except Empty:
            abort(504, late)
        waited = time.monotonic() - start
        try:
            job = process.submit(_watched, self._timeout, function, *arguments)
            if isinstance(error := job.exception(self._timeout - waited), _LOST):
                raise error
        except _LOST:
            self._replace(process, "has ended")
            abort(503, "The server lost this request. Please try again.")
        except TimeoutError:

            def judge() -> None:
                if job.done():
                    self._idle.put(process)
                else:
                    self._replace(process, f"has not answered for {self._timeout} s")

            # The time that the request spent in the queue is not held against the process.
            timer = threading.Timer(waited, judge)
            timer.daemon = True
            timer.start()
            abort(504, late)
        self._idle.put(process)
        return job.result()

    def stop(self) -> None:
        while self._all:
            self._all.pop().shutdown(wait=False, kill_workers=True)


def start(server: Flask, cores: int, timeout: float) -> None:
    """Give this process its pools. It needs Linux. A spare process lets requests pass one that runs long."""
    sizes: dict[Kind, int] = {"interactive": cores + 1, "background": 2 * cores + 1, "tables": cores}
    server.extensions[_EXTENSION] = {
        kind: Pool(server, size, NICENESS[kind], timeout) for kind, size in sizes.items()
    }


def stop(server: Flask) -> None:
    for pool in server.extensions.get(_EXTENSION, {}).values():
        pool.stop()


def are_running() -> bool:
    return _EXTENSION in current_app.extensions


def compute(kind: Kind, function: Callable[..., Result], *arguments: object) -> Result:
    """Make a call in a pool, or in this thread if the server has none. It has only an application context."""
    if are_running():
        return current_app.extensions[_EXTENSION][kind].run(function, *arguments)
    return function(*arguments)
