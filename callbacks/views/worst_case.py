"""Cached facts about the worst case, which several views share so that they agree."""

from collections.abc import Mapping

from dash import html

from detection_core import IQ, AnyOf, Detector, Noise, Problem, Robust, Signal, snr_wall
from layouts.results import ByDetector, Criterion, Fields, Scenario
from layouts.views import worst_case
from layouts.views.worst_case import Walls

from ..dispatch.cache import cached
from . import exponents


@cached
def _wall(signal: Signal | AnyOf, detector: Detector, noise: Noise | None) -> list[float | None]:
    return [snr_wall(signal, detector, noise)]


def walls(scenario: Scenario, detectors: Mapping[str, Detector]) -> Walls:
    """Each detector's SNR wall in dB, or None if it has none."""
    return {
        role: _wall(scenario.signals, each, scenario.receiver.noise)[0] for role, each in detectors.items()
    }


@cached
def _own_wall(problem: Problem, detector: Detector) -> list[float | None]:
    """The wall of the one design that is made for this SNR.

    It lies on the same side of that SNR as the detector's wall does, and takes no further designs to find.
    """
    signal, noise = problem.signal, problem.noise
    if isinstance(detector, Robust):  # Its wall is where the cases clash, whatever the design.
        return _wall(signal, detector, noise)
    return [snr_wall(signal, detector.frozen_at(signal, problem.snr_db, noise), noise)]


def _failure(scenario: Scenario, detector: Detector) -> worst_case.Failure:
    return worst_case.failure(_own_wall(scenario.problem, detector)[0], scenario.snr_db)


def failures(scenario: Scenario, point: ByDetector) -> dict[str, worst_case.Failure]:
    """Why each detector with an exponent of 0 fails."""
    failing = [role for role in point if point[role]["exponent"] == 0]
    return {role: _failure(scenario, exponents.detector(scenario, role)) for role in failing}


def shortfall(scenario: Scenario, detector: Detector, criterion: Criterion) -> worst_case.Failure:
    """Why no record of up to 10⁹ samples is enough for this detector."""
    reason = _failure(scenario, detector)
    # Above the wall, a threshold that is set by the false-alarm rate always works in the end.
    if reason == "threshold" and (criterion.false_alarm or exponents.at(scenario, detector)["exponent"] > 0):
        return "slow"
    return reason


def shortfalls(scenario: Scenario, counts: ByDetector, criterion: Criterion) -> dict[str, worst_case.Failure]:
    """The same, for each detector without a count."""
    never = [role for role in counts if counts[role]["value"] is None]
    return {role: shortfall(scenario, exponents.detector(scenario, role), criterion) for role in never}


def _values(signal: Signal, names: tuple[str, ...]) -> dict[str, float]:
    """The values that a signal gives the settings with these names."""
    model, centre = (signal.signal, signal.centre) if isinstance(signal, IQ) else (signal, 0.0)
    return {name: centre if name == "centre" else getattr(model, name) for name in names}


@cached
def _report(problem: Problem, detector: Detector, names: tuple[str, ...]) -> Fields:
    found = problem.worst_case(detector)
    cases = [
        {
            "signal": None if case.signal is None else _values(case.signal, names),
            "level_db": case.level_db,
            "weight": case.weight,
        }
        for case in found.cases
    ]
    return {"cases": cases, "separable": found.separable}


def report(scenario: Scenario, detector: Detector) -> Fields:
    """The cases that bind a detector, or that clash, and whether it can separate them."""
    return _report(scenario.problem, detector, tuple(span.name for span in scenario.ranges))


def notes(scenario: Scenario) -> list[html.P]:
    """What any view of a worst case must point out: clashing cases, and a nominal value out of its range."""
    if not scenario.uncertain:
        return []
    clash = exponents.lead(scenario)["exponent"] == 0
    found = (
        [worst_case.clash_note(scenario, report(scenario, exponents.detector(scenario, "robust")))]
        if clash
        else []
    )
    return found + worst_case.nominal_notes(scenario)
