"""Results of the core, which each process caches through Flask-Caching."""

import hashlib
import threading
from collections import OrderedDict
from functools import cache
from pathlib import Path
from typing import Any

from flask import Flask, current_app
from flask_caching import Cache

import detection_core

_EXTENSION = "detection_explorer_cache"


@cache
def release() -> str:
    """The version and a digest of the code behind the answers, so that no two builds share entries."""
    root = Path(__file__).parents[2]
    paths = (
        path for name in ("detection_core", "layouts", "callbacks") for path in (root / name).rglob("*.py")
    )
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths)))
    return f"{detection_core.__version__}-{digest.hexdigest()[:8]}"


class Recent:
    """Flask-Caching's SimpleCache, held to a total weight by dropping what was used least recently.

    Left to itself it cannot count bytes, and once full it drops the entries that a class shares as readily
    as any other, and sorts them all for each new one.
    """

    def __init__(self, server: Flask, capacity: int) -> None:
        config = {"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": 2**62, "CACHE_DEFAULT_TIMEOUT": 0}
        self._store = Cache(server, config=config, with_jinja2_ext=False)
        self._weights: OrderedDict[str, int] = OrderedDict()
        self.capacity = self._room = capacity
        self._lock = threading.Lock()

    def has(self, key: str) -> bool:
        return key in self._weights

    def get(self, key: str) -> Any:
        with self._lock:
            if key not in self._weights:
                return None
            self._weights.move_to_end(key)
            return self._store.get(key)

    def set(self, key: str, value: object, weight: int = 1) -> list[str]:
        """Keep a value. Returns the keys that were dropped to make room."""
        dropped = []
        with self._lock:
            self._store.set(key, value)
            self._room += self._weights.pop(key, 0) - weight
            self._weights[key] = weight
            while self._room < 0:
                oldest, freed = self._weights.popitem(last=False)
                self._store.delete(oldest)
                self._room += freed
                dropped.append(oldest)
        return dropped


def install(server: Flask, size: int) -> None:
    """Give each of the server's processes a cache of `size` results."""
    server.extensions[_EXTENSION] = Recent(server, size)


def results() -> Recent:
    return current_app.extensions[_EXTENSION]
