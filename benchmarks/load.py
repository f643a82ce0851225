"""Typed values and slow views on one server, over loopback, beside the release. It takes three minutes."""

import asyncio
import itertools
import json
import random
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import psutil

from . import release
from .harness.captures import capture
from .harness.servers import Explorer
from .harness.visitor import Visitor
from .timing import heading, row

# Given a connection, random numbers and the time to stop, a user gives the waits that count.
User = Callable[[Visitor, random.Random, float], Coroutine[None, None, list[float]]]
_LONG_MEMORIES: list[dict[str, object]] = [{"a": 0.999}, {"signal": "triangular", "M": 100}]


async def student(lane: str, pause: float, visitor: Visitor, rng: random.Random, end: float) -> list[float]:
    """Moves one slider to a value not seen before, every `pause` seconds. A failure is an infinite wait."""
    waits = []
    state: dict[str, object] = {"snr": rng.uniform(-5, 20), "x": "snr"}  # The same plots in both versions.
    # In Samples, a long memory is a row of its own.
    snrs, highest = ((-20, 40), 0.999) if lane == "compare" else ((-5, 20), 0.95)
    due = time.monotonic() + pause * rng.random()
    while due < end:
        await asyncio.sleep(due - time.monotonic())
        state |= {"snr": rng.uniform(*snrs)} if rng.random() < 0.5 else {"a": rng.uniform(0, highest)}
        start = time.monotonic()
        try:
            await visitor.finish(lane, state)
            waits.append(time.monotonic() - start)
        except (OSError, EOFError, RuntimeError):
            waits.append(np.inf)
        due = max(due + pause, time.monotonic())
    return waits


async def long_memory(which: int, visitor: Visitor, rng: random.Random, end: float) -> list[float]:
    """Runs one of the slowest Samples views, without a pause."""
    with suppress(TimeoutError):
        async with asyncio.timeout(end - time.monotonic()):
            while True:
                snr = (-20 + rng.random(), 40 - rng.random())[which]
                await visitor.finish("samples", _LONG_MEMORIES[which] | {"n": 10**4, "snr": snr})
    return []


async def scanner(visitor: Visitor, rng: random.Random, end: float) -> list[float]:
    """Uploads 64 MB to Detect, then moves its sliders and now and then the noise mark, without a pause."""
    name, content = capture()
    with suppress(TimeoutError):
        async with asyncio.timeout(end - time.monotonic()):
            key = json.loads((await visitor.send("/recording", content, "application/octet-stream"))[1])[
                "key"
            ]
            about = {"name": name, "data": key, "meta": "", "metaName": "", "cut": False, "answers": {}}
            state: dict[str, object] = {"recording": json.dumps(about)}
            for lane in ("detect_source", "detect_picture"):  # The release has these lanes too.
                await visitor.finish(lane, state)
            for move in itertools.count():
                state |= {"detect_m": rng.randint(1, 16), "detect_n": 2 ** rng.randint(6, 12)}
                state |= {} if move % 5 else {"noise_from": rng.uniform(0.165, 0.18), "noise_to": 0.255}
                for lane in ("detect_scan", "detect_weak"):
                    await visitor.finish(lane, state)
    return []


@dataclass(frozen=True)
class Hall:
    name: str
    users: list[User]
    seconds: float
    target: str = ""


_COMPARE: User = partial(student, "compare", 1)
HALLS = [
    Hall("Compare, 100 users", [_COMPARE] * 100, 20, "300 ms"),
    Hall("Samples, 30 users, each once in 5 s", [partial(student, "samples", 5)] * 30, 30, "500 ms"),
    Hall(
        "Compare, 30 users, beside 2 in long-memory Samples and 1 who scans a recording",
        [_COMPARE] * 30 + [partial(long_memory, 0), partial(long_memory, 1), scanner],
        20,
        "300 ms",
    ),
    Hall("Compare, 8 users who never pause", [partial(student, "compare", 0)] * 8, 8),
]


async def _waits(server: Explorer, users: list[User], seconds: float, seed: str) -> list[float]:
    async def visit(at: int, user: User) -> list[float]:
        with Visitor(server.port, server.is_release) as visitor:
            return await user(visitor, random.Random(f"{seed} {at}"), end)

    end = time.monotonic() + seconds
    return list(itertools.chain(*await asyncio.gather(*itertools.starmap(visit, enumerate(users)))))


def _measure(hall: Hall, version: str, server: Explorer) -> None:
    asyncio.run(_waits(server, [partial(student, "compare", 0)] * 4, 0.5, "warm"))
    server.rest()
    ours, theirs = time.process_time(), server.cpu_seconds()
    waits = np.array(asyncio.run(_waits(server, hall.users, hall.seconds, hall.name)))
    ours, theirs = time.process_time() - ours, server.cpu_seconds() - theirs
    times = (f"{1e3 * each:,.0f} ms" for each in np.quantile(waits, [0.5, 0.95], method="higher"))
    counts = f"{waits.size / hall.seconds:.0f}", np.count_nonzero(np.isinf(waits))
    costs = f"{1e3 * theirs / waits.size:.1f} ms", f"{ours / theirs:.0%}", f"{server.megabytes():.0f} MB"
    row(hall.name, version, *counts, *times, hall.target, *costs)


def main() -> None:
    print(f"Other programs were using {psutil.cpu_percent(1):.0f} % of the cores.")
    columns = "Answers a second", "Errors", "Median", "95th percentile", "Target"
    heading("Two cores", "Version", *columns, "Server CPU an answer", "Users' CPU over it", "Memory")
    for hall in HALLS:
        with release.server() as old:
            if old:
                _measure(hall, release.VERSION, old)
        with Explorer() as server:
            _measure(hall, "now", server)
