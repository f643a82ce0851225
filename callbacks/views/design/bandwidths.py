"""Design's tabs that try every bandwidth, a few designs at each step: Lags, Map and Target."""

from dataclasses import replace
from functools import partial

import numpy as np
from dash.development.base_component import Component
from numpy.typing import NDArray

from detection_core import Optimal, Simple
from detection_core.studies import bandwidth_map, efficiency_map
from layouts.calls import lazy
from layouts.controls.families import steps
from layouts.controls.settings import whole_range
from layouts.plotting import LAGS_AXIS
from layouts.results import Sweep
from layouts.views import worst_case
from layouts.views.design import lags
from layouts.views.design.map import map_figure, map_title
from layouts.widgets import note, progress, unconverged

from ...dispatch.controls import SNR_TITLE, Controls, correlation_sweep
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import Row, each_in_steps, one_in_steps

_WIDEST = whole_range("m")[-1]
# The robust detector's ARE is against an ideal that is told the truth, so it seldom comes near 1.
_GOALS = {
    "banded": (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999),
    "robust": (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9),
}


def lags_view(controls: Controls, token: object) -> Answer:
    scenario, goal, criterion = controls.scenario(), controls["goal"], controls.criterion()
    widths, roles = whole_range("m"), solving.banded_roles(scenario)
    places = [(role, m) for m in widths for role in roles if m or role != "ratio"]
    built = [
        solving.built(scenario.problem, replace(scenario, m=m).detector(role), criterion)
        for role, m in places
    ]
    calls = [lazy(scenario.problem).exponents(each, criterion=criterion.name) for each in built]
    rows = each_in_steps(calls, lambda each: [each.are if each.converged else None], token, 1, largest=2)
    ares: lags.ByLags = {role: {} for role in roles}
    for (role, m), (are,) in zip(places, rows, strict=False):
        ares[role][m] = are
    finished, simple = len(rows) == len(calls), solving.scores(scenario.problem, Simple(), criterion).are
    smallest = next((m for m, are in ares[scenario.lead].items() if (are or 0) >= goal), None)
    sentence = (
        lags.lags_sentence(scenario, ares, goal, smallest) if finished else worst_case.waiting(scenario)
    )
    cautions = ([unconverged()] if [None] in rows else []) + worst_case.criterion_notes(criterion)
    return Answer(
        figures={"by-bandwidth": lags.efficiency_figure(scenario, ares, simple, goal)},
        parts={
            "bandwidth-sentence": [sentence, *cautions, *worst_case.nominal_notes(scenario)],
            "bandwidth-progress": None if finished else progress("Designing", len(rows), len(calls)),
            "bandwidth-table": lags.cost_table(ares, smallest, scenario.signal.iq),
        },
        next=None if finished else rows,
    )


def _cells(column: NDArray[np.float64]) -> Row:
    return [None if np.isnan(value) else min(value, _WIDEST + 1) for value in column[:, 0].tolist()]


def map_view(controls: Controls, token: object) -> Answer:
    scenario = controls.signal_scenario(controls["snr"], nonnegative=controls["nonnegative"])
    by_are, criterion = controls["map"] == "are", controls.criterion().name
    snrs = steps(-20.0, 40.0, scenario.grid(2.5, 5.0))
    if by_are:
        across = Sweep("m", LAGS_AXIS, whole_range("m"), controls["m"])
    else:
        across = Sweep("goal", "Target ARE", _GOALS[scenario.lead], controls["goal"])
    given, columns = None, [(scenario.signals, x) for x in across.values]
    # The columns run over the correlation instead, if the family has one measure of it, and that no range.
    if scenario.family.columns and not scenario.parameter_range:
        given, across = across.current, correlation_sweep(scenario, scenario.family.columns)
        columns = [(scenario.moved_to(x).signals, given) for x in across.values]
    noise, nonnegative = scenario.receiver.noise, scenario.nonnegative
    calls = [
        lazy(efficiency_map)(signal, snrs, int(x), nonnegative, noise=noise, criterion=criterion)
        if by_are
        else lazy(bandwidth_map)(signal, snrs, x, _WIDEST, nonnegative, noise=noise, criterion=criterion)
        for signal, x in columns
    ]
    found = each_in_steps(calls, _cells, token, len(snrs), largest=_WIDEST + 1)
    finished = len(found) == len(calls)
    status: list[Component] = [] if finished else [progress("Computing the map", len(found), len(calls))]
    if finished and scenario.unknowns:
        status.append(note(f"The worst case is for {scenario.unknowns}."))
    if finished and criterion == "false_alarm":
        status.append(note("As in Compare, the coefficients are redesigned for fixed false alarms."))
    if any(None in each for each in found):
        status.append(unconverged())
    snr = Sweep("snr", SNR_TITLE, snrs, min(snrs, key=lambda level: abs(level - scenario.snr_db)))
    title, widest = map_title(scenario, by_are, given), None if by_are else _WIDEST
    return Answer(
        figures={"map": map_figure(across, snr, found, title, widest, scenario.lead)},
        parts={"map-progress": status},
        next=None if finished else found,
    )


def target_view(controls: Controls, token: object) -> Answer:
    # Every banded detector is tried, so the sidebar's plays no part.
    scenario = controls.signal_scenario(controls["snr"])
    problem, error, criterion = scenario.problem, controls["error"], controls.criterion()
    plan = partial(lazy(problem).plan, error, **criterion.arguments, quick=True)
    found = one_in_steps(plan, token, lambda each: not each.remaining)
    others = solving.counts(problem, {"optimal": Optimal(), "simple": Simple()}, error, criterion)
    # A plan that is made in steps keeps only its counts, so the causes are asked for again.
    failing = {role: each.detector for role, each in lags.last_failures(found).items()}
    headline = lags.target_sentence(scenario, found, criterion.goal(error))
    if found.recommended and not found.remaining:
        headline += solving.fit_notes(scenario, found.recommended.detector, error, criterion)
    return Answer(
        figures={"by-lags": lags.count_figure(found, others)},
        parts={
            "target-sentence": headline + worst_case.nominal_notes(scenario),
            "target-progress": lags.progress_bar(found),
            "target-table": lags.count_table(
                found, others, solving.counts(problem, failing, error, criterion)
            ),
        },
        next=found.progress if found.remaining else None,
    )
