"""Links, exported designs and code: what leaves the page must work, now and in later releases."""

import csv
import io
import json
import re
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx

from detection_core import Triangular, Tuned, design_banded, detect, load_design
from detection_core.finite.simulation import records
from layouts.controls.settings import DEFAULTS, SETTINGS
from tests.routes import DATA, ROOT

STATE = {"signal": "triangular", "M": 6, "snr": -2.5, "m": 3, "variance": 0.04, "n": 40}
SAVED = json.loads((DATA / "saved_v1.json").read_text(encoding="utf-8"))


def exported(lanes, kind, state=STATE):
    return lanes.ask("action", state, ["export", kind])["download"]["text"]


def run(code, folder):
    (folder / "script.py").write_text(code, encoding="utf-8")
    return runpy.run_path(str(folder / "script.py"))


@pytest.fixture
def observations():
    return 0.2 * next(records(Triangular(6), 10**-0.25, 40, 100, seed=0)).reshape(-1, 40)


@pytest.mark.parametrize("criterion", [{"prior": 0.5}, {"prior": 0.2}, {"false_alarm": 0.01}], ids=str)
def test_the_exported_python_makes_the_librarys_decisions(lanes, observations, criterion, tmp_path):
    settings = criterion if "prior" in criterion else {"rule": "false_alarm", "alpha": 0.01}
    function = run(exported(lanes, "py", STATE | settings), tmp_path)["banded_detector"]
    decisions, statistics = zip(*map(function, observations), strict=True)
    expected = detect(Triangular(6), -2.5, Tuned(3), observations, noise_variance=0.04, **criterion)
    assert list(decisions) == expected.signal_present.tolist() and 20 < sum(decisions) < 180
    assert statistics == approx(expected.statistic, rel=1e-12)


@pytest.mark.skipif(
    not shutil.which("octave"), reason="Octave is missing; `tests/install.sh octave` adds it."
)
def test_the_exported_octave_makes_the_librarys_decisions(lanes, observations, tmp_path):
    (tmp_path / "banded_detector.m").write_text(exported(lanes, "m"), encoding="utf-8")
    np.savetxt(tmp_path / "y.txt", observations)
    script = "for y = load('y.txt')' [p, s] = banded_detector(y); printf('%d %.17g\\n', p, s); end"
    output = subprocess.check_output(
        ["octave", "--no-gui", "--quiet", "--norc", "--eval", script], cwd=tmp_path
    )
    expected = detect(Triangular(6), -2.5, Tuned(3), observations, noise_variance=0.04)
    assert np.loadtxt(output.splitlines()) == approx(
        np.c_[expected.signal_present, expected.statistic], rel=1e-12
    )


def test_json_and_csv_hold_every_digit(lanes):
    record = json.loads(exported(lanes, "json"))
    assert record["coefficients"] == design_banded(Triangular(6), -2.5, 3).coefficients.tolist()
    rows = dict(csv.reader(line for line in exported(lanes, "csv").splitlines() if line[0] != "#"))
    names = ("b0", "b1", "b2", "b3", "threshold")
    assert [float(rows[name]) for name in names] == [*record["coefficients"], record["threshold"]]


@pytest.mark.parametrize(
    "more", [{}, {"use": "rounded", "bits": 4}, {"use": "typed", "typed": "0.3 0.1"}], ids=str
)
def test_a_design_loads_back_whole(lanes, more):
    saved = exported(lanes, "json", STATE | more)
    patch = lanes.ask("action", {}, ["load", "\ufeff" + saved])["patch"]
    assert patch.items() >= (STATE | more).items() and exported(lanes, "json", patch) == saved


def test_a_rounded_export_holds_its_integers(lanes):
    record = json.loads(exported(lanes, "json", STATE | {"use": "rounded", "bits": 5}))
    assert record["integers"][0] == 15
    assert np.multiply(record["integers"], record["step"]) == approx(record["coefficients"], rel=1e-14)


