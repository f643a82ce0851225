"""What each view shows, asked for as the page asks."""

import re
from functools import update_wrapper

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from app import create_app
from callbacks.hosting.options import ServerOptions
from callbacks.routing import LANES
from callbacks.views import exponents
from detection_core import (
    Banded,
    GaussMarkov,
    Optimal,
    Problem,
    Simple,
    Triangular,
    Tuned,
    design_banded,
    error_exponents,
    error_probabilities,
    read_signal,
    simulate,
)
from detection_core.design import newton
from layouts.controls import model_text
from layouts.controls.families import FAMILIES
from tests import routes
from tests.lanes import Lanes, text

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


def test_compare_shows_the_closed_form_values(lanes):
    shown = lanes.finish("compare")
    assert "74 % more samples" in text(shown["parts"]["compare-sentence"])
    optimal, e0, e1 = routes.markov_exponents(0.9, 10)
    assert f"Simple {e0:.6f} {e1:.7f} {e1 / optimal:.4f}" in text(shown["parts"]["compare-values"])
    curves = [trace(shown, "exponents", name) for name in ("Optimal E₀ = E₁", "Simple E₀", "Simple E₁")]
    for at in (0, 50, -1):
        assert_allclose(
            [each["y"][at] for each in curves], routes.markov_exponents(curves[0]["x"][at], 10), 1e-9
        )


def test_a_slow_view_sends_its_cheap_curves_first(lanes):
    first, last = lanes.steps("compare", {"signal": "triangular", "m": 16, "snr": -19.25})
    assert (
        first["figures"]["exponents"]["pending"] == ["banded"] and not last["figures"]["exponents"]["pending"]
    )
    assert trace(first, "exponents", "Simple E₁") == trace(last, "exponents", "Simple E₁")


@pytest.mark.parametrize(("before", "after"), [({}, {"a": 0.55}), ({"x": "snr"}, {"snr": -3.5})], ids=str)
def test_moving_along_the_x_axis_recomputes_no_curve(lanes, monkeypatch, before, after):
    lanes.finish("compare", **before)
    monkeypatch.setattr(exponents, "compare_detectors", spy := Spy(exponents.compare_detectors))
    lanes.finish("compare", **before, **after)
    lanes.finish("compare", **before, m=1.0, scale="log")
    assert spy.calls == 0
    lanes.finish("compare", **before, m=7)
    assert spy.calls == 1


class Spy:
    """Counts the curves that are solved."""

    def __init__(self, function):
        update_wrapper(self, function)
        self.calls = 0

    def __call__(self, *arguments, **more):
        results = self.__wrapped__(*arguments, **more)
        self.calls += sum(each.are.size > 1 for each in results)
        return results


def test_the_cache_is_bounded(monkeypatch):
    lanes = Lanes.of(create_app(ServerOptions(cache_size=20)))
    monkeypatch.setattr(exponents, "compare_detectors", spy := Spy(exponents.compare_detectors))
    for snr in (*range(12), 11, 0):
        lanes.finish("compare", snr=snr)
    assert spy.calls == 2 * 13


