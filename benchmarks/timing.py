"""Timing with nothing remembered from one run to the next."""

import functools
import gc
import statistics
import time
from collections.abc import Callable
from typing import Any


@functools.cache
def _memos() -> list[Any]:
    kind = type(functools.cache(len))
    owners = ("detection_core", "layouts")
    return [
        each for each in gc.get_objects() if isinstance(each, kind) and each.__module__.startswith(owners)
    ]


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, with the library's own memos emptied before each run."""
    times = []
    for _ in range(repeats):
        for memo in _memos():
            memo.cache_clear()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
