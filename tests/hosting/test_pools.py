"""One slow user does not hold up the others. Processes are stopped, not timed, to show it."""

import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import pytest

from callbacks.hosting.guards import LARGEST_REQUEST
from tests.lanes import PATH, PATIENCE, envelope, fetch, text
from tests.servers import Explorer, eventually, has_ended, reserved_port

linux = pytest.mark.skipif(sys.platform != "linux", reason="Pools run only on Linux.")
BACKGROUND, TABLES = 1, 2  # Their niceness in tests/preloaded.py.
# A Samples lane that does what its token says. It raises, or it announces its process and then waits for a
# file or runs for ever without letting go of the GIL. Tables do the same, and none is warmed.
GATED = """
import gzip, os, pathlib, re, time
from callbacks import tables
from callbacks.routing import LANES
real = LANES["samples"]
def wait(token):
    with open(token["gate"] + ".reached", "a") as reached:
        reached.write(f"{os.getpid()}\\n")
    if token.get("holds the GIL"):
        re.fullmatch("(a*)*b", "a" * 100)
    while not pathlib.Path(token["gate"]).exists():
        time.sleep(0.01)
def gated(controls, token):
    if token == "fail":
        raise KeyError("the cause")
    if token == "grow":
        real.__dict__["ballast"], token = b"x" * 400_000_000, time.sleep(1.1)  # loky looks once a second.
    if isinstance(token, dict):
        token = wait(token)
    return real(controls, token)
def build(asked):
    wait(asked)
    return gzip.compress(b"[]")
build.__module__, tables.build, tables.key, tables.opening = tables.__name__, build, str, list
LANES["samples"] = gated
"""
# The time that requests get to finish, and a line in the log once a worker has begun to stop.
GRACE = """
import os
from gunicorn.workers.gthread import ThreadWorker
from callbacks.hosting import serve
serve.GRACE_SECONDS = {seconds}
stop = ThreadWorker.handle_exit
ThreadWorker.handle_exit = lambda *given: (stop(*given), os.write(1, b"stopping\\n"))
"""


def solvers(server, niceness, count):
    def found():
        every = [each for each in server.workers[0].children() if each.nice() == os.nice(0) + niceness]
        return len(every) == count and every

    return eventually(found)


def reached(server, gate):
    """The process that has come to the gate."""
    pid = int(eventually(gate.with_suffix(".reached").read_text))
    return next(each for each in server.family if each.pid == pid)


def ask_at(server, gate, **more):
    body = envelope("samples", {}, {"gate": str(gate), **more})
    return fetch(server.url + PATH, json.dumps(body).encode())


def answers(server):
    return "0.9955" in text(server.lanes.finish("compare")["parts"])


@pytest.fixture
def gated():
    with ThreadPoolExecutor(8) as pool, Explorer("--workers", "1", "--timeout", "110", patch=GATED) as server:
        yield pool, server


@linux
def test_a_class_goes_on_while_any_amount_of_heavy_work_waits():
    with ThreadPoolExecutor(24) as pool, Explorer("--workers", "1", "--timeout", "110") as server:
        background = solvers(server, BACKGROUND, 3)
        for each in background:
            each.suspend()
        threads = server.workers[0].num_threads()
        heavy = [pool.submit(server.lanes.ask, "samples", {}) for _ in range(20)]
        heavy += [pool.submit(lambda: json.load(fetch(server.url + "upload", b"1"))) for _ in range(4)]
        eventually(lambda: server.workers[0].num_threads() >= threads + 20)
        assert answers(server) and fetch(server.url).status == 200
        assert not any(each.done() for each in heavy)
        for each in background:
            each.resume()
        assert all("uses" in each.result() for each in heavy)


@linux
def test_a_cold_table_is_built_once_for_all_who_wait_and_holds_up_no_answer(gated, tmp_path):
    (pool, server), gate = gated, tmp_path / "gate"
    body = json.dumps({"gate": str(gate)}).encode()
    waiting = [pool.submit(fetch, server.url + "table", body) for _ in range(8)]
    builder = reached(server, gate)
    assert (
        builder in solvers(server, TABLES, 1)
        and answers(server)
        and server.lanes.finish("samples")["figures"]
    )
    assert not any(each.done() for each in waiting)
    gate.touch()
    assert [each.result().read() for each in waiting] == [b"[]"] * 8
    builder.suspend()
    assert fetch(server.url + "table", body).read() == b"[]"
    assert gate.with_suffix(".reached").read_text() == f"{builder.pid}\n"


@linux
def test_a_slow_answer_is_kept_for_everyone_unless_it_comes_of_a_recording(gated):
    pool, server = gated
    first, _ = server.lanes.finish("samples"), server.lanes.ask("detect_source", {})
    background = solvers(server, BACKGROUND, 3)
    for each in background:
        each.suspend()
    private = pool.submit(server.lanes.ask, "detect_source", {})
    assert server.lanes.finish("samples") == first and not private.done()
    for each in background:
        each.resume()
    assert "recording" in private.result()["uses"]


