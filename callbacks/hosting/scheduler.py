"""Which requests a worker answers itself, and which it hands to the quick or the patient crew."""

import os
import re
import signal
import socket
import threading
import time
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from ..views.detect.uploads import ROUTE
from .guards import CALLBACK, LARGEST_CALLBACK
from .pool import LAST_SECONDS, ProcessPool, when_lost

# The lanes that follow a hand on a slider within milliseconds. Any other lane gives way to these.
QUICK_LANES = frozenset({"action", "compare", "detector", "export", "lesson", "chain", "mismatch", "signal"})

_LANE = re.compile(rb'"answer-([a-z_-]+)')
# The Detect view's actions may have to scan the recording.
_ON_A_RECORDING = re.compile(rb'"token": ?\["detect"')
_LARGEST_FORWARDED, _UPLOADS_AT_ONCE = 2**26, 4
_LOST = b'{"error": {"message": "The server lost this request. Please try again.", "settings": []}}'


def _retire() -> None:
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(LAST_SECONDS)
    os._exit(1)  # If this is the only worker, its threads may wait for a crew that has no member left.


class Scheduler:
    """A WSGI application for forked workers. Make it before they fork, and call `enlist` first in each."""

    def __init__(self, application: WSGIApplication) -> None:
        self._application = application
        self._quick = ProcessPool(application, niceness=0, patience=0.05)
        # A quarter of a contested core. Much less, and any other program on the machine would starve it.
        self._patient = ProcessPool(application, niceness=5, patience=0.25)
        self._uploads = threading.Semaphore(_UPLOADS_AT_ONCE)

    def enlist(self, listeners: Iterable[socket.socket]) -> None:
        """Add one member to each crew. If either is lost, this worker ends, and all three are replaced."""
        first = self._quick.enlist(listeners)
        second = self._patient.enlist([*listeners, first])
        when_lost([first, second], _retire)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # A recording goes straight to its file, so a slow one takes neither memory nor another's turn.
        if environ["REQUEST_METHOD"] != "POST" or environ["PATH_INFO"].endswith(ROUTE):
            return self._application(environ, start_response)
        path, length = environ["PATH_INFO"], int(environ.get("CONTENT_LENGTH") or 0)
        if path.endswith(CALLBACK) and 0 < length <= LARGEST_CALLBACK:
            body = environ["wsgi.input"].read(length)
            is_quick = (lane := _LANE.search(body)) and lane[1].decode() in QUICK_LANES
            is_quick = is_quick and not _ON_A_RECORDING.search(body)
            return self._forward(self._quick if is_quick else self._patient, environ, body, start_response)
        with self._uploads:  # This bounds the memory that bodies take.
            if path.endswith("/upload") and 0 < length <= _LARGEST_FORWARDED:
                body = environ["wsgi.input"].read(length)
                return self._forward(self._patient, environ, body, start_response)
            return self._application(environ, start_response)

    def _forward(
        self, crew: ProcessPool, environ: WSGIEnvironment, body: bytes, start_response: StartResponse
    ) -> list[bytes]:
        try:
            texts = {name: value for name, value in environ.items() if isinstance(value, str)}
            status, headers, reply = crew.ask(texts, body)
        except (EOFError, OSError):
            status, headers, reply = "503 Service Unavailable", [("Content-Type", "application/json")], _LOST
        start_response(status, headers)
        return [reply]
