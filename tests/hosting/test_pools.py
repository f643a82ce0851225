"""One slow user does not hold up the others. Processes are stopped, not timed, to show it."""

import json
import os
import re
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from itertools import pairwise

import psutil
import pytest

from callbacks.hosting.guards import LARGEST_CALLBACK
from callbacks.hosting.pool import HEARTBEAT_SECONDS
from tests.lanes import PATH, PATIENCE, envelope, fetch, text
from tests.servers import Explorer, eventually, has_ended, reserved_port

linux = pytest.mark.skipif(sys.platform != "linux", reason="Pools run only on Linux.")
# A Samples lane that does what its token says. It raises what neither Dash nor Flask catches, or it announces
# itself and then waits for a file or runs for ever without letting go of the GIL.
GATED = """
import pathlib, re, time
from callbacks.routing import LANES
real = LANES["samples"]
def gated(controls, token):
    if token == "exit":
        raise SystemExit("the cause")
    if isinstance(token, dict):
        pathlib.Path(token["gate"] + ".reached").touch()
        if token.get("holds the GIL"):
            re.fullmatch("(a*)*b", "a" * 100)
        while not pathlib.Path(token["gate"]).exists():
            time.sleep(0.01)
        token = None
    return real(controls, token)
LANES["samples"] = gated
"""
# On a busy machine a healthy process can miss a short time-out too. So here a process counts as stalled only
# once the folder has a file named after it, SIGKILL waits for the file "kill", and no request is dropped for
# having come late. Each look at a process is logged.
SUPERVISED = """
import os, pathlib, signal, time, types
from callbacks.hosting import pool
folder, look, kill = pathlib.Path(os.environ["FOLDER"]), pool.PoolProcess.stalled_seconds, os.kill
def stalled_seconds(process):
    os.write(1, f"look {process.pid} {(seconds := look(process))}\\n".encode())
    return seconds if (folder / str(process.pid)).exists() else 0
def kill_when_told(pid, number):
    while number == signal.SIGKILL and not (folder / "kill").exists():
        time.sleep(0.01)
    kill(pid, number)
pool.PoolProcess.stalled_seconds, os.kill = stalled_seconds, kill_when_told
pool.time = types.SimpleNamespace(**vars(time) | {"monotonic": lambda: 0})
"""
# The time that requests get to finish, and a line in the log once a worker has begun to stop.
GRACE = """
import os
from gunicorn.workers.gthread import ThreadWorker
from callbacks.adapters import gunicorn_server
from callbacks.hosting import pool, scheduler
gunicorn_server.GRACE_SECONDS = pool.GRACE_SECONDS = scheduler.GRACE_SECONDS = {seconds}
stop = ThreadWorker.handle_exit
ThreadWorker.handle_exit = lambda *given: (stop(*given), os.write(1, b"stopping\\n"))
"""


def pool_processes(server, count=1):
    """The processes of the interactive pool, and those of the background pool."""

    def found():
        every = [each for worker in server.workers for each in worker.children()]
        pools = [[each for each in every if (each.nice() > os.nice(0)) == slow] for slow in (False, True)]
        return list(map(len, pools)) == [count, count] and pools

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
        Explorer("--workers", "1", patch=GATED) as server,
    ):
        yield pool, server


@linux
def test_a_class_goes_on_while_any_amount_of_heavy_work_waits():
    with ThreadPoolExecutor(24) as pool, Explorer("--workers", "1", "--timeout", "110") as server:
        (background,) = pool_processes(server)[1]
        background.suspend()
        heavy = [pool.submit(server.lanes.ask, "samples", {}) for _ in range(20)]
        heavy += [pool.submit(lambda: json.load(fetch(server.url + "upload", b"1"))) for _ in range(4)]
        eventually(lambda: server.workers[0].num_threads() > 24)
        assert answers(server) and fetch(server.url).status == 200
        assert not any(each.done() for each in heavy)
        background.resume()
        assert all("uses" in each.result() for each in heavy)


@linux
def test_one_kept_connection_reaches_every_workers_pool():
    with Explorer() as server:
        connection, sockets = HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE), set()
        for stopped in pool_processes(server, 2)[0]:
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
def test_a_long_request_is_overtaken_within_its_own_pool(gated, tmp_path):
    pool, server = gated
    slow = held(pool, server, tmp_path / "gate")
    assert server.lanes.finish("samples")["figures"] and not slow.done()
    (tmp_path / "gate").touch()
    assert slow.result().status == 200


@linux
def test_a_lost_process_fails_its_request_plainly_and_is_replaced(gated, tmp_path):
    pool, server = gated
    slow, old = held(pool, server, tmp_path / "gate"), server.family[1:]
    pool_processes(server)[1][0].kill()
    assert slow.result().status == 503 and "try again" in json.load(slow.result())["error"]["message"]
    eventually(lambda: not set(old) & set(server.family))
    assert server.lanes.finish("samples")["figures"] and answers(server) and "Traceback" not in server.log


