"""Files are compressed once, cached for good under their digest, and revalidated otherwise."""

import gzip
import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import brotli
import plotly
import pytest
from flask_compress import flask_compress

from app import create_app
from callbacks.hosting.options import ServerOptions
from tests.servers import ROOT

PLOTLY_OBJECTS = Path(plotly.__file__).with_name("graph_objs")
UNDO = {"br": brotli.decompress, "gzip": gzip.decompress, None: bytes}


@pytest.fixture
def server():
    return create_app(ServerOptions()).server


@pytest.fixture
def compressions(monkeypatch):
    done, compress = [], flask_compress._compress_data
    monkeypatch.setattr(flask_compress, "_compress_data", lambda *given: done.append(1) or compress(*given))
    return done


def named(server):
    return re.findall(r'(?:src|href)="\./([^"]+)', server.test_client().get("/").text)


@pytest.mark.slow
def test_after_warming_nothing_is_compressed_again_and_each_file_answers_304(compressions):
    app = create_app(ServerOptions())
    app.warm()
    server = app.server
    assert len(compressions) > 20
    compressions.clear()
    client = server.test_client()
    for path in [*named(server), "assets/fonts/inter.woff2"]:
        plain = client.get(path)
        assert plain.status_code == 200 and plain.mimetype != "text/html"
        for encoding in ("br", "gzip"):
            response = client.get(path, headers={"Accept-Encoding": encoding})
            assert UNDO[response.content_encoding](response.data) == plain.data
            again = client.get(path, headers={"If-None-Match": response.headers["ETag"]})
            assert (again.status_code, again.data) == (304, b"")
        assert client.get(path, headers={"If-None-Match": '"other"'}).data == plain.data
    assert compressions == []


def test_what_the_page_names_is_cached_for_good(server):
    assert {server.test_client().get(path).cache_control.max_age for path in named(server)} == {31536000}


@pytest.mark.parametrize(("kind", "endings"), [("js", ("}", ";")), ("css", ("}",))])
def test_the_page_names_one_file_that_joins_all_of_its_kind(server, kind, endings):
    (path,) = (each for each in named(server) if re.match(rf"assets/\w+\.{kind}", each))
    parts = [each.read_bytes().decode() for each in sorted(ROOT.glob(f"assets/*.{kind}"))]
    served = [line.strip() for line in server.test_client().get(path).text.splitlines()]
    endings_of_code = ("{", "}", ";")
    written = [line.strip() for part in parts for line in part.splitlines() if line.endswith(endings_of_code)]
    code = [line for line in written if not line.startswith(("/", "*")) and re.search("[=:(]", line)]
    assert len(code) > 200 and not set(code) - set(served) and not any(line[:2] == "//" for line in served)
    # A last statement without its semicolon would run on into the next file.
    assert len(parts) > 3 and all(part.rstrip().endswith(endings) for part in parts)


def test_a_crowd_waits_for_one_compression(server, compressions):
    def load(at):
        path = f"/_dash-component-suites/dash/dcc/async-markdown.v1m{at}.js"
        return server.test_client().get(path, headers={"Accept-Encoding": "br"}).data

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(load, range(16)))) == len(compressions) == 1


def test_an_address_of_another_build_is_not_cached_for_good(server):
    assert server.test_client().get("/assets/all.js?v=0123456789abcdef").cache_control.no_cache


def test_only_public_interfaces_of_dash_and_plotly_are_used():
    private = (
        r"_dash-|changedPropIds|dash\.fingerprint|\b_(namespace|prop_names)\b|window\.React|DashRenderer"
        r"|\bMathJax\.|from (dash|plotly)[\w.]*\._"
    )
    sources = [ROOT / "app.py", *ROOT.glob("callbacks/**/*.py"), *ROOT.glob("layouts/**/*.py")]
    sources += [path for path in ROOT.glob("assets/**/*.js") if "vendor" not in path.parts]
    assert [path.name for path in sources if re.search(private, path.read_text("utf-8"))] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    ["assets/absent.js", "_dash-component-suites/dash/absent.js", "_dash-component-suites/absent/a.js"],
)
def test_an_unknown_file_is_not_found(server, path, caplog):
    assert server.test_client().get(path).status_code == 404 and not caplog.records


def test_the_bundle_is_the_one_that_its_recipe_names_and_keeps_its_licences():
    recipe, vendor = ROOT / "tools/plotly", ROOT / "assets/vendor"
    version = json.loads((recipe / "package.json").read_text())["devDependencies"]["plotly.js"]
    bundle = (vendor / "plotly.min.js").read_text("utf-8")
    assert bundle.startswith(f"/* plotly.js v{version} ")
    assert f"plotly.js {version} (MIT)" in (vendor / "LICENSES.txt").read_text("utf-8")
    assert '"resolved"' not in (recipe / "package-lock.json").read_text()


def test_every_trace_type_in_the_layouts_is_in_the_bundle():
    """Plotly draws a type that it lacks as a scatter, without a word."""
    banner = (ROOT / "assets/vendor/plotly.min.js").read_text("utf-8").splitlines()[0]
    bundled = set(re.search(r"\((.*?)\)", banner)[1].split(", "))
    source = "".join(path.read_text("utf-8") for path in (ROOT / "layouts").rglob("*.py"))
    used = set(re.findall(r'(?:"type": |\btype=)"(\w+)"', source))
    known = {path.stem[1:] for path in PLOTLY_OBJECTS.glob("_*.py")}
    assert "heatmap" in known and {"bar"} <= used & known <= bundled
    source += "".join(path.read_text("utf-8") for path in (ROOT / "assets").glob("*.js"))
    left_out = re.search(r"without (.*?)\.", banner)[1].replace(", ", "|")
    assert not re.search(rf'\b({left_out})("?:|=)', source)