def test_the_page_says_when_the_solver_did_not_converge(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        shown = Lanes.of(create_app(ServerOptions())).finish("compare")
    assert (
        "did not converge" in text(shown["parts"]) and None in trace(shown, "exponents", "Tuned E₀ = E₁")["y"]
    )


def test_the_constraint_card(lanes):
    assert "does not bind" in text(lanes.finish("detector")["parts"])
    assert "0.8655 with the constraint and 0.8771 without" in text(lanes.finish("detector", snr=0)["parts"])


def test_the_smallest_bandwidth_or_none(lanes):
    assert "is m = 2" in text(lanes.finish("bandwidth", goal=0.999)["parts"])
    assert "No number of lags up to m = 16" in text(lanes.finish("bandwidth", a=0.999, snr=-10)["parts"])


def test_a_contours_label_moves_out_from_under_the_mark(lanes):
    name = "Label of the contour at 0.9"
    usual = trace(lanes.finish("map"), "map", name)
    moved = trace(lanes.finish("map", a=float(usual["x"][0]), snr=round(usual["y"][0])), "map", name)
    assert moved["x"] != usual["x"]


def test_the_map_comes_in_steps_and_holds_the_designs(lanes, monkeypatch):
    monkeypatch.setattr("callbacks.views.steps.STEP_SECONDS", 0)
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
    are = error_exponents(SIGNAL, 10, Banded([b0, b0 / 3])).are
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
    exact = error_probabilities(SIGNAL, 10, Optimal(), curve["x"][20])
    assert curve["y"][20] == approx(np.log10(exact.average), abs=1e-6)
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
    monkeypatch.setattr("callbacks.views.simulation.STEP_SECONDS", 0)
    steps = list(lanes.steps("simulation", {"snr": 0, "trials": 9000, "seed": 4}))
    point = steps[-1]["overlays"]["roc"][2]
    seen = simulate(SIGNAL, 0, Tuned(1), 50, 9000, 4)
    assert len(steps) > 2 and 10 ** np.r_[point["x"], point["y"]] == approx([seen.false_alarm, seen.miss])


def test_no_errors_seen_is_an_upper_bound(lanes):
    assert "none seen under 0.0037" in text(lanes.finish("simulation", n=300, trials=1000)["parts"])


def test_a_simulation_past_the_budget_is_refused_with_a_size_that_fits(lanes):
    assert "10,000 trials would fit" in lanes.ask("simulation", {"n": 10**4})["error"]["message"]
    assert "n = 100,000 with 1,000 trials" in lanes.ask("simulation", {"n": 10**7})["error"]["message"]


@pytest.mark.parametrize("m", [0, 1, 5, 16])
def test_the_sensor_chains_sum_is_the_quadratic_form(lanes, m):
    shown = lanes.finish("chain", m=m, sensor=16, snr=0)
    y = Problem(SIGNAL, 0).draw(200)[1][:16]
    q, threshold = routes.matrix(SIGNAL, 0, design_banded(SIGNAL, 0, m).detector, 16)
    expected = [y[:i] @ q[:i, :i] @ y[:i] for i in range(1, 17)]
    assert_allclose(trace(shown, "chain", "Running sum")["y"], expected, rtol=1e-12)
    assert f"threshold of {threshold:.2f}" in text(shown["parts"])


@pytest.mark.parametrize("snr", [-10, 10, 35])
def test_the_rate_functions_mark_the_limits_where_the_table_puts_them(lanes, snr):
    design, shown = design_banded(SIGNAL, snr, 1), lanes.finish("detector", snr=snr)
    marked = trace(shown, "rates", "Limits")["x"]
    assert marked == approx([design.limit0, design.limit1][: 1 if snr > 30 else 2])
    idle = trace(shown, "rates", "I₀, noise alone")
    assert idle["x"][idle["y"].index(min(y for y in idle["y"] if y is not None))] == approx(design.limit0)


@pytest.mark.parametrize(
    "state", [{}, {"signal": "triangular"}, {"scale": "log"}, {"uncertainty": 0.5}], ids=str
)
def test_the_labels_of_the_papers_snrs_stand_apart(lanes, state):
    traces = lanes.finish("compare", paper=True, **state)["figures"]["efficiency"]["data"]
    tagged = [each for each in traces if "tag" in each]
    assert all(each["name"].endswith(f", {each['tag']['text'].strip()}") for each in tagged)
    assert sum(each["legendgroup"] == "simple" for each in tagged) == 4
    x, y = (np.array([each[side][each["tag"]["at"]] for each in tagged]) for side in "xy")
    if state.get("scale") == "log":
        y = np.log(y) / np.log(min(min(each["y"]) for each in tagged))
    across, up = np.abs(x - x[:, None]) / np.ptp(tagged[0]["x"]), np.abs(y - y[:, None])
    assert ((across > 0.15) | (up > 0.08) | np.eye(len(x), dtype=bool)).all()
