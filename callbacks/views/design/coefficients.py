"""Design's Coefficients tab, and the choice of coefficients that other tabs share."""

import numpy as np

from detection_core import Banded, BandedRatio
from layouts.controls.settings import whole_range
from layouts.results import Scenario, coefficients_of
from layouts.snippets import snippet, wrapped
from layouts.views.compare import level_note
from layouts.views.design import coefficients as tab
from layouts.views.design.detector import symbol_figure

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import exponents


def _typed(controls: Controls, scenario: Scenario) -> Banded:
    values = controls["typed"]
    try:
        detector = Banded(values)
    except ValueError as error:
        raise BadInput(f"Your {error}", "typed") from None
    if isinstance(detector.coefficients[0], complex) and not scenario.signal.iq:
        raise BadInput("Your coefficients are complex. Choose I/Q samples under Receiver.", "typed")
    return detector


def chosen_detector(controls: Controls, scenario: Scenario) -> Banded:
    """The tuned, rounded, typed or ratio coefficients, as the user chose."""
    if controls["use"] == "typed":
        return _typed(controls, scenario)
    if controls["use"] == "ratio":
        return BandedRatio(coefficients_of(exponents.at(scenario, exponents.ratio(scenario))))
    tuned = Banded(coefficients_of(exponents.tuned(scenario)))
    return tuned.rounded(controls["bits"]) if controls["use"] == "rounded" else tuned


def view(controls: Controls, _: object) -> Answer:
    scenario, bits, lengths = controls.scenario(), controls["bits"], whole_range("bits")
    tuned = exponents.tuned(scenario)
    banded = Banded(coefficients_of(tuned))
    by_bits = {length: exponents.at(scenario, banded.rounded(length)) for length in lengths}
    shapes, results = (
        {"tuned": banded, "rounded": banded.rounded(bits)},
        {"tuned": tuned, "rounded": by_bits[bits]},
    )
    typed = ""
    if controls["typed"]:
        shapes["typed"] = _typed(controls, scenario)
        results["typed"] = exponents.at(scenario, shapes["typed"])
        typed = wrapped(f'detectors["typed"] = {shapes["typed"].python()}')
    looks = {"tuned": ("banded", "Tuned"), "rounded": ("muted", "Rounded"), "typed": ("yours", "Your")}
    omega = np.linspace(-np.pi if scenario.signal.iq else 0, np.pi, 513)
    symbols = [
        (looks[name][0], f"{looks[name][1]} g(ω)", each.symbol(omega)) for name, each in shapes.items()
    ]
    code = f"""
design = design_banded(signal, snr_db, tuned.m, tuned.nonnegative, noise=noise)
detectors = {{"tuned": design.detector, "rounded": design.detector.rounded({bits})}}
{typed}
omega = np.linspace({"-np.pi" if scenario.signal.iq else 0}, np.pi, {omega.size})
weights = plots["Weight at each frequency"] = {{"omega": omega}}
for name, detector in detectors.items():
    r = error_exponents(signal, snr_db, detector, noise=noise)
    print(name, "limits", r.limit0, r.limit1, "E0", r.e0, "E1", r.e1, "ARE", r.are)
    weights[name] = detector.symbol(omega)
print("integers and step", design.detector.integers({bits}))
bits = {lengths}
by_bits = plots["Efficiency against word length"] = {{"bits": bits, "tuned": [design.are] * len(bits)}}
by_bits["rounded"] = problem.by_word_length(design.detector, bits).are
"""
    scores = tab.score_table(results, bits, *banded.integers(bits)) + level_note(scenario)
    return Answer(
        figures={
            "typed-symbol": symbol_figure(omega, symbols),
            "by-bits": tab.bits_figure(
                lengths, [each["are"] for each in by_bits.values()], tuned["are"], bits
            ),
        },
        parts={"coefficients-scores": scores + exponents.cautions(*results.values(), *by_bits.values())},
        python=snippet(code, scenario),
    )
