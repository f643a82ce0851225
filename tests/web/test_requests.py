"""Dash's envelope, faults in answering it, and the encoding of answers."""

import gzip
import json

import brotli
import numpy as np
import pytest
from dash import html
from dash.exceptions import DependencyException
from plotly.io.json import config as plotly_json
from plotly.io.json import to_json_plotly
from werkzeug.exceptions import BadRequest

from app import create_app
from callbacks.dispatch import lanes as lanes_module
from callbacks.dispatch.encoding import encoded
from callbacks.hosting.options import ServerOptions
from callbacks.routing import LANES
from tests.lanes import PATH, envelope


@pytest.fixture(scope="module")
def app():
    return create_app(ServerOptions())


@pytest.fixture
def client(app):
    return app.server.test_client()


def test_keys_that_a_later_dash_may_add_do_no_harm(client):
    body = envelope("compare", {}) | {"traceId": "7", "state": [], "parsedChangedPropsIds": []}
    body["inputs"][0]["path"] = ["props", "children", 3]
    del body["changedPropIds"]
    assert "0.9955" in client.post(PATH, json=body).text


@pytest.mark.parametrize("key", ["output", "outputs", "inputs", "changedPropIds", "state"])
def test_a_damaged_envelope_is_never_taken_for_a_fault_of_ours(client, key, caplog, capsys):
    for junk in (None, 7, "x", [7], [[{}]], {"id": 7}, "started.children", [{"value": 1}, {"value": 2}]):
        response = client.post(PATH, json=envelope("signal", {}) | {key: junk})
        if key in ("output", "inputs"):
            assert response.status_code == 400 and "not a callback" in response.json["error"]["message"]
        else:
            assert response.status_code == 200
    assert not caplog.records and capsys.readouterr() == ("", "")


def assert_logged_as_our_fault(response, caplog, cause):
    assert (response.status_code, response.json["error"]["message"]) == (500, lanes_module.FAULT)
    (record,) = caplog.records
    assert record.levelname == "ERROR" and "Traceback" in caplog.text and cause in caplog.text


def test_a_reply_that_is_not_json_is_logged_as_our_fault(client, monkeypatch, caplog):
    monkeypatch.setattr("layouts.views.compare.values", lambda *_: object())
    assert_logged_as_our_fault(
        client.post(PATH, json=envelope("compare", {})), caplog, "not JSON serializable"
    )


def test_another_json_engine_in_plotly_is_logged_as_our_fault(client, monkeypatch, caplog):
    monkeypatch.setattr(plotly_json, "default_engine", "json")
    assert_logged_as_our_fault(client.post(PATH, json=envelope("compare", {})), caplog, "Fragment")


@pytest.mark.parametrize(
    "kind", [KeyError, TypeError, ValueError, OSError, RecursionError, DependencyException, BadRequest]
)
def test_any_exception_in_dashs_dispatch_is_logged_as_our_fault(app, client, kind, monkeypatch, caplog):
    def fail(*_, **__):
        raise kind("the cause")

    monkeypatch.setitem(app.callback_map["answer-compare.data"], "callback", fail)
    assert_logged_as_our_fault(client.post(PATH, json=envelope("compare", {})), caplog, "the cause")


def test_an_exception_in_any_other_route_is_logged_as_our_fault(client, monkeypatch, caplog):
    monkeypatch.setattr("callbacks.hosting.link_check.open_link", lambda *_: {}["the cause"])
    assert_logged_as_our_fault(client.post("/check-link", data="snr=1"), caplog, "the cause")


@pytest.mark.parametrize(
    "value",
    [
        [np.nan, np.inf, -0.0, 5e-324, 0.1 + 0.2, np.float64(1e300), np.int64(3), np.bool_(True)],
        np.random.default_rng(0).standard_normal((3, 8))[:, ::2] * 1e-200,
        np.array([1.5, np.nan], ">f8"),
        np.ma.masked_array([1.0, 2.0], [False, True]),
        np.array(2.5),
        {1: (2, 3)},
        html.P(["<b>σ</b>", html.Em(2.5, **{"data-x": "y"})]),
        "half a pair: \ud800",
        10**40,
    ],
    ids=range(9),
)
def test_answers_are_encoded_as_plotly_would(value):
    assert json.loads(encoded({"value": value})) == json.loads(
        to_json_plotly({"value": value}, engine="json")
    )


@pytest.mark.parametrize("lane", [name for name in LANES if name not in ("action", "claims")])
def test_each_lanes_answer_is_encoded_as_plotly_would(app, lane):
    with app.server.test_request_context():
        reply = lanes_module.respond(LANES[lane], {"id": 1, "state": {"trials": 10}})
    assert json.loads(encoded(reply)) == json.loads(to_json_plotly(reply, engine="json"))


@pytest.mark.parametrize(
    ("offered", "undo"),
    [("gzip, deflate, br", brotli.decompress), ("gzip, br;q=0", gzip.decompress), ("deflate", bytes)],
)
def test_an_answer_is_compressed_as_the_browser_allows(client, offered, undo):
    plain = client.post(PATH, json=envelope("compare", {})).json
    assert plain == json.loads(
        undo(client.post(PATH, json=envelope("compare", {}), headers={"Accept-Encoding": offered}).data)
    )
