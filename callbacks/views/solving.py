"""The questions that several views ask of the library, so that they agree."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np
from dash import html

from detection_core import Detector, Problem, Ratio, Robust, Tuned, snr_wall
from detection_core.studies import Needed, Performance
from layouts.calls import lazy
from layouts.results import Criterion, Curve, Designed, Scenario, Scores
from layouts.views import worst_case
from layouts.widgets import unconverged

from .asking import ask, recalled

EQUAL_ERRORS = Criterion()


def detectors(scenario: Scenario, ratio: bool = False) -> dict[str, Detector]:
    """The detectors to show, by role: the paper's three, and those others that the library would consider.

    Unless it is asked for, the `ratio` detector comes only with the robust one.
    """
    others = ["ratio", "robust"] if ratio or scenario.lead == "robust" else []
    candidates = recalled(lazy(set)(lazy(scenario.problem).candidates())) if others else set()
    roles = [role for role in others if scenario.detector(role) in candidates]
    return {role: scenario.detector(role) for role in ("optimal", "simple", "banded", *roles)}


def banded_roles(scenario: Scenario) -> list[str]:
    """Those of `detectors` that have lags to choose."""
    return list(detectors(scenario))[2:]


def scores(problem: Problem, detector: Detector, criterion: Criterion = EQUAL_ERRORS) -> Scores:
    """A detector's exponents. One whose coefficients are optimised is designed for the criterion."""
    return ask(lazy(problem).exponents(detector, criterion=criterion.name))


def design(scenario: Scenario, role: str, criterion: Criterion = EQUAL_ERRORS) -> Designed:
    """The coefficients and exponents of the tuned, the ratio or the robust detector."""
    return cast(Designed, scores(scenario.problem, scenario.detector(role), criterion))


def built(problem: Problem, detector: Detector, criterion: Criterion) -> Detector:
    """The detector that runs on finite records, where fixed false alarms move its threshold and no more.

    If that has coefficients to design, this is the call that gives them.
    """
    if criterion.false_alarm is None or not isinstance(detector, Tuned | Ratio | Robust):
        return detector
    return cast(Designed, lazy(problem).exponents(detector)).detector


def as_built(problem: Problem, detector: Detector, criterion: Criterion) -> Scores:
    return scores(problem, built(problem, detector, criterion), criterion)


def buildable_role(scenario: Scenario) -> str:
    """The lead detector, unless the cases clash, so that there are no robust coefficients."""
    return scenario.lead if design(scenario, scenario.lead).exponent else "banded"


def performance(problem: Problem, detector: Detector, criterion: Criterion) -> Performance:
    """A stand-in, on which to write a call."""
    return lazy(problem).performance(detector, **criterion.arguments, quick=True)


def count(problem: Problem, detector: Detector, error: float, criterion: Criterion) -> Needed:
    return ask(performance(problem, detector, criterion).samples_needed(error))


def counts(
    problem: Problem, chosen: Mapping[str, Detector], error: float, criterion: Criterion
) -> dict[str, Needed]:
    return {role: count(problem, each, error, criterion) for role, each in chosen.items()}


def fit_notes(scenario: Scenario, detector: Detector, error: float, criterion: Criterion) -> list[html.P]:
    """What a longer recording of the noise would save this detector, if the noise is fitted to one."""
    noise = scenario.receiver.noise
    if not noise.fitted_samples:
        return []
    noises = (replace(noise, fitted_samples=each) for each in (10 * noise.fitted_samples, None))
    longer, exact = (count(replace(scenario.problem, noise=x), detector, error, criterion) for x in noises)
    return [worst_case.fit_note(noise.fitted_samples, longer, exact)] if longer.value else []


def walls(problem: Problem, chosen: Mapping[str, Detector]) -> worst_case.Walls:
    """Each detector's SNR wall in dB, or None if it has none."""
    known = lazy(problem)
    return {role: ask(lazy(snr_wall)(known.signal, each, known.noise)) for role, each in chosen.items()}


def failures(
    problem: Problem, chosen: Mapping[str, Detector], criterion: Criterion = EQUAL_ERRORS
) -> dict[str, str]:
    """For each of these detectors whose exponent is 0, the library's code for the cause."""
    return {
        role: ask(lazy(problem).worst_case(each, criterion=criterion.name)).warnings[0].code
        for role, each in chosen.items()
        if not scores(problem, each, criterion).exponent
    }


def shortfalls(*results: Scores | Curve) -> list[html.P]:
    return [] if all(np.all(each.converged) for each in results) else [unconverged()]


def notes(scenario: Scenario, *results: Scores | Curve) -> list[html.P]:
    """What any view must point out: a clash, a nominal value out of range, a solver that fell short."""
    found = worst_case.nominal_notes(scenario)
    if not design(scenario, scenario.lead).exponent:
        cases = ask(lazy(scenario.problem).worst_case(scenario.detector(scenario.lead))).cases
        found.insert(0, worst_case.clash_note(scenario, cases))
    return found + shortfalls(*results)
