"""The Learn view: the lesson, the paper's figures and claims, and the sensor chain."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from detection_core import Simple
from detection_core.studies import Finding, paper_claims
from layouts.controls.settings import SENSORS
from layouts.plotting import Figure
from layouts.results import ByDetector, Criterion, Fields, Scenario, banded_of
from layouts.snippets import BY_LAGS, recipe, recipes, snippet, swept
from layouts.views import compare, learn
from layouts.views import lesson as text
from layouts.views.samples import errors_figure, errors_python

from ..dispatch.cache import cached
from ..dispatch.controls import Controls, correlation_sweep
from ..dispatch.lanes import Answer
from . import exponents, samples, wall, worst_case
from .compare import curves

_TARGETS = (1e-2, 1e-4, 1e-8, 1e-16)
_LESSON_SNRS, _LESSON_WIDTHS = (10.0, -10.0), 7
_DRAWN = 200


@cached
def _findings() -> dict[str, Fields]:
    return {name: vars(finding) for name, finding in paper_claims().items()}


def _paths(scenario: Scenario) -> tuple[Figure, str]:
    code = f"""
idle, active = problem.draw({_DRAWN}, seed=1)
plots["Two records"] = {{"noise alone": idle.real, "signal and noise": active.real}}
"""
    idle, active = scenario.nominal.draw(_DRAWN, 1)
    return text.paths_figure(idle.real, active.real, scenario.signal.iq), code


def _weights(scenario: Scenario) -> tuple[Figure, str]:
    iq, detectors = scenario.signal.iq, exponents.detectors(scenario)
    weights = {name: scenario.problem.lag_weights(each, 16) for name, each in detectors.items()}
    drawn = {name: (np.abs(each) if iq else each).tolist() for name, each in weights.items()}
    weight = "np.abs(problem.lag_weights(detector, 16))" if iq else "problem.lag_weights(detector, 16)"
    code = f"""
{recipes(scenario, detectors)}
weights = plots["The weight of each pair"] = {{}}
for detector in detectors:
    weights[str(detector)] = {weight}
"""
    return text.weights_figure(drawn, scenario.m, iq), code


def _decay(scenario: Scenario) -> tuple[Figure, str]:
    point, detectors = exponents.point(scenario), exponents.detectors(scenario)
    best = max(each["exponent"] for each in point.values()) or point["simple"]["optimal"]
    lengths = samples.lengths_to(scenario, 20 / best)
    found = samples.error_curves(scenario.problem, detectors, lengths, Criterion())
    code = recipes(scenario, detectors) + errors_python(lengths, Criterion())
    return errors_figure(lengths, found, point, scenario.m, "average error"), code


def _counts(scenario: Scenario) -> tuple[Figure, str]:
    detectors = exponents.detectors(scenario)
    targets = _TARGETS[::2] if scenario.uncertain else _TARGETS  # Five detectors leave room for fewer.
    counts = [samples.counts(scenario, detectors, error, Criterion()) for error in targets]
    code = f"""
counts = plots["Samples needed"] = {{"error": {targets}}}
{recipes(scenario, detectors)}
for detector in detectors:
    performance = problem.performance(detector, quick=True)
    counts[str(detector)] = [performance.samples_needed(error).value for error in counts["error"]]
"""
    return text.counts_figure(targets, counts, exponents.point(scenario), scenario.m), code


def _neighbours(scenario: Scenario) -> tuple[Figure, str]:
    detectors = [
        Simple(),
        *(exponents.detector(replace(scenario, m=m), scenario.lead) for m in range(_LESSON_WIDTHS)),
    ]
    ares = {
        snr_db: [exponents.at(replace(scenario, snr_db=snr_db), each)["are"] for each in detectors]
        for snr_db in _LESSON_SNRS
    }
    code = f"""
