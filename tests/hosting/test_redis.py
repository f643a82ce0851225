"""The shared cache, against a real redis-server."""

import json
import pickle
import socket
import threading

import psutil
import pytest
import redis

from app import create_app
from callbacks.hosting import shared_cache
from callbacks.hosting.options import Options
from callbacks.routing import LANES
from callbacks.views import exponents
from detection_core import __version__
from tests.lanes import Lanes, text
from tests.servers import Explorer, Redis, eventually

LEVELS = range(-5, 15)
TIME_LIMIT, PATIENT = shared_cache._TIMEOUT, 60


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """On a busy machine a healthy Redis can miss the real time limit, so only tests of the limit use it."""
    monkeypatch.setattr(shared_cache, "_TIMEOUT", PATIENT)


@pytest.fixture
def store():
    with Redis() as server:
        server.client = redis.Redis.from_url(server.url)
        yield server


def replica(url=""):
    return Lanes.of(create_app(Options(redis_url=url)))


def answers(lanes):
    return [text(lanes.finish("compare", snr=snr)["parts"]) for snr in LEVELS]


@pytest.fixture(scope="module")
def right():
    return answers(replica())


def test_replicas_share_results_as_json_under_the_version(store, right, monkeypatch):
    patch = f"from callbacks.hosting import shared_cache; shared_cache._TIMEOUT = {PATIENT}"
    with Explorer(patch=patch, REDIS_URL=store.url) as first:
        assert answers(first.lanes) == right
    for key in store.client.scan_iter():
        assert key.decode().startswith(f"detection-explorer:{__version__}-") and store.client.ttl(key) > 0
        assert json.loads(store.client.get(key)[32:])["converged"]
    computed, compute = [], exponents.error_exponents
    monkeypatch.setattr(exponents, "error_exponents", lambda *given: computed.append(1) or compute(*given))
    # Of the 80 results, a few may have shared a slot.
    assert answers(replica(store.url)) == right and len(computed) < 9


def test_the_store_is_bounded_and_a_shared_slot_never_gives_the_wrong_result(store, right, monkeypatch):
    monkeypatch.setattr(shared_cache, "SLOTS", 4)
    assert answers(replica(store.url)) == answers(replica(store.url)) == right
    assert store.client.dbsize() == 4


@pytest.mark.parametrize("fault", ["stopped", "frozen"])
def test_a_silent_redis_costs_one_wait_and_one_log_line(store, right, fault, monkeypatch, caplog):
    monkeypatch.setattr(shared_cache, "_PAUSE", 600)
    lanes, sent, send = replica(store.url), [], redis.Redis.execute_command
    lanes.finish("compare", a=0.1)
    if fault == "stopped":
        store.kill()
    else:
        store.process.suspend()
        eventually(lambda: store.process.status() == psutil.STATUS_STOPPED)
    monkeypatch.setattr(shared_cache, "_TIMEOUT", TIME_LIMIT)
    monkeypatch.setattr(
        redis.Redis, "execute_command", lambda *args, **more: sent.append(1) or send(*args, **more)
    )
    assert answers(lanes) == right
    assert len(sent) == len(caplog.records) == 1 and "Redis is not answering" in caplog.text


def test_it_is_tried_again_quietly_and_used_once_it_is_back(store, right, monkeypatch, caplog):
    monkeypatch.setattr(shared_cache, "_PAUSE", 0)
    store.kill()
    lanes = replica(store.url)
    assert answers(lanes) == right and len(caplog.records) == 1
    with Redis(store.port):
        lanes.finish("compare", m=3)
        assert store.client.dbsize() > 0


def test_junk_is_ignored_and_replaced(store, right, caplog):
    answers(replica(store.url))
    client = store.client
    for at, key in enumerate(client.keys()):
        junk = [b"\xff\x00", pickle.dumps({"are": 2}), client.get(key).replace(b"0.", b"9."), None][at % 4]
        client.delete(key)
        client.set(key, junk) if junk else client.lpush(key, "a list")
    assert answers(replica(store.url)) == right and len(caplog.records) == 1
    assert answers(replica(store.url)) == right and len(caplog.records) == 1


def test_the_time_limit_covers_a_name_lookup(store, right, monkeypatch, caplog):
    """The name is never really looked up: the mock holds it back, then gives the test's own server."""
    answered, lookups, resolve = threading.Event(), [], socket.getaddrinfo

    def slow(host, *rest, **more):
        lookups.append(host)
        answered.wait(60)
        return resolve("127.0.0.1", *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", slow)
    monkeypatch.setattr(shared_cache, "_TIMEOUT", TIME_LIMIT)
    monkeypatch.setattr(shared_cache, "_PAUSE", 600)
    try:
        assert answers(replica(f"redis://:hunter2@cache.invalid:{store.port}")) == right
        assert lookups == ["cache.invalid"] and len(caplog.records) == 1
        assert "not answering (TimeoutError)" in caplog.text and "hunter2" not in caplog.text
    finally:
        answered.set()


def test_a_password_with_a_slash_works_once_escaped_and_a_wrong_one_is_not_logged(store, right, caplog):
    store.client.config_set("requirepass", "hun/ter2")
    assert answers(replica(store.url.replace("//", "//:hun%2Fter3@"))) == right
    assert "AuthenticationError" in caplog.text and "ter3" not in caplog.text
    url = store.url.replace("//", "//:hun%2Fter2@") + "?socket_timeout=30&client_name=class"
    assert answers(replica(url)) == right and redis.Redis.from_url(url).dbsize() > 0


@pytest.mark.parametrize("lane", [name for name in LANES if name not in ("action", "simulation")])
def test_every_lanes_results_survive_redis(store, lane):
    """A process's own cache would also keep what JSON cannot."""
    first, second = (replica(store.url).finish(lane) for _ in range(2))
    assert first == second