@linux
def test_a_long_request_is_overtaken_within_its_own_pool(gated, tmp_path):
    (pool, server), gate = gated, tmp_path / "gate"
    slow = pool.submit(ask_at, server, gate)
    reached(server, gate)
    assert server.lanes.finish("samples")["figures"] and not slow.done()
    gate.touch()
    assert slow.result().status == 200


@linux
def test_a_lost_process_fails_only_its_own_request_and_is_replaced(gated, tmp_path):
    (pool, server), gates = gated, [tmp_path / "lost", tmp_path / "other"]
    lost, other = (pool.submit(ask_at, server, gate) for gate in gates)
    victim, _ = (reached(server, gate) for gate in gates)
    victim.kill()
    assert lost.result().status == 503 and "try again" in json.load(lost.result())["error"]["message"]
    gates[1].touch()
    assert other.result().status == 200
    eventually(lambda: victim not in solvers(server, BACKGROUND, 3))
    assert server.lanes.finish("samples")["figures"] and answers(server) and "Traceback" not in server.log
    assert not any(each.net_connections() for each in solvers(server, BACKGROUND, 3))


@linux
@pytest.mark.slow
def test_a_process_that_has_grown_large_answers_and_is_replaced(gated):
    _, server = gated
    old = set(solvers(server, BACKGROUND, 3))
    assert server.lanes.ask("samples", {}, "grow")["figures"]
    eventually(lambda: any(map(has_ended, old)))
    assert server.lanes.finish("samples", snr=3)["figures"] and "Traceback" not in server.log
    assert len(set(solvers(server, BACKGROUND, 3)) - old) == 1


@linux
def test_a_fault_in_a_computing_process_is_logged(gated):
    _, server = gated
    assert "fault of ours" in server.lanes.ask("samples", {}, "fail")["error"]["message"]
    assert "KeyError: 'the cause'" in server.log and "wsgi.errors" not in server.log and answers(server)


@linux
@pytest.mark.parametrize("fault", ["endless request", "holds the GIL", "frozen", "frozen, large upload"])
def test_a_process_that_never_answers_times_out_and_is_replaced(fault, tmp_path):
    with Explorer("--workers", "1", "--timeout", "1", patch=GATED) as server:
        old = solvers(server, BACKGROUND, 3)
        for each in old if fault.startswith("frozen") else []:
            each.suspend()
        if fault.endswith("upload"):  # More than a pipe holds, so that even sending it stalls.
            response = fetch(server.url + "upload", bytes(2**22))
        else:
            response = ask_at(server, tmp_path / "gate", **{fault: True})
        assert response.status == 504 and "after 1 s" in json.load(response)["error"]["message"]
        eventually(lambda: any(map(has_ended, old)) and set(solvers(server, BACKGROUND, 3)) != set(old))
        assert "has not answered for 1 s" in server.log
        eventually(lambda: fetch(server.url + "upload", b"1").status == 200)


@linux
@pytest.mark.parametrize("is_killed", [False, True], ids=["server stopped", "worker killed"])
def test_a_frozen_process_is_not_left_behind(is_killed):
    with Explorer("--workers", "1", patch=GRACE.format(seconds=2)) as server:
        frozen = solvers(server, BACKGROUND, 3)[0]
        frozen.suspend()
        if is_killed:
            server.workers[0].kill()
        else:
            server.process.terminate()
            assert server.process.wait(PATIENCE) == 0
        eventually(lambda: has_ended(frozen))


@linux
def test_a_stop_lets_work_in_flight_finish_and_leaves_nothing_behind(tmp_path):
    patch, gate = GATED + GRACE.format(seconds=PATIENCE), tmp_path / "gate"
    with (
        ThreadPoolExecutor(1) as pool,
        Explorer("--workers", "1", port=reserved_port(), patch=patch) as server,
    ):
        slow = pool.submit(ask_at, server, gate)
        reached(server, gate)
        solvers(server, TABLES, 1)
        for each in (family := server.family):  # As systemd does.
            each.send_signal(signal.SIGTERM)
        eventually(lambda: "stopping" in server.log)
        gate.touch()
        assert slow.result().status == 200 and server.process.wait(PATIENCE) == 0
        eventually(lambda: all(map(has_ended, family)))
        socket.create_server(("127.0.0.1", server.port)).close()


def test_the_limit_holds_to_the_byte_whether_or_not_the_body_is_chunked():
    with Explorer("--workers", "1") as server:
        for extra, status in ((0, 200), (1, 413), (2, 413), (5000, 413)):
            # Cut at the limit, this would still be a valid request.
            body = json.dumps(envelope("signal", {})).ljust(LARGEST_REQUEST + extra).encode()
            for sent in (body, iter([body[:999], body[999:]])):
                connection = HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)
                connection.request("POST", f"/{PATH}", sent, {"Content-Type": "application/json"})
                response = connection.getresponse()
                assert (response.status, b"larger than 1 MB" in response.read()) == (status, bool(extra))
                connection.close()
