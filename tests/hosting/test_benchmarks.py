"""The benchmarks stand without the tests, and their baseline really is the release."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import release
from tests.lanes import text
from tests.servers import ROOT


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


def test_benchmarks_import_nothing_from_the_tests():
    found = {(path.name, name) for path in (ROOT / "benchmarks").rglob("*.py") for name in imported(path)}
    assert ("servers.py", "psutil") in found
    assert [pair for pair in found if pair[1].split(".")[0] == "tests"] == []


def test_benchmarks_are_found_and_their_helpers_are_not():
    command = [sys.executable, "-m", "benchmarks", "--help"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "designs," in listed and "load," in listed and "timing" not in listed and "release" not in listed


def whereabouts(snr_db):
    import detection_core as core

    return core.__file__, float(core.error_exponents(core.GaussMarkov(0.5), snr_db, core.Optimal()).exponent)


def test_a_function_and_a_server_run_from_the_release():
    if release.source() is None:
        pytest.skip("This copy has no git history.")
    path, exponent = release.call(whereabouts, 10)
    assert Path(path).resolve().is_relative_to(release.source().resolve())
    assert exponent == pytest.approx(whereabouts(10)[1], rel=1e-9)
    with release.server("--workers", "1") as server:
        assert Path(server.process.cwd()) == release.source().resolve()
        assert "0.9955" in text(server.lanes.finish("compare")["parts"])


def test_without_the_history_the_release_is_skipped_aloud(monkeypatch, capsys):
    monkeypatch.setattr(release, "COMMIT", "0" * 40)
    monkeypatch.setattr(release, "source", release.source.__wrapped__)
    with release.server() as server:
        assert server is None and release.cell(release.call(whereabouts, 10), "{}") == "skipped"
    assert "its figures are skipped" in capsys.readouterr().out
