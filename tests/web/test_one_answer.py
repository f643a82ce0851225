"""Design and Samples give the library's answer to a question, and each the same one."""

import json
import re

import numpy as np
import pytest
from pytest import approx

from detection_core import (
    ARMA,
    Banded,
    GaussMarkov,
    Noise,
    Problem,
    Ratio,
    Robust,
    Simple,
    Tabulated,
    Tuned,
    error_exponents,
    error_probabilities,
)
from layouts.controls import model_text
from tests.lanes import text
from tests.web.test_saved import exported
from tests.web.test_views import trace

SIGNAL = GaussMarkov(0.9)
TARGET = {"snr": -10, "error": 0.01, "rule": "false_alarm", "alpha": 1e-3}


def words(lanes, lane, part=None, **state):
    parts = lanes.finish(lane, **state)["parts"]
    return text(parts[part] if part else parts)


def pressed(part, label):
    """The settings that the button with this label changes."""
    if isinstance(part, dict) and text(part) == label and "data-set" in part.get("props", ()):
        return json.loads(part["props"]["data-set"])
    inside = part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
    return next(filter(None, (pressed(each, label) for each in inside)), None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("receiver", "noise"), [({}, None), ({"uncertainty": 0.5}, Noise(uncertainty_db=0.5))]
)
def test_target_and_export_recommend_what_the_library_plans(lanes, receiver, noise):
    state, best = TARGET | receiver, Problem(SIGNAL, -10, noise).plan(0.01, false_alarm=1e-3).recommended
    chosen = pressed(lanes.finish("target", **state)["parts"], "Export this design")
    assert (chosen["use"], chosen["m"], chosen["n"]) == (
        type(best.detector).__name__.lower(),
        best.m,
        best.samples,
    )
    assert pressed(lanes.finish("export", **state)["parts"], "Find the best design") == {"task": "target"}
    assert "Ready to implement" in words(lanes, "export", **state | chosen, flat=True)
    assert "misses its target" in words(lanes, "export", **state | chosen | {"n": best.samples - 1})
    assert f" {best.samples:,} " in text(lanes.ask("samples", state | chosen)["parts"]["samples-counts"])


@pytest.mark.slow
def test_with_no_design_to_recommend_there_is_a_cause_and_no_button(lanes):
    state = {"a_low": 0, "uncertainty": 1, "snr": -10, "m": 2}
    said = words(lanes, "export", use="robust", **state)
    assert "No record is long enough" in said and "Use n" not in said and "Ready" not in said
    assert re.search("no banded detector is enough . [A-Z]", words(lanes, "target", **state))


@pytest.mark.slow
def test_target_says_why_a_column_has_no_count(lanes):
    said = words(lanes, "target", "target-table", **TARGET, uncertainty=1)
    assert "never" in said and "At m = 0, the robust detector" in said
    assert re.search(r"At m = \d+, the tuned detector is beyond its SNR wall", said)


@pytest.mark.slow
def test_target_says_what_a_longer_recording_of_the_noise_would_save(lanes):
    shape = ARMA(a=[1, -0.6])
    state = {"snr": -5, "noise": "file", "noise_model": model_text.encode(shape), "noise_samples": 3000}
    parts = lanes.finish("target", **state)["parts"]
    chosen = pressed(parts, "Export this design")
    detector = Tuned(chosen["m"], False) if chosen["use"] == "tuned" else Ratio(chosen["m"])
    longer, exact = (
        Problem(SIGNAL, -5, Noise(shape, fitted_samples=each))
        .performance(detector)
        .samples_needed(1e-6)
        .value
        for each in (30_000, None)
    )
    said = re.search(r"Record 30,000, and it needs ([\d,]+).* would need ([\d,]*\d)", text(parts)).groups()
    assert [int(each.replace(",", "")) for each in said] == approx([longer, exact], rel=2e-3)
    assert exact < longer < chosen["n"]


@pytest.mark.parametrize("lane", ["compare", "detector", "mismatch", "noise_mismatch", "wall"])
def test_under_the_wall_of_a_short_noise_fit_the_advice_is_to_record_more(lanes, lane):
    state = {"snr": -8, "noise": "file", "noise_model": model_text.encode(ARMA(a=[1, -0.6]))}
    said = text(lanes.ask(lane, state | {"noise_samples": 300})["parts"])
    assert "Record more than these 300 samples of noise" in said and "Tighten" not in said
    assert lane == "wall" or "no banded detector" not in said.lower()