detectors = [Simple(), *({BY_LAGS[scenario.lead]} for m in range({_LESSON_WIDTHS}))]
plots["What each neighbour recovers"] = {{
    f"{{level}} dB": Problem(signal, level, noise=noise).exponents(detectors, worst_case=True).are
    for level in {_LESSON_SNRS}
}}
"""
    return text.neighbours_figure(ares, scenario.lead), code


# The step after these is the SNR wall, whose plot comes in several answers.
_STEPS: tuple[Callable[[Scenario], tuple[Figure, str]], ...] = (
    _paths,
    _weights,
    _decay,
    _counts,
    _neighbours,
)


def lesson(controls: Controls, token: object) -> Answer:
    number, scenario, unfinished = controls["step"], controls.scenario(), None
    if number <= len(_STEPS):
        figure, code = _STEPS[number - 1](scenario)
        python = snippet(code, scenario)
    else:
        figure, python, _, unfinished = wall.plot(scenario, text.WALL_MISS, text.WALL_CRITERION, token)
    # The first step draws records, and uses no detector.
    cautions = exponents.cautions(exponents.lead(scenario)) if number > 1 else []
    return Answer(
        {"lesson": figure},
        {
            "lesson-text": text.step_text(number),
            "lesson-task": [text.step_task(number), *text.step_notes(number, scenario), *cautions],
        },
        python,
        next=unfinished,
    )


def figures(controls: Controls, _: object) -> Answer:
    family, studied, levels, _ = learn.FIGURES[controls["figure"]]
    scenario = Controls({"signal": family, "snr": 10.0, "m": 1}).scenario()
    sweep = correlation_sweep(scenario, scenario.family.sweep)
    by_snr: dict[float | None, ByDetector] = {
        level: curves(replace(scenario, snr_db=level), sweep, [studied]) for level in levels
    }
    left = compare.exponents_figure(sweep, curves(scenario, sweep, [studied]), scenario.m)
    right = compare.efficiency_figure(sweep, by_snr, scenario.m)
    values, arguments = swept(sweep, scenario)
    recipe = "Simple()" if studied == "simple" else "tuned"
    code = f"""{values}
left = plots["(a) Error exponents at 10 dB"] = {{"x": x}}
right = plots["(b) Efficiency at each SNR"] = {{"x": x, "optimal": [1] * len(x)}}
for detector in (Optimal(), {recipe}):
    r = error_exponents({arguments}, detector)
    left[f"{{detector}} E0"], left[f"{{detector}} E1"] = r.e0, r.e1
for level in {levels}:
    right[f"{{level}} dB"] = error_exponents(signals, level, {recipe}).are
"""
    return Answer(
        figures={
            "panel-a": left | {"title": "(a) Error exponents at 10 dB"},
            "panel-b": right | {"title": "(b) Efficiency at each SNR"},
        },
        parts={"figures-caption": learn.figure_caption(controls["figure"])},
        python=snippet(code, scenario),
    )


def claims(controls: Controls, _: object) -> Answer:
    code = "for name, finding in paper_claims().items():\n    print(name, finding.holds, finding.numbers)"
    found = {name: Finding(**each) for name, each in _findings().items()}
    return Answer(parts={"claims": learn.claims(found)}, python=snippet(code))


def chain(controls: Controls, _: object) -> Answer:
    scenario, at, present = controls.scenario(), controls["sensor"], controls["truth"] == "signal"
    problem, seed, role = scenario.problem, controls["seed"], exponents.buildable_role(scenario)
    own = problem.realise(banded_of(exponents.at(scenario, exponents.detector(scenario, role))), SENSORS)
    readings = problem.draw(_DRAWN, seed, whitened=True)[present][:SENSORS]
    terms = own.terms(readings).tolist()
    sums = np.cumsum(terms).tolist()
    code = f"""
y = problem.draw({_DRAWN}, seed={seed}, whitened=True)[{int(present)}][:{SENSORS}]
own = problem.realise({recipe(scenario, role)}, {SENSORS})
terms = own.terms(y)[:{at}]
plots["The sum along the row"] = {{"term": terms, "running sum": np.cumsum(terms)}}
print("readings", y.tolist(), "statistic", own.statistic(y), "threshold", own.threshold)
"""
    return Answer(
        figures={"chain": learn.chain_figure(terms, sums, at, own.threshold, role)},
        parts={
            "chain-sentence": [
                learn.chain_sentence(terms, sums, at, own.threshold, present, role),
                *learn.chain_notes(scenario, role),
                *worst_case.notes(scenario),
            ],
            "chain-sensors": learn.sensor_row(readings.tolist(), terms, at, scenario.m, role),
            "chain-formula": learn.chain_formula(scenario.signal.iq),
        },
        python=snippet(code, scenario),
    )
