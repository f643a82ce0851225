"""A class on one server, over loopback. It takes about eight minutes."""

import gzip
import json
import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.client import HTTPConnection
from typing import Any

import numpy as np

from .harness.lanes import PATH, Lanes
from .harness.servers import Explorer
from .timing import heading, row

USERS = 30
HEAVIEST = {
    "simulation": {"signal": "triangular", "M": 100, "m": 16, "n": 10**5, "trials": 1000},
    "map": {"signal": "triangular", "map": "m"},
}


def _browser_like(server: Explorer) -> Lanes:
    """A client that accepts compression, and keeps its connection if the server allows."""
    connection = HTTPConnection("127.0.0.1", server.port, timeout=30)

    def post(body: Any) -> Any:
        headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
        connection.request("POST", f"/{PATH}", json.dumps(body), headers)
        response = connection.getresponse()
        data = response.read()
        return json.loads(gzip.decompress(data) if response.getheader("Content-Encoding") else data)

    return Lanes(post)


def _student(server: Explorer, seed: int, end: float, pause: float) -> list[float]:
    """Moves one slider to a value not seen before, every `pause` seconds. A failure is an infinite wait."""
    rng, lanes, waits = random.Random(seed), _browser_like(server), []
    state, due = {"snr": rng.uniform(-20, 40)}, time.monotonic() + pause * rng.random()
    while due < end and len(waits) < 10_000:
        time.sleep(max(due - time.monotonic(), 0))
        state |= {"snr": rng.uniform(-20, 40)} if rng.random() < 0.5 else {"a": rng.uniform(0, 0.999)}
        start = time.monotonic()
        try:
            lanes.finish("compare", **state)
            waits.append(time.monotonic() - start)
        except (OSError, KeyError, AssertionError):
            lanes = _browser_like(server)
            waits.append(np.inf)
        due = max(due + pause, time.monotonic())
    return waits


def _heavy(server: Explorer, lane: str, end: float) -> list[float]:
    rng, lanes = random.Random(lane), _browser_like(server)
    while time.monotonic() < end:
        for _ in lanes.steps(
            lane, HEAVIEST[lane] | {"snr": rng.uniform(-20, 40), "goal": rng.uniform(0.9, 0.999)}
        ):
            if time.monotonic() > end:
                break
    return []


def _waits(server: Explorer, duration: float, users: int, pause: float, heavy: bool = False) -> np.ndarray:
    end, first = time.monotonic() + duration, round(1000 * duration) + users
    jobs: list[Callable[[], list[float]]] = [
        partial(_student, server, first + at, end, pause) for at in range(users)
    ]
    jobs += [partial(_heavy, server, lane, end) for lane in HEAVIEST if heavy]
    with ThreadPoolExecutor(len(jobs)) as pool:
        return np.concatenate(list(pool.map(lambda job: job(), jobs)))


def _report(name: str, waits: np.ndarray, target: str = "") -> None:
    times = (f"{1e3 * each:,.0f} ms" for each in np.quantile(waits, [0.5, 0.95], method="higher"))
    row(name, f"{waits.size:,}", np.count_nonzero(np.isinf(waits)), *times, target)


def main() -> None:
    sizes, finished = [], threading.Event()
    heading("Two workers", "Answers", "Errors", "Median", "95th percentile", "Target")
    with Explorer() as server:

        def weigh() -> None:
            while not finished.wait(59.9):
                sizes.append(max(worker.memory_info().rss for worker in server.workers) / 1e6)

        _report("1 user, 20 s", _waits(server, 20, 1, 1))
        threading.Thread(target=weigh, daemon=True).start()
        _report(f"{USERS} users, 5 min", _waits(server, 300, USERS, 1), "300 ms")
        finished.set()
        _report(f"{USERS} users and 2 heavy ones, 90 s", _waits(server, 90, USERS, 1, heavy=True), "1,000 ms")
    heading("Minute", *(str(at + 1) for at in range(len(sizes))))
    row("The larger worker's resident memory", *(f"{size:.0f} MB" for size in sizes))

    heading("Workers", "Answers a second, from 8 users who never pause")
    for workers in (1, 2):
        with Explorer("--workers", str(workers)) as server:
            row(workers, f"{np.isfinite(_waits(server, 15, 8, 0)).sum() / 15:.0f}")