def test_a_loaded_design_is_asked_about_its_own_ripple(lanes):
    design = exported(lanes, "json", {"uncertainty": 0.5, "use": "robust", "n": 500})
    patch = lanes.ask("action", {"flat": True}, ["load", design])["patch"]
    assert "How flat is your noise?" in words(lanes, "export", **{"flat": True} | patch)


def test_a_design_with_a_threshold_of_its_own_is_not_blamed_on_its_settings(lanes):
    design = Problem(SIGNAL, 0).design(Banded([0.3, 0.2], threshold_per_sample=0.5), 64).text("json")
    refusal = lanes.ask("action", {}, ["load", design])["error"]["message"]
    assert "a threshold of its own" in refusal and "load_design(path)" in refusal


def test_a_figure_that_differs_from_another_views_says_why(lanes):
    for lane in ("detector", "bandwidth"):
        assert "Compare and Map redesign" in words(lanes, lane, rule="false_alarm")
        assert "redesign" not in words(lanes, lane)
    assert "at a prior of 0.5" in words(lanes, "sure", prior=0.1) and "prior" not in words(lanes, "sure")


@pytest.mark.parametrize("lane", ["target", "export", "samples"])
def test_a_target_that_needs_no_detector_says_so(lanes, lane):
    said = words(lanes, lane, snr=-10, error=0.01, prior=0.01, n=1)
    assert "Always answering noise meets this target" in said and "Ready" not in said


@pytest.mark.parametrize(
    ("state", "edge"),
    [({"uncertainty": 0.5}, "SNR"), ({}, "SNR"), ({"drift": "correlation", "snr": -10, "m": 3}, "a")],
    ids=str,
)
def test_mismatch_gives_the_last_digit_of_where_a_detector_stops_working(lanes, state, edge):
    said = words(lanes, "mismatch", "mismatch-sentence", **state)
    found = float(re.search(rf"true {edge} of (\S+)( dB)? or less", said)[1].replace("−", "-"))
    noise, snr_db = Noise(uncertainty_db=state.get("uncertainty", 0)), state.get("snr", 10)
    held = Tuned(state.get("m", 1)).frozen_at(SIGNAL, snr_db, noise)
    truth = (
        (SIGNAL, [found, found + 0.1])
        if edge == "SNR"
        else ([GaussMarkov(found), GaussMarkov(found + 0.001)], snr_db)
    )
    fails, works = error_exponents(*truth, held, noise=noise).exponent
    assert fails == 0 < works and (found == -0.9 or "uncertainty" not in state)


def test_samples_has_the_ratio_detector_wherever_target_does(lanes):
    assert "Ratio" in words(lanes, "samples", "samples-counts")
    for rival in ({"use": "ratio"}, {"snr": -15, "m": 6, "a": 0.99, "error": 0.01}):
        assert trace(lanes.finish("samples", **rival), "errors", f"Ratio, m = {rival.get('m', 1)}")["y"]
    assert "Ratio" not in words(lanes, "samples", "samples-counts", a=0) + words(
        lanes, "target", "target-table", a=0
    )


@pytest.mark.parametrize("lane", ["target", "export", "samples"])
def test_a_count_in_coloured_noise_says_how_many_raw_samples_it_takes(lanes, lane):
    shape = ARMA(a=[1, -0.5, 0.3, 0.1])
    said = words(lanes, lane, noise="file", noise_model=model_text.encode(shape))
    counted, raw = re.search(r"a lone record of (\d+) is (\d+) raw samples", said).groups()
    assert int(raw) - int(counted) == Noise(shape).taps.size - 1 == 3


