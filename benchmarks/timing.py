"""Timing with nothing remembered from one run to the next."""

import functools
import gc
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any


@functools.lru_cache(1)
def _memos(modules_loaded: int) -> list[Any]:
    """The library loads its parts as it needs them, so each new module calls for a new search."""
    kind = type(functools.cache(len))
    owners = ("detection_core", "layouts")
    return [
        each for each in gc.get_objects() if isinstance(each, kind) and each.__module__.startswith(owners)
    ]


def forget() -> None:
    """Empty the library's own memos."""
    for memo in _memos(len(sys.modules)):
        memo.cache_clear()


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, with the library's own memos emptied before each run."""
    times = []
    for _ in range(repeats):
        forget()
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
