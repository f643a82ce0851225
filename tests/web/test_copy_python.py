"""Each view's "Copy Python" is run, and what it gives is compared with what the page shows."""

import re
import runpy

import numpy as np
import pytest

from callbacks.routing import LANES
from tests.lanes import text

RECEIVER = {"samples": "iq", "centre": 0.15, "noise": "markov", "noise_a": -0.4, "uncertainty": 0.5, "snr": 0}
PINS = '[{"snr":3,"m":2},{"snr":0,"samples":"iq","noise":"markov"}]'
RANGES = {"a_low": 0.7, "a_high": 0.95, "uncertainty": 0.5, "snr": -3, "m": 2, "error": 0.01}
CENTRES = {"samples": "iq", "centre_low": -0.02, "centre_high": 0.03, "snr": 0}
RANGED_PIN = '[{"snr":3,"a_low":0.5}]'
CASES = [
    ("compare", RANGES | {"x": "snr", "snr": -3.3, "pins": PINS}, "compare-values"),
    ("compare", CENTRES | {"a": 0.83, "paper": True}, "compare-values"),
    ("compare", {"pins": RANGED_PIN}, "compare-values"),
    ("pins", {"pins": RANGED_PIN}, None),
    ("detector", RANGES, "detector-values"),
    ("coefficients", RANGES, "coefficients-scores"),
    ("map", RANGES | {"signal": "triangular", "M": 3, "M_high": 4, "uncertainty": 0}, None),
    ("mismatch", RANGES | {"drift": "correlation", "use": "robust"}, None),
    ("noise_mismatch", RANGES | {"drift": "level", "louder": 0.5, "snr": 3}, "noise-mismatch-table"),
    ("target", {}, None),
    ("export", RANGES | {"use": "robust", "n": 300}, "export-summary"),
    ("samples", RANGES, "samples-point"),
    ("simulation", RANGES | {"trials": 700}, "simulation-table"),
    *(("lesson", RANGES | {"step": step}, None) for step in range(1, 6)),
    ("compare", {"paper": True, "pins": PINS}, "compare-values"),
    ("compare", {"signal": "arma", "ar": "1, -0.6-0.5j", "m": 3, "pins": PINS}, "compare-coefficients"),
    ("compare", RECEIVER, "compare-values"),
    ("detector", {"snr": 0, "nonnegative": False}, "detector-values"),
    ("detector", RECEIVER, "detector-values"),
    ("bandwidth", {"signal": "resonance"}, "bandwidth-table"),
    ("bandwidth", RECEIVER, "bandwidth-table"),
    ("coefficients", {}, "coefficients-scores"),
    ("coefficients", RECEIVER | {"typed": "0.4, 0.1+0.1j"}, "coefficients-scores"),
    ("map", RECEIVER | {"uncertainty": 0}, None),
    ("map", {"signal": "resonance", "map": "m"}, None),
    ("mismatch", {"drift": "correlation"}, None),
    ("mismatch", RECEIVER | {"use": "ratio"}, None),
    ("noise_mismatch", {"drift": "level", "louder": 0.5, "snr": 3}, "noise-mismatch-table"),
    ("noise_mismatch", RECEIVER | {"drift": "colour", "tint": 0.2, "snr": 8}, "noise-mismatch-table"),
    ("export", {"variance": 2.5, "rule": "false_alarm", "n": 9}, "export-summary"),
    ("export", RECEIVER | {"use": "ratio", "rule": "false_alarm", "m": 2}, "export-summary"),
    ("samples", {"snr": 0, "prior": 0.3}, "samples-point"),
    ("samples", RECEIVER | {"rule": "false_alarm", "snr": 6}, "samples-point"),
    ("wall", {"uncertainty": 0.5, "error": 0.01}, None),
    ("simulation", RECEIVER | {"trials": 700}, "simulation-table"),
    *(("lesson", {"step": step}, None) for step in range(1, 7)),
    *(("lesson", RECEIVER | {"step": step, "snr": 8}, None) for step in (1, 2)),
    *(("figures", {"figure": name}, None) for name in ("markov", "triangular", "banded")),
    ("claims", {}, None),
    ("chain", {"sensor": 16}, "chain-sentence"),
    ("chain", RECEIVER | {"sensor": 16}, "chain-sentence"),
]


def test_every_view_is_tried():
    """The views of a user's own files have tests of their own."""
    assert {lane for lane, _, _ in CASES} >= set(LANES) - {"action", "signal"} - {
        name for name in LANES if name.startswith("detect") and name != "detector"
    }


def is_among(drawn, series):
    drawn = np.array(drawn, dtype=float)
    shown = ~np.isnan(drawn)
    for values in series.values():
        values = np.array([np.nan if each is None else each for each in np.ravel(np.array(values, object))])
        for part in (values.real, values.imag) if values.size == drawn.size else ():
            if np.allclose(part.reshape(drawn.shape)[shown], drawn[shown], rtol=1e-6, atol=1e-9):
                return True
    return False


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::detection_core.DesignWarning")
@pytest.mark.parametrize(
    ("lane", "state", "part"), CASES, ids=[f"{at}-{case[0]}" for at, case in enumerate(CASES)]
)
def test_the_script_gives_every_plot_and_the_numbers_beside_them(lanes, lane, state, part, tmp_path, capsys):
    shown = lanes.finish(lane, **state)
    if lane in ("wall", "simulation"):  # These are parts of the Samples view, and their scripts follow its.
        first = lanes.finish("samples", **state)
        shown |= {"python": first["python"] + shown["python"], "figures": first["figures"] | shown["figures"]}
    (tmp_path / "script.py").write_text(shown["python"], encoding="utf-8")
    plots = runpy.run_path(str(tmp_path / "script.py")).get("plots", {})
    assert set(plots) == {figure["title"] for figure in shown["figures"].values()}
    for figure in shown["figures"].values():
        curves = [each for each in figure["data"] if len(each["x"]) > 1 and each.get("type") != "contour"]
        curves = [each for each in curves if each["name"] != "Limits"]
        missing = [
            each["name"] for each in curves if not is_among(each.get("z", each["y"]), plots[figure["title"]])
        ]
        assert curves and not missing

    printed = np.array(re.findall(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?", capsys.readouterr().out), dtype=float)
    assert printed.size
    words = (
        text(shown["parts"][part]).partition("Rounded, the")[0].partition("This signal’s")[0] if part else ""
    )
    numbers = re.findall(r"\d+\.\d+(?![\d×]| %)", words)
    assert numbers or not part
    for figure in numbers:
        assert np.abs(printed - float(figure)).min() <= 0.5001 * 10.0 ** -len(figure.partition(".")[2]), (
            figure
        )
