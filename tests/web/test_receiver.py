"""The receiver on the page: what each view shows, and what links, designs and exported code carry."""

import csv
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

from callbacks.routing import LANES
from detection_core import (
    ARMA,
    IQ,
    Banded,
    GaussMarkov,
    Noise,
    Optimal,
    Problem,
    Ratio,
    Simple,
    Spectrum,
    Tuned,
    detect,
    load_design,
    samples_needed,
    snr_wall,
)
from layouts.controls import model_text
from layouts.controls.number_lists import complex_list, list_text
from layouts.controls.settings import DEFAULTS
from tests.lanes import text
from tests.routes import DATA
from tests.web.test_saved import SAVED, exported, run

MARKOV, HISS = GaussMarkov(0.9), ARMA(a=[1, -0.5, 0.3, 0.1])
BASE = {"snr": -4, "m": 3, "n": 40, "variance": 0.04, "rule": "false_alarm", "alpha": 0.1}
FILE_NOISE = {"noise": "file", "noise_model": model_text.encode(HISS)}
# The page's settings, and the same in the library.
DESIGNS = {
    "uncertain": ({"uncertainty": 1}, MARKOV, Noise(None, 0.04, 1), Tuned(3)),
    "coloured": (FILE_NOISE, MARKOV, Noise(HISS, 0.04), Tuned(3)),
    "I/Q": (
        {"samples": "iq", "centre": 0.1, "noise": "markov", "uncertainty": 0.5},
        IQ(MARKOV, 0.1),
        Noise(GaussMarkov(0.5), 0.04, 0.5),
        Tuned(3),
    ),
    "ratio": ({"use": "ratio"}, MARKOV, Noise(variance=0.04), Ratio(3)),
    "I/Q ratio": (
        {"samples": "iq", "centre": -0.3, "use": "ratio"} | FILE_NOISE,
        IQ(MARKOV, -0.3),
        Noise(HISS, 0.04),
        Ratio(3),
    ),
    "typed": (
        {"samples": "iq", "use": "typed", "typed": "0.3, 0.08+0.06j"},
        IQ(MARKOV),
        Noise(variance=0.04),
        Banded([0.3, 0.08 + 0.06j], paper_threshold=True),
    ),
}
every_design = pytest.mark.parametrize(
    ("state", "signal", "noise", "detector"), DESIGNS.values(), ids=DESIGNS
)
SECOND = json.loads((DATA / "saved_v2.json").read_text(encoding="utf-8"))
# Detect takes its noise from the recording, and the paper's figures and claims keep the paper's model.
OWN_MODELS = ("action", "detect_", "figures", "claims")


def decisions(signal, noise, detector):
    length = 39 + noise.taps.size
    y = np.concatenate(Problem(signal, -4, noise).draw(60 * length)).reshape(-1, length)
    found = detect(signal, -4, detector, y, false_alarm=0.1, noise=noise)
    assert 10 < found.signal_present.sum() < 110
    return y, np.c_[found.signal_present, found.statistic]


@every_design
def test_the_exported_python_and_csv_make_the_librarys_decisions(
    lanes, state, signal, noise, detector, tmp_path
):
    y, expected = decisions(signal, noise, detector)
    function = run(exported(lanes, "py", BASE | state), tmp_path)["banded_detector"]
    assert np.array([function(row) for row in y]) == approx(expected, rel=1e-9)
    with pytest.raises(ValueError, match="This detector is for"):
        function(y[0].real if signal.iq else y[0] + 0j)

    _, *rows = csv.reader(
        line for line in exported(lanes, "csv", BASE | state).splitlines() if line[0] != "#"
    )
    values = {name: complex(*map(float, parts)) for name, *parts in rows}
    taps, b = (
        [value for name, value in values.items() if re.fullmatch(rf"{kind}\d+", name)]
        for kind in ("tap", "b")
    )
    white = np.array([np.convolve(row, taps, "valid") for row in y])
    sums = [
        (white[:, lag:].conj() * white[:, : 40 - lag]).sum(axis=1) * (2 if lag else 1)
        for lag in range(len(b))
    ]
    statistic = (b @ np.array(sums)).real
    assert np.c_[statistic >= values["threshold"].real, statistic] == approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.skipif(
    not shutil.which("octave"), reason="Octave is missing; `tests/install.sh octave` adds it."
)
@every_design
def test_the_exported_octave_makes_the_librarys_decisions(lanes, state, signal, noise, detector, tmp_path):
    y, expected = decisions(signal, noise, detector)
    (tmp_path / "banded_detector.m").write_text(exported(lanes, "m", BASE | state), encoding="utf-8")
    savemat(tmp_path / "y.mat", {"records": y.T})
    script = "load y.mat; for y = records [p, s] = banded_detector(y); printf('%d %.17g\\n', p, s); end"
    output = subprocess.check_output(
        ["octave", "--no-gui", "--quiet", "--norc", "--eval", script], cwd=tmp_path
    )
    assert np.loadtxt(output.splitlines()) == approx(expected, rel=1e-9)


