"""Ranges and an uncertain noise level: every view speaks of the worst case, and they all agree."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from app import create_app
from callbacks.hosting.options import ServerOptions
from callbacks.routing import LANES
from detection_core import (
    IQ,
    AnyOf,
    GaussMarkov,
    Noise,
    Problem,
    Resonance,
    Robust,
    Triangular,
    Tuned,
    error_exponents,
    load_design,
    samples_needed,
)
from layouts import formatting as fmt
from layouts.controls.settings import DEFAULTS
from tests.lanes import Lanes, text
from tests.routes import DATA
from tests.web.test_saved import SAVED, exported

pytestmark = pytest.mark.filterwarnings("ignore::detection_core.DesignWarning")

# Here Design once praised a detector that, by Samples, never reached its target.
CONTRADICTION = (
    "?v=1&view=design&m=4&a=0.95&snr=-8&samples=iq&noise=markov&uncertainty=0.5&error=0.01"
    "&rule=false_alarm&alpha=0.0001"
)
TARGET = {"error": 0.01, "rule": "false_alarm", "alpha": 1e-3}
RANGED = {"snr": -10, "m": 4, "uncertainty": 0.5, "a_low": 0.5, "a_high": 0.95} | TARGET
SIGNALS = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.95), nominal=GaussMarkov(0.9))
NOISE = Noise(uncertainty_db=0.5)
# Detect and Your signal have their own signals, and the paper's figures and claims keep the paper's.
FOLLOWERS = [name for name in LANES if not re.match("action|detect_|signal|figures|claims|wall", name)]


def words(lanes, lane, part=None, **state):
    parts = lanes.finish(lane, **state)["parts"]
    return text(parts[part] if part else parts)


def opened(lanes, link):
    answer = lanes.ask("action", {}, ["open", link])
    assert not answer["notes"]
    return answer["patch"]


@pytest.mark.slow
def test_the_views_agree_where_they_once_contradicted_each_other(lanes):
    state, signal, noise = (
        opened(lanes, CONTRADICTION),
        IQ(GaussMarkov(0.95)),
        Noise(GaussMarkov(0.5), 1, 0.5),
    )
    kept, free, robust = (
        samples_needed(signal, -8, each, 0.01, false_alarm=1e-4, noise=noise)
        for each in (Tuned(4), Tuned(4, nonnegative=False), Robust(4))
    )
    assert kept is None and robust < free
    built = error_exponents(signal, -8, Robust(4), noise=noise).detector
    are = fmt.efficiency(error_exponents(signal, -8, built, noise=noise, criterion="false_alarm").are)

    design, counts = words(lanes, "detector", **state), words(lanes, "tolerances", **state)
    assert f"robust detector with m = 4 has an ARE of {are} . The tuned detector is beyond" in design
    assert re.search(rf"Tuned, m = 4 \S+ dB never .* Robust, m = 4 none {robust:,} ", counts)
    shown = lanes.ask("samples", state)["parts"]
    headline = text(shown["samples-sentence"])
    assert "tuned detectors are beyond" in headline and "tuned one" not in headline
    assert f"robust detector needs {robust:,} samples" in headline and are in text(shown["samples-counts"])
    assert f"pick the robust detector : it needs {robust:,}" in text(lanes.ask("wall", state)["parts"])
    assert re.search(rf" 4 {free:,} \S+ {robust:,} 5 ", words(lanes, "target", "target-table", **state))
    assert re.search(rf" 4 0 \S+ {are} 18 ", words(lanes, "bandwidth", "bandwidth-table", **state))
    assert f"ARE is {are}" in words(lanes, "export", **state, use="robust")

    for m in (1, 4):
        verdict = words(lanes, "export", **state | {"m": m})
        assert "misses its target" in verdict and "beyond its SNR wall" in verdict and "Ready" not in verdict
    for n, verdict in ((robust, "Ready to implement"), (robust - 1, f"It needs {robust:,} samples")):
        assert verdict in words(lanes, "export", **state, use="robust", n=n, flat=True)


@pytest.mark.parametrize(
    "ranges",
    [
        {"a_low": 0.6},
        {"ripple": 0.2},
        {"signal": "triangular", "M": 4, "M_low": 3, "M_high": 6, "uncertainty": 1},
        {"signal": "resonance", "frequency_low": 0.08, "frequency_high": 0.12, "noise": "markov"},
        {"signal": "arma", "samples": "iq", "centre_low": -0.02, "centre_high": 0.02},
        {"a_low": 0, "uncertainty": 3, "snr": -5},
    ],
    ids=["a", "ripple", "M", "frequency", "centre", "clash"],
)
@pytest.mark.parametrize("lane", FOLLOWERS)
@pytest.mark.slow
def test_every_view_speaks_of_the_worst_case(lanes, lane, ranges):
    answer = lanes.ask(lane, {"snr": 0, "m": 2, "trials": 200, "step": 3, "error": 0.01} | ranges)
    if lane in ("sure", "onset") and ranges.get("a_low") == 0:
        assert "under its SNR wall" in answer["error"]["message"]
        return
    assert "error" not in answer, answer["error"]
    said = text(answer["parts"]) + " ".join(figure["title"] for figure in answer["figures"].values())
    assert re.search("[Ww]orst", said) or (lane == "noise_mismatch" and "No detector meets" in said)
    assert not re.search(r"\bnan\b|\binf\b|None\b|not converge", said)


@pytest.mark.slow
def test_the_counts_with_a_range_are_those_of_the_librarys_worst_member(lanes):
    headline = text(lanes.ask("samples", RANGED)["parts"]["samples-sentence"])
    assert "0.5 ≤ a ≤ 0.95 and noise within ±0.5 dB" in headline
    assert "robust detector needs 12,295 samples" in headline and "ratio one 18,247" in headline
    assert "optimal only for a known signal" in headline


@pytest.mark.slow
def test_the_steps_of_a_worst_case_need_no_cache(lanes, monkeypatch):
    """Each may go to another worker."""
    state, forgetful = (
        {"uncertainty": 1, "snr": 2.5, "error": 0.01},
        Lanes.of(create_app(ServerOptions(cache_size=0))),
    )
    for lane in ("compare", "samples", "wall"):
        first, *later = forgetful.steps(lane, state)
        assert later and any(figure["pending"] for figure in first["figures"].values())
        stepped = {name: figure for answer in (first, *later) for name, figure in answer["figures"].items()}
        lanes.finish(lane, **state)
        with monkeypatch.context() as patch:
            patch.setattr("callbacks.views.asking.STEP_SECONDS", 1e9)
            at_once = lanes.ask(lane, state)["figures"]
        for name, figure in at_once.items():
            assert not figure["pending"] and [each["name"] for each in figure["data"]] == [
                each["name"] for each in stepped[name]["data"]
            ]
            for ours, theirs in zip(figure["data"], stepped[name]["data"], strict=True):
                assert_allclose(*(np.array([each["x"], each["y"]], float) for each in (ours, theirs)), 1e-6)


@pytest.mark.slow
def test_design_shows_the_binding_cases_and_what_narrowing_would_win(lanes):
    parts = lanes.finish("tolerances", **RANGED)["parts"]
    assert "The signal with a = 0.5 in noise 0.5 dB below nominal misses" in text(parts["tolerances-cases"])
    known = samples_needed(SIGNALS, -10, Robust(4), 0.01, false_alarm=1e-3)
    assert re.search(rf"Noise level .* {known:,} \d+ % fewer", text(parts["tolerances-narrowing"]))


@pytest.mark.slow
def test_cases_that_clash_are_named(lanes):
    state = {"a_low": 0, "uncertainty": 1, "snr": -10, "m": 2}
    assert re.search("can tell the signal with a = 0 .* from noise alone", words(lanes, "compare", **state))


@pytest.mark.parametrize(
    ("state", "signals"),
    [
        ({"a_high": 0.6}, "GaussMarkov(a=0.6), GaussMarkov(a=0.9)"),
        ({"a_low": 0.95, "a_high": 0.5}, "GaussMarkov(a=0.5), GaussMarkov(a=0.95)"),
        ({"a_low": 0.9}, None),
        ({"M_low": 2, "centre_low": -0.1}, None),
    ],
    ids=["one end", "reversed", "no width", "other families"],
)
def test_what_the_ends_of_a_range_mean(lanes, state, signals):
    script = " ".join(lanes.ask("detector", state)["python"].split())
    assert f"signal=AnyOf.between({signals}" in script if signals else "AnyOf" not in script


def test_a_nominal_value_outside_its_range_is_pointed_out(lanes):
    said = text(lanes.ask("compare", {"a_low": 0.5, "a_high": 0.7})["parts"])
    assert "built for a = 0.9, which is outside its range" in said and "Build them for 0.7" in said


def test_a_link_carries_the_ranges_and_drops_a_bad_end(lanes):
    assert opened(lanes, "?v=1&a_low=0.5&centre_high=0.1") == {"a_low": 0.5, "centre_high": 0.1}
    answer = lanes.ask("action", {}, ["open", "?v=1&a_low=0.5&a_high=7"])
    assert answer["patch"] == {"a_low": 0.5} and "Highest a must be" in " ".join(answer["notes"])


def test_an_old_links_zoom_follows_the_renamed_axis(lanes):
    axes = "Bandwidth m (samples)/linear/ARE (ratio)/linear"
    plots = opened(lanes, "?v=1&plots=" + json.dumps({"by-bandwidth": {"axes": axes, "x": [1, 4]}}))["plots"]
    title = lanes.ask("bandwidth", {})["figures"]["by-bandwidth"]["layout"]["xaxis"]["title"]["text"]
    assert json.loads(plots)["by-bandwidth"]["axes"] == f"{title}/linear/ARE/linear"


def test_export_says_if_a_stronger_signal_would_do_worse(lanes):
    state = {
        "a_low": 0.5,
        "a_high": 0.95,
        "snr": -10,
        "m": 2,
        "uncertainty": 3,
        "use": "robust",
        "prior": 0.9,
    }
    assert "A stronger signal does worse" in words(lanes, "export", n=4, **state)
    assert "stronger" not in words(lanes, "export", n=4000, **state)


@pytest.mark.parametrize("use", ["robust", "robust_rounded", "tuned", "ratio"])
def test_a_saved_design_restores_its_ranges_and_its_target(lanes, use, tmp_path):
    state = RANGED | {"use": use, "n": 300, "error": 0.02}
    saved = exported(lanes, "json", state)
    patch = lanes.ask("action", {}, ["load", saved])["patch"]
    assert patch.items() >= state.items() and exported(lanes, "json", patch) == saved
    (path := tmp_path / "design.json").write_text(saved, encoding="utf-8")
    assert (load_design(path).signal, load_design(path).error) == (SIGNALS, 0.02)


@pytest.mark.parametrize(
    ("signals", "settings"),
    [
        (AnyOf.between(Triangular(3), Triangular(6)), {"M_low": 3, "M_high": 6}),
        (
            AnyOf.between(IQ(Resonance(0.1, 0.9), 0.1), IQ(Resonance(0.12, 0.9), 0.2)),
            {"frequency_low": 0.1, "frequency_high": 0.12, "centre_low": 0.1, "centre_high": 0.2},
        ),
    ],
    ids=["M", "frequency and centre"],
)
def test_the_librarys_robust_designs_open_on_the_page(lanes, signals, settings):
    made = Problem(signals, 0, NOISE).design(Robust(2), 80, error=0.05)
    patch = lanes.ask("action", {}, ["load", made.text()])["patch"]
    assert patch.items() >= (settings | {"use": "robust", "error": 0.05, "n": 80}).items()


@pytest.mark.parametrize(
    ("signals", "reason"),
    [
        (AnyOf([GaussMarkov(0.5), Triangular(3)]), "a list of 2 signals"),
        (AnyOf.between(Resonance(0.1, 0.8), Resonance(0.12, 0.9)), "a range of sharpness, and"),
    ],
    ids=["list", "sharpness"],
)
def test_a_design_that_the_page_cannot_show_says_why_and_how_to_use_it(lanes, signals, reason):
    made = Problem(signals, 0).design(Robust(2), 80)
    message = lanes.ask("action", {}, ["load", made.text()])["error"]["message"]
    assert reason in message and "load_design(path)" in message


def test_an_old_design_clears_the_ranges_and_leaves_the_target(lanes):
    patch = lanes.ask("action", RANGED, ["load", json.dumps(SAVED["designs"][0])])["patch"]
    assert (patch["a_low"], patch["a_high"], patch["uncertainty"]) == (None, None, 0) and "error" not in patch


@pytest.mark.parametrize("lane", ["bandwidth", "target", "map", "wall"])
def test_a_damaged_token_is_refused(lanes, lane):
    assert "progress" in lanes.ask(lane, RANGED, [["x"]])["error"]["message"]


def test_links_and_designs_with_ranges_open_whole(lanes):
    saved = json.loads((DATA / "saved_v3.json").read_text(encoding="utf-8"))
    assert saved["defaults"] and {name: DEFAULTS[name] for name in saved["defaults"]} == saved["defaults"]
    assert opened(lanes, saved["link"]) == saved["settings"]
    (design,) = (each for each in saved["designs"] if "settings" in each)
    answer = lanes.ask("action", {}, ["load", json.dumps(design)])
    assert answer["patch"] == design["settings"] and answer["notes"] == ["The design is loaded."]
