import ast
import math

import pytest

import detection_core as core
from tests.routes import ROOT

SIGNAL, SIMPLE = core.GaussMarkov(0.9), core.Simple()
CALLS = {
    "a must be a number from -0.9999 to 0.9999": (core.GaussMarkov, [1, -1]),
    "M must be a number from 1 to 1000": (core.Triangular, [0.5, 1001]),
    "frequency must be a number from 0.001": (lambda x: core.Resonance(x, 0.5), [0, 0.5]),
    "snr_db must be a number from -40 to 80 dB": (
        lambda x: core.error_exponents(SIGNAL, x, SIMPLE),
        [-41, 81],
    ),
    "snr_db must be a number from -40": (lambda x: core.design_banded(SIGNAL, [0, x], 1), [81]),
    "snr_db must be a number": (lambda x: SIMPLE.frozen_at(SIGNAL, x), [81, [1, 2]]),
    "m must be a whole number from 0 to 64": (lambda x: core.design_banded(SIGNAL, 0, x), [-1, 65, 1.5]),
    "m must be a whole number": (core.Tuned, [1.5]),
    "n must be a whole number from 1 to 1,000,000,000": (
        lambda x: core.error_probabilities(SIGNAL, 0, SIMPLE, x),
        [0, 2.5, 10**9 + 1],
    ),
    "prior must be": (lambda x: core.error_probabilities(SIGNAL, 0, SIMPLE, 5, prior=x), [0, 1]),
    "error must be": (lambda x: core.samples_needed(SIGNAL, 0, SIMPLE, x), [0, 1]),
    "trials must be a whole number": (lambda x: core.simulate(SIGNAL, 0, SIMPLE, 5, x), [0, 0.5]),
    "noise_variance must be": (lambda x: core.detect(SIGNAL, 0, SIMPLE, [1], noise_variance=x), [0, -1]),
    "signal must": (lambda x: core.error_exponents(x, 0, SIMPLE), [0.9, [], [SIGNAL, 1]]),
    "detector must be": (lambda x: core.error_exponents(SIGNAL, 0, x), [core.Simple]),
    "coefficients must be": (core.Banded, [[], [math.nan], [1] * 66, [[1, 2]], [1j], [1e13], ["1"]]),
}


@pytest.mark.parametrize("message", CALLS)
def test_a_bad_argument_is_named_with_its_range(message):
    call, out_of_range = CALLS[message]
    for value in (*out_of_range, math.nan, math.inf, -math.inf, None, "1", True, 1j, 10**400):
        with pytest.raises(ValueError, match=f"^{message}"):
            call(value)


def test_paired_sequences_must_be_equally_long():
    with pytest.raises(ValueError, match="equally long"):
        core.error_exponents([SIGNAL] * 2, [0, 1, 2], SIMPLE)


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("detection_core", {"dash", "plotly", "flask", "layouts", "callbacks", "app"}),
        ("layouts", {"flask", "flask_caching", "callbacks", "app"}),
        ("callbacks", {"app"}),
    ],
)
def test_imports_run_one_way(folder, barred):
    imported = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert "numpy" in imported and not imported & barred
