"""Every callback checks its input on the server."""

import json
import math

import numpy as np
import pytest

from callbacks.dispatch.lanes import FAULT
from callbacks.routing import LANES
from detection_core import GaussMarkov
from layouts.controls.settings import SETTINGS
from layouts.views.detect import words
from tests.lanes import PATH, envelope

JUNK = [math.nan, math.inf, -1e300, 10**400, [1], {"a": 1}, "x" * 200_000, "<b>"]
# Settings under which the others come into use.
CONTEXTS = [
    {},
    {"signal": "triangular", "rule": "false_alarm", "use": "rounded", "map": "m"},
    {"signal": "arma", "use": "typed"},
    {"signal": "resonance"},
    {"signal": "band_limited"},
]


@pytest.mark.slow
@pytest.mark.parametrize("lane", [name for name in LANES if name not in ("action", "claims")])
def test_a_bad_setting_is_named(lanes, lane):
    tried = set()
    for context in CONTEXTS:
        for name in set(lanes.ask(lane, context | {"trials": 10})["uses"]) - tried:
            tried.add(name)
            for value in JUNK:
                error = lanes.ask(lane, context | {"trials": 10, name: value})["error"]
                assert error["settings"] == [name] and SETTINGS[name].label in error["message"]
                assert len(error["message"]) < 300
    assert tried


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"m": 1.5}, "whole number from 0 to 16"),
        ({"snr": None}, "SNR must be a number from -20 to 40 dB"),
        ({"signal": "arma", "ar": "1, -1.1"}, "unstable"),
        ({"signal": "arma", "ma": "1e999"}, "finite"),
        ({"signal": "band_limited", "low": 0.3}, "above its low edge"),
        ({"signal": "file"}, "No file is loaded"),
        ({"signal": "file", "model": "ar.3.AAAA"}, "damaged or cut short"),
        ({"pins": '[{"snr": "x"}]'}, "pinned scenario is damaged"),
        ({"pins": "[" * 50_000}, "Pinned scenarios"),
        ([], "JSON object"),
    ],
    ids=range(10),
)
def test_the_cause_is_given(lanes, state, cause):
    assert cause in lanes.ask("compare", state)["error"]["message"]


@pytest.mark.parametrize("lane", ["action", "map", "simulation"])
def test_a_damaged_token_is_refused(lanes, lane):
    for token in (
        1,
        "x",
        {"a": 1},
        [[1]],
        [math.nan, [], []],
        ["unpin", "9"],
        ["export", "exe"],
        [[None]] * 99,
    ):
        assert "fault of ours" not in lanes.ask(lane, {}, token)["error"]["message"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("{", 400),
        ("[]", 400),
        ("[" * 100_000, 400),
        (json.dumps(envelope("absent", {})), 400),
        (json.dumps(envelope("compare", {}) | {"inputs": []}), 400),
        (json.dumps(envelope("compare", {"typed": "1" * 2**20})), 413),
    ],
    ids=range(6),
)
def test_a_malformed_or_oversized_body_is_refused(app, body, status, caplog):
    response = app.server.test_client().post(PATH, data=body, content_type="application/json")
    assert response.status_code == status and response.json["error"]["message"] and not caplog.records


@pytest.mark.parametrize(
    ("fault", "logged"),
    [
        (lambda: {}["a secret"], "KeyError: 'a secret'"),
        (lambda: float("a secret"), "ValueError: could not convert"),
        (lambda: np.linalg.cholesky(-np.eye(2)), "LinAlgError"),
        (lambda: words.percent(np.ones(2)), "truth value of an array"),  # It arises in a line of ours.
    ],
    ids=range(4),
)
@pytest.mark.parametrize(
    ("lane", "place"),
    [
        ("compare", "layouts.views.compare.values"),
        ("detect_scan", "callbacks.views.detect.opened.OpenRecording.noise"),
    ],
    ids=["compare", "detect"],
)
def test_a_fault_of_ours_is_logged_and_not_shown(lanes, monkeypatch, caplog, lane, place, fault, logged):
    monkeypatch.setattr(place, lambda *_: fault())
    assert lanes.ask(lane, {})["error"]["message"] == FAULT and logged in caplog.text


def test_the_librarys_refusal_is_shown_and_not_logged(lanes, monkeypatch, caplog):
    monkeypatch.setattr("layouts.views.compare.values", lambda *_: GaussMarkov(2))
    assert "a must be" in lanes.ask("compare", {})["error"]["message"] and not caplog.records


def upload(app, data, state=None, **token):
    asked = json.dumps({"state": state or {}, "token": {"name": "data.csv"} | token})
    return app.server.test_client().post("/upload", data=data, query_string={"request": asked})


@pytest.mark.parametrize(
    ("state", "token", "cause"),
    [
        ({}, {}, "only 3 value"),
        ({"kind": "audio"}, {}, "The file holds must be one of"),
        ({"order": 1e9}, {}, "AR order must be"),
        ({}, {"column": [1]}, "column must be"),
        ({}, {"name": 3}, "file’s name"),
    ],
)
def test_a_bad_upload_changes_nothing(app, state, token, cause):
    answer = upload(app, b"4\n1\n4.5\n", state, **token).json
    assert cause in answer["error"]["message"] and "patch" not in answer


def test_an_oversized_upload_is_refused(app):
    response = upload(app, bytes(2**26 + 1))
    assert response.status_code == 413 and "larger than 64 MB" in response.json["error"]["message"]
