"""The Design view's detector, bandwidth, coefficient and mismatch tasks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detection_core import Banded, Optimal, Signal, Simple, Tuned, cosine
from detection_core.design import studies
from layouts import design, design_figures
from layouts.families import steps
from layouts.results import Fields, Scenario, Sweep
from layouts.setting_types import Number
from layouts.settings import SETTINGS
from layouts.snippets import snippet, swept

from . import exponents
from .cache import cached
from .controls import BadInput, Controls, correlation_sweep
from .lanes import Answer


def whole_range(name: str) -> range:
    """Every value of a whole-number slider."""
    setting = SETTINGS[name]
    assert isinstance(setting, Number)
    return range(int(setting.low), int(setting.high) + 1)


def _typed(controls: Controls) -> Banded:
    values = controls["typed"]
    try:
        return Banded(values)
    except ValueError as error:
        raise BadInput(f"Your {error}", "typed") from None


def _rounded(coefficients: Sequence[float], bits: int) -> Banded:
    integers, step = studies.rounded(coefficients, bits)
    return Banded([integer * step for integer in integers])


def chosen_detector(controls: Controls, scenario: Scenario) -> Banded:
    """The tuned, rounded or typed coefficients, as the user chose."""
    if controls["use"] == "typed":
        return _typed(controls)
    tuned = exponents.tuned(scenario)["coefficients"]
    return _rounded(tuned, controls["bits"]) if controls["use"] == "rounded" else Banded(tuned)


@cached
def _rates(signal: Signal, snr_db: float, detector: Banded, limit0: float, limit1: float) -> Fields:
    result: Fields = {}
    for side, span in enumerate((limit0 * np.linspace(1.6, -1, 53), limit1 * np.linspace(-0.5, 1.6, 85))):
        span = np.union1d(span, np.linspace(limit0, -limit0, 21)).round(15) if side else span
        found = studies.rate_function(signal, snr_db, detector, bool(side), span)
        result |= {
            f"z{side}": span.tolist(),
            f"i{side}": np.where(found["converged"], found["rate"], np.nan).tolist(),
        }
    return result


def detector(controls: Controls, _: Any) -> Answer:
    scenario = controls.scenario()
    signal, snr_db = scenario.signal, scenario.snr_db
    kept, free = (exponents.at_point(signal, snr_db, Tuned(scenario.m, flag)) for flag in (True, False))
    tuned, other = (kept, free) if scenario.nonnegative else (free, kept)
    omega = studies.plotting_frequencies(signal, snr_db)
    symbols = [
        ("optimal", "Optimal", Optimal()._rule(signal, snr_db).symbol(omega)),
        ("banded", f"Banded, m = {scenario.m}", cosine.evaluate(np.array(tuned["coefficients"]), omega)),
    ]
    if kept["constrained"]:
        name = "Without the constraint" if scenario.nonnegative else "With the constraint"
        symbols.append(("yours", name, cosine.evaluate(np.array(other["coefficients"]), omega)))
    rates = _rates(signal, snr_db, Banded(tuned["coefficients"]), tuned["limit0"], tuned["limit1"])
    lowest = cosine.extremes(np.array(free["coefficients"]))[0]
    code = """
for nonnegative in (True, False):
    d = design_banded(signal, snr_db, tuned.m, nonnegative)
    print("g >= 0" if nonnegative else "g free", "E", d.exponent, "ARE", d.are, "limits", d.limit0, d.limit1)
    print("  coefficients", d.coefficients.tolist())
"""
    cost = design.constraint_summary(kept, free, lowest, scenario.nonnegative)
    return Answer(
        figures={
            "symbol": design_figures.symbol_figure(omega, symbols, signal.spectrum(omega)),
            "rates": design_figures.rates_figure(rates, tuned),
        },
        parts={
            "detector-values": design.tuned_summary(tuned) + exponents.cautions(kept, free),
            "detector-constraint": cost + exponents.end_effects(scenario, free["coefficients"], "The free"),
        },
        python=snippet(code, scenario),
    )


def bandwidth(controls: Controls, _: Any) -> Answer:
    scenario, goal, widths = controls.scenario(), controls["goal"], whole_range("m")
    designs = [
        exponents.at_point(scenario.signal, scenario.snr_db, Tuned(m, scenario.nonnegative)) for m in widths
    ]
    simple = exponents.at_point(scenario.signal, scenario.snr_db, Simple())
    ares = [each["are"] for each in designs]
    smallest = next((m for m in widths if ares[m] >= goal), None)
    code = f"""
