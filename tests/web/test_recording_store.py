"""What the server keeps of a recording: for whom, how much, and for how long."""

import io
import os
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from callbacks.views.detect.store import DamagedUpload, Store, StoreFull
from tests.servers import eventually

MB = 2**20


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "kept", 4 * MB, 600)


class Clock:
    """Stands in for the store's `time`. It moves only when it is set, or when the store sleeps."""

    def __init__(self):
        self.now = time.time()

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr("callbacks.views.detect.store.time", stopped := Clock())
    return stopped


def add(store, content, key=""):
    return store.add(io.BytesIO(content), len(content), key)


def derive(store, key, recipe, make, sole=""):
    return store.derived(
        key, recipe, make, len, lambda text, path: path.write_text(text), Path.read_text, sole
    )


def held(store):
    return sum(path.stat().st_size for path in store.folder.iterdir())


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_any_worker_finds_an_upload_and_no_name_gives_its_key(store):
    key, again = add(store, b"samples"), add(store, b"samples")
    path = Store(store.folder, store.size, store.seconds).find(key)
    assert path.read_bytes() == b"samples" and key != again and store.find("0" * 64) is None
    assert not any(part in each.name for each in store.folder.iterdir() for part in (key[:32], key[32:]))
    assert (stat.S_IMODE(store.folder.stat().st_mode), stat.S_IMODE(path.stat().st_mode)) == (0o700, 0o600)


def test_a_lost_key_comes_back_only_with_the_same_content(store):
    key = add(store, b"samples")
    with pytest.raises(DamagedUpload, match="has changed"):
        add(store, b"sampled", key)
    assert store.find(key).read_bytes() == b"samples"
    store.forget(key)
    assert store.find(key) is None and add(store, b"samples", key) == key and store.find(key)


def test_the_total_is_bounded_and_the_least_used_go_first(store):
    first, second, third = (add(store, bytes(MB)) for _ in range(3))
    for seconds, key in enumerate((third, second, first)):
        age(store.find(key), 150 * (1 + seconds))
    store.find(first)
    add(store, bytes(2 * MB))
    assert [bool(store.find(key)) for key in (first, second, third)] == [True, False, True]
    for _ in range(100):
        add(store, b"x")
        assert held(store) <= store.size
    assert len(list(store.folder.iterdir())) <= 33


def test_an_upload_that_is_still_arriving_counts_in_full(store):
    class Interrupted(io.BytesIO):
        def read(self, size):
            with pytest.raises(StoreFull):
                add(store, bytes(2 * MB))
            return super().read(size)

    assert store.find(store.add(Interrupted(bytes(3 * MB)), 3 * MB))


def test_an_upload_that_breaks_off_leaves_nothing(store):
    with pytest.raises(DamagedUpload, match="cut off"):
        store.add(io.BytesIO(b"half"), MB)
    assert held(store) == 0


def test_old_files_go_with_no_further_request(tmp_path, clock):
    store = Store(tmp_path / "kept", 4 * MB, 0.2)
    derive(store, add(store, b"samples"), "fit", lambda: "a model")
    assert held(store) > 0
    clock.now += 3600
    assert eventually(lambda: held(store) == 0)


def test_an_old_file_is_not_served_and_takes_its_results_with_it(store):
    key = add(store, b"samples")
    derive(store, key, "fit", lambda: "a model")
    age(store.find(key), 601)
    assert store.find(key) is None and held(store) == 0


def test_other_files_in_the_folder_are_left_alone(store):
    add(store, b"x")
    (theirs := store.folder / "notes.txt").write_text("mine")
    age(theirs, 10**6)
    add(store, bytes(4 * MB))
    assert theirs.read_text() == "mine"


def test_a_folder_that_others_can_write_to_is_refused_and_results_still_come(store):
    store.folder.mkdir()
    store.folder.chmod(0o777)
    with pytest.raises(PermissionError, match="only this user"):
        add(store, b"samples")
    assert derive(store, "", "fit", lambda: "a model") == "a model" and held(store) == 0


def test_a_result_is_worked_out_once_for_all_who_wait(store):
    key, calls = add(store, b"samples"), []

    def make():
        calls.append(1)
        time.sleep(0.05)
        return "a model"

    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda _: derive(Store(store.folder, 4 * MB, 600), key, "fit", make), range(6)))
    assert found == ["a model"] * 6 and len(calls) == 1


def test_large_results_replace_each_other_and_push_out_no_upload(store):
    key = add(store, bytes(MB))
    for recipe in "abcde":
        derive(store, key, recipe, lambda: "x" * MB, "summary")
    assert held(store) == 2 * MB
    assert len(derive(store, key, "huge", lambda: "x" * 4 * MB)) == 4 * MB and store.find(key)


def test_an_upload_in_use_is_not_pushed_out_and_the_newcomer_waits_its_turn(tmp_path, clock):
    store = Store(tmp_path / "kept", 4 * MB, 600, grace=2)
    first = add(store, bytes(3 * MB))
    assert derive(store, "", "fit", lambda: "x" * 2 * MB) and held(store) == 3 * MB

    os.utime(store.find(first), (clock.now + 60,) * 2)
    with pytest.raises(StoreFull):
        add(store, bytes(3 * MB))
    used = clock.now = store.find(first).stat().st_mtime
    second = add(store, bytes(3 * MB))
    assert clock.now >= used + 2 and store.find(second) and not store.find(first)
