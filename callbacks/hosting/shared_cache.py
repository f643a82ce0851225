"""A Flask-Caching backend that shares results through Redis, and carries on alone when Redis fails."""

import hashlib
import json
import logging
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

import redis
from flask import Flask
from redis.backoff import NoBackoff
from redis.retry import Retry

from detection_core import InputError

from . import redis_url
from .local_cache import LocalCache

# Each key maps to one of a fixed number of slots, which bounds Redis's memory however it is configured.
SLOTS, LARGEST_VALUE = 8192, 32 * 1024
_TIMEOUT, _PAUSE = 0.15, 5.0

_log = logging.getLogger("detection-explorer")


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:16]


def _in_time(command: Callable[[], object]) -> object:
    """The command's result. It runs in a thread, since no socket's timeout covers a name lookup."""
    outcomes: SimpleQueue[object] = SimpleQueue()

    def run() -> None:
        try:
            outcomes.put(command())
        except Exception as error:
            outcomes.put(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        outcome = outcomes.get(timeout=_TIMEOUT)
    except Empty:
        raise TimeoutError from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class SharedCache(LocalCache):
    """This process's own cache in front of Redis. A value there is a checksum, the key's digest, and JSON."""

    def __init__(self, url: str, prefix: str, size: int, lifetime: int) -> None:
        super().__init__(size)
        try:
            redis_url.checked(url)
        except ValueError as error:
            raise InputError(f"The Redis URL {error}.") from None
        self._redis = redis.Redis.from_url(
            url, socket_timeout=_TIMEOUT, socket_connect_timeout=_TIMEOUT, retry=Retry(NoBackoff(), 0)
        )
        self._prefix, self._lifetime = prefix, lifetime
        self._paused_until = 0.0
        self._reported: dict[str, float] = {}

    @classmethod
    def factory(cls, app: Flask, config: dict[str, Any], args: object, kwargs: object) -> "SharedCache":
        names = ("REDIS_URL", "KEY_PREFIX", "THRESHOLD", "DEFAULT_TIMEOUT")
        return cls(*(config[f"CACHE_{name}"] for name in names))

    def _report(self, fault: str, detail: str) -> None:
        """Log a fault when it starts, and again only after ten minutes without it."""
        with self._lock:
            last, self._reported[fault] = self._reported.get(fault), time.monotonic()
        if last is None or time.monotonic() - last > 600:
            _log.warning("Redis %s (%s). Results are computed by each worker meanwhile.", fault, detail)

    def _attempt(self, command: Callable[..., object], key: str, *arguments: bytes | int) -> object:
        if time.monotonic() < self._paused_until:
            return None
        slot = f"{self._prefix}{int.from_bytes(_digest(key.encode())) % SLOTS}"
        try:
            return _in_time(lambda: command(slot, *arguments))
        except Exception as error:  # Whatever is wrong with Redis, the result can be computed.
            if "WRONGTYPE" in str(error):
                self._report("holds damaged entries", "they are ignored and replaced")
            else:
                self._paused_until = time.monotonic() + _PAUSE
                self._report("is not answering", type(error).__name__)
            return None

    def get(self, key: str) -> object:
        if (value := super().get(key)) is not None:
            return value
        stored = self._attempt(self._redis.getrange, key, 0, LARGEST_VALUE + 32)
        if not (stored and isinstance(stored, bytes)):
            return None
        if stored[:16] != _digest(stored[16:]):
            self._report("holds damaged entries", "they are ignored and replaced")
        elif stored[16:32] == _digest(key.encode()):
            super().set(key, value := json.loads(stored[32:]))
        return value

    def has(self, key: str) -> bool:
        return self.get(key) is not None

    def set(self, key: str, value: object, timeout: object = None) -> bool:
        entry = _digest(key.encode()) + json.dumps(value).encode()
        if len(entry) <= LARGEST_VALUE:
            self._attempt(self._redis.set, key, _digest(entry) + entry, self._lifetime)
        return super().set(key, value, timeout)
