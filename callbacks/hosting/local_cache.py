"""A Flask-Caching backend that keeps a process's most recently used results."""

import pickle
import threading
from collections import OrderedDict
from typing import Any

from flask import Flask
from flask_caching.backends.base import BaseCache


class LocalCache(BaseCache):
    """SimpleCache, once full, sorts all of its entries for each new one, and drops the popular ones too.

    Values are pickled, so no caller can change another's. They never leave the process in that form.
    """

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size
        self._entries: OrderedDict[str, bytes] = OrderedDict()
        self._lock = threading.Lock()

    @classmethod
    def factory(cls, app: Flask, config: dict[str, Any], args: object, kwargs: object) -> "LocalCache":
        return cls(config["CACHE_THRESHOLD"])

    def get(self, key: str) -> object:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
        return pickle.loads(entry)

    def has(self, key: str) -> bool:
        return key in self._entries

    def set(self, key: str, value: object, timeout: object = None) -> bool:
        entry = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._entries[key] = entry
            if len(self._entries) > self._size:
                self._entries.popitem(last=False)
        return True
