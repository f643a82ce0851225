"""Results of the core, cached through Flask-Caching."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from flask import Flask, current_app
from flask_caching import Cache

import detection_core

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_EXTENSION = "detection_explorer_cache"


@cache
def release() -> str:
    """The version and a digest of the code behind the results, so that no two builds share entries."""
    folders = (Path(detection_core.__file__).parent, Path(__file__).parents[1])
    digest = hashlib.sha256(
        b"".join(path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    )
    return f"{detection_core.__version__}-{digest.hexdigest()[:8]}"


def install(server: Flask, size: int, redis_url: str) -> None:
    """Give the server a cache of `size` results (none if 0), shared through Redis if there is a URL."""
    backend = "shared_cache.SharedCache" if redis_url else "local_cache.LocalCache"
    config = {
        "CACHE_TYPE": f"callbacks.hosting.{backend}",
        "CACHE_THRESHOLD": size,
        "CACHE_DEFAULT_TIMEOUT": 24 * 3600,
        "CACHE_REDIS_URL": redis_url,
        "CACHE_KEY_PREFIX": f"detection-explorer:{release()}:",
    }
    if not size:
        config = {"CACHE_TYPE": "NullCache", "CACHE_NO_NULL_WARNING": True}
    server.extensions[_EXTENSION] = Cache(server, config=config, with_jinja2_ext=False)


class cached(Generic[Arguments, Result]):
    """Caches a function of checked, immutable values whose repr is exact. It must return plain JSON data."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.function = function

    def _key(self, arguments: Any) -> str:
        return hashlib.sha256(
            f"{release()} {self.function.__module__}.{self.function.__name__} {arguments!r}".encode()
        ).hexdigest()

    def is_ready(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> bool:
        return current_app.extensions[_EXTENSION].has(self._key((args, kwargs)))

    def peek(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result | None:
        """The result if it is cached."""
        return current_app.extensions[_EXTENSION].get(self._key((args, kwargs)))

    def keep(self, result: Result, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """Cache a result that was found by other means."""
        current_app.extensions[_EXTENSION].set(self._key((args, kwargs)), result)
        return result

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        store, key = current_app.extensions[_EXTENSION], self._key((args, kwargs))
        if (result := store.get(key)) is None:
            store.set(key, result := self.function(*args, **kwargs))
        return result