def test_edited_coefficients_are_kept(lanes):
    record = json.loads(exported(lanes, "json")) | {"coefficients": [8.0, 2.0]}
    patch = lanes.ask("action", {}, ["load", json.dumps(record)])["patch"]
    assert json.loads(exported(lanes, "json", patch))["coefficients"] == approx([8, 2], rel=1e-15)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"version": 5}, "newer release"),
        ({"version": "1"}, "not a version number"),
        ({"format": "other"}, "not a design"),
        ({"settings": None}, "no settings"),
        ({"settings": {"signal": "triangular"}}, "settings lack"),
        ({"settings": STATE | {"m": 99}}, "Bandwidth m must be"),
        ({"coefficients": ["x"]}, "coefficients must be"),
        ({"threshold": 1}, "its threshold is 1"),
        (None, "not complete, valid JSON"),
    ],
)
def test_a_damaged_design_changes_nothing(lanes, damage, cause):
    saved = exported(lanes, "json")
    answer = lanes.ask(
        "action", {}, ["load", json.dumps(json.loads(saved) | damage) if damage else saved[:-40]]
    )
    assert cause in answer["error"]["message"] and "patch" not in answer


@pytest.mark.parametrize("design", SAVED["designs"], ids=lambda design: design["settings"]["signal"])
def test_designs_of_version_1_open_whole(lanes, design):
    answer = lanes.ask("action", {}, ["load", json.dumps(design)])
    assert answer["patch"] == design["settings"]
    again = json.loads(exported(lanes, "json", answer["patch"]))
    assert [*np.multiply(again["coefficients"], again["taps"][0] ** 2), again["threshold"]] == approx(
        [*design["coefficients"], design["threshold"]], 1e-5
    )


def test_links_of_version_1_open_whole(lanes):
    """A link leaves out its defaults, so those are part of the format."""
    assert {name: DEFAULTS[name] for name in SAVED["defaults"]} == SAVED["defaults"]
    answer = lanes.ask("action", {}, ["open", SAVED["link"]])
    assert answer["patch"] == SAVED["settings"] and not answer["notes"]


def test_a_damaged_link_keeps_what_it_can_and_says_what_it_ignored(lanes):
    answer = lanes.ask(
        "action", {}, ["open", "?v=1&snr=3&a=7&colour=red&signal=file&model=ar.9.AA&paper=yes"]
    )
    assert answer["patch"] == {"snr": 3}
    assert all(
        word in " ".join(answer["notes"]) for word in ("Correlation a", "colour", "cut short", "0 or 1")
    )


@pytest.mark.parametrize("page", ["docs/library.md"])
def test_the_examples_in_the_docs_print_what_they_say(page, tmp_path, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL))
    run(code, tmp_path)
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised


FOURTH = json.loads((DATA / "saved_v4.json").read_text(encoding="utf-8"))


def test_links_with_ripple_and_endings_open_whole(lanes):
    assert {name: DEFAULTS[name] for name in FOURTH["defaults"]} == FOURTH["defaults"]
    answer = lanes.ask("action", {}, ["open", FOURTH["link"]])
    assert answer["patch"] == FOURTH["settings"] and not answer["notes"]


@pytest.mark.parametrize("saved", FOURTH["designs"], ids=lambda saved: saved["kind"])
def test_designs_of_version_4_open_whole(lanes, saved):
    again = json.loads(load_design(io.StringIO(json.dumps(saved))).text())
    derived = "made_with checksum warnings ripple_tolerated_db log_reached mean_samples delay"
    kept = saved.keys() - {*derived.split()}
    assert {key: again[key] for key in kept} == {key: saved[key] for key in kept}
    if "settings" in saved:
        answer = lanes.ask("action", {}, ["load", json.dumps(saved)])
        assert answer["patch"].items() >= saved["settings"].items()


@pytest.mark.slow
@pytest.mark.parametrize("end", ["low", "high"])
@pytest.mark.parametrize("name", ["detect_n", "detect_m", "detect_alpha", "detect_snr", "detect_doubt"])
def test_a_design_from_detect_opens_whole_at_the_ends_of_its_settings(lanes, name, end):
    state = {"detect_task": "weaker", name: getattr(SETTINGS[name], end)}
    saved = lanes.ask("action", state, ["detect", "json"])["download"]["text"]
    patch = lanes.ask("action", {}, ["load", saved])["patch"]
    given, again = json.loads(saved), json.loads(exported(lanes, "json", patch))
    for key in ("taps", "coefficients", "threshold", "n"):
        np.testing.assert_allclose(again[key], given[key], rtol=1e-6)
