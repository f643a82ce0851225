"""Processes that compute for the web workers, so that no request waits for another's hold on the GIL.

A pool has one queue, which all workers share. A worker puts one end of a new socket pair in it, and the first
idle process takes that. Only descendants of the server hold these sockets, so pickle is safe.
"""

import ctypes
import faulthandler
import logging
import mmap
import os
import pickle
import select
import signal
import socket
import time
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple
from wsgiref.types import WSGIApplication

from werkzeug.test import run_wsgi_app

from ..dispatch.lanes import FAULT
from .guards import error_body

# How long requests in flight have to finish, once the server or a worker is told to stop.
GRACE_SECONDS = 5
# How often a process shows that it is making progress, and how often its worker looks.
HEARTBEAT_SECONDS = 0.5

_THREADS = 4
_PR_SET_PDEATHSIG = 1
# How long a busy process leaves the queue to idle ones, and an idle one to the process that finished last.
_WAIT_IF_BUSY, _WAIT_IF_COLD = 0.01, 0.002

_log = logging.getLogger("detection-explorer")


class Reply(NamedTuple):
    status: str
    headers: list[tuple[str, str]]
    body: bytes

    @classmethod
    def error(cls, status: str, message: str) -> "Reply":
        return cls(status, [("Content-Type", "application/json")], error_body(message))


def _shared_integer() -> memoryview:
    """One integer, at index 0, that stays shared after a fork."""
    return memoryview(mmap.mmap(-1, 8)).cast("q")


class PoolProcess:
    """A worker's handle on a process that it forked. `lifeline` closes when either of the two ends."""

    def __init__(self, pid: int, lifeline: socket.socket, heartbeat: memoryview) -> None:
        self.pid, self.lifeline, self._heartbeat = pid, lifeline, heartbeat
        self._last_seen, self._missed = 0, 0

    def stalled_seconds(self) -> float:
        """How long it has made no progress. Call this once in each heartbeat.

        Calls are counted in place of reading a clock, so a pause of the whole server is not a stall.
        """
        self._missed = self._missed + 1 if self._heartbeat[0] == self._last_seen else 0
        self._last_seen = self._heartbeat[0]
        return self._missed * HEARTBEAT_SECONDS

    def has_ended(self, seconds: float = 0) -> bool:
        """Whether it ends within this time."""
        poller = select.poll()
        poller.register(self.lifeline, select.POLLIN)
        return bool(poller.poll(1000 * max(seconds, 0)))

    def kill(self) -> None:
        """End it, after it has had the chance to log where its threads stand."""
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGUSR2)
            if not self.has_ended(HEARTBEAT_SECONDS):
                os.kill(self.pid, signal.SIGKILL)


class ProcessPool:
    """Processes that run a WSGI application at the priority `niceness`.

    A process runs one request at a time, which is quickest. Once that request has taken `exclusive_seconds`,
    the process takes others beside it.
    """

    def __init__(self, application: WSGIApplication, niceness: int, exclusive_seconds: float) -> None:
        self._application, self._niceness, self._exclusive_seconds = application, niceness, exclusive_seconds
        self._entrance, self._queue = socket.socketpair()
        self._queue.setblocking(False)
        # The process that finished last, while it is idle. Its cache suits a lone user's next step.
        self._warmest = _shared_integer()
        self._waiting: set[socket.socket] = set()

    def request(self, environ: dict[str, str], body: bytes, timeout: float) -> Reply:
        """A process's reply.

        Raises TimeoutError after `timeout` seconds, whether or not a process has taken the request, and
        ConnectionError if the process is lost.
        """
        deadline = time.monotonic() + timeout

        def limited(channel: socket.socket) -> socket.socket:
            channel.settimeout(max(deadline - time.monotonic(), 0.001))
            return channel

        ours, theirs = socket.socketpair()
        self._waiting.add(ours)
        try:
            with theirs:
                self._entrance.settimeout(timeout)
                socket.send_fds(self._entrance, [b"."], [theirs.fileno()])
            limited(ours).sendall(pickle.dumps((environ, len(body), deadline)))
            limited(ours).sendall(body)
            with limited(ours).makefile("rb") as stream:
                return pickle.load(stream)
        except (EOFError, pickle.UnpicklingError) as error:
            raise ConnectionError from error
        finally:
            self._waiting.discard(ours)
            ours.close()

    def abandon_requests(self) -> None:
        """Make each of this worker's calls of `request` that still waits raise ConnectionError."""
        for channel in self._waiting.copy():
            with suppress(OSError):
                channel.shutdown(socket.SHUT_RDWR)

    def spawn(self, inherited: Iterable[socket.socket]) -> PoolProcess:
        """Fork a process, which closes the `inherited` sockets. Call it on Linux, before threads start."""
        workers_end, own_end = socket.socketpair()
        heartbeat = _shared_integer()
        if pid := os.fork():
            own_end.close()
            return PoolProcess(pid, workers_end, heartbeat)
        try:
            for each in (workers_end, *inherited):
                each.close()
            # Ctrl+C reaches the whole group, but requests in flight should finish first.
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGHUP):
                signal.signal(number, signal.SIG_IGN)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            # A process that hangs cannot notice that its worker was killed, so Linux ends it. It does so
            # when the forking thread ends, which here is the worker's main thread.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
            faulthandler.register(signal.SIGUSR2, file=2)
            os.nice(self._niceness)
            self._serve(own_end, heartbeat)
        except BaseException:
            _log.exception("A computing process failed")
        finally:
            os._exit(0)

    def _serve(self, lifeline: socket.socket, heartbeat: memoryview) -> None:
        threads = ThreadPoolExecutor(_THREADS)
        started: dict[Future[None], int] = {}
        while lifeline not in select.select([lifeline, self._queue], [], [], HEARTBEAT_SECONDS / 2)[0]:
            started = {job: start for job, start in started.items() if not job.done()}
            # This stands still both when one request never ends and when the whole process is frozen.
            heartbeat[0] = min(started.values(), default=time.monotonic_ns())
            if started:
                time.sleep(_WAIT_IF_BUSY)
            elif self._warmest[0] not in (0, os.getpid()):
                time.sleep(_WAIT_IF_COLD)
            if len(started) < _THREADS:
                with suppress(BlockingIOError):  # The queue is empty, or another process was quicker.
                    for descriptor in socket.recv_fds(self._queue, 1, 1)[1]:
                        self._warmest[0] = 0
                        job = threads.submit(self._answer, descriptor)
                        started[job] = time.monotonic_ns()
                        wait([job], self._exclusive_seconds)
        wait(started, GRACE_SECONDS)

    def _answer(self, descriptor: int) -> None:
        worker_is_gone = suppress(EOFError, OSError, pickle.UnpicklingError)
        with socket.socket(fileno=descriptor) as worker, worker.makefile("rb") as stream, worker_is_gone:
            environ, length, deadline = pickle.load(stream)
            body = stream.read(length)
            if len(body) == length and time.monotonic() < deadline:
                reply = self._run(environ | {"wsgi.input": BytesIO(body)})
                self._warmest[0] = os.getpid()
                worker.sendall(pickle.dumps(reply))

    def _run(self, environ: dict[str, object]) -> Reply:
        try:
            body, status, headers = run_wsgi_app(self._application, environ, buffered=True)
            return Reply(status, headers.to_wsgi_list(), b"".join(body))
        except BaseException:  # The thread's future would keep it, and nobody would look there.
            _log.exception("A request failed")
            return Reply.error("500 Internal Server Error", FAULT)