def test_the_false_alarms_of_an_export_hold_in_noise_with_hum(lanes):
    omega = np.linspace(0, np.pi, 129)
    hum = Tabulated(omega, 1 + 300.0 * (np.arange(129) == 13))
    state = TARGET | {"noise": "file", "noise_model": model_text.encode(hum), "m": 3, "n": 300, "snr": -5}
    saved = json.loads(exported(lanes, "json", state))
    taps, b = (np.ravel(saved[name]).astype(float) for name in ("taps", "coefficients"))
    # Imhof's integral, on the eigenvalues of Q times the covariance that the filter really leaves.
    left = np.convolve(
        hum.autocorrelation(np.abs(np.arange(-299 - taps.size + 1, 299 + taps.size))),
        np.correlate(taps, taps, "full"),
        "valid",
    )
    distance = np.abs(np.subtract.outer(*2 * [np.arange(300)]))
    weights = np.linalg.eigvals(np.r_[b, np.zeros(300)][distance] @ left[299:][distance]).real
    u = np.linspace(1e-9, 60 / np.linalg.norm(weights), 20001)[:, None]
    angle = (np.arctan(weights * u).sum(axis=1) - saved["threshold"] * u[:, 0]) / 2
    rate = (
        0.5
        + np.trapezoid(
            np.sin(angle) / u[:, 0] * np.exp(-np.log1p((weights * u) ** 2).sum(axis=1) / 4), u[:, 0]
        )
        / np.pi
    )
    assert 0.5e-3 < rate <= 1.002e-3


def test_a_long_record_is_simulated_with_as_many_trials_as_fit(lanes):
    assert "of 10,000 trials, the most for this n" in text(lanes.ask("simulation", {"n": 10**4})["parts"])
    assert "at most 100,000 samples" in lanes.ask("simulation", {"n": 10**7})["error"]["message"]


def test_an_uncertain_level_brings_a_question_about_ripple_until_it_is_answered(lanes):
    state = {"snr": 0, "uncertainty": 0.5, "use": "robust", "n": 2000, "error": 0.01}
    parts = lanes.finish("export", **state)["parts"]
    tolerated = (
        Problem(SIGNAL, 0, Noise(uncertainty_db=0.5)).design(Robust(1), 2000, error=0.01).ripple_tolerated_db
    )
    assert "How flat is your noise?" in text(parts) and "Ready" not in text(parts)
    assert f"ripples by ±{tolerated:.3g} dB" in text(parts) and f"+/-{tolerated:.3g} dB" in text(parts)
    for answer in ("±0.1 dB", "It has none"):
        assert "Ready to implement" in words(lanes, "export", **state | pressed(parts, answer))
    assert "Ready to implement" in words(lanes, "export", **state | {"uncertainty": 0})


@pytest.mark.slow
def test_the_worst_noise_follows_the_sign_of_the_weights(lanes):
    shown = lanes.finish("tolerances", **TARGET, m=4, uncertainty=0.5, ripple=0.1)
    g, idle, active = (
        np.array(trace(shown, "worst-noise", name)["y"])
        for name in ("Robust weights", "Worst for false alarms", "Worst for misses")
    )
    assert (
        g.min() < 0 < g.max() and np.ptp(idle - 0.1 * np.sign(g)) + np.ptp(active + 0.1 * np.sign(g)) < 1e-9
    )
    assert re.search(r"Noise ripple [\d,]+ \d+ % fewer", text(shown["parts"]["tolerances-narrowing"]))


def test_the_length_of_a_noise_recording_reaches_the_design_and_comes_back(lanes):
    state = TARGET | {"noise": "file", "noise_model": model_text.encode(ARMA(a=[1, -0.5])), "n": 500}
    exact, fitted = (
        json.loads(exported(lanes, "json", state | more)) for more in ({}, {"noise_samples": 4000})
    )
    assert fitted["threshold"] > exact["threshold"]
    assert "a fit to 4,000 samples of noise" in words(lanes, "export", **state, noise_samples=4000)
    for design in (fitted, fitted | {"settings": {}}):
        design = {name: value for name, value in design.items() if value != {}}
        assert lanes.ask("action", {}, ["load", json.dumps(design)])["patch"]["noise_samples"] == 4000


