"""The form of a request, faults in answering it, and the encoding of answers."""

import gzip
import json

import numpy as np
import pytest
from dash import html
from plotly.io.json import to_json_plotly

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


@pytest.mark.parametrize("key", ["lane", "state", "token", "held", "other"])
def test_a_damaged_request_is_never_taken_for_a_fault_of_ours(client, key, caplog, capsys):
    for junk in (None, 7, "x", [7], [[{}]], {"id": 7}):
        response = client.post(PATH, json=envelope("signal", {}) | {key: junk})
        if key in ("lane", "other"):
            assert response.status_code == 400 and "must name a lane" in response.json["error"]["message"]
        else:
            assert response.status_code == 200
    assert not caplog.records and capsys.readouterr() == ("", "")


def test_no_other_route_takes_what_the_page_never_sends(app, client, caplog):
    posted = [rule.rule for rule in app.server.url_map.iter_rules() if "POST" in rule.methods]
    assert len(posted) > 5
    assert all(client.post(path, json={"output": 7}).status_code < 500 for path in posted)
    assert not caplog.records


def assert_logged_as_our_fault(response, caplog, cause):
    assert (response.status_code, response.json["error"]["message"]) == (500, lanes_module.FAULT)
    (record,) = caplog.records
    assert record.levelname == "ERROR" and "Traceback" in caplog.text and cause in caplog.text


def test_a_reply_that_is_not_json_is_logged_as_our_fault(client, monkeypatch, caplog):
    monkeypatch.setattr("layouts.views.compare.values", lambda *_: object())
    assert_logged_as_our_fault(
        client.post(PATH, json=envelope("compare", {})), caplog, "not JSON serializable"
    )


def test_an_exception_in_any_other_route_is_logged_as_our_fault(client, monkeypatch, caplog):
    monkeypatch.setattr("callbacks.hosting.routes.open_link", lambda *_: {}["the cause"])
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
        reply = lanes_module.respond(LANES[lane], {"state": {"trials": 10}})
    assert json.loads(encoded(reply)) == json.loads(to_json_plotly(reply, engine="json"))


@pytest.mark.parametrize(
    ("offered", "undo"),
    [("gzip, deflate, br", gzip.decompress), ("gzip;q=0", bytes), ("deflate", bytes)],
)
def test_an_answer_is_compressed_as_the_browser_allows(client, offered, undo):
    plain = client.post(PATH, json=envelope("compare", {})).json
    assert plain == json.loads(
        undo(client.post(PATH, json=envelope("compare", {}), headers={"Accept-Encoding": offered}).data)
    )
