"""The server's memory on one core, over 3,000 different requests, and then the tables of every m."""

import itertools
import json
import random
from typing import Any

from .harness.lanes import fetch
from .harness.servers import Explorer
from .harness.tables import table_requests
from .timing import heading, row

LANES = (
    ["compare"] * 30
    + ["detector"] * 6
    + ["mismatch", "export", "chain", "signal"] * 2
    + ["bandwidth", "coefficients", "map", "samples", "simulation"]
)


def random_state(rng: random.Random) -> dict[str, Any]:
    return {
        "signal": rng.choice(["gauss_markov"] * 6 + ["triangular", "resonance", "band_limited"]),
        "a": rng.uniform(0, 0.999),
        "M": rng.randint(1, 100),
        "sharpness": rng.uniform(0, 0.999),
        "high": rng.uniform(0.005, 0.5),
        "snr": rng.uniform(-20, 40),
        "m": rng.randint(0, 16),
        "n": round(10 ** rng.uniform(0, 3)),
    }


def _tabulate(server: Explorer, state: dict[str, object]) -> None:
    answer = server.lanes.ask("compare", state)
    for request in (each for along in answer["tables"] for each in table_requests(answer, along, state)):
        table = json.load(fetch(server.url + "table", json.dumps(request).encode()))
        fetch(server.url + "table", json.dumps(request | {"bundle": table["bundle"]}).encode()).read()


def _report(stage: str, server: Explorer) -> None:
    largest = max(each.memory_info().rss for each in server.family) / 1e6
    row(stage, f"{server.megabytes():.0f} MB", f"{largest:.0f} MB", "500 MB a process")


def main() -> None:
    rng = random.Random(0)
    heading("Memory after", "All processes", "The largest, with what it shares", "Target")
    with Explorer("--workers", "1") as server:
        _report("The start", server)
        for count in range(1, 3001):
            answer = server.lanes.ask(rng.choice(LANES), random_state(rng))
            assert "error" not in answer, answer
            if count % 1000 == 0:
                _report(f"{count:,} requests", server)
        for family, m in itertools.product(("gauss_markov", "triangular"), range(17)):
            _tabulate(server, {"signal": family, "m": m})
        _report("The tables of every m, in both families", server)
