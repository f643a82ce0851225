"""What Compare and Learn show, asked for as the page asks."""

import re
from functools import update_wrapper

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import minimize_scalar

from app import create_app
from callbacks.hosting.options import ServerOptions
from callbacks.views import compare
from detection_core import GaussMarkov, Problem, design_banded
from detection_core.design import newton
from tests import routes
from tests.lanes import Lanes, text
from tests.web.test_views import trace

SIGNAL = GaussMarkov(0.9)
# The spectrum of signal plus noise at the opening settings, on an even grid.
LOUD = 1 + 10 * 0.19 / (1.81 - 1.8 * np.cos(np.linspace(0, 2 * np.pi, 4096, endpoint=False)))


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
        first["figures"]["exponents"]["pending"] == ["energy", "banded"]
        and not last["figures"]["exponents"]["pending"]
    )
    assert trace(first, "exponents", "Simple E₁") == trace(last, "exponents", "Simple E₁")


@pytest.mark.parametrize(("before", "after"), [({}, {"a": 0.55}), ({"x": "snr"}, {"snr": -3.5})], ids=str)
def test_moving_along_the_x_axis_recomputes_no_curve(lanes, monkeypatch, before, after):
    monkeypatch.setattr(compare, "compare_detectors", spy := Spy(compare.compare_detectors))
    lanes.finish("compare", **before)
    spy.calls = 0
    lanes.finish("compare", **before, **after)
    lanes.finish("compare", **before, m=1.0, scale="log")
    assert spy.calls == 0
    lanes.finish("compare", **before, m=7)
    assert spy.calls == 1


class Spy:
    """Counts the times that a curve or a point is solved."""

    def __init__(self, function):
        update_wrapper(self, function)
        self.calls = 0

    def __call__(self, *arguments, **more):
        results = self.__wrapped__(*arguments, **more)
        self.calls += 1
        return results


def test_the_cache_is_bounded(monkeypatch):
    lanes = Lanes.of(create_app(ServerOptions(cache_size=8)))
    monkeypatch.setattr(compare, "compare_detectors", spy := Spy(compare.compare_detectors))
    for snr in (*range(12), 11, 0):
        lanes.finish("compare", snr=snr)
    assert spy.calls == 13


