"""Packed answers hold exactly what plain ones do."""

import base64
import math

import numpy as np
import pytest

from app import create_app
from callbacks.dispatch.encoding import packed
from tests.lanes import PATH, Lanes, envelope


@pytest.fixture(scope="module")
def ask():
    post = Lanes.of(create_app()).post
    return lambda lane, state, **more: post(PATH, envelope(lane, state) | more)


def unpacked(figures, arrays):
    for trace in (trace for figure in figures.values() for trace in figure["data"]):
        for side in "xy":
            if isinstance(trace.get(side), str):
                values = np.frombuffer(base64.urlsafe_b64decode(arrays[trace[side]]), "<f8").tolist()
                trace[side] = [value if math.isfinite(value) else None for value in values]
    return figures


@pytest.mark.parametrize("lane", ["compare", "detector", "mismatch"])
def test_a_packed_answer_is_the_plain_one(ask, lane):
    plain, light = ask(lane, {}), ask(lane, {}, held=[])
    assert "arrays" not in plain and light["figures"] != plain["figures"]
    unpacked(light["figures"], light.pop("arrays"))
    assert light == plain


def test_held_arrays_are_left_out(ask):
    first = ask("compare", {"a": 0.9}, held=[])["arrays"]
    along = ask("compare", {"a": 0.5}, held=list(first))
    assert along["arrays"] == {}
    assert unpacked(along["figures"], first) == ask("compare", {"a": 0.5})["figures"]
    across = ask("compare", {"snr": 3}, held=list(first))
    assert across["arrays"] and not across["arrays"].keys() & first.keys()
    assert unpacked(across["figures"], first | across["arrays"]) == ask("compare", {"snr": 3})["figures"]


@pytest.mark.parametrize("held", [None, 3, "text", {"a": 1}, [[], {}, None, 7]])
def test_nonsense_about_held_arrays_loses_nothing(ask, held):
    answer = ask("compare", {}, held=held)
    assert unpacked(answer["figures"], answer.get("arrays")) == ask("compare", {})["figures"]


def test_gaps_extremes_and_names_survive_and_the_original_is_untouched():
    def figures():
        numbers = [None, 5e-324, 1.7976931348623157e308, -0.1, 3, None, 2**53, 1 / 3]
        return {"plot": {"data": [{"x": [str(at) for at in range(8)], "y": numbers}, {"z": [[1]]}]}}

    light, arrays = packed(original := figures(), ())
    assert len(arrays) == 1
    assert unpacked(light, arrays) == original == figures()