def test_under_fixed_false_alarms_every_efficiency_and_slope_is_that_rules(lanes):
    omega = np.linspace(0, np.pi, 4096, endpoint=False) + np.pi / 8192
    f1, g = 1 + 10 * SIGNAL.spectrum(omega), np.linspace(0, 2, 2001)[:, None]
    stein, energy = np.mean(np.log(f1) + 1 / f1 - 1) / 2, (np.log1p(f1 * g) - g).mean(axis=1).max() / 2
    shown = lanes.finish("samples", rule="false_alarm")
    assert re.search(rf"Simple \S+ \S+ \S+ {energy / stein:.4f}", text(shown["parts"]["samples-counts"]))
    slope = trace(shown, "errors", "Optimal, exp(−nE)")
    assert -slope["y"][-1] * np.log(10) / slope["x"][-1] == approx(stein, rel=1e-9)
    assert f" 0 {energy / stein:.4f} " in words(lanes, "bandwidth", rule="false_alarm")
    assert f"ARE of {energy / stein:.4f}" in words(lanes, "detector", rule="false_alarm", m=0)
    assert "Yours 0 " in words(lanes, "coefficients", rule="false_alarm", typed="3")
    heat = trace(lanes.finish("map", rule="false_alarm", m=0), "map", "ARE")
    assert heat["z"][heat["y"].index(10)][heat["x"].index("0.9")] == approx(energy / stein, rel=1e-5)


@pytest.mark.parametrize("link", ["v=1", "v=1&view=design&task=map", "v=1&view=samples"])
def test_a_link_keeps_its_criterion_in_every_view(lanes, link):
    answer = lanes.ask("action", {}, ["open", f"?{link}&rule=false_alarm"])
    assert answer["patch"]["rule"] == "false_alarm" and not answer["notes"]


def test_a_dragged_threshold_has_the_errors_of_its_shaded_areas(lanes):
    for shift in (0, 1.5):
        shown = lanes.finish("statistic", snr=-5, studied="simple", shift=shift)
        areas = [
            np.trapezoid(*(trace(shown, "densities", name)[side] for side in "yx"))
            for name in ("False alarms", "Misses")
        ]
        (alarm,), (detection,) = (trace(shown, "detection", "This threshold")[side] for side in "xy")
        assert areas == approx([alarm, 1 - detection], rel=5e-3)
        assert 1 - detection == approx(
            error_probabilities(SIGNAL, -5, Simple(), 50, false_alarm=alarm).miss, rel=1e-6
        )
        assert shown["figures"]["densities"]["layout"]["shapes"][0]["x0"] == approx(shift, abs=0.2)


@pytest.mark.slow
def test_a_test_that_may_stop_early_stands_beside_the_fixed_one(lanes):
    shown = lanes.finish("sure", **TARGET, m=4)
    active, idle = map(
        int, re.findall(r"(\d+) (?:samples with|without)", text(shown["parts"]["sure-sentence"]))
    )
    assert (idle, active) == approx((705, 693), rel=0.1) and "needs a fixed 1,792" in text(shown["parts"])
    upper, lower, fixed = shown["figures"]["sure-paths"]["layout"]["shapes"]
    ends = [
        *trace(shown, "sure-paths", "Noise alone, ends")["y"],
        *trace(shown, "sure-paths", "With the signal, ends")["y"],
    ]
    assert fixed["x0"] == 1792 and all(y >= upper["y0"] or y <= lower["y0"] for y in ends)


@pytest.mark.slow
def test_more_lags_and_more_false_alarms_notice_an_onset_sooner(lanes):
    shown = lanes.finish("onset", snr=-10, m=4)
    energy, four = (trace(shown, "onset-lengths", f"m = {m}") for m in (0, 4))
    at = four["x"].index(1e5)
    assert (energy["y"][at], four["y"][at]) == approx((1881, 555), rel=0.1) and (np.diff(four["y"]) > 0).all()


@pytest.mark.parametrize("lane", ["sure", "onset"])
def test_a_test_under_its_wall_is_refused_with_the_cause(lanes, lane):
    assert re.search("wall|tell", lanes.ask(lane, {"snr": -10, "m": 0, "uncertainty": 1})["error"]["message"])


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["sure", "onset"])
def test_a_test_that_ends_by_itself_exports_and_loads_back(lanes, ending):
    state = TARGET | {"m": 2, "snr": -3, "ripple": 0.05, "variance": 2.0, "interval": 2e4}
    saved = exported(lanes, f"{ending}.json", state)
    for design in (
        json.loads(saved),
        {name: x for name, x in json.loads(saved).items() if name != "settings"},
    ):
        patch = lanes.ask("action", {}, ["load", json.dumps(design)])["patch"]
        assert (patch["view"], patch["ending"]) == ("samples", ending)
        again = json.loads(exported(lanes, f"{ending}.json", patch))
        assert again | {"checksum": ""} == json.loads(saved) | {"checksum": ""}
    assert "#include" in exported(lanes, f"{ending}.c", state)
