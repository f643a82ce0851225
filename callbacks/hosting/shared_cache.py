"""Finished replies, kept for everyone: in the web worker's memory, and in Redis if there is one."""

import hashlib
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from urllib.parse import parse_qsl, urlsplit

from cachelib.serializers import BaseSerializer
from flask import Flask
from flask_caching import Cache
from redis.backoff import NoBackoff
from redis.retry import Retry

from detection_core import InputError

from ..dispatch.cache import Recent, release
from . import redis_url

CAPACITY = 2**27
# What an entry takes in memory beside its bytes.
_OVERHEAD = 500
_TIMEOUT, _PAUSE = 0.15, 5.0

_log = logging.getLogger("detection-explorer")


class _Checksummed(BaseSerializer):
    """Bytes after their digest. With pickles, whoever can write to Redis could run code here."""

    def dumps(self, value: bytes, protocol: int = 0) -> bytes:
        return hashlib.sha256(value).digest() + value

    def loads(self, stored: bytes | None) -> bytes | None:
        return stored[32:] if stored and self.dumps(stored[32:]) == stored else None


class _Redis:
    """Flask-Caching's RedisCache, which is left alone for a while once it has failed.

    Commands run in threads, since no socket's time-out covers a name lookup, and nobody waits for a write.
    """

    def __init__(self, server: Flask, url: str) -> None:
        try:
            redis_url.checked(url)
        except InputError as error:
            raise InputError(f"The Redis URL {error}.") from None
        self._timeout = float(dict(parse_qsl(urlsplit(url).query)).get("socket_timeout", _TIMEOUT))
        waits = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), self._timeout)
        config = {
            "CACHE_TYPE": "RedisCache",
            "CACHE_REDIS_URL": url,
            "CACHE_OPTIONS": {**waits, "retry": Retry(NoBackoff(), 0)},
            "CACHE_KEY_PREFIX": f"detection-explorer:{release()}:",
            "CACHE_DEFAULT_TIMEOUT": 24 * 3600,
            "CACHE_SERIALIZER": _Checksummed,
        }
        self._store = Cache(server, config=config, with_jinja2_ext=False)
        self._threads, self._failed_at = ThreadPoolExecutor(32), -float("inf")

    def _fail(self, error: Exception) -> None:
        """A fault is logged when it starts, and again only after ten minutes without it."""
        before, self._failed_at = self._failed_at, time.monotonic()
        if self._failed_at - before > 600:
            _log.warning("Redis is not answering (%s). The server carries on alone.", type(error).__name__)

    def _attempt(self, command: Callable[..., object], *arguments: object) -> object:
        try:
            return command(*arguments)
        except Exception as error:  # Whatever is wrong with Redis, the reply can be computed.
            if "WRONGTYPE" not in str(error):  # That is one damaged entry, which a write will replace.
                self._fail(error)
            return None

    def start(self, name: str, *arguments: object) -> Future[object] | None:
        """Call this method of the cache, unless Redis has just failed."""
        if time.monotonic() < self._failed_at + _PAUSE:
            return None
        return self._threads.submit(self._attempt, getattr(self._store, name), *arguments)

    def get(self, key: str) -> bytes | None:
        try:
            found = (job := self.start("get", key)) and job.result(self._timeout)
        except TimeoutError as error:
            self._fail(error)
            return None
        return found if isinstance(found, bytes) else None


class SharedCache:
    """At most `capacity` bytes. What leaves memory leaves Redis too, so that needs no bound of its own."""

    def __init__(self, server: Flask, capacity: int, url: str) -> None:
        self._memory = Recent(server, capacity)
        self._redis = _Redis(server, url) if url and capacity else None
        self.has_redis = self._redis is not None

    def _remember(self, key: str, value: bytes) -> None:
        if (dropped := self._memory.set(key, value, len(value) + _OVERHEAD)) and self._redis:
            self._redis.start("delete_many", *dropped)

    def get(self, key: str) -> bytes | None:
        value = self._memory.get(key)
        if value is None and self._redis and (value := self._redis.get(key)):
            self._remember(key, value)
        return value

    def set(self, key: str, value: bytes) -> None:
        if self._redis:
            self._redis.start("set", key, value)
        self._remember(key, value)
