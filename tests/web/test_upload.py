"""The Your signal view: what an upload shows, and the Python that gives the same."""

import io
import json
from pathlib import Path

import pytest

from benchmarks.harness.lanes import text
from detection_core.reading import Options

ROOT = Path(__file__).parents[2]
FAULTS = ROOT / "tests" / "data" / "faults"


def upload(app, data, state=None, **token):
    asked = json.dumps({"state": state or {}, "token": {"name": "data.csv"} | token})
    return app.server.test_client().post("/upload", data=data, query_string={"request": asked}).json


def test_the_rows_show_the_settings_that_were_skipped(app):
    rows = text(upload(app, (FAULTS / "scope_preamble.csv").read_bytes())["parts"]["upload-rows"])
    assert "1 Record Length 600 Skipped: a title or a setting" in rows
    assert "time Column 1 data Column 2" in rows and rows.endswith("604 5.990000e-04 -1.0665")


@pytest.mark.parametrize(("excess", "status"), [(0, 200), (1, 413), (5000, 413)])
def test_an_upload_in_chunks_is_read_whole_or_refused(app, excess, status, monkeypatch):
    data = (FAULTS / "count_first.txt").read_bytes() * 3
    monkeypatch.setattr(Options, "MAX_BYTES", len(data) - excess)
    response = app.server.test_client().post(
        "/upload",
        query_string={"request": json.dumps({"state": {}, "token": {"name": "x"}})},
        input_stream=io.BytesIO(data),
        headers={"Transfer-Encoding": "chunked"},
        environ_overrides={"wsgi.input_terminated": True},
    )
    assert response.status_code == status and ("patch" in response.json) == (status == 200)