@pytest.mark.slow
@every_design
def test_a_design_passes_between_the_page_and_the_library(lanes, state, signal, noise, detector, tmp_path):
    y, expected = decisions(signal, noise, detector)
    saved = exported(lanes, "json", BASE | state)
    assert exported(lanes, "json", lanes.ask("action", {}, ["load", saved])["patch"]) == saved
    (path := tmp_path / "design.json").write_text(saved, encoding="utf-8")
    loaded = load_design(path)
    assert (loaded.signal, loaded.noise, loaded.detector) == (signal, noise, detector)
    assert (
        loaded.realisation.decide(y).statistic == approx(expected[:, 1], rel=1e-9) and loaded.text() == saved
    )

    Problem(signal, -4, noise).design(detector, 40, false_alarm=0.1).save(path)
    patch = lanes.ask("action", {}, ["load", path.read_text(encoding="utf-8")])["patch"]
    again, first = json.loads(exported(lanes, "json", patch)), json.loads(saved)
    assert again | {"settings": None, "checksum": None} == first | {"settings": None, "checksum": None}


@pytest.mark.parametrize("design", SAVED["designs"], ids=lambda design: design["settings"]["signal"])
def test_the_library_opens_designs_of_version_1(design, tmp_path):
    (path := tmp_path / "design.json").write_text(json.dumps(design), encoding="utf-8")
    own, y = load_design(path).realisation, np.random.default_rng(0).standard_normal(design["n"])
    expected = sum(
        b * (2 if lag else 1) * y[lag:] @ y[: y.size - lag] for lag, b in enumerate(design["coefficients"])
    )
    assert (own.decide(y).statistic, own.threshold) == approx((expected, design["threshold"]), rel=1e-12)


def test_a_design_of_version_1_puts_the_receiver_back(lanes):
    state = {"samples": "iq", "centre": 0.2, "noise": "markov", "uncertainty": 1}
    patch = lanes.ask("action", state, ["load", json.dumps(SAVED["designs"][0])])["patch"]
    assert {name: patch[name] for name in state} == {name: DEFAULTS[name] for name in state}
    assert json.loads(exported(lanes, "json", state | patch))["noise"] == "Noise()"


@pytest.mark.parametrize("design", SECOND["designs"], ids=lambda design: design["detector"][:12])
def test_designs_of_version_2_open_whole(lanes, design):
    answer = lanes.ask("action", {}, ["load", json.dumps(design)])
    assert answer["notes"] == ["The design is loaded."] and answer["patch"] == design.get(
        "settings", answer["patch"]
    )
    again = json.loads(exported(lanes, "json", answer["patch"]))
    for name in ("taps", "coefficients", "threshold"):
        assert np.array(again[name]) == approx(np.array(design[name]), rel=1e-5, abs=1e-9)


def test_links_with_a_receiver_open_whole(lanes):
    assert {name: DEFAULTS[name] for name in SECOND["defaults"]} == SECOND["defaults"]
    answer = lanes.ask("action", {}, ["open", SECOND["link"]])
    assert answer["patch"] == SECOND["settings"] and not answer["notes"]
    answer = lanes.ask("action", {}, ["open", "?v=1&snr=3&noise=file&noise_model=omitted"])
    assert answer["patch"] == {"snr": 3} and "too large for a link" in " ".join(answer["notes"])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"taps": [[1, 0]]}, "receiver is not the one"),
        ({"taps": "x"}, "taps must be"),
        ({"signal": "__import__('os')"}, "signal cannot be read"),
        ({"signal": "Noise()"}, "wrong kind"),
        ({"noise": "Noise(variance=0.04)"}, "its uncertainty is 0"),
        ({"criterion": None}, "criterion is missing"),
    ],
)
def test_a_damaged_design_of_version_2_changes_nothing(lanes, damage, cause):
    saved = json.loads(exported(lanes, "json", BASE | DESIGNS["I/Q"][0])) | damage
    answer = lanes.ask("action", {}, ["load", json.dumps(saved)])
    assert cause in answer["error"]["message"] and "patch" not in answer


