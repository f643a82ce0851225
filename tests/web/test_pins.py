"""Pinned scenarios, side by side and as CSV."""

import csv
import json

from pytest import approx

from detection_core import AnyOf, GaussMarkov, Noise, Robust, Simple, error_exponents, samples_needed
from tests.lanes import text
from tests.routes import markov_exponents


def pinned(lanes, *states):
    pins = ""
    for state in states:
        pins = lanes.ask("action", state | {"pins": pins}, ["pin", ""])["patch"]["pins"]
    return pins


def rows(lanes, state):
    lines = lanes.ask("action", state, ["pins", ""])["download"]["text"].splitlines()
    return {name: cells for name, *cells in csv.reader(lines[1:])}


def test_the_table_and_its_csv_hold_the_settings_and_the_results(lanes):
    state = {"pins": pinned(lanes, {"snr": 3}, {"m": 2, "a_low": 0.5, "uncertainty": 1}), "error": 0.01}
    found = rows(lanes, state)
    assert found["quantity"] == ["Now", "A", "B"] and found["Worst case"] == ["no", "no", "yes"]
    assert found["SNR (dB)"] == ["10.0", "3", "10.0"] and found["Lowest a"] == ["", "", "0.5"]
    assert "Noise colour" not in found
    assert float(found["Exponent E, Simple"][1]) == approx(markov_exponents(0.9, 3)[2], rel=1e-9)
    assert int(found["Samples, Simple"][1]) == samples_needed(GaussMarkov(0.9), 3, Simple(), 0.01)
    signals = AnyOf.between(GaussMarkov(0.5), GaussMarkov(0.9))
    robust = error_exponents(signals, 10, Robust(2), noise=Noise(uncertainty_db=1), worst_case=True)
    assert found["ARE, Robust"][:2] == ["", ""] and float(found["ARE, Robust"][2]) == approx(
        robust.are, rel=1e-6
    )

    shown = text(lanes.finish("pins", **state)["parts"])
    assert "SNR (dB) 10 3 10" in shown and f"Robust – – {robust.are:.4f}" in shown
    assert "Simple " + " ".join(found["Samples, Simple"]) in shown and "worst case in B" in shown


def test_typed_text_is_no_formula_in_the_csv(lanes):
    found = rows(lanes, {"pins": pinned(lanes, {"signal": "arma", "ma": "-1,\n 0.5"})})
    assert found["Numerator b (MA)"] == ["", "[-1, 0.5]"] and found["Correlation a"] == ["0.9", ""]


def test_a_damaged_pin_is_named(lanes):
    answer = lanes.ask("pins", {"pins": json.dumps([{"a_low": 5}])})
    assert "A pinned scenario is damaged: Lowest a must be" in answer["error"]["message"]