@linux
def test_an_exception_that_escapes_flask_is_logged_as_our_fault(gated):
    _, server = gated
    response = fetch(server.url + PATH, json.dumps(envelope("samples", {}, "exit")).encode())
    assert response.status == 500 and "fault of ours" in json.load(response)["error"]["message"]
    assert "SystemExit: the cause" in server.log and answers(server)


def supervised(folder):
    return Explorer("--workers", "1", "--timeout", "1", patch=GATED + SUPERVISED, FOLDER=str(folder))


@linux
@pytest.mark.parametrize("fault", ["endless request", "holds the GIL", "frozen", "frozen, large upload"])
def test_a_process_that_never_answers_times_out_and_is_replaced(fault, tmp_path):
    with supervised(tmp_path) as server:
        (stuck,), old = pool_processes(server)[1], server.family[1:]
        token = {"gate": str(tmp_path / "gate"), fault: True}
        path, body = PATH, json.dumps(envelope("samples", {}, token)).encode()
        if is_frozen := fault.startswith("frozen"):
            stuck.suspend()
        if fault.endswith("upload"):  # More than a socket holds, so that even sending it stalls.
            path, body = "upload", bytes(2**22)
        response = fetch(server.url + path, body)
        assert response.status == 504 and "after 1 s" in json.load(response)["error"]["message"]
        eventually(lambda: is_frozen or (tmp_path / "gate.reached").exists())
        (tmp_path / str(stuck.pid)).touch()
        eventually(lambda: is_frozen or " in gated" in server.log)
        (tmp_path / "kill").touch()
        eventually(lambda: all(map(has_ended, old)))
        assert pool_processes(server) and f"Process {stuck.pid} has not answered" in server.log
        eventually(lambda: fetch(server.url + "upload", b"1").status == 200)


@linux
def test_a_frozen_process_is_replaced_unasked_but_a_pause_of_the_server_is_no_stall(tmp_path):
    with supervised(tmp_path) as server:
        (interactive,), family = pool_processes(server)[0], server.family

        def looks():
            return [float(each) for each in re.findall(rf"look {interactive.pid} (\S+)\n", server.log)]

        eventually(looks)
        for each in family:
            each.suspend()
        time.sleep(3 * HEARTBEAT_SECONDS)  # A longer pause would do as well.
        before = len(looks())
        for each in family[:2]:  # The worker looks before the process can show any progress.
            each.resume()
        eventually(lambda: len(looks()) >= before + 2)
        for each in family[2:]:
            each.resume()
        eventually(lambda: 0 in looks()[before + 2 :])
        assert max(later - earlier for earlier, later in pairwise(looks())) == HEARTBEAT_SECONDS
        interactive.suspend()
        for name in (str(interactive.pid), "kill"):
            (tmp_path / name).touch()
        eventually(lambda: has_ended(interactive))
        eventually(
            lambda: fetch(server.url + PATH, json.dumps(envelope("compare", {})).encode()).status == 200
        )


@linux
@pytest.mark.parametrize("is_killed", [False, True], ids=["server stopped", "worker killed"])
def test_a_frozen_process_is_not_left_behind(is_killed):
    with Explorer("--workers", "1", patch=GRACE.format(seconds=2)) as server:
        (frozen,) = pool_processes(server)[1]
        frozen.suspend()
        if is_killed:
            server.workers[0].kill()
        else:
            server.process.terminate()
            assert server.process.wait(PATIENCE) == 0
        eventually(lambda: has_ended(frozen))


@linux
def test_a_stop_lets_work_in_flight_finish_and_leaves_nothing_behind(tmp_path):
    patch = GATED + GRACE.format(seconds=PATIENCE)
    with (
        ThreadPoolExecutor(1) as pool,
        Explorer("--workers", "1", port=reserved_port(), patch=patch) as server,
    ):
        slow, family = held(pool, server, tmp_path / "gate"), server.family
        for each in family:  # As systemd does.
            each.send_signal(signal.SIGTERM)
        eventually(lambda: "stopping" in server.log)
        (tmp_path / "gate").touch()
        assert slow.result().status == 200 and server.process.wait(PATIENCE) == 0
        eventually(lambda: all(map(has_ended, family)))
        socket.create_server(("127.0.0.1", server.port)).close()


def test_the_limit_holds_to_the_byte_whether_or_not_the_body_is_chunked():
    with Explorer("--workers", "1") as server:
        for extra, status in ((0, 200), (1, 413), (2, 413), (5000, 413)):
            # Cut at the limit, this would still be a valid request.
            body = json.dumps(envelope("signal", {})).ljust(LARGEST_CALLBACK + extra).encode()
            for sent in (body, iter([body[:999], body[999:]])):
                connection = HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)
                connection.request("POST", f"/{PATH}", sent, {"Content-Type": "application/json"})
                response = connection.getresponse()
                assert (response.status, b"larger than 1 MB" in response.read()) == (status, bool(extra))
                connection.close()
