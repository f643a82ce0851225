"""Processes that compute for the workers, so that no request waits for another's hold on the GIL.

A crew has one queue, which all workers share. A worker puts one end of a new pipe in it, and the first
member with nothing to do takes that. Only descendants of the server hold these sockets, so pickle is safe.
"""

import mmap
import os
import signal
import socket
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from io import BytesIO
from multiprocessing import connection
from typing import Protocol
from wsgiref.types import WSGIApplication

from werkzeug.test import run_wsgi_app

Reply = tuple[str, list[tuple[str, str]], bytes]

_AT_ONCE = 4
# How long a busy member leaves the queue to idle ones, and an idle one to the member that finished last.
_IF_BUSY, _IF_COLD = 0.01, 0.002
LAST_SECONDS = 5


class _Closable(Protocol):
    def close(self) -> None: ...


class ProcessPool:
    """A member runs one request at a time, which is quickest, until that has taken `patience` seconds."""

    def __init__(self, application: WSGIApplication, niceness: int, patience: float) -> None:
        self._application, self._niceness, self._patience = application, niceness, patience
        self._entrance, self._queue = socket.socketpair()
        self._queue.setblocking(False)
        # The member that finished last, while it is idle. Its cache holds what a lone user's next step needs.
        self._warmest = memoryview(mmap.mmap(-1, 8)).cast("q")

    def ask(self, environ: dict[str, str], body: bytes) -> Reply:
        """A member's reply. Raises EOFError or OSError if the member is lost."""
        ours, theirs = connection.Pipe()
        with ours:
            with theirs:
                socket.send_fds(self._entrance, [b"."], [theirs.fileno()])
            ours.send(environ)
            ours.send_bytes(body)
            return ours.recv()

    def enlist(self, unneeded: Iterable[_Closable]) -> socket.socket:
        """Fork a member, before any thread starts. The line returned closes when either process ends."""
        line, members_line = socket.socketpair()
        if os.fork():
            members_line.close()
            return line
        try:
            for each in (line, *unneeded):
                each.close()
            # Ctrl+C reaches the whole group, but requests in flight should finish first.
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
                signal.signal(number, signal.SIG_IGN)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.nice(self._niceness)
            self._work(members_line)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)

    def _work(self, line: socket.socket) -> None:
        pool = ThreadPoolExecutor(_AT_ONCE)
        running: set[Future[None]] = set()
        while line not in connection.wait([line, self._queue]):
            if running := {job for job in running if not job.done()}:
                time.sleep(_IF_BUSY)
            elif self._warmest[0] not in (0, os.getpid()):
                time.sleep(_IF_COLD)
            if len(running) < _AT_ONCE:
                with suppress(BlockingIOError):  # Another member was quicker.
                    for descriptor in socket.recv_fds(self._queue, 1, 1)[1]:
                        self._warmest[0] = 0
                        running.add(job := pool.submit(self._answer, descriptor))
                        wait([job], self._patience)
        wait(running, LAST_SECONDS)

    def _answer(self, descriptor: int) -> None:
        with connection.Connection(descriptor) as worker, suppress(EOFError, OSError):
            environ = worker.recv() | {"wsgi.input": BytesIO(worker.recv_bytes())}
            body, status, headers = run_wsgi_app(self._application, environ, buffered=True)
            self._warmest[0] = os.getpid()
            worker.send((status, headers.to_wsgi_list(), b"".join(body)))


def when_lost(lines: list[socket.socket], action: Callable[[], None]) -> None:
    """Do `action` once a member at the end of any of these lines has gone."""

    def watch() -> None:
        connection.wait(lines)
        action()

    threading.Thread(target=watch, daemon=True).start()
