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
import os, pathlib, re, time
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
    return {str(asked): b"[]", "curves": b"[]"}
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


def solvers(server, niceness):
    return [each for each in server.workers[0].children() if each.nice() == os.nice(0) + niceness]


def frozen_solver(server):
    """The one background process that a lone user has needed, stopped."""
    server.lanes.finish("samples")
    (solver,) = solvers(server, BACKGROUND)
    solver.suspend()
    return solver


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
    with (
        ThreadPoolExecutor(24) as pool,
        Explorer("--workers", "1", "--timeout", "110", patch=GATED) as server,
    ):
        yield pool, server


@linux
def test_a_class_goes_on_while_any_amount_of_heavy_work_waits(gated, tmp_path):
    (pool, server), gate = gated, tmp_path / "gate"
    heavy = [pool.submit(ask_at, server, gate) for _ in range(20)]
    eventually(lambda: len(gate.with_suffix(".reached").read_text().split()) == 3)
    heavy += [pool.submit(fetch, server.url + "upload", b"1") for _ in range(4)]
    eventually(lambda: server.workers[0].num_threads() >= 24)
    assert answers(server) and fetch(server.url).status == 200
    assert not any(each.done() for each in heavy) and len(solvers(server, BACKGROUND)) == 3
    gate.touch()
    assert all("uses" in json.load(each.result()) for each in heavy)


@linux
def test_processes_start_when_needed_and_end_when_idle():
    patch = GATED + "from callbacks.hosting import pools; pools.OVERTAKEN_SECONDS = 110"
    with ThreadPoolExecutor(8) as pool, Explorer("--workers", "1", patch=patch) as server:
        assert not solvers(server, BACKGROUND)
        assert all(pool.map(lambda n: server.lanes.finish("samples", n=n)["figures"], range(1, 9)))
        assert len(solvers(server, BACKGROUND)) == 1
    with Explorer(patch=GATED + "from callbacks.hosting import pools; pools.IDLE_SECONDS = 0") as server:
        assert answers(server)
        eventually(lambda: not server.workers[0].children())
        assert answers(server) and "computing process" not in server.log


@linux
def test_a_cold_table_is_built_once_for_all_who_wait_and_holds_up_no_answer(gated, tmp_path):
    (pool, server), gate = gated, tmp_path / "gate"
    body = json.dumps({"gate": str(gate)}).encode()
    waiting = [pool.submit(fetch, server.url + "table", body) for _ in range(8)]
    builder = reached(server, gate)
    assert (
        builder in solvers(server, TABLES) and answers(server) and server.lanes.finish("samples")["figures"]
    )
    assert not any(each.done() for each in waiting)
    gate.touch()
    assert [each.result().read() for each in waiting] == [b"[]"] * 8
    builder.suspend()
    assert fetch(server.url + "table", body).read() == b"[]"
    assert gate.with_suffix(".reached").read_text() == f"{builder.pid}\n"


@linux
def test_a_slow_answer_is_kept_for_everyone_unless_it_comes_of_a_recording(gated):
    _, server = gated
    first, _ = server.lanes.finish("samples"), server.lanes.ask("detect_source", {})
    (solver,) = solvers(server, BACKGROUND)
    solver.kill()
    eventually(lambda: not solvers(server, BACKGROUND))
    assert server.lanes.finish("samples") == first and not solvers(server, BACKGROUND)
    assert "recording" in eventually(lambda: server.lanes.ask("detect_source", {}).get("uses"))
    assert solvers(server, BACKGROUND)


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
    eventually(lambda: victim not in solvers(server, BACKGROUND))
    assert server.lanes.finish("samples")["figures"] and answers(server) and "Traceback" not in server.log
    assert not any(each.net_connections() for each in solvers(server, BACKGROUND))


@linux
@pytest.mark.slow
def test_a_process_that_has_grown_large_answers_and_is_replaced(gated):
    _, server = gated
    server.lanes.finish("samples")
    (old,) = solvers(server, BACKGROUND)
    assert server.lanes.ask("samples", {}, "grow")["figures"]
    eventually(lambda: has_ended(old))
    assert server.lanes.finish("samples", snr=3)["figures"] and "Traceback" not in server.log


@linux
def test_a_fault_in_a_computing_process_is_logged(gated):
    _, server = gated
    assert "fault of ours" in server.lanes.ask("samples", {}, "fail")["error"]["message"]
    assert "KeyError: 'the cause'" in server.log and "wsgi.errors" not in server.log and answers(server)


@linux
@pytest.mark.parametrize("fault", ["endless request", "holds the GIL", "frozen", "frozen, large upload"])
def test_a_process_that_never_answers_times_out_and_is_replaced(fault, tmp_path):
    with Explorer("--workers", "1", "--timeout", "1", patch=GATED) as server:
        eventually(lambda: fetch(server.url + "upload", b"1").status == 200)
        old = solvers(server, BACKGROUND)
        for each in old if fault.startswith("frozen") else []:
            each.suspend()
        if fault.endswith("upload"):  # More than a pipe holds, so that even sending it stalls.
            response = fetch(server.url + "upload", bytes(2**22))
        else:
            response = ask_at(server, tmp_path / "gate", **{fault: True})
        assert response.status == 504 and "after 1 s" in json.load(response)["error"]["message"]
        eventually(lambda: any(map(has_ended, old)))
        assert "has not answered for 1 s" in server.log
        eventually(lambda: fetch(server.url + "upload", b"1").status == 200)


@linux
@pytest.mark.parametrize("is_killed", [False, True], ids=["server stopped", "worker killed"])
def test_a_frozen_process_is_not_left_behind(is_killed):
    with Explorer("--workers", "1", patch=GRACE.format(seconds=2)) as server:
        frozen = frozen_solver(server)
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
