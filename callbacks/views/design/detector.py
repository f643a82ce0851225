"""Design's Detector tab."""

import numpy as np

from detection_core import Banded, Optimal, Problem, Tuned
from layouts.results import Fields, coefficients_of
from layouts.snippets import snippet
from layouts.views.compare import level_note
from layouts.views.design import detector as tab

from ...dispatch.cache import cached
from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import exponents


@cached
def _rates(problem: Problem, detector: Banded) -> Fields:
    return {
        name: np.asarray(value).tolist() for name, value in vars(problem.rate_functions(detector)).items()
    }


def view(controls: Controls, _: object) -> Answer:
    scenario = controls.scenario()
    problem = scenario.nominal
    kept, free = (exponents.at(scenario, Tuned(scenario.m, flag)) for flag in (True, False))
    tuned, other = (kept, free) if scenario.nonnegative else (free, kept)
    banded, omega = Banded(coefficients_of(tuned)), problem.whitened.frequencies()
    symbols = [
        ("optimal", "Optimal", problem.symbol(Optimal(), omega)),
        ("banded", f"Tuned, m = {scenario.m}", banded.symbol(omega)),
    ]
    if kept["constrained"]:
        name = "Without the constraint" if scenario.nonnegative else "With the constraint"
        symbols.append(("yours", name, Banded(coefficients_of(other)).symbol(omega)))
    code = """
omega = problem.whitened.frequencies()
weights = plots["Weight at each frequency"] = {"omega": omega, "spectrum": problem.whitened.spectrum(omega)}
weights["optimal"] = problem.symbol(Optimal(), omega)
for name, nonnegative in {"g >= 0": True, "g free": False}.items():
    d = design_banded(signal, snr_db, tuned.m, nonnegative, noise=noise)
    print(name, "E", d.exponent, "ARE", d.are, "limits", d.limit0, d.limit1, "b", d.coefficients.tolist())
    weights[name] = d.detector.symbol(omega)
rates = problem.rate_functions(tuned)
plots["Rate functions"] = {"z": rates.z, "I0": rates.idle, "I1": rates.active}
"""
    lowest, spectrum = Banded(coefficients_of(free)).extremes()[0], problem.whitened.spectrum(omega)
    return Answer(
        figures={
            "symbol": tab.symbol_figure(omega, symbols, spectrum, scenario.receiver.coloured),
            "rates": tab.rates_figure(_rates(problem, banded), tuned),
        },
        parts={
            "detector-values": tab.tuned_summary(tuned)
            + level_note(scenario)
            + exponents.cautions(kept, free),
            "detector-constraint": tab.constraint_summary(kept, free, lowest, scenario.nonnegative),
        },
        python=snippet(code, scenario),
    )