def test_what_cannot_be_saved_says_why(tmp_path):
    for call, cause in (
        (lambda: Problem(MARKOV, 0).design(Optimal(), 9), "not banded"),
        (lambda: Problem(Spectrum(np.exp), 0).design(Tuned(1), 9).text(), "Give the spectrum as Tabulated"),
        (lambda: Problem(MARKOV, 0).design(Ratio(1), 9, false_alarm=0.1, bits=8), "bits needs"),
        (lambda: Problem(MARKOV, 0).design(Simple(), 9).save(tmp_path / "design.exe"), "one of json, csv"),
        (lambda: load_design(tmp_path / "absent.json"), "Cannot open"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()


@pytest.mark.slow
@pytest.mark.parametrize(
    "receiver",
    [
        {"samples": "iq", "centre": -0.2, "uncertainty": 1, "signal": "resonance"},
        {"samples": "iq", "centre": 0.3, "signal": "triangular", "M": 4, "m": 2} | FILE_NOISE,
        {"noise": "markov", "noise_a": 0.9, "uncertainty": 0.2, "snr": 3},
    ],
    ids=range(3),
)
@pytest.mark.parametrize("lane", [name for name in LANES if not name.startswith(OWN_MODELS)])
def test_every_view_follows_the_receiver(lanes, lane, receiver):
    state = receiver | {"trials": 200, "error": 0.01}
    answer = lanes.ask(lane, state)
    assert "error" not in answer and {"samples", "noise", "uncertainty"} <= set(answer["uses"])
    assert not re.search(r"\bnan\b|\binf\b|None\b(?! of)|not converge", text(answer["parts"]))


def test_the_two_failures_take_one_drag_each(lanes):
    sized = {"snr": -10, "m": 4, "error": 0.01}
    louder = text(lanes.ask("noise_mismatch", sized | {"drift": "level", "louder": 0.5})["parts"])
    assert "1.0 (simple)" in louder and "0.0010 (ratio)" in louder and "Simple 6,621" in louder
    tinted = text(lanes.ask("noise_mismatch", sized | {"drift": "colour", "tint": 0.2})["parts"])
    assert "0.77 (optimal)" in tinted and "0.93 (tuned)" in tinted


@pytest.mark.parametrize("rule", ["prior", "false_alarm"])
def test_the_wall_card_has_the_headlines_counts(lanes, rule):
    state = {"snr": -10, "m": 4, "uncertainty": 0.5, "rule": rule}
    headline = text(lanes.ask("samples", state)["parts"]["samples-sentence"])
    counts = re.findall(r"(?:needs|one) ([\d,]+)", headline)
    card = text(lanes.ask("wall", state)["parts"])
    assert len(counts) == 4 and all(f" {count} ×" in card for count in counts)


@pytest.mark.slow
def test_the_wall_plot_and_its_reading(lanes):
    shown = lanes.finish("wall", snr=-10, m=4, uncertainty=0.5, error=0.01, rule="false_alarm")
    words, figure = text(shown["parts"]), shown["figures"]["wall"]
    assert "pick the robust detector : it needs 2,346 samples" in words
    assert "Simple −6.37 dB never" in words
    noise = Noise(uncertainty_db=0.5)
    walls = [snr_wall(MARKOV, each, noise) for each in (Optimal(), Simple(), Tuned(4))]
    assert [shape["x0"] for shape in figure["layout"]["shapes"]] == walls
    curve = next(each for each in figure["data"] if each["name"] == "Simple")
    assert curve["y"][4] == samples_needed(
        MARKOV, curve["x"][4], Simple(), 0.01, false_alarm=1e-3, noise=noise
    )
    assert "no ratio detector here" in text(lanes.ask("wall", {"a": 0, "uncertainty": 1})["parts"])
    assert "progress is damaged" in lanes.ask("wall", {}, ["x"])["error"]["message"]


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"noise": "file"}, "No noise is loaded"),
        ({"noise": "file", "noise_model": model_text.encode(ARMA(a=[1, -1.2, 0.6]))[:-3]}, "cut short"),
        ({"use": "typed", "typed": "1, 0.1j"}, "Choose I/Q samples"),
        ({"use": "ratio", "a": 0}, "needs a correlated signal"),
    ],
)
def test_a_receiver_with_no_answer_names_the_cause(lanes, state, cause):
    assert cause in lanes.ask("export", state)["error"]["message"]


@pytest.mark.parametrize(
    "typed",
    [
        "0.3, 0.08-0.06j",
        "[(0.3+0j), (0.08-0.06j)]",
        "0.3 0.08 - 0.06i",
        "array([0.3 +0.j  , 0.08-0.06j])",
        "[0.3000 + 0.0000i   0.0800 − 0.0600i]",
        "3e-1; 8e-2-6e-2j",
    ],
)
def test_complex_numbers_as_people_type_them(typed):
    assert complex_list(typed) == (0.3, 0.08 - 0.06j) == complex_list(list_text(complex_list(typed)))


def test_a_space_before_a_sign_starts_a_new_entry():
    assert complex_list("[1 -0.5i]") == complex_list("1, -0.5j") == (1, -0.5j)
