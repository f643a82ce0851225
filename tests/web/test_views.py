"""What each view shows, asked for as the page asks."""

import re

import numpy as np
import pytest
from pytest import approx

from callbacks.routing import LANES
from detection_core import (
    Banded,
    GaussMarkov,
    Optimal,
    Simple,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
    error_probabilities,
    read_signal,
    simulate,
)
from layouts.controls import model_text
from layouts.controls.families import FAMILIES
from tests import routes
from tests.lanes import text

SIGNAL = GaussMarkov(0.9)
VIEWS = [name for name in LANES if name != "action"]
EXAMPLES = {"sunspots.csv": "series", "autocorrelation.csv": "autocorrelation", "spectrum.csv": "spectrum"}
SCENARIOS = {name: {"signal": name} for name in FAMILIES if name != "file"} | {
    name: {
        "signal": "file",
        "model": model_text.encode(read_signal(routes.ROOT / "assets/examples" / name, kind)),
    }
    for name, kind in EXAMPLES.items()
}


def trace(shown, figure, name):
    return next(each for each in shown["figures"][figure]["data"] if each["name"] == name)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("lane", VIEWS)
def test_every_signal_works_in_every_view(lanes, lane, scenario):
    shown = lanes.finish(lane, trials=500, **SCENARIOS[scenario])
    assert shown["parts"] and not re.search(
        r"\bnan\b|\binf\b|None\b(?! of)|not converge", text(shown["parts"])
    )
    for figure in shown["figures"].values():
        assert figure["title"] and figure["reading"]
        assert all(figure["layout"][axis]["title"]["text"] for axis in ("xaxis", "yaxis"))
        assert any(y is not None for each in figure["data"] for y in each["y"])


@pytest.mark.slow
@pytest.mark.parametrize("corner", [{"a": 0, "m": 0, "snr": -20}, {"a": 0.999, "m": 16, "snr": 40}], ids=str)
@pytest.mark.parametrize("lane", [name for name in VIEWS if name != "map"])
def test_the_ends_of_the_sliders(lanes, lane, corner):
    shown = lanes.finish(lane, trials=500, n=1, step=3, nonnegative=False, scale="log", **corner)
    assert shown["parts"] and not re.search(r"\bnan\b|\binf\b|None|not converge", text(shown["parts"]))


def test_the_constraint_card(lanes):
    assert "does not bind" in text(lanes.finish("detector")["parts"])
    assert "0.8655 with the constraint and 0.8771 without" in text(lanes.finish("detector", snr=0)["parts"])


def test_the_smallest_bandwidth_or_none(lanes):
    assert "needs m = 2" in text(lanes.finish("bandwidth", goal=0.999)["parts"])
    assert "no bandwidth up to m = 16" in text(lanes.finish("bandwidth", a=0.999, snr=-10)["parts"])


def test_a_contours_label_moves_out_from_under_the_mark(lanes):
    name = "Label of the contour at 0.9"
    usual = trace(lanes.finish("map"), "map", name)
    moved = trace(lanes.finish("map", a=float(usual["x"][0]), snr=round(usual["y"][0])), "map", name)
    assert moved["x"] != usual["x"]


def test_the_map_comes_in_steps_and_holds_the_designs(lanes, monkeypatch):
    monkeypatch.setattr("callbacks.views.asking.STEP_SECONDS", 0)
    steps = list(lanes.steps("map", {"signal": "triangular", "m": 2}))
    assert (
        len(steps) == 17 and "Computing the map" in text(steps[0]["parts"]) and not text(steps[-1]["parts"])
    )
    heat = trace(steps[-1], "map", "ARE")
    assert heat["z"][3][7] == approx(
        design_banded(Triangular(float(heat["x"][7])), heat["y"][3], 2).are, rel=1e-7
    )


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("5", "T̄₀ is not below 0"),
        ("0.01; 0.001", "T̄₁ is not above 0"),
        ("b = [0.6 0.1]", "0.9613"),
        ("0,6; 0,1", "0.9613"),
    ],
)
def test_typed_coefficients(lanes, typed, words):
    assert words in text(lanes.finish("coefficients", typed=typed)["parts"])


def test_rounded_coefficients(lanes):
    b0 = design_banded(SIGNAL, 10, 1).coefficients[0]
    are = error_exponents(SIGNAL, 10, Banded([b0, b0 / 3], paper_threshold=True)).are
    assert re.search(
        rf"Rounded to 3 bits .* {are:.4f} Yours", text(lanes.finish("coefficients", bits=3)["parts"])
    )


def test_mismatch_holds_the_detector(lanes):
    held = trace(lanes.finish("mismatch"), "mismatch-exponents", "Held E₁")
    expected = routes.exponents(SIGNAL, held["x"][40], design_banded(SIGNAL, 10, 1).detector, design_db=10)
    assert held["y"][40] == approx(expected[1], rel=1e-9)


def test_samples_shows_exact_counts_curves_and_rocs(lanes):
    shown = lanes.finish("samples", n=100)
    assert "Simple 125 159 0.600 0.5735" in text(shown["parts"]["samples-counts"])
    curve, roc = trace(shown, "errors", "Optimal"), trace(shown, "roc", "Simple")
    exact = error_probabilities(SIGNAL, 10, Optimal(), curve["x"][11])
    assert curve["y"][11] == approx(np.log10(exact.average), abs=1e-6)
    exact = error_probabilities(SIGNAL, 10, Simple(), 100, false_alarm=10 ** roc["x"][5])
    assert roc["y"][5] == approx(np.log10(exact.miss), abs=1e-6)


def test_samples_says_when_the_tuned_detector_loses_at_finite_n(lanes):
    assert "simple one errs less" in text(lanes.finish("samples", a=0.999, snr=-10, m=0, n=3000)["parts"])
    assert "errs less" not in text(lanes.finish("samples")["parts"])


def test_samples_shows_the_error_estimate_where_accuracy_is_out_of_reach(lanes):
    shown = lanes.finish("samples", signal="band_limited", n=10**6)
    assert "±" in text(shown["parts"]["samples-point"]) and "limit the accuracy" in text(shown["parts"])
    assert max(trace(shown, "errors", "Optimal")["error_y"]["array"]) > 0.1


def test_a_simulation_in_steps_is_the_librarys(lanes, monkeypatch):
    monkeypatch.setattr("callbacks.views.asking.STEP_SECONDS", 0)
    steps = list(lanes.steps("simulation", {"snr": 0, "trials": 9000, "seed": 4}))
    point = steps[-1]["overlays"]["roc"][2]
    seen = simulate(SIGNAL, 0, Tuned(1), 50, 9000, 4)
    assert len(steps) > 2 and 10 ** np.r_[point["x"], point["y"]] == approx([seen.false_alarm, seen.miss])


def test_no_errors_seen_is_an_upper_bound(lanes):
    assert "none seen under 0.0037" in text(lanes.finish("simulation", n=300, trials=1000)["parts"])


@pytest.mark.parametrize("snr", [-10, 10, 35])
def test_the_rate_functions_mark_the_limits_where_the_table_puts_them(lanes, snr):
    design, shown = design_banded(SIGNAL, snr, 1), lanes.finish("detector", snr=snr)
    marked = trace(shown, "rates", "Limits")["x"]
    assert marked == approx([design.limit0, design.limit1][: 1 if snr > 30 else 2])
    idle = trace(shown, "rates", "I₀, noise alone")
    assert idle["x"][idle["y"].index(min(y for y in idle["y"] if y is not None))] == approx(design.limit0)
