"""Which requests go first, and which results a process keeps."""

import pytest
from flask import Flask

from callbacks.dispatch.cache import Recent
from callbacks.hosting.routes import INTERACTIVE_LANES, is_interactive
from callbacks.routing import LANES
from layouts.controls.settings import SETTINGS

OPENING = {name: setting.default for name, setting in SETTINGS.items()}


def test_the_opening_settings_are_interactive_on_the_interactive_lanes_only():
    assert {lane for lane in LANES if is_interactive(lane, {"state": OPENING})} == INTERACTIVE_LANES


@pytest.mark.parametrize(
    "request_",
    [
        {"state": OPENING | {"uncertainty": 0.5}},
        {"state": OPENING | {"a_low": 0}},
        {"state": OPENING, "token": ["detect", "events"]},
        {"state": [1]},
        None,
    ],
    ids=["uncertainty", "range", "recording", "no state", "no request"],
)
def test_what_may_take_long_gives_way(request_):
    assert not is_interactive("action", request_)


def test_the_cache_drops_what_was_used_least_lately_and_hands_out_copies():
    cache = Recent(Flask(__name__), 2)
    cache.set("popular", [float("inf")])
    for at in range(5):
        cache.set(str(at), at)
        cache.get("popular").append("changed")
    assert [cache.get(key) for key in ("popular", "3", "4")] == [[float("inf")], None, 4]


def test_the_cache_is_bounded_by_weight():
    cache = Recent(Flask(__name__), 100)
    assert [cache.set(key, key, weight) for key, weight in zip("abac", (60, 30, 70, 40), strict=True)] == [
        [],
        [],
        [],
        ["b", "a"],
    ]
    assert cache.set("huge", 0, 101) == ["c", "huge"] and cache.get("huge") is None
