"""Each view's "Copy Python" is run, and what it gives is compared with what the page shows."""

import runpy
from dataclasses import is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from callbacks.routing import LANES
from detection_core import GaussMarkov, Problem, Tuned, error_exponents
from layouts.calls import evaluated, lazy, named, script

RECEIVER = {"samples": "iq", "centre": 0.15, "noise": "markov", "noise_a": -0.4, "uncertainty": 0.5, "snr": 0}
PINS = '[{"snr":3,"m":2},{"snr":0,"samples":"iq","noise":"markov"}]'
RANGES = {"a_low": 0.7, "a_high": 0.95, "uncertainty": 0.5, "snr": -3, "m": 2, "error": 0.01}
FIXED_ALARMS = {"rule": "false_alarm"}
# A lane, its settings, and curves of its plots that the script must give, as they are or as natural logs.
CASES = [
    ("compare", RANGES | {"x": "snr", "pins": PINS}, {"efficiency": "Robust, m = 2"}),
    ("compare", {"paper": True}, {"exponents": "Simple E₁"}),
    ("pins", {"pins": PINS}, {}),
    ("detector", {"snr": 0}, {"symbol": "Without the constraint", "rates": "I₁, with the signal"}),
    ("detector", RECEIVER | FIXED_ALARMS, {"symbol": "Tuned, m = 1"}),
    ("tolerances", RANGES | {"ripple": 0.1}, {"worst-noise": "Worst for misses"}),
    ("bandwidth", RECEIVER, {"by-bandwidth": "Robust"}),
    ("coefficients", RECEIVER | {"typed": "0.4, 0.1+0.1j"}, {"typed-symbol": "Yours", "by-bits": "Rounded"}),
    ("map", {"signal": "resonance"}, {"map": "ARE"}),
    ("mismatch", RANGES | {"drift": "correlation", "use": "robust"}, {"mismatch-exponents": "Held E₁"}),
    ("noise_mismatch", {"drift": "level", "snr": 3}, {"mismatch-alarms": "Simple"}),
    ("target", {}, {"by-lags": "Ratio"}),
    ("export", RECEIVER | FIXED_ALARMS | {"use": "ratio", "m": 2, "variance": 2.5}, {}),
    ("samples", RANGES, {"errors": "Robust, m = 2", "roc": "Simple"}),
    ("statistic", {"snr": -5}, {"densities": "With the signal", "detection": "Tuned"}),
    ("wall", {"uncertainty": 0.5, "error": 0.01}, {"wall": "Simple"}),
    ("simulation", {"trials": 700}, {}),
    ("sure", {"snr": -5, "error": 0.01}, {"sure-paths": "With the signal, run 3"}),
    ("onset", {"snr": 3}, {"onset-paths": "Signal from sample 0, run 2", "onset-lengths": "m = 4"}),
    *(("lesson", {"step": step}, {}) for step in range(1, 8)),
    ("figures", {"figure": "banded"}, {"panel-a": "Tuned E₀ = E₁"}),
    ("claims", {}, {}),
    ("chain", RECEIVER | {"sensor": 16}, {}),
]


def test_every_view_is_tried():
    """The views of a user's own files have tests of their own."""
    others = {"action", "signal", *(name for name in LANES if name.startswith("detect_"))}
    assert {lane for lane, _, _ in CASES} >= set(LANES) - others


def run(code, folder):
    (folder / "script.py").write_text(code, encoding="utf-8")
    return runpy.run_path(str(folder / "script.py"))


def numbers_in(value):
    if isinstance(value, float | int):
        yield value
    elif isinstance(value, np.ndarray):
        yield from value.real.ravel()
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from numbers_in(each)
    elif is_dataclass(value) and not isinstance(value, type):
        for name in dir(value):
            if name in vars(value) or name in ("exponent", "are", "detection"):
                yield from numbers_in(getattr(value, name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lane", "state", "curves"), CASES, ids=[f"{at}-{case[0]}" for at, case in enumerate(CASES)]
)
def test_the_script_gives_the_plots(lanes, lane, state, curves, tmp_path, capsys):
    shown = lanes.finish(lane, **state)
    made = run(shown["python"], tmp_path)
    found = np.array(list(numbers_in([value for name, value in made.items() if name[0] != "_"])), float)
    assert capsys.readouterr().out and found.size
    for figure, name in curves.items():
        curve = next(each for each in shown["figures"][figure]["data"] if each["name"] == name)
        drawn = [y for y in np.ravel(curve.get("z", curve["y"])) if y is not None]
        assert len(drawn) > 3
        assert any(
            all(np.isclose(found, y * scale, rtol=1e-6, atol=1e-12).any() for y in drawn)
            for scale in (1, np.log(10))
        )


def test_calls_of_one_form_become_a_loop_whose_results_are_theirs(tmp_path):
    problem = Problem(GaussMarkov(0.9), 0)
    calls = {
        (snr_db, m): lazy(replace)(problem, snr_db=snr_db).performance(Tuned(m)).samples_needed(0.01)
        for snr_db, m in ((1.0, 1), (2.0, 1), (2.0, 3))
    }
    code = script([*calls.values(), *calls.values()])
    assert code.count("samples_needed(") == 1
    assert run(code, tmp_path)["samples_needed"] == {
        (x, Tuned(m)): evaluated(call) for (x, m), call in calls.items()
    }


def test_a_list_of_models_is_written_as_a_loop_to_the_last_bit(tmp_path):
    signals = [GaussMarkov(a) for a in np.random.default_rng(0).uniform(-1, 1, 20).tolist()] + [
        GaussMarkov(1e-7)
    ]
    code = script([lazy(error_exponents)(signals, 0, Tuned(1))])
    assert code.count("GaussMarkov(") == 1 and run(code, tmp_path)["values"] == signals


@pytest.mark.parametrize("name", ['it\'s "Tuned(" \n.csv', "a  b, " * 40, "); raise SystemExit("])
def test_a_users_text_stays_text(name, tmp_path):
    assert run(script([named("found", lazy(Path)(name).name)]), tmp_path)["found"] == name


def test_different_calls_have_different_keys():
    arrays = np.zeros((2, 5000))
    arrays[1, 2500] = 1e-300
    assert len({repr(lazy(np.sum)(each)) for each in (*arrays, "[0.0]", [0.0])}) == 4
