"""One slow user does not hold up the others. Processes are stopped, not timed, to show it."""

import json
import os
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import psutil
import pytest

from benchmarks.harness.servers import has_ended
from callbacks.dispatch.routing import LANES
from callbacks.hosting.local_cache import LocalCache
from callbacks.hosting.scheduler import QUICK_LANES
from tests.lanes import PATH, envelope, fetch, text
from tests.servers import Explorer, eventually

linux = pytest.mark.skipif(sys.platform != "linux", reason="Crews run only on Linux.")
# The command, with a Samples lane that announces itself and then waits for a file if the token names one.
GATED = """
import pathlib, time, app
from callbacks.dispatch.routing import LANES
real = LANES["samples"]
def gated(controls, token):
    if isinstance(token, dict):
        pathlib.Path(token["gate"] + ".reached").touch()
        while not pathlib.Path(token["gate"]).exists():
            time.sleep(0.01)
        token = None
    return real(controls, token)
LANES["samples"] = gated
app.main()
"""


def members(server, count=1):
    """The quick crew and the patient one."""

    def found():
        every = [each for worker in server.workers for each in worker.children()]
        crews = [[each for each in every if (each.nice() > os.nice(0)) == slow] for slow in (False, True)]
        return list(map(len, crews)) == [count, count] and crews

    return eventually(found)


def held(pool, server, gate):
    body = json.dumps(envelope("samples", {}, {"gate": str(gate)})).encode()
    response = pool.submit(fetch, server.url + PATH, body)
    eventually(gate.with_suffix(".reached").exists)
    return response


def answers(server):
    return "0.9955" in text(server.lanes.finish("compare")["parts"])


@pytest.fixture
def gated():
    with (
        ThreadPoolExecutor(1) as pool,
        Explorer("--workers", "1", command=[sys.executable, "-c", GATED]) as server,
    ):
        yield pool, server


def test_the_quick_lanes_exist():
    assert set(LANES) > QUICK_LANES


@linux
def test_a_class_goes_on_while_any_amount_of_heavy_work_waits():
    with ThreadPoolExecutor(24) as pool, Explorer("--workers", "1") as server:
        (patient,) = members(server)[1]
        patient.suspend()
        heavy = [pool.submit(server.lanes.ask, "samples", {}) for _ in range(20)]
        heavy += [pool.submit(lambda: json.load(fetch(server.url + "upload", b"1"))) for _ in range(4)]
        eventually(lambda: server.workers[0].num_threads() > 24)
        assert answers(server) and fetch(server.url).status == 200
        assert not any(each.done() for each in heavy)
        patient.resume()
        assert all("uses" in each.result() for each in heavy)


@linux
def test_one_kept_connection_reaches_every_workers_crew():
    with Explorer() as server:
        connection, sockets = HTTPConnection("127.0.0.1", server.port, timeout=60), set()
        for stopped in members(server, 2)[0]:
            eventually(lambda stopped=stopped: stopped.status() == psutil.STATUS_SLEEPING)
            stopped.suspend()
            body = json.dumps(envelope("compare", {}))
            connection.request("POST", f"/{PATH}", body, {"Content-Type": "application/json"})
            assert b"0.9955" in connection.getresponse().read()
            sockets.add(connection.sock)
            stopped.resume()
        assert len(sockets) == 1 and None not in sockets
        connection.close()


@linux
def test_a_long_request_is_overtaken_within_its_own_crew(gated, tmp_path):
    pool, server = gated
    slow = held(pool, server, tmp_path / "gate")
    assert server.lanes.finish("samples")["figures"] and not slow.done()
    (tmp_path / "gate").touch()
    assert slow.result().status == 200


@linux
def test_a_lost_member_fails_its_request_plainly_and_is_replaced(gated, tmp_path):
    pool, server = gated
    slow, old = held(pool, server, tmp_path / "gate"), server.family[1:]
    members(server)[1][0].kill()
    assert slow.result().status == 503 and "try again" in json.load(slow.result())["error"]["message"]
    eventually(lambda: not set(old) & set(server.family))
    assert server.lanes.finish("samples")["figures"] and answers(server) and "Traceback" not in server.log


@linux
def test_a_stop_lets_work_in_flight_finish_and_leaves_nothing_behind(gated, tmp_path):
    pool, server = gated
    slow, family = held(pool, server, tmp_path / "gate"), server.family
    for each in family:  # As systemd does.
        each.send_signal(signal.SIGTERM)
    threading.Timer(0.5, (tmp_path / "gate").touch).start()
    assert slow.result().status == 200 and server.process.wait(30) == 0
    eventually(lambda: all(map(has_ended, family)))
    socket.create_server(("127.0.0.1", server.port)).close()


def test_the_cache_drops_what_was_used_least_lately_and_hands_out_copies():
    cache = LocalCache(2)
    cache.set("popular", [float("inf")])
    for at in range(5):
        cache.set(str(at), at)
        cache.get("popular").append("changed")
    assert [cache.get(key) for key in ("popular", "3", "4")] == [[float("inf")], None, 4]