def test_the_page_says_when_the_solver_did_not_converge(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        shown = Lanes.of(create_app(ServerOptions())).finish("compare")
    assert (
        "did not converge" in text(shown["parts"]) and None in trace(shown, "exponents", "Tuned E₀ = E₁")["y"]
    )


@pytest.mark.parametrize("m", [0, 1, 5, 16])
def test_the_sensor_chains_sum_is_the_quadratic_form(lanes, m):
    shown = lanes.finish("chain", m=m, sensor=16, snr=0)
    y = Problem(SIGNAL, 0).draw(200)[1][:16]
    q, threshold = routes.matrix(SIGNAL, 0, design_banded(SIGNAL, 0, m).detector, 16)
    expected = [y[:i] @ q[:i, :i] @ y[:i] for i in range(1, 17)]
    assert_allclose(trace(shown, "chain", "Running sum")["y"], expected, rtol=1e-12)
    assert f"threshold of {threshold:.2f}" in text(shown["parts"])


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


def energy_exponents(threshold):
    """E₀ and E₁ of a sum of squares with this threshold for each sample, from their definitions."""
    miss = minimize_scalar(lambda s: s * threshold - np.log1p(s * LOUD).mean(), bounds=(0, 50))
    return (threshold - 1 - np.log(threshold)) / 2, -miss.fun / 2


def test_the_headline_parts_the_threshold_from_the_correlation(lanes):
    best = minimize_scalar(lambda x: -min(energy_exponents(x)), bounds=(1, 11), options={"xatol": 1e-9})
    are, parts = -best.fun / routes.markov_exponents(0.9, 10)[0], lanes.finish("compare")["parts"]
    assert f"With its best threshold it needs {100 / are - 100:.1f} % more" in text(parts["compare-sentence"])
    assert re.search(rf"Simple, best threshold \S+ \S+ {are:.4f}", text(parts["compare-values"]))


def test_with_false_alarms_fixed_the_exponents_are_steins(lanes):
    shown = lanes.finish("compare", rule="false_alarm")
    stein, simple = np.mean(np.log(LOUD) + 1 / LOUD - 1) / 2, energy_exponents(1)[1]
    assert trace(shown, "exponents", "Optimal, marked point")["y"] == approx([stein], rel=1e-9)
    assert trace(shown, "efficiency", "Simple, marked point")["y"] == approx([simple / stein], rel=1e-8)
    assert "fixed false-alarm rate" in text(shown["parts"]["compare-sentence"])


def test_the_trade_off_is_that_of_a_moving_threshold(lanes):
    shown = lanes.finish("compare", x="tradeoff")
    simple, shares = trace(shown, "exponents", "Simple"), trace(shown, "efficiency", "Tuned, m = 1")["y"]
    for e0, e1 in list(zip(simple["x"], simple["y"], strict=True))[1:-1:6]:
        at = minimize_scalar(
            lambda x, e0=e0: abs(x - 1 - np.log(x) - 2 * e0), bounds=(1, 11), options={"xatol": 1e-9}
        )
        assert e1 == approx(energy_exponents(at.x)[1], rel=1e-4)
    assert all(0 <= share <= 1 + 1e-9 for share in shares if share is not None) and shares[0] > 0.99


@pytest.mark.parametrize(("truth", "word"), [("signal", "signal"), ("noise", "noise")])
def test_the_chain_stops_where_walds_test_does(lanes, truth, word):
    problem = Problem(SIGNAL, 10)
    verdict = problem.sequential_test(1, 0.01).decide(problem.draw(200)[truth == "signal"])
    shown = lanes.finish("chain", sensor=16, truth=truth)
    assert len(trace(shown, "chain-early", "Running sum")["y"]) == verdict.samples < 16
    assert shown["figures"]["chain-early"]["reading"].endswith(
        f"{verdict.samples} is sure, and decides “{word}”."
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "lane", "state"),
    [
        (7, "tolerances", {"snr": -10, "m": 4, "uncertainty": 0.5}),
        (8, "tolerances", {"snr": -10, "m": 4, "uncertainty": 0.5, "a_low": 0.5, "a_high": 0.95}),
        (9, "sure", {"snr": -10, "m": 4, "error": 0.01, "rule": "false_alarm"}),
        (10, "onset", {"snr": -10, "m": 4, "interval": 1e8}),
    ],
)
def test_the_lesson_plans_answers_are_the_pages(lanes, number, lane, state):
    answers = (routes.ROOT / "docs/lesson.md").read_text(encoding="utf-8").partition("## Answers")[2]
    counts = re.findall(r"\d+,\d{3}", re.search(rf"(?m)^{number}\. .*", answers)[0])
    shown = text(lanes.finish(lane, **state)["parts"])
    assert counts and all(f" {count} " in f"{shown} " for count in counts)


@pytest.mark.parametrize(("x", "name", "typed"), [("snr", "snr", 3.21), ("correlation", "a", 0.8123)])
def test_a_typed_point_is_the_same_whether_or_not_it_is_solved_with_its_curve(x, name, typed):
    lanes = Lanes.of(create_app(ServerOptions()))
    cold, warm = (lanes.finish("compare", x=x, **{name: typed}) for _ in range(2))
    assert cold["parts"] == warm["parts"] and cold["python"] == warm["python"]
    for one, other in zip(*(each["figures"]["efficiency"]["data"] for each in (cold, warm)), strict=True):
        assert_allclose([one["x"], one["y"]], [other["x"], other["y"]], rtol=1e-9)
    assert typed in trace(cold, "efficiency", "Tuned, m = 1")["x"]


def test_only_a_request_for_the_script_gets_one(app):
    post = app.server.test_client().post
    plain, asked = (post("answer", json={"lane": "compare", "state": {}, "script": x}).json for x in (0, 1))
    assert not plain["python"] and "compare_detectors(" in asked["python"]
