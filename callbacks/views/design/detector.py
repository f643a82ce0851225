"""Design's Detector tab: the weights and their scores, and under them what the receiver's tolerances cost."""

from dataclasses import replace

from detection_core import Optimal, Problem
from layouts.calls import evaluated, lazy, named
from layouts.results import Scenario
from layouts.views.design import detector as tab
from layouts.views.design import tolerances

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import ask, mention, run, scripted


def _frequencies(scenario: Scenario) -> tab.Floats:
    call = lazy(scenario.problem).whitened.frequencies()
    return named("omega", call, evaluated(call))


@scripted
def view(controls: Controls, _: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    problem, axis, lead = scenario.problem, _frequencies(scenario), solving.buildable_role(scenario)
    recipes = {role: scenario.detector(role) for role in solving.banded_roles(scenario)}
    designs = {role: solving.design(scenario, role) for role in recipes}
    scores = {role: solving.as_built(problem, each, criterion) for role, each in recipes.items()}
    failures = solving.failures(
        problem, {role: solving.built(problem, each, criterion) for role, each in recipes.items()}, criterion
    )
    kept, free = (replace(scenario, nonnegative=flag).detector("banded") for flag in (True, False))
    # Where the cases clash, there are no robust weights to draw.
    shapes = {"optimal": Optimal()} | {
        role: each for role, each in recipes.items() if role != "robust" or role == lead
    }
    constraint = None
    if solving.design(replace(scenario, nonnegative=True), "banded").constrained:
        shapes["yours"] = free if scenario.nonnegative else kept
        dip = solving.design(replace(scenario, nonnegative=False), "banded").detector.extremes()[0]
        constraint = (
            dip,
            solving.as_built(problem, kept, criterion).are,
            solving.as_built(problem, free, criterion).are,
        )
    symbols = {role: run(lazy(problem).symbol(each, axis)) for role, each in shapes.items()}
    rates = ask(lazy(problem).rate_functions(designs[lead].detector))
    return Answer(
        figures={
            "symbol": tab.weights_figure(
                scenario, run(axis), symbols, run(lazy(problem).whitened.spectrum(axis))
            ),
            "rates": tab.rates_figure(rates, designs[lead], scores[lead], lead),
        },
        parts={
            "detector-sentence": [
                tab.sentence(scenario, scores[scenario.lead], failures),
                *solving.notes(scenario, *scores.values()),
            ],
            "detector-values": tab.summary(scenario, designs, scores, lead),
            "detector-constraint": tab.constraint_summary(scenario.nonnegative, constraint),
        },
    )


@scripted
def tolerances_view(controls: Controls, token: object) -> Answer:
    """The walls, the counts and the worst cases come first, and then what narrowing each range would win."""
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    problem, lead = scenario.problem, scenario.detector(scenario.lead)
    narrowing = lazy(problem).narrowing(lead)
    if token is not None:

        def outcome(narrowed: Problem) -> tolerances.Outcome:
            return solving.count(narrowed, lead, error, criterion), solving.as_built(
                narrowed, lead, criterion
            ).exponent

        gains = {each.name: (outcome(each.halved), outcome(each.known)) for each in ask(narrowing)}
        return Answer(parts={"tolerances-narrowing": tolerances.narrowing_table(gains, outcome(problem)[0])})

    detectors, role = solving.detectors(scenario), solving.buildable_role(scenario)
    counts = solving.counts(problem, detectors, error, criterion)
    axis, built = _frequencies(scenario), solving.design(scenario, role).detector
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
