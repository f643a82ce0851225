"""Design's Detector and Coefficients tabs, and the choice of coefficients that other tabs share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detection_core import Banded, Detector, InputError, Problem
from layouts.calls import evaluated, lazy, named
from layouts.controls.settings import whole_range
from layouts.plotting import NAMES, detector_names
from layouts.results import Scenario
from layouts.views import worst_case
from layouts.views.design import detector as tab
from layouts.widgets import note

from ...dispatch.controls import BadInput, Controls
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import ask, mention, run


def _frequencies(scenario: Scenario) -> tab.Floats:
    call = lazy(scenario.problem).whitened.frequencies()
    return named("omega", call, evaluated(call))


def view(controls: Controls, _: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    problem, axis, lead = scenario.problem, _frequencies(scenario), solving.buildable_role(scenario)
    recipes = {role: scenario.detector(role) for role in solving.banded_roles(scenario)}
    designs = {role: solving.design(scenario, role) for role in recipes}
    built = {role: solving.built(problem, each, criterion) for role, each in recipes.items()}
    scores = {role: solving.scores(problem, each, criterion) for role, each in built.items()}
    failures = solving.failures(problem, built, criterion)
    kept, free = (replace(scenario, nonnegative=flag).detector("banded") for flag in (True, False))
    # Where the cases clash, there are no robust weights to draw.
    shapes = {
        role: scenario.detector(role) for role in ("optimal", *recipes) if role != "robust" or role == lead
    }
    constraint = None
    if solving.design(replace(scenario, nonnegative=True), "banded").constrained:
        shapes["yours"] = free if scenario.nonnegative else kept
        dip = solving.design(replace(scenario, nonnegative=False), "banded").detector.extremes()[0]
        held, unheld = (solving.as_built(problem, each, criterion).are for each in (kept, free))
        constraint = dip, held, unheld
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
                *worst_case.criterion_notes(criterion),
            ],
            "detector-values": tab.summary(scenario, designs, scores, lead),
            "detector-constraint": tab.constraint_summary(scenario.nonnegative, constraint),
        },
    )


def tolerances_view(controls: Controls, token: object) -> Answer:
    """The walls, the counts and the worst cases come first, and then what narrowing each range would win."""
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    problem, lead = scenario.problem, scenario.detector(scenario.lead)
    narrowing = lazy(problem).narrowing(lead)
    if token is not None:

        def outcome(narrowed: Problem) -> tab.Outcome:
            scores = solving.as_built(narrowed, lead, criterion)
            return solving.count(narrowed, lead, error, criterion), scores.exponent

        gains = {each.name: (outcome(each.halved), outcome(each.known)) for each in ask(narrowing)}
        return Answer(parts={"tolerances-narrowing": tab.narrowing_table(gains, outcome(problem)[0])})

    detectors, role = solving.detectors(scenario), solving.buildable_role(scenario)
    counts = solving.counts(problem, detectors, error, criterion)
    axis, built = _frequencies(scenario), solving.design(scenario, role).detector
    noises = ask(lazy(problem).worst_noise(built, axis))
    mention(narrowing)
    return Answer(
        figures={"worst-noise": tab.noise_figure(role, run(axis), run(lazy(built).symbol(axis)), noises)},
        parts={
            "tolerances-counts": tab.count_table(
                scenario, counts, solving.walls(problem, detectors), criterion.goal(error)
            ),
            "tolerances-cases": tab.binding_cases(scenario, ask(lazy(problem).worst_case(lead))),
            "tolerances-narrowing": note("Designing for each narrower range…"),
        },
        next="what narrowing would win",
    )


def _typed(controls: Controls, scenario: Scenario, paper_threshold: bool) -> Banded:
    values = controls["typed"]
    try:
        detector = Banded(values, paper_threshold=paper_threshold)
    except InputError as error:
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


def chosen_detector(controls: Controls, scenario: Scenario) -> Chosen:
    use = controls["use"]
    if use in ("yours", "typed"):
        typed = _typed(controls, scenario, paper_threshold=use == "typed")
        return Chosen("yours", "Yours", typed, typed)
    role = "banded" if use in ("tuned", "rounded") else use.removesuffix("_rounded")
    recipe = scenario.detector(role)
    if not use.endswith("rounded"):
        return Chosen(role, detector_names(scenario.m, [role])[role], recipe, recipe)
    bits = controls["bits"]
    rounded = solving.design(scenario, role).detector.rounded(bits)
    return Chosen(role, f"{NAMES[role]}, rounded", rounded, recipe, bits)


def coefficients_view(controls: Controls, _: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    bits, lengths = controls["bits"], whole_range("bits")
    role = solving.buildable_role(scenario)
    banded = solving.design(scenario, role).detector
    by_bits = ask(lazy(scenario.problem).by_word_length(banded, lengths, criterion=criterion.name))
    shapes = {role: banded, "muted": banded.rounded(bits)}
    omega = named("omega", lazy(np.linspace)(-np.pi if scenario.signal.iq else 0, np.pi, 513))
    if controls["typed"]:
        shapes["yours"] = _typed(controls, scenario, paper_threshold=False)
    symbols = {name: run(lazy(each).symbol(omega)) for name, each in shapes.items()}
    if controls["typed"] and criterion.false_alarm is None:
        shapes["typed"] = _typed(controls, scenario, paper_threshold=True)
    results = {name: solving.scores(scenario.problem, each, criterion) for name, each in shapes.items()}
    scores = tab.score_table(scenario, results, bits, run(lazy(banded).integers(bits)))
    return Answer(
        figures={
            "typed-symbol": tab.symbols_figure(run(omega), symbols),
            "by-bits": tab.bits_figure(lengths, by_bits.are.tolist(), role, results[role].are, bits),
        },
        parts={"coefficients-scores": [*scores, *solving.notes(scenario, by_bits, *results.values())]},
    )
