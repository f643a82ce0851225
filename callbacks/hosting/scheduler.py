"""Which requests a web worker answers itself, and which go to the interactive or the background pool."""

import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from multiprocessing import connection
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import orjson

from ..adapters.dash_callbacks import CALLBACK, unwrap
from ..dispatch.priority import is_interactive
from ..views.detect.uploads import ROUTE
from .guards import LARGEST_CALLBACK
from .pool import GRACE_SECONDS, HEARTBEAT_SECONDS, PoolProcess, ProcessPool, Reply

_LARGEST_UPLOAD, _UPLOADS_AT_ONCE = 2**26, 4

_log = logging.getLogger("detection-explorer")


class Scheduler:
    """A WSGI application for forked workers. Make it before they fork, and call `start` first in each.

    A request that a pool has not answered in `timeout` seconds gets status 504, and a process that makes no
    progress for that long is replaced.
    """

    def __init__(self, application: WSGIApplication, timeout: float) -> None:
        self._application, self._timeout = application, timeout
        self._interactive = ProcessPool(application, niceness=0, exclusive_seconds=0.05)
        # A quarter of a contested core. Much less, and any other program on the machine would starve it.
        self._background = ProcessPool(application, niceness=5, exclusive_seconds=0.25)
        self._uploads = threading.Semaphore(_UPLOADS_AT_ONCE)
        self._processes: list[PoolProcess] = []
        self._is_stopping = False

    def start(self, listeners: Sequence[socket.socket]) -> None:
        """Add one process to each pool, and watch over the two."""
        first = self._interactive.spawn(listeners)
        self._processes = [first, self._background.spawn([*listeners, first.lifeline])]
        threading.Thread(target=self._supervise, daemon=True).start()

    def stop(self) -> None:
        """End this worker's processes, once they have finished what they do for other workers."""
        self._is_stopping = True
        deadline = time.monotonic() + GRACE_SECONDS - 2 * HEARTBEAT_SECONDS
        for process in self._processes:
            process.lifeline.shutdown(socket.SHUT_WR)
        for process in self._processes:
            if not process.has_ended(deadline - time.monotonic()):
                process.kill()

    def _supervise(self) -> None:
        """Once a process ends or stalls, have this worker replaced: with threads running, it cannot fork."""
        lifelines = [process.lifeline for process in self._processes]
        while not connection.wait(lifelines, HEARTBEAT_SECONDS):
            stalled = [process for process in self._processes if process.stalled_seconds() > self._timeout]
            for process in stalled:
                _log.error("Process %d has not answered for %d s, and is killed.", process.pid, self._timeout)
                process.kill()
        if self._is_stopping:
            return
        _log.error("Worker %d has lost a computing process. Both are being replaced.", os.getpid())
        os.kill(os.getpid(), signal.SIGTERM)
        # If this is the only worker, its requests wait for a pool that has no process left.
        time.sleep(GRACE_SECONDS / 2)
        self._interactive.abandon_requests()
        self._background.abandon_requests()
        time.sleep(GRACE_SECONDS / 2)
        for process in self._processes:
            if not process.has_ended():
                process.kill()
        os._exit(1)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        # A recording goes straight to its file, so a slow one takes neither memory nor another's turn.
        if environ["REQUEST_METHOD"] != "POST" or path.endswith(ROUTE):
            return self._application(environ, start_response)
        length = int(environ.get("CONTENT_LENGTH") or 0)
        # A body in chunks states no length. One byte past the limit is enough to have it refused.
        if path.endswith(CALLBACK) and length <= LARGEST_CALLBACK:
            body = environ["wsgi.input"].read(length or LARGEST_CALLBACK + 1)
            return self._forward(self._pool_for(body), environ, body, start_response)
        with self._uploads:  # This bounds the memory that bodies take.
            if path.endswith("/upload") and length <= _LARGEST_UPLOAD:
                body = environ["wsgi.input"].read(length or _LARGEST_UPLOAD + 1)
                return self._forward(self._background, environ, body, start_response)
            return self._application(environ, start_response)

    def _pool_for(self, body: bytes) -> ProcessPool:
        with suppress(orjson.JSONDecodeError):
            if is_interactive(*unwrap(orjson.loads(body))):
                return self._interactive
        return self._background

    def _forward(
        self, pool: ProcessPool, environ: WSGIEnvironment, body: bytes, start_response: StartResponse
    ) -> list[bytes]:
        variables = {name: value for name, value in environ.items() if isinstance(value, str)}
        if variables.pop("HTTP_TRANSFER_ENCODING", None):
            variables["CONTENT_LENGTH"] = str(len(body))
        try:
            reply = pool.request(variables, body, self._timeout)
        except TimeoutError:
            _log.error("A request to %r had no answer in %d s.", environ["PATH_INFO"][-40:], self._timeout)
            message = f"The server gave up on this after {self._timeout} s. Change a setting to try again."
            reply = Reply.error("504 Gateway Timeout", message)
        except OSError:
            reply = Reply.error("503 Service Unavailable", "The server lost this request. Please try again.")
        start_response(reply.status, reply.headers)
        return [reply.body]
