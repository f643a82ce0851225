"""What Chromium fetches until the opening view is drawn, and a hundred such visits at once."""

import asyncio
import statistics
import time
from urllib.parse import urlsplit

from . import release
from .harness.chromium import chromium
from .harness.servers import Explorer
from .harness.traffic import Transfer, first_visit
from .harness.visitor import Visitor
from .timing import heading, row

VISITORS, CONNECTIONS = 100, 6


async def _crowd(server: Explorer, transfers: list[Transfer]) -> list[float]:
    """Each visitor asks as the browser did: the page, its files side by side, then a view."""
    files = [urlsplit(each.url).path for each in transfers[1:] if each.method == "GET"]
    start = time.monotonic()

    async def fetch(paths: list[str]) -> None:
        with Visitor(server.port, server.is_release) as visitor:
            while paths:
                await visitor.send(paths.pop(0))

    async def visit() -> float:
        with Visitor(server.port, server.is_release) as visitor:
            await visitor.send("/")
            paths = files.copy()
            await asyncio.gather(*(fetch(paths) for _ in range(CONNECTIONS - 1)))
            await visitor.finish("compare", {})
        return time.monotonic() - start

    return await asyncio.gather(*(visit() for _ in range(VISITORS)))


def _measure(version: str, server: Explorer) -> None:
    with chromium() as browser:
        secure, plain = (first_visit(browser, server.url, only_gzip) for only_gzip in (False, True))
    sizes = (f"{sum(each.size for each in visit) / 1e6:.3f} MB" for visit in (secure, plain))
    server.rest()
    before = server.cpu_seconds()
    waits = asyncio.run(_crowd(server, plain))
    cost = (server.cpu_seconds() - before) / VISITORS
    times = f"{statistics.median(waits):.1f} s", f"{max(waits):.1f} s", f"{1e3 * cost:.0f} ms"
    row(version, len(plain), *sizes, "0.67 MB, with Brotli", *times)


def main() -> None:
    crowd = f"{VISITORS} at once: median", "The last", "Server CPU for each"
    heading("First load", "Requests", "HTTPS or localhost", "Plain HTTP (gzip)", "Target", *crowd)
    with release.server() as old:
        if old:
            _measure(release.VERSION, old)
    with Explorer() as server:
        _measure("now", server)
