"""Each detail of Dash and Plotly that the server relies on, tried on a bare Dash app.

If one fails after an upgrade, its name says what changed, and its class names the file to mend.
"""

import json
import re

import orjson
import pytest
from dash import Dash, Input, Output, html
from dash.exceptions import DependencyException
from dash.fingerprint import check_fingerprint
from flask import request

from callbacks.adapters import dash_app
from callbacks.adapters.dash_callbacks import CALLBACK, envelope, unwrap
from layouts import markup
from tests import lanes
from tests.servers import ROOT


@pytest.fixture
def bare(tmp_path):
    """An app with one lane, which echoes what it is sent."""
    app = Dash("bare", assets_folder=str(tmp_path), compress=False)
    app.layout = html.Div()

    @app.callback(Output("answer-echo", "data"), Input("ask-echo", "data"))
    def echo(value):
        return orjson.Fragment(value["fragment"]) if "fragment" in value else value

    return app


def echoed(app, value):
    response = app.server.test_client().post(CALLBACK, json=envelope("echo", value))
    assert response.status_code == 200
    return response.json["response"]["answer-echo"]["data"]


class TestDashCallbacks:
    """callbacks/adapters/dash_callbacks.py and assets/request.js"""

    def test_the_view_is_registered_under_its_path(self, bare):
        assert bare.server.url_map.bind("").match(CALLBACK, "POST")[0] == CALLBACK

    def test_dash_reads_our_envelope_and_answers_where_the_page_looks(self, bare):
        assert echoed(bare, {"snr": 3}) == {"snr": 3}

    def test_dash_reads_the_body_that_flask_has_parsed(self, bare):
        bare.server.before_request(lambda: request.get_json().update(envelope("echo", {"snr": 4})))
        assert echoed(bare, {"snr": 3}) == {"snr": 4}

    def test_plotlys_encoder_passes_an_orjson_fragment_through(self, bare):
        assert echoed(bare, {"fragment": "[1, 2]"}) == [1, 2]

    def test_the_tests_client_writes_the_same_envelope(self):
        body = lanes.envelope("compare", {})
        assert body == envelope(*unwrap(body)) and CALLBACK.endswith(lanes.PATH)


class TestDashApp:
    """callbacks/adapters/dash_app.py and assets/inline/rescue.js"""

    def test_the_first_page_has_the_lines_that_we_rewrite(self, bare):
        page = bare.server.test_client().get("/").text
        assert len(dash_app._UNUSED.findall(page)) == 2
        assert page.count("<script src") == len(re.findall('<script src="[^"]+"></script>', page)) > 4
        assert '"requests_pathname_prefix":"' in page
        assert 'id="react-entry-point"' in page and 'class="_dash-loading"' in page

    def test_a_scripts_address_holds_a_version_that_can_be_taken_out(self, bare):
        client = bare.server.test_client()
        for path in re.findall('<script src="([^"]+)', client.get("/").text):
            name, has_version = check_fingerprint(path)
            assert path.startswith(dash_app._UNCHANGING) and has_version and name != path

    @pytest.mark.parametrize("path", ["/_dash-layout", "/_dash-dependencies"])
    def test_every_visitor_gets_the_same_layout_and_callbacks(self, bare, path):
        first, second = (bare.server.test_client().get(path) for _ in range(2))
        assert first.json and first.data == second.data

    def test_an_unknown_address_matches_a_route_with_an_argument_called_path(self, bare):
        assert bare.server.url_map.bind("").match("/_dash-layout/more")[1] == {"path": "_dash-layout/more"}

    def test_an_unknown_script_raises_a_dependency_exception(self, bare):
        bare.server.testing = True
        with pytest.raises(DependencyException):
            bare.server.test_client().get("/_dash-component-suites/dash/absent.js")


class TestComponents:
    """layouts/markup.py"""

    def test_a_component_is_declared_by_its_private_attributes(self, bare):
        bare.layout = html.Div(markup.Input(type="range"))
        sent = json.loads(bare.server.test_client().get("/_dash-layout").data)["props"]["children"]
        assert sent == {"namespace": "explorer", "type": "Input", "props": {"attributes": {"type": "range"}}}

    def test_plain_elements_are_known_by_their_namespace(self):
        assert isinstance(markup.condensed(html.P(html.Em("x"))), markup.Markup)


@pytest.mark.parametrize(
    ("hook", "homes"),
    [
        (r"_dash-update|changedPropIds", {"callbacks/adapters/dash_callbacks.py", "assets/request.js"}),
        (r"orjson\.Fragment", {"callbacks/adapters/dash_callbacks.py"}),
        (r"_dash-(layout|dependencies|component)|dash\.fingerprint", {"callbacks/adapters/dash_app.py"}),
        (r"(from|import) gunicorn", {"callbacks/adapters/gunicorn_server.py"}),
        (r"\b_(namespace|prop_names)\b", {"layouts/markup.py"}),
        (r"window\.React|dash_clientside", {"assets/markup.js"}),
        (r"DashRenderer|react-entry-point", {"assets/inline/rescue.js"}),
        (r"\b_full(Layout|Data)\b|\bcalcdata\b", {"assets/glide.js"}),
        (r"\bwindow\W+MathJax\b", {"assets/formulas.js"}),
    ],
)
def test_each_hook_is_used_in_its_own_place_only(hook, homes):
    sources = [path for folder in ("callbacks", "layouts") for path in (ROOT / folder).rglob("*.py")]
    sources += [
        ROOT / "app.py",
        *(path for path in ROOT.glob("assets/**/*.js") if "vendor" not in path.parts),
    ]
    users = {
        path.relative_to(ROOT).as_posix() for path in sources if re.search(hook, path.read_text("utf-8"))
    }
    assert users == homes
