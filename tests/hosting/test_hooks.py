"""Each detail of gunicorn that callbacks/adapters/gunicorn_server.py relies on.

The server here has a stand-in for the scheduler, which logs how gunicorn calls it.
"""

import json
import os
import re
import signal
import sys
from http.client import HTTPConnection

import pytest

from tests.lanes import PATIENCE
from tests.servers import Explorer, eventually

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Pools run only on Linux.")

STAND_IN = """
import json, os, threading
from callbacks.adapters import gunicorn_server

class Scheduler:
    def __init__(self, *_):
        pass
    def start(self, listeners):
        ports = [each.getsockname()[1] for each in listeners]
        print("started", os.getpid(), json.dumps([threading.active_count(), ports]), flush=True)
    def stop(self):
        print("stopped", os.getpid(), flush=True)
    def __call__(self, environ, start_response):
        body = environ["wsgi.input"].read(1000)
        start_response("200 OK", [("Content-Length", str(len(body)))])
        return [body]

gunicorn_server.Scheduler = Scheduler
"""


@pytest.fixture
def server():
    with Explorer("--workers", "1", patch=STAND_IN) as running:
        yield running


def starts(server):
    return {int(pid): json.loads(seen) for pid, seen in re.findall(r"started (\d+) (.*)\n", server.log)}


def test_post_fork_runs_in_the_worker_before_its_threads_and_is_given_its_listener(server):
    assert starts(server) == {server.workers[0].pid: [1, [server.port]]}


def test_a_worker_that_gets_sigterm_runs_worker_exit_and_is_replaced(server):
    (pid,) = starts(server)
    os.kill(pid, signal.SIGTERM)
    eventually(lambda: len(starts(server)) == 2)
    assert f"stopped {pid}\n" in server.log


def test_the_input_ends_with_the_body_and_the_connection_is_kept(server):
    connection, sockets = HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE), set()
    for body in (b"abcd", iter([b"ab", b"cd"])):
        connection.request("POST", "/", body)
        assert connection.getresponse().read() == b"abcd"
        sockets.add(connection.sock)
    assert len(sockets) == 1 and None not in sockets
    connection.close()
