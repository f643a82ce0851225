"""The tables of answers at a slider's stops."""

import base64
import json

import numpy as np
import pytest

from callbacks import tables
from detection_core import InputError
from layouts.controls.settings import DEFAULTS


def built(app, request):
    with app.server.app_context():
        return json.loads(tables.build(request)[tables.key(request)])


def wanted(lanes, lane, along, part=0, **settings):
    answer = lanes.ask(lane, state := DEFAULTS | settings)
    others = {name: state[name] for name in answer["uses"] if name != along}
    return {"lane": lane, "along": along, "size": answer["tables"][along], "part": part, "state": others}


def unpacked(frame, arrays):
    for trace in (trace for figure in frame["figures"].values() for trace in figure["data"]):
        for side in "xy":
            if isinstance(trace[side], str):
                values = np.frombuffer(base64.urlsafe_b64decode(arrays[trace[side]]), "<f8").tolist()
                trace[side] = [None if np.isnan(each) else each for each in values]
    return frame


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lane", "along", "settings"),
    [
        ("compare", "snr", {"a": 0.55}),
        ("compare", "a", {"rule": "false_alarm", "snr": -3.25}),
        ("compare", "m", {"paper": True}),
        ("compare", "M", {"signal": "triangular", "m": 3}),
        ("compare", "snr", {"uncertainty": 0.5}),
        ("compare", "a", {"x": "tradeoff"}),
        *(("lesson", "a", {"step": step}) for step in range(1, 8)),
    ],
    ids=str,
)
def test_a_frame_is_the_lanes_own_answer(app, lanes, lane, along, settings):
    request = wanted(lanes, lane, along, **settings)
    table = built(app, request)
    arrays = built(app, request | {"bundle": table["bundle"]})["arrays"]
    assert all(table["frames"]) and list(arrays) == table["keys"]
    for at in (1, -1):
        frame, shown = table["frames"][at], lanes.finish(lane, **settings | {along: table["stops"][at]})
        assert unpacked(frame, arrays)["figures"] == shown["figures"]
        assert frame["parts"] == shown["parts"] and frame["next"] is None


@pytest.mark.slow
def test_every_a_shares_its_curves_along_snr(app, lanes):
    one, other = (built(app, wanted(lanes, "compare", "snr", a=a)) for a in (0.3, 0.995))
    assert len(one["stops"]) == 121 and one["frames"] != other["frames"]
    assert one["bundle"] == other["bundle"]


def test_a_key_is_the_same_for_all_who_want_that_table_and_no_other(lanes):
    request = wanted(lanes, "compare", "a")
    as_a_browser_sends = request | {"state": dict(reversed(request["state"].items())) | {"snr": 10}}
    assert tables.key(request) == tables.key(as_a_browser_sends)
    changes = [{"snr": "10"}, {"snr": 100}, {"m": True}, {"m": 2}]
    others = [request | {"state": request["state"] | change} for change in changes]
    assert len(set(map(tables.key, [request, request | {"bundle": "x"}, *others]))) == 6


def test_a_frame_is_left_out_if_it_is_not_the_users_or_not_offered(app, lanes):
    request = wanted(lanes, "lesson", "m", step=2)
    unsaid = {name: value for name, value in request["state"].items() if name != "snr"}
    for change in ({"state": unsaid}, {"size": 3}, {"state": request["state"] | {"a": 5}}):
        assert not any(built(app, request | change)["frames"])


@pytest.mark.parametrize(
    "change",
    [
        {"lane": "map"},
        {"lane": []},
        {"along": "view"},
        {"along": "seed"},
        {"size": 0},
        {"part": 9},
    ],
    ids=str,
)
def test_a_malformed_request_is_refused(app, lanes, change):
    with pytest.raises(InputError):
        built(app, wanted(lanes, "lesson", "m") | change)


def test_curves_are_served_only_with_their_own_table(lanes):
    request = wanted(lanes, "lesson", "m")
    assert lanes.post("table", request | {"bundle": lanes.post("table", request)["bundle"]})["arrays"]
    assert "not those of this table" in lanes.post("table", request | {"bundle": "x"})["error"]["message"]
