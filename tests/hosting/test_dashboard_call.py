"""`dashboard()`: its settings, its address and its one server."""

import inspect
import subprocess
import sys
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from detection_core import GaussMarkov, notebook
from detection_core.notebook import dashboard
from layouts.controls.settings import LINK_VERSION, SETTINGS
from tests.lanes import PATIENCE, fetch
from tests.servers import ROOT


def stop():
    notebook._server._process.stdin.close()
    assert notebook._server._process.wait(PATIENCE) == 0


@pytest.fixture(scope="module", autouse=True)
def own_server():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("JUPYTERHUB_SERVICE_PREFIX", raising=False)
        yield
        dashboard()
        stop()


def test_values_are_written_as_a_link_writes_them():
    frame = dashboard(
        signal="arma", ar=np.array([1, -0.5]), ma=[1], snr=np.float64(0.1) + 0.2, m=np.int8(3), paper=True
    )
    query = {name: value for name, (value,) in parse_qs(urlsplit(frame.url).query).items()}
    written = {"ar": "1.0, -0.5", "ma": "1", "snr": "0.30000000000000004", "m": "3", "paper": "1"}
    assert query == {"v": str(LINK_VERSION), "signal": "arma"} | written


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"snr_db": 3}, "no setting called 'snr_db'. Is snr meant"),
        ({"snr": 99}, "SNR must be a number from -20 to 40 dB"),
        ({"snr": float("nan")}, "SNR must be"),
        ({"m": 1.5}, "whole number"),
        ({"view": "plots"}, "one of compare"),
        ({"signal": "arma", "ar": [1, -1.1]}, "unstable"),
        ({"signal": "band_limited", "low": 0.3}, "above its low edge"),
        ({"typed": [0.123456789] * 600}, "A link can hold"),
        ({"typed": "1" * 2**20}, "larger than 1 MB"),
        ({"height": "50%"}, "height must be"),
        ({"base_url": "javascript:void"}, "base_url must be"),
    ],
    ids=range(11),
)
def test_a_bad_setting_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        dashboard(**settings)


@pytest.mark.parametrize("value", [GaussMarkov(0.9), None, [[1, 2]], ["1"]], ids=range(4))
def test_an_object_is_refused_with_an_example(value):
    with pytest.raises(TypeError, match='such as signal="gauss_markov"'):
        dashboard(signal=value)


def test_calls_share_one_server_which_is_started_again_if_it_ended():
    assert urlsplit(dashboard(snr=1).url).port == urlsplit(dashboard(snr=2).url).port
    stop()
    assert fetch(dashboard().url).status == 200


def test_the_address_behind_a_proxy(monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", "/user/señor@example.org/")
    port = urlsplit(dashboard(base_url="").url).port
    assert dashboard().url == f"/user/se%C3%B1or@example.org/proxy/{port}/?v={LINK_VERSION}"
    assert dashboard(base_url="/").url == f"/proxy/{port}/?v={LINK_VERSION}"


def test_a_server_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setattr(notebook, "_FLAGS", ["--workers", "0"])
    with pytest.raises(RuntimeError, match=r"(?s)did not start.*from 1 to 256"):
        notebook._Server().port()


def test_no_setting_is_hidden_by_an_argument():
    assert not set(inspect.signature(dashboard).parameters) & set(SETTINGS)


def test_the_caller_imports_no_web_code():
    code = (
        "import sys; from detection_core.notebook import dashboard; dashboard(snr=3); "
        "print({'app', 'callbacks', 'dash', 'flask', 'layouts', 'plotly'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"