are = [design_banded(signal, snr_db, m, tuned.nonnegative).are for m in range({len(widths)})]
print("ARE for each m", are)
print("smallest m", next((m for m, value in enumerate(are) if value >= {goal!r}), None))
"""
    return Answer(
        figures={"by-bandwidth": design_figures.bandwidth_figure(ares, simple["are"], goal, scenario.m)},
        parts={
            "bandwidth-sentence": [
                design.bandwidth_sentence(ares, goal, smallest),
                *exponents.cautions(*designs, scenario=scenario),
            ],
            "bandwidth-table": design.bandwidth_table(ares, smallest),
        },
        python=snippet(code, scenario),
    )


def coefficients(controls: Controls, _: Any) -> Answer:
    scenario, bits, lengths = controls.scenario(), controls["bits"], whole_range("bits")
    signal, snr_db, tuned = scenario.signal, scenario.snr_db, exponents.tuned(scenario)
    by_bits = {
        length: exponents.at_point(signal, snr_db, _rounded(tuned["coefficients"], length))
        for length in lengths
    }
    shapes = {"tuned": Banded(tuned["coefficients"]), "rounded": _rounded(tuned["coefficients"], bits)}
    results = {"tuned": tuned, "rounded": by_bits[bits]}
    if controls["typed"]:
        shapes["typed"] = _typed(controls)
        results["typed"] = exponents.at_point(signal, snr_db, shapes["typed"])
    looks = {"tuned": ("banded", "Tuned"), "rounded": ("muted", "Rounded"), "typed": ("yours", "Your")}
    notes = [
        note
        for name, each in shapes.items()
        for note in exponents.end_effects(scenario, each.coefficients, looks[name][1])
    ]
    omega = np.linspace(0, np.pi, 513)
    symbols = [
        (looks[name][0], f"{looks[name][1]} g(ω)", cosine.evaluate(np.array(each.coefficients), omega))
        for name, each in shapes.items()
    ]
    listed = "".join(f'    "{name}": {each!r},\n' for name, each in shapes.items() if name != "tuned")
    code = f"""
detectors = {{\n    "tuned": tuned,\n{listed}}}
for name, detector in detectors.items():
    r = error_exponents(signal, snr_db, detector)
    print(name, "limits", r.limit0, r.limit1, "E0", r.e0, "E1", r.e1, "ARE", r.are)
"""
    scores = design.score_table(results, bits, *studies.rounded(tuned["coefficients"], bits))
    return Answer(
        figures={
            "typed-symbol": design_figures.symbol_figure(omega, symbols),
            "by-bits": design_figures.bits_figure(
                lengths, [each["are"] for each in by_bits.values()], tuned["are"], bits
            ),
        },
        parts={
            "coefficients-scores": scores + notes + exponents.cautions(*results.values(), *by_bits.values())
        },
        python=snippet(code, scenario),
    )


def mismatch(controls: Controls, _: Any) -> Answer:
    scenario = controls.scenario()
    signal, snr_db, banded = scenario.signal, scenario.snr_db, chosen_detector(controls, scenario)
    signals: Any = signal
    levels: Any = snr_db
    if scenario.family.sweep and controls["drift"] == "correlation":
        sweep = correlation_sweep(scenario, tuple(sorted({*scenario.family.sweep, scenario.parameters[0]})))
        signals, name = (scenario.family_name, sweep.values), sweep.setting
    else:
        levels = tuple(round(snr_db + offset, 9) if offset else snr_db for offset in steps(-15, 15, 0.25))
        sweep, name = Sweep("snr", "True SNR (dB)", levels, snr_db), "SNR"
    recipes = {"optimal": Optimal(), "simple": Simple(), "banded": banded}
    held = {
        role: exponents.curve(signals, levels, each.frozen_at(signal, snr_db))
        for role, each in recipes.items()
    }
    figures = design_figures.mismatch_figures(sweep, held)
    values, arguments = swept(sweep, scenario)
    code = f"""
held = {banded!r}.frozen_at(signal, snr_db)
{values}
r = error_exponents({arguments}, held)
print("E0", r.e0.tolist(), "E1", r.e1.tolist(), "ARE", r.are.tolist(), sep="\\n")
"""
    sentence = design.mismatch_sentence(
        scenario, name, sweep.values, held["banded"]["exponent"], sweep.current
    )
    notes = exponents.cautions(*held.values()) + exponents.end_effects(scenario, banded.coefficients, "This")
    return Answer(
        figures=dict(zip(("mismatch-exponents", "mismatch-efficiency"), figures, strict=True)),
        parts={"mismatch-sentence": [sentence, *notes]},
        python=snippet(code, scenario),
    )
