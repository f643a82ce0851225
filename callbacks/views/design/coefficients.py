"""Design's Coefficients tab, and the choice of coefficients that other tabs share."""

from typing import NamedTuple

import numpy as np

from detection_core import Banded, Detector
from layouts.controls.settings import whole_range
from layouts.plotting import NAMES, detector_names
from layouts.results import Scenario, banded_of
from layouts.snippets import recipe, snippet, wrapped
from layouts.views.design import coefficients as tab
from layouts.views.design.detector import symbol_figure

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import exponents, worst_case


def _typed(controls: Controls, scenario: Scenario) -> Banded:
    values = controls["typed"]
    try:
        detector = Banded(values)
    except ValueError as error:
        raise BadInput(f"Your {error}", "typed") from None
    if isinstance(detector.coefficients[0], complex) and not scenario.signal.iq:
        raise BadInput("Your coefficients are complex. Choose I/Q samples under Receiver.", "typed")
    return detector


class Chosen(NamedTuple):
    """The detector that the user chose. `recipe` is what it was made from, and `bits` its rounding if any."""

    role: str
    label: str
    detector: Detector
    recipe: Detector
    bits: int | None = None


_ROLES = {
    "tuned": "banded",
    "rounded": "banded",
    "ratio": "ratio",
    "robust": "robust",
    "robust_rounded": "robust",
}


def chosen_detector(controls: Controls, scenario: Scenario) -> Chosen:
    use = controls["use"]
    if use == "typed":
        typed = _typed(controls, scenario)
        return Chosen("yours", "Yours", typed, typed)
    role = _ROLES[use]
    recipe = exponents.detector(scenario, role)
    if not use.endswith("rounded"):
        return Chosen(role, detector_names(scenario.m, [role])[role], recipe, recipe)
    bits = controls["bits"]
    return Chosen(
        role, f"{NAMES[role]}, rounded", banded_of(exponents.at(scenario, recipe)).rounded(bits), recipe, bits
    )


def view(controls: Controls, _: object) -> Answer:
    scenario, bits, lengths = controls.scenario(), controls["bits"], whole_range("bits")
    role = exponents.buildable_role(scenario)
    whole = exponents.at(scenario, exponents.detector(scenario, role))
    banded = banded_of(whole)
    by_bits = {length: exponents.at(scenario, banded.rounded(length)) for length in lengths}
    shapes, results = {role: banded, "muted": banded.rounded(bits)}, {role: whole, "muted": by_bits[bits]}
    typed = ""
    if controls["typed"]:
        shapes["yours"] = _typed(controls, scenario)
        results["yours"] = exponents.at(scenario, shapes["yours"])
        typed = wrapped(f'detectors["typed"] = {shapes["yours"].python()}')
    names = {role: NAMES[role], "muted": "Rounded", "yours": "Your"}
    omega = np.linspace(-np.pi if scenario.signal.iq else 0, np.pi, 513)
    symbols = [(name, f"{names[name]} g(ω)", each.symbol(omega)) for name, each in shapes.items()]
    code = f"""
design = error_exponents(signal, snr_db, {recipe(scenario, role)}, noise=noise, worst_case=True)
detectors = {{"unrounded": design.detector, "rounded": design.detector.rounded({bits})}}
{typed}
omega = np.linspace({"-np.pi" if scenario.signal.iq else 0}, np.pi, {omega.size})
weights = plots["Weight at each frequency"] = {{"omega": omega}}
for name, detector in detectors.items():
    r = error_exponents(signal, snr_db, detector, noise=noise, worst_case=True)
    print(name, "limits", r.limit0, r.limit1, "E0", r.e0, "E1", r.e1, "ARE", r.are)
    weights[name] = detector.symbol(omega)
print("integers and step", design.detector.integers({bits}))
bits = {lengths}
by_bits = plots["Efficiency against word length"] = {{"bits": bits, "unrounded": [design.are] * len(bits)}}
by_bits["rounded"] = problem.by_word_length(design.detector, bits, worst_case=True).are
"""
    scores = tab.score_table(scenario, results, bits, banded.integers(bits)) + worst_case.notes(scenario)
    ares = [each["are"] for each in by_bits.values()]
    return Answer(
        figures={
            "typed-symbol": symbol_figure(omega, symbols),
            "by-bits": tab.bits_figure(lengths, ares, role, whole["are"], bits),
        },
        parts={"coefficients-scores": scores + exponents.cautions(*results.values(), *by_bits.values())},
        python=snippet(code, scenario),
    )
