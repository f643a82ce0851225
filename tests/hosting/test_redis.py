"""The shared cache, against a real redis-server."""

import json
import pickle
import socket
import threading

import psutil
import pytest
import redis
from flask import Flask

from app import create_app
from callbacks import tables
from callbacks.hosting import routes, shared_cache
from callbacks.hosting.options import ServerOptions
from callbacks.hosting.shared_cache import SharedCache
from detection_core import __version__
from tests.lanes import Lanes, fetch
from tests.servers import Explorer, Redis, eventually

# On a busy machine a healthy Redis can miss the usual time limit, so only tests of the limit use it.
PATIENT = "?socket_timeout=60"


@pytest.fixture
def store():
    with Redis() as server:
        server.client = redis.Redis.from_url(server.url)
        yield server


def replica(url, capacity=2**20):
    return SharedCache(Flask(__name__), capacity, url)


def freeze(store):
    store.process.suspend()
    eventually(lambda: store.process.status() == psutil.STATUS_STOPPED)


def test_two_replicas_share_their_tables_and_slow_answers(store, monkeypatch):
    app = create_app(ServerOptions(redis_url=store.url + PATIENT))
    with app.server.app_context():
        asked = tables.opening()[0]
        key = tables.key(asked)
    with Explorer("--workers", "1", REDIS_URL=store.url + PATIENT) as first:
        eventually(lambda: store.client.keys(f"*{key}"))  # It has warmed this one unasked.
        table = json.load(fetch(first.url + "table", json.dumps(asked).encode()))
        answer = Lanes.at(first.url).ask("samples", {})
        eventually(lambda: store.client.keys("*samples*"))
    for name in store.client.scan_iter():
        assert name.decode().startswith(f"detection-explorer:{__version__}-") and store.client.ttl(name) > 0
    monkeypatch.setattr(routes.pools, "compute", lambda *_: pytest.fail("The second replica computed."))
    second = Lanes.of(app)
    assert second.post("table", asked) == table and table["frames"]
    assert second.ask("samples", {}) == answer


def test_what_leaves_memory_leaves_redis(store):
    cache = replica(store.url + PATIENT, capacity=10_000)
    for at in range(20):
        cache.set(str(at), bytes(2000))
        eventually(lambda at=at: store.client.keys(f"*:{at}"))
    eventually(lambda: store.client.dbsize() == 4)


@pytest.mark.parametrize("fault", ["stopped", "frozen"])
def test_a_silent_redis_costs_one_wait_and_one_log_line(store, fault, monkeypatch, caplog):
    monkeypatch.setattr(shared_cache, "_PAUSE", 600)
    sent, send = [], redis.Redis.execute_command
    store.kill() if fault == "stopped" else freeze(store)
    monkeypatch.setattr(
        redis.Redis, "execute_command", lambda *args, **more: sent.append(1) or send(*args, **more)
    )
    lanes = Lanes.of(create_app(ServerOptions(redis_url=store.url)))
    assert lanes.finish("samples")["figures"] and lanes.finish("samples", snr=3)["figures"]
    eventually(lambda: sent)
    assert len(sent) == len(caplog.records) == 1 and "Redis is not answering" in caplog.text


def test_the_urls_own_time_limit_is_honoured(store):
    replica(store.url + PATIENT).set("key", b"value")
    eventually(store.client.dbsize)
    freeze(store)
    threading.Timer(3 * shared_cache._TIMEOUT, store.process.resume).start()
    assert replica(store.url + PATIENT).get("key") == b"value"


def test_it_is_tried_again_quietly_and_used_once_it_is_back(store, monkeypatch, caplog):
    monkeypatch.setattr(shared_cache, "_PAUSE", 0)
    store.kill()
    cache = replica(store.url + PATIENT)
    assert [cache.get(key) for key in "abc"] == [None] * 3 and len(caplog.records) == 1
    with Redis(store.port):
        cache.set("a", b"value")
        eventually(store.client.dbsize)


def test_junk_is_never_unpickled_and_is_replaced(store, caplog):
    url, client = store.url + PATIENT, store.client
    replica(url).set("key", b"0.9955")
    (name,) = eventually(client.keys)
    for junk in (b"\xff", b"!" + pickle.dumps(b"2"), client.get(name).replace(b"0.9955", b"9.9955"), None):
        client.delete(name)
        client.set(name, junk) if junk else client.lpush(name, "a list")
        assert replica(url).get("key") is None
        replica(url).set("key", b"0.9955")
        assert eventually(lambda: replica(url).get("key")) == b"0.9955"
    assert not caplog.records


def test_the_time_limit_covers_a_name_lookup(store, monkeypatch, caplog):
    """The name is never really looked up: the mock holds it back, then gives the test's own server."""
    answered, ended, resolve = threading.Event(), threading.Event(), socket.getaddrinfo

    def slow(host, *rest, **more):
        answered.wait(60)
        ended.set()
        return resolve("127.0.0.1", *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", slow)
    try:
        assert replica(f"redis://:hunter2@cache.invalid:{store.port}").get("key") is None
        assert not ended.is_set()
        assert "not answering (TimeoutError)" in caplog.text and "hunter2" not in caplog.text
    finally:
        answered.set()
        ended.wait(60)


def test_a_password_with_a_slash_works_once_escaped_and_a_wrong_one_is_not_logged(store, caplog):
    store.client.config_set("requirepass", "hun/ter2")
    assert replica(store.url.replace("//", "//:hun%2Fter3@") + PATIENT).get("key") is None
    assert "AuthenticationError" in caplog.text and "ter3" not in caplog.text
    url = store.url.replace("//", "//:hun%2Fter2@") + PATIENT + "&client_name=class"
    replica(url).set("key", b"value")
    eventually(redis.Redis.from_url(url).dbsize)
