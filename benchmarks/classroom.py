"""A thousand students on two cores, each with their own SNR and a, who drag every 5 s. It takes two minutes.

A student drags the two sliders in turn. If the slider's table has come, the drag and its release ask the
server nothing, and the release is final at once. If not, it waits for the lane. The other slider's table is
then fetched. The students share the server's cores, so they decode each distinct reply only once.
"""

import asyncio
import gzip
import random
import resource
import time
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import orjson

from . import release
from .harness.servers import Explorer
from .harness.tables import stops, table_requests
from .harness.visitor import Visitor
from .timing import heading, row

STUDENTS, PAUSE, SECONDS = 1000, 5, 20
_FAILURES = (OSError, EOFError, RuntimeError)
_OTHER = {"snr": "a", "a": "snr"}


@dataclass
class Class:
    server: Explorer
    answer: dict
    releases: list[float] = field(default_factory=list)
    tables: list[float] = field(default_factory=list)
    _bundles: dict[bytes, str] = field(default_factory=dict)

    async def fetch(self, visitor: Visitor, along: str, state: dict, has_curves: bool) -> None:
        start = time.monotonic()
        for request in table_requests(self.answer, along, state):
            name = orjson.dumps(request)
            _, content = await visitor.send("/table", name)
            if name not in self._bundles:
                self._bundles[name] = orjson.loads(gzip.decompress(content))["bundle"]
            if not has_curves:
                await visitor.send("/table", orjson.dumps(request | {"bundle": self._bundles[name]}))
        self.tables.append(time.monotonic() - start)

    async def student(self, rng: random.Random, end: float) -> None:
        state = {name: rng.choice(stops(name)) for name in _OTHER}
        along, table = rng.choice(list(_OTHER)), None
        due = time.monotonic() + PAUSE * rng.random()
        with Visitor(self.server.port) as for_tables, Visitor(self.server.port) as for_lanes:
            while due < end:
                await asyncio.sleep(due - time.monotonic())
                state[along], start = rng.choice(stops(along)), time.monotonic()
                if table and table.done() and not table.exception():
                    self.releases.append(0)
                elif table:  # The first turn only fetches a table.
                    table.cancel()
                    self.releases.append(np.inf)
                    with suppress(*_FAILURES):
                        at = len(self.releases) - 1
                        await for_lanes.finish("compare", state)
                        self.releases[at] = time.monotonic() - start
                along, due = _OTHER[along], due + PAUSE
                # The curves against a, at every SNR, came with the page's first table.
                table = asyncio.create_task(self.fetch(for_tables, along, state.copy(), along == "snr"))
            if table:
                await asyncio.gather(asyncio.wait_for(table, PAUSE), return_exceptions=True)

    async def lesson(self, seed: str) -> None:
        end = time.monotonic() + SECONDS
        await asyncio.gather(*(self.student(random.Random(f"{seed} {at}"), end) for at in range(STUDENTS)))

    async def build_every_table(self) -> None:
        async def build(along: str) -> None:
            with Visitor(self.server.port) as visitor:
                for stop in stops(_OTHER[along]):
                    await self.fetch(visitor, along, {_OTHER[along]: stop}, along == "snr")

        await asyncio.gather(*map(build, _OTHER))


def _measure(stage: str, hall: Class) -> None:
    hall.releases, hall.tables = [], []
    before = hall.server.cpu_seconds()
    asyncio.run(hall.lesson(stage))
    cost = (hall.server.cpu_seconds() - before) / (STUDENTS * SECONDS / PAUSE)
    waits, table = np.array(hall.releases), np.quantile(hall.tables, 0.95)
    shares = f"{np.mean(waits <= 0.1):.1%}", f"{np.mean(waits == 0):.1%}", np.count_nonzero(np.isinf(waits))
    row(stage, *shares, f"{1e3 * table:,.0f} ms", f"{1e3 * cost:.1f} ms", f"{hall.server.megabytes():.0f} MB")


async def _drag_by_asking(server: Explorer) -> None:
    """The release asks at each stop that it can: about 35 in a second. The curves are against a, as now."""
    with Visitor(server.port, is_release=True) as visitor:
        for snr_db in stops("snr")[:35]:
            await visitor.finish("compare", {"snr": snr_db, "x": "correlation"})


def main() -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4 * STUDENTS), most))
    columns = "Releases final within 0.1 s", "Drags from a table", "Errors", "95 % of tables within"
    heading(f"{STUDENTS:,} students", *columns, "Server CPU for a drag and its release", "Memory")
    with Explorer("--workers", "2") as server:
        hall = Class(server, server.lanes.ask("compare", {}))
        _measure(f"The first {SECONDS} s, with no table built", hall)
        asyncio.run(hall.build_every_table())
        _measure("Under way", hall)
    row("Target, under way", "95%", "", "", "", "5 ms", "")
    with release.server() as old:
        if old:
            old.lanes.finish("compare")
            before = old.cpu_seconds()
            asyncio.run(_drag_by_asking(old))
            row(
                f"{release.VERSION}, one user who drags SNR",
                "",
                "",
                "",
                "",
                f"{1e3 * (old.cpu_seconds() - before):.0f} ms",
                "",
            )
