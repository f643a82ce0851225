"""Design's Detector tab: the weights and their scores, and under them what the receiver's tolerances cost."""

from dataclasses import replace

import numpy as np

from detection_core import Optimal, Problem
from detection_core.studies import Needed
from layouts.calls import lazy, named
from layouts.results import Scenario
from layouts.views.design import detector as tab
from layouts.views.design import tolerances

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import ask, mention, run, scripted


def _frequencies(scenario: Scenario) -> tab.Floats:
    return named(
        "omega", lazy(scenario.problem).whitened.frequencies(), scenario.problem.whitened.frequencies()
    )


@scripted
def view(controls: Controls, _: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    problem, axis = lazy(scenario.problem), _frequencies(scenario)
    designs = {role: solving.design(scenario, role, criterion) for role in solving.banded_roles(scenario)}
    other = solving.design(replace(scenario, nonnegative=not scenario.nonnegative), "banded", criterion)
    kept, free = (designs["banded"], other) if scenario.nonnegative else (other, designs["banded"])
    # Where the cases clash, there are no robust weights to draw.
    drawn = {role: each.detector for role, each in designs.items() if role != "robust" or each.exponent}
    shapes = {"optimal": Optimal(), **drawn} | ({"yours": other.detector} if kept.constrained else {})
    symbols = {role: run(problem.symbol(each, axis)) for role, each in shapes.items()}
    lead = solving.buildable_role(scenario)
    # Under fixed false alarms T̄₀ is 0, so only T̄₁ gives the margins a scale.
    margins = (
        None
        if designs[lead].e0 or not designs[lead].e1
        else lazy(np.linspace)(-0.25 * designs[lead].limit1, 1.25 * designs[lead].limit1, 121)
    )
    failures = solving.failures(
        scenario.problem, {role: scenario.detector(role) for role in designs}, criterion
    )
    return Answer(
        figures={
            "symbol": tab.weights_figure(scenario, run(axis), symbols, run(problem.whitened.spectrum(axis))),
            "rates": tab.rates_figure(ask(problem.rate_functions(drawn[lead], margins)), designs[lead], lead),
        },
        parts={
            "detector-sentence": [
                tab.sentence(scenario, designs[scenario.lead], failures),
                *solving.notes(scenario, kept, free, *designs.values()),
            ],
            "detector-values": tab.summary(scenario, designs, lead, criterion),
            "detector-constraint": tab.constraint_summary(scenario, kept, free),
        },
    )


@scripted
def tolerances_view(controls: Controls, token: object) -> Answer:
    """The walls, the counts and the worst cases come first, and then what narrowing each range would win."""
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    problem, lead = scenario.problem, scenario.detector(scenario.lead)
    narrowing = named("narrowing", lazy(problem).narrowing(lead, criterion=criterion.name))
    if token is not None:

        def count(narrowed: Problem) -> Needed:
            return solving.count(narrowed, lead, error, criterion)

        gains = [(each, count(each.halved), count(each.known)) for each in ask(narrowing)]
        return Answer(parts={"tolerances-narrowing": tolerances.narrowing_table(gains, count(problem))})

    detectors, axis, role = (
        solving.detectors(scenario),
        _frequencies(scenario),
        solving.buildable_role(scenario),
    )
    counts, built = (
        solving.counts(problem, detectors, error, criterion),
        solving.design(scenario, role).detector,
    )
    noises = ask(lazy(problem).worst_noise(built, axis))
    mention(narrowing)
    return Answer(
        figures={
            "worst-noise": tolerances.noise_figure(role, run(axis), run(lazy(built).symbol(axis)), noises)
        },
        parts={
            "tolerances-counts": tolerances.count_table(
                scenario, counts, solving.walls(problem, detectors), criterion.goal(error)
            ),
            "tolerances-cases": tolerances.binding_cases(scenario, ask(lazy(problem).worst_case(lead))),
            "tolerances-narrowing": tolerances.narrowing_pending(),
        },
        next="what narrowing would win",
    )
