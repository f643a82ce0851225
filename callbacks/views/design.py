"""The Design view's detector, bandwidth and coefficient tasks."""

import numpy as np

from detection_core import Banded, BandedRatio, Optimal, Problem, Simple, Tuned
from layouts.controls.setting_types import Number
from layouts.controls.settings import SETTINGS
from layouts.results import Fields, Scenario, coefficients_of
from layouts.snippets import snippet, wrapped
from layouts.views import design, design_figures
from layouts.views.compare import level_note

from ..dispatch.cache import cached
from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import exponents


def whole_range(name: str) -> range:
    """Every value of a whole-number slider."""
    setting = SETTINGS[name]
    assert isinstance(setting, Number)
    return range(int(setting.low), int(setting.high) + 1)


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


@cached
def _rates(problem: Problem, detector: Banded) -> Fields:
    return {
        name: np.asarray(value).tolist() for name, value in vars(problem.rate_functions(detector)).items()
    }


def detector(controls: Controls, _: object) -> Answer:
    scenario = controls.scenario()
    problem = scenario.nominal
    kept, free = (exponents.at(scenario, Tuned(scenario.m, flag)) for flag in (True, False))
    tuned, other = (kept, free) if scenario.nonnegative else (free, kept)
    banded, omega = Banded(coefficients_of(tuned)), problem.whitened.frequencies()
    symbols = [
        ("optimal", "Optimal", problem.symbol(Optimal(), omega)),
        ("banded", f"Banded, m = {scenario.m}", banded.symbol(omega)),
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
statistic = 1 + rates.z / rates.level  # Over its threshold.
plots["Rate functions"] = {"statistic": statistic, "I0": rates.idle, "I1": rates.active}
"""
    lowest, spectrum = Banded(coefficients_of(free)).extremes()[0], problem.whitened.spectrum(omega)
    return Answer(
        figures={
            "symbol": design_figures.symbol_figure(omega, symbols, spectrum, scenario.receiver.coloured),
            "rates": design_figures.rates_figure(_rates(problem, banded), tuned),
        },
        parts={
            "detector-values": design.tuned_summary(tuned)
            + level_note(scenario)
            + exponents.cautions(kept, free),
            "detector-constraint": design.constraint_summary(kept, free, lowest, scenario.nonnegative),
        },
        python=snippet(code, scenario),
    )


def bandwidth(controls: Controls, _: object) -> Answer:
    scenario, goal, widths = controls.scenario(), controls["goal"], whole_range("m")
    designs = [exponents.at(scenario, Tuned(m, scenario.nonnegative)) for m in widths]
    ares = [each["are"] for each in designs]
    smallest = next((m for m in widths if ares[m] >= goal), None)
    code = f"""
are = problem.by_bandwidth({widths[-1]}, tuned.nonnegative).are
simple = error_exponents(signal, snr_db, Simple(), noise=noise).are
plots["Efficiency against bandwidth"] = {{"m": range(are.size), "banded": are, "simple": [simple] * are.size}}
smallest = smallest_bandwidth(signal, snr_db, {goal!r}, {widths[-1]}, tuned.nonnegative, noise=noise)
print("smallest m", smallest)
"""
    simple = exponents.at(scenario, Simple())["are"]
    return Answer(
        figures={"by-bandwidth": design_figures.bandwidth_figure(ares, simple, goal, scenario.m)},
        parts={
            "bandwidth-sentence": [
                design.bandwidth_sentence(ares, goal, smallest),
                *level_note(scenario),
                *exponents.cautions(*designs),
            ],
            "bandwidth-table": design.bandwidth_table(ares, smallest, scenario.signal.iq),
        },
        python=snippet(code, scenario),
    )


def coefficients(controls: Controls, _: object) -> Answer:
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
    omega = np.linspace(-np.pi * scenario.signal.iq, np.pi, 513)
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
    scores = design.score_table(results, bits, *banded.integers(bits)) + level_note(scenario)
    return Answer(
        figures={
            "typed-symbol": design_figures.symbol_figure(omega, symbols),
            "by-bits": design_figures.bits_figure(
                lengths, [each["are"] for each in by_bits.values()], tuned["are"], bits
            ),
        },
        parts={"coefficients-scores": scores + exponents.cautions(*results.values(), *by_bits.values())},
        python=snippet(code, scenario),
    )
