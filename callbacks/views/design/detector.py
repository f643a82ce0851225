"""Design's Detector tab: the tuned detector, or in a worst case the robust one."""

import numpy as np

from detection_core import Detector, Optimal, Problem, Tuned
from layouts.plotting import detector_names
from layouts.results import Criterion, Fields, Scenario, banded_of
from layouts.snippets import recipes, snippet
from layouts.views.design import detector as tab

from ...dispatch.cache import cached
from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import exponents, samples, worst_case


@cached
def _rates(problem: Problem, detector: Detector, worst_case: bool) -> Fields:
    found = problem.rate_functions(detector, worst_case=worst_case)
    return {name: np.asarray(getattr(found, name)).tolist() for name in ("z", "idle", "active")}


def _known(scenario: Scenario) -> Answer:
    problem = scenario.problem
    kept, free = (exponents.at(scenario, Tuned(scenario.m, flag)) for flag in (True, False))
    tuned, other = (kept, free) if scenario.nonnegative else (free, kept)
    banded, omega = banded_of(tuned), problem.whitened.frequencies()
    symbols = [
        ("optimal", "Optimal", problem.symbol(Optimal(), omega)),
        ("banded", f"Tuned, m = {scenario.m}", banded.symbol(omega)),
    ]
    if kept["constrained"]:
        name = "Without the constraint" if scenario.nonnegative else "With the constraint"
        symbols.append(("yours", name, banded_of(other).symbol(omega)))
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
    lowest, spectrum = banded_of(free).extremes()[0], problem.whitened.spectrum(omega)
    return Answer(
        figures={
            "symbol": tab.symbol_figure(omega, symbols, spectrum, scenario.receiver.coloured),
            "rates": tab.rates_figure(_rates(problem, banded, False), tuned),
        },
        parts={
            "detector-sentence": None,
            "detector-values": tab.tuned_summary(tuned) + exponents.cautions(kept, free),
            "detector-constraint": tab.constraint_summary(kept, free, lowest, scenario.nonnegative),
        },
        python=snippet(code, scenario),
    )


def _worst_case_python(
    scenario: Scenario, roles: list[str], drawn: list[str], error: float, criterion: Criterion
) -> str:
    code = f"""
{recipes(scenario, drawn)}
omega = problem.whitened.frequencies()
weights = plots["Weight at each frequency"] = {{"omega": omega, "spectrum": problem.whitened.spectrum(omega)}}
for detector in detectors:
    g = problem.symbol(detector, omega)
    weights[str(detector)] = g / np.abs(g).max()
robust = Robust({scenario.m})
rates = problem.rate_functions(robust, worst_case=True)
plots["Rate functions"] = {{"z": rates.z, "I0": rates.idle, "I1": rates.active}}


def needed(there, detector):
    return there.performance(detector, {criterion.python}, quick=True).samples_needed({error!r}).value


{recipes(scenario, roles)}
for detector in [*detectors, Tuned(tuned.m, not tuned.nonnegative)]:
    r = error_exponents(signal, snr_db, detector, noise=noise, worst_case=True)
    wall = snr_wall(signal, detector, noise=noise)
    print(detector, "E", r.exponent, "ARE", r.are, "wall", wall, "samples", needed(problem, detector))
print("b", error_exponents(signal, snr_db, robust, noise=noise, worst_case=True).coefficients.tolist())
print("binding cases", problem.worst_case(robust).cases)
for gain in problem.narrowing(robust):
    print(gain.name, "halved: E", gain.halved_exponent, "samples", needed(gain.halved, robust))
    print(gain.name, "known: E", gain.known_exponent, "samples", needed(gain.known, robust))
"""
    return snippet(code, scenario)


def _worst_case(scenario: Scenario, error: float, criterion: Criterion) -> Answer:
    problem, detectors, point = scenario.problem, exponents.detectors(scenario), exponents.point(scenario)
    counts, omega = samples.counts(scenario, detectors, error, criterion), problem.whitened.frequencies()
    # Where the cases clash, there are no robust weights to draw.
    drawn = [role for role in detectors if role != "simple" and (role != "robust" or point[role]["exponent"])]
    symbols = []
    for role, label in detector_names(scenario.m, drawn).items():
        g = problem.symbol(detectors[role], omega)
        symbols.append((role, label, g / np.abs(g).max()))
    kept, free = (
        exponents.at(scenario, tuned) | samples.count(problem, tuned, error, criterion)
        for tuned in (Tuned(scenario.m, True), Tuned(scenario.m, False))
    )
    failures = worst_case.shortfalls(scenario, counts, criterion)
    sentence = tab.worst_case_sentence(scenario, counts, failures, point, criterion.goal(error))
    spectrum = problem.whitened.spectrum(omega)
    return Answer(
        figures={
            "symbol": tab.symbol_figure(omega, symbols, spectrum, scenario.receiver.coloured, worst=True),
            "rates": tab.rates_figure(_rates(problem, detectors["robust"], True), point["robust"], "robust"),
        },
        parts={
            "detector-sentence": [
                sentence,
                *worst_case.notes(scenario),
                *exponents.cautions(*point.values()),
            ],
            "detector-values": tab.worst_case_summary(
                scenario, point, counts, worst_case.walls(scenario, detectors)
            ),
            "detector-constraint": tab.worst_case_constraint(scenario, kept, free),
            "detector-cases": tab.binding_cases(scenario, worst_case.report(scenario, detectors["robust"])),
            "detector-narrowing": tab.narrowing_pending(),
        },
        python=_worst_case_python(scenario, list(detectors), drawn, error, criterion),
        next="what narrowing would win",
    )


@cached
def _gains(problem: Problem, detector: Detector, error: float, criterion: Criterion) -> list[Fields]:
    def outcome(narrowed: Problem, exponent: float) -> Fields:
        return samples.count(narrowed, detector, error, criterion) | {"exponent": exponent}

    return [
        {
            "name": each.name,
            "halved": outcome(each.halved, each.halved_exponent),
            "known": outcome(each.known, each.known_exponent),
        }
        for each in problem.narrowing(detector)
    ]


def view(controls: Controls, token: object) -> Answer:
    scenario = controls.scenario()
    if not scenario.uncertain:
        return _known(scenario)
    error, criterion = controls["error"], controls.criterion()
    if token is None:
        return _worst_case(scenario, error, criterion)
    arguments = scenario.problem, exponents.detector(scenario, "robust"), error, criterion
    return Answer(
        parts={"detector-narrowing": tab.narrowing_table(_gains(*arguments), samples.count(*arguments))}
    )
