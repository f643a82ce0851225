"""Recordings on a real server: behind the documented proxy, across workers, and with no room."""

import json
import re
import socket
import tempfile
from pathlib import Path

import pytest

from app import create_app
from callbacks.hosting.options import ServerOptions
from layouts.views.detect.source import LARGEST
from tests.captures import capture, cf32, post
from tests.lanes import Lanes, fetch, text
from tests.servers import ROOT, Explorer, Nginx, eventually


def send(url, content):
    return fetch(f"{url}recording", content, **{"Content-Type": "application/octet-stream"})


def described(key):
    about = {"name": "a_100k.cf32", "data": key, "meta": "", "metaName": "", "cut": False, "answers": {}}
    return {"recording": json.dumps(about), "detect_alpha": 1e-3}


def test_a_recording_outlives_a_restart_and_the_bound_holds(tmp_path):
    flags = "--prefix", "/lab/", "--recordings-folder", str(tmp_path / "kept"), "--recordings-mb", "16"
    with Explorer(*flags) as server:
        state = described(json.load(send(server.url, cf32(capture())))["key"])
    with Explorer(*flags) as server:
        assert "2 events" in text(server.lanes.finish("detect_scan", **state)["parts"])
        for _ in range(3):
            assert send(server.url, bytes(7 * 2**20)).status == 200
        assert sum(path.stat().st_size for path in (tmp_path / "kept").iterdir()) <= 16 * 2**20
        assert "no longer holds" in server.lanes.ask("detect_scan", state)["error"]["message"]
        assert "Traceback" not in server.log


def test_slow_uploads_hold_up_no_other(tmp_path):
    head = b"POST /recording HTTP/1.1\r\nHost: x\r\nContent-Type: application/octet-stream\r\n"
    with Explorer("--workers", "1", "--recordings-folder", str(tmp_path / "kept")) as server:
        slow = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(6)]
        for each in slow:
            each.sendall(head + b"Content-Length: 1000\r\n\r\nab")
        assert send(server.url, b"samples").status == 200
        for each in slow:
            each.close()
        eventually(lambda: not list((tmp_path / "kept").glob("*.part")))
        assert "Traceback" not in server.log


def test_without_a_folder_the_example_works_and_an_upload_is_told_why(tmp_path):
    (tmp_path / "file").touch()
    app = create_app(ServerOptions(recordings_folder=str(tmp_path / "file" / "kept")))
    assert "detector finds" in text(Lanes.of(app).finish("detect_scan")["parts"])
    assert "no room to keep a recording" in post(app, b"samples").json["error"]["message"]


def test_a_recording_larger_than_the_store_is_told_so(tmp_path):
    app = create_app(ServerOptions(recordings_folder=str(tmp_path), recordings_mb=16))
    assert "keeps only 16 MB" in post(app, bytes(17 * 2**20)).json["error"]["message"]


def test_a_folder_that_cannot_be_made_stops_the_start(tmp_path, capsys):
    with pytest.raises(SystemExit):
        ServerOptions.read(["--recordings-folder", str(tmp_path / "absent" / "kept")])
    assert "must be a folder that can be written to" in capsys.readouterr().err


def test_the_documented_proxy_lets_the_largest_recording_through(tmp_path):
    limit = re.search(r"client_max_body_size \w+;", (ROOT / "docs/hosting.md").read_text("utf-8"))[0]
    with (
        tempfile.TemporaryDirectory() as spool,
        Explorer("--workers", "1", "--recordings-folder", str(tmp_path / "kept")) as server,
        Nginx(
            Path(spool), f"location /lab/ {{ {limit} proxy_pass http://127.0.0.1:{server.port}/; }}"
        ) as nginx,
    ):
        assert send(f"http://127.0.0.1:{nginx.port}/lab/", bytes(LARGEST)).status == 200


@pytest.mark.parametrize("megabytes", [16, 40, 64, 1024])
def test_the_server_takes_what_it_offers_to_take(tmp_path, megabytes):
    app = create_app(ServerOptions(recordings_folder=str(tmp_path), recordings_mb=megabytes))
    limits = app.server.test_client().get("/recording/limits").json
    assert min(megabytes * 2**19, LARGEST) <= limits["part"] <= limits["whole"] <= LARGEST
    assert post(app, bytes(limits["whole"])).status_code == post(app, b"metadata").status_code == 200
